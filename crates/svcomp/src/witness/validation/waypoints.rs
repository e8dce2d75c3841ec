//! Finds the points of the program at which a waypoint's event occurs, and reads its constraint there.

use std::collections::{BTreeMap, BTreeSet};

use super::claims::read_incoming;
use crate::witness::document::{Event, Site, Waypoint};
use chora_frontend::{Position, Unit};
use chora_program::edit::{self, Patch, Point};
use chora_program::interpreter::Number;
use chora_program::{
    Callee, Comparison, Expr, ExprKind, Function, FunctionId, Location, Mark, Program, Scalar, Statement,
    StatementKind, Terminator,
};

pub struct Occurrence {
    /// Whether the operation only returns an intermediate value, as that after a tail call does.
    pub hands_on: bool,
    pub point: Point,
    /// Orders the events that share a point: the declarations of globals, by their line.
    pub rank: u32,
    /// Gives `\result` its value.
    pub preparation: Option<Patch>,
    pub constraint: Option<Expr>,
    /// The input that the constraint fixes.
    pub input: Option<Number>,
}

/// A point at which an event may occur.
#[derive(Clone, Copy)]
struct Candidate<'p> {
    point: Point,
    at: Location,
    /// Where a constraint takes its names from.
    scope: Position,
    operation: Operation<'p>,
}

#[derive(Clone, Copy)]
enum Operation<'p> {
    Statement(&'p Statement),
    Terminator(&'p Terminator),
    LoopHead,
    GlobalDeclaration,
}

pub struct Finder<'p> {
    program: &'p Program,
    error_function: &'p str,
    /// See [`Automaton::goes_by_lines`](crate::witness::document::Automaton::goes_by_lines).
    goes_by_lines: bool,
    /// The point before each operation, under every line that holds a part of it, and under [`Site::NO_LINE`].
    by_line: BTreeMap<u32, Vec<Candidate<'p>>>,
}

impl<'p> Finder<'p> {
    pub fn new(program: &'p Program, error_function: &'p str, goes_by_lines: bool) -> Self {
        let mut finder = Self { program, error_function, goes_by_lines, by_line: BTreeMap::new() };
        for function in program.function_ids() {
            for (point, statement) in edit::statements(program, function) {
                let mut places = places_in(statement.expressions());
                places.extend([statement.within, statement.at].into_iter().chain(closing(statement)));
                finder.add(point, statement.at, places, Operation::Statement(statement));
            }
            for (point, terminator) in edit::terminators(program, function) {
                let mut places = places_in(terminator.expression());
                match *terminator {
                    Terminator::Error { at, within } => places.extend([at, within]),
                    Terminator::Return { at, .. } => places.push(at),
                    _ => {}
                }
                if let Some(&at) = places.first() {
                    finder.add(point, at, places, Operation::Terminator(terminator));
                }
            }
            for source in &program.function(function).loops {
                finder.add(Point::start_of(function, source.head), source.at, vec![source.at], Operation::LoopHead);
            }
        }
        let globals = program.variables.iter().filter(|variable| variable.frame.is_none() && variable.name.is_some());
        for at in globals.map(|variable| variable.declared).filter(|at| at.file == 0) {
            let (scope, operation) = (Position::Contract(program.entry), Operation::GlobalDeclaration);
            let candidates = edit::before_entry(program).map(|point| Candidate { point, at, scope, operation });
            finder.by_line.entry(at.line).or_default().extend(candidates);
        }
        finder
    }

    fn add(&mut self, point: Point, at: Location, places: Vec<Location>, operation: Operation<'p>) {
        // The start function initialises the globals, whose declarations are events of their own.
        let is_named = |place: &&Location| place.file == 0 && point.function != self.program.start;
        let lines: BTreeSet<_> =
            places.iter().filter(is_named).map(|place| place.line).chain([Site::NO_LINE]).collect();
        for line in lines {
            self.by_line.entry(line).or_default().push(Candidate { point, at, scope: Position::Before(at), operation });
        }
    }

    /// Its occurrences, or why it has no place. An outcome that no run can take has a place, and no occurrence.
    /// `unit` gets the registers that the constraint needs.
    pub fn find(&self, unit: &mut Unit, waypoint: &Waypoint) -> Result<Vec<Occurrence>, String> {
        let Waypoint { event, site, constraint } = waypoint;
        let in_function = |event: &Event| {
            let mut candidates = self.candidates(event, site);
            candidates.retain(|found| site.function.as_ref().is_none_or(|name| self.function_of(found).name == *name));
            candidates
        };
        let mut candidates = in_function(event);
        if !self.goes_by_lines {
            let opposites = match *event {
                Event::Branch(outcome) => in_function(&Event::Branch(!outcome)),
                Event::Matched(outcome) => in_function(&Event::Matched(!outcome)),
                _ => vec![],
            };
            let meant = site.pick(candidates.iter().chain(&opposites).map(|candidate| candidate.at));
            candidates.retain(|candidate| Some(candidate.at) == meant);
            if meant.is_some() && candidates.is_empty() {
                return Ok(vec![]);
            }
        }
        let place = if site.line == Site::NO_LINE { "without a line".into() } else { format!("at line {}", site.line) };
        let mut obstacle = format!("the waypoint {place} points at nothing of its type that we can follow");
        let mut occurrences = Vec::new();
        for candidate in candidates {
            match self.occurrence(unit, event, candidate, constraint.as_deref()) {
                Ok(occurrence) => occurrences.push(occurrence),
                // Of several statements on a line, the constraint is meant for one where its names are in scope.
                Err(cause) => obstacle = format!("the constraint {place} cannot be read: {cause}"),
            }
        }
        if occurrences.is_empty() { Err(obstacle) } else { Ok(occurrences) }
    }

    fn function_of(&self, candidate: &Candidate) -> &Function {
        let is_start = candidate.point.function == self.program.start;
        self.program.function(if is_start { self.program.entry } else { candidate.point.function })
    }

    fn on_line(&self, line: u32) -> impl Iterator<Item = Candidate<'p>> {
        self.by_line.get(&line).into_iter().flatten().copied()
    }

    fn candidates(&self, event: &Event, site: &Site) -> Vec<Candidate<'p>> {
        let or_else = |found: Vec<_>, others: &dyn Fn() -> Vec<_>| if found.is_empty() { others() } else { found };
        let operations = || self.on_line(site.line).collect();
        match event {
            Event::BeforeStatement => self.marks(site, |mark| mark == Mark::Start),
            // A line without such a statement, such as that of a `return`, changes no variable.
            Event::AfterStatement => or_else(self.marks(site, |mark| mark == Mark::End), &operations),
            // Where a `?:` is a branch of an automaton, so is each operand of `&&` and `||`: see `operands`.
            Event::Branch(outcome) => self.marks(site, |mark| {
                mark == if *outcome { Mark::Taken } else { Mark::NotTaken }
                    || mark == Mark::Chosen(*outcome) && !self.goes_by_lines
            }),
            Event::Case(_) => self.marks(site, |mark| matches!(mark, Mark::Switch(_))),
            Event::Matched(outcome) => self.marks(site, |mark| mark == Mark::Matched(*outcome)),
            Event::Operation => operations(),
            Event::Call { callee } => or_else(self.calls(site.line, callee.as_deref()), &|| {
                let is_at_definition = |id| site.is_on_line_of(self.program.function(id).at);
                match callee.as_deref() {
                    Some(name) if self.program.function_named(name).is_some_and(is_at_definition) => {
                        self.calls(Site::NO_LINE, Some(name))
                    }
                    _ => vec![],
                }
            }),
            Event::Return { callee } => {
                let calls = self.calls(site.line, callee.as_deref()).into_iter();
                let returning = calls.filter(|call| matches!(call.operation, Operation::Statement(_)));
                returning.map(|call| Candidate { point: call.point.after(), ..call }).collect()
            }
            Event::Entry { function } => self.entry(function).into_iter().collect(),
            // Some tools give the line of the `return`, and others that of the call.
            Event::Exit { function } => or_else(self.returns(site.line, function), &|| {
                let is_at_call = !self.calls(site.line, Some(function)).is_empty();
                if is_at_call { self.returns(Site::NO_LINE, function) } else { vec![] }
            }),
            Event::LoopHead => self.program.function_ids().flat_map(|function| self.loop_heads(function)).collect(),
            Event::Any => vec![],
        }
    }

    fn marks(&self, site: &Site, is_meant: impl Fn(Mark) -> bool) -> Vec<Candidate<'p>> {
        let marked = |candidate: Candidate<'p>| match candidate.operation {
            Operation::Statement(statement) if statement.mark().is_some_and(&is_meant) => {
                Some(Candidate { point: candidate.point.after(), at: statement.within, ..candidate })
            }
            _ => None,
        };
        self.on_line(site.line).filter_map(marked).collect()
    }

    /// The calls of the callee, or of any function, each at its closing parenthesis.
    fn calls(&self, line: u32, callee: Option<&str>) -> Vec<Candidate<'p>> {
        let call = |candidate: Candidate<'p>| match candidate.operation {
            Operation::Statement(statement) if callee.is_none() || callee == callee_of(self.program, statement) => {
                Some(Candidate { at: closing(statement)?, ..candidate })
            }
            Operation::Terminator(Terminator::Error { .. }) if callee == Some(self.error_function) => Some(candidate),
            _ => None,
        };
        self.on_line(line).filter_map(call).collect()
    }

    fn entry(&self, name: &str) -> Option<Candidate<'p>> {
        let id = self.program.function_named(name).filter(|id| self.program.function(*id).has_body())?;
        let (point, function) = (Point::start_of(id, Function::ENTRY), self.program.function(id));
        let operation = Operation::Terminator(&function.block(Function::ENTRY).terminator);
        Some(Candidate { point, at: function.at, scope: Position::Contract(id), operation })
    }

    fn returns(&self, line: u32, function: &str) -> Vec<Candidate<'p>> {
        let leaves = |candidate: &Candidate| {
            matches!(candidate.operation, Operation::Terminator(Terminator::Return { .. }))
                && self.program.function(candidate.point.function).name == function
        };
        self.on_line(line).filter(leaves).collect()
    }

    /// These come just after the heads as operations of their lines, so that one edge can name both.
    fn loop_heads(&self, function: FunctionId) -> Vec<Candidate<'p>> {
        let heads = self.program.function(function).loops.iter().map(|source| Candidate {
            point: Point::before_first(function, source.head),
            at: source.at,
            scope: Position::LoopHead(source.at),
            operation: Operation::LoopHead,
        });
        heads.collect()
    }

    fn occurrence(
        &self,
        unit: &mut Unit,
        event: &Event,
        Candidate { point, at, mut scope, operation }: Candidate,
        constraint: Option<&str>,
    ) -> Result<Occurrence, String> {
        let rank = if let Operation::GlobalDeclaration = operation { at.line } else { u32::MAX };
        let hands_on = matches!(operation, Operation::Terminator(Terminator::Return { value: Some(value), .. })
if matches!(value.kind, ExprKind::Read(result) if self.program.variable(result).name.is_none()));
        let mut occurrence = Occurrence { hands_on, point, rank, preparation: None, constraint: None, input: None };
        if let (&Event::Case(value), Operation::Statement(statement)) = (event, operation)
            && let Some(Mark::Switch(register)) = statement.mark()
            && let Some(tested @ Expr { ty: Scalar::Int(ty), .. }) = edit::read(self.program, register)
        {
            let value = edit::integer(ty.wrap(value), Scalar::Int(ty));
            occurrence.constraint = Some(edit::compare(Comparison::Equal, tested, value));
        }
        let Some(text) = constraint else { return Ok(occurrence) };
        let (mut result, mut is_input) = (None, false);
        if let (Event::Return { .. }, Operation::Statement(call)) = (event, operation) {
            result = call.target().and_then(|target| edit::read(self.program, target));
            scope = result.as_ref().map_or(scope, |result| Position::Call { at: call.at, result: result.ty });
            is_input = matches!(call.kind, StatementKind::Input { .. });
        }
        let mut clause = unit.expression(scope, text).map_err(|error| error.cause)?;
        if !clause.old.is_empty() || clause.result.is_some() && result.is_none() {
            return Err("it mentions an earlier value, or a result where there is none".to_owned());
        }
        if is_of_another_frame(&unit.program, &clause.expression, point.function) {
            return Err("it mentions a variable of another function".to_owned());
        }
        if let Event::Entry { .. } = event {
            read_incoming(self.program.function(point.function), &mut clause.expression);
        }
        occurrence.input = is_input.then(|| compared_constant(&clause.expression).unwrap_or(Number::ZERO));
        occurrence.preparation = clause.result.zip(result).map(|(register, value)| Patch::set(register, value));
        occurrence.constraint = Some(edit::truth(clause.expression));
        Ok(occurrence)
    }
}

fn places_in<'a>(expressions: impl IntoIterator<Item = &'a Expr>) -> Vec<Location> {
    let mut places = Vec::new();
    expressions.into_iter().for_each(|expression| expression.walk(&mut |part| places.push(part.at)));
    places
}

fn closing(statement: &Statement) -> Option<Location> {
    match statement.kind {
        StatementKind::Input { closing, .. } => closing,
        StatementKind::Call { closing, .. } => Some(closing),
        _ => None,
    }
}

fn callee_of<'a>(program: &'a Program, statement: &'a Statement) -> Option<&'a str> {
    match &statement.kind {
        StatementKind::Input { source, .. } => Some(source),
        StatementKind::Call { callee: Callee::Direct(callee), .. } => Some(&program.function(*callee).name),
        _ => None,
    }
}

fn is_of_another_frame(program: &Program, expression: &Expr, function: FunctionId) -> bool {
    match expression.kind {
        ExprKind::Read(variable) | ExprKind::AddressOf(variable) => {
            program.variable(variable).frame.is_some_and(|frame| frame != function)
        }
        _ => expression.operands().into_iter().any(|operand| is_of_another_frame(program, operand, function)),
    }
}

fn compared_constant(constraint: &Expr) -> Option<Number> {
    let ExprKind::Compare(..) = constraint.kind else { return None };
    constraint.operands().into_iter().find_map(|side| match side.kind {
        ExprKind::Int(value) => Some(Number::Int(value)),
        ExprKind::Float(value) => Some(Number::Float(value)),
        _ => None,
    })
}
