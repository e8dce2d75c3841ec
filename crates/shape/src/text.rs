//! Shapes as formulas of separation logic, for people. They leave out the integers and the details of grammars.

use std::collections::BTreeSet;

use chora_program::{FunctionId, Location, Program};

use crate::abstraction::Abstraction;
use crate::annotation::Site;
use crate::heap::{Holder, Node, Origin, Root};
use crate::names;
use crate::shape::Shape;
use crate::value::{Target, Value};

/// The heap has one of these shapes at a place of the source.
#[derive(Debug, PartialEq, Eq)]
pub struct Fact {
    pub function: FunctionId,
    pub at: Location,
    /// `requires`, `ensures` or `invariant`.
    pub kind: &'static str,
    pub cases: BTreeSet<String>,
}

impl Abstraction {
    /// The shapes at the loops and in the contracts of `program`, which is the original.
    pub fn facts(&self, program: &Program) -> Vec<Fact> {
        let mut facts: Vec<Fact> = Vec::new();
        let function_of = |wanted| {
            self.shapes().find_map(|(id, site, _)| match site {
                Site::Entry(function) if id == wanted => Some(*function),
                _ => None,
            })
        };
        let of_function = |id: FunctionId, kind| (id != program.start).then(|| (id, program.function(id).at, kind));
        for (_, site, shape) in self.shapes() {
            let place = match site {
                Site::Entry(function) => of_function(*function, "requires"),
                Site::Exit { contract } => function_of(*contract).and_then(|function| of_function(function, "ensures")),
                Site::Inside { stack, .. } => stack.last().and_then(|point| {
                    let source =
                        program.function(point.function).loops.iter().find(|source| source.head == point.block)?;
                    Some((point.function, source.at, "invariant"))
                }),
            };
            let Some((function, at, kind)) = place else { continue };
            match facts.iter_mut().find(|fact| (fact.function, fact.at, fact.kind) == (function, at, kind)) {
                Some(fact) => _ = fact.cases.insert(text(program, shape)),
                None => facts.push(Fact { function, at, kind, cases: BTreeSet::from([text(program, shape)]) }),
            }
        }
        facts.retain(|fact| fact.cases.iter().any(|case| case != EMPTY));
        facts.sort_by_key(|fact| (fact.at, fact.kind != "requires"));
        facts
    }
}

const EMPTY: &str = "emp";

fn text(program: &Program, shape: &Shape) -> String {
    let heap = shape.heap();
    let paths = names::paths(program, heap);
    let name = |target: Target| match target {
        Target::Null => "NULL".to_owned(),
        Target::Dangling => "dangling".to_owned(),
        Target::Node(id, _) if target == Target::first(id) => paths[&id].clone(),
        Target::Node(id, _) => format!("last({})", paths[&id]),
    };
    let mut parts = Vec::new();
    for (id, node) in &heap.nodes {
        let path = &paths[id];
        match node {
            Node::Cell(cell) if matches!(cell.block.origin, Origin::Allocated { .. }) => {
                parts.push(format!("cell({path})"))
            }
            Node::Cell(_) => {}
            Node::Summary(summary) => {
                let is_doubly_linked = summary.grammar.kinds().any(|kind| kind.has_parent());
                let predicate = match (names::branches(&summary.grammar), is_doubly_linked) {
                    (true, _) => "tree",
                    (false, true) => "dlist",
                    (false, false) => "list",
                };
                parts.push(match summary.hole {
                    Some(hole) => format!("{predicate}_segment({path}, {})", name(hole)),
                    None => format!("{predicate}({path})"),
                });
            }
        }
    }
    let mut conjuncts = Vec::from_iter((!parts.is_empty()).then(|| parts.join(" * ")));
    for (holder, target) in heap.pointers() {
        let held = match holder {
            Holder::Root(Root::Variable(id)) if program.variable(id).name.is_none() => continue,
            Holder::Root(root) => names::of_root(program, root),
            Holder::Field(node, field) => names::of_field(program, heap, &paths[&node], node, field),
            Holder::Hole(_) | Holder::Parent(_) | Holder::Shared(_) => continue,
        };
        let offset = if let Some(Value::Pointer(_, offset @ 1..)) = heap.value(holder) {
            format!(" + {offset}")
        } else {
            String::new()
        };
        if held != name(target) {
            conjuncts.push(format!("{held} == {}{offset}", name(target)));
        }
    }
    if conjuncts.is_empty() { EMPTY.to_owned() } else { conjuncts.join(" && ") }
}
