//! Sums of `N^k` over the inner nodes of a tree of nested calls, in terms of the measure `N` at its root.
//!
//! A node is inner if its measure is at least 1. Measures are integers, and a bound takes `max(0, N)` for `N`.

use super::bound::{Bound, Factor, Side};
use chora_algebra::{ExpPolynomial, Polynomial, Rational};
use chora_logic::Term;

/// Irrational bases are rounded to so many parts of 1.
const BASE_RESOLUTION: i64 = 100;
/// Larger falls do not change a base that is rounded in this way by much, and make its powers long.
pub const FALL_LIMIT: i64 = 64;

/// `weight` calls in which the measure falls by `fall`: at least that from above, and at most that from below.
#[derive(Clone, Debug)]
pub struct Fall {
    pub weight: Rational,
    pub fall: u32,
}

/// Each term of `work` as `k` and the rest, where the term is `N^k` times the rest.
pub fn by_degree(work: &Bound, measure: &Term) -> Vec<(u32, Bound)> {
    let measure = Factor::Size(measure.clone());
    let split = |(factors, coefficient): (&[Factor], &Rational)| {
        let (powers, rest): (Vec<_>, Vec<_>) = factors.iter().cloned().partition(|factor| *factor == measure);
        (powers.len() as u32, Bound::monomial(rest, coefficient.clone()))
    };
    work.terms().map(split).collect()
}

/// A base `b > 1` with `Σ weight b^-fall <= 1` in each case from above, and with `>= 1` from below.
pub fn base(cases: &[Vec<Fall>], side: Side) -> Option<Rational> {
    let holds = |parts: i64| {
        let shrink = Rational::new(BASE_RESOLUTION, parts);
        let total = |calls: &Vec<Fall>| calls.iter().map(|c| &c.weight * &shrink.pow(c.fall)).sum::<Rational>();
        cases.iter().map(total).all(|sum| if side == Side::Upper { sum <= Rational::ONE } else { sum >= Rational::ONE })
    };
    let widest = cases.iter().map(|calls| width(calls)).max()?.ceil().to_i64()?;
    let (mut low, mut high) = (BASE_RESOLUTION, widest.checked_add(1)?.checked_mul(BASE_RESOLUTION)?);
    while high - low > 1 {
        let middle = low + (high - low) / 2;
        *(if holds(middle) == (side == Side::Upper) { &mut high } else { &mut low }) = middle;
    }
    let parts = if side == Side::Upper { high } else { low };
    (parts > BASE_RESOLUTION && holds(parts)).then(|| Rational::new(parts, BASE_RESOLUTION))
}

pub fn width(calls: &[Fall]) -> Rational {
    calls.iter().map(|call| call.weight.clone()).sum()
}

/// `Σ (N - j fall)^k` over the positive terms lies between its integral and that plus its first term.
///
/// With a fall of 1 it is the solution of `S(0) = 0` and `S(n + 1) = S(n) + (n + 1)^k`, unless that has a negative
/// coefficient, as from `k = 4` on.
pub fn chain(measure: &Bound, k: u32, fall: i64, side: Side) -> Bound {
    let one = ExpPolynomial::constant(Polynomial::constant(1));
    let next = ExpPolynomial::solve(&Polynomial::constant(1), &Rational::ONE, &one);
    let exact = ExpPolynomial::solve(&Polynomial::ZERO, &Rational::ONE, &(0..k).fold(one, |power, _| power * &next));
    let summand = |(_, degree, factor): (_, u32, &Polynomial)| {
        factor.as_constant().filter(Rational::is_positive).map(|factor| measure.pow(degree).scaled(&factor))
    };
    let exact = exact.terms().map(summand).sum::<Option<Bound>>().filter(|_| fall == 1);
    let integral = measure.pow(k + 1).scaled(&Rational::new(1, i64::from(k + 1) * fall));
    exact.unwrap_or_else(|| match (side, k) {
        (Side::Lower, _) => integral,
        (Side::Upper, 0) => integral.plus(Rational::new(fall - 1, fall)),
        (Side::Upper, _) => integral + measure.pow(k),
    })
}

/// From above, if the children's `b^N` add up to at most their parent's.
///
/// No node lies below another of the same measure `j`, so there are at most `b^(N - j)` of them. The sum is then
/// within `b^N S(k)`, where `S(k) = Σ j^k / b^j` over all `j >= 1`, and `(b - 1) S(k) = 1 + Σ C(k, i) S(i)` over `i < k`.
pub fn branching(measure: &Bound, k: u32, base: &Rational) -> Bound {
    let scale = (base - &Rational::ONE).recip();
    let power = measure.exponential(base, Side::Upper);
    if k == 0 {
        return power.plus(-1).scaled(&scale);
    }
    let mut series: Vec<Rational> = Vec::new();
    for degree in 0..=k {
        let (mut total, mut binomial) = (Rational::ONE, Rational::ONE);
        for (lower, sum) in (0u32..).zip(&series) {
            total += &(&binomial * sum);
            binomial *= &Rational::new(degree - lower, lower + 1);
        }
        series.push(total * &scale);
    }
    power.scaled(&series[k as usize].ceil())
}

/// From above, if there are at most `1 + log_base(N)` levels, and level `l` adds up to at most `N^k growth^l`.
///
/// This is a geometric series, and `N^k growth^log_base(N) = N^log_base(growth base^k)`.
pub fn levels(measure: &Bound, k: u32, base: &Rational, growth: &Rational) -> Bound {
    let excess = growth - &Rational::ONE;
    if excess.is_negative() {
        measure.pow(k).scaled(&(-excess).recip())
    } else if excess.is_zero() {
        measure.pow(k).times(&measure.log(base, Side::Upper).plus(1))
    } else {
        measure.power(&(growth * &base.pow(k)), base, Side::Upper).scaled(&(growth / &excess))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The sum over the tree in which a node of measure `n` has the `children(n)`.
    fn actual(n: i64, k: u32, children: &dyn Fn(i64) -> Vec<i64>) -> i64 {
        if n < 1 { 0 } else { n.pow(k) + children(n).iter().map(|child| actual(*child, k, children)).sum::<i64>() }
    }

    fn assert_bounds(side: Side, children: &dyn Fn(i64) -> Vec<i64>, rule: &dyn Fn(&Bound, u32) -> Bound) {
        for (n, k) in (0..18).flat_map(|n| (0..4).map(move |k| (n, k))) {
            let (bound, sum) = (rule(&Bound::constant(n), k).constant_part(), actual(n, k, children).into());
            assert!(if side == Side::Upper { bound >= sum } else { bound <= sum }, "n = {n}, k = {k}: {bound}, {sum}");
        }
    }

    fn falls(falls: &[u32]) -> Vec<Vec<Fall>> {
        vec![falls.iter().map(|fall| Fall { weight: Rational::ONE, fall: *fall }).collect()]
    }

    #[test]
    fn each_rule_bounds_the_real_sum() {
        for (fall, side) in (1..5).flat_map(|fall| [(fall, Side::Lower), (fall, Side::Upper)]) {
            assert_bounds(side, &|n| vec![n - fall], &|n, k| chain(n, k, fall, side));
        }
        assert_bounds(Side::Upper, &|n| vec![n / 3, n - 1 - n / 3], &|n, k| chain(n, k, 1, Side::Upper));
        for steps in [&[1, 1][..], &[1, 2], &[2, 2, 3], &[1, 5]] {
            let base = base(&falls(steps), Side::Upper).unwrap();
            let children = |n: i64| steps.iter().map(|step| n - i64::from(*step)).collect();
            assert_bounds(Side::Upper, &children, &|n, k| branching(n, k, &base));
        }
        for (count, divisor) in [(1, 2), (2, 2), (3, 2), (7, 2), (2, 3), (4, 3)] {
            let growth = |k| Rational::from(count) / Rational::from(divisor).pow(k);
            assert_bounds(Side::Upper, &|n| vec![n / divisor; count], &|n, k| {
                levels(n, k, &divisor.into(), &growth(k))
            });
        }
    }

    #[test]
    fn an_irrational_base_is_rounded_outwards() {
        assert_eq!(base(&falls(&[1, 2]), Side::Upper), Some(Rational::new(162, 100)));
        assert_eq!(base(&falls(&[1, 2]), Side::Lower), Some(Rational::new(161, 100)));
        assert_eq!(base(&falls(&[1, 1, 1]), Side::Lower), Some(3.into()));
        assert_eq!(base(&falls(&[1]), Side::Lower), None);
    }
}
