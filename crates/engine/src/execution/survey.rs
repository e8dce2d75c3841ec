//! A short round of execution before each TRUE, which looks for the runs that the proof says nothing of.
//!
//! A proof may leave out runs with undefined behaviour, and is vacuous for an assertion that only such runs reach.
//! What is found here only warns the user, and under-approximates: finding nothing shows nothing.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;

use super::sampler::{Corner, Sampler};
use crate::Context;
use chora_checker::Assertion;
use chora_explore::{FaultyRun, Input, Lasso, Manner, SETUP_STEPS, Script, Trial, replay_fault};
use chora_program::interpreter::{Code, Ending, Machine, Oracle};
use chora_program::{BlockId, Fault, Location, Program, Property, Terminator};

/// The steps for finding faults, and as many again for reaching assertions. Every TRUE pays for them.
const BUDGET: u64 = 1 << 16;
/// The steps for replaying a run that an engine has met.
/// In bytes, for one run.
const MEMORY: usize = 1 << 22;
const REPLAY_STEPS: u64 = 1 << 22;

#[derive(Debug, Default)]
pub struct UndefinedBehaviour {
    /// At most one run for each kind of fault.
    pub runs: Vec<FaultyRun>,
    /// If there are such runs: the assertions that no other run was seen to reach.
    pub unreached: Vec<Location>,
}

pub fn survey(context: &Context, assertions: &[Assertion]) -> UndefinedBehaviour {
    let code = Code::of(context.program);
    let mut suspects = context.suspects.clone();
    for_some_runs(context.program, |oracle, steps| {
        let trial = Trial::run_on(
            Machine::new(&code).within_memory(MEMORY),
            Property::NoOverflow,
            Manner::Skipping,
            oracle,
            steps,
        );
        note_fault(&trial, &mut suspects);
        (!trial.machine.state().inputs().is_empty()).then(|| trial.cost())
    });
    let mut runs: Vec<FaultyRun> = Vec::new();
    for suspect in &suspects {
        if let Some(run) = replay_fault(&code, &suspect.inputs, REPLAY_STEPS)
            && !runs.iter().any(|known| known.fault().is_same_kind(run.fault()))
        {
            runs.push(run);
        }
    }
    let unreached = if runs.is_empty() { Vec::new() } else { unreached(&code, assertions) };
    UndefinedBehaviour { runs, unreached }
}

/// Inputs that should lead to undefined behaviour. Only a replay can tell.
#[derive(Clone, Debug)]
pub struct Suspect {
    /// `None` if the search could not tell which.
    pub fault: Option<Fault>,
    pub inputs: Vec<Input>,
}

impl Suspect {
    /// Adds it, unless its kind of fault is known.
    pub fn add_to(self, suspects: &mut Vec<Self>) {
        let is_alike = |known: &Self| match (&known.fault, &self.fault) {
            (Some(known), Some(fault)) => known.is_same_kind(fault),
            _ => known.inputs == self.inputs,
        };
        if !suspects.iter().any(is_alike) {
            suspects.push(self);
        }
    }
}

pub(super) fn note_fault(trial: &Trial, suspects: &mut Vec<Suspect>) {
    if let Some((fault, inputs)) = trial.faulty_inputs() {
        Suspect { fault: Some(fault), inputs }.add_to(suspects);
    }
}

/// Offers `run` zeros, random inputs and extreme ones, each with a number of steps, until the budget is spent. It
/// returns what it spent, or `None` if it wants no more.
fn for_some_runs(program: &Program, mut run: impl FnMut(&mut dyn Oracle, u64) -> Option<u64>) -> Option<()> {
    let mut spent = run(&mut Script::new(&Lasso::default()), BUDGET / 4)?;
    let mut sampler = Sampler::new(program);
    while spent < BUDGET {
        sampler.start_run();
        spent += run(&mut sampler, BUDGET / 32)?;
    }
    Corner::ALL.into_iter().try_for_each(|mut corner| run(&mut corner, BUDGET / 8).map(drop))
}

/// The assertions whose test was made by none of some runs without undefined behaviour.
fn unreached(code: &Code, assertions: &[Assertion]) -> Vec<Location> {
    let tests = tests_before_errors(code.program());
    let mut open: Vec<_> = assertions.iter().map(|assertion| assertion.at).collect();
    open.dedup();
    for_some_runs(code.program(), |oracle, steps| {
        let mut machine = Machine::new(code).within_memory(MEMORY);
        let passed = places_of_clean_run(&mut machine, oracle, steps);
        open.retain(|at| match tests.get(at) {
            Some(tests) => !tests.iter().any(|test| passed.contains(test)),
            None => !passed.contains(at),
        });
        let state = machine.state();
        (!open.is_empty() && !state.inputs().is_empty()).then(|| state.counts().steps + SETUP_STEPS)
    });
    open
}

/// Where the run goes, or nowhere if it meets undefined behaviour.
fn places_of_clean_run(machine: &mut Machine, oracle: &mut dyn Oracle, steps: u64) -> FxHashSet<Location> {
    let (mut passed, mut ending) = (FxHashSet::default(), Ending::OutOfSteps);
    while ending == Ending::OutOfSteps && machine.state().counts().steps < steps {
        let depth = machine.state().depth();
        ending = machine.run(oracle, &mut (), 1);
        let state = machine.state();
        passed.insert(state.location());
        if state.depth() > depth {
            passed.extend(state.call_site());
        }
    }
    if ending.fault().is_some_and(|fault| fault.is_undefined_behaviour()) {
        passed.clear();
    }
    passed
}

/// For each error, the conditions of the last branches on the ways to it.
fn tests_before_errors(program: &Program) -> BTreeMap<Location, BTreeSet<Location>> {
    let mut tests = BTreeMap::<_, BTreeSet<_>>::new();
    for function in &program.functions {
        let error_after = |mut block: BlockId| {
            for _ in &function.blocks {
                match function.block(block).terminator {
                    Terminator::Goto(next) => block = next,
                    Terminator::Error { at, .. } => return Some(at),
                    _ => break,
                }
            }
            None
        };
        for block in &function.blocks {
            if let Terminator::Branch { condition, then, otherwise } = &block.terminator {
                for error in [*then, *otherwise].into_iter().filter_map(error_after) {
                    tests.entry(error).or_default().insert(condition.at);
                }
            }
        }
    }
    tests
}
