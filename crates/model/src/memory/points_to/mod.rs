//! Divides memory into regions, such that each pointer of the program points into one region.
//!
//! The analysis unifies, as Steensgaard's does, and tells the pointers inside an object apart by their offsets. It
//! knows neither flow nor context. It over-approximates every run that makes no invalid access.

mod statements;

use std::collections::{BTreeMap, BTreeSet};

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::congruence::{Congruence, Span};
use super::flow::maybe_unset;
use chora_program::{
    Builtin, CallGraph, Expr, ExprKind, FunctionId, Program, Scalar, Statement, StatementKind, Storage, VariableId,
};

/// After so many sweeps over the program the analysis gives up.
const MOST_SWEEPS: usize = 40;
/// A region with more pointers, or more other data, is taken to have them at any offset.
const MOST_SPANS: usize = 200;

/// Where objects come from.
#[derive(Clone, Copy, Debug)]
pub enum Site<'a> {
    /// Whatever pointers lead to that are found in memory from outside, or that a function without a body returns.
    Beyond,
    /// Whatever a pointer leads to that was made from a number, or from bytes.
    Forged,
    Functions,
    Variable(VariableId),
    /// A call of `malloc`, `alloca` or the like.
    Block(FunctionId, &'a Statement),
    /// Whatever one pointer from outside leads to. Its offsets count from where that pointer points.
    Input,
}

const BEYOND: usize = 0;
const FORGED: usize = 1;
const FUNCTIONS: usize = 2;

impl Site<'_> {
    /// Whether its objects may be those of another site.
    pub fn is_outside(self) -> bool {
        matches!(self, Self::Beyond | Self::Forged | Self::Input)
    }
}

/// What a pointer may be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Target {
    /// A site of its region, and its offset in an object there. `None` if it points at no object.
    pub place: Option<(usize, Congruence)>,
    /// Or unset.
    pub may_be_null: bool,
    /// Whether it may be the result of arithmetic on a null pointer.
    pub may_be_displaced: bool,
}

impl Target {
    const NULL: Self = Self { place: None, may_be_null: true, may_be_displaced: false };

    fn start_of(site: usize) -> Self {
        Self { place: Some((site, Congruence::default())), ..Self::default() }
    }

    fn anywhere_in(site: usize) -> Self {
        Self { place: Some((site, Congruence::ANY)), ..Self::NULL }
    }

    pub fn offset(self) -> Congruence {
        self.place.map(|(_, offset)| offset).unwrap_or_default()
    }
}

/// What is known of a region.
#[derive(Clone, Debug, Default)]
pub struct Node {
    pub sites: BTreeSet<usize>,
    /// The pointers that may be stored in it, by their offsets.
    pub pointers: BTreeMap<Congruence, Target>,
    /// Where anything else may be stored.
    data: BTreeSet<Span>,
    /// Whether its contents may be inputs.
    has_inputs: bool,
    pub is_outside: bool,
    /// Whether pointers from outside may lead to it.
    pub is_exposed: bool,
    /// Or freed. The initialisers of globals do not count, since they precede all else.
    pub is_written: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Register {
    Variable(VariableId),
    Result(FunctionId),
}

pub struct PointsTo<'a> {
    program: &'a Program,
    calls: &'a CallGraph,
    pub sites: Vec<Site<'a>>,
    of_variables: BTreeMap<VariableId, usize>,
    of_inputs: BTreeMap<VariableId, usize>,
    of_statements: FxHashMap<*const Statement, usize>,
    classes: UnionFind<usize>,
    /// By the representative of each class.
    nodes: Vec<Node>,
    pub registers: BTreeMap<Register, Target>,
    /// Whether a function without a body is called.
    pub calls_outside: bool,
    /// Whether exposed memory may change other than through the program's own pointers to it.
    pub changes_from_outside: bool,
    pub has_outside_pointers: bool,
    has_changed: bool,
}

impl<'a> PointsTo<'a> {
    /// Of the `functions`, of which the `entries` are called from outside. `None` if it gives up.
    /// `is_once` says whether a statement of a function runs at most once.
    pub fn of(
        program: &'a Program,
        calls: &'a CallGraph,
        (functions, entries): (&[FunctionId], &[FunctionId]),
        is_once: &dyn Fn(&Statement) -> bool,
    ) -> Option<Self> {
        let mut analysis = Self::with_sites(program, calls, functions, entries);
        for id in functions {
            maybe_unset(program, *id)
                .into_iter()
                .for_each(|unset| analysis.flow(Register::Variable(unset), Target::NULL));
        }
        if !entries.is_empty() {
            analysis.open_globals();
        }
        for _ in 0..MOST_SWEEPS {
            for parameter in entries.iter().flat_map(|id| &program.function(*id).parameters) {
                analysis.input(*parameter, true);
            }
            functions.iter().for_each(|id| analysis.function(*id, is_once));
            analysis.spread_exposure();
            if !std::mem::take(&mut analysis.has_changed) {
                return Some(analysis);
            }
        }
        None
    }

    fn with_sites(
        program: &'a Program,
        calls: &'a CallGraph,
        functions: &[FunctionId],
        entries: &[FunctionId],
    ) -> Self {
        let mut sites = vec![Site::Beyond, Site::Forged, Site::Functions];
        let mut add = |site| {
            sites.push(site);
            sites.len() - 1
        };
        let (mut of_variables, mut of_inputs, mut of_statements) =
            (BTreeMap::new(), BTreeMap::new(), FxHashMap::default());
        let mut registers = BTreeMap::new();
        for (id, variable) in (0..).map(VariableId).zip(&program.variables) {
            match variable.storage {
                Storage::Memory { .. } => _ = of_variables.insert(id, add(Site::Variable(id))),
                Storage::Register(Scalar::Pointer) if variable.frame.is_none() => {
                    registers.insert(Register::Variable(id), Target::NULL);
                }
                Storage::Register(_) => {}
            }
        }
        let mut inputs = Vec::from_iter(entries.iter().flat_map(|id| program.function(*id).parameters.iter().copied()));
        for (id, statement) in functions.iter().flat_map(|id| program.function(*id).statements().map(move |s| (*id, s)))
        {
            use Builtin::{Alloca, Calloc, Malloc, Realloc};
            match statement.kind {
                StatementKind::Builtin { builtin: Malloc | Calloc | Realloc | Alloca, .. } => {
                    of_statements.insert(std::ptr::from_ref(statement), add(Site::Block(id, statement)));
                }
                StatementKind::Input { target, .. } => inputs.push(target),
                _ => {}
            }
        }
        for input in inputs.into_iter().filter(|id| program.variable(*id).storage == Storage::Register(Scalar::Pointer))
        {
            // Two inputs into one variable are unrelated.
            of_inputs.entry(input).and_modify(|site| *site = BEYOND).or_insert_with(|| add(Site::Input));
        }
        let node = |(index, site): (usize, &Site)| Node {
            sites: [index].into(),
            is_outside: site.is_outside(),
            is_exposed: site.is_outside(),
            ..Node::default()
        };
        Self {
            nodes: sites.iter().enumerate().map(node).collect(),
            classes: UnionFind::new(sites.len()),
            program,
            calls,
            sites,
            of_variables,
            of_inputs,
            of_statements,
            registers,
            calls_outside: false,
            changes_from_outside: false,
            has_outside_pointers: false,
            has_changed: false,
        }
    }

    /// A call from outside may find any pointer in a global.
    fn open_globals(&mut self) {
        for (id, variable) in (0..).map(VariableId).zip(&self.program.variables) {
            match self.site_of_variable(id) {
                _ if variable.frame.is_some() => {}
                Some(site) => self.raise(site, |node| &mut node.has_inputs),
                None => self.flow(Register::Variable(id), Target::anywhere_in(BEYOND)),
            }
        }
    }

    /// The site that stands for the region of this one.
    pub fn representative(&self, site: usize) -> usize {
        self.classes.find(site)
    }

    pub fn node(&self, site: usize) -> &Node {
        &self.nodes[self.representative(site)]
    }

    pub fn site_of_variable(&self, variable: VariableId) -> Option<usize> {
        self.of_variables.get(&variable).copied()
    }

    pub fn site_of_statement(&self, statement: &Statement) -> Option<usize> {
        self.of_statements.get(&std::ptr::from_ref(statement)).copied()
    }

    pub fn register(&self, register: Register) -> Target {
        self.registers.get(&register).copied().unwrap_or_default()
    }

    /// What a pointer expression may be. Once the analysis has ended, all that it may be lies in one region.
    pub fn target(&self, pointer: &Expr) -> Target {
        let mut all = self.alternatives(pointer).into_iter();
        all.next().map_or(Target::default(), |first| all.fold(first, joined))
    }

    /// What a pointer may be that lies at `offset` in the region of `site`.
    pub fn stored_at(&self, site: usize, offset: Congruence) -> Target {
        self.found_at(site, offset).into_iter().fold(Target::NULL, joined)
    }

    fn alternatives(&self, pointer: &Expr) -> Vec<Target> {
        match &pointer.kind {
            ExprKind::Null => vec![Target::NULL],
            ExprKind::Read(variable) => vec![self.register(Register::Variable(*variable))],
            ExprKind::AddressOf(variable) => Vec::from_iter(self.site_of_variable(*variable).map(Target::start_of)),
            ExprKind::FunctionAddress(_) => vec![Target::start_of(FUNCTIONS)],
            ExprKind::Load(address, _) => match self.target(address).place {
                Some((site, offset)) => self.found_at(site, offset),
                None => vec![Target::NULL],
            },
            ExprKind::Offset { pointer, index, scale, .. } => {
                let (from, step) = (self.target(pointer), Congruence::of(index).times((*scale).into()));
                let place = from.place.map(|(site, offset)| (site, offset.plus(step)));
                vec![Target { place, may_be_displaced: from.may_be_displaced || from.may_be_null, ..from }]
            }
            ExprKind::Conditional { then, otherwise, .. } => vec![self.target(then), self.target(otherwise)],
            ExprKind::Convert(operand) if operand.ty == Scalar::Pointer => vec![self.target(operand)],
            _ => vec![Target::anywhere_in(FORGED)],
        }
    }

    fn pointer_at(&self, start: Congruence) -> Span {
        Span { start, length: Scalar::Pointer.size(self.program.data_model).into() }
    }

    fn found_at(&self, site: usize, offset: Congruence) -> Vec<Target> {
        let (node, read, mut found) = (self.node(site), self.pointer_at(offset), vec![Target::NULL]);
        let mut is_forged = node.data.iter().any(|data| data.may_overlap(read));
        for (start, stored) in &node.pointers {
            found.extend(self.pointer_at(*start).may_overlap(read).then_some(*stored));
            is_forged |= self.pointer_at(*start).may_straddle(read);
        }
        let is_foreign = node.is_outside || node.has_inputs || node.is_exposed && self.changes_from_outside;
        found.extend(is_foreign.then(|| Target::anywhere_in(BEYOND)));
        found.extend(is_forged.then(|| Target::anywhere_in(FORGED)));
        found
    }

    fn store_pointer(&mut self, site: usize, offset: Congruence, stored: Target) {
        let offset = if self.node(site).pointers.len() < MOST_SPANS { offset } else { Congruence::ANY };
        let before = self.node(site).pointers.get(&offset).copied();
        let after = self.unified(before.unwrap_or_default(), stored);
        // The unification may have merged the region with another.
        let root = self.representative(site);
        let merged = self.nodes[root].pointers.get(&offset).map_or(after, |other| joined(after, *other));
        self.has_changed |= before != Some(merged);
        self.nodes[root].pointers.insert(offset, merged);
    }

    fn store_data(&mut self, site: usize, span: Span) {
        let data = &mut self.nodes[self.classes.find(site)].data;
        self.has_changed |= data.insert(if data.len() < MOST_SPANS { span } else { Span::ALL });
    }

    fn flow(&mut self, register: Register, value: Target) {
        let is_pointer = match register {
            Register::Variable(id) => self.program.variable(id).storage == Storage::Register(Scalar::Pointer),
            Register::Result(_) => true,
        };
        if is_pointer {
            let after = self.unified(self.register(register), value);
            self.has_changed |= self.registers.insert(register, after) != Some(after);
        }
    }

    /// The join of two targets, whose regions become one.
    fn unified(&mut self, left: Target, right: Target) -> Target {
        let mut pending = vec![(left, right)];
        while let Some((first, second)) = pending.pop() {
            let Some(((a, _), (b, _))) = first.place.zip(second.place) else { continue };
            let (a, b) = (self.representative(a), self.representative(b));
            if !self.classes.union(a, b) {
                continue;
            }
            let root = self.representative(a);
            let other = std::mem::take(&mut self.nodes[if root == a { b } else { a }]);
            let node = &mut self.nodes[root];
            node.sites.extend(other.sites);
            node.data.extend(other.data);
            node.has_inputs |= other.has_inputs;
            node.is_outside |= other.is_outside;
            node.is_exposed |= other.is_exposed;
            node.is_written |= other.is_written;
            for (offset, stored) in other.pointers {
                let own = node.pointers.entry(offset).or_default();
                pending.push((*own, stored));
                *own = joined(*own, stored);
            }
            self.has_changed = true;
        }
        joined(left, right)
    }

    fn raise(&mut self, site: usize, flag: fn(&mut Node) -> &mut bool) {
        self.has_changed |= !std::mem::replace(flag(&mut self.nodes[self.classes.find(site)]), true);
    }

    fn expose(&mut self, target: Target) {
        target.place.into_iter().for_each(|(site, _)| self.raise(site, |node| &mut node.is_exposed));
    }

    /// Whatever comes from outside may lead to any global, and from there on to all that it reaches.
    fn spread_exposure(&mut self) {
        let is_global = |variable: &VariableId| self.program.variable(*variable).frame.is_none();
        if self.has_outside_pointers || self.calls_outside {
            let objects = self.of_variables.iter().filter(|(variable, _)| is_global(variable));
            let mut reached: Vec<_> = objects.map(|(_, site)| Target::start_of(*site)).collect();
            let is_named =
                |register: &Register| matches!(register, Register::Variable(variable) if is_global(variable));
            let globals: Vec<_> = self.registers.keys().copied().filter(is_named).collect();
            reached.extend(globals.iter().map(|global| self.register(*global)));
            reached.into_iter().for_each(|target| self.expose(target));
            for global in globals.into_iter().filter(|_| self.calls_outside).collect::<Vec<_>>() {
                self.flow(global, Target::anywhere_in(BEYOND));
            }
        }
        let exposed = self.nodes.iter().filter(|node| node.is_exposed);
        let reached: Vec<_> = exposed.flat_map(|node| node.pointers.values().copied()).collect();
        reached.into_iter().for_each(|target| self.expose(target));
        let changes = self.calls_outside || self.nodes.iter().any(|node| node.is_outside && node.is_written);
        self.has_changed |= std::mem::replace(&mut self.changes_from_outside, changes) != changes;
    }
}

/// The least target that covers both, if they are in one region.
fn joined(left: Target, right: Target) -> Target {
    let place = match (left.place, right.place) {
        (Some((site, first)), Some((_, second))) => Some((site, first.join(second))),
        (first, second) => first.or(second),
    };
    Target {
        place,
        may_be_null: left.may_be_null || right.may_be_null,
        may_be_displaced: left.may_be_displaced || right.may_be_displaced,
    }
}
