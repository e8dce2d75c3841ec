//! How much work Z3 has done.

use z3::{StatisticsValue, Tactic};

/// Reads the count of Z3's steps that all solvers of this thread share.
pub struct Meter(z3::Solver);

impl Default for Meter {
    /// A solver that does nothing makes no terms, so watching changes no search.
    fn default() -> Self {
        Self(Tactic::create_skip().solver())
    }
}

impl Meter {
    pub fn steps(&self) -> u64 {
        steps_of(&self.0)
    }
}

pub(super) fn steps_of(solver: &z3::Solver) -> u64 {
    match solver.get_statistics().value("rlimit count") {
        Some(StatisticsValue::UInt(count)) => count.into(),
        Some(StatisticsValue::Double(count)) => count as u64,
        None => 0,
    }
}
