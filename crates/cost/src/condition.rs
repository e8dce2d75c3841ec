//! The inputs on which a run can end normally. The bounds say nothing of the others.

use super::queries::Queries;
use chora_checker::cost::{Case, State};
use chora_logic::Term;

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
