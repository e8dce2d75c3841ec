//! Finding a set of states that recurs: all is as before, but for integers that drift and decide nothing.
//!
//! The integers that changed between two visits of a head are tagged, and the tag spreads to all that is computed
//! from them. The run is then followed to a later visit.
//!
//! ```text
//! no tagged integer is compared, or used where some value would be undefined
//! every place that had no tag has its old value again, and no tag
//! ──────────────────────────────────────────────────────────────────────────
//!      with the same choices that path repeats forever, whatever drifts
//! ```

use super::Cycle;
use super::snapshot::{Place, Snapshot};
use chora_program::interpreter::{Cell, Flow, Head, Number, Observer, Operand, State, Tag, Value};
use chora_program::{BinaryOp, BlockId, Comparison, IntType};

const MOST_CELLS: usize = 64;

/// An observer for one run. When it stops the run, the drifting integers are left unset.
#[derive(Debug, Default)]
pub struct Drift {
    watched: Option<(Snapshot, Cycle)>,
    /// The tag of the present trial, and whether one is on. Tags of earlier trials mean nothing.
    tag: Tag,
    is_trial: bool,
    /// Heads since the present attempt began. It watches for `patience` of them, and then tries for longer.
    heads: u64,
    patience: u64,
    pub cycle: Option<Cycle>,
}

impl Drift {
    fn head(&mut self, state: &mut State, head: Head) -> Flow {
        self.heads += 1;
        if self.heads > 4 * self.patience {
            (self.heads, self.patience, self.is_trial, self.watched) = (0, 2 * self.patience + 1, false, None);
        }
        match &self.watched {
            None if !self.is_trial => self.watch(state, head),
            Some((snapshot, cycle)) if snapshot.is_at(head) => {
                if self.is_trial && self.recurs(snapshot, state) {
                    self.cycle = Some(Cycle { deepens: state.depth() > snapshot.depth, drifts: true, ..*cycle });
                    let places = snapshot.places().unwrap_or_default();
                    for (place, _) in places.iter().filter(|(_, old)| self.drifts(old.tag())) {
                        place.set(state, Value::UNSET, &mut |_| {});
                    }
                    return Flow::Stop;
                }
                if !self.is_trial && self.heads >= self.patience {
                    self.begin_trial(state, head);
                }
            }
            _ => {}
        }
        Flow::Continue
    }

    fn watch(&mut self, state: &State, head: Head) {
        self.watched = Some((Snapshot::take(state, head, MOST_CELLS), Cycle::starting(state, head)));
    }

    fn begin_trial(&mut self, state: &mut State, head: Head) {
        let Some((earlier, _)) = self.watched.take() else { return };
        (self.tag, self.is_trial) = (Tag(self.tag.0 + 1), true);
        let mut drifting = Vec::new();
        for &(place, old) in earlier.distinct_places().unwrap_or_default() {
            if let Some(new) = place.integer(state).filter(|new| new.tagged(old.tag()) != old)
                && place.set(state, new.tagged(self.tag), &mut |_| {})
            {
                drifting.push(place);
            }
        }
        self.watch(state, head);
        if let Some((snapshot, _)) = &mut self.watched {
            snapshot.include(state, drifting);
        }
    }

    fn recurs(&self, snapshot: &Snapshot, state: &State) -> bool {
        let is_kept = |&(place, old): &(Place, Value)| {
            if self.drifts(old.tag()) {
                return place.integer(state).is_some();
            }
            place.value(state).is_some_and(|new| !self.drifts(new.tag()) && new.tagged(old.tag()) == old)
        };
        snapshot.places().is_some_and(|places| places.iter().all(is_kept)) && snapshot.distinct_places().is_some()
    }

    fn drifts(&self, tag: Tag) -> bool {
        self.is_trial && tag == self.tag
    }
}

impl Observer for Drift {
    fn enter(&mut self, state: &mut State) -> Flow {
        self.head(state, state.entry_head())
    }

    fn leave(&mut self, state: &State, _: Value) {
        self.watched.take_if(|(snapshot, _)| snapshot.depth >= state.depth());
    }

    fn loop_head(&mut self, state: &mut State, _: BlockId) -> Flow {
        self.head(state, state.loop_head())
    }

    fn storing(&mut self, state: &State, cell: Cell, _: Value) {
        if let Some((snapshot, _)) = &mut self.watched {
            snapshot.storing(state, cell);
        }
    }

    fn touching(&mut self, pointer: Value, changes: bool) {
        if let Some((snapshot, _)) = self.watched.as_mut().filter(|_| changes) {
            snapshot.changing(pointer);
        }
    }

    fn chosen(&mut self, _: Option<Number>) -> Tag {
        if let Some((_, cycle)) = &mut self.watched {
            cycle.chooses = true;
        }
        Tag::NONE
    }

    fn derive(&mut self, op: BinaryOp, ty: IntType, [left, right]: [Operand; 2], _: Option<i128>) -> Tag {
        use BinaryOp::*;
        if ty.signed && !matches!(op, And | Or | Xor | ShiftRight) {
            self.fix(left.tag);
            self.fix(right.tag);
        } else if matches!(op, Divide | Remainder | ShiftLeft | ShiftRight) {
            self.fix(right.tag);
        }
        if self.drifts(left.tag) { left.tag } else { right.tag }
    }

    fn convert(&mut self, tag: Tag, _: IntType, _: i128) -> Tag {
        tag
    }

    fn compare(&mut self, _: Comparison, [left, right]: [Operand; 2]) {
        self.fix(left.tag);
        self.fix(right.tag);
    }

    fn fix(&mut self, tag: Tag) {
        if self.drifts(tag) {
            self.watched = None;
        }
    }
}
