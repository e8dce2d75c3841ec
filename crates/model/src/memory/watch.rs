//! The allocations that the model checks for leaks, and the regions through which their blocks may be held.

use std::collections::BTreeSet;

use super::{Memory, Site};
use chora_program::{CallGraph, Callee, Category, FunctionId, Location, StatementKind};

impl Memory<'_> {
    pub(super) fn find_watched_blocks(&mut self, calls: &CallGraph, functions: &[FunctionId]) {
        for site in (0..self.points_to.sites.len()).filter(|_| self.property.covers(Category::Leak)) {
            let Site::Block(function, allocation) = self.points_to.sites[site] else { continue };
            if self.is_heap(site) && self.region_of(site).has_sizes {
                let places = match self.program.function(function).blames_caller() {
                    true => self.calls_that_reach(function, calls, functions),
                    false => BTreeSet::from([allocation.at]),
                };
                self.watched_blocks.insert(site, places);
            }
        }
    }

    /// The user's direct calls that lead to a function of the library.
    fn calls_that_reach(&self, library: FunctionId, calls: &CallGraph, functions: &[FunctionId]) -> BTreeSet<Location> {
        let is_hidden = |id: &FunctionId| self.program.function(*id).blames_caller();
        let leads_there = |id: &FunctionId| is_hidden(id) && calls.reachable_from(*id).contains(&library);
        let entries = BTreeSet::from_iter(functions.iter().copied().filter(leads_there));
        let statements =
            functions.iter().filter(|id| !is_hidden(id)).flat_map(|id| self.program.function(*id).statements());
        let enters = |kind: &StatementKind| matches!(kind, StatementKind::Call { callee: Callee::Direct(callee), .. } if entries.contains(callee));
        statements.filter(|statement| enters(&statement.kind)).map(|statement| statement.at).collect()
    }

    /// Whether the pointers stored in the first region may lead to the second, in any number of steps.
    pub fn leads_to(&self, from: usize, to: usize) -> bool {
        let (mut seen, mut pending) = (BTreeSet::new(), vec![from]);
        while let Some(region) = pending.pop() {
            let next = self.points_to.node(region).pointers.values().filter_map(|stored| self.known_region(*stored));
            pending.extend(next.filter(|next| seen.insert(*next)));
        }
        seen.contains(&to)
    }

    /// Whether a pointer into the region may keep a watched block from being lost.
    pub fn bears_on_leaks(&self, region: usize) -> bool {
        let mut watched = self.watched_blocks.keys().map(|site| self.points_to.representative(*site));
        watched.any(|other| other == region || self.leads_to(region, other))
    }
}
