//! The summary of a loop, in the context in which it is entered.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};

use super::accumulators::Accumulator;
use super::state::{State, Write};
use super::sweep::{Sweep, Swept, replaced, slope};
use super::walk::Walker;
use chora_logic::abstraction::Dimensions;
use chora_logic::{Kind, Symbol, Term};
use chora_model::{Loop, LoopId, Place};

/// A variable that changes by the same amount in every round.
struct Counter {
    variable: Symbol,
    first: Term,
    stride: BigInt,
}

/// In the loop's vocabulary.
#[derive(Default)]
struct Summary {
    /// The one that counts the rounds comes first.
    counters: Vec<Counter>,
    /// What the rounds establish of cells.
    facts: Vec<Term>,
    /// What the facts need to be inductive, and to be of use after the loop.
    support: Vec<Term>,
    writes: Vec<Write>,
    forms: BTreeMap<Symbol, Term>,
}

/// The state in which the loop is entered, and how the loop's vocabulary speaks of it.
struct Entry<'a> {
    state: &'a State,
    /// The values of the ghosts, and of the arrays that stay the same.
    values: BTreeMap<Symbol, Term>,
    /// The variables that stay the same, by their values.
    names: BTreeMap<Term, Term>,
}

impl Entry<'_> {
    fn named(&self, value: &Term) -> Term {
        value.replace(&mut |part| self.names.get(part).cloned())
    }

    /// With closed forms for the cells and the ghosts.
    fn closed(&self, term: &Term) -> Term {
        let is_named = |symbol: Symbol| self.names.contains_key(&symbol.into());
        self.named(&self.state.resolved(&term.substitute(|symbol| self.values.get(&symbol).cloned()), &is_named))
    }
}

impl<'a> Walker<'a> {
    /// Guesses the loop's invariants, and takes the state on by some rounds.
    pub fn pass_loop(&mut self, id: LoopId, state: &mut State) {
        let (model, cycle) = (self.model, self.model.loop_(id));
        let summary = self.summarize_loop(id, state).unwrap_or_else(|| Summary {
            writes: cycle.written_arrays.iter().map(|(array, _)| Write::of(model, *array, None)).collect(),
            ..Summary::default()
        });
        if self.summarised.insert(id)
            && !(cycle.written_arrays.is_empty() && summary.facts.is_empty() && summary.forms.is_empty())
        {
            self.guess(Place::Loop(id), summary.facts.iter().chain(&summary.support).cloned());
        }
        let ghosts = cycle.entry_values.iter().chain(&cycle.written_arrays);
        let before: Vec<_> = ghosts.map(|(variable, ghost)| (*ghost, state.value(model, *variable))).collect();
        state.values.extend(before);
        for variable in changed(cycle) {
            let unknown = self.unknown_like(variable);
            state.values.insert(variable, unknown);
        }
        if let Some((lead, others)) = summary.counters.split_first() {
            self.counters
                .extend(state.values[&lead.variable].as_symbol().map(|symbol| (symbol, lead.stride.is_positive())));
            for other in others.iter().filter(|other| (&other.stride % &lead.stride).is_zero()) {
                let gained = (&lead.variable.into() - &lead.first).scaled(&other.stride / &lead.stride);
                state.values.insert(other.variable, state.evaluate(&(&other.first + &gained)));
            }
        }
        let facts: Vec<_> = summary.facts.iter().map(|fact| state.evaluate(fact)).collect();
        state.facts.extend(facts);
        for write in &summary.writes {
            state.add_write(write.mapped(|term| Some(state.evaluate(term))));
        }
        for (variable, form) in &summary.forms {
            let unknown = state.values[variable].as_unknown();
            state.forms.extend(unknown.map(|unknown| (unknown, state.evaluate(form))));
        }
    }

    fn summarize_loop(&mut self, id: LoopId, entered: &State) -> Option<Summary> {
        let (model, cycle) = (self.model, self.model.loop_(id));
        let constants = entered.values.iter().filter(|(_, value)| value.as_int().is_some());
        let mut start = State {
            values: constants.map(|(variable, value)| (*variable, value.clone())).collect(),
            ..State::default()
        };
        for variable in changed(cycle) {
            start.values.insert(variable, self.unknown_like(variable));
        }
        let ends = self.walk(cycle.procedure, Some(id), start.clone());
        let [round] = &self.merged(ends)[..] else { return None };

        let entry = self.entry(cycle, entered);
        let first = |variable: Symbol, ghost: Symbol| {
            Some(entry.named(&entered.value(model, variable)))
                .filter(|value| self.is_known(value))
                .unwrap_or(ghost.into())
        };
        let (mut summary, mut others) = (Summary::default(), Vec::new());
        for &(variable, ghost) in cycle.entry_values.iter().filter(|(variable, _)| cycle.live.contains(variable)) {
            let step = &round.value(model, variable).without_wrapping() - &start.values[&variable];
            match step.as_int().filter(|stride| !stride.is_zero()) {
                Some(stride) => {
                    summary.counters.push(Counter { variable, first: first(variable, ghost), stride: stride.clone() })
                }
                None => others.push((variable, first(variable, ghost))),
            }
        }
        let is_tested = |counter: &Counter| {
            round.conditions.iter().any(|test| test.is_linear() && test.contains(&start.values[&counter.variable]))
        };
        summary.counters.sort_by_key(|counter| (!is_tested(counter), counter.stride.abs()));
        let sweep = self.sweep(cycle, &start, &summary.counters);
        summary.writes = sweep.writes(round);
        summary.support = sweep.frames(&summary.writes);
        if summary.counters.is_empty() {
            return Some(summary);
        }
        summary.support.extend(counting(&summary.counters, &start, round));

        // What an inner loop leaves in a variable is guessed to last.
        let finals = others
            .iter()
            .filter_map(|(variable, _)| Some((round.values[variable].as_symbol()?, Term::from(*variable))));
        let finals: BTreeMap<_, _> = finals.collect();
        let lasting = |fact: &Term| fact.substitute(|symbol| finals.get(&symbol).cloned());
        summary.facts.extend(sweep.relation(round, &lasting).iter().map(|fact| sweep.always(fact)));
        for (variable, first) in others {
            let (previous, next) = (start.values[&variable].clone(), sweep.dated(round, &round.values[&variable]));
            let accumulator = Accumulator { previous, next, first, last: variable.into(), is_backwards: false };
            let gathered = sweep.gather(&accumulator, &|term| entry.closed(term));
            let (facts, support): (Vec<_>, Vec<_>) =
                gathered.facts.into_iter().partition(|fact| !fact.bound_numbers().is_empty());
            summary.facts.extend(facts);
            summary.support.extend(support);
            summary.forms.extend(gathered.form.map(|form| (variable, form)));
        }
        close_cells(&sweep, round, &entry, &mut summary);
        Some(summary)
    }

    fn entry<'s>(&self, cycle: &Loop, state: &'s State) -> Entry<'s> {
        let (model, changed) = (self.model, changed(cycle));
        let same = || cycle.visible.iter().chain(&cycle.arrays).copied().filter(|variable| !changed.contains(variable));
        let arrays = same().filter(|variable| model.variable(*variable).dimensions > 0).map(|array| (array, array));
        let ghosts = cycle.entry_values.iter().chain(&cycle.written_arrays).copied().chain(arrays);
        let values = ghosts.map(|(variable, name)| (name, state.value(model, variable))).collect();
        let mut names = BTreeMap::new();
        for (value, name) in same().map(|variable| (state.value(model, variable), model.term(variable))) {
            match &value.linear_parts() {
                _ if value.sort().dimensions() > 0 => _ = names.entry(value).or_insert(name),
                (constant, parts) if parts.len() == 1 && parts[0].1.is_one() => {
                    names.entry(parts[0].0.clone()).or_insert(name.plus(-constant));
                }
                _ => {}
            }
        }
        Entry { state, values, names }
    }

    fn sweep(&mut self, cycle: &Loop, start: &State, counters: &[Counter]) -> Sweep<'a> {
        let (model, round) = (self.model, self.unknown());
        let value = |counter: &Counter| {
            Some((start.values[&counter.variable].as_symbol()?, &counter.first + &round.scaled(counter.stride.clone())))
        };
        let swept = |&(variable, ghost): &(Symbol, Symbol)| Swept {
            variable,
            start: start.values[&variable].clone(),
            deeper: None,
            first: model.term(ghost),
            last: model.term(variable),
        };
        let (pace, end) = counters.first().map_or((BigInt::one(), cycle.rounds.into()), |lead| {
            (lead.stride.abs(), (&lead.variable.into() - &lead.first).scaled(lead.stride.signum()))
        });
        Sweep {
            model,
            known: counters.iter().filter_map(value).collect(),
            arrays: cycle.written_arrays.iter().map(swept).collect(),
            round,
            pace,
            end,
        }
    }
}

fn changed(cycle: &Loop) -> Vec<Symbol> {
    cycle.modified.iter().copied().chain(cycle.written_arrays.iter().map(|(array, _)| *array)).collect()
}

/// How the counters move together, and that a test lets them pass its limit by one step at most.
fn counting(counters: &[Counter], start: &State, round: &State) -> Vec<Term> {
    let gain = |counter: &Counter| &counter.variable.into() - &counter.first;
    let lead = &counters[0];
    let mut facts = vec![
        Term::int(0).at_most(&gain(lead).scaled(lead.stride.clone())),
        gain(lead).modulo(&Term::int(lead.stride.abs())).equals_zero(),
    ];
    facts.extend(
        counters
            .iter()
            .map(|other| gain(other).scaled(lead.stride.clone()).equals(&gain(lead).scaled(other.stride.clone()))),
    );
    for test in round.conditions.iter().flat_map(Term::conjuncts).filter(|test| !test.has_cells()) {
        let before = |test: Term, counter: &Counter| {
            replaced(&test, &start.values[&counter.variable], &Term::from(counter.variable).plus(-&counter.stride))
        };
        let passed = counters.iter().fold(test.without_wrapping(), before);
        let moves = |term: &Term| slope(term, &lead.variable.into()).filter(|slope| !slope.is_zero());
        let passed = match passed.kind() {
            Kind::AtMostZero(margin) if moves(margin).is_some() => passed.clone(),
            Kind::NonZero(margin) => match moves(margin) {
                Some(slope) => margin.scaled((slope * &lead.stride).signum()).plus(1).at_most_zero(),
                None => continue,
            },
            _ => continue,
        };
        facts.extend([Term::or([gain(lead).equals_zero(), passed.clone()]), passed]);
    }
    facts
}

/// Finds the closed form of each array of which a round writes one cell that moves.
fn close_cells(sweep: &Sweep, round: &State, entry: &Entry, summary: &mut Summary) {
    let mut stores = sweep.stores(round);
    stores.retain(|(_, indices, _)| indices.iter().any(|index| index.contains(&sweep.round)));
    for (swept, indices, value) in &stores {
        let (Some(index), 1) =
            (indices.last(), stores.iter().filter(|(other, ..)| other.variable == swept.variable).count())
        else {
            continue;
        };
        let cell_before = Vec::from_iter(indices.iter().map(|index| sweep.at(index, &sweep.round.plus(-1))));
        let previous = swept.last.select_all(&cell_before);
        let mut form = Some(entry.closed(value)).filter(|form| sweep.is_closed(form));
        if value.contains(&previous) {
            let first = entry.closed(&sweep.at(&swept.first.select_all(&cell_before), &Term::int(0)));
            let solved = sweep.solve(&entry.closed(value), &previous, &first);
            let cell = swept.last.select_all(indices);
            let facts =
                solved.iter().map(|solved| sweep.always(&cell.scaled(solved.factor.clone()).equals(&solved.multiple)));
            summary.facts.extend(facts.map(|fact| Dimensions::expand(&fact)));
            form = solved.map(|solved| solved.value());
        }
        let number = index.solved_for(&sweep.round, &Term::bound(indices.len() as u32 - 1));
        summary.forms.extend(form.zip(number).map(|(form, number)| (swept.variable, sweep.at(&form, &number))));
    }
}
