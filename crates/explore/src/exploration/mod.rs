//! Proof by trying every run.
//!
//! The runs still to try are a list of regions. One run of a region is executed, together with all its neighbours
//! that provably end in the same way, and the rest of the region goes back on the list. The property holds if the
//! list runs out and every run was harmless:
//!
//! - it ended normally, or an assumption discarded it;
//! - it reached the error, which only unreach-call forbids;
//! - for unreach-call, it overflowed, which that property assumes away. Termination does not take an overflow for
//!   an end, as that would rank a loop by the limit of a type;
//! - for the safety properties, it came back to an earlier state. A shortest violating run does not, so it would
//!   have been followed to its end.
//!
//! An overflow for unreach-call, and a cycle for no-overflow, are harmless only if no operand could overtake them.

mod region;
mod unread;

use std::collections::{BTreeSet, VecDeque};

use region::{Region, Representative};

use super::shortcuts::{Reach, Shortcuts};
use super::{Counterexample, Doubt, Input, Trial, replay_lasso};
use crate::counterexample::machine_for;
use crate::subject::Subject;
use chora_program::interpreter::{Code, Ending, Leak};
use chora_program::{Fault, Location, Program, Property, Treatment, Unmodelled};

const MOST_REGIONS: usize = 1 << 18;
const MOST_CHOICES: usize = 1 << 12;
/// What tracking and splitting on one choice costs, in steps.
const STEPS_PER_CHOICE: u64 = 48;

const TOO_MANY_RUNS: &str = "there are too many runs to try them all";

/// Every run of the program was covered, and none violates the property.
#[derive(Clone, Debug)]
pub struct Exploration {
    /// Known from the first run on.
    subject: Option<Subject>,
    runs: u64,
    reads_inputs: bool,
    assumed_away: BTreeSet<Fault>,
    cycles: bool,
}

impl Exploration {
    /// Whether it was made for this very program and property.
    pub fn answers(&self, program: &Program, property: Property) -> bool {
        self.subject == Some(Subject::new(program, property))
    }

    /// The number of runs executed; each stands for a range of every input.
    pub fn runs(&self) -> u64 {
        self.runs
    }

    pub fn reads_inputs(&self) -> bool {
        self.reads_inputs
    }

    /// The faults that some run does meet, and whose runs the proof leaves out.
    pub fn assumed_away(&self) -> &BTreeSet<Fault> {
        &self.assumed_away
    }

    /// Whether some runs were followed only until a state recurred.
    pub fn cycles(&self) -> bool {
        self.cycles
    }
}

#[derive(Debug)]
pub enum Finding {
    Holds(Exploration),
    Violated(Counterexample),
    Open,
}

/// An exploration under way. It belongs to one program, whose code every call must be given.
#[derive(Debug)]
pub struct Explorer {
    property: Property,
    pending: VecDeque<Region>,
    /// Regions whose runs were too long for the last budget.
    postponed: Vec<Region>,
    so_far: Exploration,
    /// The first reason why no proof can come of it. It may still find a violation.
    obstacle: Option<Doubt>,
    /// Whether some runs were left out, or ended in a violation that a longer replay might confirm.
    has_gaps: bool,
    faulty_inputs: Vec<(Fault, Vec<Input>)>,
}

impl Explorer {
    pub fn new(property: Property) -> Self {
        let so_far =
            Exploration { subject: None, runs: 0, reads_inputs: false, assumed_away: BTreeSet::new(), cycles: false };
        Self {
            property,
            pending: [Region::default()].into(),
            postponed: Vec::new(),
            so_far,
            obstacle: None,
            has_gaps: false,
            faulty_inputs: Vec::new(),
        }
    }

    /// Goes on for about `steps` steps, of which a single run may take all.
    pub fn advance(&mut self, code: &Code, steps: u64) -> Finding {
        let subject = Subject::new(code.program(), self.property);
        if *self.so_far.subject.get_or_insert(subject) != subject {
            self.obstruct(None, "the runs were those of different programs".to_owned());
        }
        self.pending.extend(self.postponed.drain(..));
        let (unread, mut spent) = (unread::unread_inputs(code.program()), 0);
        while spent < steps
            && let Some(region) = self.pending.pop_front()
        {
            if let Some(counterexample) =
                self.explore(code, &region, &unread, (steps - spent).max(steps / 4), &mut spent)
            {
                // The rest of that region is not covered, so going on must not end in a proof.
                self.obstruct(None, "a run violates the property".to_owned());
                return Finding::Violated(counterexample);
            }
        }
        if self.regions_left() == 0 && self.obstacle.is_none() {
            Finding::Holds(self.so_far.clone())
        } else {
            Finding::Open
        }
    }

    pub fn regions_left(&self) -> usize {
        self.pending.len() + self.postponed.len()
    }

    /// Whether any run so far has read an input.
    pub fn reads_inputs(&self) -> bool {
        self.so_far.reads_inputs
    }

    /// For each kind of undefined behaviour met so far, the inputs of the first such run, in the order found.
    pub fn faulty_inputs(&self) -> &[(Fault, Vec<Input>)] {
        &self.faulty_inputs
    }

    /// Whether every run has been followed as far as the interpreter can, so that no further one can show anything.
    pub fn has_tried_all_runs(&self) -> bool {
        self.regions_left() == 0 && !self.has_gaps
    }

    pub fn may_prove(&self) -> bool {
        self.obstacle.is_none()
    }

    /// Why there is no proof yet.
    pub fn doubt(&self) -> Doubt {
        let reason = if self.pending.is_empty() { "a run is too long to follow to its end" } else { TOO_MANY_RUNS };
        self.obstacle.clone().unwrap_or(Doubt { at: None, reason: reason.to_owned() })
    }

    fn explore(
        &mut self,
        code: &Code,
        region: &Region,
        unread: &BTreeSet<Location>,
        steps: u64,
        spent: &mut u64,
    ) -> Option<Counterexample> {
        let mut machine = machine_for(code, self.property);
        let mut oracle = Representative::of(region, unread);
        let mut shortcuts = Shortcuts::new(Reach::Neighbours, self.property);
        let mut ending = Ending::OutOfSteps;
        // In slices, to stop a run that makes more choices than can be split on.
        while ending == Ending::OutOfSteps && machine.state().counts().steps < steps && oracle.choices() <= MOST_CHOICES
        {
            ending = machine.run(&mut oracle, &mut shortcuts, steps.min(MOST_CHOICES as u64));
        }
        let (place, cycle) = (machine.state().location(), shortcuts.cycle());
        let at = Some(place);
        self.so_far.runs += 1;
        self.so_far.reads_inputs |= !machine.state().inputs().is_empty();
        let trial = Trial::watched(machine, ending.clone(), &shortcuts);
        *spent += trial.cost() + STEPS_PER_CHOICE * oracle.choices() as u64;

        if let Some((fault, inputs)) = trial.faulty_inputs()
            && !self.faulty_inputs.iter().any(|(known, _)| known.is_same_kind(&fault))
        {
            self.faulty_inputs.push((fault, inputs));
        }
        self.note_what_no_proof_covers(&trial);
        if let Some(inputs) = trial.violating_inputs(self.property) {
            *spent += steps / 4;
            self.has_gaps = true;
            match replay_lasso(code, self.property, &inputs, 4 * steps) {
                Ok(counterexample) => return Some(counterexample),
                Err(refusal) => self.obstruct(at, format!("a violation was not confirmed: {refusal}")),
            }
        } else if let Some(fault) = ending.fault() {
            match code.program().treats(self.property, &fault, place) {
                Treatment::EndsRun => {}
                Treatment::AssumedAway => _ = self.so_far.assumed_away.insert(fault),
                Treatment::Violation | Treatment::Blocks => self.obstruct(at, format!("a run {ending}")),
            }
        } else {
            match ending {
                Ending::Returned(_) | Ending::Halted(_) | Ending::Discarded { .. } | Ending::OutOfSteps => {}
                Ending::Stopped if cycle.is_some() => self.so_far.cycles = true,
                _ => self.obstruct(at, format!("a run {ending}")),
            }
        }
        // The front end lets an operand overtake only what these properties leave unfinished.
        let is_unfinished = match self.property {
            Property::UnreachCall => !self.so_far.assumed_away.is_empty(),
            Property::NoOverflow
            | Property::Termination
            | Property::MemorySafety
            | Property::MemoryCleanup
            | Property::Checks(_) => self.so_far.cycles,
        };
        if is_unfinished && self.obstacle.is_none() && code.has_overtaking() {
            self.obstruct(at, "this run may hide a violation in another order of evaluation".to_owned());
        }
        if oracle.uncountable.is_some() {
            self.has_gaps = true;
            self.obstruct(oracle.uncountable, "the values of a float or pointer input cannot all be tried".to_owned());
        }
        if oracle.choices() > MOST_CHOICES || self.regions_left() > MOST_REGIONS {
            self.has_gaps = true;
            self.obstruct(None, TOO_MANY_RUNS.to_owned());
            return None;
        }
        let (covered, rest) = region.split(oracle.ranges(&shortcuts.neighbourhood(&oracle.distances())));
        self.pending.extend(rest);
        if ending == Ending::OutOfSteps {
            self.postponed.push(covered);
        }
        None
    }

    fn note_what_no_proof_covers(&mut self, Trial { machine, ending, .. }: &Trial) {
        let state = machine.state();
        if let Some(at) = machine.first_overrun() {
            self.obstruct(Some(at), "a run has undefined behaviour (an access out of bounds)".to_owned());
        }
        if let Some(stub) = machine.stubs().first() {
            self.obstruct(None, format!("a run calls `{}`, which has no body", state.program().function(*stub).name));
        }
        if *ending != Ending::OutOfSteps && state.leak(self.property, ending) == Some(Leak::Unsure) {
            self.obstruct(Some(state.location()), format!("a run ends with {}", Unmodelled::UnsureLeak));
        }
    }

    fn obstruct(&mut self, at: Option<Location>, reason: String) {
        self.obstacle.get_or_insert(Doubt { at, reason });
    }
}
