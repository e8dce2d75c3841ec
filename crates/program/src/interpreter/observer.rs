//! Watching a run.

use super::{Cell, Number, State, Tag, Value};
use crate::{BinaryOp, BlockId, Comparison, IntType};

/// What the machine does after a hook.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Continue,
    Stop,
    /// Leaves the current function at once with this result.
    Return(Value),
}

/// An integer that an operation is about to use.
#[derive(Clone, Copy, Debug)]
pub struct Operand {
    pub value: i128,
    pub tag: Tag,
}

impl Operand {
    pub fn of(value: Value, ty: IntType) -> Self {
        Self { value: value.as_int(ty), tag: value.tag() }
    }
}

/// Hooks into a run; each does nothing by default. Most observers need only the first three.
pub trait Observer {
    /// A function other than the program's `start` has been entered, and its parameters are set.
    fn enter(&mut self, _state: &mut State) -> Flow {
        Flow::Continue
    }

    /// The current function is about to return; its frame is still there.
    fn leave(&mut self, _state: &State, _result: Value) {}

    /// A round is about to start at `block`: the head of a source loop, or the target of a backward `goto`.
    fn loop_head(&mut self, _state: &mut State, _block: BlockId) -> Flow {
        Flow::Continue
    }

    /// Memory, which holds all globals too, has been read.
    fn loaded(&mut self, _cell: Cell, _value: Value) {}

    /// Memory is about to be written.
    fn storing(&mut self, _state: &State, _cell: Cell, _value: Value) {}

    /// The object that `pointer` points into is about to be read in bulk or asked whether it lives, or if `changes`
    /// is set, written in bulk or freed.
    fn touching(&mut self, _pointer: Value, _changes: bool) {}

    /// The oracle has chosen an input, or else an order. An integer input gets the tag returned.
    fn chosen(&mut self, _input: Option<Number>) -> Tag {
        Tag::NONE
    }

    /// An operand of an operation has a tag; returns that of the result, which is `None` if it is undefined.
    fn derive(&mut self, _op: BinaryOp, _ty: IntType, _operands: [Operand; 2], _result: Option<i128>) -> Tag {
        Tag::NONE
    }

    /// A tagged integer has been wrapped to `result` of type `ty`; returns the tag of that.
    fn convert(&mut self, _tag: Tag, _ty: IntType, _result: i128) -> Tag {
        Tag::NONE
    }

    /// An operand of a comparison has a tag. The outcome has none.
    fn compare(&mut self, _comparison: Comparison, _operands: [Operand; 2]) {}

    /// A tagged integer is used in any other way, such as an index.
    fn fix(&mut self, _tag: Tag) {}
}

/// Watches nothing.
impl Observer for () {}
