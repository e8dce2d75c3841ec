//! Claims as assertions in the program.

use super::claims::Placed;
use super::patches::{Patches, Point, Step};
use crate::program::{Function, Location, Program, Terminator};

/// Stands for the claim with this index. It is in no file.
pub fn location_of(index: usize) -> Location {
    Location { file: u32::MAX, line: index as u32, column: 0 }
}

pub fn claim_at(at: Location) -> Option<usize> {
    (at.file == u32::MAX).then_some(at.line as usize)
}

/// Makes each of the claims, which come with their index, take the step `failure` where it is false.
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
            patches.add(*point, result.into_iter().chain([test]));
        }
    }
    patches.apply(program);
}
