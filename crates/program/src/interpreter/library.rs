//! The modelled functions of the C library.

use super::ending::{Step, end, fail};
use super::machine::Run;
use super::object::Owner;
use super::{Cell, Ending, Number, Observer, Source, Value};
use crate::{Builtin, Fault, IntType, Scalar, Unmodelled};

const BYTE: Scalar = Scalar::Int(IntType { bits: 8, signed: false });

/// A step is charged for this many bytes of a bulk operation.
const BYTES_PER_STEP: u64 = 4;

impl<O: Observer> Run<'_, '_, O> {
    /// `result` is the type of the variable that takes the result.
    pub fn builtin(&mut self, builtin: Builtin, result: Option<Scalar>) -> Step<Value> {
        let integer = |value: i128| result.map_or(Value::UNSET, |ty| Value::of(Number::Int(value), ty));
        match builtin {
            Builtin::Malloc => {
                let size = self.number_argument(0)?;
                self.allocate_block(size, false)
            }
            Builtin::Calloc => {
                let (count, size) = (self.number_argument(0)?, self.number_argument(1)?);
                let Some(size) = count.checked_mul(size) else { return end(Ending::OutOfMemory) };
                self.allocate_block(size, true)
            }
            Builtin::Realloc => {
                let (old, size) = (self.argument(0), self.number_argument(1)?);
                self.reallocate(old, size)
            }
            Builtin::Free => {
                let pointer = self.argument(0);
                if pointer != Value::ZERO {
                    self.heap_size(pointer)?;
                    self.release(pointer);
                }
                Ok(Value::UNSET)
            }
            Builtin::Alloca => {
                let size = self.number_argument(0)?;
                let pointer = self.machine.allocate(Owner::Other, size, false)?;
                self.machine.stack_objects.push((self.machine.state.suspended.len(), pointer));
                Ok(pointer)
            }
            Builtin::Expire => {
                let pointer = self.argument(0);
                self.machine.stack_objects.pop_if(|(_, latest)| *latest == pointer);
                self.release(pointer);
                Ok(Value::UNSET)
            }
            Builtin::Freeze => {
                self.machine.state.memory.set_read_only(self.argument(0), true);
                Ok(Value::UNSET)
            }
            Builtin::Forget => {
                self.observer.touching(self.argument(0), true);
                self.machine.state.memory.forget(self.argument(0));
                Ok(Value::UNSET)
            }
            Builtin::IsValid { writes } => {
                let (pointer, length) = (self.argument(0), self.number_argument(1)?);
                self.observer.touching(pointer, false);
                let memory = &self.machine.state.memory;
                let is_writable = memory.locate_writable(pointer, length).is_ok();
                Ok(integer((is_writable || !writes && memory.check_access(pointer, length).is_ok()).into()))
            }
            Builtin::AreSeparated => {
                let lengths = [self.number_argument(2)?, self.number_argument(3)?].map(i128::from);
                let distance = self.machine.state.memory.distance(self.argument(1), self.argument(0));
                Ok(integer(distance.map_or(true, |ahead| ahead >= lengths[0] || -ahead >= lengths[1]).into()))
            }
            Builtin::MemMove(_) => {
                let (target, source, length) = (self.argument(0), self.argument(1), self.number_argument(2)?);
                self.copy(target, source, length, false).map(|()| target)
            }
            Builtin::MemSet => {
                let (target, byte, length) = (self.argument(0), self.number_argument(1)?, self.number_argument(2)?);
                self.observer.touching(target, true);
                self.machine.state.memory.fill(target, byte as u8, length, &mut |tag| self.observer.fix(tag))?;
                self.charge(length);
                Ok(target)
            }
            Builtin::MemCompare => {
                let (left, right, length) = (self.argument(0), self.argument(1), self.number_argument(2)?);
                self.compare_bytes(left, right, length).map(integer)
            }
            Builtin::StringLength => {
                let string = self.argument(0);
                let mut length = 0;
                while self.byte(string, length)? != 0 {
                    length += 1;
                }
                Ok(integer(i128::from(length)))
            }
            Builtin::InputMemory => {
                let (target, length) = (self.argument(0), self.number_argument(1)?);
                for index in 0..length {
                    let byte = self.input(BYTE, Source::Named { name: "__VERIFIER_nondet_memory", closing: None })?;
                    let cell = self.byte_cell(target, index)?;
                    self.store(cell, byte)?;
                }
                Ok(Value::UNSET)
            }
            Builtin::Print => Ok(Value::OPAQUE),
        }
    }

    fn argument(&self, index: u32) -> Value {
        self.machine.state.slot(self.machine.state.routine().variables.len() as u32 + index)
    }

    fn number_argument(&mut self, index: u32) -> Step<u64> {
        Ok(self.number(self.argument(index))?.bits)
    }

    fn charge(&mut self, bytes: u64) {
        self.machine.state.charge(bytes / BYTES_PER_STEP);
    }

    /// The size of the allocated block that starts at `pointer`.
    fn heap_size(&self, pointer: Value) -> Step<u64> {
        match self.machine.state.memory.object(pointer) {
            Some(object) if matches!(object.owner, Owner::Heap(_)) && pointer.offset() == 0 => {
                Ok(u64::from(object.size))
            }
            _ => fail(Fault::InvalidFree),
        }
    }

    fn allocate_block(&mut self, size: u64, zeroed: bool) -> Step<Value> {
        self.machine.allocate(Owner::Heap(self.machine.state.location()), size, zeroed)
    }

    fn reallocate(&mut self, old: Value, size: u64) -> Step<Value> {
        if old == Value::ZERO {
            return self.allocate_block(size, false);
        }
        let kept = self.heap_size(old)?.min(size);
        if size == 0 {
            return fail(Unmodelled::ReallocToZero);
        }
        let new = self.allocate_block(size, false)?;
        self.copy(new, old, kept, true)?;
        self.release(old);
        Ok(new)
    }

    fn copy(&mut self, target: Value, source: Value, length: u64, moves: bool) -> Step {
        self.observer.touching(source, false);
        self.observer.touching(target, true);
        self.machine.state.memory.copy(target, source, length, moves, &mut |tag| self.observer.fix(tag))?;
        self.charge(length);
        Ok(())
    }

    /// C fixes only the sign of the result; this is glibc's.
    fn compare_bytes(&mut self, left: Value, right: Value, length: u64) -> Step<i128> {
        // The library may read past the first difference.
        if length > 0 {
            self.machine.state.memory.check_access(left, length)?;
            self.machine.state.memory.check_access(right, length)?;
        }
        for index in 0..length {
            let difference = i128::from(self.byte(left, index)?) - i128::from(self.byte(right, index)?);
            if difference != 0 {
                return Ok(difference);
            }
        }
        Ok(0)
    }

    fn byte(&mut self, pointer: Value, index: u64) -> Step<u8> {
        let cell = self.byte_cell(pointer, index)?;
        let byte = self.load(cell)?;
        Ok(self.fixed(byte).bits as u8)
    }

    fn byte_cell(&mut self, pointer: Value, index: u64) -> Step<Cell> {
        let state = &mut self.machine.state;
        state.charge(1);
        Ok(state.cell(state.memory.displace(pointer, i128::from(index))?, BYTE))
    }
}
