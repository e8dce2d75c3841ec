//! What holds after k rounds of a step: the recurrences in the step's hull, solved.

use std::collections::BTreeSet;

use super::transition::{Frame, Workspace, is_over, provided, sign_at};
use chora_algebra::recurrence::{self, ClosedForm, Solution};
use chora_algebra::{Constraint, ExpPolynomial, Polyhedron, Polynomial, Rational};
use chora_logic::abstraction::{Dimensions, Wedge};
use chora_logic::{Kind, Operator, Symbol, Term};

/// Geometric growth is looked for with at most this many factors, whose parts are at most `FACTOR_PART_LIMIT`.
const FACTOR_LIMIT: usize = 2;
const FACTOR_PART_LIMIT: u32 = 16;

/// Facts that relate the state before the first round to the state after the last.
pub(super) struct Iterated {
    pub facts: Vec<Term>,
    /// How many variables have a closed form; `None` if there is never a second round.
    pub solved: Option<usize>,
}

impl Workspace {
    /// Over-approximates `rounds` repetitions of `step`.
    pub fn iterate(&mut self, step: &Term, frame: &Frame, rounds: Symbol) -> Vec<Term> {
        let cover = self.abstractor.cover(step, &frame.symbols());
        let Iterated { mut facts, solved } = iterate_wedge(&cover.hull, frame, rounds, &divisors(step));
        if let Some(solved) = solved.filter(|solved| *solved < frame.before.len()) {
            facts.extend(self.iterate_in_phases(&cover, frame, rounds, solved));
        }
        facts
    }
}

/// The constants that `step` divides by.
fn divisors(step: &Term) -> BTreeSet<Rational> {
    let divisor = |term: &Term| match term.kind() {
        Kind::Binary(Operator::Div | Operator::Quot, _, divisor) => divisor.as_int().map(Rational::from),
        _ => None,
    };
    Term::subterms([step]).into_iter().filter_map(divisor).filter(Rational::is_positive).collect()
}

/// Over-approximates `rounds` repetitions of `step`. `divisors` hint at geometric decay.
pub(super) fn iterate_wedge(step: &Wedge, frame: &Frame, rounds: Symbol, divisors: &BTreeSet<Rational>) -> Iterated {
    let count = Term::from(rounds);
    let some_rounds = Term::int(1).at_most(&count);
    let [guard, result] = [&frame.before, &frame.after].map(|state| {
        let side = step.project(|term| is_over(term, &[state, &frame.constants]));
        let is_about_state = |atom: &Term| !atom.is_linear() && !is_over(atom, &[&frame.constants]);
        if side.atoms().iter().any(is_about_state) { side } else { side.linear() }
    });
    let mut facts = vec![Term::int(0).at_most(&count)];
    facts.extend(provided(&some_rounds.negated(), frame.identity()));

    let second_round: Vec<Term> = guard.atoms().iter().map(|atom| frame.primed(atom)).chain(result.atoms()).collect();
    if Wedge::around(&[], &second_round).is_empty() {
        facts.push(count.at_most(&Term::int(1)));
        facts.extend(provided(&some_rounds, step.atoms()));
        return Iterated { facts, solved: None };
    }
    facts.extend(provided(&some_rounds, guard.atoms().into_iter().chain(result.atoms())));
    let mut system = Recurrences::new(step, frame, rounds);
    facts.extend(system.closed_forms());
    if !system.unsolved().is_empty() {
        for factor in system.growth_factors(divisors) {
            facts.extend(system.inequalities(&factor));
            facts.extend(guard.inequalities().iter().flat_map(|atom| system.ranking(atom, &factor)));
        }
    }
    Iterated { facts, solved: Some(system.solution.closed_forms().len()) }
}

/// A step as polynomials, numbered as the recurrence solver wants them.
struct Recurrences<'a> {
    step: Wedge,
    frame: &'a Frame,
    rounds: Symbol,
    dimensions: Dimensions,
    solution: Solution,
}

impl<'a> Recurrences<'a> {
    fn new(step: &Wedge, frame: &'a Frame, rounds: Symbol) -> Self {
        let is_variable = |term: &Term| term.as_symbol().is_some() || is_over(term, &[&frame.constants]);
        let step = step.project(|term| match term.kind() {
            Kind::Product(factors) => factors.iter().all(is_variable),
            _ => is_variable(term),
        });
        let mut dimensions = Dimensions::new(frame.before.iter().chain(&frame.after).map(|symbol| (*symbol).into()));
        let equations: Vec<_> =
            step.equations().iter().filter_map(|e| Some(dimensions.polynomial(e.as_comparison()?.0))).collect();
        Self { solution: recurrence::solve(frame.before.len(), &equations), step, frame, rounds, dimensions }
    }

    fn unsolved(&self) -> Vec<usize> {
        (0..self.frame.before.len()).filter(|index| !self.solution.closed_forms().contains_key(index)).collect()
    }

    /// A term with the sign of `form` after the last round, minus `value`.
    fn excess(&self, form: &Polynomial, value: &ExpPolynomial) -> Term {
        let state = self.frame.before.len();
        let after =
            form.substitute(|number| Polynomial::variable(if number < state { number + state } else { number }));
        sign_at(&(ExpPolynomial::constant(after) - value), self.rounds, &self.dimensions)
    }

    fn closed_forms(&self) -> Vec<Term> {
        self.solution
            .closed_forms()
            .values()
            .map(|closed| self.excess(&closed.form, &closed.value).equals_zero())
            .collect()
    }

    /// 1, the inverses of `divisors`, and each λ for which the step compares `x'` with `λ x`, or brackets
    /// some `f'` by `λ f`.
    fn growth_factors(&self, divisors: &BTreeSet<Rational>) -> Vec<Rational> {
        let factor_of = |atom: &Term| {
            let (term, _) = atom.as_comparison()?;
            let (_, parts) = term.linear_parts();
            let coefficient = |symbol: Symbol| {
                let part = parts.iter().find(|(part, _)| part.as_symbol() == Some(symbol));
                part.map_or(Rational::ZERO, |(_, coefficient)| coefficient.into())
            };
            let pairs = self
                .unsolved()
                .into_iter()
                .map(|i| (coefficient(self.frame.before[i]), coefficient(self.frame.after[i])));
            let ratios = pairs.filter(|(old, new)| !old.is_zero() || !new.is_zero());
            let ratios: Vec<_> = ratios.map(|(old, new)| (!new.is_zero()).then(|| -old / new)).collect();
            let is_bracketed = || self.step.maximum(&-term).is_some();
            ratios
                .first()?
                .clone()
                .filter(|_| ratios.iter().all(|r| *r == ratios[0]) && (ratios.len() == 1 || is_bracketed()))
        };
        let is_plausible = |factor: &Rational| {
            factor.is_positive()
                && !factor.is_one()
                && factor.numerator().max(factor.denominator()) <= FACTOR_PART_LIMIT.into()
        };
        let mut factors = vec![Rational::ONE];
        for factor in divisors.iter().map(Rational::recip).chain(self.step.atoms().iter().filter_map(factor_of)) {
            if is_plausible(&factor) && !factors.contains(&factor) && factors.len() <= FACTOR_LIMIT {
                factors.push(factor);
            }
        }
        factors
    }

    /// `q f' - p f`, for a factor `p / q`.
    fn change(&self, form: &Term, factor: &Rational) -> Term {
        self.frame.primed(form).scaled(factor.denominator()) - form.scaled(factor.numerator())
    }

    /// `f' <= λ f + g, λ > 0 ⊢ f(k) <= y(k)`, where `y(0) = f(0)` and `y(k + 1) = λ y(k) + g(k)`.
    ///
    /// g is a number where that bounds f. Only otherwise may it mention constants, or at last solved forms.
    fn inequalities(&mut self, factor: &Rational) -> Vec<Term> {
        let unsolved = self.unsolved();
        let mut forms: Vec<Term> =
            unsolved.iter().map(|&i| self.change(&self.frame.before[i].into(), factor)).collect();
        let constants = self.step.dimensions().iter().filter(|term| is_over(term, &[&self.frame.constants]));
        let constants: Vec<_> = constants.map(|term| (term.clone(), self.dimensions.polynomial(term))).collect();
        let solved = self.solution.closed_forms().iter().map(|(coordinate, ClosedForm { form, .. })| {
            let scale = form.content().recip();
            (self.dimensions.term(&form.primitive()), Polynomial::variable(*coordinate).scale(&scale))
        });

        let (mut facts, mut meanings, mut previous) = (Vec::new(), Vec::new(), None::<Polyhedron>);
        for (tier, additions) in [Vec::new(), constants, solved.collect()].into_iter().enumerate() {
            if tier > 0 && additions.is_empty() {
                continue;
            }
            for (form, meaning) in additions {
                forms.push(form);
                meanings.push(meaning);
            }
            let Ok(image) = self.step.image(&forms) else { break };
            for Constraint { coefficients, constant, .. } in image.constraints().iter().flat_map(Constraint::halves) {
                let (direction, weights) = coefficients.split_at(unsolved.len());
                if direction.iter().all(Rational::is_zero)
                    || previous.as_ref().is_some_and(|p| p.maximum(direction).is_some())
                {
                    continue;
                }
                let form = unsolved.iter().zip(direction).map(|(&i, a)| Polynomial::variable(i).scale(a)).sum();
                let rest = meanings.iter().zip(weights).map(|(meaning, weight)| meaning.scale(weight));
                let forcing = -rest.chain([Polynomial::constant(constant)]).sum::<Polynomial>();
                facts.push(self.excess(&form, &self.bound(&form, factor, &forcing)).at_most_zero());
            }
            previous = Some(image);
        }
        facts
    }

    /// The solution of `q y' = p y + forcing` that starts with `form`.
    fn bound(&self, form: &Polynomial, factor: &Rational, forcing: &Polynomial) -> ExpPolynomial {
        let forcing = self.solution.over_time(&forcing.scale(&Rational::new(1, factor.denominator())));
        ExpPolynomial::solve(form, factor, &forcing)
    }

    /// `f >= 0` before each round, `f(k) <= y(k)  ⊢  k >= 1 → y(k - 1) >= 0`, which bounds k if y falls.
    fn ranking(&mut self, guard: &Term, factor: &Rational) -> Vec<Term> {
        let Some((slack, _)) = guard.as_comparison().filter(|_| guard.is_linear()) else { return Vec::new() };
        let (rank, form) = (-slack, self.dimensions.polynomial(&-slack));
        let is_open = self.unsolved().iter().any(|index| form.variables().contains(index));
        match self.step.maximum(&self.change(&rank, factor)) {
            Some(gain) if is_open && (*factor < Rational::ONE || (factor.is_one() && gain.is_negative())) => {
                let bound = self.bound(&form, factor, &Polynomial::constant(gain));
                let last_round = Term::int(0).at_most(&sign_at(&bound.delayed(), self.rounds, &self.dimensions));
                let some_rounds = Term::int(1).at_most(&self.rounds.into());
                vec![self.excess(&form, &bound).at_most_zero(), some_rounds.implies(&last_round)]
            }
            _ => Vec::new(),
        }
    }
}
