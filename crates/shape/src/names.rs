//! Names for the open integers of a shape, such as `n`, `p->value` and `length(p->next)`. No proof depends on them.

use std::collections::{BTreeMap, VecDeque};

use chora_program::{Program, RecordId, Storage, Type};

use crate::annotation::{Label, LabelId, Site};
use crate::grammar::{Grammar, Slot};
use crate::heap::{Heap, Holder, Root};
use crate::measure::{Datum, Measure};
use crate::shape::{Opening, Shape};
use crate::value::{End, NodeId, Target};

/// The guess of the [`Key`](crate::Key).
pub const KEY: &str = "KEY";
/// The number of the case of a postcondition.
pub const CASE: &str = "the case";
pub const RESULT: &str = "result";

pub struct Names<'a> {
    program: &'a Program,
    shape: &'a Shape,
    /// A cutpoint is named by the way to it on entry.
    cutpoints: BTreeMap<Root, String>,
    /// A shortest expression for the address of each node.
    pub paths: BTreeMap<NodeId, String>,
}

impl<'a> Names<'a> {
    pub fn at(program: &'a Program, labels: &'a [Label], id: LabelId) -> Self {
        let Label { site, shape } = &labels[id.index()];
        let mut cutpoints = BTreeMap::new();
        if let Site::Inside { contract, .. } | Site::Exit { contract } = site {
            let entry = Self::at(program, labels, *contract);
            for (root, value) in entry.shape.heap().roots.iter().filter(|(root, _)| is_cutpoint(**root)) {
                let Some(name) = value.target().map(|target| entry.of_target(target)) else { continue };
                // In a postcondition, a parameter means its value on entry anyway.
                let is_plain = matches!(site, Site::Exit { .. }) && entry.is_parameter(&name);
                cutpoints.insert(*root, if is_plain { name } else { format!("old({name})") });
            }
        }
        let mut names = Self { program, shape, cutpoints, paths: BTreeMap::new() };
        names.find_paths(!matches!(site, Site::Entry(_)));
        names
    }

    fn is_parameter(&self, name: &str) -> bool {
        self.shape.heap().roots.keys().any(|root| {
            matches!(root, Root::Variable(id) if self.program.variable(*id).frame.is_some())
                && self.of_root(*root) == name
        })
    }

    fn find_paths(&mut self, uses_cutpoints: bool) {
        let heap = self.shape.heap();
        let is_nameless = |root: Root| matches!(root, Root::Variable(id) if self.program.variable(id).name.is_none());
        let (late, mut early): (Vec<_>, Vec<_>) =
            heap.roots.iter().partition(|(root, _)| is_cutpoint(**root) && !uses_cutpoints);
        early.sort_by_key(|(root, _)| is_nameless(**root));
        for roots in [early, late] {
            let roots = roots.into_iter().filter_map(|(root, value)| Some((value.target()?, self.of_root(*root))));
            let mut pending = VecDeque::from_iter(roots);
            while let Some((target, path)) = pending.pop_front() {
                let Target::Node(id, end) = target else { continue };
                if self.paths.contains_key(&id) {
                    continue;
                }
                let path = if end == End::Last { format!("first({path})") } else { path };
                self.paths.insert(id, path.clone());
                for (holder, target) in heap.nodes[&id].pointers(id) {
                    let next = match holder {
                        Holder::Field(_, field) => self.of_field(id, field),
                        Holder::Hole(_) => format!("end({path})"),
                        Holder::Root(_) | Holder::Parent(_) | Holder::Shared(_) => format!("owner({path})"),
                    };
                    pending.push_back((target, next));
                }
            }
        }
    }

    pub fn heap(&self) -> &Heap {
        self.shape.heap()
    }

    /// One for each of [`Shape::openings`]. No two are equal.
    pub fn of_openings(&self, measures: &[Measure]) -> Vec<String> {
        let mut names = Vec::new();
        for (opening, _) in self.shape.openings() {
            let mut name = match opening {
                Opening::Root(root) => self.of_root(root),
                Opening::Field(node, field) => self.of_field(node, field),
                Opening::Measure(node, index) => match self.heap().summary(node) {
                    Some(summary) => of_measure(self.program, (measures, index), &summary.grammar, &self.paths[&node]),
                    None => String::new(),
                },
            };
            while names.contains(&name) {
                name.push('_');
            }
            names.push(name);
        }
        names
    }

    pub fn of_target(&self, target: Target) -> String {
        match target {
            Target::Null => "NULL".to_owned(),
            Target::Dangling => "dangling".to_owned(),
            Target::Node(id, _) if self.heap().summary(id).is_some_and(|tree| tree.grammar.is_null()) => {
                "NULL".to_owned()
            }
            Target::Node(id, End::First) => self.paths[&id].clone(),
            Target::Node(id, End::Last) => format!("last({})", self.paths[&id]),
        }
    }

    pub fn of_root(&self, root: Root) -> String {
        match root {
            Root::Result => RESULT.to_owned(),
            Root::Argument(index) => format!("argument{index}"),
            Root::Cutpoint { index, .. } => self.cutpoints.get(&root).cloned().unwrap_or(format!("cutpoint{index}")),
            Root::Stack(_) => "alloca()".to_owned(),
            Root::Variable(id) => {
                let variable = self.program.variable(id);
                let name = variable.name.clone().unwrap_or_else(|| format!("tmp{}", id.0));
                if matches!(variable.storage, Storage::Memory { .. }) { format!("&{name}") } else { name }
            }
        }
    }

    pub fn of_field(&self, node: NodeId, offset: i64) -> String {
        let (record, path) = (self.heap().cell(node).and_then(|cell| cell.block.record), &self.paths[&node]);
        match (record.and_then(|record| member(self.program, record, offset)), path.strip_prefix('&')) {
            (Some(member), Some(variable)) => format!("{variable}.{member}"),
            (Some(member), None) if path.starts_with('*') => format!("({path})->{member}"),
            (Some(member), None) => format!("{path}->{member}"),
            (None, Some(variable)) if offset == 0 => variable.to_owned(),
            (None, None) if offset == 0 => format!("*{path}"),
            (None, _) => format!("at({path}, {offset})"),
        }
    }
}

pub fn is_cutpoint(root: Root) -> bool {
    matches!(root, Root::Cutpoint { .. })
}

/// The scalar member at this offset, such as `link.next`.
fn member(program: &Program, record: RecordId, offset: i64) -> Option<String> {
    let field = program.types.layout(record).ok()?.fields.iter().rfind(|field| field.offset as i64 <= offset)?;
    let (name, within) = (field.name.clone()?, offset - field.offset as i64);
    match program.types[field.ty] {
        Type::Record(inner) => Some(format!("{name}.{}", member(program, inner, within)?)),
        _ => (within == 0).then_some(name),
    }
}

fn of_measure(program: &Program, (measures, index): (&[Measure], usize), grammar: &Grammar, path: &str) -> String {
    let field = |datum: Datum| {
        let name = grammar.kinds().find_map(|kind| member(program, kind.block.record?, datum.offset));
        name.unwrap_or_else(|| format!("at({})", datum.offset))
    };
    match measures[index] {
        Measure::Size => format!("{}({path})", if branches(grammar) { "size" } else { "length" }),
        Measure::Height if !branches(grammar) && !measures.contains(&Measure::Size) => format!("length({path})"),
        Measure::Height => format!("height({path})"),
        Measure::Least(datum) => format!("min({path}, {})", field(datum)),
        Measure::Greatest(datum) => format!("max({path}, {})", field(datum)),
        Measure::Sum(datum) => format!("sum({path}, {})", field(datum)),
        Measure::First(datum) => format!("head({path}, {})", field(datum)),
        Measure::Sorted(datum) => format!("sorted({path}, {})", field(datum)),
        Measure::Occurrences(filter) => format!("count({path}, {})", filter.text(field)),
    }
}

/// Whether some block may have two subtrees that are not empty.
pub fn branches(grammar: &Grammar) -> bool {
    grammar.kinds().any(|kind| {
        let leads_on = |field: &i64| match &kind.slots[field] {
            Slot::Child(_) => {
                grammar.successors.get(&(kind.clone(), *field)).is_some_and(|n| n.iter().any(Option::is_some))
            }
            _ => true,
        };
        kind.links().filter(leads_on).count() > 1
    })
}
