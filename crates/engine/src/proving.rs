//! From candidates to a checked proof: keeps the inductive ones, and tries the program's checks with them.

use std::collections::BTreeSet;

use super::houdini::Houdini;
use super::monitor::{Event, Failure, phase};
use super::{Context, doubled, minimisation};
use chora_checker::Certificate;
use chora_explore::Doubt;
use chora_logic::Term;
use chora_logic::prover::{Effort, Outcome, Prover};
use chora_model::{Annotations, CheckId, CheckKind, Goal, Model, Place};
use chora_program::Category;

/// The open checks whose counterexamples are worth a run.
const MOST_HINTS: usize = 2;
/// How many refuted candidates the context remembers.
const MOST_REFUTED: usize = 4_000;
/// Most candidates fail, and failing thoroughly is slow. So they get a quick try until budgets have doubled so often.
pub const DOUBLINGS_FOR_THOROUGH_CANDIDATES: u32 = 2;

/// Adds the inductive ones of `candidates` to the context's invariants, and has the result checked. `effort`
/// applies to the program's checks.
pub fn prove(context: &mut Context, candidates: &Annotations, effort: Effort) -> Result<Certificate, Vec<Doubt>> {
    prove_within(context, candidates, effort, 0)
}

/// As [`prove`], with Houdini's budget doubled so many times.
pub fn prove_within(
    context: &mut Context,
    candidates: &Annotations,
    effort: Effort,
    doublings: u32,
) -> Result<Certificate, Vec<Doubt>> {
    let (model, clauses, monitor) = (context.model(), context.clauses(), context.monitor);
    let admitted = candidates.selected_at(context.admits);
    // Of an array that is all zeros nearly every guess holds in the samples, and each is costly to refute.
    let is_uniform = |formula: &Term| {
        formula.unknowns().len() == 1 && formula.guard_and_body().0.is_true() && !formula.bound_numbers().is_empty()
    };
    let is_plain = |formula: &Term| formula.is_linear() || is_uniform(formula);
    let is_new =
        |(place, formula): (Place, &Term)| is_uniform(formula) && !context.invariants.at(place).contains(formula);
    if admitted.iter().any(is_new)
        && !admitted.iter().all(|(_, formula)| is_plain(formula))
        && let Ok(certificate) = prove_within(context, &admitted.selected(is_plain), Effort::Quick, doublings)
    {
        return Ok(certificate);
    }
    // A product among the hypotheses makes every refutation slow, and guesses about memory need many.
    if model.has_memory() && admitted.iter().any(|(_, formula)| has_products(formula)) {
        let linear = admitted.selected(|formula| !has_products(formula));
        if let Ok(certificate) = prove_within(context, &linear, Effort::Quick, doublings) {
            return Ok(certificate);
        }
    }
    let mut houdini = Houdini { monitor, ..Houdini::of(&clauses) };
    houdini.budget = doubled(houdini.budget, doublings);
    if doublings >= DOUBLINGS_FOR_THOROUGH_CANDIDATES {
        houdini.effort = Effort::Thorough;
    }
    let known = context.invariants.iter().count();
    let sifted = phase(monitor, "houdini", || houdini.sift(&context.invariants, &admitted));
    context.invariants = sifted.inductive;
    context.unsettled.extend(&sifted.unsettled);
    context.refuted.splice(..0, sifted.refuted);
    context.refuted.truncate(MOST_REFUTED);
    let is_new = context.invariants.iter().count() > known || known == 0 || effort == Effort::Thorough;
    if is_new {
        phase(monitor, "checks", || settle_checks(context, effort));
    }
    let open: Vec<_> =
        (0..model.checks.len()).map(CheckId::new).filter(|check| !context.proved.contains(check)).collect();
    if !open.is_empty() {
        return Err(open.iter().map(|check| doubt(&model, *check)).collect());
    }
    let needed = phase(monitor, "minimisation", || minimisation::needed(&model, &clauses, &context.invariants));
    let mut attempts = needed.into_iter().chain([context.invariants.clone()]);
    let checked = phase(monitor, "checker", || {
        attempts.find_map(|annotations| Certificate::check(&model, annotations, Effort::Thorough).ok())
    });
    checked.ok_or_else(|| {
        vec![Doubt { at: None, reason: "the checker could not confirm the proof that was found".into() }]
    })
}

fn has_products(formula: &Term) -> bool {
    !formula.is_linear() && Term::subterms([formula]).iter().any(|part| part.is_nonlinear_arithmetic())
}

/// Records the checks that follow from the invariants.
fn settle_checks(context: &mut Context, effort: Effort) {
    let mut prover = Prover::new(effort);
    let mut open = BTreeSet::new();
    for clause in context.clauses().iter() {
        let Goal::Check(check, condition) = &clause.goal else { continue };
        if context.proved.contains(check) || open.contains(check) {
            continue;
        }
        // Failing on polynomials is slow, and after one failure there is no proof this time anyway.
        let is_worth_trying = open.is_empty() || !clause.constraints.iter().chain([condition]).any(has_products);
        let outcome = is_worth_trying.then(|| prover.prove(&clause.hypotheses(&context.invariants), condition));
        let counterexample = match &outcome {
            Some(Outcome::Proved) => continue,
            Some(Outcome::Refuted(point)) => Some(&**point),
            Some(Outcome::Unknown) | None => None,
        };
        context.monitor.notice(Event::CheckOpen(Failure { clause, counterexample }));
        if let Some(point) = counterexample.filter(|_| open.len() < MOST_HINTS) {
            context.suggest_inputs(clause, point);
        }
        open.insert(*check);
    }
    let checks = (0..context.model().checks.len()).map(CheckId::new);
    context.proved.extend(checks.filter(|check| !open.contains(check)));
}

fn doubt(model: &Model, check: CheckId) -> Doubt {
    let check = &model.checks[check.index()];
    let reason = match &check.kind {
        CheckKind::Error => "no contracts and invariants were found that exclude this error".into(),
        CheckKind::Overflow => "no contracts and invariants were found that bound this operation".into(),
        CheckKind::Fault(Category::Memory | Category::Leak) => match model.opaque_checks.contains(&check.at) {
            true => "contracts and invariants do not follow the pointers or the objects of this operation".into(),
            false => "no contracts and invariants were found that make this use of memory safe".into(),
        },
        CheckKind::Fault(_) => "no contracts and invariants were found that make this operation defined".into(),
        CheckKind::Blocks => "this assumption may fail, and then loops forever".into(),
        CheckKind::Claim(_) => "no contracts and invariants were found that imply this claim".into(),
        CheckKind::Unsupported(construct) => format!("not supported: {construct}"),
    };
    Doubt { at: Some(check.at), reason }
}
