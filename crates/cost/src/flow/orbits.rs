//! Counts and sizes from closed forms, for loops whose variables follow one polynomial map.

use std::collections::{BTreeMap, BTreeSet};

use super::Search;
use crate::queries::{is_polynomial, over_variables};
use chora_algebra::{Polynomial, Rational, recurrence};
use chora_checker::cost::flow::{ClosedForm, Count, Doomed, Orbit, Size};
use chora_checker::cost::{State, at};
use chora_logic::abstraction::{Dimensions, is_type_limit};
use chora_logic::prover::{Effort, Prover};
use chora_logic::{Kind, Symbol, Term};

/// So many rounds are taken together, until the eigenvalues are positive integers. A rotation needs 4 or 6.
const PERIODS: [u32; 5] = [1, 2, 4, 6, 12];
/// Several rounds together may have this degree, and so many terms for each variable.
const DEGREE_LIMIT: u32 = 12;
const TERM_LIMIT: usize = 60;

impl Search<'_> {
    /// By those tests of the rounds that have closed forms, if they cannot hold forever.
    pub(super) fn by_closed_forms(&mut self, scope: &BTreeSet<usize>) -> Option<Count> {
        let compared = |test: &Term| Vec::from_iter(test.atoms().iter().map(|atom| atom.operands()[0].clone()));
        let (mut tests, mut solvable) = (BTreeMap::new(), BTreeMap::new());
        for index in scope {
            let step = self.flow.move_of(*index);
            let taken = self.cubes[*index].formula.conjuncts();
            let lifted = step.conditions.conjuncts().into_iter().chain(taken);
            let lifted = lifted.filter_map(|test| over_variables(&step.before, &test)).filter(|x| !is_type_limit(x));
            let is_solvable = |test: &Term| {
                *solvable.entry(test.clone()).or_insert_with(|| self.orbit(scope, &compared(test)).is_some())
            };
            tests.insert(*index, Term::and(lifted.filter(is_solvable)));
        }
        let all = Term::and(tests.values().cloned());
        let strict = self.update(scope, all.symbols())?.1;
        let guard = Term::or(strict.iter().map(|index| tests[index].clone()));
        let mut orbit = self.orbit(scope, &compared(&guard)).filter(|orbit| !orbit.strict.is_empty())?;
        self.measure(&mut orbit)?;
        // Whether the loop ends is a non-linear question, which nothing has asked so far.
        let mut prover = Prover::new(Effort::Thorough);
        [Doomed::InEachRound, Doomed::OnEntry].into_iter().find_map(|doomed| {
            let count = self.flow.by_closed_forms(&orbit, &guard, doomed)?;
            let mut obligations = count.derivation().obligations.iter();
            obligations.all(|o| prover.prove_all(&o.given.conjuncts(), &o.goal.conjuncts())).then_some(count)
        })
    }

    /// A size of a polynomial in the variables before a transition, if they follow one map in the scope.
    pub(super) fn by_closed_form(&mut self, transition: usize, term: &Term, scope: &BTreeSet<usize>) -> Option<Size> {
        let term = self.lifted(transition, term)?;
        let mut orbit = self.orbit(scope, std::slice::from_ref(&term)).filter(|orbit| !orbit.strict.is_empty())?;
        let stays = self.stays(scope, orbit.strict.clone());
        (stays.is_some() || orbit.strict.iter().all(|index| self.is_counted(*index))).then_some(())?;
        self.measure(&mut orbit)?;
        self.flow.under(transition, &self.flow.ceiling_of_closed_form(&orbit, &term, stays.as_ref())?)
    }

    fn measure(&mut self, orbit: &mut Orbit) -> Option<()> {
        for entry in self.flow.entries(&orbit.transitions) {
            for term in orbit.magnitudes() {
                let size = self.size(entry, &at(&self.flow.move_of(entry).after, &term))?;
                orbit.sizes.insert((entry, term), size);
            }
        }
        Some(())
    }

    /// The map of the variables and of all that they depend on, with the transitions that apply it.
    fn update(&self, scope: &BTreeSet<usize>, mut variables: BTreeSet<Symbol>) -> Option<(State, BTreeSet<usize>)> {
        let next = |index: usize, variable: Symbol| {
            let step = self.flow.move_of(index);
            let (before, after) = (step.before.get(&variable)?, step.after.get(&variable)?);
            Some((variable, if before == after { variable.into() } else { self.lifted(index, after)? }))
        };
        loop {
            let map = |index: &usize| variables.iter().map(|variable| next(*index, *variable)).collect();
            let maps: Vec<State> = scope.iter().map(map).collect::<Option<_>>()?;
            let read = Term::symbols_of(maps.iter().flat_map(State::values));
            if read.is_subset(&variables) {
                let moves = |map: &State| map.iter().any(|(variable, next)| next.as_symbol() != Some(*variable));
                let update = maps.iter().find(|map| moves(map)).or(maps.first())?.clone();
                let strict = scope.iter().zip(&maps).filter(|(_, map)| moves(map));
                let strict = strict.map(|(index, map)| (*map == update).then_some(*index)).collect::<Option<_>>()?;
                return Some((update, strict));
            }
            variables.extend(read);
        }
    }

    /// With closed forms for all `terms`, and without sizes.
    fn orbit(&self, scope: &BTreeSet<usize>, terms: &[Term]) -> Option<Orbit> {
        terms.iter().all(is_polynomial).then_some(())?;
        let (update, strict) = self.update(scope, Term::symbols_of(terms))?;
        let space = Dimensions::new(update.keys().map(|variable| Term::from(*variable)));
        let round: Vec<_> = update.values().map(|next| polynomial(&update, next)).collect();
        let goals: Vec<_> = terms.iter().map(|term| polynomial(&update, term)).collect();
        let mut powers = vec![Vec::from_iter((0..round.len()).map(Polynomial::variable))];
        for period in PERIODS {
            while powers.len() <= period as usize {
                let next: Vec<_> =
                    round.iter().map(|next| next.substitute(|x| powers[powers.len() - 1][x].clone())).collect();
                next.iter().all(|p| p.degree() <= DEGREE_LIMIT && p.terms().len() <= TERM_LIMIT).then_some(())?;
                powers.push(next);
            }
            let after = powers[period as usize].iter().enumerate();
            let equations: Vec<_> = after.map(|(x, next)| Polynomial::variable(round.len() + x) - next).collect();
            let solution = recurrence::solve(round.len(), &equations);
            // A variable that is overwritten has no closed form until then.
            for delay in [0, 1] {
                let forms_of = |goal: &Polynomial| {
                    let starts = powers[delay as usize..].iter().take(period as usize);
                    starts.map(|map| closed_form(&solution, &goal.substitute(|x| map[x].clone()), &space)).collect()
                };
                if let Some(forms) = goals.iter().map(forms_of).collect::<Option<Vec<_>>>() {
                    let (transitions, forms) = (scope.clone(), terms.iter().cloned().zip(forms).collect());
                    return Some(Orbit { transitions, strict, update, delay, period, forms, sizes: BTreeMap::new() });
                }
            }
        }
        None
    }
}

/// The variables are numbered in the order of the update.
fn polynomial(update: &State, term: &Term) -> Polynomial {
    match term.kind() {
        Kind::Product(factors) => {
            factors.iter().fold(Polynomial::constant(1), |all, part| all * polynomial(update, part))
        }
        Kind::Symbol(symbol) => Polynomial::variable(update.range(..symbol).count()),
        _ => {
            let (constant, parts) = term.linear_parts();
            let multiples = parts.iter().map(|(part, factor)| polynomial(update, part).scale(&factor.into()));
            multiples.chain([Polynomial::constant(constant)]).sum()
        }
    }
}

/// `None` unless the solution has all that `start` depends on, with positive integers as bases.
fn closed_form(solution: &recurrence::Solution, start: &Polynomial, space: &Dimensions) -> Option<ClosedForm> {
    let start = start.substitute(|variable| coordinates(solution, variable));
    start.variables().iter().all(|variable| solution.closed_forms().contains_key(variable)).then_some(())?;
    let value = solution.over_time(&start);
    let numbers = value.terms().flat_map(|(_, _, coefficient)| coefficient.terms().map(|(_, number)| number));
    let scale = Rational::content(numbers.chain([&Rational::ONE])).denominator();
    let term = |(base, degree, coefficient): (&Rational, u32, &Polynomial)| {
        let whole = base.to_integer().filter(|_| base.is_positive())?;
        Some(((whole, degree), space.term(&coefficient.scale(&Rational::from(&scale)))))
    };
    Some(ClosedForm { terms: value.terms().map(term).collect::<Option<_>>()?, scale: scale.clone() })
}

/// A variable in the coordinates of the solution. Each form has its own variable, and otherwise only lower ones.
fn coordinates(solution: &recurrence::Solution, variable: usize) -> Polynomial {
    let own = Polynomial::variable(variable);
    let others = solution.closed_forms().get(&variable).map_or(Polynomial::ZERO, |closed| &closed.form - &own);
    own - others.substitute(|lower| coordinates(solution, lower))
}
