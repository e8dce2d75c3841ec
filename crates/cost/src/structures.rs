//! Bounds in the lengths, sizes and heights of the entry's lists and trees.
//!
//! Checked shapes give an integer program that has every run of the original, with the same counter or the same calls.
//! So each bound on that one is a bound on the original.

use std::rc::Rc;

use super::instrument::{self, Instrumented};
use super::{Bounds, Problem, Resource};
use chora_explore::Doubt;
use chora_program::{CallGraph, Program};
use chora_shape::{Abstraction, Contracts, Harness, Measure, Strategy, Subject};

/// For the inference of shapes, in statements times the nodes of their heaps.
const BUDGET: u64 = 600_000;

/// What a bound in measures rests on.
#[derive(Clone, Debug)]
pub struct Measured {
    /// What the types of the entry's pointers have been taken to mean, as annotations would say it.
    pub assumed: Vec<String>,
    /// The integer program that the proofs are about.
    pub program: Rc<Program>,
}

impl Problem {
    /// The bounds in sizes, or those in heights if their degree is no higher.
    pub(super) fn bounds_in_measures(&self, report: &mut dyn FnMut(&Bounds)) -> Bounds {
        let harness = Harness::of_entry(&self.program);
        let instrumented = instrument::instrument(&harness.program, self.resource);
        let problem = match self.abstracted(Measure::Size, &instrumented) {
            Ok(problem) => problem,
            Err(doubt) => return Bounds { doubt: Some(doubt), ..Bounds::default() },
        };
        let in_sizes = self.bounds_of(&problem, &harness, report);
        if !problem.shapes.as_ref().is_some_and(Abstraction::has_tree) {
            return in_sizes;
        }
        report(&in_sizes);
        let problem = self.abstracted(Measure::Height, &instrumented).ok();
        let in_heights = problem.map(|problem| self.bounds_of(&problem, &harness, &mut |_| ()));
        let is_better =
            |bounds: &Bounds| bounds.degree.is_some_and(|low| in_sizes.degree.is_none_or(|high| low <= high));
        in_heights.filter(is_better).unwrap_or(in_sizes)
    }

    /// `problem` is the integer program of this one in the harness.
    fn bounds_of(&self, problem: &Self, harness: &Harness, report: &mut dyn FnMut(&Bounds)) -> Bounds {
        let measured = Measured { assumed: harness.assumed.clone(), program: problem.program.clone().into() };
        let functions = CallGraph::of(&self.program).reachable_from(self.program.start).into_iter();
        let bodiless = functions.map(|id| self.program.function(id)).filter(|function| !function.has_body());
        let externals = Vec::from_iter(bodiless.map(|function| function.name.clone()));
        let completed = |bounds| Bounds { measured: Some(measured.clone()), externals: externals.clone(), ..bounds };
        completed(problem.bounds_in_integers(&mut |so_far| report(&completed(so_far.clone()))))
    }

    fn abstracted(&self, measure: Measure, instrumented: &Instrumented) -> Result<Self, Doubt> {
        let (original, subject) = (&instrumented.program, Subject::with_globals(&instrumented.program));
        let contracts = if self.resource == Resource::Depth { Contracts::All } else { Contracts::Entry };
        let mut doubt = Doubt { at: None, reason: "no lists and trees were found that describe the heap".into() };
        for plain in chora_shape::plain_strategies(original) {
            let strategy = Strategy { contracts, measures: vec![measure], ..plain };
            let Ok(abstraction) = chora_shape::abstraction(&subject, &strategy, BUDGET) else { continue };
            if let Some(gap) = abstraction.gap() {
                doubt = Doubt { at: Some(gap.at), reason: gap.to_string() };
            }
            let counter = instrumented.counter.and_then(|counter| abstraction.mirror_of(counter));
            let Some(program) = abstraction.with_entry(original) else { continue };
            if counter.is_some() == instrumented.counter.is_some() {
                let resource = counter.map_or(Resource::Depth, Resource::Counter);
                let instrumented = Instrumented { program: program.clone(), counter, counter_may_wrap: false };
                return Ok(Self {
                    program,
                    resource,
                    instrumented,
                    shapes: Some(abstraction),
                    free_globals: Vec::new(),
                });
            }
        }
        Err(doubt)
    }
}
