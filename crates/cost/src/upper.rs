//! The search for upper bounds on what each unit costs, callees first.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::descent::{Change, ascent, slack};
use super::flow::{Graph, Refinement, Search};
use super::frame::Frame;
use super::measures::{least_value, measures, threshold_at_calls};
use super::queries::Queries;
use chora_checker::cost::flow::Region;
use chora_checker::cost::{
    Applied, Bound, Call, CallCharge, Case, Charge, Derivation, Descent, Equation, Estimate, Growth, MEASURE, Quantity,
    Sealed, Shrinking, Side, System, Threshold, Unit, nested_calls, relevant_variables,
};
use chora_engine::linear::Cube;
use chora_logic::{Kind, Operator, Symbol, Term};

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

/// The bounds on a quantity, the least first.
type Found = Result<Vec<Estimate>, Obstacle>;

/// A region, and the cubes of each of its moves.
type Survey = Rc<(Sealed<Region>, Vec<Vec<Cube>>)>;

/// What the passes so far have found.
#[derive(Default)]
pub struct Known {
    bounds: BTreeMap<Quantity, Found>,
    /// The classes of the lower bounds. No pass can improve on an upper bound of the same class.
    pub floors: BTreeMap<Quantity, Growth>,
    /// By the unit, and by whether the moves are its nested calls. `None` if there are too many paths.
    surveys: BTreeMap<(Unit, bool), Option<Survey>>,
    /// That the loops of some regions end.
    pub endings: Vec<Rc<Derivation>>,
}

/// One pass over the units. The first only sums over single measures. Later ones take loops and recursions as
/// transition systems, with more and more refinement.
pub struct Upper<'a> {
    system: &'a System<'a>,
    queries: &'a mut Queries,
    refinement: Option<Refinement>,
    earlier: BTreeMap<Quantity, Found>,
    /// The units whose loops this pass has tried to count.
    counted: BTreeSet<Unit>,
    known: &'a mut Known,
}

impl<'a> Upper<'a> {
    pub fn new(
        system: &'a System,
        queries: &'a mut Queries,
        known: &'a mut Known,
        refinement: Option<Refinement>,
    ) -> Self {
        let earlier = known.bounds.clone();
        Self { system, queries, refinement, earlier, counted: BTreeSet::new(), known }
    }

    pub fn of_run(&mut self) -> Found {
        self.known.bounds.clear();
        let found = self.bounds(Quantity::Run);
        self.earlier.iter().for_each(|(of, old)| _ = self.known.bounds.entry(*of).or_insert_with(|| old.clone()));
        found
    }

    pub fn of_postcondition(&mut self) -> Option<Estimate> {
        self.solve(Unit::Procedure(self.system.subject().entry), &self.system.postcondition()?).ok()?.pop()
    }

    /// Tries to count all rounds of the loops in a unit, unless this pass has done so for its cost.
    pub fn count_rounds(&mut self, unit: Unit) {
        if !self.counted.contains(&unit)
            && let Some(survey) = self.survey(unit, None)
        {
            self.search(&survey);
        }
    }

    fn bounds(&mut self, quantity: Quantity) -> Found {
        if let Some(known) = self.known.bounds.get(&quantity) {
            return known.clone();
        }
        let is_tight = self.earlier.get(&Quantity::Run).is_some_and(Result::is_ok)
            && least(self.earlier.get(&quantity))
                .is_some_and(|least| least <= self.known.floors.get(&quantity).copied().unwrap_or_default());
        let attempts = [self.earlier.get(&quantity).cloned(), (!is_tight).then(|| self.find(quantity))];
        let mut bounds: Vec<_> = attempts.iter().flatten().flatten().flatten().cloned().collect();
        bounds.sort_by(|a, b| a.bound().compare(b.bound()));
        bounds.dedup_by(|a, b| a.bound() == b.bound());
        bounds.truncate(ALTERNATIVE_LIMIT);
        let obstacle = attempts.into_iter().flatten().find_map(Result::err);
        let found = obstacle.filter(|_| bounds.is_empty()).map_or(Ok(bounds), Err);
        self.known.bounds.insert(quantity, found.clone());
        found
    }

    /// Whether this pass has found other bounds on the quantity than the one before.
    fn has_changed(&mut self, quantity: Quantity) -> bool {
        let bounds = |found: &Found| Vec::from_iter(found.iter().flatten().map(|found| found.bound().clone()));
        let now = bounds(&self.bounds(quantity));
        self.earlier.get(&quantity).is_none_or(|earlier| bounds(earlier) != now)
    }

    fn find(&mut self, quantity: Quantity) -> Found {
        let (subject, model) = (self.system.subject(), &self.system.subject().model);
        let (unit, owner) = match quantity {
            Quantity::Run => (Unit::Procedure(subject.entry), model.procedure(model.start)),
            Quantity::Cost(unit @ Unit::Procedure(id)) => (unit, model.procedure(id)),
            Quantity::Cost(Unit::Loop(id)) | Quantity::Rounds(id) => {
                (Unit::Loop(id), model.procedure(model.loop_(id).procedure))
            }
        };
        // The loops of a procedure are one system. Only a recursive one needs a bound for each nest by itself.
        let is_system = match quantity {
            Quantity::Cost(Unit::Procedure(_)) => !owner.is_recursive && !owner.loops.is_empty(),
            Quantity::Cost(Unit::Loop(id)) => {
                let is_around = |other: &_| *other != id && model.loop_(*other).body.contains(&model.loop_(id).head);
                owner.is_recursive && !owner.loops.iter().any(is_around)
            }
            Quantity::Run | Quantity::Rounds(_) => false,
        };
        let earlier = self.earlier.get(&quantity).cloned();
        if is_system && self.refinement.is_some() && subject.counter.is_some() {
            let estimate = self.survey(unit, None).and_then(|survey| self.by_flow(&survey));
            if let Some(found) = estimate.map(|estimate| Ok(vec![estimate])).or(earlier.clone()) {
                return found;
            }
        }
        let equation = self.system.equation(quantity, Side::Upper, self.queries);
        let callees: BTreeSet<_> = equation.cases().iter().flat_map(|case| &case.calls).map(|call| call.unit).collect();
        let is_recursion = matches!(quantity, Quantity::Cost(Unit::Procedure(_))) && equation.is_recursive();
        let mut found = match earlier {
            Some(earlier) if !callees.iter().any(|callee| self.has_changed(Quantity::Cost(*callee))) => earlier,
            _ => self.solve(unit, &equation),
        };
        if is_recursion
            && self.refinement.is_none()
            && found.is_ok()
            && divides_in_some_calls(equation.cases())
            && let Some(doubled) = self.system.doubled(&equation, self.queries)
        {
            found = improved(found, self.solve(unit, &doubled).unwrap_or_default());
        }
        // From the height of a tree that branches, only an exponential bound follows.
        let is_chain = equation.cases().iter().all(|case| case.nested.len() <= 1);
        if is_recursion && self.refinement.is_some() && (is_chain || found.is_err()) {
            let estimate = self.survey(unit, Some(&equation)).and_then(|survey| self.by_flow(&survey));
            found = improved(found, Vec::from_iter(estimate));
        }
        found
    }

    /// The nested calls of the `equation`, or else the loops of the unit.
    fn survey(&mut self, unit: Unit, equation: Option<&Equation>) -> Option<Survey> {
        let idle = self.idle_variable();
        let survey = || {
            let region = equation.map_or_else(|| self.system.region(unit), Equation::region)?;
            let paths = Graph::paths(&region, idle, self.queries)?;
            Some(Rc::new((region, paths)))
        };
        self.counted.extend(equation.is_none().then_some(unit));
        self.known.surveys.entry((unit, equation.is_some())).or_insert_with(survey).clone()
    }

    /// The counter, unless it steers the run.
    fn idle_variable(&self) -> Option<Symbol> {
        let subject = self.system.subject();
        subject.counter.filter(|counter| !relevant_variables(&subject.model, None).contains(counter))
    }

    fn search<'r>(&mut self, survey: &'r Survey) -> Option<Search<'r>> {
        let (region, paths) = &**survey;
        let search = Search::new(region, Graph::new(region, paths, self.idle_variable(), self.refinement?)?)?;
        self.known.endings.extend(search.flow.ends());
        Some(search)
    }

    fn by_flow(&mut self, survey: &Survey) -> Option<Estimate> {
        self.search(survey)?.cost(&mut |callee| self.bounds(Quantity::Cost(callee)).unwrap_or_default())
    }

    fn solve(&mut self, unit: Unit, equation: &Equation) -> Found {
        let cases = equation.cases();
        if !equation.is_recursive() || cases.iter().all(|case| self.is_free(case)) {
            let charges = self.charges(unit, cases, cases.iter(), None)?;
            return equation.by_greatest_charge(&charges).map(|found| vec![found]).ok_or(Obstacle::Increment(unit));
        }
        let measures = measures(cases, self.queries, |measure, queries| Some(threshold(cases, measure, queries)?.0));
        let attempts: Vec<_> = measures.iter().map(|measure| self.by_measure(unit, equation, measure)).collect();
        let bounds: Vec<_> = attempts.iter().flatten().cloned().collect();
        match attempts.into_iter().find_map(Result::err) {
            _ if !bounds.is_empty() => Ok(bounds),
            obstacle => Err(obstacle.unwrap_or(Obstacle::NoMeasure(unit))),
        }
    }

    fn is_free(&mut self, case: &Case) -> bool {
        let is_nothing = |found: &Estimate| found.bound().as_constant().is_some_and(|cost| !cost.is_positive());
        self.queries.entails(&case.given, &case.own.at_most_zero())
            && case
                .calls
                .iter()
                .all(|c| self.bounds(Quantity::Cost(c.unit)).is_ok_and(|all| all.iter().any(is_nothing)))
    }

    fn by_measure(&mut self, unit: Unit, equation: &Equation, measure: &Term) -> Result<Estimate, Obstacle> {
        let cases = equation.cases();
        let inner = self.charges(unit, cases, cases.iter().filter(|case| !case.nested.is_empty()), Some(measure))?;
        let leaves = self.charges(unit, cases, equation.leaves(measure).iter(), None)?;
        let (mut calls, mut changes) = (Vec::new(), BTreeMap::new());
        for case in cases {
            let frame = Frame { side: Side::Upper, cases, state: &case.state, measure: Some(measure) };
            let shrinking = |call| {
                let known = changes.entry(Change::of(case, call, measure));
                let (fall, ratio) = known.or_insert_with_key(|change| change.fall_and_ratio(self.queries)).clone();
                Ok(Shrinking { fall, ratio, rounds: self.rounds(&frame, call)? })
            };
            calls.push(case.nested.iter().map(shrinking).collect::<Result<_, _>>()?);
        }
        let (_, threshold) = threshold(cases, measure, self.queries).ok_or(Obstacle::NoMeasure(unit))?;
        let (slack, ascent) = (slack(cases, measure, self.queries), ascent(cases, measure, self.queries));
        let descent = Descent { measure: measure.clone(), threshold, calls, slack, ascent, inner, leaves };
        equation.by_descent(&descent).ok_or(Obstacle::NoMeasure(unit))
    }

    /// A charge for each of the `chosen` cases; `unit` is blamed for their own cost.
    fn charges<'c>(
        &mut self,
        unit: Unit,
        cases: &[Case],
        chosen: impl Iterator<Item = &'c Case>,
        measure: Option<&Term>,
    ) -> Result<Vec<Charge>, Obstacle> {
        let mut charges = Vec::new();
        for case in chosen {
            let frame = Frame { side: Side::Upper, cases, state: &case.state, measure };
            let own = frame.value(&case.own, &case.given, self.queries).ok_or(Obstacle::Increment(unit))?;
            let mut calls = Vec::new();
            for call in &case.calls {
                let once = self.applied(&frame, Quantity::Cost(call.unit), call, case.context(call))?;
                let is_free = once.bound().is_some_and(|cost| cost.raised().is_zero());
                calls.push(CallCharge { rounds: if is_free { vec![] } else { self.rounds(&frame, call)? }, once });
            }
            charges.push(Charge { own, calls });
        }
        Ok(charges)
    }

    fn applied(&mut self, frame: &Frame, quantity: Quantity, call: &Call, context: &Term) -> Result<Applied, Obstacle> {
        let estimates = self.bounds(quantity)?.into_iter();
        let applied = estimates.filter_map(|estimate| frame.apply(estimate, &call.arguments, context, self.queries));
        // A size that shrinks with the measure adds up to less than one that keeps its value.
        let lasting = |bound: &Bound| {
            bound.map(Side::Upper, |t| if *t == MEASURE.into() { Bound::constant(1) } else { Bound::size(t) }).growth()
        };
        let rank = |bound: &Bound| (bound.growth(), lasting(bound));
        let least = applied.filter_map(|applied| Some((applied.bound()?, applied)));
        let least = least.min_by(|(a, _), (b, _)| rank(a).cmp(&rank(b)).then(a.compare(b)));
        least.map(|(_, applied)| applied).ok_or(Obstacle::Arguments(call.unit))
    }

    /// The rounds of each loop that repeats the call.
    fn rounds(&mut self, frame: &Frame, call: &Call) -> Result<Vec<Applied>, Obstacle> {
        let mut rounds = Vec::new();
        for around in &call.repeats {
            if let (Unit::Loop(id), Some(when)) = (around.unit, &around.when) {
                rounds.push(self.applied(frame, Quantity::Rounds(id), around, when)?);
            }
        }
        Ok(rounds)
    }
}

fn least(found: Option<&Found>) -> Option<Growth> {
    found?.iter().flatten().map(|estimate| estimate.bound().growth()).min()
}

/// With those of the `further` bounds that are of a lower class.
fn improved(found: Found, mut further: Vec<Estimate>) -> Found {
    further.retain(|estimate| least(Some(&found)).is_none_or(|least| estimate.bound().growth() < least));
    if further.is_empty() { found } else { Ok(found.into_iter().flatten().chain(further).collect()) }
}

/// A constant that the measure exceeds wherever a nested call is made on a run that ends, and why.
fn threshold(cases: &[Case], measure: &Term, queries: &mut Queries) -> Option<(i64, Threshold)> {
    let leaves = cases.iter().filter(|case| case.may_be_leaf()).map(|case| (case, &case.given));
    let at_calls = threshold_at_calls(cases, measure, queries).map(|least| (least, Threshold::AtCalls));
    at_calls.or_else(|| Some((least_value(leaves, measure, queries)?, Threshold::AtLeaves)))
}

fn divides_in_some_calls(cases: &[Case]) -> bool {
    let arguments = nested_calls(cases).flat_map(|(_, call)| call.arguments.values());
    let divides = |part: &&Term| matches!(part.kind(), Kind::Binary(Operator::Div | Operator::Quot, ..));
    nested_calls(cases).count() > 1 && Term::subterms(arguments).iter().any(divides)
}
