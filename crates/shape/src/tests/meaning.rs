//! What a symbolic heap stands for, by a search that shares no code with the rules.

use std::collections::{BTreeMap, BTreeSet};

use crate::grammar::{Grammar, Kind, Kinds, Slot};
use crate::heap::{Cell, Heap, Node, Summary};
use crate::measure::Measure;
use crate::value::{Atom, Known, NodeId, Number, Target, Value};

/// The value that [`Measure::Occurrences`] counts.
pub const KEY: i128 = 1;

/// One way in which a concrete heap is among those that a symbolic one stands for.
#[derive(Clone, Default)]
pub struct Embedding {
    addresses: BTreeMap<Target, Target>,
    used: BTreeSet<NodeId>,
    /// What each integer of the symbolic heap must be.
    pub numbers: Vec<(Number, i128)>,
}

/// What a pointer that leaves a tree must point at.
#[derive(Clone, Copy)]
enum Anchor {
    Symbolic(Option<Target>),
    Block(NodeId),
}

#[derive(Clone, Copy)]
struct Surroundings<'a> {
    grammar: &'a Grammar,
    hole: Anchor,
    parent: Anchor,
    shared: Anchor,
}

/// The concrete blocks of a summary. Without data it is empty.
#[derive(Clone, Default)]
struct Tree {
    datum: Option<i128>,
    /// By field.
    children: BTreeMap<i64, Tree>,
    /// The block that points at the hole.
    last: Option<NodeId>,
}

const NOWHERE: Anchor = Anchor::Symbolic(None);

pub fn embeddings(concrete: &Heap, symbolic: &Heap, measures: &[Measure]) -> Vec<Embedding> {
    let start = symbolic
        .roots
        .iter()
        .try_fold(Embedding::default(), |so_far, (root, value)| so_far.with_value(*value, concrete.roots[root]));
    let mut found = Vec::from_iter(start);
    let addresses = Vec::from_iter(concrete.nodes.keys().map(|id| Target::first(*id)).chain([Target::Null]));
    let reachable = symbolic.reachable();
    for id in reachable.iter().chain(symbolic.nodes.keys().filter(|id| !reachable.contains(id))) {
        let placed = |so_far: &Embedding, at: Target| {
            let Some(so_far) = so_far.clone().with_target(Target::first(*id), at) else { return Vec::new() };
            match &symbolic.nodes[id] {
                Node::Cell(cell) => Vec::from_iter(so_far.with_cell(concrete, cell, at)),
                Node::Summary(summary) => so_far.with_summary(concrete, (*id, summary), at, measures),
            }
        };
        let extended = |so_far: &Embedding| {
            let candidates = so_far.addresses.get(&Target::first(*id)).map_or(&addresses[..], std::slice::from_ref);
            Vec::from_iter(candidates.iter().flat_map(|at| placed(so_far, *at)))
        };
        found = found.iter().flat_map(extended).collect();
    }
    found.retain(|embedding| embedding.used.len() == concrete.nodes.len());
    found
}

fn constant(value: Value) -> Option<i128> {
    if let Value::Number(Number { atom: Atom::Constant(value), .. }) = value { Some(value) } else { None }
}

fn allows(known: Known, value: i128) -> bool {
    match known {
        Known::Exactly(exact) => value == exact,
        Known::NonZero => value != 0,
        Known::Nothing => true,
    }
}

impl Embedding {
    fn with_target(mut self, symbolic: Target, concrete: Target) -> Option<Self> {
        let meant =
            if symbolic.node().is_some() { *self.addresses.entry(symbolic).or_insert(concrete) } else { symbolic };
        (meant == concrete).then_some(self)
    }

    fn with_anchor(self, anchor: Anchor, concrete: Target) -> Option<Self> {
        match anchor {
            Anchor::Symbolic(target) => self.with_target(target?, concrete),
            Anchor::Block(block) => (concrete == Target::first(block)).then_some(self),
        }
    }

    fn with_value(mut self, symbolic: Value, concrete: Value) -> Option<Self> {
        match (symbolic, concrete) {
            (Value::Pointer(a, i), Value::Pointer(b, j)) if i == j => self.with_target(a, b),
            (Value::Number(number), _) => {
                self.numbers.push((number, constant(concrete).filter(|value| allows(number.known, *value))?));
                Some(self)
            }
            _ => None,
        }
    }

    fn with_cell(mut self, concrete: &Heap, cell: &Cell, at: Target) -> Option<Self> {
        let block = concrete.cell(at.node().filter(|id| self.used.insert(*id))?)?;
        let is_alike = block.block == cell.block && block.fields.keys().eq(cell.fields.keys());
        let mut pairs = cell.fields.values().zip(block.fields.values());
        pairs.try_fold(self, |so_far, (a, b)| so_far.with_value(*a, *b)).filter(|_| is_alike)
    }

    fn with_summary(
        self,
        concrete: &Heap,
        (id, summary): (NodeId, &Summary),
        at: Target,
        measures: &[Measure],
    ) -> Vec<Self> {
        let [hole, parent, shared] = [summary.hole, summary.parent, summary.shared].map(Anchor::Symbolic);
        let around = Surroundings { grammar: &summary.grammar, hole, parent, shared };
        let completed = |(mut so_far, tree): (Self, Tree)| {
            so_far.numbers.extend(summary.measures.iter().zip(measures).map(|(number, m)| (*number, tree.measure(*m))));
            match (summary.hole, tree.last) {
                (Some(_), Some(last)) => so_far.with_target(Target::last(id), Target::first(last)),
                (None, None) => Some(so_far),
                _ => None,
            }
        };
        self.trees(concrete, around, &summary.grammar.firsts, at).into_iter().filter_map(completed).collect()
    }

    /// The trees at this address whose root has one of the kinds.
    fn trees(mut self, concrete: &Heap, around: Surroundings, kinds: &Kinds, at: Target) -> Vec<(Self, Tree)> {
        match at {
            Target::Null if kinds.contains(&None) => vec![(self, Tree::default())],
            Target::Node(id, _) if self.used.insert(id) => {
                kinds.iter().flatten().flat_map(|kind| self.clone().of_kind(concrete, around, kind, id)).collect()
            }
            _ => Vec::new(),
        }
    }

    fn of_kind(self, concrete: &Heap, around: Surroundings, kind: &Kind, id: NodeId) -> Vec<(Self, Tree)> {
        let Some(cell) = concrete.cell(id).filter(|c| c.block == kind.block && c.fields.keys().eq(kind.slots.keys()))
        else {
            return Vec::new();
        };
        let mut found = vec![(self, Tree { datum: constant(cell.fields[&0]), ..Tree::default() })];
        for field in kind.slots.keys() {
            let extended = |(so_far, tree): (Self, Tree)| {
                let ways = so_far.with_slot(concrete, around, (kind, *field), id).into_iter();
                ways.map(move |(so_far, child)| {
                    let mut tree = tree.clone();
                    if kind.spine() == Some(*field) {
                        tree.last = child.as_ref().and_then(|child| child.last);
                    }
                    tree.children.extend(child.map(|child| (*field, child)));
                    (so_far, tree)
                })
            };
            found = found.into_iter().flat_map(extended).collect();
        }
        found.retain(|(_, tree)| {
            kind.slots.iter().all(|(field, slot)| match slot {
                Slot::RingEnd { ring, .. } => {
                    cell.fields[field].target() == tree.children[ring].last.map(Target::first)
                }
                _ => true,
            })
        });
        found
    }

    /// The ways in which a field of the block `id` fits its slot, each with the subtree if it is a link.
    fn with_slot(
        self,
        concrete: &Heap,
        around: Surroundings,
        (kind, field): (&Kind, i64),
        id: NodeId,
    ) -> Vec<(Self, Option<Tree>)> {
        let (slot, value) = (&kind.slots[&field], concrete.cell(id).unwrap().fields[&field]);
        let leaf = |so_far: Option<Self>| Vec::from_iter(so_far.map(|so_far| (so_far, None)));
        let expected = match slot {
            Slot::Plain(Value::Number(number)) => {
                return leaf(constant(value).filter(|value| allows(number.known, *value)).map(|_| self));
            }
            Slot::Plain(plain) => return leaf((*plain == value).then_some(self)),
            Slot::Child(offset)
            | Slot::Spine(offset)
            | Slot::Parent(offset)
            | Slot::Own(offset)
            | Slot::Shared(offset)
            | Slot::Ring(offset, _)
            | Slot::Nest(offset, _)
            | Slot::RingEnd { offset, .. } => *offset,
        };
        let Some(target) = value.target().filter(|target| value == Value::Pointer(*target, expected)) else {
            return Vec::new();
        };
        let (own, grammar, none) = (Anchor::Block(id), around.grammar, Kinds::new());
        let next = grammar.successors.iter().find(|((owner, at), _)| **owner == *kind && *at == field);
        let next = next.map_or(&none, |(_, next)| next);
        let below = |so_far: Self, around, kinds, has_hole: bool| {
            let trees = so_far.trees(concrete, around, kinds, target).into_iter();
            Vec::from_iter(trees.filter(|(_, tree)| tree.last.is_some() == has_hole).map(|(s, tree)| (s, Some(tree))))
        };
        match slot {
            Slot::Plain(_) | Slot::RingEnd { .. } => leaf(Some(self)),
            Slot::Own(_) => leaf(self.with_anchor(own, target)),
            Slot::Parent(_) => leaf(self.with_anchor(around.parent, target)),
            Slot::Shared(_) => leaf(self.with_anchor(around.shared, target)),
            Slot::Child(_) => below(self, Surroundings { hole: NOWHERE, parent: own, ..around }, next, false),
            Slot::Ring(_, ring) => {
                below(self, Surroundings { grammar: ring, hole: own, parent: own, shared: own }, &ring.firsts, true)
            }
            Slot::Nest(_, nest) => below(
                self,
                Surroundings { grammar: nest, hole: NOWHERE, parent: own, shared: own },
                &nest.firsts,
                false,
            ),
            Slot::Spine(_) => {
                let may_end = grammar.lasts.iter().any(|last| **last == *kind);
                let ended = self.clone().with_anchor(around.hole, target).filter(|_| may_end);
                let mut ways = below(self, Surroundings { parent: own, ..around }, next, true);
                ways.extend(ended.map(|so_far| (so_far, Some(Tree { last: Some(id), ..Tree::default() }))));
                ways
            }
        }
    }
}

impl Tree {
    fn data(&self) -> Vec<i128> {
        self.datum.into_iter().chain(self.children.values().flat_map(Self::data)).collect()
    }

    fn is_sorted(&self) -> bool {
        let (Some(own), below) = (self.datum, Vec::from_iter(self.children.values().map(Self::data))) else {
            return true;
        };
        self.children.values().all(Self::is_sorted)
            && match &below[..] {
                [rest] => rest.iter().all(|datum| own <= *datum),
                [left, right] => left.iter().all(|datum| *datum < own) && right.iter().all(|datum| own < *datum),
                _ => true,
            }
    }

    fn measure(&self, measure: Measure) -> i128 {
        let data = self.data().into_iter();
        match measure {
            Measure::Size => data.count() as i128,
            Measure::Height => {
                let highest = self.children.values().map(|child| child.measure(measure)).max();
                self.datum.map_or(0, |_| 1 + highest.unwrap_or(0))
            }
            Measure::Least(datum) => data.min().unwrap_or(datum.ty.highest()),
            Measure::Greatest(datum) => data.max().unwrap_or(datum.ty.lowest()),
            Measure::First(_) => self.datum.unwrap_or(0),
            Measure::Sorted(_) => self.is_sorted().into(),
            Measure::Sum(_) => data.sum(),
            Measure::Occurrences(_) => data.filter(|datum| *datum == KEY).count() as i128,
        }
    }
}
