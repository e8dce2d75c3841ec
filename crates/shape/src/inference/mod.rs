//! Finds shapes by symbolic execution up to a fixed point. Nothing here is trusted: the checker sees the result.

mod folding;
mod numbers;
mod overwritten;
mod strategy;
mod survey;

use std::collections::{BTreeMap, BTreeSet};

use chora_program::Program;

pub use strategy::{Contracts, Direction, Precision, Strategy};
pub use survey::{data, directions, filters, follows_links, is_added_up, is_relevant, keys};

use crate::abstraction::{Abstraction, beginning};
use crate::annotation::{Annotations, Atlas, Label, LabelId, Site};
use crate::executor::{Executor, Failure};
use crate::heap::Node;
use crate::measure::Measure;
use crate::shape::Shape;
use crate::subject::Subject;
use strategy::Strategist;

/// A heap with more nodes than this is taken to grow without end.
const MOST_NODES: usize = 40;

/// The annotations so far.
struct Growing {
    annotations: Annotations,
    precision: Precision,
    /// The labels to explore, again or for the first time.
    pending: BTreeSet<LabelId>,
    /// The contracts whose postcondition has grown.
    weakened: BTreeSet<LabelId>,
}

impl Atlas for Growing {
    fn annotations(&self) -> &Annotations {
        &self.annotations
    }

    fn cover(&mut self, site: Site, shape: Shape) -> Option<LabelId> {
        if let Some(label) = self.annotations.covering(&site, &shape) {
            return Some(label);
        } else if shape.heap().nodes.len() > MOST_NODES {
            return None;
        }
        let labels = &self.annotations.labels;
        let is_similar = |id: &LabelId| are_similar(&shape, &labels[id.index()].shape, self.precision);
        let id = match self.annotations.at(&site).iter().copied().find(is_similar) {
            Some(id) => {
                let label = &mut self.annotations.labels[id.index()];
                label.shape = joined(&label.shape, &shape);
                id
            }
            None => {
                let id = LabelId::new(labels.len());
                self.annotations.sites.entry(site.clone()).or_default().push(id);
                self.annotations.labels.push(Label { site: site.clone(), shape });
                id
            }
        };
        match site {
            Site::Exit { contract } => self.weakened.insert(contract),
            Site::Entry(_) | Site::Inside { .. } => self.pending.insert(id),
        };
        Some(id)
    }
}

/// Whether two shapes are to be joined.
fn are_similar(a: &Shape, b: &Shape, precision: Precision) -> bool {
    let are_alike = |pair: (&Node, &Node)| match (pair, precision) {
        ((Node::Summary(a), Node::Summary(b)), Precision::Fine) => a.grammar.may_be_empty() == b.grammar.may_be_empty(),
        ((Node::Summary(a), Node::Summary(b)), Precision::Finest) => {
            a.grammar.firsts == b.grammar.firsts && a.grammar.lasts == b.grammar.lasts
        }
        _ => true,
    };
    a.has_skeleton_of(b) && a.heap().nodes.values().zip(b.heap().nodes.values()).all(are_alike)
}

/// A shape that both entail. They have one skeleton.
fn joined(a: &Shape, b: &Shape) -> Shape {
    let mut heap = a.heap().clone();
    for pair in heap.nodes.values_mut().zip(b.heap().nodes.values()) {
        if let (Node::Summary(summary), Node::Summary(other)) = pair {
            let grammar = std::rc::Rc::make_mut(&mut summary.grammar);
            grammar.firsts.extend(other.grammar.firsts.iter().cloned());
            grammar.lasts.extend(other.grammar.lasts.iter().cloned());
            grammar.adopt(&other.grammar);
        }
    }
    Shape::of(heap).0
}

pub(crate) fn infer(subject: &Subject, guide: &Strategist, mut budget: u64) -> Result<Annotations, Failure> {
    let (annotations, pending, weakened) = Default::default();
    let mut atlas = Growing { annotations, precision: guide.strategy.precision, pending, weakened };
    let (site, shape) = beginning(subject);
    let at = subject.program.function(subject.program.entry).at;
    atlas.cover(site, shape).ok_or(Failure::NotInductive(at))?;
    let mut callers = BTreeMap::<LabelId, BTreeSet<LabelId>>::new();
    while let Some(label) = atlas.pending.pop_first() {
        let mut executor = Executor::new(subject, guide, &mut atlas, budget);
        executor.explore(label)?;
        budget = executor.budget;
        for contract in executor.relied_on {
            callers.entry(contract).or_default().insert(label);
        }
        for contract in std::mem::take(&mut atlas.weakened) {
            atlas.pending.extend(callers.get(&contract).into_iter().flatten());
        }
    }
    Ok(atlas.annotations)
}

/// For those who take the first shapes that cover a program, likeliest first. Each measures sizes alone.
pub fn plain_strategies(program: &Program) -> impl Iterator<Item = Strategy> + use<> {
    let with = |direction, precision| Strategy { direction, ..Strategy::new(precision, vec![Measure::Size]) };
    directions(program).into_iter().flat_map(move |way| [Precision::Coarse, Precision::Fine].map(|p| with(way, p)))
}

/// Infers shapes and has them checked. Each of the two may take `budget` steps.
pub fn abstraction(subject: &Subject, strategy: &Strategy, budget: u64) -> Result<Abstraction, Failure> {
    let guide = Strategist::new(subject, strategy);
    Abstraction::check(subject, &guide, infer(subject, &guide, budget)?, budget)
}
