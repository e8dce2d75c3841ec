//! The answer, inseparable from its evidence.

use chora_explore::unrolled::Unrolled;
use chora_explore::{Counterexample, Doubt, Exploration};

use crate::Certificate;
use crate::termination::Ranked;

#[derive(Debug)]
pub enum Verdict {
    True(Proof),
    False(Counterexample),
    Unknown(Vec<Doubt>),
}

#[derive(Debug)]
pub enum Proof {
    Inductive(Certificate),
    Ranked(Ranked),
    Unrolled(Unrolled),
    Explored(Exploration),
}
