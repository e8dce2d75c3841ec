//! The engine that runs the program: on every input where that is feasible, and on likely ones otherwise.

mod sampler;
mod shrink;
#[cfg(test)]
mod tests;

use sampler::Sampler;
pub use shrink::shrunk;

use super::{Attempt, Context, Engine};
use crate::evidence::{
    Counterexample, Explorer, Finding, Input, Lasso, Proof, Reach, SETUP_STEPS, Script, Shortcuts, Verdict,
    replay_lasso, violating_inputs,
};
use crate::program::Property;
use crate::program::interpreter::{Code, Machine, Oracle};

/// The steps that exploring and sampling each get in a round. Together they take about a second.
const BUDGETS: [u64; 4] = [1 << 13, 1 << 17, 1 << 21, 1 << 24];

/// One more round is spent on an exploration that has at most this many regions left.
const NEARLY_DONE: usize = 4;
const LAST_BUDGET: u64 = 1 << 26;

/// The most steps that the run of a hint gets.
const HINT_STEPS: u64 = 1 << 22;

pub struct Execution {
    explorer: Explorer,
    sampler: Option<Sampler>,
    hints_tried: usize,
}

impl Execution {
    pub fn new(property: Property) -> Self {
        Self { explorer: Explorer::new(property), sampler: None, hints_tried: 0 }
    }

    fn follow_hints(&mut self, code: &Code, context: &Context) -> Option<Counterexample> {
        let untried = &context.input_hints[std::mem::replace(&mut self.hints_tried, context.input_hints.len())..];
        untried.iter().find_map(|hint| {
            let inputs = Lasso { stem: hint.iter().copied().map(Input::int).collect(), cycle: Vec::new() };
            try_run(code, context.property, &mut Script::new(&inputs), HINT_STEPS, &mut 0)
        })
    }

    fn sample(&mut self, code: &Code, property: Property, budget: u64) -> Option<Counterexample> {
        let sampler = self.sampler.get_or_insert_with(|| Sampler::new(code.program()));
        let mut spent = 0;
        for run in 1u64.. {
            // Most runs are kept short, but every second one may be twice as long, every fourth four times, ….
            let steps = ((budget >> 8).max(4 * SETUP_STEPS) << run.trailing_zeros()).min(budget / 4);
            sampler.start_run();
            let found = try_run(code, property, sampler, steps, &mut spent);
            if found.is_some() || spent >= budget {
                return found;
            }
        }
        None
    }
}

/// Runs the program once, and replays the run if it violates the property.
fn try_run(
    code: &Code,
    property: Property,
    oracle: &mut dyn Oracle,
    steps: u64,
    spent: &mut u64,
) -> Option<Counterexample> {
    let mut machine = Machine::new(code);
    let mut shortcuts = Shortcuts::new(Reach::Skipping, property);
    let ending = machine.run(oracle, &mut shortcuts, steps);
    *spent += machine.state().counts().steps + SETUP_STEPS;
    let inputs = violating_inputs(property, &ending, machine.state(), shortcuts.cycle())?;
    *spent += 4 * steps;
    drop((machine, shortcuts));
    replay_lasso(code, property, &inputs, 4 * steps).ok()
}

impl Engine for Execution {
    fn attempt(&mut self, context: &mut Context, round: u32) -> Attempt {
        let code = Code::of(context.program);
        let violated = |counterexample| Attempt::Decided(Verdict::False(shrunk(&code, counterexample)));
        if let Some(counterexample) = self.follow_hints(&code, context) {
            return violated(counterexample);
        }
        let budget = BUDGETS.get(round as usize).copied();
        match self.explorer.advance(&code, budget.unwrap_or(LAST_BUDGET)) {
            Finding::Holds(exploration) => return Attempt::Decided(Verdict::True(Proof::Explored(exploration))),
            Finding::Violated(counterexample) => return violated(counterexample),
            Finding::Open => {}
        }
        if let Some(budget) = budget.filter(|_| self.explorer.reads_inputs())
            && let Some(counterexample) = self.sample(&code, context.property, budget)
        {
            return violated(counterexample);
        }
        let left = self.explorer.regions_left();
        let goes_on = match (round as usize + 1).cmp(&BUDGETS.len()) {
            std::cmp::Ordering::Less => left > 0 || self.explorer.reads_inputs(),
            std::cmp::Ordering::Equal => self.explorer.may_prove() && left <= NEARLY_DONE,
            std::cmp::Ordering::Greater => false,
        };
        let doubts = vec![self.explorer.doubt()];
        if goes_on { Attempt::Retry(doubts) } else { Attempt::GaveUp(doubts) }
    }
}
