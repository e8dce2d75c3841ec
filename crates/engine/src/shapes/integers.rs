//! Has the other engines prove the property of an abstraction's integer program.

use std::rc::Rc;

use super::guesses;
use crate::contracts::from_spacer;
use crate::{Attempt, Context, EngineName, doubled, proving, schedule};
use chora_checker::{Certificate, Evidence, Proof, Shaped};
use chora_explore::Doubt;
use chora_logic::prover::Effort;
use chora_model::Annotations;
use chora_program::{Program, Property, StatementKind, Terminator};
use chora_shape::Abstraction;

/// In Z3's steps. Programs over measures are mostly small and linear, so Spacer gets an early try.
const SPACER_BUDGET: u64 = 500_000;

/// A first round of the engines takes about so many times as long as the guesses about measures.
const ROUND_WEIGHT: u64 = 3;

/// An abstraction whose integer program is undecided.
pub struct Open {
    abstraction: Rc<Abstraction>,
    steps: u32,
    /// Those found so far. Each attempt builds the same model anew.
    invariants: Annotations,
}

pub enum Finding {
    Proved(Shaped),
    Undecided,
    /// More time cannot help.
    TooCoarse,
}

impl Open {
    pub fn new(abstraction: Rc<Abstraction>) -> Self {
        Self { abstraction, steps: 0, invariants: Annotations::default() }
    }

    /// An estimate of the work of its next step. The first step costs 1 for each variable of the integer program.
    pub fn cost(&self) -> u64 {
        let variables = self.abstraction.program().variables.len() as u64;
        self.steps.checked_sub(1).map_or(variables, |rounds| doubled(ROUND_WEIGHT * variables, 2 * rounds))
    }

    /// Whether the two seem to have the same integer program, as when a finer strategy has nothing to tell apart.
    pub fn resembles(&self, other: &Self) -> bool {
        let [a, b] = [self, other].map(|open| open.abstraction.program());
        let lengths = |program: &Program| {
            Vec::from_iter(program.functions.iter().flat_map(|f| &f.blocks).map(|block| block.statements.len()))
        };
        a.variables.iter().map(|x| &x.name).eq(b.variables.iter().map(|x| &x.name)) && lengths(a) == lengths(b)
    }

    /// The first step only tries the guesses about measures. Each later one gives the engines one more round. They
    /// start afresh, as their state cannot outlive the borrow of their program.
    pub fn step(&mut self, property: Property) -> Finding {
        self.steps += 1;
        if meets_obstacle(&self.abstraction, self.steps) {
            Finding::TooCoarse
        } else if self.steps > 1 {
            self.finding(property, Self::prove)
        } else if property.forbids_divergence() {
            Finding::Undecided
        } else {
            self.finding(property, |this, context| match this.prove_by_measures(context) {
                Ok(certificate) => Attempt::Decided(Evidence::Proof(Proof::Inductive(certificate))),
                Err(doubts) => Attempt::Retry(doubts),
            })
        }
    }

    fn finding(&mut self, property: Property, prove: impl Fn(&Self, &mut Context) -> Attempt) -> Finding {
        let mut context = Context::new(self.abstraction.program(), property);
        context.invariants = std::mem::take(&mut self.invariants);
        match prove(self, &mut context) {
            Attempt::Decided(Evidence::Proof(proof)) => {
                Shaped::check(&self.abstraction, &context.question, proof).map_or(Finding::TooCoarse, Finding::Proved)
            }
            Attempt::Decided(_) | Attempt::GaveUp(_) => Finding::TooCoarse,
            Attempt::Retry(_) => {
                self.invariants = std::mem::take(&mut context.invariants);
                Finding::Undecided
            }
        }
    }

    fn prove_by_measures(&self, context: &mut Context) -> Result<Certificate, Vec<Doubt>> {
        proving::prove(context, &guesses::about_measures(&self.abstraction, &context.model()), Effort::Quick)
    }

    fn prove(&self, context: &mut Context) -> Attempt {
        let is_termination = context.property.forbids_divergence();
        let name = if is_termination { EngineName::Termination } else { EngineName::Contracts };
        let mut engine = schedule::start(name, context.property);
        for round in 0..self.steps - 1 {
            match engine.attempt(context, round) {
                Attempt::Retry(_) => {}
                attempt => return attempt,
            }
            if round > 0 {
                continue;
            }
            let mut proved = self.prove_by_measures(context);
            if proved.is_err() && self.steps == 2 {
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
