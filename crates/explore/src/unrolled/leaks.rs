//! The blocks that a run has lost, or not freed, when it ends. What is still reached is under-approximated, so every
//! leak is suspected, and a replay tells which suspicion is true.

use std::collections::BTreeMap;

use super::executor::Executor;
use super::state::{Binding, Origin, Slot, State, Value};
use chora_logic::bits::{Array, Bits};
use chora_program::{Category, Check, FunctionId, Property, Scalar};

/// Pointers are looked for in so many words of an object, or of one whose size varies.
const MOST_WORDS: u64 = 1 << 12;
const WORDS_OF_UNKNOWN_SIZE: u64 = 16;

impl Executor<'_> {
    /// The runs that satisfy `ends` end here.
    pub fn check_blocks(&mut self, state: &State, ends: Bits) {
        let is_checked = |origin| match origin {
            Origin::Heap(at) => self.program.is_checked(self.property, Check { at, category: Category::Leak }),
            _ => false,
        };
        let blocks: Vec<_> = state.objects.iter().filter(|(_, object)| is_checked(object.origin)).collect();
        if blocks.is_empty() {
            return;
        }
        let reached = if self.property == Property::MemoryCleanup { BTreeMap::new() } else { self.reached(state) };
        for (name, block) in blocks {
            let is_out_of_reach = self.circuit.not(reached.get(name).copied().unwrap_or(Bits::FALSE));
            let leaks = self.circuit.all([ends, block.is_live, is_out_of_reach]);
            if leaks != Bits::FALSE {
                self.violate(state, leaks);
            }
        }
    }

    /// What the `locals` of a frame of `function` keep from being lost.
    fn roots_among(&self, function: FunctionId, locals: &[Slot]) -> Vec<Binding> {
        let locals = self.program.function(function).locals.iter().zip(locals);
        locals.filter(|(variable, _)| self.program.is_root(**variable)).filter_map(|(_, slot)| *slot).collect()
    }

    /// For each object, a condition under which a variable leads to it.
    fn reached(&mut self, state: &State) -> BTreeMap<u64, Bits> {
        let is_root = |origin| match origin {
            Origin::Local(variable) => self.program.is_root(variable),
            Origin::Static(_) | Origin::Alloca | Origin::Outside => true,
            Origin::Heap(_) => false,
        };
        let mut reached: BTreeMap<_, _> =
            state.objects.iter().map(|(name, object)| (*name, Bits::constant(1, is_root(object.origin)))).collect();
        let mut roots = self.roots_among(self.function, &state.locals);
        roots.extend(state.callers().flat_map(|caller| self.roots_among(caller.function, &caller.locals)));
        roots.extend(state.statics.iter().flatten());
        roots.retain(|root| root.value.object.width() == self.width(Scalar::Pointer));
        for root in roots {
            for target in self.targets(state, root.value) {
                let holds = self.circuit.ite(root.unset, Bits::FALSE, target.condition);
                reached.insert(target.name, self.circuit.or(reached[&target.name], holds));
            }
        }
        let links = self.links(state);
        for _ in 0..reached.len() {
            let mut has_grown = false;
            for &(from, to, condition) in &links {
                let through = self.circuit.and(reached[&from], condition);
                let either = self.circuit.or(reached[&to], through);
                has_grown |= reached.insert(to, either) != Some(either);
            }
            self.circuit.spend(links.len() as u64);
            if !has_grown || self.circuit.is_exhausted() {
                break;
            }
        }
        reached
    }

    /// Each object that may be live and hold a pointer, the object pointed into, and when that is so.
    fn links(&mut self, state: &State) -> Vec<(u64, u64, Bits)> {
        let (width, mut links) = (self.width(Scalar::Pointer) / 8, Vec::new());
        for (name, object) in state.objects.iter().filter(|(_, object)| !object.contents.objects.is_same(&Array::ZEROS))
        {
            let words = object.size.value().map_or(WORDS_OF_UNKNOWN_SIZE, |size| size / u64::from(width));
            for word in 0..words.min(MOST_WORDS) {
                let offset = self.word(word * u64::from(width));
                let pointee = object.contents.objects.read(&mut self.circuit, offset, width);
                for target in self.targets(state, Value { bits: offset, object: pointee }) {
                    links.push((*name, target.name, self.circuit.and(object.is_live, target.condition)));
                }
            }
        }
        links
    }
}
