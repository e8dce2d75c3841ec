//! Formulas over exact integers as C expressions that are defined in every state, or as ACSL.
//!
//! The expression is equivalent to the formula where C can say it, and weaker elsewhere.

mod cells;
mod code;
mod integers;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};

use chora_logic::{Kind, Operator, Symbol, Term};
use chora_program::IntType;
pub use code::type_name;
use code::{Level, Range, Text, UNSIGNED, UNSIGNED_LONG_LONG};
use integers::binary_digits;

/// A larger comparison is left out, as printing takes its size as a tree.
const MAX_ATOM_SIZE: u32 = 400;
/// The most powers in one comparison that get cases of their own.
const MAX_SPLITS: usize = 2;

/// The expression that stands for each symbol, and its type. That of an array has `[]` where each index goes.
pub type Names = BTreeMap<Symbol, (String, IntType)>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    C,
    /// Its integers are unbounded, so it needs no casts.
    Acsl,
}

/// How much of a formula its expression says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fidelity {
    Exact,
    /// An equation that is too large for `long long` is stated modulo 2^64.
    Congruent,
    /// A comparison is left out.
    Weaker,
}

pub struct Printed {
    text: Text,
    /// The truth value, if it is the same in every state.
    pub value: Option<bool>,
    pub fidelity: Fidelity,
}

impl Printed {
    pub fn text(&self) -> String {
        self.text.text.clone()
    }

    /// The text as an operand of `&&`.
    pub fn as_conjunct(&self) -> String {
        self.text.at(Level::And)
    }

    fn exact(text: Text) -> Self {
        Self { text, value: None, fidelity: Fidelity::Exact }
    }
}

/// An expression for `formula` in the states that satisfy `given`.
pub fn print(formula: &Term, given: &Term, names: &Names, dialect: Dialect) -> Printed {
    let indices = formula.index_names(&|symbol| names.get(&symbol).map(|(name, _)| name.clone()).unwrap_or_default());
    let mut printer = Printer { names, indices, dialect, known: vec![], split: vec![] };
    printer.assuming(given, |printer| printer.quantified(formula))
}

struct Printer<'a> {
    names: &'a Names,
    /// The names of the bound indices, and that of the position in a fold.
    indices: (BTreeMap<u32, String>, String),
    dialect: Dialect,
    /// What holds wherever the current subexpression is evaluated.
    known: Vec<Term>,
    /// The powers whose cases are being printed.
    split: Vec<Term>,
}

impl Printer<'_> {
    fn assuming<T>(&mut self, formula: &Term, inside: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.known.len();
        self.known.extend(formula.conjuncts());
        let result = inside(self);
        self.known.truncate(outer);
        result
    }

    /// Narrows the range of `term` by the known comparisons of it with a number.
    fn tighten(&self, term: &Term, range: &mut Range) {
        for fact in &self.known {
            let at_most_zero = match fact.kind() {
                Kind::AtMostZero(value) => vec![value.clone()],
                Kind::Zero(value) => vec![value.clone(), -value],
                _ => continue,
            };
            for value in at_most_zero {
                if let Some(highest) = (term - &value).as_int() {
                    range.highest = highest.min(&range.highest).clone();
                } else if let Some(lowest) = (term + &value).as_int() {
                    range.lowest = lowest.max(&range.lowest).clone();
                }
            }
        }
    }

    fn constant(&self, value: bool, fidelity: Fidelity) -> Printed {
        let text = if self.dialect == Dialect::C { u8::from(value).to_string() } else { format!("\\{value}") };
        Printed { text: Text::atomic(text), value: Some(value), fidelity }
    }

    fn formula(&mut self, formula: &Term) -> Printed {
        match formula.kind() {
            Kind::And(parts) => self.connected(parts, true),
            Kind::Or(parts) => self.connected(parts, false),
            Kind::Bool(value) => self.constant(*value, Fidelity::Exact),
            _ => self.atom(formula).unwrap_or_else(|| self.constant(true, Fidelity::Weaker)),
        }
    }

    /// Small parts come first: they are often bounds, which guard the others.
    fn connected(&mut self, parts: &[Term], is_conjunction: bool) -> Printed {
        let mut parts = parts.to_vec();
        parts.sort_by_key(Term::size);
        let (outer, mut fidelity, mut text) = (self.known.len(), Fidelity::Exact, None::<Text>);
        let mut value = is_conjunction;
        for part in parts {
            let printed = self.formula(&part);
            fidelity = fidelity.max(printed.fidelity);
            if !is_conjunction {
                self.known.extend(part.negated().conjuncts());
            } else if printed.fidelity == Fidelity::Exact {
                self.known.push(part);
            }
            match printed.value {
                Some(constant) if constant == is_conjunction => {}
                Some(constant) => {
                    (text, value, fidelity) = (None, constant, printed.fidelity);
                    break;
                }
                None => {
                    let operator = if is_conjunction { "&&" } else { "||" };
                    text = Some(text.map_or(printed.text.clone(), |text| text.apply(operator, &printed.text)));
                }
            }
        }
        self.known.truncate(outer);
        text.map_or_else(|| self.constant(value, fidelity), |text| Printed { text, value: None, fidelity })
    }

    fn atom(&mut self, atom: &Term) -> Option<Printed> {
        let (value, relation) = match atom.kind() {
            _ if atom.size() > MAX_ATOM_SIZE => return None,
            Kind::AtMostZero(value) => (value, "<="),
            Kind::Zero(value) => (value, "=="),
            Kind::NonZero(value) => (value, "!="),
            _ => return None,
        };
        let divides = (relation != "<=").then(|| self.divisibility(value, relation)).flatten();
        divides.or_else(|| self.comparison(value, relation)).or_else(|| self.by_exponent(atom, value)).or_else(|| {
            let text = (relation == "==").then(|| self.congruence(value, relation, UNSIGNED_LONG_LONG))??;
            Some(Printed { text, value: None, fidelity: Fidelity::Congruent })
        })
    }

    /// The Euclidean remainder is 0 exactly where C's is.
    fn divisibility(&mut self, value: &Term, relation: &str) -> Option<Printed> {
        let Kind::Binary(Operator::Mod, dividend, modulus) = value.kind() else { return None };
        let word = [UNSIGNED, UNSIGNED_LONG_LONG].into_iter().find(|ty| Some(ty.bits) == binary_digits(modulus));
        (word.and_then(|ty| self.congruence(dividend, relation, ty)).map(Printed::exact))
            .or_else(|| self.comparison(&Term::binary(Operator::Rem, dividend, modulus), relation))
    }

    fn congruence(&mut self, value: &Term, relation: &str, ty: IntType) -> Option<Text> {
        let (left, right, constant) = (self.dialect == Dialect::C).then(|| sides(value))?;
        Some(self.wrapping(&left, ty)?.apply(relation, &self.wrapping(&right.plus(-constant), ty)?))
    }

    /// `value relation 0`, with the constant on whichever side has room for it.
    fn comparison(&mut self, value: &Term, relation: &str) -> Option<Printed> {
        let (left, right, constant) = sides(value);
        let mut forms = vec![
            (left.clone(), relation, right.plus(-&constant)),
            (left.plus(constant.clone()), relation, right.clone()),
        ];
        if left.as_int().is_some() {
            forms.insert(0, (right, if relation == "<=" { ">=" } else { relation }, Term::int(constant)));
        } else if relation == "<=" && constant.is_one() {
            forms.insert(0, (left, "<", right));
        }
        forms.into_iter().find_map(|(left, relation, right)| {
            let (left, right) = (self.integer(&left)?, self.integer(&right)?);
            if let Some(holds) = decided(&left.range.combined(&right.range, |a, b| a - b), relation) {
                return Some(self.constant(holds, Fidelity::Exact));
            }
            let ([left, right], _) = self.in_one_type(&left, &right, None)?;
            Some(Printed::exact(left.text.apply(relation, &right.text)))
        })
    }

    /// Splits on the exponent of a power `b^e`: below 0 the power is 1, up to some limit it is one of a few
    /// numbers, or in ACSL a shift, and above that it outweighs the rest of the comparison.
    fn by_exponent(&mut self, atom: &Term, value: &Term) -> Option<Printed> {
        let (power, base, exponent) = Term::subterms([value]).into_iter().find_map(|part| match part.kind() {
            Kind::Binary(Operator::Pow, base, exponent) if !self.split.contains(part) => Some((part, base, exponent)),
            _ => None,
        })?;
        let radix = base.as_int().filter(|radix| **radix > BigInt::one() && self.split.len() < MAX_SPLITS)?;
        let with_power = |number: BigInt| atom.replace(&mut |part| (part == power).then(|| Term::int(number.clone())));
        let factor = value.linear_parts().1.into_iter().find(|(part, _)| part == power).map(|(_, factor)| factor);
        let rest = factor.as_ref().and_then(|factor| self.integer(&(value - &power.scaled(factor.clone()))));
        let reach = rest.as_ref().map_or(IntType::INT.highest().into(), |rest| rest.range.magnitude());
        let powers = std::iter::successors(Some(BigInt::one()), |number| Some(number * radix));
        let small: Vec<_> = powers.take_while(|number| *number <= reach).collect();

        let mut cases = vec![Term::and([exponent.less_than(&Term::int(0)), with_power(BigInt::one())])];
        if binary_digits(base).is_some() && self.dialect == Dialect::Acsl {
            cases.push(Term::and([exponent.within(0, small.len() as i64 - 1), atom.clone()]));
        } else {
            let case = |(index, number): (usize, &BigInt)| {
                Term::and([exponent.equals(&Term::int(index)), with_power(number.clone())])
            };
            cases.extend(small.iter().enumerate().map(case));
        }
        let when_large = rest.and(factor).map(|factor| atom.with_operands(vec![Term::int(factor)]));
        let fidelity = if when_large.is_some() { Fidelity::Exact } else { Fidelity::Weaker };
        cases.push(Term::and(when_large.into_iter().chain([Term::int(small.len()).at_most(exponent)])));

        self.split.push(power.clone());
        let printed = self.formula(&Term::or(cases));
        self.split.pop();
        Some(Printed { fidelity: fidelity.max(printed.fidelity), ..printed })
    }
}

/// `(left, right, c)` with `value = left - right + c` and no negative factor on either side.
fn sides(value: &Term) -> (Term, Term, BigInt) {
    let (constant, parts) = value.linear_parts();
    let (positive, negative): (Vec<_>, Vec<_>) = parts.into_iter().partition(|(_, factor)| factor.is_positive());
    (Term::linear(BigInt::zero(), positive), -&Term::linear(BigInt::zero(), negative), constant)
}

/// Whether `difference relation 0`, if that is the same for the whole range.
fn decided(difference: &Range, relation: &str) -> Option<bool> {
    let holds = |value: &BigInt| match relation {
        "<=" => !value.is_positive(),
        ">=" => !value.is_negative(),
        "<" => value.is_negative(),
        _ => value.is_zero() == (relation == "=="),
    };
    let nearest_zero = BigInt::zero().max(difference.lowest.clone()).min(difference.highest.clone());
    let outcome = holds(&nearest_zero);
    [&difference.lowest, &difference.highest].into_iter().all(|end| holds(end) == outcome).then_some(outcome)
}
