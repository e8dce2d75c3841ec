//! Shapes: heaps in a canonical form, whose integers are left open.

use std::collections::BTreeMap;

use crate::heap::{Heap, Node, Root};
use crate::value::{Atom, NodeId, Number, Target, Value};

/// Its nodes are numbered in the order in which the roots reach them, and it names no register.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Shape(Heap);

/// Where a shape leaves an integer open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Opening {
    Root(Root),
    Field(NodeId, i64),
    /// The measure with this index.
    Measure(NodeId, usize),
}

fn open_numbers(heap: &mut Heap) -> Vec<(Opening, &mut Number)> {
    let mut numbers = Vec::new();
    for (root, value) in &mut heap.roots {
        if let Value::Number(number) = value {
            numbers.push((Opening::Root(*root), number));
        }
    }
    for (id, node) in &mut heap.nodes {
        match node {
            Node::Cell(cell) => {
                for (field, value) in &mut cell.fields {
                    if let Value::Number(number) = value {
                        numbers.push((Opening::Field(*id, *field), number));
                    }
                }
            }
            Node::Summary(summary) => {
                let measures = summary.measures.iter_mut().enumerate();
                numbers.extend(measures.map(|(index, number)| (Opening::Measure(*id, index), number)));
            }
        }
    }
    numbers.retain(|(_, number)| !number.is_exact());
    numbers
}

impl Shape {
    /// The shape of what the roots may reach, and the values of its open integers.
    pub fn of(mut heap: Heap) -> (Self, Vec<Number>) {
        let order = heap.reachable();
        let new: BTreeMap<_, _> = order.iter().enumerate().map(|(index, old)| (*old, NodeId::new(index))).collect();
        let nodes = std::mem::take(&mut heap.nodes).into_iter();
        heap.nodes = nodes.filter_map(|(old, node)| Some((*new.get(&old)?, node))).collect();
        heap.redirect(
            |_, target| if let Target::Node(old, end) = target { Target::Node(new[&old], end) } else { target },
        );
        let values = open_numbers(&mut heap).into_iter().map(|(_, number)| std::mem::replace(number, number.erased()));
        let values = values.collect();
        (Self(heap), values)
    }

    pub fn heap(&self) -> &Heap {
        &self.0
    }

    pub fn openings(&self) -> Vec<(Opening, Number)> {
        open_numbers(&mut self.0.clone()).into_iter().map(|(opening, number)| (opening, *number)).collect()
    }

    /// The heap whose open integers are these, in the order of [`Shape::openings`].
    pub fn filled(&self, atoms: impl IntoIterator<Item = Atom>) -> Heap {
        let mut heap = self.0.clone();
        open_numbers(&mut heap).into_iter().zip(atoms).for_each(|((_, number), atom)| number.atom = atom);
        heap
    }

    /// Whether the two differ at most in the grammars of their summaries.
    pub fn has_skeleton_of(&self, other: &Self) -> bool {
        let is_alike = |pair: (&Node, &Node)| match pair {
            (Node::Summary(a), Node::Summary(b)) => {
                (a.hole, a.parent, a.shared, &a.measures) == (b.hole, b.parent, b.shared, &b.measures)
            }
            (a, b) => a == b,
        };
        self.0.nodes.len() == other.0.nodes.len()
            && self.0.roots == other.0.roots
            && self.0.nodes.values().zip(other.0.nodes.values()).all(is_alike)
    }

    /// Under-approximate: if so, with the same integers `other` stands for every heap that this one stands for.
    pub fn entails(&self, other: &Self) -> bool {
        let is_included = |pair: (&Node, &Node)| match pair {
            (Node::Summary(a), Node::Summary(b)) => a.grammar.is_included_in(&b.grammar),
            _ => true,
        };
        self.has_skeleton_of(other) && self.0.nodes.values().zip(other.0.nodes.values()).all(is_included)
    }
}
