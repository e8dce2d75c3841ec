//! The violating run, as a person wants it: the inputs, the folded call stack and the failing line.

use serde::Serialize;

use crate::quotes::{Position, Quotes};
use crate::report::count;
use chora_explore::{Counterexample, Fold, Origin, ReadInput, Recurrence, Violation};
use chora_program::interpreter::{Assignment, Code, Narration};
use chora_program::{Location, Program, Property, Storage, VariableId};

/// The JSON keeps this many inputs, and this many calls from each end of the stack. A witness has all.
const MAX_KEPT: usize = 2000;
/// The text shows this many lines from each end of a list.
const MAX_SHOWN: usize = 20;

#[derive(Serialize)]
pub struct Run {
    inputs: Vec<InputValue>,
    input_count: usize,
    /// For a run without end: the index from which the inputs repeat.
    inputs_repeat_from: Option<usize>,
    /// Outermost first.
    stack: Vec<Repeat>,
    /// How many calls are missing from the middle of `stack`.
    calls_left_out: usize,
    /// Whether the replay jumped over rounds of loops or tail calls.
    accelerated: bool,
    /// The last assignments before the violation.
    trace: Vec<Step>,
    /// The first store past the end of an object.
    overrun: Option<Position>,
    /// The functions without a body that the run passes.
    stubs: Vec<String>,
    violation: Failure,
}

#[derive(Serialize)]
struct Step {
    #[serde(flatten)]
    at: Position,
    place: String,
    value: String,
}

#[derive(PartialEq, Serialize)]
struct InputValue {
    name: String,
    /// The variable or the cell that it goes to.
    receiver: Option<String>,
    /// Text, because readers of JSON round numbers of 64 bits.
    value: String,
    #[serde(flatten)]
    at: Position,
}

#[derive(Serialize)]
struct Repeat {
    calls: Vec<Call>,
    times: u64,
}

#[derive(Serialize)]
struct Call {
    function: String,
    #[serde(flatten)]
    at: Position,
}

#[derive(Serialize)]
struct Failure {
    #[serde(flatten)]
    at: Position,
    message: String,
    source: String,
}

impl Run {
    /// `failed` is the assertion that fails, which says more than an error inside `__VERIFIER_assert` does.
    pub fn of(counterexample: &Counterexample, failed: Option<Location>, program: &Program, quotes: &Quotes) -> Self {
        let Narration { assignments, receivers } = counterexample.narration(&Code::of(program));
        let step = |Assignment { at, place, value }| Step { at: quotes.position(at), place, value };
        let input = |(index, input): (usize, &ReadInput)| InputValue {
            name: name_of_input(input, program),
            receiver: receivers.get(&index).filter(|_| input.function != program.start).cloned(),
            value: input.value.to_string(),
            at: quotes.position(input.at),
        };
        let (stack, calls_left_out) = ends_of_stack(counterexample.stack(), program, quotes);
        let violation = counterexample.violation();
        let at = failed.unwrap_or(violation.at());
        Self {
            inputs: counterexample.inputs().iter().take(MAX_KEPT).enumerate().map(input).collect(),
            input_count: counterexample.inputs().len(),
            inputs_repeat_from: if let Violation::Cycle(cycle) = violation { Some(cycle.stem_inputs) } else { None },
            stack,
            calls_left_out,
            accelerated: counterexample.is_accelerated(),
            trace: assignments.into_iter().map(step).collect(),
            overrun: counterexample.overrun().map(|at| quotes.position(at)),
            stubs: counterexample.stubs().iter().map(|id| program.function(*id).name.clone()).collect(),
            violation: Failure {
                at: quotes.position(at),
                message: describe(violation, counterexample.property(), program),
                source: quotes.line(at),
            },
        }
    }

    pub fn message(&self) -> &str {
        &self.violation.message
    }

    pub fn lines(&self) -> Vec<String> {
        let Failure { at, message, source } = &self.violation;
        [self.lines_before_violation(), vec![format!("Violation: {at}: {message}."), format!("  {source}")]].concat()
    }

    pub fn lines_before_violation(&self) -> Vec<String> {
        let (once, forever) =
            self.inputs.split_at(self.inputs_repeat_from.unwrap_or(usize::MAX).min(self.inputs.len()));
        let mut lines = Vec::new();
        for (title, inputs) in [("Inputs, in the order they are read:", once), ("Inputs that repeat forever:", forever)]
        {
            lines.extend(section(title, inputs.chunk_by(|a, b| a == b).map(input_line).collect()));
        }
        match self.input_count - self.inputs.len() {
            0 if self.inputs.is_empty() => lines.push("The run reads no input.".into()),
            0 => {}
            rest => lines.push(format!("  … and {} (see --witness-dir)", count(rest, "more input"))),
        }
        lines.extend(section("Call stack, outermost first:", self.stack_lines()));
        lines.extend(
            self.accelerated.then(|| "The run is long: repeated rounds were skipped, exactly, to replay it.".into()),
        );
        let trace = self.trace.iter().map(|Step { at, place, value }| format!("{place} = {value}  ({at})"));
        lines.extend(section("Last assignments:", trace.collect()));
        if !self.stubs.is_empty() {
            let names = self.stubs.join(", ");
            lines.push(format!(
                "The run depends on {names}, without a body, giving the values shown and doing nothing else."
            ));
        }
        lines
            .extend(self.overrun.iter().map(|at| format!("First, at {at}, the run writes past the end of an object.")));
        lines
    }

    fn stack_lines(&self) -> Vec<String> {
        let line = |Call { function, at }: &Call| format!("{function}, called at {at}");
        let mut lines = Vec::new();
        for Repeat { calls, times } in &self.stack {
            match &calls[..] {
                _ if *times == 1 => lines.extend(calls.iter().map(line)),
                [call] => lines.push(format!("{}, {times} times", line(call))),
                _ => {
                    lines.push(format!("{times} times over:"));
                    lines.extend(calls.iter().map(|call| format!("  {}", line(call))));
                }
            }
        }
        // Nothing in the source calls the entry function.
        if let (Some(first), Some(entry)) = (lines.first_mut(), self.stack.first().and_then(|part| part.calls.first()))
        {
            *first = first.replace(&line(entry), &entry.function);
        }
        lines
    }
}

fn input_line(alike: &[InputValue]) -> String {
    let InputValue { name, receiver, value, at } = &alike[0];
    let times = if alike.len() > 1 { format!(", {} times", alike.len()) } else { String::new() };
    match receiver {
        Some(place) if name.starts_with("uninitialised") => format!("uninitialised {place} = {value}  ({at}{times})"),
        Some(place) => format!("{place} = {value}  (from {name}, {at}{times})"),
        None => format!("{name} = {value}  ({at}{times})"),
    }
}

/// The title and the indented lines, less the middle of a long list; nothing for an empty one.
fn section(title: &str, mut lines: Vec<String>) -> Vec<String> {
    if lines.len() > 2 * MAX_SHOWN + 1 {
        lines.splice(MAX_SHOWN..lines.len() - MAX_SHOWN, ["…".to_owned()]);
    }
    let title = (!lines.is_empty()).then(|| title.to_owned());
    title.into_iter().chain(lines.iter().map(|line| format!("  {line}"))).collect()
}

fn ends_of_stack(folds: &[Fold], program: &Program, quotes: &Quotes) -> (Vec<Repeat>, usize) {
    let middle = MAX_KEPT..folds.iter().map(|fold| fold.calls.len()).sum::<usize>().saturating_sub(MAX_KEPT);
    let mut is_kept = (0..).map(|index| !middle.contains(&index));
    let mut repeat = |fold: &Fold| {
        let kept = fold.calls.iter().zip(&mut is_kept).filter(|&(_, kept)| kept);
        let calls = kept.map(|(call, _)| Call {
            function: program.function(call.function).name.clone(),
            at: quotes.position(call.at),
        });
        Repeat { calls: calls.collect(), times: u64::try_from(fold.times).unwrap_or(u64::MAX) }
    };
    (folds.iter().map(&mut repeat).filter(|repeat| !repeat.calls.is_empty()).collect(), middle.len())
}

fn name_of(variable: VariableId, program: &Program) -> &str {
    program.variable(variable).name.as_deref().unwrap_or("temporary")
}

pub fn name_of_input(input: &ReadInput, program: &Program) -> String {
    match input.origin {
        Origin::Named { ref name, closing: Some(_) } => format!("{name}()"),
        Origin::Named { ref name, closing: None } => name.clone(),
        Origin::Uninitialised { variable: None, offset } => {
            format!("uninitialised memory at byte {offset} of its block")
        }
        Origin::Uninitialised { variable: Some(variable), offset } => match program.variable(variable).storage {
            Storage::Memory { scalar: None, .. } => {
                format!("uninitialised {} at byte {offset}", name_of(variable, program))
            }
            _ => format!("uninitialised {}", name_of(variable, program)),
        },
    }
}

fn describe(violation: &Violation, property: Property, program: &Program) -> String {
    match violation {
        Violation::Error { .. } => "the run reaches the error".into(),
        Violation::Undefined { fault, details: Some(details), .. } => format!("{fault}: {details}"),
        Violation::Undefined { fault, .. } => fault.to_string(),
        Violation::Leak { size, .. } => {
            let fate = if property == Property::MemoryCleanup { "is never freed" } else { "is lost" };
            format!("the block of {} that is allocated here {fate}", count(*size as usize, "byte"))
        }
        Violation::Overflow(overflow) => format!("{overflow} overflows a signed type of {} bits", overflow.ty.bits),
        Violation::Claim { .. } => "the annotation does not hold".into(),
        Violation::Blocked { .. } => "the assumption fails, so the run waits forever".into(),
        Violation::Cycle(Recurrence { function, is_entry, values, set, .. }) => {
            let name = &program.function(*function).name;
            let what =
                if *is_entry { format!("{name} is entered again") } else { format!("a loop of {name} comes round") };
            let values =
                values.iter().take(MAX_SHOWN).map(|(id, value)| format!("{} = {value}", name_of(*id, program)));
            let values = set.iter().flatten().cloned().chain(values).collect::<Vec<_>>().join(", ");
            let state = if set.is_some() { "in a set of states that it cannot leave" } else { "in the same state" };
            format!("{what} {state}, forever{}{values}", if values.is_empty() { "" } else { ": " })
        }
    }
}
