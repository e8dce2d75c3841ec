//! The rules that split a heap into cases. Together the cases stand for all that it stood for.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use chora_program::Comparison::{LessOrEqual, NotEqual};
use chora_program::edit::compare;

use crate::code::{Code, Cursor, integer};
use crate::grammar::{Grammar, Kind, Kinds, Slot};
use crate::heap::{Cell, Heap, Node, Summary};
use crate::measure::{self, Datum, Measure};
use crate::value::{End, Known, NodeId, Number, Target, Value};

/// A heap, and the block of the integer program in which it holds.
pub type Case = (Heap, Cursor);

/// The grammar and the hole of what a link points at.
type Subtree = (Rc<Grammar>, Option<Target>);

impl Heap {
    /// Takes one step towards a cell at that end of the summary. `None` if there is no such summary.
    pub fn unfold(&self, id: NodeId, end: End, measures: &[Measure], code: &mut Code) -> Option<Vec<Case>> {
        let summary = self.summary(id)?;
        if summary.grammar.may_be_empty() {
            return Some(self.split_on_emptiness(id, summary, measures, code));
        }
        for (measure, value) in measures.iter().zip(&summary.measures) {
            measure::assume_possible(code, *measure, *value, false);
        }
        match end {
            End::First => self.unfold_first(id, summary, measures, code),
            End::Last => self.unfold_last(id, summary, measures, code),
        }
    }

    /// A tree is null, or has a root.
    fn split_on_emptiness(&self, id: NodeId, summary: &Summary, measures: &[Measure], code: &mut Code) -> Vec<Case> {
        let count = measures.iter().position(|measure| measure.is_count()).map(|index| summary.measures[index]);
        let count = count.unwrap_or_else(|| code.arbitrary(Measure::Size.ty()));
        let [if_empty, otherwise] = code.branch(compare(LessOrEqual, count.expr(), integer(0, count.ty)));
        code.cursor = if_empty;
        measure::assume_equal(code, &summary.measures, &Vec::from_iter(measures.iter().map(|m| m.of_empty())));
        let mut empty = self.clone();
        empty.nodes.remove(&id);
        empty.replace(Target::first(id), Target::Null);
        let firsts = summary.grammar.firsts.iter().filter(|kind| kind.is_some()).cloned().collect();
        let rooted = summary.grammar.between(firsts, BTreeSet::new()).map(|grammar| {
            let mut heap = self.clone();
            heap.nodes.insert(id, Node::Summary(Summary { grammar: grammar.into(), ..summary.clone() }));
            (heap, otherwise)
        });
        if rooted.is_none() {
            code.cursor = otherwise;
            code.drop_run();
        }
        [(empty, if_empty)].into_iter().chain(rooted).collect()
    }

    /// The root has one of the first kinds. In a segment, it is the last block too, or a shorter segment follows.
    fn unfold_first(&self, id: NodeId, summary: &Summary, measures: &[Measure], code: &mut Code) -> Option<Vec<Case>> {
        let grammar = &summary.grammar;
        let mut cases = Vec::new();
        for kind in grammar.first_kinds() {
            if kind.spine().is_none() || grammar.lasts.contains(kind) {
                cases.push((kind, None));
            }
            let next = kind.spine().and_then(|spine| grammar.successors.get(&(kind.clone(), spine)));
            if let Some(rest) = next.and_then(|next| grammar.between(next.clone(), grammar.lasts.clone())) {
                cases.push((kind, Some(rest)));
            }
        }
        let blocks = code.choices(cases.len());
        let case = |((kind, rest), block)| {
            code.cursor = block;
            let mut heap = self.clone();
            heap.expose_root(id, summary, kind, rest, measures, code)?;
            Some((heap, block))
        };
        cases.into_iter().zip(blocks).map(case).collect()
    }

    /// A segment has one block on its spine, or is a shorter segment with such a segment in its hole.
    fn unfold_last(&self, id: NodeId, summary: &Summary, measures: &[Measure], code: &mut Code) -> Option<Vec<Case>> {
        let grammar = &summary.grammar;
        let mut cases = Vec::new();
        for kind in &grammar.lasts {
            if grammar.firsts.contains(&Some(kind.clone())) {
                cases.push((kind, None));
            }
            let before = grammar.spine_steps().filter(|(_, next)| *next == kind).map(|(before, _)| before.clone());
            if let Some(front) = grammar.between(grammar.firsts.clone(), before.collect()) {
                cases.push((kind, Some(front)));
            }
        }
        let blocks = code.choices(cases.len());
        let case = |((kind, front), block): ((_, Option<Grammar>), _)| {
            code.cursor = block;
            let mut heap = self.clone();
            let Some(front) = front else {
                heap.expose_root(id, summary, kind, None, measures, code)?;
                return Some((heap, block));
            };
            let parts = [(); 2].map(|()| Vec::from_iter(measures.iter().map(|m| measure::arbitrary(code, *m, false))));
            let is_list = front.kinds().all(|kind| kind.links().count() == 1);
            let whole = measure::of_concatenation(code, measures, [&parts[0], &parts[1]], is_list);
            measure::assume_equal(code, &summary.measures, &whole);
            let [of_front, of_last] = parts;
            let last = heap.add(Node::Summary(summary.clone()));
            heap.replace(Target::last(id), Target::last(last));
            // Its own pointers may have led to its last block.
            let moved = heap.summary(last)?.clone();
            let front = part(front.into(), Some(Target::first(last)), moved.parent, moved.shared, of_front);
            heap.nodes.insert(id, Node::Summary(front));
            let tail = Summary { parent: Some(Target::last(id)), measures: of_last, ..moved };
            heap.expose_root(last, &tail, kind, None, measures, code)?;
            Some((heap, block))
        };
        cases.into_iter().zip(blocks).map(case).collect()
    }

    /// Replaces the summary by a cell of this kind and its subtrees. `rest` is the segment that follows on the spine.
    fn expose_root(
        &mut self,
        id: NodeId,
        summary: &Summary,
        kind: &Rc<Kind>,
        rest: Option<Grammar>,
        measures: &[Measure],
        code: &mut Code,
    ) -> Option<()> {
        let own = Target::first(id);
        let mut fields = BTreeMap::new();
        let mut subtrees: Vec<(i64, Option<Subtree>)> = Vec::new();
        let mut rest = rest.map(Rc::new);
        for (&field, slot) in &kind.slots {
            let value = match slot {
                Slot::Plain(Value::Number(number)) if !number.is_exact() => {
                    let first = Measure::First(Datum { offset: field, ty: number.ty });
                    let known = measures.iter().position(|measure| *measure == first);
                    let value = known.map_or_else(|| code.arbitrary(number.ty), |index| summary.measures[index]);
                    if number.known == Known::NonZero {
                        code.assume(NotEqual, value.expr(), integer(0, value.ty));
                    }
                    Value::Number(Number { known: number.known, ..value })
                }
                Slot::Plain(value) => *value,
                Slot::Own(offset) => Value::Pointer(own, *offset),
                Slot::Parent(offset) => Value::Pointer(summary.parent?, *offset),
                Slot::Shared(offset) => Value::Pointer(summary.shared?, *offset),
                Slot::Child(offset) => {
                    let next = summary.grammar.successors.get(&(kind.clone(), field))?;
                    let is_null = *next == Kinds::from([None]);
                    let tree =
                        if is_null { None } else { Some(summary.grammar.between(next.clone(), BTreeSet::new())?) };
                    subtrees.push((field, tree.map(|tree| (tree.into(), None))));
                    Value::Pointer(Target::Null, *offset)
                }
                Slot::Spine(offset) => {
                    subtrees.push((field, rest.take().map(|rest| (rest, summary.hole))));
                    Value::Pointer(summary.hole?, *offset)
                }
                Slot::Ring(offset, ring) => {
                    subtrees.push((field, Some((ring.clone(), Some(own)))));
                    Value::Pointer(own, *offset)
                }
                Slot::Nest(offset, nest) => {
                    subtrees.push((field, Some((nest.clone(), None))));
                    Value::Pointer(own, *offset)
                }
                Slot::RingEnd { offset, .. } => Value::Pointer(own, *offset),
            };
            fields.insert(field, value);
        }
        let links = Vec::from_iter(subtrees.iter().map(|(_, tree)| tree.as_ref().map(|(tree, _)| tree.may_be_empty())));
        let values = measure::of_subtrees(code, measures, &summary.measures, &fields, &links);
        let mut last = own;
        for ((field, tree), values) in subtrees.into_iter().zip(values) {
            let Some(((grammar, hole), values)) = tree.zip(values) else { continue };
            let shared =
                if let Slot::Ring(..) | Slot::Nest(..) = kind.slots[&field] { Some(own) } else { summary.shared };
            let node = self.add(Node::Summary(part(grammar, hole, Some(own), shared, values)));
            for (at, value) in &mut fields {
                match (&kind.slots[at], value) {
                    (_, Value::Pointer(target, _)) if *at == field => *target = Target::first(node),
                    (Slot::RingEnd { ring, .. }, Value::Pointer(target, _)) if *ring == field => {
                        *target = Target::last(node)
                    }
                    _ => {}
                }
            }
            if kind.spine() == Some(field) {
                last = Target::last(node);
            }
        }
        self.nodes.insert(id, Node::Cell(Cell { block: kind.block, fields }));
        self.replace(Target::last(id), last);
        Some(())
    }
}

/// A part of a summary keeps only the targets that it may point at.
fn part(
    grammar: Rc<Grammar>,
    hole: Option<Target>,
    parent: Option<Target>,
    shared: Option<Target>,
    measures: Vec<Number>,
) -> Summary {
    let (parent, shared) = (parent.filter(|_| grammar.needs_parent()), shared.filter(|_| grammar.needs_shared()));
    Summary { grammar, hole, parent, shared, measures }
}
