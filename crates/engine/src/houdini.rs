//! Keeps the greatest subset of the candidates that is inductive, and tries it as a proof.

use std::collections::{BTreeMap, BTreeSet};

use super::{Context, essentials};
use chora_checker::Certificate;
use chora_explore::Doubt;
use chora_logic::Term;
use chora_logic::prover::{Effort, Outcome, Prover};
use chora_model::{Annotations, CheckId, CheckKind, Clause, Goal, Model, Place};

/// The solver calls that one search may make, besides some for each clause.
const CHECK_BUDGET: u64 = 6_000;
const CHECKS_PER_CLAUSE: u64 = 100;
/// The open checks whose counterexamples are worth a run.
const MOST_HINTS: usize = 2;

/// Adds the inductive ones of `candidates` to the context's invariants, and has the result checked. `effort`
/// applies to the program's checks; candidates, most of which fail, always get a quick try.
pub fn prove(context: &mut Context, candidates: &Annotations, effort: Effort) -> Result<Certificate, Vec<Doubt>> {
    let (model, clauses) = (context.model(), context.clauses());
    let mut admitted = Annotations::default();
    candidates.iter().filter(|(place, f)| (context.admits)(*place, f)).for_each(|(place, f)| admitted.add(place, f));
    let known = context.invariants.iter().count();
    context.invariants = inductive_subset(&clauses, &context.invariants, &admitted, Effort::Quick);
    let is_new = context.invariants.iter().count() > known || known == 0 || effort == Effort::Thorough;
    if is_new {
        settle_checks(context, effort);
    }
    let open: Vec<_> =
        (0..model.checks.len()).map(CheckId::new).filter(|check| !context.proved.contains(check)).collect();
    if !open.is_empty() {
        return Err(open.iter().map(|check| doubt(&model, *check)).collect());
    }
    let needed = essentials::needed(&model, &clauses, &context.invariants);
    let mut attempts = needed.into_iter().chain([context.invariants.clone()]);
    let checked = attempts.find_map(|annotations| Certificate::check(&model, annotations, Effort::Thorough).ok());
    checked.ok_or_else(|| {
        vec![Doubt { at: None, reason: "the checker could not confirm the proof that was found".into() }]
    })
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
        let is_worth_trying = open.is_empty() || clause.constraints.iter().chain([condition]).all(Term::is_linear);
        match is_worth_trying.then(|| prover.prove(&clause.hypotheses(&context.invariants), condition)) {
            Some(Outcome::Proved) => continue,
            Some(Outcome::Refuted(point)) if open.len() < MOST_HINTS => context.suggest_inputs(clause, &point),
            _ => {}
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
        CheckKind::Blocks => "this assumption may fail, and then loops forever".into(),
        CheckKind::Claim(_) => "no contracts and invariants were found that imply this claim".into(),
        CheckKind::Unsupported(construct) => format!("not supported: {construct}"),
    };
    Doubt { at: Some(check.at), reason }
}

/// `known`, which must be inductive, with those of `candidates` that are inductive along with it. Only `known`
/// if the budget runs out.
pub fn inductive_subset(
    clauses: &[Clause],
    known: &Annotations,
    candidates: &Annotations,
    effort: Effort,
) -> Annotations {
    let mut kept = known.clone();
    kept.extend(candidates);
    let mut relying = BTreeMap::<Place, Vec<usize>>::new();
    for (index, clause) in clauses.iter().enumerate() {
        clause.premises.iter().for_each(|premise| relying.entry(premise.instance.place).or_default().push(index));
    }
    // Clauses with few premises first: they weed out the most for the least.
    let ranked = |index: usize| (clauses[index].premises.len(), index);
    let mut pending: BTreeSet<_> = (0..clauses.len()).map(ranked).collect();
    let mut prover = Prover::new(effort);
    while let Some((_, index)) = pending.pop_first() {
        let Goal::Establish(instance) = &clauses[index].goal else { continue };
        let settled = known.at(instance.place).len();
        let goals: Vec<_> = kept.at(instance.place)[settled..].iter().map(|formula| instance.of(formula)).collect();
        if goals.is_empty() {
            continue;
        }
        if prover.checks() > CHECK_BUDGET + CHECKS_PER_CLAUSE * clauses.len() as u64 {
            return known.clone();
        }
        let outcomes = prover.prove_each(&clauses[index].hypotheses(&kept), &goals);
        if outcomes.iter().any(|outcome| !outcome.is_proved()) {
            let mut stays =
                std::iter::repeat_n(true, settled).chain(outcomes.iter().map(|outcome| outcome.is_proved()));
            kept.retain_at(instance.place, |_| stays.next() == Some(true));
            pending.extend(relying.get(&instance.place).into_iter().flatten().copied().map(ranked));
        }
    }
    kept
}
