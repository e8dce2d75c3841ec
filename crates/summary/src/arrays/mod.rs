//! Arrays as recurrences: what the rounds of a loop, or the levels of a recursion, do to the cells.
//!
//! The analysis asks no solver. Where it cannot tell whether two cells are one, or a range is empty, it takes the usual
//! case. So its results are guesses, and only those count that the checker finds inductive.

mod accumulators;
mod halves;
mod loops;
mod procedures;
mod projection;
mod recurrence;
mod state;
mod sweep;
mod walk;

use chora_model::{Annotations, Model};

/// Guesses about the cells, with the facts about integers that they rest on.
pub fn guesses(model: &Model) -> Annotations {
    let mut walker = walk::Walker::new(model);
    if model.variables.iter().any(|variable| variable.dimensions > 0) {
        model.components.iter().flatten().for_each(|id| walker.summarize_procedure(*id));
    }
    walker.guesses
}
