//! Bounds on one variable, and on sums and differences of two or three, that all samples satisfy.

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
/// A bound on three variables must be reached in so many samples.
const LEAST_PEAKS: usize = 3;
const MOST_TRIPLES: usize = 24;
const MOST_SLOPES: usize = 12;
/// No cell of one or two bytes is larger in magnitude.
const NARROW_LIMITS: [i128; 2] = [u8::MAX as i128, u16::MAX as i128];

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

/// `x + y - z <= c` and its mirror image, as when an offset plus a length stays within a size.
pub fn triples(site: &Site) -> Vec<Term> {
    let triples = if site.table.has_memory() { features::triples(site.distinct) } else { vec![] };
    let is_telling = |feature: &Feature, at: usize, peak: i128, parts: &[[i128; 2]]| {
        let reached = feature.values.iter().filter(|value| [1, -1][at] * **value == peak).count();
        peak.abs() <= NEAR_ZERO_FOR_PAIRS as i128
            && reached >= LEAST_PEAKS
            && parts.iter().all(|bounds| peak < bounds[at])
    };
    let telling = |(feature, parts): &(Feature, Vec<[i128; 2]>)| {
        let peaks = feature.peaks().enumerate().filter(|(at, (_, peak))| is_telling(feature, *at, *peak, parts));
        Vec::from_iter(peaks.map(|(_, (term, peak))| term.at_most(&Term::int(peak))))
    };
    triples.iter().flat_map(telling).take(site.breadth.stretched(MOST_TRIPLES)).collect()
}

/// `±s <= c k`, as when each of `k` rounds adds a cell that is at most `c`. Samples rarely reach that, so `c` is one of
/// the program's constants, or the limit of a narrow type.
pub fn slopes(site: &Site) -> Vec<Term> {
    let mut features = if site.table.has_memory() { features::variables(site.distinct) } else { vec![] };
    features.retain(|feature| feature.is_determined && feature.varies());
    let limits: BTreeSet<_> = site.numbers.constants.iter().copied().chain(NARROW_LIMITS).filter(|c| *c > 1).collect();
    let mut guesses = Vec::new();
    for (count, sum) in features.iter().flat_map(|count| features.iter().map(move |sum| (count, sum))) {
        for sign in [1, -1].into_iter().filter(|_| count.values.iter().all(|rounds| *rounds >= 0)) {
            let points = || count.values.iter().zip(&sum.values).map(|(rounds, value)| (*rounds, sign * value));
            let admits = |slope: &i128| points().all(|(rounds, value)| value <= slope.saturating_mul(rounds));
            // A lesser slope is an octagon.
            let slopes = limits.iter().copied().filter(|slope| !admits(&1) && admits(slope)).take(THRESHOLDS);
            guesses.extend(slopes.map(|slope| sum.term.scaled(sign).at_most(&count.term.scaled(slope))));
        }
    }
    guesses.truncate(site.breadth.stretched(MOST_SLOPES));
    guesses
}

/// The feature's extremes that are near 0, and its sign if it is never 0.
pub fn near_zero(feature: &Feature, breadth: Breadth) -> Vec<Term> {
    let tight = feature.peaks().filter(|(_, peak)| peak.abs() <= breadth.stretched(NEAR_ZERO_FOR_PAIRS) as i128);
    let signs = feature.peaks().filter(|(_, peak)| *peak < 0).map(|(term, _)| term.at_most_zero());
    tight.map(|(term, peak)| term.at_most(&Term::int(peak))).chain(signs).collect()
}
