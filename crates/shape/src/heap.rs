//! Symbolic heaps: a separating conjunction of cells and summaries, and the variables that point into them.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use chora_program::{Location, RecordId, VariableId};

use crate::grammar::Grammar;
use crate::subject::Point;
use crate::value::{End, NodeId, Number, Target, Value};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Heap {
    /// A register that is missing holds any value. A variable in memory holds its own address.
    pub roots: BTreeMap<Root, Value>,
    pub nodes: BTreeMap<NodeId, Node>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Root {
    Result,
    /// Of the call that is about to be made.
    Argument(usize),
    Variable(VariableId),
    /// The block that the `alloca` at this point has made in the present call.
    Stack(Point),
    /// An object that the callers point at. If `is_held`, they surely do, and so it is not lost.
    Cutpoint {
        index: usize,
        is_held: bool,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Node {
    Cell(Cell),
    Summary(Summary),
}

/// One live object.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cell {
    pub block: Block,
    /// By offset. They do not overlap.
    pub fields: BTreeMap<i64, Value>,
}

/// What is known of an object apart from its fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Block {
    pub origin: Origin,
    /// It has at least so many bytes.
    pub size: i64,
    /// Whether the bytes outside the fields are 0. Otherwise they are arbitrary.
    pub is_zeroed: bool,
    pub is_frozen: bool,
    /// The struct that it was used as. Only names and guesses depend on it.
    pub record: Option<RecordId>,
    /// Keeps apart the kinds of blocks that are otherwise alike. It means nothing.
    pub site: Option<Location>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    /// If `may_leak`, losing it violates the property.
    Allocated {
        may_leak: bool,
    },
    Variable(VariableId),
    /// Stands for an object of a caller, of which nothing can be accessed.
    Outside,
    /// A block of `alloca`.
    Stack,
    /// An object that the source cannot name, such as a returned struct. It keeps no block from being lost.
    Temporary,
}

/// A tree or a segment of allocated blocks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Summary {
    pub grammar: Rc<Grammar>,
    /// Set exactly for a segment.
    pub hole: Option<Target>,
    /// Set if the root may point at a parent.
    pub parent: Option<Target>,
    /// Set if some block may point at a shared object.
    pub shared: Option<Target>,
    /// One value for each [`Measure`](crate::Measure) in use.
    pub measures: Vec<Number>,
}

/// A place that holds a value or a target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Holder {
    Root(Root),
    Field(NodeId, i64),
    Hole(NodeId),
    Parent(NodeId),
    Shared(NodeId),
}

impl Block {
    pub fn new(origin: Origin, size: i64) -> Self {
        Self { origin, size, is_zeroed: false, is_frozen: false, record: None, site: None }
    }
}

impl Holder {
    pub fn node(self) -> Option<NodeId> {
        match self {
            Self::Root(_) => None,
            Self::Field(node, _) | Self::Hole(node) | Self::Parent(node) | Self::Shared(node) => Some(node),
        }
    }
}

impl Node {
    pub fn pointers(&self, id: NodeId) -> Vec<(Holder, Target)> {
        match self {
            Self::Cell(cell) => cell
                .fields
                .iter()
                .filter_map(|(field, value)| Some((Holder::Field(id, *field), value.target()?)))
                .collect(),
            Self::Summary(Summary { hole, parent, shared, .. }) => {
                let all = [(Holder::Hole(id), hole), (Holder::Parent(id), parent), (Holder::Shared(id), shared)];
                all.into_iter().filter_map(|(holder, target)| Some((holder, (*target)?))).collect()
            }
        }
    }

    /// Over-approximates whether it holds a block that must not be lost.
    pub fn may_leak(&self) -> bool {
        match self {
            Self::Cell(cell) => cell.block.origin == Origin::Allocated { may_leak: true },
            Self::Summary(summary) => summary.grammar.may_leak(),
        }
    }
}

impl Heap {
    pub fn add(&mut self, node: Node) -> NodeId {
        let id = self.nodes.last_key_value().map_or(NodeId(0), |(last, _)| NodeId(last.0 + 1));
        self.nodes.insert(id, node);
        id
    }

    /// Adds a cell without fields, and returns its address.
    pub fn allocate(&mut self, block: Block) -> Value {
        Value::Pointer(Target::first(self.add(Node::Cell(Cell { block, fields: BTreeMap::new() }))), 0)
    }

    pub fn cell(&self, id: NodeId) -> Option<&Cell> {
        if let Node::Cell(cell) = self.nodes.get(&id)? { Some(cell) } else { None }
    }

    pub fn cell_mut(&mut self, id: NodeId) -> Option<&mut Cell> {
        if let Node::Cell(cell) = self.nodes.get_mut(&id)? { Some(cell) } else { None }
    }

    pub fn summary(&self, id: NodeId) -> Option<&Summary> {
        if let Node::Summary(summary) = self.nodes.get(&id)? { Some(summary) } else { None }
    }

    pub fn value(&self, holder: Holder) -> Option<Value> {
        match holder {
            Holder::Root(root) => self.roots.get(&root).copied(),
            Holder::Field(node, field) => self.cell(node)?.fields.get(&field).copied(),
            Holder::Hole(_) | Holder::Parent(_) | Holder::Shared(_) => None,
        }
    }

    pub fn value_mut(&mut self, holder: Holder) -> Option<&mut Value> {
        match holder {
            Holder::Root(root) => self.roots.get_mut(&root),
            Holder::Field(node, field) => self.cell_mut(node)?.fields.get_mut(&field),
            Holder::Hole(_) | Holder::Parent(_) | Holder::Shared(_) => None,
        }
    }

    /// The values of all roots and fields.
    pub fn values_mut(&mut self) -> impl Iterator<Item = (Holder, &mut Value)> {
        let cells = self.nodes.iter_mut().filter_map(|(id, node)| match node {
            Node::Cell(cell) => Some((*id, cell)),
            Node::Summary(_) => None,
        });
        let fields =
            cells.flat_map(|(id, cell)| cell.fields.iter_mut().map(move |(at, v)| (Holder::Field(id, *at), v)));
        self.roots.iter_mut().map(|(root, value)| (Holder::Root(*root), value)).chain(fields)
    }

    pub fn pointers(&self) -> Vec<(Holder, Target)> {
        let roots = self.roots.iter().filter_map(|(root, value)| Some((Holder::Root(*root), value.target()?)));
        roots.chain(self.nodes.iter().flat_map(|(id, node)| node.pointers(*id))).collect()
    }

    /// Grows with the time that comparing it takes.
    pub fn weight(&self) -> usize {
        self.nodes.keys().map(|id| self.summary(*id).map_or(1, |summary| 1 + summary.grammar.weight())).sum()
    }

    pub fn holders_of(&self, target: Target) -> Vec<Holder> {
        self.pointers().into_iter().filter(|(_, held)| *held == target).map(|(holder, _)| holder).collect()
    }

    /// Changes the target of every pointer at once.
    pub fn redirect(&mut self, change: impl Fn(Holder, Target) -> Target) {
        for (holder, value) in self.values_mut() {
            if let Value::Pointer(target, _) = value {
                *target = change(holder, *target);
            }
        }
        for (id, node) in &mut self.nodes {
            let Node::Summary(summary) = node else { continue };
            summary.hole = summary.hole.map(|target| change(Holder::Hole(*id), target));
            summary.parent = summary.parent.map(|target| change(Holder::Parent(*id), target));
            summary.shared = summary.shared.map(|target| change(Holder::Shared(*id), target));
            if summary.parent == Some(Target::Dangling) {
                (summary.grammar, summary.parent) = (summary.grammar.orphaned().into(), None);
            }
        }
    }

    pub fn replace(&mut self, old: Target, new: Target) {
        self.redirect(|_, target| if target == old { new } else { target });
    }

    /// Ends the life of a cell.
    pub fn release(&mut self, id: NodeId) {
        self.nodes.remove(&id);
        self.replace(Target::first(id), Target::Dangling);
    }

    /// The nodes that the roots may lead to, depth first. Over-approximate.
    pub fn reachable(&self) -> Vec<NodeId> {
        self.reachable_by(|_, _| true)
    }

    /// As [`Self::reachable`], along the pointers of nodes that are `followed`.
    pub fn reachable_by(&self, followed: impl Fn(Holder, NodeId) -> bool) -> Vec<NodeId> {
        let mut pending: Vec<_> = self.roots.values().rev().filter_map(|value| value.target()?.node()).collect();
        let (mut order, mut seen) = (Vec::new(), BTreeSet::new());
        while let Some(id) = pending.pop() {
            if seen.insert(id) {
                order.push(id);
                let pointers = self.nodes[&id].pointers(id).into_iter().rev();
                pending
                    .extend(pointers.filter_map(|(holder, target)| target.node().filter(|to| followed(holder, *to))));
            }
        }
        order
    }

    /// Whether the holder keeps its target from being lost, in every heap that this one stands for.
    pub fn surely_holds(&self, holder: Holder) -> bool {
        match holder {
            Holder::Root(Root::Cutpoint { is_held, .. }) => is_held,
            Holder::Root(_) | Holder::Hole(_) => true,
            Holder::Field(node, _) => self.cell(node).is_some_and(|cell| cell.block.origin != Origin::Temporary),
            Holder::Parent(node) => self.summary(node).is_some_and(|summary| {
                summary.grammar.firsts.iter().all(|kind| kind.as_ref().is_some_and(|kind| kind.has_parent()))
            }),
            Holder::Shared(_) => false,
        }
    }

    /// Whether some block may be out of the reach of the roots that `count`. Over-approximate.
    pub fn may_have_lost_block(&self, counts: impl Fn(Root) -> bool) -> bool {
        let reached = self.surely_reached(counts);
        self.nodes.iter().any(|(id, node)| node.may_leak() && !reached.contains(id))
    }

    /// The nodes all of whose blocks the roots that `count` lead to. Under-approximate.
    pub fn surely_reached(&self, counts: impl Fn(Root) -> bool) -> BTreeSet<NodeId> {
        let roots = self.roots.iter().filter(|(root, _)| counts(**root) && self.surely_holds(Holder::Root(**root)));
        let mut pending: Vec<_> = roots.filter_map(|(_, value)| value.target()).collect();
        let mut reached = BTreeSet::new();
        while let Some(target) = pending.pop() {
            let Target::Node(id, end) = target else { continue };
            let reaches_all = end == End::First || self.summary(id).is_some_and(|s| s.grammar.is_doubly_linked());
            if reaches_all && self.nodes.contains_key(&id) && reached.insert(id) {
                let pointers = self.nodes[&id].pointers(id).into_iter();
                pending.extend(pointers.filter(|(holder, _)| self.surely_holds(*holder)).map(|(_, target)| target));
            }
        }
        reached
    }
}
