//! Inductive predicates as regular tree grammars.
//!
//! A grammar describes trees of separate heap blocks. Each block has a *kind*, which says what its fields hold, and
//! the grammar says which kinds may follow which. A list is a tree whose kinds have one link. A *segment* is a tree
//! with one *hole*: a link that leaves the tree. The way from the root to the hole is its *spine*.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use crate::heap::{Block, Origin};
use crate::value::{Target, Value};

/// What one field of a block holds. Each number is the offset of the pointer within its target.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Slot {
    /// No pointer to a live object.
    Plain(Value),
    /// The root of a subtree without a hole, or null.
    Child(i64),
    /// The next block of the spine, or the hole. A kind has at most one.
    Spine(i64),
    /// The block that has this one as a child, or for the root, the summary's parent.
    Parent(i64),
    /// This block itself.
    Own(i64),
    /// The one object outside that all blocks of the summary may share.
    Shared(i64),
    /// The root of a segment whose hole and shared object is this block: a cyclic list.
    Ring(i64, Rc<Grammar>),
    /// The root of a tree whose shared object is this block: a list whose nodes know their owner.
    Nest(i64, Rc<Grammar>),
    /// The last block of the ring that starts at the field `ring`.
    RingEnd { ring: i64, offset: i64 },
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Kind {
    pub block: Block,
    pub slots: BTreeMap<i64, Slot>,
}

/// `None` stands for the empty tree.
pub type Kinds = BTreeSet<Option<Rc<Kind>>>;

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Grammar {
    /// Of the root. A segment is never empty.
    pub firsts: Kinds,
    /// What may follow each kind through each of its fields that is a child or the spine.
    pub successors: BTreeMap<(Rc<Kind>, i64), Kinds>,
    /// Of the block that points at the hole. Empty unless it is a segment.
    pub lasts: BTreeSet<Rc<Kind>>,
}

impl Kind {
    pub fn spine(&self) -> Option<i64> {
        self.slots.iter().find(|(_, slot)| matches!(slot, Slot::Spine(_))).map(|(field, _)| *field)
    }

    pub fn has_parent(&self) -> bool {
        self.slots.values().any(|slot| matches!(slot, Slot::Parent(_)))
    }

    /// The fields that lead down the tree.
    pub fn links(&self) -> impl Iterator<Item = i64> {
        let is_link = |slot: &Slot| matches!(slot, Slot::Child(_) | Slot::Spine(_) | Slot::Ring(..) | Slot::Nest(..));
        self.slots.iter().filter(move |(_, slot)| is_link(slot)).map(|(field, _)| *field)
    }

    fn nested(&self) -> impl Iterator<Item = &Grammar> {
        self.slots.values().filter_map(|slot| match slot {
            Slot::Ring(_, inner) | Slot::Nest(_, inner) => Some(&**inner),
            _ => None,
        })
    }

    fn with_slots(&self, change: impl Fn(&Slot) -> Slot) -> Rc<Self> {
        let slots = self.slots.iter().map(|(field, slot)| (*field, change(slot))).collect();
        Rc::new(Self { block: self.block, slots })
    }
}

impl Grammar {
    pub fn empty() -> Self {
        Self { firsts: Kinds::from([None]), ..Self::default() }
    }

    pub fn may_be_empty(&self) -> bool {
        self.firsts.contains(&None)
    }

    pub fn first_kinds(&self) -> impl Iterator<Item = &Rc<Kind>> {
        self.firsts.iter().flatten()
    }

    /// Some come more than once.
    pub fn kinds(&self) -> impl Iterator<Item = &Rc<Kind>> {
        self.first_kinds().chain(self.successors.values().flatten().flatten())
    }

    pub fn may_leak(&self) -> bool {
        self.kinds()
            .any(|kind| kind.block.origin == Origin::Allocated { may_leak: true } || kind.nested().any(Self::may_leak))
    }

    /// How deep rings and nests lie within each other.
    pub fn depth(&self) -> usize {
        self.kinds().flat_map(|kind| kind.nested()).map(|inner| 1 + inner.depth()).max().unwrap_or(0)
    }

    /// Grows with the time that comparing it takes.
    pub fn weight(&self) -> usize {
        self.kinds().map(|kind| 1 + kind.nested().map(Self::weight).sum::<usize>()).sum()
    }

    /// Whether it has only the empty tree.
    pub fn is_null(&self) -> bool {
        self.first_kinds().next().is_none()
    }

    pub fn needs_parent(&self) -> bool {
        self.first_kinds().any(|kind| kind.has_parent())
    }

    pub fn needs_shared(&self) -> bool {
        self.kinds().any(|kind| kind.slots.values().any(|slot| matches!(slot, Slot::Shared(_))))
    }

    /// Whether every block of the spine but the first points back, so that the last one leads to all.
    pub fn is_doubly_linked(&self) -> bool {
        self.spine_steps().all(|(_, next)| next.has_parent())
    }

    pub fn spine_steps(&self) -> impl Iterator<Item = (&Rc<Kind>, &Rc<Kind>)> {
        let spines = self.successors.iter().filter(|((kind, field), _)| kind.spine() == Some(*field));
        spines.flat_map(|((kind, _), next)| next.iter().flatten().map(move |next| (kind, next)))
    }

    /// Under-approximate: if so, each of its trees is one of `other`.
    pub fn is_included_in(&self, other: &Self) -> bool {
        self.firsts.is_subset(&other.firsts)
            && self.lasts.is_subset(&other.lasts)
            && self.successors.iter().all(|(key, next)| other.successors.get(key).is_some_and(|o| next.is_subset(o)))
    }

    pub fn add_successors(&mut self, kind: &Rc<Kind>, field: i64, next: &Kinds) {
        self.successors.entry((kind.clone(), field)).or_default().extend(next.iter().cloned());
    }

    /// Allows below each kind what `other` allows there. This only adds trees.
    pub fn adopt(&mut self, other: &Self) {
        other.successors.iter().for_each(|((kind, field), next)| self.add_successors(kind, *field, next));
    }

    /// The trees that start with `firsts`, and if they are segments, end with `lasts`. `None` if there are none.
    pub fn between(&self, mut firsts: Kinds, mut lasts: BTreeSet<Rc<Kind>>) -> Option<Self> {
        let mut ending = lasts.clone();
        while let Some((kind, _)) = self.spine_steps().find(|(a, b)| ending.contains(*b) && !ending.contains(*a)) {
            ending.insert(kind.clone());
        }
        let can_end = |kind: &Option<Rc<Kind>>| kind.as_ref().is_none_or(|k| k.spine().is_none() || ending.contains(k));
        firsts.retain(can_end);
        let mut reached: BTreeSet<_> = firsts.iter().flatten().cloned().collect();
        let (mut pending, mut successors) = (Vec::from_iter(reached.iter().cloned()), BTreeMap::new());
        while let Some(kind) = pending.pop() {
            for (key, next) in self.successors.range((kind.clone(), i64::MIN)..=(kind, i64::MAX)) {
                let next: Kinds = next.iter().filter(|kind| can_end(kind)).cloned().collect();
                pending.extend(next.iter().flatten().filter(|kind| reached.insert((*kind).clone())).cloned());
                if !next.is_empty() {
                    successors.insert(key.clone(), next);
                }
            }
        }
        lasts.retain(|kind| reached.contains(kind));
        (!firsts.is_empty()).then_some(Self { firsts, successors, lasts })
    }

    /// Over-approximates the segments of `self` with a tree or a segment of `rest` in their hole.
    pub fn followed_by(&self, rest: &Self) -> Self {
        let is_closed = rest.lasts.is_empty();
        let renamed = |kind: &Rc<Kind>| match is_closed {
            true => {
                kind.with_slots(|slot| if let Slot::Spine(offset) = slot { Slot::Child(*offset) } else { slot.clone() })
            }
            false => kind.clone(),
        };
        let all_renamed = |kinds: &Kinds| kinds.iter().map(|kind| kind.as_ref().map(renamed)).collect();
        let mut whole = Self { firsts: all_renamed(&self.firsts), ..rest.clone() };
        for ((kind, field), next) in &self.successors {
            whole.add_successors(&renamed(kind), *field, &all_renamed(next));
        }
        for (last, spine) in self.lasts.iter().filter_map(|last| Some((last, last.spine()?))) {
            whole.add_successors(&renamed(last), spine, &rest.firsts);
        }
        whole
    }

    /// Over-approximates the same trees after the parent of their root has been freed.
    pub fn orphaned(&self) -> Self {
        let mut whole = self.clone();
        whole.firsts.retain(Option::is_none);
        for kind in self.first_kinds() {
            let orphan = kind.with_slots(|slot| match slot {
                Slot::Parent(offset) => Slot::Plain(Value::Pointer(Target::Dangling, *offset)),
                _ => slot.clone(),
            });
            for ((_, field), next) in self.successors.iter().filter(|((owner, _), _)| owner == kind) {
                whole.add_successors(&orphan, *field, next);
            }
            if self.lasts.contains(kind) {
                whole.lasts.insert(orphan.clone());
            }
            whole.firsts.insert(Some(orphan));
        }
        whole.between(whole.firsts.clone(), whole.lasts.clone()).unwrap_or(whole)
    }
}
