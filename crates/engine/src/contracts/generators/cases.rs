//! Candidates of the form `case → fact`: the samples are split by a condition, and each part is fitted alone.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::features::{self, Feature};
use super::{Breadth, Site, bounds, divisibility, equations};
use crate::contracts::samples::{Column, Table};
use chora_logic::{Kind, Term};

const CASE_LIMIT: usize = 24;
/// A variable with at most this many sampled values gives a case for each.
const FEW_VALUES: usize = 5;

pub fn implications(site: &Site) -> Vec<Term> {
    let (table, breadth) = (site.distinct, site.breadth);
    let mut guesses = Vec::new();
    for case in &cases(site) {
        let part = table.restricted_to(case);
        let is_small = breadth > Breadth::Narrow && part.columns.len() <= if breadth.is_widest() { 4 } else { 3 };
        let mut zeros = equations::relations(&features::variables(&part), if is_small { 2 } else { 1 });
        if breadth > Breadth::Narrow {
            zeros.extend(equations::exponential_relations(site, &part));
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
    guesses
}

fn inequalities_and_divisibilities(part: &Table, breadth: Breadth) -> Vec<Term> {
    let mut features = features::singles(part);
    if breadth.is_widest() || part.columns.len() <= 3 {
        features.extend(features::pairs(part));
    }
    let is_telling = |feature: &&Feature| feature.is_determined && (breadth.is_widest() || feature.varies());
    let mut facts: Vec<_> = features.iter().filter(is_telling).flat_map(|x| bounds::near_zero(x, breadth)).collect();
    if part.columns.len() <= 3 {
        facts.extend(divisibility::divisibilities(part).into_iter().filter(|fact| part.admits(fact)));
    }
    facts
}

/// Conditions that split the samples, each in a different way.
fn cases(site: &Site) -> Vec<Term> {
    let (table, breadth, atoms) = (site.distinct, site.breadth, site.conditions.atoms(site.table.place));
    let mut conditions = Vec::new();
    for column in &table.columns {
        let values: BTreeSet<_> = table.values(column).into_iter().collect();
        if breadth > Breadth::Narrow
            && values.len() <= breadth.stretched(FEW_VALUES)
            && table.rows.len() > 2 * values.len()
        {
            conditions.extend(values.iter().map(|value| column.term.equals(&Term::int(*value))));
        }
    }
    let plain = atoms.iter().map(|atom| table.encoded(atom)).filter(|atom| atom.is_linear() && atom.size() <= 8);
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
        conditions.extend(divisibility::divisibilities(table));
    }
    let mut splits = FxHashSet::default();
    conditions.retain(|condition| {
        let split = truth(table, condition);
        split.contains(&true) && split.contains(&false) && splits.insert(split)
    });
    conditions.truncate(if breadth == Breadth::Narrow { CASE_LIMIT / 2 } else { breadth.stretched(CASE_LIMIT) });
    conditions
}

fn truth(table: &Table, condition: &Term) -> Vec<bool> {
    table.rows.iter().map(|row| table.holds(condition, row) == Some(true)).collect()
}
