//! Editing a finished program: new variables, blocks and expressions, and code inserted between statements.
//!
//! No edit renumbers a variable or a block, so loops keep their heads. New code has no place in the source,
//! unless its maker gives it one.

use std::collections::BTreeMap;

use super::{
    Access, BinaryOp, Block, BlockId, Callee, Comparison, Expr, ExprKind, Function, FunctionId, Halt, Linkage,
    Location, Program, Scalar, Scope, Statement, StatementKind, Storage, Terminator, Type, Variable, VariableId,
};

/// A gap between the statements of a block. It is valid until the block is edited.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Point {
    pub function: FunctionId,
    pub block: BlockId,
    /// How many statements precede it.
    pub index: usize,
    /// In one gap, the code that belongs to the previous statement runs before that which belongs to the next.
    belongs_to_next: bool,
}

impl Point {
    pub fn start_of(function: FunctionId, block: BlockId) -> Self {
        Self { function, block, index: 0, belongs_to_next: false }
    }

    /// The same gap as [`Point::start_of`], but later in it.
    pub fn before_first(function: FunctionId, block: BlockId) -> Self {
        Self { function, block, index: 0, belongs_to_next: true }
    }

    /// From the point before a statement to the one after it.
    pub fn after(self) -> Self {
        Self { index: self.index + 1, belongs_to_next: false, ..self }
    }
}

/// Each statement of a function, with the point before it.
pub fn statements(program: &Program, function: FunctionId) -> impl Iterator<Item = (Point, &Statement)> {
    blocks(program, function).flat_map(move |(block, contents)| {
        let point = move |index| Point { function, block, index, belongs_to_next: true };
        contents.statements.iter().enumerate().map(move |(index, statement)| (point(index), statement))
    })
}

/// Each terminator of a function, with the point before it.
pub fn terminators(program: &Program, function: FunctionId) -> impl Iterator<Item = (Point, &Terminator)> {
    blocks(program, function).map(move |(block, contents)| {
        (Point { function, block, index: contents.statements.len(), belongs_to_next: true }, &contents.terminator)
    })
}

fn blocks(program: &Program, function: FunctionId) -> impl Iterator<Item = (BlockId, &Block)> {
    (0..).map(BlockId).zip(&program.function(function).blocks)
}

/// The points at which the globals are initialised, the user's assumptions hold, and the entry function is next.
pub fn before_entry(program: &Program) -> impl Iterator<Item = Point> {
    let enters = |statement: &Statement| match statement.kind {
        StatementKind::Call { callee: Callee::Direct(callee), .. } => callee == program.entry,
        _ => false,
    };
    statements(program, program.start).filter(move |(_, statement)| enters(statement)).map(|(point, _)| point)
}

/// A piece of structured code to insert.
#[derive(Clone, Debug)]
pub enum Patch {
    Run(Statement),
    /// The condition is an integer.
    If(Expr, Vec<Patch>, Vec<Patch>),
    End(Terminator),
}

impl Patch {
    /// A statement that is reported to be at `at`.
    pub fn at(at: Location, kind: StatementKind) -> Self {
        Self::Run(Statement { kind, at, within: at })
    }

    pub fn set(register: VariableId, value: Expr) -> Self {
        Self::at(value.at, StatementKind::Assign(register, value))
    }

    /// Ends the run as if nothing were wrong.
    pub fn exit() -> Self {
        Self::End(Terminator::Halt(Halt::Exit))
    }
}

/// Insertions that are made all at once, so that the points of the unedited program stay valid.
#[derive(Default)]
pub struct Patches(BTreeMap<Point, Vec<Patch>>);

impl Patches {
    /// The patches run after those that the point already has.
    pub fn add(&mut self, point: Point, patches: impl IntoIterator<Item = Patch>) {
        for patch in patches {
            self.0.entry(point).or_default().push(patch);
        }
    }

    pub fn apply(self, program: &mut Program) {
        for (point, patches) in self.0.into_iter().rev() {
            let function = &mut program.functions[point.function.index()];
            let block = &mut function.blocks[point.block.index()];
            let rest =
                Block { statements: block.statements.split_off(point.index), terminator: block.terminator.clone() };
            let Block { statements, terminator } = prepend(function, patches, rest);
            let block = &mut function.blocks[point.block.index()];
            block.statements.extend(statements);
            block.terminator = terminator;
        }
    }
}

/// The contents of a block that runs the patches and then `rest`. Only a branch adds blocks to the function.
fn prepend(function: &mut Function, patches: Vec<Patch>, mut rest: Block) -> Block {
    let goto = |target| Block { statements: vec![], terminator: Terminator::Goto(target) };
    for patch in patches.into_iter().rev() {
        match patch {
            Patch::Run(statement) => rest.statements.insert(0, statement),
            Patch::If(condition, then, otherwise) => {
                let next = place(function, rest);
                let [then, otherwise] = [then, otherwise].map(|arm| {
                    let arm = prepend(function, arm, goto(next));
                    place(function, arm)
                });
                rest = Block { statements: vec![], terminator: Terminator::Branch { condition, then, otherwise } };
            }
            Patch::End(terminator) => rest = Block { statements: vec![], terminator },
        }
    }
    rest
}

/// A block to jump to in order to run `contents`.
fn place(function: &mut Function, contents: Block) -> BlockId {
    match contents.terminator {
        Terminator::Goto(target) if contents.statements.is_empty() => target,
        terminator => add_block(function, contents.statements, terminator),
    }
}

pub fn add_block(function: &mut Function, statements: Vec<Statement>, terminator: Terminator) -> BlockId {
    function.blocks.push(Block { statements, terminator });
    BlockId::new(function.blocks.len() - 1)
}

/// A register that the source cannot name. Without a frame it is static, and starts as 0.
pub fn add_register(program: &mut Program, name: Option<&str>, ty: Scalar, frame: Option<FunctionId>) -> VariableId {
    let id = VariableId::new(program.variables.len());
    let (name, storage, declared) = (name.map(str::to_owned), Storage::Register(ty), Location::default());
    let (ty, linkage) = (program.types.intern(Type::of(ty)), Linkage::None);
    program.variables.push(Variable { name, ty, linkage, storage, frame, scope: Scope::Hidden, declared });
    if let Some(function) = frame {
        program.functions[function.index()].locals.push(id);
    }
    id
}

fn expression(kind: ExprKind, ty: Scalar) -> Expr {
    Expr { kind, ty, at: Location::default() }
}

pub fn integer(value: i128, ty: Scalar) -> Expr {
    expression(ExprKind::Int(value), ty)
}

/// The value of a variable, in a register or in memory. `None` for an array or a struct.
pub fn read(program: &Program, variable: VariableId) -> Option<Expr> {
    Some(match program.variable(variable).storage {
        Storage::Register(ty) => expression(ExprKind::Read(variable), ty),
        Storage::Memory { scalar, .. } => {
            let access = Access::of(program.variable(variable).ty);
            expression(ExprKind::Load(address_of(variable).into(), access), scalar?)
        }
    })
}

fn address_of(variable: VariableId) -> Expr {
    expression(ExprKind::AddressOf(variable), Scalar::Pointer)
}

/// The operands have one type.
pub fn binary(operator: BinaryOp, left: Expr, right: Expr) -> Expr {
    Expr { ty: left.ty, at: left.at, kind: ExprKind::Binary(operator, left.into(), right.into()) }
}

/// The operands have one type.
pub fn compare(comparison: Comparison, left: Expr, right: Expr) -> Expr {
    Expr { ty: Scalar::INT, at: left.at, kind: ExprKind::Compare(comparison, left.into(), right.into()) }
}

/// An integer that is 0 exactly if the scalar is.
pub fn truth(value: Expr) -> Expr {
    let zero = match value.ty {
        Scalar::Int(_) => return value,
        Scalar::Float(_) => expression(ExprKind::Float(0.0), value.ty),
        Scalar::Pointer => expression(ExprKind::Null, value.ty),
    };
    compare(Comparison::NotEqual, value, zero)
}

fn statement(kind: StatementKind) -> Statement {
    Statement { kind, at: Location::default(), within: Location::default() }
}

/// Sets a scalar variable, in a register or in memory.
pub fn assign(program: &Program, variable: VariableId, value: Expr) -> Statement {
    statement(match program.variable(variable).storage {
        Storage::Register(_) => StatementKind::Assign(variable, value),
        Storage::Memory { .. } => StatementKind::Store {
            address: address_of(variable),
            value,
            access: Access::of(program.variable(variable).ty),
        },
    })
}

/// Statements for `function` that set a variable to an input of its name. `None` for an array or a struct.
pub fn havoc(program: &mut Program, variable: VariableId, function: FunctionId) -> Option<[Statement; 2]> {
    let ty = read(program, variable)?.ty;
    let target = add_register(program, None, ty, Some(function));
    let source = program.variable(variable).name.clone().unwrap_or_default();
    let input = statement(StatementKind::Input { target, source, closing: None });
    Some([input, assign(program, variable, read(program, target)?)])
}
