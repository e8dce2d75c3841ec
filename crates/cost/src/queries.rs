//! The questions about formulas that the analysis asks. Without an answer, each claims nothing.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_traits::Signed;
use rustc_hash::{FxHashMap, FxHashSet};

use super::cases::at;
use chora_algebra::Budget;
use chora_logic::abstraction::{Abstractor, Wedge, is_type_limit, wrapped_operand};
use chora_logic::smt::{Answer, Arithmetic, Solver};
use chora_logic::{Kind, Symbol, Term};
use chora_model::{Clause, Model};

/// Z3's budget for one check.
const CHECK_LIMIT: u32 = 300_000;
const CHECKS: u64 = 20_000;
const HULL_QUERIES: u64 = 10_000;
const COVER_QUERIES: u64 = 1_000;
/// A maximum beyond this is taken for none.
const SEARCH_LIMIT: i64 = 1 << 31;
/// A constant beyond this may be a fraction of a type's limit.
const TINY: i64 = 4;

/// The value of each variable of a procedure or loop at one moment.
pub type State = BTreeMap<Symbol, Term>;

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
    next_symbol: u32,
    /// The conjuncts that only say how far a type reaches.
    limits: FxHashSet<Term>,
    maxima: FxHashMap<(Term, Term), Option<i64>>,
    ceilings: FxHashMap<(Term, Term, State), Vec<Fraction>>,
}

impl Queries {
    /// Formulas may use the model's symbols, those of its `clauses`, and those from [`Queries::fresh`].
    pub fn new(model: &Model, clauses: &[Clause]) -> Self {
        let used = Term::subterms(clauses.iter().flat_map(Clause::terms)).into_iter().filter_map(Term::as_symbol);
        let ranges = clauses.iter().flat_map(|clause| &clause.ranges).flat_map(Term::conjuncts);
        Self {
            solver: Solver::new(Arithmetic::Linear, CHECK_LIMIT),
            abstractor: Abstractor::new(HULL_QUERIES),
            budget: Budget::new(CHECKS),
            next_symbol: used.fold(model.fresh_symbols().fresh(), Symbol::max).0 + 1,
            limits: ranges.filter(has_large_constant).collect(),
            maxima: FxHashMap::default(),
            ceilings: FxHashMap::default(),
        }
    }

    pub fn fresh(&mut self) -> Symbol {
        self.next_symbol += 1;
        Symbol(self.next_symbol - 1)
    }

    /// `term` with the `values` for its symbols. Each other symbol gets a fresh one, which is added to them.
    pub fn copy(&mut self, term: &Term, values: &mut State) -> Term {
        let mut copy = |term: &Term, this: &mut Self| {
            term.substitute(|symbol| Some(values.entry(symbol).or_insert_with(|| this.fresh().into()).clone()))
        };
        if term.is_formula() {
            for conjunct in term.conjuncts() {
                if self.limits.contains(&conjunct) {
                    let limit = copy(&conjunct, self);
                    self.limits.insert(limit);
                }
            }
        }
        copy(term, self)
    }

    pub fn is_exhausted(&mut self) -> bool {
        self.budget.spend(0).is_err() || self.abstractor.is_exhausted()
    }

    pub fn may_hold(&mut self, formula: &Term) -> bool {
        !formula.is_false() && !self.check(formula).is_unsat()
    }

    pub fn entails(&mut self, given: &Term, goal: &Term) -> bool {
        goal.is_true() || !self.may_hold(&Term::and([given.clone(), goal.negated()]))
    }

    /// For each goal, whether it is shown to follow.
    pub fn implied(&mut self, given: &Term, goals: &[Term]) -> Vec<bool> {
        let mut holds: Vec<_> = goals.iter().map(|goal| !goal.is_false()).collect();
        self.assuming(given, |this| {
            loop {
                let open =
                    Term::and(goals.iter().zip(&holds).filter(|(_, holds)| **holds).map(|(goal, _)| goal.clone()));
                match this.check(&open.negated()) {
                    Answer::Unsat => return holds,
                    Answer::Unknown => return goals.iter().map(Term::is_true).collect(),
                    Answer::Sat(point) => holds.iter_mut().zip(goals).for_each(|(h, g)| *h = *h && point.satisfies(g)),
                }
            }
        })
    }

    /// The ways in which the guards can hold or fail together; `None` if there may be more than `limit`.
    pub fn combinations(&mut self, given: &Term, guards: &[Term], limit: usize) -> Option<Vec<Vec<bool>>> {
        self.assuming(given, |this| {
            let mut found = Vec::new();
            while found.len() <= limit {
                let point = match this.check(&Term::bool(true)) {
                    Answer::Unsat => return Some(found),
                    Answer::Unknown => return None,
                    Answer::Sat(point) => point,
                };
                let values: Vec<_> = guards.iter().map(|guard| point.satisfies(guard)).collect();
                this.solver.assert(&decided(guards, &values).negated());
                found.push(values);
            }
            None
        })
    }

    /// A number that `term` does not exceed, the least if the solver can tell. It does not rest on a type's limit.
    pub fn maximum(&mut self, given: &Term, term: &Term) -> Option<i64> {
        if let Some(value) = term.as_int() {
            return i64::try_from(value).ok().filter(|value| (-SEARCH_LIMIT..=SEARCH_LIMIT).contains(value));
        }
        let key = (given.clone(), term.clone());
        let maximum = self.maxima.get(&key).copied().unwrap_or_else(|| self.search_maximum(given, term));
        self.maxima.insert(key, maximum);
        maximum
    }

    fn search_maximum(&mut self, given: &Term, term: &Term) -> Option<i64> {
        let within = |limit: i64| term.at_most(&Term::int(limit));
        let maximum = self.assuming(given, |this| {
            let mut holds = |limit| this.check(&within(limit).negated()).is_unsat();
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
            Some(known)
        })?;
        (maximum <= TINY || self.holds_without_limits(given, &within(maximum))).then_some(maximum)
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
        let key = (given.clone(), term.clone(), state.clone());
        if let Some(known) = self.ceilings.get(&key) {
            return known.clone();
        }
        let target = self.fresh();
        let keep: Vec<_> = state.keys().copied().chain([target]).collect();
        let values = state.values().chain([term]);
        let bindings = keep.iter().zip(values).map(|(variable, value)| Term::from(*variable).equals(value));
        let formula = Term::and(bindings.chain([self.for_hull(given)]));
        let solved = |atom: Term| {
            let (difference, _) = atom.as_comparison()?;
            let (_, denominator) = difference.linear_parts().1.into_iter().find(|(t, _)| *t == target.into())?;
            let numerator = &Term::from(target).scaled(denominator.clone()) - difference;
            (denominator.is_positive() && is_polynomial(&numerator) && !numerator.symbols().contains(&target))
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

    fn assuming<T>(&mut self, given: &Term, action: impl FnOnce(&mut Self) -> T) -> T {
        self.solver.push();
        self.solver.assert(given);
        let result = action(self);
        self.solver.pop();
        result
    }

    fn check(&mut self, formula: &Term) -> Answer {
        self.budget.spend(1).map_or(Answer::Unknown, |()| self.solver.check_with(formula))
    }
}

/// That each guard has its value.
pub fn decided(guards: &[Term], values: &[bool]) -> Term {
    Term::and(guards.iter().zip(values).map(|(guard, holds)| if *holds { guard.clone() } else { guard.negated() }))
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
