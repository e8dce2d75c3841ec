//! Decides whether hypotheses imply goals. `Proved` is always right, and so is `Refuted`.
//!
//! A goal is tried first with the hypotheses that are no harder than itself. Linear questions go straight to
//! Z3, and also show which reductions modulo 2^w change nothing. Otherwise polynomials are multiplied out, each
//! monomial becomes an unknown of its own, and lemmas that the linear model breaks are added until none is
//! left: normal forms, divisibility, powers, signs of products. Only then is Z3's non-linear solver asked.

mod bounds;
mod divisibility;
mod linearisation;
mod products;
mod refinement;
mod session;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::smt::{Arithmetic, Solver};
use super::{Kind, Operator, Symbol, Term};
use session::{Session, fails_at};

/// Z3 spends steps on merely reading a question, so it gets its budget once more for so many hypotheses.
const HYPOTHESES_PER_BUDGET: usize = 250;

/// A solver keeps every term that it has seen, and slows down as they pile up.
const MOST_TERMS: usize = 20_000;

/// Scales every budget of the prover.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effort {
    Quick,
    Thorough,
}

impl Effort {
    fn pick<T>(self, quick: T, thorough: T) -> T {
        if self == Self::Quick { quick } else { thorough }
    }
}

pub type Assignment = BTreeMap<Symbol, BigInt>;

#[derive(Clone, Debug)]
pub enum Outcome {
    Proved,
    /// Values that satisfy the hypotheses and not the goal.
    Refuted(Rc<Assignment>),
    Unknown,
}

impl Outcome {
    pub fn is_proved(&self) -> bool {
        matches!(self, Self::Proved)
    }
}

pub struct Prover {
    effort: Effort,
    /// Made on first use, so that plain goals never start Z3.
    solver: Option<Solver>,
    checks: u64,
}

impl Prover {
    pub fn new(effort: Effort) -> Self {
        Self { effort, solver: None, checks: 0 }
    }

    /// How often Z3 has been asked: a measure of work for the caller's budget.
    pub fn checks(&self) -> u64 {
        self.checks
    }

    pub fn prove(&mut self, hypotheses: &[Term], goal: &Term) -> Outcome {
        self.prove_each(hypotheses, std::slice::from_ref(goal)).remove(0)
    }

    /// An outcome for each goal, in their order.
    pub fn prove_each(&mut self, hypotheses: &[Term], goals: &[Term]) -> Vec<Outcome> {
        self.run(hypotheses, goals, Want::Each).0
    }

    pub fn prove_all(&mut self, hypotheses: &[Term], goals: &[Term]) -> bool {
        self.run(hypotheses, goals, Want::All).0.iter().all(Outcome::is_proved)
    }

    /// The indices of some hypotheses that suffice for all goals; `None` if a goal cannot be proved.
    pub fn core(&mut self, hypotheses: &[Term], goals: &[Term]) -> Option<BTreeSet<usize>> {
        let (outcomes, mut core) = self.run(hypotheses, goals, Want::Core);
        core.retain(|index| *index < hypotheses.len());
        outcomes.iter().all(Outcome::is_proved).then_some(core)
    }

    fn run(&mut self, hypotheses: &[Term], goals: &[Term], want: Want) -> (Vec<Outcome>, BTreeSet<usize>) {
        let positions: FxHashMap<_, _> = hypotheses.iter().enumerate().map(|(index, known)| (known, index)).collect();
        let reasons: Vec<_> =
            goals.iter().map(|goal| positions.get(goal).or(positions.get(&Term::bool(false)))).collect();
        let mut core: BTreeSet<_> = reasons.iter().flatten().map(|index| **index).collect();
        let plain = |(goal, reason): (&Term, _)| {
            if goal.is_true() || Option::is_some(reason) { Outcome::Proved } else { Outcome::Unknown }
        };
        let mut outcomes: Vec<_> = goals.iter().zip(&reasons).map(plain).collect();
        let mut open: Vec<_> = (0..goals.len()).filter(|index| !outcomes[*index].is_proved()).collect();

        let (mut known, mut wanted) = (hypotheses.to_vec(), goals.to_vec());
        let tiers: Vec<_> = hypotheses.iter().map(Tier::of).collect();
        let top = tiers.iter().copied().chain(open.iter().map(|index| Tier::of(&goals[*index]))).max();
        for tier in [Tier::Linear, Tier::Polynomial, Tier::Other] {
            let is_last = Some(tier) == top;
            let tried: Vec<_> = open.iter().copied().filter(|index| Tier::of(&goals[*index]) <= tier).collect();
            let wraps = if tier == Tier::Linear && !is_last && !open.is_empty() {
                wraps(hypotheses.iter().chain(goals))
            } else {
                vec![]
            };
            if tried.is_empty() && wraps.is_empty() || Some(tier) > top {
                continue;
            }
            let usable = known.iter().enumerate().filter(|(index, _)| tiers.get(*index).is_none_or(|own| *own <= tier));
            let asked: Vec<_> = tried
                .iter()
                .map(|index| wanted[*index].clone())
                .chain(wraps.iter().map(|wrap| wrap.1.clone()))
                .collect();
            let scale = 1 + (hypotheses.len() / HYPOTHESES_PER_BUDGET) as u32;
            let budget = scale.saturating_mul(self.effort.pick(50_000, 1_000_000));
            self.solver.take_if(|solver| !solver.is_linear_with(budget) || solver.terms() > MOST_TERMS);
            let solver = self.solver.get_or_insert_with(|| Solver::new(Arithmetic::Linear, budget));
            let effort = if is_last { self.effort } else { Effort::Quick };
            solver.push();
            let mut session = Session::open(solver, usable.collect(), &asked, effort, want == Want::Core);
            let mut results = session.settle(&asked, is_last && want != Want::Each);
            self.checks += session.close(&mut core);
            // Z3 takes quadratic time to retract a long chain of equations, so a new solver is cheaper.
            if scale > 1 {
                self.solver = None;
            } else {
                solver.pop();
            }

            let idle: Vec<_> = wraps
                .into_iter()
                .zip(results.split_off(tried.len()))
                .filter(|(_, r)| r.is_proved())
                .map(|(wrap, _)| wrap)
                .collect();
            for (index, outcome) in tried.into_iter().zip(results) {
                outcomes[index] = match outcome {
                    Outcome::Refuted(point) if !(is_last && tier == Tier::Linear) => {
                        confirmed(&point, hypotheses, &goals[index])
                    }
                    settled => settled,
                };
            }
            open.retain(|index| matches!(outcomes[*index], Outcome::Unknown));
            if want != Want::Each && outcomes.iter().any(|outcome| matches!(outcome, Outcome::Refuted(_))) {
                break;
            }
            if !idle.is_empty() {
                known.iter_mut().chain(&mut wanted).for_each(|formula| *formula = without(formula, &idle));
                known.extend(idle.iter().map(|(_, unreduced)| without(unreduced, &idle)));
            }
        }
        (outcomes, core)
    }
}

/// Unless each outcome is wanted, the first failure ends the work, and goals not yet settled stay unknown.
#[derive(Clone, Copy, PartialEq)]
enum Want {
    Each,
    All,
    Core,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Tier {
    Linear,
    Polynomial,
    Other,
}

impl Tier {
    fn of(formula: &Term) -> Self {
        if formula.is_linear() {
            return Self::Linear;
        }
        let operations = Term::subterms([formula]).into_iter().filter(|part| part.is_nonlinear_operation());
        let tier = |part: &Term| if matches!(part.kind(), Kind::Product(_)) { Self::Polynomial } else { Self::Other };
        operations.map(tier).max().unwrap_or(Self::Linear)
    }
}

/// Each reduction of a linear term by a word size that is used as a number, with the claim that it is idle.
fn wraps<'a>(formulas: impl Iterator<Item = &'a Term>) -> Vec<(Term, Term)> {
    let parts = Term::subterms(formulas);
    let as_numbers = parts.iter().filter(|part| !matches!(part.kind(), Kind::Zero(_) | Kind::NonZero(_)));
    let operands: BTreeSet<_> = as_numbers.flat_map(|part| part.operands()).collect();
    let claims = operands.into_iter().filter_map(|part| match part.kind() {
        Kind::Binary(Operator::Mod, inner, by) if inner.is_linear() => {
            by.as_int().filter(|by| by.bits() > 8).map(|by| (part.clone(), inner.within(0, by - 1)))
        }
        _ => None,
    });
    claims.collect()
}

fn without(formula: &Term, idle: &[(Term, Term)]) -> Term {
    formula.replace(&mut |part| idle.iter().any(|(wrap, _)| wrap == part).then(|| without(part.operands()[0], idle)))
}

/// A counterexample to a simplified question refutes the goal only if it also fits the original one.
fn confirmed(point: &Assignment, hypotheses: &[Term], goal: &Term) -> Outcome {
    let holds = |formula: &Term| formula.holds(&|symbol| Some(point.get(&symbol).cloned().unwrap_or_default()));
    if !hypotheses.iter().rev().all(|hypothesis| holds(hypothesis) == Some(true)) {
        return Outcome::Unknown;
    }
    let symbols = Term::subterms(hypotheses.iter().chain([goal])).into_iter().filter_map(Term::as_symbol);
    let point = symbols.map(|symbol| (symbol, point.get(&symbol).cloned().unwrap_or_default())).collect();
    if fails_at(goal, &point) { Outcome::Refuted(Rc::new(point)) } else { Outcome::Unknown }
}
