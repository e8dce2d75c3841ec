//! Runs that violate a property. Only a replay makes one.

mod faulty;
mod input;
mod recurrent;
mod replay;
mod stack;
mod trial;

pub use faulty::{FaultyRun, replay_fault};
pub use input::{Input, Lasso, Script};
pub use recurrent::replay_stem;
pub use replay::{ReplayRefusal, replay, replay_lasso};
pub use stack::Fold;
pub use trial::{Manner, Trial, machine_for};

use crate::subject::Subject;
use chora_program::interpreter::{Code, Narration, Number, Overflow};
use chora_program::{Check, Fault, FunctionId, Location, Program, Property, Scalar, VariableId};

#[derive(Clone, Debug)]
pub struct Counterexample {
    subject: Subject,
    inputs: Vec<ReadInput>,
    stack: Vec<Fold>,
    violation: Violation,
    steps: u64,
    is_accelerated: bool,
    check: Option<Check>,
    overrun: Option<Location>,
    stubs: Vec<FunctionId>,
}

/// An input as the run read it.
#[derive(Clone, Debug, PartialEq)]
pub struct ReadInput {
    pub value: Number,
    pub ty: Scalar,
    pub origin: Origin,
    pub at: Location,
    /// The function that read it.
    pub function: FunctionId,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Origin {
    /// A nondet function, whose call closes at `closing`, or else a parameter of the entry function.
    Named { name: String, closing: Option<Location> },
    /// An uninitialised read, `offset` bytes into a variable or else into allocated memory.
    Uninitialised { variable: Option<VariableId>, offset: u64 },
}

#[derive(Clone, Debug, PartialEq)]
pub enum Violation {
    /// The error at `at`, in the C statement that starts at `within`.
    Error {
        at: Location,
        within: Location,
    },
    Claim {
        claim: chora_program::ClaimId,
        at: Location,
    },
    /// The first overflow of the run.
    Overflow(Overflow),
    /// Any other undefined behaviour. `details` describe an access that is out of bounds.
    Undefined {
        fault: Fault,
        at: Location,
        details: Option<String>,
    },
    /// A block of `size` bytes that was allocated at `at`.
    Leak {
        at: Location,
        size: u64,
    },
    Cycle(Recurrence),
    /// A `__VERIFIER_assume` that fails, and so waits forever.
    Blocked {
        at: Location,
    },
}

/// A state that the run comes back to, without overflow and before leaving the frame.
#[derive(Clone, Debug, PartialEq)]
pub struct Recurrence {
    pub function: FunctionId,
    /// Whether the state is at the entry of `function`, or else at the head of a loop in it.
    pub is_entry: bool,
    /// The function's definition, or the loop.
    pub at: Location,
    /// How many of the inputs lead to the state. The others lead back to it, and repeat forever.
    pub stem_inputs: usize,
    /// The named numbers of the state: the live variables of the frame, then the static ones.
    pub values: Vec<(VariableId, Number)>,
    /// `None` if the very same state recurs. Otherwise the run stays in a set of states: `values` holds only what
    /// never changes, and these C conditions hold of the rest at every visit.
    pub set: Option<Vec<String>>,
}

impl Violation {
    pub fn at(&self) -> Location {
        match self {
            Self::Error { at, .. }
            | Self::Claim { at, .. }
            | Self::Undefined { at, .. }
            | Self::Leak { at, .. }
            | Self::Overflow(Overflow { at, .. })
            | Self::Cycle(Recurrence { at, .. })
            | Self::Blocked { at } => *at,
        }
    }
}

impl Counterexample {
    /// Whether it was made for this very program and property.
    pub fn answers(&self, program: &Program, property: Property) -> bool {
        self.subject == Subject::new(program, property)
    }

    pub fn property(&self) -> Property {
        self.subject.property()
    }

    /// What SV-COMP calls the property, or the part of it, that is violated.
    pub fn violated_part(&self) -> &'static str {
        match (self.property(), &self.violation) {
            (Property::MemorySafety, Violation::Leak { .. }) => "valid-memtrack",
            (Property::MemorySafety, Violation::Undefined { fault: Fault::InvalidFree, .. }) => "valid-free",
            (Property::MemorySafety, _) => "valid-deref",
            (property, _) => property.name(),
        }
    }

    /// The check that fails; `None` for a run without end.
    pub fn check(&self) -> Option<Check> {
        self.check
    }

    /// The first store past the end of an object, if the run makes one on its way.
    pub fn overrun(&self) -> Option<Location> {
        self.overrun
    }

    /// The functions without a body that the run passes, as if they only gave a result.
    pub fn stubs(&self) -> &[FunctionId] {
        &self.stubs
    }

    /// Where its first inputs go, and unless it is long, its last assignments. `code` is that of its program.
    pub fn narration(&self, code: &Code) -> Narration {
        let mut machine = trial::machine_for(code, self.property());
        let mut narration = machine.narrate(&mut Script::new(&self.lasso()), self.steps.min(replay::PLAIN_STEPS));
        if self.steps > replay::PLAIN_STEPS || self.is_accelerated {
            narration.assignments.clear();
        }
        narration
    }

    pub fn violation(&self) -> &Violation {
        &self.violation
    }

    /// All that the run read, in the order of a gcc build.
    pub fn inputs(&self) -> &[ReadInput] {
        &self.inputs
    }

    /// The calls that are open at the violation, outermost first; the first is that of the entry function.
    pub fn stack(&self) -> &[Fold] {
        &self.stack
    }

    /// The steps that the replay took, without those that it skipped.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// Whether the replay skipped rounds of loops. A compiled run may then take too long to watch.
    pub fn is_accelerated(&self) -> bool {
        self.is_accelerated
    }

    /// Runs it once more, for the state in which it ends. `code` is that of its program.
    pub fn rerun<'c>(&self, code: &'c Code) -> Trial<'c> {
        // Shortcuts charge for their own work, so the steps of a plain replay would not be enough.
        let steps = self.steps.saturating_mul(4).saturating_add(1 << 20);
        Trial::run(code, self.property(), Manner::Skipping, &mut Script::new(&self.lasso()), steps)
    }

    /// Inputs that replay it.
    pub fn lasso(&self) -> Lasso {
        let input = |read: &ReadInput| match read.origin {
            Origin::Named { .. } => Input::Given(read.value),
            Origin::Uninitialised { .. } => Input::Uninitialised(read.value),
        };
        let mut stem: Vec<_> = self.inputs.iter().map(input).collect();
        let cycle = if let Violation::Cycle(recurrence) = &self.violation {
            stem.split_off(recurrence.stem_inputs)
        } else {
            Vec::new()
        };
        Lasso { stem, cycle }
    }
}
