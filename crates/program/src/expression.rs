//! Typed expressions without side effects.

use super::{FieldId, FunctionId, Location, Scalar, TypeId, VariableId};

#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: Scalar,
    pub at: Location,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    /// An integer within the range of the expression's type.
    Int(i128),
    /// A float; exactly representable in the expression's type.
    Float(f64),
    Null,
    /// The value of a register variable.
    Read(VariableId),
    /// The address of a variable in memory.
    AddressOf(VariableId),
    FunctionAddress(FunctionId),
    /// The value of the expression's type that is stored at an address.
    Load(Box<Expr>, Access),
    /// The operand has the expression's type.
    Unary(UnaryOp, Box<Expr>),
    /// Both operands have the expression's type, but for a shift count, which has any integer type.
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    /// 1 or 0 of type `int`. The operands have one type. `!x` is `x == 0`.
    Compare(Comparison, Box<Expr>, Box<Expr>),
    /// Integers wrap, floats round to nearest, and a float becomes an integer by truncation. A conversion to
    /// `_Bool` wraps too, so its operand is always a comparison with zero.
    Convert(Box<Expr>),
    /// `pointer + index * scale` in bytes, computed without overflow. The index has any integer type.
    /// An offset of 0 is left out, so a first field has the address of its record; an access to it still names it.
    Offset {
        pointer: Box<Expr>,
        index: Box<Expr>,
        scale: i64,
        part: Part,
    },
    /// `(left - right) / scale` for two pointers into one object.
    Distance {
        left: Box<Expr>,
        right: Box<Expr>,
        scale: i64,
    },
    /// Evaluates the integer condition, then one arm only. `a && b` is `a ? b != 0 : 0`.
    Conditional {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    },
}

/// The object that a load or a store means, by the source. Memory itself has no types: casts and unions let the
/// same bytes be accessed in several ways.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Access {
    /// With the qualifiers of the records around it. For a bit-field, what is moved is its whole unit.
    pub ty: TypeId,
    /// Set if the source names a field, as in `p->next`.
    pub field: Option<FieldId>,
}

impl Access {
    pub fn of(ty: TypeId) -> Self {
        Self { ty, field: None }
    }
}

/// What an [`ExprKind::Offset`] steps to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// Another element of this type. The scale is its size, negated for a subtraction. If the element has a
    /// variable length, the index counts bytes.
    Element(TypeId),
    /// A field of the record pointed to. The index is its offset in bytes.
    Field(FieldId),
    /// A part of a variable, however deep, that its initialiser fills. The index is its offset in bytes.
    Initialised(TypeId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Negate,
    Complement,
}

/// C's operators: unsigned results wrap, signed results must fit, and division truncates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
}

impl BinaryOp {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Remainder => "%",
            Self::And => "&",
            Self::Or => "|",
            Self::Xor => "^",
            Self::ShiftLeft => "<<",
            Self::ShiftRight => ">>",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Expr {
    /// The direct subexpressions, left to right.
    pub fn operands(&self) -> Vec<&Expr> {
        use ExprKind::*;
        match &self.kind {
            Int(_) | Float(_) | Null | Read(_) | AddressOf(_) | FunctionAddress(_) => vec![],
            Load(operand, _) | Unary(_, operand) | Convert(operand) => vec![operand],
            Binary(_, left, right) | Compare(_, left, right) | Distance { left, right, .. } => vec![left, right],
            Offset { pointer, index, .. } => vec![pointer, index],
            Conditional { condition, then, otherwise } => vec![condition, then, otherwise],
        }
    }

    pub fn operands_mut(&mut self) -> Vec<&mut Expr> {
        use ExprKind::*;
        match &mut self.kind {
            Int(_) | Float(_) | Null | Read(_) | AddressOf(_) | FunctionAddress(_) => vec![],
            Load(operand, _) | Unary(_, operand) | Convert(operand) => vec![operand],
            Binary(_, left, right) | Compare(_, left, right) | Distance { left, right, .. } => vec![left, right],
            Offset { pointer, index, .. } => vec![pointer, index],
            Conditional { condition, then, otherwise } => vec![condition, then, otherwise],
        }
    }

    /// Visits this expression and all below it, parents first.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        for operand in self.operands() {
            operand.walk(visit);
        }
    }
}
