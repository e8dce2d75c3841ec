//! The contracts engine: guesses many candidates, drops those that a sample run refutes, and keeps the
//! inductive rest. Each round guesses more widely. Nothing here is trusted.

mod cases;
mod conditions;
mod equations;
mod samples;
mod shapes;
mod spacer;
mod table;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use super::{Attempt, Context, Engine, houdini};
use chora_checker::{Certificate, Evidence, Proof};
use chora_logic::prover::Effort;
use chora_logic::{Kind, Term};
use chora_model::{Action, Annotations, Model, Procedure};
use conditions::Conditions;
use samples::Samples;

/// So many calls and checks in one procedure.
const LONG_CHAIN: usize = 40;

/// How widely to guess.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Breadth {
    /// The program's own conditions, as they stand.
    Stated,
    /// Also their variants, signs, strides, and linear equations, under a branch condition too.
    Narrow,
    /// Also polynomial equations, bounds, powers, divisibility and case splits.
    Wide,
    /// Also pairs of conditions, and the values that variables had when a loop was entered.
    Widest,
}

#[derive(Default)]
pub struct Contracts {
    samples: Samples,
}

impl Engine for Contracts {
    fn attempt(&mut self, context: &mut Context, round: u32) -> Attempt {
        if round == 0
            && let Some(certificate) = Self::prove_step_by_step(context)
        {
            return Attempt::Decided(Evidence::Proof(Proof::Inductive(certificate)));
        }
        // Polynomial assertions are often inductive by themselves, and other guesses would only slow their proof.
        if round == 0 && context.clauses().iter().any(|clause| !clause.constraints.iter().all(Term::is_linear)) {
            let stated = self.guess(context, Breadth::Stated);
            if let Ok(certificate) = houdini::prove(context, &stated, Effort::Quick) {
                return Attempt::Decided(Evidence::Proof(Proof::Inductive(certificate)));
            }
        }
        let mut candidates = match round {
            0 => self.guess(context, Breadth::Narrow),
            1 => self.guess(context, Breadth::Wide),
            2 => spacer::solve(context, 1_500_000),
            3 => self.guess(context, Breadth::Widest),
            _ => spacer::solve(context, 10_000_000 << (round - 4)),
        };
        if round == 3 {
            candidates.extend(&context.candidates);
        }
        match houdini::prove(context, &candidates, if round == 3 { Effort::Thorough } else { Effort::Quick }) {
            Ok(certificate) => Attempt::Decided(Evidence::Proof(Proof::Inductive(certificate))),
            // A run of the model that violates a check rules out every proof.
            Err(doubts) if round == 4 || self.samples.violation.is_some() => Attempt::GaveUp(doubts),
            Err(doubts) => Attempt::Retry(doubts),
        }
    }
}

impl Contracts {
    /// In a long chain of checked calls each check usually follows from the one before. Deriving each from the
    /// start would take quadratic time.
    fn prove_step_by_step(context: &Context) -> Option<Certificate> {
        let is_long_chain = |procedure: &Procedure| {
            let calls = procedure.actions().filter(|action| matches!(action, Action::Call { .. }));
            let checks = procedure.actions().filter(|action| matches!(action, Action::Check { .. }));
            calls.count().min(checks.count()) >= LONG_CHAIN
        };
        if !context.model().procedures.iter().any(is_long_chain) {
            return None;
        }
        let mut forgetful = Context::with_model(context.program, context.model().forgetful().into());
        forgetful.admits = context.admits;
        let candidates = Self::default().guess(&mut forgetful, Breadth::Narrow);
        houdini::prove(&mut forgetful, &candidates, Effort::Quick).ok()
    }

    /// Candidates that hold on all sample runs.
    pub fn guess(&mut self, context: &mut Context, breadth: Breadth) -> Annotations {
        let model = context.model();
        let constants = constants(&model);
        self.samples.extend(&model, &constants, if breadth <= Breadth::Narrow { 2_000 } else { 25_000 });
        context.input_hints.extend(self.samples.violation.clone());

        let clauses = context.clauses();
        let conditions = Conditions::of(&model, &clauses, breadth);
        let mut candidates = Annotations::default();
        for place in model.places() {
            let table = self.samples.table(&model, place, breadth);
            let mut guesses = vec![Term::bool(false)];
            guesses.extend(conditions.guesses(place, breadth));
            if breadth > Breadth::Stated && !table.rows.is_empty() {
                guesses.extend(equations::fit(&table, breadth));
                guesses.extend(shapes::fit(&table, &constants, breadth));
                guesses.extend(cases::fit(&table, conditions.atoms(place), breadth));
            }
            let conjuncts = guesses.iter().flat_map(|guess| expanded(guess).conjuncts());
            let plausible = |guess: &Term| {
                !table.is_trivial(guess)
                    && table.admits(guess)
                    && (breadth == Breadth::Widest || !table.is_weakening(guess))
            };
            conjuncts.filter(plausible).for_each(|guess| candidates.add(place, &guess));
        }
        if breadth > Breadth::Narrow {
            conditions::require_representable_results(&model, &self.samples, &mut candidates);
        }
        conditions::propagate(&model, &clauses, &self.samples, &mut candidates);
        candidates
    }
}

/// With products of sums multiplied out, so that two spellings of one guess are the same term.
fn expanded(formula: &Term) -> Term {
    formula.rewrite(|term| {
        let Kind::Product(factors) = term.kind() else { return term };
        let distribute = |product: Term, factor: &Term| {
            let (left, right) = (summands(&product), summands(factor));
            (left.len() * right.len() <= 64)
                .then(|| Term::sum(left.iter().flat_map(|a| right.iter().map(move |b| a * b))))
        };
        factors.iter().try_fold(Term::int(1), distribute).unwrap_or(term)
    })
}

fn summands(term: &Term) -> Vec<Term> {
    let (constant, parts) = term.linear_parts();
    parts.into_iter().map(|(part, coefficient)| part.scaled(coefficient)).chain([Term::int(constant)]).collect()
}

/// The numbers that the program compares with, assigns and divides by, without their signs.
fn constants(model: &Model) -> Vec<i128> {
    let terms = model.procedures.iter().flat_map(|procedure| procedure.actions());
    let terms = terms.filter(|action| !matches!(action, Action::Check { .. })).flat_map(Action::terms);
    let numbers = Term::subterms(terms).into_iter().filter_map(|term| match term.kind() {
        Kind::Int(value) | Kind::Sum(value, _) => {
            i128::try_from(value.magnitude()).ok().filter(|value| *value < 1 << 64)
        }
        _ => None,
    });
    numbers.collect::<BTreeSet<_>>().into_iter().collect()
}
