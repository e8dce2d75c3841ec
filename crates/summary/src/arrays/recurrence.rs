//! Closed forms of a cell that depends on the one before, and of a sum over cells of known form.

use num_bigint::BigInt;
use num_traits::{Signed, Zero};

use super::sweep::{Sweep, replaced, slope};
use crate::transition::sign_at;
use chora_algebra::{ExpPolynomial, Polynomial, Rational};
use chora_logic::abstraction::Dimensions;
use chora_logic::{Kind, Term};

/// `factor × value = multiple`, at the end of a round.
pub struct ClosedForm {
    pub factor: BigInt,
    pub multiple: Term,
    /// Whether the first round follows the same rule as the others.
    pub is_uniform: bool,
}

impl ClosedForm {
    pub fn value(&self) -> Term {
        self.multiple.div(&Term::int(self.factor.clone()))
    }
}

impl Sweep<'_> {
    /// ```text
    /// y(0) = next(first, 0)      y(t) = λ y(t - 1) + g(t) for t >= 1, with a polynomial g
    /// ```
    ///
    /// `next` is the value after a round, in terms of `previous` and the round's number.
    pub fn solve(&self, next: &Term, previous: &Term, first: &Term) -> Option<ClosedForm> {
        let (zero, round) = (Term::int(0), &self.round);
        let is_first = round.equals_zero();
        let later = next.replace(&mut |part| match part.kind() {
            Kind::Zero(term) | Kind::NonZero(term) if term == round => Some(Term::bool(*part != is_first)),
            _ => (*part == round.at_most_zero()).then(|| Term::bool(false)),
        });
        let factor = slope(&later, previous).filter(BigInt::is_positive)?;
        let forcing = self.at(&(&later - &previous.scaled(factor.clone())), &round.plus(1));
        let start = self.at(&replaced(next, previous, first), &zero);

        let mut dimensions = Dimensions::new([round.clone()]);
        let [start, forcing] = [&start, &forcing].map(|term| dimensions.polynomial(term));
        let is_constant = |term: &Term| !term.contains(round) && self.is_closed(term);
        dimensions.terms()[1..].iter().all(is_constant).then_some(())?;
        let one = ExpPolynomial::constant(Polynomial::constant(Rational::ONE));
        let number = ExpPolynomial::solve(&Polynomial::constant(Rational::ZERO), &Rational::ONE, &one);
        let over_time = |variable| {
            if variable == 0 { number.clone() } else { ExpPolynomial::constant(Polynomial::variable(variable)) }
        };
        let solution =
            ExpPolynomial::solve(&start, &Rational::from(&factor), &ExpPolynomial::compose(&forcing, over_time));

        // Any term that is none of the dimensions can stand for the value.
        let value = Term::position();
        let excess = ExpPolynomial::constant(dimensions.polynomial(&value)) - solution;
        let excess = sign_at(&excess, round.as_symbol()?, &dimensions);
        let factor = slope(&excess, &value).filter(|factor| !factor.is_zero())?;
        Some(ClosedForm { multiple: value.scaled(factor.clone()) - excess, factor, is_uniform: later == *next })
    }
}
