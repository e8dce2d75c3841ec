//! Memory as variables of the model.
//!
//! A pointer is an object's number and an offset. Null has the number 0, and the objects of each region count from 1.
//! A region's cells of one field are one variable: an integer, or an array with a dimension for the object if there
//! are several, and one for each index that is not always constant. What is always the same has no variable.

mod bulk;
mod congruence;
mod contents;
mod flow;
mod layout;
mod names;
mod points_to;
mod views;
mod watch;

use std::collections::{BTreeMap, BTreeSet};

use num_integer::Integer;

pub use bulk::Bulk;
pub use congruence::Congruence;
pub use contents::Content;
pub use flow::Repetition;
pub use layout::{Address, Index, Layout, Position, Step};
pub use points_to::{PointsTo, Register, Site, Target};
pub(crate) use views::Field;
pub use views::{View, ViewKind};

use crate::cells::Cells;
use crate::{Shape, Tracking};
use chora_program::{
    Builtin, CallGraph, Expr, ExprKind, FunctionId, Location, Program, Property, Statement, StatementKind, Storage,
    VariableId,
};

/// Something about memory that is a variable of the model. Regions and sites go by their numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Holder {
    Pointer(VariableId, Component),
    /// The pointer that a function is about to return.
    Result(FunctionId, Component),
    /// Of a region's contents with this index.
    Content(usize, usize, Component),
    /// Of each object of a region, in the region's unit; -1 once it has ended.
    Size(usize),
    /// The number of the region's latest object.
    Count(usize),
    /// Ghost: where a constant was last stored in each object of a region, as a string's terminator is.
    Mark(usize),
    /// Ghost: where the string ends that a region from outside holds; -1 once that is not known.
    Length(usize),
    /// The number of the object that a site has made in this call.
    Latest(usize),
    /// Ghost: the number of a block of the site that a variable of a caller points at, or 0.
    Held(usize),
    /// Ghost: the number of the live block that is checked for leaks, of a site in a region of many objects, or 0.
    Watched(usize),
    /// Ghost: the index at which a pointer to that block was last stored in an array.
    Slot(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Component {
    Integer,
    Object,
    /// In multiples of the stride that the analysis found for the pointer.
    Offset,
}

#[derive(Default)]
pub struct Region {
    pub sites: Vec<usize>,
    /// The sites that have one object at most, which is numbered by its place here.
    pub singular: Vec<usize>,
    pub has_many_objects: bool,
    /// Whether nothing is known of the pointers into it.
    pub is_opaque: bool,
    /// Whether several pointers from outside lead to it. Then it is the whole address space, and offsets are addresses.
    pub is_flat: bool,
    /// Whether it changes only through the pointers that the analysis knows to lead there.
    pub is_private: bool,
    /// Whether it is private only because the shape takes pointers from outside to be separate.
    pub is_presumed_private: bool,
    /// Whether it is taken to hold a string, whose length stands in for its cells.
    pub is_string: bool,
    /// Whether the model knows the sizes and the lifetimes.
    pub has_sizes: bool,
    /// Whether it also knows that no object is read-only.
    pub is_writable: bool,
    /// In bytes. It divides the size of every object.
    pub unit: i128,
    pub layout: Layout,
    pub contents: Vec<Content>,
}

pub struct Memory<'a> {
    pub program: &'a Program,
    pub points_to: PointsTo<'a>,
    pub repetition: Repetition,
    /// By the sites that stand for them.
    pub regions: BTreeMap<usize, Region>,
    /// The sites whose blocks are checked for leaks, each with the places at which those are reported.
    pub watched_blocks: BTreeMap<usize, BTreeSet<Location>>,
    /// Whether a null pointer that is moved gets a number of its own. That burdens every move, so it is done only where
    /// a test for null needs it.
    pub marks_displaced: bool,
    property: Property,
    separates_inputs: bool,
}

impl<'a> Memory<'a> {
    /// `None` if the shape wants none, or the analysis gives up.
    pub fn of(
        program: &'a Program,
        calls: &'a CallGraph,
        cells: &Cells,
        property: Property,
        shape: &Shape,
    ) -> Option<Self> {
        if shape.memory == Tracking::Variables {
            return None;
        }
        let mut reached = calls.reachable_from(program.start);
        let callers_first = || calls.components().iter().rev().flatten().copied();
        let mut entries = Vec::new();
        for root in callers_first().filter(|id| shape.roots.contains(id)) {
            if !reached.contains(&root) {
                entries.push(root);
                reached.extend(calls.reachable_from(root));
            }
        }
        let functions: Vec<_> = callers_first().filter(|id| reached.contains(id)).collect();
        let repetition = Repetition::of(program, calls, &functions, &[&entries[..], &[program.start]].concat());
        let points_to =
            PointsTo::of(program, calls, (&functions, &entries), &|statement| repetition.is_once(statement))?;
        let mut memory = Self {
            program,
            points_to,
            repetition,
            regions: BTreeMap::new(),
            watched_blocks: BTreeMap::new(),
            marks_displaced: false,
            property,
            separates_inputs: shape.separates_inputs,
        };
        let (linked, outliving) = (memory.linked_regions(), memory.outliving_regions());
        for site in (0..memory.points_to.sites.len()).filter(|site| memory.points_to.representative(*site) == *site) {
            let region = memory.describe(calls, site, linked.contains(&site), outliving.contains(&site));
            memory.regions.insert(site, region);
        }
        memory.find_contents(cells, &functions, shape.memory);
        memory.find_units();
        memory.marks_displaced = !memory.points_to.has_outside_pointers && memory.tests_displaced_pointer(&functions);
        memory.find_watched_blocks(calls, &functions);
        Some(memory)
    }

    pub fn region_of(&self, site: usize) -> &Region {
        &self.regions[&self.points_to.representative(site)]
    }

    /// The region that the target is in; `None` if it has none, or an opaque one.
    pub fn known_region(&self, target: Target) -> Option<usize> {
        let region = self.points_to.representative(target.place?.0);
        (!self.regions[&region].is_opaque).then_some(region)
    }

    pub fn address<'e>(&self, pointer: &'e Expr) -> Address<'e> {
        Address::of(self.program, pointer, &|base| self.points_to.target(base).offset())
    }

    /// Those parts of a pointer that are not the same wherever it is read.
    pub fn components(&self, target: Target) -> Vec<Component> {
        if target.place.is_none() {
            return vec![Component::Object];
        }
        let Some(region) = self.known_region(target).map(|region| &self.regions[&region]) else { return vec![] };
        // A variable keeps a block from being lost even where it is not read.
        let is_watched = region.sites.iter().any(|site| self.watched_blocks.contains_key(site));
        let object = (target.may_be_null || region.has_many_objects || is_watched).then_some(Component::Object);
        object.into_iter().chain((target.offset().stride != 0).then_some(Component::Offset)).collect()
    }

    pub fn builtin_at(&self, site: usize) -> Option<(Builtin, &'a [Expr])> {
        let Site::Block(_, Statement { kind: StatementKind::Builtin { builtin, arguments, .. }, .. }) =
            self.points_to.sites[site]
        else {
            return None;
        };
        Some((*builtin, arguments))
    }

    pub fn is_heap(&self, site: usize) -> bool {
        self.builtin_at(site).is_some_and(|(builtin, _)| builtin != Builtin::Alloca)
    }

    /// The function whose return ends the site's objects.
    pub fn frame_of(&self, site: usize) -> Option<FunctionId> {
        match self.points_to.sites[site] {
            Site::Variable(variable) => self.program.variable(variable).frame,
            Site::Block(function, _) => (!self.is_heap(site)).then_some(function),
            Site::Beyond | Site::Forged | Site::Functions | Site::Input => None,
        }
    }

    /// The variable that points to the site's object, if that is an array of variable length.
    fn array_variable(&self, site: usize) -> Option<VariableId> {
        let Site::Block(function, allocation) = self.points_to.sites[site] else { return None };
        let array = allocation.target()?;
        let expires = |statement: &Statement| match &statement.kind {
            StatementKind::Builtin { builtin: Builtin::Expire, arguments, .. } => {
                matches!(&arguments[..], [only] if only.kind == ExprKind::Read(array))
            }
            _ => false,
        };
        // Without a way out of its block, it has no end, and only its name shows that it is no call of `alloca`.
        let is_named = matches!(self.program.types[self.program.variable(array).ty], chora_program::Type::Pointer(row) if layout::size_of(self.program, row).is_none());
        let is_once = self.repetition.is_once(allocation);
        (self.program.function(function).statements().any(expires) || is_named && is_once).then_some(array)
    }

    /// Whether one call may have several live objects of the site.
    fn piles_up(&self, site: usize) -> bool {
        matches!(self.points_to.sites[site], Site::Block(_, statement) if self.repetition.is_in_cycle(statement))
            && self.array_variable(site).is_none()
    }

    /// Whether one number can stand for all objects of the site. An object may take the number of one that has ended,
    /// unless a pointer to that may be left over and its use is checked.
    fn is_singular(&self, calls: &CallGraph, site: usize, may_dangle: bool) -> bool {
        let is_once = match self.points_to.sites[site] {
            Site::Block(_, statement) => self.repetition.is_once(statement),
            Site::Variable(variable) => self.frame_of(site).is_none_or(|function| {
                let is_renewed = |statement: &Statement| {
                    matches!(statement.kind, StatementKind::Declare(declared) if declared == variable)
                        && self.repetition.is_in_cycle(statement)
                };
                self.repetition.is_called_once(function)
                    && !self.program.function(function).statements().any(is_renewed)
            }),
            Site::Beyond | Site::Forged | Site::Functions | Site::Input => true,
        };
        let takes_turns =
            self.frame_of(site).is_some_and(|function| !calls.is_recursive(function)) && !self.piles_up(site);
        is_once || takes_turns && !(may_dangle && self.property.concerns_memory())
    }

    fn describe(&self, calls: &CallGraph, id: usize, is_linked: bool, may_dangle: bool) -> Region {
        let (analysis, node) = (&self.points_to, self.points_to.node(id));
        let sites = Vec::from_iter(node.sites.iter().copied());
        let kinds = || sites.iter().map(|site| analysis.sites[*site]);
        let is_opaque = is_linked
            || kinds()
                .any(|site| matches!(site, Site::Forged | Site::Functions) || site.is_outside() != node.is_outside);
        let others = (0..analysis.sites.len()).filter(|site| analysis.representative(*site) != id);
        let may_be_aliased = match node.is_outside {
            true => others.map(|site| analysis.node(site)).any(|other| other.is_exposed && other.is_written),
            false => node.is_exposed && analysis.changes_from_outside,
        };
        let is_private =
            !(is_opaque || node.is_exposed && analysis.calls_outside) && (self.separates_inputs || !may_be_aliased);
        let singular: Vec<_> =
            sites.iter().copied().filter(|site| self.is_singular(calls, *site, may_dangle)).collect();
        let has_plain_life = |site: &usize| !(self.frame_of(*site).is_some() && self.piles_up(*site));
        // What `realloc` keeps depends on the sizes.
        let is_resized = sites.iter().all(|site| self.is_heap(*site))
            && sites.iter().any(|site| matches!(self.builtin_at(*site), Some((Builtin::Realloc, _))));
        Region {
            has_many_objects: !node.is_outside && (sites.len() > 1 || singular.is_empty()),
            is_flat: node.is_outside && (sites.len() > 1 || matches!(analysis.sites[sites[0]], Site::Beyond)),
            has_sizes: (self.property.concerns_memory() || is_resized)
                && is_private
                && !node.is_outside
                && sites.iter().all(has_plain_life),
            is_opaque,
            is_private,
            is_presumed_private: is_private && may_be_aliased,
            singular,
            sites,
            ..Region::default()
        }
    }

    fn tests_displaced_pointer(&self, functions: &[FunctionId]) -> bool {
        let mut is_found = false;
        for expression in functions.iter().flat_map(|id| self.program.function(*id).expressions()) {
            expression.walk(&mut |part| {
                if let ExprKind::Compare(_, pointer, null) = &part.kind {
                    let target = (null.kind == ExprKind::Null).then(|| self.points_to.target(pointer));
                    is_found |= target.is_some_and(|own| own.may_be_displaced && self.known_region(own).is_some());
                }
            });
        }
        is_found
    }

    /// The regions of lists and trees, of which arrays indexed by objects say little.
    fn linked_regions(&self) -> BTreeSet<usize> {
        let mut graph = petgraph::graphmap::DiGraphMap::<usize, ()>::new();
        for site in (0..self.points_to.sites.len()).filter(|site| self.points_to.representative(*site) == *site) {
            for (to, _) in self.points_to.node(site).pointers.values().filter_map(|stored| stored.place) {
                graph.add_edge(site, self.points_to.representative(to), ());
            }
        }
        let cycles = petgraph::algo::kosaraju_scc(&graph).into_iter();
        let linked = cycles.filter(|part| part.len() > 1 || graph.contains_edge(part[0], part[0])).flatten();
        linked.filter(|site| !self.points_to.node(*site).is_outside).collect()
    }

    /// Over-approximates the regions into which a pointer may outlive its object: all but those that only temporaries
    /// and the parameters of other functions point into.
    fn outliving_regions(&self) -> BTreeSet<usize> {
        let analysis = &self.points_to;
        let outlives = |register: Register, site: usize| {
            let Register::Variable(id) = register else { return true };
            let (variable, sites) = (self.program.variable(id), &analysis.node(site).sites);
            variable.frame.is_none_or(|function| match self.program.function(function).parameters.contains(&id) {
                true => sites.iter().any(|site| self.frame_of(*site) == Some(function)),
                false => variable.name.is_some() && !sites.iter().any(|site| self.array_variable(*site) == Some(id)),
            })
        };
        let in_registers = analysis.registers.iter().filter_map(|(register, target)| {
            target.place.map(|(site, _)| site).filter(|site| outlives(*register, *site))
        });
        let stored = (0..analysis.sites.len()).flat_map(|site| analysis.node(site).pointers.values());
        let sites = in_registers.chain(stored.filter_map(|target| Some(target.place?.0)));
        sites.map(|site| analysis.representative(site)).collect()
    }

    fn find_units(&mut self) {
        for id in Vec::from_iter(self.regions.keys().copied()) {
            let divisor = |site: &usize| match (self.points_to.sites[*site], self.builtin_at(*site)) {
                (Site::Variable(variable), _) => match self.program.variable(variable).storage {
                    Storage::Memory { size, .. } => size.into(),
                    Storage::Register(_) => 1,
                },
                (_, Some((Builtin::Malloc | Builtin::Alloca | Builtin::Calloc, factors))) => {
                    factors.iter().map(|factor| Congruence::of(factor).divisor()).max().unwrap_or(1)
                }
                (_, Some((Builtin::Realloc, [_, size]))) => Congruence::of(size).divisor(),
                _ => 1,
            };
            let region = &self.regions[&id];
            let unit = region
                .sites
                .iter()
                .map(divisor)
                .fold(region.layout.stride().unwrap_or(1), |unit, size| unit.gcd(&size));
            let is_writable = region.has_sizes && !self.may_be_read_only(id);
            self.regions.entry(id).and_modify(|region| (region.unit, region.is_writable) = (unit, is_writable));
        }
    }

    /// Whether a store may meet an object of the region that is read-only.
    fn may_be_read_only(&self, region: usize) -> bool {
        self.regions[&region].sites.iter().any(|site| match self.points_to.sites[*site] {
            Site::Variable(variable) => self.program.extent(variable, true).is_none(),
            // The start makes the objects of `\valid_read`.
            Site::Block(function, _) => {
                let freezes = |statement: &Statement| match &statement.kind {
                    StatementKind::Builtin { builtin: Builtin::Freeze, arguments, .. } => {
                        arguments.iter().any(|frozen| self.known_region(self.points_to.target(frozen)) == Some(region))
                    }
                    _ => false,
                };
                [function, self.program.start].iter().any(|id| self.program.function(*id).statements().any(freezes))
            }
            Site::Beyond | Site::Forged | Site::Functions | Site::Input => true,
        })
    }
}

impl Memory<'_> {
    /// The region that it says something about, if it does not belong to one call.
    pub fn region_behind(holder: Holder) -> Option<usize> {
        match holder {
            Holder::Content(region, ..)
            | Holder::Size(region)
            | Holder::Count(region)
            | Holder::Mark(region)
            | Holder::Length(region) => Some(region),
            Holder::Pointer(..)
            | Holder::Result(..)
            | Holder::Latest(_)
            | Holder::Held(_)
            | Holder::Watched(_)
            | Holder::Slot(_) => None,
        }
    }

    /// The region whose objects it holds the numbers of.
    pub fn pointee(&self, holder: Holder) -> Option<usize> {
        match holder {
            Holder::Pointer(id, Component::Object) => {
                self.known_region(self.points_to.register(Register::Variable(id)))
            }
            Holder::Result(id, Component::Object) => self.known_region(self.points_to.register(Register::Result(id))),
            Holder::Content(region, content, Component::Object) => {
                self.known_region(self.stored_target(region, content))
            }
            Holder::Latest(site) | Holder::Watched(site) | Holder::Held(site) => {
                Some(self.points_to.representative(site))
            }
            Holder::Count(region) => Some(region),
            _ => None,
        }
    }

    /// Whether calls share it.
    pub fn is_global(&self, holder: Holder) -> bool {
        Self::region_behind(holder).is_some()
            || matches!(holder, Holder::Watched(_) | Holder::Slot(_))
            || matches!(holder, Holder::Pointer(variable, _) if self.program.variable(variable).frame.is_none())
    }

    pub fn dimensions(&self, holder: Holder) -> usize {
        let objects = |region: usize| usize::from(self.regions[&region].has_many_objects);
        match holder {
            Holder::Content(region, content, _) => {
                objects(region)
                    + self.regions[&region].contents[content].indices.iter().filter(|index| index.is_none()).count()
            }
            Holder::Size(region) | Holder::Mark(region) => objects(region),
            Holder::Pointer(..)
            | Holder::Result(..)
            | Holder::Count(_)
            | Holder::Length(_)
            | Holder::Latest(_)
            | Holder::Held(_)
            | Holder::Watched(_)
            | Holder::Slot(_) => 0,
        }
    }

    /// `None` for numbers that are no values of the program.
    pub fn type_of(&self, holder: Holder) -> Option<chora_program::IntType> {
        let Holder::Content(region, content, Component::Integer) = holder else { return None };
        let region = &self.regions[&region];
        region.layout.leaves[region.contents[content].leaf].ty.as_int()
    }
}
