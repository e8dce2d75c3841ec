//! Decides whether hypotheses imply goals. `Proved` is always right, and so is `Refuted`.
//!
//! A goal is tried first with the hypotheses that are no harder than itself. Linear questions go straight to
//! Z3, and also show which reductions modulo 2^w change nothing. Otherwise polynomials are multiplied out, each
//! monomial becomes an unknown of its own, and lemmas that the linear model breaks are added until none is
//! left: normal forms, divisibility, powers, signs of products. Only then is Z3's non-linear solver asked.
//! A factor whose values a hypothesis lists is split into those cases.
//!
//! Arrays and function symbols are left to Z3, which decides them together with linear arithmetic. Beside non-linear
//! arithmetic, a goal that depends on them may be proved, but is never refuted.

mod axioms;
mod bounds;
mod cases;
mod divisibility;
mod explanation;
mod lemma;
mod linearisation;
mod products;
mod question;
mod refinement;
mod rule;
mod session;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use num_bigint::BigInt;

use super::smt::{Arithmetic, Solver};
use super::{Symbol, Term};
use cases::Cases;
pub use explanation::Explanation;
pub use lemma::Lemma;
use question::{Question, Tier};
use refinement::Refinement;
use session::Session;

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
    /// Values of the integer symbols that satisfy the hypotheses and not the goal, for some arrays and functions.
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

/// Unless each outcome is wanted, the first failure ends the work, and goals not yet settled stay unknown.
#[derive(Clone, Copy, PartialEq)]
enum Want {
    Each,
    All,
    Core,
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
        self.run(hypotheses, goals, Want::Each, |_, _, _| ()).outcomes
    }

    pub fn prove_all(&mut self, hypotheses: &[Term], goals: &[Term]) -> bool {
        self.run(hypotheses, goals, Want::All, |_, _, _| ()).is_proved()
    }

    /// The indices of some hypotheses that suffice for all goals; `None` if a goal cannot be proved.
    pub fn core(&mut self, hypotheses: &[Term], goals: &[Term]) -> Option<BTreeSet<usize>> {
        let question = self.run(hypotheses, goals, Want::Core, |_, _, _| ());
        question.is_proved().then(|| question.core.range(..hypotheses.len()).copied().collect())
    }

    /// Where the question has cases, the prover's full effort goes into those.
    fn run<'a>(
        &mut self,
        hypotheses: &'a [Term],
        goals: &'a [Term],
        want: Want,
        observe: impl FnMut(&Question, Tier, Option<Refinement>),
    ) -> Question<'a> {
        let cases = Cases::of(hypotheses, goals);
        let effort = if cases.is_some() { Effort::Quick } else { self.effort };
        let mut question = self.run_tiers(hypotheses, goals, want, effort, observe);
        if let Some(cases) = cases.filter(|_| want == Want::Each || !question.is_refuted()) {
            cases.settle(self, &mut question, want);
        }
        question
    }

    /// Tries the tiers in turn. After each, `observe` sees the question and the lemmas that were used.
    fn run_tiers<'a>(
        &mut self,
        hypotheses: &'a [Term],
        goals: &'a [Term],
        want: Want,
        effort: Effort,
        mut observe: impl FnMut(&Question, Tier, Option<Refinement>),
    ) -> Question<'a> {
        let mut question = Question::new(hypotheses, goals);
        for tier in [Tier::Linear, Tier::Polynomial, Tier::Other] {
            let (tried, wraps) = (question.open_goals(tier), question.wraps(tier));
            if tried.is_empty() && wraps.is_empty() {
                continue;
            }
            let asked = tried.iter().map(|index| question.goal(*index)).chain(wraps.iter().map(|wrap| &wrap.is_idle));
            let asked: Vec<_> = asked.cloned().collect();
            let (mut outcomes, lemmas) = self.ask(&mut question, tier, &asked, want, effort);
            let of_wraps = outcomes.split_off(tried.len());
            tried.into_iter().zip(outcomes).for_each(|(index, outcome)| question.record(index, tier, outcome));
            observe(&question, tier, lemmas);
            if want != Want::Each && question.is_refuted() {
                break;
            }
            let idle = wraps.into_iter().zip(of_wraps).filter(|(_, outcome)| outcome.is_proved());
            question.remove_wraps(idle.map(|(wrap, _)| wrap).collect());
        }
        question
    }

    /// Settles `asked` from the hypotheses of one tier. Only the last tier gets more than a quick try.
    fn ask(
        &mut self,
        question: &mut Question,
        tier: Tier,
        asked: &[Term],
        want: Want,
        effort: Effort,
    ) -> (Vec<Outcome>, Option<Refinement>) {
        let scale = 1 + (question.hypotheses.len() / HYPOTHESES_PER_BUDGET) as u32;
        let budget = scale.saturating_mul(self.effort.pick(50_000, 1_000_000));
        let reusable =
            self.solver.take().filter(|solver| solver.is_linear_with(budget) && solver.terms() <= MOST_TERMS);
        let mut solver = reusable.unwrap_or_else(|| Solver::new(Arithmetic::Linear, budget));
        let (is_last, mut core) = (question.is_last(tier), BTreeSet::new());
        let effort = if is_last { effort } else { Effort::Quick };

        solver.push();
        let mut session = Session::open(&mut solver, question.usable(tier), asked, effort, want == Want::Core);
        let outcomes = session.settle(asked, is_last && want != Want::Each);
        let lemmas = session.close(&mut core, &mut self.checks);
        question.core.extend(core);

        // Z3 takes quadratic time to retract a long chain of equations, so then a new solver is cheaper.
        if scale == 1 {
            solver.pop();
            self.solver = Some(solver);
        }
        (outcomes, lemmas)
    }
}
