//! The values of pointers, and their comparisons.

use super::Body;
use crate::expression::{Environment, compare};
use crate::memory::{Component, Holder, Register, Target};
use chora_logic::{Symbol, Term};
use chora_program::{Comparison, Expr, ExprKind, FunctionId, IntType, Scalar, Storage, VariableId};

/// The object of a null pointer that has been moved, where [`Memory::marks_displaced`](crate::memory::Memory) is set.
const DISPLACED: i128 = -1;

#[derive(Clone)]
pub(super) struct Pointer {
    pub object: Term,
    /// In bytes.
    pub offset: Term,
}

impl Pointer {
    pub fn null() -> Self {
        Self { object: Term::int(0), offset: Term::int(0) }
    }

    /// A component that is `None` is the same for all pointers of the target.
    pub fn from_components(target: Target, mut value_of: impl FnMut(Component) -> Option<Term>) -> Self {
        let steps = value_of(Component::Offset).map_or(Term::int(0), |steps| steps.scaled(target.offset().stride));
        Self {
            object: value_of(Component::Object).unwrap_or(Term::int(1)),
            offset: steps.plus(target.offset().constant),
        }
    }

    /// As a pointer of this target keeps it.
    pub fn component(&self, target: Target, component: Component) -> Term {
        match component {
            Component::Offset => self.offset.plus(-target.offset().constant).div(&Term::int(target.offset().stride)),
            Component::Object | Component::Integer => self.object.clone(),
        }
    }

    pub fn choice(condition: &Term, then: &Self, otherwise: &Self) -> Self {
        let choose = |then, otherwise| Term::ite(condition, then, otherwise);
        Self { object: choose(&then.object, &otherwise.object), offset: choose(&then.offset, &otherwise.offset) }
    }
}

impl Body<'_, '_> {
    /// The value of an expression whose operands have been translated. `None` if its region is opaque.
    pub(super) fn pointer(&mut self, expression: &Expr) -> Option<Pointer> {
        let memory = self.builder.memory?;
        let target = memory.points_to.target(expression);
        if expression.ty != Scalar::Pointer || target.place.is_some() && memory.known_region(target).is_none() {
            return None;
        } else if let Some(known) = self.pointers.get(&std::ptr::from_ref(expression)) {
            return Some(known.clone());
        }
        let known = self.computed_pointer(expression).unwrap_or_else(|| {
            let components = memory.components(target);
            Pointer::from_components(target, |component| components.contains(&component).then(|| self.unknown_number()))
        });
        self.pointers.insert(expression, known.clone());
        Some(known)
    }

    fn computed_pointer(&mut self, expression: &Expr) -> Option<Pointer> {
        let memory = self.builder.memory?;
        match &expression.kind {
            ExprKind::Null => Some(Pointer::null()),
            ExprKind::Read(variable) => self.register(Register::Variable(*variable)),
            ExprKind::AddressOf(variable) => Some(Pointer {
                object: self.object_of(memory.points_to.site_of_variable(*variable)?),
                offset: Term::int(0),
            }),
            ExprKind::Load(address, _) => self.load_pointer(&memory.address(address)),
            ExprKind::Offset { pointer, index, scale, .. } => {
                let from = self.pointer(pointer)?;
                let step = self.translated(index)?.scaled(*scale);
                let is_displaced = Term::and([
                    Term::bool(memory.marks_displaced && memory.points_to.target(pointer).may_be_null),
                    from.object.equals_zero(),
                    step.equals_zero().negated(),
                ]);
                let object = Term::ite(&is_displaced, &Term::int(DISPLACED), &from.object);
                Some(Pointer { object, offset: from.offset + step })
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                Some(Pointer::choice(&self.translated(condition)?, &self.pointer(then)?, &self.pointer(otherwise)?))
            }
            ExprKind::Convert(operand) => self.pointer(operand),
            _ => None,
        }
    }

    /// Any integer at all.
    pub(super) fn unknown_number(&mut self) -> Term {
        let unknown = self.builder.temporary(None);
        self.assign(unknown, None);
        unknown.into()
    }

    /// The variables of a register; none if it holds no pointer that the model tracks.
    pub(super) fn components_of(&mut self, register: Register) -> Vec<(Component, Symbol)> {
        let Some(memory) = self.builder.memory else { return vec![] };
        let is_pointer = match register {
            Register::Variable(id) => memory.program.variable(id).storage == Storage::Register(Scalar::Pointer),
            Register::Result(id) => memory.program.function(id).result == Some(Scalar::Pointer),
        };
        let holder = |component| match register {
            Register::Variable(variable) => Holder::Pointer(variable, component),
            Register::Result(function) => Holder::Result(function, component),
        };
        let components = if is_pointer { memory.components(memory.points_to.register(register)) } else { vec![] };
        components.into_iter().map(|component| (component, self.builder.holder(holder(component)))).collect()
    }

    pub(super) fn register(&mut self, register: Register) -> Option<Pointer> {
        let (target, components) = (self.builder.memory?.points_to.register(register), self.components_of(register));
        let value_of = |wanted| Some(components.iter().find(|(component, _)| *component == wanted)?.1.into());
        Some(Pointer::from_components(target, value_of))
    }

    /// The new values of a register's variables. Without a value they are arbitrary.
    fn updates(&mut self, register: Register, value: Option<&Pointer>) -> Vec<(Symbol, Option<Term>)> {
        let target = self.builder.memory.map(|memory| memory.points_to.register(register)).unwrap_or_default();
        let update = |(component, symbol)| (symbol, value.map(|value| value.component(target, component)));
        self.components_of(register).into_iter().map(update).collect()
    }

    pub(super) fn set_pointer(&mut self, register: Register, value: Option<&Pointer>) {
        let updates = self.updates(register, value);
        self.assign_all(updates);
    }

    /// Hands the pointer arguments to a procedure, and tells it which blocks the caller holds.
    pub(super) fn pass_pointers(&mut self, callee: FunctionId, arguments: &[(VariableId, Option<Pointer>)]) {
        let updates = arguments.iter().flat_map(|(id, value)| self.updates(Register::Variable(*id), value.as_ref()));
        let mut updates: Vec<_> = updates.collect();
        for site in self.builder.memory.into_iter().flat_map(|memory| memory.watched_blocks.keys()) {
            updates.push((self.builder.holder(Holder::Held(*site)), Some(self.held_for_callee(*site))));
        }
        for (parameter, value) in updates {
            let carrier = self.builder.carrier(callee, parameter, true);
            self.assign(carrier, value);
        }
    }

    /// The pointer that a procedure has returned.
    pub(super) fn returned_pointer(&mut self, callee: FunctionId) -> Option<Pointer> {
        let register = Register::Result(callee);
        let (target, components) = (self.builder.memory?.points_to.register(register), self.components_of(register));
        Some(Pointer::from_components(target, |wanted| {
            let (_, result) = components.iter().find(|(component, _)| *component == wanted)?;
            Some(self.builder.carrier(callee, *result, false).into())
        }))
    }

    /// Over-approximates whether it is the result of arithmetic on a null pointer, whose offset the model does not keep.
    pub(super) fn is_displaced(&mut self, pointer: &Expr) -> Option<Term> {
        let (memory, object) = (self.builder.memory?, self.pointer(pointer)?.object);
        let is_marked = object.equals(&Term::int(if memory.marks_displaced { DISPLACED } else { 0 }));
        Some(Term::and([Term::bool(memory.points_to.target(pointer).may_be_displaced), is_marked]))
    }

    pub(super) fn has_object(&mut self, pointer: &Expr) -> Option<Term> {
        Some(Term::or([self.pointer(pointer)?.object.equals_zero(), self.is_displaced(pointer)?]).negated())
    }

    /// That two pointers can be ordered and subtracted, and their distance in bytes if they can.
    pub(super) fn distance(&mut self, left: &Expr, right: &Expr) -> Option<(Term, Term)> {
        let memory = self.builder.memory?;
        let [region, other] = [left, right].map(|side| memory.known_region(memory.points_to.target(side)));
        let region = &memory.regions[&region.filter(|_| region == other)?];
        let has_object = self.has_object(left)?;
        let (left, right) = (self.pointer(left)?, self.pointer(right)?);
        let are_related = Term::and([left.object.equals(&right.object), has_object]);
        Some((if region.is_flat { Term::bool(true) } else { are_related }, left.offset - right.offset))
    }

    /// `None` if nothing is known of the outcome.
    pub(super) fn compare_pointers(&mut self, comparison: Comparison, left: &Expr, right: &Expr) -> Option<Term> {
        match comparison {
            Comparison::Equal => self.are_equal(left, right),
            Comparison::NotEqual => self.are_equal(left, right).map(|equal| equal.negated()),
            _ => {
                let (are_related, distance) = self.distance(left, right)?;
                let holds = compare(comparison, &distance, &Term::int(0), IntType::INT);
                Some(self.unless_stray(&are_related, &holds))
            }
        }
    }

    /// ```text
    /// in one object, the offsets decide        null equals null alone
    /// pointers into different objects differ if each is known to lie inside a live one
    /// ```
    ///
    /// In all other cases the outcome depends on addresses, and is arbitrary.
    fn are_equal(&mut self, left: &Expr, right: &Expr) -> Option<Term> {
        let memory = self.builder.memory?;
        let targets = [left, right].map(|side| memory.points_to.target(side));
        let [region, other] = targets.map(|target| memory.known_region(target));
        let sides = [self.pointer(left)?, self.pointer(right)?];
        let [is_null, is_other_null] = sides.each_ref().map(|side| side.object.equals_zero());
        let has_null = Term::or([is_null.clone(), is_other_null.clone()]);
        let is_displaced = Term::or([self.is_displaced(left)?, self.is_displaced(right)?]);
        let share_object = match region.filter(|_| region == other) {
            Some(region) if memory.regions[&region].has_many_objects => sides[0].object.equals(&sides[1].object),
            shared => Term::bool(shared.is_some()),
        };
        // A side that has no region is null or unset.
        let are_firm = region.is_none() || other.is_none() || self.is_firm(left) && self.is_firm(right);
        let is_known = Term::and([
            is_displaced.negated(),
            Term::or([Term::bool(are_firm), has_null.clone(), share_object.clone()]),
        ]);
        let is_unset = Term::or(
            targets
                .iter()
                .zip([&is_null, &is_other_null])
                .map(|(target, is_null)| Term::and([Term::bool(target.place.is_none()), is_null.negated()])),
        );
        let equal = match (is_null.is_true(), is_other_null.is_true()) {
            (true, _) => is_other_null,
            (_, true) => is_null,
            _ => has_null.choose(
                &Term::and([is_null, is_other_null]),
                &Term::and([share_object, sides[0].offset.equals(&sides[1].offset)]),
            ),
        };
        Some(self.unless_stray(&Term::and([is_known, Term::or([has_null, is_unset.negated()])]), &equal))
    }

    /// Whether the pointer, unless it is null, lies inside an object that lives.
    fn is_firm(&self, pointer: &Expr) -> bool {
        let Some(memory) = self.builder.memory else { return false };
        let target = memory.points_to.target(pointer);
        let is_inside = |site: &usize| {
            let crate::memory::Site::Variable(id) = memory.points_to.sites[*site] else { return false };
            let is_live = memory.program.variable(id).frame.is_none() || pointer.as_named_address().is_some();
            let size = memory.program.extent(id, false).unwrap_or(0);
            is_live && target.offset().stride == 0 && (0..size.into()).contains(&target.offset().constant)
        };
        memory.known_region(target).is_some_and(|region| memory.regions[&region].sites.iter().all(is_inside))
    }

    /// `value` where the condition holds, and anything elsewhere.
    pub(super) fn unless_stray(&mut self, condition: &Term, value: &Term) -> Term {
        if condition.is_true() {
            return value.clone();
        }
        let stray = self.builder.stray(value.sort().dimensions());
        self.assign(stray, None);
        let chosen = Term::ite(condition, value, &self.builder.model.term(stray));
        if value.is_formula() { chosen.equals_zero().negated() } else { chosen }
    }

    /// The value of a load, or of an operation on pointers, whose operands have been translated.
    pub(super) fn value_in_memory(&mut self, expression: &Expr) -> Option<Term> {
        let ty = expression.ty.as_int()?;
        match &expression.kind {
            ExprKind::Load(address, _) if self.cell_at(address).is_none() => {
                self.load_integer(&self.builder.memory?.address(address), ty)
            }
            ExprKind::Compare(comparison, left, right) if left.ty == Scalar::Pointer => {
                self.compare_pointers(*comparison, left, right)
            }
            ExprKind::Distance { left, right, scale } if *scale > 0 => {
                let (are_related, bytes) = self.distance(left, right)?;
                let elements = Term::binary(chora_logic::Operator::Quot, &bytes, &Term::int(*scale));
                Some(self.unless_stray(&are_related, &elements))
            }
            _ => None,
        }
    }
}
