//! Upper bounds on what a unit costs if it ends, over its variables.

use std::collections::BTreeMap;

use super::bound::{Bound, Side};
use super::cases::{Call, Case, Unit, at};
use super::descent::Descent;
use super::equations::{System, doubled};
use super::frame::Frame;
use super::measures::{least_value, measures, nested_calls, threshold_at_calls};
use super::queries::Queries;
use super::sums::by_degree;
use chora_algebra::Rational;
use chora_logic::{Symbol, Term};
use chora_model::LoopId;

/// The most bounds that a unit offers its callers. Which is least may depend on the arguments.
const ALTERNATIVE_LIMIT: usize = 4;

/// Why there is no bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// Nothing was found that falls towards the end of this recursion or loop.
    NoMeasure(Unit),
    /// The unit has a bound, but over values that its caller's inputs do not bound.
    Arguments(Unit),
    /// What the unit itself adds to the counter has no bound.
    Increment(Unit),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Quantity {
    Cost(Unit),
    Rounds(LoopId),
}

pub struct Upper<'a> {
    system: &'a System<'a>,
    queries: &'a mut Queries,
    known: BTreeMap<Quantity, Result<Vec<Bound>, Obstacle>>,
}

impl<'a> Upper<'a> {
    pub fn new(system: &'a System<'a>, queries: &'a mut Queries) -> Self {
        Self { system, queries, known: BTreeMap::new() }
    }

    /// For cases that make no nested call; `unit` is blamed for their own cost.
    pub fn of_cases(&mut self, unit: Unit, cases: &[Case]) -> Result<Bound, Obstacle> {
        self.dearest(unit, cases, cases.iter(), None)
    }

    fn bounds(&mut self, quantity: Quantity) -> Result<Vec<Bound>, Obstacle> {
        if let Some(known) = self.known.get(&quantity) {
            return known.clone();
        }
        let (unit, cases) = match quantity {
            Quantity::Cost(unit) => (unit, self.system.equation(unit, Side::Upper, self.queries)),
            Quantity::Rounds(id) => {
                let counted = |case: &Case| Case { own: Term::int(case.nested.len()), calls: vec![], ..case.clone() };
                (Unit::Loop(id), self.system.cases(Unit::Loop(id)).iter().map(counted).collect())
            }
        };
        let mut found = self.solve(unit, &cases);
        if let (Unit::Procedure(_), Ok(bounds)) = (unit, &mut found)
            && nested_calls(&cases).count() > 1
            && let Some(cases) = doubled(&cases, self.queries)
        {
            let best = bounds.first().map(Bound::growth);
            bounds.extend(self.solve(unit, &cases).into_iter().flatten().filter(|bound| Some(bound.growth()) < best));
        }
        self.known.insert(quantity, found.clone());
        found
    }

    fn solve(&mut self, unit: Unit, cases: &[Case]) -> Result<Vec<Bound>, Obstacle> {
        if nested_calls(cases).next().is_none() {
            return Ok(vec![self.of_cases(unit, cases)?]);
        }
        if cases.iter().all(|case| self.is_free(case)) {
            return Ok(vec![Bound::ZERO]);
        }
        let measures = measures(cases, self.queries, |measure, queries| threshold(cases, measure, queries));
        let attempts: Vec<_> = measures.iter().map(|measure| self.by_measure(unit, cases, measure)).collect();
        let mut bounds: Vec<_> = attempts.iter().flatten().cloned().collect();
        bounds.sort_by(Bound::compare);
        bounds.dedup();
        bounds.truncate(ALTERNATIVE_LIMIT);
        match attempts.into_iter().find_map(Result::err) {
            _ if !bounds.is_empty() => Ok(bounds),
            obstacle => Err(obstacle.unwrap_or(Obstacle::NoMeasure(unit))),
        }
    }

    fn is_free(&mut self, case: &Case) -> bool {
        let is_nothing = |bound: &Bound| bound.as_constant().is_some_and(|cost| !cost.is_positive());
        self.queries.entails(&case.given, &case.own.at_most_zero())
            && case
                .calls
                .iter()
                .all(|c| self.bounds(Quantity::Cost(c.unit)).is_ok_and(|all| all.iter().any(is_nothing)))
    }

    /// With at most `w` children a node, a tree of `I` inner nodes has at most `1 + (w - 1) I` others. So it costs
    /// at most `leaf + Σ (work + (w - 1) leaf)`, summed over the inner nodes.
    fn by_measure(&mut self, unit: Unit, cases: &[Case], measure: &Term) -> Result<Bound, Obstacle> {
        let symbol = self.queries.fresh();
        let (placeholder, size) = (Term::from(symbol), Bound::size(measure));
        let work =
            self.dearest(unit, cases, cases.iter().filter(|case| !case.nested.is_empty()), Some((symbol, measure)))?;
        let leaves: Vec<_> =
            cases.iter().filter(|case| case.may_be_leaf()).map(|case| as_leaf(case, measure)).collect();
        let leaf = self.dearest(unit, cases, leaves.iter(), None)?.raised();

        let mut weights = Vec::new();
        for case in cases {
            let frame = Frame { side: Side::Upper, cases, state: &case.state, measure: Some((symbol, measure)) };
            weights.push(case.nested.iter().map(|call| self.repetitions(&frame, call)).collect::<Result<Vec<_>, _>>()?);
        }
        let at_root =
            |bound: &Bound| bound.map(Side::Upper, |t| if *t == placeholder { size.clone() } else { Bound::size(t) });
        let constant: Option<Vec<Vec<Rational>>> =
            weights.iter().map(|case| case.iter().map(Bound::as_constant).collect()).collect();
        let Some(constant) = constant else {
            // Inner nodes lie on at most N levels, so there are fewer than w^N, and at most w^N others.
            let widths = weights.into_iter().map(|case| case.into_iter().sum::<Bound>());
            let width = widths.fold(Bound::ZERO, |all, width| all.covering(&width, Side::Upper));
            return Ok(size.tree(&at_root(&width), Side::Upper).times(&(at_root(&work.raised()) + leaf)));
        };
        let descent = Descent::of(cases, measure, &constant, self.queries);
        let charged = work.raised() + leaf.scaled(&(descent.width() - Rational::ONE));
        let summed = |(k, rest): (u32, Bound)| Some(descent.sum(&size, k)?.times(&at_root(&rest)));
        let inner: Option<Bound> = by_degree(&charged, &placeholder).into_iter().map(summed).sum();
        Ok(leaf + inner.ok_or(Obstacle::NoMeasure(unit))?)
    }

    /// The most that any of the `chosen` cases costs, without its nested calls.
    fn dearest<'c>(
        &mut self,
        unit: Unit,
        cases: &[Case],
        chosen: impl Iterator<Item = &'c Case>,
        measure: Option<(Symbol, &Term)>,
    ) -> Result<Bound, Obstacle> {
        let mut dearest: Option<Bound> = None;
        for case in chosen {
            let frame = Frame { side: Side::Upper, cases, state: &case.state, measure };
            let mut cost = frame.value(&case.own, &case.given, self.queries).ok_or(Obstacle::Increment(unit))?;
            for call in &case.calls {
                let once = self.of_call(&frame, Quantity::Cost(call.unit), call, case.context(call))?;
                cost = cost
                    + if call.when.is_none() { once } else { once.raised().times(&self.repetitions(&frame, call)?) };
            }
            dearest = Some(dearest.map_or(cost.clone(), |so_far| so_far.covering(&cost, Side::Upper)));
        }
        Ok(dearest.unwrap_or_default())
    }

    fn of_call(&mut self, frame: &Frame, quantity: Quantity, call: &Call, context: &Term) -> Result<Bound, Obstacle> {
        let bounds = self.bounds(quantity)?;
        let applied = bounds.iter().filter_map(|bound| frame.apply(bound, &call.arguments, context, self.queries));
        // A size that shrinks with the measure adds up to less than one that keeps its value.
        let is_measure = |size: &Term| frame.measure.is_some_and(|(symbol, _)| *size == symbol.into());
        let lasting = |bound: &Bound| {
            bound.map(Side::Upper, |t| if is_measure(t) { Bound::constant(1) } else { Bound::size(t) }).growth()
        };
        let rank = |bound: &Bound| (bound.growth(), lasting(bound));
        applied.min_by(|a, b| rank(a).cmp(&rank(b)).then(a.compare(b))).ok_or(Obstacle::Arguments(call.unit))
    }

    /// How often the call is made at most.
    fn repetitions(&mut self, frame: &Frame, call: &Call) -> Result<Bound, Obstacle> {
        let mut times = Bound::constant(1);
        for around in &call.repeats {
            if let (Unit::Loop(id), Some(when)) = (around.unit, &around.when) {
                let rounds = self.of_call(frame, Quantity::Rounds(id), around, when)?;
                times = times.times(&rounds.as_constant().map_or(rounds, |most| Bound::constant(most.floor())));
            }
        }
        Ok(times)
    }
}

/// A constant that the measure exceeds wherever a nested call is made on a run that ends. Either the conditions of
/// the calls say so, or the measure is at least that at every leaf, and it falls on the way there.
fn threshold(cases: &[Case], measure: &Term, queries: &mut Queries) -> Option<i64> {
    let leaves = cases.iter().filter(|case| case.may_be_leaf()).map(|case| (case, &case.given));
    threshold_at_calls(cases, measure, queries).or_else(|| least_value(leaves, measure, queries))
}

/// A case with uncertain nested calls counts as an inner node wherever its measure allows one.
fn as_leaf(case: &Case, measure: &Term) -> Case {
    let is_outer = (!case.nested.is_empty()).then(|| at(&case.state, measure).at_most_zero());
    Case { given: Term::and(is_outer.into_iter().chain([case.given.clone()])), ..case.clone() }
}
