//! The lists of strings that `main` is given: `argv`, and the environment.
//!
//! C promises `argc` pointers to strings that can be written, and then a null pointer. A loop over `argc` would
//! keep unrolling from ever ending, so only the first strings are made. The pointers after them hold unknown values:
//! a proof covers whatever they are, and a run that reads one gives no verdict.

use super::values::Value;
use super::{Analyser, Outcome};
use crate::fold::Operator;
use crate::text::written_names;
use crate::tree::{Action, Node, Target};
use chora_program::{Access, BinaryOp, Builtin, Comparison, Location, Part, Scalar, Type, TypeId, VariableId};

const STRINGS_MADE: i128 = 16;

impl Analyser {
    pub(super) fn is_list_of_strings(&self, ty: &Type) -> bool {
        matches!(self.layers(ty).collect::<Vec<_>>()[..], [Type::Pointer(_), Type::Pointer(_), &Type::CHAR])
    }

    /// Makes `list` point to as many strings as the `int` variable `count` says, or else to any number.
    pub(super) fn list_of_strings(
        &mut self,
        list: VariableId,
        name: &str,
        count: Option<VariableId>,
        at: Location,
    ) -> Outcome<Node> {
        let name = written_names(name);
        let mut nodes = Vec::new();
        let count = match count {
            Some(count) => Node::read(count, Scalar::INT, at),
            None => self.any_count(&format!("strings in {name}"), &mut nodes, at)?,
        };
        let entry = self.types.intern(Type::Pointer(TypeId::CHAR));
        let word = Scalar::Pointer.size(self.options.data_model);
        // The list must fit in the address space.
        let most = (1 << (8 * word - 1)) / i128::from(word) - 2;
        if most < i32::MAX.into() {
            nodes.push(count.clone().compare(Comparison::LessOrEqual, most).assumed());
        }
        self.terminated_array(list, entry, count.clone(), &mut nodes)?;

        let number = |value| Node::constant(value, Scalar::INT, at);
        let element = |index| self.element(list, entry, number(index));
        let bytes = self.bytes(entry, count.clone(), -STRINGS_MADE)?;
        let unset = Node::act(Action::Builtin(Builtin::Alloca), vec![bytes.clone()], Some(Scalar::Pointer), at);
        // The copy of what was never set is unknown, while reading it directly would make it an input.
        let operands = vec![element(STRINGS_MADE)?, unset, bytes];
        let mut rest = Node::act(Action::Builtin(Builtin::MemMove(None)), operands, Some(Scalar::Pointer), at);
        let if_present = |index, node| {
            let is_present = count.clone().compare(Comparison::Greater, index);
            Node::conditional(is_present, Node::effects(vec![node], at), Node::effects(vec![], at), at)
        };
        for index in (0..STRINGS_MADE).rev() {
            let (mut made, string) = (Vec::new(), self.new_variable(entry, false, at));
            let length = self.any_count(&format!("length of {name}[{index}]"), &mut made, at)?;
            self.terminated_array(string, TypeId::CHAR, length, &mut made)?;
            made.push(self.set_element(list, entry, number(index), Node::read(string, Scalar::Pointer, at))?);
            rest = if_present(index + 1, rest).after(made);
        }
        Ok(if_present(0, rest).after(nodes))
    }

    /// An input that is at least 0.
    fn any_count(&mut self, name: &str, nodes: &mut Vec<Node>, at: Location) -> Outcome<Node> {
        let variable = self.new_temporary(&Type::INT, at);
        let count = Node::read(variable, Scalar::INT, at);
        nodes.push(self.input(variable, name, &Type::INT, at)?);
        nodes.push(count.clone().compare(Comparison::GreaterOrEqual, 0).assumed());
        Ok(count)
    }

    /// Makes `array` point to `length` elements without a value, and a zero after them.
    fn terminated_array(&self, array: VariableId, element: TypeId, length: Node, nodes: &mut Vec<Node>) -> Outcome<()> {
        let (size, at) = (self.bytes(element, length.clone(), 1)?, length.at);
        nodes.push(Node::assign(
            array,
            Node::act(Action::Builtin(Builtin::Alloca), vec![size], Some(Scalar::Pointer), at),
        ));
        nodes.push(self.set_element(array, element, length, Value::constant(0, self.ty(element), at).node)?);
        Ok(())
    }

    /// The size of `count + extra` elements.
    fn bytes(&self, element: TypeId, count: Node, extra: i128) -> Outcome<Node> {
        let (ty, at) = (self.size_scalar(), count.at);
        let count = Node::operate(
            Operator::Binary(BinaryOp::Add),
            vec![count.convert(ty), Node::constant(extra, ty, at)],
            ty,
            at,
        );
        Ok(Node::operate(
            Operator::Binary(BinaryOp::Multiply),
            vec![count, self.size_node(&self.types[element], at)?],
            ty,
            at,
        ))
    }

    fn element(&self, array: VariableId, element: TypeId, index: Node) -> Outcome<Node> {
        let at = index.at;
        let step = Operator::Offset(self.size_of(&self.types[element], at)? as i64, Part::Element(element));
        Ok(Node::operate(step, vec![Node::read(array, Scalar::Pointer, at), index], Scalar::Pointer, at))
    }

    fn set_element(&self, array: VariableId, element: TypeId, index: Node, value: Node) -> Outcome<Node> {
        let (target, ty, at) = (Target::Memory { access: Access::of(element), bits: None }, value.ty, value.at);
        Ok(Node::act(Action::Assign(target), vec![value, self.element(array, element, index)?], ty, at))
    }
}
