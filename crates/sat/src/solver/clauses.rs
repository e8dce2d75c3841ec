//! The store of clauses, unit propagation by two watched literals, and the forgetting of learnt clauses.

use super::{Solver, Truth};
use crate::Lit;

/// The position of a clause in the arena.
pub type ClauseRef = u32;
pub const NO_CLAUSE: ClauseRef = u32::MAX;

/// A clause is stored as its length, its glue, whether it was used lately, and its literals.
const HEADER: usize = 3;
/// Clauses with no more glue are never forgotten. The given ones count as having none.
const LASTING_GLUE: u32 = 2;
/// Clauses with no more glue stay for as long as they are used.
const USEFUL_GLUE: u32 = 6;
const BINARY: u32 = 1 << 31;

#[derive(Clone, Copy)]
struct Watch {
    /// Another literal of the clause. While that holds, the clause need not be read.
    blocker: Lit,
    /// With [`BINARY`] set if the blocker is all the rest of it.
    clause: ClauseRef,
}

#[derive(Default)]
pub struct Clauses {
    arena: Vec<Lit>,
    /// By literal, the clauses to visit when it fails.
    watches: Vec<Vec<Watch>>,
}

impl Clauses {
    pub fn grow(&mut self, nodes: usize) {
        self.watches.resize_with(2 * nodes, Vec::new);
    }

    /// Watches the first two literals.
    pub fn attach(&mut self, lits: &[Lit], glue: u32) -> ClauseRef {
        let clause = self.arena.len() as u32;
        self.arena.extend([Lit(lits.len() as u32), Lit(glue), Lit(1)]);
        self.arena.extend(lits);
        let tagged = if lits.len() == 2 { clause | BINARY } else { clause };
        self.watches[lits[0].index()].push(Watch { blocker: lits[1], clause: tagged });
        self.watches[lits[1].index()].push(Watch { blocker: lits[0], clause: tagged });
        clause
    }

    pub fn lits(&self, clause: ClauseRef) -> &[Lit] {
        let start = clause as usize;
        &self.arena[start + HEADER..][..self.arena[start].index()]
    }

    pub fn note_use(&mut self, clause: ClauseRef) {
        self.arena[clause as usize + 2] = Lit(1);
    }

    fn glue(&self, clause: ClauseRef) -> u32 {
        self.arena[clause as usize + 1].0
    }

    fn was_used(&self, clause: ClauseRef) -> bool {
        self.arena[clause as usize + 2] == Lit(1)
    }

    fn all(&self) -> impl Iterator<Item = ClauseRef> {
        let next = |&clause: &u32| Some(clause + HEADER as u32 + self.arena.get(clause as usize)?.0);
        std::iter::successors(Some(0), next).take_while(|&clause| (clause as usize) < self.arena.len())
    }
}

impl Solver {
    /// Assigns what the clauses force, until one fails.
    pub(super) fn propagate(&mut self) -> Option<ClauseRef> {
        while let Some(&assigned) = self.trail.get(self.propagated) {
            self.propagated += 1;
            let mut watches = std::mem::take(&mut self.clauses.watches[(!assigned).index()]);
            let conflict = self.visit(!assigned, &mut watches);
            self.clauses.watches[(!assigned).index()] = watches;
            if conflict.is_some() {
                return conflict;
            }
        }
        None
    }

    fn visit(&mut self, failed: Lit, watches: &mut Vec<Watch>) -> Option<ClauseRef> {
        let (mut next, mut kept, mut read, mut conflict) = (0, 0, 0, None);
        while let Some(&watch) = watches.get(next) {
            (next, watches[kept]) = (next + 1, watch);
            kept += 1;
            if self.truth(watch.blocker) == Truth::Holds {
                continue;
            }
            let (clause, mut other) = (watch.clause & !BINARY, watch.blocker);
            if watch.clause & BINARY == 0 {
                read += 1;
                let (length, start) = (self.clauses.arena[clause as usize].index(), clause as usize + HEADER);
                let lits = &mut self.clauses.arena[start..start + length];
                other = Lit(lits[0].0 ^ lits[1].0 ^ failed.0);
                watches[kept - 1].blocker = other;
                if self.values[other.index()] == Truth::Holds {
                    continue;
                } else if let Some(at) = lits[2..].iter().position(|lit| self.values[lit.index()] != Truth::Fails) {
                    (lits[0], lits[1], lits[at + 2]) = (other, lits[at + 2], failed);
                    self.clauses.watches[lits[1].index()].push(Watch { blocker: other, clause });
                    kept -= 1;
                    continue;
                }
            }
            if self.truth(other) == Truth::Fails {
                conflict = Some(clause);
                break;
            } else if self.decisions.is_empty() || self.variables[other.node()].question == self.question {
                self.assign(other, clause);
            }
        }
        self.ticks += 2 + next as u64 / 4 + read;
        watches.drain(kept..next);
        conflict
    }

    /// Forgets half of the learnt clauses that have much glue, and all that hold for good. Only before the first
    /// decision, where no clause is needed as a reason.
    pub(super) fn reduce(&mut self) {
        let old = Clauses { arena: std::mem::take(&mut self.clauses.arena), watches: Vec::new() };
        self.clauses.watches.iter_mut().for_each(Vec::clear);
        let is_kept = |&clause: &_| old.glue(clause) <= if old.was_used(clause) { USEFUL_GLUE } else { LASTING_GLUE };
        let (mut kept, mut others): (Vec<_>, Vec<_>) = old.all().partition(is_kept);
        others.sort_by_key(|&clause| (!old.was_used(clause), old.glue(clause), old.lits(clause).len()));
        kept.extend(&others[..others.len() / 2]);
        self.ticks += old.arena.len() as u64;
        let mut open = Vec::new();
        for clause in kept {
            if old.lits(clause).iter().any(|&lit| self.truth(lit) == Truth::Holds) {
                continue;
            }
            open.clear();
            open.extend(old.lits(clause).iter().filter(|lit| self.truth(**lit) == Truth::Open));
            if open.len() < 2 {
                self.add(&open);
            } else {
                let moved = self.clauses.attach(&open, old.glue(clause));
                self.clauses.arena[moved as usize + 2] = Lit(0);
            }
        }
    }
}
