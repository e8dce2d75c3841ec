//! The compact form of a program that the machine runs.

use super::Value;
use crate::{
    BinaryOp, BlockId, Builtin, ClaimId, Comparison, FloatType, FunctionId, IntType, Location, Program, Scalar,
    Statement, Storage, Terminator, VariableId,
};

/// A program compiled for the machine. Making it takes time linear in the program, so keep it for many runs.
#[derive(Debug)]
pub struct Code<'p> {
    pub(super) program: &'p Program,
    pub(super) instructions: Vec<Instruction<'p>>,
    /// Where each instruction comes from.
    pub(super) origins: Vec<Origin>,
    pub(super) constants: Vec<Value>,
    pub(super) routines: Vec<Routine>,
    /// For each variable, its slot in its frame, or if it is static, the number of its object.
    pub(super) homes: Vec<u32>,
    /// The static variables; they all live in memory.
    pub(super) statics: Vec<VariableId>,
    /// Lists of slots, named by [`Instruction::LoopHead`].
    pub(super) live_sets: Vec<Vec<u32>>,
    pub(super) has_overtaking: bool,
}

impl<'p> Code<'p> {
    /// Whether the program has a [`Terminator::Overtaking`], whose `aside` no run takes.
    pub fn has_overtaking(&self) -> bool {
        self.has_overtaking
    }

    pub fn program(&self) -> &'p Program {
        self.program
    }

    /// The number of instructions; every [`Head::site`](super::Head::site) is below it.
    pub fn size(&self) -> usize {
        self.instructions.len()
    }

    /// The type of a register. The slot of a variable in memory holds its address.
    pub(super) fn slot_type(&self, variable: VariableId) -> Scalar {
        match self.program.variable(variable).storage {
            Storage::Register(ty) => ty,
            Storage::Memory { .. } => Scalar::Pointer,
        }
    }

    pub(super) fn static_address(&self, variable: VariableId) -> Value {
        let home = self.homes[variable.index()];
        Value::pointer(home as usize, home)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Origin {
    pub function: FunctionId,
    pub at: Location,
}

/// A function's frame is its variables, parameters first, and then the scratch slots of its expressions. The
/// arguments of a call are put in the first scratch slots, where the callee's frame starts.
#[derive(Clone, Debug, Default)]
pub(super) struct Routine {
    pub start: u32,
    pub variables: Vec<VariableId>,
    pub frame_size: u32,
    /// The slots of the variables.
    pub slots: Vec<u32>,
    /// The slots of the parameters.
    pub parameters: Vec<u32>,
    /// The slots of variables in memory. Each is unset until the variable's address is first taken.
    pub objects: Vec<u32>,
}

/// A slot of the frame, or with the top bit set, an index into [`Code::constants`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Slot(pub u32);

impl Slot {
    pub const CONSTANT: u32 = 1 << 31;
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Test {
    pub comparison: Comparison,
    pub ty: Scalar,
    pub left: Slot,
    pub right: Slot,
}

/// `to` is a slot of the frame, and jumps go to the index of an instruction.
#[derive(Clone, Copy, Debug)]
#[repr(u8)]
pub(super) enum Instruction<'p> {
    Move {
        to: u32,
        from: Slot,
    },
    Integer {
        op: BinaryOp,
        ty: IntType,
        to: u32,
        left: Slot,
        right: Slot,
    },
    Negate {
        ty: IntType,
        to: u32,
        from: Slot,
    },
    Float {
        op: BinaryOp,
        ty: FloatType,
        to: u32,
        left: Slot,
        right: Slot,
    },
    Compare {
        to: u32,
        test: Test,
    },
    Convert {
        to: u32,
        from: Slot,
        source: Scalar,
        target: Scalar,
    },
    Offset {
        to: u32,
        pointer: Slot,
        index: Slot,
        ty: IntType,
        scale: i64,
    },
    Distance {
        to: u32,
        left: Slot,
        right: Slot,
        ty: IntType,
        scale: i64,
    },
    AddressOf {
        to: u32,
        variable: u32,
    },
    Load {
        to: u32,
        address: Slot,
        ty: Scalar,
    },
    Store {
        address: Slot,
        value: Slot,
        ty: Scalar,
    },
    Unset {
        variable: u32,
    },
    /// Unsets the contents of a variable in memory.
    Forget {
        variable: u32,
    },
    Release {
        variable: u32,
    },
    Input {
        to: u32,
        ty: Scalar,
        statement: &'p Statement,
    },
    /// `tail` says that the caller does nothing afterwards but return that result, a constant or nothing.
    Call {
        to: u32,
        callee: FunctionId,
        tail: bool,
    },
    CallIndirect {
        to: u32,
        callee: Slot,
        statement: &'p Statement,
    },
    /// A direct call of a [`Nature::Stub`](crate::Nature::Stub).
    Stub {
        to: u32,
        callee: FunctionId,
        statement: &'p Statement,
    },
    /// The arguments are in the first scratch slots.
    Builtin {
        to: u32,
        builtin: Builtin,
        result: Option<Scalar>,
    },
    Assume {
        condition: Slot,
        ty: IntType,
        blocks: bool,
    },
    Assert {
        condition: Slot,
        ty: IntType,
        claim: ClaimId,
    },
    Unsupported(&'p str),
    Jump(u32),
    /// Jumps back to a loop head, which completes an iteration.
    Repeat(u32),
    /// Jumps unless the test holds.
    Branch {
        test: Test,
        otherwise: u32,
    },
    /// Skips as many instructions as the oracle says.
    AnyOrder {
        count: u32,
    },
    LoopHead {
        block: BlockId,
        live: u32,
    },
    Return(Option<Slot>),
    /// A `Halt` or an `Error`.
    End(&'p Terminator),
}
