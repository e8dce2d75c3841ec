//! The search for lower bounds on what each unit costs if it ends, callees first.

use std::collections::BTreeMap;

use super::frame::Frame;
use super::measures::measures;
use super::queries::Queries;
use chora_checker::cost::sums::FALL_LIMIT;
use chora_checker::cost::{
    Applied, CallCharge, Case, Charge, Division, Equation, Estimate, Forcing, Growth, Quantity, Side, System, at,
    children_together,
};
use chora_logic::Term;

/// The divisors that are tried for a measure that shrinks by a ratio.
const DIVISORS: [i64; 5] = [2, 3, 4, 8, 10];

pub struct Lower<'a> {
    system: &'a System<'a>,
    queries: &'a mut Queries,
    known: BTreeMap<Quantity, Option<Estimate>>,
}

impl<'a> Lower<'a> {
    pub fn new(system: &'a System<'a>, queries: &'a mut Queries) -> Self {
        Self { system, queries, known: BTreeMap::new() }
    }

    /// `None` if the counter may fall without a known limit.
    pub fn bound(&mut self, quantity: Quantity) -> Option<Estimate> {
        if let Some(known) = self.known.get(&quantity) {
            return known.clone();
        }
        let equation = self.system.equation(quantity, Side::Lower, self.queries);
        let found = self.solve(&equation);
        self.known.insert(quantity, found.clone());
        found
    }

    /// The class of each bound that it has found.
    pub fn classes(&self) -> BTreeMap<Quantity, Growth> {
        self.known.iter().filter_map(|(quantity, found)| Some((*quantity, found.as_ref()?.bound().growth()))).collect()
    }

    fn solve(&mut self, equation: &Equation) -> Option<Estimate> {
        let cases = equation.cases();
        let charges: Vec<_> = cases.iter().map(|case| self.charge(cases, case, None)).collect::<Option<_>>()?;
        let found: Vec<_> = if equation.is_recursive() {
            let leaf = equation.by_forcing(&charges, None)?;
            let is_free = cases.iter().all(|case| case.own == Term::int(0) && case.calls.is_empty());
            let threshold = |measure: &Term, queries: &mut Queries| {
                let leaves = cases.iter().filter(|case| case.may_be_leaf());
                let highest = leaves.map(|case| queries.maximum(&case.given, &at(&case.state, measure)));
                highest.collect::<Option<Vec<_>>>()?.into_iter().max()
            };
            let measures = if is_free { vec![] } else { measures(cases, self.queries, threshold) };
            let forcings = measures.into_iter().filter_map(|measure| self.forcing(cases, measure));
            forcings.filter_map(|forcing| equation.by_forcing(&charges, Some(&forcing))).chain([leaf]).collect()
        } else {
            self.by_best_case(equation, &charges).into_iter().chain([equation.by_least_charge(&charges)?]).collect()
        };
        found.into_iter().max_by(|a, b| a.bound().compare(b.bound()))
    }

    fn by_best_case(&mut self, equation: &Equation, charges: &[Charge]) -> Option<Estimate> {
        let costs = equation.cases().iter().zip(charges).map(|(case, charge)| charge.total(case, Side::Lower));
        let costs: Vec<_> = costs.collect::<Option<_>>()?;
        let (number, best) = costs.iter().enumerate().max_by(|a, b| a.1.compare(b.1))?;
        let mut shifts = BTreeMap::new();
        for size in best.sizes() {
            let cheaper = equation.cases().iter().zip(&costs).filter(|(_, cost)| !best.is_within(cost));
            let reached = cheaper.map(|(case, _)| self.queries.maximum(&case.given, &at(&case.state, &size)));
            shifts.insert(size.clone(), reached.collect::<Option<Vec<_>>>()?.into_iter().fold(0, i64::max));
        }
        equation.by_best_charge(charges, number, &shifts).filter(|_| !shifts.is_empty())
    }

    fn forcing(&mut self, cases: &[Case], measure: Term) -> Option<Forcing> {
        let (mut works, mut forced) = (Vec::new(), Vec::new());
        for case in cases {
            let given = Term::and([case.given.clone(), Term::int(1).at_most(&at(&case.state, &measure))]);
            let is_forced = !case.may_be_leaf() && self.queries.may_hold(&given);
            forced.extend(is_forced.then(|| Case { given, ..case.clone() }));
            works.push(if is_forced { Some(self.charge(cases, forced.last()?, Some(&measure))?) } else { None });
        }
        let mut most_below = |case: &Case, after: &Term| {
            self.queries.maximum(&case.given, &(&at(&case.state, &measure) - after)).map(|most| most.max(1))
        };
        let mut falls: Vec<Vec<_>> = Vec::new();
        for case in &forced {
            let bounded = case.nested.iter().map(|call| most_below(case, &at(&call.arguments, &measure)));
            falls.push(bounded.map(|fall| fall.filter(|fall| *fall <= FALL_LIMIT)).collect());
        }
        let losses = forced.iter().map(|case| most_below(case, &children_together(case, &measure)));
        let branches = forced.iter().any(|case| case.nested.len() > 1);
        let loss = branches.then(|| losses.collect::<Option<Vec<_>>>()?.into_iter().max()).flatten();
        let may_divide = falls.iter().any(|calls| calls.iter().all(Option::is_none));
        let division = may_divide.then(|| division(&forced, &measure, self.queries)).flatten();
        Some(Forcing { measure, works, falls, loss, division })
    }

    /// Without the nested calls.
    fn charge(&mut self, cases: &[Case], case: &Case, measure: Option<&Term>) -> Option<Charge> {
        let frame = Frame { side: Side::Lower, cases, state: &case.state, measure };
        let mut charge = Charge { own: frame.value(&case.own, &case.given, self.queries)?, calls: vec![] };
        for call in &case.calls {
            let estimate = self.bound(Quantity::Cost(call.unit))?;
            let once = match call.when {
                None => frame.apply(estimate, &call.arguments, &case.given, self.queries)?,
                Some(_) => Applied { estimate, sizes: BTreeMap::new() },
            };
            charge.calls.push(CallCharge { once, rounds: vec![] });
        }
        Some(charge)
    }
}

fn division(cases: &[Case], measure: &Term, queries: &mut Queries) -> Option<Division> {
    let offset = i64::try_from(-measure.linear_parts().0).ok()?;
    let shifts = [offset + 1, offset + 2].into_iter().filter(|shift| *shift >= 1);
    let mut choices = DIVISORS.into_iter().flat_map(|divisor| shifts.clone().map(move |shift| (divisor, shift)));
    choices.find_map(|(divisor, shift)| {
        let shifted = measure.plus(shift);
        let chosen = cases.iter().map(|case| {
            let sizes = case.nested.iter().map(|call| at(&call.arguments, &shifted).scaled(divisor));
            let goals: Vec<_> = sizes.map(|size| at(&case.state, &shifted).at_most(&size)).collect();
            Some(queries.implied(&case.given, &goals)).filter(|chosen| chosen.contains(&true))
        });
        Some(Division { chosen: chosen.collect::<Option<_>>()?, divisor, shift })
    })
}
