//! The state of a run, as observers see it.

use super::code::{Code, Instruction, Routine};
use super::memory::Memory;
use super::{Cell, Number, Request, Tag, Value};
use crate::{FunctionId, Location, Program, Scalar, Storage, VariableId};

/// What a run has cost so far. The program's `start` is neither a call nor a frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// The unit of budgets: instructions, and other work of about that size.
    pub steps: u64,
    pub calls: u64,
    /// Returns to a loop head. A round that leaves its loop is not counted.
    pub iterations: u64,
    /// The most frames that were open at once.
    pub depth: u64,
}

/// A call that has not returned.
#[derive(Clone, Copy, Debug)]
pub(super) struct Suspended {
    /// The caller's call instruction.
    pub call: u32,
    pub base: u32,
}

#[derive(Clone, Debug)]
pub struct State<'c> {
    pub(super) code: &'c Code<'c>,
    /// The next instruction.
    pub(super) next: u32,
    /// The instruction being run; on entry to a function, its first.
    pub(super) current: u32,
    /// Where the current frame starts in `slots`.
    pub(super) base: usize,
    pub(super) slots: Vec<Value>,
    pub(super) suspended: Vec<Suspended>,
    /// 1 if the outermost frame is that of a source function, 0 if it is `start`.
    pub(super) outermost: usize,
    pub(super) memory: Memory,
    pub(super) inputs: Vec<(Request<'c>, Number)>,
    pub(super) counts: Counts,
}

/// A point that a run can come back to: the entry of a function, or a loop head.
#[derive(Clone, Copy, Debug)]
pub struct Head<'c> {
    /// Tells it from the other heads of its kind.
    pub site: usize,
    pub is_entry: bool,
    /// The slots of the frame whose values may still matter. All else that does is in memory.
    pub live: &'c [u32],
}

impl<'c> State<'c> {
    pub fn program(&self) -> &'c Program {
        self.code.program
    }

    #[inline]
    pub fn function(&self) -> FunctionId {
        self.code.origins[self.current as usize].function
    }

    /// The present place, or inside the library, the user's call of it.
    pub fn location(&self) -> Location {
        let mut origins = self.sites().map(|(instruction, _)| self.code.origins[instruction as usize]);
        let own = origins.find(|origin| !self.program().function(origin.function).blames_caller());
        own.unwrap_or(self.code.origins[self.current as usize]).at
    }

    /// The present instruction and the base of each frame, innermost first.
    fn sites(&self) -> impl Iterator<Item = (u32, usize)> {
        let callers = self.suspended.iter().rev().map(|suspended| (suspended.call, suspended.base as usize));
        [(self.current, self.base)].into_iter().chain(callers)
    }

    /// The function and the base of each frame, innermost first.
    pub(super) fn frames(&self) -> impl Iterator<Item = (FunctionId, usize)> {
        self.sites().map(|(instruction, base)| (self.code.origins[instruction as usize].function, base))
    }

    pub(super) fn variables_in(&self, frame: (FunctionId, usize)) -> impl Iterator<Item = (VariableId, Value)> {
        self.code.routines[frame.0.index()].variables.iter().copied().zip(self.slots[frame.1..].iter().copied())
    }

    /// How many allocated blocks are live.
    pub fn blocks(&self) -> usize {
        self.memory.blocks
    }

    /// `head`, with all variables of the frame. One that is never read again may still keep a block from being lost.
    pub fn with_whole_frame(&self, head: Head<'c>) -> Head<'c> {
        Head { live: &self.routine().slots, ..head }
    }

    /// The number of open frames of source functions.
    #[inline]
    pub fn depth(&self) -> usize {
        self.suspended.len() + self.outermost
    }

    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// How many bytes have been set up for the contents of objects.
    pub fn grown_bytes(&self) -> u64 {
        self.memory.grown_bytes
    }

    /// Counts work that is no instruction against the budget.
    #[inline]
    pub fn charge(&mut self, steps: u64) {
        self.counts.steps += steps;
    }

    /// The inputs so far, in order.
    pub fn inputs(&self) -> &[(Request<'c>, Number)] {
        &self.inputs
    }

    /// The open calls, outermost first: the function called and the place of the call.
    pub fn calls(&self) -> impl Iterator<Item = (FunctionId, Location)> {
        let origin = |instruction: u32| self.code.origins[instruction as usize];
        let sites = self.suspended.iter().map(|suspended| suspended.call);
        let callees = sites.clone().chain([self.current]).skip(1);
        callees.zip(sites).map(move |(callee, site)| (origin(callee).function, origin(site).at))
    }

    /// The place of the innermost open call.
    pub fn call_site(&self) -> Option<Location> {
        self.suspended.last().map(|suspended| self.code.origins[suspended.call as usize].at)
    }

    /// The value of a scalar that is static or belongs to the current frame, unless it is unset or a pointer.
    pub fn number(&self, variable: VariableId) -> Option<Number> {
        let (value, ty) = self.scalar(variable)?;
        value.as_number(ty)
    }

    pub fn integer(&self, variable: VariableId) -> Option<i128> {
        self.number(variable)?.as_int()
    }

    /// The number of type `ty` that a pointer variable points at.
    pub fn pointee(&self, pointer: VariableId, ty: Scalar) -> Option<Number> {
        self.peek(self.cell(self.scalar(pointer)?.0, ty))?.as_number(ty)
    }

    /// Sets an integer of the current frame, or the one that a pointer variable points at, as a first read of an
    /// uninitialised one would. Does nothing if there is no such integer.
    pub fn initialise(&mut self, id: VariableId, ty: crate::IntType, value: i128) {
        let variable = self.code.program.variable(id);
        if variable.frame != Some(self.function()) {
            return;
        }
        let slot = self.code.homes[id.index()];
        if variable.storage == Storage::Register(Scalar::Int(ty)) {
            self.set_slot(slot, Value::int(value));
        } else {
            _ = self.poke(self.cell(self.slot(slot), Scalar::Int(ty)), Value::int(value), &mut |_| {});
        }
    }

    fn scalar(&self, id: VariableId) -> Option<(Value, Scalar)> {
        let variable = self.code.program.variable(id);
        let home = match variable.frame {
            None => self.code.static_address(id),
            Some(function) if function == self.function() => self.slot(self.code.homes[id.index()]),
            Some(_) => return None,
        };
        match variable.storage {
            Storage::Register(ty) if variable.frame.is_some() => Some((home, ty)),
            Storage::Register(ty) | Storage::Memory { scalar: Some(ty), .. } => {
                Some((self.peek(self.cell(home, ty))?, ty))
            }
            Storage::Memory { scalar: None, .. } => None,
        }
    }

    /// The entry of the current function; meaningful only in [`Observer::enter`](super::Observer::enter).
    #[inline]
    pub fn entry_head(&self) -> Head<'c> {
        Head { site: self.current as usize, is_entry: true, live: &self.routine().parameters }
    }

    /// Meaningful only in [`Observer::loop_head`](super::Observer::loop_head).
    #[inline]
    pub fn loop_head(&self) -> Head<'c> {
        let live = match self.code.instructions[self.current as usize] {
            Instruction::LoopHead { live, .. } => &self.code.live_sets[live as usize][..],
            _ => &[],
        };
        Head { site: self.current as usize, is_entry: false, live }
    }

    /// Whether the caller will do nothing but return this call's result, a constant or nothing.
    #[inline]
    pub fn in_tail_call(&self) -> bool {
        let call = self.suspended.last().map(|suspended| &self.code.instructions[suspended.call as usize]);
        matches!(call, Some(Instruction::Call { tail: true, .. }))
    }

    #[inline(always)]
    pub fn slot(&self, slot: u32) -> Value {
        self.slots[self.base.wrapping_add(slot as usize)]
    }

    #[inline(always)]
    pub fn set_slot(&mut self, slot: u32, value: Value) {
        self.slots[self.base.wrapping_add(slot as usize)] = value;
    }

    /// The variable in a slot of the current frame, and the type of the slot.
    pub fn slot_variable(&self, slot: u32) -> (VariableId, Scalar) {
        let variable = self.routine().variables[slot as usize];
        (variable, self.code.slot_type(variable))
    }

    /// How many objects the run has made; see [`Value::serial`].
    pub fn objects_made(&self) -> u32 {
        // Objects that pointer inputs name all have serial number 0.
        self.memory.made.max(1)
    }

    /// What a cell holds, possibly [`Value::UNSET`]. `None` if it is invalid, or holds anything but one value.
    pub fn peek(&self, cell: Cell) -> Option<Value> {
        let mut splits_tag = false;
        let value = self.memory.load(cell, &mut |_| splits_tag = true).ok()?;
        (!splits_tag && (value.is_known() || value == Value::UNSET)).then_some(value)
    }

    /// Writes a cell without telling the observer, but for the tags that the write drops. Fails if the cell is
    /// invalid or memory is full.
    #[must_use]
    pub fn poke(&mut self, cell: Cell, value: Value, fix: &mut dyn FnMut(Tag)) -> bool {
        self.memory.store(cell, value, fix).is_ok()
    }

    #[inline(always)]
    pub(super) fn cell(&self, pointer: Value, ty: Scalar) -> Cell {
        Cell::new(pointer, ty, self.code.program.data_model)
    }

    #[inline(always)]
    pub(super) fn routine(&self) -> &'c Routine {
        &self.code.routines[self.function().index()]
    }

    pub(super) fn footprint(&self) -> usize {
        size_of_val(&self.slots[..])
            + size_of_val(&self.suspended[..])
            + size_of_val(&self.inputs[..])
            + self.memory.footprint()
    }
}
