//! All runs that have come to one place, as terms over their inputs.

use std::collections::BTreeMap;
use std::rc::Rc;

use chora_logic::bits::{Array, Bits, Circuit, Path, Paths};
use chora_program::{FunctionId, Location, VariableId};

/// A number, or a pointer as an object's name and an offset. The object of a number is 0, as is that of a pointer
/// made from a number. An integer as wide as a pointer may hold one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Value {
    pub bits: Bits,
    pub object: Bits,
}

impl Value {
    pub fn number(bits: Bits) -> Self {
        Self { bits, object: bits.like(0) }
    }

    pub fn choice(circuit: &mut Circuit, condition: Bits, then: Self, otherwise: Self) -> Self {
        Self {
            bits: circuit.ite(condition, then.bits, otherwise.bits),
            object: circuit.ite(condition, then.object, otherwise.object),
        }
    }
}

/// The value of a register variable, or the address of a variable in memory. `None` is unset in every run.
pub(super) type Slot = Option<Binding>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Binding {
    /// Means nothing where `unset` holds.
    pub value: Value,
    pub unset: Bits,
}

impl Binding {
    pub fn of(value: Value) -> Slot {
        Some(Self { value, unset: Bits::FALSE })
    }

    fn choice(circuit: &mut Circuit, condition: Bits, then: Slot, otherwise: Slot) -> Slot {
        if then == otherwise {
            return then;
        }
        let absent = Self { unset: Bits::TRUE, ..then.or(otherwise)? };
        let (then, otherwise) = (then.unwrap_or(absent), otherwise.unwrap_or(absent));
        let value = Value::choice(circuit, condition, then.value, otherwise.value);
        Some(Self { value, unset: circuit.ite(condition, then.unset, otherwise.unset) })
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Origin {
    Static(VariableId),
    Local(VariableId),
    Alloca,
    /// The allocation at this place.
    Heap(Location),
    /// All memory of the entry function's caller, as one object.
    Outside,
}

#[derive(Clone)]
pub(super) struct Contents {
    pub data: Array,
    /// The name of the object under the bytes of a pointer, and zeros under others.
    pub objects: Array,
    /// Ones under the bytes that have been written. This only serves to tell a replay what it will read.
    pub written: Array,
}

impl Contents {
    pub fn choice(condition: Bits, then: Self, otherwise: Self) -> Self {
        Self {
            data: Array::choice(condition, then.data, otherwise.data),
            objects: Array::choice(condition, then.objects, otherwise.objects),
            written: Array::choice(condition, then.written, otherwise.written),
        }
    }
}

#[derive(Clone)]
pub(super) struct Object {
    pub origin: Origin,
    pub size: Bits,
    pub is_live: Bits,
    pub starts_zeroed: bool,
    pub is_read_only: bool,
    pub contents: Contents,
}

/// A frame that waits for a call to return.
#[derive(Clone)]
pub(super) struct Caller {
    pub function: FunctionId,
    pub locals: Vec<Slot>,
    pub caller: Option<Rc<Caller>>,
}

impl Drop for Caller {
    /// The chain is as long as the recursion is deep, so it is not dropped recursively.
    fn drop(&mut self) {
        while let Some(mut next) = self.caller.take().and_then(Rc::into_inner) {
            self.caller = next.caller.take();
        }
    }
}

#[derive(Clone)]
pub(super) struct State {
    pub path: Path,
    /// Those of the innermost frame.
    pub locals: Vec<Slot>,
    pub caller: Option<Rc<Caller>>,
    pub statics: Rc<Vec<Slot>>,
    /// By name. An object that is missing has ended.
    pub objects: Rc<BTreeMap<u64, Object>>,
    /// Whether a function without a body has been called.
    pub is_unmodelled: Bits,
}

impl State {
    /// Innermost first.
    pub fn callers(&self) -> impl Iterator<Item = &Caller> {
        std::iter::successors(self.caller.as_deref(), |frame| frame.caller.as_deref())
    }

    /// The runs of both, which have no run in common.
    pub fn merge(mut self, other: Self, circuit: &mut Circuit, paths: &mut Paths) -> Self {
        let (path, mine) = paths.join(circuit, self.path, other.path);
        self.path = path;
        self.is_unmodelled = circuit.ite(mine, self.is_unmodelled, other.is_unmodelled);
        merge_slots(circuit, mine, &mut self.locals, &other.locals);
        let (mut callers, mut others) = (&mut self.caller, &other.caller);
        while let (Some(caller), Some(other)) = (callers, others)
            && !Rc::ptr_eq(caller, other)
        {
            let caller = Rc::make_mut(caller);
            merge_slots(circuit, mine, &mut caller.locals, &other.locals);
            (callers, others) = (&mut caller.caller, &other.caller);
        }
        if !Rc::ptr_eq(&self.statics, &other.statics) {
            merge_slots(circuit, mine, Rc::make_mut(&mut self.statics).as_mut_slice(), &other.statics);
        }
        if !Rc::ptr_eq(&self.objects, &other.objects) {
            merge_objects(circuit, mine, Rc::make_mut(&mut self.objects), Rc::unwrap_or_clone(other.objects));
        }
        self
    }
}

fn merge_slots(circuit: &mut Circuit, mine: Bits, slots: &mut [Slot], others: &[Slot]) {
    circuit.spend(slots.len() as u64 / 8);
    for (slot, &other) in slots.iter_mut().zip(others) {
        *slot = Binding::choice(circuit, mine, *slot, other);
    }
}

fn merge_objects(
    circuit: &mut Circuit,
    mine: Bits,
    objects: &mut BTreeMap<u64, Object>,
    mut others: BTreeMap<u64, Object>,
) {
    circuit.spend((objects.len() + others.len()) as u64);
    for (name, object) in objects.iter_mut() {
        let other = others.remove(name);
        object.is_live = circuit.ite(mine, object.is_live, other.as_ref().map_or(Bits::FALSE, |other| other.is_live));
        if let Some(other) = other {
            object.contents = Contents::choice(mine, object.contents.clone(), other.contents);
        }
    }
    for (name, other) in others {
        objects.insert(name, Object { is_live: circuit.ite(mine, Bits::FALSE, other.is_live), ..other });
    }
}
