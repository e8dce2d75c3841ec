//! What a statement does to a symbolic heap. None changes it before it is sure not to be started again.

use chora_program::{
    Builtin, Category, Check, Comparison, Expr, Fault, IntType, InvalidAccess, Location, Scalar, Statement,
    StatementKind, Storage, Unmodelled,
};

use super::memory::unmodelled;
use super::{Executor, Flow, Outcome, Path, Stop};
use crate::code::integer;
use crate::heap::{Block, Cell, Node, Origin, Root};
use crate::value::{Atom, Number, Target, Value};

impl<'p> Executor<'_, 'p> {
    pub(super) fn statement(&mut self, path: &mut Path<'p>, statement: &'p Statement) -> Outcome<'p, Flow> {
        let (program, at) = (self.subject.program, statement.at);
        self.writer.code.at = self.blamed(path, at);
        match &statement.kind {
            StatementKind::Assign(target, value) => {
                let value = self.value(path, value)?;
                self.writer.set(&mut path.heap, Some(*target), Some(value));
            }
            StatementKind::Store { address, value, access } => {
                let elements = self.integer_elements(path, address, value.ty, true, at)?;
                let address = if elements.is_none() { Some(self.value(path, address)?) } else { None };
                let value = self.value(path, value)?;
                if let Some((start, bytes)) = elements {
                    self.fill(path, start, false, bytes, at)?;
                } else if let Some(address) = address {
                    self.store(path, address, value, *access, at)?;
                }
            }
            // An object is made when its address is first taken.
            StatementKind::Declare(variable) => match path.heap.roots.get(&Root::Variable(*variable)) {
                Some(&address) if !self.is_register(*variable) => self.forget_contents(path, address, at)?,
                _ => self.writer.set(&mut path.heap, Some(*variable), None),
            },
            StatementKind::Release(variable) if self.is_register(*variable) => {}
            StatementKind::Release(variable) => self.end_lifetime(&mut path.heap, *variable),
            StatementKind::Input { target, source, .. } => {
                let value = match program.variable(*target).storage {
                    Storage::Register(Scalar::Int(ty)) => Some(Value::Number(self.writer.code.input(ty, source))),
                    _ => None,
                };
                self.writer.set(&mut path.heap, Some(*target), value);
            }
            StatementKind::Call { result, callee, arguments, .. } => {
                return self.call(path, (*result, callee, arguments), at);
            }
            StatementKind::Builtin { result, builtin, arguments } => {
                let value = self.builtin(path, *builtin, arguments, at)?;
                let ty = result.map(|result| program.variable(result).storage);
                self.writer.set(
                    &mut path.heap,
                    *result,
                    value.filter(|value| ty == Some(Storage::Register(value.ty()))),
                );
            }
            StatementKind::Assume { condition, blocks } => {
                if !self.decide(path, condition)? {
                    // A run that blocks is real, and so is what it has lost.
                    if *blocks && self.may_have_leaked(path, |_| true) {
                        return Err(Stop::Fault(Fault::Leak, at));
                    }
                    self.writer
                        .code
                        .emit(StatementKind::Assume { condition: integer(0, IntType::INT), blocks: *blocks });
                    return Ok(Flow::Ended);
                }
            }
            StatementKind::Assert { claim, condition } => {
                if !self.decide(path, condition)? {
                    return Err(Stop::Fault(Fault::Claim(*claim), at));
                }
            }
            StatementKind::Evaluate(value) => _ = self.value(path, value)?,
            StatementKind::Mark(_) => {}
            StatementKind::Unsupported(construct) => return Err(unmodelled(construct, at)),
        }
        self.reveal_key(path);
        path.advance();
        Ok(Flow::Continue)
    }

    /// Without a result, that is arbitrary.
    fn builtin(
        &mut self,
        path: &mut Path<'p>,
        builtin: Builtin,
        arguments: &'p [Expr],
        at: Location,
    ) -> Outcome<'p, Option<Value>> {
        let values = arguments.iter().map(|argument| self.value(path, argument)).collect::<Result<Vec<_>, _>>()?;
        let constant = |index: usize| match values.get(index) {
            Some(Value::Number(Number { atom: Atom::Constant(value), .. })) => {
                i32::try_from(*value).ok().filter(|v| *v >= 0).map(i64::from)
            }
            _ => None,
        };
        let length = |index| constant(index).ok_or_else(|| unmodelled("an operation on a varying number of bytes", at));
        match (builtin, &values[..]) {
            (Builtin::Malloc, [_]) => return Ok(Some(self.allocate(path, constant(0).unwrap_or(0), false, at))),
            (Builtin::Calloc, [_, _]) => {
                let size = length(0)?.checked_mul(length(1)?).filter(|size| *size <= i32::MAX.into());
                return Ok(Some(self.allocate(
                    path,
                    size.ok_or(Stop::Fault(Unmodelled::CallocOverflow.into(), at))?,
                    true,
                    at,
                )));
            }
            (Builtin::Free, [pointer]) => match self.settled(path, *pointer)? {
                Value::NULL => {}
                Value::Pointer(Target::Node(id, end), offset) => match path.heap.cell(id) {
                    None => return Err(Stop::Unfold(id, end)),
                    Some(cell) if offset == 0 && matches!(cell.block.origin, Origin::Allocated { .. }) => {
                        path.heap.release(id)
                    }
                    Some(_) => return Err(Stop::Fault(Fault::InvalidFree, at)),
                },
                _ => return Err(Stop::Fault(Fault::InvalidFree, at)),
            },
            (Builtin::MemMove(_), [target, source, _]) => {
                return self.copy(path, *target, *source, length(2)?, at).map(|()| Some(*target));
            }
            (Builtin::MemSet, [target, _, _]) => {
                return self.fill(path, *target, constant(1) == Some(0), length(2)?, at).map(|()| Some(*target));
            }
            (Builtin::InputMemory, [target, _]) => self.fill(path, *target, false, length(1)?, at)?,
            (Builtin::Forget, [pointer]) => self.forget_contents(path, *pointer, at)?,
            (Builtin::Freeze, [pointer]) => {
                let (id, _) = self.locate(path, *pointer, 0, false, at)?;
                path.heap.cell_mut(id).into_iter().for_each(|cell| cell.block.is_frozen = true);
            }
            (Builtin::IsValid { writes }, [pointer, _]) => {
                let is_valid = match self.locate(path, *pointer, length(1)?, writes, at) {
                    Ok(_) => true,
                    Err(Stop::Fault(Fault::InvalidAccess(Some(InvalidAccess::Null | InvalidAccess::Dangling)), _)) => {
                        false
                    }
                    Err(Stop::Fault(..)) => return Ok(None),
                    Err(stop) => return Err(stop),
                };
                return Ok(Some(Value::Number(Number::exactly(is_valid.into(), IntType::INT))));
            }
            (Builtin::Print | Builtin::AreSeparated, _) => {}
            (Builtin::Realloc, _) => return Err(unmodelled("`realloc`", at)),
            (Builtin::Alloca, [_]) => return self.allocate_on_stack(path, constant(0).unwrap_or(0), at).map(Some),
            (Builtin::Expire, _) => return Err(unmodelled("an array of variable length", at)),
            (Builtin::MemCompare | Builtin::StringLength, _) => return Err(unmodelled("a function on strings", at)),
            (
                Builtin::Malloc
                | Builtin::Calloc
                | Builtin::Alloca
                | Builtin::Free
                | Builtin::MemMove(_)
                | Builtin::MemSet
                | Builtin::InputMemory
                | Builtin::Freeze
                | Builtin::Forget
                | Builtin::IsValid { .. },
                _,
            ) => return Err(Stop::Fault(Unmodelled::IllTyped.into(), at)),
        }
        Ok(None)
    }

    fn allocate(&self, path: &mut Path, size: i64, is_zeroed: bool, at: Location) -> Value {
        let check = Check { at: self.blamed(path, at), category: Category::Leak };
        let origin = Origin::Allocated { may_leak: self.subject.program.is_checked(self.subject.property, check) };
        let block = Block { is_zeroed, site: self.guide.site(&path.stack), ..Block::new(origin, size) };
        let mut cell = Cell { block, fields: Default::default() };
        // No store may ever tell what a zeroed block is.
        if is_zeroed && let Some(record) = self.guide.record_of_size(size) {
            cell.use_as(self.subject.program, record);
        }
        Value::Pointer(Target::first(path.heap.add(Node::Cell(cell))), 0)
    }

    /// Where lifetimes do not bear on the property, the block lives on, and may become a node of a list.
    fn allocate_on_stack(&self, path: &mut Path, size: i64, at: Location) -> Outcome<'p, Value> {
        let root = Root::Stack(path.point());
        if !self.subject.property.concerns_memory() {
            return Ok(path.heap.allocate(Block::new(Origin::Allocated { may_leak: false }, size)));
        } else if path.heap.roots.contains_key(&root) {
            return Err(unmodelled("`alloca` in a loop", at));
        }
        let block = path.heap.allocate(Block::new(Origin::Stack, size));
        path.heap.roots.insert(root, block);
        Ok(block)
    }

    /// Keeps the runs in which the key has been guessed right, if this statement has just set it.
    fn reveal_key(&mut self, path: &Path) {
        let key = self.guide.key().filter(|key| key.point == path.point());
        let value = key.and_then(|key| path.heap.roots.get(&Root::Variable(key.variable)));
        if let (Some(Value::Number(number)), Some(guess)) = (value, self.writer.code.key)
            && number.ty == guess.ty
        {
            self.writer.code.assume(Comparison::Equal, guess.expr(), number.expr());
        }
    }
}
