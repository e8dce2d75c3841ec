//! Loop nests and liveness, for any control-flow graph and for the blocks of a [`Function`].

use std::collections::{BTreeMap, BTreeSet};
use std::hash::Hash;

use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;

use crate::{Block, BlockId, Expr, ExprKind, Function, StatementKind, VariableId};

pub trait FlowGraph {
    type Node: Copy + Ord + Hash;

    fn successors(&self, node: Self::Node) -> Vec<Self::Node>;

    /// Picks the head of a strongly connected set of nodes. A graph may also add a new node as the head, if that
    /// makes no other cycle among them.
    fn choose_head(&mut self, members: &[Self::Node]) -> Self::Node {
        members[0]
    }
}

/// An element of a weak topological order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Component<Node> {
    Node(Node),
    Loop { head: Node, body: Vec<Component<Node>> },
}

/// Arranges `nodes` in a weak topological order: every edge between them leads forward, or back to the head of an
/// enclosing loop. Irreducible graphs have such an order too. Heads are chosen from members in the order of `nodes`.
pub fn loop_nest<G: FlowGraph>(graph: &mut G, nodes: &[G::Node]) -> Vec<Component<G::Node>> {
    let position: BTreeMap<_, _> = nodes.iter().enumerate().map(|(index, &node)| (node, index)).collect();
    let mut subgraph = DiGraphMap::<usize, ()>::new();
    for (from, &node) in nodes.iter().enumerate() {
        subgraph.add_node(from);
        subgraph.extend(graph.successors(node).iter().filter_map(|to| Some((from, *position.get(to)?))));
    }
    let mut components = Vec::new();
    for mut members in kosaraju_scc(&subgraph).into_iter().rev() {
        if let [only] = members[..]
            && !subgraph.contains_edge(only, only)
        {
            components.push(Component::Node(nodes[only]));
            continue;
        }
        members.sort_unstable();
        let mut members: Vec<_> = members.into_iter().map(|index| nodes[index]).collect();
        let head = graph.choose_head(&members);
        members.retain(|&member| member != head);
        components.push(Component::Loop { head, body: loop_nest(graph, &members) });
    }
    components
}

/// The variables that are live at each node, as the least fixed point above `live`.
///
/// `edges` are pairs of indices into `live`. `step_back` takes the index of an edge and turns the variables that are
/// live after it into those that are live before it; it must be monotone.
pub fn liveness<Variable: Copy + Ord>(
    edges: &[(usize, usize)],
    mut live: Vec<BTreeSet<Variable>>,
    step_back: impl Fn(usize, &mut BTreeSet<Variable>),
) -> Vec<BTreeSet<Variable>> {
    let mut arriving = vec![Vec::new(); live.len()];
    for (edge, &(_, to)) in edges.iter().enumerate() {
        arriving[to].push(edge);
    }
    let mut pending: BTreeSet<_> = (0..edges.len()).collect();
    while let Some(edge) = pending.pop_last() {
        let (from, to) = edges[edge];
        let mut before = live[to].clone();
        step_back(edge, &mut before);
        if !before.is_subset(&live[from]) {
            live[from].append(&mut before);
            pending.extend(&arriving[from]);
        }
    }
    live
}

impl FlowGraph for &Function {
    type Node = BlockId;

    fn successors(&self, block: BlockId) -> Vec<BlockId> {
        self.block(block).terminator.successors()
    }
}

impl Function {
    /// The reachable blocks. The head of a loop is the block that a depth-first search enters it at.
    pub fn loop_nest(&self) -> Vec<Component<BlockId>> {
        let mut preorder = Vec::new();
        let mut seen = vec![false; self.blocks.len()];
        let mut pending = if self.has_body() { vec![Self::ENTRY] } else { Vec::new() };
        while let Some(block) = pending.pop() {
            if !std::mem::replace(&mut seen[block.index()], true) {
                preorder.push(block);
                pending.extend(self.successors(block));
            }
        }
        loop_nest(&mut { self }, &preorder)
    }

    /// The edges that lead back to the head of a loop. Every reachable cycle has one.
    pub fn back_edges(&self) -> BTreeSet<(BlockId, BlockId)> {
        let (nest, mut seen, mut edges) = (self.loop_nest(), vec![false; self.blocks.len()], BTreeSet::new());
        let mut pending: Vec<_> = nest.iter().rev().collect();
        while let Some(component) = pending.pop() {
            let (Component::Node(block) | Component::Loop { head: block, .. }) = *component;
            if let Component::Loop { body, .. } = component {
                pending.extend(body.iter().rev());
            }
            seen[block.index()] = true;
            edges.extend(self.successors(block).into_iter().filter(|to| seen[to.index()]).map(|to| (block, to)));
        }
        edges
    }

    /// For each block, the local registers that may be read from its start on before they are written.
    /// Over-approximate.
    pub fn live_registers(&self) -> Vec<BTreeSet<VariableId>> {
        let locals = self.locals.iter().copied().collect();
        // Each block has an edge to an extra exit node too, so that one without successors is not left out.
        let (exit, mut edges) = (self.blocks.len(), Vec::new());
        for (from, block) in self.blocks.iter().enumerate() {
            edges.extend(block.terminator.successors().iter().map(|to| (from, to.index())));
            edges.push((from, exit));
        }
        let mut live = liveness(&edges, vec![BTreeSet::new(); exit + 1], |edge, live| {
            step_back(&self.blocks[edges[edge].0], &locals, live, |_| {});
        });
        live.pop();
        live
    }

    /// The local registers whose values may be needed after a call that does not set them. Over-approximate.
    pub fn registers_across_calls(&self) -> BTreeSet<VariableId> {
        let (at_start, locals) = (self.live_registers(), self.locals.iter().copied().collect());
        let mut kept = BTreeSet::new();
        for block in &self.blocks {
            let mut live = block.terminator.successors().iter().flat_map(|to| &at_start[to.index()]).copied().collect();
            step_back(block, &locals, &mut live, |live| kept.extend(live));
        }
        kept
    }
}

/// Turns the `locals` that are live after the block into those before it, and shows what is live during each call.
fn step_back(
    block: &Block,
    locals: &BTreeSet<VariableId>,
    live: &mut BTreeSet<VariableId>,
    mut during_call: impl FnMut(&BTreeSet<VariableId>),
) {
    let add_reads = |expression: &Expr, live: &mut BTreeSet<VariableId>| {
        expression.walk(&mut |part| {
            if let ExprKind::Read(variable) = part.kind
                && locals.contains(&variable)
            {
                live.insert(variable);
            }
        });
    };
    if let Some(expression) = block.terminator.expression() {
        add_reads(expression, live);
    }
    for statement in block.statements.iter().rev() {
        let written = if let StatementKind::Declare(local) = statement.kind { Some(local) } else { statement.target() };
        if let Some(variable) = written {
            live.remove(&variable);
        }
        if matches!(statement.kind, StatementKind::Call { .. }) {
            during_call(live);
        }
        statement.expressions().into_iter().for_each(|expression| add_reads(expression, live));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Edges(Vec<(usize, usize)>);

    impl FlowGraph for Edges {
        type Node = usize;

        fn successors(&self, node: usize) -> Vec<usize> {
            self.0.iter().filter(|edge| edge.0 == node).map(|edge| edge.1).collect()
        }
    }

    /// The nodes in order, each with the heads of the loops that it is in.
    fn flatten(components: &[Component<usize>], heads: &[usize], flat: &mut Vec<(usize, Vec<usize>)>) {
        for component in components {
            match component {
                Component::Node(node) => flat.push((*node, heads.to_vec())),
                Component::Loop { head, body } => {
                    let heads = [heads, &[*head]].concat();
                    flat.push((*head, heads.clone()));
                    flatten(body, &heads, flat);
                }
            }
        }
    }

    /// A spread of the graphs on four nodes.
    fn graphs() -> impl Iterator<Item = Edges> {
        let edges = |mask: usize| (0..16).filter(|bit| mask >> bit & 1 == 1).map(|bit| (bit / 4, bit % 4)).collect();
        (0..1 << 16).step_by(37).map(move |mask| Edges(edges(mask)))
    }

    #[test]
    fn an_edge_leads_forward_or_to_an_enclosing_head() {
        for mut graph in graphs() {
            let mut flat = Vec::new();
            flatten(&loop_nest(&mut graph, &[0, 1, 2, 3]), &[], &mut flat);
            assert_eq!(flat.len(), 4);
            let place = |node: usize| flat.iter().position(|entry| entry.0 == node).unwrap();
            for &(from, to) in &graph.0 {
                assert!(place(from) < place(to) || flat[place(from)].1.contains(&to), "{:?}", graph.0);
            }
        }
    }

    #[test]
    fn a_variable_is_live_where_a_path_reads_it_before_writing_it() {
        // Node 3 reads the variable, and the edges into node 1 write it.
        for graph in graphs() {
            let reads = [vec![BTreeSet::new(); 3], vec![BTreeSet::from(['x'])]].concat();
            let live = liveness(&graph.0, reads, |edge, live| live.retain(|_| graph.0[edge].1 != 1));
            for (node, live) in live.iter().enumerate() {
                let paths = [vec![node], vec![node, 3], vec![node, 0, 3], vec![node, 2, 3]];
                let longest = [vec![node, 0, 2, 3], vec![node, 2, 0, 3]];
                let exists = |path: &Vec<usize>| path.windows(2).all(|step| graph.0.contains(&(step[0], step[1])));
                let is_read = paths.iter().chain(&longest).any(|path| path.last() == Some(&3) && exists(path));
                assert_eq!(live.contains(&'x'), is_read, "{node} in {:?}", graph.0);
            }
        }
    }
}
