//! The language of recurrent sets: simple facts about the integers that a function can name.

use super::expression::sign_of;
use chora_logic::bits::{Bits, Circuit};
use chora_program::{IntType, Program, Scalar, VariableId};

/// An integer variable, or the integer that a pointer variable points at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Quantity {
    pub variable: VariableId,
    pub is_pointee: bool,
    pub ty: IntType,
}

impl Quantity {
    fn text(self, program: &Program) -> String {
        let name = program.variable(self.variable).name.as_deref().unwrap_or_default();
        format!("{}{name}", if self.is_pointee { "*" } else { "" })
    }
}

/// A quantity, by its position in a list, or a constant.
#[derive(Clone, Copy)]
pub enum Comparand {
    Quantity(usize),
    Constant(i128),
}

#[derive(Clone, Copy)]
pub enum Relation {
    Equal,
    NotEqual,
    AtMost,
    AtLeast,
    /// So many low bits are equal.
    SameLowBits(u32),
    OtherParity,
}

/// Relates the quantity at a position to a comparand of the same type.
#[derive(Clone, Copy)]
pub struct Fact(pub usize, pub Relation, pub Comparand);

impl Fact {
    /// Whether it is well typed and holds of these values of the quantities.
    pub fn holds(self, quantities: &[Quantity], values: &[i128]) -> bool {
        let Self(at, relation, comparand) = self;
        let Some(&Quantity { ty, .. }) = quantities.get(at) else { return false };
        let is_typed = match comparand {
            Comparand::Quantity(other) => quantities.get(other).is_some_and(|other| other.ty == ty),
            Comparand::Constant(constant) => ty.contains(constant),
        };
        let has_bits = !matches!(relation, Relation::SameLowBits(count) if count == 0 || count > ty.bits);
        let constant = |index: usize| Bits::constant(quantities[index].ty.bits, values[index]);
        is_typed && has_bits && self.formula(&mut Circuit::default(), quantities, constant) == Bits::TRUE
    }

    /// That it holds, given the term for the quantity at each position.
    pub(super) fn formula(self, circuit: &mut Circuit, quantities: &[Quantity], term: impl Fn(usize) -> Bits) -> Bits {
        use Relation::*;
        let Self(at, relation, comparand) = self;
        let (a, sign) = (term(at), sign_of(Scalar::Int(quantities[at].ty)));
        let b = match comparand {
            Comparand::Quantity(other) => term(other),
            Comparand::Constant(constant) => a.like(constant),
        };
        let count = match relation {
            AtMost => return circuit.at_most(sign, a, b),
            AtLeast => return circuit.at_most(sign, b, a),
            Equal | NotEqual => a.width(),
            SameLowBits(count) => count,
            OtherParity => 1,
        };
        let [a, b] = [a, b].map(|side| circuit.extract(side, 0, count));
        let agree = circuit.equal(a, b);
        if let NotEqual | OtherParity = relation { circuit.not(agree) } else { agree }
    }

    /// As a C condition.
    pub(super) fn text(self, program: &Program, quantities: &[Quantity]) -> String {
        let Self(at, relation, comparand) = self;
        let (relation, mask) = match relation {
            Relation::Equal => ("==", None),
            Relation::NotEqual => ("!=", None),
            Relation::AtMost => ("<=", None),
            Relation::AtLeast => (">=", None),
            Relation::SameLowBits(count) => ("==", Some((1i128 << count) - 1)),
            Relation::OtherParity => ("!=", Some(1)),
        };
        let quantity = |at: usize| {
            let name = quantities[at].text(program);
            mask.map_or(name.clone(), |mask| format!("({name} & {mask})"))
        };
        let right = match comparand {
            Comparand::Quantity(other) => quantity(other),
            Comparand::Constant(constant) => (constant & mask.unwrap_or(-1)).to_string(),
        };
        format!("{} {relation} {right}", quantity(at))
    }
}
