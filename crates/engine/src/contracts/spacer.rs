//! Candidates from Spacer, Z3's Horn solver, which starts from the invariants found so far.

use crate::Context;
use chora_logic::horn::{Strengthen, Unguard};
use chora_logic::{Term, smt};
use chora_model::{Annotations, Clause, Goal, Place};

const CLAUSE_LIMIT: usize = 400;
/// Larger invariants slow Spacer down more than they help it.
const SEED_SIZE_LIMIT: u32 = 12;

pub fn solve(context: &Context, budget: u32) -> Annotations {
    let (model, clauses) = (context.model(), context.clauses());
    if clauses.len() > CLAUSE_LIMIT {
        return Annotations::default();
    }
    let is_open = |clause: &&Clause| !matches!(&clause.goal, Goal::Check(check, _) if context.proved.contains(check));
    let system = model.horn_system(Clause::without_arrays(&model, &clauses).iter().filter(is_open));
    let (system, ghosts_back) = system.transformed(&[&model.without_ghosts(), &model.without_arrays()]);

    // Only with the other invariants are the seeds inductive. That will do, since Houdini has those too.
    let seeds = |(number, place): (usize, Place)| {
        let parameters = Term::symbols_of(&system.predicates[number].parameters);
        let is_plain =
            |seed: &&Term| seed.is_linear() && seed.size() <= SEED_SIZE_LIMIT && seed.symbols().is_subset(&parameters);
        Term::and(context.invariants.at(place).iter().filter(is_plain).cloned())
    };
    let seeds = Strengthen(model.places().into_iter().enumerate().map(seeds).collect());
    let (system, back) = system.transformed(&[&seeds, &Unguard]);
    let solution = smt::horn::solve(&system, budget);
    solution.map(|solution| model.annotations_from(&ghosts_back(back(solution)))).unwrap_or_default()
}
