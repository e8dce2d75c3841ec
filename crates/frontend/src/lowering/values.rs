//! Lowers nodes to statements, and to a pure expression for their value.
//!
//! That expression is evaluated where it is used, after the side effects of neighbouring operands. This is right
//! because `orders` first takes apart every tree in which one operand could disturb another.

use super::{Builder, access_to, address_of, is_in_memory, load_from_memory, orders};
use crate::tree::{Action, Node, NodeKind, StepKind, Target};
use chora_program::{BinaryOp, Expr, ExprKind, Location, Scalar, StatementKind, Terminator, VariableId};

/// What becomes of a node's value.
#[derive(Clone, Copy, PartialEq)]
pub enum Use {
    Nothing,
    Value,
    /// The value goes to this register next, so it may be produced there.
    Into(VariableId),
}

impl Builder<'_> {
    pub fn value(&mut self, node: &Node) -> Expr {
        self.node(node, Use::Value).expect("analysis admits no void operand")
    }

    pub fn evaluate(&mut self, node: &Node) {
        let unused = self.node(node, Use::Nothing);
        self.discard(unused);
    }

    /// Keeps an unused value only if computing it can go wrong.
    pub fn discard(&mut self, unused: Option<Expr>) {
        if let Some(expr) = unused.filter(may_be_undefined) {
            let at = expr.at;
            self.emit(StatementKind::Evaluate(expr), at);
        }
    }

    /// The result is `None` only for a void node or with [`Use::Nothing`].
    pub fn node(&mut self, node: &Node, usage: Use) -> Option<Expr> {
        match node.kind {
            NodeKind::Act(..) if orders::has_conflict(self.program, self.summaries, node) => {
                self.in_every_order(node, usage)
            }
            NodeKind::Act(..) => self.with_overtakers(node, usage),
            _ => self.in_gcc_order(node, usage),
        }
    }

    /// Lowers a node whose unsequenced operands are known not to conflict.
    pub fn in_gcc_order(&mut self, node: &Node, usage: Use) -> Option<Expr> {
        match &node.kind {
            NodeKind::Pure(expr) => {
                let mut expr = expr.clone();
                load_from_memory(self.program, &mut expr);
                Some(expr)
            }
            NodeKind::Act(action, operands) => {
                let operand_use = match action {
                    Action::Assign(Target::Variable(target)) if !is_in_memory(self.program, *target) => {
                        Use::Into(*target)
                    }
                    Action::Discard => Use::Nothing,
                    _ => Use::Value,
                };
                let mut values = vec![None; operands.len()];
                let order = orders::gcc_order(action, operands);
                let may_end_run = |index: &usize| {
                    operands[*index].pure().is_none()
                        && self.summaries.effects(self.program, &operands[*index]).may_end_run()
                };
                let last_ending = order.iter().skip(1).rposition(may_end_run);
                for (position, index) in order.into_iter().enumerate() {
                    // An overflow must not be put off until after a call that never returns.
                    values[index] = match self.in_gcc_order(&operands[index], operand_use) {
                        Some(value) if last_ending >= Some(position) && may_be_undefined(&value) => {
                            Some(self.saved(value))
                        }
                        value => value,
                    };
                }
                self.act(node, action, values.into_iter().flatten().collect(), usage)
            }
            NodeKind::Conditional(parts) => {
                let result = self.destination(node.ty, usage);
                let [then, otherwise, join] = [(); 3].map(|()| self.new_block());
                self.branch(&parts[0], then, otherwise);
                for (block, arm) in [then, otherwise].into_iter().zip(&parts[1..]) {
                    self.current = block;
                    self.evaluate_into(arm, result);
                    self.finish(Terminator::Goto(join), join);
                }
                read(result, node)
            }
            NodeKind::Sequence(nodes) => {
                let (last, before) = nodes.split_last()?;
                before.iter().for_each(|node| self.evaluate(node));
                self.node(last, if node.ty.is_some() { usage } else { Use::Nothing })
            }
            NodeKind::Steps(steps) => {
                // Each evaluation order has its own copy of the steps, and so of their labels.
                for step in steps {
                    if let StepKind::Label(label) = step.kind {
                        self.labels[label.index()] = None;
                    }
                }
                let within = self.within;
                self.steps(steps);
                self.within = within;
                None
            }
        }
    }

    pub fn evaluate_into(&mut self, node: &Node, result: Option<VariableId>) {
        match result {
            Some(result) => {
                let value = self.node(node, Use::Into(result));
                value.into_iter().for_each(|value| self.set_variable(result, value, node.at));
            }
            None => self.evaluate(node),
        }
    }

    /// The register in which to produce a value, if one is wanted.
    pub fn destination(&mut self, ty: Option<Scalar>, usage: Use) -> Option<VariableId> {
        match usage {
            Use::Nothing => None,
            Use::Value => Some(self.temporary(ty?)),
            Use::Into(register) => Some(register),
        }
    }

    pub fn set_variable(&mut self, variable: VariableId, value: Expr, at: Location) {
        if is_in_memory(self.program, variable) {
            let (address, access) = (address_of(variable, at), access_to(self.program, variable));
            self.emit(StatementKind::Store { address, value, access }, at);
        } else if value.kind != ExprKind::Read(variable) {
            self.emit(StatementKind::Assign(variable, value), at);
        }
    }

    /// The present value of `expr`, which later statements do not change.
    pub fn saved(&mut self, expr: Expr) -> Expr {
        if matches!(expr.kind, ExprKind::Int(_) | ExprKind::Float(_) | ExprKind::Null | ExprKind::AddressOf(_)) {
            return expr;
        }
        let (copy, ty, at) = (self.temporary(expr.ty), expr.ty, expr.at);
        self.emit(StatementKind::Assign(copy, expr), at);
        Expr { kind: ExprKind::Read(copy), ty, at }
    }
}

/// The value of `node`, which has been produced in `register`.
pub fn read(register: Option<VariableId>, node: &Node) -> Option<Expr> {
    Some(Expr { kind: ExprKind::Read(register?), ty: node.ty?, at: node.at })
}

fn may_be_undefined(expr: &Expr) -> bool {
    let by_itself = match &expr.kind {
        ExprKind::Binary(op, ..) => !matches!(op, BinaryOp::And | BinaryOp::Or | BinaryOp::Xor),
        ExprKind::Load(address, _) => !matches!(address.kind, ExprKind::AddressOf(_)),
        ExprKind::Convert(operand) => matches!(operand.ty, Scalar::Float(_)),
        ExprKind::Unary(..) | ExprKind::Distance { .. } => true,
        _ => false,
    };
    by_itself || expr.operands().into_iter().any(may_be_undefined)
}
