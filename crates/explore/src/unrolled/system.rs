//! The program as a machine over words. One step leads from its start, or from the head of a loop, to the next head.

use std::collections::BTreeSet;

use super::executor::{Dropped, Executor};
use super::heads::{Heads, Knowledge};
use super::inputs::Inputs;
use super::{Limits, Method, Unrolled};
use crate::subject::Subject;
use crate::{Counterexample, Doubt, Input, replay};
use chora_logic::bits::{Bits, Circuit, Op, Sample};
use chora_program::{Fault, Program, Property};

/// The interpreter takes at most about this many steps for one unit of the executor's work.
const STEPS_PER_WORK: u64 = 64;
/// So many of the program's comparisons are found for one place.
const MOST_COMPARISONS: usize = 512;

/// A word of the state.
#[derive(Clone, Copy)]
pub struct Latch {
    /// A variable.
    pub now: Bits,
    /// Its value after a step that leads to its place.
    pub next: Bits,
}

pub struct Place {
    /// That the step starts here, and that it ends here.
    pub is_here: Bits,
    pub is_next: Bits,
    /// A step from here depends on these, and on its inputs.
    pub latches: Vec<Latch>,
}

/// The inputs of a step: words for variables that are no latches, by their indices. The others are 0.
pub type Step = Vec<(usize, u64)>;

/// What has become of a run that should be bad.
pub enum Ending {
    Violated(Counterexample),
    /// It rules out a proof. The inputs may lead to undefined behaviour.
    Blocked(Doubt, Vec<Input>),
    /// It is not bad after all.
    Harmless,
}

/// What a gate depends on.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Support {
    LatchesOf(usize),
    More,
}

/// Over-approximates the runs of a program, and is exact but for large objects that change in a loop.
pub struct TransitionSystem<'p> {
    program: &'p Program,
    property: Property,
    pub(super) circuit: Circuit,
    /// The index of the present place. Runs start at place 0, which has no latches.
    pub(super) location: Latch,
    pub(super) places: Vec<Place>,
    violation: Bits,
    /// That the step is a violation, or keeps a run from being followed.
    pub(super) bad: Bits,
    obstacles: Vec<Dropped<String>>,
    assumed_away: BTreeSet<Fault>,
    inputs: Inputs,
}

impl<'p> TransitionSystem<'p> {
    /// Loops of more than two rounds that depend on inputs are cut open; recursion is unrolled to the limits' depth.
    /// `None` if the limits do not suffice, and for termination, of which such a system says nothing.
    pub fn of(program: &'p Program, property: Property, mut limits: Limits) -> Option<Self> {
        let mut knowledge = Knowledge::default();
        while !property.forbids_divergence() {
            let mut executor = Executor::new(program, property, limits);
            executor.heads = Some(Heads::new(&mut executor.circuit, knowledge));
            executor.explore();
            let heads = executor.heads.take().filter(|_| !executor.circuit.is_exhausted())?;
            if !heads.is_void {
                return Some(Self::made_by(executor, heads));
            }
            limits.work = limits.work.checked_sub(executor.circuit.work())?;
            (limits.effort, knowledge) = (executor.decider.effort_left(), heads.knowledge);
        }
        None
    }

    fn made_by(executor: Executor<'p>, heads: Heads) -> Self {
        let Executor { program, property, limits, mut circuit, inputs, violations, cuts, obstacles, .. } = executor;
        let cuts = cuts.iter().map(|runs| (runs.condition, runs.cause.reason(limits.depth), runs.at));
        let obstacles = obstacles.iter().map(|runs| (runs.condition, runs.cause.reason(), runs.at)).chain(cuts);
        let obstacles: Vec<_> = obstacles.map(|(condition, cause, at)| Dropped { condition, cause, at }).collect();
        let violation = circuit.any(violations);
        let bad = circuit.any(obstacles.iter().map(|runs| runs.condition).chain([violation]));
        let location = Latch { now: heads.location, next: heads.next_location(&mut circuit) };
        let assumed_away = executor.assumed_away.into_iter().map(|runs| runs.cause).collect();
        let places = heads.places;
        let mut system =
            Self { program, property, circuit, location, places, violation, bad, obstacles, assumed_away, inputs };
        system.slice();
        system
    }

    /// Drops the latches that neither a bad step nor the course of a run depends on.
    fn slice(&mut self) {
        let mut nexts = vec![None; self.circuit.gates().len()];
        for latch in self.places.iter().flat_map(|place| &place.latches) {
            latch.now.index().inspect(|&index| nexts[index] = Some(latch.next));
        }
        let (mut matters, mut pending) = (vec![false; nexts.len()], vec![self.bad, self.location.next]);
        while let Some(term) = pending.pop() {
            if let Some(index) = term.index().filter(|&index| !std::mem::replace(&mut matters[index], true)) {
                pending.extend(self.circuit.gates()[index].operands().iter().chain(&nexts[index]));
            }
        }
        for place in &mut self.places {
            place.latches.retain(|latch| latch.now.index().is_some_and(|index| matters[index]));
        }
    }

    pub fn circuit(&self) -> &Circuit {
        &self.circuit
    }

    pub fn places(&self) -> &[Place] {
        &self.places
    }

    /// The location first, and then the latches of all places.
    pub fn latches(&self) -> impl Iterator<Item = Latch> {
        [self.location].into_iter().chain(self.places.iter().flat_map(|place| place.latches.iter().copied()))
    }

    /// By place, the comparisons that depend on nothing but its latches.
    pub fn comparisons(&self) -> Vec<Vec<Bits>> {
        let (circuit, places) = (&self.circuit, &self.places);
        let (mut supports, mut found) = (vec![Support::More; circuit.gates().len()], vec![Vec::new(); places.len()]);
        for (number, place) in places.iter().enumerate() {
            place
                .latches
                .iter()
                .filter_map(|latch| latch.now.index())
                .for_each(|at| supports[at] = Support::LatchesOf(number));
        }
        for (index, gate) in circuit.gates().iter().enumerate() {
            let of_operands = gate.operands().iter().filter_map(|operand| Some(supports[operand.index()?]));
            let Some(support) = of_operands.reduce(|a, b| if a == b { a } else { Support::More }) else { continue };
            supports[index] = if matches!(gate.op, Op::Float(_)) { Support::More } else { support };
            if let (Op::Equal | Op::Less(_), Support::LatchesOf(place)) = (gate.op, support)
                && found[place].len() < MOST_COMPARISONS
                && !circuit.is_hard(circuit.term(index))
            {
                found[place].push(circuit.term(index));
            }
        }
        found
    }

    /// That a step rules out a proof, or with `only_violations`, that it violates the property.
    pub fn bad(&self, only_violations: bool) -> Bits {
        if only_violations { self.violation } else { self.bad }
    }

    pub(super) fn proof(&self, method: Method) -> Unrolled {
        Unrolled { subject: Subject::new(self.program, self.property), method, assumed_away: self.assumed_away.clone() }
    }

    /// Runs the system from its start, and has the interpreter replay a violation.
    pub fn follow(&self, steps: &[Step]) -> Ending {
        let (mut state, mut inputs) = (Vec::from_iter(self.location.now.index().map(|index| (index, 0))), Vec::new());
        for step in steps {
            let mut sample = Sample::of(step.iter().copied().chain(state));
            inputs.extend(self.inputs.under(&self.circuit, &mut sample));
            if sample.satisfies(&self.circuit, self.violation) {
                let budget = (self.circuit.work() * STEPS_PER_WORK).saturating_mul(steps.len() as u64);
                return match replay(self.program, self.property, &inputs, budget) {
                    Ok(counterexample) => Ending::Violated(counterexample),
                    Err(refusal) => {
                        let reason = format!("inputs were found that may violate the property, but {refusal}");
                        Ending::Blocked(Doubt { at: None, reason }, inputs)
                    }
                };
            } else if let Some(runs) =
                self.obstacles.iter().find(|runs| sample.satisfies(&self.circuit, runs.condition))
            {
                return Ending::Blocked(Doubt { at: Some(runs.at), reason: runs.cause.clone() }, inputs);
            }
            let next = |latch: Latch| Some((latch.now.index()?, sample.value(&self.circuit, latch.next).value()?));
            state = self.latches().filter_map(next).collect();
        }
        Ending::Harmless
    }
}
