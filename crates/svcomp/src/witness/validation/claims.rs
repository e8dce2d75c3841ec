//! Turns the claims that a witness has written into claims of the program: finds the place of each, and reads its
//! expression there.

use std::collections::{BTreeMap, BTreeSet};

use crate::witness::document::{ANY_PREVIOUS, Claim as WrittenClaim, ClaimKind as WrittenKind, Site};
use chora_frontend::{Clause, Position, Unit};
use chora_program::{
    BinaryOp, Claim, ClaimId, ClaimKind, Expr, ExprKind, Function, FunctionId, Location, Mark, Program, StatementKind,
    UnaryOp, VariableId, edit,
};

/// The witness's claims about single states, by their ids in the program.
pub type Claims<'a> = BTreeMap<ClaimId, &'a WrittenClaim>;

/// A transition invariant. It is no claim of the program, as its `old` values are those of any earlier visit.
pub struct Relation<'a> {
    pub written: &'a WrittenClaim,
    pub claim: Claim,
}

pub fn may_overflow(claim: &Claim) -> bool {
    has_signed_arithmetic(&claim.condition) || may_overflow_on_entry(claim)
}

pub fn may_overflow_on_entry(claim: &Claim) -> bool {
    claim.old.iter().any(|(_, old)| has_signed_arithmetic(old))
}

pub fn has_signed_arithmetic(expression: &Expr) -> bool {
    let is_arithmetic = match expression.kind {
        ExprKind::Binary(operator, ..) => !matches!(operator, BinaryOp::And | BinaryOp::Or | BinaryOp::Xor),
        ExprKind::Unary(operator, _) => operator == UnaryOp::Negate,
        _ => false,
    };
    is_arithmetic && expression.ty.as_int().is_some_and(|ty| ty.signed)
        || expression.operands().into_iter().any(has_signed_arithmetic)
}

/// Adds the registers that the claim needs to the unit's program. In a postcondition, a parameter is its value on
/// entry, as it is in ACSL.
pub fn read(unit: &mut Unit, written: &WrittenClaim) -> Result<Claim, String> {
    let (kind, expected) = match written.kind {
        WrittenKind::Requires => (ClaimKind::Precondition, "definition of a function"),
        WrittenKind::Ensures => (ClaimKind::Postcondition, "definition of a function"),
        WrittenKind::LoopInvariant | WrittenKind::LoopTransition => {
            (ClaimKind::LoopInvariant, "loop that a run can reach")
        }
        WrittenKind::LocationInvariant | WrittenKind::LocationTransition => {
            (ClaimKind::Assertion, "statement that a run can reach")
        }
    };
    let is_loopless = kind == ClaimKind::LoopInvariant && locate(&unit.program, kind, &written.site).is_none();
    let kind = if is_loopless && written.may_lack_loop { ClaimKind::Assertion } else { kind };
    let (function, at) =
        locate(&unit.program, kind, &written.site).ok_or_else(|| format!("{written} points at no {expected}"))?;
    let position = match kind {
        ClaimKind::Precondition | ClaimKind::Postcondition => Position::Contract(function),
        ClaimKind::LoopInvariant => Position::LoopHead(at),
        ClaimKind::Assertion => Position::Before(at),
    };
    // The front end gives each earlier value a register, whichever state it is from.
    let mut text = written.text.clone();
    if written.kind.is_transition() {
        if text.matches('\\').count() != text.matches(ANY_PREVIOUS).count() {
            return Err(format!("{written} mentions a state other than {ANY_PREVIOUS}"));
        }
        text = text.replace(ANY_PREVIOUS, "Old");
    }
    let Clause { mut expression, result, mut old } =
        unit.expression(position, &text).map_err(|error| format!("{written} cannot be read: {}", error.cause))?;
    let program = &mut unit.program;
    if !written.kind.is_transition() {
        old.iter_mut().for_each(|(_, old)| read_incoming(program.function(function), old));
    }
    if let Position::Contract(_) = position {
        read_incoming(program.function(function), &mut expression);
    }
    if kind == ClaimKind::Postcondition {
        keep_entry_values(program, function, &mut expression, &mut old);
    } else if result.is_some() {
        return Err(format!("{written} mentions \\result, which has no value there"));
    }
    Ok(Claim { kind, function, at, condition: edit::truth(expression), result, old })
}

/// `None` also if a macro puts the place into several functions.
fn locate(program: &Program, kind: ClaimKind, site: &Site) -> Option<(FunctionId, Location)> {
    let places_in = |function: &Function| -> Vec<Location> {
        match kind {
            ClaimKind::Precondition | ClaimKind::Postcondition => vec![function.at],
            ClaimKind::LoopInvariant => function.loops.iter().map(|source| source.at).collect(),
            ClaimKind::Assertion => {
                let marks = function.statements().filter(|statement| statement.mark() == Some(Mark::Start));
                marks.map(|mark| mark.within).collect()
            }
        }
    };
    let is_meant = |id: &FunctionId| {
        let function = program.function(*id);
        *id != program.start && function.has_body() && site.function.as_ref().is_none_or(|name| *name == function.name)
    };
    let functions = program.function_ids().filter(is_meant);
    let mut places: BTreeSet<_> =
        functions.flat_map(|id| places_in(program.function(id)).into_iter().map(move |at| (id, at))).collect();
    // Tools differ on where a definition starts, so its name counts for more than the line.
    if site.function.is_none() || matches!(kind, ClaimKind::LoopInvariant | ClaimKind::Assertion) {
        let meant = site.pick(places.iter().map(|(_, at)| *at))?;
        places.retain(|(_, at)| *at == meant);
    }
    places.pop_first().filter(|_| places.is_empty())
}

/// On entry, a parameter whose address is taken is not in memory yet: its value is in the register that passes it.
pub fn read_incoming(function: &Function, expression: &mut Expr) {
    let incoming = function.block(Function::ENTRY).statements.iter().find_map(|statement| {
        let (ExprKind::Load(loaded, _), StatementKind::Store { address, value, .. }) =
            (&expression.kind, &statement.kind)
        else {
            return None;
        };
        let is_parameter = matches!(value.kind, ExprKind::Read(register) if function.parameters.contains(&register));
        let is_copy = matches!(address.kind, ExprKind::AddressOf(_)) && statement.within == function.at;
        (is_parameter && is_copy && address.kind == loaded.kind && value.ty == expression.ty).then_some(value)
    });
    match incoming {
        Some(value) => expression.kind = value.kind.clone(),
        None => expression.operands_mut().into_iter().for_each(|operand| read_incoming(function, operand)),
    }
}

/// Replaces each parameter that the body assigns by a register with its value on entry.
fn keep_entry_values(program: &mut Program, id: FunctionId, expression: &mut Expr, old: &mut Vec<(VariableId, Expr)>) {
    let function = program.function(id);
    match expression.kind {
        ExprKind::Read(variable)
            if function.parameters.contains(&variable)
                && function.statements().any(|s| s.target() == Some(variable)) =>
        {
            let register = edit::add_register(program, None, expression.ty, Some(id));
            old.push((register, expression.clone()));
            expression.kind = ExprKind::Read(register);
        }
        _ => expression.operands_mut().into_iter().for_each(|operand| keep_entry_values(program, id, operand, old)),
    }
}
