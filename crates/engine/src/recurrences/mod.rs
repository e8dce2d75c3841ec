//! Proves programs by the summaries of `summary`. It never finds a violation, but suggests inputs that may.

mod congruent;
mod hints;
#[cfg(test)]
mod tests;

use super::{Attempt, Context, Engine, houdini, termination};
use chora_checker::{Certificate, Evidence, Proof};
use chora_explore::Doubt;
use chora_logic::Term;
use chora_logic::prover::Effort;
use chora_model::{Annotations, Place};
use chora_program::Property;
use chora_summary::Summarizer;

/// The budget of one stage.
const QUERIES: u64 = 3_000;
/// A larger non-linear fact takes long to check, and is seldom inductive.
const NONLINEAR_SIZE_LIMIT: u32 = 150;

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

    /// The stage's candidates; `None` if the stage is of no use here.
    fn prepare(&mut self, stage: Stage, context: &mut Context) -> Option<Annotations> {
        let has_preconditions = self.facts.iter().any(|(place, _)| matches!(place, Place::Pre(_)));
        let found = match stage {
            Stage::General => {
                let facts = self.summarize(context);
                hints::suggest(context, &facts);
                facts
            }
            Stage::Congruent => congruent::guesses(&context.model(), &context.clauses(), QUERIES),
            Stage::InContext if has_preconditions && !self.ran_out => self.summarize(context),
            Stage::InContext => return None,
            Stage::Thorough => return Some(Annotations::default()),
        };
        let found = selected(&found, |fact| fact.is_linear() || fact.size() <= NONLINEAR_SIZE_LIMIT);
        let known = self.candidates.iter().count();
        self.candidates.extend(&found);
        context.candidates.extend(&found);
        (stage == Stage::General || self.candidates.iter().count() > known).then_some(found)
    }
}

/// Linear candidates go first: they are much cheaper to check, and often suffice.
fn prove(context: &mut Context, candidates: &Annotations, effort: Effort) -> Result<Certificate, Vec<Doubt>> {
    if candidates.iter().any(|(_, fact)| !fact.is_linear())
        && let Ok(certificate) = houdini::prove(context, &selected(candidates, Term::is_linear), effort)
    {
        return Ok(certificate);
    }
    houdini::prove(context, candidates, effort)
}

fn selected(facts: &Annotations, keep: impl Fn(&Term) -> bool) -> Annotations {
    let mut selected = Annotations::default();
    facts.iter().filter(|(_, fact)| keep(fact)).for_each(|(place, fact)| selected.add(place, fact));
    selected
}

impl Engine for Recurrences {
    fn attempt(&mut self, context: &mut Context, _round: u32) -> Attempt {
        let (stage, candidates) = loop {
            let stage = self.stages.next().unwrap_or(Stage::Thorough);
            if let Some(candidates) = self.prepare(stage, context) {
                break (stage, candidates);
            }
        };
        let effort = if stage == Stage::Thorough { Effort::Thorough } else { Effort::Quick };
        let proof = match context.property {
            Property::Termination => termination::rank(context, &self.candidates, true).map(Proof::Ranked),
            _ => prove(context, &candidates, effort).map(Proof::Inductive),
        };
        match proof {
            Ok(proof) => Attempt::Decided(Evidence::Proof(proof)),
            Err(doubts) if stage != Stage::Thorough => Attempt::Retry(doubts),
            Err(mut doubts) => {
                let reason = "the recurrence analysis ran out of its budget".to_owned();
                doubts.extend(self.ran_out.then_some(Doubt { at: None, reason }));
                Attempt::GaveUp(doubts)
            }
        }
    }
}
