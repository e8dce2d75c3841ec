//! The parts of memory that a place can name without a bound index.

use super::memory::{Holder, Memory};
use super::{Model, Place, Role};
use chora_logic::{Symbol, Term};

/// What an array holds of one object: an integer, or an array with the object's own dimensions.
pub struct Row {
    pub array: Symbol,
    pub object: Option<Term>,
    pub term: Term,
}

impl Model {
    /// The variable of which this one is an earlier or a later value, or else itself.
    pub fn original(&self, variable: Symbol) -> Symbol {
        match self.variable(variable).role {
            Role::AtEntry(original) | Role::AtExit(original) | Role::AtLoopEntry(original) => original,
            _ => variable,
        }
    }

    /// Whether the array's first index is the number of an object.
    pub fn is_by_object(&self, array: Symbol) -> bool {
        self.holder(self.original(array))
            .and_then(Memory::region_behind)
            .is_some_and(|region| self.crowded_regions.contains(&region))
    }

    /// The region, if it has many objects and the variable holds the number of one.
    pub fn region_of_number(&self, variable: Symbol) -> Option<usize> {
        self.pointees.get(&self.original(variable)).copied()
    }

    /// Whether it is a part of a pointer, or the object of a variable, and no ghost.
    pub fn is_pointer(&self, variable: Symbol) -> bool {
        let holder = self.holder(self.original(variable));
        matches!(holder, Some(Holder::Pointer(..) | Holder::Result(..) | Holder::Content(..) | Holder::Latest(_)))
    }

    /// Whether it is one of the ghosts that follow a watched block.
    pub fn is_about_leaks(&self, variable: Symbol) -> bool {
        matches!(self.holder(self.original(variable)), Some(Holder::Watched(_) | Holder::Held(_) | Holder::Slot(_)))
    }

    /// Each array of the place, at each object that one of `pointers` may hold.
    pub fn rows(&self, place: Place, pointers: &[Symbol]) -> Vec<Row> {
        let mut rows = Vec::new();
        for array in self.arrays(place) {
            let region = self.holder(self.original(array)).and_then(Memory::region_behind);
            if self.is_by_object(array) {
                let leads_here =
                    |pointer: &&Symbol| self.is_pointer(**pointer) && self.region_of_number(**pointer) == region;
                let objects = pointers.iter().filter(leads_here).map(|pointer| Term::from(*pointer));
                rows.extend(objects.map(|object| Row {
                    array,
                    term: self.term(array).select(&object),
                    object: Some(object),
                }));
            } else {
                rows.push(Row { array, object: None, term: self.term(array) });
            }
        }
        rows
    }

    /// The latest place of the row's sentinel, if it has one.
    pub fn sentinel(&self, place: Place, row: &Row) -> Option<Term> {
        let Holder::Content(region, ..) = self.holder(self.original(row.array))? else { return None };
        let is_mark = |variable: &Symbol| {
            let is_past = matches!(self.variable(*variable).role, Role::AtEntry(_) | Role::AtLoopEntry(_));
            self.holder(self.original(*variable)) == Some(Holder::Mark(region)) && !is_past
        };
        let mark = self.whole_vocabulary(place).into_iter().rfind(is_mark)?;
        Some(self.term(mark).select_all(row.object.as_slice()))
    }
}
