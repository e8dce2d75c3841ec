//! What each operation and statement adds to the analysis.

use super::super::congruence::{Congruence, Span};
use super::{BEYOND, PointsTo, Register, Target};
use chora_program::{
    Builtin, Callee, Comparison, Expr, ExprKind, FunctionId, Scalar, Statement, StatementKind, Terminator, VariableId,
};

impl PointsTo<'_> {
    pub(super) fn function(&mut self, id: FunctionId, is_once: &dyn Fn(&Statement) -> bool) {
        let function = self.program.function(id);
        function.expressions().for_each(|expression| expression.walk(&mut |part| self.operation(part)));
        function.statements().for_each(|statement| self.statement(id, statement, is_once));
        for block in function.blocks.iter().filter(|_| function.result == Some(Scalar::Pointer)) {
            if let Terminator::Return { value, .. } = &block.terminator {
                self.flow(Register::Result(id), value.as_ref().map_or(Target::NULL, |value| self.target(value)));
            }
        }
    }

    fn operation(&mut self, part: &Expr) {
        if part.ty == Scalar::Pointer {
            let alternatives = self.alternatives(part).into_iter();
            let whole = alternatives.fold(Target::default(), |all, one| self.unified(all, one));
            if whole.place.is_some_and(|(site, _)| self.node(site).is_outside) {
                self.has_changed |= !std::mem::replace(&mut self.has_outside_pointers, true);
            }
        }
        match &part.kind {
            ExprKind::Convert(operand) if operand.ty == Scalar::Pointer && part.ty != Scalar::Pointer => {
                self.expose(self.target(operand));
            }
            ExprKind::Load(address, _) => {
                let length = part.ty.size(self.program.data_model).into();
                let read = Span { start: self.target(address).offset(), length };
                self.expose_bytes(address, read, part.ty == Scalar::Pointer);
            }
            ExprKind::Compare(Comparison::Equal | Comparison::NotEqual, ..) => {}
            // Two pointers from outside can be ordered only if their offsets count from the same place.
            ExprKind::Compare(_, left, right) | ExprKind::Distance { left, right, .. }
                if left.ty == Scalar::Pointer =>
            {
                let sides = [left, right].map(|side| self.target(side));
                if sides.iter().all(|side| side.place.is_some_and(|(site, _)| self.node(site).is_outside)) {
                    self.unified(sides[0], sides[1]);
                }
            }
            _ => {}
        }
    }

    /// A pointer whose bytes are read may be put together again anywhere.
    fn expose_bytes(&mut self, address: &Expr, read: Span, is_pointer: bool) {
        let Some((site, _)) = self.target(address).place else { return };
        for (start, stored) in self.node(site).pointers.clone() {
            let span = self.pointer_at(start);
            if if is_pointer { span.may_straddle(read) } else { span.may_overlap(read) } {
                self.expose(stored);
            }
        }
    }

    fn statement(&mut self, function: FunctionId, statement: &Statement, is_once: &dyn Fn(&Statement) -> bool) {
        match &statement.kind {
            StatementKind::Assign(target, value) if value.ty == Scalar::Pointer => {
                self.flow(Register::Variable(*target), self.target(value));
            }
            StatementKind::Store { address, value, .. } => {
                let Some((site, start)) = self.written(function, address) else { return };
                match value.ty {
                    Scalar::Pointer => self.store_pointer(site, start, self.target(value)),
                    ty => self.store_data(site, Span { start, length: ty.size(self.program.data_model).into() }),
                }
            }
            StatementKind::Input { target, .. } => self.input(*target, is_once(statement)),
            StatementKind::Call { result, callee: Callee::Direct(callee), arguments, .. } => {
                self.call(*callee, arguments, *result);
            }
            StatementKind::Call { result, arguments, .. } => {
                self.calls.address_taken().iter().for_each(|callee| self.call(*callee, arguments, *result));
            }
            StatementKind::Builtin { result, builtin, arguments } => {
                let returned = self.builtin(function, statement, *builtin, arguments);
                result.iter().for_each(|result| self.flow(Register::Variable(*result), returned));
            }
            StatementKind::Assign(..)
            | StatementKind::Declare(_)
            | StatementKind::Release(_)
            | StatementKind::Assume { .. }
            | StatementKind::Assert { .. }
            | StatementKind::Evaluate(_)
            | StatementKind::Mark(_)
            | StatementKind::Unsupported(_) => {}
        }
    }

    pub(super) fn input(&mut self, variable: VariableId, is_once: bool) {
        let Some(&site) = self.of_inputs.get(&variable) else { return };
        let is_alone = is_once && site != BEYOND && self.node(site).sites.len() == 1;
        let target =
            if is_alone { Target { may_be_null: true, ..Target::start_of(site) } } else { Target::anywhere_in(site) };
        self.flow(Register::Variable(variable), target);
    }

    fn call(&mut self, id: FunctionId, arguments: &[Expr], result: Option<VariableId>) {
        let callee = self.program.function(id);
        for (index, argument) in arguments.iter().enumerate().filter(|(_, argument)| argument.ty == Scalar::Pointer) {
            match callee.parameters.get(index).filter(|_| callee.has_body()) {
                Some(parameter) => self.flow(Register::Variable(*parameter), self.target(argument)),
                None => self.expose(self.target(argument)),
            }
        }
        self.has_changed |= !callee.has_body() && !std::mem::replace(&mut self.calls_outside, true);
        let returned =
            if callee.has_body() { self.register(Register::Result(id)) } else { Target::anywhere_in(BEYOND) };
        result.iter().for_each(|result| self.flow(Register::Variable(*result), returned));
    }

    /// Returns what the result may be.
    fn builtin(&mut self, function: FunctionId, statement: &Statement, builtin: Builtin, arguments: &[Expr]) -> Target {
        let block = self.site_of_statement(statement).map(Target::start_of).unwrap_or_default();
        let word = self.pointer_at(Congruence::default()).length;
        match (builtin, arguments) {
            (Builtin::Malloc | Builtin::Calloc | Builtin::Alloca, _) => return block,
            (Builtin::Realloc, [old, _]) => {
                self.written(function, old);
                self.unified(block, self.target(old));
                return block;
            }
            (Builtin::Free, [pointer]) => _ = self.written(function, pointer),
            (Builtin::Forget | Builtin::InputMemory, [pointer, ..]) => {
                let Some((site, _)) = self.written(function, pointer) else { return Target::NULL };
                self.raise(site, |node| &mut node.has_inputs);
            }
            (Builtin::MemSet, [pointer, byte, length]) => {
                let Some((site, start)) = self.written(function, pointer) else { return Target::NULL };
                let is_whole = start.divisor() % word == 0 && Congruence::of(length).divisor() % word == 0;
                let is_aligned = self.node(site).pointers.keys().all(|offset| offset.divisor() % word == 0);
                if !(byte.kind == ExprKind::Int(0) && is_whole && is_aligned) {
                    self.store_data(site, Span::of(start, length));
                }
            }
            (Builtin::MemMove(_), [to, from, length]) => {
                if let Some((to, from)) = self.written(function, to).zip(self.target(from).place) {
                    self.copy(to, from, length);
                }
            }
            (Builtin::MemCompare | Builtin::StringLength | Builtin::Print, _) => {
                let pointers = arguments.iter().filter(|argument| argument.ty == Scalar::Pointer);
                pointers.for_each(|pointer| self.expose_bytes(pointer, Span::ALL, false));
            }
            (Builtin::Expire | Builtin::Freeze | Builtin::IsValid { .. } | Builtin::AreSeparated, _) => {}
            (
                Builtin::Realloc
                | Builtin::Free
                | Builtin::Forget
                | Builtin::InputMemory
                | Builtin::MemSet
                | Builtin::MemMove(_),
                _,
            ) => {
                // With other arguments than the library's, it is as good as a function without a body.
                arguments.iter().for_each(|argument| self.expose(self.target(argument)));
                self.has_changed |= !std::mem::replace(&mut self.calls_outside, true);
                return Target::anywhere_in(BEYOND);
            }
        }
        arguments.first().filter(|first| first.ty == Scalar::Pointer).map_or(Target::NULL, |first| self.target(first))
    }

    fn copy(&mut self, (to, at): (usize, Congruence), (from, start): (usize, Congruence), length: &Expr) {
        let (source, read, shift) = (self.node(from).clone(), Span::of(start, length), at.plus(start.times(-1)));
        let ends = [start, start.plus(Congruence::of(length))];
        let cuts = |this: &Self, offset: Congruence, end: Congruence| {
            this.pointer_at(offset).may_straddle(Span { start: end, length: 1 })
        };
        for (offset, stored) in
            source.pointers.iter().filter(|(offset, _)| self.pointer_at(**offset).may_overlap(read)).collect::<Vec<_>>()
        {
            self.store_pointer(to, offset.plus(shift), *stored);
            if ends.iter().any(|end| cuts(self, *offset, *end)) {
                self.expose(*stored);
                self.store_data(to, Span::of(at, length));
            }
        }
        let ends = [at, at.plus(Congruence::of(length))];
        if self.node(to).pointers.keys().any(|offset| ends.iter().any(|end| cuts(self, *offset, *end))) {
            self.store_data(to, Span::of(at, length));
        }
        for data in source.data.iter().filter(|data| data.may_overlap(read)) {
            self.store_data(to, Span { start: data.start.plus(shift), ..*data });
        }
        if source.is_outside || source.has_inputs || source.is_exposed && self.changes_from_outside {
            self.raise(to, |node| &mut node.has_inputs);
        }
    }

    /// Notes a write through the pointer, and returns its place.
    fn written(&mut self, function: FunctionId, pointer: &Expr) -> Option<(usize, Congruence)> {
        let (site, offset) = self.target(pointer).place?;
        if function != self.program.start || pointer.as_named_address().is_none() {
            self.raise(site, |node| &mut node.is_written);
        }
        Some((site, offset))
    }
}
