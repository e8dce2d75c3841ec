//! What a glance at a program says about which engines to favour. It changes their order, and never a verdict.

use chora_program::cfg::Component;
use chora_program::{
    BinaryOp, Builtin, CallGraph, ExprKind, Function, Nature, Program, StatementKind, Storage, Terminator,
};

/// A program with so many branches, and no recursion, is taken for a state machine.
const MANY_BRANCHES: usize = 64;
/// No harness for bounded checking has a larger object.
const SMALL_OBJECT: u64 = 1_024;

#[derive(Clone, Copy)]
pub struct Profile {
    pub has_loops: bool,
    pub is_recursive: bool,
    /// It works on bits, or on small arrays and structs, and on no memory of another size.
    pub is_harness: bool,
    pub allocates: bool,
    pub is_state_machine: bool,
}

impl Profile {
    pub fn of(program: &Program) -> Self {
        let calls = CallGraph::of(program);
        let reached = calls.reachable_from(program.start);
        let functions = || reached.iter().map(|&id| program.function(id));
        let own = || functions().filter(|function| function.nature != Nature::Library);
        let is_recursive = reached.iter().any(|&id| calls.is_recursive(id));

        let named = program.variables.iter().filter(|variable| variable.name.is_some());
        let used = named.filter(|variable| variable.frame.is_none_or(|function| reached.contains(&function)));
        let sizes = used.filter_map(|variable| match variable.storage {
            Storage::Memory { size, scalar: None } => Some(size),
            Storage::Memory { .. } | Storage::Register(_) => None,
        });
        let allocates = own().any(allocates);
        let is_harness = match sizes.max() {
            _ if allocates => false,
            Some(largest) => largest <= SMALL_OBJECT,
            None => !is_recursive && own().any(works_on_bits),
        };
        let is_state_machine = !is_recursive && own().map(branches).sum::<usize>() >= MANY_BRANCHES;
        Self { has_loops: functions().any(has_loop), is_recursive, is_harness, allocates, is_state_machine }
    }
}

fn has_loop(function: &Function) -> bool {
    function.loop_nest().iter().any(|component| matches!(component, Component::Loop { .. }))
}

fn branches(function: &Function) -> usize {
    function.blocks.iter().filter(|block| matches!(block.terminator, Terminator::Branch { .. })).count()
}

fn allocates(function: &Function) -> bool {
    use Builtin::*;
    let mut kinds = function.statements().map(|statement| &statement.kind);
    kinds.any(|kind| matches!(kind, StatementKind::Builtin { builtin: Malloc | Calloc | Realloc | Alloca, .. }))
}

fn works_on_bits(function: &Function) -> bool {
    use BinaryOp::*;
    let mut found = false;
    for expression in function.expressions() {
        expression.walk(&mut |part| {
            found |= match &part.kind {
                ExprKind::Binary(ShiftLeft, _, count) => !matches!(count.kind, ExprKind::Int(_)),
                kind => matches!(kind, ExprKind::Binary(And | Or | Xor | ShiftRight, ..)),
            };
        });
    }
    found
}
