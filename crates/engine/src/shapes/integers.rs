//! Has the other engines prove the property of an abstraction's integer program.

use std::rc::Rc;

use super::guesses;
use crate::contracts::from_spacer;
use crate::{Attempt, Context, EngineName, doubled, proving, schedule};
use chora_checker::{Evidence, Proof, Shaped};
use chora_logic::prover::Effort;
use chora_program::{Property, StatementKind, Terminator};
use chora_shape::Abstraction;

/// In Z3's steps. Programs over measures are mostly small and linear, so Spacer gets an early try.
const SPACER_BUDGET: u64 = 500_000;

/// An abstraction whose integer program is undecided.
pub struct Open {
    abstraction: Rc<Abstraction>,
    /// How many rounds the engines have had on it.
    rounds: u32,
}

pub enum Finding {
    Proved(Shaped),
    Undecided,
    /// More time cannot help.
    TooCoarse,
}

impl Open {
    pub fn new(abstraction: Rc<Abstraction>) -> Self {
        Self { abstraction, rounds: 0 }
    }

    /// Grows with the effort that a proof takes.
    pub fn size(&self) -> usize {
        self.abstraction.program().variables.len()
    }

    /// Starts afresh in each round, as an engine's state cannot outlive the borrow of its program.
    pub fn attempt(&mut self, property: Property) -> Finding {
        self.rounds += 1;
        if meets_obstacle(&self.abstraction, self.rounds) {
            return Finding::TooCoarse;
        }
        let mut context = Context::new(self.abstraction.program(), property);
        match self.prove(&mut context) {
            Attempt::Decided(Evidence::Proof(proof)) => {
                Shaped::check(&self.abstraction, &context.question, proof).map_or(Finding::TooCoarse, Finding::Proved)
            }
            Attempt::Decided(_) | Attempt::GaveUp(_) => Finding::TooCoarse,
            Attempt::Retry(_) => Finding::Undecided,
        }
    }

    fn prove(&self, context: &mut Context) -> Attempt {
        let is_termination = context.property.forbids_divergence();
        let name = if is_termination { EngineName::Termination } else { EngineName::Contracts };
        let mut engine = schedule::start(name, context.property);
        for round in 0..self.rounds {
            match engine.attempt(context, round) {
                Attempt::Retry(_) => {}
                attempt => return attempt,
            }
            if round > 0 {
                continue;
            }
            let guessed = guesses::about_measures(&self.abstraction, &context.model());
            let mut proved = proving::prove(context, &guessed, Effort::Quick);
            if proved.is_err() && self.rounds == 1 {
                let solved = from_spacer(context, doubled(SPACER_BUDGET, round));
                proved = proving::prove(context, &solved, Effort::Quick);
            }
            if let (Ok(certificate), false) = (proved, is_termination) {
                return Attempt::Decided(Evidence::Proof(Proof::Inductive(certificate)));
            }
        }
        Attempt::Retry(Vec::new())
    }
}

/// Whether the first rounds of the searches find a run of the integer program that gets to what it must not.
fn meets_obstacle(abstraction: &Abstraction, rounds: u32) -> bool {
    let mut probe = abstraction.program().clone();
    for block in probe.functions.iter_mut().flat_map(|function| &mut function.blocks) {
        if let Some(last) = block.statements.pop_if(|last| matches!(last.kind, StatementKind::Unsupported(_))) {
            block.terminator = Terminator::Error { at: last.at, within: last.at };
        }
    }
    let mut context = Context::new(&probe, Property::UnreachCall);
    let finds = |name| {
        let mut engine = schedule::start(name, Property::UnreachCall);
        let mut attempts = (0..rounds).map(|round| engine.attempt(&mut context, round));
        let last = attempts.find(|attempt| !matches!(attempt, Attempt::Retry(_)));
        matches!(last, Some(Attempt::Decided(Evidence::Counterexample(_))))
    };
    !abstraction.obstacles().is_empty()
        && rounds <= 2
        && [EngineName::Execution, EngineName::Unrolling].into_iter().any(finds)
}
