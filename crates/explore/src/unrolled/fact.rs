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
enum Operand {
    Quantity(usize),
    Constant(i128),
}

#[derive(Clone, Copy)]
enum Relation {
    Equal,
    NotEqual,
    AtMost,
    AtLeast,
    /// So many low bits are equal.
    SameLowBits(u32),
    OtherParity,
}

/// Relates the quantity at a position to an operand of the same type.
#[derive(Clone, Copy)]
pub(super) struct Fact(usize, Relation, Operand);

impl Fact {
    /// Guesses about the quantities that vary, given their first values.
    pub fn candidates(quantities: &[Quantity], first: &[i128], varying: &[usize], constants: &[i128]) -> Vec<Self> {
        use Relation::*;
        let mut facts = Vec::new();
        for &at in varying {
            let (ty, own) = (quantities[at].ty, Operand::Constant(first[at]));
            facts.extend((1..ty.bits.min(9)).map(|count| Self(at, SameLowBits(count), own)));
            let peers = (0..quantities.len()).filter(|other| *other < at || !varying.contains(other));
            for other in peers.filter(|&other| quantities[other].ty == ty).map(Operand::Quantity) {
                let relations =
                    [NotEqual, AtMost, AtLeast, OtherParity, SameLowBits(1), SameLowBits(ty.bits.min(2)), Equal];
                facts.extend(relations.map(|relation| Self(at, relation, other)));
            }
            for &bound in constants.iter().chain([&first[at]]).filter(|&&bound| ty.contains(bound)) {
                facts.extend(
                    [Equal, AtMost, AtLeast, NotEqual].map(|relation| Self(at, relation, Operand::Constant(bound))),
                );
            }
        }
        facts
    }

    /// Whether it holds when the quantities have `values`.
    pub fn of(self, circuit: &mut Circuit, quantities: &[Quantity], values: &[Bits]) -> Bits {
        use Relation::*;
        let Self(at, relation, operand) = self;
        let (a, sign) = (values[at], sign_of(Scalar::Int(quantities[at].ty)));
        let b = match operand {
            Operand::Quantity(other) => values[other],
            Operand::Constant(constant) => a.like(constant),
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
    pub fn text(self, program: &Program, quantities: &[Quantity]) -> String {
        let Self(at, relation, operand) = self;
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
        let right = match operand {
            Operand::Quantity(other) => quantity(other),
            Operand::Constant(constant) => (constant & mask.unwrap_or(-1)).to_string(),
        };
        format!("{} {relation} {right}", quantity(at))
    }
}
