//! One set of hypotheses in the solver, and the goals that are tried against it.

use std::collections::BTreeSet;
use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::Signed;

use super::refinement::Refinement;
use super::{Assignment, Effort, Outcome};
use crate::smt::{Answer, Arithmetic, Solver, Valuation};
use crate::{Kind, Operator, Symbol, Term, lemmas};

pub struct Session<'a> {
    effort: Effort,
    solver: &'a mut Solver,
    /// With the number by which a core names each.
    hypotheses: Vec<(usize, &'a Term)>,
    symbols: Vec<Symbol>,
    /// `None` if all arithmetic is linear, so that the solver's models are real ones.
    refinement: Option<Refinement>,
    /// Bounds by huge constants, with their hypothesis. Held back until a model breaks one, because they draw the
    /// solver to huge values, at which products are never right. It is their size that matters, not their origin.
    deferred: Vec<(usize, Term)>,
    tracks: bool,
    core: BTreeSet<usize>,
    checks: u64,
}

impl<'a> Session<'a> {
    /// The hypotheses stay in the solver's current scope.
    pub fn open(
        solver: &'a mut Solver,
        hypotheses: Vec<(usize, &'a Term)>,
        goals: &[Term],
        effort: Effort,
        tracks: bool,
    ) -> Self {
        let parts = Term::subterms(hypotheses.iter().map(|(_, hypothesis)| *hypothesis).chain(goals));
        let symbols = parts.iter().filter_map(|part| part.as_symbol()).collect();
        let refinement = parts.iter().any(|part| part.is_nonlinear_arithmetic()).then(Refinement::default);
        let mut session = Self {
            effort,
            solver,
            hypotheses,
            symbols,
            refinement,
            deferred: vec![],
            tracks,
            core: BTreeSet::new(),
            checks: 0,
        };
        session.assume();
        session
    }

    /// Adds the hypotheses that the proofs used to `core` and the solver calls to `checks`. Returns the lemmas.
    pub fn close(self, core: &mut BTreeSet<usize>, checks: &mut u64) -> Option<Refinement> {
        core.extend(self.core);
        *checks += self.checks;
        self.refinement
    }

    fn assume(&mut self) {
        for (index, hypothesis) in self.hypotheses.iter().copied() {
            let is_quick = self.effort == Effort::Quick;
            let linear = match &mut self.refinement {
                Some(refinement) if is_quick => refinement.assume(&lemmas::outline(hypothesis)),
                Some(refinement) => refinement.assume(hypothesis),
                None => hypothesis.clone(),
            };
            let (wide, rest): (Vec<_>, Vec<_>) =
                linear.conjuncts().into_iter().partition(|part| self.refinement.is_some() && is_wide_bound(part));
            self.deferred.extend(wide.into_iter().map(|bound| (index, bound)));
            let rest = Term::and(rest);
            if self.tracks { self.solver.assert_tracked(&rest, index) } else { self.solver.assert(&rest) }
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
            self.checks += 1;
            let answer = self.solver.check_with_retry(linear);
            match &answer {
                Answer::Unsat => self.core.extend(self.solver.core()),
                Answer::Sat(model)
                    if !model.satisfies(&Term::and(self.deferred.iter().map(|(_, bound)| bound.clone()))) =>
                {
                    retries += 1;
                    for (index, bound) in
                        self.deferred.extract_if(.., |(_, bound)| retries > 2 || !model.satisfies(bound))
                    {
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
    pub fn settle(&mut self, goals: &[Term], until_failure: bool) -> Vec<Outcome> {
        let linear: Vec<_> = goals.iter().map(|goal| self.linear(goal)).collect();
        let mut outcomes = vec![Outcome::Unknown; goals.len()];
        let mut pending: Vec<_> = (0..goals.len()).collect();
        if let Some(refinement) = &mut self.refinement {
            // Only the solver can say which hypotheses a proof used.
            for index in pending.extract_if(.., |index| refinement.normalise(&linear[*index]) && !self.tracks) {
                outcomes[index] = Outcome::Proved;
            }
        }
        // The goals that a model has broken, but perhaps only because it has a product wrong.
        let mut suspects = Vec::new();
        while !pending.is_empty() {
            let proved = outcomes.iter().filter(|outcome| outcome.is_proved()).count();
            if until_failure && proved + pending.len() < goals.len() {
                break;
            }
            suspects.retain(|suspect| pending.contains(suspect));
            if let Some(suspect) = suspects.pop() {
                pending.retain(|index| *index != suspect);
                outcomes[suspect] = self.settle_one(&goals[suspect], &linear[suspect]);
                if let Outcome::Refuted(point) = outcomes[suspect].clone() {
                    refute(&point, goals, &|goal| fails_at(goal, &point), &mut pending, &mut outcomes);
                }
                continue;
            }
            match self.check(&Term::and(pending.iter().map(|index| linear[*index].clone())).negated()) {
                Answer::Unsat => pending.drain(..).for_each(|index| outcomes[index] = Outcome::Proved),
                Answer::Sat(model) => {
                    suspects.extend(pending.iter().filter(|index| !model.satisfies(&linear[**index])));
                    if suspects.is_empty() {
                        suspects.clone_from(&pending);
                    }
                    if let Some(point) = self.real_model(&|term| self.value(&model, term)) {
                        let fails = |goal: &Term| self.fails_in(&model, goal, &point);
                        refute(&point, goals, &fails, &mut pending, &mut outcomes);
                    }
                }
                Answer::Unknown => suspects.clone_from(&pending),
            }
        }
        outcomes
    }

    fn settle_one(&mut self, goal: &Term, linear: &Term) -> Outcome {
        let negation = linear.negated();
        let limit = self.checks + self.effort.pick(40, 400);
        while self.checks < limit {
            let model = match self.check(&negation) {
                Answer::Unsat => return Outcome::Proved,
                Answer::Unknown => break,
                Answer::Sat(model) => model,
            };
            let point = self.real_model(&|term| self.value(&model, term));
            if let Some(point) = point.filter(|point| self.refinement.is_none() || fails_at(goal, point)) {
                return Outcome::Refuted(point);
            }
            let Some(refinement) = &mut self.refinement else { break };
            if !refinement.refine(&negation, &model, self.effort, self.solver, &mut self.checks) {
                break;
            }
        }
        if self.refinement.is_some() { self.ask_nonlinear_solver(goal) } else { Outcome::Unknown }
    }

    fn ask_nonlinear_solver(&mut self, goal: &Term) -> Outcome {
        if self.effort == Effort::Quick {
            return Outcome::Unknown;
        }
        self.checks += 50;
        let mut solver = Solver::new(Arithmetic::Nonlinear, 100_000);
        self.hypotheses.iter().for_each(|(index, hypothesis)| solver.assert_tracked(hypothesis, *index));
        for part in Term::subterms(self.hypotheses.iter().map(|(_, hypothesis)| *hypothesis).chain([goal])) {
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
            Some(refinement) => {
                refinement.space.stand_in(symbol).map_or(Some(0.into()), |unknown| model.value(&unknown))
            }
            None => model.value(symbol),
        }
    }

    /// `point` has the model's integers. Only the model knows the arrays and the functions.
    fn fails_in(&self, model: &Valuation, goal: &Term, point: &Assignment) -> bool {
        let needs_the_model = self.refinement.is_none() && !goal.is_linear();
        if needs_the_model { model.satisfies(&goal.negated()) } else { fails_at(goal, point) }
    }

    /// The solver's values of the symbols, if they satisfy the hypotheses in real arithmetic.
    fn real_model(&self, value_of: &dyn Fn(&Term) -> Option<BigInt>) -> Option<Rc<Assignment>> {
        let values = self.symbols.iter().map(|symbol| Some((*symbol, value_of(&(*symbol).into())?)));
        let point: Assignment = values.collect::<Option<_>>()?;
        let holds =
            |(_, hypothesis): &(usize, &Term)| hypothesis.holds(&|symbol| point.get(&symbol).cloned()) == Some(true);
        (self.refinement.is_none() || self.hypotheses.iter().rev().all(holds)).then(|| Rc::new(point))
    }
}

fn is_wide_bound(formula: &Term) -> bool {
    matches!(formula.kind(), Kind::AtMostZero(term) if matches!(term.kind(), Kind::Sum(c, _) if c.is_negative() && c.bits() > 30))
}

pub fn fails_at(goal: &Term, point: &Assignment) -> bool {
    goal.holds(&|symbol| point.get(&symbol).cloned()) == Some(false)
}

/// Settles the pending goals that fail at a model of the hypotheses.
fn refute(
    point: &Rc<Assignment>,
    goals: &[Term],
    fails: &dyn Fn(&Term) -> bool,
    pending: &mut Vec<usize>,
    outcomes: &mut [Outcome],
) {
    for index in pending.extract_if(.., |index| fails(&goals[*index])) {
        outcomes[index] = Outcome::Refuted(point.clone());
    }
}
