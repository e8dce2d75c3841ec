//! Summaries by recurrences, after "Templates and Recurrences: Better Together" (Breck et al., PLDI 2020).
//!
//! A summary is a list of quantifier-free facts at a [`Place`] of the model, over that place's ghosts: a loop's
//! rounds and entry values, a call's height and least leaf depth. Every fact holds on every run of the model, and
//! the facts are shaped so that they prove each other by induction. `docs/method.md` explains the method.

pub mod arrays;
mod chains;
mod heights;
mod iteration;
mod kleene;
mod loops;
pub mod names;
mod phases;
mod preconditions;
mod procedures;
pub mod random_programs;
pub mod readable;
mod rules;
mod selection;
pub mod separation;
#[cfg(test)]
mod tests;
mod transition;

use self::rules::Rules;
use self::transition::Workspace;
use chora_logic::Term;
use chora_model::{Annotations, Clause, Model, Place};

/// Collects facts about a model. Each pass builds on the facts so far; once the budget is spent it adds none.
pub struct Summarizer<'a> {
    model: &'a Model,
    rules: Rules<'a>,
    workspace: Workspace,
    facts: Annotations,
}

impl<'a> Summarizer<'a> {
    /// `clauses` are the model's; `queries` is the budget of all passes together.
    pub fn new(model: &'a Model, clauses: &'a [Clause], queries: u64) -> Self {
        let rules = Rules::new(model, clauses);
        let workspace = Workspace::new(queries, rules.unused_symbols(), rules.small_modulus());
        Self { model, rules, workspace, facts: Annotations::default() }
    }

    /// Starts from `facts`, which must hold on every run of the model.
    pub fn knowing(self, facts: Annotations) -> Self {
        Self { facts, ..self }
    }

    /// Finds postconditions and loop invariants, callees first. They hold for all inputs, unless preconditions
    /// have been found: then for the calls that meet those.
    pub fn summarize_procedures(&mut self) {
        for component in &self.model.components {
            if !self.is_exhausted() {
                self.summarize_component(component);
            }
        }
    }

    /// Finds what holds at every call that a run from the start makes, callers first.
    pub fn find_preconditions(&mut self) {
        for component in self.model.components.iter().rev() {
            if !component.contains(&self.model.start) && !self.is_exhausted() {
                self.find_component_preconditions(component);
            }
        }
    }

    pub fn facts(&self) -> &Annotations {
        &self.facts
    }

    /// Whether the budget is spent, so that the facts may be weaker than the method allows.
    pub fn is_exhausted(&mut self) -> bool {
        self.workspace.abstractor.is_exhausted()
    }

    fn record(&mut self, place: Place, facts: impl IntoIterator<Item = Term>) {
        self.facts.add(place, &Term::and(facts));
    }
}
