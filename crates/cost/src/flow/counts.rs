//! Rankings that count transitions: one stratum at a time, the one with the least bound first.

use std::collections::{BTreeMap, BTreeSet};

use num_bigint::BigInt;
use num_traits::One;

use super::{Search, Templates, potentials, shifted};
use chora_checker::cost::flow::{Count, Potential, Scope, Size};
use chora_engine::linear::{Combination, Farkas};
use chora_logic::Term;

/// The most phases of a multiphase ranking.
const PHASE_LIMIT: usize = 4;

impl Search<'_> {
    pub(super) fn count_all(&mut self) {
        for nodes in self.components.clone() {
            self.count_exits(&nodes, &self.ancestors(&nodes));
        }
        for nodes in self.components.clone() {
            while let Some(count) = self.next_count(&nodes) {
                self.flow.record(count);
                self.sizes.forget_failures();
                self.ceilings.forget_failures();
                self.stays.forget_failures();
            }
            // Every later count would only be part of a bound that is missing anyway.
            if self.all().any(|index| self.leaves(index, &nodes) && !self.is_counted(index)) {
                return;
            }
        }
    }

    /// The nodes, and all from which they can be reached but the start.
    fn ancestors(&self, nodes: &BTreeSet<usize>) -> BTreeSet<usize> {
        let mut ancestors = nodes.clone();
        loop {
            let sources = self.all().filter(|index| self.enters(*index, &ancestors)).map(|index| self.source(index));
            let new: Vec<_> = sources.filter(|node| *node != 0 && !ancestors.contains(node)).collect();
            if new.is_empty() {
                return ancestors;
            }
            ancestors.extend(new);
        }
    }

    /// A run leaves the `around` nodes no more often than it enters them. That counts the transitions which leave them
    /// from one of `nodes`.
    fn count_exits(&mut self, nodes: &BTreeSet<usize>, around: &BTreeSet<usize>) {
        let is_exit = |index: &usize| self.leaves(*index, nodes) && !self.enters(*index, around);
        let exits: BTreeSet<_> = self.all().filter(is_exit).filter(|index| !self.is_counted(*index)).collect();
        let entries = self.all().filter(|index| self.enters(*index, around) && !self.leaves(*index, around));
        let gains = entries.map(|index| (index, self.flow.constant(index, 1))).collect();
        let inside = around.iter().map(|node| (*node, Term::int(1))).collect();
        if let Some(count) = self.flow.by_ranking(&inside, &BigInt::one(), &exits, &gains).filter(|_| !exits.is_empty())
        {
            self.flow.record(count);
        }
    }

    fn uncounted_within(&self, nodes: &BTreeSet<usize>) -> BTreeSet<usize> {
        self.within(nodes).into_iter().filter(|index| !self.is_counted(*index)).collect()
    }

    /// The best count of further transitions within a component.
    fn next_count(&mut self, nodes: &BTreeSet<usize>) -> Option<Count> {
        let mut cycles = self.components_of(&self.uncounted_within(nodes));
        cycles.retain(|cycle| cycle.is_subset(nodes));
        cycles.iter().for_each(|cycle| self.count_exits(cycle, cycle));
        let scopes = cycles.iter().map(|cycle| self.uncounted_within(cycle)).filter(|scope| !scope.is_empty());
        let scopes: Vec<_> = scopes.collect();
        scopes.iter().for_each(|scope| self.note_nest(scope, nodes));

        // A count is taken at once unless it raises the degree of the whole.
        let counted = self.all().filter_map(|index| self.flow.count_of(index));
        let enough = counted.map(|count| count.growth().degree()).fold(1, u32::max);
        let mut best: Option<Count> = None;
        let mut is_enough = |count: Option<Count>| {
            best = best.take().into_iter().chain(count).min_by_key(|count| count.bound().growth());
            best.as_ref().is_some_and(|count| count.bound().growth().degree() <= enough)
        };
        let mut tried = BTreeSet::new();
        'search: for scope in &scopes {
            let is_entered = self.flow.entries(scope).iter().all(|entry| self.is_counted(*entry));
            let geometric = is_entered.then(|| self.geometric(scope)).flatten();
            let whole = self.linear(nodes, scope);
            tried.extend(whole.iter().flat_map(Count::transitions));
            if is_enough(geometric) | is_enough(whole) {
                break;
            }
            for target in scope.iter().filter(|_| scope.len() > 1) {
                if tried.insert(*target) && !self.is_exhausted() {
                    let count = self.linear(nodes, &BTreeSet::from([*target]));
                    tried.extend(count.iter().flat_map(Count::transitions));
                    if is_enough(count) {
                        break 'search;
                    }
                }
            }
            if is_entered && (is_enough(self.multiphase(scope, scope)) || is_enough(self.by_closed_forms(scope))) {
                break;
            }
            if is_enough(self.across_counted(scope, nodes)) {
                break;
            }
        }
        best
    }

    /// By stays that go on through transitions which have a count already. Where those leave the ranking alone, its
    /// size is then not needed after each of them.
    fn across_counted(&mut self, scope: &BTreeSet<usize>, component: &BTreeSet<usize>) -> Option<Count> {
        let wider = BTreeSet::from([self.within(&self.sources(scope)), self.within(component)]);
        wider.iter().filter(|wide| *wide != scope).find_map(|wide| {
            self.flow.entries(wide).iter().all(|entry| self.is_counted(*entry)).then_some(())?;
            let is_new = |count: &Count| !count.transitions().is_disjoint(scope);
            (self.geometric(wide).filter(is_new))
                .or_else(|| self.multiphase(wide, scope))
                .or_else(|| self.by_closed_forms(wide).filter(is_new))
        })
    }

    /// A ranking of the `targets` that no transition of the component raises, unless it has a count.
    fn linear(&mut self, nodes: &BTreeSet<usize>, targets: &BTreeSet<usize>) -> Option<Count> {
        let mut farkas = Farkas::default();
        let templates = self.templates(&mut farkas, nodes);
        let arrivals: Vec<_> = self.all().filter(|index| self.enters(*index, nodes)).collect();
        for index in arrivals.iter().copied() {
            let ((before, after), cube) = (self.across(&templates, index), &self.cubes[index]);
            if targets.contains(&index) {
                farkas.require(cube, before.clone().scaled(-1).plus(1));
                farkas.require(cube, (after - before).plus(1));
            } else if self.is_counted(index) {
                self.allow(&mut farkas, index, after - before);
            } else {
                farkas.require(cube, after - before);
            }
        }
        let (found, fall) = potentials(&self.solve(farkas, arrivals.len())?, &[templates]);
        let open = self.uncounted_within(nodes);
        let slack = |index: usize| {
            let (before, after) = self.flow.across(&found[0], index)?;
            let falls = self.cubes[index].entails(&(after - before.clone()).plus(fall.clone()));
            Some(-self.cubes[index].maximum(&-&before)? - &fall).filter(|slack| falls && *slack >= BigInt::ZERO)
        };
        let strict: BTreeMap<_, _> = open.iter().filter_map(|index| Some((*index, slack(*index)?))).collect();
        let potential = shifted(&found[0], &-strict.values().min()?.clone());
        let mut gains = BTreeMap::new();
        for index in arrivals.into_iter().filter(|index| !open.contains(index)) {
            gains.extend(self.gain(&potential, index)?.map(|gain| (index, gain)));
        }
        self.flow.by_ranking(&potential, &fall, &strict.into_keys().collect(), &gains)
    }

    /// By how much the transition raises the positive part of a potential; `Some(None)` if it does not.
    fn gain(&mut self, potential: &Potential, transition: usize) -> Option<Option<Size>> {
        let (before, after) = self.flow.across(potential, transition)?;
        let terms = [&after - &before, after];
        if let Some(most) = terms.iter().filter_map(|term| self.cubes[transition].maximum(term)).min() {
            return Some((most > BigInt::ZERO).then(|| self.flow.constant(transition, most)));
        }
        let sizes = terms.iter().rev().filter_map(|term| self.size(transition, term));
        sizes.min_by_key(|size| size.bound().growth()).map(Some)
    }

    /// Phases, each of which rises by at most the one before it, as `y` and `x` do in `x += y; y--`. They
    /// count all `targets`, or one.
    pub(super) fn multiphase(&mut self, scope: &BTreeSet<usize>, targets: &BTreeSet<usize>) -> Option<Count> {
        let is_accelerated = |index: &usize| {
            let (step, cube) = (self.flow.move_of(*index), &self.cubes[*index]);
            let mut changes = step.after.iter().filter_map(|(x, value)| Some(value - step.before.get(x)?));
            changes.any(|change| cube.form(&change).as_int().is_none())
        };
        scope.iter().any(is_accelerated).then_some(())?;
        let singles = targets.iter().filter(|_| targets.len() > 1).map(|index| BTreeSet::from([*index]));
        for strict in [targets.clone()].into_iter().chain(singles) {
            // A ranking with fewer phases is one with more, too.
            if self.phases(scope, &strict, PHASE_LIMIT).is_some() {
                let (phases, fall) = (2..=PHASE_LIMIT).find_map(|depth| self.phases(scope, &strict, depth))?;
                let scope = self.scope(scope, strict, &phases)?;
                return self.flow.by_phases(&phases, &fall, &scope);
            }
        }
        None
    }

    pub(super) fn phases(
        &mut self,
        scope: &BTreeSet<usize>,
        strict: &BTreeSet<usize>,
        depth: usize,
    ) -> Option<(Vec<Potential>, BigInt)> {
        let (mut farkas, nodes) = (Farkas::default(), self.sources(scope));
        let phases: Vec<Templates> = (0..depth).map(|_| self.templates(&mut farkas, &nodes)).collect();
        for index in scope {
            let (cube, mut earlier) = (&self.cubes[*index], Combination::default());
            for (before, after) in phases.iter().map(|phase| self.across(phase, *index)) {
                let rise = after - before.clone();
                farkas.require(cube, if strict.contains(index) { (rise - earlier).plus(1) } else { rise });
                earlier = before;
            }
            if strict.contains(index) {
                farkas.require(cube, earlier.scaled(-1));
            }
        }
        for entry in self.flow.entries(scope) {
            phases.iter().for_each(|phase| self.allow(&mut farkas, entry, self.across(phase, entry).1));
        }
        Some(potentials(&self.solve(farkas, depth * scope.len())?, &phases))
    }

    /// With a size at each entry for all `parts` of a ranking.
    pub(super) fn scope(
        &mut self,
        scope: &BTreeSet<usize>,
        strict: BTreeSet<usize>,
        parts: &[Potential],
    ) -> Option<Scope> {
        let (mut entries, mut wanted) = (BTreeMap::new(), Vec::new());
        for entry in self.flow.entries(scope) {
            let mut sizes = Vec::new();
            for part in parts {
                let (_, value) = self.flow.across(part, entry)?;
                sizes.push(self.size(entry, &value)?);
                wanted.push((entry, value));
            }
            entries.insert(entry, self.sum_of(entry, &sizes)?);
        }
        // One size for all entries tends to mention fewer variables than one for each.
        let growth = entries.values().map(|size| size.bound().growth()).max();
        if let ([_], [_, _, ..]) = (parts, &wanted[..])
            && let Some(shared) = self.by_template(&wanted).filter(|sizes| Some(sizes[0].bound().growth()) <= growth)
        {
            entries = wanted.iter().map(|(entry, _)| *entry).zip(shared).collect();
        }
        Some(Scope { transitions: scope.clone(), strict, entries })
    }
}
