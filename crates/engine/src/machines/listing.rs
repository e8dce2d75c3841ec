//! Lists the states of the system, with ever more values for each latch. If the list leads to a bad step only because
//! latches were left out, it is refined by the program's comparisons of those.

use super::{Finding, Goal, Method};
use chora_explore::unrolled::{Ending, Limits, Listing, Step, TransitionSystem};

/// So many values of a latch are listed at first, and four times as many after each list for which they were too few.
const FIRST_VALUES: u32 = 32;
/// As many beside predicates, in turn. Fewer come first, as the values of several latches multiply.
const VALUES_WITH_PREDICATES: [u32; 2] = [6, FIRST_VALUES];
/// With this much work, only memory stops a listing.
const AMPLE_WORK: u64 = 1 << 36;
/// A system gets its budgets once more for so many gates, as each state takes that much longer.
const GATES_PER_BUDGET: usize = 4_000;
const MOST_BUDGETS: u64 = 8;

#[derive(Default)]
pub struct StateListing {
    /// How often the values of a latch have been too few.
    deepenings: u32,
    /// Whether a list without predicates has led to a run that does not exist, and predicates might exclude it.
    wants_predicates: bool,
    /// How many lists with predicates have done so too.
    failures: usize,
}

impl Method for StateListing {
    const SHARE: u64 = 1;

    fn attempt(&mut self, system: &TransitionSystem, goal: Goal, limits: Limits) -> Finding {
        let budgets = (1 + (system.circuit().gates().len() / GATES_PER_BUDGET) as u64).min(MOST_BUDGETS);
        let (work, effort) = (limits.work.saturating_mul(budgets), limits.effort);
        let depth = FIRST_VALUES.saturating_mul(4u32.saturating_pow(self.deepenings));
        let list = |with_predicates, depth| {
            system.list_states(goal == Goal::Violation, with_predicates, Limits { depth, work, effort })
        };
        let is_spurious = |steps: &[Step]| matches!(system.follow(steps), Ending::Harmless);

        let (listing, omissions) = list(false, depth);
        self.deepenings += u32::from(omissions.values && matches!(listing, Listing::Reaches(_)));
        let finding = match listing {
            Listing::Proved(proof) => return Finding::Proved(proof),
            Listing::NoViolation => return Finding::Nothing,
            Listing::Reaches(steps) if !is_spurious(&steps) => {
                return if omissions.values { Finding::Guess(steps) } else { Finding::Run(steps) };
            }
            Listing::Reaches(_) => {
                self.wants_predicates |= omissions.predicates;
                if omissions.values { Finding::Open } else { Finding::Nothing }
            }
            Listing::OverBudget if limits.work < AMPLE_WORK => Finding::Open,
            Listing::OverBudget => return Finding::Nothing,
        };
        while let Some(&values) = VALUES_WITH_PREDICATES.get(self.failures).filter(|_| self.wants_predicates) {
            match list(true, values).0 {
                Listing::Proved(proof) => return Finding::Proved(proof),
                Listing::NoViolation => return Finding::Nothing,
                Listing::Reaches(steps) if !is_spurious(&steps) => return Finding::Guess(steps),
                Listing::OverBudget if limits.work < AMPLE_WORK => return Finding::Open,
                Listing::Reaches(_) | Listing::OverBudget => self.failures += 1,
            }
        }
        finding
    }
}
