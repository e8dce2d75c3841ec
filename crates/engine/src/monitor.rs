//! What the engines tell a caller who watches them. The caller does the counting, and has the clock.

use std::rc::Rc;

use super::EngineName;
use chora_logic::Term;
use chora_logic::prover::Assignment;
use chora_model::{Clause, Model, Place};

pub trait Monitor {
    fn notice(&self, event: Event);
}

/// Watches nothing.
impl Monitor for () {
    fn notice(&self, _: Event) {}
}

#[derive(Clone, Copy)]
pub enum Event<'a> {
    /// A turn starts, and lasts until the next. Its events speak of the places and symbols of `model`.
    Turn {
        engine: EngineName,
        round: u32,
        model: &'a Rc<Model>,
    },
    /// The rest of the turn speaks of this model, which has further symbols.
    Extended(&'a Rc<Model>),
    /// A part of the turn starts. Parts do not nest.
    Started(Activity),
    Finished,
    Candidate {
        place: Place,
        formula: &'a Term,
        fate: Fate<'a>,
    },
    /// The invariants so far do not prove the check that is the clause's goal.
    CheckOpen(Failure<'a>),
    /// Houdini ran out of budget before it had settled so many candidates.
    Unsettled(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activity {
    Generator(&'static str),
    /// Any other work, such as `sampling`.
    Phase(&'static str),
}

#[derive(Clone, Copy)]
pub enum Fate<'a> {
    /// By the running generator. It goes on to Houdini.
    Proposed,
    /// The running generator's guess is false in this sample, which has a value for each symbol of the vocabulary.
    RefutedBySample(&'a [i128]),
    /// The prover is asked whether one clause keeps it.
    Asked,
    NotInductive(Failure<'a>),
    Inductive,
}

/// A clause whose goal was not proved.
#[derive(Clone, Copy)]
pub struct Failure<'a> {
    pub clause: &'a Clause,
    /// Values for the clause's symbols; `None` if the prover gave up.
    pub counterexample: Option<&'a Assignment>,
}

/// Does `work` as the phase of this name.
pub fn phase<T>(monitor: &dyn Monitor, name: &'static str, work: impl FnOnce() -> T) -> T {
    monitor.notice(Event::Started(Activity::Phase(name)));
    let result = work();
    monitor.notice(Event::Finished);
    result
}
