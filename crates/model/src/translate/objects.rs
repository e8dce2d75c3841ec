//! The births and ends of objects, and the library's functions on memory.

use super::Body;
use super::accesses::in_units;
use super::pointers::Pointer;
use crate::memory::{Holder, Register, Site};
use chora_logic::Term;
use chora_program::{Builtin, Expr, FunctionId, Scalar, Statement, VariableId};

/// The size of an object that has ended, or has not begun.
const ENDED: i128 = -1;

impl Body<'_, '_> {
    /// The number of the site's object; for one that may have several, that of the present call.
    pub(super) fn object_of(&mut self, site: usize) -> Term {
        let place =
            self.builder.memory.and_then(|memory| memory.region_of(site).singular.iter().position(|own| *own == site));
        place.map_or_else(|| self.builder.holder(Holder::Latest(site)).into(), |place| Term::int(place + 1))
    }

    /// In bytes; negative once the object has ended.
    pub(super) fn size_of(&mut self, region: usize, object: &Term) -> Option<Term> {
        let memory = self.builder.memory?;
        let own = Some(&memory.regions[&region]).filter(|own| own.has_sizes)?;
        if let (false, Site::Variable(global)) = (own.has_many_objects, memory.points_to.sites[own.sites[0]])
            && memory.frame_of(own.sites[0]).is_none()
        {
            return memory.program.extent(global, false).map(Term::int);
        }
        let sizes = self.builder.holder(Holder::Size(region));
        Some(self.builder.model.term(sizes).select_all(&self.object_index(region, object)).scaled(own.unit))
    }

    /// What the start does first.
    pub(super) fn initialise_memory(&mut self) {
        let Some(memory) = self.builder.memory else { return };
        for register in memory.points_to.registers.keys() {
            if matches!(register, Register::Variable(id) if memory.program.variable(*id).frame.is_none()) {
                self.set_pointer(*register, Some(&Pointer::null()));
            }
        }
        for (id, region) in memory.regions.iter().filter(|(_, region)| !region.is_opaque) {
            if region.is_string {
                self.assume_string(*id);
            }
            if region.singular.len() < region.sites.len() {
                self.set_of_object(Holder::Count(*id), &[], &Term::int(region.singular.len()));
            }
            for site in &region.singular {
                if let (Site::Variable(global), None) = (memory.points_to.sites[*site], memory.frame_of(*site)) {
                    self.create_variable(global, true);
                }
            }
        }
        self.watch_nothing();
    }

    /// Locals exist from the call on.
    pub(super) fn open_frame(&mut self, function: FunctionId) {
        let Some(memory) = self.builder.memory else { return };
        for site in self.builder.sites_of_frame(function) {
            self.builder.homes.insert((self.procedure, memory.points_to.representative(site)));
            match memory.points_to.sites[site] {
                Site::Variable(local) => self.create_variable(local, false),
                // Until the call has made the object, ending it must end no other.
                _ if !memory.region_of(site).singular.contains(&site) => {
                    self.set_of_object(Holder::Latest(site), &[], &Term::int(0))
                }
                _ => {}
            }
        }
    }

    pub(super) fn close_frame(&mut self, function: FunctionId) {
        self.builder.sites_of_frame(function).into_iter().for_each(|site| self.end_object_of(site));
    }

    fn create_variable(&mut self, variable: VariableId, is_zeroed: bool) {
        let Some(memory) = self.builder.memory else { return };
        if let Some((site, size)) =
            memory.points_to.site_of_variable(variable).zip(memory.program.extent(variable, false))
        {
            self.create(site, Some(Term::int(size)), is_zeroed);
        }
    }

    /// A local that has ended begins anew, and one that lives loses its value.
    pub(super) fn declare(&mut self, variable: VariableId) {
        self.set_pointer(Register::Variable(variable), None);
        let Some(memory) = self.builder.memory else { return };
        let Some((site, size)) =
            memory.points_to.site_of_variable(variable).zip(memory.program.extent(variable, false))
        else {
            return;
        };
        let (region, mut object) = (memory.points_to.representative(site), self.object_of(site));
        if let Some(present) = self.size_of(region, &object).filter(|_| object.as_int().is_none()) {
            let [latest, count] =
                [Holder::Latest(site), Holder::Count(region)].map(|holder| self.builder.holder(holder));
            let (has_ended, next) = (present.less_than(&Term::int(0)), Term::from(count).plus(1));
            self.assign_all(vec![(latest, Some(Term::ite(&has_ended, &next, &object))), (count, Some(next))]);
            object = latest.into();
        }
        self.begin(region, &object, Some(Term::int(size)), false);
    }

    pub(super) fn release(&mut self, variable: VariableId) {
        let site = self.builder.memory.and_then(|memory| memory.points_to.site_of_variable(variable));
        site.into_iter().for_each(|site| self.end_object_of(site));
    }

    pub(super) fn end_object_of(&mut self, site: usize) {
        let (Some(memory), object) = (self.builder.memory, self.object_of(site)) else { return };
        let region = memory.points_to.representative(site);
        if memory.regions[&region].has_sizes {
            self.set_of_object(Holder::Size(region), &self.object_index(region, &object), &Term::int(ENDED));
        }
    }

    /// Returns the number of the new object. `bytes` may not mention the variables of memory.
    fn create(&mut self, site: usize, bytes: Option<Term>, is_zeroed: bool) -> Option<Term> {
        let memory = self.builder.memory?;
        let (region, own) = (memory.points_to.representative(site), memory.region_of(site));
        (!own.is_opaque).then_some(())?;
        if !own.singular.contains(&site) {
            let count = Term::from(self.builder.holder(Holder::Count(region)));
            self.set_of_object(Holder::Count(region), &[], &count.plus(1));
            self.set_of_object(Holder::Latest(site), &[], &count);
        }
        let object = self.object_of(site);
        self.begin(region, &object, bytes, is_zeroed);
        Some(object)
    }

    /// An object that starts as zeros has them past its end too. Only an invalid access can tell.
    fn begin(&mut self, region: usize, object: &Term, bytes: Option<Term>, is_zeroed: bool) {
        let Some(own) = self.builder.memory.map(|memory| &memory.regions[&region]) else { return };
        let index = self.object_index(region, object);
        let units = |body: &mut Self, unit: i128| match &bytes {
            Some(bytes) => in_units(bytes, unit).unwrap_or_else(|| bytes.div(&Term::int(unit))),
            None => body.unknown_number(),
        };
        // The size may have been read from the contents, so it goes first.
        let mut updates = Vec::new();
        updates.extend(own.has_sizes.then(|| (Holder::Size(region), units(self, own.unit))));
        updates.extend(
            own.layout
                .stride()
                .filter(|_| self.has_mark(region))
                .map(|stride| (Holder::Mark(region), units(self, stride).plus(-1))),
        );
        updates.into_iter().for_each(|(holder, value)| self.set_of_object(holder, &index, &value));
        if is_zeroed {
            for (content, _, variable) in self.contents_of(region) {
                self.update_cells((region, content, variable), object, &|_, _, _| (Term::bool(true), Term::int(0)));
            }
        } else {
            self.forget_object(region, object);
        }
    }

    fn forget_object(&mut self, region: usize, object: &Term) {
        let index = self.object_index(region, object);
        for (.., variable) in self.contents_of(region) {
            let before = self.builder.model.term(variable);
            let after = (!index.is_empty())
                .then(|| before.store_all(&index, &self.unknown_like(variable, before.sort().dimensions() - 1)));
            self.assign(variable, after);
        }
    }

    /// The region that a pointer leads to, and its value, with the object that it had before it was moved.
    pub(super) fn place_of(&mut self, pointer: &Expr) -> Option<(usize, Pointer)> {
        let memory = self.builder.memory?;
        let region = memory.known_region(memory.points_to.target(pointer))?;
        let (object, offset) = (self.pointer(memory.address(pointer).base)?.object, self.pointer(pointer)?.offset);
        Some((region, Pointer { object, offset }))
    }

    /// Does what the builtin does to memory, and sets a pointer that it returns. Returns an integer that it returns.
    pub(super) fn builtin(&mut self, statement: &Statement, builtin: Builtin, arguments: &[Expr]) -> Option<Term> {
        self.builder.memory?;
        let result = statement.target().map(Register::Variable);
        let mut returned = None;
        let only_reads = matches!(builtin, Builtin::StringLength | Builtin::MemCompare | Builtin::Print);
        arguments
            .first()
            .filter(|first| first.ty == Scalar::Pointer && !only_reads)
            .into_iter()
            .for_each(|first| self.forget_length(first));
        match (builtin, arguments) {
            (Builtin::Malloc | Builtin::Calloc | Builtin::Alloca, _) => {
                let object = self.allocate(statement, arguments, builtin == Builtin::Calloc);
                returned = object.map(|object| Pointer { object, offset: Term::int(0) });
            }
            (Builtin::Realloc, [old, size]) => returned = self.reallocate(statement, old, size),
            (Builtin::Free | Builtin::Expire, [pointer]) => {
                if let Some((region, Pointer { object, .. })) = self.place_of(pointer) {
                    self.free(region, object);
                }
            }
            (Builtin::Forget | Builtin::InputMemory, [pointer, ..]) => {
                self.place_of(pointer)
                    .into_iter()
                    .for_each(|(region, pointer)| self.forget_object(region, &pointer.object));
            }
            (Builtin::MemSet | Builtin::MemMove(_), [to, ..]) => {
                // The result may have been read from the range, and the range's place from the result's variable.
                let kept = self.pointer(to).filter(|_| result.is_some()).map(|pointer| self.kept_aside(pointer));
                self.write_range(builtin, arguments);
                returned = kept;
            }
            (Builtin::StringLength, [string]) => return self.translated_length(string),
            (Builtin::IsValid { writes }, [pointer, length]) => {
                let length = self.translated(length)?;
                return self.is_valid(pointer, &length, writes);
            }
            (Builtin::AreSeparated, [left, right, lengths @ ..]) => return self.are_separated([left, right], lengths),
            _ => {}
        }
        result.into_iter().for_each(|result| self.set_pointer(result, returned.as_ref()));
        None
    }

    /// Returns the number of the new object.
    fn allocate(&mut self, statement: &Statement, factors: &[Expr], is_zeroed: bool) -> Option<Term> {
        let bytes = factors.iter().map(|factor| self.translated(factor)).collect::<Option<Vec<_>>>().map(Term::product);
        let site = self.builder.memory?.points_to.site_of_statement(statement)?;
        let object = self.create(site, bytes, is_zeroed)?;
        self.offer_to_watch(site, &object);
        Some(object)
    }

    /// Null ends nothing.
    fn free(&mut self, region: usize, object: Term) -> Option<()> {
        self.builder.memory?.regions[&region].has_sizes.then_some(())?;
        let (index, sizes) = (self.object_index(region, &object), self.builder.holder(Holder::Size(region)));
        let size =
            Term::ite(&object.at_most_zero(), &self.builder.model.term(sizes).select_all(&index), &Term::int(ENDED));
        self.set_of_object(Holder::Size(region), &index, &size);
        self.stop_watching(region, &object);
        Some(())
    }

    /// The new object has the elements that fit whole into both. Its other cells are arbitrary.
    fn reallocate(&mut self, statement: &Statement, old: &Expr, size: &Expr) -> Option<Pointer> {
        // Both arguments may have been read from the old object. With size 0 the result may be null.
        let is_empty = self.translated(size).map_or(Term::bool(true), |bytes| bytes.equals_zero());
        let is_empty = self.copy_of(Term::ite(&is_empty, &Term::int(1), &Term::int(0)));
        let old = self.place_of(old).map(|(region, pointer)| (region, self.kept_aside(pointer)));
        let object = self.allocate(statement, std::slice::from_ref(size), false)?;
        if let Some((region, old)) = old {
            self.carry_over(region, &old, &object);
            self.free(region, old.object);
        }
        Some(Pointer { object: self.unless_stray(&is_empty.equals_zero(), &object), offset: Term::int(0) })
    }

    fn carry_over(&mut self, region: usize, old: &Pointer, new: &Term) -> Option<()> {
        let own = Some(&self.builder.memory?.regions[&region]).filter(|own| own.has_many_objects)?;
        let (stride, sizes) = (own.layout.stride()?, [self.size_of(region, &old.object)?, self.size_of(region, new)?]);
        let is_block = Term::and([Term::int(0).less_than(&old.object), old.offset.equals_zero()]);
        for (content, _, variable) in self.contents_of(region) {
            self.update_cells((region, content, variable), new, &|element, inner, earlier| {
                let fits = sizes.iter().map(|size| element.plus(1).scaled(stride).at_most(size));
                let index = own.contents[content].indices[0].is_none().then(|| element.clone());
                let indices = Vec::from_iter([old.object.clone()].into_iter().chain(index).chain(inner.to_vec()));
                (Term::and(fits.chain([is_block.clone(), Term::int(0).at_most(element)])), earlier.select_all(&indices))
            });
        }
        Some(())
    }

    /// The same value, in variables that nothing else sets.
    pub(super) fn kept_aside(&mut self, pointer: Pointer) -> Pointer {
        Pointer { object: self.copy_of(pointer.object), offset: self.copy_of(pointer.offset) }
    }

    pub(super) fn copy_of(&mut self, value: Term) -> Term {
        if value.as_int().is_some() {
            return value;
        }
        let copy = self.builder.temporary(None);
        self.assign(copy, Some(value));
        copy.into()
    }

    fn are_separated(&mut self, pointers: [&Expr; 2], lengths: &[Expr]) -> Option<Term> {
        let (memory, [first, second]) = (self.builder.memory?, lengths) else { return None };
        let [(region, left), (other, right)] = [self.place_of(pointers[0])?, self.place_of(pointers[1])?];
        [region, other].iter().all(|id| !memory.points_to.node(*id).is_outside).then_some(())?;
        let ahead = right.offset - left.offset;
        let are_apart = [self.translated(first)?.at_most(&ahead), self.translated(second)?.at_most(&-&ahead)];
        let differ = Term::or([Term::bool(region != other), left.object.equals(&right.object).negated()]);
        let are_objects = Term::and([self.has_object(pointers[0])?, self.has_object(pointers[1])?]);
        Some(self.unless_stray(&are_objects, &Term::or(are_apart.into_iter().chain([differ]))))
    }
}
