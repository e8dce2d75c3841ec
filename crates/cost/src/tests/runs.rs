//! Compares the bounds on a program with its runs in the interpreter.
//!
//! Code between `/*+` and `+*/` is run but not analysed. It may count the loops' rounds in `rounds`, and set
//! `wrapped` when the counter wraps around.

use super::expression::evaluate;
use crate::{Bounds, Problem, Resource, counter_named};
use chora_algebra::Random;
use chora_frontend::program_of;
use chora_program::interpreter::{Code, Ending, Machine, Number, Request, Source};
use chora_program::{Halt, Program};

const PRELUDE: &str = "void exit(int); void abort(void); unsigned long strlen(const char *);
    int __VERIFIER_nondet_int(void); void __VERIFIER_assume(int);\n";
const SIZES: [i128; 16] = [-5, -1, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 13, 16, 33, 100];
const RUN_STEPS: u64 = 60_000;

/// The counter `cost` is an `int`, unless the source starts by defining it.
fn program(source: &str) -> Program {
    let counter = if source.lines().next().is_some_and(|line| line.ends_with(" cost;")) { "" } else { "int cost;" };
    program_of(&format!("{PRELUDE}{counter}{source}"))
}

/// `None` stands for the counter `cost`.
fn resource_in(program: &Program, resource: Option<Resource>) -> Resource {
    resource.unwrap_or_else(|| Resource::Counter(counter_named(program, "cost").unwrap()))
}

pub fn problem(source: &str, resource: Option<Resource>) -> Problem {
    let program = program(source);
    Problem::new(&program, resource_in(&program, resource))
}

/// Fails if a run contradicts the bounds. Also returns how many runs ended.
pub fn checked(source: &str, resource: Option<Resource>) -> (Bounds, usize) {
    let problem = problem(source, resource);
    let (bounds, excludes_wrapping) = (problem.bounds(&mut |_| ()), problem.counter_may_wrap());
    let monitored = program(&source.replace("/*+", "").replace("+*/", ""));
    let (code, resource) = (Code::of(&monitored), resource_in(&monitored, resource));
    let (mut random, mut ended) = (Random::new(1), 0);
    let is_unsigned = source.contains("main(unsigned");
    for n in SIZES.into_iter().filter(|n| *n >= 0 || !is_unsigned).flat_map(|n| [n; 4]) {
        let inputs = [("n", n), ("m", *random.pick(&SIZES))];
        let Some(run) = run(&monitored, &code, resource, &inputs, &mut random) else { continue };
        let value = |text: &Option<String>| text.as_ref().map(|text| evaluate(text, &inputs));
        let is_covered = value(&bounds.condition) != Some(0.0);
        let is_below_upper = value(&bounds.upper).is_none_or(|upper| run.cost <= upper + 1e-6);
        let holds = if run.has_wrapped && excludes_wrapping {
            true
        } else if run.has_ended {
            is_covered && is_below_upper && value(&bounds.lower).is_none_or(|lower| lower <= run.cost + 1e-6)
        } else {
            // A counter may still fall, but the other costs only grow.
            !is_covered || !bounds.must_end.is_empty() || matches!(resource, Resource::Counter(_)) || is_below_upper
        };
        assert!(holds, "{resource:?}: {run:?} at {inputs:?}\n{source}\n{bounds:#?}");
        ended += usize::from(run.has_ended);
    }
    (bounds, ended)
}

#[derive(Debug)]
struct Run {
    cost: f64,
    /// Or else it was cut off.
    has_ended: bool,
    has_wrapped: bool,
}

/// `None` if the run aborts or is undefined.
fn run(
    program: &Program,
    code: &Code,
    resource: Resource,
    inputs: &[(&str, i128)],
    random: &mut Random,
) -> Option<Run> {
    let mut oracle = |request: &Request| {
        let is_asked = |input: &&(&str, i128)| matches!(request.source, Source::Named { name, .. } if name == input.0);
        Number::Int(inputs.iter().find(is_asked).map_or_else(|| random.between(-1, 2).into(), |input| input.1))
    };
    let mut machine = Machine::new(code);
    let has_ended = match machine.run(&mut oracle, &mut (), RUN_STEPS) {
        Ending::Returned(_) | Ending::Halted(Halt::Exit) => true,
        Ending::OutOfSteps => false,
        _ => return None,
    };
    let (state, counts) = (machine.state(), machine.state().counts());
    let global = |name| state.integer(counter_named(program, name).ok()?);
    let cost = match resource {
        Resource::Counter(id) => state.integer(id)? as f64,
        Resource::Calls => counts.calls as f64,
        Resource::Steps => counts.calls as f64 + global("rounds").expect("the program counts its rounds") as f64,
        Resource::Depth => counts.depth as f64,
    };
    Some(Run { cost, has_ended, has_wrapped: global("wrapped") == Some(1) })
}
