//! Refinement from counterexamples, by property-directed reachability (IC3). The checker sees the lemmas anew.

mod atoms;
mod frames;

use super::{Finding, Goal, Method};
use atoms::Encoding;
use chora_explore::unrolled::{Condition, Induction, Limits, MOST_WORK, TransitionSystem};
use chora_logic::bits::TICKS_PER_STEP;
use frames::{Frames, Stop};

/// With this much effort, only memory keeps a system from being encoded.
const AMPLE_EFFORT: u64 = 1 << 24;
/// The checker gets so many times the round's effort.
const CHECKING_FACTOR: u64 = 4;

#[derive(Default)]
pub struct Refinement {
    frames: Option<(Goal, Frames)>,
    /// An invariant that the checker has had too little effort for.
    unchecked: Option<Vec<Vec<Condition>>>,
}

impl Method for Refinement {
    const SHARE: u64 = 1;

    fn attempt(&mut self, system: &TransitionSystem, goal: Goal, limits: Limits) -> Finding {
        let lemmas = match self.unchecked.take().map_or_else(|| self.search(system, goal, limits.effort), Ok) {
            Ok(_) if goal == Goal::Violation => return Finding::Nothing,
            Ok(lemmas) => lemmas,
            Err(finding) => return finding,
        };
        let effort = limits.effort.saturating_mul(CHECKING_FACTOR);
        match system.check_induction(&lemmas, Limits { depth: 1, work: MOST_WORK, effort }).0 {
            Induction::Proved(proof) => Finding::Proved(proof),
            Induction::OverBudget => {
                self.unchecked = Some(lemmas);
                Finding::Open
            }
            Induction::FailsAtStart(_) | Induction::NotInductive => Finding::Nothing,
        }
    }
}

impl Refinement {
    /// Goes on from the frames of the last round, until they hold an invariant.
    fn search(&mut self, system: &TransitionSystem, goal: Goal, effort: u64) -> Result<Vec<Vec<Condition>>, Finding> {
        if self.frames.as_ref().is_none_or(|(earlier, _)| *earlier != goal) {
            let Some(encoding) = Encoding::of(system, usize::try_from(effort).unwrap_or(usize::MAX)) else {
                return Err(if effort < AMPLE_EFFORT { Finding::Open } else { Finding::Nothing });
            };
            let target = if goal == Goal::Verdict { encoding.bad } else { encoding.violation };
            self.frames = Some((goal, Frames::new(encoding, target)));
        }
        let (_, frames) = self.frames.as_mut().ok_or(Finding::Open)?;
        frames.refine(effort.saturating_mul(TICKS_PER_STEP)).map_err(|stop| match stop {
            Stop::Reached(steps) => Finding::Run(steps),
            Stop::OutOfTicks => Finding::Open,
        })
    }
}
