//! The checks that a block is not lost.
//!
//! A lost block stays lost. So it is enough to look wherever a run ends, and at one point of each way in which it may
//! go on forever. Of a site that allocates repeatedly, a run watches one block at a time, and may choose any.

use super::Body;
use super::accesses::Access;
use super::pointers::Pointer;
use crate::CheckKind;
use crate::expression::Environment;
use crate::memory::{Component, Holder, Register, Site};
use chora_logic::Term;
use chora_program::{Category, Check, FunctionId, IntType, Property};

/// A block may be held through so many other objects.
const MOST_OWNERS: usize = 3;

/// An object of a region that the program's variables lead to, if the condition holds.
struct Reached {
    region: usize,
    object: Term,
    condition: Term,
}

impl Body<'_, '_> {
    /// ```text
    /// the watched block is not allocated, or variables that live lead to it
    /// ─────────────────────────────────────────────────────────────────────
    ///                         it has not been lost
    /// ```
    ///
    /// For valid-memcleanup it must not be allocated if the run ends here.
    pub(super) fn check_leaks(&mut self, is_end: bool) {
        let (Some(memory), property) = (self.builder.memory, self.builder.model.property) else { return };
        for (&site, places) in memory.watched_blocks.iter().filter(|_| is_end || property != Property::MemoryCleanup) {
            let mut reasons = Vec::from_iter(self.is_unallocated(site));
            if property != Property::MemoryCleanup {
                reasons.push(self.is_reached(site));
            }
            for &at in places {
                if memory.program.is_checked(property, Check { at, category: Category::Leak }) {
                    // The rule is not exact, and a run goes on after a leak.
                    let goes_on = self.arbitrary(IntType::BOOL).equals_zero();
                    self.check(
                        CheckKind::Fault(Category::Leak),
                        at,
                        Term::or(reasons.iter().cloned().chain([goes_on])),
                    );
                }
            }
        }
    }

    /// The sites of the region that have a [`Holder::Watched`]. Where there is one object, its size says as much.
    fn sites_with_ghosts(&self, region: usize) -> Vec<usize> {
        let Some(memory) = self.builder.memory.filter(|memory| memory.regions[&region].has_many_objects) else {
            return vec![];
        };
        memory.regions[&region].sites.iter().copied().filter(|site| memory.watched_blocks.contains_key(site)).collect()
    }

    fn ghost_of(&mut self, site: usize) -> Option<Term> {
        let region = self.builder.memory?.points_to.representative(site);
        self.sites_with_ghosts(region).contains(&site).then(|| self.builder.holder(Holder::Watched(site)).into())
    }

    fn watched_block(&mut self, site: usize) -> Term {
        self.ghost_of(site).unwrap_or_else(|| self.object_of(site))
    }

    fn is_unallocated(&mut self, site: usize) -> Option<Term> {
        if let Some(watched) = self.ghost_of(site) {
            return Some(watched.equals_zero());
        }
        let (region, block) = (self.builder.memory?.points_to.representative(site), self.object_of(site));
        Some(self.size_of(region, &block)?.less_than(&Term::int(0)))
    }

    /// At the start no block is allocated.
    pub(super) fn watch_nothing(&mut self) {
        for &site in self.builder.memory.into_iter().flat_map(|memory| memory.watched_blocks.keys()) {
            if self.ghost_of(site).is_some() {
                self.set_of_object(Holder::Watched(site), &[], &Term::int(0));
                self.set_of_object(Holder::Slot(site), &[], &Term::int(0));
            } else {
                self.end_object_of(site);
            }
        }
    }

    /// A run that watches no block of the site may choose this new one, and must if it is the only one.
    pub(super) fn offer_to_watch(&mut self, site: usize, block: &Term) -> Option<()> {
        let (memory, watched) = (self.builder.memory?, self.ghost_of(site)?);
        let is_chosen = match memory.region_of(site).singular.contains(&site) {
            true => Term::bool(true),
            false => Term::and([watched.equals_zero(), self.arbitrary(IntType::BOOL).equals_zero()]),
        };
        self.set_of_object(Holder::Watched(site), &[], &Term::ite(&is_chosen, block, &watched));
        Some(())
    }

    /// The start has no callers.
    fn held_by_callers(&mut self, site: usize) -> Option<Term> {
        (self.procedure != self.builder.program.start).then(|| self.builder.holder(Holder::Held(site)).into())
    }

    /// For a block that is freed.
    pub(super) fn stop_watching(&mut self, region: usize, block: &Term) {
        for site in self.sites_with_ghosts(region) {
            let watched = self.watched_block(site);
            self.set_of_object(Holder::Watched(site), &[], &Term::ite(&watched.equals(block), &Term::int(0), &watched));
        }
    }

    /// Notes where in an array a pointer to a watched block is about to be stored. This only says where to look.
    pub(super) fn note_slot(&mut self, access: &Access, value: &Pointer) -> Option<()> {
        let (memory, content) = (self.builder.memory?, access.content?);
        memory.regions[&access.region].contents[content].indices.contains(&None).then_some(())?;
        for site in self.sites_with_ghosts(memory.known_region(memory.stored_target(access.region, content))?) {
            let (watched, slot) = (self.watched_block(site), Term::from(self.builder.holder(Holder::Slot(site))));
            let slot = Term::ite(&watched.equals(&value.object), access.indices.last()?, &slot);
            self.set_of_object(Holder::Slot(site), &[], &slot);
        }
        Some(())
    }

    /// The value of [`Holder::Held`] for a callee. No number is used twice, so it cannot come to mean another block.
    pub(super) fn held_for_callee(&mut self, site: usize) -> Term {
        let (Some(memory), block) = (self.builder.memory, self.watched_block(site)) else { return Term::int(0) };
        let (region, frames) = (memory.points_to.representative(site), self.open_frames.clone());
        let registers = frames.into_iter().flat_map(|function| self.held_by_registers(Some(function)));
        let holders = Vec::from_iter(registers.filter(|held| held.region == region).map(|held| held.object));
        let holders = holders.into_iter().chain(self.held_by_callers(site));
        Term::ite(&Term::or(holders.map(|object| object.equals(&block))), &block, &Term::int(0))
    }

    /// Under-approximates whether the variables that live lead to the watched block.
    fn is_reached(&mut self, site: usize) -> Term {
        let (Some(memory), block) = (self.builder.memory, self.watched_block(site)) else { return Term::bool(false) };
        let (region, mut level, mut reasons) = (memory.points_to.representative(site), self.roots(), Vec::new());
        for _ in 0..=MOST_OWNERS {
            let (arrived, others): (Vec<_>, Vec<_>) = level.into_iter().partition(|reached| reached.region == region);
            reasons.extend(arrived.into_iter().map(|held| Term::and([held.condition, held.object.equals(&block)])));
            let owners = others.into_iter().filter(|owner| memory.leads_to(owner.region, region));
            level = owners.flat_map(|owner| self.held_by_fields(&owner, site)).collect();
        }
        Term::or(reasons)
    }

    /// What the registers of the globals and of the open calls point at, and the objects of their other variables.
    fn roots(&mut self) -> Vec<Reached> {
        let Some(memory) = self.builder.memory else { return vec![] };
        let frames = Vec::from_iter([None].into_iter().chain(self.open_frames.iter().copied().map(Some)));
        let mut roots = Vec::from_iter(frames.iter().flat_map(|frame| self.held_by_registers(*frame)));
        for (site, kind) in memory.points_to.sites.iter().enumerate() {
            let (region, own) = (memory.points_to.representative(site), memory.region_of(site));
            let object = match *kind {
                Site::Variable(variable) if memory.program.is_root(variable) && !own.contents.is_empty() => {
                    let is_known = own.singular.contains(&site) || frames.contains(&memory.frame_of(site));
                    is_known.then(|| self.object_of(site))
                }
                _ => memory.watched_blocks.contains_key(&site).then(|| self.held_by_callers(site)).flatten(),
            };
            roots.extend(object.map(|object| Reached { region, object, condition: Term::bool(true) }));
        }
        roots
    }

    /// Without a function, by the globals.
    fn held_by_registers(&mut self, function: Option<FunctionId>) -> Vec<Reached> {
        let Some(memory) = self.builder.memory else { return vec![] };
        let held = memory.points_to.registers.iter().filter_map(|(register, target)| {
            let Register::Variable(id) = *register else { return None };
            (memory.program.is_root(id) && memory.program.variable(id).frame == function).then_some(())?;
            let region = memory.known_region(*target).filter(|region| memory.bears_on_leaks(*region))?;
            Some(Reached { region, object: self.register(*register)?.object, condition: Term::bool(true) })
        });
        held.collect()
    }

    /// By an owner that lives. Of an array, only the slot of the site's watched block is looked at.
    fn held_by_fields(&mut self, owner: &Reached, site: usize) -> Vec<Reached> {
        let (Some(memory), Some(size)) = (self.builder.memory, self.size_of(owner.region, &owner.object)) else {
            return vec![];
        };
        let is_object = Term::and([self.is_object(owner.region, &owner.object), Term::int(0).less_than(&owner.object)]);
        let condition = Term::and([owner.condition.clone(), is_object, Term::int(0).at_most(&size)]);
        let held = self.contents_of(owner.region).into_iter().filter_map(|(content, component, variable)| {
            (component == Component::Object).then_some(())?;
            let region = memory.known_region(memory.stored_target(owner.region, content))?;
            let cells = self.builder.model.term(variable).select_all(&self.object_index(owner.region, &owner.object));
            let object = match cells.sort().dimensions() {
                0 => cells,
                1 if self.sites_with_ghosts(region).contains(&site) => {
                    cells.select(&self.builder.holder(Holder::Slot(site)).into())
                }
                _ => return None,
            };
            Some(Reached { region, object, condition: condition.clone() })
        });
        held.collect()
    }
}
