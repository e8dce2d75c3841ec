//! Turns the bodies of an [`Outline`] into basic blocks.

mod actions;
mod effects;
mod orders;
mod overtaking;
mod tallies;
mod tidy;
mod values;

use std::collections::BTreeMap;

use super::fold::{self, Operator};
use super::tree::{Action, Body, Label, Node, NodeKind, Outline, ScopeId, Step, StepKind};
use chora_program::{
    Access, Block, BlockId, Builtin, Category, Comparison, Expr, ExprKind, FunctionId, Halt, Location, Nature, Program,
    Property, Scalar, SourceLoop, Statement, StatementKind, Storage, Terminator, Variable, VariableId, edit,
};
use effects::Summaries;

pub fn lower(Outline { mut program, bodies }: Outline, property: Property) -> Program {
    move_addressed_variables_to_memory(&mut program, &bodies);
    let summaries = Summaries::of(&program, &bodies, property);
    for (function, body) in program.function_ids().zip(&bodies) {
        if let Some(body) = body {
            Builder::new(&mut program, &summaries, function, body).build();
        }
    }
    let mut claims = std::mem::take(&mut program.claims);
    for claim in &mut claims {
        let expressions = claim.old.iter_mut().map(|(_, old)| old).chain([&mut claim.condition]);
        expressions.for_each(|expression| load_from_memory(&program, expression));
    }
    program.claims = claims;
    for (id, function) in program.function_ids().zip(&mut program.functions) {
        if matches!(property, Property::Checks(_)) && id != program.entry && function.only_asserts() {
            function.nature = Nature::Wrapper;
        }
    }
    program
}

fn move_addressed_variables_to_memory(program: &mut Program, bodies: &[Option<Body>]) {
    for node in bodies.iter().flatten().flat_map(Body::nodes) {
        node.walk_expressions(&mut |expr| {
            if let ExprKind::AddressOf(variable) = expr.kind {
                let storage = &mut program.variables[variable.index()].storage;
                if let Storage::Register(ty) = *storage {
                    *storage = Storage::Memory { size: ty.size(program.data_model), scalar: Some(ty) };
                }
            }
        });
    }
}

/// Turns each read of a variable that lives in memory into a load.
pub fn load_from_memory(program: &Program, expr: &mut Expr) {
    match expr.kind {
        ExprKind::Read(variable) if is_in_memory(program, variable) => {
            *expr = fold::load(address_of(variable, expr.at), access_to(program, variable), expr.ty, expr.at);
        }
        _ => expr.operands_mut().into_iter().for_each(|operand| load_from_memory(program, operand)),
    }
}

fn is_in_memory(program: &Program, variable: VariableId) -> bool {
    matches!(program.variable(variable).storage, Storage::Memory { .. })
}

fn access_to(program: &Program, variable: VariableId) -> Access {
    Access::of(program.variable(variable).ty)
}

fn address_of(variable: VariableId, at: Location) -> Expr {
    Expr { kind: ExprKind::AddressOf(variable), ty: Scalar::Pointer, at }
}

/// Builds the blocks of one function.
struct Builder<'a> {
    program: &'a mut Program,
    summaries: &'a Summaries,
    function: FunctionId,
    body: &'a Body,
    blocks: Vec<Block>,
    current: BlockId,
    labels: Vec<Option<BlockId>>,
    loops: Vec<SourceLoop>,
    /// What runs when a scope is left.
    exits: BTreeMap<ScopeId, Node>,
    /// How many times the node that is being lowered is emitted, once for each order around it.
    copies: usize,
    /// The start of the C statement that is being lowered.
    within: Location,
}

impl<'a> Builder<'a> {
    fn new(program: &'a mut Program, summaries: &'a Summaries, function: FunctionId, body: &'a Body) -> Self {
        let within = program.function(function).at;
        let labels = vec![None; body.labels.len()];
        Self {
            program,
            summaries,
            function,
            body,
            blocks: vec![],
            current: BlockId(0),
            labels,
            loops: vec![],
            exits: BTreeMap::new(),
            copies: 1,
            within,
        }
    }

    fn build(mut self) {
        self.current = self.new_block();
        self.copy_parameters_to_memory();
        self.steps(&self.body.steps);
        let function = &mut self.program.functions[self.function.index()];
        (function.blocks, function.loops) = tidy::tidy(self.blocks, self.loops);
    }

    fn copy_parameters_to_memory(&mut self) {
        for (index, parameter) in self.program.function(self.function).parameters.clone().into_iter().enumerate() {
            let Variable { storage, declared: at, .. } = *self.program.variable(parameter);
            if let Storage::Memory { scalar: Some(ty), .. } = storage {
                let incoming = self.temporary(ty);
                self.program.functions[self.function.index()].parameters[index] = incoming;
                self.emit(StatementKind::Declare(parameter), at);
                self.set_variable(parameter, Expr { kind: ExprKind::Read(incoming), ty, at }, at);
            }
        }
    }

    fn steps(&mut self, steps: &[Step]) {
        for step in steps {
            self.within = step.at;
            self.step(step);
        }
    }

    fn step(&mut self, step: &Step) {
        match &step.kind {
            StepKind::Evaluate(node) => self.evaluate(node),
            StepKind::Declare { variable, initialised } => {
                if !initialised || is_in_memory(self.program, *variable) {
                    self.emit(StatementKind::Declare(*variable), self.program.variable(*variable).declared);
                }
            }
            StepKind::Enter => self.enter(step.scope),
            StepKind::Leave => self.leave(step.scope),
            StepKind::OnLeave(node) => _ = self.exits.insert(step.scope, node.clone()),
            StepKind::Label(label) => {
                let block = self.block_of(*label);
                self.finish(Terminator::Goto(block), block);
            }
            StepKind::Goto(label) => {
                let target = self.edge(step.scope, *label);
                self.stop(Terminator::Goto(target));
            }
            StepKind::Branch { condition, then, otherwise } => {
                let (then, otherwise) = (self.edge(step.scope, *then), self.edge(step.scope, *otherwise));
                self.branch(condition, then, otherwise);
            }
            StepKind::Return(value) => {
                let mut value = value.as_ref().map(|value| self.value(value));
                let scopes = std::iter::successors(Some(step.scope), |scope| self.body.scopes[scope.index()].parent);
                // The return itself ends the frame's arrays.
                let is_cleanup =
                    |exit: &&Node| !matches!(exit.kind, NodeKind::Act(Action::Builtin(Builtin::Expire), _));
                let exits = scopes.take_while(|_| !self.exits.is_empty()).filter_map(|scope| self.exits.get(&scope));
                for exit in exits.filter(is_cleanup).cloned().collect::<Vec<_>>() {
                    value = value.map(|value| self.saved(value));
                    self.evaluate(&exit);
                }
                self.stop(Terminator::Return { value, at: step.at });
            }
            StepKind::Mark(mark, at) => self.emit(StatementKind::Mark(*mark), *at),
            StepKind::Loop { head, test, body } => {
                let [head, test, body] = [head, test, body].map(|label| self.block_of(*label));
                self.loops.push(SourceLoop { head, test, body: Some(body), at: step.at });
            }
        }
    }

    /// Ends the current block by going to `then` if `condition` is not 0.
    fn branch(&mut self, condition: &Node, then: BlockId, otherwise: BlockId) {
        match &condition.kind {
            NodeKind::Conditional(parts) => {
                let arms = [self.new_block(), self.new_block()];
                self.branch(&parts[0], arms[0], arms[1]);
                for (block, arm) in arms.into_iter().zip(&parts[1..]) {
                    self.current = block;
                    self.branch(arm, then, otherwise);
                }
            }
            NodeKind::Act(
                Action::Operate(Operator::Compare(test @ (Comparison::Equal | Comparison::NotEqual))),
                sides,
            ) if matches!(sides[0].kind, NodeKind::Conditional(_)) && sides[1].integer() == Some(0) => {
                let (then, otherwise) = if *test == Comparison::Equal { (otherwise, then) } else { (then, otherwise) };
                self.branch(&sides[0], then, otherwise);
            }
            _ => {
                let condition = self.value(condition);
                self.stop(match condition.kind {
                    ExprKind::Int(0) => Terminator::Goto(otherwise),
                    ExprKind::Int(_) => Terminator::Goto(then),
                    _ => Terminator::Branch { condition, then, otherwise },
                });
            }
        }
    }

    /// A lifetime starts with the block, which matters only where a jump can skip the declaration.
    fn enter(&mut self, scope: ScopeId) {
        let scope = &self.body.scopes[scope.index()];
        if scope.has_label {
            scope.locals.iter().for_each(|local| self.emit(StatementKind::Declare(*local), self.within));
        }
    }

    fn leave(&mut self, scope: ScopeId) {
        if let Some(exit) = self.exits.get(&scope).cloned() {
            self.evaluate(&exit);
        }
        let (word, counts_leaks) =
            (self.program.data_model.word_bits(), self.summaries.property.covers(Category::Leak));
        for &local in self.body.scopes[scope.index()].locals.iter().rev() {
            match self.program.variable(local).storage {
                Storage::Memory { .. } => self.emit(StatementKind::Release(local), self.within),
                // A pointer whose block has ended no longer keeps anything from being lost.
                Storage::Register(ty) if counts_leaks && ty.as_int().is_none_or(|ty| ty.bits == word) => {
                    self.emit(StatementKind::Declare(local), self.within);
                }
                Storage::Register(_) => {}
            }
        }
    }

    /// A block that leaves and enters the scopes between `from` and `label`, and goes there.
    fn edge(&mut self, from: ScopeId, label: Label) -> BlockId {
        let (target, to) = (self.block_of(label), self.body.labels[label.index()]);
        if from == to {
            return target;
        }
        // A scope has a greater id than those around it.
        let (mut left, mut entered, mut ends) = (Vec::new(), Vec::new(), [from, to]);
        while ends[0] != ends[1] {
            let (end, passed) =
                if ends[0] > ends[1] { (&mut ends[0], &mut left) } else { (&mut ends[1], &mut entered) };
            passed.push(*end);
            *end = self.body.scopes[end.index()].parent.unwrap_or(ScopeId(0));
        }
        let (resume, edge) = (self.current, self.new_block());
        self.current = edge;
        left.into_iter().for_each(|scope| self.leave(scope));
        entered.into_iter().rev().for_each(|scope| self.enter(scope));
        self.finish(Terminator::Goto(target), resume);
        edge
    }

    fn block_of(&mut self, label: Label) -> BlockId {
        let block = self.labels[label.index()].unwrap_or_else(|| self.new_block());
        self.labels[label.index()] = Some(block);
        block
    }

    /// A block whose terminator is yet to be set, or which is never reached.
    fn new_block(&mut self) -> BlockId {
        self.blocks.push(Block { statements: Vec::new(), terminator: Terminator::Halt(Halt::Abort) });
        BlockId::new(self.blocks.len() - 1)
    }

    /// Ends the current block and goes on building `next`.
    fn finish(&mut self, terminator: Terminator, next: BlockId) {
        self.blocks[self.current.index()].terminator = terminator;
        self.current = next;
    }

    /// Ends the current block; what follows is unreachable until the next label.
    fn stop(&mut self, terminator: Terminator) {
        let unreachable = self.new_block();
        self.finish(terminator, unreachable);
    }

    fn emit(&mut self, kind: StatementKind, at: Location) {
        self.blocks[self.current.index()].statements.push(Statement { kind, at, within: self.within });
    }

    fn temporary(&mut self, ty: Scalar) -> VariableId {
        let id = edit::add_register(self.program, None, ty, Some(self.function));
        self.program.variables[id.index()].declared = self.within;
        id
    }
}
