//! The checks that a block is not lost, for the sites that allocate once.
//!
//! A lost block stays lost. So it is enough to look wherever a run ends, and at one point of each way in which it may
//! go on forever.

use super::Body;
use crate::CheckKind;
use crate::expression::Environment;
use crate::memory::{Component, Holder, Register, Site};
use chora_logic::Term;
use chora_program::{Category, Check, FunctionId, IntType, Property};

impl Body<'_, '_> {
    /// ```text
    /// the block is not allocated, or a variable that lives points into it
    /// ────────────────────────────────────────────────────────────────────
    ///                         it has not been lost
    /// ```
    ///
    /// For valid-memcleanup it must not be allocated if the run ends here.
    pub(super) fn check_leaks(&mut self, is_end: bool) {
        let (Some(memory), property) = (self.builder.memory, self.builder.model.property) else { return };
        for &site in memory.watched_blocks.iter().filter(|_| is_end || property != Property::MemoryCleanup) {
            let Site::Block(_, allocation) = memory.points_to.sites[site] else { continue };
            let object = self.object_of(site);
            let size = self.size_of(memory.points_to.representative(site), &object);
            let mut reasons = Vec::from_iter(size.map(|size| size.less_than(&Term::int(0))));
            if property != Property::MemoryCleanup {
                reasons.extend([
                    self.is_held_by_callers(site),
                    self.is_held_in_frame(site, None),
                    self.is_held_in_memory(site),
                ]);
            }
            if memory.program.is_checked(property, Check { at: allocation.at, category: Category::Leak }) {
                // The rule is not exact, and a run goes on after a leak.
                reasons.push(self.arbitrary(IntType::BOOL).equals_zero());
                self.check(CheckKind::Fault(Category::Leak), allocation.at, Term::or(reasons));
            }
        }
    }

    /// By the calls that are open, this one included.
    pub(super) fn is_held_by_callers(&mut self, site: usize) -> Term {
        let frames = self.open_frames.clone();
        let own: Vec<_> = frames.into_iter().map(|function| self.is_held_in_frame(site, Some(function))).collect();
        Term::or([Term::from(self.builder.holder(Holder::Held(site))).equals(&Term::int(1))].into_iter().chain(own))
    }

    /// Without a function, by the globals.
    fn is_held_in_frame(&mut self, site: usize, function: Option<FunctionId>) -> Term {
        let Some(memory) = self.builder.memory else { return Term::bool(false) };
        let (region, object) = (memory.points_to.representative(site), self.object_of(site));
        let holders = memory.points_to.registers.iter().filter(|(register, target)| {
            let is_root = matches!(register, Register::Variable(id) if memory.program.is_root(*id) && memory.program.variable(*id).frame == function);
            is_root && memory.known_region(**target) == Some(region)
        });
        let pointers: Vec<_> = holders.filter_map(|(register, _)| self.register(*register)).collect();
        Term::or(pointers.into_iter().map(|pointer| pointer.object.equals(&object)))
    }

    /// By a field of a variable that lives.
    fn is_held_in_memory(&mut self, site: usize) -> Term {
        let Some(memory) = self.builder.memory else { return Term::bool(false) };
        let (region, object, mut reasons) = (memory.points_to.representative(site), self.object_of(site), Vec::new());
        for (id, owner) in
            memory.regions.iter().filter(|(_, owner)| !owner.has_many_objects && !owner.contents.is_empty())
        {
            let is_root = matches!(memory.points_to.sites[owner.sites[0]], Site::Variable(variable) if memory.program.is_root(variable));
            let Some(size) = self.size_of(*id, &Term::int(1)).filter(|_| is_root) else { continue };
            for (content, component, variable) in self.contents_of(*id) {
                let stored = memory.stored_target(*id, content);
                let is_scalar = !owner.contents[content].indices.contains(&None);
                if component == Component::Object && is_scalar && memory.known_region(stored) == Some(region) {
                    reasons.push(Term::and([Term::int(0).at_most(&size), Term::from(variable).equals(&object)]));
                }
            }
        }
        Term::or(reasons)
    }
}
