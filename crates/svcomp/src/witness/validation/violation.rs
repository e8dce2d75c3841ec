//! A violation witness is confirmed by a replayed run that follows it to a violation.
//!
//! It is rejected if no run that follows it violates the property.

use super::guidance::{self, Guided};
use super::{Judgement, Refutation, described, shown, values};
use crate::witness::document::{Automaton, Event};
use crate::witness::{Subject, violation};
use chora_checker::Verdict;
use chora_engine::EngineName;
use chora_explore::{Counterexample, Input, Lasso, Manner, Origin, ReadInput, Script, Trial, Violation, replay_lasso};
use chora_program::interpreter::{Code, Machine, Observer, State, Value};
use chora_program::{Program, Property};

/// As many as the longest replay of any engine.
const REPLAY_STEPS: u64 = 1 << 29;
/// Of a run that may well be the wrong one.
const SHORT_STEPS: u64 = 1 << 20;

pub fn validate(subject: &Subject, automaton: &Automaton, doing: &dyn Fn(&str)) -> Judgement {
    let judgement = follow(subject, automaton, |_| true, doing);
    // A loose automaton may have a branch for each operand of `&&`, where we have one for the whole condition.
    let has_branches = automaton.transitions.iter().any(|step| matches!(step.waypoint.event, Event::Branch(_)));
    if automaton.is_loose && has_branches && !matches!(judgement, Judgement::Confirmed(_)) {
        return follow(subject, automaton, |event| !matches!(event, Event::Branch(_)), doing);
    }
    judgement
}

fn follow(subject: &Subject, automaton: &Automaton, wanted: fn(&Event) -> bool, doing: &dyn Fn(&str)) -> Judgement {
    doing("replaying the witness");
    let mut guided = match guidance::guide(subject.unit, automaton, wanted) {
        Ok(guided) => guided,
        Err(obstacle) => return Judgement::Unknown(vec![obstacle]),
    };
    if subject.property == Property::UnreachCall {
        guided.ignore_early_errors();
    }
    let code = Code::of(&guided.program);
    // Patience is wasted on inputs that we made up, and on a run that is meant to be endless.
    let first = Trial::run(&code, subject.property, Manner::Skipping, &mut Script::new(&guided.inputs), SHORT_STEPS);
    let is_spelled_out = first.machine.state().inputs().len() <= guided.inputs.stem.len();
    let steps = if is_spelled_out && subject.property != Property::Termination { REPLAY_STEPS } else { SHORT_STEPS };
    if let Ok(run) = replay_lasso(&code, subject.property, &guided.inputs, steps) {
        return confirm(subject, automaton, &guided, &run);
    }
    doing("searching for the inputs that the witness leaves open");
    match chora_engine::verify(&guided.program, subject.property, &EngineName::ALL, &mut |_| ()).verdict {
        Verdict::False(run) => confirm(subject, automaton, &guided, &run),
        Verdict::True(_) if guided.has_all_runs => Judgement::Rejected(example(subject.program(), &guided.inputs)),
        Verdict::True(_) => {
            Judgement::Unknown(vec!["no violation was found along the steps that we can follow".into()])
        }
        Verdict::Unknown(doubts) => Judgement::Unknown(described(subject.program(), &doubts)),
    }
}

fn confirm(subject: &Subject, automaton: &Automaton, guided: &Guided, run: &Counterexample) -> Judgement {
    let program = subject.program();
    let unknown = |reason: String| Judgement::Unknown(vec![reason]);
    // A constraint may overflow where the program does not, but it cannot make a run endless.
    let replayed = match subject.property {
        Property::Termination => Ok(run.clone()),
        property => replay_lasso(&Code::of(program), property, &inputs_by_place(run), REPLAY_STEPS),
    };
    let real = match replayed {
        Ok(real) => real,
        Err(refusal) => return unknown(format!("inputs that follow the witness were found, but {refusal}")),
    };
    let (violation, place) = (real.violation(), program.sources.describe(real.violation().at()));
    let calls = real.stack().iter().flat_map(|fold| &fold.calls).map(|call| call.at.line);
    let mut lines = calls.chain([violation.at().line, violation::target(program, violation).line]);
    if automaton.target.as_ref().is_some_and(|target| !lines.any(|line| line == target.line)) {
        return unknown(format!("{place}: a run violates the property here, which is not the witness's target"));
    }
    let code = Code::of(&guided.program);
    let Trial { machine, .. } =
        Trial::run(&code, subject.property, Manner::Skipping, &mut Script::new(&run.lasso()), 2 * run.steps());
    if !machine.state().integer(guided.state).is_some_and(|state| guided.accepting.contains(&(state as usize))) {
        return unknown(format!("{place}: a run violates the property here, before it has followed the whole witness"));
    }
    Judgement::Confirmed(match violation {
        Violation::Error { .. } => format!("a run follows the witness and reaches the error at {place}"),
        Violation::Overflow(overflow) => format!("a run follows the witness and overflows in {overflow} at {place}"),
        _ => format!("a run follows the witness and never gets past {place}"),
    })
}

/// A constraint may read something uninitialised earlier than the program does, so such values go by their place.
fn inputs_by_place(run: &Counterexample) -> Lasso {
    let input = |read: &ReadInput| match read.origin {
        Origin::Named { .. } => Input::Given(read.value),
        Origin::Uninitialised { variable, offset } => Input::Initial { variable, offset, value: read.value },
    };
    Lasso { stem: run.inputs().iter().map(input).collect(), cycle: vec![] }
}

/// Where the run on the witness's own values ends.
fn example(program: &Program, inputs: &Lasso) -> Refutation {
    let code = Code::of(program);
    let (mut machine, mut last) = (Machine::new(&code), EntryReturn(None));
    let ending = machine.run(&mut Script::new(inputs), &mut last, SHORT_STEPS);
    let (line, state) = last.0.unwrap_or_else(|| snapshot(machine.state()));
    let message = format!("no run that follows the witness violates the property; on its values the run {ending}");
    Refutation { message, line, inputs: shown(machine.state().inputs().iter().map(|(_, value)| *value)), state }
}

/// Keeps the state in which the entry function returns.
struct EntryReturn(Option<(u32, Vec<String>)>);

impl Observer for EntryReturn {
    fn leave(&mut self, state: &State, _: Value) {
        if state.depth() == 1 {
            self.0 = Some(snapshot(state));
        }
    }
}

fn snapshot(state: &State) -> (u32, Vec<String>) {
    (state.location().line, values(state, state.program().function(state.function()).locals.iter().copied()))
}
