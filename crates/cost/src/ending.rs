//! Which runs end. The equations only describe the runs that do, so a bound must say which those are.

use std::collections::BTreeMap;

use super::bound::Side;
use super::cases::{Case, CaseReader, Unit};
use super::equations::System;
use super::measures::{measures, nested_calls, threshold_at_calls};
use super::queries::{Queries, State};
use chora_logic::Term;

/// The loops and recursions that are not shown to end. Of functions that call each other, one stands for all.
///
/// A cycle ends if a measure falls on each step, and is bounded below wherever a step is taken. Only what is known
/// before the step counts here: a postcondition of the call itself would take its return for granted.
pub fn unranked_cycles(reader: &CaseReader, queries: &mut Queries) -> Vec<Unit> {
    let model = &reader.subject.model;
    let mut cases = BTreeMap::<Unit, Vec<Case>>::new();
    for (unit, step) in reader.subject.clauses.iter().filter_map(|clause| reader.repetition(clause)) {
        if queries.may_hold(&step.given) {
            cases.entry(unit).or_default().push(step);
        }
    }
    let system = System { model, cases, takes_deepest: false };
    let mut unranked = Vec::new();
    for unit in system.cases.keys().copied() {
        let shares_component = |other: &Unit| match (unit, *other) {
            (Unit::Procedure(one), Unit::Procedure(other)) => model.is_recursive_call(one, other),
            _ => false,
        };
        if unranked.iter().any(shares_component) {
            continue;
        }
        let steps = system.equation(unit, Side::Upper, queries);
        let threshold = |measure: &Term, queries: &mut Queries| threshold_at_calls(&steps, measure, queries);
        if nested_calls(&steps).next().is_some() && measures(&steps, queries, threshold).is_empty() {
            unranked.push(unit);
        }
    }
    unranked
}

/// A formula over the entry's inputs that holds whenever a run ends normally, by one of the `returns` of the entry.
/// `None` unless it excludes some input that the `start` allows.
pub fn necessary_condition(start: &Case, returns: &[Case], queries: &mut Queries) -> Option<Term> {
    let with_state = |given: Term, state: &State| {
        Term::and(state.iter().map(|(variable, value)| Term::from(*variable).equals(value)).chain([given]))
    };
    let arguments = &start.calls[0].arguments;
    let ends = Term::or(returns.iter().map(|case| with_state(queries.for_hull(&case.given), &case.state)));
    let runs = Term::and([with_state(queries.for_hull(&start.given), arguments), ends]);
    let mut options = Queries::cover(&runs, &Vec::from_iter(start.state.keys().copied()));

    // Whatever can be left out without admitting a further input is left out.
    let allowed = with_state(start.given.clone(), arguments);
    let union = |options: &[Vec<Term>]| Term::or(options.iter().map(|atoms| Term::and(atoms.iter().cloned())));
    let whole = union(&options);
    if queries.entails(&allowed, &whole) {
        return None;
    }
    let mut lies_within =
        |atoms: &[Term], formula: &Term| queries.entails(&Term::and(atoms.iter().chain([&allowed]).cloned()), formula);
    for atoms in &mut options {
        for index in (0..atoms.len()).rev() {
            let atom = atoms.remove(index);
            if !lies_within(atoms, &whole) {
                atoms.insert(index, atom);
            }
        }
    }
    for index in (0..options.len()).rev() {
        let atoms = options.remove(index);
        if !lies_within(&atoms, &union(&options)) {
            options.insert(index, atoms);
        }
    }
    Some(union(&options))
}
