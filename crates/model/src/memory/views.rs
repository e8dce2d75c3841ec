//! The names by which the source gets at a region: its variables, and the pointers into it.

use std::collections::{BTreeMap, BTreeSet};

use petgraph::algo::dominators;
use petgraph::graphmap::DiGraphMap;

use super::layout::size_of;
use super::{Component, Holder, Memory, Register, Target, flow};
use crate::{Loop, LoopId};
use chora_logic::{Symbol, Term};
use chora_program::{Function, FunctionId, Type, TypeId, VariableId};

/// A variable in memory, or a pointer to whole elements of a region. Its terms are over the model's variables.
#[derive(Clone, Debug)]
pub struct View {
    /// Such as `a` or `v->items`.
    pub name: String,
    /// The variable that the name starts with.
    pub root: VariableId,
    pub kind: ViewKind,
    /// Whether it is a pointer in memory, which the root leads to.
    pub(crate) is_stored: bool,
    pub(crate) frame: Option<FunctionId>,
    /// For a local, the loops at whose heads it has a value. `None` for a parameter or a global.
    pub(crate) loops: Option<BTreeSet<LoopId>>,
    /// Whether it points at the same place throughout a call.
    pub(crate) is_fixed: bool,
    pub(crate) may_be_null: bool,
    /// Whether it comes from outside, so that its region is whatever it points to.
    pub(crate) is_input: bool,
    pub(crate) object: Term,
    /// The index of the element that it points at, and the variable that this depends on.
    pub(crate) position: Term,
    pub(crate) offset: Option<Symbol>,
    /// The size of an element.
    pub(crate) unit: i128,
    pub(crate) fields: BTreeMap<Symbol, Field>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ViewKind {
    /// A struct or a scalar.
    Single,
    Array,
    Pointer,
}

/// A content, as a part of an element.
#[derive(Clone, Debug)]
pub(crate) struct Field {
    /// The one element that it is a part of; `None` if it has an index for that.
    pub element: Option<i128>,
    /// What follows the element, such as `.buffer[]`.
    pub path: String,
    /// In bytes from the start of the element, if `path` has no open index.
    pub offset: Option<i128>,
    pub component: Component,
}

impl View {
    /// The field of the element with this index, counted from the view; with `[]` if there is none.
    pub(crate) fn name_of(&self, own: &str, index: Option<i128>, field: &Field) -> String {
        match (self.kind, index, field.path.strip_prefix('.')) {
            (ViewKind::Single, Some(0), _) => format!("{own}{}", field.path),
            (ViewKind::Single, ..) => {
                format!("(&{own})[{}]{}", index.map(|at| at.to_string()).unwrap_or_default(), field.path)
            }
            (ViewKind::Pointer, Some(0), Some(member)) => format!("{own}->{member}"),
            _ => format!("{own}[{}]{}", index.map(|at| at.to_string()).unwrap_or_default(), field.path),
        }
    }

    /// How far the element is from the view, if that is a constant.
    pub(crate) fn distance_to(&self, element: i128) -> Option<i128> {
        Some(element - i128::try_from(self.position.as_int()?).ok()?)
    }
}

type Holders = BTreeMap<Holder, Symbol>;

impl Memory<'_> {
    /// For each region, the views whose parts are all among the `holders`.
    pub fn views(&self, holders: &Holders, loops: &[Loop]) -> BTreeMap<usize, Vec<View>> {
        let (mut views, assignments) = (BTreeMap::<_, Vec<_>>::new(), self.assignments(loops));
        for (id, variable) in (0..).map(VariableId).zip(&self.program.variables) {
            let Some((region, mut view)) = self.view_of_variable(id, holders) else { continue };
            let is_parameter = variable.frame.is_some_and(|own| self.program.function(own).parameters.contains(&id));
            let (count, set_at) = assignments.get(&id).cloned().unwrap_or_default();
            if view.kind == ViewKind::Pointer {
                view.is_fixed = variable.frame.is_some() && count <= usize::from(!is_parameter);
                view.loops = (variable.frame.is_some() && !is_parameter).then_some(set_at);
            } else if variable.frame.is_some() {
                view.loops = Some((0..loops.len()).map(LoopId::new).collect());
            }
            for (region, stored) in self.views_behind(region, &view, holders) {
                views.entry(region).or_default().push(stored);
            }
            views.entry(region).or_default().push(view);
        }
        views
    }

    /// For each pointer variable, how many statements set it, and the loops that one of them dominates.
    fn assignments(&self, loops: &[Loop]) -> BTreeMap<VariableId, (usize, BTreeSet<LoopId>)> {
        let mut found = BTreeMap::<_, (usize, BTreeSet<_>)>::new();
        for statement in self.program.functions.iter().flat_map(Function::statements) {
            let repeats = usize::from(self.repetition.is_in_cycle(statement));
            statement.target().into_iter().for_each(|target| found.entry(target).or_default().0 += 1 + repeats);
        }
        let mut trees = BTreeMap::new();
        for (index, (id, head)) in loops.iter().enumerate().filter_map(|(index, cycle)| Some((index, cycle.block?))) {
            let function = self.program.function(id);
            let tree = trees.entry(id).or_insert_with(|| {
                let mut graph = DiGraphMap::<usize, ()>::from_edges(flow::edges(function));
                let entry = graph.add_node(Function::ENTRY.index());
                dominators::simple_fast(&graph, entry)
            });
            let before = tree.strict_dominators(head.index()).into_iter().flatten();
            for target in before.flat_map(|block| &function.blocks[block].statements).filter_map(|own| own.target()) {
                found.entry(target).or_default().1.insert(LoopId::new(index));
            }
        }
        found
    }

    fn view_of_variable(&self, id: VariableId, holders: &Holders) -> Option<(usize, View)> {
        let (variable, holder) = (self.program.variable(id), |holder| holders.get(&holder).copied());
        let (ty, name) = (&self.program.types[variable.ty], variable.name.clone()?);
        let Some(site) = self.points_to.site_of_variable(id) else {
            let Type::Pointer(element) = *ty else { return None };
            let target = self.points_to.register(Register::Variable(id));
            return self
                .view_of_pointer(id, name, (target, element), holders, &|part| holder(Holder::Pointer(id, part)));
        };
        let (kind, element) = if let Type::Array(element, _) = *ty {
            (ViewKind::Array, element)
        } else {
            (ViewKind::Single, variable.ty)
        };
        let target = Target { place: Some((site, Default::default())), ..Target::default() };
        let (region, view) = self.view(id, name, (target, element), holders, None)?;
        let object = match self.regions[&region].singular.iter().position(|own| *own == site) {
            Some(place) => Term::int(place + 1),
            None => holder(Holder::Latest(site))?.into(),
        };
        Some((region, View { kind, object, is_fixed: true, ..view }))
    }

    /// Those of the pointers that are fields of the view's own element.
    fn views_behind(&self, region: usize, owner: &View, holders: &Holders) -> Vec<(usize, View)> {
        let own = &self.regions[&region];
        let view = |content: usize| {
            let field = self.field(region, content, Component::Object);
            let index = field.offset.and(field.element).and_then(|element| owner.distance_to(element))?;
            let pointee = (self.stored_target(region, content), own.layout.leaves[own.contents[content].leaf].pointee?);
            let component = |part| holders.get(&Holder::Content(region, content, part)).copied();
            let name = owner.name_of(&owner.name, Some(index), &field);
            let (region, view) = self.view_of_pointer(owner.root, name, pointee, holders, &component)?;
            Some((region, View { loops: owner.loops.clone(), is_stored: true, ..view }))
        };
        (0..own.contents.len()).filter(|_| !own.has_many_objects && owner.is_fixed).filter_map(view).collect()
    }

    /// Where the region has one object, the pointer may lack a variable for that.
    fn view_of_pointer(
        &self,
        root: VariableId,
        name: String,
        pointee: (Target, TypeId),
        holders: &Holders,
        component: &dyn Fn(Component) -> Option<Symbol>,
    ) -> Option<(usize, View)> {
        let (region, view) = self.view(root, name, pointee, holders, component(Component::Offset))?;
        match component(Component::Object) {
            Some(object) => Some((region, View { object: object.into(), ..view })),
            None => (!self.regions[&region].has_many_objects).then_some((region, view)),
        }
    }

    /// Of a pointer to `element` in the region's first object. `steps` is the variable for its offset.
    fn view(
        &self,
        root: VariableId,
        name: String,
        (target, element): (Target, TypeId),
        holders: &Holders,
        steps: Option<Symbol>,
    ) -> Option<(usize, View)> {
        let (region, unit) = (self.known_region(target)?, size_of(self.program, element).filter(|size| *size > 0)?);
        let (own, offset, types) = (&self.regions[&region], target.offset(), &self.program.types);
        (offset.constant % unit == 0 && offset.stride % unit == 0).then_some(())?;
        (steps.is_some() == (offset.stride != 0)).then_some(())?;
        let fits = own.layout.leaves.first().is_some_and(|leaf| types[leaf.dimensions[0].element] == types[element]);
        let contents = holders.range(Holder::Content(region, 0, Component::Integer)..).map_while(|(holder, symbol)| {
            let Holder::Content(owner, content, part) = *holder else { return None };
            (fits && owner == region).then(|| (*symbol, self.field(region, content, part)))
        });
        let moved = steps.map_or(Term::int(0), |steps| Term::from(steps).scaled(offset.stride / unit));
        let view = View {
            name,
            root,
            kind: ViewKind::Pointer,
            is_stored: false,
            frame: self.program.variable(root).frame,
            loops: None,
            is_fixed: false,
            may_be_null: target.may_be_null,
            is_input: self.points_to.node(region).is_outside,
            object: Term::int(1),
            position: moved.plus(offset.constant / unit),
            offset: steps,
            unit,
            fields: contents.collect(),
        };
        Some((region, view))
    }

    pub(super) fn field(&self, region: usize, content: usize, component: Component) -> Field {
        let own = &self.regions[&region];
        let (leaf, indices) = (&own.layout.leaves[own.contents[content].leaf], &own.contents[content].indices);
        let mut parts = leaf.path.split("[]").skip(1);
        let mut path = parts.next().unwrap_or_default().to_owned();
        for (rest, index) in parts.zip(&indices[1..]) {
            path += &format!("[{}]{rest}", index.map(|at| at.to_string()).unwrap_or_default());
        }
        let mut steps = leaf.dimensions.iter().zip(indices).skip(1);
        let offset = steps.try_fold(leaf.offset, |sum, (dimension, index)| Some(sum + dimension.stride? * (*index)?));
        Field { element: indices[0], path, offset, component }
    }
}
