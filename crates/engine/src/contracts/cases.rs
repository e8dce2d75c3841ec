//! Candidates of the form `case → fact`: the samples are split by a condition, and each part is fitted alone.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::equations::Feature;
use super::table::{Column, Table};
use super::{Breadth, equations, shapes};
use chora_logic::{Kind, Term};

const CASE_LIMIT: usize = 24;
/// A variable with at most this many sampled values gives a case for each.
const FEW_VALUES: usize = 5;
const PAIRED_CONDITION_LIMIT: usize = 80;

pub fn fit(table: &Table, atoms: &[Term], breadth: Breadth) -> Vec<Term> {
    let table = &table.without_copies();
    let mut cases = cases(table, atoms, breadth);
    cases.truncate(if breadth == Breadth::Narrow { CASE_LIMIT / 2 } else { CASE_LIMIT });
    let mut guesses = Vec::new();
    for case in &cases {
        let part = table.restricted_to(case);
        let degree = if breadth == Breadth::Widest && part.columns.len() <= 4
            || breadth == Breadth::Wide && part.columns.len() <= 3
        {
            2
        } else {
            1
        };
        let mut zeros = equations::relations(&equations::features(&part), degree);
        if breadth > Breadth::Narrow {
            zeros.extend(equations::exponential_relations(&part));
        }
        // With hardly more samples than terms, an equation is an accident.
        zeros.retain(|zero| zero.linear_parts().1.len() < part.rows.len().max(2));
        let mut facts: Vec<_> = zeros.iter().map(Term::equals_zero).collect();
        if breadth > Breadth::Narrow {
            facts.extend(inequalities_and_divisibilities(&part, breadth));
        }
        facts.retain(|fact| fact != case && !table.admits(fact));
        guesses.extend(facts.iter().map(|fact| case.implies(fact)));
    }
    if breadth == Breadth::Widest {
        guesses.extend(disjunctions(table, &cases).into_iter().take(PAIRED_CONDITION_LIMIT));
    }
    guesses
}

fn inequalities_and_divisibilities(part: &Table, breadth: Breadth) -> Vec<Term> {
    let mut features = shapes::singles(part);
    if breadth == Breadth::Widest || part.columns.len() <= 3 {
        features.extend(shapes::pairs(part));
    }
    let varies = |feature: &&Feature| feature.values.iter().any(|value| *value != feature.values[0]);
    let features =
        features.iter().filter(|feature| feature.is_determined && (breadth == Breadth::Widest || varies(feature)));
    let mut facts: Vec<_> = features.flat_map(shapes::small_bounds).collect();
    if part.columns.len() <= 3 {
        facts.extend(shapes::divisibilities(part).into_iter().filter(|fact| part.admits(fact)));
    }
    facts
}

/// Conditions that split the samples, each in a different way.
fn cases(table: &Table, atoms: &[Term], breadth: Breadth) -> Vec<Term> {
    let mut conditions = Vec::new();
    for column in &table.columns {
        let values: BTreeSet<_> = table.values(column).into_iter().collect();
        if breadth > Breadth::Narrow && values.len() <= FEW_VALUES && table.rows.len() > 2 * values.len() {
            conditions.extend(values.iter().map(|value| column.term.equals(&Term::int(*value))));
        }
    }
    let plain = atoms.iter().filter(|atom| atom.is_linear() && atom.size() <= 8);
    conditions.extend(plain.flat_map(|atom| match atom.kind() {
        Kind::Zero(term) | Kind::NonZero(term) => {
            vec![term.equals_zero(), term.plus(1).at_most_zero(), (-term).plus(1).at_most_zero()]
        }
        _ => vec![atom.clone(), atom.negated()],
    }));
    if breadth > Breadth::Narrow {
        let takes_both_signs = |column: &&Column| table.values(column).iter().any(|value| *value < 0);
        let signs = table.columns.iter().filter(takes_both_signs).take(2).flat_map(|x| [x.term.clone(), -&x.term]);
        conditions.extend(signs.map(|term| term.at_most_zero()));
    }
    if breadth > Breadth::Narrow && table.columns.len() <= 3 {
        conditions.extend(shapes::divisibilities(table));
    }
    let mut splits = FxHashSet::default();
    conditions.retain(|condition| {
        let split = truth(table, condition);
        split.contains(&true) && split.contains(&false) && splits.insert(split)
    });

    conditions
}

fn truth(table: &Table, condition: &Term) -> Vec<bool> {
    table.rows.iter().map(|row| table.holds(condition, row) == Some(true)).collect()
}

/// That two cases, or their negations, exclude each other.
fn disjunctions(table: &Table, cases: &[Term]) -> Vec<Term> {
    let literals = cases.iter().flat_map(|case| [case.clone(), case.negated()]);
    let literals: Vec<_> = literals.map(|literal| (truth(table, &literal), literal)).collect();
    let mut found = Vec::new();
    for (index, (left_truth, left)) in literals.iter().enumerate() {
        for (right_truth, right) in &literals[..index] {
            if left.symbols() != right.symbols() && left_truth.iter().zip(right_truth).all(|(a, b)| *a || *b) {
                found.push(Term::or([left.clone(), right.clone()]));
            }
        }
    }
    found
}
