//! gcc's builtins whose meaning depends on the types or the syntax of their arguments.

use lang_c::ast::Expression;

use super::calls::Site;
use super::values::Value;
use super::wide::{Bounded, Wide};
use super::{Analyser, Outcome, Syntax, unsupported};
use crate::text::stand_in;
use crate::tree::{Node, NodeKind};
use chora_program::{BinaryOp, Comparison, Location, Rank, Scalar, Type};

/// For the names without `__builtin_`, such as `add_overflow` and `umull_overflow`.
pub fn checked_operator(name: &str) -> Option<BinaryOp> {
    let stem = name.strip_suffix("_overflow")?;
    let is_spelled = |op: &str| {
        stem == op
            || stem
                .strip_prefix(['s', 'u'])
                .and_then(|rest| rest.strip_prefix(op))
                .is_some_and(|size| ["", "l", "ll"].contains(&size))
    };
    let operators = [("add", BinaryOp::Add), ("sub", BinaryOp::Subtract), ("mul", BinaryOp::Multiply)];
    operators.into_iter().find(|(spelling, _)| is_spelled(spelling)).map(|(_, op)| op)
}

impl Analyser {
    pub(super) fn builtin_with_syntax(
        &mut self,
        name: &str,
        arguments: &[Syntax<Expression>],
        site: Site,
    ) -> Outcome<Option<Value>> {
        let at = site.at;
        Ok(Some(match (name, arguments) {
            ("__builtin_va_start", [list, ..]) => self.start_arguments(list, at)?,
            ("__builtin_va_copy", [list, source]) => self.copy_arguments(list, source, at)?,
            ("__builtin_choose_expr", [condition, then, otherwise]) => {
                let chosen = if self.integer_constant(condition)? != 0 { then } else { otherwise };
                self.value(chosen)?
            }
            (stand_in::LABEL_ADDRESS, [label]) => self.label_address(label, at)?,
            (stand_in::COMPUTED_GOTO, [target]) => self.computed_goto(target, at)?,
            // How our library names what it leaves out.
            ("__chora_unmodelled", [Syntax { node: Expression::StringLiteral(words), .. }]) => {
                return unsupported(at, words.node.concat().trim_matches('"'));
            }
            _ => return Ok(None),
        }))
    }

    /// Stores the exact result as it wraps, and says whether that has changed it.
    pub(super) fn checked_arithmetic(
        &mut self,
        name: &str,
        op: BinaryOp,
        values: Vec<Value>,
        at: Location,
    ) -> Outcome<Value> {
        let refusal = || unsupported(at, format!("`{name}` with these arguments"));
        let (saves, values) = self.saved_arguments(values, at)?;
        let Ok([left, right, pointer]) = <[Value; 3]>::try_from(values) else { return refusal() };
        let result = self.dereference(pointer, at)?;
        let (Type::Int(integer), true) = (result.ty.clone(), left.ty.is_integer() && right.ty.is_integer()) else {
            return refusal();
        };
        // The variants with a type in their name convert their operands to it.
        let is_generic = name.len() == "__builtin_add_overflow".len();
        let operands = [left, right].map(|value| if is_generic { value } else { value.to(result.ty.clone()) });
        let [Some(left), Some(right)] =
            operands.map(|value| Some(Wide::from(Bounded::of_type(value.node.into_pure()?))))
        else {
            return refusal();
        };
        if integer.rank == Rank::Bool {
            return refusal();
        }
        let (steps, (wrapped, differs)) = self.steps_of(|this| {
            let exact = this.wide_operation(op, &left, &right);
            let wrapped = exact.wrapped(Scalar::Int(integer.ty));
            let differs = this.wide_comparison(Comparison::NotEqual, &exact, &Bounded::of_type(wrapped.clone()).into());
            Ok((wrapped, differs))
        })?;
        let ty = result.ty.clone();
        let store = self.assign(result, Value { node: wrapped.into(), ty }, at)?;
        let before = [saves, Node { kind: NodeKind::Steps(steps), ty: None, at }, store.node];
        Ok(Value::int(Node::from(differs).after(before)).to(Type::BOOL))
    }
}
