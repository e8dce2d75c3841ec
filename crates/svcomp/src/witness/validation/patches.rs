//! Inserts code into a program.

use std::collections::BTreeMap;

use chora_program::{
    Block, BlockId, Comparison, Expr, ExprKind, Function, FunctionId, Halt, Location, Program, Scalar, Scope,
    Statement, StatementKind, Storage, Terminator, Variable, VariableId,
};

/// A gap between the statements of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Point {
    pub function: FunctionId,
    pub block: BlockId,
    /// How many statements precede it.
    pub index: usize,
    /// What belongs to the next statement runs after what belongs to the previous one.
    pub belongs_to_next: bool,
}

impl Point {
    pub fn start_of(function: FunctionId, block: BlockId) -> Self {
        Self { function, block, index: 0, belongs_to_next: false }
    }

    /// From the point before a statement to the one after it.
    pub fn after(self) -> Self {
        Self { index: self.index + 1, belongs_to_next: false, ..self }
    }
}

/// Every statement, with the point before it.
pub fn statements(program: &Program) -> impl Iterator<Item = (Point, &Statement)> {
    let blocks = program
        .function_ids()
        .flat_map(|id| (0..).map(BlockId).zip(&program.function(id).blocks).map(move |b| (id, b)));
    blocks.flat_map(|(function, (block, contents))| {
        let point = move |index| Point { function, block, index, belongs_to_next: true };
        contents.statements.iter().enumerate().map(move |(index, statement)| (point(index), statement))
    })
}

#[derive(Clone, Debug)]
pub enum Step {
    /// A statement, and where it is reported to be.
    At(Location, StatementKind),
    /// The condition is an integer.
    If(Expr, Vec<Step>, Vec<Step>),
    End(Terminator),
}

impl Step {
    pub fn set(variable: VariableId, value: Expr) -> Self {
        Self::At(value.at, StatementKind::Assign(variable, value))
    }

    /// Ends the run as if nothing were wrong.
    pub fn stop() -> Self {
        Self::End(Terminator::Halt(Halt::Exit))
    }
}

#[derive(Default)]
pub struct Patches(BTreeMap<Point, Vec<Step>>);

impl Patches {
    /// The steps run after those that the point already has.
    pub fn add(&mut self, point: Point, steps: impl IntoIterator<Item = Step>) {
        self.0.entry(point).or_default().extend(steps);
    }

    /// A block keeps its number, so loops keep their heads.
    pub fn apply(self, program: &mut Program) {
        for (point, steps) in self.0.into_iter().rev() {
            let function = &mut program.functions[point.function.index()];
            let block = &mut function.blocks[point.block.index()];
            let rest =
                Block { statements: block.statements.split_off(point.index), terminator: block.terminator.clone() };
            let rest = push(function, rest);
            function.blocks[point.block.index()].terminator = Terminator::Goto(build(function, steps, rest));
        }
    }
}

fn push(function: &mut Function, block: Block) -> BlockId {
    function.blocks.push(block);
    BlockId::new(function.blocks.len() - 1)
}

/// A block that runs the steps and goes on to `next`.
fn build(function: &mut Function, steps: Vec<Step>, next: BlockId) -> BlockId {
    steps.into_iter().rev().fold(next, |next, step| {
        let (statements, terminator) = match step {
            Step::At(at, kind) => (vec![Statement { kind, at, within: at }], Terminator::Goto(next)),
            Step::If(condition, then, otherwise) => {
                let [then, otherwise] = [then, otherwise].map(|arm| build(function, arm, next));
                (vec![], Terminator::Branch { condition, then, otherwise })
            }
            Step::End(terminator) => (vec![], terminator),
        };
        push(function, Block { statements, terminator })
    })
}

/// A register without a name; a static one starts as 0.
pub fn new_register(program: &mut Program, ty: Scalar, frame: Option<FunctionId>) -> VariableId {
    let (id, declared) = (VariableId::new(program.variables.len()), Location::default());
    let storage = Storage::Register(ty);
    program.variables.push(Variable {
        name: None,
        ty: chora_program::TypeId::of(ty),
        linkage: chora_program::Linkage::None,
        storage,
        frame,
        scope: Scope::Hidden,
        declared,
    });
    frame.into_iter().for_each(|function| program.functions[function.index()].locals.push(id));
    id
}

/// `None` for a variable in memory.
pub fn read(program: &Program, variable: VariableId, at: Location) -> Option<Expr> {
    let Storage::Register(ty) = program.variable(variable).storage else { return None };
    Some(Expr { kind: ExprKind::Read(variable), ty, at })
}

pub fn compare(comparison: Comparison, left: Expr, right: ExprKind) -> Expr {
    let (at, right) = (left.at, Expr { kind: right, ty: left.ty, at: left.at });
    Expr { kind: ExprKind::Compare(comparison, Box::new(left), Box::new(right)), ty: Scalar::INT, at }
}

/// An integer that is 0 exactly if the scalar is.
pub fn truth(value: Expr) -> Expr {
    match value.ty {
        Scalar::Int(_) => value,
        Scalar::Float(_) => compare(Comparison::NotEqual, value, ExprKind::Float(0.0)),
        Scalar::Pointer => compare(Comparison::NotEqual, value, ExprKind::Null),
    }
}
