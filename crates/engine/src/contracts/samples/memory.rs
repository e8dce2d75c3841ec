//! The samples of a model that has memory: whole states, and the further columns that they give the tables.

use std::collections::{BTreeMap, BTreeSet};

use super::Row;
use super::runs::Runner;
use super::scale::Scale;
use super::values::{Evaluator, Variables};
use crate::contracts::Breadth;
use chora_algebra::Random;
use chora_logic::{Symbol, Term};
use chora_model::{CheckId, Model, Place, Role};

const STATES_PER_PLACE: usize = 160;
/// The states of one run have much in common.
const STATES_PER_RUN: usize = 3;
/// What starting a run counts for, in actions.
const START_ACTIONS: u64 = 20;
const MOST_READS: usize = 8;

/// Symbols that stand in a table for what is no variable.
#[derive(Default)]
pub struct Naming {
    /// Single cells, such as a string's terminator or the size of what a pointer points to.
    pub reads: Vec<(Symbol, Term)>,
}

pub struct Memory {
    pub scale: Scale,
    pub states: BTreeMap<Place, Vec<Variables>>,
    pub namings: BTreeMap<Place, Naming>,
    /// The checks that a run has failed.
    pub failed: BTreeSet<CheckId>,
    runs: u64,
    /// The largest size at which runs are short enough.
    size: i64,
}

impl Memory {
    pub fn new(model: &Model) -> Self {
        let mut symbols = model.fresh_symbols();
        let scale = Scale::of(model, &mut symbols);
        let mut naming =
            |place| Naming { reads: reads(model, place).into_iter().map(|read| (symbols.fresh(), read)).collect() };
        let namings = model.places().into_iter().map(|place| (place, naming(place))).collect();
        Self { scale, states: BTreeMap::new(), namings, failed: BTreeSet::new(), runs: 0, size: 12 }
    }

    /// Makes more runs, and returns the rows of the new states.
    pub fn extend(&mut self, model: &Model, constants: &[i128], breadth: Breadth) -> Vec<(Place, Row)> {
        let (mut runner, mut rows) = (Runner::new(model, &self.scale), Vec::new());
        let most = if breadth <= Breadth::Narrow { STATES_PER_PLACE / 3 } else { breadth.stretched(STATES_PER_PLACE) };
        let mut budget = breadth.doubled(if breadth <= Breadth::Narrow { 30_000 } else { 150_000 });
        while budget > 0 && model.places().iter().any(|place| self.states.get(place).map_or(0, Vec::len) < most) {
            self.runs += 1;
            let mut random = Random::new(!self.runs);
            let size = (*random.pick(&[3, 4, 6, 6, 8, 8, 12])).min(self.size);
            let mut run = runner.run(self.runs, size, constants);
            budget = budget.saturating_sub(START_ACTIONS + run.actions);
            self.failed.extend(run.failed);
            if run.is_too_long {
                self.size = (size - 1).max(3).max(self.size - 3);
            }
            let mut taken = BTreeMap::<Place, usize>::new();
            while !run.visits.is_empty() {
                let (place, state) = run.visits.swap_remove(random.below(run.visits.len()));
                let (count, states) = (taken.entry(place).or_default(), self.states.entry(place).or_default());
                if *count < 3 * STATES_PER_RUN && states.len() < most {
                    rows.push((place, row(model, place, &self.scale, &self.namings[&place], &state)));
                    states.extend((*count < STATES_PER_RUN).then_some(state));
                    *count += 1;
                }
            }
        }
        rows
    }
}

/// The vocabulary, then the parameters, then the reads.
fn row(model: &Model, place: Place, scale: &Scale, naming: &Naming, state: &Variables) -> Row {
    let plain = model.vocabulary(place).into_iter().chain(scale.parameters.iter().map(|(symbol, _)| *symbol));
    let terms = plain.map(Term::from).chain(naming.reads.iter().map(|(_, read)| read.clone()));
    terms
        .map(|term| Evaluator::new(&mut |symbol| state.get(&symbol).cloned(), &[]).number(&term).unwrap_or(0))
        .collect()
}

/// Whether a guess may speak of the variable without a good reason.
pub fn is_plain(model: &Model, place: Place, variable: Symbol) -> bool {
    match (place, model.variable(variable).role) {
        (_, Role::AtEntry(_) | Role::AtLoopEntry(_)) => false,
        (Place::Loop(id), _) => {
            let cycle = model.loop_(id);
            cycle.live.contains(&variable) || !cycle.modified.contains(&variable)
        }
        _ => true,
    }
}

fn reads(model: &Model, place: Place) -> Vec<Term> {
    let pointers =
        Vec::from_iter(model.vocabulary(place).into_iter().filter(|pointer| is_plain(model, place, *pointer)));
    let rows = model.rows(place, &pointers).into_iter().filter(|row| is_plain(model, place, row.array));
    let read = |row: chora_model::Row| match row.term.sort().dimensions() {
        0 => Some(row.term),
        _ => Some(row.term.select(&model.sentinel(place, &row)?)),
    };
    rows.filter_map(read).take(MOST_READS).collect()
}
