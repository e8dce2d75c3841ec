//! Builds a violation witness's automaton into the program, which then has only the runs that the witness describes.

use std::collections::{BTreeMap, BTreeSet};

use super::patches::{self, Patches, Point, Step};
use crate::witness::document::{Automaton, Event, Waypoint};
use chora_explore::{Input, Lasso};
use chora_frontend::{Position, Unit};
use chora_program::interpreter::Number;
use chora_program::{
    BlockId, Callee, Comparison, Expr, ExprKind, Location, Mark, Program, Scalar, Statement, StatementKind, Terminator,
    VariableId,
};

/// The most transitions that passing over those without a place may look at.
const MAX_EXPANSION: usize = 2_000_000;

pub struct Guided {
    pub program: Program,
    /// The static variable that holds the automaton's state.
    pub state: VariableId,
    pub accepting: BTreeSet<usize>,
    /// The inputs that the witness spells out.
    pub inputs: Lasso,
    /// Whether no run that the witness describes is lost.
    pub has_all_runs: bool,
}

/// A point at which a waypoint's event occurs.
#[derive(Clone)]
struct Occurrence {
    point: Point,
    /// Gives `\result` its value.
    preparation: Option<Step>,
    constraint: Option<Expr>,
    /// The input that the constraint fixes.
    input: Option<Number>,
}

/// Where a waypoint's event may be, by the lines that can name it.
type Statements = BTreeMap<u32, Vec<(Point, Statement)>>;
/// The transitions from one state that can happen at one point, each with the state that it leads to.
type Choices<'a> = Vec<(&'a Occurrence, Option<usize>)>;

/// Transitions that are not `wanted`, or have no place in the program, are taken for granted.
pub fn guide(unit: &Unit, automaton: &Automaton, wanted: fn(&Event) -> bool) -> Result<Guided, String> {
    let (mut unit, mut occurrences) = (unit.clone(), BTreeMap::new());
    let statements = by_line(&unit.program);
    let mut leaving = BTreeMap::<usize, Vec<_>>::new();
    for transition in &automaton.transitions {
        let waypoint = &transition.waypoint;
        if !occurrences.contains_key(waypoint) {
            let found = if wanted(&waypoint.event) { find(&mut unit, &statements, waypoint) } else { Ok(vec![]) };
            // We do not follow the branches of `?:` and `switch`.
            let may_skip = automaton.is_loose || matches!(waypoint.event, Event::Branch(_) | Event::Other);
            occurrences.insert(waypoint, found.or_else(|cause| if may_skip { Ok(vec![]) } else { Err(cause) })?);
        }
        leaving.entry(transition.from).or_default().push(transition);
    }

    let mut program = unit.program;
    let state = patches::new_register(&mut program, Scalar::INT, None);
    let (mut accepting, mut has_all_runs, mut budget) = (BTreeSet::new(), true, MAX_EXPANSION);
    let (mut cases, mut first_steps) = (BTreeMap::<Point, BTreeMap<usize, Choices>>::new(), BTreeMap::new());
    let (mut reached, mut pending) = (BTreeSet::from([0]), vec![0]);
    while let Some(from) = pending.pop() {
        let (mut passed, mut ahead) = (BTreeSet::from([from]), vec![from]);
        while let Some(node) = ahead.pop() {
            accepting.extend(automaton.accepting.contains(&node).then_some(from));
            for transition in leaving.get(&node).into_iter().flatten() {
                budget = budget
                    .checked_sub(1)
                    .ok_or(format!("the automaton expands to over {MAX_EXPANSION} transitions"))?;
                let found = &occurrences[&transition.waypoint];
                if found.is_empty() {
                    ahead.extend(transition.to.filter(|to| passed.insert(*to)));
                    continue;
                }
                // The event might have come before the ones that were passed over.
                has_all_runs &= node == from;
                pending.extend(transition.to.filter(|to| reached.insert(*to)));
                transition.to.into_iter().for_each(|to| _ = first_steps.entry(from).or_insert((to, found[0].input)));
                for occurrence in found {
                    cases
                        .entry(occurrence.point)
                        .or_default()
                        .entry(from)
                        .or_default()
                        .push((occurrence, transition.to));
                }
            }
        }
    }
    let mut patches = Patches::default();
    for (point, cases) in cases {
        patches.add(point, dispatch(state, &cases.into_iter().collect::<Vec<_>>()));
    }
    patches.apply(&mut program);
    Ok(Guided { program, state, accepting, inputs: spelled_out(&first_steps), has_all_runs })
}

fn by_line(program: &Program) -> Statements {
    let mut statements = Statements::new();
    for (point, statement) in patches::statements(program).filter(|(_, s)| s.within.file == 0) {
        let lines = match closing(statement) {
            Some(closing) => BTreeSet::from([statement.within.line, statement.at.line, closing.line]),
            None => statement.mark().map(|_| statement.within.line).into_iter().collect(),
        };
        lines.into_iter().for_each(|line| statements.entry(line).or_default().push((point, statement.clone())));
    }
    statements
}

fn closing(statement: &Statement) -> Option<Location> {
    match statement.kind {
        StatementKind::Input { closing, .. } => closing,
        StatementKind::Call { closing, .. } => Some(closing),
        _ => None,
    }
}

fn find(unit: &mut Unit, statements: &Statements, waypoint: &Waypoint) -> Result<Vec<Occurrence>, String> {
    let Waypoint { event, site, constraint } = waypoint;
    let mark = match event {
        Event::BeforeStatement => Some(Mark::Start),
        Event::AfterStatement => Some(Mark::End),
        Event::Branch(outcome) => Some(if *outcome { Mark::Taken } else { Mark::NotTaken }),
        Event::Call | Event::Return { .. } | Event::Other => None,
    };
    let place = |statement: &Statement| match event {
        Event::Call | Event::Return { .. } => closing(statement),
        _ => (mark.is_some() && statement.mark() == mark).then_some(statement.within),
    };
    let mut found: Vec<_> =
        statements.get(&site.line).into_iter().flatten().filter(|(_, s)| place(s).is_some()).collect();
    if let Event::Return { callee: Some(name) } = event {
        found.retain(|(_, statement)| callee_of(&unit.program, statement) == Some(name));
    } else {
        let at = site.pick(found.iter().filter_map(|(_, statement)| place(statement)));
        found.retain(|(_, statement)| place(statement) == at);
    }
    if found.is_empty() {
        return Err(format!("the waypoint at line {} points at nothing of its type that a run can reach", site.line));
    }
    let occurrence = |(before, statement): &(Point, Statement)| {
        let point = if *event == Event::Call { *before } else { before.after() };
        let Some(text) = constraint else {
            return Ok(Occurrence { point, preparation: None, constraint: None, input: None });
        };
        let result = statement.target().and_then(|target| patches::read(&unit.program, target, statement.at));
        let position = match (&result, event) {
            (Some(result), Event::Return { .. }) => Position::Call { at: statement.at, result: result.ty },
            _ => Position::Before(statement.at),
        };
        let unreadable = |cause: &str| format!("the constraint at line {} cannot be read: {cause}", site.line);
        let clause = unit.expression(position, text).map_err(|error| unreadable(&error.cause))?;
        if !clause.old.is_empty() {
            return Err(unreadable("it mentions earlier values"));
        }
        let is_input = matches!(statement.kind, StatementKind::Input { .. });
        Ok(Occurrence {
            point,
            input: is_input.then(|| compared_constant(&clause.expression).unwrap_or(Number::ZERO)),
            preparation: clause.result.zip(result).map(|(register, value)| Step::set(register, value)),
            constraint: Some(patches::truth(clause.expression)),
        })
    };
    found.into_iter().map(occurrence).collect()
}

fn callee_of<'a>(program: &'a Program, statement: &'a Statement) -> Option<&'a String> {
    match &statement.kind {
        StatementKind::Input { source, .. } => Some(source),
        StatementKind::Call { callee: Callee::Direct(callee), .. } => Some(&program.function(*callee).name),
        _ => None,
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

/// The inputs along the first transition of each state.
fn spelled_out(first_steps: &BTreeMap<usize, (usize, Option<Number>)>) -> Lasso {
    let (mut stem, mut inputs_before, mut state) = (Vec::new(), BTreeMap::new(), 0);
    while let Some((next, input)) = first_steps.get(&state) {
        if let Some(start) = inputs_before.insert(state, stem.len()) {
            return Lasso { cycle: stem.split_off(start), stem };
        }
        stem.extend(input.map(Input::Given));
        state = *next;
    }
    Lasso { stem, cycle: vec![] }
}

fn state_is(state: VariableId, comparison: Comparison, number: usize) -> Expr {
    let current = Expr { kind: ExprKind::Read(state), ty: Scalar::INT, at: Location::default() };
    patches::compare(comparison, current, ExprKind::Int(number as i128))
}

/// A binary search for the current state, and then its transitions in turn.
fn dispatch(state: VariableId, cases: &[(usize, Choices)]) -> Vec<Step> {
    let [(from, transitions)] = cases else {
        let (lower, upper) = cases.split_at(cases.len() / 2);
        return vec![Step::If(
            state_is(state, Comparison::Less, upper[0].0),
            dispatch(state, lower),
            dispatch(state, upper),
        )];
    };
    let otherwise = transitions.iter().any(|(_, to)| to.is_some()).then(Step::stop);
    let attempts = transitions.iter().rev().fold(Vec::from_iter(otherwise), |otherwise, (occurrence, to)| {
        let number = |to: usize| Expr { kind: ExprKind::Int(to as i128), ty: Scalar::INT, at: Location::default() };
        let taken = vec![to.map_or_else(Step::stop, |to| Step::set(state, number(to)))];
        let Some(constraint) = occurrence.constraint.clone() else { return taken };
        occurrence.preparation.clone().into_iter().chain([Step::If(constraint, taken, otherwise)]).collect()
    });
    vec![Step::If(state_is(state, Comparison::Equal, *from), attempts, vec![])]
}

impl Guided {
    /// Makes an error before an accepting state a harmless end, so that a search passes it by.
    pub fn ignore_early_errors(&mut self) {
        let cases: Vec<_> =
            self.accepting.iter().map(|number| state_is(self.state, Comparison::Equal, *number)).collect();
        let mut patches = Patches::default();
        for function in self.program.function_ids() {
            for (block, contents) in (0..).map(BlockId).zip(&self.program.function(function).blocks) {
                if let Terminator::Error { .. } = contents.terminator {
                    let fail =
                        |case: &Expr| Step::If(case.clone(), vec![Step::End(contents.terminator.clone())], vec![]);
                    let point = Point { function, block, index: contents.statements.len(), belongs_to_next: true };
                    patches.add(point, cases.iter().map(fail).chain([Step::stop()]));
                }
            }
        }
        patches.apply(&mut self.program);
    }
}
