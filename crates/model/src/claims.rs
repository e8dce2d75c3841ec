//! A claim as a formula at a place of the model.
//!
//! Signed arithmetic in a claim is exact. A claim that divides by zero or shifts too far is false.

use std::collections::BTreeMap;

use crate::{Cell, Component, Environment, LoopId, Model, Moment, Place, Role};
use chora_logic::{Kind, Operator, Symbol, Term};
use chora_program::{
    Category, Claim, ClaimKind, Comparison, Expr, ExprKind, Function, IntType, Location, Program, Scalar, SourceLoop,
    VariableId,
};

/// `None` if the model has no place for the claim, or does not track all that it mentions.
pub fn annotation(program: &Program, model: &Model, claim: &Claim) -> Option<(Place, Term)> {
    let place = place_of(program, model, claim)?;
    let (now, on_entry) = states(model, place, claim);
    Some((place, formula(claim, now, on_entry)?))
}

/// As [`annotation`], with `earlier` giving the value of each symbol at the earlier visit.
pub fn transition(
    program: &Program,
    model: &Model,
    claim: &Claim,
    earlier: &dyn Fn(Symbol) -> Term,
) -> Option<(Place, Term)> {
    let place = place_of(program, model, claim)?;
    let (now, _) = states(model, place, claim);
    let mut before = now.clone();
    let integers = before.cells.values_mut().chain(before.fields.values_mut()).map(|(value, _)| value);
    let offsets = before.pointers.values_mut().map(|(_, offset)| offset);
    integers.chain(offsets).for_each(|value| *value = value.substitute(|symbol| Some(earlier(symbol))));
    Some((place, formula(claim, now, before)?))
}

fn place_of(program: &Program, model: &Model, claim: &Claim) -> Option<Place> {
    let procedure = model.procedure_of(claim.function);
    if claim.kind == ClaimKind::Postcondition {
        return procedure.map(Place::Post);
    }
    let block = claim.block(program)?;
    if block == Function::ENTRY {
        return procedure.map(Place::Pre);
    }
    let is_here = |(function, source): (_, SourceLoop)| function == claim.function && source.head == block;
    model.loops.iter().position(|cycle| cycle.source.is_some_and(is_here)).map(LoopId::new).map(Place::Loop)
}

/// The values at the place, and those on entry to its function.
fn states(model: &Model, place: Place, claim: &Claim) -> (Values, Values) {
    let (mut now, mut on_entry) = (Values::default(), Values::default());
    let role_of = |symbol: Symbol| model.variable(symbol).role;
    // A postcondition's outputs come after its inputs, and so replace them as the current values.
    for symbol in model.vocabulary(place) {
        let (role, is_current, is_old) = match (role_of(symbol), place) {
            (Role::AtExit(variable), _) => (role_of(variable), true, false),
            (Role::AtEntry(variable), _) => (role_of(variable), false, true),
            (role, Place::Loop(_)) => (role, true, false),
            (role, _) => (role, true, true),
        };
        let cell = match role {
            Role::Cell(cell) => Some(cell),
            Role::Result(_) => claim.result.map(Cell::Variable),
            _ => None,
        };
        let Some((cell, ty)) = cell.zip(model.variable(symbol).ty) else { continue };
        if is_current {
            now.cells.insert(cell, (symbol.into(), ty));
        }
        if is_old {
            on_entry.cells.insert(cell, (symbol.into(), ty));
        }
    }
    now.add_memory(model, place, &[Moment::Now, Moment::Return]);
    let is_loop = matches!(place, Place::Loop(_));
    on_entry.add_memory(model, place, if is_loop { &[Moment::Entry] } else { &[Moment::Now, Moment::Call] });
    (now, on_entry)
}

fn formula(claim: &Claim, mut now: Values, mut earlier: Values) -> Option<Term> {
    for (register, expression) in &claim.old {
        now.cells.insert(Cell::Variable(*register), (earlier.value(expression)?, expression.ty.as_int()?));
    }
    let holds = now.value(&claim.condition)?.equals_zero().negated();
    Some(Term::and(earlier.defined.into_iter().chain(now.defined).chain([holds])).rewrite(unguarded))
}

/// Our divisions are total, so a guard that supplies their value for the divisor 0 says nothing.
fn unguarded(term: Term) -> Term {
    let Kind::Ite(condition, then, otherwise) = term.kind() else { return term };
    let plain = [(condition.clone(), then, otherwise), (condition.negated(), otherwise, then)].into_iter().find(
        |(test, by_zero, division)| match division.kind() {
            Kind::Binary(Operator::Mod | Operator::Rem, dividend, divisor) => {
                *test == divisor.equals_zero() && *by_zero == dividend
            }
            Kind::Binary(Operator::Div | Operator::Quot, _, divisor) => {
                *test == divisor.equals_zero() && **by_zero == Term::int(0)
            }
            _ => false,
        },
    );
    plain.map_or(term.clone(), |(_, _, division)| division.clone())
}

/// The state in which a claim is read.
#[derive(Clone, Default)]
struct Values {
    cells: BTreeMap<Cell, (Term, IntType)>,
    /// The integers that lie so many bytes into a variable, or behind a pointer.
    fields: BTreeMap<(VariableId, i128), (Term, IntType)>,
    /// For each variable in memory and each pointer into a region with one object: that region, and the offset in bytes.
    pointers: BTreeMap<VariableId, (usize, Term)>,
    /// What must hold for the expressions so far to have a value.
    defined: Vec<Term>,
    /// Whether an expression needed a value that the model does not track.
    has_guessed: bool,
}

/// The variable that an address starts from, and the bytes that it adds.
fn decomposed(address: &Expr) -> Option<(VariableId, i128)> {
    match &address.kind {
        ExprKind::AddressOf(variable) | ExprKind::Read(variable) => Some((*variable, 0)),
        ExprKind::Offset { pointer, index, scale, .. } => {
            let (ExprKind::Int(index), (variable, bytes)) = (&index.kind, decomposed(pointer)?) else { return None };
            Some((variable, bytes.checked_add(index.checked_mul((*scale).into())?)?))
        }
        _ => None,
    }
}

impl Values {
    /// With the symbols that the place has for these moments.
    fn add_memory(&mut self, model: &Model, place: Place, moments: &[Moment]) {
        let vocabulary = model.vocabulary(place);
        let version = |variable: Symbol| {
            let is_it =
                |own: &&Symbol| model.original(**own) == variable && moments.contains(&model.moment(place, **own));
            vocabulary.iter().find(is_it).map(|own| Term::from(*own))
        };
        for region in model.views.keys() {
            for view in model.views_at(place, *region).filter(|view| !view.is_stored && !view.may_be_null) {
                // On return, a parameter that has been set may no longer be the one that was passed.
                if view.object.as_int().is_none() || !view.is_fixed && matches!(place, Place::Post(_)) {
                    continue;
                }
                if !model.crowded_regions.contains(region) && view.offset.is_none_or(|own| version(own).is_some()) {
                    self.pointers.insert(view.root, (*region, view.position.substitute(version).scaled(view.unit)));
                }
                let integers = view.fields.iter().filter(|(_, field)| field.component == Component::Integer);
                self.fields.extend(integers.filter_map(|(content, field)| {
                    let bytes = view.distance_to(field.element?)? * view.unit + field.offset?;
                    Some(((view.root, bytes), (version(*content)?, model.variable(*content).ty?)))
                }));
            }
        }
    }

    fn stored_at(&self, address: &Expr) -> Option<&(Term, IntType)> {
        self.cell_at(address).and_then(|cell| self.cells.get(&cell)).or_else(|| self.fields.get(&decomposed(address)?))
    }

    /// The region of a pointer, and its offset in bytes.
    fn place_of(&self, pointer: &Expr) -> Option<(usize, Term)> {
        let (variable, bytes) = decomposed(pointer)?;
        self.pointers.get(&variable).map(|(region, offset)| (*region, offset.plus(bytes)))
    }

    /// The model tracks an integer in memory only if no other of a function's cells can lie at its address.
    fn compare_addresses(&self, expression: &mut Expr) {
        let tracked = |address: &Expr| self.cell_at(address).filter(|_| address.ty == Scalar::Pointer);
        if let ExprKind::Compare(test @ (Comparison::Equal | Comparison::NotEqual), left, right) = &expression.kind
            && let Some((left, right)) = tracked(left).zip(tracked(right))
        {
            expression.kind = ExprKind::Int(((left == right) == (*test == Comparison::Equal)).into());
        }
        expression.operands_mut().into_iter().for_each(|operand| self.compare_addresses(operand));
    }

    fn value(&mut self, expression: &Expr) -> Option<Term> {
        let expression = &mut expression.clone();
        self.compare_addresses(expression);
        expression.walk(&mut |part| {
            if let ExprKind::Load(address, _) = &part.kind {
                self.has_guessed |= self.stored_at(address).map(|(_, ty)| *ty) != part.ty.as_int();
            }
        });
        crate::translate(expression, self).filter(|_| !self.has_guessed)
    }
}

impl Environment for Values {
    fn cell_at(&self, address: &Expr) -> Option<Cell> {
        match address.kind {
            ExprKind::AddressOf(variable) => Some(Cell::Variable(variable)),
            ExprKind::Read(pointer) => Some(Cell::Pointee(pointer)),
            _ => None,
        }
        .filter(|cell| self.cells.contains_key(cell))
    }

    fn value_in_memory(&mut self, expression: &Expr) -> Option<Term> {
        match &expression.kind {
            ExprKind::Load(address, _) => self.stored_at(address).map(|(value, _)| value.clone()),
            ExprKind::Distance { left, right, scale } if *scale > 0 => {
                let [(region, to), (other, from)] = [self.place_of(left)?, self.place_of(right)?];
                (region == other).then(|| Term::binary(Operator::Quot, &(to - from), &Term::int(*scale)))
            }
            _ => None,
        }
    }

    fn value_of(&mut self, cell: Cell) -> Option<Term> {
        self.cells.get(&cell).map(|(value, _)| value.clone())
    }

    fn arbitrary(&mut self, _: IntType) -> Term {
        self.has_guessed = true;
        Term::int(0)
    }

    fn require(&mut self, _: Category, _: Term, _: Location) {}

    fn insist(&mut self, defined: Term) -> bool {
        self.defined.push(defined);
        true
    }
}
