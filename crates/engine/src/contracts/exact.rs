//! A proof of congruences by the equations behind them, where a variable runs through powers.
//!
//! An equation survives a division by such a power, and a congruence modulo 2^w does not. Beside polynomials every
//! wrong guess is slow to refute, so the linear ones are settled first, and few others are tried.

use crate::houdini::Houdini;
use crate::{Context, irredundant, proving};
use chora_checker::Certificate;
use chora_logic::prover::Effort;
use chora_logic::{Kind, Operator, Term, lemmas};
use chora_model::{Annotations, Clause, Goal, Place, Role};

/// `stated` are the program's conditions, and `guesses` are wide.
pub fn prove(context: &Context, stated: &Annotations, guesses: &Annotations) -> Option<Certificate> {
    let is_multiple = |guess: &Term| match guess.kind() {
        Kind::Zero(rest) => matches!(rest.kind(), Kind::Binary(Operator::Mod, _, by) if by.as_symbol().is_some()),
        _ => false,
    };
    let mut equations = guesses.selected(is_multiple);
    equations.iter().next()?;
    stated.iter().for_each(|(place, condition)| equations.add(place, &condition.without_wrapping()));
    let is_list = |guess: &Term| lemmas::listed_values(guess).is_some();
    let is_bound = |guess: &Term| guess.is_linear() && matches!(guess.kind(), Kind::AtMostZero(_) | Kind::Zero(_));
    let bounds = guesses.selected(|guess| is_list(guess) || is_bound(guess));
    bounds.iter().find(|(_, guess)| is_list(guess))?;

    let mut afresh = Context::with_model(context.program, context.model());
    (afresh.admits, afresh.monitor) = (context.admits, context.monitor);
    let (clauses, known) = (afresh.clauses(), Annotations::default());
    let linear = Vec::from_iter(clauses.iter().map(without_polynomials));
    let admitted = bounds.selected_at(context.admits);
    let settled = Houdini { monitor: context.monitor, ..Houdini::of(&linear) }.sift(&known, &admitted).inductive;
    let model = afresh.model();
    // A postcondition need not repeat what the precondition says.
    let is_new = |place, formula: &Term| {
        !matches!(place, Place::Post(_)) || formula.mentions(&|own| matches!(model.variable(own).role, Role::AtExit(_)))
    };
    afresh.invariants = irredundant(&model, settled);
    let equations = equations.selected_at(&is_new);
    proving::prove_within(&mut afresh, &equations, Effort::Thorough, proving::DOUBLINGS_FOR_THOROUGH_CANDIDATES).ok()
}

/// Whether a check passes only if a polynomial is 0 modulo some number.
pub fn has_congruence(clause: &Clause) -> bool {
    let is_congruence = |test: &Term| !test.is_linear() && !test.has_cells() && test.without_wrapping() != *test;
    matches!(clause.goal, Goal::Check(..)) && clause.constraints.iter().any(is_congruence)
}

/// A clause with fewer constraints has more runs.
fn without_polynomials(clause: &Clause) -> Clause {
    let mut clause = clause.clone();
    clause.constraints.retain(Term::is_linear);
    clause
}
