//! The shapes engine: abstracts lists and trees to their measures, and has the other engines prove the rest.
//!
//! It tries several abstractions. One is dropped when its integer program is seen to violate the property.

mod guesses;
mod integers;
mod strategies;
mod summaries;

use std::collections::VecDeque;
use std::rc::Rc;

use super::monitor::phase;
use super::{Attempt, Context, Engine, doubled};
use chora_checker::{Evidence, Proof, Shaped};
use chora_explore::Doubt;
use chora_program::Fault;
use chora_shape::{Abstraction, Failure, Obstacle, Strategy, Subject};
pub use guesses::about_measures;
use integers::{Finding, Open};
pub use summaries::{ShapeCase, ShapeSummary, summarize_shapes};

/// For the inference of shapes in the first round, in statements times the nodes of their heaps.
const BUDGET: u64 = 150_000;
#[derive(Default)]
pub struct Shapes {
    /// The strategies that have not yet given an abstraction, and may with a larger budget.
    waiting: Vec<Strategy>,
    open: Vec<Open>,
    doubts: Vec<Doubt>,
}

impl Engine for Shapes {
    fn attempt(&mut self, context: &mut Context, round: u32) -> Attempt {
        let subject = Subject::new(context.program, context.property);
        self.waiting.extend(strategies::of_round(&subject, round));
        match self.prove(context, &subject, round) {
            Some(shaped) => Attempt::Decided(Evidence::Proof(Proof::Shaped(shaped))),
            None if self.waiting.is_empty() && self.open.is_empty() && round >= strategies::LAST_ROUND => {
                Attempt::GaveUp(self.doubts.clone())
            }
            None => Attempt::Retry(self.doubts.clone()),
        }
    }
}

impl Shapes {
    fn prove(&mut self, context: &Context, subject: &Subject, round: u32) -> Option<Shaped> {
        let mut strategies = VecDeque::from(std::mem::take(&mut self.waiting));
        while let Some(strategy) = strategies.pop_front() {
            let budget = doubled(BUDGET, 2 * round.min(2) + round.saturating_sub(2));
            let found = phase(context.monitor, "shapes", || chora_shape::abstraction(subject, &strategy, budget));
            match found {
                Ok(abstraction) => {
                    let abstraction = Rc::new(abstraction);
                    if let Some(shaped) = Shaped::by_shapes_alone(&abstraction) {
                        return Some(shaped);
                    }
                    self.note(&abstraction);
                    if !strategy.keeps_roots
                        && abstraction.obstacles().iter().any(|obstacle| obstacle.fault == Fault::Leak)
                    {
                        strategies.push_back(Strategy { keeps_roots: true, ..strategy });
                    }
                    if !abstraction.obstacles().iter().any(|obstacle| matches!(obstacle.fault, Fault::Unmodelled(_))) {
                        self.open.push(Open::new(abstraction));
                    }
                }
                Err(Failure::OutOfBudget) => self.waiting.push(strategy),
                Err(Failure::NotInductive(at)) => {
                    if self.doubts.is_empty() {
                        self.doubts = vec![Doubt {
                            at: Some(at),
                            reason: "no lists and trees were found that describe the heap here".into(),
                        }];
                    }
                    self.waiting
                        .extend((!strategy.links_backwards).then_some(Strategy { links_backwards: true, ..strategy }));
                }
            }
        }
        self.open.sort_by_key(Open::size);
        for mut open in std::mem::take(&mut self.open) {
            match phase(context.monitor, "measures", || open.attempt(context.property)) {
                Finding::Proved(shaped) => return Some(shaped),
                Finding::Undecided => self.open.push(open),
                Finding::TooCoarse => {}
            }
        }
        None
    }

    /// The doubts are those of the abstraction with the fewest obstacles.
    fn note(&mut self, abstraction: &Abstraction) {
        let doubt = |obstacle: &Obstacle| Doubt { at: Some(obstacle.at), reason: obstacle.to_string() };
        if self.doubts.is_empty() || abstraction.obstacles().len() < self.doubts.len() {
            self.doubts = abstraction.obstacles().iter().map(doubt).collect();
        }
    }
}
