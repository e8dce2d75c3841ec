//! Brings a procedure's graph into shape: reachable, compact, reducible and topologically numbered.

use std::collections::{BTreeMap, BTreeSet};

use super::{Action, Edge, NodeId, Procedure};
use chora_logic::{Symbol, Term};
use chora_program::cfg::{Component, FlowGraph, loop_nest};

/// A graph under construction. Its first two nodes are the entry and the exit.
pub struct Graph {
    successors: Vec<Vec<(Vec<Action>, NodeId)>>,
}

pub struct Shaped {
    pub node_count: usize,
    pub exit: NodeId,
    pub edges: Vec<Edge>,
    /// Outer loops first.
    pub loops: Vec<ShapedLoop>,
}

pub struct ShapedLoop {
    pub head: NodeId,
    /// The head's number before shaping.
    pub original_head: NodeId,
    pub body: BTreeSet<NodeId>,
}

impl Graph {
    pub const EXIT: NodeId = NodeId(1);

    pub fn new() -> Self {
        Self { successors: vec![vec![], vec![]] }
    }

    pub fn add_node(&mut self) -> NodeId {
        self.successors.push(vec![]);
        NodeId::new(self.successors.len() - 1)
    }

    pub fn add_edge(&mut self, from: NodeId, actions: Vec<Action>, to: NodeId) {
        self.successors[from.index()].push((actions, to));
    }

    /// `selector` makes a variable for a cycle with several entries.
    pub fn shape(mut self, selector: &mut dyn FnMut() -> Symbol) -> Shaped {
        self.drop_unreachable();
        self.fuse_chains();
        let (mut order, mut loops) = (Vec::new(), Vec::new());
        let mut reached = self.drop_unreachable();
        reached.remove(&Self::EXIT);
        let nest = loop_nest(&mut Reducer { graph: &mut self, selector }, &Vec::from_iter(reached));
        flatten(&nest, &mut order, &mut loops);
        order.push(Self::EXIT);

        let number: BTreeMap<_, _> =
            order.iter().enumerate().map(|(place, node)| (*node, NodeId::new(place))).collect();
        let mut edges = Vec::new();
        for node in &order {
            let leaving = std::mem::take(&mut self.successors[node.index()]);
            edges.extend(leaving.into_iter().map(|(actions, to)| Edge {
                from: number[node],
                to: number[&to],
                actions,
            }));
        }
        let loops = loops.into_iter().map(|places| ShapedLoop {
            head: NodeId::new(places.start),
            original_head: order[places.start],
            body: places.map(NodeId::new).collect(),
        });
        Shaped { node_count: order.len(), exit: number[&Self::EXIT], edges, loops: loops.collect() }
    }

    fn drop_unreachable(&mut self) -> BTreeSet<NodeId> {
        let (mut reached, mut pending) = (BTreeSet::from([Procedure::ENTRY]), vec![Procedure::ENTRY]);
        while let Some(node) = pending.pop() {
            pending.extend(self.successors[node.index()].iter().map(|edge| edge.1).filter(|to| reached.insert(*to)));
        }
        for (index, leaving) in self.successors.iter_mut().enumerate() {
            if !reached.contains(&NodeId::new(index)) {
                leaving.clear();
            }
        }
        reached
    }

    /// Joins the two edges of each node that has one in and one out.
    fn fuse_chains(&mut self) {
        let mut arriving = vec![0; self.successors.len()];
        self.successors.iter().flatten().for_each(|(_, to)| arriving[to.index()] += 1);
        let is_link: Vec<_> =
            self.successors.iter().zip(arriving).map(|(out, count)| out.len() == 1 && count == 1).collect();
        for node in (0..is_link.len()).filter(|node| !is_link[*node]) {
            let mut leaving = std::mem::take(&mut self.successors[node]);
            for (actions, to) in &mut leaving {
                while is_link[to.index()] {
                    let (more, next) = self.successors[to.index()].remove(0);
                    actions.extend(more);
                    *to = next;
                }
            }
            self.successors[node] = leaving;
        }
    }
}

/// Appends the nodes to `order`, so that each loop is a range of it that starts with the loop's head.
fn flatten(components: &[Component<NodeId>], order: &mut Vec<NodeId>, loops: &mut Vec<std::ops::Range<usize>>) {
    for component in components {
        match component {
            Component::Node(node) => order.push(*node),
            Component::Loop { head, body } => {
                let index = loops.len();
                loops.push(order.len()..order.len());
                order.push(*head);
                flatten(body, order, loops);
                loops[index].end = order.len();
            }
        }
    }
}

/// Makes a graph reducible while its loops are found.
struct Reducer<'a> {
    graph: &'a mut Graph,
    selector: &'a mut dyn FnMut() -> Symbol,
}

impl FlowGraph for Reducer<'_> {
    type Node = NodeId;

    fn successors(&self, node: NodeId) -> Vec<NodeId> {
        self.graph.successors[node.index()].iter().map(|edge| edge.1).collect()
    }

    /// The one node at which a cycle is entered. If there are several, every jump to one of them goes through
    /// a new node, and a new variable remembers where it was bound.
    fn choose_head(&mut self, members: &[NodeId]) -> NodeId {
        let (graph, body) = (&mut *self.graph, BTreeSet::from_iter(members));
        let outside = graph.successors.iter().enumerate().filter(|(node, _)| !body.contains(&NodeId::new(*node)));
        let entries: BTreeSet<_> =
            outside.flat_map(|(_, out)| out).map(|edge| edge.1).filter(|to| body.contains(to)).collect();
        if let (1, Some(entry)) = (entries.len(), entries.first()) {
            return *entry;
        }
        let (head, bound_for) = (graph.add_node(), (self.selector)());
        // Consecutive numbers, so that a ranking function needs no large coefficient to use them.
        let number = |entry: &NodeId| Term::int(entries.range(..entry).count());
        for (actions, to) in graph.successors.iter_mut().flatten().filter(|(_, to)| entries.contains(to)) {
            actions.push(Action::Assign(bound_for, number(to)));
            *to = head;
        }
        for entry in &entries {
            graph.add_edge(head, vec![Action::Assume(Term::from(bound_for).equals(&number(entry)))], *entry);
        }
        head
    }
}
