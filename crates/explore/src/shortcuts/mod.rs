//! Exact ways to make a run shorter, or to let it stand for many.
//!
//! [`Shortcuts`] watches the interpreter. It stops a run that has provably cycled, answers repeated calls from
//! memory, and skips the rounds of counting loops. None of this changes how the run ends.

mod acceleration;
mod cycle;
mod drift;
mod forms;
mod linear;
mod memo;
mod snapshot;
#[cfg(test)]
mod tests;

use std::mem::take;

use rustc_hash::FxHashMap;

pub use acceleration::SkippedFrames;
use acceleration::{Accelerator, Attempt};
pub use cycle::Cycle;
use cycle::CycleFinder;
pub use drift::Drift;
pub use forms::Interval;
use forms::{Forms, Symbol};
use memo::Memo;
use snapshot::{Place, Snapshot};

use chora_program::interpreter::{Cell, Flow, Head, Number, Observer, Operand, State, Tag, Value};
use chora_program::{BinaryOp, BlockId, Category, Comparison, IntType, Property};

/// What starting a run costs, in steps.
pub const SETUP_STEPS: u64 = 128;

/// How much [`Shortcuts`] does; each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    /// Stops at a cycle.
    Cycles,
    /// Remembers calls and skips rounds.
    Skipping,
    /// Finds other inputs with which the run ends alike.
    Neighbours,
}

/// An observer for one run.
#[derive(Debug)]
pub struct Shortcuts {
    reach: Reach,
    property: Property,
    records: Records,
    accelerator: Accelerator,
    /// For each choice so far, its symbol if it has one.
    choices: Vec<Option<Symbol>>,
    cycle: Option<Cycle>,
}

/// All that must hear of a write, whether the program or a shortcut makes it.
#[derive(Debug, Default)]
struct Records {
    forms: Forms,
    memo: Memo,
    cycles: CycleFinder,
    /// Outermost first.
    attempts: Vec<Attempt>,
    /// A shortcut could not write memory, so the run must not go on.
    has_failed: bool,
}

impl Records {
    #[inline]
    fn for_each_snapshot(&mut self, mut visit: impl FnMut(&mut Snapshot)) {
        self.attempts.iter_mut().for_each(|attempt| visit(&mut attempt.start));
        if let Some(snapshot) = self.cycles.snapshot() {
            visit(snapshot);
        }
    }

    #[inline]
    fn storing(&mut self, state: &State, cell: Cell, value: Value) {
        self.for_each_snapshot(|snapshot| snapshot.storing(state, cell));
        self.memo.access(cell, value, true, &mut self.forms);
    }

    fn write(&mut self, state: &mut State, place: Place, value: Value) {
        if let Place::Cell(cell) = place {
            self.storing(state, cell, value);
        }
        self.has_failed |= !place.set(state, value, &mut |tag| self.forms.fix(tag));
    }
}

impl Shortcuts {
    pub fn new(reach: Reach, property: Property) -> Self {
        Self {
            reach,
            property,
            records: Records::default(),
            accelerator: Accelerator::default(),
            choices: Vec::new(),
            cycle: None,
        }
    }

    /// The cycle that it stopped the run at.
    pub fn cycle(&self) -> Option<Cycle> {
        self.cycle
    }

    pub fn has_skipped_rounds(&self) -> bool {
        self.accelerator.has_skipped
    }

    /// The frames that the call stack lacks, by ascending depth.
    pub fn skipped_frames(&self) -> &[SkippedFrames] {
        &self.accelerator.skipped_frames
    }

    /// Takes, for each choice of the run, a range of distances from the value chosen. Shrinks them so that every
    /// combination makes the same choices and ends in the same way. Needs [`Reach::Neighbours`].
    pub fn neighbourhood(mut self, distances: &[Interval]) -> Vec<Interval> {
        self.accelerator.abandon(0, &mut self.records);
        let symbols = self.choices.iter().zip(distances);
        let mut ranges: FxHashMap<_, _> = symbols.filter_map(|(symbol, range)| Some(((*symbol)?, *range))).collect();
        self.records.forms.inscribe(&mut ranges);
        self.choices.iter().map(|symbol| symbol.map_or(Interval::ZERO, |symbol| ranges[&symbol])).collect()
    }

    #[inline]
    fn head(&mut self, state: &mut State, head: Head) -> Flow {
        if self.reach >= Reach::Skipping {
            self.accelerator.head(state, head, &mut self.records);
        }
        state.charge(take(&mut self.records.forms.unpaid) + take(&mut self.records.memo.unpaid));
        if self.records.has_failed {
            return Flow::Stop;
        }
        // A cycle with choices in it shows that the run can go on forever, not that it must. Other choices are
        // left to the rest of an exploration, which covers them only if they return to the same callers.
        let counts = |cycle: Cycle| {
            let repeats = !cycle.chooses
                || self.property.forbids_divergence()
                || self.reach == Reach::Neighbours && !cycle.deepens;
            // Blocks that a round leaves behind are part of the state, if leaks count.
            repeats && (cycle.blocks == state.blocks() || !self.property.covers(Category::Leak))
        };
        self.cycle = self.records.cycles.head(state, head, &mut self.records.forms, counts);
        if self.cycle.is_some() { Flow::Stop } else { Flow::Continue }
    }
}

impl Observer for Shortcuts {
    fn enter(&mut self, state: &mut State) -> Flow {
        let head = state.entry_head();
        let flow = self.head(state, head);
        if flow != Flow::Continue || self.reach < Reach::Skipping {
            return flow;
        }
        let Some(effect) = self.records.memo.enter(state, head, &mut self.records.forms) else { return flow };
        for (cell, value) in effect.writes {
            self.records.write(state, Place::Cell(cell), value);
        }
        if self.records.has_failed { Flow::Stop } else { Flow::Return(effect.result) }
    }

    fn leave(&mut self, state: &State, result: Value) {
        self.accelerator.leave(state.depth(), &mut self.records);
        self.records.cycles.leave(state.depth());
        self.records.memo.leave(state, result, &mut self.records.forms);
    }

    fn loop_head(&mut self, state: &mut State, _: BlockId) -> Flow {
        let head = state.loop_head();
        self.head(state, if self.property.covers(Category::Leak) { state.with_whole_frame(head) } else { head })
    }

    #[inline]
    fn loaded(&mut self, cell: Cell, value: Value) {
        self.records.memo.access(cell, value, false, &mut self.records.forms);
    }

    #[inline]
    fn storing(&mut self, state: &State, cell: Cell, value: Value) {
        self.records.storing(state, cell, value);
    }

    fn touching(&mut self, pointer: Value, changes: bool) {
        self.records.memo.touching(pointer);
        if changes {
            self.records.for_each_snapshot(|snapshot| snapshot.changing(pointer));
        }
    }

    fn chosen(&mut self, input: Option<Number>) -> Tag {
        self.accelerator.abandon(0, &mut self.records);
        self.records.memo.spoil();
        self.records.cycles.chosen();
        if self.reach < Reach::Neighbours {
            return Tag::NONE;
        }
        let forms = &mut self.records.forms;
        let symbol = (matches!(input, Some(Number::Int(_))) && !forms.is_full()).then(|| forms.new_symbol());
        self.choices.push(symbol);
        symbol.map_or(Tag::NONE, |symbol| forms.tag_of(symbol))
    }

    fn derive(&mut self, op: BinaryOp, ty: IntType, operands: [Operand; 2], result: Option<i128>) -> Tag {
        self.records.forms.derive(op, ty, operands, result)
    }

    fn convert(&mut self, tag: Tag, ty: IntType, result: i128) -> Tag {
        self.records.forms.within(tag, ty, result)
    }

    fn compare(&mut self, comparison: Comparison, operands: [Operand; 2]) {
        self.records.forms.compare(comparison, operands);
    }

    fn fix(&mut self, tag: Tag) {
        self.records.forms.fix(tag);
    }
}
