//! The answer, inseparable from its evidence.

use super::{Certificate, Counterexample, Exploration};
use crate::program::Location;

#[derive(Debug)]
pub enum Verdict {
    True(Proof),
    False(Counterexample),
    Unknown(Vec<Doubt>),
}

#[derive(Debug)]
pub enum Proof {
    Inductive(Certificate),

    Ranked(super::termination::Ranked),

    Unrolled(super::unrolled::Unrolled),
    Explored(Exploration),
}

/// Something that kept an engine from a verdict, in the user's terms.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Doubt {
    pub at: Option<Location>,
    pub reason: String,
}
