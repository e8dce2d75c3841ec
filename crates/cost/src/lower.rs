//! Lower bounds on what a unit costs if it ends, over its variables.
//!
//! The measure `N` is shifted so that every leaf has `N <= 0`. A node with `N >= 1` is then forced to make its
//! nested calls, and as long as no cost is negative, any part of the tree is a lower bound.

use std::collections::BTreeMap;

use super::bound::{Bound, Side};
use super::cases::{Case, Unit, at};
use super::descent::children_together;
use super::equations::System;
use super::frame::Frame;
use super::measures::{measures, nested_calls};
use super::queries::Queries;
use super::sums::{self, FALL_LIMIT, Fall, by_degree};
use chora_algebra::Rational;
use chora_logic::{Symbol, Term};

/// The divisors that are tried for a measure that shrinks by a ratio.
const DIVISORS: [i64; 5] = [2, 3, 4, 8, 10];

pub struct Lower<'a> {
    system: &'a System<'a>,
    queries: &'a mut Queries,
    known: BTreeMap<Unit, Option<Bound>>,
}

impl<'a> Lower<'a> {
    pub fn new(system: &'a System<'a>, queries: &'a mut Queries) -> Self {
        Self { system, queries, known: BTreeMap::new() }
    }

    /// For cases that make no nested call. `None` if the counter may fall without a known limit.
    ///
    /// The best of the cases' bounds serves for a cheaper case too, once its sizes are shifted to vanish there.
    pub fn of_cases(&mut self, cases: &[Case]) -> Option<Bound> {
        let costs = cases.iter().map(|case| self.cost(cases, case, None)).collect::<Option<Vec<_>>>()?;
        let common = cheapest(&costs)?;
        let best = costs.iter().max_by(|a, b| a.compare(b))?;
        let cheaper: Vec<_> = cases.iter().zip(&costs).filter(|(_, cost)| !best.is_within(cost)).collect();
        let shifted = best.try_map(Side::Lower, &mut |size| {
            let reached = cheaper.iter().map(|(case, _)| self.queries.maximum(&case.given, &at(&case.state, size)));
            Some(Bound::size(&size.plus(-reached.collect::<Option<Vec<_>>>()?.into_iter().fold(0, i64::max))))
        });
        let lowered = shifted.filter(|shifted| !shifted.sizes().is_empty()).map(|shifted| {
            let at_zero = shifted.map(Side::Upper, |_| Bound::ZERO).as_constant()?;
            let excess = cheaper.iter().map(|(_, cost)| &at_zero - &cost.least()).fold(Rational::ZERO, Rational::max);
            Some(shifted.plus(-excess))
        });
        lowered.flatten().into_iter().chain([common]).max_by(Bound::compare)
    }

    fn bound(&mut self, unit: Unit) -> Option<Bound> {
        if let Some(known) = self.known.get(&unit) {
            return known.clone();
        }
        let cases = self.system.equation(unit, Side::Lower, self.queries);
        let found = if nested_calls(&cases).next().is_none() { self.of_cases(&cases) } else { self.solve(cases) };
        self.known.insert(unit, found.clone());
        found
    }

    fn solve(&mut self, mut cases: Vec<Case>) -> Option<Bound> {
        let costs = cases.iter().map(|case| self.cost(&cases, case, None)).collect::<Option<Vec<_>>>()?;
        costs.iter().all(|cost| !cost.least().is_negative()).then_some(())?;
        if cases.iter().all(|case| case.own == Term::int(0) && case.calls.is_empty()) {
            return Some(Bound::ZERO);
        }
        cases.iter_mut().for_each(|case| case.nested.retain(|call| call.when.is_none()));
        let leaves = cases.iter().zip(&costs).filter(|(case, _)| case.may_be_leaf());
        let leaf = leaves.map(|(_, cost)| cost.least()).min().unwrap_or_default();
        let measures = measures(&cases, self.queries, |measure, queries| {
            let leaves = cases.iter().filter(|case| case.may_be_leaf());
            let highest = leaves.map(|case| queries.maximum(&case.given, &at(&case.state, measure)));
            highest.collect::<Option<Vec<_>>>()?.into_iter().max()
        });
        let bounds = measures.iter().filter_map(|measure| self.by_measure(&cases, measure, &leaf));
        bounds.chain([Bound::constant(leaf.clone())]).max_by(Bound::compare)
    }

    /// Every subtree holds a leaf, which costs at least `leaf`.
    fn by_measure(&mut self, cases: &[Case], measure: &Term, leaf: &Rational) -> Option<Bound> {
        let symbol = self.queries.fresh();
        let forced = cases.iter().filter(|case| !case.may_be_leaf()).map(|case| Case {
            given: Term::and([case.given.clone(), Term::int(1).at_most(&at(&case.state, measure))]),
            ..case.clone()
        });
        let forced: Vec<_> = forced.filter(|case| self.queries.may_hold(&case.given)).collect();
        let works = forced.iter().map(|case| self.cost(cases, case, Some((symbol, measure))));
        let mut work = cheapest(&works.collect::<Option<Vec<_>>>()?)?;
        if work.constant_part().is_negative() {
            work = Bound::constant(work.least().max(Rational::ZERO));
        }
        let tree = ForcedTree::of(&forced, measure, self.queries);
        let summed = |(k, rest): (u32, Bound)| {
            let rest = rest.map(Side::Lower, |t| if *t == symbol.into() { Bound::constant(1) } else { Bound::size(t) });
            let sum = tree.sum(k);
            if sum.constant_part().is_negative() { sum.scaled(&rest.least()) } else { sum.times(&rest) }
        };
        Some(by_degree(&work, &symbol.into()).into_iter().map(summed).sum::<Bound>() + tree.leaves().scaled(leaf))
    }

    /// Without the nested calls.
    fn cost(&mut self, cases: &[Case], case: &Case, measure: Option<(Symbol, &Term)>) -> Option<Bound> {
        let frame = Frame { side: Side::Lower, cases, state: &case.state, measure };
        let mut cost = frame.value(&case.own, &case.given, self.queries)?;
        for call in &case.calls {
            let bound = self.bound(call.unit)?;
            match call.when {
                None => cost = cost + frame.apply(&bound, &call.arguments, &case.given, self.queries)?,
                Some(_) if bound.least().is_negative() => return None,
                Some(_) => {}
            }
        }
        Some(cost)
    }
}

fn cheapest(costs: &[Bound]) -> Option<Bound> {
    costs.iter().cloned().reduce(|all, cost| all.covering(&cost, Side::Lower))
}

/// What every node with `N >= 1` has below it.
struct ForcedTree {
    measure: Bound,
    /// For each case, the calls in which the measure falls by a bounded amount.
    falls: Vec<Vec<Fall>>,
    /// The most by which the children's measures together stay below their parent's.
    loss: Option<i64>,
    division: Option<Division>,
}

/// At least `count` children have `N' + shift >= (N + shift) / divisor`.
///
/// Then `N >= 1` holds throughout the first `log(1 + N / shift)` levels of a complete tree, and at level `l` the
/// measure is at least `N / (divisor^l (1 + shift))`.
struct Division {
    count: usize,
    divisor: i64,
    shift: i64,
}

impl ForcedTree {
    fn of(cases: &[Case], measure: &Term, queries: &mut Queries) -> Self {
        let mut most_below = |case: &Case, after: &Term| {
            queries.maximum(&case.given, &(&at(&case.state, measure) - after)).map(|most| most.max(1))
        };
        let mut falls = Vec::new();
        for case in cases {
            let bounded = case.nested.iter().filter_map(|call| most_below(case, &at(&call.arguments, measure)));
            let small = bounded.filter(|fall| *fall <= FALL_LIMIT);
            falls.push(small.map(|fall| Fall { weight: Rational::ONE, fall: fall as u32 }).collect::<Vec<_>>());
        }
        let losses = cases.iter().map(|case| most_below(case, &children_together(case, measure)));
        let branches = cases.iter().any(|case| case.nested.len() > 1);
        let loss = branches.then(|| losses.collect::<Option<Vec<_>>>()?.into_iter().max()).flatten();
        let division = falls.iter().any(Vec::is_empty).then(|| Division::of(cases, measure, queries)).flatten();
        Self { measure: Bound::size(measure), falls, loss, division }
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
        if let Some(division @ Division { count, divisor, shift }) = &self.division {
            let levels = division.span(&self.measure).log(&(*divisor).into(), Side::Lower);
            if Rational::from(*count) >= Rational::from(*divisor).pow(k) {
                bounds.push(self.measure.scaled(&Rational::new(1, shift + 1)).pow(k).times(&levels));
            }
            bounds.extend(division.leaves(&self.measure).map(|leaves| leaves.scaled(&Rational::new(1, *count))));
        }
        bounds.into_iter().max_by(Bound::compare).unwrap_or_default()
    }

    /// A number of disjoint subtrees, and so of leaves.
    fn leaves(&self) -> Bound {
        let divided = self.division.as_ref().and_then(|division| division.leaves(&self.measure));
        self.branching().or(divided).unwrap_or(Bound::constant(1))
    }

    /// If the children's `b^N` add up to at least their parent's, there are at least `b^N` nodes with `N <= 0`.
    fn branching(&self) -> Option<Bound> {
        sums::base(&self.falls, Side::Lower).map(|base| self.measure.exponential(&base, Side::Lower))
    }
}

impl Division {
    fn of(cases: &[Case], measure: &Term, queries: &mut Queries) -> Option<Self> {
        let offset = i64::try_from(-measure.linear_parts().0).ok()?;
        let shifts = [offset + 1, offset + 2].into_iter().filter(|shift| *shift >= 1);
        let choices = DIVISORS.into_iter().flat_map(|divisor| shifts.clone().map(move |shift| (divisor, shift)));
        choices.into_iter().find_map(|(divisor, shift)| {
            let shifted = measure.plus(shift);
            let counts = cases.iter().map(|case| {
                let sizes = case.nested.iter().map(|call| at(&call.arguments, &shifted).scaled(divisor));
                let goals: Vec<_> = sizes.map(|size| at(&case.state, &shifted).at_most(&size)).collect();
                queries.implied(&case.given, &goals).into_iter().filter(|holds| *holds).count()
            });
            counts.min().filter(|count| *count > 0).map(|count| Self { count, divisor, shift })
        })
    }

    fn span(&self, measure: &Bound) -> Bound {
        measure.scaled(&Rational::new(1, self.shift))
    }

    /// The nodes on the first level that is not forced; `None` for a chain.
    fn leaves(&self, measure: &Bound) -> Option<Bound> {
        (self.count > 1).then(|| self.span(measure).power(&self.count.into(), &self.divisor.into(), Side::Lower))
    }
}
