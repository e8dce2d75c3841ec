//! Who may call whom. Over-approximate: an indirect call may reach any function whose address is taken.

use std::collections::BTreeSet;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::{Callee, ExprKind, FunctionId, Program, StatementKind};

#[derive(Clone, Debug)]
pub struct CallGraph {
    callees: Vec<BTreeSet<FunctionId>>,
    address_taken: BTreeSet<FunctionId>,
    components: Vec<Vec<FunctionId>>,
    component_of: Vec<usize>,
}

impl CallGraph {
    pub fn of(program: &Program) -> Self {
        let mut address_taken = BTreeSet::new();
        for expression in program.functions.iter().flat_map(|function| function.expressions()) {
            expression.walk(&mut |part| {
                if let ExprKind::FunctionAddress(function) = part.kind {
                    address_taken.insert(function);
                }
            });
        }
        let mut callees = vec![BTreeSet::new(); program.functions.len()];
        for (function, callees) in program.functions.iter().zip(&mut callees) {
            // A function without a body may call whatever the program has handed out.
            if !function.has_body() {
                callees.extend(&address_taken);
            }
            for statement in function.statements() {
                match &statement.kind {
                    StatementKind::Call { callee: Callee::Direct(callee), .. } => callees.extend([*callee]),
                    StatementKind::Call { callee: Callee::Indirect(_), .. } => callees.extend(&address_taken),
                    _ => {}
                }
            }
        }

        let mut graph = DiGraph::<(), ()>::new();
        let nodes: Vec<_> = callees.iter().map(|_| graph.add_node(())).collect();
        for (caller, callees) in nodes.iter().zip(&callees) {
            graph.extend_with_edges(callees.iter().map(|callee| (*caller, nodes[callee.index()])));
        }
        let mut component_of = vec![0; callees.len()];
        let mut components = Vec::new();
        for component in kosaraju_scc(&graph) {
            let mut members: Vec<_> = component.iter().map(|node| FunctionId::new(node.index())).collect();
            members.sort();
            members.iter().for_each(|member| component_of[member.index()] = components.len());
            components.push(members);
        }
        Self { callees, address_taken, components, component_of }
    }

    pub fn callees(&self, function: FunctionId) -> &BTreeSet<FunctionId> {
        &self.callees[function.index()]
    }

    pub fn address_taken(&self) -> &BTreeSet<FunctionId> {
        &self.address_taken
    }

    /// The strongly connected components, callees before their callers.
    pub fn components(&self) -> &[Vec<FunctionId>] {
        &self.components
    }

    pub fn is_recursive(&self, function: FunctionId) -> bool {
        self.components[self.component_of[function.index()]].len() > 1 || self.callees(function).contains(&function)
    }

    /// `root` and all that it may call, directly or not.
    pub fn reachable_from(&self, root: FunctionId) -> BTreeSet<FunctionId> {
        let mut reached = BTreeSet::from([root]);
        let mut pending = vec![root];
        while let Some(function) = pending.pop() {
            pending.extend(self.callees(function).iter().filter(|callee| reached.insert(**callee)));
        }
        reached
    }
}
