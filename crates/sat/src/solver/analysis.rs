//! What follows from a conflict. Every learnt clause is a resolvent of clauses that the solver has.

use super::Solver;
use super::clauses::{ClauseRef, NO_CLAUSE};
use crate::Lit;

/// How far back the reasons for a literal are followed to show it redundant.
const MINIMISING_DEPTH: u32 = 200;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Mark {
    #[default]
    None,
    /// Its value is in the clause, or follows from those that are.
    Implied,
    NotImplied,
}

/// Buffers that are kept to save allocations.
#[derive(Default)]
pub struct Scratch {
    pub learnt: Vec<Lit>,
    marked: Vec<usize>,
    /// By level, the latest conflict whose clause has a literal there.
    levels: Vec<u64>,
}

impl Solver {
    /// Learns the clause at the first unique implication point, and goes back to where it forces that.
    pub(super) fn learn_from(&mut self, conflict: ClauseRef) {
        if self.decisions.is_empty() {
            self.is_inconsistent = true;
            return;
        }
        self.conflicts += 1;
        let mut learnt = std::mem::take(&mut self.scratch.learnt);
        let forced = self.resolve(conflict, &mut learnt);

        self.scratch.levels.resize(self.scratch.levels.len().max(self.decisions.len()), 0);
        let mut glue = 0;
        for lit in &learnt {
            let latest = &mut self.scratch.levels[self.variables[lit.node()].level as usize];
            glue += u32::from(std::mem::replace(latest, self.conflicts) != self.conflicts);
        }
        learnt.retain(|lit| !self.follows_from_marked(lit.node(), MINIMISING_DEPTH));
        self.unmark();

        learnt.sort_by_key(|lit| std::cmp::Reverse(self.variables[lit.node()].level));
        self.backtrack(learnt.first().map_or(0, |lit| self.variables[lit.node()].level as usize));
        learnt.insert(0, forced);
        let reason = if learnt.len() == 1 { NO_CLAUSE } else { self.clauses.attach(&learnt, glue) };
        self.assign(forced, reason);
        self.scratch.learnt = learnt;

        self.order.decay();
        self.glue.0 += (f64::from(glue) - self.glue.0) / self.conflicts.min(32) as f64;
        self.glue.1 += (f64::from(glue) - self.glue.1) / self.conflicts.min(8192) as f64;
    }

    /// Resolves until one literal of the latest level is left, and returns that. `earlier` gets the others.
    fn resolve(&mut self, mut clause: ClauseRef, earlier: &mut Vec<Lit>) -> Lit {
        earlier.clear();
        let (mut open, mut position) = (0, self.trail.len());
        loop {
            self.clauses.note_use(clause);
            for &lit in self.clauses.lits(clause) {
                let variable = &mut self.variables[lit.node()];
                if variable.mark == Mark::None && variable.level > 0 {
                    variable.mark = Mark::Implied;
                    self.scratch.marked.push(lit.node());
                    self.order.bump(lit.node());
                    self.ticks += 4;
                    if variable.level as usize == self.decisions.len() { open += 1 } else { earlier.push(lit) }
                }
            }
            position -= 1;
            while self.variables[self.trail[position].node()].mark == Mark::None {
                position -= 1;
            }
            open -= 1;
            if open == 0 {
                return !self.trail[position];
            }
            clause = self.variables[self.trail[position].node()].reason;
        }
    }

    /// Whether all the reasons for the node's value lead back to the clause being learnt.
    fn follows_from_marked(&mut self, node: usize, depth: u32) -> bool {
        let variable = self.variables[node];
        if variable.reason == NO_CLAUSE || depth == 0 || self.scratch.levels[variable.level as usize] != self.conflicts
        {
            return false;
        }
        self.ticks += 1;
        (0..self.clauses.lits(variable.reason).len()).all(|at| {
            let cause = self.clauses.lits(variable.reason)[at].node();
            if cause == node || self.variables[cause].level == 0 {
                return true;
            } else if self.variables[cause].mark == Mark::None {
                let follows = self.follows_from_marked(cause, depth - 1);
                self.variables[cause].mark = if follows { Mark::Implied } else { Mark::NotImplied };
                self.scratch.marked.push(cause);
            }
            self.variables[cause].mark == Mark::Implied
        })
    }

    fn unmark(&mut self) {
        self.scratch.marked.drain(..).for_each(|node| self.variables[node].mark = Mark::None);
    }

    /// Makes the core of an assumption that fails, and of the earlier ones that make it fail.
    pub(super) fn blame(&mut self, failed: Lit) {
        self.core.push(failed);
        self.variables[failed.node()].mark = Mark::Implied;
        self.scratch.marked.push(failed.node());
        for &lit in self.trail[self.decisions.first().copied().unwrap_or(self.trail.len())..].iter().rev() {
            let variable = self.variables[lit.node()];
            if variable.mark == Mark::None {
                continue;
            } else if variable.reason == NO_CLAUSE {
                self.core.push(lit);
                continue;
            }
            for cause in self.clauses.lits(variable.reason) {
                self.variables[cause.node()].mark = Mark::Implied;
                self.scratch.marked.push(cause.node());
            }
        }
        self.unmark();
    }
}
