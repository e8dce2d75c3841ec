//! The checks for faults other than the error. A run is taken to go on only if it passes a check, so a condition
//! is either exact, or an arbitrary truth value that no proof can know.

use super::Body;
use crate::CheckKind;
use crate::expression::Environment;
use chora_logic::Term;
use chora_program::{
    Builtin, Category, Check, Expr, ExprKind, FunctionId, IntType, Location, Scalar, Statement, StatementKind,
};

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
        if !self.builder.program.is_checked(self.builder.model.property, Check { at, category }) {
            return;
        }
        let holds = holds(self);
        if !holds.is_true() {
            let kind = if category == Category::Overflow { CheckKind::Overflow } else { CheckKind::Fault(category) };
            self.check(kind, at, holds);
        }
    }

    /// What a function that blames its caller does to memory is checked at its call, unless it is inlined there.
    fn checks_memory(&self) -> bool {
        self.builder.model.property.concerns_memory()
            && (self.frame.blamed.is_some() || !self.builder.program.function(self.frame.function).blames_caller())
    }

    /// The library's arithmetic does not fault.
    fn is_checked_here(&self, category: &Category) -> bool {
        is_beyond_arithmetic(category) && (self.frame.blamed.is_none() || *category != Category::Conversion)
    }

    pub(super) fn check_call(&mut self, callee: FunctionId, at: Location) {
        if self.checks_memory() && !self.builder.inlined.contains(&callee) {
            for category in self.builder.program.categories_of_call(callee).into_iter().filter(is_beyond_arithmetic) {
                self.check_if_covered(category, at, |body| body.unknown(at));
            }
        }
    }

    /// Its operands must have been translated.
    pub(super) fn check_statement(&mut self, statement: &Statement) {
        if !self.checks_memory() {
            return;
        }
        let mut categories = self.builder.program.categories_of_statement(self.frame.function, statement);
        categories.retain(|category| self.is_checked_here(category));
        for category in categories {
            self.check_if_covered(category, statement.at, |body| {
                body.passes(statement, category).unwrap_or_else(|| body.unknown(statement.at))
            });
        }
    }

    fn passes(&mut self, statement: &Statement, category: Category) -> Option<Term> {
        let writes = self.frame.function != self.builder.program.start;
        let (builtin, arguments) = match &statement.kind {
            StatementKind::Store { address, value, .. } => return self.is_valid_for(address, value.ty, writes),
            StatementKind::Builtin { builtin, arguments, .. } => (*builtin, &arguments[..]),
            _ => return None,
        };
        let length = arguments.last().and_then(|length| self.translated(length));
        match (builtin, arguments) {
            (Builtin::Malloc | Builtin::Calloc | Builtin::Realloc, _) if category == Category::Leak => {
                let memory = self.builder.memory?;
                let places = memory.watched_blocks.get(&memory.points_to.site_of_statement(statement)?)?;
                places.contains(&self.frame.blamed.unwrap_or(statement.at)).then(|| Term::bool(true))
            }
            (Builtin::Free, [pointer]) => self.may_be_freed(pointer),
            (Builtin::Realloc, [pointer, _]) => {
                // C leaves it open whether a size of 0 frees the block.
                let is_defined = [self.has_object(pointer)?.negated(), length?.equals_zero().negated()];
                let is_defined = is_defined.into_iter().chain([self.arbitrary(IntType::BOOL).equals_zero()]);
                Some(Term::and([Term::or(is_defined), self.may_be_freed(pointer)?]))
            }
            (Builtin::MemSet | Builtin::InputMemory, [to, ..]) => self.is_valid(to, &length?, writes),
            (Builtin::MemMove(_) | Builtin::MemCompare, [first, second, _]) => {
                let (length, writes) = (length?, writes && builtin != Builtin::MemCompare);
                Some(Term::and([self.is_valid(first, &length, writes)?, self.is_valid(second, &length, false)?]))
            }
            (Builtin::StringLength, [string]) => {
                let length = self.translated_length(string)?.plus(1);
                self.is_valid(string, &length, false)
            }
            _ => None,
        }
    }

    pub(super) fn check_operation(&mut self, expression: &Expr, guard: &Term) {
        if !self.checks_memory() {
            return;
        }
        let mut categories = self.builder.program.categories_of_operation(expression);
        categories.retain(|category| self.is_checked_here(category));
        for category in categories {
            self.check_if_covered(category, expression.at, |body| {
                let exact = match &expression.kind {
                    // Any byte but 0 and 1 is a fault too.
                    ExprKind::Load(..) if expression.ty.as_int() == Some(IntType::BOOL) => None,
                    ExprKind::Load(address, _) => body.is_valid_for(address, expression.ty, false),
                    ExprKind::Offset { .. } => body.stays_near(expression),
                    ExprKind::Compare(_, left, right) | ExprKind::Distance { left, right, .. } => {
                        body.are_related(left, right)
                    }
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

    fn is_valid_for(&mut self, address: &Expr, ty: Scalar, writes: bool) -> Option<Term> {
        self.is_valid(address, &Term::int(ty.size(self.builder.program.data_model)), writes)
    }

    /// ```text
    /// the address is `offset` bytes into an object that lives    0 <= offset <= size - length
    /// ───────────────────────────────────────────────────────────────────────────────────────
    ///                                  the access is valid
    /// ```
    ///
    /// A variable that is named right here lives.
    pub(super) fn is_valid(&mut self, address: &Expr, length: &Term, writes: bool) -> Option<Term> {
        let fits =
            |offset: &Term, size: &Term| Term::and([Term::int(0).at_most(offset), (offset + length).at_most(size)]);
        if let Some(named) = address.as_named_address() {
            let size = self.builder.program.extent(named.variable, writes)?;
            return Some(fits(&self.named_offset(address)?, &Term::int(size)));
        }
        let (region, pointer) = self.place_of(address)?;
        (!writes || self.builder.memory?.regions[&region].is_writable).then_some(())?;
        let size = self.size_of(region, &pointer.object)?;
        Some(Term::and([self.is_object(region, &pointer.object), fits(&pointer.offset, &size)]))
    }

    /// Where there are several objects, nothing is known of the size of any other number.
    pub(super) fn is_object(&self, region: usize, object: &Term) -> Term {
        if self.object_index(region, object).is_empty() { object.equals(&Term::int(1)) } else { Term::bool(true) }
    }

    fn named_offset(&mut self, address: &Expr) -> Option<Term> {
        let steps = address.as_named_address()?.steps;
        let bytes: Option<Vec<_>> =
            steps.iter().map(|(index, scale)| Some(self.translated(index)?.scaled(*scale))).collect();
        Some(Term::sum(bytes?))
    }

    /// That a moved pointer is not far outside its object.
    fn stays_near(&mut self, pointer: &Expr) -> Option<Term> {
        if let Some(offset) = self.named_offset(pointer) {
            return Some(offset.within(i32::MIN, i32::MAX));
        }
        let (region, value) = self.place_of(pointer)?;
        let size = self.size_of(region, &value.object)?;
        let is_inside = Term::and([Term::int(0).at_most(&value.offset), value.offset.at_most(&size)]);
        Some(Term::or([is_inside, value.offset.within(i32::MIN, i32::MAX), self.has_object(pointer)?.negated()]))
    }

    fn are_related(&mut self, left: &Expr, right: &Expr) -> Option<Term> {
        let (region, _) = self.place_of(left)?;
        (!self.builder.memory?.points_to.node(region).is_outside).then_some(())?;
        // Two null pointers are related too.
        Some(Term::or([self.distance(left, right)?.0, self.arbitrary(IntType::BOOL).equals_zero()]))
    }

    /// Null, or the start of an allocated block that lives.
    fn may_be_freed(&mut self, pointer: &Expr) -> Option<Term> {
        let memory = self.builder.memory?;
        let (target, value) = (memory.points_to.target(pointer), self.pointer(pointer)?);
        let is_null = match self.is_displaced(pointer)? {
            never if never.is_false() => value.object.equals_zero(),
            is_displaced => {
                is_displaced.choose(&self.arbitrary(IntType::BOOL).equals_zero(), &value.object.equals_zero())
            }
        };
        let Some(region) = memory.known_region(target) else { return Some(is_null) };
        memory.regions[&region].sites.iter().all(|site| memory.is_heap(*site)).then_some(())?;
        let lives = Term::int(0).at_most(&self.size_of(region, &value.object)?);
        Some(Term::or([is_null, Term::and([self.is_object(region, &value.object), value.offset.equals_zero(), lives])]))
    }
}
