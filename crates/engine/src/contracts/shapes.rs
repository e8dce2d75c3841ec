//! Bounds, congruences, powers and divisibility that all samples satisfy.

use std::collections::BTreeSet;

use num_integer::Integer;

use super::Breadth;
use super::equations::Feature;
use super::table::{Column, Table};
use chora_algebra::Congruences;
use chora_logic::Term;

/// With more variables than this, pairs of them are not looked at.
const PAIRED_COLUMN_LIMIT: usize = 12;
/// A bound between two variables is believed only if its constant is this small.
const SMALL: i128 = 2;

pub fn fit(table: &Table, constants: &[i128], breadth: Breadth) -> Vec<Term> {
    let mut guesses = Vec::new();
    for feature in singles(table).iter().filter(|feature| feature.is_determined) {
        guesses.extend(signs(feature));
        guesses.extend(stride(feature));
        if breadth > Breadth::Narrow {
            guesses.extend(thresholds(feature, constants));
        }
    }
    if breadth > Breadth::Narrow {
        let table = &table.without_copies();
        guesses.extend(pairs(table).iter().flat_map(small_bounds));
        for (column, is_power) in table.columns.iter().filter_map(|column| Some((column, powers(table, column)?))) {
            // Doubling may wrap around to 0.
            guesses.extend(
                (table.may_wrap && !column.ty.signed).then(|| Term::or([column.term.equals_zero(), is_power.clone()])),
            );
            guesses.push(is_power);
            guesses.extend(multiples_of(table, column));
        }
        // Among many variables these are mostly consequences of equations, and costly ones.
        let divisibilities =
            if table.columns.len() <= 4 || breadth == Breadth::Widest { divisibilities(table) } else { vec![] };
        let opposites = divisibilities.iter().filter(|_| table.columns.len() <= 2).map(Term::negated);
        guesses.extend(opposites.chain(divisibilities.iter().cloned()).filter(|guess| table.admits(guess)));
        let moduli = constants.iter().filter(|constant| (3..=8).contains(*constant)).take(3);
        guesses.extend(moduli.chain(&[2]).flat_map(|modulus| congruences(table, *modulus)));
    }
    guesses
}

/// Each variable, and each change of one from entry to exit.
pub fn singles(table: &Table) -> Vec<Feature> {
    let of = |column: &Column| Feature::of(table, column);
    let changes = table.columns.iter().filter_map(|after| {
        let before = table.columns.iter().find(|column| Some(column.index) == after.before)?;
        Some(combined(&of(after), -1, &of(before)))
    });
    table.columns.iter().map(of).chain(changes).collect()
}

/// The sums and differences of two that vary.
pub fn pairs(table: &Table) -> Vec<Feature> {
    let mut singles = singles(table);
    singles.retain(|feature| feature.values.iter().any(|value| *value != feature.values[0]));
    let mut pairs = Vec::new();
    for (index, left) in singles.iter().enumerate().filter(|_| singles.len() <= PAIRED_COLUMN_LIMIT) {
        for right in singles[..index].iter().filter(|right| left.is_determined || right.is_determined) {
            pairs.push(combined(left, -1, right));
            let is_natural = |feature: &Feature| feature.values.iter().all(|value| *value >= 0);
            pairs.extend((!is_natural(left) || !is_natural(right)).then(|| combined(left, 1, right)));
        }
    }
    pairs
}

fn combined(left: &Feature, factor: i128, right: &Feature) -> Feature {
    let values = left.values.iter().zip(&right.values).map(|(a, b)| a + factor * b).collect();
    Feature {
        term: &left.term + &right.term.scaled(factor),
        values,
        is_determined: left.is_determined || right.is_determined,
    }
}

/// The feature and its negation, each with its greatest value.
fn peaks(feature: &Feature) -> impl Iterator<Item = (Term, i128)> {
    [1, -1]
        .into_iter()
        .filter_map(|sign| Some((feature.term.scaled(sign), feature.values.iter().map(|v| sign * v).max()?)))
}

fn signs(feature: &Feature) -> Vec<Term> {
    let bounds = |(term, peak): (Term, i128)| {
        [-1, 0].into_iter().filter(move |bound| peak <= *bound).map(move |b| term.at_most(&Term::int(b)))
    };
    peaks(feature).flat_map(bounds).collect()
}

pub fn small_bounds(feature: &Feature) -> Vec<Term> {
    let tight =
        peaks(feature).filter(|(_, peak)| peak.abs() <= SMALL).map(|(term, peak)| term.at_most(&Term::int(peak)));
    tight.chain(peaks(feature).filter(|(_, peak)| *peak < 0).map(|(term, _)| term.at_most_zero())).collect()
}

/// The sampled extremes, and the nearest of the program's constants beyond them: samples rarely reach a limit.
fn thresholds(feature: &Feature, constants: &[i128]) -> Vec<Term> {
    let limits: BTreeSet<_> = constants.iter().flat_map(|c| [c - 1, *c, -c]).collect();
    let mut guesses = Vec::new();
    for (term, peak) in peaks(feature) {
        let is_sign = (-1..=0).contains(&peak);
        let is_meaningful = peak.abs() <= 8 || limits.contains(&peak) || limits.contains(&(peak - 1));
        let beyond = limits.range(peak + 1..).filter(|limit| limit.abs() > SMALL).take(if is_sign { 0 } else { 3 });
        guesses.extend(beyond.chain(is_meaningful.then_some(&peak)).map(|limit| term.at_most(&Term::int(*limit))));
    }
    guesses
}

/// `x ≡ first (mod the greatest common divisor of the differences)`.
fn stride(feature: &Feature) -> Option<Term> {
    let first = *feature.values.first()?;
    let stride = feature.values.iter().fold(0, |stride: i128, value| stride.gcd(&(value - first)));
    (stride > 1).then(|| feature.term.plus(-first).modulo(&Term::int(stride)).equals_zero())
}

fn congruences(table: &Table, modulus: i128) -> Vec<Term> {
    if table.rows.len() < 2 * table.columns.len() + 4 || table.columns.len() > PAIRED_COLUMN_LIMIT {
        return vec![];
    }
    let mut lattice = Congruences::new(modulus as u16, table.columns.len());
    for row in &table.rows {
        lattice.include(
            &table.columns.iter().map(|column| row[column.index].rem_euclid(modulus) as i64).collect::<Vec<_>>(),
        );
    }
    let guess = |row: &Vec<i64>| {
        let used: Vec<_> = table.columns.iter().zip(&row[1..]).filter(|(_, coefficient)| **coefficient != 0).collect();
        let sum = Term::linear(row[0].into(), used.iter().map(|(column, c)| (column.term.clone(), (**c).into())));
        (2..=3).contains(&used.len()).then(|| sum.modulo(&Term::int(modulus)).equals_zero())
    };
    lattice.rows().iter().filter_map(guess).collect()
}

/// That a variable is a power of 4, 3 or 2, spelled out over its type so that it stays linear.
fn powers(table: &Table, column: &Column) -> Option<Term> {
    let seen: BTreeSet<_> = table.values(column).into_iter().filter(|value| *value != 0 || !table.may_wrap).collect();
    let powers_of = |base: i128| {
        std::iter::successors(Some(1), move |power| Some(power * base)).take_while(|p| column.ty.contains(*p))
    };
    let base = [4, 3, 2].into_iter().find(|base| seen.len() >= 3 && seen.is_subset(&powers_of(*base).collect()))?;
    column.is_determined.then(|| Term::or(powers_of(base).map(|power| column.term.equals(&Term::int(power)))))
}

/// That a variable is a multiple of `unit`, unless another variable already holds the quotient.
fn multiples_of(table: &Table, unit: &Column) -> Vec<Term> {
    let columns: Vec<_> = table.columns.iter().map(|column| table.values(column)).collect();
    let is_multiple = |column: &&Column| {
        let pairs = table.values(column).into_iter().zip(table.values(unit));
        let quotients: Option<Vec<_>> =
            pairs.map(|(value, unit)| (unit != 0 && value % unit == 0).then(|| value / unit)).collect();
        quotients
            .is_some_and(|quotients| !columns.contains(&quotients) && quotients.iter().any(|quotient| *quotient > 1))
    };
    table.columns.iter().filter(is_multiple).map(|column| column.term.modulo(&unit.term).equals_zero()).collect()
}

/// `x % y == 0`, for each two variables that vary and of which `y` is never zero.
pub fn divisibilities(table: &Table) -> Vec<Term> {
    let varying: Vec<_> =
        table.columns.iter().filter(|c| table.values(c).into_iter().collect::<BTreeSet<_>>().len() > 2).collect();
    let mut guesses = Vec::new();
    for divisor in
        varying.iter().filter(|column| varying.len() <= PAIRED_COLUMN_LIMIT && !table.values(column).contains(&0))
    {
        let others = varying.iter().filter(|column| table.values(column) != table.values(divisor));
        guesses.extend(others.map(|dividend| dividend.term.modulo(&divisor.term).equals_zero()));
    }
    guesses
}
