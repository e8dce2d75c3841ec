//! A claim as a formula at a place of the model.
//!
//! Signed arithmetic in a claim is exact. A claim that divides by zero or shifts too far is false.

use std::collections::BTreeMap;

use crate::{Cell, Environment, LoopId, Model, Place, Role};
use chora_logic::{Kind, Operator, Symbol, Term};
use chora_program::{
    Category, Claim, ClaimKind, Comparison, Expr, ExprKind, Function, IntType, Location, Program, Scalar, SourceLoop,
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
    let shifted =
        |(cell, (value, ty)): (&Cell, &(Term, IntType))| (*cell, (value.substitute(|s| Some(earlier(s))), *ty));
    let before = Values { cells: now.cells.iter().map(shifted).collect(), ..Values::default() };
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
#[derive(Default)]
struct Values {
    cells: BTreeMap<Cell, (Term, IntType)>,
    /// What must hold for the expressions so far to have a value.
    defined: Vec<Term>,
    /// Whether an expression needed a value that the model does not track.
    has_guessed: bool,
}

impl Values {
    /// The model tracks an integer in memory only if no other of a function's cells can lie at its address.
    fn compare_addresses(&self, expression: &mut Expr) {
        let tracked = |address: &Expr| {
            self.cell_at(address).filter(|cell| address.ty == Scalar::Pointer && self.cells.contains_key(cell))
        };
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
                let stored = self.cell_at(address).and_then(|cell| self.cells.get(&cell));
                self.has_guessed |= stored.map(|(_, ty)| *ty) != part.ty.as_int();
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
