//! The checker of cost bounds.
//!
//! A bound is the conclusion of a [`Derivation`]. The search chooses the rules and their measures, ratios and sizes.
//! Each rule here computes its own conclusion, and states what it needs of the program as [`Obligation`]s.
//! [`System::confirm`] proves those, and the invariants that they rely on. `docs/bounds.md` lists the rules.
//!
//! A bound is about the executions that end. That they do is a conclusion of its own.

mod bound;
mod cases;
mod charge;
mod derivation;
mod ending;
mod equations;
pub mod flow;
mod growth;
mod lower;
mod model;
pub mod sums;
mod system;
mod upper;

use std::collections::BTreeMap;
use std::ops::Deref;

pub use bound::{Bound, Factor, Side};
pub use cases::{Call, Case, Unit, nested_calls};
pub use charge::{Applied, CallCharge, Charge, MEASURE};
pub use derivation::{Conclusion, Confirmed, Derivation, Estimate, Obligation, Quantity};
pub use equations::Equation;
pub use growth::Growth;
pub use lower::{Division, Forcing};
pub use model::{CostModel, relevant_variables};
pub use system::{Oracle, System};
pub use upper::{Descent, Shrinking, Threshold, children_together};

use chora_logic::{Sort, Symbol, Term};

/// The value of each variable of a procedure or loop at one moment.
pub type State = BTreeMap<Symbol, Term>;

/// A value that the checker has made, and that others can only read.
pub struct Sealed<T>(T);

impl<T> Deref for Sealed<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

/// A term over a unit's variables, said of their values.
pub fn at(state: &State, term: &Term) -> Term {
    term.substitute(|variable| state.get(&variable).cloned())
}

/// As [`at`], for an integer term that the search supplies; `None` unless the state determines its value.
fn value_at(state: &State, term: &Term) -> Option<Term> {
    (term.sort() == Sort::Int && is_over(state, term)).then(|| at(state, term))
}

fn is_over(state: &State, term: &Term) -> bool {
    term.symbols().iter().all(|symbol| state.contains_key(symbol))
}

/// `max(0, term)`.
fn clamped(term: &Term) -> Term {
    term.maximum(&Term::int(0))
}
