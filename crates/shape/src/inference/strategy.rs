//! What to keep of a heap: the guide that inference and the checker follow.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use chora_program::{
    Expr, ExprKind, FieldId, FunctionId, RecordId, Scalar, StatementKind, Terminator, Type, VariableId,
};

use super::folding::Layout;
use super::overwritten::Overwritten;
use super::survey::{accesses, linked_records};
use crate::annotation::Guide;
use crate::fold::Rule;
use crate::heap::{Block, Heap, Holder, Origin, Root};
use crate::measure::{Key, Measure};
use crate::subject::{Point, Subject};
use crate::value::{Known, NodeId, Number, Target, Value};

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
    /// Whether pointers that are not read again stay, as they may be the last to hold a block. In a recursive function
    /// they never do, since each call would add a cutpoint.
    pub keeps_roots: bool,
    /// What [`Measure::Occurrences`] counts.
    pub key: Option<Key>,
    pub contracts: Contracts,
}

/// The functions that get a contract, besides the recursive ones. The others are inlined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contracts {
    None,
    Entry,
    /// The integer program then has the same calls.
    All,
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
        Self { precision, measures, links_backwards: false, keeps_roots: false, key: None, contracts: Contracts::None }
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
    overwritten: OnceCell<Overwritten<'a>>,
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
        Self {
            subject,
            strategy,
            linked: linked_records(program),
            literals,
            counters,
            read,
            followed,
            overwritten: OnceCell::new(),
        }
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
                Some((None, Origin::Variable(id))) => Some(program.variable(id).ty),
                _ => None,
            },
            _ => return true,
        };
        ty.is_some_and(|ty| matches!(types[ty], Type::Pointer(to) if matches!(types[to], Type::Record(r) if self.linked.contains(&r))))
    }

    fn field_at(&self, heap: &Heap, node: NodeId, offset: i64) -> Option<FieldId> {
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

    fn key(&self) -> Option<Key> {
        self.strategy.key
    }

    fn wants_contract(&self, function: FunctionId) -> bool {
        match self.strategy.contracts {
            Contracts::None => false,
            Contracts::Entry => function == self.subject.program.entry,
            Contracts::All => true,
        }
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
            let nulls = heap.holders_of(Target::Null).into_iter();
            rules.extend(nulls.filter(|holder| self.holds_link(heap, *holder)).map(Rule::Empty));
        }
        rules
    }

    fn stale_fields(&self, heap: &Heap, call: Point, callee: FunctionId) -> Vec<Holder> {
        self.overwritten.get_or_init(|| Overwritten::of(self.subject.program)).at_call(self.subject, heap, call, callee)
    }

    fn forgettable(&self, heap: &Heap, live: &BTreeSet<VariableId>) -> Vec<Holder> {
        let program = self.subject.program;
        let is_dead = |id: &VariableId| match program.variable(*id).frame {
            Some(_) => !live.contains(id),
            None => !self.read.contains(id),
        };
        let is_kept = |id: &VariableId, value: &Value| {
            self.strategy.keeps_roots
                && value.target().and_then(Target::node).is_some()
                && program.variable(*id).frame.is_none_or(|function| !self.subject.calls.is_recursive(function))
        };
        // The variables of inner calls come later, and go first: an outer one is likelier to hold a whole list.
        let roots = heap.roots.iter().rev().filter(
            |(root, value)| matches!(root, Root::Variable(id) if is_dead(id) && !is_kept(id, value) || matches!(value, Value::Unknown(_))),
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
