//! What the checker is given: shapes at the places of a program, and a guide that says which rules to try.

use std::collections::{BTreeMap, BTreeSet};

use chora_program::{FunctionId, Location, RecordId, VariableId, index_type};

use crate::fold::Rule;
use crate::heap::{Heap, Holder};
use crate::measure::{Key, Measure};
use crate::shape::Shape;
use crate::subject::Point;
use crate::value::Number;

index_type!(
    /// A label of [`Annotations`]. That of a function's entry also stands for its contract.
    LabelId
);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Site {
    /// A precondition.
    Entry(FunctionId),
    /// A loop head or a join under a contract, with the inlined calls that lead to it.
    Inside { contract: LabelId, stack: Vec<Point> },
    /// One case of a contract's postcondition.
    Exit { contract: LabelId },
}

#[derive(Clone, Debug)]
pub struct Label {
    pub site: Site,
    pub shape: Shape,
}

/// At each site, the heap has one of the shapes of its labels.
#[derive(Clone, Debug, Default)]
pub struct Annotations {
    pub labels: Vec<Label>,
    pub sites: BTreeMap<Site, Vec<LabelId>>,
}

impl Annotations {
    pub fn at(&self, site: &Site) -> &[LabelId] {
        self.sites.get(site).map_or(&[], Vec::as_slice)
    }

    /// A label at the site that covers the shape.
    pub fn covering(&self, site: &Site, shape: &Shape) -> Option<LabelId> {
        let covers = |label: &Label| label.site == *site && shape.entails(&label.shape);
        self.at(site).iter().copied().find(|id| self.labels.get(id.index()).is_some_and(covers))
    }
}

/// The annotations as the executor sees them. The checker's are fixed, while inference adds to them.
pub trait Atlas {
    fn annotations(&self) -> &Annotations;

    /// A label at the site whose shape follows from this one.
    fn cover(&mut self, site: Site, shape: Shape) -> Option<LabelId>;
}

/// Decides where precision is given up. No answer of a guide can make a proof wrong.
pub trait Guide {
    fn measures(&self) -> &[Measure];

    fn key(&self) -> Option<Key>;

    /// Whether calls of a function that does not recurse go through a contract too.
    fn wants_contract(&self, function: FunctionId) -> bool;

    /// Whether shapes go on to tell this number from others.
    fn keeps(&self, holder: Holder, number: Number) -> bool;

    /// The [`Block::site`](crate::heap::Block::site) of what is allocated in these inlined calls.
    fn site(&self, stack: &[Point]) -> Option<Location>;

    /// The struct that a block of this size is likely to be.
    fn record_of_size(&self, size: i64) -> Option<RecordId>;

    /// The pointers that a callee is not expected to follow, and that lead back into its caller's part of the heap.
    fn unfollowed(&self, heap: &Heap, callee: FunctionId) -> Vec<Holder>;

    /// The rules to try next, best first. The first that applies is applied, and then the guide is asked again.
    fn rules(&self, heap: &Heap) -> Vec<Rule>;

    /// The registers and fields to forget. `live` has the local registers that may still be read.
    fn forgettable(&self, heap: &Heap, live: &BTreeSet<VariableId>) -> Vec<Holder>;

    /// The fields to forget before a call by contract, whose arguments are in the heap.
    fn stale_fields(&self, heap: &Heap, call: Point, callee: FunctionId) -> Vec<Holder>;
}
