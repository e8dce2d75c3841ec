//! All that a certificate asserts without proof: the axioms of powers, logarithms and `&`, which SMT-LIB lacks.
//! Each holds for all integers. `docs/certificates.md` lists them.

use super::lemma::{Lemma, Parameters};
use crate::{Kind, Operator, Term};

fn axiom<const N: usize>(name: &'static str, arguments: [&Term; N], statement: fn([Term; N]) -> Term) -> Lemma {
    let mut parameters = Parameters::default();
    let statement = statement(arguments.map(|argument| parameters.fresh(argument.clone())));
    parameters.stating(name, statement)
}

fn int(value: u8) -> Term {
    Term::int(value)
}

/// `e <= 0 ⊢ b^e = 1`.
fn pow_zero(b: &Term, e: &Term) -> Lemma {
    axiom("pow-zero", [b, e], |[b, e]| e.at_most_zero().implies(&b.pow(&e).equals(&int(1))))
}

/// `e >= 0 ⊢ b^(e + 1) = b b^e`.
fn pow_step(b: &Term, e: &Term) -> Lemma {
    axiom("pow-step", [b, e], |[b, e]| int(0).at_most(&e).implies(&b.pow(&e.plus(1)).equals(&(&b * &b.pow(&e)))))
}

/// `b >= 1 ⊢ b^e >= 1` and `b^e >= 1 + (b - 1) e`.
fn pow_bernoulli(b: &Term, e: &Term) -> Lemma {
    axiom("pow-bernoulli", [b, e], |[b, e]| {
        let bounds = [int(1), (&b.plus(-1) * &e).plus(1)].map(|bound| bound.at_most(&b.pow(&e)));
        int(1).at_most(&b).implies(&Term::and(bounds))
    })
}

/// `1 <= b <= c, e <= f ⊢ b^e <= c^f`.
fn pow_monotone(b: &Term, e: &Term, c: &Term, f: &Term) -> Lemma {
    axiom("pow-monotone", [b, e, c, f], |[b, e, c, f]| {
        Term::and([int(1).at_most(&b), b.at_most(&c), e.at_most(&f)]).implies(&b.pow(&e).at_most(&c.pow(&f)))
    })
}

/// `(b b)^e = b^e b^e`.
fn pow_square(b: &Term, e: &Term) -> Lemma {
    axiom("pow-square", [b, e], |[b, e]| (&b * &b).pow(&e).equals(&(b.pow(&e) * b.pow(&e))))
}

/// `b >= 2, x >= 1 ⊢ k >= 0` and `b^k <= x < b b^k`, for `k = log(b, x)`. Otherwise `k = 0`.
fn log_bracket(b: &Term, x: &Term) -> Lemma {
    axiom("log-bracket", [b, x], |[b, x]| {
        let k = Term::binary(Operator::Log, &b, &x);
        let bracket = Term::and([int(0).at_most(&k), b.pow(&k).at_most(&x), x.less_than(&(&b * &b.pow(&k)))]);
        Term::and([int(2).at_most(&b), int(1).at_most(&x)]).choose(&bracket, &k.equals_zero())
    })
}

/// `a >= 0 ⊢ 0 <= a & b <= a`, and `a, b < 0 ⊢ a + b < a & b <= a`, and `a & a = a`.
fn and_bounds(a: &Term, b: &Term) -> Lemma {
    axiom("and-bounds", [a, b], |[a, b]| {
        let common = Term::binary(Operator::BitAnd, &a, &b);
        let at_least = |lowest: Term| Term::and([lowest.at_most(&common), common.at_most(&a)]);
        Term::and([
            int(0).at_most(&a).implies(&at_least(int(0))),
            Term::and([a.less_than(&int(0)), b.less_than(&int(0))]).implies(&at_least((&a + &b).plus(1))),
            a.equals(&b).implies(&common.equals(&a)),
        ])
    })
}

/// The instances at the operations of `statement`. Powers are unfolded `reach` times, from 0 and from their exponents.
pub fn instances(statement: &Term, reach: u8) -> Vec<Lemma> {
    let (mut found, mut powers) = (Vec::new(), Vec::new());
    for part in Term::subterms([statement]) {
        match part.kind() {
            Kind::Binary(Operator::Pow, base, exponent) => powers.push((base, exponent)),
            Kind::Binary(Operator::Log, base, argument) => {
                found.push(log_bracket(base, argument));
                powers.push((base, part));
            }
            Kind::Binary(Operator::BitAnd, a, b) => found.extend([and_bounds(a, b), and_bounds(b, a)]),
            _ => {}
        }
    }
    for (position, &(b, e)) in powers.iter().enumerate() {
        found.extend([pow_zero(b, &int(0)), pow_zero(b, e), pow_bernoulli(b, e), pow_step(b, e)]);
        found.extend((0..reach).map(|n| pow_step(b, &int(n))));
        for n in [reach.saturating_sub(1), reach].map(int) {
            found.extend([pow_monotone(b, e, b, &n), pow_monotone(b, &n, b, e)]);
        }
        for (_, &(c, f)) in powers.iter().enumerate().filter(|(other, _)| *other != position) {
            found.push(pow_monotone(b, e, c, f));
            if b == c {
                found.push(pow_monotone(b, &e.plus(1), b, f));
                found.extend((1..reach).map(|n| pow_step(b, &e.plus(n))));
            } else {
                found.push(pow_square(b, e));
            }
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_axiom_holds_on_numbers() {
        let numbers: Vec<_> = (-5..=9).map(Term::int).collect();
        for (a, b) in numbers.iter().flat_map(|a| numbers.iter().map(move |b| (a, b))) {
            let mut axioms =
                [pow_zero, pow_step, pow_bernoulli, pow_square, log_bracket, and_bounds].map(|of| of(a, b)).to_vec();
            axioms.extend(numbers.iter().flat_map(|c| numbers.iter().map(move |d| pow_monotone(a, b, c, d))));
            axioms.iter().for_each(|axiom| assert!(axiom.instance().is_true(), "{axiom:?}"));
        }
    }
}
