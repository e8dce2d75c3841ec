//! The engine that runs the program: on every input where that is feasible, and on likely ones otherwise.

mod dice;
mod ranges;
mod sampler;
mod scaling;
mod shrink;
mod survey;
#[cfg(test)]
mod tests;

use ranges::Ranges;
use sampler::{Corner, Level, Sampler};
pub use shrink::shrunk;
pub use survey::{Suspect, UndefinedBehaviour, survey};

use super::{Attempt, Context, Engine};
use chora_checker::{Evidence, Proof};
use chora_explore::{
    Counterexample, Explorer, Finding, Input, Lasso, Manner, SETUP_STEPS, Script, Trial, machine_for, replay_lasso,
};
use chora_program::Property;
use chora_program::interpreter::{Code, Oracle};

/// The steps that exploring and the corners each get in the first rounds; random runs get half as many.
const BUDGETS: [u64; 4] = [1 << 13, 1 << 17, 1 << 21, 1 << 24];

/// A program gets its budgets once more for so many instructions, up to [`LONG_BUDGET`].
const INSTRUCTIONS_PER_BUDGET: usize = 2_000;

/// An exploration with more regions left is unlikely to end, and gets a quarter of its budget.
const SPREADING: usize = 512;

/// One more round is spent on an exploration that has at most this many regions left.
const NEARLY_DONE: usize = 4;
const LONG_BUDGET: u64 = 1 << 26;

/// A round then takes years, and its counts still fit a word.
const MOST_DOUBLINGS: u32 = 32;

/// Large sizes are scaled down once the short runs have found nothing.
const SCALING_ROUND: u32 = 2;

/// Ranges are learnt from this round on, when a budget allows some hundreds of runs.
const RANGES_ROUND: u32 = 2;
/// The least steps for each of those runs. They are for lengths of up to some hundreds.
const RANGES_STEPS: u64 = 1 << 13;

/// The most steps that the run of a hint gets.
const HINT_STEPS: u64 = 1 << 22;

/// One store at the end of a huge array fills all of it, so a short run also gets little memory.
const BYTES_PER_STEP: u64 = 1 << 10;
const LEAST_BYTES: usize = 1 << 22;

/// Smaller inputs are common among the samples.
const FIRST_LEVEL: u32 = 12;

pub struct Execution {
    explorer: Explorer,
    sampler: Option<Sampler>,
    ranges: Option<Ranges>,
    hints_tried: usize,
    /// The least power of two, as its exponent, for which no run has been seen to end.
    level: u32,
}

impl Execution {
    pub fn new(property: Property) -> Self {
        Self { explorer: Explorer::new(property), sampler: None, ranges: None, hints_tried: 0, level: FIRST_LEVEL }
    }

    /// The steps for exploring and for sampling. After the first rounds comes one that only finishes an exploration
    /// that is nearly done, and from then on the budgets double.
    fn budgets(&self, code: &Code, round: u32) -> (u64, u64) {
        match round.checked_sub(BUDGETS.len() as u32) {
            None => [scaled(BUDGETS[round as usize], code); 2].into(),
            Some(0) if self.explorer.may_prove() && self.explorer.regions_left() <= NEARLY_DONE => (LONG_BUDGET, 0),
            Some(0) => (0, 0),
            Some(doublings) => [BUDGETS[BUDGETS.len() - 1] << doublings.min(MOST_DOUBLINGS); 2].into(),
        }
    }

    fn follow_hints(&mut self, search: &mut Search, hints: &[Vec<i128>]) -> Option<Counterexample> {
        hints[std::mem::replace(&mut self.hints_tried, hints.len())..].iter().find_map(|hint| {
            let inputs = Lasso { stem: hint.iter().copied().map(Input::int).collect(), cycle: Vec::new() };
            search.try_run(Manner::Skipping, &mut Script::new(&inputs), scaled(HINT_STEPS, search.code))
        })
    }

    /// Doubles all inputs for as long as the runs end. A sum may wrap around only in a run that is too long to be
    /// sampled, while that of the largest inputs never ends.
    fn climb(&mut self, search: &mut Search, budget: u64) -> Option<Counterexample> {
        let limit = search.spent + budget;
        while self.level < u32::BITS && budget >> self.level > 4 {
            let found = search.try_run(Manner::Skipping, &mut Level(1 << self.level), limit - search.spent);
            if found.is_some() || search.spent >= limit {
                return found;
            }
            self.level += 1;
        }
        None
    }

    fn sample(&mut self, search: &mut Search, budget: u64) -> Option<Counterexample> {
        let limit = search.spent + budget;
        for mut corner in Corner::ALL {
            let found = search.try_run(Manner::Skipping, &mut corner, limit.saturating_sub(search.spent));
            if found.is_some() {
                return found;
            }
        }
        let sampler = self.sampler.get_or_insert_with(|| Sampler::new(search.code.program()));
        let limit = search.spent + budget / 2;
        let mut run = 0u64;
        while search.spent < limit {
            run += 1;
            // Most runs are kept short, but every second one may be twice as long, every fourth four times, ….
            let steps = ((budget >> 8).max(4 * SETUP_STEPS) << run.trailing_zeros()).min(budget / 4);
            let is_drifting = search.property == Property::Termination && run % 2 == 1;
            sampler.start_run();
            let found = search.try_run(if is_drifting { Manner::Drifting } else { Manner::Skipping }, sampler, steps);
            if found.is_some() {
                return found;
            }
        }
        None
    }

    fn sample_ranges(&mut self, search: &mut Search, budget: u64) -> Option<Counterexample> {
        let ranges = self.ranges.get_or_insert_with(|| Ranges::new(search.code.program()));
        let (limit, steps) = (search.spent + budget, RANGES_STEPS.max(budget >> 10));
        while search.spent < limit {
            ranges.start_run();
            let trial = search.run(Manner::Plain, ranges, steps);
            ranges.learn(&trial.ending);
            if let Some(counterexample) = search.replay(trial, steps) {
                return Some(counterexample);
            }
        }
        None
    }
}

fn scaled(budget: u64, code: &Code) -> u64 {
    (budget * (1 + code.size() / INSTRUCTIONS_PER_BUDGET) as u64).min(LONG_BUDGET)
}

/// Single runs, and what they have cost.
struct Search<'c> {
    code: &'c Code<'c>,
    property: Property,
    spent: u64,
    suspects: &'c mut Vec<Suspect>,
}

impl<'c> Search<'c> {
    /// Runs the program once, and replays the run if it violates the property.
    fn try_run(&mut self, manner: Manner, oracle: &mut dyn Oracle, steps: u64) -> Option<Counterexample> {
        let trial = self.run(manner, oracle, steps);
        self.replay(trial, steps)
    }

    fn run(&mut self, manner: Manner, oracle: &mut dyn Oracle, steps: u64) -> Trial<'c> {
        let bytes = usize::try_from(steps.saturating_mul(BYTES_PER_STEP)).unwrap_or(usize::MAX).max(LEAST_BYTES);
        let machine = machine_for(self.code, self.property).within_memory(bytes);
        let trial = Trial::run_on(machine, self.property, manner, oracle, steps);
        self.spent += trial.cost();
        survey::note_fault(&trial, self.suspects);
        trial
    }

    fn replay(&mut self, trial: Trial, steps: u64) -> Option<Counterexample> {
        let inputs = trial.violating_inputs(self.property)?;
        self.spent += 4 * steps;
        replay_lasso(self.code, self.property, &inputs, 4 * steps).ok()
    }
}

impl Engine for Execution {
    fn attempt(&mut self, context: &mut Context, round: u32) -> Attempt {
        let code = Code::of(context.program);
        let model = (round == SCALING_ROUND && !context.property.forbids_divergence()).then(|| context.model());
        let violated = |counterexample| Attempt::Decided(Evidence::Counterexample(shrunk(&code, counterexample)));
        let mut search = Search { code: &code, property: context.property, spent: 0, suspects: &mut context.suspects };
        if let Some(counterexample) = self.follow_hints(&mut search, &context.input_hints) {
            return violated(counterexample);
        }
        if let Some(counterexample) =
            model.filter(|model| model.has_memory()).and_then(|model| scaling::scale_up(&mut search, &model))
        {
            return violated(counterexample);
        }
        let (exploring, sampling) = self.budgets(&code, round);
        let share = if self.explorer.regions_left() > SPREADING { 4 } else { 1 };
        let finding = self.explorer.advance(&code, exploring / share);
        for (fault, inputs) in self.explorer.faulty_inputs().iter().cloned() {
            Suspect { fault: Some(fault), inputs }.add_to(search.suspects);
        }
        match finding {
            Finding::Holds(exploration) => return Attempt::Decided(Evidence::Proof(Proof::Explored(exploration))),
            Finding::Violated(counterexample) => return violated(counterexample),
            Finding::Open => {}
        }
        let doubts = vec![self.explorer.doubt()];
        if self.explorer.has_tried_all_runs() {
            return Attempt::GaveUp(doubts);
        }
        if sampling > 0
            && self.explorer.reads_inputs()
            && let Some(counterexample) = self
                .sample(&mut search, sampling)
                .or_else(|| self.climb(&mut search, sampling / 4))
                .or_else(|| self.sample_ranges(&mut search, if round >= RANGES_ROUND { sampling } else { 0 }))
        {
            return violated(counterexample);
        }
        Attempt::Retry(doubts)
    }
}
