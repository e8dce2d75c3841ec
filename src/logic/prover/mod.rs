//! Decides whether hypotheses imply goals. `Proved` is always right, and so is `Refuted`.

use std::collections::BTreeMap;
use std::rc::Rc;

use num_bigint::BigInt;

use super::smt::{Arithmetic, Solver};
use super::{Symbol, Term};

/// Scales every budget of the prover.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effort {
    Quick,
    Thorough,
}

#[derive(Clone, Debug)]
pub enum Outcome {
    Proved,
    /// Values that satisfy the hypotheses and not the goal.
    Refuted(Rc<BTreeMap<Symbol, BigInt>>),
    Unknown,
}

pub struct Prover {
    effort: Effort,
}

impl Prover {
    pub fn new(effort: Effort) -> Self {
        Self { effort }
    }

    pub fn prove(&mut self, hypotheses: &[Term], goal: &Term) -> Outcome {
        self.prove_each(hypotheses, std::slice::from_ref(goal)).remove(0)
    }

    /// An outcome for each goal, in their order.
    pub fn prove_each(&mut self, hypotheses: &[Term], goals: &[Term]) -> Vec<Outcome> {
        let mut solver =
            Solver::new(Arithmetic::Nonlinear, if self.effort == Effort::Quick { 50_000 } else { 500_000 });
        hypotheses.iter().for_each(|hypothesis| solver.assert(hypothesis));
        let mut decide = |goal: &Term| {
            if solver.check_with(&goal.negated()).is_unsat() { Outcome::Proved } else { Outcome::Unknown }
        };
        goals.iter().map(&mut decide).collect()
    }
}
