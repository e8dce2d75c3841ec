//! k-induction over words, for ever greater k.

use super::{Finding, Goal, Method};
use chora_explore::unrolled::{Induction, Limits, TransitionSystem};

/// Few proofs need more, and each try costs more than the last.
const MOST_STEPS: u32 = 64;

pub struct KInduction {
    /// The k to try next.
    steps: u32,
}

impl Default for KInduction {
    fn default() -> Self {
        Self { steps: 1 }
    }
}

impl Method for KInduction {
    const SHARE: u64 = 4;

    fn attempt(&mut self, system: &TransitionSystem, goal: Goal, mut left: Limits) -> Finding {
        while goal == Goal::Verdict && self.steps <= MOST_STEPS {
            let (induction, spent) = system.check_induction(&[], Limits { depth: self.steps, ..left });
            match induction {
                Induction::Proved(proof) => return Finding::Proved(proof),
                Induction::FailsAtStart(steps) => return Finding::Run(steps),
                Induction::OverBudget => return Finding::Open,
                Induction::NotInductive => self.steps *= 2,
            }
            (left.work, left.effort) = (left.work.saturating_sub(spent.work), left.effort - spent.effort);
        }
        Finding::Nothing
    }
}
