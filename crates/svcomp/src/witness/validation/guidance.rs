//! Builds a violation witness's automaton into the program, which then has only runs that the witness describes.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use super::claims::has_signed_arithmetic;
use super::operands::mark_operands;
use super::waypoints::{Finder, Occurrence};
use crate::witness::Subject;
use crate::witness::document::{Automaton, Event, Transition, Waypoint};
use chora_explore::{Input, Lasso};
use chora_program::edit::{self, Patch, Patches, Point};
use chora_program::interpreter::{Number, State};
use chora_program::{
    BinaryOp, BlockId, Comparison, Expr, Function, Location, Program, Property, Scalar, Terminator, VariableId,
};

/// The most transitions that passing over those without an event may look at.
const MAX_EXPANSION: usize = 2_000_000;
/// The most calls and iterations in one round of a cycle that we follow.
const MAX_ROUND: usize = 1 << 16;

/// What counts as one branch.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Branches {
    Conditions,
    Operands,
}

#[derive(Clone)]
pub struct Guided {
    pub program: Program,
    /// The inputs that the witness spells out.
    pub inputs: Lasso,
    /// Whether no run that the witness describes is lost.
    pub has_all_runs: bool,
    /// The static variable that holds the automaton's state.
    state: VariableId,
    /// Likewise, how many calls and iterations the current round of the cycle has left. It is 0 before the first.
    fuel: VariableId,
    accepting: BTreeSet<usize>,
}

/// The transitions from one state that can happen at one point.
type Choices<'a> = Vec<(&'a Occurrence, &'a Transition)>;

/// Fails if a waypoint has no place in the program, since no run could then be shown to follow it.
pub fn guide(subject: &Subject, automaton: &Automaton, branches: Branches) -> Result<Guided, String> {
    let mut unit = subject.unit.clone();
    if branches == Branches::Operands {
        mark_operands(&mut unit.program);
    }
    let unpatched = unit.program.clone();
    let finder = Finder::new(&unpatched, subject.error_function(), automaton.goes_by_lines);
    let (mut occurrences, mut leaving) = (BTreeMap::new(), BTreeMap::<usize, Vec<_>>::new());
    for transition @ Transition { waypoint, .. } in &automaton.transitions {
        if let Entry::Vacant(entry) = occurrences.entry(waypoint) {
            entry.insert(if says_nothing(waypoint) { vec![] } else { finder.find(&mut unit, waypoint)? });
        }
        leaving.entry(transition.from).or_default().push(transition);
    }
    // A step after a tail call would keep a deep recursion from being skipped. Leaving it out only loses runs.
    let mut has_all_steps = true;
    for (waypoint, found) in &mut occurrences {
        let is_bare = waypoint.event == Event::Operation && waypoint.constraint.is_none();
        if is_bare && subject.property == Property::NoOverflow && found.iter().any(|step| !step.hands_on) {
            has_all_steps &= found.iter().all(|step| !step.hands_on);
            found.retain(|step| !step.hands_on);
        }
    }
    // A run would end at an overflow in a constraint.
    let mut constraints = occurrences.values().flatten().filter_map(|occurrence| occurrence.constraint.as_ref());
    let has_all_runs = has_all_steps && !constraints.any(has_signed_arithmetic) && has_one_reading(automaton, &leaving);

    let (mut accepting, mut budget) = (BTreeSet::new(), MAX_EXPANSION);
    let (mut cases, mut first_steps) = (BTreeMap::<(Point, u32), BTreeMap<usize, Choices>>::new(), BTreeMap::new());
    let (mut reached, mut pending) = (BTreeSet::from([0]), vec![0]);
    while let Some(from) = pending.pop() {
        // A state also has the transitions of those that it leads to without an event.
        let (mut passed, mut ahead) = (BTreeSet::from([from]), vec![from]);
        while let Some(node) = ahead.pop() {
            if automaton.accepting.contains(&node) {
                accepting.insert(from);
            }
            for &transition in leaving.get(&node).into_iter().flatten() {
                budget = budget
                    .checked_sub(1)
                    .ok_or_else(|| format!("the automaton expands to over {MAX_EXPANSION} transitions"))?;
                let found = &occurrences[&transition.waypoint];
                match (found.first(), transition.to) {
                    (None, Some(to)) if says_nothing(&transition.waypoint) && passed.insert(to) => ahead.push(to),
                    (Some(first), Some(to)) => {
                        first_steps.entry(from).or_insert((to, first.input));
                        if reached.insert(to) {
                            pending.push(to);
                        }
                    }
                    _ => {}
                }
                for occurrence in found {
                    let at_point = cases.entry((occurrence.point, occurrence.rank)).or_default();
                    at_point.entry(from).or_default().push((occurrence, transition));
                }
            }
        }
    }
    let mut program = unit.program;
    let [state, fuel] = [(); 2].map(|()| edit::add_register(&mut program, None, Scalar::INT, None));
    let mut guided = Guided { program, inputs: spelled_out(&first_steps), has_all_runs, state, fuel, accepting };
    let mut patches = Patches::default();
    for ((point, _), cases) in cases {
        patches.add(point, guided.dispatch(automaton, &cases.into_iter().collect::<Vec<_>>()));
    }
    patches.apply(&mut guided.program);
    Ok(guided)
}

fn says_nothing(waypoint: &Waypoint) -> bool {
    waypoint.event == Event::Any && waypoint.constraint.is_none()
}

/// Whether we follow the automaton in the only way that it can be meant. One that goes by lines may divide a line
/// into other steps than ours, and may leave a choice of edges, of which we take the first.
fn has_one_reading(automaton: &Automaton, leaving: &BTreeMap<usize, Vec<&Transition>>) -> bool {
    let is_plain = |transitions: &Vec<&Transition>| match transitions[..] {
        [Transition { waypoint, to: Some(to), .. }] => match waypoint.event {
            Event::Return { .. } => true,
            Event::Operation => automaton.accepting.contains(to),
            _ => false,
        },
        _ => false,
    };
    !automaton.goes_by_lines || leaving.values().all(is_plain)
}

/// The inputs along the first transition of each state.
fn spelled_out(first_steps: &BTreeMap<usize, (usize, Option<Number>)>) -> Lasso {
    let (mut stem, mut inputs_before, mut state) = (Vec::new(), BTreeMap::new(), 0);
    while let Some((next, input)) = first_steps.get(&state) {
        if let Some(start) = inputs_before.insert(state, stem.len()) {
            return Lasso { cycle: stem.split_off(start), stem };
        }
        stem.extend(input.map(Input::Given));
        state = *next;
    }
    Lasso { stem, cycle: vec![] }
}

/// Each cycle of blocks holds one of these: the targets of the jumps back to an ancestor in a depth-first search.
fn backward_targets(function: &Function) -> BTreeSet<BlockId> {
    let (mut targets, mut is_open) = (BTreeSet::new(), BTreeMap::from([(Function::ENTRY, true)]));
    let mut path = vec![(Function::ENTRY, function.block(Function::ENTRY).terminator.successors())];
    while let Some((block, successors)) = path.last_mut() {
        let Some(next) = successors.pop() else {
            is_open.insert(*block, false);
            path.pop();
            continue;
        };
        match is_open.get(&next) {
            Some(true) => _ = targets.insert(next),
            Some(false) => {}
            None => {
                is_open.insert(next, true);
                path.push((next, function.block(next).terminator.successors()));
            }
        }
    }
    targets
}

fn number(value: usize) -> Expr {
    edit::integer(value as i128, Scalar::INT)
}

impl Guided {
    fn value(&self, register: VariableId) -> Expr {
        edit::read(&self.program, register).expect("a register is a scalar")
    }

    fn test(&self, register: VariableId, comparison: Comparison, value: usize) -> Expr {
        edit::compare(comparison, self.value(register), number(value))
    }

    /// A binary search for the current state, and then its transitions in turn.
    fn dispatch(&self, automaton: &Automaton, cases: &[(usize, Choices)]) -> Vec<Patch> {
        let [(from, choices)] = cases else {
            let (lower, upper) = cases.split_at(cases.len() / 2);
            let is_lower = self.test(self.state, Comparison::Less, upper[0].0);
            return vec![Patch::If(is_lower, self.dispatch(automaton, lower), self.dispatch(automaton, upper))];
        };
        let must_go_on = choices.iter().any(|(_, transition)| transition.to.is_some());
        let mut attempts = if must_go_on { vec![Patch::exit()] } else { vec![] };
        for (Occurrence { preparation, constraint, .. }, transition) in choices.iter().rev() {
            let mut taken = vec![transition.to.map_or_else(Patch::exit, |to| Patch::set(self.state, number(to)))];
            if automaton.cycle_heads.contains(&transition.from) {
                taken.push(Patch::set(self.fuel, number(MAX_ROUND)));
            }
            attempts = match constraint.clone() {
                Some(holds) => preparation.clone().into_iter().chain([Patch::If(holds, taken, attempts)]).collect(),
                None => taken,
            };
        }
        vec![Patch::If(self.test(self.state, Comparison::Equal, *from), attempts, vec![])]
    }

    /// Whether a run that violates the property in this state has followed the whole witness.
    pub fn accepts(&self, state: &State) -> bool {
        let is_accepting = |number: i128| self.accepting.contains(&(number as usize));
        state.integer(self.state).is_some_and(is_accepting) || state.integer(self.fuel).is_some_and(|fuel| fuel != 0)
    }

    /// Makes each error a harmless end, so that a search passes it by, unless it is a target and the state accepts.
    /// `is_target` gets the error's location and that of its statement. Returns whether there is a target.
    pub fn keep_errors(&mut self, is_target: impl Fn(Location, Location) -> bool) -> bool {
        let (mut patches, mut has_target) = (Patches::default(), false);
        for (point, error) in self.program.function_ids().flat_map(|id| edit::terminators(&self.program, id)) {
            let &Terminator::Error { at, within } = error else { continue };
            if is_target(at, within) {
                has_target = true;
                let accepting = self.accepting.iter().map(|state| self.test(self.state, Comparison::Equal, *state));
                patches.add(point, accepting.map(|test| Patch::If(test, vec![Patch::End(error.clone())], vec![])));
            }
            patches.add(point, [Patch::exit()]);
        }
        patches.apply(&mut self.program);
        has_target
    }

    /// The program in which a run ends if one round of the cycle takes too long. That loses runs.
    ///
    /// ```text
    /// an endless run makes endlessly many calls or backward jumps    once in the cycle, each of them uses fuel
    /// only leaving the cycle's head gives fuel                       a run without fuel ends
    /// ────────────────────────────────────────────────────────────────────────────────────────────────────────
    ///                 an endless run that enters the cycle goes round it endlessly often
    /// ```
    pub fn with_limited_rounds(&self) -> Self {
        let less = edit::binary(BinaryOp::Subtract, self.value(self.fuel), number(1));
        let is_last = self.test(self.fuel, Comparison::Equal, 1);
        let spend = Patch::If(is_last, vec![Patch::exit()], vec![Patch::set(self.fuel, less)]);
        let (mut limited, mut patches) = (Self { has_all_runs: false, ..self.clone() }, Patches::default());
        for id in self.program.function_ids().filter(|id| self.program.function(*id).has_body()) {
            let mut blocks = backward_targets(self.program.function(id));
            blocks.insert(Function::ENTRY);
            for block in blocks {
                patches
                    .add(Point::start_of(id, block), [Patch::If(self.value(self.fuel), vec![spend.clone()], vec![])]);
            }
        }
        patches.apply(&mut limited.program);
        limited
    }
}
