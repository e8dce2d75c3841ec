//! Carries bounds between a power and its exponent, before projection removes either.

use std::collections::BTreeSet;

use num_bigint::BigInt;

use super::cube::Cube;
use super::dimensions::integer;
use super::projection::System;
use crate::{Kind, Operator, Symbol, Term};
use chora_algebra::{Monomial, Polynomial, Relation};

/// The most bounds on each side that are carried over for one power.
const BOUND_LIMIT: usize = 3;
/// The greatest constant that is moved out of an exponent.
const OFFSET_LIMIT: u32 = 4;

/// A power of a constant base of at least 2.
struct Power {
    term: Term,
    base: Term,
    exponent: Term,
}

/// Terms over the kept symbols below and above some value.
#[derive(Default)]
struct Bounds {
    lower: Vec<Term>,
    upper: Vec<Term>,
}

impl Bounds {
    fn exact(&self) -> Option<&Term> {
        self.lower.iter().find(|bound| self.upper.contains(bound))
    }
}

/// `b^e <= t ⊢ e <= log(t)`
pub(super) fn logarithm_above(base: &Term, exponent: &Term, above_power: &Term) -> Term {
    exponent.at_most(&Term::binary(Operator::Log, base, above_power))
}

/// `e <= f ⊢ b^e <= b^f`
pub(super) fn ordered_powers(base: &Term, low: &Term, high: &Term) -> Term {
    base.pow(low).at_most(&base.pow(high))
}

/// `p = b^(e + c), e >= 0, e + c >= 0 ⊢ p = b^c b^e`, as the condition and the conclusion. It makes powers that
/// differ by a constant factor share one dimension.
pub(super) fn without_offset(power: &Term, base: &Term, exponent: &Term) -> (Term, Term) {
    let offset = Some(exponent.linear_parts().0).filter(|offset| offset.magnitude() <= &OFFSET_LIMIT.into());
    let offset = Term::int(offset.unwrap_or_default());
    let (rest, zero) = (exponent - &offset, Term::int(0));
    let condition = Term::and([zero.at_most(&rest), zero.at_most(exponent)]);
    (condition, (power * &base.pow(&-&offset)).equals(&(base.pow(&offset) * base.pow(&rest))))
}

impl Cube {
    /// Adds bounds over `keep` for each power whose exponent is about to be projected away.
    pub fn bound_powers(&mut self, system: &mut System, keep: &[Symbol]) {
        let kept = self.dimensions_over(keep);
        let powers: Vec<Power> = (self.dimensions.terms().iter().zip(&kept))
            .filter_map(|(term, is_kept)| match term.kind() {
                Kind::Binary(Operator::Pow, base, exponent) if !is_kept && base.as_int() >= Some(&BigInt::from(2)) => {
                    Some(Power { term: term.clone(), base: base.clone(), exponent: exponent.clone() })
                }
                _ => None,
            })
            .collect();
        if powers.is_empty() {
            return;
        }
        // Each bound costs a projection, so all that has no part in them goes first.
        let parts = powers.iter().flat_map(|power| [&power.term, &power.exponent]);
        let mut needed: BTreeSet<usize> = parts.flat_map(|part| self.dimensions.polynomial(part).variables()).collect();
        needed.extend(system.iter().filter(|(p, _)| p.degree() > 1).flat_map(|(p, _)| p.variables()));
        *system = self.eliminate(std::mem::take(system), &|number| needed.contains(&number) || kept[number]);
        let mut open = Vec::new();
        for power in &powers {
            match self.bounds(system, &power.exponent, keep).exact() {
                Some(exponent) => {
                    let (condition, shifted) = without_offset(&power.term, &power.base, exponent);
                    if self.point.satisfies(&condition) {
                        self.restrict_to(condition);
                        self.deduce(system, &shifted);
                    } else {
                        self.deduce(system, &power.term.equals(&power.base.pow(exponent)));
                    }
                }
                None => open.push(power),
            }
        }
        for Power { term, base, exponent } in &open {
            for above in self.bounds(system, term, keep).upper {
                self.deduce(system, &logarithm_above(base, exponent, &above));
            }
        }
        for Power { base, exponent, .. } in open {
            let Bounds { lower, upper } = self.bounds(system, exponent, keep);
            lower.iter().for_each(|low| self.deduce(system, &ordered_powers(base, low, exponent)));
            upper.iter().for_each(|high| self.deduce(system, &ordered_powers(base, exponent, high)));
        }
    }

    fn deduce(&mut self, system: &mut System, atom: &Term) {
        if let Some((term, relation)) = atom.as_comparison() {
            system.insert(self.dimensions.polynomial(term), relation);
        }
    }

    /// The bounds of `value` that follow from the linear constraints.
    fn bounds(&mut self, system: &System, value: &Term, keep: &[Symbol]) -> Bounds {
        let mut linear = System::default();
        system.iter().filter(|(p, _)| p.degree() <= 1).for_each(|(p, relation)| linear.insert(p, relation));
        let definition = self.dimensions.polynomial(value);
        let number = self.dimensions.anonymous(value);
        linear.insert(definition - Polynomial::variable(number), Relation::Zero);
        let kept = self.dimensions_over(keep);
        let mut bounds = Bounds::default();
        let projected = self.eliminate(linear, &|other| other == number || kept[other]);
        for (polynomial, relation) in self.in_earliest_symbols(projected, keep).iter() {
            let sides = [Some(polynomial.clone()), (relation == Relation::Zero).then(|| -&polynomial)];
            for side in sides.into_iter().flatten() {
                let factor = side.coefficient(&Monomial::variable(number));
                let rest = self.dimensions.term(&(side - Polynomial::variable(number).scale(&factor)));
                let divisor = integer(&factor.abs());
                if factor.is_positive() {
                    bounds.upper.push((-&rest).div(&Term::int(divisor)));
                } else if factor.is_negative() {
                    bounds.lower.push(rest.plus(&divisor - 1).div(&Term::int(divisor)));
                }
            }
        }
        bounds.lower.truncate(BOUND_LIMIT);
        bounds.upper.truncate(BOUND_LIMIT);
        bounds
    }
}
