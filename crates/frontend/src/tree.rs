//! A program after its names and types are resolved, and before its side effects are put in order.
//!
//! Only scalars are left: a struct or an array is its address. Every scalar variable is read and written as a
//! register; `lowering` moves those into memory whose address turns out to be taken.

use super::fold::{self, Operator};
use chora_program::{
    Access, BitField, Builtin, ClaimId, Comparison, Expr, ExprKind, FunctionId, Halt, IntType, Location, Mark, Part,
    Program, Scalar, VariableId, index_type,
};

index_type!(Label);
index_type!(
    /// A block of C; 0 is the function's outermost one.
    ScopeId
);

/// A program whose functions have no blocks yet, and the body of each that has one.
pub struct Outline {
    pub program: Program,
    pub bodies: Vec<Option<Body>>,
}

#[derive(Clone, Debug, Default)]
pub struct Body {
    pub steps: Vec<Step>,
    pub scopes: Vec<BlockScope>,
    /// The scope that each label lies in.
    pub labels: Vec<ScopeId>,
}

#[derive(Clone, Debug, Default)]
pub struct BlockScope {
    pub parent: Option<ScopeId>,
    pub locals: Vec<VariableId>,
    /// Whether it holds a label of the source, so that a jump may skip its declarations.
    pub has_label: bool,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub kind: StepKind,
    /// The start of the C statement.
    pub at: Location,
    pub scope: ScopeId,
}

#[derive(Clone, Debug)]
pub enum StepKind {
    Evaluate(Node),
    /// `initialised` if the next step gives it a value without reading it.
    Declare {
        variable: VariableId,
        initialised: bool,
    },
    /// Control falls into, or out of, the step's scope.
    Enter,
    Leave,
    /// What runs whenever control leaves the step's scope.
    OnLeave(Node),
    Label(Label),
    Goto(Label),
    Branch {
        condition: Node,
        then: Label,
        otherwise: Label,
    },
    Return(Option<Node>),
    /// Records a point of the step's statement, and the place of that point.
    Mark(Mark, Location),
    /// Records a loop of the source.
    Loop {
        head: Label,
        test: Label,
        body: Label,
    },
}

#[derive(Clone, Debug)]
pub struct Node {
    pub kind: NodeKind,
    /// `None` is `void`.
    pub ty: Option<Scalar>,
    pub at: Location,
}

#[derive(Clone, Debug)]
pub enum NodeKind {
    Pure(Expr),
    /// Evaluates all the operands, in no fixed order, and then acts.
    Act(Action, Vec<Node>),
    /// An integer condition and two arms.
    Conditional(Box<[Node; 3]>),
    /// Evaluates the nodes in order. Unless it is `void`, its value is that of the last.
    Sequence(Vec<Node>),
    /// A statement expression, which leaves its value in a temporary.
    Steps(Vec<Step>),
}

#[derive(Clone, Debug)]
pub enum Action {
    Operate(Operator),
    /// Takes the bit-field out of its operand, the unit.
    Extract(BitField),
    /// The operands are the value and, for a target in memory, the address.
    Assign(Target),
    /// `target = target operator operand`, computed in type `within`; the operands are as for `Assign`.
    Update {
        target: Target,
        operator: Operator,
        within: Scalar,
        yields_old: bool,
    },
    /// Fills an aggregate; there is one operand for each slot.
    Initialise {
        variable: VariableId,
        /// Whether its lifetime starts here, as that of a compound literal does.
        declares: bool,
        zero_first: bool,
        slots: Vec<Slot>,
    },
    /// Without a `callee`, the first operand is the function's address.
    Call {
        callee: Option<FunctionId>,
        closing: Location,
    },
    Builtin(Builtin),
    Input {
        source: String,
        closing: Option<Location>,
    },
    Assume {
        blocks: bool,
    },
    Error,
    /// The run has broken this annotation.
    Break(ClaimId),
    Halt(Halt),
    Unsupported(String),
    Discard,
}

#[derive(Clone, Copy, Debug)]
pub enum Target {
    Variable(VariableId),
    Memory { access: Access, bits: Option<BitField> },
}

#[derive(Clone, Copy, Debug)]
pub struct Slot {
    pub offset: u64,
    pub size: u64,
    pub access: Access,
    pub content: Content,
}

#[derive(Clone, Copy, Debug)]
pub enum Content {
    Scalar(Option<BitField>),
    /// A copy of the object that the operand points to.
    Copy,
}

impl From<Expr> for Node {
    fn from(expr: Expr) -> Self {
        Self { ty: Some(expr.ty), at: expr.at, kind: NodeKind::Pure(expr) }
    }
}

impl Node {
    pub fn constant(value: i128, ty: Scalar, at: Location) -> Self {
        fold::constant(value, ty, at).into()
    }

    pub fn read(variable: VariableId, ty: Scalar, at: Location) -> Self {
        Expr { kind: ExprKind::Read(variable), ty, at }.into()
    }

    pub fn address_of(variable: VariableId, at: Location) -> Self {
        Expr { kind: ExprKind::AddressOf(variable), ty: Scalar::Pointer, at }.into()
    }

    pub fn act(action: Action, operands: Vec<Node>, ty: Option<Scalar>, at: Location) -> Self {
        Self { kind: NodeKind::Act(action, operands), ty, at }
    }

    /// Evaluates the nodes in order, for their effects alone.
    pub fn effects(nodes: Vec<Node>, at: Location) -> Self {
        Self { kind: NodeKind::Sequence(nodes), ty: None, at }
    }

    pub fn assign(variable: VariableId, value: Node) -> Self {
        let (ty, at) = (value.ty, value.at);
        Self::act(Action::Assign(Target::Variable(variable)), vec![value], ty, at)
    }

    pub fn operate(operator: Operator, operands: Vec<Node>, ty: Scalar, at: Location) -> Self {
        if operands.iter().any(|operand| operand.pure().is_none()) {
            return Self::act(Action::Operate(operator), operands, Some(ty), at);
        }
        fold::apply(operator, operands.into_iter().filter_map(Node::into_pure).collect(), ty, at).into()
    }

    pub fn conditional(condition: Node, then: Node, otherwise: Node, at: Location) -> Self {
        match (condition.integer(), condition.pure(), then.pure(), otherwise.pure()) {
            // Labels inside an arm are out of reach too: no jump may enter an expression.
            (Some(0), ..) => otherwise,
            (Some(_), ..) => then,
            (_, Some(_), Some(_), Some(_)) => {
                let parts = [condition, then, otherwise].map(|part| part.into_pure().expect("checked to be pure"));
                let [condition, then, otherwise] = parts;
                fold::conditional(condition, then, otherwise, at).into()
            }
            _ => Self { ty: then.ty, kind: NodeKind::Conditional(Box::new([condition, then, otherwise])), at },
        }
    }

    /// Evaluates `before`, then this node.
    pub fn after(self, before: impl IntoIterator<Item = Node>) -> Self {
        let mut nodes: Vec<_> = before.into_iter().collect();
        if nodes.is_empty() {
            return self;
        }
        let (ty, at) = (self.ty, self.at);
        nodes.push(self);
        Self { kind: NodeKind::Sequence(nodes), ty, at }
    }

    pub fn convert(self, ty: Scalar) -> Self {
        let at = self.at;
        if self.ty == Some(ty) { self } else { Self::operate(Operator::Convert, vec![self], ty, at) }
    }

    pub fn compare(self, comparison: Comparison, value: i128) -> Self {
        let (constant, at) = (Self::constant(value, self.ty.unwrap_or(Scalar::INT), self.at), self.at);
        Self::operate(Operator::Compare(comparison), vec![self, constant], Scalar::INT, at)
    }

    /// An integer that is 0 exactly when this scalar is.
    pub fn condition(self) -> Self {
        match self.ty {
            Some(Scalar::Int(ty)) if ty != IntType::BOOL => self,
            _ => self.compare(Comparison::NotEqual, 0),
        }
    }

    /// Drops the runs in which this integer is 0.
    pub fn assumed(self) -> Self {
        let at = self.at;
        Self::act(Action::Assume { blocks: false }, vec![self], None, at)
    }

    pub fn displaced(self, bytes: u64, part: Part) -> Self {
        let (index, at) = (Self::constant(bytes.into(), fold::BYTE_COUNT, self.at), self.at);
        Self::operate(Operator::Offset(1, part), vec![self, index], Scalar::Pointer, at)
    }

    pub fn pure(&self) -> Option<&Expr> {
        if let NodeKind::Pure(expr) = &self.kind { Some(expr) } else { None }
    }

    pub fn into_pure(self) -> Option<Expr> {
        if let NodeKind::Pure(expr) = self.kind { Some(expr) } else { None }
    }

    pub fn integer(&self) -> Option<i128> {
        if let ExprKind::Int(value) = self.pure()?.kind { Some(value) } else { None }
    }

    /// Visits this node and all below it, parents first.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Node)) {
        visit(self);
        match &self.kind {
            NodeKind::Pure(_) => {}
            NodeKind::Act(_, nodes) | NodeKind::Sequence(nodes) => nodes.iter().for_each(|node| node.walk(visit)),
            NodeKind::Conditional(nodes) => nodes.iter().for_each(|node| node.walk(visit)),
            NodeKind::Steps(steps) => steps.iter().filter_map(Step::node).for_each(|node| node.walk(visit)),
        }
    }

    /// Visits every part of every pure expression below this node.
    pub fn walk_expressions(&self, visit: &mut impl FnMut(&Expr)) {
        self.walk(&mut |node| node.pure().into_iter().for_each(|expr| expr.walk(visit)));
    }
}

impl Step {
    pub fn node(&self) -> Option<&Node> {
        match &self.kind {
            StepKind::Evaluate(node) | StepKind::OnLeave(node) | StepKind::Branch { condition: node, .. } => Some(node),
            StepKind::Return(node) => node.as_ref(),
            _ => None,
        }
    }
}

impl Body {
    pub fn nodes(&self) -> impl Iterator<Item = &Node> {
        self.steps.iter().filter_map(Step::node)
    }
}
