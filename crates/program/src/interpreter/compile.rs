//! From control-flow graphs to instructions.

use std::collections::BTreeSet;

use super::code::{Code, Instruction, Origin, Routine, Slot, Test};
use super::{Value, tail_calls};
use crate::{
    BinaryOp, BlockId, Callee, Comparison, Expr, ExprKind, FloatType, Function, FunctionId, IntType, Location, Nature,
    Program, Scalar, Statement, StatementKind, Storage, Terminator, UnaryOp, VariableId,
};

impl<'p> Code<'p> {
    pub fn of(program: &'p Program) -> Self {
        let variables = (0..program.variables.len()).map(VariableId::new);
        let mut code = Self {
            program,
            instructions: Vec::new(),
            origins: Vec::new(),
            constants: Vec::new(),
            routines: Vec::new(),
            homes: vec![0; program.variables.len()],
            statics: variables.filter(|variable| program.variable(*variable).frame.is_none()).collect(),
            live_sets: Vec::new(),
            has_overtaking: false,
        };
        for (home, variable) in code.statics.iter().enumerate() {
            code.homes[variable.index()] = home as u32;
        }
        for function in program.function_ids() {
            let routine = Compiler::new(&mut code, function).routine();
            code.routines.push(routine);
        }
        code
    }
}

/// Compiles one function.
struct Compiler<'c, 'p> {
    code: &'c mut Code<'p>,
    id: FunctionId,
    function: &'p Function,
    routine: Routine,
    back_edges: BTreeSet<(BlockId, BlockId)>,
    /// The first scratch slot that is free.
    scratch: u32,
    /// Jumps whose target is a block.
    pending: Vec<(usize, BlockId)>,
}

impl<'c, 'p> Compiler<'c, 'p> {
    fn new(code: &'c mut Code<'p>, id: FunctionId) -> Self {
        let function = code.program.function(id);
        let others = function.locals.iter().filter(|local| !function.parameters.contains(local));
        let variables: Vec<_> = function.parameters.iter().chain(others).copied().collect();
        let mut objects = Vec::new();
        for (slot, variable) in (0..).zip(&variables) {
            code.homes[variable.index()] = slot;
            if let Storage::Memory { .. } = code.program.variable(*variable).storage {
                objects.push(slot);
            }
        }
        let scratch = variables.len() as u32;
        let parameters = (0..function.parameters.len() as u32).collect();
        let slots = (0..scratch).collect();
        let routine = Routine { start: code.size() as u32, variables, slots, frame_size: scratch, parameters, objects };
        Self { code, id, function, routine, back_edges: function.back_edges(), scratch, pending: Vec::new() }
    }

    fn routine(mut self) -> Routine {
        let function = self.function;
        let source_heads = function.loops.iter().map(|source_loop| source_loop.head);
        let heads: BTreeSet<_> = self.back_edges.iter().map(|edge| edge.1).chain(source_heads).collect();
        let live = if heads.is_empty() { Vec::new() } else { function.live_registers() };
        let mut starts = Vec::new();
        for (block, contents) in (0..).map(BlockId).zip(&function.blocks) {
            starts.push(self.code.size() as u32);
            if heads.contains(&block) {
                self.loop_head(block, &live[block.index()]);
            }
            for (position, statement) in contents.statements.iter().enumerate() {
                self.scratch = self.routine.variables.len() as u32;
                self.statement(statement, block, position);
            }
            self.scratch = self.routine.variables.len() as u32;
            self.terminator(&contents.terminator, block);
        }
        for (jump, block) in std::mem::take(&mut self.pending) {
            self.aim(jump, starts[block.index()]);
        }
        self.routine
    }

    fn loop_head(&mut self, block: BlockId, live: &BTreeSet<VariableId>) {
        let registers = live.iter().filter_map(|variable| self.local(*variable));
        let slots = registers.chain(self.routine.objects.iter().copied()).collect();
        let contents = self.function.block(block);
        let source_loop = self.function.loops.iter().find(|source_loop| source_loop.head == block);
        let at = (source_loop.map(|source_loop| source_loop.at))
            .or(contents.statements.first().map(|statement| statement.within))
            .or(contents.terminator.expression().map(|expression| expression.at));
        self.emit(
            Instruction::LoopHead { block, live: self.code.live_sets.len() as u32 },
            at.unwrap_or(self.function.at),
        );
        self.code.live_sets.push(slots);
    }

    fn statement(&mut self, statement: &'p Statement, block: BlockId, position: usize) {
        let at = statement.at;
        match &statement.kind {
            StatementKind::Assign(target, value) => self.assign(Some(*target), at, |this, to| this.compute(value, to)),
            StatementKind::Store { address, value, .. } => {
                let store =
                    Instruction::Store { address: self.operand(address), value: self.operand(value), ty: value.ty };
                self.emit(store, at);
            }
            StatementKind::Declare(local) | StatementKind::Release(local) => {
                let Some(variable) = self.local(*local) else { return };
                let instruction = match (self.code.program.variable(*local).storage, &statement.kind) {
                    (Storage::Memory { .. }, StatementKind::Declare(_)) => Instruction::Forget { variable },
                    (Storage::Memory { .. }, _) => Instruction::Release { variable },
                    (Storage::Register(_), StatementKind::Declare(_)) => Instruction::Unset { variable },
                    (Storage::Register(_), _) => return,
                };
                self.emit(instruction, at);
            }
            StatementKind::Input { target, .. } => {
                let ty = self.code.slot_type(*target);
                self.assign(Some(*target), at, |this, to| _ = this.emit(Instruction::Input { to, ty, statement }, at));
            }
            StatementKind::Call { result, callee, arguments, .. } => {
                self.arguments(arguments);
                let tail = tail_calls::only_returns_after(self.function, block, position, *result);
                self.assign(*result, at, |this, to| {
                    let call = match callee {
                        Callee::Direct(callee) if this.code.program.function(*callee).nature == Nature::Stub => {
                            Instruction::Stub { to, callee: *callee, statement }
                        }
                        Callee::Direct(callee) => Instruction::Call { to, callee: *callee, tail },
                        Callee::Indirect(callee) => {
                            Instruction::CallIndirect { to, callee: this.operand(callee), statement }
                        }
                    };
                    this.emit(call, at);
                });
            }
            StatementKind::Builtin { result: target, builtin, arguments } => {
                self.arguments(arguments);
                let (builtin, result) = (*builtin, target.map(|target| self.code.slot_type(target)));
                self.assign(*target, at, |this, to| _ = this.emit(Instruction::Builtin { to, builtin, result }, at));
            }
            StatementKind::Assume { condition, blocks } => {
                let (ty, condition) = (integer_type(condition), self.operand(condition));
                self.emit(Instruction::Assume { condition, ty, blocks: *blocks }, at);
            }
            StatementKind::Evaluate(value) => _ = self.operand(value),
            StatementKind::Mark(_) => {}
            StatementKind::Assert { claim, condition } => {
                let (ty, condition) = (integer_type(condition), self.operand(condition));
                self.emit(Instruction::Assert { condition, ty, claim: *claim }, at);
            }
            StatementKind::Unsupported(what) => _ = self.emit(Instruction::Unsupported(what), at),
        }
    }

    /// Has `produce` fill a slot, and makes that the value of `target`.
    fn assign(&mut self, target: Option<VariableId>, at: Location, produce: impl FnOnce(&mut Self, u32)) {
        if let Some(slot) = target.and_then(|target| self.local(target)) {
            return produce(self, slot);
        }
        let slot = self.reserve();
        produce(self, slot);
        if let Some(global) = target {
            let address = self.constant(self.code.static_address(global));
            self.emit(Instruction::Store { address, value: Slot(slot), ty: self.code.slot_type(global) }, at);
        }
    }

    fn arguments(&mut self, arguments: &[Expr]) {
        for argument in arguments {
            let slot = self.reserve();
            self.compute(argument, slot);
        }
    }

    fn terminator(&mut self, terminator: &'p Terminator, block: BlockId) {
        let at =
            self.code.origins.last().filter(|last| last.function == self.id).map_or(self.function.at, |last| last.at);
        match terminator {
            Terminator::Goto(target) => self.continue_at(block, *target, at),
            Terminator::Overtaking { next, .. } => {
                self.code.has_overtaking = true;
                self.continue_at(block, *next, at);
            }
            Terminator::Branch { condition, then, otherwise } => {
                let branch = self.branch(condition);
                if self.back_edges.contains(&(block, *otherwise)) {
                    self.jump(block, *then, at);
                    self.aim_here(branch);
                    self.jump(block, *otherwise, at);
                } else {
                    self.pending.push((branch, *otherwise));
                    self.continue_at(block, *then, at);
                }
            }
            Terminator::AnyOrder { orders, at } => {
                self.emit(Instruction::AnyOrder { count: orders.len() as u32 }, *at);
                orders.iter().for_each(|order| self.jump(block, *order, *at));
            }
            Terminator::Return { value, at } => {
                let value = value.as_ref().map(|value| self.operand(value));
                self.emit(Instruction::Return(value), *at);
            }
            Terminator::Halt(_) => _ = self.emit(Instruction::End(terminator), at),
            Terminator::Error { at, .. } => _ = self.emit(Instruction::End(terminator), *at),
        }
    }

    /// Ends the block `from`, without a jump if `to` comes next.
    fn continue_at(&mut self, from: BlockId, to: BlockId, at: Location) {
        if to.0 != from.0 + 1 || self.back_edges.contains(&(from, to)) {
            self.jump(from, to, at);
        }
    }

    fn jump(&mut self, from: BlockId, to: BlockId, at: Location) {
        let jump = if self.back_edges.contains(&(from, to)) { Instruction::Repeat(0) } else { Instruction::Jump(0) };
        let jump = self.emit(jump, at);
        self.pending.push((jump, to));
    }

    /// Emits a jump, yet to be aimed, that is taken if `condition` is 0.
    fn branch(&mut self, condition: &Expr) -> usize {
        let test = match &condition.kind {
            ExprKind::Compare(comparison, left, right) => self.test(*comparison, left, right),
            _ => {
                let (left, right) = (self.operand(condition), self.constant(Value::ZERO));
                Test { comparison: Comparison::NotEqual, ty: condition.ty, left, right }
            }
        };
        self.emit(Instruction::Branch { test, otherwise: 0 }, condition.at)
    }

    fn test(&mut self, comparison: Comparison, left: &Expr, right: &Expr) -> Test {
        Test { comparison, ty: left.ty, left: self.operand(left), right: self.operand(right) }
    }

    fn aim(&mut self, jump: usize, target: u32) {
        if let Instruction::Jump(to) | Instruction::Repeat(to) | Instruction::Branch { otherwise: to, .. } =
            &mut self.code.instructions[jump]
        {
            *to = target;
        }
    }

    fn aim_here(&mut self, jump: usize) {
        self.aim(jump, self.code.size() as u32);
    }

    /// Where the value of `expression` will be.
    fn operand(&mut self, expression: &Expr) -> Slot {
        self.immediate(expression).unwrap_or_else(|| {
            let slot = self.reserve();
            self.compute(expression, slot);
            Slot(slot)
        })
    }

    /// Where the value of `expression` is, if it takes no instruction.
    fn immediate(&mut self, expression: &Expr) -> Option<Slot> {
        let value = match (&expression.kind, expression.ty) {
            (ExprKind::Int(value), _) => Value::int(*value),
            (ExprKind::Float(value), Scalar::Float(ty)) => Value::float(*value, ty),
            (ExprKind::Null, _) => Value::ZERO,
            (ExprKind::FunctionAddress(function), _) => Value::function(*function),
            (ExprKind::AddressOf(variable), _) if self.local(*variable).is_none() => {
                self.code.static_address(*variable)
            }
            (ExprKind::Read(variable), _) => return self.local(*variable).map(Slot),
            _ => return None,
        };
        Some(self.constant(value))
    }

    /// Only the last instruction on each path writes `to`, so the expression may read it.
    fn compute(&mut self, expression: &Expr, to: u32) {
        let (ty, at, scratch) = (expression.ty, expression.at, self.scratch);
        let instruction = match (self.immediate(expression), &expression.kind) {
            (Some(from), _) => Instruction::Move { to, from },
            (_, ExprKind::Read(global)) => {
                Instruction::Load { to, address: self.constant(self.code.static_address(*global)), ty }
            }
            (_, ExprKind::AddressOf(local)) => Instruction::AddressOf { to, variable: self.code.homes[local.index()] },
            (_, ExprKind::Load(address, _)) => Instruction::Load { to, address: self.operand(address), ty },
            (_, ExprKind::Unary(op, operand)) => self.unary(*op, operand, to),
            (_, ExprKind::Binary(op, left, right)) => {
                let (op, left, right) = (*op, self.operand(left), self.operand(right));
                match ty {
                    Scalar::Float(ty) => Instruction::Float { op, ty, to, left, right },
                    _ => Instruction::Integer { op, ty: integer_type(expression), to, left, right },
                }
            }
            (_, ExprKind::Compare(comparison, left, right)) => {
                Instruction::Compare { to, test: self.test(*comparison, left, right) }
            }
            (_, ExprKind::Convert(operand)) => {
                Instruction::Convert { to, from: self.operand(operand), source: operand.ty, target: ty }
            }
            (_, ExprKind::Offset { pointer, index, scale, .. }) => {
                let (ty, pointer, index) = (integer_type(index), self.operand(pointer), self.operand(index));
                Instruction::Offset { to, pointer, index, ty, scale: *scale }
            }
            (_, ExprKind::Distance { left, right, scale }) => {
                let (left, right) = (self.operand(left), self.operand(right));
                Instruction::Distance { to, left, right, ty: integer_type(expression), scale: *scale }
            }
            (_, ExprKind::Conditional { condition, then, otherwise }) => {
                let branch = self.branch(condition);
                self.scratch = scratch;
                self.compute(then, to);
                let exit = self.emit(Instruction::Jump(0), at);
                self.aim_here(branch);
                self.compute(otherwise, to);
                return self.aim_here(exit);
            }
            (None, ExprKind::Int(_) | ExprKind::Float(_) | ExprKind::Null | ExprKind::FunctionAddress(_)) => {
                unreachable!("a constant is immediate")
            }
        };
        self.emit(instruction, at);
        self.scratch = scratch;
    }

    fn unary(&mut self, op: UnaryOp, operand: &Expr, to: u32) -> Instruction<'p> {
        let (ty, from) = (integer_type(operand), self.operand(operand));
        match (op, operand.ty) {
            (_, Scalar::Float(float)) => {
                let ty = IntType { bits: if float == FloatType::Single { 32 } else { 64 }, signed: false };
                let sign = self.constant(Value::float(-0.0, float));
                Instruction::Integer { op: BinaryOp::Xor, ty, to, left: from, right: sign }
            }
            (UnaryOp::Negate, _) => Instruction::Negate { ty, to, from },
            (UnaryOp::Complement, _) => {
                let ones = self.constant(Value::int(ty.wrap(-1)));
                Instruction::Integer { op: BinaryOp::Subtract, ty, to, left: ones, right: from }
            }
        }
    }

    fn local(&self, variable: VariableId) -> Option<u32> {
        self.code.program.variable(variable).frame.map(|_| self.code.homes[variable.index()])
    }

    fn constant(&mut self, value: Value) -> Slot {
        self.code.constants.push(value);
        Slot(Slot::CONSTANT | (self.code.constants.len() - 1) as u32)
    }

    fn reserve(&mut self) -> u32 {
        self.scratch += 1;
        self.routine.frame_size = self.routine.frame_size.max(self.scratch);
        self.scratch - 1
    }

    fn emit(&mut self, instruction: Instruction<'p>, at: Location) -> usize {
        self.code.instructions.push(instruction);
        self.code.origins.push(Origin { function: self.id, at });
        self.code.size() - 1
    }
}

/// The type of an expression that the representation guarantees to be an integer.
fn integer_type(expression: &Expr) -> IntType {
    expression.ty.as_int().unwrap_or(IntType::INT)
}
