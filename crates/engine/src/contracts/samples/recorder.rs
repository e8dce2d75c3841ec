//! Watches one run of the interpreter, and records its states in the model's variables and ghosts.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::inputs::Inputs;
use super::{Row, Samples};
use crate::contracts::Breadth;
use chora_logic::Symbol;
use chora_model::{Cell, LoopId, Model, Place, ProcedureId, Role};
use chora_program::interpreter::{self, Flow, Number, Observer, State, Tag, Value};
use chora_program::{BlockId, FunctionId};

const ROWS_PER_PLACE: usize = 400;
const VARIED_ROWS_PER_PLACE: usize = 1_200;
/// A run records its first visits to a place, and fewer and fewer later ones, so that no run fills a table.
const EARLY_VISITS: usize = 5;
const DEEPEST_CALL: usize = 150;
const MOST_MEMOISED_CALLS: usize = 100_000;

/// What calls returned that read no input and touched no memory. Later runs skip them, and so get further.
pub type Memo = FxHashMap<(ProcedureId, Vec<Value>), (Value, Heights)>;

/// Where the model's places are in the program.
pub struct Layout<'a> {
    pub model: &'a Model,
    procedures: BTreeMap<FunctionId, ProcedureId>,
    loops: BTreeMap<(FunctionId, BlockId), LoopId>,
    vocabularies: BTreeMap<Place, Vec<Symbol>>,
    breadth: Breadth,
}

impl<'a> Layout<'a> {
    pub fn of(model: &'a Model, breadth: Breadth) -> Self {
        let heads = model.loops.iter().enumerate();
        Self {
            model,
            procedures: model.procedure_ids().map(|id| (model.procedure(id).function, id)).collect(),
            loops: heads.filter_map(|(index, cycle)| Some((cycle.block?, LoopId::new(index)))).collect(),
            vocabularies: model.places().into_iter().map(|place| (place, model.vocabulary(place))).collect(),
            breadth,
        }
    }
}

/// The ghosts `h` and `h_min` of a call.
#[derive(Clone, Copy)]
pub struct Heights {
    greatest: i128,
    least: i128,
}

/// An open call of a procedure.
struct Call {
    id: ProcedureId,
    /// The inputs at entry, and the ghosts of the loops.
    remembered: FxHashMap<Symbol, i128>,
    heights: Heights,
    /// All arguments, and the run's count of effects at entry.
    memo_key: (Vec<Value>, u64),
}

impl Call {
    fn new(id: ProcedureId, memo_key: (Vec<Value>, u64)) -> Self {
        Self { id, remembered: FxHashMap::default(), heights: Heights { greatest: 1, least: 1 }, memo_key }
    }
}

pub struct Recorder<'a> {
    layout: &'a Layout<'a>,
    samples: &'a mut Samples,
    random: Inputs<'a>,
    /// A run that starts at a function with made-up arguments says nothing of preconditions.
    is_from_start: bool,
    calls: Vec<Call>,
    /// Whether the current call is being answered from the memo.
    is_skipping: bool,
    /// Counted apart for each corner of small values, which would otherwise be crowded out.
    visits: BTreeMap<(Place, Row), usize>,
    /// The jumps back to a loop head that have been seen.
    iterations: u64,
    /// Counts the inputs and the accesses to memory.
    effects: u64,
    has_chosen: bool,
}

impl<'a> Recorder<'a> {
    pub fn new(layout: &'a Layout, samples: &'a mut Samples, random: Inputs<'a>, is_from_start: bool) -> Self {
        Self {
            layout,
            samples,
            random,
            is_from_start,
            calls: vec![Call::new(layout.model.start, (vec![], 0))],
            is_skipping: false,
            visits: BTreeMap::new(),
            iterations: 0,
            effects: 0,
            has_chosen: false,
        }
    }

    /// Whether other inputs could give another run.
    pub fn has_chosen(&self) -> bool {
        self.has_chosen
    }

    fn call(&mut self) -> &mut Call {
        self.calls.last_mut().expect("the start never returns")
    }

    /// The value of a variable of the source, if it has one.
    fn read(&self, state: &State, symbol: Symbol) -> Option<i128> {
        let variable = self.layout.model.variable(symbol);
        match variable.role {
            Role::Cell(Cell::Variable(id)) => state.integer(id),
            Role::Cell(Cell::Pointee(id)) => state.pointee(id, chora_program::Scalar::Int(variable.ty?))?.as_int(),
            _ => None,
        }
    }

    /// Gives uninitialised variables their arbitrary values now, so that all samples of the run agree on them.
    fn initialise(&mut self, state: &mut State, symbols: &[Symbol]) {
        for symbol in symbols {
            let variable = self.layout.model.variable(*symbol);
            if let (Role::Cell(cell), Some(ty), None) = (variable.role, variable.ty, self.read(state, *symbol)) {
                state.initialise(cell.variable(), ty, self.random.next(ty));
                self.chosen(None);
            }
        }
    }

    /// `result` is what the current call returns, at a postcondition.
    fn record(&mut self, state: &State, place: Place, result: Value) {
        let (model, Some(call)) = (self.layout.model, self.calls.last()) else { return };
        let value = |symbol: &Symbol| match model.variable(*symbol).role {
            Role::Cell(_) if matches!(place, Place::Loop(_)) => self.read(state, *symbol),
            Role::AtEntry(input) => call.remembered.get(&input).copied(),
            Role::AtExit(output) if matches!(model.variable(output).role, Role::Result(_)) => {
                model.variable(output).ty.filter(|_| result.is_number()).map(|ty| result.as_int(ty))
            }
            Role::AtExit(output) => self.read(state, output),
            Role::Height => Some(call.heights.greatest),
            Role::LeafDepth => Some(call.heights.least),
            _ => call.remembered.get(symbol).copied(),
        };
        // A variable without a value may have any, so 0 will do.
        let row: Row = self.layout.vocabularies[&place].iter().map(|symbol| value(symbol).unwrap_or(0)).collect();
        let corner = row.iter().take(if row.len() <= 5 { 2 } else { 0 }).map(|value| (*value).clamp(-1, 4));
        let visits = self.visits.entry((place, corner.collect())).or_default();
        *visits += 1;
        let rows = self.samples.rows.entry(place).or_default();
        let most = if self.samples.is_varied { VARIED_ROWS_PER_PLACE } else { ROWS_PER_PLACE };
        if rows.len() < self.layout.breadth.stretched(most)
            && (self.samples.keeps_every_visit || self.random.below(*visits) < EARLY_VISITS)
        {
            rows.insert(row);
        }
    }
}

impl Observer for Recorder<'_> {
    fn enter(&mut self, state: &mut State) -> Flow {
        let Some(&id) = self.layout.procedures.get(&state.function()) else { return Flow::Continue };
        if self.calls.len() > self.layout.breadth.stretched(DEEPEST_CALL) {
            return Flow::Stop;
        }
        let arguments: Vec<_> = state.entry_head().live.iter().map(|slot| state.slot(*slot)).collect();
        let known = self.samples.memo.get(&(id, arguments.clone())).copied();
        self.calls.push(Call::new(id, (arguments, self.effects)));
        if let Some((result, heights)) = known {
            (self.call().heights, self.is_skipping) = (heights, true);
            return Flow::Return(result);
        }
        let inputs = &self.layout.model.procedure(id).inputs;
        self.initialise(state, inputs);
        self.call().remembered = inputs.iter().filter_map(|input| Some((*input, self.read(state, *input)?))).collect();
        if self.is_from_start {
            self.record(state, Place::Pre(id), Value::UNSET);
        }
        Flow::Continue
    }

    fn leave(&mut self, state: &State, result: Value) {
        let Some(&id) = self.layout.procedures.get(&state.function()) else { return };
        if !std::mem::take(&mut self.is_skipping) {
            self.record(state, Place::Post(id), result);
        }
        let Some(Call { heights, memo_key: (arguments, effects), .. }) = self.calls.pop() else { return };
        let is_pure = effects == self.effects && arguments.iter().all(|argument| argument.is_number());
        if is_pure && result.serial().is_none() && self.samples.memo.len() < MOST_MEMOISED_CALLS {
            self.samples.memo.insert((id, arguments), (result, heights));
        }
        if self.layout.model.is_recursive_call(self.call().id, id) {
            let caller = &mut self.call().heights;
            caller.least = if caller.greatest == 1 { heights.least + 1 } else { caller.least.min(heights.least + 1) };
            caller.greatest = caller.greatest.max(heights.greatest + 1);
        }
    }

    fn loop_head(&mut self, state: &mut State, block: BlockId) -> Flow {
        let is_entered = std::mem::replace(&mut self.iterations, state.counts().iterations) == self.iterations;
        let Some(&id) = self.layout.loops.get(&(state.function(), block)) else { return Flow::Continue };
        let cycle = self.layout.model.loop_(id);
        if is_entered {
            self.initialise(state, &cycle.live);
            for (variable, ghost) in &cycle.entry_values {
                let value = self.read(state, *variable).unwrap_or(0);
                self.call().remembered.insert(*ghost, value);
            }
        }
        let rounds = self.call().remembered.entry(cycle.rounds).or_default();
        *rounds = if is_entered { 0 } else { *rounds + 1 };
        self.record(state, Place::Loop(id), Value::UNSET);
        Flow::Continue
    }

    fn loaded(&mut self, _: interpreter::Cell, _: Value) {
        self.effects += 1;
    }

    fn storing(&mut self, _: &State, _: interpreter::Cell, _: Value) {
        self.effects += 1;
    }

    fn touching(&mut self, _: Value, _: bool) {
        self.effects += 1;
    }

    fn chosen(&mut self, _: Option<Number>) -> Tag {
        self.effects += 1;
        self.has_chosen = true;
        Tag::NONE
    }
}
