//! Chooses what to fold: every stretch of blocks that nothing else points into.
//!
//! Each pointer is taken to lead *forward*, from an owner to what it owns, or *back*. A node that a variable or two
//! forward pointers lead to is *pinned*, and starts a new stretch.

use std::collections::{BTreeMap, BTreeSet};

use super::strategy::{Direction, Precision, Strategist};
use crate::fold::{Role, Rule};
use crate::grammar::{Kind, Slot};
use crate::heap::{Cell, Heap, Holder, Node, Origin};
use crate::value::{End, NodeId, Number, Target, Value};

/// A chain of so many owners that are of no linked struct is a list all the same, as one that is linked by `void *`.
const LONG_CHAIN: usize = 4;
/// At the finest precision, so many stretches with different literals stay apart.
const MOST_STRETCHES: usize = 4;
/// Of rings and nests. Kinds grow exponentially with it.
const MOST_NESTING: usize = 2;

pub struct Layout<'a, 'p> {
    guide: &'a Strategist<'p>,
    heap: &'a Heap,
    /// Depth first from the roots.
    order: Vec<NodeId>,
    forward: BTreeMap<NodeId, Vec<Holder>>,
    back: BTreeMap<NodeId, Vec<Holder>>,
}

impl<'a, 'p> Layout<'a, 'p> {
    pub fn of(guide: &'a Strategist<'p>, heap: &'a Heap) -> Self {
        let order = heap.reachable();
        let none: BTreeMap<_, _> = heap.nodes.keys().map(|id| (*id, Vec::new())).collect();
        let mut layout = Self { guide, heap, order, forward: none.clone(), back: none };
        for (holder, target) in heap.pointers() {
            let Target::Node(id, end) = target else { continue };
            if holder.node() == Some(id) && end == End::First && heap.cell(id).is_some() {
                continue;
            }
            let leads_back = end == End::Last || layout.leads_back(holder, id);
            let holders = if leads_back { &mut layout.back } else { &mut layout.forward };
            holders.entry(id).or_default().push(holder);
        }
        layout
    }

    fn leads_back(&self, holder: Holder, to: NodeId) -> bool {
        let (from, field) = match holder {
            Holder::Parent(_) => return true,
            Holder::Root(_) | Holder::Hole(_) | Holder::Shared(_) => return false,
            Holder::Field(from, field) => (from, field),
        };
        if let Some(role) = self.heap.cell(from).and_then(|cell| self.guide.way_back(cell.block, field)) {
            return role == Role::Parent;
        }
        let (Some(cell), Some(other)) = (self.heap.cell(from), self.heap.cell(to)) else { return false };
        let Some(&Value::Pointer(_, offset)) = cell.fields.get(&field) else { return false };
        other.fields.iter().any(|(&opposite, value)| {
            let Value::Pointer(target, opposite_offset) = *value else { return false };
            let is_variable = |cell: &Cell| !matches!(cell.block.origin, Origin::Allocated { .. });
            let are_peers = cell.block.size == other.block.size
                || offset != 0
                || opposite_offset != 0
                || is_variable(cell) && self.guide.is_linked(cell.block);
            let position = |id| self.order.iter().position(|node| *node == id);
            let (own, theirs) = (field - opposite_offset, opposite - offset);
            target == Target::first(from)
                && self.guide.way_back(other.block, opposite).is_none()
                && match (
                    are_peers || is_variable(other) && self.guide.is_linked(other.block),
                    self.guide.strategy.direction == Direction::Descending,
                ) {
                    (true, false) => own > theirs,
                    (true, true) => own < theirs,
                    (false, _) => position(from) > position(to),
                }
        })
    }

    /// The forward pointers to a node, without those that close a ring of its own.
    fn entrances(&self, id: NodeId) -> Vec<Holder> {
        let closes_ring = |holder: &Holder| match *holder {
            Holder::Hole(ring) | Holder::Shared(ring) => {
                matches!(self.forward[&ring][..], [Holder::Field(owner, _)] if owner == id)
            }
            _ => false,
        };
        self.forward[&id].iter().copied().filter(|holder| !closes_ring(holder)).collect()
    }

    fn is_pinned(&self, id: NodeId) -> bool {
        !matches!(self.entrances(id)[..], [] | [Holder::Field(..) | Holder::Hole(_)])
    }

    fn owner(&self, id: NodeId) -> Option<NodeId> {
        if let [holder] = self.entrances(id)[..] { holder.node() } else { None }
    }

    /// The owners above a node, up to one that is pinned.
    fn owners(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        std::iter::successors(self.owner(id), |id| self.owner(*id)).take(self.order.len())
    }

    /// Whether the node is a summary, or a cell that is to become one.
    fn is_to_fold(&self, id: NodeId, depth: usize) -> bool {
        let Some(cell) = self.heap.cell(id) else { return true };
        if !matches!(cell.block.origin, Origin::Allocated { .. }) {
            false
        } else if self.is_pinned(id) {
            let has_ring = self.entrances(id).len() < self.forward[&id].len()
                || cell.fields.values().any(|v| v.target() == Some(Target::first(id)));
            let is_shared = self.forward[&id].iter().any(|holder| matches!(holder, Holder::Shared(_)));
            self.guide.strategy.precision == Precision::Coarse
                && self.guide.is_linked(cell.block)
                && !has_ring
                && !is_shared
        } else {
            self.guide.is_linked(cell.block)
                || depth < LONG_CHAIN && self.owner(id).is_some_and(|owner| self.is_to_fold(owner, depth + 1))
                || self.owners(id).count() >= LONG_CHAIN
        }
    }

    /// Those for the nodes that are farthest from the roots come first.
    pub fn rules(&self) -> Vec<Rule> {
        let mut order = self.order.clone();
        order.sort_by_key(|id| self.owners(*id).count());
        let rule = |id: NodeId| match &self.heap.nodes[&id] {
            Node::Cell(cell) => self.is_to_fold(id, 0).then(|| self.fold(id, cell))?,
            Node::Summary(summary) => {
                let next = summary.hole?.node();
                next.is_none_or(|next| !self.stay_apart(id, next)).then_some(Rule::Concatenate(id))
            }
        };
        order.into_iter().rev().filter_map(rule).collect()
    }

    /// Whether two neighbours hold different literals, and their chain is short enough to keep that in mind.
    fn stay_apart(&self, first: NodeId, second: NodeId) -> bool {
        if self.guide.strategy.precision < Precision::Finest {
            return false;
        }
        let exact = |value: &Value| {
            if let Value::Number(number @ Number { .. }) = value { number.is_exact().then_some(*number) } else { None }
        };
        let of_kind = |kind: &Kind| {
            let numbers =
                kind.slots.values().filter_map(|slot| if let Slot::Plain(value) = slot { exact(value) } else { None });
            numbers.collect::<Vec<_>>()
        };
        let literals = |id: NodeId| match &self.heap.nodes[&id] {
            Node::Cell(cell) => (cell.block.size, BTreeSet::from([cell.fields.values().filter_map(exact).collect()])),
            Node::Summary(summary) => {
                let size = summary.grammar.first_kinds().next().map_or(0, |kind| kind.block.size);
                (
                    size,
                    summary.grammar.kinds().filter(|kind| kind.block.size == size).map(|kind| of_kind(kind)).collect(),
                )
            }
        };
        let ((size, above), (other_size, below)) = (literals(first), literals(second));
        let stretches = self.owners(second).filter(|owner| !self.is_pinned(*owner)).count();
        size == other_size && above.len() == 1 && below.len() == 1 && above != below && stretches < MOST_STRETCHES
    }

    fn fold(&self, id: NodeId, cell: &Cell) -> Option<Rule> {
        let (own, mut roles, mut leaving) = (Target::first(id), BTreeMap::new(), Vec::new());
        let is_only_holder = |node: NodeId, field| self.forward[&node] == [Holder::Field(id, field)];
        // A summary that points at this cell, and that only this cell points at.
        let inner = |node: NodeId| {
            self.heap.summary(node).filter(|inner| {
                inner.shared.is_none_or(|shared| shared == own)
                    && inner.grammar.depth() < MOST_NESTING
                    && matches!(self.forward[&node][..], [Holder::Field(owner, _)] if owner == id)
                    && self.back[&node].iter().all(|holder| matches!(holder, Holder::Field(owner, _) if *owner == id))
            })
        };
        for (&field, value) in &cell.fields {
            let Some(target @ Target::Node(node, end)) = value.target().filter(|target| *target != own) else {
                continue;
            };
            let is_closed =
                self.heap.summary(node).is_some_and(|tree| tree.hole.is_none() && tree.parent.is_none_or(|p| p == own));
            let role = if let Some(role) = self.guide.way_back(cell.block, field) {
                role
            } else if inner(node).is_some_and(|ring| ring.hole == Some(own)) {
                if end == End::Last { Role::RingEnd } else { Role::Ring }
            } else if inner(node).is_some_and(|nest| nest.hole.is_none() && nest.shared.is_some()) {
                Role::Nest
            } else if self.back[&node].contains(&Holder::Field(id, field)) {
                Role::Parent
            } else if is_closed
                && is_only_holder(node, field)
                && self.back[&node].is_empty()
                && !self.stay_apart(id, node)
            {
                Role::Child
            } else {
                leaving.push((field, target, node));
                Role::Hole
            };
            roles.insert(field, role);
        }
        for &(field, _, node) in &leaving {
            if self.is_shared(id, field, node, leaving.len()) {
                roles.insert(field, Role::Shared);
            }
        }
        let has_hole = roles.values().any(|role| *role == Role::Hole);
        let is_absorbed = |holder: &Holder| {
            let below = |(field, role): (&i64, &Role)| {
                matches!(role, Role::Child | Role::Ring | Role::Nest)
                    && cell.fields[field].target().and_then(Target::node) == holder.node()
            };
            roles.iter().any(below)
        };
        let to_last = self.back[&id].iter().copied().filter(|holder| has_hole && !is_absorbed(holder)).collect();
        Some(Rule::Fold { cell: id, roles, to_last })
    }

    /// Whether a field of the cell `id`, which has so many pointers that leave it, points at something that many do.
    fn is_shared(&self, id: NodeId, field: i64, target: NodeId, leaving: usize) -> bool {
        let holders = &self.forward[&target];
        let shares_here = |holder: &Holder| {
            let summary = if let Holder::Shared(node) = holder { self.heap.summary(*node) } else { None };
            summary
                .is_some_and(|s| s.grammar.kinds().any(|kind| matches!(kind.slots.get(&field), Some(Slot::Shared(_)))))
        };
        let is_neighbour = |other: NodeId| self.owner(id) == Some(other) || self.owner(other) == Some(id);
        let is_node = |other: NodeId| self.heap.cell(other).is_some_and(|cell| self.guide.is_linked(cell.block));
        let is_peer = |holder: &Holder| match *holder {
            Holder::Field(other, at) if other == id => at != field,
            Holder::Field(other, at) => at == field && is_neighbour(other) && other != target && is_node(other),
            _ => false,
        };
        let is_foreign = |cell: &Cell| Some(cell.block.size) != self.heap.cell(id).map(|own| own.block.size);
        let in_heap = holders.iter().filter(|holder| holder.node().is_some()).count();
        holders.iter().any(|holder| shares_here(holder) || is_peer(holder))
            || leaving > 1 && in_heap > 1 && self.heap.cell(target).is_some_and(is_foreign)
    }
}
