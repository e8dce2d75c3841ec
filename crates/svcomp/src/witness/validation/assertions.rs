//! Claims as assertions in the program.

use super::claims::Placed;
use super::patches::{self, Patches, Point, Step};
use chora_program::{BinaryOp, Expr, ExprKind, Function, Location, Program, Terminator};

/// Stands for the claim with this index. It is in no file.
pub fn location_of(index: usize) -> Location {
    Location { file: u32::MAX, line: index as u32, column: 0 }
}

pub fn claim_at(at: Location) -> Option<usize> {
    (at.file == u32::MAX).then_some(at.line as usize)
}

/// Makes each of the claims, which come with their index, take the step `failure` where it is false or divides
/// by zero.
pub fn insert<'a>(
    program: &mut Program,
    claims: impl Iterator<Item = (usize, &'a Placed<'a>)> + Clone,
    failure: impl Fn(usize) -> Step,
) {
    let mut patches = Patches::default();
    for (_, Placed { function, clause, .. }) in claims.clone() {
        let saves = clause.old.iter().map(|(register, value)| Step::set(*register, value.clone()));
        patches.add(Point::start_of(*function, Function::ENTRY), saves);
    }
    for (index, Placed { function, clause, points, .. }) in claims {
        for point in points {
            let result = match (&program.function(*function).block(point.block).terminator, clause.result) {
                (Terminator::Return { value: Some(value), .. }, Some(register)) => {
                    Some(Step::set(register, value.clone()))
                }
                _ => None,
            };
            let test = Step::If(clause.expression.clone(), vec![], vec![failure(index)]);
            let guards = divisor_tests(&clause.expression, &failure(index));
            patches.add(*point, result.into_iter().chain(guards).chain([test]));
        }
    }
    patches.apply(program);
}

fn divisor_tests(expression: &Expr, failure: &Step) -> Vec<Step> {
    let tests = |operand: &Expr| divisor_tests(operand, failure);
    if let ExprKind::Conditional { condition, then, otherwise } = &expression.kind {
        let (then, otherwise) = (tests(then), tests(otherwise));
        let choice = (then.len() + otherwise.len() > 0).then(|| Step::If((**condition).clone(), then, otherwise));
        return tests(condition).into_iter().chain(choice).collect();
    }
    let own = match &expression.kind {
        ExprKind::Binary(BinaryOp::Divide | BinaryOp::Remainder, _, divisor) => {
            Some(Step::If(patches::truth((**divisor).clone()), vec![], vec![failure.clone()]))
        }
        _ => None,
    };
    expression.operands().into_iter().flat_map(tests).chain(own).collect()
}
