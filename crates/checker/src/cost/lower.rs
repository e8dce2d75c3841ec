//! Lower bounds on an equation.
//!
//! The measure `N` is shifted so that every leaf has `N <= 0`. A node with `N >= 1` is then forced to make its
//! nested calls, and as long as no cost is negative, any part of the tree is a lower bound.

use std::collections::BTreeMap;

use super::charge::Execution;
use super::derivation::Draft;
use super::sums::{self, FALL_LIMIT, Fall, by_degree};
use super::{Bound, Case, Charge, Equation, Estimate, MEASURE, Side, at, children_together, value_at};
use chora_algebra::Rational;
use chora_logic::Term;

/// A measure `N`, and what each execution with `N >= 1` must do.
pub struct Forcing {
    pub measure: Term,
    /// For each case its charge, or `None` if it has `N <= 0`. The lists below are for the cases with a charge.
    pub works: Vec<Option<Charge>>,
    /// For each nested call, the most by which the measure falls.
    pub falls: Vec<Vec<Option<i64>>>,
    /// The most by which the children's measures together stay below their parent's.
    pub loss: Option<i64>,
    pub division: Option<Division>,
}

/// The chosen children have `N' + shift >= (N + shift) / divisor`.
///
/// Then `N >= 1` holds throughout the first `log(1 + N / shift)` levels of a complete tree, and at level `l` the
/// measure is at least `N / (divisor^l (1 + shift))`.
pub struct Division {
    pub chosen: Vec<Vec<bool>>,
    pub divisor: i64,
    pub shift: i64,
}

impl Equation {
    /// Without nested calls, the cost is at least the least charge.
    pub fn by_least_charge(&self, charges: &[Charge]) -> Option<Estimate> {
        let mut draft = self.draft(Side::Lower).filter(|_| !self.is_recursive())?;
        let costs = self.costs(&mut draft, charges)?;
        Some(self.estimate(draft, "least charge", cheapest(&costs)?))
    }

    /// Without nested calls, the charge of the `best` case serves for a cheaper case too, once its sizes are lowered
    /// by `shifts` that make them vanish there.
    pub fn by_best_charge(&self, charges: &[Charge], best: usize, shifts: &BTreeMap<Term, i64>) -> Option<Estimate> {
        let mut draft = self.draft(Side::Lower).filter(|_| !self.is_recursive())?;
        let costs = self.costs(&mut draft, charges)?;
        let best = costs.get(best)?;
        let cheaper: Vec<_> = self.cases().iter().zip(&costs).filter(|(_, cost)| !best.is_within(cost)).collect();
        let shifted = best.try_map(Side::Lower, &mut |size| {
            let shifted = size.plus(-*shifts.get(size).filter(|shift| **shift >= 0)?);
            for (case, _) in &cheaper {
                draft.require(
                    "a size vanishes in a cheaper case",
                    &case.given,
                    value_at(&case.state, &shifted)?.at_most_zero(),
                );
            }
            Some(Bound::size(&shifted))
        })?;
        let at_zero = shifted.map(Side::Upper, |_| Bound::ZERO).as_constant()?;
        let excess = cheaper.iter().map(|(_, cost)| &at_zero - &cost.least()).fold(Rational::ZERO, Rational::max);
        Some(self.estimate(draft, "best charge", shifted.plus(-excess)))
    }

    /// No charge may be negative. Every subtree holds a leaf, which costs at least the least charge of a leaf.
    pub fn by_forcing(&self, charges: &[Charge], forcing: Option<&Forcing>) -> Option<Estimate> {
        let (mut draft, cases) = (self.draft(Side::Lower)?, self.cases());
        let costs = self.costs(&mut draft, charges)?;
        costs.iter().all(|cost| !cost.least().is_negative()).then_some(())?;
        let leaves = cases.iter().zip(&costs).filter(|(case, _)| case.may_be_leaf());
        let leaf = leaves.map(|(_, cost)| cost.least()).min().unwrap_or_default();
        let Some(forcing @ Forcing { measure, works, .. }) = forcing else {
            return Some(self.estimate(draft, "cheapest leaf", Bound::constant(leaf)));
        };
        let (mut forced, mut costs) = (Vec::new(), Vec::new());
        for (index, case) in cases.iter().enumerate() {
            let size = value_at(&case.state, measure)?;
            let Some(work) = works.get(index)?.as_ref().filter(|_| !case.may_be_leaf()) else {
                draft.require("a positive measure forces nested calls", &case.given, size.at_most_zero());
                continue;
            };
            let execution = Execution { side: Side::Lower, cases, state: &case.state, measure: Some(measure) };
            forced.push(Case { given: Term::and([case.given.clone(), Term::int(1).at_most(&size)]), ..case.clone() });
            costs.push(execution.charge(&mut draft, forced.last()?, work)?);
        }
        let mut work = cheapest(&costs)?;
        if work.constant_part().is_negative() {
            work = Bound::constant(work.least().max(Rational::ZERO));
        }
        let tree = ForcedTree::of(&mut draft, &forced, forcing)?;
        let summed = |(k, rest): (u32, Bound)| {
            let rest =
                rest.map(Side::Lower, |t| if *t == MEASURE.into() { Bound::constant(1) } else { Bound::size(t) });
            let sum = tree.sum(k);
            if sum.constant_part().is_negative() { sum.scaled(&rest.least()) } else { sum.times(&rest) }
        };
        let inner: Bound = by_degree(&work, &MEASURE.into()).into_iter().map(summed).sum();
        Some(self.estimate(draft, "sum over forced calls", inner + tree.leaves().scaled(&leaf)))
    }

    fn costs(&self, draft: &mut Draft, charges: &[Charge]) -> Option<Vec<Bound>> {
        let cost = |(index, case): (usize, &Case)| {
            let execution = Execution { side: Side::Lower, cases: self.cases(), state: &case.state, measure: None };
            execution.charge(draft, case, charges.get(index)?)
        };
        self.cases().iter().enumerate().map(cost).collect()
    }
}

fn cheapest(costs: &[Bound]) -> Option<Bound> {
    costs.iter().cloned().reduce(|all, cost| all.covering(&cost, Side::Lower))
}

/// What every node with `N >= 1` has below it.
struct ForcedTree<'a> {
    measure: Bound,
    /// For each case, the calls in which the measure falls by a bounded amount.
    falls: Vec<Vec<Fall>>,
    loss: Option<i64>,
    /// With the least number of chosen children.
    division: Option<(&'a Division, usize)>,
}

impl<'a> ForcedTree<'a> {
    fn of(draft: &mut Draft, cases: &[Case], forcing: &'a Forcing) -> Option<Self> {
        let Forcing { measure, loss, division, .. } = forcing;
        let (mut falls, mut counts) = (Vec::new(), Vec::new());
        for (index, case) in cases.iter().enumerate() {
            let (before, mut bounded, mut count) = (at(&case.state, measure), Vec::new(), 0);
            for (number, call) in case.nested.iter().enumerate() {
                let after = value_at(&call.arguments, measure)?;
                if let Some(fall) =
                    forcing.falls.get(index)?.get(number)?.filter(|fall| (1..=FALL_LIMIT).contains(fall))
                {
                    draft.require(
                        "the measure falls by at most a constant",
                        &case.given,
                        before.at_most(&after.plus(fall)),
                    );
                    bounded.push(Fall { weight: Rational::ONE, fall: fall as u32 });
                }
                if let Some(Division { chosen, divisor, shift }) = division
                    && *chosen.get(index)?.get(number)?
                {
                    (*divisor >= 2 && *shift >= 1).then_some(())?;
                    let keeps = before.plus(*shift).at_most(&after.plus(*shift).scaled(*divisor));
                    draft.require("a child keeps a part of the measure", &case.given, keeps);
                    count += 1;
                }
            }
            if let Some(loss) = *loss {
                (loss >= 1).then_some(())?;
                let keep = before.at_most(&children_together(case, measure).plus(loss));
                draft.require("the children keep most of the measure", &case.given, keep);
            }
            falls.push(bounded);
            counts.push(count);
        }
        let division = division.as_ref().zip(counts.into_iter().min().filter(|count| *count > 0));
        Some(Self { measure: Bound::size(measure), falls, loss: *loss, division })
    }

    /// The greatest of the bounds on the sum of `N^k` over the nodes with `N >= 1`.
    fn sum(&self, k: u32) -> Bound {
        let mut bounds: Vec<_> = (k > 0).then(|| self.measure.pow(k)).into_iter().collect();
        let slowest = self.falls.iter().map(|calls| calls.iter().map(|call| i64::from(call.fall)).min());
        let fall = slowest.collect::<Option<Vec<_>>>().and_then(|falls| falls.into_iter().max());
        bounds.extend(fall.map(|fall| sums::chain(&self.measure, k, fall, Side::Lower)));
        bounds.extend(self.loss.map(|loss| sums::chain(&self.measure, 0, loss, Side::Lower)));
        // With at most w children a node, L leaves take (L - 1) / (w - 1) inner nodes.
        if let (Some(leaves), Some(width)) = (self.branching(), self.falls.iter().map(Vec::len).max()) {
            bounds.push(leaves.plus(-1).scaled(&Rational::new(1, width - 1)));
        }
        if let Some((division @ Division { divisor, shift, .. }, count)) = self.division {
            let levels = division.span(&self.measure).log(&(*divisor).into(), Side::Lower);
            if Rational::from(count) >= Rational::from(*divisor).pow(k) {
                bounds.push(self.measure.scaled(&Rational::new(1, shift + 1)).pow(k).times(&levels));
            }
            bounds.extend(self.divided().map(|leaves| leaves.scaled(&Rational::new(1, count))));
        }
        bounds.into_iter().max_by(Bound::compare).unwrap_or_default()
    }

    /// A number of disjoint subtrees, and so of leaves.
    fn leaves(&self) -> Bound {
        self.branching().or(self.divided()).unwrap_or(Bound::constant(1))
    }

    /// If the children's `b^N` add up to at least their parent's, there are at least `b^N` nodes with `N <= 0`.
    fn branching(&self) -> Option<Bound> {
        sums::base(&self.falls, Side::Lower).map(|base| self.measure.exponential(&base, Side::Lower))
    }

    /// The nodes on the first level that a division does not force; `None` for a chain.
    fn divided(&self) -> Option<Bound> {
        let (division, count) = self.division.filter(|(_, count)| *count > 1)?;
        Some(division.span(&self.measure).power(&count.into(), &division.divisor.into(), Side::Lower))
    }
}

impl Division {
    fn span(&self, measure: &Bound) -> Bound {
        measure.scaled(&Rational::new(1, self.shift))
    }
}
