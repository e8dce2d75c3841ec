//! Proves programs by the summaries of `summary`. It never finds a violation, but suggests inputs that may.

mod congruent;
mod hints;
#[cfg(test)]
mod tests;

use super::{Attempt, Context, Engine, houdini, termination};
use crate::evidence::{Certificate, Doubt, Proof, Verdict};
use crate::logic::prover::Effort;
use crate::model::{Annotations, Place};
use crate::program::Property;
use crate::summary::Summarizer;

/// The budget of one stage.
const QUERIES: u64 = 3_000;

/// The stages, one a round. Those that have nothing to add are skipped.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// Summaries for all inputs, then the preconditions that they give.
    General,
    /// Guesses from the program without wrap-around.
    Congruent,
    /// Summaries under the preconditions found so far.
    InContext,
    /// No new candidates, but a stronger prover.
    Thorough,
}

pub struct Recurrences {
    stages: std::array::IntoIter<Stage, 4>,
    /// True of every run, unlike the guesses among the candidates.
    facts: Annotations,
    candidates: Annotations,
    ran_out: bool,
}

impl Recurrences {
    pub fn new() -> Self {
        let stages = [Stage::General, Stage::Congruent, Stage::InContext, Stage::Thorough].into_iter();
        Self { stages, facts: Annotations::default(), candidates: Annotations::default(), ran_out: false }
    }

    fn summarize(&mut self, context: &Context) -> Annotations {
        let (model, clauses) = (context.model(), context.clauses());
        let mut summarizer = Summarizer::new(&model, &clauses, QUERIES).knowing(self.facts.clone());
        summarizer.summarize_procedures();
        summarizer.find_preconditions();
        self.ran_out |= summarizer.is_exhausted();
        self.facts = summarizer.facts().clone();
        self.facts.clone()
    }

    /// Linear candidates are much cheaper to check, and often suffice.
    fn prove(&self, context: &mut Context, effort: Effort) -> Result<Certificate, Vec<Doubt>> {
        let mut linear = Annotations::default();
        self.candidates.iter().filter(|(_, fact)| fact.is_linear()).for_each(|(place, fact)| linear.add(place, fact));
        if effort == Effort::Quick
            && linear.iter().count() < self.candidates.iter().count()
            && let Ok(certificate) = houdini::prove(context, &linear, effort)
        {
            return Ok(certificate);
        }
        houdini::prove(context, &self.candidates, effort)
    }

    /// Adds the stage's candidates; false if the stage is of no use here.
    fn prepare(&mut self, stage: Stage, context: &mut Context) -> bool {
        let has_preconditions = self.facts.iter().any(|(place, _)| matches!(place, Place::Pre(_)));
        let found = match stage {
            Stage::General => {
                let facts = self.summarize(context);
                context.input_hints.extend(hints::solve(&context.clauses(), &facts));
                facts
            }
            Stage::Congruent => congruent::guesses(&context.model(), &context.clauses(), QUERIES),
            Stage::InContext if has_preconditions && !self.ran_out => self.summarize(context),
            Stage::InContext => return false,
            Stage::Thorough => return true,
        };
        let known = self.candidates.iter().count();
        self.candidates.extend(&found);
        context.candidates.extend(&found);
        stage == Stage::General || self.candidates.iter().count() > known
    }
}

impl Engine for Recurrences {
    fn attempt(&mut self, context: &mut Context, _round: u32) -> Attempt {
        let mut stage = Stage::Thorough;
        while let Some(next) = self.stages.next() {
            stage = next;
            if self.prepare(stage, context) {
                break;
            }
        }
        let effort = if stage == Stage::Thorough { Effort::Thorough } else { Effort::Quick };
        let proof = match context.property {
            Property::Termination => termination::rank(context, &self.candidates, true).map(Proof::Ranked),
            _ => self.prove(context, effort).map(Proof::Inductive),
        };
        match proof {
            Ok(proof) => Attempt::Decided(Verdict::True(proof)),
            Err(doubts) if stage != Stage::Thorough => Attempt::Retry(doubts),
            Err(mut doubts) => {
                let reason = "the recurrence analysis ran out of its budget".to_owned();
                doubts.extend(self.ran_out.then_some(Doubt { at: None, reason }));
                Attempt::GaveUp(doubts)
            }
        }
    }
}
