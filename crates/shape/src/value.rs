//! What a variable or a field holds.

use chora_program::{DataModel, Expr, ExprKind, FunctionId, IntType, Location, Scalar, VariableId, edit, index_type};

index_type!(
    /// A cell or a summary of one [`Heap`](crate::heap::Heap).
    NodeId
);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Value {
    Number(Number),
    /// So many bytes from the start of the target.
    Pointer(Target, i64),
    Function(FunctionId),
    /// Any float, or any pointer at all. No access goes through it.
    Unknown(Scalar),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Target {
    Null,
    /// An object whose lifetime has ended.
    Dangling,
    /// If the node is an empty summary, this is null.
    Node(NodeId, End),
}

/// Which object of a summary is meant. A cell has only a first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum End {
    First,
    /// The object of a segment that points at its hole.
    Last,
}

/// An integer. The integer program has its value, and a shape keeps only what is `known`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Number {
    pub ty: IntType,
    pub atom: Atom,
    pub known: Known,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Atom {
    Constant(i128),
    /// A register of the integer program, which keeps its value until the next label.
    Register(VariableId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Known {
    Exactly(i128),
    NonZero,
    Nothing,
}

impl Target {
    pub fn first(node: NodeId) -> Self {
        Self::Node(node, End::First)
    }

    pub fn last(node: NodeId) -> Self {
        Self::Node(node, End::Last)
    }

    pub fn node(self) -> Option<NodeId> {
        if let Self::Node(node, _) = self { Some(node) } else { None }
    }
}

impl Value {
    pub const NULL: Self = Self::Pointer(Target::Null, 0);

    pub fn zero(ty: Scalar) -> Self {
        match ty {
            Scalar::Int(ty) => Self::Number(Number::exactly(0, ty)),
            Scalar::Pointer => Self::NULL,
            Scalar::Float(_) => Self::Unknown(ty),
        }
    }

    pub fn ty(self) -> Scalar {
        match self {
            Self::Number(number) => Scalar::Int(number.ty),
            Self::Pointer(..) | Self::Function(_) => Scalar::Pointer,
            Self::Unknown(ty) => ty,
        }
    }

    pub fn width(self, data_model: DataModel) -> i64 {
        self.ty().size(data_model) as i64
    }

    pub fn target(self) -> Option<Target> {
        if let Self::Pointer(target, _) = self { Some(target) } else { None }
    }
}

impl Number {
    pub fn exactly(value: i128, ty: IntType) -> Self {
        Self { ty, atom: Atom::Constant(value), known: Known::Exactly(value) }
    }

    /// A constant that shapes do not tell from other numbers.
    pub fn constant(value: i128, ty: IntType) -> Self {
        Self { ty, atom: Atom::Constant(value), known: Known::Nothing }
    }

    pub fn register(register: VariableId, ty: IntType) -> Self {
        Self { ty, atom: Atom::Register(register), known: Known::Nothing }
    }

    pub fn in_register(self) -> Option<VariableId> {
        if let Atom::Register(register) = self.atom { Some(register) } else { None }
    }

    pub fn is_exact(self) -> bool {
        matches!(self.known, Known::Exactly(_))
    }

    /// As it stands in a shape or a kind, which say nothing of registers.
    pub fn erased(self) -> Self {
        if self.is_exact() { self } else { Self { atom: Atom::Constant(0), ..self } }
    }

    pub fn expr(self) -> Expr {
        let ty = Scalar::Int(self.ty);
        match self.atom {
            Atom::Constant(value) => edit::integer(value, ty),
            Atom::Register(register) => Expr { kind: ExprKind::Read(register), ty, at: Location::default() },
        }
    }
}
