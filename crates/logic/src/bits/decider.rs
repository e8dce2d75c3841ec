//! Satisfiability of formulas over words. Samples are tried first, and then the formula's logic gates.

use rustc_hash::FxHashMap;

use super::{Bits, Blaster, Circuit, Sample, narrowing};
use chora_sat::{Answer, Lit, Network, Solver, satisfy_by_diagram, satisfy_by_enumeration, satisfy_by_sweeping};

/// The first samples, as the least value and the number of values of their variables; small ones first.
const SPREADS: [(i64, u64); 7] = [(0, 1), (1, 1), (0, 4), (-3, 9), (2, 12), (20, 80), (1 << 20, 1 << 20)];
/// How many of the latest models are kept as samples.
const KEPT_MODELS: usize = 5;
/// Effort is counted in steps that take about as long as one of Z3's.
pub const TICKS_PER_STEP: u64 = 32;
const TICKS_PER_NODE: u64 = 16;
/// Clause learning goes on for so many ticks before another method has its turn, with so many. At last it goes on alone.
const TURNS: [Turn; 7] = [
    (300_000, satisfy_by_enumeration, 4_000_000),
    (300_000, satisfy_by_diagram, 1_500_000),
    (4_000_000, satisfy_by_enumeration, 50_000_000),
    (0, satisfy_by_sweeping, 6_000_000),
    (30_000_000, satisfy_by_diagram, 12_000_000),
    (0, satisfy_by_sweeping, 60_000_000),
    (0, satisfy_by_enumeration, u64::MAX),
];

type Turn = (u64, fn(&Network, Lit, u64) -> (Answer, Vec<Lit>, u64), u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decision {
    /// [`Decider::model`] is a model, up to the bits of NaNs.
    Satisfiable,
    Unsatisfiable,
    /// The budget ran out.
    Unknown,
}

enum Reply {
    Sat(Sample),
    Unsat,
    Unknown,
}

pub struct Decider {
    samples: Vec<Sample>,
    model: usize,
    /// Keeps what it learns from one formula to the next.
    shared: Gates,
    screened: FxHashMap<Bits, Decision>,
    /// How many more steps may be taken.
    effort: u64,
}

/// Logic gates and their solver.
#[derive(Default)]
struct Gates {
    blaster: Blaster,
    solver: Solver,
    other_ticks: u64,
}

impl Decider {
    pub fn new(effort: u64) -> Self {
        let samples = SPREADS.map(|(low, count)| Sample::spread(low, count)).into();
        Self { samples, model: 0, shared: Gates::default(), screened: FxHashMap::default(), effort }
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
        let known = self.screened.get(&formula).copied().or_else(|| self.guess(circuit, formula));
        let decision = known.unwrap_or_else(|| {
            let reply = self.shared.check(circuit, formula, effort.min(self.effort), &[]);
            self.note(reply)
        });
        self.screened.insert(formula, decision);
        decision == Decision::Unsatisfiable
    }

    /// Decides one formula in at most `effort` steps.
    pub fn decide(&mut self, circuit: &Circuit, formula: Bits, effort: u64) -> Decision {
        let effort = effort.min(self.effort);
        if let Some(decision) = self.guess(circuit, formula).or((effort == 0).then_some(Decision::Unknown)) {
            return decision;
        }
        let cone = circuit.cone(formula, |_| false);
        self.effort = self.effort.saturating_sub(cone.len() as u64);
        let reply = match narrowing::domains(circuit, &cone) {
            domains if domains.is_empty() => self.shared.check(circuit, formula, effort, &TURNS),
            domains => {
                Gates { blaster: Blaster::within(domains), ..Gates::default() }.check(circuit, formula, effort, &TURNS)
            }
        };
        self.note(reply)
    }

    fn guess(&mut self, circuit: &Circuit, formula: Bits) -> Option<Decision> {
        if formula == Bits::FALSE {
            return Some(Decision::Unsatisfiable);
        }
        self.model = self.samples.iter_mut().position(|sample| sample.satisfies(circuit, formula))?;
        Some(Decision::Satisfiable)
    }

    fn note(&mut self, (reply, steps): (Reply, u64)) -> Decision {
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

impl Gates {
    fn ticks(&self) -> u64 {
        self.solver.ticks() + self.other_ticks + self.blaster.network.size() as u64 * TICKS_PER_NODE
    }

    /// Checks `formula` in about `effort` steps, and says how many it took.
    fn check(&mut self, circuit: &Circuit, formula: Bits, effort: u64, turns: &[Turn]) -> (Reply, u64) {
        if effort == 0 {
            return (Reply::Unknown, 0);
        } else if self.blaster.is_full() {
            *self = Self::default();
        }
        let (before, ticks) = (self.ticks(), effort.saturating_mul(TICKS_PER_STEP));
        // The gates get a quarter of the ticks, as their clauses take as long again, and so does a first guess.
        let most = self.blaster.network.size().saturating_add((ticks / 4 / TICKS_PER_NODE) as usize);
        let root = self.blaster.word(circuit, formula, most);
        let reply = root.map_or(Reply::Unknown, |root| self.satisfy(root[0], before.saturating_add(ticks), turns));
        (reply, (self.ticks() - before).div_ceil(TICKS_PER_STEP))
    }

    fn satisfy(&mut self, root: Lit, limit: u64, turns: &[Turn]) -> Reply {
        let network = &self.blaster.network;
        for turn in turns.iter().map(Some).chain([None]) {
            let learning = turn.map_or(u64::MAX, |turn| turn.0).min(limit.saturating_sub(self.ticks()));
            match self.solver.solve(network, &[root], learning) {
                Answer::Satisfiable => {
                    return Reply::Sat(self.blaster.sample(|bit| self.solver.value(bit) == Some(true)));
                }
                Answer::Unsatisfiable => return Reply::Unsat,
                Answer::Unknown => {}
            }
            let Some((_, method, ticks)) = turn.filter(|_| self.ticks() < limit) else { break };
            let (answer, ones, spent) = method(network, root, (limit - self.ticks()).min(*ticks));
            self.other_ticks += spent;
            match answer {
                Answer::Satisfiable => return Reply::Sat(self.blaster.sample(|bit| ones.contains(&bit))),
                Answer::Unsatisfiable => return Reply::Unsat,
                Answer::Unknown => {}
            }
        }
        Reply::Unknown
    }
}
