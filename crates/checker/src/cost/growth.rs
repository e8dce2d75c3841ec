//! How fast a bound grows. Floating point only ranks bounds that are each proved; no bound rests on it.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};

use super::bound::{Bound, Factor, Side};
use chora_algebra::Rational;
use chora_logic::{Kind, Term};

/// Bounds of one class are compared where every variable is this large.
const SAMPLE: f64 = 64.0;
/// Exponents are compared in millionths, so that equal ones tie.
const RESOLUTION: f64 = 1e6;

/// The class `n^(trees n) e^(rate n) n^degree log^logs n`, ordered by its fields in turn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Growth {
    trees: i64,
    rate: i64,
    degree: i64,
    logs: i64,
}

impl Growth {
    pub const QUADRATIC: Self = Self { trees: 0, rate: 0, degree: 2 * RESOLUTION as i64, logs: 0 };

    /// The degree of the least polynomial that is not outgrown; `u32::MAX` if there is none.
    pub fn degree(self) -> u32 {
        let resolution = RESOLUTION as i64;
        let degree = (self.degree + self.logs.min(1) + resolution - 1) / resolution;
        if (self.trees, self.rate) == (0, 0) { u32::try_from(degree).unwrap_or(u32::MAX) } else { u32::MAX }
    }

    fn to_the(self, exponent: f64) -> Self {
        let [rate, degree] = [self.rate, self.degree].map(|field| (field as f64 * exponent).round() as i64);
        let [trees, logs] = [self.trees, self.logs].map(|field| (field as f64 * exponent).ceil() as i64);
        Self { trees, rate, degree, logs }
    }

    fn times(self, other: Self) -> Self {
        Self {
            trees: self.trees + other.trees,
            rate: self.rate.saturating_add(other.rate),
            degree: self.degree + other.degree,
            logs: self.logs + other.logs,
        }
    }
}

impl Bound {
    /// Its class when all variables grow together.
    pub fn growth(&self) -> Growth {
        let of_product = |factors: &[Factor]| factors.iter().map(Factor::growth).fold(Growth::default(), Growth::times);
        self.leading().terms().map(|(factors, _)| of_product(factors)).max().unwrap_or_default()
    }

    /// By class, then by a typical value.
    pub fn compare(&self, other: &Self) -> Ordering {
        self.growth().cmp(&other.growth()).then_with(|| self.sample().total_cmp(&other.sample()))
    }

    /// The products that no other one outgrows in every size, with constants dropped from the sizes.
    pub fn dominant(&self) -> Vec<Vec<Factor>> {
        let mut products: Vec<_> = self.leading().terms().map(|(factors, _)| factors.to_vec()).collect();
        let mut kept: Vec<Vec<Factor>> = Vec::new();
        while let Some(product) = products.pop() {
            if !products.iter().chain(&kept).any(|other| outgrows(other, &product)) {
                kept.push(product);
            }
        }
        kept
    }

    /// The logarithm of an exponential grows like its exponent.
    fn growth_of_logarithm(&self) -> Growth {
        let logarithmic = Growth { logs: 1, ..Growth::default() };
        let of_factor = |factor: &Factor| match factor {
            Factor::Size(_) | Factor::Log { .. } => logarithmic,
            Factor::Power { of, .. } => of.growth_of_logarithm(),
            Factor::Exponential { exponent, .. } => exponent.growth(),
            Factor::Tree { width, levels } => levels.growth().times(width.growth_of_logarithm()),
        };
        self.terms().flat_map(|(factors, _)| factors).map(of_factor).fold(logarithmic, Growth::max)
    }

    fn leading(&self) -> Self {
        self.map(Side::Upper, |term| {
            let is_product = |(part, _): &(Term, BigInt)| matches!(part.kind(), Kind::Product(_));
            let (products, mut linear): (Vec<_>, Vec<_>) = term.linear_parts().1.into_iter().partition(is_product);
            linear.retain(|(_, coefficient)| products.is_empty() || coefficient.is_positive());
            // A product that is subtracted grows too, where its first factor is negative.
            let is_added = products.iter().any(|(_, coefficient)| coefficient.is_positive());
            let growing = products.iter().filter(|(_, coefficient)| coefficient.is_positive() == is_added);
            let products = growing.map(|(product, _)| {
                let mut factors: Vec<_> = product.operands().into_iter().cloned().collect();
                if !is_added {
                    factors[0] = -&factors[0];
                }
                factors.iter().fold(Self::constant(1), |all, part| all.times(&Self::size(part).leading()))
            });
            products.sum::<Self>() + Self::size(&Term::linear(BigInt::ZERO, linear))
        })
    }

    fn sample(&self) -> f64 {
        let product = |factors: &[Factor]| factors.iter().map(Factor::sample).product::<f64>();
        self.terms().map(|(factors, coefficient)| float(coefficient) * product(factors)).sum()
    }
}

impl Factor {
    fn growth(&self) -> Growth {
        let none = Growth::default();
        match self {
            Self::Size(_) => Growth { degree: RESOLUTION as i64, ..none },
            Self::Power { of, fanout, base } => of.growth().to_the(float(fanout).log(float(base))),
            Self::Log { of, .. } => of.growth_of_logarithm(),
            Self::Exponential { base, exponent } => {
                let slope = (exponent.sample() - float(&exponent.constant_part())) / SAMPLE;
                Growth { rate: (slope * float(base).ln() * RESOLUTION).round() as i64, ..none }
            }
            Self::Tree { width, levels } => match levels.as_constant() {
                Some(levels) => width.growth().to_the(float(&levels)),
                None => Growth { trees: 1, ..none },
            },
        }
    }

    fn sample(&self) -> f64 {
        match self {
            Self::Size(term) => {
                let (constant, parts) = term.linear_parts();
                let slope: f64 = parts.iter().map(|(_, coefficient)| float(&coefficient.abs().into())).sum();
                (slope * SAMPLE + float(&constant.into())).max(1.0)
            }
            Self::Power { of, fanout, base } => of.sample().powf(float(fanout).log(float(base))),
            Self::Log { of, base } => of.sample().max(1.0).log(float(base)),
            Self::Exponential { base, exponent } => float(base).powf(exponent.sample()),
            Self::Tree { width, levels } => width.sample().max(2.0).powf(levels.sample()),
        }
    }
}

/// Whether `product` grows at least as fast as `other` in each set of sizes that a factor of `other` depends on.
fn outgrows(product: &[Factor], other: &[Factor]) -> bool {
    let by_sizes = |factors: &[Factor]| {
        let mut growths = BTreeMap::<Vec<Term>, Growth>::new();
        for factor in factors {
            let known = growths.entry(Bound::monomial(vec![factor.clone()], Rational::ONE).sizes()).or_default();
            *known = known.times(factor.growth());
        }
        growths
    };
    let ours = by_sizes(product);
    by_sizes(other).iter().all(|(sizes, growth)| ours.get(sizes).copied().unwrap_or_default() >= *growth)
}

fn float(value: &Rational) -> f64 {
    let [numerator, denominator] = [value.numerator(), value.denominator()].map(|n| n.to_f64().unwrap_or(f64::MAX));
    numerator / denominator
}

#[cfg(test)]
mod tests {
    use super::*;
    use chora_logic::Symbol;

    #[test]
    fn powers_and_logarithms_of_each_other_have_their_true_class() {
        let (n, two) = (Bound::size(&Symbol(0).into()), Rational::from(2));
        let power = |exponent: &Bound| exponent.exponential(&two, Side::Upper);
        assert_eq!(power(&n.pow(2)).log(&two, Side::Upper).growth(), Growth::QUADRATIC);
        assert_eq!(power(&n).power(&3.into(), &two, Side::Upper).growth().degree(), u32::MAX);
        assert_eq!(power(&n).map(Side::Upper, |_| n.log(&two, Side::Upper)).growth(), n.growth());
    }
}
