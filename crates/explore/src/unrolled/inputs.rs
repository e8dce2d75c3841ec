//! The inputs of the symbolic runs, and their values in a model, for a replay.

use std::collections::BTreeSet;

use super::executor::Executor;
use super::expression::sign_of;
use super::state::{Object, Origin, State, Value};
use crate::Input;
use chora_logic::bits::{Bits, Circuit, Op, Sample, Sign};
use chora_program::interpreter::Number;
use chora_program::{FloatType, Scalar, VariableId};

/// The interpreter's objects outside the program are laid this far apart in the one object that stands for them.
const OUTSIDE_SPACING: u64 = 1 << 20;

/// A value that the runs which satisfy `runs` read.
struct Draw {
    runs: Bits,
    ty: Scalar,
    value: Bits,
    kind: Kind,
}

enum Kind {
    Named,
    UnsetRegister(VariableId),
    UnsetMemory { object: u64, origin: Origin, offset: Bits },
}

#[derive(Default)]
pub(super) struct Inputs {
    /// In the order in which any one run reads them.
    draws: Vec<Draw>,
    /// What a run must satisfy so that the interpreter can follow it.
    pub replayable: Vec<Bits>,
}

impl Inputs {
    pub fn note_named(&mut self, runs: Bits, ty: Scalar, value: Bits) {
        self.note(Draw { runs, ty, value, kind: Kind::Named });
    }

    pub fn note_unset_register(&mut self, runs: Bits, variable: VariableId, ty: Scalar, value: Bits) {
        self.note(Draw { runs, ty, value, kind: Kind::UnsetRegister(variable) });
    }

    pub fn note_unset_memory(
        &mut self,
        runs: Bits,
        (object, origin): (u64, Origin),
        offset: Bits,
        ty: Scalar,
        value: Bits,
    ) {
        self.note(Draw { runs, ty, value, kind: Kind::UnsetMemory { object, origin, offset } });
    }

    fn note(&mut self, draw: Draw) {
        if draw.runs != Bits::FALSE {
            self.draws.push(draw);
        }
    }

    /// That no integer input is larger than `most` in magnitude.
    pub fn at_most(&self, circuit: &mut Circuit, most: i128) -> Bits {
        let integers = self.draws.iter().filter(|draw| draw.ty.as_int().is_some());
        let bounds: Vec<_> = integers.map(|draw| circuit.within(sign_of(draw.ty), draw.value, -most, most)).collect();
        circuit.all(bounds)
    }

    /// The inputs of the run that `sample` picks.
    pub fn under(&self, circuit: &Circuit, sample: &mut Sample) -> Vec<Input> {
        let (mut inputs, mut seen) = (Vec::new(), BTreeSet::new());
        for draw in &self.draws {
            if !sample.satisfies(circuit, draw.runs) {
                continue;
            }
            let mut word = |term| sample.value(circuit, term).value().unwrap_or_default();
            let value = match draw.ty {
                Scalar::Float(FloatType::Single) => Number::Float(f32::from_bits(word(draw.value) as u32).into()),
                Scalar::Float(FloatType::Double) => Number::Float(f64::from_bits(word(draw.value))),
                ty => Number::Int(word(draw.value).into()).fitted(ty),
            };
            let initial = |variable, offset| Input::Initial { variable, offset, value };
            inputs.push(match draw.kind {
                Kind::Named => Input::Given(value),
                Kind::UnsetRegister(variable) => initial(Some(variable), 0),
                Kind::UnsetMemory { object, offset, .. } if !seen.insert((object, word(offset))) => continue,
                Kind::UnsetMemory { origin: Origin::Local(variable) | Origin::Static(variable), offset, .. } => {
                    initial(Some(variable), word(offset))
                }
                Kind::UnsetMemory { origin: Origin::Outside, offset, .. } => {
                    initial(None, word(offset) % OUTSIDE_SPACING)
                }
                Kind::UnsetMemory { offset, .. } => initial(None, word(offset)),
            });
        }
        inputs
    }
}

impl Executor<'_> {
    pub fn input(&mut self, state: &mut State, ty: Scalar) -> Value {
        let runs = self.paths.condition(state.path);
        let (value, drawn) = if ty == Scalar::Pointer {
            self.input_pointer(state)
        } else {
            let fixed = self.fixed_input.filter(|_| ty.as_int().is_some());
            let value = fixed.map(|value| Value::number(Bits::constant(self.width(ty), value)));
            let value = value.unwrap_or_else(|| self.arbitrary(ty));
            (value, value.bits)
        };
        self.inputs.note_named(runs, ty, drawn);
        value
    }

    /// A pointer that is null or points anywhere: outside the program, at a function, or into one of the program's
    /// objects. Also gives the number by which the interpreter knows it.
    fn input_pointer(&mut self, state: &mut State) -> (Value, Bits) {
        let (outside, null) = (self.outside(), Value::number(self.word(0)));
        let memory = self.objects_mut(state).entry(outside.object.value().unwrap_or_default());
        memory.or_insert_with(|| Object::new(Origin::Outside, null.bits.like(-1), false));

        let offset = self.circuit.variable(null.bits.width());
        let mut candidates: Vec<_> = self.calls.address_taken().iter().map(|&id| self.function_address(id)).collect();
        for (&name, object) in state.objects.iter() {
            let is_inside = self.circuit.at_most(Sign::Unsigned, offset, object.size);
            candidates.push(Value { bits: self.circuit.ite(is_inside, offset, null.bits), object: self.word(name) });
        }
        let pointer = candidates.into_iter().fold(null, |other, candidate| {
            let chosen = self.circuit.variable(1);
            Value::choice(&mut self.circuit, chosen, candidate, other)
        });

        let circuit = &mut self.circuit;
        let [index, rest] = [Op::Divide, Op::Remainder]
            .map(|op| circuit.binary(op(Sign::Unsigned), offset, offset.like(OUTSIDE_SPACING)));
        let (is_null, number) = (circuit.is_zero(pointer.object), circuit.add(index, offset.like(1)));
        let starts_outside = [
            circuit.equal(pointer.object, outside.object),
            circuit.is_zero(rest),
            circuit.within(Sign::Unsigned, index, 0, 255),
        ];
        let starts_outside = circuit.all(starts_outside);
        self.inputs.replayable.push(circuit.or(is_null, starts_outside));
        (pointer, circuit.ite(is_null, null.bits, number))
    }
}
