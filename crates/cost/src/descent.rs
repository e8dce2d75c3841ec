//! How a measure falls from a call to those nested in it, and what that implies from above.

use std::collections::BTreeSet;

use super::bound::{Bound, Side};
use super::cases::{Call, Case, at};
use super::measures::{is_constant, nested_calls, never_rises};
use super::queries::Queries;
use super::sums::{self, FALL_LIMIT, Fall};
use chora_algebra::Rational;
use chora_logic::{Kind, Operator, Term};

/// Ratios are tried with denominators up to this, and with the program's own divisors.
const DENOMINATOR_LIMIT: i64 = 10;

/// The nested calls of each case that has some. A call is only made where the measure is at least 1.
pub struct Descent {
    falls: Vec<Vec<Fall>>,
    /// The least of all falls.
    least_fall: i64,
    /// If the measure of each call is at most a fraction of its caller's: the fractions.
    ratios: Option<Vec<Vec<Rational>>>,
    /// By how much the children's measures together stay below their parent's, if they never exceed it.
    slack: Option<i64>,
    /// If something is multiplied in each call: the most that it reaches, and by what.
    ascent: Option<(Bound, Rational)>,
}

impl Descent {
    /// `weights` says, for each case, how often each of its nested calls is made at most.
    pub fn of(cases: &[Case], measure: &Term, weights: &[Vec<Rational>], queries: &mut Queries) -> Self {
        let (mut falls, mut ratios, mut least_fall) = (Vec::new(), Vec::new(), i64::MAX);
        for (case, weights) in cases.iter().zip(weights).filter(|(case, _)| !case.nested.is_empty()) {
            let mut known: Vec<(Step, i64, Option<Rational>)> = Vec::new();
            for call in &case.nested {
                let step = Step::of(case, call, measure);
                let earlier = known.iter().find(|(other, ..)| *other == step).cloned();
                known.push(earlier.unwrap_or_else(|| step.analysed(queries)));
            }
            least_fall = known.iter().map(|(_, fall, _)| *fall).fold(least_fall, i64::min);
            let fall =
                |(weight, fall): (&Rational, i64)| Fall { weight: weight.clone(), fall: fall.min(FALL_LIMIT) as u32 };
            falls.push(weights.iter().zip(known.iter().map(|(_, fall, _)| *fall)).map(fall).collect());
            ratios.push(known.into_iter().map(|(.., ratio)| ratio).collect::<Option<Vec<_>>>());
        }
        let mut descent = Self { falls, least_fall, ratios: ratios.into_iter().collect(), slack: None, ascent: None };
        if descent.width() > Rational::ONE {
            descent.slack = [1, 0].into_iter().find(|slack| is_shared(cases, measure, *slack, queries));
        }
        descent.ascent = ascent(cases, measure, queries);
        descent
    }

    /// The most nested calls that one call makes, but at least 1.
    pub fn width(&self) -> Rational {
        self.falls.iter().map(|calls| sums::width(calls)).fold(Rational::ONE, Rational::max)
    }

    /// The least of the bounds on the sum of `N^k` over the inner nodes.
    pub fn sum(&self, measure: &Bound, k: u32) -> Option<Bound> {
        let mut bounds = Vec::new();
        if self.width().is_one() {
            bounds.push(sums::chain(measure, k, self.least_fall, Side::Upper));
        } else {
            bounds.extend(sums::base(&self.falls, Side::Upper).map(|base| sums::branching(measure, k, &base)));
        }
        // `Σ j^k` up to N is convex, so children that share N - 1 cost no more than a single child of that measure.
        // Children that share N, each with less, share 2N - 2 of the measure 2N - 1.
        match self.slack {
            Some(0) => bounds.push(sums::chain(&measure.scaled(&2.into()), k, 1, Side::Upper)),
            Some(_) => bounds.push(sums::chain(measure, k, 1, Side::Upper)),
            None => {}
        }
        // N >= 1 ⊢ N^k <= N^(k + 1), which helps where the parts are unequal.
        bounds.extend([k, k + 1].into_iter().filter_map(|k| self.by_levels(measure, k)));
        if let Some((limit, factor)) = &self.ascent {
            bounds.push(sums::levels(limit, 0, factor, &self.width()).times(&measure.pow(k)));
        }
        bounds.into_iter().min_by(Bound::compare)
    }

    /// From one level to the next the sum of `N^k` grows by at most `Σ ratio^k`, and if the children share their
    /// parent's measure, also by at most `ratio^(k - 1)` for the greatest ratio.
    fn by_levels(&self, measure: &Bound, k: u32) -> Option<Bound> {
        let ratios = self.ratios.as_ref()?;
        let greatest = ratios.iter().flatten().max()?;
        let of_case = |(calls, ratios): (&Vec<Fall>, &Vec<Rational>)| {
            calls.iter().zip(ratios).map(|(call, ratio)| &call.weight * &ratio.pow(k)).sum::<Rational>()
        };
        let growth = self.falls.iter().zip(ratios).map(of_case).max()?;
        let shared = self.slack.and(k.checked_sub(1)).map(|lower| greatest.pow(lower));
        Some(sums::levels(measure, k, &greatest.recip(), &shared.into_iter().fold(growth, Rational::min)))
    }
}

/// The measure before and in one nested call.
#[derive(Clone, PartialEq)]
struct Step {
    given: Term,
    before: Term,
    after: Term,
}

impl Step {
    fn of(case: &Case, call: &Call, measure: &Term) -> Self {
        let (before, after) = (at(&case.state, measure), at(&call.arguments, measure));
        Self { given: Term::and([case.context(call).clone(), Term::int(1).at_most(&before)]), before, after }
    }

    /// With the least that the measure falls, and the least ratio that it is shown to shrink by.
    fn analysed(self, queries: &mut Queries) -> (Self, i64, Option<Rational>) {
        let change = &self.after - &self.before;
        let fall = queries.maximum(&self.given, &change).map_or(1, |most| (-most).max(1));
        // A constant fall has a ratio only because the measure is small, and that would give a poor bound.
        if change.as_int().is_some() || queries.entails(&self.given, &change.equals(&Term::int(-fall))) {
            return (self, fall, None);
        }
        let ratios = self.candidate_ratios();
        let mut holds = |ratio: &Rational| {
            let shrinks = self.after.scaled(ratio.denominator()).at_most(&self.before.scaled(ratio.numerator()));
            queries.entails(&self.given, &shrinks)
        };
        let least = ratios.last().filter(|ratio| holds(ratio)).map(|_| ratios.partition_point(|ratio| !holds(ratio)));
        let ratio = least.and_then(|index| ratios.get(index)).filter(|ratio| holds(ratio)).cloned();
        (self, fall, ratio)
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

/// The sum of the positive measures of the case's nested calls.
pub fn children_together(case: &Case, measure: &Term) -> Term {
    Term::sum(case.nested.iter().map(|call| at(&call.arguments, measure).maximum(&Term::int(0))))
}

fn is_shared(cases: &[Case], measure: &Term, slack: i64, queries: &mut Queries) -> bool {
    nested_calls(cases).all(|(_, call)| call.when.is_none())
        && cases.iter().filter(|case| !case.nested.is_empty()).all(|case| {
            let fits = children_together(case, measure).plus(slack).at_most(&at(&case.state, measure));
            queries.entails(&Step::of(case, &case.nested[0], measure).given, &fits)
        })
}

/// For a measure `limit - x + 1`: if `x >= 1` is at least multiplied by `b` in each call and the limit never rises,
/// then `b^l <= x <= limit` at level `l`. Both may be shifted by 1, as for the children `2 i + 1` of a heap.
///
/// The root may have `x < 1` if it makes no call after all. It still counts as an inner node, so then 1 is added.
fn ascent(cases: &[Case], measure: &Term, queries: &mut Queries) -> Option<(Bound, Rational)> {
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
        let limit = (measure + &x).plus(-1);
        let may_skip_calls = nested_calls(cases).any(|(_, call)| call.when.is_some());
        let most = Bound::size(&limit).plus(i64::from(may_skip_calls));
        never_rises(cases, &limit, queries).then(|| (most, factor.into()))
    })
}
