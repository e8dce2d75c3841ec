//! What the model takes for granted of some functions and of all that they call.
//!
//! Over-approximate: what is listed may be idle, but nothing that a proof can use is missing.

use std::collections::BTreeSet;

use chora_program::{
    BinaryOp, Builtin, CallGraph, Expr, ExprKind, FunctionId, Linkage, Location, Nature, Program, Scalar, Statement,
    StatementKind, Storage, VariableId, VolatileAccess,
};

#[derive(Default)]
pub struct Assumptions {
    /// The integer divisions whose divisor is not plainly other than 0. The model gives them some value if it is.
    pub divisions: BTreeSet<Location>,
    /// Functions without a body. They are taken to call no function of the program by its name.
    pub externals: BTreeSet<FunctionId>,
    /// The globals that no pointer from outside is taken to point at, as the program never takes their addresses.
    pub unaliased_globals: BTreeSet<VariableId>,
    /// The reads of `volatile` objects, which are taken to give what the program last stored.
    pub volatile_reads: Vec<VolatileAccess>,
    pub allocates: bool,
}

/// What a model that serves no verdict takes for granted of the pointers from outside, which go by their names.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Presumptions {
    /// Nothing writes to their objects under another name.
    pub separate: Vec<String>,
    /// They point to strings.
    pub strings: Vec<String>,
}

/// What decides whether a global can change behind the model's back.
#[derive(Default)]
struct Aliasing {
    has_foreign_pointers: bool,
    writes_through_pointers: bool,
    globals: BTreeSet<VariableId>,
}

impl Assumptions {
    pub fn of(program: &Program, roots: impl IntoIterator<Item = FunctionId>) -> Self {
        let (mut assumptions, mut aliasing) = (Self::default(), Aliasing::default());
        let is_pointer =
            |variable: &VariableId| program.variable(*variable).storage == Storage::Register(Scalar::Pointer);
        let mut pending = Vec::from_iter(roots);
        aliasing.has_foreign_pointers = pending.iter().flat_map(|id| &program.function(*id).parameters).any(is_pointer);
        let (calls, mut reached) = (CallGraph::of(program), BTreeSet::from_iter(pending.iter().copied()));
        while let Some(id) = pending.pop() {
            pending.extend(calls.callees(id).iter().filter(|callee| reached.insert(**callee)));
            let function = program.function(id);
            if !function.has_body() {
                assumptions.externals.extend((function.nature != Nature::Library).then_some(id));
                aliasing.has_foreign_pointers = true;
            }
            assumptions
                .volatile_reads
                .extend(program.volatile_accesses(id).into_iter().filter(|access| access.is_read));
            for statement in function.statements() {
                aliasing.note_statement(program, statement);
                assumptions.allocates |= allocates(statement);
            }
            for expression in function.expressions() {
                expression.walk(&mut |part| {
                    aliasing.note_expression(program, part);
                    if may_divide_by_zero(part) && function.nature != Nature::Library {
                        assumptions.divisions.insert(part.at);
                    }
                });
            }
        }
        if aliasing.has_foreign_pointers && aliasing.writes_through_pointers {
            assumptions.unaliased_globals = aliasing.globals;
        }
        assumptions
    }
}

impl Aliasing {
    fn note_statement(&mut self, program: &Program, statement: &Statement) {
        match &statement.kind {
            StatementKind::Input { target, .. } => {
                self.has_foreign_pointers |= program.variable(*target).storage == Storage::Register(Scalar::Pointer);
            }
            StatementKind::Store { address, .. } => self.writes_through_pointers |= !is_in_named_object(address),
            StatementKind::Builtin { builtin, arguments, .. } => {
                self.has_foreign_pointers |= matches!(builtin, Builtin::InputMemory | Builtin::Forget);
                if matches!(builtin, Builtin::MemMove(_) | Builtin::MemSet | Builtin::InputMemory) {
                    self.writes_through_pointers |= !arguments.first().is_some_and(is_in_named_object);
                }
            }
            _ => {}
        }
    }

    fn note_expression(&mut self, program: &Program, expression: &Expr) {
        match expression.kind {
            ExprKind::Convert(_) if expression.ty == Scalar::Pointer => self.has_foreign_pointers = true,
            ExprKind::Read(variable) if is_visible_outside(program, variable) => _ = self.globals.insert(variable),
            _ => {}
        }
    }
}

fn is_visible_outside(program: &Program, variable: VariableId) -> bool {
    matches!(program.variable(variable).linkage, Linkage::External | Linkage::Imported)
}

fn is_in_named_object(address: &Expr) -> bool {
    match &address.kind {
        ExprKind::Offset { pointer, .. } => is_in_named_object(pointer),
        kind => matches!(kind, ExprKind::AddressOf(_)),
    }
}

fn allocates(statement: &Statement) -> bool {
    use Builtin::{Calloc, Malloc, Realloc};
    matches!(statement.kind, StatementKind::Builtin { builtin: Malloc | Calloc | Realloc, .. })
}

fn may_divide_by_zero(expression: &Expr) -> bool {
    let ExprKind::Binary(BinaryOp::Divide | BinaryOp::Remainder, _, divisor) = &expression.kind else { return false };
    expression.ty.as_int().is_some() && !matches!(divisor.kind, ExprKind::Int(value) if value != 0)
}
