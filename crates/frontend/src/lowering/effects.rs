//! What evaluating a node may read, write and do to the run. Over-approximate throughout.

use std::collections::{BTreeMap, BTreeSet};

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::is_in_memory;
use super::tallies::{self, Tally};
use crate::fold::Operator;
use crate::tree::{Action, Body, Content, Node, NodeKind, Step, StepKind, Target};
use chora_program::{BinaryOp, Builtin, Expr, ExprKind, Program, Property, Scalar, UnaryOp, VariableId};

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

    fn is_empty(&self) -> bool {
        self.named.is_empty() && !self.through_pointer && !self.all_statics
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

/// What may happen to the run.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Error,
    Unsupported,
    Overflow,
    /// Any other undefined behaviour, or an allocation, which may leak.
    Fault,
    /// It aborts, exits or is discarded.
    Halt,
    Divergence,
    /// It jumps out of the expression.
    Escape,
}

/// What makes two operands conflict.
#[derive(Clone, Copy)]
pub struct Stakes {
    pub property: Property,
    /// Whether [`Effects::may_forestall`] does. It holds in nearly every recursion, so it alone gets no full orders.
    pub forestalling: bool,
    /// Whether two [`Tally`]s of one integer do.
    pub tallies: bool,
}

#[derive(Clone, Default)]
pub struct Effects {
    reads: Cells,
    writes: Cells,
    /// What a callee only adds to.
    tallies: BTreeMap<tallies::Kind, Cells>,
    events: BTreeSet<Event>,
}

impl Effects {
    pub fn add(&mut self, other: &Self) {
        self.reads.add(&other.reads);
        self.writes.add(&other.writes);
        other.tallies.iter().for_each(|(kind, cells)| self.tallies.entry(*kind).or_default().add(cells));
        self.events.extend(&other.events);
    }

    fn may(&self, events: &[Event]) -> bool {
        events.iter().any(|event| self.events.contains(event))
    }

    pub fn may_end_run(&self) -> bool {
        self.events.iter().any(|event| !matches!(event, Event::Overflow | Event::Fault))
    }

    /// Whether one can change what the other does.
    pub fn interferes_with(&self, other: &Self, stakes: Stakes) -> bool {
        let disturbs = |a: &Self, b: &Self| {
            a.changed().any(|cells| cells.overlaps(&b.reads) || cells.overlaps(&b.writes))
                || a.may(&[Event::Escape]) && b.changed().any(|cells| !cells.is_empty())
        };
        let tallies_clash = self.tallies.iter().any(|(kind, ours)| {
            other
                .tallies
                .iter()
                .any(|(their_kind, theirs)| (stakes.tallies || kind != their_kind) && ours.overlaps(theirs))
        });
        tallies_clash || disturbs(self, other) || disturbs(other, self)
    }

    fn changed(&self) -> impl Iterator<Item = &Cells> {
        self.tallies.values().chain([&self.writes])
    }

    /// Whether this may leave the run where a proof of `property` stops following it, before `later` violates it.
    pub fn may_forestall(&self, later: &Self, property: Property) -> bool {
        match property {
            Property::UnreachCall => self.may(&[Event::Overflow]) && later.may(&[Event::Error]),
            Property::NoOverflow => self.may(&[Event::Divergence]) && later.may(&[Event::Overflow, Event::Unsupported]),
            Property::Termination => false,
            Property::MemorySafety | Property::MemoryCleanup | Property::Checks(_) => {
                use Event::*;
                self.may(&[Divergence]) && later.may(&[Error, Overflow, Fault, Halt, Unsupported])
            }
        }
    }

    /// Whether it can matter which of the two comes first.
    pub fn conflicts_with(&self, other: &Self, stakes: Stakes) -> bool {
        use Event::*;
        let Stakes { property, forestalling, .. } = stakes;
        let (violations, preventions): (&[Event], &[Event]) = match property {
            Property::UnreachCall => (&[Error, Unsupported], &[Halt, Divergence, Escape, Unsupported]),
            Property::NoOverflow => (&[Overflow, Unsupported], &[Halt, Error, Escape, Unsupported]),
            Property::Termination => (&[Divergence, Unsupported], &[Halt, Error, Escape, Unsupported]),
            Property::MemorySafety | Property::MemoryCleanup => {
                (&[Fault, Unsupported], &[Halt, Error, Escape, Unsupported])
            }
            // Of two checks that would fail, the one that gcc evaluates first is reported.
            Property::Checks(_) => (&[Error, Overflow, Fault, Unsupported], &[Halt, Escape, Unsupported]),
        };
        let hides = |a: &Self, b: &Self| {
            a.may(preventions) && b.may(violations) || forestalling && a.may_forestall(b, property)
        };
        self.interferes_with(other, stakes) || hides(self, other) || hides(other, self)
    }

    /// Those of the topmost operation of `expr` alone.
    pub fn of_operation(program: &Program, expr: &Expr) -> Option<Self> {
        let mut effects = Self::default();
        match &expr.kind {
            ExprKind::Read(variable) => effects.reads.add_variable(program, *variable),
            ExprKind::Load(address, _) => {
                effects.reads.add_object(program, Some(address));
                effects.events.extend((!matches!(address.kind, ExprKind::AddressOf(_))).then_some(Event::Fault));
            }
            ExprKind::Unary(op, _) => effects.add_operator(Operator::Unary(*op), Some(expr.ty)),
            ExprKind::Binary(op, ..) => effects.add_operator(Operator::Binary(*op), Some(expr.ty)),
            _ => return None,
        }
        Some(effects)
    }

    fn add_operator(&mut self, operator: Operator, ty: Option<Scalar>) {
        use BinaryOp::*;
        if matches!(operator, Operator::Binary(Divide | Remainder | ShiftLeft | ShiftRight)) {
            self.events.insert(Event::Fault);
        }
        let may_grow = matches!(
            operator,
            Operator::Unary(UnaryOp::Negate)
                | Operator::Binary(Add | Subtract | Multiply | Divide | Remainder | ShiftLeft)
        );
        if may_grow && ty.and_then(Scalar::as_int).is_some_and(|ty| ty.signed) {
            self.events.insert(Event::Overflow);
        }
    }

    fn add_tally(&mut self, program: &Program, tally: &Tally) {
        self.add_operator(Operator::Binary(BinaryOp::Add), Some(Scalar::Int(tally.kind.computed)));
        let cells = self.tallies.entry(tally.kind).or_default();
        match tally.target {
            Target::Variable(variable) => cells.add_variable(program, variable),
            Target::Memory { .. } => {
                cells.add_object(program, tally.address);
                self.events.insert(Event::Fault);
            }
        }
    }

    /// Those of an action alone, without its operands and without the function that it calls.
    fn of_action(program: &Program, action: &Action, operands: &[Node], ty: Option<Scalar>) -> Self {
        let mut effects = Self::default();
        if let Action::Update { operator, within, .. } = action {
            effects.add_operator(*operator, Some(*within));
        }
        let operand = |index: usize| operands.get(index).and_then(Node::pure);
        if let Action::Operate(Operator::Load(_))
        | Action::Assign(Target::Memory { .. })
        | Action::Update { target: Target::Memory { .. }, .. }
        | Action::Builtin(_) = action
        {
            effects.events.insert(Event::Fault);
        }
        match action {
            Action::Operate(Operator::Load(_)) => effects.reads.add_object(program, operand(0)),
            Action::Operate(operator) => effects.add_operator(*operator, ty),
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
            Action::Builtin(Builtin::MemMove(_)) => {
                effects.writes.add_object(program, operand(0));
                effects.reads.add_object(program, operand(1));
            }
            Action::Builtin(
                Builtin::MemSet
                | Builtin::InputMemory
                | Builtin::Free
                | Builtin::Realloc
                | Builtin::Expire
                | Builtin::Freeze
                | Builtin::Forget,
            ) => {
                effects.writes.add_object(program, operand(0));
            }
            Action::Builtin(Builtin::MemCompare | Builtin::StringLength | Builtin::IsValid { .. }) => {
                effects.reads.through_pointer = true
            }
            Action::Assume { blocks: true } => effects.events.extend([Event::Halt, Event::Divergence]),
            Action::Assume { .. } | Action::Halt(_) => effects.events.extend([Event::Halt]),
            Action::Error | Action::Break(_) => effects.events.extend([Event::Error]),
            Action::Unsupported(_) => effects.events.extend([Event::Unsupported]),
            Action::Builtin(
                Builtin::Malloc | Builtin::Calloc | Builtin::Alloca | Builtin::Print | Builtin::AreSeparated,
            ) => {}
            Action::Extract(_) | Action::Call { .. } | Action::Input { .. } | Action::Discard => {}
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
                    effects.events.insert(Event::Escape);
                    continue;
                }
                _ => continue,
            };
            for target in targets {
                if passed.contains(&target) {
                    effects.events.insert(Event::Divergence);
                } else {
                    ahead.insert(target);
                }
            }
        }
        if !ahead.is_empty() {
            // A jump out may close a loop.
            effects.events.extend([Event::Escape, Event::Divergence]);
        }
        effects
    }

    /// Those of `node` that are not its operands' or a callee's, one for each indivisible access.
    fn visit_own(program: &Program, node: &Node, visit: &mut impl FnMut(&Self)) {
        match &node.kind {
            NodeKind::Pure(expr) => {
                expr.walk(&mut |part| Self::of_operation(program, part).iter().for_each(&mut *visit))
            }
            NodeKind::Act(action, operands) => visit(&Self::of_action(program, action, operands, node.ty)),
            NodeKind::Steps(steps) => visit(&Self::of_jumps(steps)),
            NodeKind::Conditional(_) | NodeKind::Sequence(_) => {}
        }
    }
}

pub struct Summaries {
    /// The effects of calling each function, as its caller sees them, and last those of an indirect call.
    calls: Vec<Effects>,
    pub property: Property,
}

impl Summaries {
    pub fn of(program: &Program, bodies: &[Option<Body>], property: Property) -> Self {
        let indirect = bodies.len();
        let mut own = vec![Effects::default(); indirect + 1];
        let mut graph = DiGraph::<(), ()>::new();
        own.iter().for_each(|_| _ = graph.add_node(()));
        let mut call = |from: usize, to: usize| _ = graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), ());
        for (function, body) in bodies.iter().enumerate() {
            let effects = &mut own[function];
            let Some(body) = body else {
                effects.writes = Cells { named: BTreeSet::new(), through_pointer: true, all_statics: true };
                effects.events.extend([Event::Halt, Event::Divergence, Event::Fault]);
                call(function, indirect);
                continue;
            };
            effects.add(&Effects::of_jumps(&body.steps));
            for (step, root) in body.steps.iter().filter_map(|step| Some((step, step.node()?))) {
                let tally = Tally::of(step, property).inspect(|tally| effects.add_tally(program, tally));
                for part in tally.as_ref().map_or(std::slice::from_ref(root), |tally| &tally.operands) {
                    part.walk(&mut |node| {
                        Effects::visit_own(program, node, &mut |access| effects.add(access));
                        callee_of(node, indirect).into_iter().for_each(|callee| call(function, callee));
                    });
                }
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
            if component.len() > 1 || graph.contains_edge(component[0], component[0]) {
                effects.events.insert(Event::Divergence);
            }
            effects.events.remove(&Event::Escape);
            effects.reads.hide_locals();
            effects.writes.hide_locals();
            effects.tallies.values_mut().for_each(Cells::hide_locals);
            component.iter().for_each(|member| summaries[member.index()] = effects.clone());
        }
        Self { calls: summaries, property }
    }

    /// Visits the effects of each indivisible part of `node` itself: an access, or a whole call.
    pub fn visit_own(&self, program: &Program, node: &Node, visit: &mut impl FnMut(&Effects)) {
        match callee_of(node, self.calls.len() - 1) {
            Some(callee) => visit(&self.calls[callee]),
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
