//! What pointers point at, and their arithmetic and comparison. No result depends on where objects lie.

use std::collections::BTreeSet;

use super::executor::{Executor, Obstacle};
use super::state::{Origin, State, Value};
use chora_logic::bits::{Array, Bits, Circuit, Op, Sign};
use chora_program::interpreter::ADDRESS_MARGIN;
use chora_program::{BinaryOp, Fault, FunctionId, Scalar, Unmodelled};

/// The marks in the two high bits of the bytes of a name.
const FIRST_BYTE: u64 = 0x40;
const LAST_BYTE: u64 = 0x80;
const INNER_BYTE: u64 = FIRST_BYTE | LAST_BYTE;

/// An object that a pointer may point into, and when it does.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub name: u64,
    pub condition: Bits,
    /// The pointer's offset, where the condition holds.
    pub offset: Bits,
}

impl Executor<'_> {
    /// The start of the function or object with this number. Each byte of a name has six bits of the number, and
    /// a mark that tells it from a byte of a number, and the first and last from the others.
    pub fn start_of(&self, number: u64) -> Value {
        let bytes = u64::from(self.width(Scalar::Pointer) / 8);
        let mark = |byte| {
            if byte == 0 {
                FIRST_BYTE
            } else if byte + 1 == bytes {
                LAST_BYTE
            } else {
                INNER_BYTE
            }
        };
        let name = (0..bytes).fold(0, |name, byte| name | (mark(byte) | number >> (6 * byte) & 0x3f) << (8 * byte));
        Value { bits: self.word(0), object: self.word(name) }
    }

    pub fn function_address(&self, function: FunctionId) -> Value {
        self.start_of(function.index() as u64)
    }

    pub fn outside(&self) -> Value {
        self.start_of(self.program.functions.len() as u64)
    }

    /// Rules out a proof if `pointer` may point outside the program in a run that satisfies `condition`: the caller
    /// may have aimed it at anything, even at a variable whose address is never taken. The runs go on as if it
    /// pointed at separate memory, so that violations are still found.
    pub fn obstruct_if_outside(&mut self, state: &State, pointer: Value, condition: Bits) {
        let is_outside = self.is_outside(state, pointer);
        if is_outside != Bits::FALSE {
            let runs = self.circuit.and(is_outside, condition);
            self.obstruct(state, runs, Obstacle::Fault(Unmodelled::PointerInput.into()));
        }
    }

    fn is_outside(&mut self, state: &State, pointer: Value) -> Bits {
        let outside = self.outside().object;
        let exists = outside.value().is_some_and(|name| state.objects.contains_key(&name));
        if exists { self.circuit.equal(pointer.object, outside) } else { Bits::FALSE }
    }

    /// The constants that `object` chooses among, if it is no more than such a choice.
    fn possible_names(&mut self, object: Bits) -> Option<BTreeSet<u64>> {
        let (mut names, mut seen, mut pending) = (BTreeSet::new(), BTreeSet::new(), vec![object]);
        while let Some(term) = pending.pop() {
            self.circuit.spend(1);
            match self.circuit.gate(term) {
                None => names.extend(term.value()),
                Some(gate) if gate.op == Op::Ite => {
                    pending.extend(gate.operands()[1..].iter().filter(|arm| seen.insert(**arm)))
                }
                Some(_) => return None,
            }
        }
        Some(names)
    }

    /// Whether a word from memory is a number or one pointer. The latest write to it would show as a mark out of
    /// place unless it covered just this word, given that no copy cuts a pointer.
    pub fn is_whole(&mut self, object: Bits) -> Bits {
        let marks = self.start_of(0).object;
        let is_whole = |circuit: &mut Circuit, object| {
            let marked = circuit.and(object, object.like(u64::from_le_bytes([INNER_BYTE as u8; 8])));
            let kinds = [circuit.is_zero(object), circuit.equal(marked, marks)];
            circuit.any(kinds)
        };
        let names = object.index().and_then(|_| self.possible_names(object));
        if names
            .is_some_and(|names| names.iter().all(|&name| is_whole(&mut self.circuit, object.like(name)) == Bits::TRUE))
        {
            return Bits::TRUE;
        }
        is_whole(&mut self.circuit, object)
    }

    /// Whether the `length` bytes at `offset` neither start nor end inside a pointer.
    pub fn cuts_no_pointer(&mut self, names: &Array, offset: Bits, length: Bits) -> Bits {
        let circuit = &mut self.circuit;
        let end = circuit.add(offset, length);
        let last = circuit.subtract(end, end.like(1));
        let ends_are_clean = [(offset, FIRST_BYTE), (last, LAST_BYTE)].map(|(at, allowed)| {
            let byte = names.read(circuit, at, 1);
            let other_mark = circuit.and(byte, byte.like(INNER_BYTE ^ allowed));
            circuit.is_zero(other_mark)
        });
        let cases = [circuit.is_zero(length), circuit.all(ends_are_clean)];
        circuit.any(cases)
    }

    /// The bits of a value that must not hold a pointer into an object.
    pub fn number(&mut self, state: &mut State, value: Value) -> Option<Bits> {
        let is_number = self.circuit.is_zero(value.object);
        self.require(state, is_number, Unmodelled::AddressAsNumber).map(|()| value.bits)
    }

    /// `a + b` or `a - b` of unsigned integers that may hold pointers, where that does not depend on addresses.
    pub fn address_sum(&mut self, state: &mut State, subtracts: bool, a: Value, b: Value) -> Option<Value> {
        self.obstruct_if_outside(state, a, Bits::TRUE);
        self.obstruct_if_outside(state, b, Bits::TRUE);
        let circuit = &mut self.circuit;
        let (op, fits) = if subtracts { (Op::Subtract, Op::DifferenceFits) } else { (Op::Add, Op::SumFits) };
        let other_way = if subtracts { circuit.equal(a.object, b.object) } else { circuit.is_zero(a.object) };
        let b_is_number = circuit.is_zero(b.object);
        let remaining = if subtracts { a.object.like(0) } else { b.object };
        let sum =
            Value { bits: circuit.binary(op, a.bits, b.bits), object: circuit.ite(b_is_number, a.object, remaining) };
        let near = [circuit.is_zero(sum.object), circuit.binary(fits, a.bits, b.bits)];
        let conditions = [circuit.or(b_is_number, other_way), circuit.any(near)];
        let is_defined = circuit.all(conditions);
        self.require(state, is_defined, Unmodelled::AddressAsNumber).map(|()| sum)
    }

    /// An operation of an address and a constant that touches only the bits below the alignment of its object, which
    /// are those of its offset. `None` for any other.
    pub fn on_low_bits(&mut self, state: &State, op: BinaryOp, sign: Sign, a: Value, b: Value) -> Option<Value> {
        let constant = |value: Value| value.bits.number(Sign::Signed).filter(|_| value.object.value() == Some(0));
        let (op, address, mask) = match (op, constant(a), constant(b)) {
            (BinaryOp::Remainder, _, Some(modulus @ 1..)) if sign == Sign::Unsigned && modulus.count_ones() == 1 => {
                (BinaryOp::And, a, modulus - 1)
            }
            (_, _, Some(mask)) => (op, a, mask),
            (_, mask, None) => (op, b, mask?),
        };
        let names = self.possible_names(address.object)?.into_iter().filter(|name| *name != 0);
        let alignments = names.map(|name| match state.objects.get(&name).map(|object| object.origin) {
            Some(Origin::Static(variable) | Origin::Local(variable)) => self.program.alignment(variable),
            Some(Origin::Heap(_)) => self.program.data_model.block_alignment(),
            Some(Origin::Alloca | Origin::Outside) | None => 1,
        });
        let alignment = alignments.min()?;
        let is_low = |bits: i128| (0..alignment.into()).contains(&bits);
        let (op, object) = match op {
            BinaryOp::And if is_low(mask) => (Op::And, address.object.like(0)),
            BinaryOp::And if is_low(!mask) => (Op::And, address.object),
            BinaryOp::Or if is_low(mask) => (Op::Or, address.object),
            BinaryOp::Xor if is_low(mask) => (Op::Xor, address.object),
            _ => return None,
        };
        Some(Value { bits: self.circuit.binary(op, address.bits, address.bits.like(mask)), object })
    }

    /// Over-approximates the objects of the state that `pointer` points into.
    pub fn targets(&mut self, state: &State, pointer: Value) -> Vec<Target> {
        if let Some(name) = pointer.object.value() {
            let only = Target { name, condition: Bits::TRUE, offset: pointer.bits };
            return Vec::from_iter(state.objects.contains_key(&name).then_some(only));
        }
        let mut names = self.possible_names(pointer.object).unwrap_or_else(|| state.objects.keys().copied().collect());
        names.retain(|name| state.objects.contains_key(name));
        let offsets = self.circuit.cases(pointer.object, pointer.bits).unwrap_or_default();
        let targets = names.into_iter().map(|name| {
            let condition = self.circuit.equal(pointer.object, self.word(name));
            let offset = offsets.get(&name).copied().unwrap_or(pointer.bits);
            Target { name, condition: self.simplified(state, condition), offset }
        });
        targets.filter(|target| target.condition != Bits::FALSE).collect()
    }

    /// Whether the `length` bytes at `offset` lie in one of `targets`, and that is live.
    pub fn is_valid(&mut self, state: &State, targets: &[Target], offset: Bits, length: Bits) -> Bits {
        targets.iter().fold(Bits::FALSE, |any, target| {
            let (object, circuit) = (&state.objects[&target.name], &mut self.circuit);
            let last = circuit.subtract(object.size, length);
            let inside =
                [circuit.at_most(Sign::Unsigned, length, object.size), circuit.at_most(Sign::Unsigned, offset, last)];
            let valid = circuit.all([target.condition, object.is_live].into_iter().chain(inside));
            circuit.or(any, valid)
        })
    }

    /// `pointer + index * scale`. As with gcc, a pointer may leave its object, but not by half the address space.
    pub fn displace(
        &mut self,
        state: &mut State,
        pointer: Value,
        index: Bits,
        sign: Sign,
        scale: i64,
    ) -> Option<Value> {
        self.obstruct_if_outside(state, pointer, Bits::TRUE);
        let reach = (1i128 << (pointer.bits.width() - 1)) - 1;
        let most = reach / i128::from(scale.unsigned_abs().max(1));
        let is_small = self.circuit.within(sign, index, -most, most);
        let index = self.circuit.resize(sign, index, pointer.bits.width());
        let bytes = self.circuit.binary(Op::Multiply, index, index.like(scale));
        let fits = self.circuit.binary(Op::SumFits, pointer.bits, bytes);
        let (is_near, is_number) = (self.circuit.and(is_small, fits), self.circuit.is_zero(pointer.object));
        let is_defined = self.circuit.or(is_near, is_number);
        self.require(state, is_defined, Fault::PointerOverflow)?;
        Some(Value { bits: self.circuit.add(pointer.bits, bytes), ..pointer })
    }

    fn require_one_object(&mut self, state: &mut State, a: Value, b: Value) -> Option<()> {
        let same = self.circuit.equal(a.object, b.object);
        self.require(state, same, Fault::UnrelatedPointers)
    }

    /// `(a - b) / scale`.
    pub fn distance(&mut self, state: &mut State, a: Value, b: Value, scale: i64) -> Option<Bits> {
        self.require_one_object(state, a, b)?;
        let (bytes, scale) = (self.circuit.subtract(a.bits, b.bits), self.word(scale));
        let rest = self.circuit.binary(Op::Remainder(Sign::Signed), bytes, scale);
        let conditions = [self.circuit.binary(Op::DifferenceFits, a.bits, b.bits), self.circuit.is_zero(rest)];
        let is_count = self.circuit.all(conditions);
        self.require(state, is_count, Fault::UnrelatedPointers)?;
        Some(self.circuit.binary(Op::Divide(Sign::Signed), bytes, scale))
    }

    pub fn precedes(&mut self, state: &mut State, a: Value, b: Value) -> Option<Bits> {
        self.require_one_object(state, a, b)?;
        self.require_near_object(state, a, Bits::TRUE)?;
        self.require_near_object(state, b, Bits::TRUE)?;
        let are_numbers = self.circuit.is_zero(a.object);
        let [as_numbers, as_offsets] =
            [Sign::Unsigned, Sign::Signed].map(|sign| self.circuit.less(sign, a.bits, b.bits));
        Some(self.circuit.ite(are_numbers, as_numbers, as_offsets))
    }

    pub fn same_pointer(&mut self, a: Value, b: Value) -> Bits {
        let parts = [self.circuit.equal(a.object, b.object), self.circuit.equal(a.bits, b.bits)];
        self.circuit.all(parts)
    }

    /// In the runs that satisfy `condition`, `pointer` must be a number or lie within [`ADDRESS_MARGIN`] of its
    /// object. Further away, its address may be 0 or have wrapped around.
    fn require_near_object(&mut self, state: &mut State, pointer: Value, condition: Bits) -> Option<()> {
        if pointer.object.value() == Some(0) || condition == Bits::FALSE {
            return Some(());
        }
        let margin = i128::from(ADDRESS_MARGIN);
        let is_near_start = self.circuit.within(Sign::Signed, pointer.bits, -margin, margin);
        if self.simplified(state, is_near_start) == Bits::TRUE {
            return Some(());
        }
        let (targets, inner) = (self.targets(state, pointer), self.circuit.subtract(pointer.bits, self.word(margin)));
        let is_before_end = [
            self.circuit.less(Sign::Signed, self.word(0), pointer.bits),
            self.is_valid(state, &targets, inner, self.word(0)),
        ];
        let cases = [
            self.circuit.not(condition),
            self.circuit.is_zero(pointer.object),
            // No proof moves a pointer input, so it is as the caller made it.
            self.is_outside(state, pointer),
            is_near_start,
            self.circuit.all(is_before_end),
        ];
        let is_defined = self.circuit.any(cases);
        self.require(state, is_defined, Unmodelled::AddressComparison)
    }

    /// Whether a pointer, or an integer that may hold one, is 0.
    pub fn is_null(&mut self, state: &mut State, value: Value) -> Option<Bits> {
        self.require_near_object(state, value, Bits::TRUE)?;
        Some(self.same_pointer(value, Value::number(value.bits.like(0))))
    }

    /// A pointer past its object, or into one that has ended, may happen to point at another.
    pub fn pointers_equal(&mut self, state: &mut State, a: Value, b: Value) -> Option<Bits> {
        let null = Value::number(self.word(0));
        let [a_is_null, b_is_null] = [a, b].map(|pointer| self.same_pointer(pointer, null));
        self.require_near_object(state, a, b_is_null)?;
        self.require_near_object(state, b, a_is_null)?;
        let plain = [self.circuit.equal(a.object, b.object), a_is_null, b_is_null];
        let mut is_defined = self.circuit.any(plain);
        if is_defined != Bits::TRUE {
            let objects_differ = self.circuit.not(is_defined);
            self.obstruct_if_outside(state, a, objects_differ);
            self.obstruct_if_outside(state, b, objects_differ);
            let firm = [self.is_firm(state, a), self.is_firm(state, b)];
            let both = self.circuit.all(firm);
            is_defined = self.circuit.or(is_defined, both);
        }
        self.require(state, is_defined, Unmodelled::AddressComparison)?;
        Some(self.same_pointer(a, b))
    }

    /// Whether it points at a function, or at a byte of a live object.
    fn is_firm(&mut self, state: &State, pointer: Value) -> Bits {
        let targets = self.targets(state, pointer);
        let valid = self.is_valid(state, &targets, pointer.bits, self.word(1));
        self.calls.address_taken().clone().into_iter().fold(valid, |any, function| {
            let same = self.same_pointer(pointer, self.function_address(function));
            self.circuit.or(any, same)
        })
    }
}
