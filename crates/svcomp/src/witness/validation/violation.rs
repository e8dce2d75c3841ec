//! A violation witness is confirmed by a replayed run that passes each of its waypoints, and then violates the
//! property at its target or goes round its cycle forever. It is rejected if no run does.

use super::guidance::{self, Branches, Guided};
use super::{Judgement, Means, Refutation, described, shown, values};
use crate::witness::document::{Automaton, Event, Site};
use crate::witness::{Subject, violation};
use chora_checker::Verdict;
use chora_engine::EngineName;
use chora_explore::{Counterexample, Input, Lasso, Manner, Origin, ReadInput, Script, Trial, Violation, replay_lasso};
use chora_program::interpreter::{Code, Machine, Observer, State, Value};
use chora_program::{Location, Property};

/// As many as the longest replay of any engine.
const REPLAY_STEPS: u64 = 1 << 29;
/// For a run on inputs that we made up, or one that is meant to be endless.
const SHORT_STEPS: u64 = 1 << 20;

pub fn validate(subject: &Subject, automaton: &Automaton, means: Means) -> Judgement {
    if !automaton.cycle_heads.is_empty() && !subject.property.forbids_divergence() {
        return unknown(format!(
            "the witness describes an endless run, which does not violate {}",
            subject.property.name()
        ));
    }
    let validator = Validator { subject, automaton, means };
    let judgement = validator.judge(Branches::Conditions);
    let has_branches = automaton.transitions.iter().any(|step| matches!(step.waypoint.event, Event::Branch(_)));
    if automaton.goes_by_lines && has_branches && matches!(judgement, Judgement::Unknown(_)) {
        return validator.judge(Branches::Operands);
    }
    judgement
}

fn unknown(reason: impl Into<String>) -> Judgement {
    Judgement::Unknown(vec![reason.into()])
}

struct Validator<'a> {
    subject: &'a Subject<'a>,
    automaton: &'a Automaton,
    means: Means<'a>,
}

impl Validator<'_> {
    fn judge(&self, branches: Branches) -> Judgement {
        (self.means.doing)("replaying the witness");
        let mut guided = match guidance::guide(self.subject, self.automaton, branches) {
            Ok(guided) => guided,
            Err(obstacle) => return unknown(obstacle),
        };
        if self.subject.property == Property::UnreachCall {
            // An error in a header is named by a call that leads to it, which only the run tells.
            let has_target = guided.keep_errors(|at, within| at.file != 0 || self.is_target(at, within));
            if let Some(target) = self.automaton.target.as_ref().filter(|_| !has_target) {
                return unknown(format!("the target at line {} points at no error that a run can reach", target.line));
            }
        }
        if self.automaton.cycle_heads.is_empty() {
            return self.search(&guided);
        }
        match self.search(&guided.with_limited_rounds()) {
            Judgement::Unknown(_) if guided.has_all_runs && matches!(self.verify(&guided), Verdict::True(_)) => {
                self.rejection(&guided)
            }
            judgement => judgement,
        }
    }

    fn search(&self, guided: &Guided) -> Judgement {
        let (code, property) = (Code::of(&guided.program), self.subject.property);
        let first = Trial::run(&code, property, Manner::Skipping, &mut Script::new(&guided.inputs), SHORT_STEPS);
        let is_spelled_out = first.machine.state().inputs().len() <= guided.inputs.stem.len();
        let steps = if is_spelled_out && !property.forbids_divergence() { REPLAY_STEPS } else { SHORT_STEPS };
        if let Ok(run) = replay_lasso(&code, property, &guided.inputs, steps) {
            return self.confirm(guided, &run);
        }
        match self.verify(guided) {
            Verdict::False(run) => self.confirm(guided, &run),
            Verdict::True(_) if guided.has_all_runs => self.rejection(guided),
            Verdict::True(_) => unknown("no violating run was found that follows the whole witness"),
            Verdict::Unknown(doubts) => Judgement::Unknown(described(self.subject.program(), &doubts)),
        }
    }

    fn verify(&self, guided: &Guided) -> Verdict {
        (self.means.doing)("searching for the inputs that the witness leaves open");
        self.means.verify(&guided.program, self.subject.property, &EngineName::ALL)
    }

    fn confirm(&self, guided: &Guided, run: &Counterexample) -> Judgement {
        let (program, property) = (self.subject.program(), self.subject.property);
        // A constraint may overflow where the program does not, but it cannot make a run endless.
        let replayed = match property.forbids_divergence() {
            true => Ok(run.clone()),
            false => replay_lasso(&Code::of(program), property, &inputs_by_place(run), REPLAY_STEPS),
        };
        let real = match replayed {
            Ok(real) if real.violation() == run.violation() => real,
            Ok(_) => return unknown("a constraint of the witness overflows"),
            Err(refusal) => return unknown(format!("inputs that follow the witness were found, but {refusal}")),
        };
        let (violation, at) = (real.violation(), violation::place_in_input(&real));
        let place = program.sources.describe(violation.at());
        // Tools differ on where a leak happens.
        let is_leak = matches!(violation, Violation::Leak { .. });
        if !is_leak && !self.is_target(at, violation::statement_at(program, at).map_or(at, |(_, start)| start)) {
            return unknown(format!("{place}: a run violates the property here, which is not the witness's target"));
        }
        let code = Code::of(&guided.program);
        let trial = run.rerun(&code);
        let waits_in_cycle = matches!(violation, Violation::Blocked { .. }) && !self.automaton.cycle_heads.is_empty();
        if waits_in_cycle || !guided.accepts(trial.machine.state()) {
            return unknown(format!(
                "{place}: a run violates the property here, but has not followed the whole witness"
            ));
        }
        Judgement::Confirmed(match violation {
            Violation::Error { .. } => format!("a run follows the witness and reaches the error at {place}"),
            Violation::Overflow(overflow) => {
                format!("a run follows the witness and overflows in {overflow} at {place}")
            }
            Violation::Undefined { fault, .. } => format!(
                "a run follows the witness and meets {fault} at {place}, which violates {}",
                real.violated_part()
            ),
            Violation::Leak { .. } => format!(
                "a run follows the witness and leaks the block from {place}, which violates {}",
                real.violated_part()
            ),
            _ => format!("a run follows the witness and never gets past {place}"),
        })
    }

    /// Whether the target, if there is one, names the construct at `at` in the statement that starts at `start`.
    /// Tools point at the statement, at its label, or at the expression that holds the construct.
    fn is_target(&self, at: Location, start: Location) -> bool {
        let Some(target @ &Site { line, column, .. }) = self.automaton.target.as_ref() else { return true };
        let Some(column) = column else { return target.is_on_line_of(at) || target.is_on_line_of(start) };
        let named = Location { file: 0, line, column };
        let span = self.subject.offset(named).zip(self.subject.offset(at));
        let between = span.and_then(|(from, to)| self.subject.source.get(from..to));
        named == start
            || self.subject.unit.full_expression_around(at) == Some(named)
            || between.is_some_and(|text| line >= start.line && stays_in_statement(text))
    }

    fn rejection(&self, guided: &Guided) -> Judgement {
        let code = Code::of(self.subject.program());
        let (mut machine, mut last) = (Machine::new(&code), EntryReturn(None));
        let ending = machine.run(&mut Script::new(&guided.inputs), &mut last, SHORT_STEPS);
        let (line, state) = last.0.unwrap_or_else(|| snapshot(machine.state()));
        let message = format!("no run that follows the witness violates the property; on its values the run {ending}");
        let inputs = shown(machine.state().inputs().iter().map(|(_, value)| *value));
        Judgement::Rejected(Refutation { message, line, inputs, state })
    }
}

/// Whether the C text neither ends a statement nor leaves the parentheses that it starts in.
fn stays_in_statement(text: &[u8]) -> bool {
    let depth_after = |depth: usize, byte: &u8| match byte {
        b';' => None,
        b'(' => Some(depth + 1),
        b')' => depth.checked_sub(1),
        _ => Some(depth),
    };
    text.iter().try_fold(0, depth_after).is_some()
}

/// A constraint may read something uninitialised earlier than the program does, so such values go by their place.
fn inputs_by_place(run: &Counterexample) -> Lasso {
    let input = |read: &ReadInput| match read.origin {
        Origin::Named { .. } => Input::Given(read.value),
        Origin::Uninitialised { variable, offset } => Input::Initial { variable, offset, value: read.value },
    };
    Lasso { stem: run.inputs().iter().map(input).collect(), cycle: vec![] }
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
