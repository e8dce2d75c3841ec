//! How a measure falls from a call to those nested in it: guesses for the checker's rule from above.

use std::collections::BTreeSet;

use super::measures::{is_constant, never_rises};
use super::queries::Queries;
use chora_algebra::Rational;
use chora_checker::cost::{Call, Case, at, children_together, nested_calls};
use chora_logic::{Kind, Operator, Term};

/// Ratios are tried with denominators up to this, and with the program's own divisors.
const DENOMINATOR_LIMIT: i64 = 10;

/// The measure before and in one nested call.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Change {
    given: Term,
    before: Term,
    after: Term,
}

impl Change {
    pub fn of(case: &Case, call: &Call, measure: &Term) -> Self {
        let (before, after) = (at(&case.state, measure), at(&call.arguments, measure));
        Self { given: Term::and([case.context(call).clone(), Term::int(1).at_most(&before)]), before, after }
    }

    /// The least that the measure falls, and the least ratio that it is shown to shrink by.
    pub fn fall_and_ratio(&self, queries: &mut Queries) -> (i64, Option<Rational>) {
        let change = &self.after - &self.before;
        let fall = queries.maximum(&self.given, &change).map_or(1, |most| (-most).max(1));
        // A constant fall has a ratio only because the measure is small, and that would give a poor bound.
        if change.as_int().is_some() || queries.entails(&self.given, &change.equals(&Term::int(-fall))) {
            return (fall, None);
        }
        let ratios = self.candidate_ratios();
        let mut holds = |ratio: &Rational| {
            let shrinks = self.after.scaled(ratio.denominator()).at_most(&self.before.scaled(ratio.numerator()));
            queries.entails(&self.given, &shrinks)
        };
        let least = ratios.last().filter(|ratio| holds(ratio)).map(|_| ratios.partition_point(|ratio| !holds(ratio)));
        (fall, least.and_then(|index| ratios.get(index)).filter(|ratio| holds(ratio)).cloned())
    }

    fn candidate_ratios(&self) -> Vec<Rational> {
        let small = (2..=DENOMINATOR_LIMIT).flat_map(|whole| (1..whole).map(move |part| Rational::new(part, whole)));
        let divisors = Term::subterms([&self.after]).into_iter().filter_map(|part| match part.kind() {
            Kind::Binary(Operator::Div | Operator::Quot, _, divisor) => divisor.as_int().filter(|d| **d > 1.into()),
            _ => None,
        });
        let own = divisors.flat_map(|divisor| [Rational::new(1, divisor), Rational::new(divisor - 1, divisor)]);
        small.chain(own).collect::<BTreeSet<_>>().into_iter().collect()
    }
}

/// By how much the children's measures together stay below their parent's, if there are several and they never
/// exceed it.
pub fn slack(cases: &[Case], measure: &Term, queries: &mut Queries) -> Option<i64> {
    let branches = cases.iter().any(|case| case.nested.len() > 1);
    (branches && nested_calls(cases).all(|(_, call)| call.when.is_none())).then_some(())?;
    [1, 0].into_iter().find(|slack| {
        cases.iter().filter(|case| !case.nested.is_empty()).all(|case| {
            let fits = children_together(case, measure).plus(*slack).at_most(&at(&case.state, measure));
            queries.entails(&Change::of(case, &case.nested[0], measure).given, &fits)
        })
    })
}

/// For a measure `limit - x + 1` whose limit never rises: the term `x >= 1`, and a factor by which each call at least
/// multiplies it. It may be shifted by 1, as for the children `2 i + 1` of a heap.
pub fn ascent(cases: &[Case], measure: &Term, queries: &mut Queries) -> Option<(Term, i64)> {
    let is_changed = |(part, _): &(Term, _)| !is_constant(cases, part);
    let rising = (-measure).linear_parts().1.into_iter().filter(is_changed);
    let rising = Term::linear(0.into(), rising);
    if nested_calls(cases)
        .any(|(case, call)| (at(&call.arguments, &rising) - at(&case.state, &rising)).as_int().is_some())
    {
        return None;
    }
    [rising.clone(), rising.plus(1)].into_iter().find_map(|x| {
        let mut is_multiplied = |factor: &i64| {
            nested_calls(cases).all(|(case, call)| {
                let (before, after) = (at(&case.state, &x), at(&call.arguments, &x));
                let grows = Term::and([Term::int(1).at_most(&before), before.scaled(*factor).at_most(&after)]);
                queries.entails(case.context(call), &grows)
            })
        };
        let factor = (2..=DENOMINATOR_LIMIT).take_while(&mut is_multiplied).last()?;
        never_rises(cases, &(measure + &x), queries).then_some((x, factor))
    })
}
