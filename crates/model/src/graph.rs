//! Brings a procedure's graph into shape: reachable, compact, reducible and topologically numbered.

use std::collections::{BTreeMap, BTreeSet};

use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;

use super::{Action, Edge, NodeId, Procedure};
use chora_logic::{Symbol, Term};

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
        self.arrange(&reached, selector, &mut order, &mut loops);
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

    /// Appends `region` to `order` so that each loop is a range of it that starts with the loop's head.
    fn arrange(
        &mut self,
        region: &BTreeSet<NodeId>,
        selector: &mut dyn FnMut() -> Symbol,
        order: &mut Vec<NodeId>,
        loops: &mut Vec<std::ops::Range<usize>>,
    ) {
        let mut graph = DiGraphMap::<NodeId, ()>::new();
        for node in region {
            graph.add_node(*node);
            let inside = self.successors[node.index()].iter().filter(|(_, to)| region.contains(to));
            graph.extend(inside.map(|(_, to)| (*node, *to)));
        }
        for component in kosaraju_scc(&graph).into_iter().rev() {
            if component.len() == 1 && !graph.contains_edge(component[0], component[0]) {
                order.push(component[0]);
                continue;
            }
            let mut body: BTreeSet<_> = component.into_iter().collect();
            let head = self.single_entry(&mut body, selector);
            let (index, start) = (loops.len(), order.len());
            loops.push(start..start);
            order.push(head);
            body.remove(&head);
            self.arrange(&body, selector, order, loops);
            loops[index].end = order.len();
        }
    }

    /// The one node at which a cycle is entered. If there are several, every jump to one of them goes through
    /// a new node, and a new variable remembers where it was bound.
    fn single_entry(&mut self, body: &mut BTreeSet<NodeId>, selector: &mut dyn FnMut() -> Symbol) -> NodeId {
        let outside = self.successors.iter().enumerate().filter(|(node, _)| !body.contains(&NodeId::new(*node)));
        let entries: BTreeSet<_> =
            outside.flat_map(|(_, out)| out).map(|edge| edge.1).filter(|to| body.contains(to)).collect();
        if let (1, Some(entry)) = (entries.len(), entries.first()) {
            return *entry;
        }
        let (head, bound_for) = (self.add_node(), selector());
        // Consecutive numbers, so that a ranking function needs no large coefficient to use them.
        let number = |entry: &NodeId| Term::int(entries.range(..entry).count());
        for (actions, to) in self.successors.iter_mut().flatten().filter(|(_, to)| entries.contains(to)) {
            actions.push(Action::Assign(bound_for, number(to)));
            *to = head;
        }
        for entry in &entries {
            self.add_edge(head, vec![Action::Assume(Term::from(bound_for).equals(&number(entry)))], *entry);
        }
        body.insert(head);
        head
    }
}
