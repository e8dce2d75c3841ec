//! Formulas as linear constraints over monomials. Every real solution stays a solution.

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::rule::Rule;
use crate::{Kind, Operator, Sort, Symbol, Term};
use chora_algebra::{Monomial, Polynomial, Rational};

/// A product with more terms is left as one unknown.
const TERM_LIMIT: usize = 600;
/// A new power or logarithm is related to so many of the latest ones.
const PAIRING_LIMIT: usize = 12;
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
    /// The other operations that are not linear. Their operands are compared where those may be equal folds.
    operations: Vec<Term>,
    has_folds: bool,
    undefined: Vec<Term>,
}

impl Linearisation {
    pub fn formula(&mut self, formula: &Term) -> Term {
        formula.as_formula().replace(&mut |part| match part.kind() {
            Kind::AtMostZero(term) | Kind::Zero(term) | Kind::NonZero(term) => {
                let polynomial = self.polynomial(term);
                Some(part.with_operands(vec![self.linear(&polynomial)]))
            }
            _ => None,
        })
    }

    /// The lemmas that define the variables made since the last call. They are linear, but for those that tie a
    /// variable to an array or a function, which the solver knows by itself.
    pub fn definitions(&mut self) -> Vec<(Rule, Term)> {
        let mut definitions = Vec::new();
        while let Some(term) = self.undefined.pop() {
            if matches!(term.kind(), Kind::Apply(..)) {
                let definition = self.operand(&term).equals(&self.with_linear_operands(&term));
                definitions.push((Rule::About(term), definition));
                continue;
            }
            let mut rules = vec![Rule::About(term.clone()), Rule::Remainders(term.clone())];
            if matches!(term.kind(), Kind::Binary(Operator::Pow | Operator::Log, ..)) {
                let latest = self.exponentials.iter().rev().take(PAIRING_LIMIT);
                rules.extend(latest.map(|other| Rule::Between(term.clone(), other.clone())));
                self.exponentials.push(term);
            } else if term.is_nonlinear_operation() && matches!(term.kind(), Kind::Binary(..)) && self.has_folds {
                let latest = self.operations.iter().rev().take(PAIRING_LIMIT);
                rules.extend(latest.map(|other| Rule::Between(term.clone(), other.clone())));
                self.operations.push(term);
            }
            definitions.extend(self.lemmas(rules));
        }
        definitions
    }

    /// The formulas of each rule, over the monomials' symbols.
    pub fn lemmas(&mut self, rules: Vec<Rule>) -> Vec<(Rule, Term)> {
        let mut lemmas = Vec::new();
        for rule in rules {
            lemmas.extend(rule.formulas().iter().map(|formula| (rule.clone(), self.formula(formula))));
        }
        lemmas
    }

    fn with_linear_operands(&mut self, term: &Term) -> Term {
        // To the solver a body is only the name of a function.
        if let Some((fold, [body, first, end])) = term.as_fold() {
            return Term::fold(fold, body, &self.operand(first), &self.operand(end));
        }
        term.with_operands(term.operands().into_iter().map(|operand| self.operand(operand)).collect())
    }

    /// An equal term of any sort, in which every integer is linear over the monomials' symbols.
    fn operand(&mut self, term: &Term) -> Term {
        match term.sort() {
            Sort::Bool => self.formula(term),
            Sort::Array(_) => self.with_linear_operands(term),
            Sort::Int => {
                let polynomial = self.polynomial(term);
                self.linear(&polynomial).scaled(polynomial.content().numerator())
            }
        }
    }

    /// The polynomial divided by its content, which is positive, over the monomials' symbols.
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

    /// The polynomial that a comparison over the monomials' symbols sets against zero.
    pub fn compared(&self, atom: &Term) -> Polynomial {
        let (constant, parts) = atom.operands()[0].linear_parts();
        let monomial = |part: Term| self.monomials[part.as_symbol().expect("the atom is linear").0 as usize].clone();
        let parts = parts.into_iter().map(|(part, coefficient)| (monomial(part), coefficient.into()));
        parts.chain([(Monomial::ONE, constant.into())]).collect()
    }

    /// The division whose remainder is this polynomial or its negation.
    pub fn division_with_remainder(&self, remainder: &Polynomial) -> Option<&Division> {
        self.divisions.iter().find(|division| [remainder, &-remainder].contains(&&division.remainder()))
    }

    /// A polynomial with integer coefficients, over the original terms.
    pub fn term(&self, polynomial: &Polynomial) -> Term {
        Term::linear(BigInt::ZERO, polynomial.terms().map(|(monomial, c)| (self.product(monomial), c.numerator())))
    }

    /// A monomial over the original terms.
    pub fn product(&self, monomial: &Monomial) -> Term {
        let powers = monomial.powers().iter();
        Term::product(powers.flat_map(|(variable, power)| vec![self.terms[variable].clone(); *power as usize]))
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
            Kind::Binary(operator @ (Operator::Mod | Operator::Rem), dividend, divisor) => {
                let dividing = if *operator == Operator::Mod { Operator::Div } else { Operator::Quot };
                Some(self.polynomial(&(dividend - &(divisor * &Term::binary(dividing, dividend, divisor)))))
            }
            _ => term.multiplied_out(TERM_LIMIT, |operand| self.polynomial(operand)),
        }
    }

    fn variable(&mut self, term: &Term) -> Polynomial {
        let mut variable = self.terms.len();
        if !matches!(term.kind(), Kind::Binary(Operator::Div | Operator::Quot, ..)) {
            variable += FIRST_UNDIVIDED_VARIABLE;
        }
        self.has_folds |= Term::subterms([term]).iter().any(|part| part.as_fold().is_some());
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
