//! What to keep of a heap: the guide that inference and the checker follow.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use chora_program::{ExprKind, FieldId, Function, FunctionId, Location, RecordId, Scalar, Type, VariableId};

use super::folding::Layout;
use super::numbers::Numbers;
use super::overwritten::Overwritten;
use super::survey::{linked_records, links_read, used_records};
use crate::annotation::Guide;
use crate::fold::{Role, Rule};
use crate::grammar::Slot;
use crate::heap::{Block, Heap, Holder, Origin, Root};
use crate::measure::{Key, Measure};
use crate::scalars;
use crate::subject::{Point, Subject};
use crate::value::{Number, Target, Value};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Strategy {
    pub precision: Precision,
    /// The first is the size or the height.
    pub measures: Vec<Measure>,
    pub direction: Direction,
    /// Whether pointers that are not read again stay, as they may be the last to hold a block. In a recursive function
    /// they never do, since each call would add a cutpoint.
    pub keeps_roots: bool,
    /// Whether blocks from different places are of different kinds, as an outer and an inner list of one type must be.
    pub tells_sites: bool,
    /// What [`Measure::Occurrences`] counts.
    pub key: Option<Key>,
    pub contracts: Contracts,
}

/// Which of two blocks that point at each other is the parent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// The one whose pointer has the lower offset.
    Ascending,
    Descending,
    /// The one that this field points at, even before it points back. If that is another struct, it is the owner of a
    /// whole list.
    Against(FieldId),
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
        Self {
            precision,
            measures,
            direction: Direction::Ascending,
            keeps_roots: false,
            tells_sites: false,
            key: None,
            contracts: Contracts::None,
        }
    }
}

pub struct Strategist<'a> {
    pub subject: &'a Subject<'a>,
    pub strategy: &'a Strategy,
    linked: BTreeSet<RecordId>,
    used: BTreeSet<RecordId>,
    numbers: Numbers,
    /// The registers that some function reads.
    read: BTreeSet<VariableId>,
    /// The fields that some function reads as pointers. `None` if one is read through another type.
    followed: Option<BTreeSet<FieldId>>,
    /// The same for each function and its callees.
    read_by: Vec<OnceCell<Option<BTreeSet<FieldId>>>>,
    overwritten: OnceCell<Overwritten<'a>>,
}

impl<'a> Strategist<'a> {
    pub fn new(subject: &'a Subject, strategy: &'a Strategy) -> Self {
        let program = subject.program;
        let mut read = BTreeSet::new();
        for expression in program.functions.iter().flat_map(Function::expressions) {
            expression.walk(&mut |part| {
                if let ExprKind::Read(variable) = part.kind {
                    read.insert(variable);
                }
            });
        }
        Self {
            subject,
            strategy,
            linked: linked_records(program),
            used: used_records(program),
            numbers: Numbers::of(program),
            read,
            followed: links_read(subject, program.start),
            read_by: vec![OnceCell::new(); program.functions.len()],
            overwritten: OnceCell::new(),
        }
    }

    /// Whether the block seems to be a node of a list or a tree.
    pub fn is_linked(&self, block: Block) -> bool {
        let has_size =
            |record: &RecordId| self.subject.program.types.layout(*record).is_ok_and(|l| l.size as i64 == block.size);
        block.record.map_or_else(|| self.linked.iter().any(has_size), |record| self.linked.contains(&record))
    }

    /// The role of a field, if the strategy has named it as the way back.
    pub fn way_back(&self, block: Block, offset: i64) -> Option<Role> {
        let (Direction::Against(field), types) = (self.strategy.direction, &self.subject.program.types) else {
            return None;
        };
        let is_link = types.pointed_struct(&types[types.field(field).ty]) == Some(field.record);
        (self.field_at(block, offset) == Some(field)).then_some(if is_link { Role::Parent } else { Role::Shared })
    }

    /// Whether the holder's type is that of a pointer to a list or a tree.
    fn holds_link(&self, heap: &Heap, holder: Holder) -> bool {
        let (program, types) = (self.subject.program, &self.subject.program.types);
        let ty = match holder {
            Holder::Root(Root::Variable(id)) if program.variable(id).name.is_some() => Some(program.variable(id).ty),
            Holder::Field(node, offset) => {
                let scalars = match heap.cell(node).map(|cell| cell.block) {
                    Some(Block { record: Some(record), .. }) => scalars::of_record(types, record),
                    Some(Block { origin: Origin::Variable(id), .. }) => {
                        scalars::of_type(types, program.variable(id).ty)
                    }
                    _ => Vec::new(),
                };
                scalars.into_iter().find(|(at, _)| *at == offset).map(|(_, ty)| ty)
            }
            _ => return true,
        };
        ty.is_some_and(|ty| matches!(types[ty], Type::Pointer(to) if matches!(types[to], Type::Record(r) if self.linked.contains(&r))))
    }

    fn field_at(&self, block: Block, offset: i64) -> Option<FieldId> {
        let (types, record) = (&self.subject.program.types, block.record?);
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
        self.numbers.keeps(self.strategy.precision, holder, number.known)
    }

    /// A function that only wraps `malloc` is no site of its own.
    fn site(&self, stack: &[Point]) -> Option<Location> {
        let function = |point: &Point| self.subject.program.function(point.function);
        let returns_block =
            |point: &&Point| function(point).result == Some(Scalar::Pointer) && function(point).loops.is_empty();
        let point = stack.iter().rev().find(|point| !returns_block(point)).or(stack.first())?;
        self.strategy.tells_sites.then(|| function(point).block(point.block).statements[point.index].at)
    }

    fn record_of_size(&self, size: i64) -> Option<RecordId> {
        let has_size =
            |record: &&RecordId| self.subject.program.types.layout(**record).is_ok_and(|l| l.size as i64 == size);
        let fitting = Vec::from_iter(self.used.iter().filter(has_size));
        if let [record] = fitting[..] { Some(*record) } else { None }
    }

    fn unfollowed(&self, heap: &Heap, callee: FunctionId) -> Vec<Holder> {
        let Some(read) = self.read_by[callee.index()].get_or_init(|| links_read(self.subject, callee)) else {
            return vec![];
        };
        let is_unread = |block: Block, offset| self.field_at(block, offset).is_some_and(|field| !read.contains(&field));
        let statics = &self.subject.outline(callee).statics;
        let is_callers = |holder: &Holder| match holder {
            Holder::Root(Root::Argument(_)) => false,
            Holder::Root(Root::Variable(id)) => !statics.contains(id),
            _ => matches!(holder, Holder::Root(_)),
        };
        let is_unfollowed = |(holder, target): &(Holder, Target)| {
            let is_unread = match *holder {
                Holder::Field(node, offset) => heap.cell(node).is_some_and(|cell| is_unread(cell.block, offset)),
                Holder::Parent(node) => {
                    heap.summary(node).iter().flat_map(|tree| tree.grammar.first_kinds()).all(|kind| {
                        kind.slots
                            .iter()
                            .all(|(at, slot)| !matches!(slot, Slot::Parent(_)) || is_unread(kind.block, *at))
                    })
                }
                Holder::Root(_) | Holder::Hole(_) | Holder::Shared(_) => false,
            };
            is_unread && target.node().is_some() && heap.holders_of(*target).iter().any(is_callers)
        };
        heap.pointers().into_iter().filter(is_unfollowed).map(|(holder, _)| holder).collect()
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
            let is_unfollowed = |holder: &Holder| {
                let Holder::Field(node, offset) = *holder else { return false };
                let field = heap.cell(node).and_then(|cell| self.field_at(cell.block, offset));
                field.is_some_and(|field| !followed.contains(&field))
            };
            holders.extend(heap.pointers().into_iter().map(|(holder, _)| holder).filter(is_unfollowed));
        }
        holders
    }
}
