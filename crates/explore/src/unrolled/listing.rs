//! Proves a system safe by listing the states that it reaches, breadth first.
//!
//! ```text
//! the list has the start      no step from a listed state is bad, and each leads to a listed state
//! ────────────────────────────────────────────────────────────────────────────────────────────────
//!                                   no run takes a bad step
//! ```
//!
//! A latch that takes too many values is left out of the states, which over-approximates: it may then hold anything.
//! With predicate abstraction, the states have the truth of the program's comparisons of such latches in their stead.

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::system::{Latch, Step, TransitionSystem};
use super::{Limits, Method, Unrolled};
use chora_logic::bits::{Bits, Circuit, Decider, Decision, Substitution};

/// The words that the states may take together, which is some hundred megabytes.
const MOST_WORDS: usize = 1 << 24;
/// What a state takes besides the values of its latches.
const WORDS_PER_STATE: usize = 16;
/// One step may give a latch so many values.
const MOST_VALUES_PER_STEP: usize = 24;
/// So many comparisons of one place are listed.
const MOST_PREDICATES: usize = 64;
/// How many gates of the system are looked at, or passed over, for one unit of work.
const GATES_PER_WORK: u64 = 64;

pub enum Listing {
    Proved(Unrolled),
    /// The inputs of steps that lead to a bad one, unless a latch that was left out keeps them from it.
    Reaches(Vec<Step>),
    /// With `only_violations`: there is none.
    NoViolation,
    OverBudget,
}

/// What a listing has left out, and another could list.
#[derive(Clone, Copy, Default)]
pub struct Omissions {
    /// A latch that a greater depth would admit.
    pub values: bool,
    /// A comparison of a latch that was left out.
    pub predicates: bool,
}

/// A place, and the values of those of its latches that are listed, and then of its predicates.
type State = (usize, Rc<[u64]>);

enum Stop {
    Listing(Listing),
    /// This latch takes too many values.
    Unruly(Bits),
}

struct Search<'s> {
    system: &'s TransitionSystem<'s>,
    bad: Bits,
    /// By place.
    listed: Vec<Vec<Latch>>,
    predicates: Vec<Vec<Bits>>,
    most_values: usize,
    left: &'s mut Limits,
    /// Each with the state and the inputs that first led to it.
    states: Vec<(State, usize, Step)>,
    known: FxHashSet<State>,
    values: FxHashMap<Bits, FxHashSet<u64>>,
    words: usize,
}

impl TransitionSystem<'_> {
    /// A latch is listed while it has taken no more values than the limits' depth.
    pub fn list_states(
        &self,
        only_violations: bool,
        with_predicates: bool,
        mut limits: Limits,
    ) -> (Listing, Omissions) {
        let (mut left_out, mut omissions, comparisons) = (BTreeSet::new(), Omissions::default(), self.comparisons());
        loop {
            let listed = |latches: &[Latch]| latches.iter().copied().filter(|l| !left_out.contains(&l.now)).collect();
            let is_open = |comparison: &Bits| {
                let cone = self.circuit.cone(*comparison, |_| false);
                cone.into_iter().any(|index| left_out.contains(&self.circuit.term(index)))
            };
            let open = |all: &Vec<Bits>| Vec::from_iter(all.iter().copied().filter(is_open).take(MOST_PREDICATES));
            let mut predicates: Vec<_> = comparisons.iter().map(open).collect();
            if !with_predicates {
                omissions.predicates = predicates.iter().any(|of_place| !of_place.is_empty());
                predicates.iter_mut().for_each(Vec::clear);
            }
            let mut search = Search {
                system: self,
                bad: self.bad(only_violations),
                listed: self.places.iter().map(|place| listed(&place.latches)).collect(),
                predicates,
                most_values: limits.depth as usize,
                left: &mut limits,
                states: vec![((0, Rc::default()), 0, Step::new())],
                known: FxHashSet::default(),
                values: FxHashMap::default(),
                words: 0,
            };
            let listing = match search.run() {
                Ok(()) if only_violations => Listing::NoViolation,
                Ok(()) => Listing::Proved(self.proof(Method::Listing { states: search.known.len() })),
                Err(Stop::Listing(listing)) => listing,
                Err(Stop::Unruly(latch)) => {
                    omissions.values |=
                        search.values.get(&latch).is_some_and(|values| values.len() > search.most_values);
                    left_out.insert(latch);
                    continue;
                }
            };
            return (listing, omissions);
        }
    }
}

impl Search<'_> {
    fn run(&mut self) -> Result<(), Stop> {
        let mut from = 0;
        while from < self.states.len() {
            let (mut circuit, mut decider) = (Circuit::default(), Decider::new(self.left.effort));
            let expanded = self.expand(from, &mut circuit, &mut decider);
            let work = circuit.work() + self.system.circuit.gates().len() as u64 / GATES_PER_WORK;
            (self.left.work, self.left.effort) = (self.left.work.saturating_sub(work), decider.effort_left());
            expanded?;
            if self.left.work == 0 || self.words > MOST_WORDS {
                return Err(Stop::Listing(Listing::OverBudget));
            }
            from += 1;
        }
        Ok(())
    }

    /// Lists the successors of the state at position `from`.
    fn expand(&mut self, from: usize, circuit: &mut Circuit, decider: &mut Decider) -> Result<(), Stop> {
        let (system, (place, values)) = (self.system, self.states[from].0.clone());
        let terms = self.listed[place].iter().map(|latch| latch.now).chain(self.predicates[place].iter().copied());
        let given = terms.zip(&*values).map(|(term, &value)| (term, term.like(value)));
        let location = (system.location.now, system.location.now.like(place as u64));
        let mut step = Substitution::new(&system.circuit, given.chain([location]));
        let truths = self.predicates_of(place, |latch| latch.now, &mut step, circuit);
        let agreements = truths.into_iter().zip(&values[self.listed[place].len()..]);
        let agreements: Vec<_> = agreements.map(|(truth, &value)| circuit.equal(truth, truth.like(value))).collect();
        let (is_in_state, bad) = (circuit.all(agreements), step.apply(circuit, self.bad));
        let bad = circuit.and(is_in_state, bad);
        if is_satisfiable(decider, circuit, bad)? {
            return Err(Stop::Listing(Listing::Reaches(
                self.steps_to(from, step.free_values(circuit, decider.model())),
            )));
        }
        for (place, target) in system.places.iter().enumerate() {
            let is_next = step.apply(circuit, target.is_next);
            let mut unseen = circuit.and(is_in_state, is_next);
            if unseen == Bits::FALSE {
                continue;
            }
            let mut nexts: Vec<_> = self.listed[place].iter().map(|latch| step.apply(circuit, latch.next)).collect();
            nexts.extend(self.predicates_of(place, |latch| latch.next, &mut step, circuit));
            let mut taken = vec![FxHashSet::default(); nexts.len()];
            while is_satisfiable(decider, circuit, unseen)? {
                let values: Vec<_> = nexts.iter().map(|&next| decider.model().value(circuit, next)).collect();
                let same: Vec<_> =
                    nexts.iter().zip(&values).map(|(&next, &value)| circuit.equal(next, value)).collect();
                let is_same = circuit.all(same);
                unseen = circuit.ite(is_same, Bits::FALSE, unseen);
                let values: Rc<[u64]> = values.iter().filter_map(|value| value.value()).collect();
                for ((latch, taken), &value) in self.listed[place].iter().zip(&mut taken).zip(&*values) {
                    let ever = self.values.entry(latch.now).or_default();
                    taken.insert(value);
                    ever.insert(value);
                    if taken.len() > MOST_VALUES_PER_STEP || ever.len() > self.most_values {
                        return Err(Stop::Unruly(latch.now));
                    }
                }
                if self.known.insert((place, values.clone())) {
                    let inputs = step.free_values(circuit, decider.model());
                    self.words += WORDS_PER_STATE + values.len() + 2 * inputs.len();
                    self.states.push(((place, values), from, inputs));
                }
                circuit.spend(circuit.gates().len() as u64 / GATES_PER_WORK + 1);
                if circuit.work() > self.left.work {
                    return Err(Stop::Listing(Listing::OverBudget));
                }
            }
        }
        Ok(())
    }

    /// The predicates of a place, with each latch replaced by the step's copy of one of its `side`s.
    fn predicates_of(
        &self,
        place: usize,
        side: fn(&Latch) -> Bits,
        step: &mut Substitution,
        circuit: &mut Circuit,
    ) -> Vec<Bits> {
        if self.predicates[place].is_empty() {
            return Vec::new();
        }
        let latches = self.system.places[place].latches.iter();
        let copies: Vec<_> = latches.map(|latch| (latch.now, step.apply(circuit, side(latch)))).collect();
        let mut state = Substitution::new(&self.system.circuit, copies);
        self.predicates[place].iter().map(|&predicate| state.apply(circuit, predicate)).collect()
    }

    fn steps_to(&self, mut state: usize, last: Step) -> Vec<Step> {
        let mut steps = vec![last];
        while state != 0 {
            steps.push(self.states[state].2.clone());
            state = self.states[state].1;
        }
        steps.reverse();
        steps
    }
}

fn is_satisfiable(decider: &mut Decider, circuit: &Circuit, formula: Bits) -> Result<bool, Stop> {
    match decider.decide(circuit, formula, u64::MAX) {
        Decision::Satisfiable => Ok(true),
        Decision::Unsatisfiable => Ok(false),
        Decision::Unknown => Err(Stop::Listing(Listing::OverBudget)),
    }
}
