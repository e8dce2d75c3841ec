//! The terms that generators fit their shapes to: variables, their changes, and sums and differences of two.

use num_integer::Integer;

use crate::contracts::samples::{Column, Table};
use chora_logic::Term;

/// With more variables than this, pairs of them are not looked at.
pub const PAIRED_COLUMN_LIMIT: usize = 12;

/// A term with its value in each sample.
pub struct Feature {
    pub term: Term,
    pub values: Vec<i128>,
    /// See [`Column::is_determined`].
    pub is_determined: bool,
}

impl Feature {
    pub fn of(table: &Table, column: &Column) -> Self {
        Self { term: column.term.clone(), values: table.values(column), is_determined: column.is_determined }
    }

    pub fn varies(&self) -> bool {
        self.values.iter().any(|value| *value != self.values[0])
    }

    /// The greatest common divisor of the differences between its values.
    pub fn stride(&self) -> i128 {
        self.values.iter().fold(0, |stride, value| stride.gcd(&(value - self.values[0])))
    }

    /// The feature and its negation, each with its greatest value.
    pub fn peaks(&self) -> impl Iterator<Item = (Term, i128)> {
        let peak = |sign: i128| Some((self.term.scaled(sign), self.values.iter().map(|value| sign * value).max()?));
        [1, -1].into_iter().filter_map(peak)
    }

    fn plus(&self, factor: i128, other: &Self) -> Self {
        Self {
            term: &self.term + &other.term.scaled(factor),
            values: self.values.iter().zip(&other.values).map(|(a, b)| a + factor * b).collect(),
            is_determined: self.is_determined || other.is_determined,
        }
    }
}

pub fn variables(table: &Table) -> Vec<Feature> {
    table.columns.iter().map(|column| Feature::of(table, column)).collect()
}

/// Each variable, and each change of one from entry to exit.
pub fn singles(table: &Table) -> Vec<Feature> {
    let changes = table.columns.iter().filter_map(|after| {
        let before = table.columns.iter().find(|column| Some(column.index) == after.before)?;
        Some(Feature::of(table, after).plus(-1, &Feature::of(table, before)))
    });
    variables(table).into_iter().chain(changes).collect()
}

/// The sums and differences of two singles that vary.
pub fn pairs(table: &Table) -> Vec<Feature> {
    let mut singles = singles(table);
    singles.retain(Feature::varies);
    let is_natural = |feature: &Feature| feature.values.iter().all(|value| *value >= 0);
    let mut pairs = Vec::new();
    for (index, left) in singles.iter().enumerate().filter(|_| singles.len() <= PAIRED_COLUMN_LIMIT) {
        for right in singles[..index].iter().filter(|right| left.is_determined || right.is_determined) {
            pairs.push(left.plus(-1, right));
            if !is_natural(left) || !is_natural(right) {
                pairs.push(left.plus(1, right));
            }
        }
    }
    pairs
}

/// Each `x + y - z` of variables that vary, with the peaks that follow from those of one variable and of the other two.
pub fn triples(table: &Table) -> Vec<(Feature, Vec<[i128; 2]>)> {
    let mut all = variables(table);
    all.retain(Feature::varies);
    let peaks =
        |feature: &Feature| [1, -1].map(|sign| feature.values.iter().map(|value| sign * value).max().unwrap_or(0));
    let mut triples = Vec::new();
    for (at, x) in all.iter().enumerate().filter(|_| all.len() <= PAIRED_COLUMN_LIMIT) {
        for (y, z) in all[..at].iter().flat_map(|y| all.iter().map(move |z| (y, z))) {
            let whole = x.plus(1, y).plus(-1, z);
            if whole.is_determined && whole.varies() && z.term != x.term && z.term != y.term {
                let implied = |(one, two): (&Feature, Feature)| [0, 1].map(|side| peaks(one)[side] + peaks(&two)[side]);
                triples.push((whole, [(x, y.plus(-1, z)), (y, x.plus(-1, z))].map(implied).to_vec()));
            }
        }
    }
    triples
}
