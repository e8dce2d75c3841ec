//! Shapes as formulas of separation logic, for people. They leave out the integers and the details of grammars.

use std::collections::BTreeSet;

use chora_program::{FunctionId, Location, Program, VariableId};

use crate::abstraction::Abstraction;
use crate::annotation::{LabelId, Site};
use crate::heap::{Holder, Node, Origin, Root};
use crate::names::{self, Names};
use crate::value::Value;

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
            self.labels().find_map(|(id, site)| match site {
                Site::Entry(function) if id == wanted => Some(*function),
                _ => None,
            })
        };
        let of_function = |id: FunctionId, kind| {
            (id != program.start && !program.function(id).is_builder()).then(|| (id, program.function(id).at, kind))
        };
        for (label, site) in self.labels() {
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
                Some(fact) => _ = fact.cases.insert(self.text(program, label)),
                None => facts.push(Fact { function, at, kind, cases: BTreeSet::from([self.text(program, label)]) }),
            }
        }
        facts.retain(|fact| fact.cases.iter().any(|case| case != EMPTY));
        facts.sort_by_key(|fact| (fact.at, fact.kind != "requires"));
        facts
    }

    pub(crate) fn text(&self, program: &Program, label: LabelId) -> String {
        let labels = &self.annotations().labels;
        text(program, &Names::at(program, labels, label), matches!(labels[label.index()].site, Site::Entry(_)))
    }

    /// A formula of the integer program without the primes on the measures of `result`, which has no earlier value.
    pub fn readable(&self, formula: &str) -> String {
        let is_of_result = |name: &&str| {
            let mut words = name.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
            words.any(|word| word == names::RESULT)
        };
        let outputs = (0..).map(VariableId).zip(&self.program().variables).filter(|(id, _)| self.is_output(*id));
        let names = outputs.filter_map(|(_, variable)| variable.name.as_deref()).filter(is_of_result);
        names.fold(formula.to_owned(), |formula, name| formula.replace(&format!("{name}'"), name))
    }
}

/// The shape of a heap without blocks.
pub const EMPTY: &str = "emp";

/// What the words of these formulas mean, each with a text that shows its use.
const NOTATION: [(&str, &str); 10] = [
    (") * ", "* joins parts of the heap that share no block"),
    ("_segment(", "a segment leads from its first argument to its second, which is not part of it"),
    ("height(", "height(t) counts the nodes on a longest way down"),
    ("min(", "min(l, f) is the least field f among all nodes, or without nodes the greatest value of its type"),
    ("max(", "max(l, f) is the greatest field f among all nodes, or without nodes the least value of its type"),
    ("sum(", "sum(l, f) adds up the field f of all nodes"),
    ("head(", "head(l, f) is the field f of the first node, or 0"),
    ("sorted(", "sorted(l, f) is 1 for an ascending list or a search tree, and else 0"),
    ("count(", "count(l, c) counts the nodes whose fields meet the condition c"),
    (names::KEY, "KEY is the value that one variable is set to, once in the run"),
];

/// The sentences that explain the formula.
pub fn notation(formula: &str) -> impl Iterator<Item = &'static str> {
    NOTATION.into_iter().filter(|(mark, _)| formula.contains(mark)).map(|(_, meaning)| meaning)
}

fn text(program: &Program, names: &Names, is_entry: bool) -> String {
    let (heap, paths, name) = (names.heap(), &names.paths, |target| names.of_target(target));
    let mut parts = Vec::new();
    for (id, node) in &heap.nodes {
        let path = &paths[id];
        match node {
            Node::Cell(cell) if matches!(cell.block.origin, Origin::Allocated { .. }) => {
                parts.push(format!("cell({path})"))
            }
            Node::Cell(_) => {}
            Node::Summary(summary) if summary.grammar.is_null() => {}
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
            Holder::Root(root) if is_entry && names::is_cutpoint(root) => continue,
            Holder::Root(root) => names.of_root(root),
            Holder::Field(node, field) => names.of_field(node, field),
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
