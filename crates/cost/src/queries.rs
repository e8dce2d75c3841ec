//! The questions about formulas that the analysis asks. Without an answer, each claims nothing.

use num_bigint::BigInt;
use num_traits::Signed;
use rustc_hash::{FxHashMap, FxHashSet};

use super::slices::Slicer;
use chora_algebra::Budget;
use chora_checker::cost::{MEASURE, Oracle, State, at};
use chora_engine::linear::lemmas_about;
use chora_logic::abstraction::{Abstractor, Wedge, is_type_limit, wrapped_operand};
use chora_logic::smt::{Answer, Arithmetic, Solver};
use chora_logic::{Kind, Symbol, Term};
use chora_model::Clause;

/// Z3's budget for one check.
const CHECK_LIMIT: u32 = 300_000;
const CHECKS: u64 = 20_000;
const HULL_QUERIES: u64 = 10_000;
const COVER_QUERIES: u64 = 1_000;
/// A maximum beyond this is taken for none.
const SEARCH_LIMIT: i64 = 1 << 31;
/// A constant beyond this may be a fraction of a type's limit.
const TINY: i64 = 4;

/// Stands for the value whose ceilings are asked for.
const TARGET: Symbol = Symbol(MEASURE.0 + 1);

/// `numerator / denominator`, with a positive denominator.
#[derive(Clone, Debug)]
pub struct Fraction {
    pub numerator: Term,
    pub denominator: BigInt,
}

pub struct Queries {
    solver: Solver,
    abstractor: Abstractor,
    budget: Budget,
    /// The conjuncts that only say how far a type reaches.
    limits: FxHashSet<Term>,
    slicer: Slicer,
    /// What the solver holds in its one open scope.
    assumed: Term,
    consequences: FxHashMap<(Term, Term), bool>,
    maxima: FxHashMap<(Term, Term), Option<i64>>,
    ceilings: FxHashMap<(Term, Term, State), Vec<Fraction>>,
}

impl Queries {
    pub fn new(clauses: &[Clause]) -> Self {
        let ranges = clauses.iter().flat_map(|clause| &clause.ranges).flat_map(Term::conjuncts);
        let mut solver = Solver::new(Arithmetic::Linear, CHECK_LIMIT);
        solver.push();
        Self {
            solver,
            slicer: Slicer::default(),
            assumed: Term::bool(true),
            consequences: FxHashMap::default(),
            abstractor: Abstractor::new(HULL_QUERIES),
            budget: Budget::new(CHECKS),
            limits: ranges.filter(has_large_constant).collect(),
            maxima: FxHashMap::default(),
            ceilings: FxHashMap::default(),
        }
    }

    /// Whether a conjunct only says how far a type reaches.
    pub fn is_limit(&self, conjunct: &Term) -> bool {
        self.limits.contains(conjunct)
    }

    pub fn is_exhausted(&mut self) -> bool {
        self.budget.spend(0).is_err() || self.abstractor.is_exhausted()
    }

    pub fn may_hold(&mut self, formula: &Term) -> bool {
        !self.entails(formula, &Term::bool(false))
    }

    pub fn entails(&mut self, given: &Term, goal: &Term) -> bool {
        if goal.is_true() || given.is_false() {
            return true;
        }
        let key = (self.slicer.slice(given, [goal]), goal.clone());
        let known = self.consequences.get(&key).copied();
        let holds = known.unwrap_or_else(|| self.check(&key.0, &goal.negated()).is_unsat());
        self.consequences.insert(key, holds);
        holds
    }

    /// For each goal, whether it is shown to follow.
    pub fn implied(&mut self, given: &Term, goals: &[Term]) -> Vec<bool> {
        let given = self.slicer.slice(given, goals);
        let key = |goal: &Term| (given.clone(), goal.clone());
        let is_new = |goal: &&Term| !goal.is_false() && !goal.is_true() && !self.consequences.contains_key(&key(goal));
        let mut open: Vec<_> = goals.iter().filter(is_new).cloned().collect();
        self.consequences.extend(open.iter().map(|goal| (key(goal), false)));
        while !open.is_empty() {
            match self.check(&given, &Term::and(open.iter().cloned()).negated()) {
                Answer::Unsat => self.consequences.extend(open.drain(..).map(|goal| (key(&goal), true))),
                Answer::Sat(point) if !open.iter().all(|goal| point.satisfies(goal)) => {
                    open.retain(|goal| point.satisfies(goal));
                }
                Answer::Sat(_) | Answer::Unknown => break,
            }
        }
        goals.iter().map(|goal| goal.is_true() || self.consequences.get(&key(goal)) == Some(&true)).collect()
    }

    /// A number that `term` does not exceed, the least if the solver can tell. It does not rest on a type's limit.
    pub fn maximum(&mut self, given: &Term, term: &Term) -> Option<i64> {
        if let Some(value) = term.as_int() {
            return i64::try_from(value).ok().filter(|value| (-SEARCH_LIMIT..=SEARCH_LIMIT).contains(value));
        }
        let given = &self.slicer.slice(given, [term]);
        let key = (given.clone(), term.clone());
        let maximum = self.maxima.get(&key).copied().unwrap_or_else(|| self.search_maximum(given, term));
        self.maxima.insert(key, maximum);
        maximum
    }

    fn search_maximum(&mut self, given: &Term, term: &Term) -> Option<i64> {
        let within = |limit: i64| term.at_most(&Term::int(limit));
        let mut holds = |limit| self.check(given, &within(limit).negated()).is_unsat();
        let magnitudes = [1, 2, 4, 16, 256, 1 << 16, SEARCH_LIMIT];
        let (mut fails, mut known) = if holds(0) {
            (magnitudes.iter().map(|m| -m).find(|limit| !holds(*limit)).unwrap_or(-SEARCH_LIMIT), 0)
        } else if holds(SEARCH_LIMIT / 2) {
            (0, magnitudes.into_iter().find(|limit| holds(*limit))?)
        } else {
            return None;
        };
        while known - fails > 1 {
            let middle = fails + (known - fails) / 2;
            *(if holds(middle) { &mut known } else { &mut fails }) = middle;
        }
        (known <= TINY || self.holds_without_limits(given, &within(known))).then_some(known)
    }

    /// Whether `claim` would also follow if no type had a limit, and nothing wrapped around.
    fn holds_without_limits(&mut self, given: &Term, claim: &Term) -> bool {
        let unlimited = given.conjuncts().into_iter().filter(|c| !is_type_limit(c) && !self.limits.contains(c));
        self.entails(&unwrapped(&Term::and(unlimited)), &unwrapped(claim))
    }

    /// Without the limits of narrow types. A hull ignores the wide ones by itself, after it has used them to exclude
    /// wrap-around.
    pub fn for_hull(&self, given: &Term) -> Term {
        Term::and(given.conjuncts().into_iter().filter(|c| is_type_limit(c) || !self.limits.contains(c)))
    }

    /// A few conjunctions of linear atoms over `keep`, one of which holds wherever `formula` does.
    pub fn cover(formula: &Term, keep: &[Symbol]) -> Vec<Vec<Term>> {
        Abstractor::new(COVER_QUERIES).cover(formula, keep).linear().cases.iter().map(Wedge::atoms).collect()
    }

    /// Polynomials over the variables of `state` that `term` does not exceed. None rests on a type's limit.
    pub fn ceilings(&mut self, given: &Term, term: &Term, state: &State) -> Vec<Fraction> {
        let given = &self.slicer.slice(given, state.values().chain([term]));
        let key = (given.clone(), term.clone(), state.clone());
        if let Some(known) = self.ceilings.get(&key) {
            return known.clone();
        }
        let keep: Vec<_> = state.keys().copied().chain([TARGET]).collect();
        let values = state.values().chain([term]);
        let bindings = keep.iter().zip(values).map(|(variable, value)| Term::from(*variable).equals(value));
        let formula = Term::and(bindings.chain([self.for_hull(given)]));
        let solved = |atom: Term| {
            let (difference, _) = atom.as_comparison()?;
            let (_, denominator) = difference.linear_parts().1.into_iter().find(|(t, _)| *t == TARGET.into())?;
            let numerator = &Term::from(TARGET).scaled(denominator.clone()) - difference;
            (denominator.is_positive() && is_polynomial(&numerator) && !numerator.symbols().contains(&TARGET))
                .then_some(Fraction { numerator, denominator })
        };
        let hull = self.abstractor.hull(&formula, &keep);
        let mut found: Vec<_> = hull.inequalities().into_iter().filter_map(solved).collect();
        // A hull keeps the sign of a remainder, which for a signed conversion is the lower limit of its type.
        found.retain(|Fraction { numerator, denominator }| {
            let claim = term.scaled(denominator.clone()).at_most(&at(state, numerator));
            numerator.linear_parts().0 <= denominator * TINY
                || self.holds_without_limits(given, &claim)
                || !self.entails(given, &claim)
        });
        self.ceilings.insert(key, found.clone());
        found
    }

    /// Whether both can hold. Successive questions mostly have the same `given`, so the solver keeps it.
    fn check(&mut self, given: &Term, formula: &Term) -> Answer {
        if self.budget.spend(1).is_err() {
            return Answer::Unknown;
        }
        if self.assumed != *given {
            self.solver.pop();
            self.solver.push();
            self.solver.assert(&Term::and([given.clone(), lemmas_about([given])]));
            self.assumed = given.clone();
        }
        self.solver.check_with(&Term::and([formula.clone(), lemmas_about([formula])]))
    }
}

impl Oracle for Queries {
    fn may_hold(&mut self, formula: &Term) -> bool {
        Queries::may_hold(self, formula)
    }

    fn combinations(&mut self, given: &Term, guards: &[Term], limit: usize) -> Option<Vec<Vec<bool>>> {
        let (mut found, mut others) = (Vec::new(), Vec::new());
        while found.len() <= limit {
            let point = match self.check(given, &Term::and(others.iter().cloned())) {
                Answer::Unsat => return Some(found),
                Answer::Unknown => return None,
                Answer::Sat(point) => point,
            };
            let values: Vec<_> = guards.iter().map(|guard| point.satisfies(guard)).collect();
            let differs = |(guard, holds): (&Term, &bool)| if *holds { guard.negated() } else { guard.clone() };
            others.push(Term::or(guards.iter().zip(&values).map(differs)));
            found.push(values);
        }
        None
    }

    fn copied(&mut self, formula: &Term, values: &State) {
        let limits: Vec<_> = formula.conjuncts().into_iter().filter(|conjunct| self.is_limit(conjunct)).collect();
        self.limits.extend(limits.iter().map(|limit| at(values, limit)));
    }
}

/// The inverse of [`at`], where the term is visibly made of the values.
pub fn over_variables(state: &State, term: &Term) -> Option<Term> {
    let variable_for = |part: &Term| state.iter().find(|(_, value)| *value == part && part.as_int().is_none());
    let lifted = term.replace(&mut |part| variable_for(part).map(|(variable, _)| (*variable).into()));
    lifted.symbols().iter().all(|symbol| state.contains_key(symbol)).then_some(lifted)
}

pub fn is_polynomial(term: &Term) -> bool {
    let is_allowed = |t: &&Term| matches!(t.kind(), Kind::Int(_) | Kind::Symbol(_) | Kind::Sum(..) | Kind::Product(_));
    Term::subterms([term]).iter().all(is_allowed)
}

/// The term in a program whose operations never wrap around. It is only good for guessing.
pub fn unwrapped(term: &Term) -> Term {
    term.rewrite(|part| wrapped_operand(&part).map_or(part.clone(), |(value, _)| value.clone()))
}

/// Whether a comparison has a constant that is large enough to come from the limit of a type.
pub fn has_large_constant(formula: &Term) -> bool {
    let is_large =
        |atom: &Term| atom.as_comparison().is_some_and(|(term, _)| term.linear_parts().0.abs() > TINY.into());
    formula.atoms().iter().any(is_large)
}
