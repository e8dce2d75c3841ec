//! Keeps the greatest subset of the candidates that is inductive, and tries it as a proof.

use std::collections::BTreeSet;

use super::Context;
use crate::evidence::{Certificate, Doubt};
use crate::logic::prover::{Effort, Outcome, Prover};
use crate::model::{Annotations, CheckId, CheckKind, Clause, Goal};

/// Adds the inductive ones of `candidates` to the context's invariants, and has the result checked.
pub fn prove(context: &mut Context, candidates: &Annotations, effort: Effort) -> Result<Certificate, Vec<Doubt>> {
    let (model, clauses) = (context.model(), context.clauses());
    context.invariants = inductive_subset(&clauses, &context.invariants, candidates, effort);
    let mut prover = Prover::new(effort);
    let mut open = BTreeSet::new();
    for clause in clauses.iter() {
        if let Goal::Check(check, condition) = &clause.goal
            && !matches!(prover.prove(&clause.hypotheses(&context.invariants), condition), Outcome::Proved)
        {
            open.insert(*check);
        }
    }
    context.proved.extend((0..model.checks.len()).map(CheckId::new).filter(|check| !open.contains(check)));
    if open.is_empty()
        && let Ok(certificate) = Certificate::check(&model, context.invariants.clone(), effort)
    {
        return Ok(certificate);
    }
    let doubts = open.iter().map(|check| &model.checks[check.index()]).filter_map(|check| match &check.kind {
        CheckKind::Unsupported(construct) => {
            Some(Doubt { at: Some(check.at), reason: format!("not supported: {construct}") })
        }
        _ => None,
    });
    Err(doubts.collect())
}

/// `known`, which must be inductive, with those of `candidates` that are inductive along with it.
pub fn inductive_subset(
    clauses: &[Clause],
    known: &Annotations,
    candidates: &Annotations,
    effort: Effort,
) -> Annotations {
    let mut kept = known.clone();
    kept.extend(candidates);
    let mut prover = Prover::new(effort);
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for clause in clauses {
            let Goal::Establish(instance) = &clause.goal else { continue };
            let goals: Vec<_> = kept.at(instance.place).iter().map(|formula| instance.of(formula)).collect();
            let mut outcomes = prover.prove_each(&clause.hypotheses(&kept), &goals).into_iter();
            kept.retain_at(instance.place, |_| matches!(outcomes.next(), Some(Outcome::Proved)));
            changed |= kept.at(instance.place).len() < goals.len();
        }
    }
    kept
}
