//! Facts about the operations that a linear solver does not know. Every lemma is true for all integers.

use std::collections::BTreeSet;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive};

use super::{Kind, Operator, Term};

const LONG_LIST: usize = 8;

/// What holds of one operation by itself.
pub fn about(term: &Term) -> Vec<Term> {
    let (zero, one) = (Term::int(0), Term::int(1));
    match term.kind() {
        Kind::Ite(condition, then, otherwise) => vec![condition.choose(&term.equals(then), &term.equals(otherwise))],
        Kind::Product(factors) => product(term, factors),
        Kind::Binary(operator @ (Operator::Div | Operator::Quot), dividend, divisor) => {
            division(*operator, term, dividend, divisor)
        }
        // a mod b = a - b (a div b)
        Kind::Binary(operator @ (Operator::Mod | Operator::Rem), dividend, divisor) => {
            let dividing = if *operator == Operator::Mod { Operator::Div } else { Operator::Quot };
            let quotient = Term::binary(dividing, dividend, divisor);
            let mut lemmas = division(dividing, &quotient, dividend, divisor);
            lemmas.push(term.equals(&(dividend - &(divisor * &quotient))));
            lemmas
        }
        // e <= 0 ⊢ b^e = 1      e = 1 ⊢ b^e = b      b >= 1 ⊢ b^e >= 1, b^e >= 1 + (b - 1) e
        Kind::Binary(Operator::Pow, base, exponent) => {
            let bernoulli = (&base.plus(-1) * exponent).plus(1).at_most(term);
            vec![
                exponent.at_most(&zero).implies(&term.equals(&one)),
                exponent.equals(&one).implies(&term.equals(base)),
                one.at_most(base).implies(&Term::and([one.at_most(term), bernoulli])),
            ]
        }
        // b >= 2, t >= 1 ⊢ b^log(t) <= t < b b^log(t)      otherwise log(t) = 0
        Kind::Binary(Operator::Log, base, argument) => {
            let power = base.pow(term);
            let defined = Term::and([one.less_than(base), one.at_most(argument)]);
            let bracket = Term::and([power.at_most(argument), argument.less_than(&(base * &power))]);
            vec![zero.at_most(term), defined.choose(&bracket, &term.equals_zero())]
        }
        // a >= 0 ⊢ 0 <= a & b <= a      a, b < 0 ⊢ a + b < a & b <= min(a, b)      a, b >= 0 ⊢ a | b >= max(a, b)
        Kind::Binary(Operator::BitAnd, left, right) => {
            let within = |a: &Term| zero.at_most(a).implies(&Term::and([zero.at_most(term), term.at_most(a)]));
            let negative = Term::and([left.less_than(&zero), right.less_than(&zero)]);
            let below = Term::and([term.at_most(left), term.at_most(right), (left + right).less_than(term)]);
            vec![within(left), within(right), negative.implies(&below), left.equals(right).implies(&term.equals(left))]
        }
        _ => vec![],
    }
}

/// `p = x y` is 0 exactly where a factor is, and otherwise has their sign and is no nearer to 0 than they.
fn product(term: &Term, factors: &[Term]) -> Vec<Term> {
    let (zero, x, y) = (Term::int(0), &factors[0], &Term::product(factors[1..].iter().cloned()));
    let mut lemmas = vec![Term::or([x.equals_zero(), y.equals_zero()]).implies(&term.equals_zero())];
    for (x_sign, y_sign) in [(1, 1), (1, -1), (-1, 1), (-1, -1)] {
        let (x, y, term) = (x.scaled(x_sign), y.scaled(y_sign), term.scaled(x_sign * y_sign));
        let positive = Term::and([zero.less_than(&x), zero.less_than(&y)]);
        lemmas.push(positive.implies(&(x + y).plus(-1).at_most(&term)));
    }
    lemmas
}

/// The remainder `a - b q` is smaller than `b`, and is not negative (Euclid) or has the sign of `a` (C).
fn division(operator: Operator, quotient: &Term, dividend: &Term, divisor: &Term) -> Vec<Term> {
    let zero = Term::int(0);
    let rest = dividend - &(divisor * quotient);
    let mut lemmas = vec![divisor.equals_zero().implies(&quotient.equals_zero())];
    for size in [divisor.clone(), -divisor] {
        let between = |rest: &Term| Term::and([zero.at_most(rest), rest.less_than(&size)]);
        let bounded = match operator {
            Operator::Div => between(&rest),
            _ => zero.at_most(dividend).choose(&between(&rest), &between(&-&rest)),
        };
        lemmas.push(zero.less_than(&size).implies(&bounded));
    }
    lemmas.retain(|lemma| !lemma.is_true());
    lemmas
}

/// `a - b q` is one of a few numbers, for a small constant `b`. A solver sees from such an equation that a parity
/// is wrong, where it may branch on the bounds forever.
pub fn remainders(quotient: &Term) -> Option<Term> {
    let Kind::Binary(operator @ (Operator::Div | Operator::Quot), dividend, divisor) = quotient.kind() else {
        return None;
    };
    let size = divisor.as_int()?.to_i8().filter(|size| (2..=4).contains(size))?;
    let rest = dividend - &(divisor * quotient);
    let lowest = if *operator == Operator::Div { 0 } else { 1 - size };
    Some(Term::or((lowest..size).map(|value| rest.equals(&Term::int(value)))))
}

/// The term and its sorted values, if the formula is a long list `x == a || x == b || …`.
pub fn listed_values(formula: &Term) -> Option<(Term, Vec<BigInt>)> {
    let Kind::Or(cases) = formula.kind() else { return None };
    if cases.len() <= LONG_LIST {
        return None;
    }
    let (mut subjects, mut values) = (BTreeSet::new(), Vec::new());
    for case in cases {
        let Kind::Zero(difference) = case.kind() else { return None };
        let (constant, parts) = difference.linear_parts();
        values.push(-constant);
        subjects.insert(Term::linear(0.into(), parts));
    }
    values.sort();
    Some((subjects.pop_first().filter(|_| subjects.is_empty())?, values))
}

/// A consequence of the formula in which a long list of values, such as the powers of two, is only outlined:
/// `x ∈ {a < b < c < … < z} ⊢ x ∈ {a, b} or c <= x <= z with gcd(c, …, z) | x`.
pub fn outline(formula: &Term) -> Term {
    let outlined = || {
        let (subject, values) = &listed_values(formula)?;
        let (first, rest) = values.split_at(2);
        let divisor = Term::int(rest.iter().fold(BigInt::from(0), |divisor, value| divisor.gcd(value)));
        let is_multiple = Term::binary(Operator::Rem, subject, &divisor).equals_zero();
        let later = Term::and([subject.within(rest.first()?.clone(), rest.last()?.clone()), is_multiple]);
        Some(Term::or(first.iter().map(|value| subject.equals(&Term::int(value.clone()))).chain([later])))
    };
    outlined().unwrap_or_else(|| formula.clone())
}

/// What relates two powers or two logarithms.
pub fn between(first: &Term, second: &Term) -> Vec<Term> {
    let (Kind::Binary(operator, base, left), Kind::Binary(other, other_base, right)) = (first.kind(), second.kind())
    else {
        return vec![];
    };
    let (zero, one) = (Term::int(0), Term::int(1));
    let mut lemmas = Vec::new();
    for (low, low_base, e, high, high_base, f) in
        [(first, base, left, second, other_base, right), (second, other_base, right, first, base, left)]
    {
        match (operator, other) {
            // 1 <= b, e <= f ⊢ b^e <= b^f      0 <= e < f ⊢ b b^e <= b^f, with equality for f = e + 1
            (Operator::Pow, Operator::Pow) if base == other_base => {
                let grows = one.at_most(base);
                lemmas.push(Term::and([grows.clone(), e.at_most(f)]).implies(&low.at_most(high)));
                lemmas.push(Term::and([grows, zero.at_most(e), e.less_than(f)]).implies(&(base * low).at_most(high)));
                lemmas.push(step(low, high, &1.into()));
                lemmas.extend((f - e).as_int().filter(|gap| gap.is_positive()).map(|gap| step(low, high, gap)));
            }
            // 1 <= b <= c, e <= f ⊢ b^e <= c^f      (b b)^e = b^e b^e
            (Operator::Pow, Operator::Pow) => {
                let smaller = Term::and([one.at_most(low_base), low_base.at_most(high_base), e.at_most(f)]);
                lemmas.push(smaller.implies(&low.at_most(high)));
                lemmas.push(
                    Term::and([high_base.equals(&(low_base * low_base)), e.equals(f)])
                        .implies(&high.equals(&(low * low))),
                );
            }
            // s <= t ⊢ log(s) <= log(t)
            (Operator::Log, Operator::Log) if base == other_base => {
                lemmas.push(e.at_most(f).implies(&low.at_most(high)));
            }
            // a = c, b = d ⊢ a ∘ b = c ∘ d, and so for the other order of a bitwise and
            _ if operator == other => {
                let mut alike = vec![Term::and([base.equals(other_base), left.equals(right)])];
                alike.extend(
                    (*operator == Operator::BitAnd).then(|| Term::and([base.equals(right), left.equals(other_base)])),
                );
                lemmas = vec![Term::or(alike).implies(&first.equals(second))];
            }
            _ => {}
        }
    }
    lemmas.retain(|lemma| !lemma.is_true());
    lemmas
}

/// `e >= 0, f = e + gap ⊢ b^f = b^gap b^e`, for two powers of one base.
pub fn step(low: &Term, high: &Term, gap: &BigInt) -> Term {
    match (low.kind(), high.kind(), gap.to_u8()) {
        (Kind::Binary(Operator::Pow, base, e), Kind::Binary(Operator::Pow, other, f), Some(gap)) if base == other => {
            let apart = Term::and([Term::int(0).at_most(e), f.equals(&e.plus(gap))]);
            apart.implies(&high.equals(&(&base.pow(&Term::int(gap)) * low)))
        }
        _ => Term::bool(true),
    }
}

/// `b >= 1, e <= n ⊢ b^e <= b^n` and `b >= 1, e >= n ⊢ b^e >= b^n`, for a power of a constant base.
pub fn power_at(power: &Term, n: &BigInt) -> Vec<Term> {
    let Kind::Binary(Operator::Pow, base, exponent) = power.kind() else { return vec![] };
    let n = Term::int(n.clone());
    let value = base.pow(&n);
    if !base.as_int().is_some_and(Signed::is_positive) || value.as_int().is_none() {
        return vec![];
    }
    vec![exponent.at_most(&n).implies(&power.at_most(&value)), n.at_most(exponent).implies(&value.at_most(power))]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Symbol;
    use crate::term::random::OPERATORS;

    fn assert_true_everywhere(lemmas: &[Term], reach: i64) {
        let width = 2 * reach + 1;
        for lemma in lemmas {
            let symbols: Vec<_> = lemma.symbols().into_iter().collect();
            for point in 0..width.pow(symbols.len() as u32) {
                let value_of = |symbol| {
                    let place = symbols.iter().position(|other| *other == symbol)?;
                    Some(BigInt::from(point / width.pow(place as u32) % width - reach))
                };
                assert_eq!(lemma.holds(&value_of), Some(true), "{lemma:?} at point {point}");
            }
        }
    }

    #[test]
    fn lemmas_about_one_operation_hold_on_numbers() {
        let [x, y, z] = [0, 1, 2].map(|index| Term::from(Symbol(index)));
        for operator in OPERATORS {
            for (left, right) in [(&x, &y), (&Term::int(2), &y), (&x, &Term::int(3)), (&x, &Term::int(-3))] {
                let term = Term::binary(operator, left, right);
                assert_true_everywhere(&Vec::from_iter(about(&term).into_iter().chain(remainders(&term))), 17);
            }
        }
        for term in [&x * &y, &x * &x, Term::product([x.clone(), y.clone(), z]), x.maximum(&y)] {
            assert_true_everywhere(&about(&term), 5);
        }
    }

    #[test]
    fn an_outline_keeps_every_value_and_the_stride() {
        let x = Term::from(Symbol(0));
        let lists = [vec![0, 1, 2, 4, 8, 16, 32, 64, 128], vec![-9, -7, -6, -3, 0, 3, 6, 9, 30], (1..=9).collect()];
        for (values, subject) in lists.iter().flat_map(|values| [(values, x.clone()), (values, -&x)]) {
            let list = Term::or(values.iter().map(|value| subject.equals(&Term::int(*value))));
            assert!(outline(&list).size() < list.size());
            assert_true_everywhere(&[list.implies(&outline(&list))], 130);
        }
        let powers = Term::or(lists[0].iter().map(|value| x.equals(&Term::int(*value))));
        assert_eq!(outline(&powers).holds(&|_| Some(7.into())), Some(false));
    }

    #[test]
    fn lemmas_between_operations_hold_on_numbers() {
        let [b, c, e, f] = [0, 1, 2, 3].map(|index| Term::from(Symbol(index)));
        for operator in [Operator::Pow, Operator::Log] {
            for (base, exponent) in [(&b, &f), (&c, &f), (&b, &e.plus(3))] {
                let lemmas = between(&Term::binary(operator, &b, &e), &Term::binary(operator, base, exponent));
                assert_true_everywhere(&lemmas, 4);
            }
        }
        for (base, n) in [(1, 2), (2, -1), (2, 5), (3, 0), (-2, 3)] {
            assert_true_everywhere(&power_at(&Term::int(base).pow(&e), &n.into()), 9);
        }
    }
}
