//! ACSL formulas as steps that test them. Their integers are exact, and a formula that is undefined does not hold.

use std::collections::BTreeSet;

use lang_c::ast::Expression;

use super::foreign::pure_scalar;
use super::structures::ONLY_OF_ENTRY;
use super::values::{Form, Value};
use super::wide::{SIGNED, UNSIGNED};
use super::{Analyser, Outcome, Syntax, invalid};
use crate::fold::Operator;
use crate::text::acsl::{Cells, Formula};
use crate::text::parsed_name;
use crate::tree::{Action, Label, Node, StepKind};
use chora_program::{BinaryOp, Builtin, Claim, Comparison, Expr, Location, Scalar, Type, VariableId};

const INTEGER: Scalar = Scalar::Int(SIGNED);

/// Where a formula stands: the offset whose names it sees, and its own place.
#[derive(Clone, Copy)]
pub struct Place {
    pub offset: usize,
    pub at: Location,
}

/// What the annotations of all files have given so far.
#[derive(Clone, Debug, Default)]
pub struct Annotations {
    pub claims: Vec<Claim>,
    /// The clauses that have been met, and those that have been put to use.
    pub met: BTreeSet<Location>,
    pub used: BTreeSet<Location>,
    pub warnings: BTreeSet<(Location, String)>,
    pub assumed: BTreeSet<(Location, String)>,
    /// The names of quantifiers and of a contract's parameters, innermost last.
    pub names: Vec<(String, VariableId)>,
    /// Where a run goes if the formula that is being tested is undefined. Without it, the run is dropped.
    pub if_undefined: Option<Label>,
    /// The pointers that an assumption has given objects of their own.
    described: BTreeSet<String>,
}

impl Annotations {
    pub fn bound_variable(&self, name: &str) -> Option<VariableId> {
        self.names.iter().rfind(|(bound, _)| bound == name).map(|(_, variable)| *variable)
    }
}

fn compare(comparison: Comparison, left: Node, right: Node) -> Node {
    let at = left.at;
    Node::operate(Operator::Compare(comparison), vec![left, right], Scalar::INT, at)
}

impl Analyser {
    fn exact_term(
        &mut self,
        text: &str,
        place: Place,
        read: impl FnOnce(&mut Self, &Syntax<Expression>) -> Outcome<Expr>,
    ) -> Outcome<Node> {
        let Some(text) = self.with_counts(text) else {
            return invalid(place.at, "`\\length` and `\\size` need a `\\list` or a `\\tree` of the entry");
        };
        let clause = self.exact_clause(&text, place, read)?;
        if clause.result != self.frame.contract.visible_result {
            return invalid(place.at, "`\\result` has no value here");
        }
        let mut is_quantified = false;
        for (_, old) in &clause.old {
            old.walk(&mut |part| is_quantified |= self.frame.contract.is_quantified(part));
        }
        if is_quantified || !(clause.old.is_empty() || self.frame.contract.is_open) {
            return invalid(place.at, "`\\old` is not supported here");
        }
        self.frame.contract.saved_on_entry.extend(clause.old);
        Ok(clause.expression.into())
    }

    /// Computes an integer now, into a new variable of 64 bits.
    pub(super) fn integer_term(&mut self, text: &str, place: Place) -> Outcome<Node> {
        let value = self.exact_term(text, place, Self::exact_integer)?;
        let variable = self.new_temporary(&Type::of(INTEGER), place.at);
        self.step(StepKind::Evaluate(Node::assign(variable, value)), place.at);
        Ok(Node::read(variable, INTEGER, place.at))
    }

    /// Goes on if `condition` holds.
    pub(super) fn go_on_if(&mut self, condition: Node, otherwise: Label, at: Location) {
        let then = self.frame.new_label();
        self.step(StepKind::Branch { condition, then, otherwise }, at);
        self.step(StepKind::Label(then), at);
    }

    /// Goes on if the formula holds, and else to `otherwise`.
    pub(super) fn test(&mut self, formula: &Formula, place: Place, otherwise: Label) -> Outcome<()> {
        let (at, end) = (place.at, self.frame.new_label());
        match formula {
            Formula::Plain(_) | Formula::Order { .. } => {
                let condition = self.exact_term(&formula.as_c().unwrap_or_default(), place, Self::exact_condition)?;
                self.go_on_if(condition, otherwise, at);
            }
            Formula::Not(inner) => {
                self.test(inner, place, end)?;
                self.step(StepKind::Goto(otherwise), at);
            }
            Formula::And(parts) => parts.iter().try_for_each(|part| self.test(part, place, otherwise))?,
            Formula::Or(parts) => {
                self.test(&Formula::Not(parts[0].clone().into()), place, end)?;
                self.test(&parts[1], place, otherwise)?;
            }
            Formula::All { names, guard, body } => self.test_all(names, guard, body, place, otherwise)?,
            Formula::Valid { cells, writes } => {
                let [address, bytes] = self.bytes_of(cells, place, end, otherwise)?;
                let builtin = Action::Builtin(Builtin::IsValid { writes: *writes });
                self.go_on_if(Node::act(builtin, vec![address, bytes], Some(Scalar::INT), at), otherwise, at);
            }
            Formula::Structure { .. } => return invalid(at, ONLY_OF_ENTRY),
            Formula::Separated(list) => {
                for (a, b) in list.iter().enumerate().flat_map(|(index, a)| list[..index].iter().map(move |b| (a, b))) {
                    let next = self.frame.new_label();
                    let [a, a_bytes] = self.bytes_of(a, place, next, otherwise)?;
                    let [b, b_bytes] = self.bytes_of(b, place, next, otherwise)?;
                    let operands = vec![a, b, a_bytes, b_bytes];
                    self.go_on_if(
                        Node::act(Action::Builtin(Builtin::AreSeparated), operands, Some(Scalar::INT), at),
                        otherwise,
                        at,
                    );
                    self.step(StepKind::Label(next), at);
                }
            }
        }
        self.step(StepKind::Label(end), at);
        Ok(())
    }

    /// The first address and the number of bytes. A run goes elsewhere if there are none, or more than can exist.
    fn bytes_of(&mut self, cells: &Cells, place: Place, if_empty: Label, if_too_many: Label) -> Outcome<[Node; 2]> {
        let bytes = self.size_of_cells(cells, place, if_too_many)?;
        self.go_on_if(bytes.clone(), if_empty, place.at);
        let address = self.exact_term(&format!("({}) + ({})", cells.pointer, cells.first), place, |this, syntax| {
            let value = this.value(syntax)?;
            if matches!(value.ty, Type::Pointer(_)) {
                pure_scalar(value)
            } else {
                invalid(place.at, "a pointer is needed here")
            }
        })?;
        Ok([address, bytes])
    }

    fn size_of_cells(
        &mut self,
        Cells { pointer, first, last }: &Cells,
        place: Place,
        if_too_many: Label,
    ) -> Outcome<Node> {
        let (at, count) = (place.at, self.integer_term(&format!("({last}) - ({first}) + 1"), place)?);
        let size = self.exact_term(&format!("sizeof *({pointer})"), place, Self::exact_integer)?.integer();
        let Some(size @ 1..) = size else { return invalid(at, "the cells must have a constant size") };
        let most = ((1 << (self.options.data_model.word_bits() - 1)) - 1) / size;
        self.go_on_if(count.clone().compare(Comparison::LessOrEqual, most), if_too_many, at);
        let ty = self.size_scalar();
        let bytes = Node::operate(
            Operator::Binary(BinaryOp::Multiply),
            vec![count.clone().convert(ty), Node::constant(size, ty, at)],
            ty,
            at,
        );
        Ok(Node::conditional(count.compare(Comparison::Greater, 0), bytes, Node::constant(0, ty, at), at))
    }

    /// One loop for each name, between the bounds that the guard gives it.
    fn test_all(
        &mut self,
        names: &[String],
        guard: &Formula,
        body: &Formula,
        place: Place,
        otherwise: Label,
    ) -> Outcome<()> {
        let (at, [head, end]) = (place.at, [(); 2].map(|()| self.frame.new_label()));
        if let Some(name) = names.first() {
            let [Some(first), Some(last)] = [false, true].map(|is_upper| bound(name, guard, names, is_upper)) else {
                return invalid(at, format!("the quantifier needs a lower and an upper bound on `{name}`"));
            };
            let (first, last) = (self.integer_term(&first, place)?, self.integer_term(&format!("{last} + 1"), place)?);
            let variable = self.new_temporary(&Type::of(INTEGER), at);
            let index = Node::read(variable, INTEGER, at);
            self.step(StepKind::Evaluate(Node::assign(variable, first)), at);
            self.step(StepKind::Label(head), at);
            self.go_on_if(compare(Comparison::Less, index.clone(), last), end, at);
            self.annotations.names.push((parsed_name(name.as_bytes()).into_owned(), variable));
            self.frame.contract.quantified.push(variable);
            self.test_all(&names[1..], guard, body, place, otherwise)?;
            self.annotations.names.pop();
            let word = Scalar::Int(UNSIGNED);
            let next = Node::operate(
                Operator::Binary(BinaryOp::Add),
                vec![index.convert(word), Node::constant(1, word, at)],
                word,
                at,
            );
            self.step(StepKind::Evaluate(Node::assign(variable, next.convert(INTEGER))), at);
            self.step(StepKind::Goto(head), at);
        } else {
            self.test(guard, place, end)?;
            self.test(body, place, otherwise)?;
        }
        self.step(StepKind::Label(end), at);
        Ok(())
    }

    /// Drops the runs in which the formula does not hold.
    pub(super) fn assume_formula(&mut self, formula: &Formula, place: Place) -> Outcome<()> {
        let dropped = Node::constant(0, Scalar::INT, place.at).assumed();
        self.on_failure(dropped, |this, failure| this.test(formula, place, failure))
    }

    /// Evaluates `reaction` if `test` goes to the label that it is given, or is undefined.
    pub(super) fn on_failure(
        &mut self,
        reaction: Node,
        test: impl FnOnce(&mut Self, Label) -> Outcome<()>,
    ) -> Outcome<()> {
        let (at, [failure, end]) = (reaction.at, [(); 2].map(|()| self.frame.new_label()));
        let outer = self.annotations.if_undefined.replace(failure);
        let tested = test(self, failure);
        self.annotations.if_undefined = outer;
        self.step(StepKind::Goto(end), at);
        self.step(StepKind::Label(failure), at);
        self.step(StepKind::Evaluate(reaction), at);
        self.step(StepKind::Label(end), at);
        tested
    }

    /// As [`Self::assume_formula`], but a pointer that must be `\valid` is given an object of just that size.
    pub(super) fn assume_of_entry(&mut self, formula: &Formula, place: Place) -> Outcome<()> {
        match formula {
            Formula::And(parts) => parts.iter().try_for_each(|part| self.assume_of_entry(part, place)),
            Formula::Or(parts) if parts[0].as_c().is_some() && parts[1].as_c().is_none() => {
                let end = self.frame.new_label();
                self.test(&Formula::Not(parts[0].clone().into()), place, end)?;
                self.assume_of_entry(&parts[1], place)?;
                self.step(StepKind::Label(end), place.at);
                Ok(())
            }
            Formula::Valid { cells, writes } if cells.first == "0" && self.is_assignable(&cells.pointer, place) => {
                self.note_described(&cells.pointer, place.at)?;
                let dropped = Node::constant(0, Scalar::INT, place.at).assumed();
                self.on_failure(dropped, |this, failure| this.make_object(cells, *writes, place, failure))
            }
            Formula::Structure { pointer, arity, fields } => {
                self.note_described(pointer, place.at)?;
                self.make_structure(pointer, *arity, fields, place)
            }
            _ => self.assume_formula(formula, place),
        }
    }

    fn note_described(&mut self, pointer: &str, at: Location) -> Outcome<()> {
        match self.annotations.described.insert(pointer.to_owned()) {
            true => Ok(()),
            false => invalid(at, format!("`{pointer}` is described twice")),
        }
    }

    fn is_assignable(&mut self, pointer: &str, Place { offset, at }: Place) -> bool {
        let read = self.read_foreign(pointer, offset, at, |this, syntax| match this.operand(syntax)? {
            operand if matches!(operand.ty, Type::Pointer(_)) && !matches!(operand.form, Form::Value(_)) => {
                pure_scalar(operand.read()?)
            }
            _ => invalid(at, "it is no pointer variable"),
        });
        read.is_ok()
    }

    fn make_object(&mut self, cells: &Cells, is_writable: bool, place: Place, if_too_large: Label) -> Outcome<()> {
        let (at, bytes) = (place.at, self.size_of_cells(cells, place, if_too_large)?);
        let block = Node::act(Action::Builtin(Builtin::Alloca), vec![bytes], Some(Scalar::Pointer), at);
        let (allocation, object) = self.saved(Value { node: block, ty: Type::VOID_POINTER })?;
        self.step(StepKind::Evaluate(allocation), at);
        for builtin in [Builtin::Forget].into_iter().chain((!is_writable).then_some(Builtin::Freeze)) {
            self.step(StepKind::Evaluate(Node::act(Action::Builtin(builtin), vec![object.node.clone()], None, at)), at);
        }
        self.read_foreign(&cells.pointer, place.offset, at, |this, syntax| {
            let pointer = this.operand(syntax)?;
            this.has_foreign_pointers |= matches!(pointer.ty, Type::Pointer(cell) if this.types.has_pointer_part(cell));
            let assignment = this.assign(pointer, object.clone(), at)?;
            this.step(StepKind::Evaluate(assignment.node), at);
            pure_scalar(object)
        })?;
        let assumed =
            format!("`{}` points to the start of an object of its own, no larger than \\valid says", cells.pointer);
        self.annotations.assumed.insert((at, assumed));
        Ok(())
    }
}

/// The least or the greatest value that the guard leaves to `name`, in terms that mention none of the `unbound`.
fn bound(name: &str, guard: &Formula, unbound: &[String], is_upper: bool) -> Option<String> {
    let (mut pending, mut seen) = (vec![name], vec![name]);
    while let Some(name) = pending.pop() {
        for conjunct in guard.conjuncts() {
            let Formula::Order { small, large, is_strict } = conjunct else { continue };
            let (own, other, sign) = if is_upper { (small, large, '-') } else { (large, small, '+') };
            if own != name {
                continue;
            } else if !other.split(' ').any(|word| unbound.iter().any(|name| name == word)) {
                return Some(format!("({other}) {sign} {}", u8::from(*is_strict)));
            } else if !seen.contains(&other.as_str()) {
                pending.push(other);
                seen.push(other);
            }
        }
    }
    None
}
