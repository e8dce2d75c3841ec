//! Specifications: conditions that a witness or an annotation says hold at a place of the program.
//!
//! A claim is data, and no run evaluates it until [`assert_claims`] has made statements of it.

use super::edit::{self, Patch, Patches, Point};
use super::{
    BinaryOp, BlockId, Expr, ExprKind, Function, FunctionId, Location, Mark, Program, StatementKind, Terminator,
    VariableId,
};

crate::index_type!(
    /// A claim of [`Program::claims`].
    ClaimId
);

#[derive(Clone, Debug)]
pub struct Claim {
    pub kind: ClaimKind,
    pub function: FunctionId,
    /// The definition, the loop's keyword or the statement that it belongs to.
    pub at: Location,
    /// An integer that is not 0. A claim that divides by zero is false.
    pub condition: Expr,
    /// The register that stands for `\result` in the condition.
    pub result: Option<VariableId>,
    /// For each `\old(e)`, the register that stands for the value of `e` on entry to the function.
    pub old: Vec<(VariableId, Expr)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClaimKind {
    /// Holds on entry to the function.
    Precondition,
    /// Holds at each of its returns.
    Postcondition,
    /// Holds before each test of the loop.
    LoopInvariant,
    /// Holds before the statement, which must have a [`Mark::Start`].
    Assertion,
}

impl Claim {
    /// Where it must hold. The front end may have copied a statement, once for each order of evaluation.
    pub fn points(&self, program: &Program) -> Vec<Point> {
        let (id, function) = (self.function, program.function(self.function));
        match self.kind {
            ClaimKind::Precondition => vec![Point::start_of(id, Function::ENTRY)],
            ClaimKind::Postcondition => {
                let returns =
                    edit::terminators(program, id).filter(|(_, end)| matches!(end, Terminator::Return { .. }));
                returns.map(|(point, _)| point).collect()
            }
            ClaimKind::LoopInvariant => {
                let loops = function.loops.iter().filter(|source| source.at == self.at);
                loops.map(|source| Point::start_of(id, source.test)).collect()
            }
            ClaimKind::Assertion => edit::statements(program, id)
                .filter(|(_, statement)| statement.mark() == Some(Mark::Start) && statement.within == self.at)
                .map(|(point, _)| point)
                .collect(),
        }
    }

    /// The block at whose very start it must hold, if that is its only point.
    pub fn block(&self, program: &Program) -> Option<BlockId> {
        let [point] = self.points(program)[..] else { return None };
        let earlier = &program.function(point.function).block(point.block).statements[..point.index];
        let is_first = earlier.iter().all(|statement| statement.mark().is_some());
        (self.kind != ClaimKind::Postcondition && is_first).then_some(point.block)
    }
}

impl Program {
    pub fn claim(&self, id: ClaimId) -> &Claim {
        &self.claims[id.index()]
    }

    pub fn claim_ids(&self) -> impl Iterator<Item = ClaimId> + use<> {
        (0..self.claims.len()).map(ClaimId::new)
    }
}

/// Puts a [`StatementKind::Assert`] at each point of each of the claims.
pub fn assert_claims(program: &mut Program, ids: &[ClaimId]) {
    let mut patches = Patches::default();
    // All earlier values are saved before any precondition reads one.
    for claim in ids.iter().map(|id| program.claim(*id)) {
        let saves = claim.old.iter().map(|(register, value)| Patch::set(*register, value.clone()));
        patches.add(Point::start_of(claim.function, Function::ENTRY), saves);
    }
    for &id in ids {
        let claim = program.claim(id);
        let assert = |condition| Patch::at(claim.at, StatementKind::Assert { claim: id, condition });
        for point in claim.points(program) {
            let terminator = &program.function(claim.function).block(point.block).terminator;
            if let (Terminator::Return { value: Some(value), .. }, Some(register)) = (terminator, claim.result) {
                patches.add(point, [Patch::set(register, value.clone())]);
            }
            patches.add(point, divisor_tests(&claim.condition, &assert));
            patches.add(point, [assert(claim.condition.clone())]);
        }
    }
    patches.apply(program);
}

/// Asserts of each division that is evaluated that its divisor is not 0.
fn divisor_tests(expression: &Expr, assert: &impl Fn(Expr) -> Patch) -> Vec<Patch> {
    let tests_of = |operand: &Expr| divisor_tests(operand, assert);
    if let ExprKind::Conditional { condition, then, otherwise } = &expression.kind {
        let (mut tests, then, otherwise) = (tests_of(condition), tests_of(then), tests_of(otherwise));
        if !(then.is_empty() && otherwise.is_empty()) {
            tests.push(Patch::If((**condition).clone(), then, otherwise));
        }
        return tests;
    }
    let mut tests: Vec<_> = expression.operands().into_iter().flat_map(tests_of).collect();
    if let ExprKind::Binary(BinaryOp::Divide | BinaryOp::Remainder, _, divisor) = &expression.kind {
        tests.push(assert(edit::truth((**divisor).clone())));
    }
    tests
}
