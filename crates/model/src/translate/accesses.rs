//! Loads, stores, and the library's functions on ranges of memory, as operations on the regions' contents.

use super::Body;
use super::pointers::Pointer;
use crate::Action;
use crate::Cell;
use crate::expression::{Environment, converted};
use crate::memory::{Address, Bulk, Component, Holder, Index, Step};
use chora_logic::{Kind, Operator, Symbol, Term};
use chora_program::{Builtin, Expr, ExprKind, IntType, Length, Scalar};

/// A function of an element's index, the indices within the element, and the array as it was.
type OfCell<'f, T> = dyn Fn(&Term, &[Term], &Term) -> T + 'f;

/// What a store writes.
pub(super) enum Stored {
    Integer(Term, IntType),
    Pointer(Pointer),
    Unknown,
}

/// The cell that an access means, provided that it does not stray from the inner arrays that it indexes.
pub(super) struct Access {
    pub region: usize,
    leaf: usize,
    pub content: Option<usize>,
    /// Into the content's variables.
    pub indices: Vec<Term>,
    stays_inside: Term,
}

impl Body<'_, '_> {
    fn index(&mut self, address: &Address, (constant, steps): &Index) -> Option<Term> {
        let mut index = Term::int(*constant);
        for (step, factor) in steps {
            let count = match step {
                Step::Scaled(count, _) | Step::Rows(count, _) => self.translated(count)?,
                Step::Base(_) => {
                    let target = self.builder.memory?.points_to.target(address.base);
                    self.pointer(address.base)?.component(target, Component::Offset)
                }
            };
            index = index + count.scaled(*factor);
        }
        Some(index)
    }

    fn region_at(&self, address: &Address) -> Option<usize> {
        let memory = self.builder.memory?;
        memory.known_region(memory.points_to.target(address.base)).filter(|id| !memory.regions[id].contents.is_empty())
    }

    /// The index of the object, if the region needs one.
    pub(super) fn object_index(&self, region: usize, object: &Term) -> Vec<Term> {
        Vec::from_iter(
            self.builder.memory.filter(|memory| memory.regions[&region].has_many_objects).map(|_| object.clone()),
        )
    }

    pub(super) fn access(&mut self, address: &Address, ty: Scalar) -> Option<Access> {
        let (memory, region) = (self.builder.memory?, self.region_at(address)?);
        let own = &memory.regions[&region];
        let position = own.layout.locate(memory.program, address, ty.size(memory.program.data_model))?;
        let content = own.contents.iter().position(|content| content.has(&position));
        let object = self.pointer(address.base)?.object;
        let (mut indices, mut bounds) = (self.object_index(region, &object), Vec::new());
        for (at, dimension) in own.layout.leaves[position.leaf].dimensions.iter().enumerate() {
            let index = self.index(address, &position.indices[at])?;
            let length = match dimension.length {
                Length::Unknown => None,
                Length::Fixed(length) => Some(Term::int(length)),
                Length::Variable(length) if memory.program.variable(length).frame == Some(self.frame.function) => {
                    Some(self.value_of(Cell::Variable(length))?)
                }
                Length::Variable(_) => return None,
            };
            bounds
                .extend(length.into_iter().flat_map(|length| [Term::int(0).at_most(&index), index.less_than(&length)]));
            indices.extend(content.filter(|content| own.contents[*content].indices[at].is_none()).map(|_| index));
        }
        Some(Access { region, leaf: position.leaf, content, indices, stays_inside: Term::and(bounds) })
    }

    fn read(&mut self, access: &Access, component: Component) -> Option<Term> {
        let variable = self.builder.holder(Holder::Content(access.region, access.content?, component));
        let cell = self.builder.model.term(variable).select_all(&access.indices);
        Some(self.unless_stray(&access.stays_inside, &cell))
    }

    pub(super) fn leaf_type(&self, access: &Access) -> Option<Scalar> {
        Some(self.builder.memory?.regions[&access.region].layout.leaves[access.leaf].ty)
    }

    /// A cell of another type has any value, unless only the sign differs.
    pub(super) fn load_integer(&mut self, address: &Address, ty: IntType) -> Option<Term> {
        let Some(access) = self.access(address, Scalar::Int(ty)) else { return self.load_character(address, ty) };
        let own = self.leaf_type(&access)?.as_int().filter(|own| own.bits == ty.bits)?;
        Some(converted(self.read(&access, Component::Integer)?, own, ty))
    }

    pub(super) fn load_pointer(&mut self, address: &Address) -> Option<Pointer> {
        let (memory, access) = (self.builder.memory?, self.access(address, Scalar::Pointer)?);
        let content = access.content.filter(|_| self.leaf_type(&access) == Some(Scalar::Pointer))?;
        let components = memory.content_components(access.region, content);
        let value_of = |component| components.contains(&component).then(|| self.read(&access, component))?;
        Some(Pointer::from_components(memory.stored_target(access.region, content), value_of))
    }

    /// Each variable of a region's contents, with what it stands for.
    pub(super) fn contents_of(&mut self, region: usize) -> Vec<(usize, Component, Symbol)> {
        let Some(memory) = self.builder.memory else { return vec![] };
        let contents = 0..memory.regions[&region].contents.len();
        let holders =
            contents.flat_map(|at| memory.content_components(region, at).into_iter().map(move |part| (at, part)));
        holders.map(|(at, part)| (at, part, self.builder.holder(Holder::Content(region, at, part)))).collect()
    }

    /// A store that strays, or fits no cell, may hit any cell of the region. `None` if no variable has its cell.
    pub(super) fn store(&mut self, address: &Address, ty: Scalar, value: &Stored) -> Option<()> {
        let (memory, region) = (self.builder.memory?, self.region_at(address)?);
        let Some(access) = self.access(address, ty) else {
            self.forget_region(region);
            return None;
        };
        if let Stored::Pointer(pointer) = value {
            self.note_slot(&access, pointer);
        }
        let mut updates = Vec::new();
        for (content, component, variable) in self.contents_of(region) {
            let before = self.builder.model.term(variable);
            let after = if access.content == Some(content) {
                let cell = match (value, self.leaf_type(&access)?) {
                    (Stored::Integer(value, ty), Scalar::Int(own)) if own.bits == ty.bits => {
                        converted(value.clone(), *ty, own)
                    }
                    (Stored::Pointer(value), Scalar::Pointer) => {
                        value.component(memory.stored_target(region, content), component)
                    }
                    _ => self.unknown_like(variable, 0),
                };
                before.store_all(&access.indices, &cell)
            } else if access.content.is_none() && memory.regions[&region].contents[content].leaf == access.leaf {
                self.unknown_like(variable, before.sort().dimensions())
            } else if access.stays_inside.is_true() {
                continue;
            } else {
                before
            };
            updates.push((variable, Some(self.unless_stray(&access.stays_inside, &after))));
        }
        self.assign_all(updates);
        access.content.map(|_| ())
    }

    /// Notes the place of a constant that is stored in an array of scalars.
    pub(super) fn mark(&mut self, address: &Address, ty: Scalar) -> Option<()> {
        let access = self.access(address, ty).filter(|access| self.has_mark(access.region))?;
        let (index, object) = access.indices.split_last()?;
        self.set_of_object(Holder::Mark(access.region), object, index);
        Some(())
    }

    /// Only where a sentinel may end a loop, or keep it inside its array.
    pub(super) fn has_mark(&self, region: usize) -> bool {
        let Some(region) = self.builder.memory.map(|memory| &memory.regions[&region]) else { return false };
        let property = self.builder.model.property;
        matches!(&region.contents[..], [only] if only.indices == [None])
            && region.layout.leaves.len() == 1
            && region.layout.leaves[0].ty != Scalar::Pointer
            && (property.concerns_memory() || property.forbids_divergence() || region.layout.stride() == Some(1))
    }

    /// `object` is the index of the object, if there is one.
    pub(super) fn set_of_object(&mut self, holder: Holder, object: &[Term], value: &Term) {
        let variable = self.builder.holder(holder);
        self.assign(variable, Some(self.builder.model.term(variable).store_all(object, value)));
    }

    /// Arbitrary cells of the variable's type, in so many dimensions.
    pub(super) fn unknown_like(&mut self, variable: Symbol, dimensions: usize) -> Term {
        let unknown = self.builder.temporary_like(variable, dimensions);
        self.assign(unknown, None);
        self.builder.model.term(unknown)
    }

    pub(super) fn forget_region(&mut self, region: usize) {
        self.contents_of(region).into_iter().for_each(|(.., variable)| self.assign(variable, None));
    }

    /// Gives those cells of a content a new value that `updated` has one for, given their indices and the old array.
    /// The first index is the object and the second the element, even if the variable has no dimension for them.
    pub(super) fn update_cells(
        &mut self,
        (region, content, variable): (usize, usize, Symbol),
        object: &Term,
        updated: &OfCell<(Term, Term)>,
    ) {
        let Some(own) = self.builder.memory.map(|memory| &memory.regions[&region]) else { return };
        let array = self.builder.model.term(variable);
        let bounds = Term::bounds(array.sort().dimensions());
        let (of_object, mut inner) = bounds.split_at(usize::from(own.has_many_objects));
        let element = own.contents[content].indices[0]
            .map_or_else(|| inner.split_off_first().cloned(), |index| Some(Term::int(index)));
        let earlier = self.builder.temporary_like(variable, bounds.len());
        self.assign(earlier, Some(array.clone()));
        let earlier = self.builder.model.term(earlier);
        let (is_hit, value) = updated(&element.unwrap_or(Term::int(0)), inner, &earlier);
        let is_hit = Term::and(of_object.iter().map(|index| index.equals(object)).chain([is_hit]));
        let cell = Term::ite(&is_hit, &value, &earlier.select_all(&bounds));
        self.actions.push(match bounds.is_empty() {
            true => Action::Assign(variable, cell),
            false => Action::Define(variable, array.select_all(&bounds).equals(&cell)),
        });
    }

    /// `memset` or `memmove`, whose arguments have been translated.
    pub(super) fn write_range(&mut self, builtin: Builtin, arguments: &[Expr]) -> Option<()> {
        let memory = self.builder.memory?;
        let to = memory.address(arguments.first()?);
        let region = self.region_at(&to)?;
        // The place and the length may have been read from the range itself.
        self.keep_operands_aside(arguments);
        let written = match memory.bulk(region, builtin, arguments) {
            Bulk::Scalars(scalars) => {
                let values: Vec<_> =
                    scalars.iter().map(|(offset, ty)| self.scalar_to_write(&arguments[1], *offset, *ty)).collect();
                for ((offset, ty), value) in scalars.into_iter().zip(values) {
                    self.store(&to.plus(offset), ty, &value);
                }
                Some(())
            }
            Bulk::Elements { source } => self.write_elements((region, &to), source, arguments),
            Bulk::Anything => None,
        };
        written.or_else(|| {
            self.forget_region(region);
            None
        })
    }

    fn keep_operands_aside(&mut self, arguments: &[Expr]) {
        let mut parts = Vec::new();
        arguments.iter().for_each(|argument| argument.walk(&mut |part| parts.push(part)));
        let mut reads_memory = |part: &&Expr| {
            let mut found = false;
            part.walk(&mut |inner| found |= matches!(inner.kind, ExprKind::Load(..)));
            found
        };
        for part in parts.into_iter().filter(&mut reads_memory) {
            if let Some(value) = self.translated(part) {
                let copy = self.copy_of(value);
                self.integers.insert(part, copy);
            } else if let Some(value) = self.pointer(part) {
                let copy = self.kept_aside(value);
                self.pointers.insert(part, copy);
            }
        }
    }

    /// From a source, or from the byte of a `memset`. It is kept aside, since the writes may overlap the source.
    fn scalar_to_write(&mut self, from: &Expr, offset: i128, ty: Scalar) -> Stored {
        let Some(memory) = self.builder.memory else { return Stored::Unknown };

        let stored = match (&from.kind, ty) {
            (ExprKind::Int(0), Scalar::Pointer) => Some(Stored::Pointer(Pointer::null())),
            (ExprKind::Int(byte), Scalar::Int(own)) if own.bits >= 8 || *byte == 0 => {
                Some(Stored::Integer(Term::int(own.wrap(u64::from_le_bytes([*byte as u8; 8]).into())), own))
            }
            (_, Scalar::Int(own)) if from.ty == Scalar::Pointer => self
                .load_integer(&memory.address(from).plus(offset), own)
                .map(|value| Stored::Integer(self.copy_of(value), own)),
            (_, Scalar::Pointer) if from.ty == Scalar::Pointer => self
                .load_pointer(&memory.address(from).plus(offset))
                .map(|value| Stored::Pointer(self.kept_aside(value))),
            _ => None,
        };
        stored.unwrap_or(Stored::Unknown)
    }

    /// The object and the index of the element at an address.
    pub(super) fn element_at(&mut self, region: usize, address: &Address) -> Option<(Term, Term)> {
        let index = self.builder.memory?.regions[&region].layout.element_at(address)?;
        Some((self.pointer(address.base)?.object, self.index(address, &index)?))
    }

    fn write_elements(
        &mut self,
        (region, to): (usize, &Address),
        source: Option<(usize, Address)>,
        arguments: &[Expr],
    ) -> Option<()> {
        let memory = self.builder.memory?;
        let own = &memory.regions[&region];
        let (object, first) = self.element_at(region, to)?;
        let end = &first + &in_units(&self.translated(&arguments[2])?, own.layout.stride()?)?;
        let from = match &source {
            Some((source, address)) => Some((*source, self.element_at(*source, address)?)),
            None => None,
        };
        let mut values: Vec<Box<OfCell<Term>>> = Vec::new();
        let contents = self.contents_of(region);
        for &(content, component, variable) in &contents {
            let (leaf, ty) = (own.contents[content].leaf, own.layout.leaves[own.contents[content].leaf].ty);
            let Some((source, (source_object, start))) = from.clone() else {
                let byte = self.translated(&arguments[1])?;
                let value = match ty {
                    _ if byte.as_int().is_some_and(|byte| *byte == 0.into()) => byte,
                    Scalar::Int(own) if own.bits == 8 => converted(byte, IntType::INT, own),
                    _ => return None,
                };
                values.push(Box::new(move |_, _, _| value.clone()));
                continue;
            };
            let is_whole =
                |other: &crate::memory::Content| other.leaf == leaf && other.indices.iter().all(Option::is_none);
            let origin = memory.regions[&source]
                .contents
                .iter()
                .position(is_whole)
                .filter(|_| is_whole(&own.contents[content]))?;
            let offsets =
                [(source, origin), (region, content)].map(|(region, at)| memory.stored_target(region, at).offset());
            (ty != Scalar::Pointer || offsets[0] == offsets[1]).then_some(())?;
            let array = self.builder.holder(Holder::Content(source, origin, component));
            let array = (array != variable).then(|| self.builder.model.term(array));
            let (of_object, shift) = (self.object_index(source, &source_object), &start - &first);
            values.push(Box::new(move |element, inner, earlier| {
                array.as_ref().unwrap_or(earlier).select_all(&[&of_object[..], &[element + &shift], inner].concat())
            }));
        }
        for ((content, _, variable), value) in contents.into_iter().zip(values) {
            self.update_cells((region, content, variable), &object, &|element, inner, earlier| {
                (Term::and([first.at_most(element), element.less_than(&end)]), value(element, inner, earlier))
            });
        }
        Some(())
    }
}

/// `bytes / unit`, if the term shows that nothing remains: `(u a) mod (u m) = u (a mod m)`.
pub(super) fn in_units(bytes: &Term, unit: i128) -> Option<Term> {
    let unit = Term::int(unit);
    let exactly = |term: &Term| term.modulo(&unit).equals_zero().is_true().then(|| term.div(&unit));
    match bytes.kind() {
        Kind::Binary(Operator::Mod, inner, modulus) if modulus.as_int().is_some() => {
            let is_plain = |quotient: &Term| quotient.scaled(unit.as_int().cloned().unwrap_or_default()) == *inner;
            Some(exactly(inner).filter(is_plain)?.modulo(&exactly(modulus)?))
        }
        _ => exactly(bytes),
    }
}
