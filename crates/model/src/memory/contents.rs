//! Which cells of each region get a variable, from the accesses that the program makes.

use std::collections::{BTreeMap, BTreeSet};

use super::layout::size_of;
use super::{Address, Bulk, Component, Congruence, Layout, Memory, Position, Site, Target};
use crate::Tracking;
use crate::cells::Cells;
use chora_program::{
    Builtin, Expr, ExprKind, FunctionId, IntType, Part, Scalar, Statement, StatementKind, Type, TypeId,
};

/// A leaf that is accessed at more constant indices is an array.
const MOST_CONSTANT_CELLS: usize = 12;
/// A read of a table that is filled by more stores would be too large a term.
const MOST_STORES: usize = 300;
const BYTE: Scalar = Scalar::Int(IntType { bits: 8, signed: true });

/// The cells of a leaf that are one variable, or two for pointers.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Content {
    pub leaf: usize,
    /// For each dimension, the one index that it has; `None` if it has all.
    pub indices: Vec<Option<i128>>,
}

impl Content {
    pub fn has(&self, position: &Position) -> bool {
        let fits = |(own, (constant, steps)): (&Option<i128>, &(i128, Vec<_>))| {
            own.is_none_or(|own| own == *constant && steps.is_empty())
        };
        self.leaf == position.leaf && self.indices.iter().zip(&position.indices).all(fits)
    }
}

/// The accesses to one region.
#[derive(Default)]
struct Accesses<'e> {
    scalars: Vec<(Address<'e>, Scalar)>,
    /// The types that the source takes its objects for.
    types: Vec<TypeId>,
    stores: usize,
    /// Whether it is read or written at all indices at once.
    is_swept: bool,
}

impl<'a> Memory<'a> {
    pub(super) fn find_contents(&mut self, cells: &Cells, functions: &[FunctionId], tracking: Tracking) {
        let mut found = BTreeMap::<usize, Accesses<'a>>::new();
        let program = self.program;
        let statements = || functions.iter().flat_map(|id| program.function(*id).statements());
        let mut accesses = Vec::new();
        for expression in functions.iter().flat_map(|id| program.function(*id).expressions()) {
            expression.walk(&mut |part| {
                if let ExprKind::Load(address, access) = &part.kind {
                    accesses.push((&**address, part.ty, *access, false));
                }
            });
        }
        for statement in statements() {
            if let StatementKind::Store { address, value, access } = &statement.kind {
                accesses.push((address, value.ty, *access, true));
            }
        }
        for (address, ty, _, writes) in accesses.into_iter().filter(|(address, ..)| cells.at(address).is_none()) {
            let Some(region) = self.known_region(self.points_to.target(address)) else { continue };
            let entry = found.entry(region).or_default();
            entry.scalars.push((self.address(address), ty));
            entry.types.extend(self.types_along(address).into_iter().chain(plain_type(ty)));
            entry.stores += usize::from(writes);
        }
        for (region, builtin, arguments) in statements().filter_map(|statement| self.bulk_access(statement)) {
            let entry = found.entry(region).or_default();
            entry.types.extend(self.types_along(&arguments[0]));
            entry.types.extend(if let Builtin::MemMove(ty) = builtin { ty } else { plain_type(BYTE) });
        }
        for (id, accesses) in &found {
            let layout = self.element_type(*id, &accesses.types).map(|ty| Layout::of(program, ty)).unwrap_or_default();
            self.regions.entry(*id).and_modify(|region| region.layout = layout);
        }
        for (region, builtin, arguments) in statements().filter_map(|statement| self.bulk_access(statement)) {
            self.note_bulk(&mut found, region, builtin, arguments);
        }
        for (id, accesses) in found.into_iter().filter(|(_, accesses)| accesses.stores <= MOST_STORES) {
            let region = &self.regions[&id];
            let mut contents = if region.is_private { self.contents_for(&region.layout, &accesses) } else { vec![] };
            let is_string = tracking == Tracking::Fields
                && matches!(self.points_to.sites[id], Site::Input)
                && !region.is_flat
                && matches!(&contents[..], [only] if only.indices == [None])
                && matches!(&region.layout.leaves[..], [only] if only.ty.as_int().is_some_and(|ty| ty.bits == 8));
            contents.retain(|content| {
                tracking == Tracking::Arrays || !region.has_many_objects && !content.indices.contains(&None)
            });
            self.regions.entry(id).and_modify(|region| (region.contents, region.is_string) = (contents, is_string));
        }
    }

    fn bulk_access(&self, statement: &'a Statement) -> Option<(usize, Builtin, &'a [Expr])> {
        let StatementKind::Builtin { builtin, arguments, .. } = &statement.kind else { return None };
        matches!(builtin, Builtin::MemSet | Builtin::MemMove(_) | Builtin::StringLength).then_some(())?;
        Some((self.known_region(self.points_to.target(arguments.first()?))?, *builtin, arguments))
    }

    fn note_bulk(
        &self,
        found: &mut BTreeMap<usize, Accesses<'a>>,
        region: usize,
        builtin: Builtin,
        arguments: &'a [Expr],
    ) {
        match self.bulk(region, builtin, arguments) {
            Bulk::Scalars(scalars) => {
                for pointer in arguments.iter().filter(|argument| argument.ty == Scalar::Pointer) {
                    let Some(region) = self.known_region(self.points_to.target(pointer)) else { continue };
                    let accesses = scalars.iter().map(|(offset, ty)| (self.address(pointer).plus(*offset), *ty));
                    found.entry(region).or_default().scalars.extend(accesses);
                }
            }
            Bulk::Elements { source: Some((source, _)) } => {
                [region, source].into_iter().for_each(|region| found.entry(region).or_default().is_swept = true);
            }
            Bulk::Elements { source: None } => {}
            Bulk::Anything => found.entry(region).or_default().is_swept |= builtin == Builtin::StringLength,
        }
    }

    /// The types that the pointers on the way to an address point to.
    fn types_along(&self, address: &Expr) -> Vec<TypeId> {
        let types = &self.program.types;
        let pointee = |ty: TypeId| if let Type::Pointer(pointee) = types[ty] { vec![pointee] } else { vec![] };
        match &address.kind {
            ExprKind::Offset { pointer, part: Part::Element(element), .. } => {
                [self.types_along(pointer), vec![*element]].concat()
            }
            ExprKind::Offset { pointer, .. } => self.types_along(pointer),
            ExprKind::Read(variable) => pointee(self.program.variable(*variable).ty),
            ExprKind::Load(_, access) => pointee(access.ty),
            _ => vec![],
        }
    }

    /// The largest struct or array that the region is declared or used as, or else the scalar that is used most.
    fn element_type(&self, region: usize, used: &[TypeId]) -> Option<TypeId> {
        let (program, sites) = (self.program, &self.regions[&region].sites);
        let declared = sites.iter().filter_map(|site| {
            let variable = match self.points_to.sites[*site] {
                Site::Variable(variable) => variable,
                _ => self.array_variable(*site)?,
            };
            match (&program.types[program.variable(variable).ty], self.builtin_at(*site)) {
                (Type::Array(element, _), None) | (Type::Pointer(element), Some(_)) => Some(*element),
                _ => Some(program.variable(variable).ty),
            }
        });
        let declared: Vec<_> = declared.collect();
        // The lengths of the rows stay the same for as long as their array lives.
        if let ([row], false) = (&declared[..], self.regions[&region].has_many_objects) {
            return Some(*row);
        }
        let mut counts = BTreeMap::<TypeId, usize>::new();
        declared.iter().chain(used).for_each(|ty| *counts.entry(*ty).or_default() += 1);
        let rank = |(ty, count): (TypeId, usize)| match &program.types[ty] {
            Type::Record(_) | Type::Array(..) => Some(((size_of(program, ty)?, count), ty)),
            other => other.scalar().map(|_| ((0, count), ty)),
        };
        counts.into_iter().filter_map(rank).max().map(|(_, ty)| ty)
    }

    fn contents_for(&self, layout: &Layout, accesses: &Accesses) -> Vec<Content> {
        let locate = |(address, ty): &(Address, Scalar)| {
            let position = layout.locate(self.program, address, ty.size(self.program.data_model))?;
            let indices = position.indices.iter().map(|(constant, steps)| steps.is_empty().then_some(*constant));
            Some(Content { leaf: position.leaf, indices: indices.collect() })
        };
        let accessed: BTreeSet<_> = accesses.scalars.iter().filter_map(locate).collect();
        let mut contents = Vec::new();
        for (index, leaf) in layout.leaves.iter().enumerate().filter(|(_, leaf)| !matches!(leaf.ty, Scalar::Float(_))) {
            let own = || accessed.iter().filter(|content| content.leaf == index);
            // A dimension is kept whole for all of a leaf's contents or for none, so no two share a cell.
            let merged = |content: &Content| {
                let is_constant = |at: usize| own().all(|other| other.indices[at].is_some());
                let indices = content.indices.iter().enumerate().map(|(at, index)| index.filter(|_| is_constant(at)));
                Content { leaf: index, indices: indices.collect() }
            };
            let parts: BTreeSet<_> = own().map(merged).collect();
            if accesses.is_swept || parts.len() > MOST_CONSTANT_CELLS {
                contents.push(Content { leaf: index, indices: vec![None; leaf.dimensions.len()] });
            } else {
                contents.extend(parts);
            }
        }
        contents
    }

    /// What the pointers in a content may be.
    pub fn stored_target(&self, region: usize, content: usize) -> Target {
        let Content { leaf, indices } = &self.regions[&region].contents[content];
        let leaf = &self.regions[&region].layout.leaves[*leaf];
        let steps = leaf.dimensions.iter().zip(indices).map(|(dimension, index)| match (dimension.stride, index) {
            (Some(stride), Some(index)) => Congruence::new(*index, 0).times(stride),
            (Some(stride), None) => Congruence::new(0, stride),
            (None, _) => Congruence::ANY,
        });
        self.points_to.stored_at(region, steps.fold(Congruence::new(leaf.offset, 0), Congruence::plus))
    }

    /// Those that a content has variables for.
    pub fn content_components(&self, region: usize, content: usize) -> Vec<Component> {
        let own = &self.regions[&region];
        if own.layout.leaves[own.contents[content].leaf].ty != Scalar::Pointer {
            return vec![Component::Integer];
        }
        let has_offset = self.stored_target(region, content).offset().stride != 0;
        [Component::Object].into_iter().chain(has_offset.then_some(Component::Offset)).collect()
    }
}

/// The type of a scalar that has one of C's widths.
fn plain_type(scalar: Scalar) -> Option<TypeId> {
    scalar
        .as_int()
        .is_none_or(|ty| ty.bits.is_power_of_two() && (ty.bits >= 8 || ty == IntType::BOOL))
        .then(|| TypeId::of(scalar))
}
