//! Bounds on one variable, and on the sum or difference of two, that all samples satisfy.

use std::collections::BTreeSet;

use super::features::{self, Feature};
use super::{Breadth, Site};
use chora_logic::Term;

/// A sampled extreme is often an accident. It is believed if the program has the number, or if it is at most this
/// far from 0, for one variable and for two.
const NEAR_ZERO: usize = 8;
const NEAR_ZERO_FOR_PAIRS: usize = 2;
/// How many of the program's constants beyond an extreme are tried.
const THRESHOLDS: usize = 3;

/// `x <= 0` and `x < 0`, and the same for `-x`.
pub fn signs(site: &Site) -> Vec<Term> {
    let mut guesses = Vec::new();
    for feature in features::singles(site.table).iter().filter(|feature| feature.is_determined) {
        for (term, peak) in feature.peaks() {
            guesses.extend((peak.max(-1)..=0).map(|bound| term.at_most(&Term::int(bound))));
        }
    }
    guesses
}

/// The sampled extremes, and the nearest of the program's constants beyond them: samples rarely reach a limit.
pub fn thresholds(site: &Site) -> Vec<Term> {
    let limits: BTreeSet<_> = site.numbers.constants.iter().flat_map(|c| [c - 1, *c, -c]).collect();
    let mut guesses = Vec::new();
    for feature in features::singles(site.table).iter().filter(|feature| feature.is_determined) {
        for (term, peak) in feature.peaks() {
            let is_sign = (-1..=0).contains(&peak);
            let is_credible = peak.abs() <= site.breadth.stretched(NEAR_ZERO) as i128
                || limits.contains(&peak)
                || limits.contains(&(peak - 1));
            let beyond = limits.range(peak + 1..).filter(|limit| limit.abs() > NEAR_ZERO_FOR_PAIRS as i128);
            let beyond = beyond.take(if is_sign { 0 } else { site.breadth.stretched(THRESHOLDS) });
            guesses.extend(beyond.chain(is_credible.then_some(&peak)).map(|limit| term.at_most(&Term::int(*limit))));
        }
    }
    guesses
}

/// `±x ± y <= c`.
pub fn octagons(site: &Site) -> Vec<Term> {
    features::pairs(site.distinct).iter().flat_map(|pair| near_zero(pair, site.breadth)).collect()
}

/// `x + y <= z`, for amounts that share a total. It keeps their sum from wrapping around, so it is guessed only where
/// something may wrap, and only if some sample has both amounts positive and meets the bound.
pub fn shares(site: &Site) -> Vec<Term> {
    let mut amounts = features::variables(site.distinct);
    amounts.retain(|amount| amount.varies() && amount.values.iter().all(|value| *value >= 0));
    if !site.table.may_wrap || amounts.len() > features::PAIRED_COLUMN_LIMIT {
        return vec![];
    }
    let mut guesses = Vec::new();
    for (index, x) in amounts.iter().enumerate() {
        for (y, z) in amounts[..index].iter().flat_map(|y| amounts.iter().map(move |z| (y, z))) {
            let rows = || x.values.iter().zip(&y.values).zip(&z.values).map(|((x, y), z)| (*x, *y, *z));
            if rows().all(|(x, y, z)| x + y <= z) && rows().any(|(x, y, z)| x > 0 && y > 0 && x + y == z) {
                guesses.push((&x.term + &y.term).at_most(&z.term));
            }
        }
    }
    guesses
}

/// The feature's extremes that are near 0, and its sign if it is never 0.
pub fn near_zero(feature: &Feature, breadth: Breadth) -> Vec<Term> {
    let tight = feature.peaks().filter(|(_, peak)| peak.abs() <= breadth.stretched(NEAR_ZERO_FOR_PAIRS) as i128);
    let signs = feature.peaks().filter(|(_, peak)| *peak < 0).map(|(term, _)| term.at_most_zero());
    tight.map(|(term, peak)| term.at_most(&Term::int(peak))).chain(signs).collect()
}
