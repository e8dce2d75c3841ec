//! What to keep of a heap: the guide that inference and the checker follow.

use std::collections::BTreeSet;

use chora_program::{
    Builtin, Category, Expr, ExprKind, FieldId, FunctionId, Nature, Program, Property, RecordId, Scalar, StatementKind,
    Terminator, Type, TypeId, VariableId,
};

use super::folding::Layout;
use crate::annotation::Guide;
use crate::fold::Rule;
use crate::heap::{Block, Heap, Holder, Root};
use crate::measure::{Datum, Measure};
use crate::subject::Subject;
use crate::value::{Known, Number, Value};

/// At the finest precision, computed constants up to this size are kept.
const SMALL: i128 = 4;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Strategy {
    pub precision: Precision,
    /// The first is the size or the height.
    pub measures: Vec<Measure>,
    /// Of two blocks that point at each other, the one whose pointer has the lower offset is the parent, unless this
    /// is set.
    pub links_backwards: bool,
    /// Whether every function of the user gets a contract, so that the integer program has the same calls.
    pub keeps_calls: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precision {
    /// Every list or tree is one summary, which may be empty, and all integers are left to the integer program.
    Coarse,
    /// The blocks that variables point at stay cells, and shapes know the literals in flags and fields.
    Fine,
    /// Also keeps stretches with other literals apart, and small counters.
    Finest,
}

impl Strategy {
    pub fn new(precision: Precision, measures: Vec<Measure>) -> Self {
        Self { precision, measures, links_backwards: false, keeps_calls: false }
    }
}

pub struct Strategist<'a> {
    pub subject: &'a Subject<'a>,
    pub strategy: &'a Strategy,
    linked: BTreeSet<RecordId>,
    /// The constants that the program stores, passes or returns as they are.
    literals: BTreeSet<i128>,
    /// The registers that are assigned the results of arithmetic.
    counters: BTreeSet<VariableId>,
    /// The registers that some function reads.
    read: BTreeSet<VariableId>,
    /// The fields that some function reads as pointers. `None` if one is read through another type.
    followed: Option<BTreeSet<FieldId>>,
}

/// The structs that are, or hold, a struct whose pointers lead back to its own type.
fn linked_records(program: &Program) -> BTreeSet<RecordId> {
    let types = &program.types;
    let parts = |record: RecordId, follows_pointers: bool| {
        let fields = types.layout(record).into_iter().flat_map(|layout| &layout.fields);
        let part = move |mut ty: TypeId| loop {
            match types[ty] {
                Type::Record(inner) => break Some(inner),
                Type::Pointer(target) if follows_pointers => ty = target,
                Type::Array(element, _) => ty = element,
                _ => break None,
            }
        };
        fields.filter_map(move |field| part(field.ty))
    };
    let below = |record, follows_pointers| {
        let (mut pending, mut seen) = (vec![record], BTreeSet::new());
        while let Some(record) = pending.pop() {
            pending.extend(parts(record, follows_pointers).filter(|part| seen.insert(*part)));
        }
        seen
    };
    let records = || (0..types.records.len()).map(RecordId::new);
    let recursive: BTreeSet<_> = records().filter(|record| below(*record, true).contains(record)).collect();
    records().filter(|record| recursive.contains(record) || !below(*record, false).is_disjoint(&recursive)).collect()
}

/// Each field that is read or written, whether it is read, and the type of the access.
fn accesses(program: &Program) -> Vec<(Option<FieldId>, bool, Scalar)> {
    let mut accesses = Vec::new();
    for function in program.functions.iter().filter(|function| function.nature != Nature::Library) {
        for statement in function.statements() {
            if let StatementKind::Store { value, access, .. } = &statement.kind {
                accesses.push((access.field, false, value.ty));
            }
        }
        for expression in function.expressions() {
            expression.walk(&mut |part| {
                if let ExprKind::Load(_, access) = part.kind {
                    accesses.push((access.field, true, part.ty));
                }
            });
        }
    }
    accesses
}

/// Whether shapes may help: the program follows links, or it allocates and must not leak.
pub fn is_relevant(program: &Program, property: Property) -> bool {
    let mut statements = program.functions.iter().flat_map(|function| function.statements());
    let allocates =
        statements.any(|s| matches!(s.kind, StatementKind::Builtin { builtin: Builtin::Malloc | Builtin::Calloc, .. }));
    let links = Vec::from_iter(
        accesses(program).into_iter().filter_map(|(field, _, ty)| field.filter(|_| ty == Scalar::Pointer)),
    );
    allocates && property.covers(Category::Leak)
        || !links.is_empty() && {
            let linked = linked_records(program);
            links.iter().any(|field| linked.contains(&field.record))
        }
}

/// The integer fields of linked structs that the program reads.
pub fn data(program: &Program) -> BTreeSet<Datum> {
    let linked = linked_records(program);
    let datum = |(field, is_read, ty): (Option<FieldId>, bool, Scalar)| {
        let field = field.filter(|field| is_read && linked.contains(&field.record))?;
        Some(Datum { offset: program.types.field(field).offset as i64, ty: ty.as_int()? })
    };
    accesses(program).into_iter().filter_map(datum).collect()
}

impl<'a> Strategist<'a> {
    pub fn new(subject: &'a Subject, strategy: &'a Strategy) -> Self {
        let program = subject.program;
        let (mut literals, mut counters, mut read) = (BTreeSet::from([0, 1]), BTreeSet::new(), BTreeSet::new());
        for function in &program.functions {
            let returned = function.blocks.iter().filter_map(|block| match &block.terminator {
                Terminator::Return { value, .. } => value.as_ref(),
                _ => None,
            });
            let mut pending: Vec<&Expr> = function.statements().flat_map(|s| s.expressions()).chain(returned).collect();
            while let Some(expression) = pending.pop() {
                match &expression.kind {
                    ExprKind::Int(value) => _ = literals.insert(*value),
                    ExprKind::Conditional { then, otherwise, .. } => pending.extend([&**then, otherwise]),
                    _ => {}
                }
            }
            for statement in function.statements() {
                if let StatementKind::Assign(target, Expr { kind: ExprKind::Binary(..), .. }) = statement.kind {
                    counters.insert(target);
                }
            }
            for expression in function.expressions() {
                expression.walk(&mut |part| {
                    if let ExprKind::Read(variable) = part.kind {
                        read.insert(variable);
                    }
                });
            }
        }
        let loads = accesses(program).into_iter().filter(|(_, is_read, ty)| *is_read && *ty == Scalar::Pointer);
        let followed = loads.map(|(field, ..)| field).collect();
        Self { subject, strategy, linked: linked_records(program), literals, counters, read, followed }
    }

    /// Whether the block seems to be a node of a list or a tree.
    pub fn is_linked(&self, block: Block) -> bool {
        let has_size =
            |record: &RecordId| self.subject.program.types.layout(*record).is_ok_and(|l| l.size as i64 == block.size);
        block.record.map_or_else(|| self.linked.iter().any(has_size), |record| self.linked.contains(&record))
    }

    /// Whether the holder's type is that of a pointer to a list or a tree.
    fn holds_link(&self, heap: &Heap, holder: Holder) -> bool {
        let (program, types) = (self.subject.program, &self.subject.program.types);
        let ty = match holder {
            Holder::Root(Root::Variable(id)) if program.variable(id).name.is_some() => Some(program.variable(id).ty),
            Holder::Field(node, offset) => match heap.cell(node).map(|cell| (cell.block.record, cell.block.origin)) {
                Some((Some(_), _)) => self.field_at(heap, node, offset).map(|field| types.field(field).ty),
                Some((None, crate::heap::Origin::Variable(id))) => Some(program.variable(id).ty),
                _ => None,
            },
            _ => return true,
        };
        ty.is_some_and(|ty| matches!(types[ty], Type::Pointer(to) if matches!(types[to], Type::Record(r) if self.linked.contains(&r))))
    }

    fn field_at(&self, heap: &Heap, node: crate::value::NodeId, offset: i64) -> Option<FieldId> {
        let (types, record) = (&self.subject.program.types, heap.cell(node)?.block.record?);
        let index = types.layout(record).ok()?.fields.iter().position(|field| field.offset as i64 == offset)?;
        let field = FieldId { record, index: index as u32 };
        (!types.records[record.index()].is_union && types[types.field(field).ty].scalar().is_some()).then_some(field)
    }
}

impl Guide for Strategist<'_> {
    fn measures(&self) -> &[Measure] {
        &self.strategy.measures
    }

    fn wants_contract(&self, function: FunctionId) -> bool {
        self.strategy.keeps_calls && self.subject.program.function(function).nature != Nature::Library
    }

    fn keeps(&self, holder: Holder, number: Number) -> bool {
        let is_counter = matches!(holder, Holder::Root(Root::Variable(id)) if self.counters.contains(&id));
        match (self.strategy.precision, number.known) {
            (Precision::Coarse, _) | (_, Known::Nothing) => false,
            (_, Known::NonZero) => !is_counter,
            (Precision::Fine, Known::Exactly(value)) => !is_counter && self.literals.contains(&value),
            (Precision::Finest, Known::Exactly(value)) => value.abs() <= SMALL || self.literals.contains(&value),
        }
    }

    fn rules(&self, heap: &Heap) -> Vec<Rule> {
        let mut rules = Layout::of(self, heap).rules();
        if self.strategy.precision == Precision::Coarse {
            let nulls = heap.holders_of(crate::value::Target::Null).into_iter();
            rules.extend(nulls.filter(|holder| self.holds_link(heap, *holder)).map(Rule::Empty));
        }
        rules
    }

    fn forgettable(&self, heap: &Heap, live: &BTreeSet<VariableId>) -> Vec<Holder> {
        let program = self.subject.program;
        let is_dead = |id: &VariableId| match program.variable(*id).frame {
            Some(_) => !live.contains(id),
            None => !self.read.contains(id),
        };
        // The variables of inner calls come later, and go first: an outer one is likelier to hold a whole list.
        let roots = heap.roots.iter().rev().filter(
            |(root, value)| matches!(root, Root::Variable(id) if is_dead(id) || matches!(value, Value::Unknown(_))),
        );
        let mut holders: Vec<_> = roots.map(|(root, _)| Holder::Root(*root)).collect();
        if let Some(followed) = &self.followed {
            holders.extend(heap.pointers().into_iter().map(|(holder, _)| holder).filter(|holder| {
                matches!(holder, Holder::Field(node, at) if self.field_at(heap, *node, *at).is_some_and(|f| !followed.contains(&f)))
            }));
        }
        holders
    }
}
