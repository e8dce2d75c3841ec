//! States that the program reaches, found by runs on seeded random inputs: of the interpreter, or of a model that has
//! memory.

mod inputs;
mod memory;
mod recorder;
mod runs;
mod scale;
mod table;
pub mod values;

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

pub use memory::is_plain;
pub use scale::Scale;
pub use table::{Column, Table, is_determined_at};

use super::Breadth;
use crate::Context;
use chora_logic::Term;
use chora_logic::abstraction::wrapped_operand;
use chora_model::{Action, Cell, Model, Place, Procedure, ProcedureId, Role};
use chora_program::interpreter::{Code, Machine};
use chora_program::{Block, Program, Terminator, Treatment};
use inputs::Inputs;
use memory::Memory;
use recorder::{Layout, Memo, Recorder};

/// A value for each symbol of a place's vocabulary.
type Row = Vec<i128>;

/// Short runs keep the numbers small and the tables varied.
const STEPS_PER_RUN: u64 = 6_000;
const STEPS_PER_VARIED_RUN: u64 = 1_500;
/// Bounds the memory of one run.
const LONGEST_RUN: u64 = 1 << 22;
/// What starting a run counts for, in steps.
const START_STEPS: u64 = 25;
/// A program gets its budgets once more for so many places.
const PLACES_PER_BUDGET: usize = 100;
/// A function of a large program with fewer samples than this is also called by itself.
const FEW_ROWS: usize = 6;

#[derive(Default)]
pub struct Samples {
    rows: BTreeMap<Place, BTreeSet<Row>>,
    /// The runs so far, which is also the seed of the next.
    runs: u64,
    hints_tried: usize,
    may_wrap: bool,
    memo: Memo,
    pub memory: Option<Memory>,
    /// Otherwise a run records fewer and fewer of its visits to a place.
    keeps_every_visit: bool,
    /// Runs are cut short and more rows are kept, so that the rows come from many inputs.
    is_varied: bool,
    /// The inputs of a run that violated the property.
    pub violation: Option<Vec<i128>>,
}

impl Samples {
    pub fn keeping_every_visit() -> Self {
        Self { keeps_every_visit: true, ..Self::default() }
    }

    pub fn varied() -> Self {
        Self { is_varied: true, ..Self::default() }
    }

    /// Makes more runs. Some inputs are near the `constants`, and each new hint of the context starts one run.
    pub fn extend(&mut self, context: &Context, constants: &[i128], breadth: Breadth) {
        let model = &*context.model();
        let updates =
            model.procedures.iter().flat_map(Procedure::actions).filter(|action| !action.targets().is_empty());
        let values = Term::subterms(updates.flat_map(Action::terms));
        self.may_wrap = values.into_iter().any(|part| wrapped_operand(part).is_some());

        if model.has_memory() {
            for (place, row) in self.memory.get_or_insert_with(|| Memory::new(model)).extend(model, constants, breadth)
            {
                self.rows.entry(place).or_default().insert(row);
            }
            return;
        }
        let program = with_stubs(context.program, model);
        let (code, layout) = (Code::of(&program), Layout::of(model, breadth));
        let size = 1 + (model.places().len() / PLACES_PER_BUDGET) as u64;
        let steps_per_run =
            breadth.doubled(if self.is_varied { STEPS_PER_VARIED_RUN } else { STEPS_PER_RUN } * size).min(LONGEST_RUN);
        let mut budget = breadth.doubled(size * if breadth <= Breadth::Narrow { 10_000 } else { 125_000 });
        while budget > 0 {
            let hint = context.input_hints.get(self.hints_tried).filter(|_| breadth > Breadth::Wide);
            self.hints_tried += usize::from(hint.is_some());
            let mut inputs = Inputs::new(self.next_seed(), constants, hint.map_or(&[], Vec::as_slice));
            let mut machine = Machine::new(&code);
            let mut recorder = Recorder::new(&layout, self, inputs.fork(), true);
            let ending = machine.run(&mut inputs, &mut recorder, steps_per_run);
            let is_only_run = !recorder.has_chosen();
            let is_violation =
                ending.fault().is_some_and(|fault| model.property.treats(&fault) == Treatment::Violation);
            if is_violation && self.violation.is_none() {
                self.violation = Some(machine.state().inputs().iter().filter_map(|(_, n)| n.as_int()).collect());
            }
            if is_only_run {
                break;
            }
            budget = budget.saturating_sub(START_STEPS + machine.state().counts().steps);
        }
        // The runs of a large program miss much of it.
        for id in model.components.iter().rev().flatten().filter(|id| size > 1 && **id != model.start) {
            if self.rows.get(&Place::Post(*id)).map_or(0, BTreeSet::len) < FEW_ROWS {
                (0..FEW_ROWS).for_each(|_| self.call_alone(&code, &layout, *id, constants));
            }
        }
    }

    /// Calls a procedure with small made-up arguments, which gives samples for its postcondition and its loops.
    fn call_alone(&mut self, code: &Code, layout: &Layout, id: ProcedureId, constants: &[i128]) {
        let procedure = layout.model.procedure(id);
        let mut inputs = Inputs::new(self.next_seed(), constants, &[]);
        let parameters = &code.program().function(procedure.function).parameters;
        let arguments: Vec<_> = parameters.iter().map(|_| inputs.small()).collect();
        let variables = procedure.inputs.iter().filter_map(|input| match layout.model.variable(*input).role {
            Role::Cell(Cell::Variable(variable)) => Some(variable),
            _ => None,
        });
        let globals: Vec<_> = variables.map(|variable| (variable, inputs.small())).collect();
        let mut recorder = Recorder::new(layout, self, inputs.fork(), false);
        let mut machine = Machine::calling(code, procedure.function, &arguments, &globals);
        machine.run(&mut inputs, &mut recorder, STEPS_PER_RUN / FEW_ROWS as u64);
    }

    fn next_seed(&mut self) -> u64 {
        self.runs += 1;
        self.runs - 1
    }

    pub fn table(&self, model: &Model, place: Place, breadth: Breadth) -> Table<'_> {
        let table =
            Table::of(model, place, breadth, self.rows.get(&place).into_iter().flatten().collect(), self.may_wrap);
        match &self.memory {
            Some(memory) => table.with_memory(model, memory),
            None => table,
        }
    }
}

/// The interpreter stops at a function without a body. A stub returns an arbitrary value, which the model allows.
fn with_stubs<'a>(program: &'a Program, model: &Model) -> Cow<'a, Program> {
    let mut program = Cow::Borrowed(program);
    for id in &model.externals {
        let function = &mut program.to_mut().functions[id.index()];
        let terminator = Terminator::Return { value: None, at: function.at };
        function.blocks = vec![Block { statements: vec![], terminator }];
    }
    program
}
