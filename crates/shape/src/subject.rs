//! The program under analysis, with what its text alone says of each function.

use std::collections::BTreeSet;

use chora_program::cfg::Component;
use chora_program::{
    BlockId, CallGraph, Callee, Category, ExprKind, Fault, Function, FunctionId, IntType, Nature, Program, Property,
    Scalar, StatementKind, Storage, Treatment, VariableId, edit,
};

pub struct Subject<'p> {
    pub program: &'p Program,
    pub property: Property,
    pub(crate) calls: CallGraph,
    /// The statics that a function without a body may change or follow. `None` if no run calls one.
    pub(crate) exposed: Option<BTreeSet<VariableId>>,
    /// Whether the static integer registers stay globals of the integer program, and so are no part of any shape.
    mirrors_statics: bool,
    functions: Vec<Outline>,
}

/// A gap between the statements of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Point {
    pub function: FunctionId,
    pub block: BlockId,
    pub index: usize,
}

#[derive(Default)]
pub(crate) struct Outline {
    live: Vec<BTreeSet<VariableId>>,
    /// Every cycle has one.
    pub heads: BTreeSet<BlockId>,
    /// The blocks that several edges lead to.
    pub joins: BTreeSet<BlockId>,
    /// The statics that it or its callees name.
    pub statics: BTreeSet<VariableId>,
    /// Whether a call changes neither memory nor a static, and returns no pointer.
    pub only_reads: bool,
}

impl<'p> Subject<'p> {
    pub fn new(program: &'p Program, property: Property) -> Self {
        Self::of(program, property, false)
    }

    /// For an integer program that has the original's integer globals, such as a counter of costs.
    pub fn with_globals(program: &'p Program) -> Self {
        Self::of(program, Property::UnreachCall, true)
    }

    fn of(program: &'p Program, property: Property, mirrors_statics: bool) -> Self {
        let calls = CallGraph::of(program);
        let is_in_shapes =
            |id| program.variable(id).frame.is_none() && !(mirrors_statics && static_integer(program, id).is_some());
        let mut functions: Vec<_> = program.functions.iter().map(|function| outline(function, is_in_shapes)).collect();
        let mut writes: Vec<_> = program.functions.iter().map(|function| writes(function, is_in_shapes)).collect();
        let reached = calls.reachable_from(program.start);
        let is_outside =
            |id: &FunctionId| !program.function(*id).has_body() && program.function(*id).nature != Nature::Library;
        let outside = Vec::from_iter(reached.iter().copied().filter(is_outside));
        let is_mutable = |id: &VariableId| {
            let variable = program.variable(*id);
            let is_constant = variable.name.is_none() || program.types.qualifiers(variable.ty).is_const;
            variable.frame.is_none() && (!is_constant || program.types.has_pointer_part(variable.ty))
        };
        let mut exposed = BTreeSet::new();
        if !outside.is_empty() {
            exposed.extend(
                reached.iter().flat_map(|id| outline(program.function(*id), |_| true).statics).filter(is_mutable),
            );
        }
        for id in &outside {
            functions[id.index()].statics = exposed.iter().copied().filter(|id| is_in_shapes(*id)).collect();
            writes[id.index()] = !functions[id.index()].statics.is_empty();
        }
        for component in calls.components() {
            let callees = || component.iter().flat_map(|id| calls.callees(*id)).chain(component);
            let statics: BTreeSet<_> = callees().flat_map(|id| functions[id.index()].statics.clone()).collect();
            let any_writes = callees().any(|id| writes[id.index()]);
            for id in component {
                writes[id.index()] = any_writes;
                functions[id.index()].statics.clone_from(&statics);
                functions[id.index()].only_reads = !any_writes && program.function(*id).result != Some(Scalar::Pointer);
            }
        }
        Self { program, property, calls, exposed: (!outside.is_empty()).then_some(exposed), mirrors_statics, functions }
    }

    pub(crate) fn mirrored_type(&self, variable: VariableId) -> Option<IntType> {
        static_integer(self.program, variable).filter(|_| self.mirrors_statics)
    }

    /// Whether no run passes the point twice. Under-approximate.
    pub(crate) fn is_passed_once(&self, Point { function, block, .. }: Point) -> bool {
        let (program, start) = (self.program, self.program.start);
        let lies_in_no_loop =
            |function, block| program.function(function).loop_nest().contains(&Component::Node(block));
        let is_called_by = |caller| self.calls.callees(caller).contains(&function);
        let calls = Vec::from_iter(edit::before_entry(program));
        let is_entered_once = function == program.entry
            && !self.calls.address_taken().contains(&function)
            && program.function_ids().all(|caller| caller == start || !is_called_by(caller))
            && matches!(calls[..], [call] if lies_in_no_loop(start, call.block));
        (function == start || is_entered_once) && lies_in_no_loop(function, block)
    }

    pub(crate) fn outline(&self, function: FunctionId) -> &Outline {
        &self.functions[function.index()]
    }

    /// Whether a proof may leave out the runs that overflow.
    pub fn can_measure_data(&self) -> bool {
        self.property.treats(&Fault::Overflow) != Treatment::Blocks
    }

    pub(crate) fn forbids_leaks(&self) -> bool {
        self.property.covers(Category::Leak)
    }

    /// The local registers that may be read from this point on before they are written. Over-approximate.
    pub(crate) fn live_at(&self, point: Point) -> BTreeSet<VariableId> {
        let block = self.program.function(point.function).block(point.block);
        let at_starts = &self.outline(point.function).live;
        if point.index == 0 {
            return at_starts[point.block.index()].clone();
        }
        let mut live: BTreeSet<_> =
            block.terminator.successors().iter().flat_map(|to| &at_starts[to.index()]).copied().collect();
        let rest = block.statements[point.index..].iter().rev().map(|s| (s.target(), s.expressions()));
        for (written, read) in [(None, Vec::from_iter(block.terminator.expression()))].into_iter().chain(rest) {
            live.retain(|variable| Some(*variable) != written);
            for expression in read {
                expression.walk(&mut |part| {
                    if let ExprKind::Read(variable) = part.kind {
                        live.insert(variable);
                    }
                });
            }
        }
        live
    }
}

fn static_integer(program: &Program, id: VariableId) -> Option<IntType> {
    let variable = program.variable(id);
    if let (None, Storage::Register(ty)) = (variable.frame, variable.storage) { ty.as_int() } else { None }
}

fn outline(function: &Function, is_static: impl Fn(VariableId) -> bool) -> Outline {
    let (heads, live) = (loop_heads(function), function.live_registers());
    let mut outline = Outline { heads, live, ..Outline::default() };
    let mut entered = BTreeSet::new();
    let successors = function.blocks.iter().flat_map(|block| block.terminator.successors());
    outline.joins = successors.filter(|block| !entered.insert(*block)).collect();
    outline.statics.extend(function.statements().filter_map(|statement| statement.target()));
    for expression in function.expressions() {
        expression.walk(&mut |part| {
            if let ExprKind::Read(variable) | ExprKind::AddressOf(variable) = part.kind {
                outline.statics.insert(variable);
            }
        });
    }
    outline.statics.retain(|variable| is_static(*variable));
    outline
}

pub(crate) fn loop_heads(function: &Function) -> BTreeSet<BlockId> {
    let (mut pending, mut heads) = (function.loop_nest(), BTreeSet::new());
    while let Some(component) = pending.pop() {
        if let Component::Loop { head, body } = component {
            heads.insert(head);
            pending.extend(body);
        }
    }
    heads
}

fn writes(function: &Function, is_static: impl Fn(VariableId) -> bool) -> bool {
    use StatementKind::*;
    !function.has_body()
        || function.statements().any(|statement| {
            statement.target().is_some_and(&is_static)
                || match &statement.kind {
                    Store { .. } | Call { callee: Callee::Indirect(_), .. } => true,
                    Builtin { builtin, .. } => *builtin != chora_program::Builtin::Print,
                    Assign(..)
                    | Declare(_)
                    | Release(_)
                    | Input { .. }
                    | Call { .. }
                    | Assume { .. }
                    | Assert { .. }
                    | Evaluate(_)
                    | Mark(_)
                    | Unsupported(_) => false,
                }
        })
}
