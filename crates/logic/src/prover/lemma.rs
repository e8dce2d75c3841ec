//! The prover's lemmas in a form that another solver can prove: a small general statement, and the terms to apply
//! it to. What was hard to find, such as the cofactors of a Gröbner basis, stands among the arguments, so that the
//! solver need only multiply out.

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::axioms;
use super::divisibility;
use super::linearisation::Linearisation;
use super::question::{Wrap, without};
use super::refinement::BASIS_STEPS;
use super::rule::Rule;
use crate::{Kind, Operator, Symbol, Symbols, Term};
use chora_algebra::{Budget, Cofactors, Ideal, Polynomial, Rational};

/// An instance of a statement that holds for all values of its parameters.
#[derive(Clone, Debug)]
pub struct Lemma {
    pub name: &'static str,
    pub parameters: Vec<Symbol>,
    pub statement: Term,
    /// One for each parameter.
    pub arguments: Vec<Term>,
    /// The instances of the axioms of powers, logarithms and `&` that the statement follows from. Their arguments
    /// are over the parameters.
    pub axioms: Vec<Lemma>,
}

impl Lemma {
    /// With its own unknowns for parameters.
    pub(super) fn as_it_is(name: &'static str, statement: Term) -> Self {
        let arguments = statement.unknowns();
        let parameters = arguments.iter().filter_map(Term::as_unknown).collect();
        Self { name, parameters, statement, arguments, axioms: vec![] }
    }

    /// The same statement, said of its own parameters.
    pub fn in_general(&self) -> Self {
        let general = |(parameter, argument): (&Symbol, &Term)| Term::apply(*parameter, argument.sort(), vec![]);
        Self { arguments: self.parameters.iter().zip(&self.arguments).map(general).collect(), ..self.clone() }
    }

    /// The statement about the arguments.
    pub(super) fn instance(&self) -> Term {
        let position = |symbol| self.parameters.iter().position(|parameter| *parameter == symbol);
        self.statement.substitute(|symbol| Some(self.arguments[position(symbol)?].clone()))
    }

    /// [`Term::substitute`] simplifies, and the prover sees only its result. These lemmas bridge the steps of that
    /// simplification that are more than arithmetic, such as from `2^n` to 1 where `n` becomes 0.
    pub fn for_substitution(formula: &Term, substitute: &dyn Fn(&Term) -> Term) -> Vec<Self> {
        let mut lemmas = Vec::new();
        for part in Term::subterms([formula]) {
            let Kind::Binary(operator, left, right) = part.kind() else { continue };
            let (left, right, result) = (substitute(left), substitute(right), substitute(part));
            if *result.kind() == Kind::Binary(*operator, left.clone(), right.clone()) {
                continue;
            }
            lemmas.extend(match (operator, result.kind()) {
                (Operator::Mod, Kind::Binary(Operator::Mod, simpler, _)) => congruence(&left, simpler, &right),
                (Operator::Mod, Kind::Int(_)) => congruence(&left, &result, &right),
                (Operator::Pow | Operator::Log | Operator::BitAnd, _) => Some(folding(*operator, [left, right])),
                _ => None,
            });
        }
        lemmas
    }
}

/// Collects the arguments of a lemma while its statement is built.
#[derive(Default)]
pub(super) struct Parameters(Vec<Term>);

impl Parameters {
    pub fn fresh(&mut self, argument: Term) -> Term {
        self.0.push(argument);
        Symbol(self.0.len() as u32 - 1).into()
    }

    /// Constants stay in the statement, and equal arguments share a parameter.
    fn general(&mut self, argument: &Term) -> Term {
        match self.0.iter().position(|earlier| earlier == argument) {
            _ if argument.as_int().is_some() => argument.clone(),
            Some(position) => Symbol(position as u32).into(),
            None => self.fresh(argument.clone()),
        }
    }

    /// The same operation on parameters. An exponent keeps its constant, so that `b^e` and `b^(e + 2)` stay related.
    fn operation(&mut self, term: &Term) -> Term {
        if let Kind::Binary(Operator::Pow, base, exponent) = term.kind() {
            let (offset, _) = exponent.linear_parts();
            return self.general(base).pow(&self.general(&exponent.plus(-&offset)).plus(offset));
        }
        term.with_operands(term.operands().into_iter().map(|operand| self.general(operand)).collect())
    }

    pub fn stating(self, name: &'static str, statement: Term) -> Lemma {
        let parameters = (0..self.0.len() as u32).map(Symbol).collect();
        Lemma { name, parameters, statement, arguments: self.0, axioms: vec![] }
    }

    /// For a statement that follows from the axioms, where powers are unfolded up to the exponent `reach`.
    fn stating_by_axioms(self, name: &'static str, statement: Term, reach: &BigInt) -> Lemma {
        let axioms = axioms::instances(&statement, reach.to_u8().unwrap_or(0));
        Lemma { axioms, ..self.stating(name, statement) }
    }
}

/// Lemmas that imply `formula`, which `rule` has given over the symbols of `space`.
pub(super) fn justify(rule: &Rule, formula: &Term, space: &Linearisation) -> Vec<Lemma> {
    let mut parameters = Parameters::default();
    let mut of = |term| parameters.operation(term);
    let (name, general, reach) = match rule {
        _ if rule.is_built_in() => return vec![],
        Rule::About(term) => ("bounds of an operation", Rule::About(of(term)), 1.into()),
        Rule::Remainders(quotient) => ("the remainders of a division", Rule::Remainders(of(quotient)), 0.into()),
        Rule::Between(first, second) => {
            let gap = (first.operands()[1] - second.operands()[1]).as_int().map(num_traits::Signed::abs);
            ("two powers or logarithms", Rule::Between(of(first), of(second)), gap.unwrap_or(1.into()))
        }
        Rule::Step(low, high, gap) => ("two powers", Rule::Step(of(low), of(high), gap.clone()), gap.clone()),
        Rule::PowerAt(power, n) => ("a power near a number", Rule::PowerAt(of(power), n.clone()), n.clone()),
        Rule::Members(equations, zeros) => {
            let zeros_given = polynomials(equations, space);
            return zeros.iter().filter_map(|zero| member(zero, &zeros_given, space)).collect();
        }
        Rule::Divides(equations, atom) => {
            return divides(atom, &polynomials(equations, space), space).unwrap_or_default();
        }
        Rule::Signs(p, q) => {
            let [p, q] = [p, q].map(|factor| parameters.fresh(space.term(factor)));
            let statement = Term::and([p.at_most_zero(), q.at_most_zero()]).implies(&(-&(p * q)).at_most_zero());
            return vec![parameters.stating("the sign of a product", statement)];
        }
        Rule::Intervals => {
            let statement = formula.substitute(|symbol| {
                let product = space.product(&space.monomials[symbol.0 as usize]);
                Some(if let Kind::Product(_) = product.kind() {
                    parameters.operation(&product)
                } else {
                    parameters.general(&product)
                })
            });
            return vec![parameters.stating("bounds of a product", statement)];
        }
    };
    vec![parameters.stating_by_axioms(name, Term::and(general.formulas()), &reach)]
}

fn polynomials(equations: &[Term], space: &Linearisation) -> Vec<Polynomial> {
    equations.iter().map(|equation| space.compared(equation)).collect()
}

/// That `zero`, a member of the ideal of `zeros`, is 0.
fn member(zero: &Polynomial, zeros: &[Polynomial], space: &Linearisation) -> Option<Lemma> {
    let ideal = Ideal::traced(zeros.iter().cloned(), &mut Budget::new(BASIS_STEPS));
    Some(combination(&ideal.cofactors(zero)?, zeros, space))
}

/// `e₁ = 0, …, eₙ = 0 ⊢ c₁ e₁ + … + cₙ eₙ = 0`, with the cofactors scaled to integers.
fn combination(cofactors: &Cofactors, zeros: &[Polynomial], space: &Linearisation) -> Lemma {
    let content = Rational::content(cofactors.0.values().flat_map(Polynomial::terms).map(|(_, factor)| factor));
    let (mut parameters, mut premises, mut summands) = (Parameters::default(), Vec::new(), Vec::new());
    for (number, cofactor) in &cofactors.0 {
        let zero = parameters.fresh(space.term(&zeros[*number]));
        premises.push(zero.equals_zero());
        summands.push(zero * parameters.fresh(space.term(&cofactor.scale(&content.recip()))));
    }
    parameters.stating("a combination of equations", Term::and(premises).implies(&Term::sum(summands).equals_zero()))
}

/// `a = b c ⊢ a mod b = 0`, and that `a - b c` is a combination of `zeros`.
fn divides(atom: &Term, zeros: &[Polynomial], space: &Linearisation) -> Option<Vec<Lemma>> {
    let division = space.division_with_remainder(&space.compared(atom))?;
    let (equation, factor) = match divisibility::cofactors(&division.dividend, &division.divisor, zeros) {
        Some((factor, cofactors)) => (combination(&cofactors, zeros, space), factor),
        None => (member(&division.dividend, zeros, space)?, Polynomial::ZERO),
    };
    let quotient = space.term(&division.quotient);
    let mut parameters = Parameters::default();
    let quotient = parameters.operation(&quotient);
    let [dividend, divisor] = quotient.operands()[..] else { return None };
    let is_multiple = dividend.equals(&(divisor * &parameters.fresh(space.term(&factor))));
    let statement = is_multiple.implies(&dividend.equals(&(divisor * &quotient)));
    Some(vec![equation, parameters.stating("a multiple leaves no remainder", statement)])
}

/// `w = v, F(w) ⊢ F(v)`, for the wraps `w` in `formula` that change nothing. `None` if it has none.
pub(super) fn unwrapping(formula: &Term, idle: &[Wrap]) -> Option<Lemma> {
    let (mut supply, mut wraps) = (Symbols::default().beyond([formula]), Vec::<(Symbol, Term)>::new());
    let general = formula.replace(&mut |part| {
        idle.iter().find(|wrap| wrap.term == *part)?;
        wraps.push((supply.fresh(), part.clone()));
        wraps.last().map(|(parameter, _)| Term::from(*parameter))
    });
    wraps.first()?;
    let equal = wraps.iter().map(|(parameter, wrap)| Term::from(*parameter).equals(&without(wrap, idle)));
    let statement = Term::and(equal.chain([general])).implies(&without(formula, idle));
    let mut lemma = Lemma::as_it_is("a value in place of an equal one", statement);
    for argument in &mut lemma.arguments {
        if let Some((_, wrap)) = wraps.iter().find(|(parameter, _)| argument.as_symbol() == Some(*parameter)) {
            *argument = wrap.clone();
        }
    }
    Some(lemma)
}

/// `a = b + m k ⊢ a mod m = b mod m`, for a constant `m`.
fn congruence(left: &Term, right: &Term, modulus: &Term) -> Option<Lemma> {
    let mut space = Linearisation::default();
    let by = modulus.as_int().filter(|by| **by != BigInt::ZERO)?;
    let factor = space.polynomial(&(left - right)).scale(&Rational::from(by).recip());
    if !factor.terms().all(|(_, coefficient)| coefficient.is_integer()) {
        return None;
    }
    let mut parameters = Parameters::default();
    let [a, b, k] = [left.clone(), right.clone(), space.term(&factor)].map(|argument| parameters.fresh(argument));
    let statement = a.equals(&(&b + &(modulus * &k))).implies(&a.modulo(modulus).equals(&b.modulo(modulus)));
    Some(parameters.stating("congruent values have one remainder", statement))
}

/// `a = j, b = k ⊢ op(a, b) = op(j, k)`, where the right side is simplified. An operand that is no constant stays.
fn folding(operator: Operator, operands: [Term; 2]) -> Lemma {
    let mut parameters = Parameters::default();
    let general = operands.clone().map(|operand| parameters.fresh(operand));
    let pinned = [0, 1].map(|side| if operands[side].as_int().is_some() { &operands[side] } else { &general[side] });
    let result = Term::binary(operator, pinned[0], pinned[1]);
    let exponent = if operator == Operator::Log { result.plus(1) } else { pinned[1].clone() };
    let premises = Term::and([0, 1].map(|side| general[side].equals(pinned[side])));
    let statement = premises.implies(&Term::binary(operator, &general[0], &general[1]).equals(&result));
    parameters.stating_by_axioms("an operation on a constant", statement, exponent.as_int().unwrap_or(&BigInt::ZERO))
}
