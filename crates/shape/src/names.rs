//! Names for the open integers of a shape, such as `n`, `p->value` and `length(p->next)`. No proof depends on them.

use std::collections::{BTreeMap, VecDeque};

use chora_program::{Program, RecordId, Storage, Type};

use crate::grammar::{Grammar, Slot};
use crate::heap::{Heap, Holder, Node, Root};
use crate::measure::Measure;
use crate::shape::{Opening, Shape};
use crate::value::NodeId;

/// One for each of [`Shape::openings`]. No two are equal.
pub fn of(program: &Program, measures: &[Measure], shape: &Shape) -> Vec<String> {
    let heap = shape.heap();
    let paths = paths(program, heap);
    let mut names = Vec::new();
    for (opening, _) in shape.openings() {
        let mut name = match opening {
            Opening::Root(root) => of_root(program, root),
            Opening::Field(node, field) => of_field(program, heap, &paths[&node], node, field),
            Opening::Measure(node, index) => match heap.summary(node) {
                Some(summary) => of_measure(program, measures[index], &summary.grammar, &paths[&node]),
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

pub fn of_root(program: &Program, root: Root) -> String {
    match root {
        Root::Result => "result".to_owned(),
        Root::Argument(index) => format!("argument{index}"),
        Root::Cutpoint { index, .. } => format!("cutpoint{index}"),
        Root::Variable(id) => {
            let variable = program.variable(id);
            let name = variable.name.clone().unwrap_or_else(|| format!("tmp{}", id.0));
            if matches!(variable.storage, Storage::Memory { .. }) { format!("&{name}") } else { name }
        }
    }
}

/// A shortest expression for the address of each node.
pub fn paths(program: &Program, heap: &Heap) -> BTreeMap<NodeId, String> {
    let mut roots = Vec::from_iter(heap.roots.iter());
    roots.sort_by_key(|(root, _)| matches!(root, Root::Variable(id) if program.variable(*id).name.is_none()));
    let roots = roots.into_iter().filter_map(|(root, value)| Some((value.target()?.node()?, of_root(program, *root))));
    let (mut pending, mut paths) = (VecDeque::from_iter(roots), BTreeMap::new());
    while let Some((id, path)) = pending.pop_front() {
        if paths.contains_key(&id) {
            continue;
        }
        for (holder, target) in heap.nodes[&id].pointers(id) {
            let next = match holder {
                Holder::Field(_, field) => of_field(program, heap, &path, id, field),
                Holder::Hole(_) => format!("end({path})"),
                Holder::Root(_) | Holder::Parent(_) | Holder::Shared(_) => format!("owner({path})"),
            };
            pending.extend(target.node().map(|node| (node, next)));
        }
        paths.insert(id, path);
    }
    paths
}

pub fn of_field(program: &Program, heap: &Heap, path: &str, node: NodeId, offset: i64) -> String {
    let record = if let Node::Cell(cell) = &heap.nodes[&node] { cell.block.record } else { None };
    match (record.and_then(|record| member(program, record, offset)), path.strip_prefix('&')) {
        (Some(member), Some(variable)) => format!("{variable}.{member}"),
        (Some(member), None) => format!("{path}->{member}"),
        (None, Some(variable)) if offset == 0 => variable.to_owned(),
        (None, None) if offset == 0 => format!("*{path}"),
        (None, _) => format!("at({path}, {offset})"),
    }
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

fn of_measure(program: &Program, measure: Measure, grammar: &Grammar, path: &str) -> String {
    let (function, datum) = match measure {
        Measure::Size => return format!("{}({path})", if branches(grammar) { "size" } else { "length" }),
        Measure::Height => return format!("{}({path})", if branches(grammar) { "height" } else { "length" }),
        Measure::Least(datum) => ("min", datum),
        Measure::Greatest(datum) => ("max", datum),
        Measure::First(datum) => ("first", datum),
        Measure::Sorted(datum) => ("sorted", datum),
    };
    let field = grammar.kinds().find_map(|kind| member(program, kind.block.record?, datum.offset));
    format!("{function}({path}, {})", field.unwrap_or_else(|| datum.offset.to_string()))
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
