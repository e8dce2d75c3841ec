//! Satisfiability of formulas over words: by trying samples first, and by Z3 only then.

use rustc_hash::FxHashMap;

use super::{Bits, Circuit, Sample};
use crate::smt::bits::{BitSolver, Reply};

/// The first samples, as the least value and the number of values of their variables; small ones first.
const SPREADS: [(i64, u64); 7] = [(0, 1), (1, 1), (0, 4), (-3, 9), (2, 12), (20, 80), (1 << 20, 1 << 20)];
/// How many of Z3's latest models are kept as samples.
const KEPT_MODELS: usize = 5;
/// Z3 spends about this many steps on each logic gate before it starts to search.
const STEPS_PER_GATE: u64 = 4;
/// No solver gets more logic gates than this, whatever the budget, so that its memory is bounded.
const MOST_LOGIC_GATES: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decision {
    /// [`Decider::model`] is a model, up to the bits of NaNs.
    Satisfiable,
    Unsatisfiable,
    /// The budget ran out.
    Unknown,
}

pub struct Decider {
    samples: Vec<Sample>,
    model: usize,
    /// For runs of similar, easy formulas, with the logic gates that it holds. Z3 is not started until it is needed.
    incremental: Option<(BitSolver, u64)>,
    screened: FxHashMap<Bits, Decision>,
    /// How many more steps Z3 may take.
    effort: u64,
}

impl Decider {
    pub fn new(effort: u64) -> Self {
        let samples = SPREADS.map(|(low, count)| Sample::spread(low, count)).into();
        Self { samples, model: 0, incremental: None, screened: FxHashMap::default(), effort }
    }

    pub fn effort_left(&self) -> u64 {
        self.effort
    }

    /// The sample behind the latest `Satisfiable` of [`Self::decide`].
    pub fn model(&mut self) -> &mut Sample {
        &mut self.samples[self.model]
    }

    /// Whether `formula` is shown to have no model in at most `effort` steps. Made for many easy questions.
    pub fn refutes(&mut self, circuit: &Circuit, formula: Bits, effort: u64) -> bool {
        let decision =
            self.screened.get(&formula).copied().or_else(|| self.guess(circuit, formula)).unwrap_or_else(|| {
                let mut solver = self.incremental.take();
                let decision = self.ask(circuit, formula, effort, &mut solver, BitSolver::incremental);
                self.incremental = solver;
                decision
            });
        self.screened.insert(formula, decision);
        decision == Decision::Unsatisfiable
    }

    /// Decides one formula in at most `effort` steps.
    pub fn decide(&mut self, circuit: &Circuit, formula: Bits, effort: u64) -> Decision {
        self.guess(circuit, formula)
            .unwrap_or_else(|| self.ask(circuit, formula, effort, &mut None, BitSolver::single_use))
    }

    fn guess(&mut self, circuit: &Circuit, formula: Bits) -> Option<Decision> {
        if formula == Bits::FALSE {
            return Some(Decision::Unsatisfiable);
        }
        self.model = self.samples.iter_mut().position(|sample| sample.satisfies(circuit, formula))?;
        Some(Decision::Satisfiable)
    }

    fn ask(
        &mut self,
        circuit: &Circuit,
        formula: Bits,
        effort: u64,
        solver: &mut Option<(BitSolver, u64)>,
        start: fn() -> BitSolver,
    ) -> Decision {
        let effort = effort.min(self.effort);
        if effort == 0 {
            return Decision::Unknown;
        }
        let cone = circuit.cone(formula, |index| solver.as_ref().is_some_and(|(solver, _)| solver.knows(index)));
        self.effort = self.effort.saturating_sub(cone.len() as u64);
        let size = cone.iter().map(|&index| circuit.gates()[index].size()).sum::<u64>();
        if size * STEPS_PER_GATE > effort || size > MOST_LOGIC_GATES {
            return Decision::Unknown;
        }
        let (running, total_size) = solver.get_or_insert_with(|| (start(), 0));
        let (reply, steps) = running.check(circuit, formula, effort);
        *total_size += size;
        if *total_size > MOST_LOGIC_GATES {
            *solver = None;
        }
        self.effort = self.effort.saturating_sub(steps);
        match reply {
            Reply::Unsat => Decision::Unsatisfiable,
            Reply::Unknown => Decision::Unknown,
            Reply::Sat(sample) => {
                if self.samples.len() == SPREADS.len() + KEPT_MODELS {
                    self.samples.remove(SPREADS.len());
                }
                self.model = self.samples.len();
                self.samples.push(sample);
                Decision::Satisfiable
            }
        }
    }
}
