//! For termination: the variables that are left without the limits of their type.
//!
//! Knowing that a variable is within its type would make an overflow the end of a run, and so rank
//! `while (1) x *= 2;`. So a signed variable that arithmetic may push past its type is an exact integer, and a proof
//! holds of the runs that go on after an overflow too. Knowing fewer ranges only adds runs.

use std::collections::{BTreeMap, BTreeSet};

use super::{Action, Model, Role};
use chora_logic::{Kind, Operator, Symbol, Term};
use chora_program::IntType;

/// Over-approximates the variables that can hold the result of an overflow.
pub fn unbounded_variables(model: &Model) -> BTreeSet<Symbol> {
    let mut flows = Flows { pending: Vec::from_iter(model.unbounded.iter().copied()), ..Flows::default() };
    for action in model.procedures.iter().flat_map(|procedure| procedure.actions()) {
        match action {
            Action::Assign(target, value) => flows.assign(*target, value),
            // What comes from untracked memory may have been stored there by an operation that overflowed.
            Action::Havoc(target) if matches!(model.variable(*target).role, Role::Temporary | Role::Stray) => {
                flows.pending.push(*target)
            }
            Action::Define(target, _) => flows.pending.push(*target),
            Action::Call { callee, arguments, results } => {
                let callee = model.procedure(*callee);
                callee.inputs.iter().zip(arguments).for_each(|(input, argument)| flows.assign(*input, argument));
                callee.outputs.iter().zip(results).for_each(|(output, result)| flows.copy(output.variable, *result));
            }
            Action::Havoc(_) | Action::Input(_) | Action::Assume(_) | Action::Check { .. } => {}
        }
    }
    for (ghost, variable) in (0..).map(Symbol).zip(&model.variables) {
        if let Role::AtExit(original) | Role::AtEntry(original) | Role::AtLoopEntry(original) = variable.role {
            flows.copy(original, ghost);
        }
    }
    let mut unbounded = BTreeSet::new();
    while let Some(variable) = flows.pending.pop() {
        // Narrower types are promoted, and their results wrap when they are stored.
        let can_overflow = model.variable(variable).ty.is_none_or(|ty| ty.signed && ty.bits >= IntType::INT.bits);
        if can_overflow && unbounded.insert(variable) {
            flows.pending.extend(flows.copies.remove(&variable).into_iter().flatten());
        }
    }
    unbounded
}

#[derive(Default)]
struct Flows {
    /// The variables that each one is copied into.
    copies: BTreeMap<Symbol, Vec<Symbol>>,
    /// Variables that get the result of unchecked arithmetic.
    pending: Vec<Symbol>,
}

impl Flows {
    fn copy(&mut self, from: Symbol, to: Symbol) {
        self.copies.entry(from).or_default().push(to);
    }

    fn assign(&mut self, target: Symbol, value: &Term) {
        match value.kind() {
            Kind::Symbol(source) => self.copy(*source, target),
            Kind::Ite(_, then, otherwise) => [then, otherwise].into_iter().for_each(|arm| self.assign(target, arm)),
            Kind::Int(constant) if i32::try_from(constant).is_ok() => {}
            _ if is_reduced(value) => {}
            _ => self.pending.push(target),
        }
    }
}

/// Whether it has the form `(x + 2^(w-1)) mod 2^w - 2^(w-1)` of a conversion to a signed type.
fn is_reduced(value: &Term) -> bool {
    let (constant, parts) = value.linear_parts();
    let [(part, factor)] = &parts[..] else { return false };
    let Kind::Binary(Operator::Mod, _, modulus) = part.kind() else { return false };
    *factor == 1.into() && modulus.as_int().is_some_and(|modulus| *modulus == constant * -2)
}
