//! What evaluating a node may read, write and do to the run. Over-approximate throughout.

use std::collections::BTreeSet;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::is_in_memory;
use crate::frontend::fold::Operator;
use crate::frontend::tree::{Action, Body, Content, Node, NodeKind, Step, StepKind, Target};
use crate::program::{Builtin, Expr, ExprKind, Program, VariableId};

/// A function that touches more globals than this counts as touching all, which keeps summaries small.
const MOST_NAMED_GLOBALS: usize = 64;

#[derive(Clone, Default)]
struct Cells {
    /// Variables reached by name, each with whether it is in memory and whether it is static.
    named: BTreeSet<(VariableId, bool, bool)>,
    /// Any object in memory.
    through_pointer: bool,
    all_statics: bool,
}

impl Cells {
    fn add(&mut self, other: &Self) {
        self.named.extend(&other.named);
        self.through_pointer |= other.through_pointer;
        self.all_statics |= other.all_statics;
    }

    fn add_variable(&mut self, program: &Program, variable: VariableId) {
        self.named.insert((variable, is_in_memory(program, variable), program.variable(variable).frame.is_none()));
    }

    fn add_object(&mut self, program: &Program, address: Option<&Expr>) {
        match address.map(|address| &address.kind) {
            Some(ExprKind::AddressOf(variable)) => self.add_variable(program, *variable),
            Some(ExprKind::Offset { pointer, .. }) => self.add_object(program, Some(pointer)),
            _ => self.through_pointer = true,
        }
    }

    fn overlaps(&self, other: &Self) -> bool {
        let covers = |wide: &Self, narrow: &Self| {
            wide.through_pointer && (narrow.through_pointer || narrow.named.iter().any(|(_, in_memory, _)| *in_memory))
                || wide.all_statics && (narrow.all_statics || narrow.named.iter().any(|(.., is_static)| *is_static))
        };
        !self.named.is_disjoint(&other.named) || covers(self, other) || covers(other, self)
    }

    fn hide_locals(&mut self) {
        self.named.retain(|(.., is_static)| *is_static);
        if self.named.len() > MOST_NAMED_GLOBALS {
            self.through_pointer |= self.named.iter().any(|(_, in_memory, _)| *in_memory);
            self.all_statics = true;
            self.named.clear();
        }
    }
}

#[derive(Clone, Default)]
pub struct Effects {
    reads: Cells,
    writes: Cells,
    /// May reach an error, or something that we cannot model.
    fails: bool,
    /// May abort, exit, be discarded or run forever.
    stops: bool,
    /// May jump out of the expression.
    escapes: bool,
}

impl Effects {
    pub fn add(&mut self, other: &Self) {
        self.reads.add(&other.reads);
        self.writes.add(&other.writes);
        self.fails |= other.fails;
        self.stops |= other.stops;
        self.escapes |= other.escapes;
    }

    pub fn may_end_run(&self) -> bool {
        self.fails || self.stops
    }

    /// Whether it can matter which of the two comes first.
    pub fn conflicts_with(&self, other: &Self) -> bool {
        let disturbs = |a: &Self, b: &Self| {
            let b_writes = !b.writes.named.is_empty() || b.writes.through_pointer || b.writes.all_statics;
            a.writes.overlaps(&b.reads) || (a.fails && b.stops) || (a.escapes && (b_writes || b.fails || b.stops))
        };
        self.writes.overlaps(&other.writes) || disturbs(self, other) || disturbs(other, self)
    }

    /// Those of the topmost operation of `expr` alone.
    pub fn of_access(program: &Program, expr: &Expr) -> Option<Self> {
        let mut effects = Self::default();
        match &expr.kind {
            ExprKind::Read(variable) => effects.reads.add_variable(program, *variable),
            ExprKind::Load(address) => effects.reads.add_object(program, Some(address)),
            _ => return None,
        }
        Some(effects)
    }

    /// Those of an action alone, without its operands and without the function that it calls.
    fn of_action(program: &Program, action: &Action, operands: &[Node]) -> Self {
        let mut effects = Self::default();
        let operand = |index: usize| operands.get(index).and_then(Node::pure);
        match action {
            Action::Operate(Operator::Load) => effects.reads.add_object(program, operand(0)),
            Action::Assign(target) | Action::Update { target, .. } => match target {
                Target::Variable(variable) => effects.writes.add_variable(program, *variable),
                Target::Memory { .. } => effects.writes.add_object(program, operand(1)),
            },
            Action::Initialise { variable, slots, .. } => {
                effects.writes.add_variable(program, *variable);
                for (index, _) in slots.iter().enumerate().filter(|(_, slot)| matches!(slot.content, Content::Copy)) {
                    effects.reads.add_object(program, operand(index));
                }
            }
            Action::Builtin(Builtin::MemMove) => {
                effects.writes.add_object(program, operand(0));
                effects.reads.add_object(program, operand(1));
            }
            Action::Builtin(Builtin::MemSet | Builtin::InputMemory | Builtin::Free | Builtin::Realloc) => {
                effects.writes.add_object(program, operand(0));
            }
            Action::Builtin(Builtin::MemCompare | Builtin::StringLength) => effects.reads.through_pointer = true,
            Action::Assume { .. } | Action::Halt(_) => effects.stops = true,
            Action::Error | Action::Unsupported(_) => effects.fails = true,
            Action::Builtin(Builtin::Malloc | Builtin::Calloc | Builtin::Alloca | Builtin::Print) => {}
            Action::Operate(_) | Action::Extract(_) | Action::Call { .. } | Action::Input { .. } | Action::Discard => {}
        }
        effects
    }

    /// Those of the jumps in `steps` alone.
    fn of_jumps(steps: &[Step]) -> Self {
        let mut effects = Self::default();
        let (mut passed, mut ahead) = (BTreeSet::new(), BTreeSet::new());
        for step in steps {
            let targets = match step.kind {
                StepKind::Goto(target) => vec![target],
                StepKind::Branch { ref condition, then, otherwise } => match condition.integer() {
                    Some(0) => vec![otherwise],
                    _ => vec![then, otherwise],
                },
                StepKind::Label(label) => {
                    passed.insert(label);
                    ahead.remove(&label);
                    continue;
                }
                StepKind::Return(_) => {
                    effects.escapes = true;
                    continue;
                }
                _ => continue,
            };
            for target in targets {
                if passed.contains(&target) {
                    effects.stops = true;
                } else {
                    ahead.insert(target);
                }
            }
        }
        effects.escapes |= !ahead.is_empty();
        // A jump out may close a loop.
        effects.stops |= !ahead.is_empty();
        effects
    }

    /// Those of `node` that are not its operands' or a callee's, one for each indivisible access.
    fn visit_own(program: &Program, node: &Node, visit: &mut impl FnMut(&Self)) {
        match &node.kind {
            NodeKind::Pure(expr) => expr.walk(&mut |part| Self::of_access(program, part).iter().for_each(&mut *visit)),
            NodeKind::Act(action, operands) => visit(&Self::of_action(program, action, operands)),
            NodeKind::Steps(steps) => visit(&Self::of_jumps(steps)),
            NodeKind::Conditional(_) | NodeKind::Sequence(_) => {}
        }
    }
}

/// The effects of calling each function, as its caller sees them, and last those of an indirect call.
pub struct Summaries(Vec<Effects>);

impl Summaries {
    pub fn of(program: &Program, bodies: &[Option<Body>]) -> Self {
        let indirect = bodies.len();
        let mut own = vec![Effects::default(); indirect + 1];
        let mut graph = DiGraph::<(), ()>::new();
        own.iter().for_each(|_| _ = graph.add_node(()));
        let mut call = |from: usize, to: usize| _ = graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), ());
        for (function, body) in bodies.iter().enumerate() {
            let effects = &mut own[function];
            let Some(body) = body else {
                effects.writes = Cells { named: BTreeSet::new(), through_pointer: true, all_statics: true };
                effects.stops = true;
                call(function, indirect);
                continue;
            };
            effects.add(&Effects::of_jumps(&body.steps));
            for root in body.nodes() {
                root.walk(&mut |node| {
                    Effects::visit_own(program, node, &mut |access| effects.add(access));
                    callee_of(node, indirect).into_iter().for_each(|callee| call(function, callee));
                });
                root.walk_expressions(&mut |expr| {
                    if let ExprKind::FunctionAddress(target) = expr.kind {
                        call(indirect, target.index());
                    }
                });
            }
        }

        let mut summaries = vec![Effects::default(); indirect + 1];
        for component in kosaraju_scc(&graph) {
            let mut effects = Effects::default();
            for &member in &component {
                effects.add(&own[member.index()]);
                graph.neighbors(member).for_each(|callee| effects.add(&summaries[callee.index()]));
            }
            effects.stops |= component.len() > 1 || graph.contains_edge(component[0], component[0]);
            effects.escapes = false;
            effects.reads.hide_locals();
            effects.writes.hide_locals();
            component.iter().for_each(|member| summaries[member.index()] = effects.clone());
        }
        Self(summaries)
    }

    /// Visits the effects of each indivisible part of `node` itself: an access, or a whole call.
    pub fn visit_own(&self, program: &Program, node: &Node, visit: &mut impl FnMut(&Effects)) {
        match callee_of(node, self.0.len() - 1) {
            Some(callee) => visit(&self.0[callee]),
            None => Effects::visit_own(program, node, visit),
        }
    }

    /// The effects of `node` and all below it.
    pub fn effects(&self, program: &Program, node: &Node) -> Effects {
        let mut effects = Effects::default();
        node.walk(&mut |part| self.visit_own(program, part, &mut |access| effects.add(access)));
        effects
    }
}

fn callee_of(node: &Node, indirect: usize) -> Option<usize> {
    match node.kind {
        NodeKind::Act(Action::Call { callee, .. }, _) => Some(callee.map_or(indirect, |callee| callee.index())),
        _ => None,
    }
}
