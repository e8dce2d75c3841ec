//! The contracts engine: guesses many candidates, drops those that a sample run refutes, and keeps the
//! inductive rest. Each stage guesses more widely. Nothing here is trusted.

mod exact;
mod generators;
mod samples;
mod spacer;
mod tabulation;
#[cfg(test)]
mod tests;

pub use generators::{Breadth, Guesser};
pub use samples::{Column, Samples, Scale, Table};
pub use tabulation::tables;

use super::generator::{Named, generate};
use super::monitor::phase;
use super::{Attempt, Context, Engine, EngineName, doubled, proving};
use chora_checker::{Certificate, Evidence, Proof};
use chora_explore::Doubt;
use chora_logic::prover::{Effort, Outcome, Prover};
use chora_logic::{Kind, Term};
use chora_model::{Action, Annotations, CheckKind, Clause, Goal, Model, Procedure, claims};

/// So many calls and checks in one procedure.
const LONG_CHAIN: usize = 40;

/// Spacer's first and second budget, in Z3's steps.
const SPACER_BUDGETS: [u64; 2] = [1_500_000, 10_000_000];
/// Spacer keeps all that it learns, so its memory grows with its budget.
const MOST_SPACER_STEPS: u64 = 160_000_000;

/// How many open checks are tried from how many samples of each place.
const PROBED_CHECKS: usize = 4;
const PROBED_SAMPLES: usize = 12;

#[derive(Default)]
pub struct Contracts {
    guesser: Guesser,
    /// The stages done so far.
    stages: u32,
    /// Set once a check is seen to fail in the model, though in no real run.
    is_model_too_coarse: bool,
    doubts: Vec<Doubt>,
}

impl Engine for Contracts {
    fn attempt(&mut self, context: &mut Context, round: u32) -> Attempt {
        let first_rounds = EngineName::Contracts.first_rounds();
        // A proof is then unlikely, so the other engines go first.
        if self.is_model_too_coarse && round < first_rounds {
            return Attempt::Retry(self.doubts.clone());
        }
        self.doubts = match self.prove(context, self.stages) {
            Ok(certificate) => return Attempt::Decided(Evidence::Proof(Proof::Inductive(certificate))),
            Err(doubts) => doubts,
        };
        self.stages += 1;
        // A real run that violates the property rules out every proof.
        if self.guesser.samples.violation.is_some() {
            return Attempt::GaveUp(self.doubts.clone());
        }
        self.is_model_too_coarse =
            self.is_model_too_coarse || phase(context.monitor, "checks", || self.fails_from_samples(context));
        let is_out_of_guesses = self.is_model_too_coarse || context.model().places().is_empty();
        if self.stages >= first_rounds && is_out_of_guesses {
            Attempt::GaveUp(self.doubts.clone())
        } else {
            Attempt::Retry(self.doubts.clone())
        }
    }
}

impl Contracts {
    fn prove(&mut self, context: &mut Context, stage: u32) -> Result<Certificate, Vec<Doubt>> {
        let (candidates, effort) = match stage {
            0 => match Self::prove_as_claimed(context)
                .or_else(|| Self::prove_step_by_step(context))
                .or_else(|| Self::prove_by_magnitudes(context))
                .or_else(|| self.prove_as_stated(context))
            {
                Some(certificate) => return Ok(certificate),
                None => (self.guesser.guess(context, Breadth::Narrow), Effort::Quick),
            },
            1 => {
                let guesses = self.guesser.guess(context, Breadth::Wide);
                if context.clauses().iter().any(exact::has_congruence) {
                    let stated = self.guesser.guess(context, Breadth::Stated);
                    if let Some(certificate) = exact::prove(context, &stated, &guesses) {
                        return Ok(certificate);
                    }
                }
                (guesses, Effort::Quick)
            }
            // Spacer finds nothing about all cells.
            2 | 3 if (stage == 2) == has_arrays(&context.model()) => {
                (self.guesser.guess_widest(context, 0), Effort::Thorough)
            }
            2 | 3 => (from_spacer(context, SPACER_BUDGETS[0]), Effort::Quick),
            4 => (from_spacer(context, SPACER_BUDGETS[1]), Effort::Quick),
            _ => return self.prove_with_more(context, stage - 4),
        };
        proving::prove(context, &candidates, effort)
    }

    /// Repeats the last two stages with doubled budgets.
    fn prove_with_more(&mut self, context: &mut Context, doublings: u32) -> Result<Certificate, Vec<Doubt>> {
        let candidates = self.guesser.guess_widest(context, doublings);
        proving::prove_within(context, &candidates, Effort::Thorough, doublings).or_else(|doubts| {
            let budget = doubled(SPACER_BUDGETS[1], doublings);
            if budget > MOST_SPACER_STEPS {
                return Err(doubts);
            }
            let candidates = from_spacer(context, budget);
            proving::prove_within(context, &candidates, Effort::Quick, doublings)
        })
    }

    /// The program's annotations are guesses like any other. Those that need help are tried again with the widest.
    fn prove_as_claimed(context: &mut Context) -> Option<Certificate> {
        let program = context.program;
        program.claims.first()?;
        let claimed = Named("annotations", |model: &Model, _: &[Clause], _: &Annotations| {
            let mut guesses = Annotations::default();
            for (place, formula) in program.claims.iter().filter_map(|claim| claims::annotation(program, model, claim))
            {
                guesses.add(place, &formula);
            }
            guesses
        });
        let guesses = generate(&[&claimed], &context.model(), &context.clauses(), context.monitor);
        context.candidates.extend(&guesses);
        proving::prove_within(context, &guesses, Effort::Thorough, proving::DOUBLINGS_FOR_THOROUGH_CANDIDATES).ok()
    }

    /// Where a product of variables that a cycle changes must not overflow.
    fn prove_by_magnitudes(context: &mut Context) -> Option<Certificate> {
        let (model, clauses) = (context.model(), context.clauses());
        let bounds_product = |clause: &Clause| match &clause.goal {
            Goal::Check(check, condition) if model.checks[check.index()].kind == CheckKind::Overflow => {
                let is_product = |part: &&Term| matches!(part.kind(), Kind::Product(_));
                !clause.premises.is_empty() && Term::subterms([condition]).iter().any(is_product)
            }
            _ => false,
        };
        (!model.has_memory() && clauses.iter().any(bounds_product)).then_some(())?;
        let candidates = Guesser::guess_magnitudes(context)?;
        proving::prove(context, &candidates, Effort::Thorough).ok()
    }

    /// Polynomial assertions are often inductive by themselves, and other guesses would only slow their proof.
    fn prove_as_stated(&mut self, context: &mut Context) -> Option<Certificate> {
        let is_plain = |constraint: &Term| constraint.is_linear() || constraint.has_cells();
        if context.clauses().iter().all(|clause| clause.constraints.iter().all(is_plain)) {
            return None;
        }
        let stated = self.guesser.guess(context, Breadth::Stated);
        proving::prove(context, &stated, Effort::Quick).ok()
    }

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
        (forgetful.admits, forgetful.monitor) = (context.admits, context.monitor);
        let candidates = Guesser::default().guess(&mut forgetful, Breadth::Narrow);
        proving::prove(&mut forgetful, &candidates, Effort::Quick).ok()
    }

    /// Whether the model fails a check from states that real runs reach, as when the check reads a float. Every
    /// invariant admits those states, so none proves the check.
    fn fails_from_samples(&self, context: &Context) -> bool {
        if let Some(memory) = &self.guesser.samples.memory {
            return memory.scale.parameters.is_empty() && !memory.failed.is_empty();
        }
        let (model, clauses, mut prover) = (context.model(), context.clauses(), Prover::new(Effort::Quick));
        let open = clauses.iter().filter_map(|clause| match &clause.goal {
            Goal::Check(check, condition) if !context.proved.contains(check) => Some((clause, condition)),
            _ => None,
        });
        let linear = open.filter(|(clause, _)| clause.terms().all(Term::is_linear));
        linear.take(PROBED_CHECKS).any(|(clause, condition)| {
            let mut reached = Annotations::default();
            for place in clause.premises.iter().map(|premise| premise.instance.place) {
                reached
                    .add(place, &self.guesser.samples.table(&model, place, Breadth::Narrow).as_formula(PROBED_SAMPLES));
            }
            matches!(prover.prove(&clause.hypotheses(&reached), condition), Outcome::Refuted(_))
        })
    }
}

fn has_arrays(model: &Model) -> bool {
    model.places().into_iter().any(|place| !model.arrays(place).is_empty())
}

pub fn from_spacer(context: &Context, budget: u64) -> Annotations {
    let solve = |_: &Model, _: &[Clause], _: &Annotations| spacer::solve(context, budget as u32);
    generate(&[&Named("spacer", solve)], &context.model(), &context.clauses(), context.monitor)
}
