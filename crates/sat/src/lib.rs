//! Networks of logic gates, arithmetic on them, and ways to satisfy them: clause learning, sweeping, decision diagrams
//! and enumeration.
//!
//! All work is counted in ticks, each about one access to memory, so an answer never depends on a clock.

mod diagram;
mod enumeration;
mod float;
mod network;
mod solver;
mod sweeping;
#[cfg(test)]
mod tests;
pub mod word;

pub use diagram::satisfy_by_diagram;
pub use enumeration::satisfy_by_enumeration;
pub use network::{Lit, Network};
pub use solver::Solver;
pub use sweeping::satisfy_by_sweeping;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    Satisfiable,
    Unsatisfiable,
    /// The ticks ran out.
    Unknown,
}
