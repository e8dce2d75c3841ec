//! Procedures: reducible graphs of actions, with integers going in and integers coming out.

use std::collections::BTreeSet;

use super::{CheckId, LoopId, NodeId, ProcedureId};
use chora_logic::{Symbol, Term};
use chora_program::{BlockId, FunctionId, SourceLoop};

/// Each call has its own copy of every variable, globals included: they are passed in and handed back.
/// Variables that are no inputs start arbitrary.
#[derive(Clone, Debug)]
pub struct Procedure {
    pub function: FunctionId,
    pub name: String,
    /// The integer parameters, the integers behind tracked pointer parameters, and the globals that it uses.
    pub inputs: Vec<Symbol>,
    /// For loop invariants: a ghost for each input, holding its value at entry.
    pub entry_values: Vec<Symbol>,
    /// The result, and those globals and integers behind pointers that it may write.
    pub outputs: Vec<Output>,
    /// The arrays that it uses, each with the ghost that holds its value at entry. Calls pass them after the inputs.
    pub arrays: Vec<(Symbol, Symbol)>,
    /// Those that it may write. Calls take them after the outputs.
    pub written_arrays: Vec<Output>,
    /// Ghost: 1 plus the greatest height of the calls made so far within its component; 1 if there are none.
    pub height: Symbol,
    /// Ghost: as `height`, with the least in place of the greatest.
    pub leaf_depth: Symbol,
    /// An index into [`Model::components`](super::Model::components).
    pub component: usize,
    pub is_recursive: bool,
    /// Nodes are numbered in topological order: an edge goes to a higher node unless it closes a loop.
    pub node_count: usize,
    /// Has no edges out. Other nodes without any end the run.
    pub exit: NodeId,
    /// Sorted by their source.
    pub edges: Vec<Edge>,
    /// For each node, the variables whose value there may still be read.
    pub live: Vec<BTreeSet<Symbol>>,
    /// Outer loops come before those inside them.
    pub loops: Vec<LoopId>,
}

#[derive(Clone, Copy, Debug)]
pub struct Output {
    pub variable: Symbol,
    /// Stands for the variable's final value in a postcondition.
    pub at_exit: Symbol,
}

#[derive(Clone, Debug)]
pub struct Edge {
    pub from: NodeId,
    pub to: NodeId,
    pub actions: Vec<Action>,
}

#[derive(Clone, Debug)]
pub enum Action {
    Assume(Term),
    Assign(Symbol, Term),
    /// Any value of the variable's type, each of which a real run can choose.
    Input(Symbol),
    /// Any value of the variable's type, because the model does not know which.
    Havoc(Symbol),
    /// Any value of which the formula then holds, for all of its bound indices. There is one on every real run.
    Define(Symbol, Term),
    /// An argument for each of the callee's inputs, and a distinct variable for each of its outputs.
    Call {
        callee: ProcedureId,
        arguments: Vec<Term>,
        results: Vec<Symbol>,
    },
    /// The run violates the check unless the condition holds, and goes on only if it does.
    Check {
        check: CheckId,
        condition: Term,
    },
}

/// A natural loop: entered at its head only.
#[derive(Clone, Debug)]
pub struct Loop {
    pub procedure: ProcedureId,
    pub head: NodeId,
    /// With the head, and with the nodes of inner loops.
    pub body: BTreeSet<NodeId>,
    /// The block of the program that its head stands for; `None` for a cycle with several entries.
    pub block: Option<(FunctionId, BlockId)>,
    /// The function and statement that it comes from; `None` for a cycle made by `goto`.
    pub source: Option<(FunctionId, SourceLoop)>,
    /// The variables that the body may set, with the height ghosts if it recurses.
    pub modified: Vec<Symbol>,
    /// The variables whose value at the head may still be read.
    pub live: Vec<Symbol>,
    /// The variables that an invariant may mention besides ghosts: the live ones, and those with a name.
    pub visible: Vec<Symbol>,
    /// Each visible, modified variable with the ghost that holds its value from when the loop was entered.
    pub entry_values: Vec<(Symbol, Symbol)>,
    /// The arrays that an invariant may mention. The lists above have none.
    pub arrays: Vec<Symbol>,
    /// Each array that the body may set, with the ghost that holds its value from when the loop was entered.
    pub written_arrays: Vec<(Symbol, Symbol)>,
    /// Ghost: the rounds completed since the loop was entered.
    pub rounds: Symbol,
}

impl Procedure {
    /// Has no edges in.
    pub const ENTRY: NodeId = NodeId(0);

    pub fn edges_from(&self, node: NodeId) -> &[Edge] {
        let first = self.edges.partition_point(|edge| edge.from < node);
        &self.edges[first..self.edges.partition_point(|edge| edge.from <= node)]
    }

    /// The inputs and then the arrays, each with the ghost for its value at entry.
    pub fn all_inputs(&self) -> impl Iterator<Item = (Symbol, Symbol)> {
        self.inputs.iter().copied().zip(self.entry_values.iter().copied()).chain(self.arrays.iter().copied())
    }

    pub fn all_outputs(&self) -> impl Iterator<Item = &Output> {
        self.outputs.iter().chain(&self.written_arrays)
    }

    pub fn actions(&self) -> impl Iterator<Item = &Action> {
        self.edges.iter().flat_map(|edge| &edge.actions)
    }
}

impl Edge {
    pub fn closes_loop(&self) -> bool {
        self.to <= self.from
    }
}

impl Action {
    pub fn targets(&self) -> &[Symbol] {
        match self {
            Self::Assign(target, _) | Self::Define(target, _) | Self::Input(target) | Self::Havoc(target) => {
                std::slice::from_ref(target)
            }
            Self::Call { results, .. } => results,
            Self::Assume(_) | Self::Check { .. } => &[],
        }
    }

    pub fn terms(&self) -> &[Term] {
        match self {
            Self::Assume(term)
            | Self::Assign(_, term)
            | Self::Define(_, term)
            | Self::Check { condition: term, .. } => std::slice::from_ref(term),
            Self::Call { arguments, .. } => arguments,
            Self::Input(_) | Self::Havoc(_) => &[],
        }
    }
}
