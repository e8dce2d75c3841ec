//! The blocks that a run has lost, or has not freed. A lost block stays lost, so one look at the end is enough.

use std::collections::BTreeMap;

use super::object::Owner;
use super::{Ending, State, Value};
use crate::{Category, Check, Location, Property};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Leak {
    /// A block of so many bytes that was allocated at this place.
    Certain { at: Location, size: u64 },
    /// See [`Unmodelled::UnsureLeak`](crate::Unmodelled::UnsureLeak).
    Unsure,
}

impl State<'_> {
    /// The oldest block that violates `property`, in a run that has stopped with `ending`.
    pub fn leak(&self, property: Property, ending: &Ending) -> Option<Leak> {
        let has_ended = matches!(ending, Ending::Returned(_) | Ending::Halted(_) | Ending::Error { .. });
        let is_real = !matches!(ending, Ending::Discarded { blocks: false } | Ending::OutOfMemory);
        if self.memory.blocks == 0 || !property.covers(Category::Leak) || !is_real {
            return None;
        }
        let oldest = |is_kept: &[bool]| {
            let unkept = self.memory.objects.iter().zip(is_kept).filter(|(_, is_kept)| !**is_kept);
            let blocks = unkept.filter_map(|(object, _)| match object.owner {
                Owner::Heap(at) if self.program().is_checked(property, Check { at, category: Category::Leak }) => {
                    Some((object.serial, at, u64::from(object.size)))
                }
                _ => None,
            });
            blocks.min().map(|(_, at, size)| Leak::Certain { at, size })
        };
        if property == Property::MemoryCleanup {
            return oldest(&vec![false; self.memory.objects.len()]).filter(|_| has_ended);
        }
        oldest(&self.reached(self.held_by_variables(), false))?;
        let held = [self.held_by_variables(), self.intermediate_values(has_ended)].concat();
        oldest(&self.reached(held, true)).or(Some(Leak::Unsure))
    }

    fn held_by_variables(&self) -> Vec<Value> {
        let registers = self.frames().flat_map(|frame| self.variables_in(frame));
        registers.filter(|(variable, _)| self.program().is_root(*variable)).map(|(_, value)| value).collect()
    }

    /// Over-approximates those that the run may still use.
    fn intermediate_values(&self, has_ended: bool) -> Vec<Value> {
        let (mut needed, mut values) = (BTreeMap::new(), Vec::new());
        for frame @ (function, _) in self.frames().skip(1) {
            let needed =
                needed.entry(function).or_insert_with(|| self.program().function(function).registers_across_calls());
            values.extend(self.variables_in(frame).filter(|(id, _)| needed.contains(id)).map(|(_, value)| value));
        }
        if !has_ended {
            values.extend(&self.slots[self.base..][..self.routine().frame_size as usize]);
        }
        values
    }

    /// For each slot, whether the `pending` values or the objects of variables lead to its object. If `is_generous`,
    /// nameless objects and parts of pointers count too.
    fn reached(&self, mut pending: Vec<Value>, is_generous: bool) -> Vec<bool> {
        let objects = &self.memory.objects;
        let is_root = |owner| match owner {
            Owner::Variable(variable) => is_generous || self.program().is_root(variable),
            Owner::Other => true,
            Owner::Heap(_) | Owner::Nobody => false,
        };
        let roots = objects.iter().enumerate().filter(|(_, object)| is_root(object.owner));
        pending.extend(roots.map(|(slot, object)| Value::pointer(slot, object.serial)));
        let mut reached = vec![false; objects.len()];
        while let Some(value) = pending.pop() {
            if let Some(slot) = self.memory.live_slot(value)
                && !std::mem::replace(&mut reached[slot], true)
            {
                pending.extend(objects[slot].pointers(self.memory.address.bits / 8, is_generous));
            }
        }
        reached
    }
}
