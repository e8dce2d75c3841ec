//! Rewrites a program so that its cost is the value of one global when the entry function returns.

use std::collections::BTreeSet;

use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;

use super::Resource;
use chora_program::edit::{self, Patch, Patches, Point};
use chora_program::{
    BinaryOp, BlockId, CallGraph, Callee, Expr, ExprKind, Function, FunctionId, Halt, IntType, Location, Mark, Nature,
    Program, Scalar, Scope, Statement, StatementKind, Storage, Terminator, Variable, VariableId,
};
use chora_summary::names::name_copied_parameters;

const GHOST: Scalar = Scalar::Int(IntType { bits: 64, signed: true });

/// The variable that `name` means as a counter: a static integer, or one of the entry function's own.
pub fn counter_named(program: &Program, name: &str) -> Result<VariableId, String> {
    let entry = program.function(program.entry);
    let has_one_frame = !CallGraph::of(program).is_recursive(program.entry);
    let is_eligible = |id: &VariableId| {
        let variable = program.variable(*id);
        let is_own = variable.frame == Some(program.entry) && has_one_frame && !entry.parameters.contains(id);
        integer_type(variable).is_some() && variable.name.is_some() && (variable.frame.is_none() || is_own)
    };
    let eligible: Vec<_> = (0..program.variables.len()).map(VariableId::new).filter(is_eligible).collect();
    let name_of = |id: &VariableId| program.variable(*id).name.as_deref().unwrap_or_default();
    match eligible.iter().filter(|id| name_of(id) == name).collect::<Vec<_>>()[..] {
        [only] => Ok(*only),
        [] => {
            let names: Vec<_> = eligible.iter().map(name_of).collect::<BTreeSet<_>>().into_iter().collect();
            let choice = if names.is_empty() { "there is none".to_owned() } else { names.join(", ") };
            Err(format!("`{name}` is no integer variable that {} can count with ({choice})", entry.name))
        }
        _ => Err(format!("several variables are called `{name}`")),
    }
}

/// Lets the integer globals without an initialiser start arbitrary, and returns them. That suits an entry other
/// than `main`, for which code elsewhere will have set them.
pub fn free_globals(program: &mut Program, resource: Resource) -> Vec<VariableId> {
    let start = program.function(program.start);
    let initialised = start.statements().filter_map(|statement| match &statement.kind {
        StatementKind::Store { address: Expr { kind: ExprKind::AddressOf(variable), .. }, .. } => Some(*variable),
        _ => statement.target(),
    });
    let initialised: BTreeSet<_> = initialised.collect();
    let mut freed = BTreeSet::new();
    for expression in program.functions.iter().flat_map(Function::expressions) {
        expression.walk(&mut |part| {
            if let ExprKind::AddressOf(id) | ExprKind::Read(id) = part.kind
                && let variable @ Variable { scope: Scope::File, frame: None, .. } = program.variable(id)
                && integer_type(variable).is_some()
                && !program.types.qualifiers(variable.ty).is_const
                && !initialised.contains(&id)
                && resource != Resource::Counter(id)
            {
                freed.insert(id);
            }
        });
    }
    let inputs: Vec<_> = freed.iter().filter_map(|id| edit::havoc(program, *id, program.start)).flatten().collect();
    let mut patches = Patches::default();
    patches.add(Point::start_of(program.start, Function::ENTRY), inputs.into_iter().map(Patch::Run));
    patches.apply(program);
    freed.into_iter().collect()
}

/// A program whose cost is the final value of a global. It is only good for building a model: see [`count_exactly`].
pub struct Instrumented {
    pub program: Program,
    /// Depth has none.
    pub counter: Option<VariableId>,
    /// Whether the original may wrap a value around to store it in the counter, which this program never does.
    pub counter_may_wrap: bool,
}

pub fn instrument(original: &Program, resource: Resource) -> Instrumented {
    let (mut program, mut counter_may_wrap) = (original.clone(), false);
    call_out_through_pointers(&mut program);
    let counter = match resource {
        Resource::Counter(counter) => {
            make_global(&mut program, counter);
            counter_may_wrap = count_exactly(&mut program, counter);
            Some(counter)
        }
        Resource::Calls | Resource::Steps => Some(count_with_ghost(&mut program, resource == Resource::Steps)),
        Resource::Depth => None,
    };
    if let Some(counter) = counter {
        restore_after_external_calls(&mut program, counter);
    }
    return_on_exit(&mut program);
    name_copied_parameters(&mut program);
    Instrumented { program, counter, counter_may_wrap }
}

/// The entry function also assigns it to itself, so that it is always among that function's outputs.
pub fn make_global(program: &mut Program, counter: VariableId) -> VariableId {
    let (entry, mut patches) = (program.entry, Patches::default());
    let touch = edit::assign(program, counter, read(program, counter));
    patches.add(Point::start_of(entry, Function::ENTRY), [Patch::Run(touch)]);
    if program.variables[counter.index()].frame.take().is_some() {
        program.functions[entry.index()].locals.retain(|local| *local != counter);
    }
    patches.apply(program);
    counter
}

/// Makes the sums, products and conversions that are stored in the counter exact, and returns whether one of them
/// could wrap. Such a value is congruent to the real one, so the two are equal wherever it fits the counter's type.
///
/// The operations become signed, which the model leaves unbounded, and their operands keep their types.
fn count_exactly(program: &mut Program, counter: VariableId) -> bool {
    let Some(ty) = integer_type(program.variable(counter)) else { return false };
    let mut patches = Patches::default();
    let mut rewritten = Vec::new();
    for function in program.function_ids() {
        for (point, statement) in edit::statements(program, function) {
            let stored = match &statement.kind {
                StatementKind::Assign(target, value) if *target == counter => value,
                StatementKind::Store { address, value, .. } if address.kind == ExprKind::AddressOf(counter) => value,
                _ => continue,
            };
            let mut exact = stored.clone();
            if remove_wraps(&mut exact, ty) {
                rewritten.push((point, exact));
            }
        }
    }
    let may_wrap = !rewritten.is_empty();
    for (point, exact) in rewritten {
        let value = edit::add_register(program, None, GHOST, Some(point.function));
        let store = edit::assign(program, counter, Expr { ty: Scalar::Int(ty), ..read(program, value) });
        patches.add(point, [Patch::set(value, exact)]);
        program.functions[point.function.index()].blocks[point.block.index()].statements[point.index] = store;
    }
    patches.apply(program);
    may_wrap
}

/// Returns whether a wrap was removed. One to fewer bits than the `counter` has changes the residue, and stays.
fn remove_wraps(value: &mut Expr, counter: IntType) -> bool {
    let Some(ty) = value.ty.as_int().filter(|ty| ty.bits >= counter.bits) else { return false };
    // An unsigned `count += -1` adds a huge constant, and is meant to wrap.
    let is_negative = |operand: &Expr| matches!(operand.kind, ExprKind::Int(n) if !ty.signed && n > ty.highest() / 2);
    let mut has_removed = false;
    match &mut value.kind {
        ExprKind::Convert(operand) => {
            let Some(from) = operand.ty.as_int() else { return false };
            let narrows = !ty.contains(from.lowest()) || !ty.contains(from.highest());
            *value = (**operand).clone();
            return remove_wraps(value, counter) | narrows;
        }
        ExprKind::Binary(BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply, left, right)
            if !is_negative(left) && !is_negative(right) =>
        {
            has_removed = remove_wraps(left, counter) | remove_wraps(right, counter) | !ty.signed;
            value.ty = GHOST;
        }
        ExprKind::Conditional { then, otherwise, .. } => {
            has_removed = remove_wraps(then, counter) | remove_wraps(otherwise, counter);
        }
        _ => {}
    }
    has_removed
}

/// In a program that takes the address of no function, a call through a pointer leaves the program. It becomes a call
/// of a function without a body.
fn call_out_through_pointers(program: &mut Program) {
    if !CallGraph::of(program).address_taken().is_empty() {
        return;
    }
    let (entry, callback) = (program.function(program.entry).clone(), FunctionId::new(program.functions.len()));
    let mut is_called = false;
    for statement in program.functions.iter_mut().flat_map(|f| &mut f.blocks).flat_map(|block| &mut block.statements) {
        if let StatementKind::Call { callee: callee @ Callee::Indirect(_), .. } = &mut statement.kind {
            (*callee, is_called) = (Callee::Direct(callback), true);
        }
    }
    let (name, nature) = ("each function that is called through a pointer".to_owned(), Nature::Plain);
    let outside = Function { name, nature, parameters: vec![], locals: vec![], blocks: vec![], loops: vec![], ..entry };
    program.functions.extend(is_called.then_some(outside));
}

/// A function without a body is assumed to leave the counter alone, unless its result is stored there.
fn restore_after_external_calls(program: &mut Program, counter: VariableId) {
    let is_external = |statement: &Statement| match statement.kind {
        StatementKind::Call { callee: Callee::Direct(callee), result, .. } => {
            !program.function(callee).has_body() && result != Some(counter)
        }
        _ => false,
    };
    let statements = program.function_ids().flat_map(|function| edit::statements(program, function));
    let calls: Vec<_> = statements.filter(|(_, statement)| is_external(statement)).map(|(point, _)| point).collect();
    let mut patches = Patches::default();
    for call in calls {
        let count = read(program, counter);
        let saved = edit::add_register(program, None, count.ty, Some(call.function));
        patches.add(call, [Patch::set(saved, count)]);
        patches.add(call.after(), [Patch::Run(edit::assign(program, counter, read(program, saved)))]);
    }
    patches.apply(program);
}

pub fn count_with_ghost(program: &mut Program, counts_rounds: bool) -> VariableId {
    let counter = edit::add_register(program, Some("<cost>"), GHOST, None);
    let tick = Patch::set(counter, edit::binary(BinaryOp::Add, read(program, counter), edit::integer(1, GHOST)));
    let mut patches = Patches::default();
    for id in program.function_ids().filter(|id| *id != program.start && program.function(*id).has_body()) {
        patches.add(Point::start_of(id, Function::ENTRY), [tick.clone()]);
        if counts_rounds {
            rounds(program, id).into_iter().for_each(|point| patches.add(point, [tick.clone()]));
        }
    }
    patches.apply(program);
    counter
}

/// Where a round starts: with the body of a loop statement, and with a `goto` that jumps back on a cycle.
fn rounds(program: &Program, id: FunctionId) -> Vec<Point> {
    let jumps = edit::terminators(program, id)
        .flat_map(|(from, terminator)| terminator.successors().into_iter().map(move |to| (from.block, to)));
    let graph = DiGraphMap::<BlockId, ()>::from_edges(jumps);
    let cycles =
        kosaraju_scc(&graph).into_iter().filter(|part| part.len() > 1 || graph.contains_edge(part[0], part[0]));
    let on_a_cycle: BTreeSet<_> = cycles.flatten().collect();
    let gotos = edit::statements(program, id)
        .filter(|(point, statement)| statement.mark() == Some(Mark::JumpBack) && on_a_cycle.contains(&point.block));
    let bodies = program.function(id).loops.iter().filter_map(|source| source.body);
    bodies.map(|body| Point::start_of(id, body)).chain(gotos.map(|(point, _)| point)).collect()
}

/// Makes `exit` raise a flag and return through every open call, so that such a run has a cost like any other.
fn return_on_exit(program: &mut Program) {
    let has_exited = edit::add_register(program, Some("<exited>"), GHOST, None);
    let is_exit = |terminator: &Terminator| matches!(terminator, Terminator::Halt(Halt::Exit));
    let calls = CallGraph::of(program);
    let exits = |id: &FunctionId| program.function(*id).blocks.iter().any(|block| is_exit(&block.terminator));
    let may_exit: BTreeSet<_> =
        program.function_ids().filter(|id| calls.reachable_from(*id).iter().any(exits)).collect();
    let may_raise = |statement: &Statement| match statement.kind {
        StatementKind::Call { callee: Callee::Direct(callee), .. } => may_exit.contains(&callee),
        StatementKind::Call { .. } => true,
        _ => false,
    };
    let leave = Patch::End(Terminator::Return { value: None, at: Location::default() });
    let mut patches = Patches::default();
    for id in may_exit.iter().filter(|id| **id != program.start) {
        for (point, _) in edit::terminators(program, *id).filter(|(_, terminator)| is_exit(terminator)) {
            patches.add(point, [Patch::set(has_exited, edit::integer(1, GHOST)), leave.clone()]);
        }
        for (point, _) in edit::statements(program, *id).filter(|(_, statement)| may_raise(statement)) {
            patches.add(point.after(), [Patch::If(read(program, has_exited), vec![leave.clone()], vec![])]);
        }
    }
    patches.apply(program);
}

fn integer_type(variable: &Variable) -> Option<IntType> {
    match variable.storage {
        Storage::Register(scalar) | Storage::Memory { scalar: Some(scalar), .. } => scalar.as_int(),
        Storage::Memory { scalar: None, .. } => None,
    }
}

fn read(program: &Program, integer: VariableId) -> Expr {
    edit::read(program, integer).expect("an integer is a scalar")
}
