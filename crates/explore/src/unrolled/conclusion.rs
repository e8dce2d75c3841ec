//! The final questions to the solver: which of the runs that the executor has set aside are feasible.

use std::collections::BTreeSet;
use std::mem::take;

use super::executor::{Dropped, Executor, Obstacle};
use super::{Conclusion, Limits, Method, Unrolled, Unrolling};
use crate::subject::Subject;
use crate::{Doubt, Input, ReplayRefusal, replay};
use chora_logic::bits::{Bits, Decision, Sample};
use chora_program::Fault;
use chora_program::interpreter::Ending;

/// The magnitudes that the inputs of a violation are held to, in turn, if that keeps it one.
const SMALL_INPUTS: [i128; 3] = [3, 100, 100_000];
const SHRINKING_EFFORT: u64 = 100_000;
/// What the solver may always spend on whether any run is assumed away. It gets more after a costly proof.
const LEAST_WARNING_EFFORT: u64 = 20_000;
/// The interpreter takes at most about this many steps for one unit of the executor's work.
const STEPS_PER_WORK: u64 = 64;

/// Whether any of some dropped runs is feasible.
enum Feasibility<Cause> {
    None,
    /// The decider's model is one of these runs.
    Feasible(Dropped<Cause>),
    /// The effort did not suffice to tell. These are the first of the runs.
    Unknown(Dropped<Cause>),
}

impl Executor<'_> {
    /// Each check gives `None` if it has nothing against a proof. `clears_depth` is as in [`super::unroll_to`].
    pub fn conclude(mut self, clears_depth: bool) -> Unrolling {
        let (mut unconfirmed, mut faulty_inputs) = (None, Vec::new());
        let (is_exhausted, cuts_nothing) = (self.circuit.is_exhausted(), self.cuts.is_empty());
        let mut conclusion = (self.check_violations(&mut unconfirmed))
            .or_else(|| self.check_futility(&mut faulty_inputs))
            .or_else(|| self.check_cuts(is_exhausted))
            .or_else(|| unconfirmed.clone().map(Conclusion::Blocked))
            .or_else(|| self.check_obstacles(&mut faulty_inputs))
            .unwrap_or_else(|| {
                let (subject, method) = (Subject::new(self.program, self.property), Method::Depth(self.limits.depth));
                Conclusion::Proved(Unrolled { subject, method, assumed_away: self.check_assumed(&mut faulty_inputs) })
            });
        if clears_depth && matches!(conclusion, Conclusion::TooShallow(_)) {
            let blocked = unconfirmed.clone().map(Conclusion::Blocked);
            conclusion = blocked.or_else(|| self.check_obstacles(&mut faulty_inputs)).unwrap_or(conclusion);
        }
        let spent = Limits { work: self.circuit.work(), effort: self.effort_spent(), ..self.limits };
        Unrolling { conclusion, spent, cuts_nothing, unconfirmed, faulty_inputs }
    }

    /// Replays feasible violations until one is confirmed. `None` if there is none, or if all were refused, in which
    /// case `unconfirmed` is set.
    fn check_violations(&mut self, unconfirmed: &mut Option<Doubt>) -> Option<Conclusion> {
        let (mut suspects, work_per_replay) = (take(&mut self.violations), self.circuit.work() / 8);
        loop {
            let any = self.circuit.any(suspects.iter().copied());
            let decision = self.decider.decide(&self.circuit, any, self.decider.effort_left() / 4 * 3);
            if decision == Decision::Unsatisfiable {
                return None;
            }
            let Some(mut sample) = self.small_model(any, decision) else { return Some(Conclusion::OverBudget) };
            let inputs = self.inputs.under(&self.circuit, &mut sample);
            let refusal =
                match replay(self.program, self.property, &inputs, self.limits.work.saturating_mul(STEPS_PER_WORK)) {
                    Ok(counterexample) => return Some(Conclusion::Violated(counterexample)),
                    Err(refusal) => refusal,
                };
            let reason = format!("unrolling found inputs that may violate the property, but {refusal}");
            unconfirmed.get_or_insert(Doubt { at: None, reason });
            self.circuit.spend(work_per_replay);
            if self.circuit.is_exhausted() || matches!(refusal, ReplayRefusal::Ends { ending: Ending::OutOfSteps, .. })
            {
                return Some(Conclusion::OverBudget);
            }
            // The solver's model may differ from our evaluation in the bits of a NaN, and then satisfy no suspect.
            suspects.remove(suspects.iter().position(|&runs| sample.satisfies(&self.circuit, runs))?);
        }
    }

    /// Unrolling cannot refute termination, so there a feasible obstacle makes every depth useless. This looks for one
    /// among the decider's samples only.
    fn check_futility(&mut self, faulty_inputs: &mut Vec<Vec<Input>>) -> Option<Conclusion> {
        if !self.property.forbids_divergence() || self.circuit.is_exhausted() {
            return None;
        }
        let any = self.circuit.any(self.obstacles.iter().map(|runs| runs.condition));
        let is_feasible = self.decider.decide(&self.circuit, any, 0) == Decision::Satisfiable;
        if is_feasible { self.check_obstacles(faulty_inputs) } else { None }
    }

    /// `None` if the depth covers every run.
    fn check_cuts(&mut self, is_exhausted: bool) -> Option<Conclusion> {
        let (cuts, effort) = (take(&mut self.cuts), if is_exhausted { 0 } else { self.decider.effort_left() / 4 });
        let (Feasibility::Feasible(cut) | Feasibility::Unknown(cut)) = self.feasibility(cuts, effort) else {
            return None;
        };
        if is_exhausted {
            return Some(Conclusion::OverBudget);
        }
        Some(Conclusion::TooShallow(Doubt { at: Some(cut.at), reason: cut.cause.reason(self.limits.depth) }))
    }

    /// `None` if no run meets an obstacle.
    fn check_obstacles(&mut self, faulty_inputs: &mut Vec<Vec<Input>>) -> Option<Conclusion> {
        let obstacles = take(&mut self.obstacles);
        let obstacle = match self.feasibility(obstacles, u64::MAX) {
            Feasibility::None => return None,
            Feasibility::Feasible(obstacle) => obstacle,
            Feasibility::Unknown(_) => return Some(Conclusion::OverBudget),
        };
        if matches!(&obstacle.cause, Obstacle::Fault(fault) if fault.is_undefined_behaviour()) {
            faulty_inputs.push(self.inputs.under(&self.circuit, self.decider.model()));
        }
        Some(Conclusion::Blocked(Doubt { at: Some(obstacle.at), reason: obstacle.cause.reason() }))
    }

    /// Over-approximates the faults that a run was assumed away for, and adds inputs for those that are feasible.
    fn check_assumed(&mut self, faulty_inputs: &mut Vec<Vec<Input>>) -> BTreeSet<Fault> {
        let (dropped, effort) = (take(&mut self.assumed_away), LEAST_WARNING_EFFORT.max(self.effort_spent() / 4));
        let mut faults: BTreeSet<_> = dropped.iter().map(|runs| runs.cause.clone()).collect();
        faults.retain(|fault| {
            let any = self.circuit.any(dropped.iter().filter(|runs| runs.cause == *fault).map(|runs| runs.condition));
            let decision = self.decider.decide(&self.circuit, any, effort);
            if decision == Decision::Satisfiable {
                faulty_inputs.push(self.inputs.under(&self.circuit, self.decider.model()));
            }
            decision != Decision::Unsatisfiable
        });
        faults
    }

    fn effort_spent(&self) -> u64 {
        self.limits.effort - self.decider.effort_left()
    }

    fn feasibility<Cause>(&mut self, mut dropped: Vec<Dropped<Cause>>, effort: u64) -> Feasibility<Cause> {
        let any = self.circuit.any(dropped.iter().map(|runs| runs.condition));
        match self.decider.decide(&self.circuit, any, effort) {
            Decision::Unsatisfiable => Feasibility::None,
            Decision::Unknown => Feasibility::Unknown(dropped.swap_remove(0)),
            Decision::Satisfiable => {
                let model = self.decider.model();
                let index = dropped.iter().position(|runs| model.satisfies(&self.circuit, runs.condition));
                Feasibility::Feasible(dropped.swap_remove(index.unwrap_or(0)))
            }
        }
    }

    /// A model of `runs`, about which `decision` was just made, with inputs as small as can be found. Asking for small
    /// inputs may also settle a question that was left open.
    pub fn small_model(&mut self, runs: Bits, decision: Decision) -> Option<Sample> {
        let mut sample = (decision == Decision::Satisfiable).then(|| self.decider.model().clone());
        let replayable = self.circuit.all(self.inputs.replayable.iter().copied().chain([runs]));
        let bounds = SMALL_INPUTS.map(|most| self.inputs.at_most(&mut self.circuit, most));
        for bound in bounds.into_iter().chain([Bits::TRUE]) {
            let wanted = self.circuit.and(replayable, bound);
            if sample.as_mut().is_some_and(|sample| sample.satisfies(&self.circuit, wanted)) {
                break;
            }
            let effort = if wanted == runs { 0 } else { SHRINKING_EFFORT };
            if self.decider.decide(&self.circuit, wanted, effort) == Decision::Satisfiable {
                sample = Some(self.decider.model().clone());
                break;
            }
        }
        sample
    }
}
