//! The modelled functions of the C library.

use super::executor::{Cut, Executor};
use super::state::{Binding, Contents, Object, Origin, Slot, State, Value};
use chora_logic::bits::{Array, Bits, Op, Sign};
use chora_program::{Builtin, Fault, IntType, Scalar, Unmodelled};

const BYTE: Scalar = Scalar::Int(IntType { bits: 8, signed: false });
/// A walk over bytes that are not constant goes this far for each unit of depth.
const BYTES_PER_DEPTH: u64 = 4;

impl Executor<'_> {
    /// `result` is the type of the variable that takes the result.
    pub fn builtin(
        &mut self,
        state: &mut State,
        builtin: Builtin,
        arguments: &[Value],
        result: Option<Scalar>,
    ) -> Option<Slot> {
        let pointers = match builtin {
            Builtin::Malloc | Builtin::Alloca | Builtin::Calloc => 0,
            Builtin::MemMove(_) | Builtin::MemCompare | Builtin::AreSeparated => 2,
            Builtin::Print => arguments.len(),
            _ => 1,
        };
        for &count in arguments.iter().skip(pointers) {
            self.number(state, count)?;
        }
        let word_width = self.width(Scalar::Pointer);
        let mut size = |value: Value| self.circuit.resize(Sign::Unsigned, value.bits, word_width);
        let sizes: Vec<_> = arguments.iter().map(|&argument| size(argument)).collect();
        let (integer, sign) = match (builtin, arguments) {
            (Builtin::Malloc, [_]) => {
                return Some(Binding::of(self.allocate(state, Origin::Heap(self.location()), sizes[0], false)));
            }
            (Builtin::Alloca, [_]) => return Some(Binding::of(self.allocate(state, Origin::Alloca, sizes[0], false))),
            (Builtin::Calloc, [_, _]) => return self.allocate_zeros(state, sizes[0], sizes[1]).map(Binding::of),
            (Builtin::Realloc, &[old, _]) => return self.reallocate(state, old, sizes[1]).map(Binding::of),
            (Builtin::Free, &[pointer]) => return self.free(state, pointer).map(|()| None),
            (Builtin::Expire, &[pointer]) => {
                self.release(state, pointer, Bits::TRUE);
                return Some(None);
            }
            (Builtin::Freeze | Builtin::Forget, &[pointer]) => {
                let name = pointer.object.value().filter(|name| state.objects.contains_key(name));
                let Some(name) = name else { return self.fail(state, Unmodelled::IllTyped) };
                let object = self.objects_mut(state).get_mut(&name)?;
                match builtin {
                    Builtin::Freeze => object.is_read_only = true,
                    _ => *object = Object::new(object.origin, object.size, false),
                }
                return Some(None);
            }
            (Builtin::IsValid { writes }, &[pointer, _]) => {
                self.obstruct_if_outside(state, pointer, Bits::TRUE);
                let targets = self.targets(state, pointer);
                let is_allowed = if writes { self.is_writable(state, &targets) } else { Bits::TRUE };
                let is_valid = self.is_valid(state, &targets, pointer.bits, sizes[1]);
                (self.circuit.and(is_valid, is_allowed), Sign::Unsigned)
            }
            (Builtin::AreSeparated, &[a, b, _, _]) => {
                (self.are_separated(state, [(a, sizes[2]), (b, sizes[3])]), Sign::Unsigned)
            }
            (Builtin::MemMove(_), &[target, source, _]) => {
                return self.copy(state, target, source, sizes[2]).map(|()| Binding::of(target));
            }
            (Builtin::MemSet, &[target, byte, _]) => {
                let byte = self.circuit.extract(byte.bits, 0, 8);
                return self.fill(state, target, byte, sizes[2]).map(|()| Binding::of(target));
            }
            (Builtin::InputMemory, &[target, _]) => return self.input_memory(state, target, sizes[1]).map(|()| None),
            (Builtin::MemCompare, &[left, right, _]) => {
                (self.compare_memory(state, left, right, sizes[2])?, Sign::Signed)
            }
            (Builtin::StringLength, &[string]) => (self.string_length(state, string)?, Sign::Unsigned),
            (Builtin::Print, _) => return Some(result.and_then(|ty| Binding::of(self.arbitrary(ty)))),
            _ => return self.fail(state, Unmodelled::IllTyped),
        };
        Some(result.and_then(|ty| Binding::of(Value::number(self.circuit.resize(sign, integer, self.width(ty))))))
    }

    fn are_separated(&mut self, state: &State, [first, second]: [(Value, Bits); 2]) -> Bits {
        let same_object = self.circuit.equal(first.0.object, second.0.object);
        let mut cases = vec![self.circuit.not(same_object)];
        for ((start, length), (other, _)) in [(first, second), (second, first)] {
            self.obstruct_if_outside(state, start, Bits::TRUE);
            let ahead = self.circuit.subtract(other.bits, start.bits);
            let is_after = self.circuit.at_most(Sign::Signed, start.bits, other.bits);
            let is_beyond = self.circuit.at_most(Sign::Unsigned, length, ahead);
            cases.push(self.circuit.and(is_after, is_beyond));
        }
        self.circuit.any(cases)
    }

    fn allocate_zeros(&mut self, state: &mut State, count: Bits, size: Bits) -> Option<Value> {
        let most = self.circuit.binary(Op::Divide(Sign::Unsigned), size.like(-1), size);
        let fits = self.circuit.at_most(Sign::Unsigned, count, most);
        self.require(state, fits, Unmodelled::CallocOverflow)?;
        let bytes = self.circuit.binary(Op::Multiply, count, size);
        Some(self.allocate(state, Origin::Heap(self.location()), bytes, true))
    }

    fn free(&mut self, state: &mut State, pointer: Value) -> Option<()> {
        self.require_block_or_null(state, pointer)?;
        self.release(state, pointer, Bits::TRUE);
        Some(())
    }

    fn require_block_or_null(&mut self, state: &mut State, pointer: Value) -> Option<()> {
        self.obstruct_if_outside(state, pointer, Bits::TRUE);
        let mut targets = self.targets(state, pointer);
        targets.retain(|target| matches!(state.objects[&target.name].origin, Origin::Heap(_)));
        let kinds = [self.is_valid(state, &targets, self.word(0), self.word(0)), self.circuit.is_zero(pointer.object)];
        let conditions = [self.circuit.any(kinds), self.circuit.is_zero(pointer.bits)];
        let is_block_or_null = self.circuit.all(conditions);
        self.require(state, is_block_or_null, Fault::InvalidFree)
    }

    fn reallocate(&mut self, state: &mut State, old: Value, size: Bits) -> Option<Value> {
        let harmless = [self.circuit.is_nonzero(size), self.circuit.is_zero(old.object)];
        let is_harmless = self.circuit.any(harmless);
        self.require(state, is_harmless, Unmodelled::ReallocToZero)?;
        self.require_block_or_null(state, old)?;
        let new = self.allocate(state, Origin::Heap(self.location()), size, false);
        for target in self.targets(state, old) {
            let (source, zero) = (state.objects[&target.name].clone(), self.word(0));
            let shrinks = self.circuit.less(Sign::Unsigned, size, source.size);
            let common = self.circuit.ite(shrinks, size, source.size);
            let length = self.circuit.ite(target.condition, common, zero);
            self.change(state, new, zero, |_, contents, _, _| contents.copy(zero, length, &source.contents, zero))?;
        }
        self.free(state, old).map(|()| new)
    }

    fn fill(&mut self, state: &mut State, target: Value, byte: Bits, length: Bits) -> Option<()> {
        self.change(state, target, length, |_, contents, offset, _| {
            contents.data.fill(offset, length, byte);
            contents.objects.fill(offset, length, byte.like(0));
            contents.written.fill(offset, length, byte.like(-1));
        })
    }

    fn copy(&mut self, state: &mut State, target: Value, source: Value, length: Bits) -> Option<()> {
        let sources = self.access(state, source, length)?.into_iter();
        let sources = sources.map(|source| (source.condition, state.objects[&source.name].contents.clone()));
        let (_, copied) =
            sources.reduce(|(_, other), (condition, one)| (condition, Contents::choice(condition, one, other)))?;
        if self.pointers_escaped {
            let is_clean = self.cuts_no_pointer(&copied.objects, source.bits, length);
            self.require(state, is_clean, Unmodelled::PointerBytes)?;
        }
        self.change(state, target, length, |_, contents, offset, _| contents.copy(offset, length, &copied, source.bits))
    }

    fn input_memory(&mut self, state: &mut State, target: Value, length: Bits) -> Option<()> {
        self.access(state, target, length)?;
        let mut bytes = Array::ZEROS;
        self.walk(state, |executor, state, index| {
            let more = executor.circuit.less(Sign::Unsigned, index, length);
            let (runs, byte) = (executor.runs_where(state, more), executor.circuit.variable(8));
            executor.inputs.note_named(runs, BYTE, byte);
            bytes.write(&mut executor.circuit, index, byte);
            Some((more, Bits::FALSE))
        })?;
        self.fill(state, target, Bits::constant(8, 0), length)?;
        self.change(state, target, length, |_, contents, offset, _| {
            contents.data.copy(offset, length, &bytes, length.like(0))
        })
    }

    fn string_length(&mut self, state: &mut State, string: Value) -> Option<Bits> {
        self.walk(state, |executor, state, index| {
            let byte = executor.byte_at(state, string, index)?;
            Some((executor.circuit.is_nonzero(byte), index))
        })
    }

    /// The difference of the first bytes that differ, as glibc gives it.
    fn compare_memory(&mut self, state: &mut State, left: Value, right: Value, length: Bits) -> Option<Bits> {
        let equal = Bits::constant(16, 0);
        if length.value() == Some(0) {
            return Some(equal);
        }
        // The library may read past the first difference.
        self.access(state, left, length)?;
        self.access(state, right, length)?;
        let difference = self.walk(state, |executor, state, index| {
            let [a, b] = [executor.byte_at(state, left, index)?, executor.byte_at(state, right, index)?];
            let circuit = &mut executor.circuit;
            let [wide_a, wide_b] = [a, b].map(|byte| circuit.resize(Sign::Unsigned, byte, 16));
            let next = circuit.add(index, index.like(1));
            let more = [circuit.equal(a, b), circuit.less(Sign::Unsigned, next, length)];
            Some((circuit.all(more), circuit.subtract(wide_a, wide_b)))
        })?;
        let is_empty = self.circuit.is_zero(length);
        Some(self.circuit.ite(is_empty, equal, difference))
    }

    fn byte_at(&mut self, state: &mut State, pointer: Value, index: Bits) -> Option<Bits> {
        let address = Value { bits: self.circuit.add(pointer.bits, index), ..pointer };
        Some(self.load(state, address, BYTE)?.bits)
    }

    /// Calls `step` on 0, 1, … as a loop would. It says whether to go on, and else gives the result.
    fn walk(
        &mut self,
        state: &mut State,
        mut step: impl FnMut(&mut Self, &mut State, Bits) -> Option<(Bits, Bits)>,
    ) -> Option<Bits> {
        let mut stopped = Vec::new();
        for index in 0u64.. {
            if self.circuit.is_exhausted() || stopped.len() as u64 > BYTES_PER_DEPTH * u64::from(self.limits.depth) {
                self.cut::<()>(state, Cut::LibraryCall);
                break;
            }
            self.circuit.spend(4);
            let Some((more, result)) = step(self, state, self.word(index)) else { break };
            let more = self.simplified(state, more);
            if more != Bits::TRUE {
                let stops = self.circuit.not(more);
                stopped.push((self.paths.extend(&mut self.circuit, state.path, stops), result));
            }
            if self.assume(state, more).is_none() {
                break;
            }
        }
        let (path, result) = stopped.into_iter().rev().reduce(|(later, otherwise), (earlier, then)| {
            let (path, selector) = self.paths.join(&mut self.circuit, earlier, later);
            (path, self.circuit.ite(selector, then, otherwise))
        })?;
        state.path = path;
        Some(result)
    }
}

impl Contents {
    /// Copied bytes count as written: a replay does not draw an input for a copy.
    fn copy(&mut self, offset: Bits, length: Bits, source: &Self, from: Bits) {
        self.data.copy(offset, length, &source.data, from);
        self.objects.copy(offset, length, &source.objects, from);
        self.written.fill(offset, length, Bits::constant(8, -1));
    }
}
