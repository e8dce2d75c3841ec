//! The lengths of strings: from their cells, or as a ghost where the model has no arrays.

use super::Body;
use crate::Action;
use crate::expression::Environment;
use crate::memory::{Address, Component, Holder};
use chora_logic::Term;
use chora_program::{Expr, IntType, Scalar};

/// The ghost's value once the terminator may have been overwritten.
const UNKNOWN_LENGTH: i128 = -1;

impl Body<'_, '_> {
    /// The check of a `strlen` and its result are about one length.
    pub(super) fn translated_length(&mut self, string: &Expr) -> Option<Term> {
        let key = std::ptr::from_ref(string);
        let known = self.integers.get(&key).cloned();
        let length = known.or_else(|| self.string_length(string)).or_else(|| self.length_by_ghost(string))?;
        self.integers.insert(key, length.clone());
        Some(length)
    }

    /// The distance to the first 0. Where there is none in the object, the cells past its end may have one.
    fn string_length(&mut self, string: &Expr) -> Option<Term> {
        let memory = self.builder.memory?;
        let access = self.access(&memory.address(string), Scalar::Int(IntType { bits: 8, signed: true }))?;
        let own = &memory.regions[&access.region];
        let is_plain = own.layout.stride() == Some(1) && self.leaf_type(&access)?.as_int()?.bits == 8;
        let content = access.content.filter(|content| is_plain && own.contents[*content].indices == [None])?;
        let (start, object) = access.indices.split_last()?;
        let array = self.builder.holder(Holder::Content(access.region, content, Component::Integer));
        let (array, length, j) =
            (self.builder.model.term(array).select_all(object), self.builder.temporary(None), Term::bound(0));
        let end = start + &length.into();
        let before =
            Term::and([start.at_most(&j), j.less_than(&end)]).implies(&array.select(&j).equals_zero().negated());
        self.actions
            .push(Action::Define(length, Term::and([start.at_most(&end), array.select(&end).equals_zero(), before])));
        Some(length.into())
    }

    /// The start takes each such region to hold a string.
    pub(super) fn assume_string(&mut self, region: usize) {
        let length = self.builder.holder(Holder::Length(region));
        self.actions.push(Action::Define(length, Term::int(0).at_most(&length.into())));
    }

    /// The region of the string that the address is in, its length, and the index of the address.
    fn place_in_string(&mut self, address: &Address) -> Option<(usize, Term, Term)> {
        let region = self.string_at(address.base)?;
        Some((region, self.builder.holder(Holder::Length(region)).into(), self.element_at(region, address)?.1))
    }

    fn string_at(&self, pointer: &Expr) -> Option<usize> {
        let memory = self.builder.memory?;
        memory.known_region(memory.points_to.target(pointer)).filter(|region| memory.regions[region].is_string)
    }

    fn is_unwritten(&self, region: usize) -> bool {
        self.builder.memory.is_some_and(|memory| !memory.points_to.node(region).is_written)
    }

    /// ```text
    ///                      nothing writes to s    0 <= i < strlen(s)
    /// ─────────────────    ─────────────────────────────────────────
    /// s[strlen(s)] == 0                    s[i] != 0
    /// ```
    pub(super) fn load_character(&mut self, address: &Address, ty: IntType) -> Option<Term> {
        let (region, length, index) = self.place_in_string(address).filter(|_| ty.bits == 8)?;
        let (value, is_inside) = (self.arbitrary(ty), Term::int(0).at_most(&index));
        let is_before = Term::and([Term::bool(self.is_unwritten(region)), is_inside.clone(), index.less_than(&length)]);
        let at_end = Term::and([is_inside, index.equals(&length)]).implies(&value.equals_zero());
        self.actions.push(Action::Assume(Term::and([at_end, is_before.implies(&value.equals_zero().negated())])));
        Some(value)
    }

    fn length_by_ghost(&mut self, string: &Expr) -> Option<Term> {
        let (region, length, index) = self.place_in_string(&self.builder.memory?.address(string))?;
        let is_inside = Term::and([Term::int(0).at_most(&index), index.at_most(&length)]);
        self.is_unwritten(region).then(|| self.unless_stray(&is_inside, &(length - index)))
    }

    /// The terminator survives a store of one byte that misses it, or that is 0.
    pub(super) fn store_character(&mut self, address: &Address, ty: Scalar, value: Option<&Term>) -> Option<()> {
        let region = self.string_at(address.base)?;
        let place = self.place_in_string(address).filter(|_| ty.as_int().is_some_and(|ty| ty.bits == 8));
        let length = place.zip(value).map_or(Term::int(UNKNOWN_LENGTH), |((_, length, index), value)| {
            let is_lost = Term::and([index.equals(&length), value.equals_zero().negated()]);
            Term::ite(&is_lost, &Term::int(UNKNOWN_LENGTH), &length)
        });
        self.set_of_object(Holder::Length(region), &[], &length);
        Some(())
    }

    /// For any other write through the pointer.
    pub(super) fn forget_length(&mut self, pointer: &Expr) {
        if let Some(region) = self.string_at(pointer) {
            self.set_of_object(Holder::Length(region), &[], &Term::int(UNKNOWN_LENGTH));
        }
    }
}
