//! Bounded symbolic execution, ever deeper, until it has covered every run, found a violation or grown too costly.

use super::execution::Suspect;
use super::{Attempt, Context, Engine};
use chora_checker::{Evidence, Proof};
use chora_explore::unrolled::{Limits, Outcome, unroll};
use chora_explore::{Doubt, Input, replay};
use chora_program::{Program, Property};

/// The work and the effort of each round.
const BUDGETS: [(u64, u64); 4] = [(60_000, 60_000), (400_000, 500_000), (1_500_000, 1_500_000), (3_000_000, 3_000_000)];
const DEEPEST: u32 = 1 << 18;
/// The interpreter takes at most about this many steps for one unit of the executor's work.
const STEPS_PER_WORK: u64 = 64;

pub struct Unrolling {
    /// The depth to try next.
    depth: u32,
    /// The greatest depth that is known to hold no violation, and what that took.
    cleared: Option<Limits>,
    doubt: Option<Doubt>,
}

impl Default for Unrolling {
    fn default() -> Self {
        Self { depth: 1, cleared: None, doubt: None }
    }
}

impl Engine for Unrolling {
    fn attempt(&mut self, context: &mut Context, round: u32) -> Attempt {
        let Some(&(work, effort)) = BUDGETS.get(round as usize) else { return Attempt::GaveUp(self.doubts()) };
        let mut limits = Limits { depth: self.depth, work, effort };
        while limits.depth <= DEEPEST {
            let unrolling = unroll(context.program, context.property, limits);
            for inputs in unrolling.faulty_inputs {
                Suspect { fault: None, inputs }.add_to(&mut context.suspects);
            }
            match unrolling.outcome {
                Outcome::Proved(proof) => return Attempt::Decided(Evidence::Proof(Proof::Unrolled(proof))),
                Outcome::Suspect(inputs) => return confirm(context.program, context.property, &inputs, work),
                Outcome::Blocked(doubt) => return Attempt::GaveUp(vec![doubt]),
                Outcome::TooShallow(doubt) => self.doubt = Some(doubt),
                Outcome::OverBudget => {
                    // A leap that was too long is halved, lest a violation at a lesser depth be missed.
                    self.depth = self.depth.midpoint(self.cleared.map_or(1, |cleared| cleared.depth + 1));
                    return Attempt::Retry(self.doubts());
                }
            }
            let spent = unrolling.spent;
            let room = (work / (spent.work + 1)).min(effort / (spent.effort + 1));
            self.depth = deepened(spent, self.cleared.replace(spent), room);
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

/// The depth after one that took a `room`th of the round's budget. Only a cost that has grown no faster than the
/// depth is trusted to go on so.
fn deepened(now: Limits, before: Option<Limits>, room: u64) -> u32 {
    let cost = |spent: Limits| spent.work + spent.effort + 1;
    let is_linear =
        before.is_some_and(|before| 4 * cost(now) * u64::from(before.depth) <= 5 * cost(before) * u64::from(now.depth));
    match room {
        8.. if is_linear && now.depth >= 8 => now.depth * (room / 2).min(8) as u32,
        4.. if is_linear || room >= 16 => 2 * now.depth,
        _ => now.depth + now.depth.div_ceil(2),
    }
}

fn confirm(program: &Program, property: Property, inputs: &[Input], work: u64) -> Attempt {
    match replay(program, property, inputs, work * STEPS_PER_WORK) {
        Ok(counterexample) => Attempt::Decided(Evidence::Counterexample(counterexample)),
        Err(refusal) => {
            let reason = format!("unrolling found inputs that may violate the property, but {refusal}");
            Attempt::GaveUp(vec![Doubt { at: None, reason }])
        }
    }
}
