//! Congruences, and divisibility between variables, that all samples satisfy.

use std::collections::BTreeSet;

use super::Site;
use super::features::{self, Feature, PAIRED_COLUMN_LIMIT};
use super::numbers::first_distinct;
use crate::contracts::samples::Table;
use chora_algebra::Congruences;
use chora_logic::Term;

const MODULI: usize = 3;

/// `x ≡ c`, modulo the stride of the sampled values.
pub fn strides(site: &Site) -> Vec<Term> {
    let singles = features::singles(site.table);
    let striding = singles.iter().filter(|feature| feature.is_determined && feature.stride() > 1);
    striding.map(|x| x.term.plus(-x.values[0]).modulo(&Term::int(x.stride())).equals_zero()).collect()
}

/// `x % y == 0`, and between only two variables its negation.
pub fn divisors(site: &Site) -> Vec<Term> {
    let table = site.distinct;
    // Among many variables these are mostly consequences of equations, and costly ones.
    if table.columns.len() > 4 && !site.breadth.is_widest() {
        return vec![];
    }
    let guesses = divisibilities(table);
    guesses.iter().filter(|_| table.columns.len() <= 2).map(Term::negated).chain(guesses.iter().cloned()).collect()
}

/// `x % y == 0`, for each two variables that vary and of which `y` is never zero.
pub fn divisibilities(table: &Table) -> Vec<Term> {
    let mut varying = features::variables(table);
    varying.retain(|feature| feature.values.iter().collect::<BTreeSet<_>>().len() > 2);
    let mut guesses = Vec::new();
    for divisor in varying.iter().filter(|y| varying.len() <= PAIRED_COLUMN_LIMIT && !y.values.contains(&0)) {
        let others = varying.iter().filter(|x| x.values != divisor.values);
        guesses.extend(others.map(|dividend| dividend.term.modulo(&divisor.term).equals_zero()));
    }
    guesses
}

/// Linear congruences between two or three variables. The moduli are the program's, then the strides of sums and
/// differences in the samples, then the program's factors and steps.
pub fn congruences(site: &Site) -> Vec<Term> {
    let (table, numbers) = (site.distinct, site.numbers);
    if table.rows.len() < 2 * table.columns.len() + 4 || table.columns.len() > PAIRED_COLUMN_LIMIT {
        return vec![];
    }
    let strides: BTreeSet<_> = features::pairs(table).iter().map(Feature::stride).collect();
    let moduli = numbers.moduli.iter().chain(strides.range(2..)).chain(&numbers.factors).chain(&numbers.steps);
    let moduli = first_distinct(moduli.copied(), site.breadth.stretched(MODULI));
    moduli.into_iter().filter_map(|modulus| u16::try_from(modulus).ok()).flat_map(|m| modulo(table, m)).collect()
}

fn modulo(table: &Table, modulus: u16) -> Vec<Term> {
    let mut lattice = Congruences::new(modulus, table.columns.len());
    for row in &table.rows {
        let residues = table.columns.iter().map(|column| row[column.index].rem_euclid(modulus.into()) as i64);
        lattice.include(&residues.collect::<Vec<_>>());
    }
    let guess = |row: &Vec<i64>| {
        let used: Vec<_> = table.columns.iter().zip(&row[1..]).filter(|(_, coefficient)| **coefficient != 0).collect();
        let sum = Term::linear(row[0].into(), used.iter().map(|(column, c)| (column.term.clone(), (**c).into())));
        (2..=3).contains(&used.len()).then(|| sum.modulo(&Term::int(modulus)).equals_zero())
    };
    lattice.rows().iter().filter_map(guess).collect()
}
