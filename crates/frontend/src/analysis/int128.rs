//! `__int128`. A value is held like a struct of two words, and our library computes each half of a result.

use super::calls::Site;
use super::values::Value;
use super::wide::UNSIGNED;
use super::{Analyser, Outcome, unsupported};
use crate::fold::Operator;
use crate::tree::{Action, Content, Node, NodeKind, Slot};
use chora_program::{
    Access, BinaryOp, Comparison, IntType, Location, Part, Record, RecordId, RecordLayout, Scalar, Type, TypeId,
};

const HALF: Scalar = Scalar::Int(UNSIGNED);

impl Analyser {
    pub(super) fn int128_type(&mut self, signed: bool) -> Type {
        let records = &mut self.types.records;
        Type::Record(*self.int128[usize::from(signed)].get_or_insert_with(|| {
            let layout = RecordLayout { size: 16, alignment: 16, fields: Vec::new(), has_volatile_part: false };
            records.push(Record { tag: Some("__int128".to_owned()), is_union: false, layout: Some(Ok(layout)) });
            RecordId::new(records.len() - 1)
        }))
    }

    pub(super) fn is_int128(&self, ty: &Type) -> bool {
        matches!(ty, Type::Record(record) if self.int128.contains(&Some(*record)))
    }

    fn is_signed_int128(&self, ty: &Type) -> bool {
        matches!(ty, Type::Record(record) if self.int128[1] == Some(*record))
    }

    /// The usual arithmetic conversions, if they give 128 bits.
    pub(super) fn common_int128(&self, a: &Type, b: &Type) -> Option<Type> {
        [a, b].into_iter().filter(|ty| self.is_int128(ty)).min_by_key(|ty| self.is_signed_int128(ty)).cloned()
    }

    /// What evaluates an integer, and after that, its low and high half.
    fn halves(&mut self, value: Value) -> Outcome<(Node, [Value; 2])> {
        let (at, half) = (value.node.at, Type::of(HALF));
        if self.frame.function.is_none()
            || self.must_stay_pure()
            || !(value.ty.is_integer() || self.is_int128(&value.ty))
        {
            return unsupported(at, "this use of __int128");
        }
        let (before, [low, high]) = if value.ty.is_integer() {
            let (save, Value { node, .. }) = self.saved(value)?;
            let fill = |bits| Node::constant(bits, HALF, at);
            let sign = Node::conditional(node.clone().compare(Comparison::Less, 0), fill(-1), fill(0), at);
            (vec![save], [node.convert(HALF), sign])
        } else {
            let (before, address) = match value.node.kind {
                NodeKind::Sequence(mut nodes) if nodes.last().is_some_and(|last| last.pure().is_some()) => {
                    let address = nodes.remove(nodes.len() - 1);
                    (nodes, address)
                }
                kind => {
                    let (save, address) =
                        self.repeatable(Value { node: Node { kind, ..value.node }, ty: Type::VOID_POINTER });
                    (Vec::from_iter(save), address)
                }
            };
            let load = |index| {
                let step = Operator::Offset(8, Part::Element(TypeId::of(HALF)));
                let cell = Node::operate(
                    step,
                    vec![address.clone(), Node::constant(index, Scalar::INT, at)],
                    Scalar::Pointer,
                    at,
                );
                Node::operate(Operator::Load(Access::of(TypeId::of(HALF))), vec![cell], HALF, at)
            };
            (before, [load(0), load(1)])
        };
        let (save_low, low) = self.saved(Value { node: low, ty: half.clone() })?;
        let (save_high, high) = self.saved(Value { node: high, ty: half })?;
        Ok((Node::effects([before, vec![save_low, save_high]].concat(), at), [low, high]))
    }

    /// The address of a new object with these halves.
    fn joined(&mut self, before: Node, halves: [Node; 2], ty: &Type) -> Node {
        let (at, variable) = (before.at, self.new_temporary(ty, before.at));
        let slot =
            |offset| Slot { offset, size: 8, access: Access::of(TypeId::of(HALF)), content: Content::Scalar(None) };
        let fill = Action::Initialise { variable, declares: false, zero_first: false, slots: vec![slot(0), slot(8)] };
        Node::address_of(variable, at).after([before, Node::act(fill, halves.into(), None, at)])
    }

    /// One of the two types has 128 bits.
    pub(super) fn convert_int128(&mut self, value: Value, to: &Type) -> Outcome<Node> {
        if self.is_int128(&value.ty) && self.is_int128(to) {
            return Ok(value.node);
        }
        let (at, (before, [low, high])) = (value.node.at, self.halves(value)?);
        let low = match to.scalar() {
            None if self.is_int128(to) => return Ok(self.joined(before, [low.node, high.node], to)),
            Some(Scalar::Int(IntType::BOOL)) => {
                Node::operate(Operator::Binary(BinaryOp::Or), vec![low.node, high.node], HALF, at)
            }
            Some(Scalar::Int(_)) => low.node,
            _ => return unsupported(at, "this conversion of __int128"),
        };
        Ok(low.convert(to.scalar().unwrap_or(HALF)).after([before]))
    }

    /// What evaluates both operands, and the first arguments of the library's operators.
    fn int128_operands(&mut self, left: Value, right: Value, ty: &Type, at: Location) -> Outcome<(Node, Vec<Value>)> {
        let is_signed = Value::constant(self.is_signed_int128(ty).into(), Type::INT, at);
        let ((first, left), (second, right)) = (self.halves(left)?, self.halves(right)?);
        let arguments = left.into_iter().chain(right).chain([is_signed]).collect();
        Ok((Node::act(Action::Discard, vec![second, first], None, at), arguments))
    }

    /// One of the operands has 128 bits, and `ty` is their common type.
    pub(super) fn compute_int128(
        &mut self,
        op: BinaryOp,
        left: Value,
        right: Value,
        ty: Type,
        at: Location,
    ) -> Outcome<Value> {
        let is_shift = matches!(op, BinaryOp::ShiftLeft | BinaryOp::ShiftRight);
        let ty = if is_shift { left.ty.clone() } else { ty };
        if !self.is_int128(&ty) {
            return unsupported(at, "a shift count of type __int128");
        }
        let name = match op {
            BinaryOp::Add => "add",
            BinaryOp::Subtract => "subtract",
            BinaryOp::Multiply => "multiply",
            BinaryOp::Divide => "divide",
            BinaryOp::Remainder => "remainder",
            BinaryOp::And => "and",
            BinaryOp::Or => "or",
            BinaryOp::Xor => "xor",
            BinaryOp::ShiftLeft => "shift_left",
            BinaryOp::ShiftRight => "shift_right",
        };
        let (before, operands) = self.int128_operands(left, right, &ty, at)?;
        let mut half = |is_high| {
            let arguments = [operands.clone(), vec![Value::constant(is_high, Type::INT, at)]].concat();
            let half = self.call_by_name(&format!("__chora_int128_{name}"), arguments, Site { at, closing: at })?;
            self.saved(half)
        };
        let ((first, low), (second, high)) = (half(0)?, half(1)?);
        let node = self.joined(Node::effects(vec![before, first, second], at), [low.node, high.node], &ty);
        Ok(Value { node, ty })
    }

    pub(super) fn compare_int128(
        &mut self,
        comparison: Comparison,
        left: Value,
        right: Value,
        ty: &Type,
        at: Location,
    ) -> Outcome<Value> {
        let (before, operands) = self.int128_operands(left, right, ty, at)?;
        let order = self.call_by_name("__chora_int128_compare", operands, Site { at, closing: at })?;
        Ok(Value::int(order.node.compare(comparison, 0).after([before])))
    }
}
