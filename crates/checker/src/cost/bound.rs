//! Closed forms: sums of products of factors that are never negative and never fall when a size grows.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Add;

use num_bigint::BigInt;
use num_integer::Integer;

use chora_algebra::Rational;
use chora_logic::Term;

/// Powers with a larger constant exponent stay as they are written.
const EXPONENT_LIMIT: i64 = 256;
/// A bound is easy to read with up to so many different logarithms.
const LOGARITHM_LIMIT: usize = 2;

/// The direction in which a result may differ from the truth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Side {
    Lower,
    Upper,
}

impl Side {
    fn round(self, value: &Rational) -> Rational {
        if self == Self::Upper { value.ceil() } else { value.floor() }
    }

    /// That `bound` lies on this side of `value`.
    pub fn holds(self, value: &Term, bound: &Term) -> Term {
        if self == Self::Upper { value.at_most(bound) } else { bound.at_most(value) }
    }
}

/// The bounds inside a factor have no negative coefficient, and each `base` exceeds 1.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Factor {
    /// `max(0, term)`.
    Size(Term),
    /// `of ^ log_base(fanout)`, with `fanout > 1`.
    Power { of: Bound, fanout: Rational, base: Rational },
    /// `log_base(max(1, of))`.
    Log { of: Bound, base: Rational },
    /// `base ^ exponent`.
    Exponential { base: Rational, exponent: Bound },
    /// `max(2, width) ^ levels`.
    Tree { width: Bound, levels: Bound },
}

/// A coefficient for each sorted product of factors. Only the constant may be negative, so a bound is monotone.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Bound(BTreeMap<Vec<Factor>, Rational>);

impl Bound {
    pub const ZERO: Self = Self(BTreeMap::new());

    pub fn constant(value: impl Into<Rational>) -> Self {
        Self::monomial(vec![], value.into())
    }

    pub fn monomial(mut factors: Vec<Factor>, coefficient: Rational) -> Self {
        factors.sort();
        Self((!coefficient.is_zero()).then_some((factors, coefficient)).into_iter().collect())
    }

    fn of(factor: Factor) -> Self {
        Self::monomial(vec![factor], Rational::ONE)
    }

    /// `max(0, term)`.
    pub fn size(term: &Term) -> Self {
        let (constant, parts) = term.linear_parts();
        if parts.is_empty() {
            return Self::constant(constant.max(BigInt::ZERO));
        }
        let common = parts.iter().fold(constant.clone(), |common, (_, coefficient)| common.gcd(coefficient));
        let primitive = Term::linear(constant / &common, parts.into_iter().map(|(part, c)| (part, c / &common)));
        Self::of(Factor::Size(primitive)).scaled(&common.into())
    }

    /// `log_base(max(1, self))`. Here and below, a constant result is rounded towards `side`.
    pub fn log(&self, base: &Rational, side: Side) -> Self {
        match self.as_constant() {
            Some(value) => Self::constant(integer_log(&value, base, side)),
            None => Self::of(Factor::Log { of: self.clone(), base: base.clone() }),
        }
    }

    /// `self ^ log_base(fanout)`.
    pub fn power(&self, fanout: &Rational, base: &Rational, side: Side) -> Self {
        let whole = integer_log(fanout, base, Side::Lower);
        match self.as_constant() {
            _ if base.pow(whole) == *fanout => self.pow(whole),
            Some(value) if value < Rational::ONE => Self::constant(side.round(&value)),
            Some(value) => Self::constant(side.round(&fanout.pow(integer_log(&value, base, side)))),
            None => Self::of(Factor::Power { of: self.clone(), fanout: fanout.clone(), base: base.clone() }),
        }
    }

    /// `base ^ self`.
    pub fn exponential(&self, base: &Rational, side: Side) -> Self {
        match self.as_constant().and_then(|value| side.round(&value).to_i64()) {
            Some(exponent @ 0..=EXPONENT_LIMIT) => Self::constant(side.round(&base.pow(exponent as u32))),
            _ => Self::of(Factor::Exponential { base: base.clone(), exponent: self.clone() }),
        }
    }

    /// At least `base ^ self`, whose logarithms become powers, by
    /// `b^(c log_a(x)) <= (x + 1)^log_a(b^⌈c⌉)`.
    pub fn raising(&self, base: &Rational) -> Self {
        let (mut product, mut rest) = (Self::constant(1), Self::ZERO);
        for (factors, coefficient) in self.terms() {
            match (factors, coefficient.ceil().to_i64()) {
                ([Factor::Log { of, base: inner }], Some(times @ 1..=EXPONENT_LIMIT)) => {
                    product = product.times(&of.plus(1).power(&base.pow(times as u32), inner, Side::Upper));
                }
                _ => rest = rest + Self::monomial(factors.to_vec(), coefficient.clone()),
            }
        }
        product.times(&rest.exponential(base, Side::Upper))
    }

    /// A polynomial as a term and its positive denominator, given a term for `max(0, size)` for each of its sizes.
    /// `None` for any other bound, and for one that falls when a size grows.
    pub(super) fn as_fraction(&self, value_of: &mut dyn FnMut(&Term) -> Option<Term>) -> Option<(Term, BigInt)> {
        let denominator = Rational::content(self.0.values().chain([&Rational::ONE])).denominator();
        let mut summands = Vec::new();
        for (factors, coefficient) in self.terms() {
            (factors.is_empty() || coefficient.is_positive()).then_some(())?;
            let value = |factor: &Factor| if let Factor::Size(term) = factor { value_of(term) } else { None };
            let product = Term::product(factors.iter().map(value).collect::<Option<Vec<_>>>()?);
            summands.push(product.scaled((coefficient * &Rational::from(&denominator)).numerator()));
        }
        Some((Term::sum(summands), denominator))
    }

    /// As an upper bound on an integer: a constant is rounded down.
    pub fn floored(&self) -> Self {
        self.as_constant().map_or(self.clone(), |most| Self::constant(most.floor()))
    }

    /// `max(2, width) ^ self`.
    pub fn tree(&self, width: &Self, side: Side) -> Self {
        match width.as_constant() {
            Some(width) => self.exponential(&width.max(2.into()), side),
            None => Self::of(Factor::Tree { width: width.clone(), levels: self.clone() }),
        }
    }

    pub fn terms(&self) -> impl Iterator<Item = (&[Factor], &Rational)> {
        self.0.iter().map(|(factors, coefficient)| (factors.as_slice(), coefficient))
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn constant_part(&self) -> Rational {
        self.coefficient(&[])
    }

    pub fn as_constant(&self) -> Option<Rational> {
        self.0.keys().all(Vec::is_empty).then(|| self.constant_part())
    }

    fn coefficient(&self, factors: &[Factor]) -> Rational {
        self.0.get(factors).cloned().unwrap_or_default()
    }

    pub fn plus(&self, constant: impl Into<Rational>) -> Self {
        self.clone() + Self::constant(constant)
    }

    /// `factor` must not be negative.
    pub fn scaled(&self, factor: &Rational) -> Self {
        self.terms().map(|(factors, coefficient)| Self::monomial(factors.to_vec(), coefficient * factor)).sum()
    }

    /// With 0 in place of a negative constant part.
    pub fn raised(&self) -> Self {
        self.plus((-self.constant_part()).max(Rational::ZERO))
    }

    /// The product of two bounds without negative values. It is exact if one is constant or neither has a negative
    /// constant part, and else too large.
    pub fn times(&self, other: &Self) -> Self {
        match (self.as_constant(), other.as_constant()) {
            (Some(factor), _) => other.scaled(&factor),
            (_, Some(factor)) => self.scaled(&factor),
            _ => {
                let (left, right) = (self.raised(), other.raised());
                let pairs = left.terms().flat_map(|a| right.terms().map(move |b| (a, b)));
                pairs.map(|(a, b)| Self::monomial([a.0, b.0].concat(), a.1 * b.1)).sum()
            }
        }
    }

    pub fn pow(&self, exponent: u32) -> Self {
        (0..exponent).fold(Self::constant(1), |product, _| product.times(self))
    }

    /// Replaces each size by what `image` gives for its term: a bound on that `side`, with no negative coefficient.
    pub fn try_map(&self, side: Side, image: &mut dyn FnMut(&Term) -> Option<Self>) -> Option<Self> {
        let mut total = Self::ZERO;
        for (factors, coefficient) in self.terms() {
            let mut product = Self::constant(1);
            for factor in factors {
                product = product.times(&match factor {
                    Factor::Size(term) => image(term)?,
                    Factor::Power { of, fanout, base } => of.try_map(side, image)?.power(fanout, base, side),
                    Factor::Log { of, base } => of.try_map(side, image)?.log(base, side),
                    Factor::Exponential { base, exponent } => match (exponent.try_map(side, image)?, side) {
                        (exponent, Side::Upper) => exponent.raising(base),
                        (exponent, Side::Lower) => exponent.exponential(base, side),
                    },
                    Factor::Tree { width, levels } => {
                        levels.try_map(side, image)?.tree(&width.try_map(side, image)?, side)
                    }
                });
            }
            total = total + product.scaled(coefficient);
        }
        Some(total)
    }

    pub fn map(&self, side: Side, mut image: impl FnMut(&Term) -> Self) -> Self {
        self.try_map(side, &mut |term| Some(image(term))).expect("every size has an image")
    }

    pub fn sizes(&self) -> Vec<Term> {
        let mut sizes = Vec::new();
        self.map(Side::Upper, |term| {
            sizes.extend((!sizes.contains(term)).then(|| term.clone()));
            Self::size(term)
        });
        sizes
    }

    /// At least this bound. If its logarithms have many arguments, all get one, over the magnitudes of the variables.
    pub fn with_one_logarithm(&self) -> Self {
        let argument = |factor: &Factor| if let Factor::Log { of, .. } = factor { Some(of.clone()) } else { None };
        let arguments: BTreeSet<_> = self.0.keys().flatten().filter_map(argument).collect();
        if arguments.len() <= LOGARITHM_LIMIT {
            return self.clone();
        }
        // max(0, a + b) <= max(0, a) + max(0, b)
        let apart = |term: &Term| {
            let (constant, parts) = term.linear_parts();
            let parts = parts.into_iter().map(|(part, factor)| part.scaled(factor));
            parts.chain([Term::int(constant)]).map(|part| Self::size(&part)).sum()
        };
        let common =
            arguments.iter().fold(Self::ZERO, |all, of| all.covering(&of.map(Side::Upper, apart), Side::Upper));
        let widened = |factor: &Factor| match factor {
            Factor::Log { base, .. } => Factor::Log { of: common.clone(), base: base.clone() },
            other => other.clone(),
        };
        self.terms().map(|(factors, by)| Self::monomial(factors.iter().map(widened).collect(), by.clone())).sum()
    }

    /// A constant that it never falls below.
    pub fn least(&self) -> Rational {
        self.map(Side::Lower, |_| Self::ZERO).constant_part()
    }

    /// True if each coefficient is at most the other's.
    pub fn is_within(&self, other: &Self) -> bool {
        self.0.keys().chain(other.0.keys()).all(|factors| self.coefficient(factors) <= other.coefficient(factors))
    }

    /// At least the greater of the two, or at most the less.
    pub fn covering(&self, other: &Self, side: Side) -> Self {
        // Sizes that differ by a constant become the same one, or else their terms would be added up or lost.
        let sizes = [self.sizes(), other.sizes()].concat();
        let extreme = |term: &Term| {
            let shifts = sizes.iter().filter_map(|size| (size - term).as_int().cloned());
            Self::size(&term.plus(if side == Side::Upper { shifts.max() } else { shifts.min() }.unwrap_or_default()))
        };
        let (left, mut right) = (self.map(side, extreme), other.map(side, extreme));
        left.0.keys().for_each(|factors| _ = right.0.entry(factors.clone()).or_default());
        let pick = if side == Side::Upper { Rational::max } else { Rational::min };
        let terms = right.0.into_iter().map(|(factors, c)| (pick(left.coefficient(&factors), c), factors));
        let covering: Self = terms.map(|(coefficient, factors)| Self::monomial(factors, coefficient)).sum();
        match side {
            Side::Lower if covering.as_constant().is_some() => Self::constant(self.least().min(other.least())),
            _ => covering,
        }
    }
}

impl Add for Bound {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        other.0.into_iter().for_each(|(factors, coefficient)| *self.0.entry(factors).or_default() += &coefficient);
        self.0.retain(|_, coefficient| !coefficient.is_zero());
        self
    }
}

impl std::iter::Sum for Bound {
    fn sum<I: Iterator<Item = Self>>(bounds: I) -> Self {
        bounds.fold(Self::ZERO, Add::add)
    }
}

/// `log_base(max(1, value))`, rounded towards `side`.
fn integer_log(value: &Rational, base: &Rational, side: Side) -> u32 {
    let powers = std::iter::successors(Some(Rational::ONE), |power| Some(power * base));
    match side {
        Side::Lower => powers.skip(1).take_while(|power| power <= value).count() as u32,
        Side::Upper => powers.take_while(|power| power < value).count() as u32,
    }
}
