//! Polynomial equations that all samples satisfy.
//!
//! Monomials are taken in graded order. One whose values depend linearly on those of earlier ones gives an
//! equation, and its multiples are skipped. The elimination runs modulo a prime, which is fast and, since the
//! results are only guesses, harmless.

use std::collections::{BTreeMap, BTreeSet};

use num_bigint::BigInt;
use num_integer::Integer;

use super::features::{self, Feature};
use super::numbers::first_distinct;
use super::{Breadth, Site};
use crate::contracts::samples::Table;
use chora_algebra::Monomial;
use chora_logic::Term;

const PRIME: u64 = (1 << 61) - 1;
const MONOMIAL_LIMIT: usize = 130;
/// With no more samples than monomials some equation always fits, so there must be this many more.
const SPARE_ROWS: usize = 4;
/// More would mostly be consequences, which slow every proof down.
const NONLINEAR_LIMIT: usize = 5;
const NUMERATOR_LIMIT: i128 = 1 << 34;
const DENOMINATOR_LIMIT: i128 = 1_000;
const HIGHEST_DEGREE: u32 = 6;
/// How many variables are tried as exponents, and how many bases for each.
const EXPONENTS: usize = 6;
const BASES: usize = 3;

pub fn polynomial(site: &Site) -> Vec<Term> {
    let degree = if site.breadth == Breadth::Narrow { 1 } else { HIGHEST_DEGREE };
    let features = features::variables(site.table);
    let twins = if site.table.has_memory() { constant_twins(&features) } else { vec![] };
    relations(&features, degree).iter().chain(&twins).map(Term::equals_zero).collect()
}

/// A buffer's size and its capacity may both stay as they began in every short run, and still change together.
fn constant_twins(features: &[Feature]) -> Vec<Term> {
    let is_telling =
        |feature: &&Feature| feature.is_determined && !feature.varies() && feature.values.first() > Some(&1);
    let constants = Vec::from_iter(features.iter().filter(is_telling));
    let twin = |(at, own): (usize, &&Feature)| {
        Some(&own.term - &constants[..at].iter().rfind(|other| other.values == own.values)?.term)
    };
    constants.iter().enumerate().filter_map(twin).collect()
}

pub fn quadratic(site: &Site) -> Vec<Term> {
    relations(&features::variables(site.table), 2).iter().map(Term::equals_zero).collect()
}

pub fn exponential(site: &Site) -> Vec<Term> {
    exponential_relations(site, site.table).iter().map(Term::equals_zero).collect()
}

/// Linear equations between the variables and `b^n`, for a variable `n` that stays small. `table` has some or all
/// of the site's samples.
pub fn exponential_relations(site: &Site, table: &Table) -> Vec<Term> {
    let mut zeros = Vec::new();
    for exponent in table.columns.iter().filter(|column| column.before.is_none()).take(EXPONENTS) {
        let values = table.values(exponent);
        let distinct = values.iter().collect::<BTreeSet<_>>().len();
        if distinct < 4 || !values.iter().all(|value| (0..=64).contains(value)) {
            continue;
        }
        let singles = features::singles(table);
        let rates = singles.iter().filter_map(|feature| growth_rate(&values, &feature.values));
        for base in first_distinct(rates.chain(site.numbers.factors.iter().copied()), site.breadth.stretched(BASES)) {
            let term = Term::int(base).pow(&exponent.term);
            // Only the residues matter to the elimination.
            let residue = |e: &i128| power(base.rem_euclid(PRIME.into()) as u64, *e as u64).into();
            let column =
                Feature { term: term.clone(), values: values.iter().map(residue).collect(), is_determined: false };
            let features: Vec<_> = [column].into_iter().chain(features::variables(table)).collect();
            let is_plain = |zero: &Term| zero.linear_parts().1.len() + SPARE_ROWS / 2 <= distinct;
            let found = relations(&features, 1).into_iter();
            zeros.extend(found.filter(|zero| Term::subterms([zero]).contains(&&term) && is_plain(zero)));
        }
    }
    zeros
}

/// `b`, if the values look like `a b^n + c n + d`. From one `n` to the next, their second differences then grow by
/// that factor.
fn growth_rate(exponents: &[i128], values: &[i128]) -> Option<i128> {
    let at: BTreeMap<_, _> = exponents.iter().copied().zip(values.iter().copied()).collect();
    let bend = |n: i128| Some(at.get(&(n + 2))? - 2 * at.get(&(n + 1))? + at.get(&n)?);
    let (low, high) = at.keys().rev().find_map(|n| Some((bend(*n)?, bend(n + 1)?)))?;
    (high.checked_rem(low)? == 0 && high / low > 1).then(|| high / low)
}

/// Polynomials in the features, up to a degree, that are zero in every sample and mention a determined one.
pub fn relations(features: &[Feature], degree: u32) -> Vec<Term> {
    relations_up_to(features, degree, NONLINEAR_LIMIT)
}

/// As [`relations`], with at most so many that are not linear.
pub fn relations_up_to(features: &[Feature], degree: u32, most: usize) -> Vec<Term> {
    let rows = features.first().map_or(0, |feature| feature.values.len());
    let mut echelon = Echelon::default();
    echelon.dependency(vec![1; rows]);
    let (mut independent, mut dependent) = (vec![Monomial::ONE], Vec::<Monomial>::new());
    let mut zeros = Vec::new();
    for current in 1..=degree {
        let lower = independent.iter().filter(|monomial| monomial.degree() == current - 1);
        let raised =
            lower.flat_map(|monomial| (0..features.len()).map(move |index| monomial * &Monomial::variable(index)));
        for monomial in raised.collect::<BTreeSet<_>>() {
            if current > 1 && independent.len() >= MONOMIAL_LIMIT.min(rows.saturating_sub(SPARE_ROWS)) {
                return zeros;
            }
            if zeros.iter().filter(|zero: &&Term| !zero.is_linear()).count() >= most {
                return zeros;
            }
            if dependent.iter().any(|head| monomial.divide(head).is_some()) {
                continue;
            }
            let Some(combination) = echelon.dependency((0..rows).map(|row| value(features, &monomial, row)).collect())
            else {
                independent.push(monomial);
                continue;
            };
            let used =
                independent.iter().chain([&monomial]).zip(combination).filter(|(_, coefficient)| *coefficient != 0);

            zeros.extend(integer_polynomial(features, used.collect()).filter(|zero| current == 1 || is_credible(zero)));
            dependent.push(monomial);
        }
    }
    zeros
}

/// A polynomial in one variable only lists its sampled values, and a long one only interpolates them.
fn is_credible(zero: &Term) -> bool {
    let parts = zero.linear_parts().1;
    zero.symbols().len() > 1 && (parts.len() <= 4 || parts.iter().all(|(_, coefficient)| coefficient.bits() <= 6))
}

fn value(features: &[Feature], monomial: &Monomial, row: usize) -> u64 {
    let factors = monomial.powers().iter().map(|(index, exponent)| {
        power(features[*index].values[row].rem_euclid(PRIME.into()) as u64, (*exponent).into())
    });
    factors.fold(1, multiply)
}

/// `None` if a coefficient is no small fraction, which marks an accident, or if nothing in it is determined.
fn integer_polynomial(features: &[Feature], terms: Vec<(&Monomial, u64)>) -> Option<Term> {
    terms.iter().flat_map(|(monomial, _)| monomial.powers()).find(|(index, _)| features[*index].is_determined)?;
    let fractions: Vec<_> = terms.iter().map(|(_, residue)| fraction(*residue)).collect::<Option<_>>()?;
    let common =
        fractions.iter().try_fold(1, |common: i128, (_, d)| Some(common.lcm(d)).filter(|c| *c < DENOMINATOR_LIMIT))?;
    let parts = terms.iter().zip(fractions).map(|((monomial, _), (numerator, denominator))| {
        let factors =
            monomial.powers().iter().flat_map(|(index, power)| vec![features[*index].term.clone(); *power as usize]);
        (Term::product(factors), BigInt::from(numerator * common / denominator))
    });
    Some(Term::linear(0.into(), parts))
}

/// The small fraction that is congruent to `residue`, by the extended Euclidean algorithm.
fn fraction(residue: u64) -> Option<(i128, i128)> {
    let (mut before, mut now) = ((i128::from(PRIME), 0), (i128::from(residue), 1i128));
    while now.0 >= NUMERATOR_LIMIT {
        let quotient = before.0 / now.0;
        (before, now) = (now, (before.0 - quotient * now.0, before.1 - quotient * now.1));
    }
    (now.1.abs() < DENOMINATOR_LIMIT).then_some((now.0 * now.1.signum(), now.1.abs()))
}

fn multiply(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    ((product >> 61) as u64 + (product as u64 & PRIME)) % PRIME
}

fn power(base: u64, exponent: u64) -> u64 {
    (0..u64::BITS - exponent.leading_zeros()).rev().fold(1, |result, bit| {
        let squared = multiply(result, result);
        if exponent >> bit & 1 == 1 { multiply(squared, base) } else { squared }
    })
}

/// Independent vectors, each reduced, with its pivot and its expression in the vectors as they were given.
#[derive(Default)]
struct Echelon(Vec<(usize, Vec<u64>, Vec<u64>)>);

impl Echelon {
    /// Coefficients that combine the stored vectors and this one to zero; without any, it is stored.
    fn dependency(&mut self, mut vector: Vec<u64>) -> Option<Vec<u64>> {
        let mut combination = vec![0; self.0.len()];
        combination.push(1);
        for (pivot, reduced, expression) in &self.0 {
            let factor = (PRIME - vector[*pivot]) % PRIME;
            for (target, source) in [(&mut vector, reduced), (&mut combination, expression)] {
                target.iter_mut().zip(source).for_each(|(a, b)| *a = (*a + multiply(factor, *b)) % PRIME);
            }
        }
        let Some(pivot) = vector.iter().position(|entry| *entry != 0) else { return Some(combination) };
        let inverse = power(vector[pivot], PRIME - 2);
        vector.iter_mut().chain(&mut combination).for_each(|entry| *entry = multiply(*entry, inverse));
        self.0.push((pivot, vector, combination));
        None
    }
}
