//! Rewrites a program so that its cost is the value of one global when the entry function returns.

use std::collections::BTreeSet;

use petgraph::graphmap::DiGraphMap;
use petgraph::visit::{DfsEvent, depth_first_search};

use super::Resource;
use chora_program::{
    BinaryOp, Block, BlockId, CallGraph, Callee, Expr, ExprKind, Function, FunctionId, Halt, IntType, Location,
    Program, Scalar, Scope, Statement, StatementKind, Storage, Terminator, Variable, VariableId,
};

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
                && !variable.c_type.contains("const")
                && !initialised.contains(&id)
                && resource != Resource::Counter(id)
            {
                freed.insert(id);
            }
        });
    }
    let inputs: Vec<_> = freed.iter().flat_map(|id| arbitrary(program, *id, program.start)).collect();
    program.functions[program.start.index()].blocks[Function::ENTRY.index()].statements.splice(..0, inputs);
    freed.into_iter().collect()
}

/// Returns the global that counts; depth has none.
pub fn instrument(program: &mut Program, resource: Resource) -> Option<VariableId> {
    let counter = match resource {
        Resource::Counter(counter) => Some(make_global(program, counter)),
        Resource::Calls | Resource::Steps => Some(count_with_ghost(program, resource == Resource::Steps)),
        Resource::Depth => None,
    };
    return_on_exit(program);
    name_copied_parameters(program);
    counter
}

/// A parameter whose address is taken arrives in a nameless register, which a bound may have to name.
fn name_copied_parameters(program: &mut Program) {
    let Program { functions, variables, entry, .. } = program;
    let function = &functions[entry.index()];
    for statement in &function.block(Function::ENTRY).statements {
        if let StatementKind::Store { address, value } = &statement.kind
            && let (ExprKind::AddressOf(copy), ExprKind::Read(register)) = (&address.kind, &value.kind)
            && function.parameters.contains(register)
            && variables[register.index()].name.is_none()
        {
            variables[register.index()].name = variables[copy.index()].name.clone();
        }
    }
}

/// The entry function also assigns it to itself, so that it is always among that function's outputs.
fn make_global(program: &mut Program, counter: VariableId) -> VariableId {
    let entry = program.entry;
    if program.variables[counter.index()].frame.take().is_some() {
        let undefined = arbitrary(program, counter, entry);
        let function = &mut program.functions[entry.index()];
        function.locals.retain(|local| *local != counter);
        for block in &mut function.blocks {
            let declares = |s: &Statement| matches!(s.kind, StatementKind::Declare(id) if id == counter);
            if let Some(index) = block.statements.iter().position(declares) {
                block.statements.splice(index..=index, undefined.clone());
            }
        }
    }
    let touch = assign(program, counter, read(program, counter));
    program.functions[entry.index()].blocks[Function::ENTRY.index()].statements.insert(0, touch);
    counter
}

fn count_with_ghost(program: &mut Program, counts_rounds: bool) -> VariableId {
    let counter = add_variable(program, Some("<cost>"), GHOST, None);
    let sum = ExprKind::Binary(BinaryOp::Add, read(program, counter).into(), ghost(ExprKind::Int(1)).into());
    let tick = assign(program, counter, ghost(sum));
    let start = program.start.index();
    for (_, function) in program.functions.iter_mut().enumerate().filter(|(i, f)| *i != start && f.has_body()) {
        if counts_rounds {
            count_rounds(function, &tick);
        }
        function.blocks[Function::ENTRY.index()].statements.insert(0, tick.clone());
    }
    counter
}

/// A round of a loop statement starts with its body. Any other cycle counts each jump that closes it.
fn count_rounds(function: &mut Function, tick: &Statement) {
    let bodies: BTreeSet<_> = function.loops.iter().filter_map(|source| source.body).collect();
    let blocks = (0..function.blocks.len()).map(BlockId::new);
    let mut graph = DiGraphMap::<BlockId, ()>::new();
    for block in blocks.clone() {
        graph.add_node(block);
        let successors = function.block(block).terminator.successors().into_iter();
        graph.extend(successors.filter(|to| !bodies.contains(to)).map(|to| (block, to)));
    }
    depth_first_search(&graph, blocks, |event| {
        if let DfsEvent::BackEdge(from, to) = event {
            let detour = add_block(function, vec![tick.clone()], Terminator::Goto(to));
            let targets = function.blocks[from.index()].terminator.successors_mut().into_iter();
            targets.filter(|target| **target == to).for_each(|target| *target = detour);
        }
    });
    bodies.iter().for_each(|body| function.blocks[body.index()].statements.insert(0, tick.clone()));
}

/// Makes `exit` raise a flag and return through every open call, so that such a run has a cost like any other.
fn return_on_exit(program: &mut Program) {
    let is_exit = |block: &Block| matches!(block.terminator, Terminator::Halt(Halt::Exit));
    let calls = CallGraph::of(program);
    let exits = |id: &FunctionId| program.function(*id).blocks.iter().any(is_exit);
    let may_exit: BTreeSet<_> =
        program.function_ids().filter(|id| calls.reachable_from(*id).iter().any(exits)).collect();
    let has_exited = add_variable(program, Some("<exited>"), GHOST, None);
    let (raise, condition) = (assign(program, has_exited, ghost(ExprKind::Int(1))), read(program, has_exited));
    let leave = Terminator::Return { value: None, at: Location::default() };
    let may_raise = |statement: &Statement| match statement.kind {
        StatementKind::Call { callee: Callee::Direct(callee), .. } => may_exit.contains(&callee),
        StatementKind::Call { .. } => true,
        _ => false,
    };
    for id in may_exit.iter().filter(|id| **id != program.start) {
        let function = &mut program.functions[id.index()];
        for index in 0..function.blocks.len() {
            let block = &mut function.blocks[index];
            if is_exit(block) {
                block.statements.push(raise.clone());
                block.terminator = leave.clone();
            }
            for call in (0..block.statements.len()).rev() {
                let block = &mut function.blocks[index];
                if may_raise(&block.statements[call]) {
                    let (rest, terminator) = (block.statements.split_off(call + 1), block.terminator.clone());
                    let (then, otherwise) =
                        (add_block(function, vec![], leave.clone()), add_block(function, rest, terminator));
                    function.blocks[index].terminator =
                        Terminator::Branch { condition: condition.clone(), then, otherwise };
                }
            }
        }
    }
}

pub fn integer_type(variable: &Variable) -> Option<IntType> {
    match variable.storage {
        Storage::Register(scalar) | Storage::Memory { scalar: Some(scalar), .. } => scalar.as_int(),
        Storage::Memory { scalar: None, .. } => None,
    }
}

fn type_of(program: &Program, id: VariableId) -> Scalar {
    integer_type(program.variable(id)).map_or(GHOST, Scalar::Int)
}

fn add_variable(program: &mut Program, name: Option<&str>, ty: Scalar, frame: Option<FunctionId>) -> VariableId {
    let id = VariableId::new(program.variables.len());
    let (name, storage, declared) = (name.map(str::to_owned), Storage::Register(ty), Location::default());
    program.variables.push(Variable { name, c_type: String::new(), storage, frame, scope: Scope::Hidden, declared });
    frame.inspect(|function| program.functions[function.index()].locals.push(id));
    id
}

fn add_block(function: &mut Function, statements: Vec<Statement>, terminator: Terminator) -> BlockId {
    function.blocks.push(Block { statements, terminator });
    BlockId::new(function.blocks.len() - 1)
}

fn ghost(kind: ExprKind) -> Expr {
    Expr { kind, ty: GHOST, at: Location::default() }
}

fn address_of(id: VariableId) -> Expr {
    Expr { ty: Scalar::Pointer, ..ghost(ExprKind::AddressOf(id)) }
}

fn read(program: &Program, id: VariableId) -> Expr {
    let kind = match program.variable(id).storage {
        Storage::Register(_) => ExprKind::Read(id),
        Storage::Memory { .. } => ExprKind::Load(address_of(id).into()),
    };
    Expr { ty: type_of(program, id), ..ghost(kind) }
}

fn statement(kind: StatementKind) -> Statement {
    Statement { kind, at: Location::default(), within: Location::default() }
}

fn assign(program: &Program, id: VariableId, value: Expr) -> Statement {
    statement(match program.variable(id).storage {
        Storage::Register(_) => StatementKind::Assign(id, value),
        Storage::Memory { .. } => StatementKind::Store { address: address_of(id), value },
    })
}

/// Statements for `function` that give a variable any value.
fn arbitrary(program: &mut Program, id: VariableId, function: FunctionId) -> [Statement; 2] {
    let target = add_variable(program, None, type_of(program, id), Some(function));
    let source = program.variable(id).name.clone().unwrap_or_default();
    [statement(StatementKind::Input { target, source, closing: None }), assign(program, id, read(program, target))]
}
