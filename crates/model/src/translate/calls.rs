//! Calls: inlined, of procedures, of functions without a body, and through pointers.

use std::collections::BTreeMap;

use super::{Body, Frame};
use crate::Action;
use crate::cells::{Cell, is_global};
use crate::expression::Environment;
use crate::memory::Register;
use chora_logic::{Symbol, Term};
use chora_program::{Expr, FunctionId, IntType, Location, Scalar, Storage, VariableId};

impl Body<'_, '_> {
    pub(super) fn call(&mut self, callee: FunctionId, arguments: &[Expr], result: Option<VariableId>, at: Location) {
        let function = self.builder.program.function(callee);
        self.forget_operands();
        let values: Vec<_> = arguments.iter().map(|argument| self.value(argument)).collect();
        let pointer_result = result.map(Register::Variable);
        let result = result.and_then(|result| self.symbol_of(Cell::Variable(result)));
        self.check_call(callee, at);
        if !function.has_body() {
            self.external_call(callee, result, at);
            return pointer_result.into_iter().for_each(|result| self.set_pointer(result, None));
        }
        let argument = |(index, parameter): (usize, &VariableId)| {
            (*parameter, arguments.get(index).and_then(|value| self.pointer(value)))
        };
        let pointers: Vec<_> = function.parameters.iter().enumerate().map(argument).collect();
        let (mut passed, mut pointees) = (BTreeMap::new(), BTreeMap::new());
        for ((parameter, argument), value) in function.parameters.iter().zip(arguments).zip(values) {
            match self.builder.cells.of_parameter(*parameter) {
                Some(cell @ Cell::Pointee(_)) => {
                    pointees.extend(self.cell_at(argument).and_then(|actual| Some((cell, self.symbol_of(actual)?))));
                }
                Some(cell) => passed.extend(value.map(|value| (cell, value))),
                None => {}
            }
        }
        let (returned, pointer) = if self.builder.inlined.contains(&callee) {
            let wrapper_call = self.frame.wrapper_call.or(self.is_wrapper(callee).then_some(at));
            let blamed = function.blames_caller().then(|| self.frame.blamed.unwrap_or(at));
            for local in &function.locals {
                let value =
                    pointers.iter().find(|(parameter, _)| parameter == local).and_then(|(_, value)| value.as_ref());
                self.set_pointer(Register::Variable(*local), value);
            }
            (
                self.inline(callee, &passed, Frame { function: callee, blamed, pointees, wrapper_call }),
                self.register(Register::Result(callee)),
            )
        } else {
            self.pass_pointers(callee, &pointers);
            (self.call_procedure(callee, &passed, &pointees), self.returned_pointer(callee))
        };
        pointer_result.into_iter().for_each(|result| self.set_pointer(result, pointer.as_ref()));
        if let Some(result) = result {
            self.assign(result, returned.map(Term::from));
        }
    }

    /// The callee is not recursive, so the arguments do not mention its variables and can be bound in turn.
    fn inline(&mut self, callee: FunctionId, passed: &BTreeMap<Cell, Term>, frame: Frame) -> Option<Symbol> {
        let caller = std::mem::replace(&mut self.frame, frame);
        for local in self.builder.program.function(callee).locals.iter().map(|local| Cell::Variable(*local)) {
            self.set(local, passed.get(&local).cloned());
        }
        let exit = self.graph.add_node();
        self.function(callee, exit);
        self.frame = caller;
        self.builder.result_of(callee)
    }

    fn call_procedure(
        &mut self,
        callee: FunctionId,
        passed: &BTreeMap<Cell, Term>,
        pointees: &BTreeMap<Cell, Symbol>,
    ) -> Option<Symbol> {
        let shared = |body: &mut Self, cell: Cell| match pointees.get(&cell) {
            None if is_global(body.builder.program, cell) => body.symbol_of(cell),
            actual => actual.copied(),
        };
        let mut arguments = Vec::new();
        for cell in self.builder.input_cells(callee) {
            let value = passed.get(&cell).cloned().or_else(|| shared(self, cell).map(Term::from));
            let ty = self.builder.cells.type_of(cell).unwrap_or(IntType::INT);
            arguments.push(value.unwrap_or_else(|| self.arbitrary(ty)));
        }
        let result_type = self.builder.program.function(callee).result.and_then(Scalar::as_int);
        let returned = result_type.map(|ty| self.builder.temporary(Some(ty)));
        let mut results: Vec<_> = returned.into_iter().collect();
        for cell in self.builder.effects[callee.index()].written.clone() {
            results.push(shared(self, cell).unwrap_or_else(|| self.builder.temporary(None)));
        }
        self.actions.push(Action::Call { callee: self.builder.procedure_ids[&callee], arguments, results });
        returned
    }

    fn external_call(&mut self, callee: FunctionId, result: Option<Symbol>, at: Location) {
        let name = &self.builder.program.function(callee).name;
        self.builder.model.externals.insert(callee);
        if !self.builder.calls.address_taken().is_empty() {
            self.unsupported(format!("a call of {name}, which has no body and may call back"), at);
        } else if self.builder.model.property.forbids_divergence() {
            self.unsupported(format!("a call of {name}, which has no body"), at);
        }
        self.builder.effects[callee.index()].written.clone().into_iter().for_each(|global| self.set(global, None));
        self.check_leaks(true);
        for register in self.builder.memory.into_iter().flat_map(|memory| memory.points_to.registers.keys()) {
            if matches!(register, Register::Variable(id) if self.builder.program.variable(*id).frame.is_none()) {
                self.set_pointer(*register, None);
            }
        }
        self.actions.extend(result.map(Action::Havoc));
    }

    /// Any function whose address is taken may be the target.
    pub(super) fn indirect_call(&mut self, arguments: &[Expr], result: Option<VariableId>, at: Location) {
        let program = self.builder.program;
        let storage = |variable: &VariableId| program.variable(*variable).storage;
        let matches = |target: &FunctionId| {
            let target = program.function(*target);
            let passed = arguments.iter().map(|argument| Storage::Register(argument.ty));
            target.parameters.iter().map(storage).eq(passed)
                && result.is_none_or(|result| target.result.map(Storage::Register) == Some(storage(&result)))
        };
        let targets = self.builder.calls.address_taken();
        if self.builder.cells.has_foreign_pointers || targets.is_empty() || !targets.iter().all(matches) {
            return self.unsupported("a call through a pointer whose target is unknown".into(), at);
        }
        let (fork, join) = (self.jump_to_new_node(), self.graph.add_node());
        for target in targets {
            self.node = fork;
            self.call(*target, arguments, result, at);
            self.jump(join);
        }
    }

    /// Whether the function only tests its one argument and reaches an error, as `__VERIFIER_assert` does.
    fn is_wrapper(&self, id: FunctionId) -> bool {
        id != self.builder.program.entry && self.builder.program.function(id).only_asserts()
    }
}
