//! A function's blocks as a graph of actions, with small callees inlined.

mod faults;

use std::collections::BTreeMap;

use super::build::Builder;
use super::cells::{Cell, is_global};
use super::expression::{self, Environment};
use super::graph::Graph;
use super::{Action, Check, CheckKind, NodeId, Procedure};
use chora_logic::{Symbol, Term};
use chora_program::{
    BlockId, Callee, Category, Check as Site, Expr, Fault, Function, FunctionId, IntType, Location, Scalar, Statement,
    StatementKind, Storage, Terminator, Treatment, VariableId,
};

/// The block that starts at each node.
pub type Blocks = BTreeMap<NodeId, (FunctionId, BlockId)>;

pub fn translate_body(builder: &mut Builder, function: FunctionId) -> (Graph, Blocks) {
    let mut body = Body {
        builder,
        graph: Graph::new(),
        blocks: BTreeMap::new(),
        frame: Frame { function, pointees: BTreeMap::new(), wrapper_call: None, blamed: None },
        is_quiet: false,
        node: Procedure::ENTRY,
        actions: vec![],
    };
    if function == body.builder.program.start {
        for global in body.builder.effects[function.index()].globals.clone() {
            body.set(global, Some(Term::int(0)));
        }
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
    /// Set while an expression is translated a second time, when its checks are already made.
    is_quiet: bool,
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
}

impl Body<'_, '_> {
    fn symbol_of(&mut self, cell: Cell) -> Option<Symbol> {
        self.frame.pointees.get(&cell).copied().or_else(|| self.builder.symbol_of(cell))
    }

    fn value(&mut self, expression: &Expr) -> Option<Term> {
        expression::translate(expression, self)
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
        self.jump(nodes[Function::ENTRY.index()]);
        for (block, node) in function.blocks.iter().zip(&nodes) {
            self.node = *node;
            block.statements.iter().for_each(|statement| self.statement(statement));
            self.terminator(id, &block.terminator, &nodes, exit);
        }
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
                let value = value.as_ref().and_then(|value| self.value(value));
                if let Some(result) = self.builder.result_of(function) {
                    self.assign(result, value);
                }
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
                    Treatment::EndsRun | Treatment::AssumedAway => {}
                }
                self.jump_to_new_node();
            }
            Terminator::Halt(_) => _ = self.jump_to_new_node(),
        }
    }

    fn statement(&mut self, statement: &Statement) {
        if !matches!(statement.kind, StatementKind::Store { .. }) {
            self.check_statement(statement);
        }
        match &statement.kind {
            StatementKind::Assign(target, value) => {
                let value = self.value(value);
                self.set(Cell::Variable(*target), value);
            }
            StatementKind::Store { address, value, .. } => {
                self.value(address);
                let value = self.value(value);
                // The operands may fault first.
                self.check_statement(statement);
                if let Some(cell) = self.cell_at(address) {
                    self.set(cell, value);
                }
            }
            StatementKind::Declare(variable) => self.set(Cell::Variable(*variable), None),
            StatementKind::Release(_) | StatementKind::Mark(_) => {}
            StatementKind::Input { target, .. } => {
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
            StatementKind::Builtin { result, arguments, .. } => {
                arguments.iter().for_each(|argument| _ = self.value(argument));
                result.iter().for_each(|result| self.set(Cell::Variable(*result), None));
            }
            StatementKind::Assume { condition, blocks } => {
                let holds = self.condition(condition);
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

    fn call(&mut self, callee: FunctionId, arguments: &[Expr], result: Option<VariableId>, at: Location) {
        let function = self.builder.program.function(callee);
        let values: Vec<_> = arguments.iter().map(|argument| self.value(argument)).collect();
        let result = result.and_then(|result| self.symbol_of(Cell::Variable(result)));
        self.check_call(callee, at);
        if !function.has_body() {
            return self.external_call(callee, result, at);
        }
        let (mut passed, mut pointees) = (BTreeMap::new(), BTreeMap::new());
        for ((parameter, argument), value) in function.parameters.iter().zip(arguments).zip(values) {
            match self.builder.cells.of_parameter(*parameter) {
                Some(cell @ Cell::Pointee(_)) => {
                    pointees.extend(self.cell_at(argument).and_then(|actual| Some((cell, self.symbol_of(actual)?))));
                }
                Some(cell) => passed.extend(value.map(|value| (cell, value))),
                None => {}
            }
        }
        let returned = if self.builder.inlined.contains(&callee) {
            let wrapper_call = self.frame.wrapper_call.or(self.is_wrapper(callee).then_some(at));
            let blamed = function.blames_caller().then(|| self.frame.blamed.unwrap_or(at));
            self.inline(callee, &passed, Frame { function: callee, blamed, pointees, wrapper_call })
        } else {
            self.call_procedure(callee, &passed, &pointees)
        };
        if let Some(result) = result {
            self.assign(result, returned.map(Term::from));
        }
    }

    /// The callee is not recursive, so the arguments do not mention its variables and can be bound in turn.
    fn inline(&mut self, callee: FunctionId, passed: &BTreeMap<Cell, Term>, frame: Frame) -> Option<Symbol> {
        let caller = std::mem::replace(&mut self.frame, frame);
        for local in self.builder.program.function(callee).locals.iter().map(|local| Cell::Variable(*local)) {
            self.set(local, passed.get(&local).cloned());
        }
        let exit = self.graph.add_node();
        self.function(callee, exit);
        self.frame = caller;
        self.builder.result_of(callee)
    }

    fn call_procedure(
        &mut self,
        callee: FunctionId,
        passed: &BTreeMap<Cell, Term>,
        pointees: &BTreeMap<Cell, Symbol>,
    ) -> Option<Symbol> {
        let shared = |body: &mut Self, cell: Cell| match pointees.get(&cell) {
            None if is_global(body.builder.program, cell) => body.symbol_of(cell),
            actual => actual.copied(),
        };
        let mut arguments = Vec::new();
        for cell in self.builder.input_cells(callee) {
            let value = passed.get(&cell).cloned().or_else(|| shared(self, cell).map(Term::from));
            let ty = self.builder.cells.type_of(cell).unwrap_or(IntType::INT);
            arguments.push(value.unwrap_or_else(|| self.arbitrary(ty)));
        }
        let result_type = self.builder.program.function(callee).result.and_then(Scalar::as_int);
        let returned = result_type.map(|ty| self.builder.temporary(Some(ty)));
        let mut results: Vec<_> = returned.into_iter().collect();
        for cell in self.builder.effects[callee.index()].written.clone() {
            results.push(shared(self, cell).unwrap_or_else(|| self.builder.temporary(None)));
        }
        self.actions.push(Action::Call { callee: self.builder.procedure_ids[&callee], arguments, results });
        returned
    }

    fn external_call(&mut self, callee: FunctionId, result: Option<Symbol>, at: Location) {
        let name = &self.builder.program.function(callee).name;
        self.builder.model.externals.insert(callee);
        if !self.builder.calls.address_taken().is_empty() {
            self.unsupported(format!("a call of {name}, which has no body and may call back"), at);
        } else if self.builder.model.property.forbids_divergence() {
            self.unsupported(format!("a call of {name}, which has no body"), at);
        }
        self.builder.effects[callee.index()].written.clone().into_iter().for_each(|global| self.set(global, None));
        self.actions.extend(result.map(Action::Havoc));
    }

    /// Any function whose address is taken may be the target.
    fn indirect_call(&mut self, arguments: &[Expr], result: Option<VariableId>, at: Location) {
        let program = self.builder.program;
        let storage = |variable: &VariableId| program.variable(*variable).storage;
        let matches = |target: &FunctionId| {
            let target = program.function(*target);
            let passed = arguments.iter().map(|argument| Storage::Register(argument.ty));
            target.parameters.iter().map(storage).eq(passed)
                && result.is_none_or(|result| target.result.map(Storage::Register) == Some(storage(&result)))
        };
        let targets = self.builder.calls.address_taken();
        if self.builder.cells.has_foreign_pointers || targets.is_empty() || !targets.iter().all(matches) {
            return self.unsupported("a call through a pointer whose target is unknown".into(), at);
        }
        let (fork, join) = (self.jump_to_new_node(), self.graph.add_node());
        for target in targets {
            self.node = fork;
            self.call(*target, arguments, result, at);
            self.jump(join);
        }
    }

    /// Whether the function only tests its one argument and reaches an error, as `__VERIFIER_assert` does.
    fn is_wrapper(&self, id: FunctionId) -> bool {
        id != self.builder.program.entry && self.builder.program.function(id).only_asserts()
    }
}
