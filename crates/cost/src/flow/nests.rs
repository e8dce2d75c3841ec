//! Inner loops. A value that is set anew before one grows only by what a single stay in it adds.

use std::collections::{BTreeMap, BTreeSet};

use super::Search;
use chora_checker::cost::Bound;
use chora_checker::cost::flow::{Ceiling, Count, Inflow, Potential};

impl Search<'_> {
    /// Keeps the first cycle that is seen on some of the nodes of a `component`.
    pub(super) fn note_nest(&mut self, cycle: &BTreeSet<usize>, component: &BTreeSet<usize>) {
        let nodes = self.sources(cycle);
        if nodes != *component && self.nests.iter().all(|nest| self.sources(nest) != nodes) {
            self.nests.push(cycle.clone());
        }
    }

    /// The transitions within the component that a transition leaves from, and then those of each nest around it.
    pub(super) fn scopes_around(&self, transition: usize) -> Vec<BTreeSet<usize>> {
        let node = self.source(transition);
        let nests = self.nests.iter().filter(|nest| self.sources(nest).contains(&node));
        [self.within(&self.component_of(node))].into_iter().chain(nests.cloned()).collect()
    }

    /// The lower of the ceilings by the counts of the whole run, and by one stay if the potential is that of a nest.
    pub(super) fn ceiling_by(&mut self, potential: &Potential, inflows: &BTreeMap<usize, Inflow>) -> Option<Ceiling> {
        let grows = |inflow: &Inflow| inflow.gain.iter().any(|(factor, size)| *factor > 1 || !size.bound().is_zero());
        let growing = inflows.iter().filter(|(_, inflow)| grows(inflow)).map(|(index, _)| *index).collect();
        let nest = self.nests.iter().find(|nest| self.sources(nest).iter().eq(potential.keys())).cloned();
        let stays = nest.and_then(|nest| self.stays(&nest, growing));
        let local = stays.and_then(|stays| self.flow.ceiling(potential, inflows, Some(&stays)));
        self.flow.ceiling(potential, inflows, None).into_iter().chain(local).min_by_key(|found| found.bound().growth())
    }

    /// A count that says how often one stay in a nest takes the `strict` transitions.
    pub(super) fn stays(&mut self, nest: &BTreeSet<usize>, strict: BTreeSet<usize>) -> Option<Count> {
        (self.nests.contains(nest) && !strict.is_empty() && strict.is_subset(nest)).then_some(())?;
        let key = [nest.clone(), strict.clone()];
        if let Some(known) = self.stays.open(&key, self.depth) {
            return known;
        }
        let covers = |count: &Count| strict.is_subset(count.transitions());
        let linear = self.phases(nest, &strict, 1).and_then(|(ranking, fall)| {
            let scope = self.scope(nest, strict.clone(), &ranking)?;
            self.flow.by_phases(&ranking, &fall, &scope)
        });
        let plain = linear.into_iter().chain(self.geometric(nest).filter(covers));
        let found = (plain.min_by_key(|count| count.longest_stay().map(Bound::growth)))
            .or_else(|| self.multiphase(nest, &strict).filter(covers))
            .or_else(|| self.by_closed_forms(nest).filter(covers));
        self.stays.close(key, self.depth, found)
    }
}
