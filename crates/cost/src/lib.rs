//! Bounds on what a run costs, as closed forms in the entry function's inputs. `docs/bounds.md` has the method.
//!
//! A bound holds on every run that returns or calls `exit`, without undefined behaviour and with a counter that
//! does not wrap.

mod analysis;
mod bound;
mod cases;
mod descent;
mod equations;
mod facts;
mod frame;
mod growth;
mod instrument;
mod lower;
mod measures;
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
use self::cases::Reader;
use self::instrument::Instrumented;
use chora_checker::Verdict;
use chora_engine::EngineName;
use chora_explore::Doubt;
use chora_logic::Symbol;
use chora_model::{Annotations, Cell, Model, Role, Shape};
use chora_program::{FunctionId, Halt, Program, Property, Terminator, VariableId};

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
    /// Why there is no upper bound.
    pub doubt: Option<Doubt>,
    /// The functions without a body that may be called. They are taken to cost nothing.
    pub externals: Vec<FunctionId>,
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

    /// Whether a value may wrap around on its way into the counter, which is no overflow.
    pub fn counter_may_wrap(&self) -> bool {
        instrument::instrument(&self.program, self.resource).counter_may_wrap
    }

    /// Whether a short try proves that every run ends, and that none overflows.
    pub fn ends_without_overflow(&self) -> bool {
        let size: usize = self.program.functions.iter().map(|function| function.statements().count()).sum();
        let overflow = || chora_engine::verify_within(&self.program, Property::NoOverflow, &PROVERS, 1, &mut |_| ());
        size <= PROOF_SIZE_LIMIT
            && matches!(overflow().verdict, Verdict::True(_))
            && chora_engine::prove_termination(&self.program).is_some()
    }

    /// `report` gets the bounds so far before each long step.
    pub fn bounds(&self, report: &mut dyn FnMut(&Bounds)) -> Bounds {
        let Instrumented { program, counter, .. } = instrument::instrument(&self.program, self.resource);
        let never_inlined = if counter.is_some() { [program.entry].into() } else { program.function_ids().collect() };
        let shape = Shape { never_inlined, ..Shape::default() };
        let build = || {
            let model = Model::build(&program, Property::UnreachCall, &shape);
            let is_counter = |role| counter.is_some_and(|counter| role == Role::Cell(Cell::Variable(counter)));
            let symbol = model.variables.iter().position(|v| is_counter(v.role)).map(|index| Symbol(index as u32));
            (model, symbol)
        };
        let (model, symbol) = build();
        let entry = model.procedure_of(program.entry).filter(|_| symbol.is_some() == counter.is_some());
        let Some(entry) = entry else {
            let reason = "the counter's address is used in a way that cannot be followed".to_owned();
            let at = counter.map(|counter| program.variable(counter).declared);
            return Bounds { doubt: Some(Doubt { at, reason }), ..Bounds::default() };
        };

        let (clauses, relevant) = (model.clauses(), facts::relevant_variables(&model, symbol));
        let analyse = |facts: &Annotations| {
            let linear = facts::linear(facts);
            let reader = Reader { model: &model, facts: &linear, relevant: &relevant, counter: symbol };
            Analysis::new(&program, &reader, &clauses, entry)
        };
        let guessed = facts::guess(&model, &clauses, &relevant, symbol);
        let mut analysis = match analyse(&guessed) {
            Ok(analysis) => analysis,
            Err(doubt) => return Bounds { doubt: Some(doubt), ..Bounds::default() },
        };
        let mut upper = analysis.upper();
        report(&analysis.written(&upper, None, &relevant));
        let lower = analysis.lower();
        let bounds = analysis.written(&upper, lower.as_ref(), &relevant);

        // Nested loops may share their rounds, which only a summary of the counter shows.
        let may_be_loose = |upper: &Bound| {
            upper.growth().is_high_polynomial()
                && lower.as_ref().is_none_or(|lower| lower.growth() < upper.growth())
                && model.procedures.iter().all(|procedure| !procedure.is_recursive)
        };
        if upper.as_ref().is_ok_and(|upper| !may_be_loose(upper)) {
            return bounds;
        }
        report(&bounds);
        let (mut blinded, _) = build();
        facts::blind(&mut blinded, &relevant);
        let summaries = facts::summarize(&blinded, &guessed, &relevant);
        let Ok(mut analysis) = analyse(&summaries) else { return bounds };
        let further = [analysis.upper().ok(), symbol.and_then(|counter| analysis.upper_from(&summaries, counter))];
        upper = upper.iter().cloned().chain(further.into_iter().flatten()).min_by_key(Bound::growth).map_or(upper, Ok);
        analysis.written(&upper, lower.as_ref(), &relevant)
    }
}
