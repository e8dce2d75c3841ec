//! What each instruction does.

use std::cmp::Ordering;

use super::arithmetic::{self, wrap};
use super::code::{Instruction, Slot, Test};
use super::ending::{Step, end, fail};
use super::machine::Run;
use super::object::Owner;
use super::{Cell, Ending, Number, Observer, Operand, Overflow, Request, Source, Tag, Value};
use crate::{
    BinaryOp, Comparison, Fault, FunctionId, IntType, Scalar, Statement, StatementKind, Terminator, Unmodelled,
};

/// The size of an object that a pointer input points at.
const OUTSIDE_OBJECT_SIZE: u32 = 1 << 20;

impl<'c, O: Observer> Run<'_, 'c, O> {
    /// Runs until the count of steps reaches `limit`.
    pub fn until(&mut self, limit: u64) -> Step {
        let instructions = &self.machine.state.code.instructions[..];
        while self.machine.state.counts.steps < limit {
            let state = &mut self.machine.state;
            state.counts.steps += 1;
            state.current = state.next;
            state.next += 1;
            let instruction = &instructions[state.current as usize];
            self.execute(instruction)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn execute(&mut self, instruction: &Instruction<'c>) -> Step {
        let (to, value) = match *instruction {
            Instruction::Move { to, from } => (to, self.read(from)?),
            Instruction::Integer { op, ty, to, left, right } => {
                let (left, right) = (self.read(left)?, self.read(right)?);
                (to, self.integer(op, ty, left, right)?)
            }
            Instruction::Negate { ty, to, from } => {
                let operand = self.read(from)?;
                (to, self.integer(BinaryOp::Subtract, ty, Value::ZERO, operand)?)
            }
            Instruction::Float { op, ty, to, left, right } => {
                (to, arithmetic::float(op, ty, self.read(left)?, self.read(right)?).or_else(fail)?)
            }
            Instruction::Compare { to, ref test } => (to, Value::from_bits(u64::from(self.test(test)?))),
            Instruction::Convert { to, from, source, target } => (to, self.convert(from, source, target)?),
            Instruction::Offset { to, pointer, index, ty, scale } => {
                let (pointer, index) = (self.read(pointer)?, self.read(index)?);
                let bytes = self.number(index)?.as_int(ty).wrapping_mul(i128::from(scale));
                (to, self.machine.state.memory.displace(pointer, bytes)?)
            }
            Instruction::Distance { to, left, right, ty, scale } => (to, self.distance(left, right, ty, scale)?),
            Instruction::AddressOf { to, variable } => (to, self.address_of(variable)?),
            Instruction::Load { to, address, ty } => {
                let address = self.read(address)?;
                (to, self.load(self.machine.state.cell(address, ty))?)
            }
            Instruction::Store { address, value, ty } => {
                let (address, value) = (self.read(address)?, self.read(value)?);
                return self.store(self.machine.state.cell(address, ty), value);
            }
            Instruction::Unset { variable } => (variable, Value::UNSET),
            Instruction::Forget { variable } => {
                let pointer = self.machine.state.slot(variable);
                if pointer.is_known() {
                    self.observer.touching(pointer, true);
                    self.machine.state.memory.forget(pointer);
                }
                return Ok(());
            }
            Instruction::Release { variable } => {
                self.release(self.machine.state.slot(variable));
                (variable, Value::UNSET)
            }
            Instruction::Input { to, ty, statement } => {
                let StatementKind::Input { source, closing, .. } = &statement.kind else { return Ok(()) };
                (to, self.input(ty, Source::Named { name: source, closing: *closing })?)
            }
            Instruction::Stub { to, callee, statement } => (to, self.stub(callee, statement)?),
            Instruction::Call { callee, .. } => return self.call(callee),
            Instruction::CallIndirect { callee, statement, .. } => {
                let callee = self.read(callee)?;
                return self.call_indirect(callee, statement);
            }
            Instruction::Builtin { to, builtin, result } => (to, self.builtin(builtin, result)?),
            Instruction::Assume { condition, ty, blocks } => {
                return if self.is_true(condition, ty)? { Ok(()) } else { end(Ending::Discarded { blocks }) };
            }
            Instruction::Assert { condition, ty, claim } => {
                return if self.is_true(condition, ty)? { Ok(()) } else { fail(Fault::Claim(claim)) };
            }
            Instruction::Unsupported(what) => return fail(Unmodelled::Construct(what.to_owned())),
            Instruction::Jump(target) => return self.jump(target),
            Instruction::Repeat(target) => {
                self.machine.state.counts.iterations += 1;
                return self.jump(target);
            }
            Instruction::Branch { ref test, otherwise } => {
                return if self.test(test)? { Ok(()) } else { self.jump(otherwise) };
            }
            Instruction::AnyOrder { count } => {
                let order = self.oracle.order(count as usize) % count as usize;
                self.observer.chosen(None);
                return self.jump(self.machine.state.next + order as u32);
            }
            Instruction::LoopHead { block, .. } => {
                let flow = self.observer.loop_head(&mut self.machine.state, block);
                return self.follow(flow);
            }
            Instruction::Return(value) => {
                let result = if let Some(value) = value { self.read(value)? } else { Value::UNSET };
                return self.leave(result);
            }
            Instruction::End(&Terminator::Error { at, within }) => return end(Ending::Error { at, within }),
            Instruction::End(&Terminator::Halt(halt)) => return end(Ending::Halted(halt)),
            Instruction::End(_) => unreachable!("other terminators have their own instructions"),
        };
        self.machine.state.set_slot(to, value);
        Ok(())
    }

    #[inline(always)]
    fn jump(&mut self, target: u32) -> Step {
        self.machine.state.next = target;
        Ok(())
    }

    #[inline(always)]
    fn read(&mut self, Slot(slot): Slot) -> Step<Value> {
        if slot & Slot::CONSTANT != 0 {
            return Ok(self.machine.state.code.constants[(slot ^ Slot::CONSTANT) as usize]);
        }
        let value = self.machine.state.slot(slot);
        if value.is_known() { Ok(value) } else { self.read_absent(slot) }
    }

    #[cold]
    fn read_absent(&mut self, slot: u32) -> Step<Value> {
        let state = &self.machine.state;
        if state.slot(slot) != Value::UNSET || slot as usize >= state.routine().variables.len() {
            return fail(Unmodelled::UnknownValue);
        }
        let (variable, ty) = state.slot_variable(slot);
        let value = self.input(ty, Source::Uninitialised { variable: Some(variable), offset: 0 })?;
        self.machine.state.set_slot(slot, value);
        Ok(value)
    }

    pub fn input(&mut self, ty: Scalar, source: Source<'c>) -> Step<Value> {
        self.machine.check_footprint()?;
        let request =
            Request { ty, source, at: self.machine.state.location(), function: self.machine.state.function() };
        let number = self.oracle.input(&request).fitted(ty);
        self.machine.state.inputs.push((request, number));
        let (value, tag) = (Value::of(number, ty), self.observer.chosen(Some(number)));
        Ok(match (ty, source) {
            (Scalar::Int(_), _) => value.tagged(tag),
            (Scalar::Pointer, Source::Named { .. }) if number != Number::ZERO => {
                let memory = &mut self.machine.state.memory;
                *self.machine.outside.entry(value.bits).or_insert_with(|| memory.discover(OUTSIDE_OBJECT_SIZE))
            }
            _ => value,
        })
    }

    #[cold]
    fn stub(&mut self, callee: FunctionId, call: &Statement) -> Step<Value> {
        self.machine.stubs.insert(callee);
        let function = self.machine.state.program().function(callee);
        let (Some(ty), StatementKind::Call { closing, .. }) = (function.result, &call.kind) else {
            return Ok(Value::UNSET);
        };
        self.input(ty, Source::Named { name: &function.name, closing: Some(*closing) })
    }

    /// An integer that is used as a count or an index.
    #[inline(always)]
    pub fn number(&mut self, value: Value) -> Step<Value> {
        if value.is_number() { Ok(self.fixed(value)) } else { fail(Unmodelled::AddressAsNumber) }
    }

    /// Drops the tag of an integer, and tells the observer.
    #[inline(always)]
    pub fn fixed(&mut self, value: Value) -> Value {
        if value.is_tagged() {
            self.observer.fix(value.tag());
        }
        value.tagged(Tag::NONE)
    }

    #[inline(always)]
    fn integer(&mut self, op: BinaryOp, ty: IntType, left: Value, right: Value) -> Step<Value> {
        if !(left.is_number() && right.is_number()) {
            return self.address_arithmetic(op, ty, left, right);
        }
        let mut result = arithmetic::integer(op, ty, left.bits, right.bits).map(Value::from_bits);
        if left.is_tagged() || right.is_tagged() {
            let number = result.as_ref().ok().map(|result| result.as_int(ty));
            let tag = self.observer.derive(op, ty, [Operand::of(left, ty), Operand::of(right, ty)], number);
            result = result.map(|result| result.tagged(tag));
        }
        result.or_else(|fault| self.fail_in_operation(fault, op, ty, left, right))
    }

    /// The operations on pointers held in integers whose results are the same wherever the objects lie.
    #[cold]
    fn address_arithmetic(&mut self, op: BinaryOp, ty: IntType, left: Value, right: Value) -> Step<Value> {
        let (left, right) = (self.fixed(left), self.fixed(right));
        let memory = &self.machine.state.memory;
        let bytes = |value: Value| IntType { signed: true, ..ty }.wrap(value.as_int(ty));
        let result = match op {
            BinaryOp::And | BinaryOp::Or | BinaryOp::Xor if left.is_number() => self.on_low_bits(op, ty, right, left),
            BinaryOp::And | BinaryOp::Or | BinaryOp::Xor if right.is_number() => self.on_low_bits(op, ty, left, right),
            _ if ty.signed => None,
            BinaryOp::Remainder if right.is_number() && right.bits.is_power_of_two() => {
                self.on_low_bits(BinaryOp::And, ty, left, Value::from_bits(right.bits - 1))
            }
            BinaryOp::Add if left.is_number() => memory.displace(right, bytes(left)).ok(),
            BinaryOp::Add if right.is_number() => memory.displace(left, bytes(right)).ok(),
            BinaryOp::Subtract if right.is_number() => memory.displace(left, -bytes(right)).ok(),
            BinaryOp::Subtract => memory.distance(left, right).ok().map(|distance| Value::int(ty.wrap(distance))),
            _ => None,
        };
        result.map_or_else(|| fail(Unmodelled::AddressAsNumber), Ok)
    }

    /// Below the alignment of its object, the bits of an address are those of its offset.
    fn on_low_bits(&self, op: BinaryOp, ty: IntType, pointer: Value, mask: Value) -> Option<Value> {
        let program = self.machine.state.program();
        let alignment = match self.machine.state.memory.object(pointer)?.owner {
            Owner::Variable(variable) => program.alignment(variable),
            Owner::Heap(_) => program.data_model.block_alignment(),
            Owner::Other | Owner::Nobody => 1,
        };
        let mask = i32::try_from(IntType { signed: true, ..ty }.wrap(mask.as_int(ty))).ok()?;
        let (offset, is_low) = (pointer.offset(), |bits: i32| u64::try_from(bits).is_ok_and(|bits| bits < alignment));
        match op {
            BinaryOp::And if is_low(mask) => Some(Value::int((offset & mask).into())),
            BinaryOp::And if is_low(!mask) => Some(pointer.at_offset(offset & mask)),
            BinaryOp::Or if is_low(mask) => Some(pointer.at_offset(offset | mask)),
            BinaryOp::Xor if is_low(mask) => Some(pointer.at_offset(offset ^ mask)),
            _ => None,
        }
    }

    #[cold]
    fn fail_in_operation(&self, fault: Fault, op: BinaryOp, ty: IntType, left: Value, right: Value) -> Step<Value> {
        if fault != Fault::Overflow {
            return fail(fault);
        }
        let state = &self.machine.state;
        let is_negation = matches!(state.code.instructions[state.current as usize], Instruction::Negate { .. });
        let (left, right) = ((!is_negation).then(|| left.as_int(ty)), right.as_int(ty));
        end(Ending::Overflow(Overflow { operator: op.symbol(), left, right, ty, at: state.location() }))
    }

    fn is_true(&mut self, condition: Slot, ty: IntType) -> Step<bool> {
        let condition = self.read(condition)?;
        self.compare_integers(Comparison::NotEqual, ty, condition, Value::ZERO)
    }

    #[inline(always)]
    fn test(&mut self, test: &Test) -> Step<bool> {
        let (left, right) = (self.read(test.left)?, self.read(test.right)?);
        let order = match (test.ty, test.comparison) {
            (Scalar::Int(ty), comparison) => return self.compare_integers(comparison, ty, left, right),
            (Scalar::Float(ty), _) => left.as_float(ty).partial_cmp(&right.as_float(ty)),
            (Scalar::Pointer, Comparison::Equal | Comparison::NotEqual) => self.equality(left, right)?,
            (Scalar::Pointer, _) => Some(self.machine.state.memory.order(left, right)?),
        };
        Ok(arithmetic::holds(test.comparison, order))
    }

    /// Pointers into two objects can be compared only while both live.
    fn equality(&mut self, left: Value, right: Value) -> Step<Option<Ordering>> {
        if left.serial() != right.serial() && left != Value::ZERO && right != Value::ZERO {
            [left, right].into_iter().for_each(|pointer| self.observer.touching(pointer, false));
        }
        self.machine.state.memory.equality(left, right)
    }

    #[inline(always)]
    fn compare_integers(&mut self, comparison: Comparison, ty: IntType, left: Value, right: Value) -> Step<bool> {
        if !(left.is_number() && right.is_number()) {
            return self.compare_addresses(comparison, left, right);
        }
        if left.is_tagged() || right.is_tagged() {
            self.observer.compare(comparison, [Operand::of(left, ty), Operand::of(right, ty)]);
        }
        let order = if ty.signed { (left.bits as i64).cmp(&(right.bits as i64)) } else { left.bits.cmp(&right.bits) };
        Ok(arithmetic::holds(comparison, Some(order)))
    }

    /// Compares integers of which one or both hold a pointer.
    #[cold]
    fn compare_addresses(&mut self, comparison: Comparison, left: Value, right: Value) -> Step<bool> {
        let (left, right) = (self.fixed(left), self.fixed(right));
        match comparison {
            Comparison::Equal | Comparison::NotEqual => Ok(arithmetic::holds(comparison, self.equality(left, right)?)),
            _ => fail(Unmodelled::AddressAsNumber),
        }
    }

    #[inline(always)]
    fn convert(&mut self, from: Slot, source: Scalar, target: Scalar) -> Step<Value> {
        let value = self.read(from)?;
        if let (Scalar::Int(_), Scalar::Int(ty), true) = (source, target, value.is_number()) {
            return Ok(self.retagged(Value { bits: wrap(value.bits, ty), ..value }, ty));
        }
        let (value, address) = (self.fixed(value), self.machine.state.memory.address);
        match (source, target) {
            (Scalar::Pointer, Scalar::Pointer) => Ok(value),
            // An integer as wide as a pointer can hold one, still without an address.
            (_, Scalar::Pointer) if !value.is_number() => Ok(value),
            (_, Scalar::Int(to)) if !value.is_number() && to.bits == address.bits => Ok(value),
            _ if !value.is_number() => fail(Unmodelled::AddressAsNumber),
            // gcc extends a pointer by its sign.
            (Scalar::Pointer, Scalar::Int(to)) => {
                Ok(Value::from_bits(wrap(wrap(value.bits, IntType { signed: true, ..address }), to)))
            }
            (Scalar::Int(_), Scalar::Pointer) => Ok(Value::from_bits(wrap(value.bits, address))),
            _ => arithmetic::convert(value, source, target).or_else(fail),
        }
    }

    /// Tells the observer that an integer has become one of type `ty`.
    #[inline(always)]
    fn retagged(&mut self, value: Value, ty: IntType) -> Value {
        if value.is_tagged() { value.tagged(self.observer.convert(value.tag(), ty, value.as_int(ty))) } else { value }
    }

    fn distance(&mut self, left: Slot, right: Slot, ty: IntType, scale: i64) -> Step<Value> {
        let (left, right) = (self.read(left)?, self.read(right)?);
        let bytes = self.machine.state.memory.distance(left, right)?;
        match bytes.checked_div(i128::from(scale)) {
            Some(count) if count * i128::from(scale) == bytes && ty.contains(count) => Ok(Value::int(count)),
            _ => fail(Fault::UnrelatedPointers),
        }
    }

    #[inline(always)]
    fn address_of(&mut self, slot: u32) -> Step<Value> {
        if !self.machine.state.slot(slot).is_known() {
            let pointer = self.machine.create(self.machine.state.slot_variable(slot).0, false)?;
            self.machine.state.set_slot(slot, pointer);
        }
        Ok(self.machine.state.slot(slot))
    }

    #[inline(always)]
    pub fn load(&mut self, cell: Cell) -> Step<Value> {
        let mut value = self.peek(cell)?;
        if !value.is_known() {
            value = self.load_absent(cell, value)?;
        }
        self.observer.loaded(cell, value);
        Ok(if let Scalar::Int(ty) = cell.ty { self.retagged(value, ty) } else { value })
    }

    #[inline(always)]
    fn peek(&mut self, cell: Cell) -> Step<Value> {
        let loaded = self.machine.state.memory.load(cell, &mut |tag| self.observer.fix(tag));
        loaded.or_else(|refusal| self.machine.load_past_end(cell, refusal))
    }

    #[cold]
    fn load_absent(&mut self, cell: Cell, absent: Value) -> Step<Value> {
        if absent == Value::OPAQUE {
            return fail(Unmodelled::UnknownValue);
        }
        let variable = match self.machine.state.memory.object(cell.pointer).map(|object| object.owner) {
            Some(Owner::Variable(variable)) => Some(variable),
            _ => None,
        };
        let mut value =
            self.input(cell.ty, Source::Uninitialised { variable, offset: cell.pointer.offset() as u64 })?;
        if absent == Value::PARTLY_UNSET {
            let drawn = self.fixed(value);
            value = self.machine.state.memory.overlay(cell, drawn, &mut |tag| self.observer.fix(tag))?;
        }
        // Giving the cell its first value is no write of the program's.
        let was_read_only = self.machine.state.memory.set_read_only(cell.pointer, false);
        let stored = self.store(cell, value);
        self.machine.state.memory.set_read_only(cell.pointer, was_read_only);
        stored?;
        self.peek(cell)
    }

    #[inline(always)]
    pub fn store(&mut self, cell: Cell, value: Value) -> Step {
        self.observer.storing(&self.machine.state, cell, value);
        let stored = self.machine.state.memory.store(cell, value, &mut |tag| self.observer.fix(tag));
        stored.or_else(|refusal| self.machine.store_past_end(cell, value, refusal))
    }
}
