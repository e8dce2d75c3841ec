//! The program over exact integers: what the provers reason about and the proof checker trusts.
//!
//! The model over-approximates: every run of the program without undefined behaviour is a run of the model.
//! It tracks integer variables, pointers, and the cells of memory that no unknown pointer can change. All other
//! values are arbitrary. A variable always holds its real value, so wrap-around is an explicit `mod`. Signed results
//! are left unbounded, which only adds runs that overflow.

mod annotations;
mod assumptions;
mod build;
mod cells;
pub mod claims;
mod clauses;
mod effects;
mod executor;
mod expression;
mod functions;
mod graph;
mod horn;
mod linking;
mod liveness;
mod memory;
mod path;
mod procedure;
mod relevance;
mod rows;
mod spelling;
mod text;
mod translate;
mod unbounded;

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

pub use annotations::{Annotations, Place};
pub use assumptions::{Assumptions, Presumptions};
pub use cells::Cell;
pub use clauses::{Clause, Goal, Instance, Origin, Premise};
pub use expression::{Environment, translate};
pub use functions::{Definition, Evaluator, Functions, Way};
pub use memory::{Component, Holder, View, ViewKind};
pub use procedure::{Action, Edge, Loop, Output, Procedure};
pub use rows::Row;
pub use spelling::{Moment, Speller, Spelling, Style};

use chora_logic::{Kind, Sort, Symbol, Symbols, Term};
use chora_program::{Category, FunctionId, IntType, Location, Property, index_type};

index_type!(
    /// A procedure of [`Model::procedures`].
    ProcedureId
);
index_type!(
    /// A point in one procedure's graph.
    NodeId
);
index_type!(
    /// A loop of [`Model::loops`].
    LoopId
);
index_type!(
    /// A check of [`Model::checks`].
    CheckId
);

#[derive(Clone, Debug)]
pub struct Model {
    pub property: Property,
    /// What each symbol stands for, by its number.
    pub variables: Vec<Variable>,
    pub procedures: Vec<Procedure>,
    pub loops: Vec<Loop>,
    pub checks: Vec<Check>,
    /// The places of the checks that can only be proved by showing that no run gets there.
    pub opaque_checks: BTreeSet<Location>,
    /// Has no precondition: it sets the globals itself. The entry function is inlined here unless it recurses.
    pub start: ProcedureId,
    /// The strongly connected components of the call graph, callees first.
    pub components: Vec<Vec<ProcedureId>>,
    /// The functions without a body that are called.
    pub externals: BTreeSet<FunctionId>,
    /// Empty, unless it stems from [`Model::with_functions`].
    pub functions: Rc<Functions>,
    /// The functions that store to cells for which the model has no variable.
    pub untracked_writers: BTreeSet<FunctionId>,
    pub presumptions: Presumptions,
    symbols: Symbols,
    /// The variables that may leave the range of their type.
    unbounded: BTreeSet<Symbol>,
    /// Shared by the models that stem from one call of [`Model::build`].
    origin: Rc<()>,
    recall: Recall,
    /// What a function calls a variable of memory.
    local_names: BTreeMap<(FunctionId, Symbol), String>,
    /// For each variable that holds the numbers of objects, their region, if that has several.
    pointees: BTreeMap<Symbol, usize>,
    /// Whether a null pointer that has been moved has an object of its own.
    marks_displaced: bool,
    /// The regions whose arrays have the object as their first index.
    crowded_regions: BTreeSet<usize>,
    /// By their regions.
    views: BTreeMap<usize, Vec<View>>,
}

/// How much of a long path its clauses keep. Keeping less only adds runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Recall {
    /// Every call and every loop stays a premise.
    Everything,
    /// What the values of the variables derive from.
    Causes,
    /// Only the latest facts, and those about the present values.
    Present,
}

/// Which functions become procedures. By default: the start, and what it calls that is recursive, has loops
/// or is large; the rest is inlined.
#[derive(Clone, Debug, Default)]
pub struct Shape {
    /// Functions that get a procedure even if nothing calls it.
    pub roots: BTreeSet<FunctionId>,
    pub never_inlined: BTreeSet<FunctionId>,
    /// Leaves the variables that cannot bear on the property arbitrary.
    pub is_sliced: bool,
    pub memory: Tracking,
    /// Takes the pointers from outside to lead to separate objects, which are no globals. Unless the program compares
    /// their order or mixes them, that is an assumption; [`Presumptions`] lists where it matters.
    pub separates_inputs: bool,
}

/// How much of memory the model has variables for. With more than the first, what it says of a function holds of the
/// calls that the program makes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Tracking {
    /// The integers that are only ever passed by reference.
    #[default]
    Variables,
    /// Also pointers, the fields of single objects, and the lengths of strings from outside; see [`Presumptions`].
    Fields,
    /// Also arrays, and the fields of many objects.
    Arrays,
}

impl Shape {
    /// For a model that serves a verdict alone, and need not say what the functions compute.
    pub fn sliced() -> Self {
        Self { is_sliced: true, memory: Tracking::Arrays, ..Self::default() }
    }
}

#[derive(Clone, Debug)]
pub struct Variable {
    /// For people: `n`, `*p`, `g'`, `return'`, `old(n)`, `h`.
    pub name: String,
    pub role: Role,
    /// `None` for the unbounded ghosts. For an array, that of its cells.
    pub ty: Option<IntType>,
    /// 0 for an integer.
    pub dimensions: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The current value of something that the source can name.
    Cell(Cell),
    /// What a function is about to return.
    Result(FunctionId),
    /// A pointer, some cells of memory, or what is known of objects.
    Memory(Holder),
    Temporary,
    /// What an operation gives that leaves the bounds within which the model follows it.
    Stray,
    /// The value of a variable when the procedure returns.
    AtExit(Symbol),
    /// The value of a variable when the procedure was entered.
    AtEntry(Symbol),
    /// The value of a variable when the loop was entered.
    AtLoopEntry(Symbol),
    Height,
    LeafDepth,
    Rounds,
    /// A result of the [`Definition`] at this place, as a function of its parameters.
    Function(Place),
    /// Whether that returns.
    Returns(Place),
}

/// Something that must never happen.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Check {
    /// For an error inside a mere wrapper such as `__VERIFIER_assert`, the wrapper's call.
    pub at: Location,
    pub kind: CheckKind,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum CheckKind {
    Error,
    Overflow,
    /// Any other fault that violates the property. Where the model cannot tell if it happens, it may.
    Fault(Category),
    /// Only for termination: an assumption that loops forever if it fails.
    Blocks,
    /// For every property: a claim that is asserted.
    Claim(chora_program::ClaimId),
    /// A construct that the model does not cover, by name; a proof must show that no run gets there.
    Unsupported(String),
}

impl CheckKind {
    /// Whether failing it violates the property. The other checks mark what the model leaves out.
    pub fn is_assertion(&self) -> bool {
        self.category().is_some()
    }

    pub fn category(&self) -> Option<Category> {
        match self {
            Self::Error => Some(Category::Assertion),
            Self::Overflow => Some(Category::Overflow),
            Self::Claim(_) => Some(Category::Annotation),
            Self::Fault(category) => Some(*category),
            Self::Blocks | Self::Unsupported(_) => None,
        }
    }
}

impl Model {
    /// Whether it is `other`, or a weakening of it.
    pub fn is_derived_from(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.origin, &other.origin)
    }

    /// The same model with weaker clauses: a long path forgets even what its values derive from.
    pub fn forgetful(&self) -> Self {
        Self { recall: Recall::Present, ..self.clone() }
    }

    /// The same model with clauses whose premises list every call and loop on their path, as a cost analysis needs.
    /// Their size can be quadratic in that of a procedure.
    pub fn unabridged(&self) -> Self {
        Self { recall: Recall::Everything, ..self.clone() }
    }

    pub fn procedure(&self, id: ProcedureId) -> &Procedure {
        &self.procedures[id.index()]
    }

    pub fn procedure_ids(&self) -> impl Iterator<Item = ProcedureId> + use<> {
        (0..self.procedures.len()).map(ProcedureId::new)
    }

    pub fn procedure_of(&self, function: FunctionId) -> Option<ProcedureId> {
        self.procedures.iter().position(|procedure| procedure.function == function).map(ProcedureId::new)
    }

    pub fn loop_(&self, id: LoopId) -> &Loop {
        &self.loops[id.index()]
    }

    pub fn variable(&self, symbol: Symbol) -> &Variable {
        &self.variables[symbol.0 as usize]
    }

    /// Whether a call from `caller` to `callee` stays within one component, and so adds to the height.
    pub fn is_recursive_call(&self, caller: ProcedureId, callee: ProcedureId) -> bool {
        self.procedure(caller).component == self.procedure(callee).component
    }

    /// A supply of symbols that the model does not use.
    pub fn fresh_symbols(&self) -> Symbols {
        self.symbols.clone()
    }

    /// That `value` is possible for `variable`: within its type, or at least a ghost's first value.
    pub fn range(&self, variable: Symbol, value: &Term) -> Term {
        match self.variable(variable) {
            _ if self.unbounded.contains(&variable) => Term::bool(true),
            Variable { ty: Some(ty), dimensions, .. } => {
                value.select_all(&Term::bounds(*dimensions)).within(ty.lowest(), ty.highest())
            }
            Variable { role: Role::Rounds, .. } => Term::int(0).at_most(value),
            Variable { role: Role::Height | Role::LeafDepth, .. } => Term::int(1).at_most(value),
            _ => Term::bool(true),
        }
    }

    /// The variable as a term of its sort.
    pub fn term(&self, variable: Symbol) -> Term {
        Term::apply(variable, Sort::with_dimensions(self.variable(variable).dimensions), vec![])
    }

    pub fn holder(&self, variable: Symbol) -> Option<Holder> {
        if let Role::Memory(holder) = self.variable(variable).role { Some(holder) } else { None }
    }

    /// Whether a contract or an invariant can speak of pointers, fields or arrays.
    pub fn has_memory(&self) -> bool {
        !self.local_names.is_empty()
    }

    /// A term of an action as it would be if nothing strayed. It is good for guesses, and implies nothing of this one.
    pub fn without_strays(&self, term: &Term) -> Term {
        let is_stray = |arm: &Term| {
            arm.as_unknown()
                .and_then(|symbol| self.variables.get(symbol.0 as usize))
                .is_some_and(|variable| variable.role == Role::Stray)
        };
        term.rewrite(|part| match part.kind() {
            Kind::Ite(_, value, otherwise) if is_stray(otherwise) => value.clone(),
            _ => part,
        })
    }
}
