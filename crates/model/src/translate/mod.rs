//! A function's blocks as a graph of actions, with small callees inlined.

mod accesses;
mod calls;
mod faults;
mod leaks;
mod objects;
mod pointers;
mod strings;

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::build::Builder;
use super::cells::Cell;
use super::expression::{self, Environment};
use super::graph::Graph;
use super::memory::Register;
use super::{Action, Check, CheckKind, NodeId, Procedure};
use accesses::Stored;
use chora_logic::{Symbol, Term};
use chora_program::{
    BlockId, Callee, Category, Check as Site, Expr, ExprKind, Fault, Function, FunctionId, IntType, Location, Part,
    Statement, StatementKind, Terminator, Treatment,
};
use pointers::Pointer;

/// The block that starts at each node.
pub type Blocks = BTreeMap<NodeId, (FunctionId, BlockId)>;

pub fn translate_body(builder: &mut Builder, function: FunctionId) -> (Graph, Blocks) {
    let mut body = Body {
        builder,
        graph: Graph::new(),
        blocks: BTreeMap::new(),
        frame: Frame { function, pointees: BTreeMap::new(), wrapper_call: None, blamed: None },
        procedure: function,
        open_frames: vec![],
        integers: FxHashMap::default(),
        pointers: FxHashMap::default(),
        node: Procedure::ENTRY,
        actions: vec![],
    };
    if function == body.builder.program.start {
        for global in body.builder.effects[function.index()].globals.clone() {
            body.set(global, Some(Term::int(0)));
        }
        body.initialise_memory();
    } else if body.builder.calls.is_recursive(function) {
        body.open_frames.push(function);
        body.check_leaks(false);
        body.open_frames.clear();
    }
    body.function(function, Graph::EXIT);
    (body.graph, body.blocks)
}

/// What is particular to one inlined call.
struct Frame {
    function: FunctionId,
    /// If the function blames its caller: the user's call that led here.
    blamed: Option<Location>,
    /// The caller's variable behind each tracked pointer parameter.
    pointees: BTreeMap<Cell, Symbol>,
    /// Where an error is reported if this call only wraps it.
    wrapper_call: Option<Location>,
}

struct Body<'a, 'b> {
    builder: &'a mut Builder<'b>,
    graph: Graph,
    blocks: Blocks,
    frame: Frame,
    /// The function whose procedure this is.
    procedure: FunctionId,
    /// That function, and those that are being inlined into it.
    open_frames: Vec<FunctionId>,
    /// The values of the expressions of the present statement. They are only looked up.
    integers: FxHashMap<*const Expr, Term>,
    pointers: FxHashMap<*const Expr, Pointer>,
    /// The edge being written: where it starts, and its actions so far.
    node: NodeId,
    actions: Vec<Action>,
}

impl Environment for Body<'_, '_> {
    fn cell_at(&self, address: &Expr) -> Option<Cell> {
        self.builder.cells.at(address)
    }

    fn value_of(&mut self, cell: Cell) -> Option<Term> {
        self.symbol_of(cell).map(Term::from)
    }

    fn arbitrary(&mut self, ty: IntType) -> Term {
        let unknown = self.builder.temporary(Some(ty));
        self.actions.push(Action::Havoc(unknown));
        unknown.into()
    }

    fn require(&mut self, category: Category, holds: Term, at: Location) {
        self.check_if_covered(category, at, |_| holds);
    }

    fn perform(&mut self, expression: &Expr, guard: &Term) {
        self.check_operation(expression, guard);
    }

    fn value_in_memory(&mut self, expression: &Expr) -> Option<Term> {
        Body::value_in_memory(self, expression)
    }

    fn note(&mut self, expression: &Expr, value: &Term) {
        self.integers.insert(expression, value.clone());
    }
}

impl Body<'_, '_> {
    fn symbol_of(&mut self, cell: Cell) -> Option<Symbol> {
        self.frame.pointees.get(&cell).copied().or_else(|| self.builder.symbol_of(cell))
    }

    fn value(&mut self, expression: &Expr) -> Option<Term> {
        expression::translate(expression, self)
    }

    /// The value of an integer expression of the present statement that [`Self::value`] has been through.
    fn translated(&self, expression: &Expr) -> Option<Term> {
        self.integers.get(&std::ptr::from_ref(expression)).filter(|_| expression.ty.as_int().is_some()).cloned()
    }

    fn forget_operands(&mut self) {
        self.integers.clear();
        self.pointers.clear();
    }

    fn condition(&mut self, expression: &Expr) -> Term {
        self.value(expression).unwrap_or_else(|| self.arbitrary(IntType::BOOL)).equals_zero().negated()
    }

    /// Without a value the cell becomes arbitrary.
    fn set(&mut self, cell: Cell, value: Option<Term>) {
        if let Some(target) = self.symbol_of(cell) {
            self.assign(target, value);
        }
    }

    fn assign(&mut self, target: Symbol, value: Option<Term>) {
        self.actions.push(value.map_or(Action::Havoc(target), |value| Action::Assign(target, value)));
    }

    /// All at once: each value is taken before any target is set.
    fn assign_all(&mut self, mut updates: Vec<(Symbol, Option<Term>)>) {
        let targets: Vec<_> = updates.iter().map(|(target, _)| *target).collect();
        for (index, (target, value)) in updates.iter_mut().enumerate() {
            if let Some(term) = value.take_if(|term| term.mentions(&|symbol| targets[..index].contains(&symbol))) {
                let copy = self.builder.temporary_like(*target, term.sort().dimensions());
                self.assign(copy, Some(term));
                *value = Some(self.builder.model.term(copy));
            }
        }
        updates.into_iter().for_each(|(target, value)| self.assign(target, value));
    }

    fn check(&mut self, kind: CheckKind, at: Location, condition: Term) {
        let check = self.builder.check(Check { at, kind });
        self.actions.push(Action::Check { check, condition });
    }

    fn unsupported(&mut self, construct: String, at: Location) {
        self.check(CheckKind::Unsupported(construct), at, Term::bool(false));
    }

    /// Ends the current edge at `to`, and starts the next one there.
    fn jump(&mut self, to: NodeId) {
        self.graph.add_edge(self.node, std::mem::take(&mut self.actions), to);
        self.node = to;
    }

    fn jump_to_new_node(&mut self) -> NodeId {
        let node = self.graph.add_node();
        self.jump(node);
        node
    }

    fn function(&mut self, id: FunctionId, exit: NodeId) {
        let function = self.builder.program.function(id);
        let nodes: Vec<_> = function.blocks.iter().map(|_| self.graph.add_node()).collect();
        self.blocks.extend(nodes.iter().enumerate().map(|(index, node)| (*node, (id, BlockId::new(index)))));
        self.open_frames.push(id);
        self.open_frame(id);
        self.jump(nodes[Function::ENTRY.index()]);
        for (index, (block, node)) in function.blocks.iter().zip(&nodes).enumerate() {
            self.node = *node;
            block.statements.iter().for_each(|statement| self.statement(statement));
            // Every cycle has a jump to a block that is not later.
            if block.terminator.successors().iter().any(|next| next.index() <= index) {
                self.check_leaks(false);
            }
            self.forget_operands();
            self.terminator(id, &block.terminator, &nodes, exit);
        }
        self.open_frames.pop();
        self.node = exit;
    }

    fn terminator(&mut self, function: FunctionId, terminator: &Terminator, nodes: &[NodeId], exit: NodeId) {
        match terminator {
            Terminator::Goto(target) => self.jump(nodes[target.index()]),
            Terminator::Branch { condition, then, otherwise } => {
                let holds = self.condition(condition);
                let fork = if self.actions.is_empty() { self.node } else { self.jump_to_new_node() };
                for (guard, target) in [(holds.clone(), then), (holds.negated(), otherwise)] {
                    if !guard.is_false() {
                        let actions = (!guard.is_true()).then_some(Action::Assume(guard));
                        self.graph.add_edge(fork, actions.into_iter().collect(), nodes[target.index()]);
                    }
                }
            }
            Terminator::AnyOrder { .. } | Terminator::Overtaking { .. } => {
                let fork = self.jump_to_new_node();
                terminator
                    .successors()
                    .iter()
                    .for_each(|order| self.graph.add_edge(fork, vec![], nodes[order.index()]));
            }
            Terminator::Return { value, .. } => {
                let integer = value.as_ref().and_then(|value| self.value(value));
                if let Some(result) = self.builder.result_of(function) {
                    self.assign(result, integer);
                }
                let pointer = value.as_ref().and_then(|value| self.pointer(value));
                self.set_pointer(Register::Result(function), pointer.as_ref());
                if function == self.builder.program.start {
                    self.check_leaks(true);
                }
                self.close_frame(function);
                self.jump(exit);
            }
            Terminator::Error { at, .. } => {
                match self.builder.program.treats(
                    self.builder.model.property,
                    &Fault::Error,
                    self.frame.blamed.unwrap_or(*at),
                ) {
                    Treatment::Violation => {
                        self.check(CheckKind::Error, self.frame.wrapper_call.unwrap_or(*at), Term::bool(false));
                    }
                    Treatment::Blocks => self.unsupported(Fault::Error.to_string(), *at),
                    Treatment::EndsRun | Treatment::AssumedAway => self.check_leaks(true),
                }
                self.jump_to_new_node();
            }
            Terminator::Halt(_) => {
                self.check_leaks(true);
                self.jump_to_new_node();
            }
        }
    }

    fn statement(&mut self, statement: &Statement) {
        self.forget_operands();
        if !matches!(statement.kind, StatementKind::Store { .. } | StatementKind::Builtin { .. }) {
            self.check_statement(statement);
        }
        match &statement.kind {
            StatementKind::Assign(target, value) => {
                let (integer, pointer) = (self.value(value), self.pointer(value));
                self.set(Cell::Variable(*target), integer);
                self.set_pointer(Register::Variable(*target), pointer.as_ref());
            }
            StatementKind::Store { address, value, .. } => self.store_statement(statement, address, value),
            StatementKind::Declare(variable) => {
                self.set(Cell::Variable(*variable), None);
                self.declare(*variable);
            }
            StatementKind::Release(variable) => self.release(*variable),
            StatementKind::Mark(_) => {}
            StatementKind::Input { target, .. } => {
                self.set_pointer(Register::Variable(*target), None);
                let target = self.symbol_of(Cell::Variable(*target));
                self.actions.extend(target.map(Action::Input));
            }
            StatementKind::Call { result, callee: Callee::Direct(callee), arguments, .. } => {
                self.call(*callee, arguments, *result, statement.at);
            }
            StatementKind::Call { result, callee: Callee::Indirect(target), arguments, .. } => {
                self.value(target);
                self.indirect_call(arguments, *result, statement.at);
            }
            StatementKind::Builtin { result, builtin, arguments } => {
                arguments.iter().for_each(|argument| _ = self.value(argument));
                self.check_statement(statement);
                let value = self.builtin(statement, *builtin, arguments);
                let value = value.map(|value| Term::sum([value]));
                result.iter().for_each(|result| self.set(Cell::Variable(*result), value.clone()));
            }
            StatementKind::Assume { condition, blocks } => {
                let holds = self.condition(condition);
                if *blocks {
                    self.check_leaks(false);
                }
                if *blocks && self.builder.model.property.forbids_divergence() {
                    self.check(CheckKind::Blocks, statement.at, holds);
                } else {
                    self.actions.push(Action::Assume(holds));
                }
            }
            StatementKind::Assert { claim, condition } => {
                let holds = self.condition(condition);
                if self.builder.program.waived.contains(&Site { at: statement.at, category: Category::Annotation }) {
                    self.actions.push(Action::Assume(holds));
                } else {
                    self.check(CheckKind::Claim(*claim), statement.at, holds);
                }
            }
            StatementKind::Evaluate(value) => _ = self.value(value),
            StatementKind::Unsupported(construct) => self.unsupported(construct.clone(), statement.at),
        }
    }

    fn store_statement(&mut self, statement: &Statement, address: &Expr, value: &Expr) {
        self.value(address);
        let integer = self.value(value);
        // The operands may fault first.
        self.check_statement(statement);
        if let Some(cell) = self.cell_at(address) {
            return self.set(cell, integer);
        }
        if self.store_in_region(statement, address, value, integer).is_none() {
            self.builder.model.untracked_writers.insert(self.frame.function);
        }
    }

    /// `None` if no variable has the cell.
    fn store_in_region(
        &mut self,
        statement: &Statement,
        address: &Expr,
        value: &Expr,
        integer: Option<Term>,
    ) -> Option<()> {
        let memory = self.builder.memory?;
        let is_set_up = self.frame.function != self.builder.program.start
            && !matches!(address.kind, ExprKind::Offset { part: Part::Initialised(_), .. });
        let is_repeated =
            memory.repetition.is_in_cycle(statement) || self.builder.calls.is_recursive(self.frame.function);
        let address = memory.address(address);
        if matches!(value.kind, ExprKind::Int(_)) && is_set_up && !is_repeated {
            self.mark(&address, value.ty);
        }
        self.store_character(&address, value.ty, integer.as_ref());
        let stored = match (integer.zip(value.ty.as_int()), self.pointer(value)) {
            (Some((integer, ty)), _) => Stored::Integer(integer, ty),
            (_, pointer) => pointer.map_or(Stored::Unknown, Stored::Pointer),
        };
        self.store(&address, value.ty, &stored)
    }
}
