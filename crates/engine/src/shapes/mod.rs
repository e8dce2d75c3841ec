//! The shapes engine: abstracts lists and trees to their measures, and has the other engines prove the rest.
//!
//! It tries several abstractions. One is dropped when its integer program is seen to violate the property.

mod guesses;
mod integers;

use std::rc::Rc;

use super::monitor::phase;
use super::{Attempt, Context, Engine, doubled};
use chora_checker::{Evidence, Proof, Shaped};
use chora_explore::Doubt;
use chora_program::{Fault, Treatment};
use chora_shape::{Abstraction, Failure, Measure, Obstacle, Precision, Strategy, Subject};
use integers::{Finding, Open};

/// For the inference of shapes in the first round, in statements times the nodes of their heaps.
const BUDGET: u64 = 150_000;
/// Each integer field multiplies the measures.
const MOST_DATA: usize = 2;

#[derive(Default)]
pub struct Shapes {
    /// The strategies that have not yet given an abstraction, and may with a larger budget.
    waiting: Vec<Strategy>,
    open: Vec<Open>,
    doubts: Vec<Doubt>,
}

impl Engine for Shapes {
    fn attempt(&mut self, context: &mut Context, round: u32) -> Attempt {
        if round == 0 {
            self.waiting = strategies(context);
        }
        match self.prove(context, round) {
            Some(shaped) => Attempt::Decided(Evidence::Proof(Proof::Shaped(shaped))),
            None if self.waiting.is_empty() && self.open.is_empty() => Attempt::GaveUp(self.doubts.clone()),
            None => Attempt::Retry(self.doubts.clone()),
        }
    }
}

/// The cheapest come first. Data are measured only where a run that overflows may be left out, since a measure stays
/// within its type.
fn strategies(context: &Context) -> Vec<Strategy> {
    let precisions = [Precision::Coarse, Precision::Fine, Precision::Finest];
    let mut strategies = precisions.map(|precision| Strategy::new(precision, vec![Measure::Size])).to_vec();
    let data = chora_shape::data(context.program);
    if (1..=MOST_DATA).contains(&data.len()) && context.property.treats(&Fault::Overflow) != Treatment::Blocks {
        let sets: [fn(_) -> Vec<_>; 3] = [
            |datum| vec![Measure::Least(datum), Measure::Greatest(datum)],
            |datum| vec![Measure::First(datum)],
            |datum| vec![Measure::Least(datum), Measure::Greatest(datum), Measure::Sorted(datum)],
        ];
        let measures = sets.map(|set| [Measure::Size].into_iter().chain(data.iter().copied().flat_map(set)).collect());
        strategies.extend(measures.map(|measures| Strategy::new(Precision::Coarse, measures)));
    }
    strategies
}

impl Shapes {
    fn prove(&mut self, context: &Context, round: u32) -> Option<Shaped> {
        let subject = Subject::new(context.program, context.property);
        for strategy in std::mem::take(&mut self.waiting) {
            let budget = doubled(BUDGET, 2 * round.min(2) + round.saturating_sub(2));
            let found = phase(context.monitor, "shapes", || chora_shape::abstraction(&subject, &strategy, budget));
            match found {
                Ok(abstraction) => {
                    let abstraction = Rc::new(abstraction);
                    if let Some(shaped) = Shaped::by_shapes_alone(&abstraction) {
                        return Some(shaped);
                    }
                    self.note(&abstraction);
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
        let doubt = |Obstacle { at, fault }: &Obstacle| Doubt {
            at: Some(*at),
            reason: match fault {
                Fault::Unmodelled(what) => format!("shapes do not cover {what}"),
                _ => format!("no shapes and measures were found that exclude {fault}"),
            },
        };
        if self.doubts.is_empty() || abstraction.obstacles().len() < self.doubts.len() {
            self.doubts = abstraction.obstacles().iter().map(doubt).collect();
        }
    }
}
