//! Each rule must keep the concrete heap among those that the symbolic one stands for, with the right integers.

use std::collections::BTreeSet;

use chora_algebra::Random;
use chora_program::{FunctionId, IntType};

use super::integers::{Values, run_with};
use super::meaning::{KEY, embeddings};
use super::samples;
use crate::code::Code;
use crate::grammar::Slot;
use crate::heap::{Heap, Node, Root};
use crate::measure::Measure;
use crate::shape::Shape;
use crate::unfold::Case;
use crate::value::{Atom, End, NodeId, Number, Target, Value};

const TRIALS: u64 = 3000;

/// A concrete heap, and a symbolic one that stands for it and has constants for its integers.
struct Trial {
    seed: u64,
    random: Random,
    measures: Vec<Measure>,
    concrete: Heap,
    symbolic: Heap,
}

fn blank_code() -> Code {
    Code { key: Some(Number::constant(KEY, IntType::INT)), ..Code::of_one_block(FunctionId(0)) }
}

fn fill_in(heap: &mut Heap, values: &Values) {
    let fill =
        |number: &mut Number| number.atom = number.in_register().map_or(number.atom, |id| Atom::Constant(values[&id]));
    for (_, value) in heap.values_mut() {
        if let Value::Number(number) = value {
            fill(number);
        }
    }
    for node in heap.nodes.values_mut() {
        if let Node::Summary(summary) = node {
            summary.measures.iter_mut().for_each(fill);
        }
    }
}

impl Trial {
    fn new(seed: u64) -> Self {
        let mut random = Random::new(seed);
        let (measures, concrete) = (samples::measures(&mut random), samples::heap(&mut random));
        Self { seed, random, measures, symbolic: concrete.clone(), concrete }
    }

    fn folded(seed: u64) -> Self {
        let mut trial = Self::new(seed);
        trial.fold();
        trial
    }

    /// Goes on with a case that stands for the concrete heap.
    #[track_caller]
    fn follow(&mut self, step: &str, code: &Code, cases: Vec<Case>) {
        let has_sum = self.measures.iter().any(|measure| matches!(measure, Measure::Sum(_)));
        let most = self.concrete.nodes.len() as i128 * i128::from(if has_sum { samples::MOST_DATUM } else { 1 });
        for (mut heap, end) in cases {
            let mut found = embeddings(&self.concrete, &heap, &self.measures).into_iter();
            if let Some(values) = found.find_map(|embedding| run_with(code, end, &embedding.numbers, most)) {
                fill_in(&mut heap, &values);
                self.symbolic = heap;
                return;
            }
        }
        panic!("seed {}: {step} on {:#?} loses {:#?}", self.seed, self.symbolic, self.concrete);
    }

    fn fold(&mut self) {
        for _ in 0..*self.random.pick(&[15, 60, 150]) {
            let Some(rule) = samples::rule(&self.symbolic, &mut self.random) else { return };
            let (mut heap, mut code) = (self.symbolic.clone(), blank_code());
            match heap.apply(&rule, &self.measures, &mut code) {
                Some(()) => self.follow(&format!("{rule:?}"), &code, vec![(heap, code.cursor)]),
                None => assert_eq!(heap, self.symbolic, "seed {}: {rule:?} was refused", self.seed),
            }
        }
    }

    /// The end that it has unfolded, if there is a summary.
    fn unfold(&mut self) -> Option<End> {
        let ends = |id: &NodeId| {
            let has_last = self.symbolic.summary(*id).map(|summary| summary.hole.is_some());
            let ends = [has_last.map(|_| End::First), has_last.filter(|has| *has).map(|_| End::Last)];
            ends.map(|end| Some((*id, end?)))
        };
        let ends = Vec::from_iter(self.symbolic.nodes.keys().flat_map(ends).flatten());
        let ((id, end), mut code) = (*ends.get(self.random.below(ends.len().max(1)))?, blank_code());
        let cases = self.symbolic.unfold(id, end, &self.measures, &mut code).unwrap();
        self.follow(&format!("unfolding {id:?} at {end:?}"), &code, cases);
        Some(end)
    }

    /// The name of each slot that some summary has.
    fn slots(&self) -> impl Iterator<Item = &'static str> {
        let summaries = self.symbolic.nodes.keys().filter_map(|id| self.symbolic.summary(*id));
        summaries.flat_map(|tree| tree.grammar.kinds()).flat_map(|kind| kind.slots.values()).map(|slot| match slot {
            Slot::Plain(_) => "plain",
            Slot::Child(_) => "child",
            Slot::Spine(_) => "spine",
            Slot::Parent(_) => "parent",
            Slot::Own(_) => "own",
            Slot::Shared(_) => "shared",
            Slot::Ring(..) => "ring",
            Slot::Nest(..) => "nest",
            Slot::RingEnd { .. } => "ring end",
        })
    }
}

#[test]
fn folding_and_unfolding_keep_the_heap_and_its_measures() {
    let (mut slots, mut at_last) = (BTreeSet::new(), 0);
    for seed in 0..TRIALS {
        let mut trial = Trial::folded(seed);
        slots.extend(trial.slots());
        at_last += (0..3).filter(|_| trial.unfold() == Some(End::Last)).count();
        trial.fold();
        while trial.unfold().is_some() {}
        assert_eq!(trial.symbolic.nodes.len(), trial.concrete.nodes.len());
    }
    assert_eq!(slots.len(), 9, "{slots:?}");
    assert!(at_last > 50, "{at_last}");
}

#[test]
fn freeing_a_cell_keeps_the_rest() {
    let mut orphans = 0;
    for seed in 0..TRIALS {
        let mut trial = Trial::folded(seed);
        let root = Root::Variable(chora_program::VariableId(0));
        let at_root = |heap: &Heap| heap.roots[&root].target().unwrap();
        while let Target::Node(id, end) = at_root(&trial.symbolic)
            && trial.symbolic.cell(id).is_none()
        {
            let mut code = blank_code();
            let cases = trial.symbolic.unfold(id, end, &trial.measures, &mut code).unwrap();
            trial.follow("unfolding", &code, cases);
        }
        let (mut heap, freed) = (trial.symbolic.clone(), at_root(&trial.symbolic));
        orphans += heap.nodes.keys().filter(|id| heap.summary(**id).is_some_and(|s| s.parent == Some(freed))).count();
        heap.release(freed.node().unwrap());
        trial.concrete.release(at_root(&trial.concrete).node().unwrap());
        trial.follow("freeing", &blank_code(), vec![(heap, Default::default())]);
        trial.fold();
        while trial.unfold().is_some() {}
    }
    assert!(orphans > 20, "{orphans}");
}

#[test]
fn no_lost_block_is_overlooked() {
    let (mut lost, mut cleared) = (0, 0);
    for seed in 0..TRIALS {
        let Trial { concrete, symbolic, .. } = Trial::folded(seed);
        for root in concrete.roots.keys() {
            let alone = Heap { roots: [(*root, concrete.roots[root])].into(), nodes: concrete.nodes.clone() };
            let is_lost = alone.reachable().len() < alone.nodes.len();
            let may_be_lost = symbolic.may_have_lost_block(|other| other == *root);
            assert!(may_be_lost || !is_lost, "seed {seed}: {root:?} in {symbolic:#?}");
            (lost, cleared) = (lost + usize::from(is_lost), cleared + usize::from(!may_be_lost));
        }
    }
    assert!(lost > 50 && cleared > 50, "{lost} {cleared}");
}

#[test]
fn a_frame_fits_around_whatever_a_call_folds() {
    let (mut cutpoints, mut proxies) = (0, 0);
    for seed in 0..TRIALS {
        let mut trial = if seed % 2 == 0 { Trial::new(seed) } else { Trial::folded(seed) };
        let (whole, random) = (trial.symbolic.clone(), &mut trial.random);
        let passed = *random.pick(&Vec::from_iter(whole.roots.keys().copied()));
        let pointers = whole.pointers().into_iter().map(|(holder, _)| holder);
        let unfollowed = Vec::from_iter(pointers.filter(|_| random.below(4) == 0));
        let ((mut local, frame), mut code) = (whole.split(|root| root == passed, &unfollowed), blank_code());
        cutpoints += local.roots.len() - 1;
        proxies += local.nodes.keys().filter(|id| local.cell(**id).is_some_and(|cell| cell.block.size == 0)).count();
        for _ in 0..100 {
            samples::rule(&local, random).and_then(|rule| local.apply(&rule, &trial.measures, &mut code));
        }
        trial.follow("a call", &code, vec![(frame.around(local).unwrap(), code.cursor)]);
    }
    assert!(cutpoints > 200 && proxies > 50, "{cutpoints} {proxies}");
}

#[test]
fn a_shape_stands_for_the_heaps_of_those_that_entail_it() {
    let is_whole = |trial: &Trial| trial.symbolic.reachable().len() == trial.symbolic.nodes.len();
    let trials = (0..TRIALS).map(Trial::folded).filter(|trial| is_whole(trial) && trial.symbolic.nodes.len() <= 2);
    let shapes = Vec::from_iter(trials.map(|trial| (Shape::of(trial.symbolic.clone()).0, trial)));
    let (mut entailed, mut refused) = (0, 0);
    for (strong, trial) in &shapes {
        for (weak, _) in shapes.iter().filter(|(weak, _)| weak != strong && strong.has_skeleton_of(weak)) {
            if strong.entails(weak) {
                assert!(!embeddings(&trial.concrete, weak.heap(), &trial.measures).is_empty(), "seed {}", trial.seed);
                entailed += 1;
            } else {
                refused += 1;
            }
        }
    }
    assert!(entailed > 5 && refused > 100, "{entailed} {refused}");
}
