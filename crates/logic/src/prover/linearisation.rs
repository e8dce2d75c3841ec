//! Formulas as linear constraints over monomials. Every real solution stays a solution.

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use crate::{Kind, Operator, Symbol, Term, lemmas};
use chora_algebra::{Monomial, Polynomial, Rational};

/// A product with more terms or a higher degree is left as one unknown.
const TERM_LIMIT: usize = 600;
const DEGREE_LIMIT: u32 = 16;
/// Normal forms eliminate higher variables first, so `x = 2 (x div 2)` rewrites `x`, and shows that it is even.
const FIRST_UNDIVIDED_VARIABLE: usize = 1 << 20;

/// A division, whose quotient is a variable and whose remainder is a polynomial.
#[derive(Clone)]
pub struct Division {
    pub dividend: Polynomial,
    pub divisor: Polynomial,
    pub quotient: Polynomial,
}

impl Division {
    pub fn remainder(&self) -> Polynomial {
        &self.dividend - &self.divisor * &self.quotient
    }
}

#[derive(Default)]
pub struct Linearisation {
    /// Each term that is no sum or product is a variable of the polynomials.
    variables: FxHashMap<Term, usize>,
    pub terms: FxHashMap<usize, Term>,
    /// Each monomial is a symbol of the linear formulas, numbered by its place here.
    pub monomials: Vec<Monomial>,
    unknowns: FxHashMap<Monomial, Symbol>,
    polynomials: FxHashMap<Term, Polynomial>,
    pub divisions: Vec<Division>,
    /// The powers and logarithms.
    pub exponentials: Vec<Term>,
    undefined: Vec<Term>,
}

impl Linearisation {
    pub fn formula(&mut self, formula: &Term) -> Term {
        formula.replace(&mut |part| match part.kind() {
            Kind::AtMostZero(term) | Kind::Zero(term) | Kind::NonZero(term) => {
                let polynomial = self.polynomial(term);
                Some(part.with_operands(vec![self.linear(&polynomial)]))
            }
            _ => None,
        })
    }

    /// The linear lemmas that define the variables made since the last call.
    pub fn definitions(&mut self) -> Vec<Term> {
        let mut definitions = Vec::new();
        while let Some(term) = self.undefined.pop() {
            let mut lemmas = lemmas::about(&term);
            lemmas.extend(lemmas::remainders(&term));
            if matches!(term.kind(), Kind::Binary(Operator::Pow | Operator::Log, ..)) {
                lemmas.extend(self.exponentials.iter().rev().take(12).flat_map(|other| lemmas::between(&term, other)));
                self.exponentials.push(term);
            }
            definitions.extend(lemmas.iter().map(|lemma| self.formula(lemma)));
        }
        definitions
    }

    /// A positive multiple of the polynomial, over the monomials' symbols.
    pub fn linear(&mut self, polynomial: &Polynomial) -> Term {
        let content = Rational::content(polynomial.terms().map(|(_, coefficient)| coefficient));
        let mut constant = BigInt::from(0);
        let mut parts = Vec::new();
        for (monomial, coefficient) in polynomial.terms() {
            let coefficient = (coefficient / &content).numerator();
            if monomial.degree() == 0 {
                constant = coefficient;
            } else {
                parts.push((self.unknown(monomial).into(), coefficient));
            }
        }
        Term::linear(constant, parts)
    }

    /// The polynomial that a linear comparison sets against zero.
    pub fn compared(&self, atom: &Term) -> Polynomial {
        let (constant, parts) = atom.operands().first().map(|term| term.linear_parts()).unwrap_or_default();
        let parts = parts
            .into_iter()
            .filter_map(|(part, c)| Some((self.monomials[part.as_symbol()?.0 as usize].clone(), c.into())));
        parts.chain([(Monomial::ONE, constant.into())]).collect()
    }

    pub fn symbol_of(&self, monomial: &Monomial) -> Option<Symbol> {
        self.unknowns.get(monomial).copied()
    }

    /// The linear symbol for an original one, if that occurs.
    pub fn stand_in(&self, symbol: &Term) -> Option<Term> {
        self.symbol_of(&Monomial::variable(*self.variables.get(symbol)?)).map(Term::from)
    }

    pub fn polynomial(&mut self, term: &Term) -> Polynomial {
        if let Some(polynomial) = self.polynomials.get(term) {
            return polynomial.clone();
        }
        let polynomial = self.expanded(term).unwrap_or_else(|| self.variable(term));
        self.polynomials.insert(term.clone(), polynomial.clone());
        polynomial
    }

    fn expanded(&mut self, term: &Term) -> Option<Polynomial> {
        match term.kind() {
            Kind::Int(value) => Some(Polynomial::constant(value)),
            Kind::Sum(constant, parts) => {
                let multiples = parts.iter().map(|(part, factor)| self.polynomial(part).scale(&factor.into()));
                Some(multiples.chain([Polynomial::constant(constant)]).sum())
            }
            Kind::Product(factors) => factors.iter().try_fold(Polynomial::constant(1), |product, factor| {
                let factor = self.polynomial(factor);
                let is_small = product.terms().len() * factor.terms().len() <= TERM_LIMIT;
                (is_small && product.degree() + factor.degree() <= DEGREE_LIMIT).then(|| product * factor)
            }),
            Kind::Binary(operator @ (Operator::Mod | Operator::Rem), dividend, divisor) => {
                let dividing = if *operator == Operator::Mod { Operator::Div } else { Operator::Quot };
                Some(self.polynomial(&(dividend - &(divisor * &Term::binary(dividing, dividend, divisor)))))
            }
            _ => None,
        }
    }

    fn variable(&mut self, term: &Term) -> Polynomial {
        let mut variable = self.terms.len();
        if !matches!(term.kind(), Kind::Binary(Operator::Div | Operator::Quot, ..)) {
            variable += FIRST_UNDIVIDED_VARIABLE;
        }
        self.variables.insert(term.clone(), variable);
        self.terms.insert(variable, term.clone());
        self.unknown(&Monomial::variable(variable));
        if let Kind::Binary(Operator::Div | Operator::Quot, dividend, divisor) = term.kind() {
            let [dividend, divisor] = [dividend, divisor].map(|operand| self.polynomial(operand));
            self.divisions.push(Division { dividend, divisor, quotient: Polynomial::variable(variable) });
        }
        if !matches!(term.kind(), Kind::Symbol(_) | Kind::Product(_)) {
            self.undefined.push(term.clone());
        }
        Polynomial::variable(variable)
    }

    fn unknown(&mut self, monomial: &Monomial) -> Symbol {
        self.symbol_of(monomial).unwrap_or_else(|| {
            let symbol = Symbol(self.monomials.len() as u32);
            self.monomials.push(monomial.clone());
            self.unknowns.insert(monomial.clone(), symbol);
            symbol
        })
    }
}
