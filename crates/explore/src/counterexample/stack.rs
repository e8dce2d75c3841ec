//! Call stacks with their repeats folded.

use std::collections::VecDeque;

use crate::shortcuts::SkippedFrames;
use chora_program::interpreter::State;
use chora_program::{FunctionId, Location, Nature};

/// The longest sequence of calls whose repeats are looked for.
const LONGEST_PERIOD: usize = 8;

/// The most frames that one skipped stretch of tail calls can have.
const LONGEST_SKIP: usize = 64;

/// A call that has not returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OpenCall {
    pub function: FunctionId,
    /// Where it was called.
    pub at: Location,
}

/// A part of a call stack: these calls, outermost first, `times` times over.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fold {
    pub calls: Vec<OpenCall>,
    pub times: u128,
}

pub(super) fn folded(state: &State, skipped: &[SkippedFrames]) -> Vec<Fold> {
    let mut folder = Folder::default();
    let mut skipped = skipped.iter().peekable();
    let mut recent = VecDeque::new();
    let mut was_in_library = false;
    for (depth, (function, at)) in (1..).zip(state.calls()) {
        // How the library's functions call each other is no concern of the user's.
        let is_library = state.program().function(function).nature == Nature::Library;
        if !(std::mem::replace(&mut was_in_library, is_library) && is_library) {
            folder.push(OpenCall { function, at });
        }
        if recent.len() == LONGEST_SKIP {
            recent.pop_front();
        }
        recent.push_back(OpenCall { function, at });
        if let Some(skip) = skipped.next_if(|skip| skip.depth == depth) {
            folder.flush(0);
            folder.add(recent.range(recent.len().saturating_sub(skip.frames)..).copied().collect(), skip.times);
        }
    }
    folder.flush(0);
    folder.folds
}

#[derive(Default)]
struct Folder {
    folds: Vec<Fold>,
    /// The calls after the last fold.
    loose: Vec<OpenCall>,
}

impl Folder {
    fn push(&mut self, call: OpenCall) {
        self.loose.push(call);
        if let Some(last) = self.folds.last_mut().filter(|last| last.calls == self.loose) {
            last.times += 1;
            return self.loose.clear();
        }
        let length = self.loose.len();
        let repeats = |period: &usize| self.loose[..length - period].ends_with(&self.loose[length - period..]);
        if let Some(period) = (1..=LONGEST_PERIOD.min(length / 2)).find(repeats) {
            self.flush(2 * period);
            let calls = self.loose.split_off(period);
            self.loose.clear();
            self.add(calls, 2);
        }
    }

    /// Makes a fold of all loose calls but the last `kept`.
    fn flush(&mut self, kept: usize) {
        let calls: Vec<_> = self.loose.drain(..self.loose.len() - kept).collect();
        if !calls.is_empty() {
            self.add(calls, 1);
        }
    }

    fn add(&mut self, calls: Vec<OpenCall>, times: u128) {
        match self.folds.last_mut() {
            Some(last) if last.calls == calls => last.times += times,
            _ => self.folds.push(Fold { calls, times }),
        }
    }
}
