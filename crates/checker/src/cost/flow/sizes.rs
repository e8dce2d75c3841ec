//! How large values get.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::super::derivation::Draft;
use super::super::{Bound, Conclusion, Derivation, Side, clamped, value_at};
use super::{Count, Flow, Potential};
use chora_algebra::Rational;
use chora_logic::{Sort, Symbol, Term};

/// Whenever the transition is taken, `max(0, term)` is at most the bound, which has no negative coefficient.
#[derive(Clone)]
pub struct Size {
    pub(super) flow: Rc<Derivation>,
    pub(super) transition: usize,
    pub(super) term: Term,
    bound: Bound,
    pub(super) derivation: Option<Rc<Derivation>>,
}

/// Wherever a run is, the potential is at most the bound.
#[derive(Clone)]
pub struct Ceiling {
    flow: Rc<Derivation>,
    potential: Potential,
    bound: Bound,
    derivation: Rc<Derivation>,
}

/// How a transition may raise a potential `f`: to the greater of these, or to 0 if it has neither.
pub struct Inflow {
    /// `f' <= size`.
    pub reset: Option<Size>,
    /// `f' <= factor · max(0, f) + size`.
    pub gain: Option<(u32, Size)>,
}

impl Ceiling {
    pub fn bound(&self) -> &Bound {
        &self.bound
    }
}

impl Size {
    pub fn bound(&self) -> &Bound {
        &self.bound
    }

    pub fn term(&self) -> &Term {
        &self.term
    }

    /// Stands for the part with this number in the shape of [`Flow::combined`].
    pub fn part(number: usize) -> Bound {
        Bound::size(&Symbol(number as u32).into())
    }
}

impl Flow<'_> {
    pub fn constant(&self, transition: usize, value: impl Into<num_bigint::BigInt>) -> Size {
        let term = Term::int(value);
        Size { flow: self.basis.clone(), transition, bound: Bound::size(&term), term, derivation: None }
    }

    /// At a transition from the start, a term over the variables is its own bound.
    pub fn initial(&self, transition: usize, term: &Term) -> Option<Size> {
        let value =
            value_at(&self.move_of(transition).before, term).filter(|_| self.transitions[transition].from == 0)?;
        Some(Size { flow: self.basis.clone(), transition, term: value, bound: Bound::size(term), derivation: None })
    }

    /// The potential's value before the transition.
    pub fn under(&self, transition: usize, Ceiling { flow, potential, bound, derivation }: &Ceiling) -> Option<Size> {
        let (term, _) = self.across(potential, transition).filter(|_| Rc::ptr_eq(flow, &self.basis))?;
        Some(Size { flow: flow.clone(), transition, term, bound: bound.clone(), derivation: Some(derivation.clone()) })
    }

    /// A term that is at most `shape`, a polynomial without negative coefficients over the `parts`.
    pub fn combined(&self, transition: usize, term: &Term, shape: &Bound, parts: &[Size]) -> Option<Size> {
        let (mut draft, part) = (self.draft(), |number: &Term| parts.get(number.as_symbol()?.0 as usize));
        (term.sort() == Sort::Int && !shape.constant_part().is_negative()).then_some(())?;
        let (most, denominator) =
            shape.as_fraction(&mut |number| self.size_at(&mut draft, transition, part(number)?))?;
        // A polynomial is compared with the sizes of its factors, for which the path would only be in the way.
        let is_general = !most.is_linear() && Term::symbols_of(parts.iter().map(Size::term)) == term.symbols();
        let given = if is_general { Term::bool(true) } else { self.givens[transition].clone() };
        draft.require("a value is bounded by other sizes", &given, term.scaled(denominator).at_most(&most));
        let bound = shape.try_map(Side::Upper, &mut |number| Some(part(number)?.bound.clone()))?.floored();
        let derivation =
            draft.conclude(&self.region.origin, "monotonicity", Conclusion::Size(self.region.unit, bound.clone()));
        Some(Size { flow: self.basis.clone(), transition, term: term.clone(), bound, derivation: Some(derivation) })
    }

    /// Where no inflow is given, `f' <= max(0, f)`. The potential starts as 0, so it is at most the greatest reset plus
    /// all that is added, times all factors.
    ///
    /// With a count of `stays`, only what one of them adds is taken. Each must begin with a reset, and nothing may be
    /// added outside.
    pub fn ceiling(
        &self,
        potential: &Potential,
        inflows: &BTreeMap<usize, Inflow>,
        stays: Option<&Count>,
    ) -> Option<Ceiling> {
        let (mut draft, mut start) = (self.draft(), Bound::ZERO);
        let (mut added, mut scaled, mut base) = (Vec::new(), Vec::new(), 1);
        for (index, given) in self.givens.iter().enumerate() {
            let (before, after) = self.across(potential, index)?;
            let mut options = Vec::new();
            match inflows.get(&index) {
                None if after == before || after == Term::int(0) => continue,
                None => options.push(clamped(&before)),
                Some(Inflow { reset, gain }) => {
                    if let Some(size) = reset {
                        start = start.covering(&size.bound, Side::Upper);
                        options.push(self.size_at(&mut draft, index, size)?);
                    }
                    if let Some((factor, size)) = gain {
                        added.extend((!size.bound.is_zero()).then(|| (index, size.bound.clone())));
                        scaled.extend((*factor > 1).then(|| (index, Bound::constant(1))));
                        base = base.max(*factor);
                        options.push(clamped(&before).scaled(*factor) + self.size_at(&mut draft, index, size)?);
                    }
                }
            }
            let obeys = if options.is_empty() { vec![Term::int(0)] } else { options };
            draft.require(
                "a value obeys its recurrence",
                given,
                Term::or(obeys.iter().map(|most| after.at_most(most))),
            );
        }
        let mut total = |amounts: Vec<(usize, Bound)>| {
            let Some(count) = stays else { return self.total(&mut draft, amounts) };
            let (scope, longest) = self.stay_of(&mut draft, count, amounts.iter().map(|(index, _)| *index))?;
            let resets = |entry: &usize| inflows.get(entry).is_some_and(|inflow| inflow.gain.is_none());
            let most = amounts.iter().fold(Bound::ZERO, |most, (_, amount)| most.covering(amount, Side::Upper));
            self.entries(scope).iter().all(resets).then(|| longest.times(&most))
        };
        let mut bound = start + total(added)?;
        if base > 1 {
            bound = bound.times(&total(scaled)?.raising(&Rational::from(base)));
        }
        Some(self.ceiling_from(draft, "recurrence", potential.clone(), bound))
    }

    pub(super) fn ceiling_from(&self, draft: Draft, rule: &'static str, potential: Potential, bound: Bound) -> Ceiling {
        let derivation = draft.conclude(&self.region.origin, rule, Conclusion::Size(self.region.unit, bound.clone()));
        Ceiling { flow: self.basis.clone(), potential, bound, derivation }
    }
}
