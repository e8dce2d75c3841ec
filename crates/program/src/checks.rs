//! Checks: the places at which a run can meet a fault, each with the category of that fault.

use std::collections::BTreeSet;

use crate::{
    BinaryOp, Builtin, CallGraph, Callee, Comparison, Expr, ExprKind, Fault, Function, FunctionId, Location, Nature,
    Program, Property, Scalar, Statement, StatementKind, Storage, Terminator, Treatment, UnaryOp, VariableId,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Category {
    Assertion,
    Annotation,
    /// Accesses, `free`, and the arithmetic, comparison and call of pointers.
    Memory,
    Leak,
    Overflow,
    Division,
    Shift,
    /// From a float to an integer.
    Conversion,
}

impl Category {
    pub const ALL: [Self; 8] = {
        use Category::*;
        [Assertion, Annotation, Memory, Leak, Overflow, Division, Shift, Conversion]
    };

    pub fn name(self) -> &'static str {
        match self {
            Self::Assertion => "assertion",
            Self::Annotation => "annotation",
            Self::Memory => "memory",
            Self::Leak => "leak",
            Self::Overflow => "overflow",
            Self::Division => "division",
            Self::Shift => "shift",
            Self::Conversion => "conversion",
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Categories(u8);

impl Categories {
    pub fn contains(self, category: Category) -> bool {
        self.0 >> category as u8 & 1 == 1
    }
}

impl FromIterator<Category> for Categories {
    fn from_iter<I: IntoIterator<Item = Category>>(categories: I) -> Self {
        Self(categories.into_iter().fold(0, |set, category| set | 1 << category as u8))
    }
}

/// A leak is checked where its block is allocated, and what a library function does, where it is called.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Check {
    pub at: Location,
    pub category: Category,
}

impl Fault {
    pub fn category(&self) -> Option<Category> {
        Some(match self {
            Self::Error => Category::Assertion,
            Self::Claim(_) => Category::Annotation,
            Self::Overflow => Category::Overflow,
            Self::DivisionByZero => Category::Division,
            Self::ShiftCount | Self::NegativeShift => Category::Shift,
            Self::FloatToInteger => Category::Conversion,
            Self::InvalidAccess(_)
            | Self::InvalidFree
            | Self::InvalidCall
            | Self::InvalidBool
            | Self::PointerOverflow
            | Self::UnrelatedPointers => Category::Memory,
            Self::Leak => Category::Leak,
            Self::Unmodelled(_) => return None,
        })
    }
}

/// An address within a variable that is named right there, and so is live: its start, plus each index times a scale.
pub struct NamedAddress<'e> {
    pub variable: VariableId,
    pub steps: Vec<(&'e Expr, i64)>,
}

impl Expr {
    pub fn as_named_address(&self) -> Option<NamedAddress<'_>> {
        match &self.kind {
            ExprKind::AddressOf(variable) => Some(NamedAddress { variable: *variable, steps: Vec::new() }),
            ExprKind::Offset { pointer, index, scale, .. } => {
                let mut address = pointer.as_named_address()?;
                address.steps.push((index, *scale));
                Some(address)
            }
            _ => None,
        }
    }

    fn as_constant(&self) -> Option<i128> {
        if let ExprKind::Int(value) = self.kind { Some(value) } else { None }
    }
}

impl Program {
    /// As [`Property::treats`], but a run that fails a waived check just ends.
    pub fn treats(&self, property: Property, fault: &Fault, at: Location) -> Treatment {
        let category = fault.category();
        let treatment = match category {
            Some(category) if self.waived.contains(&Check { at, category }) => Treatment::EndsRun,
            _ => property.treats(fault),
        };
        // The searches take such a pointer for a number, while a real run may go on through it.
        let may_go_on = self.has_foreign_pointers && category == Some(Category::Memory);
        if treatment == Treatment::EndsRun && may_go_on { Treatment::Blocks } else { treatment }
    }

    pub fn is_checked(&self, property: Property, check: Check) -> bool {
        property.covers(check.category) && !self.waived.contains(&check)
    }

    /// The checks of the functions that a run may call, but for those that plainly cannot fail.
    pub fn checks(&self, property: Property) -> BTreeSet<Check> {
        let (calls, mut checks) = (CallGraph::of(self), BTreeSet::new());
        for id in calls.reachable_from(self.start).into_iter().filter(|id| !self.function(*id).blames_caller()) {
            checks.extend(self.own_checks(id));
            for statement in self.function(id).statements() {
                let callees = match statement.kind {
                    StatementKind::Call { callee: Callee::Direct(callee), .. } => &BTreeSet::from([callee]),
                    StatementKind::Call { .. } => calls.address_taken(),
                    _ => continue,
                };
                let categories = callees.iter().flat_map(|callee| self.categories_of_call(*callee));
                checks.extend(categories.map(|category| Check { at: statement.at, category }));
            }
        }
        checks.retain(|check| self.is_checked(property, *check));
        checks
    }

    fn own_checks(&self, id: FunctionId) -> Vec<Check> {
        let (function, mut checks) = (self.function(id), Vec::new());
        let mut add = |at, categories: Vec<Category>| {
            checks.extend(categories.into_iter().map(|category| Check { at, category }));
        };
        for expression in function.expressions() {
            expression.walk(&mut |part| add(part.at, self.categories_of_operation(part)));
        }
        function.statements().for_each(|statement| add(statement.at, self.categories_of_statement(id, statement)));
        for block in &function.blocks {
            if let Terminator::Error { at, .. } = block.terminator {
                add(at, vec![Category::Assertion]);
            }
        }
        // The arithmetic of annotations and assumptions is exact.
        let annotations = checks.iter().filter(|check| check.category == Category::Annotation);
        let annotations: BTreeSet<_> = annotations.map(|check| check.at).collect();
        checks.retain(|check| {
            let is_arithmetic = matches!(check.category, Category::Overflow | Category::Division | Category::Shift);
            !(is_arithmetic && (id == self.start || annotations.contains(&check.at)))
        });
        checks
    }

    /// What is checked at a call, in place of the callee. The library's arithmetic does not fault.
    pub fn categories_of_call(&self, callee: FunctionId) -> BTreeSet<Category> {
        let (mut categories, mut seen, mut pending) = (BTreeSet::new(), BTreeSet::from([callee]), vec![callee]);
        while let Some(id) = pending.pop() {
            let function = self.function(id);
            if !function.has_body() && function.nature != Nature::Library && self.exchanges_pointers(function) {
                categories.extend([Category::Memory, Category::Leak]);
            }
            if function.blames_caller() {
                let counts = |category: &Category| {
                    function.nature != Nature::Library || matches!(category, Category::Memory | Category::Leak)
                };
                categories.extend(self.own_checks(id).into_iter().map(|check| check.category).filter(counts));
                for statement in function.statements() {
                    if let StatementKind::Call { callee: Callee::Direct(inner), .. } = statement.kind {
                        pending.extend(seen.insert(inner).then_some(inner));
                    }
                }
            }
        }
        categories
    }

    /// Whether a pointer may go in or come out. A struct is passed through one.
    pub fn exchanges_pointers(&self, function: &Function) -> bool {
        let is_pointer = |id: &VariableId| self.variable(*id).storage == Storage::Register(Scalar::Pointer);
        let has_unknown_arguments = function.signature.is_variadic || !function.signature.is_prototype;
        has_unknown_arguments || function.result == Some(Scalar::Pointer) || function.parameters.iter().any(is_pointer)
    }

    /// Without those of its expressions, and of the function that it calls.
    pub fn categories_of_statement(&self, function: FunctionId, statement: &Statement) -> Vec<Category> {
        // The start fills the objects that are read-only afterwards.
        let writes = function != self.start;
        let unless = |is_plain: bool| Vec::from_iter((!is_plain).then_some(Category::Memory));
        match &statement.kind {
            StatementKind::Store { address, value, .. } => {
                unless(self.is_plainly_valid(address, Some(value.ty.size(self.data_model).into()), writes))
            }
            StatementKind::Call { callee: Callee::Indirect(_), .. } => vec![Category::Memory],
            StatementKind::Builtin { builtin, arguments, .. } => {
                let length = arguments.last().and_then(Expr::as_constant);
                let is_valid = |index: usize, writes| self.is_plainly_valid(&arguments[index], length, writes);
                match builtin {
                    Builtin::Malloc | Builtin::Calloc => vec![Category::Leak],
                    Builtin::Realloc => vec![Category::Memory, Category::Leak],
                    Builtin::Free | Builtin::StringLength => vec![Category::Memory],
                    Builtin::MemMove(_) => unless(is_valid(0, writes) && is_valid(1, false)),
                    Builtin::MemCompare => unless(is_valid(0, false) && is_valid(1, false)),
                    Builtin::MemSet | Builtin::InputMemory => unless(is_valid(0, writes)),
                    Builtin::Alloca
                    | Builtin::Expire
                    | Builtin::Freeze
                    | Builtin::Forget
                    | Builtin::IsValid { .. }
                    | Builtin::AreSeparated
                    | Builtin::Print => vec![],
                }
            }
            StatementKind::Assert { .. } => vec![Category::Annotation],
            StatementKind::Assign(..)
            | StatementKind::Declare(_)
            | StatementKind::Release(_)
            | StatementKind::Input { .. }
            | StatementKind::Call { .. }
            | StatementKind::Assume { .. }
            | StatementKind::Evaluate(_)
            | StatementKind::Mark(_)
            | StatementKind::Unsupported(_) => vec![],
        }
    }

    /// Those of the topmost operation alone.
    pub fn categories_of_operation(&self, expression: &Expr) -> Vec<Category> {
        use BinaryOp::*;
        use Category::{Conversion, Division, Memory, Overflow, Shift};
        let int = expression.ty.as_int();
        let signed = int.is_some_and(|ty| ty.signed);
        let possible = match &expression.kind {
            ExprKind::Load(address, _) => {
                let length = expression.ty.size(self.data_model).into();
                vec![(Memory, !self.is_plainly_valid(address, Some(length), false))]
            }
            ExprKind::Offset { index, .. } => vec![(Memory, index.as_constant().is_none())],
            ExprKind::Distance { .. } => vec![(Memory, true)],
            ExprKind::Compare(comparison, left, _) => {
                let is_order = !matches!(comparison, Comparison::Equal | Comparison::NotEqual);
                vec![(Memory, is_order && left.ty == Scalar::Pointer)]
            }
            ExprKind::Convert(operand) => vec![(Conversion, int.is_some() && matches!(operand.ty, Scalar::Float(_)))],
            ExprKind::Unary(UnaryOp::Negate, _) | ExprKind::Binary(Add | Subtract | Multiply, ..) => {
                vec![(Overflow, signed)]
            }
            ExprKind::Binary(Divide | Remainder, _, divisor) => {
                let may_be = |value| int.is_some() && divisor.as_constant().is_none_or(|known| known == value);
                vec![(Division, may_be(0)), (Overflow, signed && may_be(-1))]
            }
            ExprKind::Binary(op @ (ShiftLeft | ShiftRight), _, count) => {
                let fits = count.as_constant().zip(int).is_some_and(|(count, ty)| (0..ty.bits.into()).contains(&count));
                let may_grow = signed && *op == ShiftLeft;
                vec![(Shift, !fits || may_grow), (Overflow, may_grow)]
            }
            ExprKind::Int(_)
            | ExprKind::Float(_)
            | ExprKind::Null
            | ExprKind::Read(_)
            | ExprKind::AddressOf(_)
            | ExprKind::FunctionAddress(_)
            | ExprKind::Unary(UnaryOp::Complement, _)
            | ExprKind::Binary(And | Or | Xor, ..)
            | ExprKind::Conditional { .. } => vec![],
        };
        possible.into_iter().filter(|(_, is_possible)| *is_possible).map(|(category, _)| category).collect()
    }

    /// The bytes of a variable in memory that may be accessed. `None` for a store into what may be read-only.
    pub fn extent(&self, id: VariableId, writes: bool) -> Option<u64> {
        let variable = self.variable(id);
        let is_constant = variable.name.is_none() || self.types.qualifiers(variable.ty).is_const;
        match variable.storage {
            Storage::Memory { size, .. } if !(writes && is_constant && variable.frame.is_none()) => Some(size),
            _ => None,
        }
    }

    fn is_plainly_valid(&self, address: &Expr, length: Option<i128>, writes: bool) -> bool {
        let is_inside = || {
            let NamedAddress { variable, steps } = address.as_named_address()?;
            let mut bytes = steps.into_iter().map(|(index, scale)| index.as_constant()?.checked_mul(scale.into()));
            let offset = bytes.try_fold(0, |sum: i128, bytes| sum.checked_add(bytes?))?;
            Some(offset >= 0 && offset.checked_add(length?)? <= self.extent(variable, writes)?.into())
        };
        is_inside() == Some(true)
    }
}
