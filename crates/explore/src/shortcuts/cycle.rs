//! Finding a state that recurs, by Brent's method: compare with a snapshot that is taken ever more rarely.
//!
//! ```text
//! a head is reached in state s    it is reached in s again before that frame returns
//! ──────────────────────────────────────────────────────────────────────────────────
//!             with the same choices, the run repeats that part forever
//! ```

use super::forms::Forms;
use super::snapshot::Snapshot;
use chora_program::interpreter::{Head, State, Tag, Value};

const MOST_CELLS: usize = 1 << 12;

/// Snapshots follow each other at once until they last this many heads; later ones leave gaps, to save time.
const LONGEST_UNBROKEN_WINDOW: u64 = 1 << 10;

/// The run has stopped at a head, in a state that it was in before.
#[derive(Clone, Copy, Debug)]
pub struct Cycle {
    /// Whether the head is the entry of a function, or else a loop head.
    pub is_entry: bool,
    /// The number of inputs read before the first of the two visits.
    pub stem_inputs: usize,
    /// Whether an input or an order was chosen between them.
    pub chooses: bool,
    /// Whether there are more open calls than at the first.
    pub deepens: bool,
    /// Whether the states are equal only in what decides the path.
    pub drifts: bool,
    /// How many allocated blocks were live at the first.
    pub blocks: usize,
}

impl Cycle {
    /// The cycle that would start here, as far as it is known yet.
    pub(super) fn starting(state: &State, head: Head) -> Self {
        Self {
            is_entry: head.is_entry,
            stem_inputs: state.inputs().len(),
            chooses: false,
            deepens: false,
            drifts: false,
            blocks: state.blocks(),
        }
    }
}

#[derive(Debug, Default)]
pub struct CycleFinder {
    /// The snapshot, and the cycle that coming back to it would be.
    watched: Option<(Snapshot, Cycle)>,
    heads: u64,
    /// The counts of heads between which a snapshot is kept.
    window: std::ops::Range<u64>,
}

impl CycleFinder {
    /// The cycle that this head closes, if there is one that `counts`.
    #[inline]
    pub fn head(
        &mut self,
        state: &State,
        head: Head,
        forms: &mut Forms,
        counts: impl Fn(Cycle) -> bool,
    ) -> Option<Cycle> {
        if let Some((snapshot, cycle)) = &self.watched
            && snapshot.is_at(head)
            && let cycle = (Cycle { deepens: state.depth() > snapshot.depth, ..*cycle })
            && counts(cycle)
            && recurs(snapshot, state, forms)
        {
            return Some(cycle);
        }
        if self.heads >= self.window.end {
            let length = (2 * (self.window.end - self.window.start)).max(1);
            let start = self.heads + if length > LONGEST_UNBROKEN_WINDOW { 2 * length } else { 0 };
            (self.window, self.watched) = (start..start + length, None);
        }
        if self.watched.is_none() && self.heads >= self.window.start {
            self.watched = Some((Snapshot::take(state, head, MOST_CELLS), Cycle::starting(state, head)));
        }
        self.heads += 1;
        None
    }

    #[inline]
    pub fn leave(&mut self, depth: usize) {
        self.watched.take_if(|(snapshot, _)| snapshot.depth >= depth);
    }

    #[inline]
    pub fn snapshot(&mut self) -> Option<&mut Snapshot> {
        self.watched.as_mut().map(|watched| &mut watched.0)
    }

    pub fn chosen(&mut self) {
        if let Some((_, cycle)) = &mut self.watched {
            cycle.chooses = true;
        }
    }
}

/// If the state is that of the snapshot, keeps only the members of the family in which it is too.
fn recurs(snapshot: &Snapshot, state: &State, forms: &mut Forms) -> bool {
    let Some(places) = snapshot.places() else { return false };
    let bare = |value: Value| value.tagged(Tag::NONE);
    // The place written last is the likeliest to differ, if the run is working through an array.
    if !places.iter().rev().all(|(place, old)| place.value(state).map(bare) == Some(bare(*old))) {
        return false;
    }
    for (place, old) in places {
        forms.equate(old.tag(), place.value(state).map_or(Tag::NONE, Value::tag));
    }
    true
}
