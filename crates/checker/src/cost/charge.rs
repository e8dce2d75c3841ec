//! What one case costs besides its nested calls, in terms that mean something to the whole unit.
//!
//! A charge is a bound over two kinds of size. One is the [`MEASURE`] of the execution itself. Any other is a term
//! over the unit's variables that nested calls move only towards the other side, so that its value at the root of the
//! tree of calls can stand for it.

use std::collections::BTreeMap;

use super::derivation::Draft;
use super::{Bound, Call, Case, Estimate, Quantity, Side, State, Unit, at, clamped, nested_calls, value_at};
use chora_logic::{Symbol, Term};

/// Stands for the measure in a charge. No model has so many symbols.
pub const MEASURE: Symbol = Symbol(1 << 30);

/// The bound of a callee, with a polynomial bound on the same side for each of its sizes at one call.
#[derive(Clone)]
pub struct Applied {
    pub estimate: Estimate,
    pub sizes: BTreeMap<Term, Bound>,
}

#[derive(Clone)]
pub struct CallCharge {
    pub once: Applied,
    /// From above, the rounds of each loop that repeats the call. A call that costs nothing needs none.
    pub rounds: Vec<Applied>,
}

#[derive(Clone)]
pub struct Charge {
    /// A polynomial.
    pub own: Bound,
    pub calls: Vec<CallCharge>,
}

impl Applied {
    pub fn bound(&self) -> Option<Bound> {
        self.estimate.bound().try_map(self.estimate.side, &mut |size| self.sizes.get(size).cloned())
    }

    /// The product of bounds on the rounds of nested loops.
    pub fn product(rounds: &[Self]) -> Option<Bound> {
        rounds.iter().try_fold(Bound::constant(1), |product, rounds| Some(product.times(&rounds.bound()?.floored())))
    }
}

impl Charge {
    /// From below, a call that may be skipped counts as 0, so its cost must not be negative.
    pub fn total(&self, case: &Case, side: Side) -> Option<Bound> {
        let mut total = self.own.clone();
        for (call, CallCharge { once, rounds }) in case.calls.iter().zip(&self.calls) {
            total = total
                + match (&call.when, side) {
                    (None, _) => once.bound()?,
                    (Some(_), Side::Upper) => once.bound()?.raised().times(&Applied::product(rounds)?),
                    (Some(_), Side::Lower) => (!once.estimate.bound().least().is_negative()).then_some(Bound::ZERO)?,
                };
        }
        Some(total)
    }
}

/// One execution within a tree of nested calls.
#[derive(Clone, Copy)]
pub(super) struct Execution<'a> {
    pub side: Side,
    /// The unit's whole equation.
    pub cases: &'a [Case],
    pub state: &'a State,
    /// If it is known to be at least 1 here.
    pub measure: Option<&'a Term>,
}

impl Execution<'_> {
    /// The total of a charge for `case`, with the obligations that make it a bound.
    pub fn charge(&self, draft: &mut Draft, case: &Case, charge: &Charge) -> Option<Bound> {
        (charge.calls.len() == case.calls.len()).then_some(())?;
        self.compare(draft, "the charge bounds the own cost", &case.given, &case.own, &charge.own)?;
        for (call, CallCharge { once, rounds }) in case.calls.iter().zip(&charge.calls) {
            if call.when.is_some() && self.side == Side::Lower {
                self.rely_on(draft, Quantity::Cost(call.unit), &once.estimate)?;
                continue;
            }
            self.apply(draft, Quantity::Cost(call.unit), call, case.context(call), once)?;
            if !once.bound()?.raised().is_zero() {
                self.repetitions(draft, call, rounds)?;
            }
        }
        charge.total(case, self.side)
    }

    /// How often the call is made at most.
    pub fn repetitions(&self, draft: &mut Draft, call: &Call, rounds: &[Applied]) -> Option<Bound> {
        (rounds.len() == call.repeats.len()).then_some(())?;
        for (around, rounds) in call.repeats.iter().zip(rounds) {
            let Unit::Loop(id) = around.unit else { return None };
            self.apply(draft, Quantity::Rounds(id), around, around.when.as_ref()?, rounds)?;
        }
        Applied::product(rounds)
    }

    fn rely_on(&self, draft: &mut Draft, quantity: Quantity, estimate: &Estimate) -> Option<()> {
        ((estimate.quantity, estimate.side) == (quantity, self.side)).then(|| draft.rely_on(estimate.derivation()))
    }

    fn apply(
        &self,
        draft: &mut Draft,
        quantity: Quantity,
        call: &Call,
        context: &Term,
        applied: &Applied,
    ) -> Option<()> {
        self.rely_on(draft, quantity, &applied.estimate)?;
        for (size, image) in &applied.sizes {
            (!image.constant_part().is_negative()).then_some(())?;
            let value = clamped(&value_at(&call.arguments, size)?);
            self.compare(draft, "the charge bounds the size of an argument", context, &value, image)?;
        }
        Some(())
    }

    fn compare(
        &self,
        draft: &mut Draft,
        claim: &'static str,
        context: &Term,
        value: &Term,
        bound: &Bound,
    ) -> Option<()> {
        let (term, denominator) = bound.as_fraction(&mut |size| match size.as_symbol() {
            Some(MEASURE) => Some(at(self.state, self.measure?)),
            _ => Some(clamped(&value_at(self.state, size)?)),
        })?;
        let is_inner = self.measure.map(|measure| Term::int(1).at_most(&at(self.state, measure)));
        let given = Term::and(is_inner.into_iter().chain([context.clone()]));
        draft.require(claim, &given, self.side.holds(&value.scaled(denominator), &term));
        for size in bound.sizes().iter().filter(|size| size.as_symbol() != Some(MEASURE)) {
            for (case, call) in nested_calls(self.cases) {
                let [before, after] = [value_at(&case.state, size)?, value_at(&call.arguments, size)?];
                draft.require(
                    "a size at the root bounds that below",
                    case.context(call),
                    self.side.holds(&after, &before),
                );
            }
        }
        Some(())
    }
}
