//! Skipping the rounds of a loop, or of a chain of tail calls, exactly.
//!
//! One stretch of rounds is watched to guess what it adds to each integer: `s` becomes `s + Δ`. The next stretch is
//! then run from `s + k·Δ` for a new symbol `k`, which collects the bounds under which it takes the same path.
//!
//! ```text
//! ∀k. 0 ≤ k ≤ K  ⇒  the stretch takes s + k·Δ to s + (k + 1)·Δ, and makes no choice
//! ─────────────────────────────────────────────────────────────────────────────────
//!                    the run goes from s to s + (K + 1)·Δ
//! ```
//!
//! Only the premise is trusted, never the guess. `K` may be a form over older symbols, so an inner loop is skipped
//! for all rounds of an outer one at once, and for a whole range of inputs. The frames of skipped tail calls are
//! left out, since they would only pass a result on.

use rustc_hash::FxHashMap;

use super::Records;
use super::forms::{Count, Symbol};
use super::snapshot::{Place, Snapshot};
use chora_program::interpreter::{Head, State, Tag, Value};

const STEPS_PER_STRETCH: u64 = 48;
const MOST_CELLS: usize = 64;
const MOST_ATTEMPTS: usize = 10;
/// A chain of tail calls that passes this many other functions is no longer expected back at its head.
const LONGEST_DETOUR: u32 = 8;
/// Skipping fewer stretches than this counts as a failure.
const WORTHWHILE: i128 = 8;
/// This many failures in a row are expected where a loop changes phase. After them attempts get rarer, and try
/// stretches of several rounds.
const PATIENCE: u32 = 8;
const STRETCHES: [u32; 6] = [2, 1, 3, 4, 1, 6];

/// Frames that were left out: the `frames` up to `depth` follow `times` more times.
#[derive(Clone, Copy, Debug)]
pub struct SkippedFrames {
    pub depth: usize,
    pub frames: usize,
    pub times: u128,
}

/// A loop or a chain of tail calls that may still be running.
#[derive(Debug)]
struct Activation {
    site: usize,
    is_entry: bool,
    /// For a chain, that of its latest frame.
    depth: usize,
    detour: u32,
}

#[derive(Debug)]
pub(super) struct Attempt {
    /// The index of its activation.
    level: usize,
    site: usize,
    stretch: u32,
    rounds_left: u32,
    pub start: Snapshot,
    /// `None` while the first stretch is watched.
    trial: Option<Trial>,
}

#[derive(Debug)]
struct Trial {
    symbol: Symbol,
    steps: Vec<(Place, i128)>,
}

/// How attempts at one site have fared.
#[derive(Debug, Default)]
struct Luck {
    failures: u32,
    /// Rounds to let pass before the next attempt.
    wait: u64,
}

#[derive(Debug, Default)]
pub(super) struct Accelerator {
    /// Outermost first.
    nest: Vec<Activation>,
    luck: FxHashMap<usize, Luck>,
    pub skipped_frames: Vec<SkippedFrames>,
    pub has_skipped: bool,
}

impl Accelerator {
    #[inline]
    pub fn head(&mut self, state: &mut State, head: Head, records: &mut Records) {
        if head.is_entry && !state.in_tail_call() {
            return;
        }
        let is_round = if head.is_entry {
            self.tail_call(head, state.depth(), records)
        } else {
            self.round(head, state.depth(), records)
        };
        if !is_round {
            return;
        }
        let level = self.nest.len() - 1;
        if let Some(attempt) = records.attempts.last_mut().filter(|attempt| attempt.level == level) {
            attempt.rounds_left -= 1;
            if let Some(attempt) = records.attempts.pop_if(|attempt| attempt.rounds_left == 0) {
                self.advance(attempt, state, head, records);
            }
        } else {
            self.consider(level, state, head, records);
        }
    }

    /// Makes the loop at `head` the innermost activation.
    fn round(&mut self, head: Head, depth: usize, records: &mut Records) -> bool {
        let mut in_frame =
            self.nest.iter().rev().take_while(|activation| activation.depth == depth && !activation.is_entry);
        match in_frame.position(|activation| activation.site == head.site) {
            Some(inner) => self.truncate(self.nest.len() - inner, records),
            None => self.nest.push(Activation { site: head.site, is_entry: false, depth, detour: 0 }),
        }
        true
    }

    /// Makes the chain that this call continues the innermost activation; tells whether it is back at its head.
    fn tail_call(&mut self, head: Head, depth: usize, records: &mut Records) -> bool {
        let loops =
            self.nest.iter().rev().take_while(|activation| activation.depth + 1 == depth && !activation.is_entry);
        self.truncate(self.nest.len() - loops.count(), records);
        if let Some(chain) = self.nest.last_mut().filter(|chain| chain.depth + 1 == depth) {
            chain.depth = depth;
            chain.detour = if chain.site == head.site { 0 } else { chain.detour + 1 };
            if chain.detour <= LONGEST_DETOUR {
                return chain.detour == 0;
            }
            self.truncate(self.nest.len() - 1, records);
        }
        self.nest.push(Activation { site: head.site, is_entry: true, depth, detour: 0 });
        true
    }

    #[inline]
    pub fn leave(&mut self, depth: usize, records: &mut Records) {
        while self.nest.last().is_some_and(|activation| activation.depth >= depth) {
            self.truncate(self.nest.len() - 1, records);
        }
        while self.skipped_frames.pop_if(|skipped| skipped.depth >= depth).is_some() {}
    }

    #[inline]
    fn truncate(&mut self, levels: usize, records: &mut Records) {
        self.nest.truncate(levels);
        self.abandon(levels, records);
    }

    /// Gives up the attempts from `level` inwards. What has been run of a trial is its case `k = 0`.
    #[inline]
    pub fn abandon(&mut self, level: usize, records: &mut Records) {
        while let Some(attempt) = records.attempts.pop_if(|attempt| attempt.level >= level) {
            if let Some(trial) = attempt.trial {
                records.forms.retire(trial.symbol, Count::ZERO);
            }
            self.note(attempt.site, false);
        }
    }

    fn note(&mut self, site: usize, succeeded: bool) {
        let luck = self.luck.entry(site).or_default();
        luck.failures = if succeeded { 0 } else { luck.failures + 1 };
        luck.wait = luck.failures.checked_sub(PATIENCE).map_or(0, |excess| 2 << excess.min(60));
    }

    #[inline]
    fn consider(&mut self, level: usize, state: &State, head: Head, records: &mut Records) {
        let luck = self.luck.entry(head.site).or_default();
        if luck.wait > 0 {
            luck.wait -= 1;
        } else if records.attempts.len() < MOST_ATTEMPTS && !records.forms.is_full() {
            let stretch =
                luck.failures.checked_sub(PATIENCE).map_or(1, |excess| STRETCHES[excess as usize % STRETCHES.len()]);
            let start = Snapshot::take(state, head, MOST_CELLS);
            records.attempts.push(Attempt {
                level,
                site: head.site,
                stretch,
                rounds_left: stretch,
                start,
                trial: None,
            });
        }
    }

    /// Moves an attempt on at the end of a stretch.
    fn advance(&mut self, mut attempt: Attempt, state: &mut State, head: Head, records: &mut Records) {
        state.charge(STEPS_PER_STRETCH);
        let count = match attempt.trial.take() {
            Some(trial) => conclude(&trial, &attempt.start, state, records),
            None => match guess(&attempt.start, state) {
                Some(steps) => return begin_trial(attempt, steps, state, head, records),
                None => 0,
            },
        };
        self.has_skipped |= count > 0;
        if head.is_entry && count > 0 {
            let frames = state.depth() - attempt.start.depth;
            self.skipped_frames.push(SkippedFrames { depth: state.depth(), frames, times: count as u128 });
        }
        self.note(head.site, count >= WORTHWHILE);
        self.consider(attempt.level, state, head, records);
    }
}

/// What has been added to each integer that changed since `start`; `None` if nothing or anything else changed.
fn guess(start: &Snapshot, state: &State) -> Option<Vec<(Place, i128)>> {
    let mut steps = Vec::new();
    for &(place, old) in start.distinct_places()? {
        let new = place.value(state)?;
        if old.is_known() && old.tagged(Tag::NONE) != new.tagged(Tag::NONE) {
            let ty = place.ty(state).as_int().filter(|_| old.is_number() && new.is_number())?;
            steps.push((place, new.as_int(ty) - old.as_int(ty)));
        }
    }
    (!steps.is_empty()).then_some(steps)
}

fn begin_trial(attempt: Attempt, steps: Vec<(Place, i128)>, state: &mut State, head: Head, records: &mut Records) {
    let symbol = records.forms.new_symbol();
    let later = Count { constant: 0, tag: records.forms.tag_of(symbol) };
    shift(&steps, later, state, records);
    let mut start = Snapshot::take(state, head, MOST_CELLS);
    start.include(state, steps.iter().map(|step| step.0));
    let trial = Some(Trial { symbol, steps });
    records.attempts.push(Attempt { rounds_left: attempt.stretch, start, trial, ..attempt });
}

/// Checks the premise, and skips as many stretches as it holds for. Returns their number in the run at hand.
fn conclude(trial: &Trial, start: &Snapshot, state: &mut State, records: &mut Records) -> i128 {
    let holds = is_step(trial, start, state, records).is_some();
    let count = holds.then(|| records.forms.greatest(trial.symbol)).flatten().unwrap_or(Count::ZERO);
    records.forms.retire(trial.symbol, count);
    shift(&trial.steps, count, state, records);
    count.constant
}

/// Whether every place has grown by its step, whatever the trial's symbol is. Older symbols are bounded to make
/// it so.
fn is_step(trial: &Trial, start: &Snapshot, state: &State, records: &mut Records) -> Option<()> {
    let mut differences = Vec::new();
    for &(place, old) in start.distinct_places()? {
        let new = place.value(state)?;
        let grown = match trial.steps.iter().find(|step| step.0 == place) {
            Some((_, step)) => {
                let ty = place.ty(state).as_int().filter(|_| old.is_number() && new.is_number())?;
                new.as_int(ty) == old.as_int(ty) + step
            }
            None => new.tagged(Tag::NONE) == old.tagged(Tag::NONE),
        };
        let (old, new) = (records.forms.current(old.tag()), records.forms.current(new.tag()));
        let difference = records.forms.checked_sum(new, -1, old)?;
        if !grown || records.forms.coefficient(difference, trial.symbol) != 0 {
            return None;
        }
        differences.push(difference);
    }
    differences.into_iter().for_each(|difference| records.forms.fix(difference));
    Some(())
}

/// Adds `count` times its step to each place.
fn shift(steps: &[(Place, i128)], count: Count, state: &mut State, records: &mut Records) {
    for &(place, step) in steps {
        let (Some(value), Some(ty)) = (place.value(state), place.ty(state).as_int()) else { continue };
        let tag = records.forms.current(value.tag());
        let tag = records.forms.sum(tag, step, count.tag);
        records.write(state, place, Value::int(value.as_int(ty) + step * count.constant).tagged(tag));
    }
}
