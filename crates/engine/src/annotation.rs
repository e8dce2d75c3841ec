//! A short search for a proof that uses only formulas of a given kind, such as those that C can state.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::contracts::{Contracts, tables};
use super::{Attempt, Context, Engine, proving};
use chora_checker::{Certificate, Evidence, Proof};
use chora_logic::Term;
use chora_logic::prover::{Effort, Prover};
use chora_model::{Annotations, Model, Place};
use chora_program::Program;

/// Of the contracts engine.
const ROUNDS: u32 = 3;
/// A general fact reads better than a table, and a table better than what Spacer finds in this round.
const ROUND_AFTER_TABLES: u32 = 2;

pub struct Annotated {
    /// All conjuncts that were found inductive.
    pub invariants: Annotations,
    pub proof: Option<Certificate>,
}

/// `seeds` are candidates that are tried first.
pub fn annotate(
    program: &Program,
    model: Rc<Model>,
    seeds: &Annotations,
    admits: &dyn Fn(Place, &Term) -> bool,
) -> Annotated {
    let mut context = Context::with_model(program, model);
    context.admits = admits;
    let is_seeded = seeds.iter().next().is_some();
    let mut proof = is_seeded.then(|| proving::prove(&mut context, seeds, Effort::Thorough).ok()).flatten();
    let mut engine = Contracts::default();
    for round in 0..ROUNDS {
        if round == ROUND_AFTER_TABLES && proof.is_none() {
            let mut afresh = Context::with_model(program, context.model());
            afresh.admits = admits;
            let candidates = tables(&afresh);
            proof = proving::prove(&mut afresh, &candidates, Effort::Quick).ok();
        }
        match proof.is_none().then(|| engine.attempt(&mut context, round)) {
            Some(Attempt::Decided(Evidence::Proof(Proof::Inductive(certificate)))) => proof = Some(certificate),
            Some(Attempt::Retry(_)) => {}
            _ => break,
        }
    }
    Annotated { invariants: context.invariants, proof }
}

/// Without the conjuncts that follow from the others of their place, and from the precondition.
pub fn irredundant(model: &Model, mut annotations: Annotations) -> Annotations {
    let mut prover = Prover::new(Effort::Quick);
    for place in model.places() {
        let mut given: Vec<_> =
            model.vocabulary(place).into_iter().map(|symbol| model.range(symbol, &symbol.into())).collect();
        if let Place::Post(id) = place {
            given.extend_from_slice(annotations.at(Place::Pre(id)));
        }
        for formula in annotations.at(place).iter().cloned().collect::<BTreeSet<_>>().into_iter().rev() {
            // What holds of all indices holds of the one that the goal leaves arbitrary.
            let others = annotations.at(place).iter().filter(|other| **other != formula).chain(&given);
            if prover.prove(&others.cloned().collect::<Vec<_>>(), &formula).is_proved() {
                annotations.retain_at(place, |other| *other != formula);
            }
        }
    }
    annotations
}
