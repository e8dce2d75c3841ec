//! Bounded symbolic execution, ever deeper, until it has covered every run, found a violation or grown too costly.

use super::{Attempt, Context, Engine};
use crate::evidence::unrolled::{Limits, Outcome, unroll};
use crate::evidence::{Doubt, Input, Proof, Verdict, replay};
use crate::program::{Program, Property};

/// The work and the effort of each round.
const BUDGETS: [(u64, u64); 4] =
    [(100_000, 100_000), (800_000, 1_000_000), (4_000_000, 4_000_000), (8_000_000, 12_000_000)];
const DEEPEST: u32 = 1 << 16;
/// The interpreter takes at most about this many steps for one unit of the executor's work.
const STEPS_PER_WORK: u64 = 64;

pub struct Unrolling {
    /// The depth to try next.
    depth: u32,
    /// The greatest depth that is known to hold no violation.
    cleared: u32,
    doubt: Option<Doubt>,
}

impl Default for Unrolling {
    fn default() -> Self {
        Self { depth: 1, cleared: 0, doubt: None }
    }
}

impl Engine for Unrolling {
    fn attempt(&mut self, context: &mut Context, round: u32) -> Attempt {
        let Some(&(work, effort)) = BUDGETS.get(round as usize) else { return Attempt::GaveUp(self.doubts()) };
        let mut limits = Limits { depth: self.depth, work, effort };
        while limits.depth <= DEEPEST {
            let unrolling = unroll(context.program, context.property, limits);
            match unrolling.outcome {
                Outcome::Proved(proof) => return Attempt::Decided(Verdict::True(Proof::Unrolled(proof))),
                Outcome::Suspect(inputs) => return confirm(context.program, context.property, &inputs, work),
                Outcome::Blocked(doubt) => return Attempt::GaveUp(vec![doubt]),
                Outcome::TooShallow(doubt) => self.doubt = Some(doubt),
                Outcome::OverBudget => {
                    // A leap that was too long is halved, lest a violation at a lesser depth be missed.
                    self.depth = self.depth.min((2 * self.cleared).max(self.depth.midpoint(self.cleared + 1)));
                    return Attempt::Retry(self.doubts());
                }
            }
            let spent = unrolling.spent;
            let room = (work / (spent.work + 1)).min(effort / (spent.effort + 1));
            (self.cleared, self.depth) = (self.depth, deepened(self.depth, room));
            limits = Limits {
                depth: self.depth,
                work: limits.work.saturating_sub(spent.work),
                effort: limits.effort - spent.effort,
            };
            if limits.work < 2 * spent.work || limits.effort < 2 * spent.effort {
                return Attempt::Retry(self.doubts());
            }
        }
        Attempt::GaveUp(self.doubts())
    }
}

impl Unrolling {
    fn doubts(&self) -> Vec<Doubt> {
        let unspecific =
            || Doubt { at: None, reason: "the program is too large or its arithmetic too hard to unroll".into() };
        vec![self.doubt.clone().unwrap_or_else(unspecific)]
    }
}

/// The depth after one that took a `room`th of the round's budget.
fn deepened(depth: u32, room: u64) -> u32 {
    match room {
        64.. if depth >= 8 => 4 * depth,
        8.. => 2 * depth,
        _ => depth + depth.div_ceil(2),
    }
}

fn confirm(program: &Program, property: Property, inputs: &[Input], work: u64) -> Attempt {
    match replay(program, property, inputs, work * STEPS_PER_WORK) {
        Ok(counterexample) => Attempt::Decided(Verdict::False(counterexample)),
        Err(refusal) => {
            let reason = format!("unrolling found inputs that may violate the property, but {refusal}");
            Attempt::GaveUp(vec![Doubt { at: None, reason }])
        }
    }
}
