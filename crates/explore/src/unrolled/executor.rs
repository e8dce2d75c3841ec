//! What the parts of the symbolic executor share: its terms, its variables, and the runs that it has set aside.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::flow::Site;
use super::heads::Heads;
use super::inputs::Inputs;
use super::state::{Binding, Origin, Slot, State, Value};
use super::{Limits, MOST_WORK};
use chora_logic::bits::{Bits, Circuit, Decider, Path, Paths};
use chora_program::cfg::Component;
use chora_program::{
    BlockId, CallGraph, Category, Fault, FloatType, Function, FunctionId, Location, Program, Property, Scalar, Storage,
    Treatment, Unmodelled, VariableId,
};

/// The most that the solver may spend on showing that one path is infeasible, unless an eighth of its budget is more.
const PRUNING_EFFORT: u64 = 400_000;

/// Runs that were not followed beyond `at`, and why.
#[derive(Clone)]
pub(super) struct Dropped<Cause> {
    pub condition: Bits,
    pub cause: Cause,
    pub at: Location,
}

/// What a run was in when it went past the limits.
#[derive(Clone, Copy)]
pub(super) enum Cut {
    Loop,
    Recursion,
    LibraryCall,
    Statement,
}

/// Why nothing is known of how a run goes on.
#[derive(Clone)]
pub(super) enum Obstacle {
    Fault(Fault),
    /// A `__VERIFIER_assume` fails, and so waits forever.
    BlockingAssumption,
    /// A loop that is cut open changes what no latch can hold.
    ChangingShape,
}

impl Cut {
    pub fn reason(self, depth: u32) -> String {
        let construct = match self {
            Self::Loop => "loop",
            Self::Recursion => "recursion",
            Self::LibraryCall => "library call",
            Self::Statement => "statement",
        };
        format!("the {construct} is not shown to end within depth {depth}")
    }
}

impl Obstacle {
    pub fn reason(&self) -> String {
        match self {
            Self::Fault(fault) => format!("a run may meet {fault}"),
            Self::BlockingAssumption => "an assumption may fail, which blocks forever".to_owned(),
            Self::ChangingShape => {
                "an object or its address may outlive the round of this loop that made it".to_owned()
            }
        }
    }
}

/// A method that returns `None` has left no run in its state, which must not be used again.
pub(super) struct Executor<'p> {
    pub program: &'p Program,
    pub property: Property,
    pub limits: Limits,
    pub calls: CallGraph,
    /// By function.
    pub loop_nests: Rc<Vec<Vec<Component<BlockId>>>>,
    /// The position of each variable among the locals of its function, or among the statics.
    positions: Vec<usize>,
    pub circuit: Circuit,
    pub paths: Paths,
    pub decider: Decider,
    pub inputs: Inputs,
    pub violations: Vec<Bits>,
    /// Runs that went past the limits.
    pub cuts: Vec<Dropped<Cut>>,
    /// Runs that rule out a proof.
    pub obstacles: Vec<Dropped<Obstacle>>,
    /// Runs that the property says nothing of.
    pub assumed_away: Vec<Dropped<Fault>>,
    /// How often a path has been narrowed; where it stands still, execution is concrete.
    pub decisions: u64,
    /// How many names are taken: those of the functions, of the memory outside, and of the objects so far.
    pub names: u64,
    pub open_calls: u32,
    /// The names of the objects that end with the frames now open, innermost last.
    pub stack_objects: Vec<u64>,
    /// The functions without a body that have been called.
    pub unknown_callees: BTreeSet<String>,
    /// Whether a pointer has been put anywhere but in a local register.
    pub pointers_escaped: bool,
    /// How many arms of conditional expressions are being evaluated.
    pub open_arms: u32,
    /// Whether some order of evaluation has been left open.
    pub has_open_orders: bool,
    /// If asked for, the first state that was cut at each site.
    pub frontier: Option<Vec<(Site, State)>>,
    /// A function whose calls are not made, and the states at its entry instead.
    pub catching: Option<(FunctionId, Vec<State>)>,
    /// The value of every integer input, if that is prescribed.
    pub fixed_input: Option<i128>,
    /// The function of the innermost frame.
    pub function: FunctionId,
    /// Set if loops are cut open into the steps of a transition system.
    pub heads: Option<Heads>,
    /// Inside the library, the user's call of it.
    pub blamed: Option<Location>,
    pub at: Location,
}

impl<'p> Executor<'p> {
    pub fn new(program: &'p Program, property: Property, limits: Limits) -> Self {
        let mut positions = vec![0; program.variables.len()];
        let locals = program.functions.iter().flat_map(|function| function.locals.iter().copied().enumerate());
        for (position, variable) in locals.chain(statics_of(program).enumerate()) {
            positions[variable.index()] = position;
        }
        let mut circuit = Circuit::default();
        circuit.allow(limits.work.min(MOST_WORK));
        Self {
            program,
            property,
            limits,
            calls: CallGraph::of(program),
            loop_nests: Rc::new(program.functions.iter().map(Function::loop_nest).collect()),
            positions,
            circuit,
            paths: Paths::default(),
            decider: Decider::new(limits.effort),
            inputs: Inputs::default(),
            violations: Vec::new(),
            cuts: Vec::new(),
            obstacles: Vec::new(),
            assumed_away: Vec::new(),
            decisions: 0,
            names: program.functions.len() as u64 + 1,
            open_calls: 0,
            stack_objects: Vec::new(),
            unknown_callees: BTreeSet::new(),
            pointers_escaped: false,
            open_arms: 0,
            has_open_orders: false,
            frontier: None,
            catching: None,
            fixed_input: None,
            function: program.start,
            heads: None,
            blamed: None,
            at: Location::default(),
        }
    }

    /// The state before the start function, with all static storage zero.
    pub fn initial_state(&mut self) -> State {
        let (statics, objects) = (Rc::default(), Rc::default());
        let mut state =
            State { path: Path::ROOT, locals: Vec::new(), caller: None, statics, objects, is_unmodelled: Bits::FALSE };
        let statics = statics_of(self.program).map(|variable| match self.program.variable(variable).storage {
            Storage::Register(ty) => Value::number(Bits::constant(self.width(ty), 0)),
            Storage::Memory { size, .. } => self.allocate(&mut state, Origin::Static(variable), self.word(size), true),
        });
        state.statics = Rc::new(statics.map(Binding::of).collect());
        state
    }

    /// The present place, as the interpreter has it.
    pub fn location(&self) -> Location {
        self.blamed.unwrap_or(self.at)
    }

    pub fn width(&self, ty: Scalar) -> u32 {
        match ty {
            Scalar::Int(ty) => ty.bits,
            Scalar::Float(FloatType::Single) => 32,
            Scalar::Float(FloatType::Double) => 64,
            Scalar::Pointer => self.program.data_model.word_bits(),
        }
    }

    /// A constant as wide as a pointer.
    pub fn word(&self, value: impl Into<i128>) -> Bits {
        Bits::constant(self.width(Scalar::Pointer), value)
    }

    /// Any number; as a pointer, it points at no object.
    pub fn arbitrary(&mut self, ty: Scalar) -> Value {
        Value::number(self.circuit.variable(self.width(ty)))
    }

    pub fn register_type(&self, variable: VariableId) -> Scalar {
        match self.program.variable(variable).storage {
            Storage::Register(ty) => ty,
            Storage::Memory { .. } => Scalar::Pointer,
        }
    }

    pub fn slot(&self, state: &State, variable: VariableId) -> Slot {
        let slots = if self.program.variable(variable).frame.is_some() { &state.locals } else { &*state.statics };
        slots[self.positions[variable.index()]]
    }

    pub fn set_slot(&mut self, state: &mut State, variable: VariableId, slot: Slot) {
        let position = self.positions[variable.index()];
        if self.program.variable(variable).frame.is_some() {
            state.locals[position] = slot;
        } else {
            self.pointers_escaped |= slot.is_some_and(|binding| binding.value.object.value() != Some(0));
            Rc::make_mut(&mut state.statics)[position] = slot;
        }
    }

    /// A term with the same value in all runs of the state.
    pub fn simplified(&mut self, state: &State, term: Bits) -> Bits {
        self.circuit.spend(if term.value().is_some() { 0 } else { 2 });
        self.paths.simplify(&self.circuit, state.path, term)
    }

    /// Holds of just those runs of the state that satisfy `condition`.
    pub fn runs_where(&mut self, state: &State, condition: Bits) -> Bits {
        self.circuit.and(self.paths.condition(state.path), condition)
    }

    /// The path of the runs that satisfy a condition that is not constant.
    pub fn narrowed(&mut self, path: Path, condition: Bits) -> Path {
        self.decisions += 1;
        self.paths.extend(&mut self.circuit, path, condition)
    }

    /// Keeps the runs that satisfy `condition`, and hands the condition of the others to `reject`.
    fn keep(&mut self, state: &mut State, condition: Bits, reject: impl FnOnce(&mut Self, &State, Bits)) -> Option<()> {
        let condition = self.simplified(state, condition);
        if condition != Bits::TRUE {
            let broken = self.circuit.not(condition);
            reject(self, state, broken);
            state.path = self.narrowed(state.path, condition);
        }
        (condition != Bits::FALSE).then_some(())
    }

    /// Discards the runs that break `condition`.
    pub fn assume(&mut self, state: &mut State, condition: Bits) -> Option<()> {
        self.keep(state, condition, |_, _, _| {})
    }

    /// The runs that break `condition` meet `fault`.
    pub fn require(&mut self, state: &mut State, condition: Bits, fault: impl Into<Fault>) -> Option<()> {
        self.keep(state, condition, |executor, state, broken| executor.fail_where(state, broken, fault.into()))
    }

    /// All runs of the state meet `fault`.
    pub fn fail<T>(&mut self, state: &State, fault: impl Into<Fault>) -> Option<T> {
        self.fail_where(state, Bits::TRUE, fault.into());
        None
    }

    fn fail_where(&mut self, state: &State, condition: Bits, fault: Fault) {
        match self.program.treats(self.property, &fault, self.location()) {
            Treatment::Violation => self.violate(state, condition),
            Treatment::EndsRun => {
                // Unknown code leaves numbers in memory where it may really leave valid pointers.
                if fault.category() == Some(Category::Memory) {
                    let may_go_on = self.circuit.and(condition, state.is_unmodelled);
                    self.obstruct(state, may_go_on, Obstacle::Fault(fault));
                }
                self.check_blocks(state, condition);
            }
            Treatment::AssumedAway => {
                let condition = self.runs_where(state, condition);
                self.assumed_away.push(Dropped { condition, cause: fault, at: self.location() });
            }
            Treatment::Blocks => self.obstruct(state, condition, Obstacle::Fault(fault)),
        }
    }

    pub fn obstruct(&mut self, state: &State, condition: Bits, cause: Obstacle) {
        let condition = self.runs_where(state, condition);
        if condition != Bits::FALSE {
            self.obstacles.push(Dropped { condition, cause, at: self.location() });
        }
    }

    /// The runs that satisfy `condition` violate the property. No replay can show that past a call without a body.
    pub fn violate(&mut self, state: &State, condition: Bits) {
        let modelled = self.circuit.not(state.is_unmodelled);
        let [certain, possible] = [modelled, state.is_unmodelled].map(|kind| self.circuit.and(condition, kind));
        if possible != Bits::FALSE {
            let callees = self.unknown_callees.iter().cloned().collect();
            self.obstruct(state, possible, Obstacle::Fault(Unmodelled::ViolationAfterBodilessCall(callees).into()));
        }
        let violation = self.runs_where(state, certain);
        self.violations.push(violation);
    }

    /// Leaves the runs of the state unexplored.
    pub fn cut<T>(&mut self, state: &State, cause: Cut) -> Option<T> {
        self.cuts.push(Dropped { condition: self.paths.condition(state.path), cause, at: self.location() });
        None
    }

    /// Whether the state is shown to hold no run. Half of the effort is saved for the final questions.
    pub fn is_infeasible(&mut self, state: &State) -> bool {
        let spare = self.decider.effort_left().saturating_sub(self.limits.effort / 2);
        let effort = spare.min(PRUNING_EFFORT.max(self.limits.effort / 8));
        self.decider.refutes(&self.circuit, self.paths.relaxed_condition(state.path), effort)
    }
}

pub(super) fn statics_of(program: &Program) -> impl Iterator<Item = VariableId> {
    (0..program.variables.len()).map(VariableId::new).filter(|&variable| program.variable(variable).frame.is_none())
}
