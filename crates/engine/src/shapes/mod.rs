//! The shapes engine: abstracts lists and trees to their measures, and has the other engines prove the rest.
//!
//! It tries several abstractions. One is dropped when its integer program is seen to violate the property.

mod guesses;
mod integers;
mod strategies;
mod summaries;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::rc::Rc;

use super::monitor::phase;
use super::{Attempt, Context, Engine, doubled};
use chora_checker::{Evidence, Proof, Shaped};
use chora_explore::Doubt;
use chora_program::Fault;
use chora_shape::{Abstraction, Direction, Failure, Obstacle, Strategy, Subject};
pub use guesses::about_measures;
use integers::{Finding, Open};
pub use summaries::{ShapeCase, ShapeSummary, summarize_shapes};

/// For the inference of shapes in the first round, in statements times the nodes of their heaps.
const BUDGET: u64 = 150_000;
/// For the integer programs in the first round, in the units of [`Open::cost`]. It leaves the other engines their turn.
const ALLOWANCE: u64 = 1_500;
/// A guess at the way back that has not helped is tried again after so many rounds.
const PAUSE_OF_GUESSES: u32 = 3;

#[derive(Default)]
pub struct Shapes {
    waiting: Vec<Waiting>,
    open: Vec<Open>,
    /// Whether some strategy has given an abstraction.
    has_shapes: bool,
    doubts: Vec<Doubt>,
}

/// A strategy that has not yet given an abstraction, and may with a larger budget.
struct Waiting {
    strategy: Strategy,
    /// Its next round.
    round: u32,
    /// How often it has run out of its budget.
    failures: u32,
}

impl Waiting {
    fn new(strategy: Strategy) -> Self {
        Self { strategy, round: 0, failures: 0 }
    }
}

impl Engine for Shapes {
    fn attempt(&mut self, context: &mut Context, round: u32) -> Attempt {
        let subject = Subject::new(context.program, context.property);
        if round == 0 {
            self.waiting.extend(strategies::first(&subject).into_iter().map(Waiting::new));
        }
        match self.infer(context, &subject, round).or_else(|| self.prove_integers(context, round)) {
            Some(shaped) => Attempt::Decided(Evidence::Proof(Proof::Shaped(shaped))),
            None if self.waiting.is_empty() && self.open.is_empty() => Attempt::GaveUp(self.doubts.clone()),
            None => Attempt::Retry(self.doubts.clone()),
        }
    }
}

impl Shapes {
    /// Tries the strategies that are due. The result is a proof by shapes alone.
    fn infer(&mut self, context: &Context, subject: &Subject, round: u32) -> Option<Shaped> {
        let mut queue = VecDeque::from(std::mem::take(&mut self.waiting));
        while let Some(waiting) = queue.pop_front() {
            if waiting.round > round {
                self.waiting.push(waiting);
                continue;
            }
            let Waiting { strategy, failures, .. } = waiting;
            let budget = doubled(BUDGET, failures + failures.min(2));
            match phase(context.monitor, "shapes", || chora_shape::abstraction(subject, &strategy, budget)) {
                Ok(abstraction) => {
                    let abstraction = Rc::new(abstraction);
                    if let Some(shaped) = Shaped::by_shapes_alone(&abstraction) {
                        return Some(shaped);
                    }
                    self.note(&abstraction);
                    if !abstraction.obstacles().iter().any(|obstacle| matches!(obstacle.fault, Fault::Unmodelled(_))) {
                        let next = strategies::after_success(subject, &strategy, &abstraction).into_iter();
                        queue.extend(next.map(|(strategy, round)| Waiting { strategy, round, failures }));
                        let open = Open::new(abstraction);
                        self.open.extend(self.open.iter().all(|other| !other.resembles(&open)).then_some(open));
                    }
                }
                Err(failure) => {
                    if failures == 0 {
                        queue.extend(strategies::after_failure(subject, &strategy).into_iter().map(Waiting::new));
                    }
                    if !self.has_shapes && self.doubts.is_empty() {
                        let at = if let Failure::NotInductive(at) = failure { Some(at) } else { None };
                        let reason = "no lists and trees were found that describe the heap".into();
                        self.doubts.push(Doubt { at, reason });
                    }
                    if failure == Failure::OutOfBudget {
                        let pause = if strategy.direction == Direction::Ascending { 1 } else { PAUSE_OF_GUESSES };
                        self.waiting.push(Waiting { strategy, round: round + pause, failures: failures + 1 });
                    }
                }
            }
        }
        None
    }

    /// Takes the cheapest steps first, and at least one.
    fn prove_integers(&mut self, context: &Context, round: u32) -> Option<Shaped> {
        let mut allowance = doubled(ALLOWANCE, round);
        while allowance > 0 && !self.open.is_empty() {
            self.open.sort_by_key(Open::cost);
            allowance = allowance.saturating_sub(self.open[0].cost());
            match phase(context.monitor, "measures", || self.open[0].step(context.property)) {
                Finding::Proved(shaped) => return Some(shaped),
                Finding::Undecided => {}
                Finding::TooCoarse => _ = self.open.remove(0),
            }
        }
        None
    }

    /// The doubts are those of the abstraction with the fewest obstacles.
    fn note(&mut self, abstraction: &Abstraction) {
        let doubt = |obstacle: &Obstacle| Doubt { at: Some(obstacle.at), reason: obstacle.to_string() };
        if !std::mem::replace(&mut self.has_shapes, true) || abstraction.obstacles().len() < self.doubts.len() {
            self.doubts = abstraction.obstacles().iter().map(doubt).collect();
        }
    }
}
