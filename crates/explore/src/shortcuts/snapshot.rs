//! The state at a head, kept as the live slots and the old contents of whatever is written afterwards.

use rustc_hash::FxHashSet;

use chora_program::Scalar;
use chora_program::interpreter::{Cell, Head, State, Tag, Value};

/// Where a scalar is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// In the current frame.
    Slot(u32),
    Cell(Cell),
}

impl Place {
    pub fn ty(self, state: &State) -> Scalar {
        match self {
            Self::Slot(slot) => state.slot_variable(slot).1,
            Self::Cell(cell) => cell.ty,
        }
    }

    #[inline]
    pub fn value(self, state: &State) -> Option<Value> {
        match self {
            Self::Slot(slot) => Some(state.slot(slot)),
            Self::Cell(cell) => state.peek(cell),
        }
    }

    /// Its value, if that is an integer and no pointer in disguise.
    pub fn integer(self, state: &State) -> Option<Value> {
        self.value(state).filter(|value| value.is_number() && self.ty(state).as_int().is_some())
    }

    /// See [`State::poke`].
    pub fn set(self, state: &mut State, value: Value, fix: &mut dyn FnMut(Tag)) -> bool {
        match self {
            Self::Slot(slot) => state.set_slot(slot, value),
            Self::Cell(cell) => return state.poke(cell, value, fix),
        }
        true
    }
}

/// If all its places hold their old values at a later visit of the same head, the run cannot tell the two states
/// apart until it returns from the frame: objects made since are out of reach, as no old value points at them.
#[derive(Debug)]
pub struct Snapshot {
    site: usize,
    is_entry: bool,
    pub depth: usize,
    objects: u32,
    places: Vec<(Place, Value)>,
    cells: FxHashSet<Cell>,
    most_cells: usize,
    /// Memory has changed in a way that `places` does not record.
    is_lost: bool,
}

impl Snapshot {
    /// It is lost once more than `most_cells` cells have been written.
    pub fn take(state: &State, head: Head, most_cells: usize) -> Self {
        Self {
            site: head.site,
            is_entry: head.is_entry,
            depth: state.depth(),
            objects: state.objects_made(),
            places: head.live.iter().map(|slot| (Place::Slot(*slot), state.slot(*slot))).collect(),
            cells: FxHashSet::default(),
            most_cells,
            is_lost: false,
        }
    }

    /// Every place that may have changed, with its old value; `None` if the snapshot is lost.
    #[inline]
    pub fn places(&self) -> Option<&[(Place, Value)]> {
        (!self.is_lost).then_some(&self.places)
    }

    /// The places, if none of them overlaps another.
    pub fn distinct_places(&self) -> Option<&[(Place, Value)]> {
        let cells =
            self.places.iter().filter_map(|(place, _)| if let Place::Cell(cell) = place { Some(*cell) } else { None });
        self.places().filter(|_| !overlap(&cells.collect::<Vec<_>>()))
    }

    #[inline]
    pub fn is_at(&self, head: Head) -> bool {
        self.site == head.site && self.is_entry == head.is_entry
    }

    /// Records these places whether or not they will be written.
    pub fn include(&mut self, state: &State, places: impl IntoIterator<Item = Place>) {
        for place in places {
            if let Place::Cell(cell) = place {
                self.storing(state, cell);
            }
        }
    }

    /// To be called before `cell` is written.
    #[inline]
    pub fn storing(&mut self, state: &State, cell: Cell) {
        if !self.is_lost && cell.is_among_first(self.objects) && self.cells.insert(cell) {
            match state.peek(cell) {
                Some(old) if self.cells.len() <= self.most_cells => self.places.push((Place::Cell(cell), old)),
                _ => self.is_lost = true,
            }
        }
    }

    /// To be called when an object is written in bulk or freed.
    pub fn changing(&mut self, pointer: Value) {
        self.is_lost |= pointer.serial().is_some_and(|serial| serial < self.objects);
    }
}

/// Whether any two of these different cells share a byte.
pub fn overlap(cells: &[Cell]) -> bool {
    cells.iter().enumerate().any(|(index, cell)| cells[..index].iter().any(|other| cell.overlaps(*other)))
}
