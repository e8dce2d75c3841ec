//! Remembering calls.
//!
//! A call that makes no choice, uses no tagged integer and lets no new object escape is a function of its arguments
//! and of the cells that it reads before writing them. When those are the same again, so are its writes and result.

use rustc_hash::FxHashMap;

use super::forms::Forms;
use super::snapshot::overlap;
use chora_program::interpreter::{Cell, Head, State, Value};

/// A shorter call is cheaper to run again than to remember.
const FEWEST_STEPS: u64 = 32;
const STEPS_PER_CALL: u64 = 4;
const STEPS_PER_EFFECT: u64 = 96;
const MOST_CELLS: usize = 32;
const MOST_FOOTPRINTS: usize = 4;
const MOST_OPEN: usize = 1 << 16;
const LONGEST_LOG: usize = 1 << 12;
const MOST_EFFECTS: usize = 1 << 18;
/// How many calls of a function are remembered on trust, and how many more for each that is of use.
const FIRST_CREDIT: u32 = 64;
const CREDIT_PER_HIT: u32 = 16;

#[derive(Clone, Debug)]
pub struct Effect {
    pub writes: Vec<(Cell, Value)>,
    pub result: Value,
}

/// The remembered calls with one list of arguments that read the same cells, by what they found there.
#[derive(Debug)]
struct Footprint {
    reads: Vec<Cell>,
    effects: FxHashMap<Vec<Value>, Effect>,
}

#[derive(Debug)]
struct Table {
    calls: FxHashMap<Vec<Value>, Vec<Footprint>>,
    credit: u32,
}

/// An open call that may yet be remembered.
#[derive(Debug)]
struct Open {
    depth: usize,
    steps: u64,
    objects: u32,
    /// Where its parts of `arguments` and `log` start.
    arguments: usize,
    log: usize,
}

#[derive(Clone, Copy, Debug)]
struct Access {
    cell: Cell,
    value: Value,
    writes: bool,
}

#[derive(Debug, Default)]
pub struct Memo {
    /// By function.
    tables: Vec<Table>,
    effects: usize,
    open: Vec<Open>,
    arguments: Vec<Value>,
    log: Vec<Access>,
    /// What its work has cost since this was last taken, in steps.
    pub unpaid: u64,
}

impl Memo {
    /// The effect of the call just entered, if it is known. Its reads are logged, its writes not yet.
    #[inline]
    pub fn enter(&mut self, state: &State, head: Head, forms: &mut Forms) -> Option<Effect> {
        let function = state.function().index();
        if self.tables.len() <= function {
            self.tables.resize_with(function + 1, || Table { calls: FxHashMap::default(), credit: FIRST_CREDIT });
        }
        if self.open.len() == MOST_OPEN {
            self.spoil();
        }
        let first = self.arguments.len();
        for slot in head.live {
            let Some(argument) = forms.constant(state.slot(*slot)) else {
                self.spoil();
                return None;
            };
            self.arguments.push(argument);
        }
        self.unpaid += STEPS_PER_CALL;
        let table = &mut self.tables[function];
        for footprint in table.calls.get(&self.arguments[first..]).into_iter().flatten() {
            let found: Option<Vec<_>> = footprint.reads.iter().map(|cell| forms.constant(state.peek(*cell)?)).collect();
            if let Some((values, effect)) = found.and_then(|found| footprint.effects.get_key_value(&found))
                && effect.writes.iter().all(|(cell, _)| state.peek(*cell).is_some())
            {
                table.credit = table.credit.saturating_add(CREDIT_PER_HIT);
                self.arguments.truncate(first);
                if !self.open.is_empty() {
                    let reads = footprint.reads.iter().zip(values);
                    self.log.extend(reads.map(|(&cell, &value)| Access { cell, value, writes: false }));
                }
                return Some(effect.clone());
            }
        }
        let (depth, steps, objects) = (state.depth(), state.counts().steps, state.objects_made());
        self.open.push(Open { depth, steps, objects, arguments: first, log: self.log.len() });
        None
    }

    #[inline]
    pub fn leave(&mut self, state: &State, result: Value, forms: &mut Forms) {
        let Some(call) = self.open.pop_if(|call| call.depth == state.depth()) else { return };
        let function = state.function().index();
        if state.counts().steps - call.steps >= FEWEST_STEPS
            && self.tables[function].credit > 0
            && self.effects < MOST_EFFECTS
            && let Some(result) = forms.constant(result)
        {
            self.tables[function].credit -= 1;
            self.unpaid += STEPS_PER_EFFECT + (self.log.len() - call.log) as u64;
            self.remember(function, &call, result);
        }
        self.arguments.truncate(call.arguments);
    }

    /// Also replaces the call's part of the log by its first reads and last writes.
    fn remember(&mut self, function: usize, call: &Open, result: Value) {
        let (mut cells, mut reads, mut writes) = (Vec::new(), Vec::new(), Vec::<Access>::new());
        for access in self.log[call.log..].iter().filter(|access| access.cell.is_among_first(call.objects)) {
            if !cells.contains(&access.cell) {
                if cells.len() == MOST_CELLS {
                    return;
                }
                cells.push(access.cell);
                reads.extend((!access.writes).then_some(*access));
            }
            if access.writes {
                writes.retain(|earlier| earlier.cell != access.cell);
                writes.push(*access);
            }
        }
        let escapes = |value: Value| value.serial().is_some_and(|serial| serial >= call.objects);
        if overlap(&cells) || escapes(result) || writes.iter().any(|write| escapes(write.value)) {
            return;
        }
        self.log.truncate(call.log);
        self.log.extend(reads.iter().chain(&writes));

        let (reads, values): (Vec<_>, Vec<_>) = reads.iter().map(|read| (read.cell, read.value)).unzip();
        let footprints = self.tables[function].calls.entry(self.arguments[call.arguments..].to_vec()).or_default();
        let index = footprints.iter().position(|footprint| footprint.reads == reads).unwrap_or(footprints.len());
        if index == footprints.len() && index < MOST_FOOTPRINTS {
            footprints.push(Footprint { reads, effects: FxHashMap::default() });
        }
        if let Some(footprint) = footprints.get_mut(index) {
            let writes = writes.iter().map(|write| (write.cell, write.value)).collect();
            footprint.effects.insert(values, Effect { writes, result });
            self.effects += 1;
        }
    }

    #[inline]
    pub fn access(&mut self, cell: Cell, value: Value, writes: bool, forms: &mut Forms) {
        if !self.open.is_empty() {
            match forms.constant(value) {
                Some(value) if self.log.len() < LONGEST_LOG => self.log.push(Access { cell, value, writes }),
                _ => self.spoil(),
            }
        }
    }

    /// An object is used in a way that the log does not record. That matters only to calls begun after it was made.
    pub fn touching(&mut self, pointer: Value) {
        let Some(serial) = pointer.serial() else { return };
        while let Some(call) = self.open.pop_if(|call| serial < call.objects) {
            self.arguments.truncate(call.arguments);
        }
    }

    /// No call that is open now will be remembered.
    pub fn spoil(&mut self) {
        self.open.clear();
        self.arguments.clear();
        self.log.clear();
    }
}
