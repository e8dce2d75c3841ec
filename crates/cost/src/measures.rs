//! Measures: terms over a unit's variables that fall at every nested call.

use std::collections::BTreeSet;

use num_bigint::BigInt;

use super::queries::{Queries, over_variables, unwrapped};
use chora_checker::cost::{Case, at, nested_calls};
use chora_logic::{Kind, Term};

const CANDIDATE_LIMIT: usize = 60;
/// The most terms that never rise whose sums are tried in pairs.
const PAIRING_LIMIT: usize = 10;
const MEASURE_LIMIT: usize = 4;

/// Whether `term` is never greater in a nested call than in its caller.
pub fn never_rises(cases: &[Case], term: &Term, queries: &mut Queries) -> bool {
    !falling(cases, vec![term.clone()], 0, queries).is_empty()
}

/// Whether `term` has the same value in every nested call.
pub fn is_constant(cases: &[Case], term: &Term) -> bool {
    nested_calls(cases).all(|(case, call)| at(&case.state, term) == at(&call.arguments, term))
}

/// The first few measures for which `threshold` finds a constant, each less that constant. Those that the unit's
/// own conditions suggest are preferred to those from all that is known.
pub fn measures(
    cases: &[Case],
    queries: &mut Queries,
    threshold: impl Fn(&Term, &mut Queries) -> Option<i64>,
) -> Vec<Term> {
    let recursive = || cases.iter().filter(|case| !case.nested.is_empty());
    let in_calls = nested_calls(cases).filter_map(|(case, call)| Some(compared_terms(case, call.when.as_ref()?)));
    let tested: Vec<_> = recursive().flat_map(|case| compared_terms(case, &case.conditions)).collect();
    let variables = recursive().take(1).flat_map(|case| case.state.keys()).map(|variable| Term::from(*variable));
    let variables = variables.flat_map(|variable| [variable.clone(), variable.abs()]);
    let known = in_calls.chain(recursive().map(|case| compared_terms(case, &case.given))).flatten();
    let all = tested.iter().cloned().chain(variables).chain(known).collect();
    let mut attempts = [tested, all].into_iter().map(|terms| {
        let found = measures_among(cases, terms, queries);
        let shifted = found.iter().filter_map(|measure| Some(measure.plus(-threshold(measure, queries)?)));
        shifted.take(MEASURE_LIMIT).collect::<Vec<_>>()
    });
    attempts.find(|found| !found.is_empty()).unwrap_or_default()
}

/// A constant that the measure exceeds wherever a nested call is made.
pub fn threshold_at_calls(cases: &[Case], measure: &Term, queries: &mut Queries) -> Option<i64> {
    let calls = nested_calls(cases).map(|(case, call)| (case, case.context(call)));
    Some(least_value(calls, measure, queries)? - 1)
}

/// A constant that the measure is not below in any of the cases, each where its formula holds.
pub fn least_value<'a>(
    places: impl Iterator<Item = (&'a Case, &'a Term)>,
    measure: &Term,
    queries: &mut Queries,
) -> Option<i64> {
    let lowest = places.map(|(case, given)| Some(-queries.maximum(given, &-&at(&case.state, measure))?));
    lowest.collect::<Option<Vec<_>>>()?.into_iter().min()
}

/// Tries each term with either sign, and the sums of two that never rise.
fn measures_among(cases: &[Case], terms: Vec<Term>, queries: &mut Queries) -> Vec<Term> {
    let mut seen = BTreeSet::new();
    let candidates = terms.into_iter().flat_map(|term| [-&term, term]);
    let candidates = candidates.filter(|term| seen.insert(term.clone()) && !is_constant(cases, term));
    let mut steady = falling(cases, candidates.take(CANDIDATE_LIMIT).collect(), 0, queries);
    let mut found = falling(cases, steady.clone(), 1, queries);
    steady.retain(|term| !found.contains(term));
    steady.truncate(PAIRING_LIMIT);
    let sums = steady.iter().enumerate().flat_map(|(index, a)| steady[..index].iter().map(move |b| a + b));
    found.extend(falling(cases, sums.filter(|sum| seen.insert(sum.clone())).collect(), 1, queries));
    found
}

/// Those of `terms` that fall by at least `amount` at every step.
fn falling(cases: &[Case], mut terms: Vec<Term>, amount: i32, queries: &mut Queries) -> Vec<Term> {
    for (case, call) in nested_calls(cases) {
        let falls = |term: &Term| at(&call.arguments, term).plus(amount).at_most(&at(&case.state, term));
        let goals: Vec<_> = terms.iter().map(falls).collect();
        let mut holds = queries.implied(case.context(call), &goals).into_iter();
        terms.retain(|_| holds.next() == Some(true));
    }
    terms
}

/// The differences that `formula` compares with a constant, as if nothing wrapped around.
fn compared_terms(case: &Case, formula: &Term) -> Vec<Term> {
    let differences = formula.atoms().into_iter().filter_map(|atom| match atom.kind() {
        Kind::AtMostZero(term) | Kind::Zero(term) | Kind::NonZero(term) => Some(term.clone()),
        _ => None,
    });
    let lifted =
        differences.filter_map(|difference| lift(case, &difference).or_else(|| lift(case, &unwrapped(&difference))));
    lifted.map(|term| Term::linear(BigInt::ZERO, unwrapped(&term).linear_parts().1)).collect()
}

/// As [`over_variables`], but also finds a variable that the loop does not change and whose value is a sum.
fn lift(case: &Case, term: &Term) -> Option<Term> {
    over_variables(&case.state, term).or_else(|| {
        let sums = case.state.iter().filter(|(_, value)| matches!(value.kind(), Kind::Sum(..)));
        let differences = sums.map(|(variable, value)| &Term::from(*variable) - value);
        differences.flat_map(|zero| [term + &zero, term - &zero]).find_map(|term| over_variables(&case.state, &term))
    })
}
