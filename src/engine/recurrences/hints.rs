//! Inputs under which the summaries allow a check to fail. An exact summary turns `id(x) == 1000` into `x = 1000`.

use num_traits::ToPrimitive;

use crate::logic::prover::{Effort, Outcome, Prover};
use crate::model::{Annotations, Clause, Goal};

/// The most paths to a check that are tried.
const PATH_LIMIT: usize = 8;

/// Each hint gives values for the first inputs of a run.
pub fn solve(clauses: &[Clause], facts: &Annotations) -> Vec<Vec<i128>> {
    let mut prover = Prover::new(Effort::Quick);
    let hint = |clause: &Clause| {
        let Goal::Check(_, condition) = &clause.goal else { return None };
        let Outcome::Refuted(values) = prover.prove(&clause.hypotheses(facts), condition) else { return None };
        clause.inputs.iter().map(|input| values.get(input).map_or(Some(0), ToPrimitive::to_i128)).collect()
    };
    let checks = clauses.iter().filter(|clause| matches!(clause.goal, Goal::Check(..)) && !clause.inputs.is_empty());
    checks.take(PATH_LIMIT).filter_map(hint).collect()
}
