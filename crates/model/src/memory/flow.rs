//! What the flow of control says of objects and pointers: how often code runs, and what may be read while unset.

use std::collections::{BTreeMap, BTreeSet};

use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::FxHashSet;

use chora_program::cfg::liveness;
use chora_program::{
    CallGraph, Callee, Expr, ExprKind, Function, FunctionId, Program, Scalar, Statement, StatementKind, VariableId,
};

/// Over-approximates how often things happen.
pub struct Repetition {
    in_cycles: FxHashSet<*const Statement>,
    repeated: FxHashSet<*const Statement>,
    called_once: BTreeSet<FunctionId>,
}

impl Repetition {
    /// `functions` has callers before their callees. Each of the `roots` is called once from outside.
    pub fn of(program: &Program, calls: &CallGraph, functions: &[FunctionId], roots: &[FunctionId]) -> Self {
        let mut found =
            Self { in_cycles: FxHashSet::default(), repeated: FxHashSet::default(), called_once: BTreeSet::new() };
        let mut counts: BTreeMap<_, u32> = roots.iter().map(|root| (*root, 1)).collect();
        for id in functions {
            let function = program.function(*id);
            let is_once = counts.get(id) == Some(&1) && !calls.is_recursive(*id) && !calls.address_taken().contains(id);
            found.called_once.extend(is_once.then_some(*id));
            let graph = DiGraphMap::<usize, ()>::from_edges(edges(function));
            let cycles =
                kosaraju_scc(&graph).into_iter().filter(|part| part.len() > 1 || graph.contains_edge(part[0], part[0]));
            let statements = cycles.flatten().flat_map(|block| &function.blocks[block].statements);
            found.in_cycles.extend(statements.map(std::ptr::from_ref));
            for statement in function.statements() {
                let repeats = !is_once || found.is_in_cycle(statement);
                found.repeated.extend(repeats.then_some(std::ptr::from_ref(statement)));
                if let StatementKind::Call { callee: Callee::Direct(callee), .. } = statement.kind {
                    *counts.entry(callee).or_default() += 1 + u32::from(repeats);
                }
            }
        }
        found
    }

    /// Whether it may run twice in one call of its function.
    pub fn is_in_cycle(&self, statement: &Statement) -> bool {
        self.in_cycles.contains(&std::ptr::from_ref(statement))
    }

    pub fn is_once(&self, statement: &Statement) -> bool {
        !self.repeated.contains(&std::ptr::from_ref(statement))
    }

    pub fn is_called_once(&self, function: FunctionId) -> bool {
        self.called_once.contains(&function)
    }
}

pub fn edges(function: &Function) -> Vec<(usize, usize)> {
    let blocks = function.blocks.iter().enumerate();
    blocks
        .flat_map(|(from, block)| block.terminator.successors().into_iter().map(move |to| (from, to.index())))
        .collect()
}

/// Over-approximates the local pointers that the function may read before it has set them.
pub fn maybe_unset(program: &Program, id: FunctionId) -> BTreeSet<VariableId> {
    let (function, mut unset) = (program.function(id), BTreeSet::new());
    let read = |expression: &Expr, live: &mut BTreeSet<VariableId>| {
        expression.walk(&mut |part| match part.kind {
            ExprKind::Read(variable) if part.ty == Scalar::Pointer => _ = live.insert(variable),
            _ => {}
        });
    };
    let step_back = |block: usize, live: &mut BTreeSet<VariableId>, unset: &mut BTreeSet<VariableId>| {
        let block = &function.blocks[block];
        block.terminator.expression().into_iter().for_each(|expression| read(expression, live));
        for statement in block.statements.iter().rev() {
            if let StatementKind::Declare(variable) = statement.kind {
                unset.extend(live.take(&variable));
            }
            statement.target().into_iter().for_each(|target| _ = live.remove(&target));
            statement.expressions().into_iter().for_each(|expression| read(expression, live));
        }
    };
    // Every block gets an edge to one more node, so that those without a successor are looked at too.
    let (mut edges, end) = (edges(function), function.blocks.len());
    edges.extend((0..end).map(|block| (block, end)));
    let live = liveness(&edges, vec![BTreeSet::new(); end + 1], |edge, live| {
        step_back(edges[edge].0, live, &mut BTreeSet::new())
    });
    edges.iter().for_each(|(from, to)| step_back(*from, &mut live[*to].clone(), &mut unset));
    unset.extend(live[0].iter().filter(|variable| !function.parameters.contains(variable)));
    unset
}
