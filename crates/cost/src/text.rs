//! Bounds and their classes as text. A bound uses only numbers, names and `+ - * / ^ ( ) log2 max`.

use std::collections::BTreeSet;

use num_traits::One;

use chora_algebra::Rational;
use chora_checker::cost::{Bound, Factor, Side};
use chora_logic::Term;

/// `term` writes a polynomial over the variables.
pub fn bound_text(bound: &Bound, term: &dyn Fn(&Term) -> String) -> String {
    Printer { term, natural: vec![] }.bound(bound)
}

pub struct Printer<'a> {
    /// Writes a polynomial over the inputs.
    pub term: &'a dyn Fn(&Term) -> String,
    /// Sizes that are negative on no run, and so need no `max`.
    pub natural: Vec<Term>,
}

impl Printer<'_> {
    /// The fastest-growing term comes first.
    pub fn bound(&self, bound: &Bound) -> String {
        let mut terms: Vec<_> = bound.terms().collect();
        terms.sort_by_cached_key(|(factors, _)| Bound::monomial(factors.to_vec(), Rational::ONE).growth());
        let stands_alone = terms.len() == 1;
        let signed = terms.iter().rev().enumerate().map(|(index, (factors, coefficient))| {
            let sign = [["", "-"], [" + ", " - "]][usize::from(index > 0)][usize::from(coefficient.is_negative())];
            match factors {
                [Factor::Size(term)] if stands_alone && coefficient.is_one() => self.size(term),
                _ => format!("{sign}{}", self.product(factors, &coefficient.abs())),
            }
        });
        if bound.is_zero() { "0".into() } else { signed.collect() }
    }

    /// Such as `O(n log n)`. A size that occurs with both signs is written `|n|`.
    pub fn class(&self, bound: &Bound) -> String {
        let sizes = bound.sizes();
        let term = |term: &Term| match sizes.iter().any(|size| (size + term).as_int().is_some()) {
            true => format!("|{}|", (self.term)(term).max((self.term)(&-term))),
            false => (self.term)(term),
        };
        format!("O({})", Printer { term: &term, natural: vec![] }.order(bound))
    }

    fn product(&self, factors: &[Factor], coefficient: &Rational) -> String {
        let (numerator, denominator) = (coefficient.numerator(), coefficient.denominator());
        let scale = (!numerator.is_one() || factors.is_empty()).then(|| numerator.to_string());
        let powers = factors.chunk_by(|a, b| a == b).map(|run| repeated(self.factor(&run[0]), run.len()));
        let product = scale.into_iter().chain(powers).collect::<Vec<_>>().join("*");
        if denominator.is_one() { product } else { format!("{product}/{denominator}") }
    }

    fn size(&self, term: &Term) -> String {
        if self.natural.contains(term) { (self.term)(term) } else { format!("max(0, {})", (self.term)(term)) }
    }

    fn factor(&self, factor: &Factor) -> String {
        let operand = |bound: &Bound| grouped(self.bound(bound));
        let at_least = |least: u8, bound: &Bound| match bound.sizes().as_slice() {
            [term] if Bound::size(term) == *bound => format!("max({least}, {})", (self.term)(term)),
            _ => format!("max({least}, {})", self.bound(bound)),
        };
        match factor {
            Factor::Size(term) => grouped(self.size(term)),
            Factor::Power { of, fanout, base } => format!("{}^{}", operand(of), logarithm(&number(fanout), base)),
            Factor::Log { of, base } => logarithm(&at_least(1, of), base),
            Factor::Exponential { base, exponent } => format!("{}^{}", grouped(number(base)), operand(exponent)),
            Factor::Tree { width, levels } => format!("{}^{}", at_least(2, width), operand(levels)),
        }
    }

    fn order(&self, bound: &Bound) -> String {
        let dominant = Vec::from_iter(bound.dominant().into_iter().filter(|factors| !factors.is_empty()));
        let products = dominant.iter().map(|factors| {
            // A difference that is negative must not take away from the other summands.
            if let ([Factor::Size(term)], [_, _, ..]) = (&factors[..], &dominant[..])
                && let text = (self.term)(term)
                && text.contains('-')
                && !text.starts_with('|')
            {
                return format!("max(0, {text})");
            }
            let mut parts: Vec<_> = factors.iter().filter_map(|factor| self.order_of_factor(factor)).collect();
            if parts.len() > 1 {
                let sizes = parts.iter_mut().zip(factors).filter(|(_, factor)| matches!(factor, Factor::Size(_)));
                sizes.for_each(|(part, _)| *part = grouped(part.clone()));
            }
            let sizes = factors.iter().take_while(|factor| matches!(factor, Factor::Size(_))).count();
            if parts.iter().any(|part| part.starts_with('|')) {
                parts[..sizes].sort();
            }
            parts.chunk_by(|a, b| a == b).map(|run| repeated(run[0].clone(), run.len())).collect::<Vec<_>>().join(" ")
        });
        let mut seen = BTreeSet::new();
        let products: Vec<_> = products.filter(|text| !text.is_empty() && seen.insert(text.clone())).collect();
        if products.is_empty() { "1".into() } else { products.join(" + ") }
    }

    /// `None` for a constant.
    fn order_of_factor(&self, factor: &Factor) -> Option<String> {
        let operand = |bound: &Bound| grouped(self.order(bound));
        let exact = |bound: &Bound| {
            let bare = Printer { term: self.term, natural: bound.sizes() };
            grouped(bare.bound(bound))
        };
        Some(match factor {
            Factor::Size(term) => (self.term)(term),
            Factor::Power { of, fanout, base } => format!("{}^{}", operand(of), logarithm(&number(fanout), base)),
            Factor::Log { of, .. } => format!("log {}", operand(of)),
            Factor::Exponential { exponent, .. } if exponent.as_constant().is_some() => return None,
            Factor::Exponential { base, exponent } => {
                let varying = exponent.plus(-exponent.map(Side::Lower, |_| Bound::ZERO).constant_part());
                format!("{}^{}", grouped(number(base)), exact(&varying))
            }
            Factor::Tree { width, levels } => format!("{}^{}", exact(width), exact(levels)),
        })
    }
}

fn logarithm(argument: &str, base: &Rational) -> String {
    if *base == 2.into() { format!("log2({argument})") } else { format!("(log2({argument})/log2({}))", number(base)) }
}

/// Exact: in decimals if two places are enough.
fn number(value: &Rational) -> String {
    match (value * &Rational::from(100)).to_integer() {
        Some(hundredths) if !value.is_integer() => {
            format!("{}.{:02}", &hundredths / 100, &hundredths % 100).trim_end_matches('0').to_owned()
        }
        _ => value.to_string(),
    }
}

fn repeated(text: String, times: usize) -> String {
    if times == 1 { text } else { format!("{}^{times}", grouped(text)) }
}

/// In parentheses, unless it has no operator outside its own.
fn grouped(text: String) -> String {
    let mut depth = 0;
    let is_compound = text.chars().any(|character| {
        depth += i32::from(character == '(') - i32::from(character == ')');
        depth == 0 && "+-*/^ ".contains(character)
    });
    if is_compound { format!("({text})") } else { text }
}
