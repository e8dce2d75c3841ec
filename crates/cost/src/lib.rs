//! Bounds on what a run costs, as closed forms in the entry function's inputs. `docs/bounds.md` has the method.
//!
//! A bound holds on every run that returns or calls `exit`, without undefined behaviour and with a counter that
//! does not wrap. Where that leaves out inputs, because a run on them aborts or never ends, [`Bounds`] says which.

mod analysis;
mod bound;
mod cases;
mod descent;
mod ending;
mod equations;
mod facts;
mod frame;
mod growth;
mod instrument;
mod lower;
mod measures;
mod model;
mod queries;
mod reasons;
mod sums;
#[cfg(test)]
mod tests;
mod text;
mod upper;

pub use instrument::counter_named;

use self::analysis::Analysis;
use self::bound::Bound;
use self::model::CostModel;
use chora_checker::Verdict;
use chora_engine::EngineName;
use chora_explore::Doubt;
use chora_program::{FunctionId, Halt, Location, Program, Property, StatementKind, Terminator, VariableId};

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
    /// The bounds are for the inputs that satisfy this. No run on another input ends normally.
    pub condition: Option<String>,
    /// These are not shown to end on all of those inputs, and the bounds say nothing of a run on which one does not.
    pub must_end: Vec<Cycle>,
    /// Why there is no upper bound.
    pub doubt: Option<Doubt>,
    /// The functions without a body that may be called. They are taken to cost nothing.
    pub externals: Vec<FunctionId>,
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
    /// Globals that start arbitrary, and not as zero.
    pub free_globals: Vec<VariableId>,
}

impl Problem {
    pub fn new(program: &Program, resource: Resource) -> Self {
        let mut program = program.clone();
        let is_whole_program = program.function(program.entry).name == "main";
        let free_globals = if is_whole_program { vec![] } else { instrument::free_globals(&mut program, resource) };
        Self { program, resource, free_globals }
    }

    /// The program as it starts here.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// Whether the program can abort or fail an assertion. The bounds do not cover such runs.
    pub fn may_abort(&self) -> bool {
        let mut blocks = self.program.functions.iter().flat_map(|function| &function.blocks);
        blocks.any(|block| matches!(block.terminator, Terminator::Halt(Halt::Abort) | Terminator::Error { .. }))
    }

    /// Whether the program discards runs by `__VERIFIER_assume`. The bounds do not cover those either.
    pub fn may_discard_runs(&self) -> bool {
        let functions = self.program.function_ids().filter(|id| *id != self.program.start);
        let mut statements = functions.flat_map(|id| self.program.function(id).statements());
        statements.any(|statement| matches!(statement.kind, StatementKind::Assume { .. }))
    }

    /// Whether a value may wrap around on its way into the counter, which is no overflow.
    pub fn counter_may_wrap(&self) -> bool {
        instrument::instrument(&self.program, self.resource).counter_may_wrap
    }

    /// Whether a short try proves that no run overflows.
    pub fn never_overflows(&self) -> bool {
        let outcome = || chora_engine::verify_within(&self.program, Property::NoOverflow, &PROVERS, 1, &mut |_| ());
        self.is_small() && matches!(outcome().verdict, Verdict::True(_))
    }

    /// Whether a short try proves that every run ends.
    pub fn always_ends(&self) -> bool {
        self.is_small() && chora_engine::prove_termination(&self.program).is_some()
    }

    fn is_small(&self) -> bool {
        self.program.functions.iter().map(|function| function.statements().count()).sum::<usize>() <= PROOF_SIZE_LIMIT
    }

    /// `report` gets the bounds so far before each long step.
    pub fn bounds(&self, report: &mut dyn FnMut(&Bounds)) -> Bounds {
        self.try_bounds(report).unwrap_or_else(|doubt| Bounds { doubt: Some(doubt), ..Bounds::default() })
    }

    fn try_bounds(&self, report: &mut dyn FnMut(&Bounds)) -> Result<Bounds, Doubt> {
        let instrumented = instrument::instrument(&self.program, self.resource);
        let whole = CostModel::build(&instrumented)?;
        let restricted;
        let (mut subject, mut guessed) = (&whole, facts::guess(&whole));
        let mut analysis = Analysis::new(subject, &guessed)?;
        if (!analysis.unranked.is_empty() || self.may_abort() || self.may_discard_runs())
            && let Some(condition) = analysis.necessary_condition()
        {
            restricted = whole.restricted_to(condition);
            subject = &restricted;
            guessed = facts::guess(subject);
            analysis = Analysis::new(subject, &guessed)?;
        }
        let mut upper = analysis.upper();
        report(&analysis.report(&upper, None));
        let lower = analysis.lower();
        let bounds = analysis.report(&upper, lower.as_ref());

        // Nested loops may share their rounds, which only a summary of the counter shows.
        let may_be_loose = |upper: &Bound| {
            upper.growth().is_high_polynomial()
                && lower.as_ref().is_none_or(|lower| lower.growth() < upper.growth())
                && subject.model.procedures.iter().all(|procedure| !procedure.is_recursive)
        };
        if upper.as_ref().is_ok_and(|upper| !may_be_loose(upper)) {
            return Ok(bounds);
        }
        report(&bounds);
        let summaries = facts::summarize(subject, &guessed);
        let Ok(mut analysis) = Analysis::new(subject, &summaries) else { return Ok(bounds) };
        let further = [analysis.upper().ok(), analysis.upper_from(&summaries)];
        upper = upper.iter().cloned().chain(further.into_iter().flatten()).min_by_key(Bound::growth).map_or(upper, Ok);
        Ok(analysis.report(&upper, lower.as_ref()))
    }
}
