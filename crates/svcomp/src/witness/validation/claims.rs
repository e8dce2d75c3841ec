//! Finds the place of each claim in the program, and reads its expression there.

use super::patches::{self, Point};
use crate::witness::document::{ANY_PREVIOUS, Claim, ClaimKind, Site};
use chora_frontend::{Clause, Position, Unit};
use chora_program::{
    BinaryOp, BlockId, Expr, ExprKind, Function, FunctionId, Location, Mark, Program, StatementKind, Terminator,
    UnaryOp, VariableId,
};

pub struct Placed<'a> {
    pub claim: &'a Claim,
    pub function: FunctionId,
    pub at: Location,
    /// Where it must hold; for a postcondition, before each return.
    pub points: Vec<Point>,
    /// In a postcondition, parameters are among the `old` values, as they are in ACSL.
    pub clause: Clause,
}

impl Placed<'_> {
    pub fn may_overflow(&self) -> bool {
        has_signed_arithmetic(&self.clause.expression) || self.may_overflow_on_entry()
    }

    pub fn may_overflow_on_entry(&self) -> bool {
        self.clause.old.iter().any(|(_, old)| has_signed_arithmetic(old))
    }

    /// The block at whose very start the claim must hold, if there is just one.
    pub fn block(&self, program: &Program) -> Option<BlockId> {
        let [point] = self.points[..] else { return None };
        let earlier = &program.function(point.function).block(point.block).statements[..point.index];
        (self.claim.kind != ClaimKind::Ensures && earlier.iter().all(|s| s.mark().is_some())).then_some(point.block)
    }
}

fn has_signed_arithmetic(expression: &Expr) -> bool {
    let is_arithmetic = match expression.kind {
        ExprKind::Binary(operator, ..) => !matches!(operator, BinaryOp::And | BinaryOp::Or | BinaryOp::Xor),
        ExprKind::Unary(operator, _) => operator == UnaryOp::Negate,
        _ => false,
    };
    is_arithmetic && expression.ty.as_int().is_some_and(|ty| ty.signed)
        || expression.operands().into_iter().any(has_signed_arithmetic)
}

/// Adds the registers that the clause needs to the unit's program.
pub fn place<'a>(unit: &mut Unit, claim: &'a Claim) -> Result<Placed<'a>, String> {
    let (function, at, points, position) = locate(&unit.program, claim).ok_or_else(|| {
        let expected = match claim.kind {
            ClaimKind::Requires | ClaimKind::Ensures => "definition of a function",
            ClaimKind::LoopInvariant | ClaimKind::LoopTransition => "loop that a run can reach",
            ClaimKind::LocationInvariant | ClaimKind::LocationTransition => "statement that a run can reach",
        };
        format!("{claim} points at no {expected}")
    })?;
    // The front end gives each earlier value a register, whichever state it is from.
    let mut text = claim.text.clone();
    if claim.kind.is_transition() {
        if text.matches('\\').count() != text.matches(ANY_PREVIOUS).count() {
            return Err(format!("{claim} mentions a state other than {ANY_PREVIOUS}"));
        }
        text = text.replace(ANY_PREVIOUS, "Old");
    }
    let mut clause =
        unit.expression(position, &text).map_err(|error| format!("{claim} cannot be read: {}", error.cause))?;
    let program = &mut unit.program;
    if !claim.kind.is_transition() {
        clause.old.iter_mut().for_each(|(_, old)| read_incoming(program.function(function), old));
    }
    if let Position::Contract(_) = position {
        read_incoming(program.function(function), &mut clause.expression);
    }
    if claim.kind == ClaimKind::Ensures {
        keep_entry_values(program, function, &mut clause.expression, &mut clause.old);
    } else if clause.result.is_some() {
        return Err(format!("{claim} mentions \\result, which has no value there"));
    }
    clause.expression = patches::truth(clause.expression);
    Ok(Placed { claim, function, at, points, clause })
}

fn locate(program: &Program, claim: &Claim) -> Option<(FunctionId, Location, Vec<Point>, Position)> {
    match claim.kind {
        ClaimKind::Requires | ClaimKind::Ensures => {
            let id = defined_function(program, &claim.site)?;
            let (function, entry) = (program.function(id), Point::start_of(id, Function::ENTRY));
            let returns =
                (0..).zip(&function.blocks).filter(|(_, b)| matches!(b.terminator, Terminator::Return { .. }));
            let returns = returns.map(|(block, contents)| Point {
                block: BlockId(block),
                index: contents.statements.len(),
                belongs_to_next: true,
                ..entry
            });
            let points = if claim.kind == ClaimKind::Requires { vec![entry] } else { returns.collect() };
            Some((id, function.at, points, Position::Contract(id)))
        }
        ClaimKind::LoopInvariant | ClaimKind::LoopTransition => {
            let loops =
                || program.function_ids().flat_map(|id| program.function(id).loops.iter().map(move |l| (id, l)));
            let at = claim.site.pick(loops().map(|(_, source)| source.at))?;
            let tests = loops().filter(|(_, source)| source.at == at);
            let points: Vec<_> = tests.map(|(id, source)| Point::start_of(id, source.test)).collect();
            Some((points.first()?.function, at, points, Position::LoopHead(at)))
        }
        ClaimKind::LocationInvariant | ClaimKind::LocationTransition => {
            let marks = || patches::statements(program).filter(|(_, statement)| statement.mark() == Some(Mark::Start));
            let at = claim.site.pick(marks().map(|(_, mark)| mark.within))?;
            let points: Vec<_> = marks().filter(|(_, mark)| mark.within == at).map(|(point, _)| point).collect();
            Some((points.first()?.function, at, points, Position::Before(at)))
        }
    }
}

/// Tools differ on where a definition starts, so its name counts for more than the line.
fn defined_function(program: &Program, site: &Site) -> Option<FunctionId> {
    let defined = || program.function_ids().filter(|id| *id != program.start && program.function(*id).has_body());
    let at = site.pick(defined().map(|id| program.function(id).at));
    defined().find(|id| match &site.function {
        Some(name) => program.function(*id).name == *name,
        None => Some(program.function(*id).at) == at,
    })
}

/// On entry, a parameter whose address is taken is not in memory yet: its value is in the register that passes it.
fn read_incoming(function: &Function, expression: &mut Expr) {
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
            let register = patches::new_register(program, expression.ty, Some(id));
            old.push((register, expression.clone()));
            expression.kind = ExprKind::Read(register);
        }
        _ => expression.operands_mut().into_iter().for_each(|operand| keep_entry_values(program, id, operand, old)),
    }
}
