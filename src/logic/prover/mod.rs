//! Decides whether hypotheses imply goals. `Proved` is always right, and so is `Refuted`.
//!
//! Linear questions go straight to Z3. Otherwise polynomials are multiplied out, each monomial becomes an
//! unknown of its own, and lemmas that the linear model breaks are added until none is left: normal forms
//! first, then divisibility, powers and signs of products. Only then is Z3's non-linear solver asked.

mod bounds;
mod divisibility;
mod linearisation;
mod products;
mod refinement;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::Signed;
use rustc_hash::FxHashSet;

use super::smt::{Answer, Arithmetic, Solver, Valuation};
use super::{Kind, Operator, Symbol, Term, lemmas};
use refinement::Refinement;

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
        let (outcomes, core) = self.run(hypotheses, goals, Want::Core);
        outcomes.iter().all(Outcome::is_proved).then_some(core)
    }

    fn run(&mut self, hypotheses: &[Term], goals: &[Term], want: Want) -> (Vec<Outcome>, BTreeSet<usize>) {
        let mut outcomes = vec![Outcome::Proved; goals.len()];
        let known: FxHashSet<_> = hypotheses.iter().collect();
        let is_given = |goal: &Term| goal.is_true() || known.contains(goal) || known.contains(&Term::bool(false));
        let pending: Vec<_> = (0..goals.len()).filter(|index| !is_given(&goals[*index])).collect();
        let is_used = |index: &usize| hypotheses[*index].is_false() || goals.contains(&hypotheses[*index]);
        let core = if want == Want::Core { (0..hypotheses.len()).filter(is_used).collect() } else { BTreeSet::new() };
        if pending.is_empty() {
            return (outcomes, core);
        }

        let budget = self.effort.pick(std::env::var("QB").map_or(50_000, |v| v.parse().unwrap()), 2_000_000);
        let solver = self.solver.get_or_insert_with(|| Solver::new(Arithmetic::Linear, budget));
        let parts = Term::subterms(hypotheses.iter().chain(goals));
        let is_linear = !parts.iter().any(|part| part.is_nonlinear_operation());
        solver.push();
        let mut session = Session {
            effort: self.effort,
            solver,
            hypotheses,
            symbols: parts.iter().filter_map(|part| part.as_symbol()).collect(),
            refinement: (!is_linear).then(Refinement::default),
 deferred: vec![],
            want,
            core,
            checks: &mut self.checks,
        };
        session.assume();
        session.settle(goals, pending, &mut outcomes);
        session.solver.pop();
        (outcomes, session.core)
    }
}

/// Unless each outcome is wanted, the first failure ends the work, and goals not yet settled stay unknown.
#[derive(Clone, Copy, PartialEq)]
enum Want {
    Each,
    All,
    Core,
}

struct Session<'a> {
    effort: Effort,
    solver: &'a mut Solver,
    hypotheses: &'a [Term],
    symbols: Vec<Symbol>,
    /// `None` if everything is linear.
    refinement: Option<Refinement>,
    /// Wide bounds, such as those of types, with their hypothesis. Held back until a model breaks one, because
    /// they draw the solver to huge values, at which products are never right.
    deferred: Vec<(usize, Term)>,
    want: Want,
    core: BTreeSet<usize>,
    checks: &'a mut u64,
}

impl Session<'_> {
    fn assume(&mut self) {
        for (index, hypothesis) in self.hypotheses.iter().enumerate() {
            let linear = self.refinement.as_mut().map_or_else(|| hypothesis.clone(), |r| r.assume(hypothesis));
            let (wide, rest): (Vec<_>, Vec<_>) = linear.conjuncts().into_iter().partition(|part| self.refinement.is_some() && is_wide_bound(part));
            self.deferred.extend(wide.into_iter().map(|bound| (index, bound)));
            let rest = Term::and(rest);
            if self.want == Want::Core { self.solver.assert_tracked(&rest, index) } else { self.solver.assert(&rest) }
        }
    }

    fn linear(&mut self, formula: &Term) -> Term {
        self.refinement.as_mut().map_or_else(|| formula.clone(), |refinement| refinement.space.formula(formula))
    }

    fn check(&mut self, linear: &Term) -> Answer {
        let lemmas = self.refinement.as_mut().map(Refinement::take_lemmas);
        lemmas.iter().flatten().for_each(|lemma| self.solver.assert(lemma));
        let mut retries = 0;
        loop {
            *self.checks += 1;
            let answer = self.solver.check_with(linear);
            match &answer {
                Answer::Unsat => self.core.extend(self.solver.core()),
                Answer::Sat(model) if !model.satisfies(&Term::and(self.deferred.iter().map(|(_, bound)| bound.clone()))) => {
                    retries += 1;
                    for (index, bound) in self.deferred.extract_if(.., |(_, bound)| retries > 2 || !model.satisfies(bound)) {
                        self.solver.assert(&bound);
                        self.core.insert(index);
                    }
                    if retries <= 3 {
                        continue;
                    }
                }
                _ => {}
            }
            return answer;
        }
    }

    /// Asks for all goals at once, so that one model may refute many.
    fn settle(&mut self, goals: &[Term], mut pending: Vec<usize>, outcomes: &mut [Outcome]) {
        let linear: BTreeMap<_, _> = pending.iter().map(|index| (*index, self.linear(&goals[*index]))).collect();
        if let Some(refinement) = &mut self.refinement {
            pending.retain(|index| !refinement.normalise(&linear[index]) || self.want == Want::Core);
        }
        while !pending.is_empty() {
            if self.want != Want::Each && !outcomes.iter().all(Outcome::is_proved) {
                return pending.into_iter().for_each(|index| outcomes[index] = Outcome::Unknown);
            }
            let suspects: Vec<_> = match self.check(&Term::and(pending.iter().map(|i| linear[i].clone())).negated()) {
                Answer::Unsat => return,
                Answer::Sat(model) => {
                    let point = self.real_model(&|term| self.value(&model, term));
                    if let Some(point) = point.filter(|point| pending.iter().any(|i| fails_at(&goals[*i], point))) {
                        refute(&point, goals, &mut pending, outcomes);
                        continue;
                    }
                    pending.iter().copied().filter(|index| !model.satisfies(&linear[index])).collect()
                }
                Answer::Unknown => vec![],
            };
            for suspect in if suspects.is_empty() { pending.clone() } else { suspects } {
                if pending.contains(&suspect) && (self.want == Want::Each || outcomes.iter().all(Outcome::is_proved)) {
                    outcomes[suspect] = self.settle_one(&goals[suspect], &linear[&suspect]);
                    pending.retain(|index| *index != suspect);
                    if let Outcome::Refuted(point) = outcomes[suspect].clone() {
                        refute(&point, goals, &mut pending, outcomes);
                    }
                }
            }
        }
    }

    fn settle_one(&mut self, goal: &Term, linear: &Term) -> Outcome {
        let negation = linear.negated();
        for _ in 0..self.effort.pick(40, 200) {
            let model = match self.check(&negation) {
                Answer::Unsat => return Outcome::Proved,
                Answer::Unknown => break,
                Answer::Sat(model) => model,
            };
            if let Some(point) = self.real_model(&|term| self.value(&model, term)).filter(|p| fails_at(goal, p)) {
                return Outcome::Refuted(point);
            }
            let Some(refinement) = &mut self.refinement else { break };
            if !refinement.refine(&negation, &model, self.solver, self.checks) {
                break;
            }
        }
        if self.refinement.is_some() { self.ask_nonlinear_solver(goal) } else { Outcome::Unknown }
    }

    fn ask_nonlinear_solver(&mut self, goal: &Term) -> Outcome {
        if self.effort == Effort::Quick {
            return Outcome::Unknown;
        }
        *self.checks += 50;
        let mut solver = Solver::new(Arithmetic::Nonlinear, 100_000);
        self.hypotheses.iter().enumerate().for_each(|(index, hypothesis)| solver.assert_tracked(hypothesis, index));
        for part in Term::subterms(self.hypotheses.iter().chain([goal])) {
            if matches!(part.kind(), Kind::Binary(Operator::Pow | Operator::Log | Operator::BitAnd, ..)) {
                lemmas::about(part).iter().for_each(|lemma| solver.assert(lemma));
            }
        }
        match solver.check_with(&goal.negated()) {
            Answer::Unsat => {
                self.core.extend(solver.core());
                Outcome::Proved
            }
            Answer::Sat(model) => {
                let point = self.real_model(&|term| model.value(term)).filter(|point| fails_at(goal, point));
                point.map_or(Outcome::Unknown, Outcome::Refuted)
            }
            Answer::Unknown => Outcome::Unknown,
        }
    }

    fn value(&self, model: &Valuation, symbol: &Term) -> Option<BigInt> {
        match &self.refinement {
            Some(refinement) => refinement.space.stand_in(symbol).map_or(Some(0.into()), |unknown| model.value(&unknown)),
            None => model.value(symbol),
        }
    }

    /// The solver's values of the symbols, if they satisfy the hypotheses in real arithmetic.
    fn real_model(&self, value_of: &dyn Fn(&Term) -> Option<BigInt>) -> Option<Rc<Assignment>> {
        let values = self.symbols.iter().map(|symbol| Some((*symbol, value_of(&(*symbol).into())?)));
        let point: Assignment = values.collect::<Option<_>>()?;
        let holds = |hypothesis: &Term| hypothesis.holds(&|symbol| point.get(&symbol).cloned()) == Some(true);
        (self.refinement.is_none() || self.hypotheses.iter().rev().all(holds)).then(|| Rc::new(point))
    }
}

fn is_wide_bound(formula: &Term) -> bool {
    matches!(formula.kind(), Kind::AtMostZero(term) if matches!(term.kind(), Kind::Sum(c, _) if c.is_negative() && c.bits() > 30))
}

fn fails_at(goal: &Term, point: &Assignment) -> bool {
    goal.holds(&|symbol| point.get(&symbol).cloned()) == Some(false)
}

/// Settles the pending goals that fail at a model of the hypotheses.
fn refute(point: &Rc<Assignment>, goals: &[Term], pending: &mut Vec<usize>, outcomes: &mut [Outcome]) {
    for index in pending.extract_if(.., |index| fails_at(&goals[*index], point)) {
        outcomes[index] = Outcome::Refuted(point.clone());
    }
}
