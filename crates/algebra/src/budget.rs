//! Deterministic limits on work.

/// A number of steps that a computation may still take.
#[derive(Clone, Debug)]
pub struct Budget {
    remaining: u64,
}

/// The budget ran out before the computation ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exhausted;

impl Budget {
    pub fn new(steps: u64) -> Self {
        Self { remaining: steps }
    }

    /// Takes `steps` from the budget; once it has failed, it always fails.
    pub fn spend(&mut self, steps: usize) -> Result<(), Exhausted> {
        self.remaining = self.remaining.saturating_sub(steps as u64);
        if self.remaining == 0 { Err(Exhausted) } else { Ok(()) }
    }
}
