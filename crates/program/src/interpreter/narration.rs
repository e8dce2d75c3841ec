//! A run in the source's names, for reports: what it assigned, and where each input went. No verdict rests on it.

use std::collections::{BTreeMap, VecDeque};

use super::code::Instruction;
use super::memory::same_object;
use super::object::Owner;
use super::{Cell, Ending, Machine, Number, Observer, Oracle, Source, State, Value};
use crate::{Location, Scalar, Type, TypeId, Types, VariableId};

const MOST_ASSIGNMENTS: usize = 12;
/// An input goes to a place if it is written there within so many steps.
const LONGEST_DELIVERY: u64 = 48;
/// How many frames are searched for a pointer that names an allocated block.
const MOST_FRAMES: usize = 8;

#[derive(Clone, Debug, PartialEq)]
pub struct Assignment {
    pub at: Location,
    /// Such as `n`, `s[3]` or `p->next`.
    pub place: String,
    pub value: String,
}

#[derive(Clone, Debug, Default)]
pub struct Narration {
    /// The latest ones.
    pub assignments: VecDeque<Assignment>,
    /// By the index of an input, the place that received it.
    pub receivers: BTreeMap<usize, String>,
}

/// Keeps the latest store.
struct Stores(Option<(Cell, Value)>);

impl Observer for Stores {
    fn storing(&mut self, _: &State, cell: Cell, value: Value) {
        self.0 = Some((cell, value));
    }
}

impl Machine<'_> {
    /// Runs at most `steps` steps, one at a time.
    pub fn narrate(&mut self, oracle: &mut dyn Oracle, steps: u64) -> Narration {
        let (mut narration, mut ending) = (Narration::default(), Ending::OutOfSteps);
        // The latest input that has no receiver yet, and when it was read.
        let mut undelivered: Option<(usize, u64)> = None;
        while ending == Ending::OutOfSteps && self.state.counts.steps < steps {
            let (depth, known, mut stores) = (self.state.depth(), self.state.inputs.len(), Stores(None));
            ending = self.run(oracle, &mut stores, 1);
            let state = &self.state;
            for (index, (request, _)) in state.inputs.iter().enumerate().skip(known) {
                undelivered = Some((index, state.counts.steps));
                if let Source::Uninitialised { variable, .. } = request.source {
                    let in_memory = stores.0.take().and_then(|(cell, _)| state.name_of_cell(cell));
                    let name = in_memory.or_else(|| state.program().variable(variable?).name.clone());
                    narration.receivers.extend(name.map(|name| (index, name)));
                    undelivered = None;
                }
            }
            if ending != Ending::OutOfSteps {
                break;
            }
            let stored = stores.0.and_then(|(cell, value)| Some((state.name_of_cell(cell)?, value, cell.ty)));
            for (place, value, ty) in stored.into_iter().chain(state.written_registers(depth)) {
                let delivers = |(index, since): &mut (usize, u64)| {
                    let ((request, input), program) = (&state.inputs[*index], state.program());
                    // The size and the data of a structure are not the pointer to it.
                    let is_of_entry =
                        request.function == program.start || program.function(request.function).is_builder();
                    let may_be_pointer = request.ty == Scalar::Pointer || !is_of_entry;
                    let is_input = value.as_number(ty).map_or(may_be_pointer, |number| number == input.fitted(ty));
                    is_input && state.counts.steps - *since <= LONGEST_DELIVERY
                };
                if let Some((index, _)) = undelivered.take_if(delivers) {
                    narration.receivers.insert(index, place.clone());
                }
                if state.function() != state.program().start {
                    let at = state.call_site().filter(|_| state.depth() > depth).unwrap_or(state.location());
                    narration.assignments.push_back(Assignment { at, place, value: state.show(value, ty) });
                }
                if narration.assignments.len() > MOST_ASSIGNMENTS {
                    narration.assignments.pop_front();
                }
            }
        }
        narration
    }
}

impl State<'_> {
    /// The access that was out of bounds, if the run has ended in one, such as "4 bytes at offset 16 of `t`, ...".
    pub fn refused_access(&self) -> Option<String> {
        let (pointer, length) = self.memory.refused.get()?;
        let object = self.memory.object(pointer)?;
        let bytes = |count: u64| format!("{count} byte{}", if count == 1 { "" } else { "s" });
        let (name, size) = (self.name_of_object(object.owner), bytes(object.size.into()));
        Some(format!("{} at offset {} of {name}, which has {size}", bytes(length), pointer.offset()))
    }

    fn name_of_object(&self, owner: Owner) -> String {
        match owner {
            Owner::Variable(variable) => self.program().variable(variable).name.clone().unwrap_or("a literal".into()),
            Owner::Heap(at) => format!("the block from line {}", at.line),
            Owner::Other | Owner::Nobody => "an object".to_owned(),
        }
    }

    /// The named registers that the last step has set; `depth` is that before the step.
    fn written_registers(&self, depth: usize) -> Vec<(String, Value, Scalar)> {
        use Instruction::*;
        let slots = match self.code.instructions[self.current as usize] {
            _ if self.program().function(self.function()).blames_caller() => Vec::new(),
            _ if self.depth() > depth => self.routine().parameters.clone(),
            Move { to, .. }
            | Integer { to, .. }
            | Negate { to, .. }
            | Float { to, .. }
            | Compare { to, .. }
            | Convert { to, .. }
            | Offset { to, .. }
            | Distance { to, .. }
            | AddressOf { to, .. }
            | Load { to, .. }
            | Input { to, .. }
            | Stub { to, .. }
            | Call { to, .. }
            | CallIndirect { to, .. }
            | Builtin { to, .. } => vec![to],
            _ => Vec::new(),
        };
        let named = |slot: u32| {
            let variable = *self.routine().variables.get(slot as usize)?;
            let name = self.program().variable(variable).name.clone()?;
            Some((name, self.slot(slot), self.code.slot_type(variable))).filter(|(_, value, _)| value.is_known())
        };
        slots.into_iter().filter_map(named).collect()
    }

    /// `None` for what belongs to the library, and for what nothing names.
    fn name_of_cell(&self, cell: Cell) -> Option<String> {
        let (program, offset) = (self.program(), i64::from(cell.pointer.offset()));
        let is_users = |id: VariableId| program.variable(id).frame.is_none_or(|f| !program.function(f).blames_caller());
        if let Owner::Variable(id) = self.memory.object(cell.pointer)?.owner {
            let variable = program.variable(id);
            let name = variable.name.as_ref().filter(|_| is_users(id))?;
            return Some(format!("{name}{}", path(&program.types, variable.ty, offset.try_into().ok()?)?));
        }
        let mut pointers = self.frames().take(MOST_FRAMES).flat_map(|frame| self.variables_in(frame));
        pointers.find_map(|(id, value)| {
            let variable = program.variable(id);
            let name = variable.name.as_ref().filter(|_| is_users(id) && same_object(value, cell.pointer))?;
            let Type::Pointer(element) = program.types[variable.ty] else { return None };
            let size = program.types.size_of(&program.types[element]).ok().filter(|size| *size > 0)?;
            let distance = u64::try_from(offset - i64::from(value.offset())).ok()?;
            let inner = path(&program.types, element, distance % size)?;
            Some(match (distance / size, inner.strip_prefix('.')) {
                (0, Some(member)) => format!("{name}->{member}"),
                (index, _) => format!("{name}[{index}]{inner}"),
            })
        })
    }

    fn show(&self, value: Value, ty: Scalar) -> String {
        if let Some(number) = value.as_number(ty) {
            return number.to_string();
        }
        match (value.as_function(), self.memory.object(value)) {
            (Some(function), _) => self.program().function(function).name.clone(),
            (_, Some(object)) if value.offset() == 0 => format!("the start of {}", self.name_of_object(object.owner)),
            (_, Some(object)) => format!("byte {} of {}", value.offset(), self.name_of_object(object.owner)),
            _ if !value.is_number() => "a dangling pointer".to_owned(),
            _ if value.bits == 0 => "NULL".to_owned(),
            _ => Number::Int(value.bits.into()).to_string(),
        }
    }
}

/// The indices and members that lead `offset` bytes into an object, such as `[3].next`. A bit-field has no cell.
fn path(types: &Types, ty: TypeId, offset: u64) -> Option<String> {
    match types[ty] {
        Type::Array(element, _) => {
            let size = types.size_of(&types[element]).ok().filter(|size| *size > 0)?;
            Some(format!("[{}]{}", offset / size, path(types, element, offset % size)?))
        }
        Type::Record(record) => {
            let field = types.layout(record).ok()?.fields.iter().rfind(|field| field.offset <= offset)?;
            let name = field.name.as_ref().map(|name| format!(".{name}")).unwrap_or_default();
            Some(name + &path(types, field.ty, offset - field.offset).filter(|_| field.bits.is_none())?)
        }
        _ => Some(String::new()),
    }
}
