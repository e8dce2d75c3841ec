//! Why a TRUE may mean less than it seems to.

use crate::counterexample::name_of_input;
use crate::input::Input;
use crate::quotes::Quotes;
use chora_engine::Outcome;
use chora_explore::FaultyRun;
use chora_program::{Program, Property};

/// A warning shows this many inputs, or places.
const MAX_SHOWN: usize = 10;

/// Each follows "Warning:".
pub fn about_true(input: &Input, property: Property, outcome: &Outcome, quotes: &Quotes) -> Vec<String> {
    let undefined = &outcome.undefined;
    let mut warnings: Vec<_> = undefined.runs.iter().map(|run| left_out(run, input.program(), quotes)).collect();
    if !undefined.unreached.is_empty() {
        let mut places: Vec<_> = undefined.unreached.iter().map(|at| quotes.position(*at).to_string()).collect();
        places.dedup();
        let what = match property {
            Property::NoOverflow => "operation",
            Property::UnreachCall | Property::Termination => "assertion",
            Property::MemorySafety | Property::MemoryCleanup | Property::Checks(_) => "check",
        };
        let plural = if places.len() > 1 { "s" } else { "" };
        warnings.push(format!(
            "no run without undefined behaviour was seen to reach the {what}{plural} at {}",
            listed(places.into_iter())
        ));
    }
    if outcome.assertions.is_empty() {
        warnings.extend(nothing_to_check(input, property));
    }
    warnings
}

fn left_out(run: &FaultyRun, program: &Program, quotes: &Quotes) -> String {
    let operation = run.overflow().map(|overflow| format!(" in {overflow}")).unwrap_or_default();
    let inputs = run.inputs().iter().map(|input| format!("{} = {}", name_of_input(input, program), input.value));
    let inputs =
        if run.inputs().is_empty() { "reads no input".to_owned() } else { format!("reads {}", listed(inputs)) };
    let (at, fault) = (quotes.position(run.at()), run.fault());
    format!("{at}: a run that {inputs} meets {fault}{operation}; the verdict does not cover such runs")
}

fn listed(items: impl ExactSizeIterator<Item = String>) -> String {
    let rest = items.len().saturating_sub(MAX_SHOWN);
    let shown = items.take(MAX_SHOWN).collect::<Vec<_>>().join(", ");
    if rest == 0 { shown } else { format!("{shown} and {rest} more") }
}

/// The warning for a program in which the property cannot be violated anywhere.
fn nothing_to_check(input: &Input, property: Property) -> Option<String> {
    let absent = match (property, &input.options.error_function) {
        (Property::UnreachCall, Some(function)) => format!("no call of {function}"),
        (Property::UnreachCall, None) => "no assert and no call of reach_error".to_owned(),
        (Property::NoOverflow, _) => "no signed operation that could overflow".to_owned(),
        (Property::MemorySafety | Property::Checks(_), _) => "no access or allocation that could fail".to_owned(),
        (Property::MemoryCleanup, _) => "no allocation".to_owned(),
        (Property::Termination, _) => return None,
    };
    Some(format!("nothing to check: {} leads to {absent}", input.options.entry))
}
