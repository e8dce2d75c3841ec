//! Bounds on what a run costs, as closed forms in the entry function's inputs. `docs/bounds.md` has the method.
//!
//! A bound holds on every run that returns or calls `exit`, without undefined behaviour and with a counter that
//! does not wrap. Where that leaves out inputs, because a run on them aborts or never ends, [`Bounds`] says which.

mod analysis;
mod condition;
mod descent;
mod facts;
mod fields;
mod flow;
mod frame;
mod instrument;
mod lower;
mod measures;
mod queries;
mod reasons;
mod single_run;
mod slices;
mod structures;
#[cfg(test)]
mod tests;
mod text;
mod upper;

pub use instrument::counter_named;
pub use structures::Measured;
pub use text::bound_text;

use self::analysis::{Analysis, Results};
use self::flow::Refinement;
use self::instrument::Instrumented;
use chora_checker::Verdict;
use chora_checker::cost::{Confirmed, CostModel, Growth, Sealed, Side};
use chora_engine::{EngineName, Synthesis};
use chora_explore::Doubt;
use chora_model::Presumptions;
use chora_program::{Halt, Location, Program, Property, StatementKind, Terminator, VariableId};
use chora_shape::Abstraction;

/// The engines that get one round to prove the absence of overflow, in a program of at most so many statements.
const PROVERS: [EngineName; 2] = [EngineName::Execution, EngineName::Contracts];
const PROOF_SIZE_LIMIT: usize = 50;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resource {
    /// The value of a variable from [`counter_named`] at the end.
    Counter(VariableId),
    /// The calls of functions that have a body, with that of the entry.
    Calls,
    /// Calls, and rounds of loops.
    Steps,
    /// The most frames that are open at once.
    Depth,
}

/// The expressions are over the entry function's parameters and the globals at its entry.
#[derive(Clone, Debug, Default)]
pub struct Bounds {
    pub upper: Option<String>,
    pub lower: Option<String>,
    /// That of the upper bound.
    pub class: Option<String>,
    /// That of the upper bound as a polynomial, and `u32::MAX` if it outgrows all.
    pub degree: Option<u32>,
    /// Set if the bounds are in the measures of lists and trees.
    pub measured: Option<Measured>,
    /// The bounds are for the inputs that satisfy this. No run on another input ends normally.
    pub condition: Option<String>,
    /// These are not shown to end on all of those inputs, and the bounds say nothing of a run on which one does not.
    pub must_end: Vec<Cycle>,
    /// Why there is no upper bound.
    pub doubt: Option<Doubt>,
    /// The functions without a body that may be called. They are taken to cost nothing.
    pub externals: Vec<String>,
    pub presumptions: Presumptions,
    /// What the checker has confirmed of [`Problem::instrumented`]. The cost of a program with a single run is that
    /// of its execution, and has none.
    pub proofs: Vec<Confirmed>,
}

/// A loop or a recursion.
#[derive(Clone, Debug)]
pub struct Cycle {
    pub at: Location,
    /// Such as "the loop in f".
    pub name: String,
}

/// A program, and what to bound in it.
pub struct Problem {
    program: Program,
    resource: Resource,
    instrumented: Instrumented,
    /// Set if the program is the integer program of these shapes.
    shapes: Option<Abstraction>,
    /// Globals that start arbitrary, and not as zero.
    pub free_globals: Vec<VariableId>,
}

impl Problem {
    pub fn new(program: &Program, resource: Resource) -> Self {
        let mut program = program.clone();
        let is_whole_program = program.function(program.entry).name == "main";
        let free_globals = if is_whole_program { vec![] } else { instrument::free_globals(&mut program, resource) };
        Self { instrumented: instrument::instrument(&program, resource), program, resource, shapes: None, free_globals }
    }

    /// The program as it starts here.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// The program whose cost is the value of a counter.
    pub fn instrumented(&self) -> &Program {
        &self.instrumented.program
    }

    /// Whether the program can abort or fail an assertion. The bounds do not cover such runs.
    pub fn may_abort(&self) -> bool {
        let mut blocks = self.program.functions.iter().flat_map(|function| &function.blocks);
        blocks.any(|block| matches!(block.terminator, Terminator::Halt(Halt::Abort) | Terminator::Error { .. }))
    }

    /// Whether the program discards runs by `__VERIFIER_assume`. The bounds do not cover those either.
    pub fn may_discard_runs(&self) -> bool {
        let functions = self.program.function_ids().filter(|id| *id != self.program.start);
        let functions = functions.filter(|id| !self.program.function(*id).is_builder());
        let mut statements = functions.flat_map(|id| self.program.function(id).statements());
        statements.any(|statement| matches!(statement.kind, StatementKind::Assume { .. }))
    }

    /// Whether a value may wrap around on its way into the counter, which is no overflow.
    pub fn counter_may_wrap(&self) -> bool {
        self.instrumented.counter_may_wrap
    }

    /// Whether a short try proves that no run overflows.
    pub fn never_overflows(&self) -> bool {
        let outcome = || chora_engine::verify_within(&self.program, Property::NoOverflow, &PROVERS, 1, &mut |_| ());
        self.is_small() && matches!(outcome().verdict, Verdict::True(_))
    }

    /// Whether a short try by the engine for termination proves that every run ends.
    pub fn always_ends(&self) -> bool {
        self.is_small() && chora_engine::prove_termination(&self.program).is_some()
    }

    fn is_small(&self) -> bool {
        self.program.functions.iter().map(|function| function.statements().count()).sum::<usize>() <= PROOF_SIZE_LIMIT
    }

    /// `report` gets the bounds so far before each long step.
    pub fn bounds(&self, report: &mut dyn FnMut(&Bounds)) -> Bounds {
        // The work of the builders is not the entry's, and only shapes leave it out.
        if self.program.functions.iter().any(chora_program::Function::is_builder) {
            return self.bounds_in_measures(report);
        }
        let plain = self.bounds_in_integers(report);
        if plain.upper.is_some() || !chora_shape::follows_links(&self.program) {
            return plain;
        }
        report(&plain);
        Some(self.bounds_in_measures(report)).filter(|bounds| bounds.upper.is_some()).unwrap_or(plain)
    }

    fn bounds_in_integers(&self, report: &mut dyn FnMut(&Bounds)) -> Bounds {
        if let Some(cost) = single_run::cost(&self.program, self.resource) {
            let (cost, class) = (Some(cost.to_string()), Some("O(1)".to_owned()));
            return Bounds { upper: cost.clone(), lower: cost, class, degree: Some(0), ..Bounds::default() };
        }
        self.derive_with_fields(report).unwrap_or_else(|doubt| Bounds { doubt: Some(doubt), ..Bounds::default() })
    }

    fn derive(&self, whole: Sealed<CostModel>, report: &mut dyn FnMut(&Bounds)) -> Result<Bounds, Doubt> {
        let restricted;
        let (mut subject, mut facts) = (&whole, facts::guess(&whole, self.shapes.as_ref()));
        let mut analysis = Analysis::new(subject, &facts)?;
        let mut condition =
            (self.may_abort() || self.may_discard_runs()).then(|| analysis.necessary_condition()).flatten();
        if condition.is_none() {
            search(&mut analysis, report);
            condition = analysis.unranked().first().and_then(|_| analysis.necessary_condition());
        }
        if let Some((condition, proof)) = condition {
            restricted = whole.restricted_to(&condition);
            (subject, facts) = (&restricted, facts::guess(&restricted, self.shapes.as_ref()));
            analysis = Analysis::new(subject, &facts)?;
            analysis.results.support.push(proof);
            search(&mut analysis, report);
        }

        // The summaries by recurrences know more of what calls return, and of what they add to the counter.
        let class = |side| analysis.bound(side).map(|bound| bound.growth());
        let may_be_loose = class(Side::Upper).is_none_or(|upper| {
            let has_calls = subject.model.procedures.len() > 2;
            has_calls && upper >= Growth::QUADRATIC && upper.degree() < u32::MAX && Some(upper) > class(Side::Lower)
        });
        if may_be_loose && let Ok(mut further) = Analysis::new(subject, &facts::summarize(subject, &facts)) {
            further.results = Results::clone(&analysis.results);
            further.improve_upper(None);
            further.improve_upper_by_postcondition();
            further.improve_upper(Some(Refinement::None));
            further.rank_cycles(Synthesis::Off);
            further.results.upper = further.results.upper.or(analysis.results.upper);
            return Ok(further.report());
        }
        Ok(analysis.report())
    }
}

/// Searches with more and more effort, until the bounds meet.
fn search(analysis: &mut Analysis, report: &mut dyn FnMut(&Bounds)) {
    analysis.rank_cycles(Synthesis::Off);
    analysis.improve_upper(None);
    report(&analysis.report());
    analysis.find_lower();
    for refinement in [Refinement::None, Refinement::Tests, Refinement::Phases] {
        report(&analysis.report());
        // A refinement seldom lowers a bound that is linear already.
        let is_linear = analysis.bound(Side::Upper).is_some_and(|upper| upper.growth().degree() <= 1);
        if analysis.is_settled() || (refinement == Refinement::Phases && is_linear && analysis.unranked().is_empty()) {
            return;
        }
        analysis.improve_upper(Some(refinement));
    }
    if analysis.results.upper.is_ok() && !analysis.unranked().is_empty() {
        report(&analysis.report());
        analysis.rank_cycles(Synthesis::Doubled(0));
    }
    report(&analysis.report());
}
