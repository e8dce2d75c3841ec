//! Lists the states of the system, with ever more values for each latch.

use super::{Finding, Goal, Method};
use chora_explore::unrolled::{Limits, Listing, TransitionSystem};

/// So many values of a latch are listed in the first round, and four times as many in each later one.
const FIRST_VALUES: u32 = 32;
/// With this much work, only memory stops a listing.
const AMPLE_WORK: u64 = 1 << 36;

#[derive(Default)]
pub struct StateListing;

impl Method for StateListing {
    const SHARE: u64 = 1;

    fn attempt(&mut self, system: &TransitionSystem, goal: Goal, limits: Limits) -> Finding {
        let depth = FIRST_VALUES.saturating_mul(4u32.saturating_pow(limits.depth));
        let (listing, is_too_shallow) = system.list_states(goal == Goal::Violation, Limits { depth, ..limits });
        match listing {
            Listing::Proved(proof) => Finding::Proved(proof),
            Listing::Reaches(steps) if is_too_shallow => Finding::Guess(steps),
            Listing::Reaches(steps) => Finding::Run(steps),
            Listing::OverBudget if limits.work < AMPLE_WORK => Finding::Open,
            Listing::OverBudget | Listing::NoViolation => Finding::Nothing,
        }
    }
}
