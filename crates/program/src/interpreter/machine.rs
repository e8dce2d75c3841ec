//! Setting up a run, and its calls and returns.

use std::collections::{BTreeMap, BTreeSet};

use super::code::{Code, Instruction};
use super::ending::{Step, end, fail};
use super::memory::Memory;
use super::object::Owner;
use super::overruns::Overruns;
use super::state::Suspended;
use super::{Counts, Ending, Flow, MEMORY_LIMIT, Number, Observer, Oracle, Request, State, Value};
use crate::{Fault, FunctionId, Scalar, Statement, StatementKind, Storage, Unmodelled, VariableId};

/// One run of a program.
#[derive(Clone, Debug)]
pub struct Machine<'c> {
    pub(super) state: State<'c>,
    /// What `alloca` gave, with the number of calls that were suspended then.
    pub(super) stack_objects: Vec<(usize, Value)>,
    /// The objects that pointer inputs have named.
    pub(super) outside: BTreeMap<u64, Value>,
    pub(super) overruns: Option<Overruns>,
    pub(super) stubs: BTreeSet<FunctionId>,
    /// The observer has yet to see the entry of the outermost function.
    pub(super) is_unannounced: bool,
    /// What the outermost source function returned.
    pub(super) result: Option<Number>,
    /// Set once the run cannot go on.
    pub(super) ending: Option<Ending>,
}

/// A machine at work.
pub(super) struct Run<'r, 'c, O> {
    pub machine: &'r mut Machine<'c>,
    pub oracle: &'r mut dyn Oracle,
    pub observer: &'r mut O,
}

impl<'c> Machine<'c> {
    /// A run of the whole program, about to start.
    pub fn new(code: &'c Code<'c>) -> Self {
        let program = code.program;
        let state = State {
            code,
            next: 0,
            current: 0,
            base: 0,
            slots: Vec::new(),
            suspended: Vec::new(),
            outermost: 0,
            memory: Memory::new(program.data_model),
            inputs: Vec::new(),
            counts: Counts::default(),
        };
        let mut machine = Self {
            state,
            stack_objects: Vec::new(),
            outside: BTreeMap::new(),
            overruns: None,
            stubs: BTreeSet::new(),
            is_unannounced: false,
            result: None,
            ending: None,
        };
        let statics = code.statics.iter().try_for_each(|variable| machine.create(*variable, true).map(drop));
        machine.ending = machine.open_frame(program.start).and(statics).err().map(|ending| *ending);
        machine
    }

    /// One store at the end of a huge array takes long, although it counts as one step.
    pub fn within_memory(mut self, bytes: usize) -> Self {
        self.state.memory.limit = bytes.min(MEMORY_LIMIT);
        self
    }

    /// Runs about `steps` more instructions. After [`Ending::OutOfSteps`] it can be called again to go on.
    pub fn run<O: Observer>(&mut self, oracle: &mut dyn Oracle, observer: &mut O, steps: u64) -> Ending {
        if let Some(ending) = &self.ending {
            return ending.clone();
        }
        let limit = self.state.counts.steps.saturating_add(steps);
        let announces = std::mem::take(&mut self.is_unannounced);
        let mut run = Run { machine: self, oracle, observer };
        let announced = if announces { run.announce() } else { Ok(()) };
        let Err(ending) = announced.and_then(|()| run.until(limit)) else { return Ending::OutOfSteps };
        self.ending.insert(*ending).clone()
    }

    pub fn state(&self) -> &State<'c> {
        &self.state
    }

    /// The functions without a body that the run has passed. No proof may rest on a run that has passed one.
    pub fn stubs(&self) -> &BTreeSet<FunctionId> {
        &self.stubs
    }

    pub(super) fn create(&mut self, variable: VariableId, zeroed: bool) -> Step<Value> {
        let program = self.state.code.program;
        let size = match program.variable(variable).storage {
            Storage::Register(ty) => ty.size(program.data_model),
            Storage::Memory { size, .. } => size,
        };
        self.allocate(Owner::Variable(variable), size, zeroed)
    }

    pub(super) fn allocate(&mut self, owner: Owner, size: u64, zeroed: bool) -> Step<Value> {
        self.check_footprint()?;
        self.state.memory.allocate(owner, size, zeroed)
    }

    pub(super) fn check_footprint(&self) -> Step {
        if self.state.footprint() > MEMORY_LIMIT { end(Ending::OutOfMemory) } else { Ok(()) }
    }

    /// Starts `function` in the frame at the current base, which holds its arguments.
    #[inline(always)]
    fn open_frame(&mut self, function: FunctionId) -> Step {
        let state = &mut self.state;
        let routine = &state.code.routines[function.index()];
        let top = state.base + routine.frame_size as usize;
        let grows = state.slots.len() < top;
        if grows {
            state.slots.resize(top, Value::UNSET);
        }
        state.slots[state.base + routine.parameters.len()..state.base + routine.variables.len()].fill(Value::UNSET);
        (state.next, state.current) = (routine.start, routine.start);
        if grows || routine.variables.is_empty() { self.check_footprint() } else { Ok(()) }
    }
}

impl<O: Observer> Run<'_, '_, O> {
    #[inline(always)]
    pub fn call(&mut self, callee: FunctionId) -> Step {
        let state = &mut self.machine.state;
        let function = state.code.program.function(callee);
        if !function.has_body() {
            return fail(Unmodelled::BodilessCall(function.name.clone()));
        }
        state.suspended.push(Suspended { call: state.current, base: state.base as u32 });
        state.base += state.routine().variables.len();
        state.counts.calls += 1;
        state.counts.depth = state.counts.depth.max(state.depth() as u64);
        self.machine.open_frame(callee)?;
        self.announce()
    }

    pub fn call_indirect(&mut self, callee: Value, call: &Statement) -> Step {
        let code = self.machine.state.code;
        let (Some(callee), StatementKind::Call { result, arguments, .. }) = (callee.as_function(), &call.kind) else {
            return fail(Fault::InvalidCall);
        };
        let function = code.program.function(callee);
        let parameters = function.parameters.iter().map(|parameter| code.slot_type(*parameter));
        let matches = parameters.eq(arguments.iter().map(|argument| argument.ty))
            && result.is_none_or(|result| Some(code.slot_type(result)) == function.result);
        if function.has_body() && !matches {
            return fail(Fault::InvalidCall);
        }
        self.call(callee)
    }

    #[inline(always)]
    fn announce(&mut self) -> Step {
        let flow = self.observer.enter(&mut self.machine.state);
        self.follow(flow)
    }

    #[inline(always)]
    pub fn follow(&mut self, flow: Flow) -> Step {
        match flow {
            Flow::Continue => Ok(()),
            Flow::Stop => end(Ending::Stopped),
            Flow::Return(result) => self.leave(result),
        }
    }

    #[inline]
    pub fn leave(&mut self, result: Value) -> Step {
        let state = &self.machine.state;
        if state.depth() > 0 {
            self.observer.leave(state, result);
        }
        if state.depth() == 1 {
            self.machine.result = state.program().function(state.function()).result.and_then(|ty| result.as_number(ty));
        }
        let Some(&caller) = state.suspended.last() else { return end(Ending::Returned(self.machine.result)) };
        for slot in &self.machine.state.routine().objects {
            self.release(self.machine.state.slot(*slot));
        }
        let open = self.machine.state.suspended.len();
        while let Some((_, pointer)) = self.machine.stack_objects.pop_if(|(owner, _)| *owner == open) {
            self.release(pointer);
        }
        let state = &mut self.machine.state;
        state.suspended.pop();
        (state.base, state.current, state.next) = (caller.base as usize, caller.call, caller.call + 1);
        if let Instruction::Call { to, .. } | Instruction::CallIndirect { to, .. } =
            state.code.instructions[caller.call as usize]
        {
            state.set_slot(to, result);
        }
        Ok(())
    }

    /// Ends the object that `pointer` points into, if any.
    pub fn release(&mut self, pointer: Value) {
        if pointer.is_known() {
            self.observer.touching(pointer, true);
            self.machine.state.memory.release(pointer);
        }
    }
}

impl<'c> Machine<'c> {
    /// A run of one call of `function`. Static variables have their initial values, but for the scalars in
    /// `globals`. Pointer arguments are null, and a parameter without an argument is uninitialised.
    pub fn calling(
        code: &'c Code<'c>,
        function: FunctionId,
        arguments: &[i128],
        globals: &[(VariableId, i128)],
    ) -> Self {
        struct BeforeEntry;
        impl Observer for BeforeEntry {
            fn enter(&mut self, _: &mut State) -> Flow {
                Flow::Stop
            }
        }
        // The initialisers come first in `start`, and have no loops.
        let mut machine = Self::new(code);
        let ending = machine.run(&mut |_: &Request| Number::ZERO, &mut BeforeEntry, u64::MAX);
        if matches!(ending, Ending::Stopped | Ending::Discarded { .. }) {
            machine.ending = machine.restart_at(function, arguments, globals).err().map(|ending| *ending);
        }
        machine
    }

    fn restart_at(&mut self, function: FunctionId, arguments: &[i128], globals: &[(VariableId, i128)]) -> Step {
        let code = self.state.code;
        self.state.suspended.clear();
        self.state.inputs.clear();
        (self.state.base, self.state.outermost, self.is_unannounced) = (0, 1, true);
        self.state.counts = Counts { calls: 1, depth: 1, ..Counts::default() };
        self.open_frame(function)?;
        for (slot, parameter) in (0..).zip(&code.program.function(function).parameters) {
            let ty = code.slot_type(*parameter);
            let argument = arguments.get(slot as usize).map(|argument| match ty {
                Scalar::Pointer => Value::ZERO,
                _ => Value::of(Number::Int(*argument), ty),
            });
            self.state.set_slot(slot, argument.unwrap_or(Value::UNSET));
        }
        for (global, value) in globals {
            let variable = code.program.variable(*global);
            if let (None, Storage::Register(ty) | Storage::Memory { scalar: Some(ty), .. }) =
                (variable.frame, variable.storage)
            {
                let cell = self.state.cell(code.static_address(*global), ty);
                self.state.memory.store(cell, Value::of(Number::Int(*value), ty), &mut |_| {})?;
            }
        }
        Ok(())
    }
}
