//! Statements that only add to an integer, such as `calls++;`. Calls that share nothing else leave the same state
//! in either order, unless a sum overflows.
//!
//! For unreach-call that is enough, since a run in gcc's order stands for the others only if it has no overflow. The
//! other properties need an overflow to happen in all orders or in none: the sum must wrap, or only rise.

use crate::fold::Operator;
use crate::tree::{Action, Node, NodeKind, Step, StepKind, Target};
use chora_program::{BinaryOp, Expr, ExprKind, IntType, Property, Scalar};

/// Only additions of one kind commute.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Kind {
    stored: IntType,
    pub computed: IntType,
}

pub struct Tally<'a> {
    pub kind: Kind,
    pub target: Target,
    /// What is added and, for a target in memory, the address.
    pub operands: Vec<Node>,
    pub address: Option<&'a Expr>,
}

impl<'a> Tally<'a> {
    pub fn of(step: &'a Step, property: Property) -> Option<Self> {
        let StepKind::Evaluate(Node { kind: NodeKind::Act(action, operands), ty, .. }) = &step.kind else {
            return None;
        };
        let address = operands.get(1).and_then(Node::pure);
        let (target, op, computed, amount) = match *action {
            Action::Update { target, operator: Operator::Binary(op), within, .. } => {
                (target, op, within, operands[0].clone())
            }
            Action::Assign(target) => {
                let Expr { kind: ExprKind::Binary(op, left, right), ty, .. } = operands[0].pure()? else { return None };
                let mut sides = [(left, right)].into_iter().chain((*op == BinaryOp::Add).then_some((right, left)));
                let (_, amount) = sides.find(|(old, _)| is_value_of(old, target, address))?;
                (target, *op, *ty, Node::from(amount.as_ref().clone()))
            }
            _ => return None,
        };
        let kind = Kind { stored: ty.and_then(Scalar::as_int)?, computed: computed.as_int()? };
        let is_whole = kind.stored != IntType::BOOL && !matches!(target, Target::Memory { bits: Some(_), .. });
        let rises = op == BinaryOp::Add && kind.stored == kind.computed && amount.integer().is_some_and(|n| n >= 0);
        let commutes = property == Property::UnreachCall || !kind.computed.signed || rises;
        (matches!(op, BinaryOp::Add | BinaryOp::Subtract) && is_whole && commutes).then(|| {
            let operands = [amount].into_iter().chain(operands.get(1).cloned()).collect();
            Self { kind, target, operands, address }
        })
    }
}

fn is_value_of(value: &Expr, target: Target, address: Option<&Expr>) -> bool {
    match (&value.kind, target, address.map(|address| &address.kind)) {
        (ExprKind::Read(read), Target::Variable(written), _) => *read == written,
        (ExprKind::Load(from, loaded), Target::Memory { access, .. }, Some(to @ ExprKind::Read(_))) => {
            from.kind == *to && loaded.ty == access.ty
        }
        _ => false,
    }
}
