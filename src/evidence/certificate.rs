//! The proof checker: contracts and loop invariants are a proof if they are inductive and exclude every check.

use std::rc::Rc;

use crate::logic::Term;
use crate::logic::prover::{Effort, Prover};
use crate::model::{Annotations, CheckId, Goal, Model, Place};

/// Annotations that make every clause of the model valid, so no run violates any of its checks.
#[derive(Clone, Debug)]
pub struct Certificate {
    model: Rc<Model>,
    annotations: Annotations,
}

/// The first thing that could not be shown.
#[derive(Clone, Debug)]
pub enum Refusal {
    /// The formula mentions a symbol that means nothing at its place.
    Malformed(Place, Term),
    NotInductive(Place, Term),
    Open(CheckId),
}

impl Certificate {
    pub fn check(model: &Rc<Model>, annotations: Annotations, effort: Effort) -> Result<Self, Refusal> {
        for (place, formula) in annotations.iter() {
            let vocabulary = model.vocabulary(place);
            if !formula.is_formula() || !formula.symbols().iter().all(|symbol| vocabulary.contains(symbol)) {
                return Err(Refusal::Malformed(place, formula.clone()));
            }
        }
        let mut prover = Prover::new(effort);
        for clause in model.clauses() {
            let goals = clause.goals(&annotations);
            if goals.is_empty() {
                continue;
            }
            let outcomes = prover.prove_each(&clause.hypotheses(&annotations), &goals);
            if let Some(failed) = outcomes.iter().position(|outcome| !outcome.is_proved()) {
                return Err(match clause.goal {
                    Goal::Check(check, _) => Refusal::Open(check),
                    Goal::Establish(at) => Refusal::NotInductive(at.place, annotations.at(at.place)[failed].clone()),
                });
            }
        }
        Ok(Self { model: model.clone(), annotations })
    }

    pub fn model(&self) -> &Rc<Model> {
        &self.model
    }

    pub fn annotations(&self) -> &Annotations {
        &self.annotations
    }
}
