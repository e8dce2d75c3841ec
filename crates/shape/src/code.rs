//! The integer program while it is written.

use std::collections::BTreeSet;

use chora_program::{
    Block, BlockId, Comparison, Expr, ExprKind, FunctionId, Halt, IntType, Location, Scalar, Statement, StatementKind,
    Terminator, VariableId, edit,
};

use crate::value::{Atom, Number};

#[derive(Default)]
pub struct Code {
    pub registers: Vec<Register>,
    pub routines: Vec<Routine>,
    /// Where the next statement goes.
    pub cursor: Cursor,
    /// The place in the source that new statements are reported at.
    pub at: Location,
    /// The inputs that stand for numbers of blocks.
    pub counts: BTreeSet<VariableId>,
    /// The global that holds the guess of the [`Key`](crate::Key).
    pub key: Option<Number>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Cursor {
    pub routine: usize,
    pub block: usize,
}

pub struct Register {
    pub name: Option<String>,
    pub ty: IntType,
    /// `None` for a global.
    pub routine: Option<usize>,
}

/// The copy of a function for one of its contracts.
pub struct Routine {
    pub source: FunctionId,
    pub parameters: Vec<VariableId>,
    pub blocks: Vec<Block>,
}

impl Code {
    pub fn of_one_block(source: FunctionId) -> Self {
        let routines = vec![Routine { source, parameters: Vec::new(), blocks: Vec::new() }];
        let mut code = Self { routines, ..Self::default() };
        code.add_block(0);
        code
    }

    pub fn add_register(&mut self, register: Register) -> VariableId {
        self.registers.push(register);
        VariableId::new(self.registers.len() - 1)
    }

    pub fn temporary(&mut self, ty: IntType) -> VariableId {
        self.add_register(Register { name: None, ty, routine: Some(self.cursor.routine) })
    }

    /// A new block ends the run until it gets another terminator.
    pub fn add_block(&mut self, routine: usize) -> Cursor {
        let blocks = &mut self.routines[routine].blocks;
        blocks.push(Block { statements: Vec::new(), terminator: Terminator::Halt(Halt::Exit) });
        Cursor { routine, block: blocks.len() - 1 }
    }

    fn block(&mut self) -> &mut Block {
        &mut self.routines[self.cursor.routine].blocks[self.cursor.block]
    }

    pub fn emit(&mut self, kind: StatementKind) {
        let at = self.at;
        self.block().statements.push(Statement { kind, at, within: at });
    }

    pub fn end(&mut self, terminator: Terminator) {
        self.block().terminator = terminator;
    }

    pub fn input(&mut self, ty: IntType, source: &str) -> Number {
        let target = self.temporary(ty);
        self.emit(StatementKind::Input { target, source: source.to_owned(), closing: None });
        Number::register(target, ty)
    }

    pub fn arbitrary(&mut self, ty: IntType) -> Number {
        self.input(ty, "a value from the heap")
    }

    pub fn guess_key(&mut self) {
        if let Some(target) = self.key.and_then(Number::in_register) {
            self.emit(StatementKind::Input { target, source: "the key".to_owned(), closing: None });
        }
    }

    /// Computes the integer now.
    pub fn define(&mut self, value: Expr, ty: IntType) -> Number {
        match value.kind {
            ExprKind::Int(constant) => Number::constant(constant, ty),
            ExprKind::Read(register) => Number::register(register, ty),
            _ => {
                let target = self.temporary(ty);
                self.emit(StatementKind::Assign(target, value));
                Number::register(target, ty)
            }
        }
    }

    /// The present value of a register that may change.
    pub fn copy(&mut self, value: Number) -> Number {
        let copy = self.temporary(value.ty);
        self.emit(StatementKind::Assign(copy, value.expr()));
        Number::register(copy, value.ty)
    }

    pub fn assume(&mut self, comparison: Comparison, left: Expr, right: Expr) {
        self.emit(StatementKind::Assume { condition: edit::compare(comparison, left, right), blocks: false });
    }

    /// No run gets here.
    pub fn drop_run(&mut self) {
        self.emit(StatementKind::Assume { condition: integer(0, IntType::INT), blocks: false });
    }

    /// Sets all the registers at once.
    pub fn assign_all(&mut self, assignments: Vec<(VariableId, Number)>) {
        let changes: Vec<_> = assignments.into_iter().filter(|(to, from)| from.atom != Atom::Register(*to)).collect();
        let mut saved = Vec::new();
        for (index, &(target, mut value)) in changes.iter().enumerate() {
            if changes[..index].iter().any(|(earlier, _)| value.atom == Atom::Register(*earlier)) {
                value = self.copy(value);
            }
            saved.push(StatementKind::Assign(target, value.expr()));
        }
        saved.into_iter().for_each(|assignment| self.emit(assignment));
    }

    /// The blocks in which the condition holds, and in which it does not.
    pub fn branch(&mut self, condition: Expr) -> [Cursor; 2] {
        let arms = [self.add_block(self.cursor.routine), self.add_block(self.cursor.routine)];
        let [then, otherwise] = arms.map(|arm| BlockId::new(arm.block));
        self.end(Terminator::Branch { condition, then, otherwise });
        arms
    }

    /// So many blocks, of which a run may take any.
    pub fn choices(&mut self, count: usize) -> Vec<Cursor> {
        let mut choices = Vec::new();
        for _ in 1..count {
            let choice = self.input(IntType::BOOL, "a choice among shapes");
            let [taken, rest] = self.branch(choice.expr());
            choices.push(taken);
            self.cursor = rest;
        }
        choices.extend((count > 0).then_some(self.cursor));
        choices
    }
}

pub fn conditional(condition: Expr, then: Expr, otherwise: Expr) -> Expr {
    let (ty, at) = (then.ty, condition.at);
    Expr {
        kind: ExprKind::Conditional { condition: condition.into(), then: then.into(), otherwise: otherwise.into() },
        ty,
        at,
    }
}

pub fn integer(value: i128, ty: IntType) -> Expr {
    edit::integer(value, Scalar::Int(ty))
}
