//! Upper bounds on an equation, from a measure that falls at every nested call.

use super::charge::Execution;
use super::derivation::Draft;
use super::sums::{self, FALL_LIMIT, Fall, by_degree};
use super::{
    Applied, Bound, Call, Case, Charge, Equation, Estimate, MEASURE, Side, at, clamped, nested_calls, value_at,
};
use chora_algebra::Rational;
use chora_logic::Term;

/// Why the measure is at least 1 wherever a nested call is made.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Threshold {
    /// The conditions of the calls say so.
    AtCalls,
    /// It is at least 0 at every leaf, and falls on the way there. That only holds of executions that end.
    AtLeaves,
}

/// How the measure shrinks in one nested call.
#[derive(Clone)]
pub struct Shrinking {
    /// `N' <= N - fall`.
    pub fall: i64,
    /// `N' <= ratio N`.
    pub ratio: Option<Rational>,
    /// The rounds of the loops that repeat the call.
    pub rounds: Vec<Applied>,
}

/// A measure `N`, and how it falls. An execution with `N >= 1` is an inner node of the tree of nested calls.
pub struct Descent {
    pub measure: Term,
    pub threshold: Threshold,
    /// For each case, and each of its nested calls.
    pub calls: Vec<Vec<Shrinking>>,
    /// By how much the children's measures together stay below their parent's: 0 or 1.
    pub slack: Option<i64>,
    /// A term `x >= 1` that each call multiplies by at least this factor, while `N + x - 1` never rises.
    pub ascent: Option<(Term, i64)>,
    /// For each case with nested calls, its charge as an inner node.
    pub inner: Vec<Charge>,
    /// For each of [`Equation::leaves`], its charge.
    pub leaves: Vec<Charge>,
}

/// The sum of the positive measures of the case's nested calls.
pub fn children_together(case: &Case, measure: &Term) -> Term {
    Term::sum(case.nested.iter().map(|call| clamped(&at(&call.arguments, measure))))
}

impl Equation {
    /// ```text
    /// each case costs at most its charge    there is no nested call, or no charge is positive
    /// ────────────────────────────────────────────────────────────────────────────────────────
    ///                      the cost is at most the greatest charge, or 0
    /// ```
    pub fn by_greatest_charge(&self, charges: &[Charge]) -> Option<Estimate> {
        let mut draft = self.draft(Side::Upper)?;
        let mut most = self.dearest(&mut draft, self.cases().iter(), charges, None)?;
        if self.is_recursive() {
            most = most.as_constant().filter(|most| !most.is_positive()).map(|_| Bound::ZERO)?;
        }
        Some(self.estimate(draft, "greatest charge", most))
    }

    /// The cases of the executions that are no inner nodes. One with uncertain nested calls counts as an inner node
    /// wherever its measure allows one.
    pub fn leaves(&self, measure: &Term) -> Vec<Case> {
        let as_leaf = |case: &Case| {
            let is_outer = (!case.nested.is_empty()).then(|| at(&case.state, measure).at_most_zero());
            Case { given: Term::and(is_outer.into_iter().chain([case.given.clone()])), ..case.clone() }
        };
        self.cases().iter().filter(|case| case.may_be_leaf()).map(as_leaf).collect()
    }

    /// With at most `w` children a node, a tree of `I` inner nodes has at most `1 + (w - 1) I` others. So it costs
    /// at most `leaf + Σ (work + (w - 1) leaf)`, summed over the inner nodes.
    pub fn by_descent(&self, descent: &Descent) -> Option<Estimate> {
        let (mut draft, cases, measure) = (self.draft(Side::Upper)?, self.cases(), &descent.measure);
        let weights = self.require_descent(&mut draft, descent)?;
        let recursive = cases.iter().filter(|case| !case.nested.is_empty());
        let work = self.dearest(&mut draft, recursive, &descent.inner, Some(measure))?.raised();
        let leaf = self.dearest(&mut draft, self.leaves(measure).iter(), &descent.leaves, None)?.raised();
        let size = Bound::size(measure);
        let at_root = |bound: &Bound| {
            bound.map(Side::Upper, |term| if *term == MEASURE.into() { size.clone() } else { Bound::size(term) })
        };
        let constant: Option<Vec<Vec<Rational>>> =
            weights.iter().map(|case| case.iter().map(Bound::as_constant).collect()).collect();
        let Some(constant) = constant else {
            // Inner nodes lie on at most N levels, so there are fewer than w^N, and at most w^N others.
            let widths = weights.into_iter().map(|case| case.into_iter().sum::<Bound>());
            let width = widths.fold(Bound::ZERO, |all, width| all.covering(&width, Side::Upper));
            let bound = size.tree(&at_root(&width), Side::Upper).times(&(at_root(&work) + leaf));
            return Some(self.estimate(draft, "tree of bounded width", bound));
        };
        let tree = Tree::of(&mut draft, cases, descent, &constant)?;
        let charged = work + leaf.scaled(&(tree.width() - Rational::ONE));
        let summed = |(k, rest): (u32, Bound)| Some(tree.sum(&size, k)?.times(&at_root(&rest)));
        let inner: Option<Bound> = by_degree(&charged, &MEASURE.into()).into_iter().map(summed).sum();
        Some(self.estimate(draft, "sum over a falling measure", leaf + inner?))
    }

    /// States that the measure falls as described. Returns how often each nested call is made at most.
    fn require_descent(&self, draft: &mut Draft, descent: &Descent) -> Option<Vec<Vec<Bound>>> {
        let (cases, measure, mut weights) = (self.cases(), &descent.measure, Vec::new());
        (descent.calls.len() == cases.len()).then_some(())?;
        for (case, calls) in cases.iter().zip(&descent.calls) {
            (calls.len() == case.nested.len()).then_some(())?;
            let before = value_at(&case.state, measure)?;
            if descent.threshold == Threshold::AtLeaves && case.may_be_leaf() {
                draft.require("the measure is not negative at a leaf", &case.given, Term::int(0).at_most(&before));
            }
            let execution = Execution { side: Side::Upper, cases, state: &case.state, measure: Some(measure) };
            let mut times = Vec::new();
            for (call, Shrinking { fall, ratio, rounds }) in case.nested.iter().zip(calls) {
                let (context, after) = (case.context(call), value_at(&call.arguments, measure)?);
                (*fall >= 1 && ratio.as_ref().is_none_or(|r| r.is_positive() && *r < Rational::ONE)).then_some(())?;
                if descent.threshold == Threshold::AtCalls {
                    draft.require("the measure is positive at a nested call", context, Term::int(1).at_most(&before));
                }
                draft.require("the measure falls", context, after.less_than(&before));
                let inner = inner_context(case, call, measure);
                if *fall > 1 {
                    draft.require("the measure falls by a constant", &inner, after.plus(*fall).at_most(&before));
                }
                if let Some(ratio) = ratio {
                    let shrinks = after.scaled(ratio.denominator()).at_most(&before.scaled(ratio.numerator()));
                    draft.require("the measure shrinks by a ratio", &inner, shrinks);
                }
                times.push(execution.repetitions(draft, call, rounds)?);
            }
            weights.push(times);
        }
        Some(weights)
    }

    /// The most that any of the `chosen` cases costs, without its nested calls.
    fn dearest<'c>(
        &self,
        draft: &mut Draft,
        chosen: impl Iterator<Item = &'c Case>,
        charges: &[Charge],
        measure: Option<&Term>,
    ) -> Option<Bound> {
        let mut dearest: Option<Bound> = None;
        for (index, case) in chosen.enumerate() {
            let execution = Execution { side: Side::Upper, cases: self.cases(), state: &case.state, measure };
            let cost = execution.charge(draft, case, charges.get(index)?)?;
            dearest = Some(dearest.map_or(cost.clone(), |so_far| so_far.covering(&cost, Side::Upper)));
        }
        Some(dearest.unwrap_or_default())
    }
}

fn inner_context(case: &Case, call: &Call, measure: &Term) -> Term {
    Term::and([case.context(call).clone(), Term::int(1).at_most(&at(&case.state, measure))])
}

/// What is known of the children of every inner node.
struct Tree {
    /// For each case that has nested calls.
    falls: Vec<Vec<Fall>>,
    least_fall: i64,
    ratios: Option<Vec<Vec<Rational>>>,
    slack: Option<i64>,
    /// If something is multiplied in each call: the most that it reaches, and by what.
    ascent: Option<(Bound, Rational)>,
}

impl Tree {
    fn of(draft: &mut Draft, cases: &[Case], descent: &Descent, weights: &[Vec<Rational>]) -> Option<Self> {
        let recursive = || descent.calls.iter().zip(weights).filter(|(calls, _)| !calls.is_empty());
        let fall = |(call, weight): (&Shrinking, &Rational)| Fall {
            weight: weight.clone(),
            fall: call.fall.min(FALL_LIMIT) as u32,
        };
        if let Some(slack) = descent.slack {
            ((0..=1).contains(&slack) && nested_calls(cases).all(|(_, call)| call.when.is_none())).then_some(())?;
            for case in cases.iter().filter(|case| !case.nested.is_empty()) {
                let fits =
                    children_together(case, &descent.measure).plus(slack).at_most(&at(&case.state, &descent.measure));
                draft.require(
                    "the children share the measure",
                    &inner_context(case, &case.nested[0], &descent.measure),
                    fits,
                );
            }
        }
        let ascent =
            descent.ascent.as_ref().map(|(x, factor)| require_ascent(draft, cases, &descent.measure, x, *factor));
        Some(Self {
            falls: recursive().map(|(calls, weights)| calls.iter().zip(weights).map(fall).collect()).collect(),
            least_fall: descent.calls.iter().flatten().map(|call| call.fall).min()?,
            ratios: recursive().map(|(calls, _)| calls.iter().map(|call| call.ratio.clone()).collect()).collect(),
            slack: descent.slack,
            ascent: ascent.flatten(),
        })
    }

    /// The most nested calls that one call makes, but at least 1.
    fn width(&self) -> Rational {
        self.falls.iter().map(|calls| sums::width(calls)).fold(Rational::ONE, Rational::max)
    }

    /// The least of the bounds on the sum of `N^k` over the inner nodes.
    fn sum(&self, measure: &Bound, k: u32) -> Option<Bound> {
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

/// For a measure `limit - x + 1`: if `x >= 1` is at least multiplied by `b` in each call and the limit never rises,
/// then `b^l <= x <= limit` at level `l`.
///
/// The root may have `x < 1` if it makes no call after all. It still counts as an inner node, so then 1 is added.
fn require_ascent(
    draft: &mut Draft,
    cases: &[Case],
    measure: &Term,
    x: &Term,
    factor: i64,
) -> Option<(Bound, Rational)> {
    let limit = (measure + x).plus(-1);
    (factor >= 2).then_some(())?;
    for (case, call) in nested_calls(cases) {
        let (before, after) = (value_at(&case.state, x)?, value_at(&call.arguments, x)?);
        let stays = at(&call.arguments, &limit).at_most(&at(&case.state, &limit));
        let grows = Term::and([Term::int(1).at_most(&before), before.scaled(factor).at_most(&after), stays]);
        draft.require("an index is multiplied up to a limit", case.context(call), grows);
    }
    let may_skip_calls = nested_calls(cases).any(|(_, call)| call.when.is_some());
    Some((Bound::size(&limit).plus(i64::from(may_skip_calls)), factor.into()))
}
