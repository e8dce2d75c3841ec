//! Inputs under which the summaries allow a check to fail. An exact summary turns `id(x) == 1000` into `x = 1000`.

use crate::Context;
use chora_logic::prover::{Effort, Outcome, Prover};
use chora_model::{Annotations, Goal};

/// The most paths to a check that are tried.
const PATH_LIMIT: usize = 8;

pub fn suggest(context: &mut Context, facts: &Annotations) {
    let (clauses, mut prover) = (context.clauses(), Prover::new(Effort::Quick));
    let checks = clauses.iter().filter_map(|clause| match &clause.goal {
        Goal::Check(_, condition) if !clause.inputs.is_empty() => Some((clause, condition)),
        _ => None,
    });
    for (clause, condition) in checks.take(PATH_LIMIT) {
        if let Outcome::Refuted(values) = prover.prove(&clause.hypotheses(facts), condition) {
            context.suggest_inputs(clause, &values);
        }
    }
}
