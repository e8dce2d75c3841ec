//! The lives of objects, and loads and stores.

use std::rc::Rc;

use super::executor::Executor;
use super::pointer::Target;
use super::state::{Binding, Contents, Object, Origin, State, Value};
use chora_logic::bits::{Array, Bits, Circuit, Sign};
use chora_program::{Fault, Scalar, Storage, Unmodelled, VariableId};

impl Object {
    pub fn new(origin: Origin, size: Bits, starts_zeroed: bool) -> Self {
        let data = if starts_zeroed { Array::ZEROS } else { Array::arbitrary() };
        let [data, objects, written] =
            [data, Array::ZEROS, Array::ZEROS].map(|array| array.of_size(size.value().unwrap_or(u64::MAX)));
        let contents = Contents { data, objects, written };
        Self { origin, size, is_live: Bits::TRUE, starts_zeroed, is_read_only: false, contents }
    }
}

impl Executor<'_> {
    /// The state's objects, unshared.
    pub fn objects_mut<'s>(&mut self, state: &'s mut State) -> &'s mut std::collections::BTreeMap<u64, Object> {
        if Rc::strong_count(&state.objects) > 1 {
            self.circuit.spend(state.objects.len() as u64);
        }
        Rc::make_mut(&mut state.objects)
    }

    pub fn allocate(&mut self, state: &mut State, origin: Origin, size: Bits, zeroed: bool) -> Value {
        let pointer = self.start_of(self.names);
        let name = pointer.object.value().unwrap_or_default();
        self.names += 1;
        self.circuit.spend(4);
        if let Origin::Local(_) | Origin::Alloca = origin {
            self.stack_objects.push(name);
        }
        self.objects_mut(state).insert(name, Object::new(origin, size, zeroed));
        pointer
    }

    /// Ends the life of the object that `pointer` points into, in the runs that satisfy `condition`.
    pub fn release(&mut self, state: &mut State, pointer: Value, condition: Bits) {
        for target in self.targets(state, pointer) {
            let ends = self.circuit.and(condition, target.condition);
            let is_live = self.circuit.ite(ends, Bits::FALSE, state.objects[&target.name].is_live);
            let objects = self.objects_mut(state);
            match objects.get_mut(&target.name) {
                Some(object) if is_live != Bits::FALSE => object.is_live = is_live,
                _ => drop(objects.remove(&target.name)),
            }
        }
    }

    /// Unsets a local, and ends its object if it has one.
    pub fn end_variable(&mut self, state: &mut State, variable: VariableId) {
        if let (Some(binding), Storage::Memory { .. }) =
            (self.slot(state, variable), self.program.variable(variable).storage)
        {
            let is_set = self.circuit.not(binding.unset);
            self.release(state, binding.value, is_set);
        }
        self.set_slot(state, variable, None);
    }

    /// A local gets its object when it is declared or, after a jump past that, first used.
    pub fn address_of(&mut self, state: &mut State, variable: VariableId) -> Value {
        let slot = self.slot(state, variable);
        if let Some(Binding { value, unset: Bits::FALSE }) = slot {
            return value;
        }
        let size = if let Storage::Memory { size, .. } = self.program.variable(variable).storage { size } else { 0 };
        let new = self.allocate(state, Origin::Local(variable), self.word(size), false);
        let value = slot.map_or(new, |binding| Value::choice(&mut self.circuit, binding.unset, new, binding.value));
        self.set_slot(state, variable, Binding::of(value));
        value
    }

    /// The objects that an access of `length` bytes goes to; in each run that is left, exactly one of them.
    pub fn access(&mut self, state: &mut State, pointer: Value, length: Bits) -> Option<Vec<Target>> {
        self.obstruct_if_outside(state, pointer, Bits::TRUE);
        let mut targets = self.targets(state, pointer);
        let cases =
            Vec::from_iter(targets.iter().map(|&target| self.is_valid(state, &[target], target.offset, length)));
        let is_valid = self.circuit.any(cases);
        self.require(state, is_valid, Fault::InvalidAccess(None))?;
        if let [only] = &mut targets[..] {
            only.condition = Bits::TRUE;
        }
        Some(targets)
    }

    pub fn load(&mut self, state: &mut State, pointer: Value, ty: Scalar) -> Option<Value> {
        let bytes = ty.size(self.program.data_model) as u32;
        let mut loaded = None;
        for target in self.access(state, pointer, self.word(bytes))? {
            let object = &state.objects[&target.name];
            let [bits, pointee] = [&object.contents.data, &object.contents.objects]
                .map(|array| array.read(&mut self.circuit, target.offset, bytes));
            if !object.starts_zeroed && bits.value().is_none() {
                let written = object.contents.written.read(&mut self.circuit, target.offset, bytes);
                let is_whole = self.circuit.equal(written, written.like(-1));
                let is_unset = self.circuit.ite(is_whole, Bits::FALSE, target.condition);
                let runs = self.runs_where(state, is_unset);
                self.inputs.note_unset_memory(runs, (target.name, object.origin), target.offset, ty, bits);
            }
            let value = Value { bits, object: pointee };
            loaded =
                Some(loaded.map_or(value, |other| Value::choice(&mut self.circuit, target.condition, value, other)));
        }
        let Value { bits, object } = loaded?;
        let bits = self.simplified(state, bits);
        if bits.width() == self.width(Scalar::Pointer) && !matches!(ty, Scalar::Float(_)) {
            let is_whole = self.is_whole(object);
            self.require(state, is_whole, Unmodelled::PointerBytes)?;
            return Some(Value { bits, object: self.simplified(state, object) });
        }
        let is_number = self.circuit.is_zero(object);
        self.require(state, is_number, Unmodelled::PointerBytes)?;
        if self.width(ty) == 1 {
            let is_truth = self.circuit.within(Sign::Unsigned, bits, 0, 1);
            self.require(state, is_truth, Fault::InvalidBool)?;
        }
        Some(Value::number(self.circuit.extract(bits, 0, self.width(ty))))
    }

    pub fn store(&mut self, state: &mut State, pointer: Value, value: Value) -> Option<()> {
        let width = value.bits.width().next_multiple_of(8);
        let [bits, pointee] = [value.bits, value.object].map(|part| self.circuit.resize(Sign::Unsigned, part, width));
        self.pointers_escaped |= pointee.value() != Some(0);
        self.change(state, pointer, self.word(width / 8), |circuit, contents, offset, tracks_writes| {
            contents.data.write(circuit, offset, bits);
            contents.objects.write(circuit, offset, pointee);
            if tracks_writes {
                contents.written.write(circuit, offset, bits.like(-1));
            }
        })
    }

    pub fn is_writable(&mut self, state: &State, targets: &[Target]) -> Bits {
        let read_only = targets.iter().filter(|target| state.objects[&target.name].is_read_only);
        let is_read_only = self.circuit.any(read_only.map(|target| target.condition));
        self.circuit.not(is_read_only)
    }

    /// Applies `write`, which changes `length` bytes at `pointer` and is told their offset, and whether to mark them as
    /// written.
    pub fn change(
        &mut self,
        state: &mut State,
        pointer: Value,
        length: Bits,
        write: impl Fn(&mut Circuit, &mut Contents, Bits, bool),
    ) -> Option<()> {
        let targets = self.access(state, pointer, length)?;
        let is_writable = self.is_writable(state, &targets);
        self.require(state, is_writable, Fault::InvalidAccess(None))?;
        for target in targets {
            self.circuit.spend(4);
            let object = self.objects_mut(state).get_mut(&target.name)?;
            let old = (target.condition != Bits::TRUE).then(|| object.contents.clone());
            write(&mut self.circuit, &mut object.contents, target.offset, !object.starts_zeroed);
            if let Some(old) = old {
                object.contents = Contents::choice(target.condition, object.contents.clone(), old);
            }
        }
        Some(())
    }

    /// Over-approximates what unknown code can do: it overwrites all that it may reach, and frees any block.
    pub fn scramble_memory(&mut self, state: &mut State) {
        self.circuit.spend(state.objects.len() as u64);
        for object in self.objects_mut(state).values_mut().filter(|object| !object.is_read_only) {
            if self.pointers_escaped || matches!(object.origin, Origin::Static(_) | Origin::Outside) {
                object.contents = Object::new(object.origin, object.size, false).contents;
                if let Origin::Heap(_) = object.origin {
                    let is_kept = self.circuit.variable(1);
                    object.is_live = self.circuit.and(object.is_live, is_kept);
                }
            }
        }
    }
}
