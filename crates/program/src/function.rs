//! Functions as graphs of basic blocks.

use std::sync::Arc;

use super::{Access, BlockId, ClaimId, Expr, FunctionId, Linkage, Location, Scalar, Signature, TypeId, VariableId};

#[derive(Clone, Debug)]
pub struct Function {
    pub name: String,
    /// As the source has it, with structs passed and returned by value.
    pub signature: Arc<Signature>,
    pub linkage: Linkage,
    pub nature: Nature,
    /// Register variables. A parameter whose address is taken is copied into memory by the first statements;
    /// a struct is passed, and returned, through a pointer. So are the variable arguments of a function with a body.
    pub parameters: Vec<VariableId>,
    pub result: Option<Scalar>,
    /// Every variable of its frame, parameters included. All exist, without a value, from the call on.
    pub locals: Vec<VariableId>,
    /// The body, which starts at the first block. Empty for a function that is only declared: a call of it
    /// may return anything and change whatever it can reach.
    pub blocks: Vec<Block>,
    pub loops: Vec<SourceLoop>,
    /// The start of its definition.
    pub at: Location,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Nature {
    Plain,
    /// Our model of a function of the C library, or a part of one.
    Library,
    /// It only tests its argument, as `__VERIFIER_assert` does, and each call of it is a check.
    Wrapper,
    /// It has no body, but a run may take its result for an input and go on. No proof may do so.
    Stub,
}

impl Function {
    pub const ENTRY: BlockId = BlockId(0);

    /// Whether what happens in it is reported at its call.
    pub fn blames_caller(&self) -> bool {
        matches!(self.nature, Nature::Library | Nature::Wrapper)
    }

    /// Whether it only tests its one argument and reaches an error.
    pub fn only_asserts(&self) -> bool {
        let errors = self.blocks.iter().filter(|block| matches!(block.terminator, Terminator::Error { .. }));
        self.parameters.len() <= 1 && self.statements().next().is_none() && errors.count() == 1
    }

    pub fn has_body(&self) -> bool {
        !self.blocks.is_empty()
    }

    pub fn block(&self, id: BlockId) -> &Block {
        &self.blocks[id.index()]
    }

    pub fn statements(&self) -> impl Iterator<Item = &Statement> {
        self.blocks.iter().flat_map(|block| &block.statements)
    }

    /// The outermost expressions of all statements and terminators.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let in_terminators = self.blocks.iter().filter_map(|block| block.terminator.expression());
        self.statements().flat_map(Statement::expressions).chain(in_terminators)
    }

    pub fn expressions_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        self.blocks.iter_mut().flat_map(|block| {
            let last = match &mut block.terminator {
                Terminator::Branch { condition, .. } => Some(condition),
                Terminator::Return { value, .. } => value.as_mut(),
                _ => None,
            };
            block.statements.iter_mut().flat_map(Statement::expressions_mut).chain(last)
        })
    }
}

/// A `while`, `for` or `do` statement. Cycles made by `goto` have no entry here.
#[derive(Clone, Copy, Debug)]
pub struct SourceLoop {
    /// The block that every round starts with: the test, or the body of a `do`.
    pub head: BlockId,
    /// The block that starts the test.
    pub test: BlockId,
    /// The block that starts the body, unless no run gets there.
    pub body: Option<BlockId>,
    /// The keyword.
    pub at: Location,
}

#[derive(Clone, Debug)]
pub struct Block {
    pub statements: Vec<Statement>,
    pub terminator: Terminator,
}

#[derive(Clone, Debug)]
pub struct Statement {
    pub kind: StatementKind,
    /// The start of the construct.
    pub at: Location,
    /// The start of the C statement or declaration that holds the construct.
    pub within: Location,
}

#[derive(Clone, Debug)]
pub enum StatementKind {
    /// Sets a register variable to a value of its type.
    Assign(VariableId, Expr),
    Store {
        address: Expr,
        value: Expr,
        access: Access,
    },
    /// A local's declaration is reached: it is live and has no value. Reading it gives an arbitrary one.
    Declare(VariableId),
    /// The block of a local in memory is left, which ends its lifetime.
    Release(VariableId),
    /// Sets a register variable to any value of its type. `source` names the nondet function, whose call
    /// closes at `closing`, or else the entry function's parameter.
    Input {
        target: VariableId,
        source: String,
        closing: Option<Location>,
    },
    /// Arguments have the types of the parameters, and `result` is a register of the returned type.
    Call {
        result: Option<VariableId>,
        callee: Callee,
        arguments: Vec<Expr>,
        closing: Location,
    },
    Builtin {
        result: Option<VariableId>,
        builtin: Builtin,
        arguments: Vec<Expr>,
    },
    /// Discards the run if the integer is 0. For termination, such a run loops forever if `blocks` is set,
    /// as it is for a bodiless `__VERIFIER_assume`; otherwise it never existed.
    Assume {
        condition: Expr,
        blocks: bool,
    },
    /// The run breaks the claim if the integer is 0.
    Assert {
        claim: ClaimId,
        condition: Expr,
    },
    /// Evaluates an expression whose value is unused; it may still overflow.
    Evaluate(Expr),
    /// Does nothing, and names the point that it stands at.
    Mark(Mark),
    /// Valid C that we cannot model, by name. Nothing is known of a run that gets here.
    Unsupported(String),
}

/// A point in the C statement that starts at [`Statement::within`]. The front end records every
/// [`Mark::JumpBack`], and the others on request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Start,
    /// Of a declaration or an expression statement.
    End,
    /// The condition of an `if` or a loop was true.
    Taken,
    NotTaken,
    /// The condition of the `?:` whose question mark is at `within` had this outcome.
    Chosen(bool),
    /// A `switch` is about to test the value of this register.
    Switch(VariableId),
    /// Whether one of its cases, other than the default, has that value.
    Matched(bool),
    /// A `goto` to a label that stands before it.
    JumpBack,
}

impl Statement {
    pub fn mark(&self) -> Option<Mark> {
        if let StatementKind::Mark(mark) = self.kind { Some(mark) } else { None }
    }

    /// The outermost expressions.
    pub fn expressions(&self) -> Vec<&Expr> {
        use StatementKind::*;
        match &self.kind {
            Assign(_, value) | Evaluate(value) => vec![value],
            Assume { condition, .. } | Assert { condition, .. } => vec![condition],
            Store { address, value, .. } => vec![address, value],
            Call { callee: Callee::Indirect(target), arguments, .. } => [target].into_iter().chain(arguments).collect(),
            Call { arguments, .. } | Builtin { arguments, .. } => arguments.iter().collect(),
            Declare(_) | Release(_) | Input { .. } | Mark(_) | Unsupported(_) => vec![],
        }
    }

    fn expressions_mut(&mut self) -> Vec<&mut Expr> {
        use StatementKind::*;
        match &mut self.kind {
            Assign(_, value) | Evaluate(value) => vec![value],
            Assume { condition, .. } | Assert { condition, .. } => vec![condition],
            Store { address, value, .. } => vec![address, value],
            Call { callee: Callee::Indirect(target), arguments, .. } => [target].into_iter().chain(arguments).collect(),
            Call { arguments, .. } | Builtin { arguments, .. } => arguments.iter_mut().collect(),
            Declare(_) | Release(_) | Input { .. } | Mark(_) | Unsupported(_) => vec![],
        }
    }

    /// The register variable that it sets.
    pub fn target(&self) -> Option<VariableId> {
        use StatementKind::*;
        match self.kind {
            Assign(target, _) | Input { target, .. } => Some(target),
            Call { result, .. } | Builtin { result, .. } => result,
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub enum Callee {
    Direct(FunctionId),
    Indirect(Expr),
}

/// The modelled part of the C library, with the library's arguments and results. None of these touches a
/// register variable or calls back into the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Builtin {
    /// Never fails. With `--malloc-may-fail` the front end puts an input and a branch before it.
    Malloc,
    Calloc,
    Realloc,
    Free,
    /// Memory that lives until the calling function returns; also holds variable-length arrays.
    Alloca,
    /// Ends the life of a variable-length array.
    Expire,
    /// Makes the object that the argument points into read-only.
    Freeze,
    /// Makes all of that object unset, so that its contents are inputs.
    Forget,
    /// Whether so many bytes at a pointer may be read, or written too.
    IsValid {
        writes: bool,
    },
    /// Whether two pointers, with the two lengths that follow them, share no byte.
    AreSeparated,
    /// `memcpy` and `memmove`, or with a type, the copy of a struct.
    MemMove(Option<TypeId>),
    /// `memset`, and the zeros of an initialiser.
    MemSet,
    MemCompare,
    StringLength,
    /// `__VERIFIER_nondet_memory`.
    InputMemory,
    /// The `printf` family on a stream: changes nothing, and its result is not modelled.
    Print,
}

#[derive(Clone, Debug)]
pub enum Terminator {
    Goto(BlockId),
    /// The condition is an integer.
    Branch {
        condition: Expr,
        then: BlockId,
        otherwise: BlockId,
    },
    /// Unsequenced operands conflict here: each block evaluates them in one order, gcc's first. TRUE covers
    /// every order, and FALSE must hold in each that a replay tries.
    AnyOrder {
        orders: Vec<BlockId>,
        at: Location,
    },
    /// A run goes to `next`. `aside` evaluates a later operand first, and then stops or has the same effect. A proof
    /// must cover it too, unless every run ends without an overflow.
    Overtaking {
        next: BlockId,
        aside: BlockId,
    },
    /// `None` in a function with a result leaves that result arbitrary.
    Return {
        value: Option<Expr>,
        at: Location,
    },
    Halt(Halt),
    /// A call of the error function, or a failed `assert`, in the C statement that starts at `within`.
    Error {
        at: Location,
        within: Location,
    },
}

/// A way to end the run without error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    Abort,
    Exit,
}

impl Terminator {
    pub fn successors(&self) -> Vec<BlockId> {
        match self {
            Self::Goto(target) => vec![*target],
            Self::Branch { then, otherwise, .. } => vec![*then, *otherwise],
            Self::AnyOrder { orders, .. } => orders.clone(),
            Self::Overtaking { next, aside } => vec![*next, *aside],
            Self::Return { .. } | Self::Halt(_) | Self::Error { .. } => vec![],
        }
    }

    pub fn successors_mut(&mut self) -> Vec<&mut BlockId> {
        match self {
            Self::Goto(target) => vec![target],
            Self::Branch { then, otherwise, .. } => vec![then, otherwise],
            Self::AnyOrder { orders, .. } => orders.iter_mut().collect(),
            Self::Overtaking { next, aside } => vec![next, aside],
            Self::Return { .. } | Self::Halt(_) | Self::Error { .. } => vec![],
        }
    }

    pub fn expression(&self) -> Option<&Expr> {
        match self {
            Self::Branch { condition, .. } => Some(condition),
            Self::Return { value, .. } => value.as_ref(),
            _ => None,
        }
    }
}
