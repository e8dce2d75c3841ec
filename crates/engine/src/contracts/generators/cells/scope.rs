//! What guesses about cells may speak of at one place: its rows, and its integers by their roles.

use std::collections::BTreeSet;

use super::super::Site;
use super::Roles;
use crate::contracts::samples::{is_determined_at, is_plain};
use chora_logic::{Symbol, Term};
use chora_model::{Model, Place};

const MOST_INTEGERS: usize = 10;
const MOST_ROWS: usize = 10;

pub struct Scope<'a> {
    pub model: &'a Model,
    pub site: &'a Site<'a>,
    pub place: Place,
    /// The columns that vary; those that the place determines come first.
    pub indices: Vec<Term>,
    pub data: Vec<Term>,
}

/// An array of one object, or the array of one field of all objects.
pub struct Row {
    pub array: Symbol,
    pub term: Term,
    pub is_by_object: bool,
}

impl Row {
    pub fn dimensions(&self) -> usize {
        self.term.sort().dimensions()
    }

    pub fn cell(&self) -> Term {
        self.term.select_all(&Term::bounds(self.dimensions()))
    }
}

impl<'a> Scope<'a> {
    pub fn new(site: &'a Site<'a>, roles: &Roles) -> Self {
        let (model, table) = (site.model, site.distinct);
        let varying =
            table.columns.iter().rev().filter(|column| table.values(column).windows(2).any(|pair| pair[0] != pair[1]));
        let integers = Vec::from_iter(
            varying.take(site.breadth.stretched(MOST_INTEGERS)).map(|column| table.with_reads(&column.term)),
        );
        let indices = integers.iter().filter(|integer| roles.is_index(model, integer)).cloned().collect();
        let data = integers.iter().filter(|integer| roles.is_data(model, integer)).cloned().collect();
        Self { model, site, place: table.place, indices, data }
    }

    pub fn is_determined(&self, term: &Term) -> bool {
        is_determined_at(self.model, self.place, term)
    }

    pub fn counters(&self) -> impl Iterator<Item = &Term> {
        self.indices.iter().filter(|index| self.is_determined(index) && !index.has_cells())
    }

    /// Whether it speaks of the present, and not of the entry to a loop.
    pub fn is_plain(&self, term: &Term) -> bool {
        term.symbols().iter().all(|symbol| is_plain(self.model, self.place, *symbol))
    }

    /// The columns that are variables or sizes, with their copies.
    pub fn variables(&self) -> Vec<Term> {
        let table = self.site.table;
        table.columns.iter().map(|column| column.term.clone()).filter(|term| table.with_reads(term) == *term).collect()
    }

    /// Those that the place determines come first.
    pub fn rows(&self) -> Vec<Row> {
        let (model, place, arrays) = (self.model, self.place, self.model.arrays(self.place));
        let symbols = self.site.distinct.columns.iter().filter_map(|column| column.term.as_symbol());
        let pointers = Vec::from_iter(symbols.filter(|symbol| (symbol.0 as usize) < model.variables.len()));
        let of_one = model.rows(place, &pointers).into_iter().map(|row| Row {
            array: row.array,
            term: row.term,
            is_by_object: false,
        });
        let by_object = arrays.iter().filter(|array| model.is_by_object(**array));
        let mut rows = Vec::from_iter(of_one.chain(by_object.map(|array| Row {
            array: *array,
            term: model.term(*array),
            is_by_object: true,
        })));
        let is_changed = |array: Symbol| {
            arrays
                .iter()
                .any(|own| model.original(*own) == model.original(array) && self.is_determined(&model.term(*own)))
        };
        let mut seen = BTreeSet::new();
        rows.retain(|row| {
            row.dimensions() > 0
                && (is_plain(model, place, row.array) || is_changed(row.array))
                && seen.insert(row.term.clone())
        });
        rows.sort_by_key(|row| (!self.is_determined(&row.term), row.dimensions()));
        rows.truncate(self.site.breadth.stretched(MOST_ROWS));
        rows
    }
}
