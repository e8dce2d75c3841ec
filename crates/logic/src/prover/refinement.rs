//! Finds lemmas that a linear model breaks. Each lemma is true in real arithmetic whatever the hypotheses
//! are, since it states its own premises; the model only chooses among them.

use std::collections::BTreeSet;
use std::rc::Rc;

use num_bigint::BigInt;
use rustc_hash::{FxHashMap, FxHashSet};

use super::linearisation::{Division, Linearisation};
use super::rule::Rule;
use super::{Effort, divisibility, products};
use crate::smt::{Answer, Solver, Valuation};
use crate::{Kind, Operator, Symbol, Term};
use chora_algebra::{Budget, Ideal, Monomial, Polynomial, Rational};

pub const BASIS_STEPS: u64 = 5_000;
const REDUCTION_STEPS: u64 = 5_000;
const BASIS_LEMMA_LIMIT: usize = 30;
const NARROW_DISJUNCTION: usize = 8;
const PINNED_VALUE_LIMIT: i64 = 1_000;
const MONOMIAL_LIMIT: usize = 600;

#[derive(Default)]
pub struct Refinement {
    pub space: Linearisation,
    /// The linear hypotheses and definitions.
    facts: Vec<Term>,
    /// All that were found, each with the rule that gave it. The solver has the first `taken`.
    pub lemmas: Vec<(Rule, Term)>,
    taken: usize,
    stated: FxHashSet<Term>,
    ideals: FxHashMap<Vec<Term>, Rc<Ideal>>,
    tried_divisions: BTreeSet<(Polynomial, Vec<Term>)>,
}

/// The values of the monomials in a linear model.
pub struct Point(Vec<BigInt>);

impl Point {
    /// `None` if the formula has monomials that the model does not.
    pub fn satisfies(&self, linear: &Term) -> Option<bool> {
        linear.holds(&|symbol| self.0.get(symbol.0 as usize).cloned())
    }

    pub fn value(&self, space: &Linearisation, polynomial: &Polynomial) -> Option<Rational> {
        let of = |monomial: &Monomial| match monomial.degree() {
            0 => Some(Rational::ONE),
            _ => self.0.get(space.symbol_of(monomial)?.0 as usize).map(Rational::from),
        };
        polynomial.terms().map(|(monomial, coefficient)| Some(of(monomial)? * coefficient)).sum()
    }

    /// Comparisons that hold here and together imply `formula`, but for disjunctions wider than `width`.
    fn implicant(&self, formula: &Term, width: usize, found: &mut Vec<Term>) {
        match formula.kind() {
            Kind::And(parts) => parts.iter().for_each(|part| self.implicant(part, width, found)),
            Kind::Or(parts) if parts.len() > width => {}
            Kind::Or(parts) => {
                // Each equation narrows the lemmas that follow, so another reason is preferred.
                let holding = parts.iter().filter(|part| self.satisfies(part) == Some(true));
                let reason = holding.min_by_key(|part| matches!(part.kind(), Kind::Zero(_)));
                reason.into_iter().for_each(|part| self.implicant(part, width, found));
            }
            Kind::Bool(_) => {}
            _ => found.push(formula.clone()),
        }
    }
}

impl Refinement {
    pub fn assume(&mut self, hypothesis: &Term) -> Term {
        let linear = self.space.formula(hypothesis);
        self.facts.extend(linear.conjuncts());
        linear
    }

    pub fn take_lemmas(&mut self) -> Vec<Term> {
        let definitions = self.space.definitions();
        self.facts.extend(definitions.iter().map(|(_, formula)| formula.clone()).filter(Term::is_linear));
        self.lemmas.extend(definitions);
        let first = std::mem::replace(&mut self.taken, self.lemmas.len());
        self.lemmas[first..].iter().map(|(_, formula)| formula.clone()).collect()
    }

    /// Shows the goal's equations from those that hold outright; true if that alone proves it.
    pub fn normalise(&mut self, goal: &Term) -> bool {
        let equations = equations_among(&self.facts);
        let ideal = self.ideal(&equations);
        let normal = goal.replace(&mut |part| {
            matches!(part.kind(), Kind::Zero(_)).then(|| {
                let zero = self.space.compared(part);
                let rule = if ideal.reduce(&zero, &mut Budget::new(REDUCTION_STEPS)).is_zero() {
                    Rule::Members(equations[..].into(), vec![zero])
                } else if self.divides(&equations, part) {
                    Rule::Divides(equations[..].into(), part.clone())
                } else {
                    return Term::bool(false);
                };
                self.state(rule, Term::and(equations.iter().cloned()).implies(part), None);
                Term::bool(true)
            })
        });
        normal.is_true()
    }

    /// Adds lemmas against a model of the facts and `negation`; false if there are none.
    pub fn refine(
        &mut self,
        negation: &Term,
        model: &Valuation,
        effort: Effort,
        solver: &mut Solver,
        checks: &mut u64,
    ) -> bool {
        if self.space.monomials.len() > MONOMIAL_LIMIT {
            return false;
        }
        let unknowns = (0..self.space.monomials.len()).map(|index| Symbol(index as u32).into());
        let Some(point) = unknowns.map(|unknown| model.value(&unknown)).collect::<Option<_>>().map(Point) else {
            return false;
        };
        // A long list of cases, such as the powers of two, is split only if nothing else helps.
        let [narrow, full] = [NARROW_DISJUNCTION, usize::MAX].map(|width| {
            let mut cube = Vec::new();
            self.facts.iter().chain([negation]).for_each(|fact| point.implicant(fact, width, &mut cube));
            cube
        });
        let outright = equations_among(&self.facts);
        // Signs and bounds seldom prove an equation.
        let wants_signs = effort == Effort::Thorough || !matches!(negation.kind(), Kind::NonZero(_));
        self.by_exponentials(&point) | self.by_equations(&outright, &narrow, &point)
            || self.by_cube(&narrow, &point, wants_signs, solver, checks)
            || effort == Effort::Thorough && narrow != full && self.by_cube(&full, &point, true, solver, checks)
    }

    fn by_cube(
        &mut self,
        cube: &[Term],
        point: &Point,
        wants_signs: bool,
        solver: &mut Solver,
        checks: &mut u64,
    ) -> bool {
        let mut equations = equations_among(cube);
        if self.by_equations(&equations, cube, point) {
            return true;
        }
        // Bounds that already contradict the point are cheaper than asking the solver what else is forced.
        if wants_signs && self.by_products(cube, &equations, point, products::by_intervals) {
            return true;
        }
        for guesses in [self.pinned_divisions(point), self.pinned_factors(cube, point)] {
            let forced = forced_equations(guesses, cube, solver, checks);
            equations.extend(forced.iter().cloned());
            if !forced.is_empty() && self.by_equations(&equations_among(&equations), cube, point) {
                return true;
            }
        }
        wants_signs && self.by_products(cube, &equations, point, products::by_signs)
    }

    fn by_products(&mut self, cube: &[Term], equations: &[Term], point: &Point, search: products::Search) -> bool {
        let inequalities = cube.iter().filter(|atom| matches!(atom.kind(), Kind::AtMostZero(_)));
        let mut at_most_zero: BTreeSet<_> =
            inequalities.chain(equations).map(|atom| self.space.compared(atom)).collect();
        at_most_zero.extend(equations.iter().map(|atom| -self.space.compared(atom)));
        let lemmas = search(&mut self.space, at_most_zero, point);
        self.state_all(lemmas, point)
    }

    /// Records a lemma if it is new and not known to hold at the point.
    fn state(&mut self, rule: Rule, lemma: Term, point: Option<&Point>) -> bool {
        let is_useful =
            point.is_none_or(|point| point.satisfies(&lemma) != Some(true)) && self.stated.insert(lemma.clone());
        if is_useful {
            self.lemmas.push((rule, lemma));
        }
        is_useful
    }

    fn state_all(&mut self, lemmas: Vec<(Rule, Term)>, point: &Point) -> bool {
        lemmas.into_iter().fold(false, |any, (rule, lemma)| self.state(rule, lemma, Some(point)) | any)
    }

    fn ideal(&mut self, equations: &[Term]) -> Rc<Ideal> {
        let generators = equations.iter().map(|equation| self.space.compared(equation));
        let entry = self.ideals.entry(equations.to_vec());
        entry.or_insert_with(|| Rc::new(Ideal::new(generators, &mut Budget::new(BASIS_STEPS)))).clone()
    }

    /// `E ⊢ a mod b = 0` if `a` is an integer combination of `b` and `E`.
    fn divides(&mut self, equations: &[Term], remainder: &Term) -> bool {
        let remainder = self.space.compared(remainder);
        let Some(Division { dividend, divisor, .. }) = self.space.division_with_remainder(&remainder).cloned() else {
            return false;
        };
        let generators: Vec<_> = equations.iter().map(|equation| self.space.compared(equation)).collect();
        generators.iter().chain([&remainder]).any(|polynomial| polynomial.degree() > 1)
            && self.tried_divisions.insert((remainder, equations.to_vec()))
            && (self.ideal(equations).reduce(&dividend, &mut Budget::new(REDUCTION_STEPS)).is_zero()
                || divisibility::follows(&dividend, &divisor, &generators))
    }

    /// `E ⊢ p = normal form of p modulo E`, unless divisibility refutes the cube first.
    fn by_equations(&mut self, equations: &[Term], cube: &[Term], point: &Point) -> bool {
        let mut denied = cube.iter().rev().filter(|atom| matches!(atom.kind(), Kind::NonZero(_)));
        let premise = Term::and(equations.iter().cloned());
        if let Some(equation) = denied.find(|atom| self.divides(equations, atom)).map(Term::negated) {
            let lemma = premise.implies(&equation);
            return self.state(Rule::Divides(equations.into(), equation), lemma, Some(point));
        }
        let ideal = self.ideal(equations);
        let compared: BTreeSet<_> = cube.iter().map(|atom| self.space.compared(atom)).collect();
        let mut zeros: Vec<_> =
            compared.iter().map(|p| p - ideal.reduce(p, &mut Budget::new(REDUCTION_STEPS))).collect();
        zeros.extend(ideal.basis().iter().filter(|rule| rule.degree() <= 2).take(BASIS_LEMMA_LIMIT).cloned());
        zeros.retain(|zero| is_manageable(zero) && point.value(&self.space, zero).is_none_or(|value| !value.is_zero()));
        let lemma = premise.implies(&Term::and(zeros.iter().map(|zero| self.space.linear(zero).equals_zero())));
        self.state(Rule::Members(equations.into(), zeros), lemma, Some(point))
    }

    /// That quotients and remainders have the values that they have at the point.
    fn pinned_divisions(&mut self, point: &Point) -> Vec<Term> {
        let parts = self.space.divisions.iter().flat_map(|division| [division.quotient.clone(), division.remainder()]);
        self.pinned(parts.collect(), point)
    }

    /// That factors have the values that they have at the point, and that tight inequalities stay tight.
    fn pinned_factors(&mut self, cube: &[Term], point: &Point) -> Vec<Term> {
        let factors = self.space.monomials.iter().filter(|monomial| monomial.degree() > 1).flat_map(Monomial::powers);
        let mut guesses = self.pinned(factors.map(|(variable, _)| Polynomial::variable(*variable)).collect(), point);
        let bounded = cube.iter().filter(|atom| matches!(atom.kind(), Kind::AtMostZero(_)));
        let tight = bounded.map(|atom| atom.operands()[0].equals_zero());
        guesses.extend(tight.filter(|guess| point.satisfies(guess) == Some(true)));
        guesses
    }

    fn pinned(&mut self, polynomials: BTreeSet<Polynomial>, point: &Point) -> Vec<Term> {
        let pin = |polynomial: Polynomial| {
            let value =
                point.value(&self.space, &polynomial).filter(|value| value.abs() <= PINNED_VALUE_LIMIT.into())?;
            Some(self.space.linear(&(polynomial - Polynomial::constant(value))).equals_zero())
        };
        polynomials.into_iter().filter_map(pin).collect()
    }

    /// Pins each power near the point, and relates it to the powers whose exponents are a little larger there.
    fn by_exponentials(&mut self, point: &Point) -> bool {
        let mut powers = Vec::new();
        for power in self.space.exponentials.clone() {
            let Kind::Binary(Operator::Pow, base, exponent) = power.kind() else { continue };
            let [value, exponent] = [&power, exponent].map(|term| {
                let polynomial = self.space.polynomial(term);
                point.value(&self.space, &polynomial).map(|value| value.numerator())
            });
            let logarithm = base.as_int().zip(value).and_then(|(base, value)| Operator::Log.apply(base, &value));
            powers.extend(exponent.map(|exponent| (power.clone(), exponent, logarithm)));
        }
        let mut found = Vec::new();
        for (power, exponent, logarithm) in &powers {
            let steps = powers.iter().map(|(other, higher, _)| (other.clone(), higher - exponent));
            found.extend(steps.map(|(other, gap)| Rule::Step(power.clone(), other, gap)));
            let near = logarithm.iter().flat_map(|log| [log.clone(), log + 1]).chain([exponent.clone()]);
            found.extend(near.filter(|n| n.bits() <= 7).map(|n| Rule::PowerAt(power.clone(), n)));
        }
        let found = self.space.lemmas(found);
        self.state_all(found, point)
    }
}

/// Those of the guessed equations that the cube implies without stating them.
fn forced_equations(mut guesses: Vec<Term>, cube: &[Term], solver: &mut Solver, checks: &mut u64) -> Vec<Term> {
    guesses.retain(|guess| !cube.contains(guess));
    if guesses.is_empty() {
        return guesses;
    }
    *checks += 2;
    solver.push();
    solver.assert(&Term::and(cube.iter().cloned()));
    // Most guesses are accidents, and often one model is rid of them all.
    if guesses.len() > 2 && matches!(solver.check_with(&Term::or(guesses.iter().cloned()).negated()), Answer::Sat(_)) {
        guesses.clear();
    }
    while !guesses.is_empty() {
        match solver.check_with_retry(&Term::and(guesses.iter().cloned()).negated()) {
            Answer::Unsat => break,
            Answer::Sat(other) if guesses.iter().any(|guess| !other.satisfies(guess)) => {
                guesses.retain(|guess| other.satisfies(guess))
            }
            _ => guesses.clear(),
        }
    }
    solver.pop();
    guesses
}

fn equations_among(formulas: &[Term]) -> Vec<Term> {
    let equations: BTreeSet<_> = formulas.iter().filter(|formula| matches!(formula.kind(), Kind::Zero(_))).collect();
    equations.into_iter().cloned().collect()
}

/// Normal forms can grow until they would only drown the solver.
fn is_manageable(polynomial: &Polynomial) -> bool {
    let is_short = |coefficient: &Rational| coefficient.numerator().bits() + coefficient.denominator().bits() <= 200;
    polynomial.terms().len() <= 80 && polynomial.terms().all(|(_, coefficient)| is_short(coefficient))
}
