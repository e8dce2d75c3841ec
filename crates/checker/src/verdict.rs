//! The one place where a verdict is made.

use std::ops::Deref;

use chora_explore::unrolled::Unrolled;
use chora_explore::{Counterexample, Doubt, Exploration};

use crate::termination::Ranked;
use crate::{Assertion, Certificate, PartialProof, Question, Shaped, assertions};

/// What an engine has to show.
#[derive(Clone, Debug)]
pub enum Evidence {
    Proof(Proof),
    Counterexample(Counterexample),
    /// Why there is neither.
    Doubts(Vec<Doubt>),
}

#[derive(Clone, Debug)]
pub enum Proof {
    Inductive(Certificate),
    Ranked(Ranked),
    Unrolled(Unrolled),
    Explored(Exploration),
    Shaped(Shaped),
}

#[derive(Debug)]
pub enum Verdict {
    True(Accepted<Proof>),
    False(Accepted<Counterexample>),
    Unknown(Vec<Doubt>),
}

/// Evidence that answers the question. Only [`decide`] makes one, so nothing else can make a TRUE or a FALSE.
#[derive(Debug)]
pub struct Accepted<T>(T);

impl<T> Accepted<T> {
    pub fn into_inner(self) -> T {
        self.0
    }
}

impl<T> Deref for Accepted<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

#[derive(Debug)]
pub struct Decision {
    pub verdict: Verdict,
    /// The places at which the property can be violated, in the order of the source.
    pub assertions: Vec<Assertion>,
}

/// The verdict that `evidence` justifies. Short of TRUE, an assertion is proved only if `partial` proves it.
pub fn decide(question: &Question, evidence: Evidence, partial: &PartialProof) -> Decision {
    let verdict = match evidence {
        Evidence::Proof(proof) if proves(&proof, question) => Verdict::True(Accepted(proof)),
        Evidence::Counterexample(run) if run.answers(question.program(), question.property()) => {
            Verdict::False(Accepted(run))
        }
        Evidence::Proof(_) | Evidence::Counterexample(_) => {
            let reason = "the checker refused evidence that answers another question".to_owned();
            Verdict::Unknown(vec![Doubt { at: None, reason }])
        }
        Evidence::Doubts(doubts) => Verdict::Unknown(doubts),
    };
    Decision { assertions: assertions::statuses(question, &verdict, partial), verdict }
}

pub(crate) fn proves(proof: &Proof, question: &Question) -> bool {
    let (program, property) = (question.program(), question.property());
    match proof {
        // Invariants say what a run never does, but not that it ends.
        Proof::Inductive(certificate) => {
            certificate.model().is_derived_from(question.model()) && !property.forbids_divergence()
        }
        Proof::Ranked(ranked) => ranked.model().is_derived_from(question.model()),
        Proof::Unrolled(unrolled) => unrolled.answers(program, property),
        Proof::Explored(exploration) => exploration.answers(program, property),
        Proof::Shaped(shaped) => shaped.answers(program, property),
    }
}
