//! Arriving at a label: the heap is weakened as the guide says, and must then entail the label's shape.

use std::collections::BTreeSet;

use chora_program::{BlockId, Fault, StatementKind, Storage, Terminator, VariableId};

use super::{Executor, Failure, Flow, Outcome, Path, Stop};
use crate::annotation::{LabelId, Site};
use crate::heap::{Heap, Holder, Root};
use crate::shape::Shape;
use crate::subject::Point;
use crate::value::{Known, Number, Value};

/// So many labels are compared with a heap in the time of one step.
const LABELS_PER_STEP: usize = 8;

impl<'p> Executor<'_, 'p> {
    pub(super) fn jump(&mut self, path: &mut Path<'p>, target: BlockId) -> Outcome<'p, Flow> {
        path.go_to(target, 0);
        let outline = self.subject.outline(path.point().function);
        let is_head = outline.heads.contains(&target);
        if !is_head && !outline.joins.contains(&target) {
            return Ok(Flow::Continue);
        }
        if self.may_have_leaked(path, |_| true) {
            self.obstacle(Fault::Leak, self.writer.code.at);
            return Ok(Flow::Ended);
        }
        self.tidy(path, self.live(path), |_| true);
        let mut heap = std::mem::take(&mut path.heap);
        if is_head {
            self.weaken(&mut heap)?;
        } else {
            self.blur_numbers(&mut heap, |holder| matches!(holder, Holder::Field(..)));
        }
        let (label, values) = self.cover(Site::Inside { contract: self.contract, stack: path.stack.clone() }, heap)?;
        let place = self.writer.place(&self.atlas.annotations().labels, label);
        self.writer.code.assign_all(place.registers.iter().map(|(register, _)| *register).zip(values).collect());
        self.writer.code.end(Terminator::Goto(BlockId::new(place.cursor.block)));
        Ok(Flow::Ended)
    }

    /// A label that the heap entails, and the values of its open integers.
    pub(super) fn cover(&mut self, site: Site, heap: Heap) -> Outcome<'p, (LabelId, Vec<Number>)> {
        let cost = heap.weight() + self.atlas.annotations().at(&site).len() / LABELS_PER_STEP;
        self.budget = self.budget.checked_sub(cost as u64).ok_or(Stop::Failed(Failure::OutOfBudget))?;
        let (shape, values) = Shape::of(heap);
        let label = self.atlas.cover(site, shape).ok_or(Stop::Failed(Failure::NotInductive(self.writer.code.at)))?;
        Ok((label, values))
    }

    /// The local registers whose values may still be needed.
    pub(super) fn live(&self, path: &Path) -> BTreeSet<VariableId> {
        let mut live = self.subject.live_at(path.point());
        for &call in &path.stack[..path.stack.len() - 1] {
            let statement = &self.subject.program.function(call.function).block(call.block).statements[call.index];
            let after = self.subject.live_at(Point { index: call.index + 1, ..call });
            let StatementKind::Call { result, .. } = statement.kind else { continue };
            live.extend(after.into_iter().filter(|variable| Some(*variable) != result));
        }
        live
    }

    /// Whether it is a temporary register that is not read again.
    pub(super) fn is_spent(&self, root: Root, live: &BTreeSet<VariableId>) -> bool {
        matches!(root, Root::Variable(id) if self.is_register(id) && !self.subject.program.is_root(id) && !live.contains(&id))
    }

    pub(super) fn is_register(&self, id: VariableId) -> bool {
        matches!(self.subject.program.variable(id).storage, Storage::Register(_))
    }

    /// Forgets what the guide has no use for.
    pub(super) fn tidy(&self, path: &mut Path, live: BTreeSet<VariableId>, counts: impl Fn(Root) -> bool) {
        path.heap.roots.retain(|root, _| !self.is_spent(*root, &live));
        self.forget(path, self.guide.forgettable(&path.heap, &live), counts);
    }

    /// Makes the registers and fields arbitrary, unless the roots that `count` would then seem to lose a block.
    pub(super) fn forget(&self, path: &mut Path, holders: Vec<Holder>, counts: impl Fn(Root) -> bool) {
        let (tracks_leaks, heap) = (self.tracks_leaks(path), &mut path.heap);
        for holder in holders {
            let Some(value) = heap.value_mut(holder) else { continue };
            let unknown = Value::Unknown(value.ty());
            let old = std::mem::replace(value, unknown);
            let is_needed = tracks_leaks && old.target().is_some() && heap.may_have_lost_block(&counts);
            match holder {
                Holder::Root(root @ Root::Variable(id)) if !is_needed && self.is_register(id) => {
                    _ = heap.roots.remove(&root)
                }
                Holder::Field(node, field) if !is_needed => {
                    if let Some(cell) = heap.cell_mut(node).filter(|cell| !cell.block.is_zeroed) {
                        cell.fields.remove(&field);
                    }
                }
                _ => heap.value_mut(holder).into_iter().for_each(|value| *value = old),
            }
        }
    }

    /// Leaves to the integer program those numbers of the `chosen` holders that the guide does not keep.
    fn blur_numbers(&self, heap: &mut Heap, chosen: impl Fn(Holder) -> bool) {
        for (holder, value) in heap.values_mut().filter(|(holder, _)| chosen(*holder)) {
            if let Value::Number(number) = value
                && !self.guide.keeps(holder, *number)
            {
                number.known = Known::Nothing;
            }
        }
    }

    /// Applies the guide's rules, and drops what nothing may reach.
    pub(super) fn weaken(&mut self, heap: &mut Heap) -> Outcome<'p, ()> {
        let reachable = heap.reachable();
        heap.nodes.retain(|id, _| reachable.contains(id));
        self.blur_numbers(heap, |_| true);
        let measures = self.guide.measures();
        while self.guide.rules(heap).iter().any(|rule| heap.apply(rule, measures, &mut self.writer.code).is_some()) {
            self.budget =
                self.budget.checked_sub(4 * heap.nodes.len() as u64).ok_or(Stop::Failed(Failure::OutOfBudget))?;
        }
        Ok(())
    }
}
