//! The part of `chora summarize` that is about lists and trees.

use std::collections::BTreeSet;

use serde::Serialize;

use chora_engine::{ShapeCase, ShapeSummary};
use chora_program::structure::Structure;
use chora_program::{Expr, Function, FunctionId, Program, Scalar};
use chora_shape::Harness;

/// The fields are the keys of the JSON.
#[derive(Serialize)]
pub struct ShapeContract {
    requires: String,
    cases: Vec<Case>,
}

#[derive(Serialize)]
struct Case {
    shape: String,
    ensures: Vec<String>,
}

/// A program that calls the function on the structures that the user has described, or else on those that its types
/// suggest. `None` if it has nothing to do with lists and trees.
pub fn caller_of(program: &Program, id: FunctionId) -> Option<Program> {
    let (types, signature) = (&program.types, &program.function(id).signature);
    if id == program.entry && program.functions.iter().any(Function::is_builder) {
        return Some(program.clone());
    } else if !program.function(id).expressions().any(has_pointer) {
        return None;
    }
    let returns_links = Structure::guess(types, &signature.result).is_some();
    Harness::of_function(program, id).filter(|harness| returns_links || !harness.assumed.is_empty()).map(|h| h.program)
}

fn has_pointer(expression: &Expr) -> bool {
    expression.ty == Scalar::Pointer || expression.operands().into_iter().any(has_pointer)
}

impl ShapeContract {
    pub fn of_entry(program: &Program) -> Vec<Self> {
        let case = |ShapeCase { shape, facts }| Case { shape, ensures: facts };
        let contract =
            |ShapeSummary { requires, cases }| Self { requires, cases: cases.into_iter().map(case).collect() };
        chora_engine::summarize_shapes(program).into_iter().map(contract).collect()
    }

    pub fn lines(&self) -> Vec<String> {
        let is_empty = |shape: &str| shape == chora_shape::EMPTY;
        let given = if is_empty(&self.requires) { String::new() } else { format!("given {}, ", self.requires) };
        let mut lines = Vec::from_iter(self.cases.is_empty().then(|| format!("  {given}never returns")));
        for Case { shape, ensures } in
            self.cases.iter().filter(|case| !is_empty(&case.shape) || !case.ensures.is_empty())
        {
            lines.push(format!("  {given}returns with:"));
            lines.extend(
                [shape].into_iter().filter(|shape| !is_empty(shape)).chain(ensures).map(|fact| format!("    {fact}")),
            );
        }
        lines
    }

    /// The sentences that explain the formulas.
    pub fn notation<'a>(contracts: impl Iterator<Item = &'a Self>) -> Vec<String> {
        let lines: Vec<_> = contracts.flat_map(Self::lines).collect();
        let meanings: BTreeSet<_> = lines.iter().flat_map(|line| chora_shape::notation(line)).collect();
        meanings.into_iter().map(|meaning| format!("Here {meaning}.")).collect()
    }
}
