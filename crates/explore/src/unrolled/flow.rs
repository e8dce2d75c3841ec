//! Statements, branches, loops and calls. Runs that come to the same block in the same round are merged.

use std::rc::Rc;

use super::MOST_WORK;
use super::executor::{Cut, Executor, Obstacle, statics_of};
use super::state::{Binding, Caller, Slot, State, Value};
use chora_logic::bits::Bits;
use chora_program::cfg::Component;
use chora_program::{
    BlockId, Callee, Category, Expr, Fault, Function, FunctionId, Location, Nature, Property, Scalar, StatementKind,
    Storage, Terminator, Treatment, Unmodelled,
};

/// This many rounds that decide nothing about the inputs count as one unit of depth.
const CONCRETE_PER_DEPTH: u64 = 1024;
/// How many such rounds a recursive call that decides nothing counts as.
const CONCRETE_CALL: u64 = 16;
/// Each open call takes some kilobytes of the native stack. Going deeper uses up all work.
const MOST_OPEN_CALLS: u32 = 1 << 18;

/// A place that a run can come back to: the head of a cycle, or with no `head` the entry of the function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Site {
    pub function: FunctionId,
    pub head: Option<BlockId>,
}

/// One call in progress.
struct Frame {
    function: FunctionId,
    /// The states that wait at each block.
    waiting: Vec<Vec<State>>,
    /// The states that have returned, each with the result as its only local.
    returned: Vec<State>,
    /// The depth of recursion, in concrete rounds.
    depth: u64,
    decisions_at_entry: u64,
}

impl Executor<'_> {
    /// Follows all runs of the program within the limits.
    pub fn explore(&mut self) {
        let (mut state, start) = (self.initial_state(), self.program.start);
        state.locals = vec![None; self.program.function(start).locals.len()];
        if let Some(starts) = self.heads.as_ref().map(|heads| heads.places[0].is_here) {
            state.path = self.narrowed(state.path, starts);
        }
        self.run_function(state, start, 0);
    }

    /// Those runs from `state`, which is at `site`, that come to the site again before they leave the cycle or the
    /// call, as they are when they first do.
    pub fn next_visit(&mut self, site: Site, state: State) -> Option<State> {
        let Some(head) = site.head else {
            self.catching = Some((site.function, Vec::new()));
            self.run_function(state, site.function, 0);
            let (_, mut caught) = self.catching.take()?;
            return self.merged(&mut caught);
        };
        let (mut frame, nests) = (self.frame(site.function, 0), self.loop_nests.clone());
        self.run_round(&mut frame, head, body_of(&nests[site.function.index()], head)?, Some(state))
    }

    fn frame(&mut self, function: FunctionId, depth: u64) -> Frame {
        let waiting = vec![Vec::new(); self.program.function(function).blocks.len()];
        self.circuit.spend(4 + waiting.len() as u64 / 4);
        Frame { function, waiting, returned: Vec::new(), depth, decisions_at_entry: self.decisions }
    }

    /// The runs that return, with the result as their only local.
    fn run_function(&mut self, state: State, function: FunctionId, depth: u64) -> Option<State> {
        let mut frame = self.frame(function, depth);
        frame.waiting[Function::ENTRY.index()].push(state);
        let (nests, older_objects) = (self.loop_nests.clone(), self.stack_objects.len());
        self.open_calls += 1;
        let caller = std::mem::replace(&mut self.function, function);
        if self.open_calls > MOST_OPEN_CALLS {
            self.circuit.spend(MOST_WORK);
        }
        stacker::maybe_grow(256 << 10, 4 << 20, || self.run_components(&mut frame, &nests[function.index()]));
        self.open_calls -= 1;
        self.function = caller;

        let ended = self.stack_objects.split_off(older_objects);
        let mut state = self.merged(&mut frame.returned)?;
        for name in ended {
            Rc::make_mut(&mut state.objects).remove(&name);
        }
        Some(state)
    }

    /// Merges the latest first: they parted last, so their conditions cancel.
    fn merged(&mut self, states: &mut Vec<State>) -> Option<State> {
        states.drain(..).rev().reduce(|later, earlier| earlier.merge(later, &mut self.circuit, &mut self.paths))
    }

    fn run_components(&mut self, frame: &mut Frame, components: &[Component<BlockId>]) {
        for component in components {
            match component {
                Component::Loop { head, body } => self.run_cycle(frame, *head, body),
                Component::Node(block) => {
                    if let Some(state) = self.merged(&mut frame.waiting[block.index()]) {
                        self.run_block(frame, *block, state);
                    }
                }
            }
        }
    }

    fn run_cycle(&mut self, frame: &mut Frame, head: BlockId, body: &[Component<BlockId>]) {
        let (mut depth, mut symbolic_rounds) = (0, 0u64);
        let mut entering = self.merged(&mut frame.waiting[head.index()]);
        let site = Site { function: frame.function, head: Some(head) };
        if self.heads.as_ref().is_some_and(|heads| heads.is_cut_open(site)) {
            let from_within = self.run_round(frame, head, body, None);
            let Some(entering) = self.merged(&mut entering.into_iter().chain(from_within).collect()) else { return };
            self.at = self.location_of(site);
            let Some((place, general)) = self.open_loop(site, entering) else { return };
            if let Some(again) = self.run_round(frame, head, body, Some(general.clone())) {
                self.at = self.location_of(site);
                self.arrive(&place, &general, again);
            }
            return;
        }
        loop {
            let decisions = self.decisions;
            let Some(state) = self.run_round(frame, head, body, entering) else { return };
            let is_symbolic = self.decisions != decisions;
            symbolic_rounds += u64::from(is_symbolic);
            depth += if is_symbolic { CONCRETE_PER_DEPTH } else { 1 };
            // Asking ever more rarely wastes at most as many rounds as were needed.
            let is_due = is_symbolic && (symbolic_rounds < 8 || symbolic_rounds.is_power_of_two());
            if let Some(heads) = self.heads.as_mut().filter(|_| depth > 2 * CONCRETE_PER_DEPTH) {
                return heads.cut_open(site);
            } else if self.admit(site, &state, depth, is_due).is_none() {
                return;
            }
            entering = Some(state);
        }
    }

    /// The runs that come back to the head. Some may have jumped into the body, and wait there.
    fn run_round(
        &mut self,
        frame: &mut Frame,
        head: BlockId,
        body: &[Component<BlockId>],
        entering: Option<State>,
    ) -> Option<State> {
        if let Some(state) = entering {
            self.run_block(frame, head, state);
        }
        self.run_components(frame, body);
        self.merged(&mut frame.waiting[head.index()])
    }

    /// Lets a state into another round or call unless it is too deep or, if a check `is_due`, infeasible.
    fn admit(&mut self, site: Site, state: &State, depth: u64, is_due: bool) -> Option<()> {
        let is_too_deep = depth > u64::from(self.limits.depth) * CONCRETE_PER_DEPTH;
        if (is_due || is_too_deep) && self.is_infeasible(state) {
            return None;
        } else if !is_too_deep && !self.circuit.is_exhausted() {
            return Some(());
        }
        // An exhausted circuit reads any value from memory, so the state might hold runs that do not exist.
        if let Some(frontier) = &mut self.frontier
            && !self.circuit.is_exhausted()
            && frontier.iter().all(|seen| seen.0 != site)
        {
            frontier.push((site, state.clone()));
        }
        self.at = self.location_of(site);
        self.cut(state, if site.head.is_some() { Cut::Loop } else { Cut::Recursion })
    }

    fn location_of(&self, site: Site) -> Location {
        let function = self.program.function(site.function);
        let Some(head) = site.head else { return function.at };
        function.loops.iter().find(|source| source.head == head).map_or(self.at, |source| source.at)
    }

    fn run_block(&mut self, frame: &mut Frame, block: BlockId, mut state: State) -> Option<()> {
        let block = self.program.function(frame.function).block(block);
        self.circuit.spend(1 + block.statements.len() as u64);
        for statement in &block.statements {
            self.at = statement.at;
            if self.circuit.is_exhausted() {
                return self.cut(&state, Cut::Statement);
            }
            state = self.run_statement(frame, state, &statement.kind)?;
        }
        match &block.terminator {
            Terminator::Goto(target) => frame.waiting[target.index()].push(state),
            Terminator::Branch { condition, then, otherwise } => {
                let condition = self.test(&mut state, condition)?;
                for (target, state) in [then, otherwise].into_iter().zip(self.fork(state, condition)) {
                    frame.waiting[target.index()].extend(state);
                }
            }
            // A complete unrolling covers no run that goes on forever, but it does drop those that overflow.
            Terminator::Overtaking { next, .. }
                if self.heads.is_none() && self.property.treats(&Fault::Overflow) != Treatment::AssumedAway =>
            {
                frame.waiting[next.index()].push(state);
            }
            Terminator::Overtaking { next, aside } => {
                let chosen = self.circuit.variable(1);
                self.inputs.replayable.push(chosen);
                for (target, state) in [next, aside].into_iter().zip(self.fork(state, chosen)) {
                    frame.waiting[target.index()].extend(state);
                }
            }
            Terminator::AnyOrder { orders, .. } => {
                self.has_open_orders = true;
                let (last, others) = orders.split_last()?;
                for order in others {
                    let chosen = self.circuit.variable(1);
                    let [taken, rest] = self.fork(state, chosen);
                    frame.waiting[order.index()].extend(taken);
                    state = rest?;
                }
                frame.waiting[last.index()].push(state);
            }
            Terminator::Return { value, .. } => {
                let result =
                    if let Some(value) = value { Binding::of(self.evaluate(&mut state, value)?) } else { None };
                if frame.function == self.program.start {
                    self.check_blocks(&state, Bits::TRUE);
                }
                state.locals.clear();
                state.locals.push(result);
                frame.returned.push(state);
            }
            Terminator::Error { at, .. } => {
                self.at = *at;
                return self.fail(&state, Fault::Error);
            }
            Terminator::Halt(_) => self.check_blocks(&state, Bits::TRUE),
        }
        Some(())
    }

    /// The runs that satisfy `condition`, and the others.
    fn fork(&mut self, state: State, condition: Bits) -> [Option<State>; 2] {
        match self.simplified(&state, condition) {
            Bits::TRUE => [Some(state), None],
            Bits::FALSE => [None, Some(state)],
            _ => {
                self.circuit.spend(4 + state.locals.len() as u64 / 4);
                let opposite = self.circuit.not(condition);
                let [then, otherwise] = [condition, opposite].map(|side| self.narrowed(state.path, side));
                [Some(State { path: then, ..state.clone() }), Some(State { path: otherwise, ..state })]
            }
        }
    }

    fn run_statement(&mut self, frame: &Frame, mut state: State, statement: &StatementKind) -> Option<State> {
        let at = self.at;
        let (target, slot) = match statement {
            StatementKind::Assign(target, value) => (Some(*target), Binding::of(self.evaluate(&mut state, value)?)),
            StatementKind::Store { address, value, .. } => {
                let (address, value) = (self.evaluate(&mut state, address)?, self.evaluate(&mut state, value)?);
                self.at = at;
                self.store(&mut state, address, value)?;
                (None, None)
            }
            StatementKind::Declare(variable) | StatementKind::Release(variable) => {
                self.end_variable(&mut state, *variable);
                if let (StatementKind::Declare(_), Storage::Memory { .. }) =
                    (statement, self.program.variable(*variable).storage)
                {
                    self.address_of(&mut state, *variable);
                }
                (None, None)
            }
            StatementKind::Input { target, .. } => {
                (Some(*target), Binding::of(self.input(&mut state, self.register_type(*target))))
            }
            StatementKind::Call { result, callee, arguments, .. } => {
                let ty = result.map(|variable| self.register_type(variable));
                let slot;
                (state, slot) = self.run_call(frame, state, callee, arguments, ty)?;
                (*result, slot)
            }
            StatementKind::Builtin { result, builtin, arguments } => {
                let arguments = self.evaluate_all(&mut state, arguments)?;
                self.at = at;
                let ty = result.map(|variable| self.register_type(variable));
                (*result, self.builtin(&mut state, *builtin, &arguments, ty)?)
            }
            StatementKind::Assume { condition, blocks } => {
                let condition = self.test(&mut state, condition)?;
                if *blocks && self.property.forbids_divergence() {
                    let fails = self.circuit.not(condition);
                    self.obstruct(&state, fails, Obstacle::BlockingAssumption);
                } else if *blocks && self.property.covers(Category::Leak) && self.property != Property::MemoryCleanup {
                    let fails = self.circuit.not(condition);
                    self.check_blocks(&state, fails);
                }
                self.assume(&mut state, condition)?;
                (None, None)
            }
            StatementKind::Evaluate(value) => (None, Binding::of(self.evaluate(&mut state, value)?)),
            StatementKind::Mark(_) => (None, None),
            StatementKind::Assert { claim, condition } => {
                let condition = self.test(&mut state, condition)?;
                self.at = at;
                self.require(&mut state, condition, Fault::Claim(*claim))?;
                (None, None)
            }
            StatementKind::Unsupported(what) => return self.fail(&state, Unmodelled::Construct(what.clone())),
        };
        if let Some(target) = target {
            self.set_slot(&mut state, target, slot);
        }
        Some(state)
    }

    /// `result` is the type of the variable that takes the result.
    fn run_call(
        &mut self,
        frame: &Frame,
        mut state: State,
        callee: &Callee,
        arguments: &[Expr],
        result: Option<Scalar>,
    ) -> Option<(State, Slot)> {
        let (at, values) = (self.at, self.evaluate_all(&mut state, arguments)?);
        self.at = at;
        let pointer = match callee {
            Callee::Direct(function) => return self.call(frame, state, *function, &values),
            Callee::Indirect(pointer) => self.evaluate(&mut state, pointer)?,
        };
        let (mut rest, mut returned) = (Some(state), Vec::<State>::new());
        for id in self.calls.address_taken().clone() {
            let Some(state) = rest.take() else { break };
            let address = self.function_address(id);
            let is_target = self.same_pointer(pointer, address);
            let taken;
            [taken, rest] = self.fork(state, is_target);
            let (Some(state), function) = (taken, self.program.function(id)) else { continue };
            let parameters = function.parameters.iter().map(|&parameter| self.register_type(parameter));
            let fits = parameters.eq(arguments.iter().map(|argument| argument.ty));
            self.at = at;
            if !fits || result.is_some() && result != function.result {
                self.fail::<()>(&state, Fault::InvalidCall);
            } else if let Some((mut state, slot)) = self.call(frame, state, id, &values) {
                state.locals.push(result.and(slot));
                returned.push(state);
            }
        }
        self.at = at;
        rest.and_then(|state| self.fail::<()>(&state, Fault::InvalidCall));
        let mut state = self.merged(&mut returned)?;
        let result = state.locals.pop()?;
        Some((state, result))
    }

    fn call(
        &mut self,
        frame: &Frame,
        mut state: State,
        callee: FunctionId,
        arguments: &[Value],
    ) -> Option<(State, Slot)> {
        let function = self.program.function(callee);
        if function.nature == Nature::Stub {
            return self.call_stub(state, function, arguments);
        } else if !function.has_body() {
            return self.call_unknown(state, function, arguments);
        }
        let locals = std::mem::replace(&mut state.locals, vec![None; function.locals.len()]);
        state.caller = Some(Rc::new(Caller { function: frame.function, locals, caller: state.caller.take() }));
        for (&parameter, &argument) in function.parameters.iter().zip(arguments) {
            self.set_slot(&mut state, parameter, Binding::of(argument));
        }
        if let Some((_, caught)) = self.catching.as_mut().filter(|(function, _)| *function == callee) {
            caught.push(state);
            return None;
        }
        let mut depth = frame.depth;
        if self.calls.is_recursive(callee) {
            let is_symbolic = self.decisions != frame.decisions_at_entry;
            depth += if is_symbolic { CONCRETE_PER_DEPTH } else { CONCRETE_CALL };
            self.admit(Site { function: callee, head: None }, &state, depth, is_symbolic)?;
        }
        let blamed = self.blamed;
        self.blamed = function.blames_caller().then(|| self.location());
        let returned = self.run_function(state, callee, depth);
        self.blamed = blamed;
        let mut state = returned?;
        let mut caller = Rc::unwrap_or_clone(state.caller.take()?);
        let result = std::mem::replace(&mut state.locals, std::mem::take(&mut caller.locals))[0];
        state.caller = caller.caller.take();
        Some((state, result))
    }

    /// In the runs that a replay can follow, the function only gives an input. In the others it does anything.
    fn call_stub(&mut self, state: State, function: &Function, arguments: &[Value]) -> Option<(State, Slot)> {
        let (locals, only_returns) = (state.locals.clone(), self.circuit.variable(1));
        let [tame, wild] = self.fork(state, only_returns);
        let tame = tame.map(|mut state| {
            let result = function.result.and_then(|ty| Binding::of(self.input(&mut state, ty)));
            (state, result)
        });
        let outcomes = tame.into_iter().chain(wild.and_then(|state| self.call_unknown(state, function, arguments)));
        let mut state =
            self.merged(&mut outcomes.map(|(state, slot)| State { locals: vec![slot], ..state }).collect())?;
        let result = std::mem::replace(&mut state.locals, locals)[0];
        Some((state, result))
    }

    /// Over-approximates: a function without a body changes all that it might reach, and returns anything.
    fn call_unknown(&mut self, mut state: State, function: &Function, arguments: &[Value]) -> Option<(State, Slot)> {
        let may_violate = self.property.forbids_divergence()
            || self.property.concerns_memory() && self.program.exchanges_pointers(function);
        if may_violate || !self.calls.address_taken().is_empty() {
            return self.fail(&state, Unmodelled::BodilessCall(function.name.clone()));
        }
        self.pointers_escaped |= arguments.iter().any(|argument| argument.object.value() != Some(0));
        self.scramble_memory(&mut state);
        for variable in statics_of(self.program) {
            if let Storage::Register(ty) = self.program.variable(variable).storage {
                let value = self.arbitrary(ty);
                self.set_slot(&mut state, variable, Binding::of(value));
            }
        }
        state.is_unmodelled = Bits::TRUE;
        self.unknown_callees.insert(function.name.clone());
        Some((state, function.result.and_then(|ty| Binding::of(self.arbitrary(ty)))))
    }
}

/// The body of the loop with this head.
fn body_of(components: &[Component<BlockId>], wanted: BlockId) -> Option<&[Component<BlockId>]> {
    components.iter().find_map(|component| match component {
        Component::Loop { head, body } if *head == wanted => Some(&body[..]),
        Component::Loop { body, .. } => body_of(body, wanted),
        Component::Node(_) => None,
    })
}
