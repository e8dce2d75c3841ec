//! Cuts loops open. A run that comes to the head of one ends a step there, and the next step starts from latches.
//!
//! A cell of the state keeps its constant if every arrival brings that constant, and gets a latch otherwise. So no term
//! of one step is used in another. Which loops are cut and which cells vary is found by trying: an exploration that
//! learns of either is void, and the next knows more.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::executor::{Executor, Obstacle, statics_of};
use super::flow::Site;
use super::state::{Binding, Object, Origin, Slot, State, Value};
use super::system::{Latch, Place};
use chora_logic::bits::{Array, Bits, Circuit, Path, Sign};
use chora_program::{Category, Property, Scalar, Storage, VariableId};

/// A larger object that changes is over-approximated: it may hold anything at each head.
const MOST_LATCHED_BYTES: u64 = 512;
const LOCATION_BITS: u32 = 12;
/// The location of a run that has ended.
const NOWHERE: u32 = (1 << LOCATION_BITS) - 1;

/// The numbers in a value or an object, or the names of the objects that its pointers point into.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Plane {
    Data,
    Names,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Cell {
    Register(VariableId, Plane),
    IsUnmodelled,
    Size(Origin),
    IsLive(Origin),
    Contents(Origin, Plane),
    Word(Origin, Plane, u64),
}

/// What the explorations so far have found.
#[derive(Default)]
pub(super) struct Knowledge {
    cut_open: BTreeSet<Site>,
    varying: BTreeSet<(Site, Cell)>,
}

pub(super) struct Heads {
    pub knowledge: Knowledge,
    /// Whether the knowledge has grown during this exploration.
    pub is_void: bool,
    /// The index of the place that a step starts at.
    pub location: Bits,
    /// The start of the program, and each head that has been reached, once for each call of its function.
    pub places: Vec<Place>,
}

/// One of the places.
pub(super) struct Head {
    site: Site,
    index: usize,
    /// The locals that may be read before they are written.
    live: BTreeSet<VariableId>,
    /// The objects with this name or a greater one are made in the loop, with the same names in each round.
    first_inner_name: Bits,
}

/// The terms that an arrival gives to the latches.
struct Arrival {
    terms: BTreeMap<Bits, Bits>,
    fits: Bits,
}

/// How a plane of an object is kept at a head.
enum Keeping {
    AsItIs,
    /// By words, each with its offset and its size.
    InWords(Vec<(u64, u32)>),
    Not,
}

impl Heads {
    pub fn new(circuit: &mut Circuit, knowledge: Knowledge) -> Self {
        let location = circuit.variable(LOCATION_BITS);
        let start = Place { is_here: circuit.is_zero(location), is_next: Bits::FALSE, latches: Vec::new() };
        Self { knowledge, is_void: false, location, places: vec![start] }
    }

    pub fn is_cut_open(&self, site: Site) -> bool {
        self.knowledge.cut_open.contains(&site)
    }

    pub fn cut_open(&mut self, site: Site) {
        self.knowledge.cut_open.insert(site);
        self.is_void = true;
    }

    pub fn next_location(&self, circuit: &mut Circuit) -> Bits {
        let arms = self.places.iter().zip(0u32..).map(|(place, index)| (place.is_next, self.location.like(index)));
        arms.fold(self.location.like(NOWHERE), |other, (is_next, index)| circuit.ite(is_next, index, other))
    }
}

impl Object {
    fn plane(&self, plane: Plane) -> &Array {
        if plane == Plane::Data { &self.contents.data } else { &self.contents.objects }
    }
}

impl Executor<'_> {
    /// Makes a place for the runs that enter a loop, and gives the state that stands for all runs there.
    pub fn open_loop(&mut self, site: Site, entering: State) -> Option<(Head, State)> {
        let (index, location) = self.heads.as_ref().map(|heads| (heads.places.len(), heads.location))?;
        if index >= NOWHERE as usize {
            self.obstruct(&entering, Bits::TRUE, Obstacle::ChangingShape);
            return None;
        }
        let is_here = self.circuit.equal(location, location.like(index as u64));
        self.heads.as_mut()?.places.push(Place { is_here, is_next: Bits::FALSE, latches: Vec::new() });
        // A later statement of the loop may let a pointer escape before an earlier one runs again.
        self.pointers_escaped = true;
        let (function, block) = (self.program.function(site.function), site.head?);
        self.circuit.spend(function.blocks.len() as u64);
        let live = function.live_registers().swap_remove(block.index());
        let head = Head { site, index, live, first_inner_name: self.start_of(self.names).object };
        let general = self.generalised(&head, entering.clone(), is_here);
        self.arrive(&head, &general, entering);
        Some((head, general))
    }

    fn generalised(&mut self, head: &Head, mut state: State, is_here: Bits) -> State {
        let (program, path) = (self.program, state.path);
        let mut slots: Vec<(VariableId, &mut Slot)> = Vec::new();
        for (&variable, slot) in program.function(head.site.function).locals.iter().zip(&mut state.locals) {
            if self.is_dead(head, variable) { *slot = None } else { slots.push((variable, slot)) }
        }
        slots.extend(statics_of(program).zip(Rc::make_mut(&mut state.statics)));
        let mut next = &mut state.caller;
        while let Some(caller) = next {
            let caller = Rc::make_mut(caller);
            slots.extend(program.function(caller.function).locals.iter().copied().zip(&mut caller.locals));
            next = &mut caller.caller;
        }
        for (variable, slot) in slots {
            let Storage::Register(ty) = program.variable(variable).storage else {
                // An address that is not constant is unset here, and then no arrival fits.
                *slot = slot.filter(|held| held.unset == Bits::FALSE && held.value.object.value().is_some());
                continue;
            };
            if slot.is_some() || self.varies(head, Cell::Register(variable, Plane::Data)) {
                let value = self.settled(*slot, ty).0;
                let bits = self.cell(head, path, Cell::Register(variable, Plane::Data), value.bits);
                let object = self.cell(head, path, Cell::Register(variable, Plane::Names), value.object);
                *slot = Binding::of(Value { bits, object });
            }
        }
        state.is_unmodelled = self.cell(head, path, Cell::IsUnmodelled, state.is_unmodelled);
        for object in Rc::make_mut(&mut state.objects).values_mut() {
            object.size = self.cell(head, path, Cell::Size(object.origin), object.size);
            object.is_live = self.cell(head, path, Cell::IsLive(object.origin), object.is_live);
            let [data, objects] =
                [Plane::Data, Plane::Names].map(|plane| self.general_plane(head, path, object, plane));
            (object.contents.data, object.contents.objects) = (data, objects);
            // This only tells a replay what is read unwritten, and may not depend on an earlier step.
            object.contents.written = Array::ZEROS;
        }
        State { path: self.narrowed(Path::ROOT, is_here), ..state }
    }

    fn general_plane(&mut self, head: &Head, path: Path, object: &Object, plane: Plane) -> Array {
        let (array, size) = (object.plane(plane), object.size.value().unwrap_or(u64::MAX));
        if !array.is_constant() {
            self.note_varying(head, Cell::Contents(object.origin, plane));
        }
        match self.keeping(head, object, plane) {
            Keeping::AsItIs => array.clone(),
            Keeping::Not => Array::arbitrary().of_size(size),
            Keeping::InWords(words) => {
                let mut general = Array::ZEROS.of_size(size);
                for (start, bytes) in words {
                    let offset = self.word(start);
                    let word = array.read(&mut self.circuit, offset, bytes);
                    let word = self.cell(head, path, Cell::Word(object.origin, plane, start), word);
                    general.write(&mut self.circuit, offset, word);
                }
                general
            }
        }
    }

    fn keeping(&self, head: &Head, object: &Object, plane: Plane) -> Keeping {
        let size = match object.size.value() {
            _ if !self.varies(head, Cell::Contents(object.origin, plane)) => return Keeping::AsItIs,
            Some(size @ ..=MOST_LATCHED_BYTES) => size,
            _ => return Keeping::Not,
        };
        let scalar = match object.origin {
            Origin::Static(variable) | Origin::Local(variable) => match self.program.variable(variable).storage {
                Storage::Memory { scalar, .. } => scalar,
                Storage::Register(ty) => Some(ty),
            },
            Origin::Alloca | Origin::Heap(_) | Origin::Outside => None,
        };
        let unit = if plane == Plane::Names { Some(Scalar::Pointer) } else { scalar };
        let bytes = unit.map_or(4, |ty| ty.size(self.program.data_model));
        let (words, rest) = ((0..size / bytes).map(|word| (word * bytes, bytes as u32)), size / bytes * bytes..size);
        Keeping::InWords(words.chain(rest.map(|offset| (offset, 1))).collect())
    }

    /// The constant that a cell keeps, or a new latch for it.
    fn cell(&mut self, head: &Head, path: Path, cell: Cell, entering: Bits) -> Bits {
        let entering = self.paths.simplify(&self.circuit, path, entering);
        if entering.value().is_some() && !self.varies(head, cell) {
            return entering;
        }
        let now = self.circuit.variable(entering.width());
        self.heads.iter_mut().for_each(|heads| heads.places[head.index].latches.push(Latch { now, next: now }));
        now
    }

    /// The value of a register, which is any number where it is unset, and that number.
    fn settled(&mut self, slot: Slot, ty: Scalar) -> (Value, Bits) {
        if let Some(Binding { value, unset: Bits::FALSE }) = slot {
            return (value, value.bits);
        }
        let drawn = self.arbitrary(ty);
        (slot.map_or(drawn, |held| Value::choice(&mut self.circuit, held.unset, drawn, held.value)), drawn.bits)
    }

    /// Whether a local of the loop's function can be ignored. One that is never read may keep a block from being lost.
    fn is_dead(&self, head: &Head, variable: VariableId) -> bool {
        let is_register = matches!(self.program.variable(variable).storage, Storage::Register(_));
        let is_root = self.property.covers(Category::Leak) && self.program.is_root(variable);
        is_register && !is_root && !head.live.contains(&variable)
    }

    fn varies(&self, head: &Head, cell: Cell) -> bool {
        self.heads.as_ref().is_some_and(|heads| heads.knowledge.varying.contains(&(head.site, cell)))
    }

    fn note_varying(&mut self, head: &Head, cell: Cell) {
        self.heads.iter_mut().for_each(|heads| heads.is_void |= heads.knowledge.varying.insert((head.site, cell)));
    }

    /// Ends the step of the runs of `state` at a head whose state is `general`.
    pub fn arrive(&mut self, head: &Head, general: &State, state: State) {
        // A run that never ends can lose a block too.
        if self.property.covers(Category::Leak) && self.property != Property::MemoryCleanup {
            self.check_blocks(&state, Bits::TRUE);
        }
        let mut arrival = Arrival { terms: BTreeMap::new(), fits: Bits::TRUE };
        self.bring_registers(head, general, &state, &mut arrival);
        self.bring(head, &state, &mut arrival, Cell::IsUnmodelled, [general.is_unmodelled, state.is_unmodelled]);
        self.bring_objects(head, general, &state, &mut arrival);
        let misfits = self.circuit.not(arrival.fits);
        self.obstruct(&state, misfits, Obstacle::ChangingShape);

        let (runs, circuit) = (self.paths.condition(state.path), &mut self.circuit);
        let Some(place) = self.heads.as_mut().map(|heads| &mut heads.places[head.index]) else { return };
        for latch in &mut place.latches {
            // A latch that gets no term belongs to an object that has ended.
            let term = arrival.terms.get(&latch.now).copied().unwrap_or(latch.now.like(0));
            latch.next = if place.is_next == Bits::FALSE { term } else { circuit.ite(runs, term, latch.next) };
        }
        place.is_next = circuit.or(place.is_next, runs);
    }

    fn bring_registers(&mut self, head: &Head, general: &State, state: &State, arrival: &mut Arrival) {
        let locals_of = |function| self.program.function(function).locals.iter().copied();
        let mut slots: Vec<_> = locals_of(head.site.function).zip(general.locals.iter().zip(&state.locals)).collect();
        slots.retain(|(variable, _)| !self.is_dead(head, *variable));
        let own = slots.len();
        slots.extend(statics_of(self.program).zip(general.statics.iter().zip(&*state.statics)));
        for (held, brought) in general.callers().zip(state.callers()) {
            slots.extend(locals_of(held.function).zip(held.locals.iter().zip(&brought.locals)));
        }
        self.circuit.spend(slots.len() as u64);
        for (position, (variable, (&held, &brought))) in slots.into_iter().enumerate() {
            match (self.program.variable(variable).storage, held) {
                (_, None) if brought.is_none() => {}
                (Storage::Memory { .. }, _) if held == brought => {}
                (Storage::Memory { .. }, _) => arrival.fits = Bits::FALSE,
                (Storage::Register(_), None) => self.note_varying(head, Cell::Register(variable, Plane::Data)),
                (Storage::Register(ty), Some(Binding { value: held, .. })) => {
                    let (mut value, drawn) = self.settled(brought, ty);
                    if position < own && !head.live.contains(&variable) {
                        // It only serves as a root, and the objects of this round need none.
                        let is_older = self.is_older(head, value.object);
                        value.object = self.circuit.ite(is_older, value.object, value.object.like(0));
                    }
                    let unset_runs = self.runs_where(state, brought.map_or(Bits::TRUE, |binding| binding.unset));
                    self.inputs.note_unset_register(unset_runs, variable, ty, drawn);
                    self.bring(head, state, arrival, Cell::Register(variable, Plane::Data), [held.bits, value.bits]);
                    let names = [held.object, value.object];
                    self.bring(head, state, arrival, Cell::Register(variable, Plane::Names), names);
                }
            }
        }
    }

    fn bring_objects(&mut self, head: &Head, general: &State, state: &State, arrival: &mut Arrival) {
        for (_, inner) in state.objects.iter().filter(|(name, _)| !general.objects.contains_key(name)) {
            arrival.fits = self.circuit.ite(inner.is_live, Bits::FALSE, arrival.fits);
        }
        for (name, held) in general.objects.iter() {
            let is_live = state.objects.get(name).map_or(Bits::FALSE, |brought| brought.is_live);
            self.bring(head, state, arrival, Cell::IsLive(held.origin), [held.is_live, is_live]);
            let Some(brought) = state.objects.get(name) else { continue };
            self.bring(head, state, arrival, Cell::Size(held.origin), [held.size, brought.size]);
            if held.is_read_only != brought.is_read_only {
                arrival.fits = Bits::FALSE;
            }
            for plane in [Plane::Data, Plane::Names] {
                match self.keeping(head, held, plane) {
                    Keeping::AsItIs if !held.plane(plane).is_same(brought.plane(plane)) => {
                        self.note_varying(head, Cell::Contents(held.origin, plane));
                    }
                    Keeping::AsItIs | Keeping::Not => {}
                    Keeping::InWords(words) => {
                        for (start, bytes) in words {
                            let offset = self.word(start);
                            let pair = [held, brought].map(|of| of.plane(plane).read(&mut self.circuit, offset, bytes));
                            self.bring(head, state, arrival, Cell::Word(held.origin, plane, start), pair);
                        }
                    }
                }
            }
        }
    }

    fn bring(&mut self, head: &Head, state: &State, arrival: &mut Arrival, cell: Cell, [held, brought]: [Bits; 2]) {
        let brought = self.simplified(state, brought);
        if held.value().is_some() {
            if held != brought {
                self.note_varying(head, cell);
            }
            return;
        }
        arrival.terms.insert(held, brought);
        // A pointer into an object of this round would seem to point into that of the next.
        if let Cell::Register(_, Plane::Names) | Cell::Word(_, Plane::Names, _) = cell {
            let is_older = self.is_older(head, brought);
            arrival.fits = self.circuit.and(arrival.fits, is_older);
        }
    }

    /// Whether a word of names is 0, or names an object from before the loop.
    fn is_older(&mut self, head: &Head, name: Bits) -> Bits {
        if name.width() != head.first_inner_name.width() {
            return self.circuit.is_zero(name);
        }
        let conditions = [self.is_whole(name), self.circuit.less(Sign::Unsigned, name, head.first_inner_name)];
        self.circuit.all(conditions)
    }
}
