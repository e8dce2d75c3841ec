//! Cells past the end of an object, for a run that may go on after it has written there.
//!
//! Such a cell keeps what was stored and overlaps nothing. Any other invalid access still ends the run.

use std::collections::BTreeMap;

use super::ending::Step;
use super::{Cell, Ending, Machine, Value};
use crate::Location;

const MOST_CELLS: usize = 1 << 16;

#[derive(Clone, Debug, Default)]
pub(super) struct Overruns {
    first: Option<Location>,
    /// By the serial number of the object, and the offset.
    cells: BTreeMap<(u32, i32), (Cell, Value)>,
}

impl Machine<'_> {
    /// Lets the run go on after a store past the end of a live object.
    pub fn allowing_overruns(self) -> Self {
        Self { overruns: Some(Overruns::default()), ..self }
    }

    /// The first such store. No proof may rest on a run that has one.
    pub fn first_overrun(&self) -> Option<Location> {
        self.overruns.as_ref()?.first
    }

    fn key_past_end(&self, cell: Cell) -> Option<(u32, i32)> {
        let object = self.state.memory.object(cell.pointer)?;
        (i64::from(cell.pointer.offset()) >= object.size.into()).then_some((object.serial, cell.pointer.offset()))
    }

    /// `refusal` is why the store was not made in memory.
    #[cold]
    pub(super) fn store_past_end(&mut self, cell: Cell, value: Value, refusal: Box<Ending>) -> Step {
        let (key, at) = (self.key_past_end(cell), self.state.location());
        let (Some(key), Some(Overruns { first, cells })) = (key, &mut self.overruns) else { return Err(refusal) };
        let mut neighbours = cells.range(..key).next_back().into_iter().chain(cells.range(key..).take(2));
        if neighbours.any(|(_, (other, _))| *other != cell && other.overlaps(cell)) || cells.len() == MOST_CELLS {
            return Err(refusal);
        }
        first.get_or_insert(at);
        cells.insert(key, (cell, value));
        Ok(())
    }

    #[cold]
    pub(super) fn load_past_end(&self, cell: Cell, refusal: Box<Ending>) -> Step<Value> {
        let stored = self.key_past_end(cell).and_then(|key| self.overruns.as_ref()?.cells.get(&key));
        stored.filter(|(written, _)| *written == cell).map(|(_, value)| *value).ok_or(refusal)
    }
}
