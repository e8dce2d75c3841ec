//! Proofs by shapes: checked shapes give an integer program, and that has the property.

use std::rc::Rc;

use chora_program::{Program, Property};
use chora_shape::Abstraction;

use crate::verdict::proves;
use crate::{Proof, Question};

#[derive(Clone, Debug)]
pub struct Shaped {
    abstraction: Rc<Abstraction>,
    /// A property of the integer program, and its proof. `None` if the shapes leave nothing to prove.
    integers: Option<(Property, Box<Proof>)>,
}

impl Shaped {
    pub fn by_shapes_alone(abstraction: &Rc<Abstraction>) -> Option<Self> {
        abstraction.is_proof().then(|| Self { abstraction: abstraction.clone(), integers: None })
    }

    /// `question` must be about the integer program, and `proof` must answer it.
    pub fn check(abstraction: &Rc<Abstraction>, question: &Question, proof: Proof) -> Option<Self> {
        let is_accepted = std::ptr::eq(question.program(), abstraction.program()) && proves(&proof, question);
        is_accepted
            .then(|| Self { abstraction: abstraction.clone(), integers: Some((question.property(), proof.into())) })
    }

    pub(crate) fn answers(&self, program: &Program, property: Property) -> bool {
        self.abstraction.answers(program, property)
            && self.integers.as_ref().is_none_or(|(proved, _)| *proved == property)
    }

    pub fn abstraction(&self) -> &Abstraction {
        &self.abstraction
    }

    /// The proof for the integer program, if one is needed.
    pub fn integers(&self) -> Option<&Proof> {
        self.integers.as_ref().map(|(_, proof)| &**proof)
    }
}
