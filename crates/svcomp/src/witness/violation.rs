//! The route of a violation witness, from a counterexample: the result of every nondet call, in order.

use super::document::{Event, Route, Site, Waypoint};
use chora_explore::{Counterexample, Origin, ReadInput, Recurrence, Violation};
use chora_frontend::Unit;
use chora_program::interpreter::Number;
use chora_program::{Expr, Function, Location, Program, Scalar, Terminator};

pub fn route(unit: &Unit, run: &Counterexample) -> Route {
    let program = &unit.program;
    let waypoints =
        |inputs: &[ReadInput]| inputs.iter().filter_map(|input| waypoint(program, input)).collect::<Vec<_>>();
    let Violation::Cycle(recurrence) = run.violation() else {
        return Route { stem: waypoints(run.inputs()), target: Some(target(unit, run)), ..Route::default() };
    };
    let (stem, cycle) = run.inputs().split_at(recurrence.stem_inputs);
    let mut route = Route { stem: waypoints(stem), cycle: waypoints(cycle), ..Route::default() };
    if route.cycle.is_empty() {
        route.cycle.push(repeated_step(program, run, recurrence));
    }
    route
}

fn waypoint(program: &Program, input: &ReadInput) -> Option<Waypoint> {
    let Origin::Named { name, closing: Some(closing) } = &input.origin else { return None };
    let test = match (input.value, input.ty) {
        (Number::Int(1..), Scalar::Pointer) => "!= 0".to_owned(),
        (Number::Float(value), _) if value.is_nan() => "!= \\result".to_owned(),
        (Number::Float(f64::INFINITY), _) => format!("> {:e}", f64::MAX),
        (Number::Float(f64::NEG_INFINITY), _) => format!("< {:e}", f64::MIN),
        (value, _) => format!("== {}", literal(value)),
    };
    Some(Waypoint {
        event: Event::Return { callee: Some(name.clone()) },
        site: Site::of(*closing, &program.function(input.function).name)?,
        constraint: Some(format!("\\result {test}")),
    })
}

/// A constant expression of GNU C.
pub fn literal(number: Number) -> String {
    match number {
        Number::Int(value) if value == i64::MIN.into() => format!("({}LL - 1)", value + 1),
        Number::Int(value) if value > i64::MAX.into() => format!("{value}ULL"),
        Number::Int(value) => value.to_string(),
        Number::Float(value) if value.is_nan() => "__builtin_nan(\"\")".to_owned(),
        Number::Float(value) if value.is_infinite() => format!("{:?} * __builtin_inf()", value.signum()),
        Number::Float(value) => format!("{value:?}"),
    }
}

/// Something that each round of a cycle without inputs does. A recursion is named by the statement that holds its
/// call, since some validators throw on `function_enter`.
fn repeated_step(program: &Program, run: &Counterexample, recurrence: &Recurrence) -> Waypoint {
    let function = program.function(recurrence.function);
    let innermost = run.stack().last().and_then(|fold| fold.calls.last()).filter(|_| recurrence.is_entry);
    let (event, (function, at)) = match innermost.and_then(|call| statement_at(program, call.at)) {
        Some(statement) => (Event::BeforeStatement, statement),
        None if function.loops.iter().any(|source| source.at == recurrence.at) => {
            (Event::Branch(true), (function, recurrence.at))
        }
        None => (Event::BeforeStatement, (function, recurrence.at)),
    };
    let constraint = (event == Event::BeforeStatement).then(|| "1".to_owned());
    Waypoint { event, site: Site::of(at, &function.name).unwrap_or_else(|| line_of(at)), constraint }
}

/// The full expression in which the violation happens, or else its statement.
fn target(unit: &Unit, run: &Counterexample) -> Site {
    let at = place_in_input(run);
    let statement = statement_at(&unit.program, at);
    let start = unit.full_expression_around(at).or(statement.map(|(_, start)| start)).filter(|start| start.file == 0);
    let start_of_run = unit.program.function(unit.program.start);
    let function = statement.map(|(function, _)| function).filter(|function| function.name != start_of_run.name);
    let site = |start: Location| Site {
        column: Some(start.column),
        function: function.map(|f| f.name.clone()),
        ..line_of(start)
    };
    start.map_or_else(|| line_of(at), site)
}

/// Where the violation is. A witness cannot name a header, so there it is the last call that the input makes.
pub fn place_in_input(run: &Counterexample) -> Location {
    let calls = run.stack().iter().flat_map(|fold| &fold.calls).map(|call| call.at);
    let at = run.violation().at();
    calls.chain([at]).rfind(|place| place.file == 0).unwrap_or(at)
}

/// The start of the C statement that holds the construct at `at`, and its function.
pub fn statement_at(program: &Program, at: Location) -> Option<(&Function, Location)> {
    program.functions.iter().find_map(|function| Some((function, statement_around(function, at)?)))
}

fn line_of(at: Location) -> Site {
    Site { line: at.line.max(1), ..Site::default() }
}

/// `None` also for the condition of a branch, whose start the program does not record.
fn statement_around(function: &Function, at: Location) -> Option<Location> {
    let holds = |expression: &Expr| {
        let mut found = false;
        expression.walk(&mut |part| found |= part.at == at);
        found
    };
    let statement = function.statements().find(|s| s.at == at || s.expressions().into_iter().any(holds));
    let mut ends = function.blocks.iter().filter_map(|block| match &block.terminator {
        Terminator::Error { at: error, within } if *error == at => Some(*within),
        Terminator::Return { value: Some(value), at } if holds(value) => Some(*at),
        _ => None,
    });
    ends.next().or(statement.map(|statement| statement.within))
}
