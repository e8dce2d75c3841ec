//! The rules that weaken a heap. Each checks its own side conditions, so any sequence of them is sound.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use crate::code::Code;
use crate::grammar::{Grammar, Kind, Kinds, Slot};
use crate::heap::{Heap, Holder, Node, Origin, Summary};
use crate::measure::{self, Measure};
use crate::value::{NodeId, Target, Value};

#[derive(Clone, Debug)]
pub enum Rule {
    /// Turns a cell into a summary. `roles` has the fields that point at other nodes. The pointers `to_last` will
    /// mean the summary's last block.
    Fold { cell: NodeId, roles: BTreeMap<i64, Role>, to_last: Vec<Holder> },
    /// Joins a segment and what its hole points at.
    Concatenate(NodeId),
    /// Turns a null pointer into an empty summary.
    Empty(Holder),
}

/// The [`Slot`] that a field becomes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Child,
    Hole,
    Parent,
    Shared,
    Ring,
    RingEnd,
    Nest,
}

fn require(condition: bool) -> Option<()> {
    condition.then_some(())
}

/// Sets a target that several fields must agree on.
fn agree(agreed: &mut Option<Target>, target: Option<Target>) -> Option<()> {
    require(agreed.is_none() || target.is_none() || *agreed == target)?;
    *agreed = agreed.or(target);
    Some(())
}

fn empty(measures: &[Measure]) -> Summary {
    let measures = measures.iter().map(|measure| measure.of_empty()).collect();
    Summary { grammar: Grammar::empty().into(), hole: None, parent: None, shared: None, measures }
}

impl Heap {
    /// `None` if the rule does not apply. The heap is then unchanged.
    pub fn apply(&mut self, rule: &Rule, measures: &[Measure], code: &mut Code) -> Option<()> {
        match rule {
            Rule::Fold { cell, roles, to_last } => self.fold(*cell, roles, to_last, measures, code),
            Rule::Concatenate(segment) => self.concatenate(*segment, measures, code),
            Rule::Empty(holder) => {
                require(*self.value_mut(*holder)? == Value::NULL)?;
                let node = self.add(Node::Summary(empty(measures)));
                *self.value_mut(*holder)? = Value::Pointer(Target::first(node), 0);
                Some(())
            }
        }
    }

    /// ```text
    /// x ↦ fields ∗ T₁ ∗ … ∗ Tₙ     only x points into each Tᵢ, and the parent of Tᵢ is x
    /// ───────────────────────────────────────────────────────────────────────────────────
    ///                the tree whose root has the kind of x, above T₁ … Tₙ
    /// ```
    fn fold(
        &mut self,
        id: NodeId,
        roles: &BTreeMap<i64, Role>,
        to_last: &[Holder],
        measures: &[Measure],
        code: &mut Code,
    ) -> Option<()> {
        let (cell, own) = (self.cell(id)?, Target::first(id));
        require(matches!(cell.block.origin, Origin::Allocated { .. }))?;
        let (mut hole, mut parent, mut shared) = (None, None, None);
        let (mut slots, mut below, mut children) = (BTreeMap::new(), Vec::new(), Vec::new());
        let (mut absorbed, mut grammar) = (BTreeSet::new(), Grammar::default());
        for (&field, &value) in &cell.fields {
            let slot = match value {
                Value::Number(number) => Slot::Plain(Value::Number(number.erased())),
                Value::Function(_) | Value::Unknown(_) | Value::Pointer(Target::Dangling, _) => Slot::Plain(value),
                Value::Pointer(Target::Null, offset) => {
                    below.push((field, Kinds::from([None])));
                    children.push(None);
                    Slot::Child(offset)
                }
                Value::Pointer(target, offset) if target == own => Slot::Own(offset),
                Value::Pointer(target @ Target::Node(node, _), offset) => match roles.get(&field)? {
                    Role::Hole => {
                        require(hole.replace(target).is_none())?;
                        children.push(None);
                        Slot::Spine(offset)
                    }
                    Role::Parent => agree(&mut parent, Some(target)).map(|()| Slot::Parent(offset))?,
                    Role::Shared => agree(&mut shared, Some(target)).map(|()| Slot::Shared(offset))?,
                    Role::RingEnd => {
                        require(target == Target::last(node))?;
                        let mut rings = roles.iter().filter(|(_, role)| **role == Role::Ring).map(|(field, _)| *field);
                        let starts =
                            |field: &i64| cell.fields.get(field).and_then(|v| v.target()) == Some(Target::first(node));
                        Slot::RingEnd { ring: rings.find(starts)?, offset }
                    }
                    role @ (Role::Child | Role::Ring | Role::Nest) => {
                        let tree = self.summary(node)?;
                        require(self.holders_of(Target::first(node)) == [Holder::Field(id, field)])?;
                        let is_ring_end = |holder: &Holder| matches!(holder, Holder::Field(n, f) if *n == id && roles.get(f) == Some(&Role::RingEnd));
                        require(self.holders_of(Target::last(node)).iter().all(is_ring_end))?;
                        require(tree.parent.is_none_or(|parent| parent == own))?;
                        absorbed.insert(node);
                        children.push(Some(tree.measures.clone()));
                        require(*role == Role::Child || tree.shared.is_none_or(|shared| shared == own))?;
                        if *role == Role::Ring {
                            require(tree.hole == Some(own))?;
                            Slot::Ring(offset, tree.grammar.clone())
                        } else if *role == Role::Nest {
                            require(tree.hole.is_none())?;
                            Slot::Nest(offset, tree.grammar.clone())
                        } else {
                            require(tree.hole.is_none())?;
                            agree(&mut shared, tree.shared)?;
                            grammar.adopt(&tree.grammar);
                            below.push((field, tree.grammar.firsts.clone()));
                            Slot::Child(offset)
                        }
                    }
                },
            };
            slots.insert(field, slot);
        }
        require(hole.is_some() || to_last.is_empty())?;
        let kind = Rc::new(Kind { block: cell.block, slots });
        below.iter().for_each(|(field, next)| grammar.add_successors(&kind, *field, next));
        grammar.lasts.extend(hole.map(|_| kind.clone()));
        grammar.firsts.insert(Some(kind));
        let measures = measure::of_block(code, measures, &cell.fields, &children);
        self.nodes.retain(|node, _| !absorbed.contains(node));
        self.nodes.insert(id, Node::Summary(Summary { grammar: grammar.into(), hole, parent, shared, measures }));
        self.redirect(
            |holder, target| if target == own && to_last.contains(&holder) { Target::last(id) } else { target },
        );
        Some(())
    }

    /// ```text
    /// S ∗ T     only the hole of S points at the root of T, and only the parent of T at the last block of S
    /// ──────────────────────────────────────────────────────────────────────────────────────────────────────
    ///                                         S with T in its hole
    /// ```
    fn concatenate(&mut self, id: NodeId, measures: &[Measure], code: &mut Code) -> Option<()> {
        let (front, nothing) = (self.summary(id)?, empty(measures));
        let (next, rest) = match front.hole? {
            Target::Null => (None, &nothing),
            target => {
                let next = target.node().filter(|next| *next != id && target == Target::first(*next))?;
                require(self.holders_of(target) == [Holder::Hole(id)])?;
                (Some(next), self.summary(next)?)
            }
        };
        require(rest.parent.is_none_or(|parent| parent == Target::last(id)))?;
        require(self.holders_of(Target::last(id)).iter().all(|holder| Some(*holder) == next.map(Holder::Parent)))?;
        let mut shared = front.shared;
        agree(&mut shared, rest.shared)?;
        let is_list = front.grammar.kinds().all(|kind| kind.links().count() == 1);
        let whole = Summary {
            grammar: front.grammar.followed_by(&rest.grammar).into(),
            hole: rest.hole,
            parent: front.parent,
            shared,
            measures: match next {
                Some(_) => measure::of_concatenation(code, measures, [&front.measures, &rest.measures], is_list),
                None => front.measures.clone(),
            },
        };
        self.nodes.insert(id, Node::Summary(whole));
        if let Some(next) = next {
            self.nodes.remove(&next);
            self.replace(Target::last(next), Target::last(id));
        }
        Some(())
    }
}
