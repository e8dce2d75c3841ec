//! Witnesses in formats 2.0 and 2.1.

mod read;
mod write;

pub use read::parse;
pub use write::{correctness, violation};

use super::document::ClaimKind;

/// Starts each line of the entry that is for chora alone, and that all other readers take for a comment.
const OURS_ALONE: &str = "#chora ";

const INVARIANT_TYPES: [(&str, ClaimKind); 4] = [
    ("loop_invariant", ClaimKind::LoopInvariant),
    ("location_invariant", ClaimKind::LocationInvariant),
    ("loop_transition_invariant", ClaimKind::LoopTransition),
    ("location_transition_invariant", ClaimKind::LocationTransition),
];
