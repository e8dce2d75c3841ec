//! Calls and returns. A function that recurses is called through a contract, and the others are inlined.

use chora_program::edit::compare;
use chora_program::{
    Callee, Comparison, Expr, Fault, Function, FunctionId, Halt, IntType, Location, Nature, Scalar, StatementKind,
    Storage, Terminator, Unmodelled, VariableId,
};

use super::{Executor, Failure, Flow, Outcome, Path, Stop};
use crate::annotation::{LabelId, Site};
use crate::code::integer;
use crate::frame::Frame;
use crate::heap::{Heap, Root};
use crate::subject::Point;
use crate::value::{Atom, Number, Target, Value};

impl<'p> Executor<'_, 'p> {
    pub(super) fn call(
        &mut self,
        path: &mut Path<'p>,
        (result, callee, arguments): (Option<VariableId>, &'p Callee, &'p [Expr]),
        at: Location,
    ) -> Outcome<'p, Flow> {
        let program = self.subject.program;
        let id = match callee {
            Callee::Direct(id) => *id,
            Callee::Indirect(pointer) => match self.value(path, pointer)? {
                Value::Function(id) => id,
                _ => return Err(Stop::Fault(Fault::InvalidCall, at)),
            },
        };
        let function = program.function(id);
        let storage = |variable: &VariableId| program.variable(*variable).storage;
        if !function.has_body() {
            return self.call_outside(path, function, (result, arguments), at);
        } else if !function.parameters.iter().map(storage).eq(arguments.iter().map(|a| Storage::Register(a.ty)))
            || result.is_some_and(|result| function.result.map(Storage::Register) != Some(storage(&result)))
        {
            return Err(Stop::Fault(Fault::InvalidCall, at));
        }
        let values = arguments.iter().map(|argument| self.value(path, argument)).collect::<Result<Vec<_>, _>>()?;
        if self.subject.calls.is_recursive(id) || self.guide.wants_contract(id) {
            path.heap.roots.extend(values.into_iter().enumerate().map(|(index, value)| (Root::Argument(index), value)));
            return self.call_by_contract(path, id, result, at);
        }
        path.heap.roots.extend(function.parameters.iter().map(|id| Root::Variable(*id)).zip(values));
        path.stack.push(Point { function: id, block: Function::ENTRY, index: 0 });
        self.jump(path, Function::ENTRY)
    }

    /// A function without a body that gets no pointer, not even through a static, can only change the statics.
    fn call_outside(
        &mut self,
        path: &mut Path<'p>,
        function: &Function,
        (result, arguments): (Option<VariableId>, &'p [Expr]),
        at: Location,
    ) -> Outcome<'p, Flow> {
        let program = self.subject.program;
        let is_number =
            |id: &VariableId| matches!(program.variable(*id).storage, Storage::Register(ty) if ty != Scalar::Pointer);
        // It may never return.
        let is_confined = function.nature != Nature::Library
            && !self.subject.property.forbids_divergence()
            && !program.exchanges_pointers(function)
            && arguments.iter().all(|argument| argument.ty != Scalar::Pointer);
        let Some(statics) =
            self.subject.exposed.as_ref().filter(|statics| is_confined && statics.iter().all(is_number))
        else {
            return Err(Stop::Fault(Unmodelled::BodilessCall(function.name.clone()).into(), at));
        };
        for argument in arguments {
            self.value(path, argument)?;
        }
        // It may end the run.
        if self.may_leak_at_end(path) {
            return Err(Stop::Fault(Fault::Leak, at));
        }
        for variable in statics.iter().copied().chain(result) {
            self.writer.set(&mut path.heap, Some(variable), None);
        }
        path.advance();
        Ok(Flow::Continue)
    }

    /// An address that becomes a number could be passed to a function without a body. So could bytes that the shape
    /// does not know, as they may be those of a pointer that it has forgotten.
    pub(super) fn reveal_address(&self, at: Location) -> Outcome<'p, ()> {
        self.subject.exposed.as_ref().map_or(Ok(()), |_| Err(Stop::Fault(Unmodelled::AddressAsNumber.into(), at)))
    }

    /// The callee's part of the heap must entail a precondition. Each case of the postcondition then goes on in the
    /// frame. If the callee only reads, the caller keeps its heap as it was.
    fn call_by_contract(
        &mut self,
        path: &mut Path<'p>,
        id: FunctionId,
        result: Option<VariableId>,
        at: Location,
    ) -> Outcome<'p, Flow> {
        let (function, outline) = (self.subject.program.function(id), self.subject.outline(id));
        let call = path.point();
        path.advance();
        // A temporary that waits for the result holds nothing meanwhile.
        if let Some(result) = result.filter(|result| !self.subject.program.is_root(*result)) {
            path.heap.roots.remove(&Root::Variable(result));
        }
        let counts = |root| !(outline.only_reads && matches!(root, Root::Argument(_)));
        if self.may_have_leaked(path, counts) {
            self.obstacle(Fault::Leak, self.blamed(path, at));
            return Ok(Flow::Ended);
        }
        let mut live = self.live(path);
        live.retain(|variable| Some(*variable) != result);
        self.tidy(path, live, counts);
        if !outline.only_reads {
            self.forget(path, self.guide.stale_fields(&path.heap, call, id), counts);
        }
        let is_passed = |root| match root {
            Root::Argument(_) => true,
            Root::Variable(variable) => outline.statics.contains(&variable),
            Root::Result | Root::Stack(_) | Root::Cutpoint { .. } => false,
        };
        let unfollowed = if outline.only_reads { Vec::new() } else { self.guide.unfollowed(&path.heap, id) };
        let (mut local, mut frame) = path.heap.clone().split(is_passed, &unfollowed);
        // The callee would lose such a block unseen.
        if self.tracks_leaks(path) && frame.depends_on_callee() {
            (local, frame) = path.heap.clone().split(is_passed, &[]);
        }
        path.heap.roots.retain(|root, _| !matches!(root, Root::Argument(_)));
        for (index, parameter) in function.parameters.iter().enumerate() {
            let value = local.roots.remove(&Root::Argument(index));
            local.roots.extend(value.map(|value| (Root::Variable(*parameter), value)));
        }
        if outline.only_reads {
            local.roots.retain(|root, _| !matches!(root, Root::Cutpoint { .. }));
        }
        self.weaken(&mut local)?;
        let (contract, values) = self.cover(Site::Entry(id), local)?;
        self.relied_on.push(contract);
        let routine = self.writer.place(&self.atlas.annotations().labels, contract).cursor.routine;
        let code = &mut self.writer.code;
        let returned = function.result.and_then(Scalar::as_int).map(|ty| code.temporary(ty));
        let (callee, arguments) =
            (Callee::Direct(FunctionId::new(routine)), values.into_iter().map(Number::expr).collect());
        code.emit(StatementKind::Call { result: returned, callee, arguments, closing: at });
        let frame = (!outline.only_reads).then_some(&frame);
        self.resume(path, contract, frame, (result, returned))?;
        Ok(Flow::Ended)
    }

    /// Goes on after a call with each case of the contract's postcondition.
    fn resume(
        &mut self,
        path: &Path<'p>,
        contract: LabelId,
        frame: Option<&Frame>,
        (result, returned): (Option<VariableId>, Option<VariableId>),
    ) -> Outcome<'p, ()> {
        let annotations = self.atlas.annotations();
        let exits = annotations.at(&Site::Exit { contract });
        if exits.is_empty() {
            self.writer.code.drop_run();
        }
        for (index, exit) in exits.iter().enumerate() {
            let mut otherwise = None;
            if index + 1 < exits.len() {
                let case = Number::register(self.writer.case_register(&annotations.labels, contract), IntType::INT);
                let arms =
                    self.writer.code.branch(compare(Comparison::Equal, case.expr(), integer(index as i128, case.ty)));
                (self.writer.code.cursor, otherwise) = (arms[0], Some(arms[1]));
            }
            let (shape, place) =
                (&annotations.labels[exit.index()].shape, self.writer.place(&annotations.labels, *exit));
            let is_open =
                matches!(shape.heap().roots.get(&Root::Result), Some(Value::Number(number)) if !number.is_exact());
            let outputs = place.registers.iter().map(|(id, ty)| self.writer.code.copy(Number::register(*id, *ty)).atom);
            let mut local = shape.filled(returned.filter(|_| is_open).map(Atom::Register).into_iter().chain(outputs));
            let mut heap = match frame {
                Some(frame) => frame.around(local).ok_or(Stop::Failed(Failure::NotInductive(self.writer.code.at)))?,
                None => {
                    let mut heap = path.heap.clone();
                    heap.roots.extend(local.roots.remove_entry(&Root::Result));
                    heap
                }
            };
            let value = heap.roots.remove(&Root::Result);
            self.writer.set(&mut heap, result, value);
            self.paths.push(Path { heap, cursor: self.writer.code.cursor, ..path.clone() });
            otherwise.into_iter().for_each(|cursor| self.writer.code.cursor = cursor);
        }
        Ok(())
    }

    pub(super) fn leave(&mut self, path: &mut Path<'p>, value: Option<&'p Expr>, at: Location) -> Outcome<'p, Flow> {
        let (program, id) = (self.subject.program, path.point().function);
        self.writer.code.at = self.blamed(path, at);
        let value = value.map(|value| self.value(path, value)).transpose()?;
        if id == program.start {
            self.halt(path, Halt::Exit);
            return Ok(Flow::Ended);
        }
        let heap = &mut path.heap;
        heap.roots.extend(value.map(|value| (Root::Result, value)));
        for local in &program.function(id).locals {
            self.end_lifetime(heap, *local);
        }
        let is_own = |root: &Root| matches!(root, Root::Stack(point) if point.function == id);
        for root in Vec::from_iter(heap.roots.keys().copied().filter(is_own)) {
            let block = heap.roots.remove(&root).and_then(|block| block.target()?.node());
            block.into_iter().for_each(|cell| heap.release(cell));
        }
        if path.stack.len() == 1 {
            return self.return_by_contract(path, at);
        }
        path.stack.pop();
        let Point { function, block, index } = path.point();
        let value = path.heap.roots.remove(&Root::Result);
        self.writer.set(&mut path.heap, program.function(function).block(block).statements[index].target(), value);
        path.advance();
        Ok(Flow::Continue)
    }

    pub(super) fn end_lifetime(&self, heap: &mut Heap, variable: VariableId) {
        let value = heap.roots.remove(&Root::Variable(variable));
        if let (Storage::Memory { .. }, Some(Value::Pointer(Target::Node(cell, _), _))) =
            (self.subject.program.variable(variable).storage, value)
        {
            heap.release(cell);
        }
    }

    fn return_by_contract(&mut self, path: &mut Path<'p>, at: Location) -> Outcome<'p, Flow> {
        if self.may_have_leaked(path, |_| true) {
            return Err(Stop::Fault(Fault::Leak, at));
        }
        let (id, mut heap) = (path.point().function, std::mem::take(&mut path.heap));
        if self.subject.outline(id).only_reads {
            heap.roots.retain(|root, _| *root == Root::Result);
        }
        self.weaken(&mut heap)?;
        let returned =
            if let Some(Value::Number(number)) = heap.roots.get(&Root::Result) { Some(*number) } else { None };
        let site = Site::Exit { contract: self.contract };
        let (exit, values) = self.cover(site.clone(), heap)?;
        let annotations = self.atlas.annotations();
        let (place, exits) = (self.writer.place(&annotations.labels, exit), annotations.at(&site));
        let outputs = values.into_iter().skip(usize::from(returned.is_some_and(|number| !number.is_exact())));
        let mut assignments: Vec<_> = place.registers.iter().map(|(register, _)| *register).zip(outputs).collect();
        if let Some(index) = exits.iter().position(|case| *case == exit).filter(|_| exits.len() > 1) {
            assignments.push((
                self.writer.case_register(&annotations.labels, self.contract),
                Number::constant(index as i128, IntType::INT),
            ));
        }
        self.writer.code.assign_all(assignments);
        self.writer.code.end(Terminator::Return { value: returned.map(Number::expr), at });
        Ok(Flow::Ended)
    }
}
