//! Terms as text for people: C's operators, with `^`, `div`, `mod`, `max`, `min` and `log2`.

use std::fmt;

use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};

use super::{Function, Kind, Operator, Symbol, Term};

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Choice,
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Power,
    Atom,
}

struct Printer<'a>(&'a dyn Fn(Symbol) -> String);

impl Term {
    pub fn to_text(&self, name_of: &dyn Fn(Symbol) -> String) -> String {
        Printer(name_of).print(self).0
    }

    /// Two terms without negative coefficients whose difference is this one.
    pub fn sides(&self) -> (Term, Term) {
        let (constant, parts) = self.linear_parts();
        let (left, right): (Vec<_>, Vec<_>) = parts.into_iter().partition(|(_, c)| c.is_positive());
        let right = right.into_iter().map(|(part, coefficient)| (part, -coefficient));
        if left.is_empty() {
            (Term::int(constant), Term::linear(BigInt::zero(), right))
        } else {
            (Term::linear(BigInt::zero(), left), Term::linear(-constant, right))
        }
    }
}

impl fmt::Debug for Term {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.to_text(&|symbol| format!("s{}", symbol.0)))
    }
}

impl Printer<'_> {
    fn operand(&self, term: &Term, at_least: Binding) -> String {
        let (text, binding) = self.print(term);
        if binding < at_least { format!("({text})") } else { text }
    }

    fn joined(&self, terms: &[Term], separator: &str, at_least: Binding) -> String {
        terms.iter().map(|term| self.operand(term, at_least)).collect::<Vec<_>>().join(separator)
    }

    fn print(&self, term: &Term) -> (String, Binding) {
        match term.kind() {
            Kind::Int(value) => (value.to_string(), if value.is_negative() { Binding::Sum } else { Binding::Atom }),
            Kind::Symbol(symbol) => (self.0(*symbol), Binding::Atom),
            Kind::Sum(constant, parts) => (self.sum(constant, parts), Binding::Sum),
            Kind::Product(factors) => (self.joined(factors, " * ", Binding::Power), Binding::Product),
            Kind::Binary(operator, left, right) => self.binary(*operator, left, right),
            Kind::Ite(condition, then, otherwise) => self.choice(condition, then, otherwise),
            Kind::Bool(value) => (value.to_string(), Binding::Atom),
            Kind::AtMostZero(difference) => self.comparison(difference, "<=", ">="),
            Kind::Zero(difference) => self.comparison(difference, "==", "=="),
            Kind::NonZero(difference) => self.comparison(difference, "!=", "!="),
            Kind::And(parts) => (self.joined(parts, " && ", Binding::Comparison), Binding::And),
            Kind::Or(parts) => (self.joined(parts, " || ", Binding::Comparison), Binding::Or),
            Kind::Apply(function, arguments) => (self.application(*function, arguments), Binding::Atom),
        }
    }

    fn application(&self, function: Function, arguments: &[Term]) -> String {
        let list = |terms| self.joined(terms, ", ", Binding::Choice);
        match function {
            Function::Select => format!("{}[{}]", self.operand(&arguments[0], Binding::Atom), list(&arguments[1..])),
            Function::Store => format!("store({})", list(arguments)),
            Function::Differ => format!("differ({})", list(arguments)),
            Function::Bound(number) => format!("j#{number}"),
            Function::Position => "#".to_owned(),
            Function::Fold(fold) => {
                let [body, first, last] =
                    [&arguments[0], &arguments[1], &arguments[2].plus(-1)].map(|term| self.print(term).0);
                format!("{}({body} for # in {first} .. {last})", fold.name())
            }
            Function::Uninterpreted(symbol, _) if arguments.is_empty() => self.0(symbol),
            Function::Uninterpreted(symbol, _) => format!("{}({})", self.0(symbol), list(arguments)),
        }
    }

    fn sum(&self, constant: &BigInt, parts: &[(Term, BigInt)]) -> String {
        let multiple = |(part, coefficient): &(Term, BigInt)| match coefficient.abs() {
            size if size.is_one() => (coefficient.is_negative(), self.operand(part, Binding::Product)),
            size => {
                let binding = if matches!(part.kind(), Kind::Product(_)) { Binding::Product } else { Binding::Power };
                (coefficient.is_negative(), format!("{size} * {}", self.operand(part, binding)))
            }
        };
        let mut summands: Vec<_> = parts.iter().map(multiple).collect();
        summands.sort_by_key(|(negative, _)| *negative);
        if !constant.is_zero() {
            let place = if summands[0].0 && constant.is_positive() { 0 } else { summands.len() };
            summands.insert(place, (constant.is_negative(), constant.abs().to_string()));
        }
        let signed = summands.iter().enumerate().map(|(index, (negative, text))| match (index, negative) {
            (0, false) => text.clone(),
            (0, true) if text.contains(" div ") || text.contains(" mod ") => format!("-({text})"),
            (0, true) => format!("-{text}"),
            (_, false) => format!(" + {text}"),
            (_, true) => format!(" - {text}"),
        });
        signed.collect()
    }

    fn binary(&self, operator: Operator, left: &Term, right: &Term) -> (String, Binding) {
        let infix = |symbol: &str, binding| {
            (format!("{}{symbol}{}", self.operand(left, Binding::Atom), self.operand(right, Binding::Atom)), binding)
        };
        match operator {
            Operator::Div => infix(" div ", Binding::Product),
            Operator::Mod => infix(" mod ", Binding::Product),
            Operator::Quot => infix(" / ", Binding::Product),
            Operator::Rem => infix(" % ", Binding::Product),
            Operator::Pow => infix("^", Binding::Power),
            Operator::BitAnd => infix(" & ", Binding::Choice),
            Operator::Log => {
                (format!("log{}({})", self.operand(left, Binding::Atom), self.print(right).0), Binding::Atom)
            }
        }
    }

    fn choice(&self, condition: &Term, then: &Term, otherwise: &Term) -> (String, Binding) {
        let [test, first, second] = [condition, then, otherwise].map(|term| self.operand(term, Binding::Or));
        if *condition == otherwise.at_most(then) {
            (format!("max({first}, {second})"), Binding::Atom)
        } else if *condition == then.at_most(otherwise) {
            (format!("min({first}, {second})"), Binding::Atom)
        } else {
            (format!("{test} ? {first} : {second}"), Binding::Choice)
        }
    }

    fn comparison(&self, difference: &Term, symbol: &str, mirrored: &str) -> (String, Binding) {
        let (left, right) = difference.sides();
        let (left, symbol, right) =
            if left.as_int().is_some() { (right, mirrored, left) } else { (left, symbol, right) };
        let [left, right] = [left, right].map(|side| self.operand(&side, Binding::Sum));
        (format!("{left} {symbol} {right}"), Binding::Comparison)
    }
}
