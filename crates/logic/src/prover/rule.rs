//! The rules by which the prover makes lemmas. Each lemma remembers its rule, so that a certificate can justify it.

use std::rc::Rc;

use num_bigint::BigInt;

use super::linearisation::Linearisation;
use crate::{Kind, Operator, Term, lemmas};
use chora_algebra::Polynomial;

/// The first five are the functions of [`lemmas`], with their arguments.
#[derive(Clone)]
pub enum Rule {
    About(Term),
    Remainders(Term),
    Between(Term, Term),
    Step(Term, Term, BigInt),
    PowerAt(Term, BigInt),
    /// Linearised equations ⊢ these members of their ideal are 0.
    Members(Rc<[Term]>, Vec<Polynomial>),
    /// Linearised equations ⊢ this one, which says that a remainder is 0.
    Divides(Rc<[Term]>, Term),
    /// `p <= 0, q <= 0 ⊢ p q >= 0`.
    Signs(Polynomial, Polynomial),
    /// Bounds on the variables of a monomial ⊢ bounds on the monomial.
    Intervals,
}

impl Rule {
    /// What it says of the original terms; nothing for the rules that work on polynomials.
    pub fn formulas(&self) -> Vec<Term> {
        match self {
            Self::About(term) => lemmas::about(term),
            Self::Remainders(quotient) => Vec::from_iter(lemmas::remainders(quotient)),
            Self::Between(first, second) => lemmas::between(first, second),
            Self::Step(low, high, gap) => vec![lemmas::step(low, high, gap)],
            Self::PowerAt(power, exponent) => lemmas::power_at(power, exponent),
            Self::Members(..) | Self::Divides(..) | Self::Signs(..) | Self::Intervals => vec![],
        }
    }

    /// Whether every solver knows it: the meaning of a choice, of an array, or of SMT-LIB's division by a constant.
    pub fn is_built_in(&self) -> bool {
        let Self::About(term) = self else { return false };
        match term.kind() {
            Kind::Ite(..) | Kind::Apply(..) => true,
            Kind::Binary(Operator::Div, _, divisor) => divisor.as_int().is_some(),
            _ => false,
        }
    }

    /// The rule's `lemma` as one for each of its conclusions.
    pub fn split(self, lemma: Term, space: &mut Linearisation) -> Vec<(Self, Term)> {
        let Self::Members(equations, zeros) = &self else { return vec![(self, lemma)] };
        let premise = Term::and(equations.iter().cloned());
        let single = |zero: &Polynomial| {
            (Self::Members(equations.clone(), vec![zero.clone()]), premise.implies(&space.linear(zero).equals_zero()))
        };
        zeros.iter().map(single).collect()
    }
}
