//! Violations that need large arrays: found with the program's sizes scaled down, and then scaled up.
//!
//! Each place that reads inputs follows a pattern that means the same at every size. A pattern that violates the
//! property at two small sizes, in a number of steps that grows no faster than they, is run on the program itself.

use std::collections::BTreeMap;

use super::Search;
use crate::contracts::Scale;
use chora_algebra::Random;
use chora_explore::{Counterexample, Manner, Trial};
use chora_model::Model;
use chora_program::interpreter::{Code, Number, Oracle, Request};
use chora_program::{Expr, ExprKind, Location, Program};

/// The values of the first parameter. The second is twice the first.
const SMALL: [i128; 2] = [12, 24];
const PATTERNS: u64 = 60;
const STEPS_WHEN_SMALL: u64 = 20_000;
/// So many patterns are run at the true size, in at most so many steps each.
const MOST_REPLAYS: usize = 2;
const MOST_STEPS: u64 = 1 << 27;

/// The inputs of each place are an arithmetic sequence, of which one early member may stand out.
struct Patterns {
    random: Random,
    /// The next value, the step, and how many inputs come before the exception.
    places: BTreeMap<Location, (i128, i128, i64)>,
}

impl Patterns {
    fn new(seed: u64) -> Self {
        Self { random: Random::new(seed), places: BTreeMap::new() }
    }
}

impl Oracle for Patterns {
    fn input(&mut self, request: &Request) -> Number {
        let random = &mut self.random;
        let (value, step, wait) = self.places.entry(request.at).or_insert_with(|| {
            (random.between(-2, 3).into(), *random.pick(&[0, 0, 1, -1]), *random.pick(&[-1, -1, -1, 0, 1]))
        });
        (*value, *wait) = (*value + *step, *wait - 1);
        Number::Int(*value + if *wait == -1 { 7 } else { 0 })
    }
}

pub fn scale_up(search: &mut Search, model: &Model) -> Option<Counterexample> {
    let scale = Scale::of(model, &mut model.fresh_symbols());
    let growth = scale.parameters.last()?.1.unsigned_abs() as u64 / SMALL[0] as u64;
    let programs = SMALL.map(|least| scaled_down(search.code.program(), &scale, least));
    let codes = programs.each_ref().map(Code::of);
    let steps_to_violation = |code: &Code, seed: u64| {
        let trial = Trial::run(code, search.property, Manner::Plain, &mut Patterns::new(seed), STEPS_WHEN_SMALL);
        let steps = trial.machine.state().counts().steps;
        trial.violating_inputs(search.property).map(|_| steps)
    };
    let is_linear = |seed: u64| {
        let [small, large] = [steps_to_violation(&codes[0], seed)?, steps_to_violation(&codes[1], seed)?];
        (4 * large <= 9 * small).then_some((small, seed))
    };
    let mut found: Vec<_> = (0..PATTERNS).filter_map(is_linear).collect();
    found.sort_unstable();
    found.into_iter().take(MOST_REPLAYS).find_map(|(steps, seed)| {
        let steps = Some(2 * steps.saturating_mul(growth + 1)).filter(|steps| *steps <= MOST_STEPS)?;
        search.try_run(Manner::Plain, &mut Patterns::new(seed), steps)
    })
}

/// Objects keep their sizes, so that they are large enough.
fn scaled_down(program: &Program, scale: &Scale, least: i128) -> Program {
    fn shrink(expression: &mut Expr, image: &dyn Fn(i128) -> Option<i128>) {
        if let ExprKind::Int(value) = &mut expression.kind {
            *value = image(*value).unwrap_or(*value);
        }
        expression.operands_mut().into_iter().for_each(|operand| shrink(operand, image));
    }
    let (values, mut program) = (scale.rising_from(least), program.clone());
    for function in &mut program.functions {
        function
            .expressions_mut()
            .for_each(|expression| shrink(expression, &|constant| scale.image(constant, &values)));
    }
    program
}
