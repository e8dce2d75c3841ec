//! The checks for faults other than the error. A run is taken to go on only if it passes a check, so a condition
//! is either exact, or an arbitrary truth value that no proof can know.

use super::Body;
use crate::CheckKind;
use crate::expression::Environment;
use chora_logic::Term;
use chora_program::{Category, Check, Expr, ExprKind, FunctionId, IntType, Location, Statement, StatementKind};

/// The faults that the translation of integer arithmetic does not check.
fn is_beyond_arithmetic(category: &Category) -> bool {
    match category {
        Category::Memory | Category::Leak | Category::Conversion => true,
        Category::Assertion | Category::Annotation | Category::Overflow | Category::Division | Category::Shift => false,
    }
}

impl Body<'_, '_> {
    /// Where the property does not cover the fault, the run goes on, after an overflow with the exact result.
    pub(super) fn check_if_covered(&mut self, category: Category, at: Location, holds: impl FnOnce(&mut Self) -> Term) {
        let at = self.frame.blamed.unwrap_or(at);
        if self.is_quiet || !self.builder.program.is_checked(self.builder.model.property, Check { at, category }) {
            return;
        }
        let holds = holds(self);
        if !holds.is_true() {
            let kind = if category == Category::Overflow { CheckKind::Overflow } else { CheckKind::Fault(category) };
            self.check(kind, at, holds);
        }
    }

    /// What a function that blames its caller does to memory is checked at its call.
    fn checks_memory(&self) -> bool {
        self.builder.model.property.concerns_memory()
            && !self.builder.program.function(self.frame.function).blames_caller()
    }

    pub(super) fn check_call(&mut self, callee: FunctionId, at: Location) {
        if self.checks_memory() {
            for category in self.builder.program.categories_of_call(callee).into_iter().filter(is_beyond_arithmetic) {
                self.check_if_covered(category, at, |body| body.unknown(at));
            }
        }
    }

    pub(super) fn check_statement(&mut self, statement: &Statement) {
        if !self.checks_memory() {
            return;
        }
        let program = self.builder.program;
        let categories = program.categories_of_statement(self.frame.function, statement);
        for category in categories.into_iter().filter(is_beyond_arithmetic) {
            self.check_if_covered(category, statement.at, |body| {
                let exact = match &statement.kind {
                    StatementKind::Store { address, value, .. } => {
                        body.is_in_bounds(address, value.ty.size(program.data_model), true)
                    }
                    _ => None,
                };
                exact.unwrap_or_else(|| body.unknown(statement.at))
            });
        }
    }

    pub(super) fn check_operation(&mut self, expression: &Expr, guard: &Term) {
        if !self.checks_memory() {
            return;
        }
        let program = self.builder.program;
        for category in program.categories_of_operation(expression).into_iter().filter(is_beyond_arithmetic) {
            self.check_if_covered(category, expression.at, |body| {
                let exact = match &expression.kind {
                    // Any byte but 0 and 1 is a fault too.
                    ExprKind::Load(..) if expression.ty.as_int() == Some(IntType::BOOL) => None,
                    ExprKind::Load(address, _) => {
                        body.is_in_bounds(address, expression.ty.size(program.data_model), false)
                    }
                    ExprKind::Offset { .. } => body.offset(expression).map(|bytes| bytes.within(i32::MIN, i32::MAX)),
                    _ => None,
                };
                guard.implies(&exact.unwrap_or_else(|| body.unknown(expression.at)))
            });
        }
    }

    fn unknown(&mut self, at: Location) -> Term {
        self.builder.model.opaque_checks.insert(self.frame.blamed.unwrap_or(at));
        self.arbitrary(IntType::BOOL).equals_zero()
    }

    /// ```text
    /// the address is `offset` bytes into a variable that is named here    0 <= offset <= size - length
    /// ────────────────────────────────────────────────────────────────────────────────────────────────
    ///                                      the access is valid
    /// ```
    fn is_in_bounds(&mut self, address: &Expr, length: u64, writes: bool) -> Option<Term> {
        let size = self.builder.program.extent(address.as_named_address()?.variable, writes)?;
        Some(self.offset(address)?.within(0, i128::from(size) - i128::from(length)))
    }

    fn offset(&mut self, address: &Expr) -> Option<Term> {
        let steps = address.as_named_address()?.steps;
        let was_quiet = std::mem::replace(&mut self.is_quiet, true);
        let bytes: Option<Vec<_>> =
            steps.iter().map(|(index, scale)| Some(self.value(index)?.scaled(*scale))).collect();
        self.is_quiet = was_quiet;
        Some(Term::sum(bytes?))
    }
}
