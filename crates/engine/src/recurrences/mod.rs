//! Proves programs by the summaries of `summary`. It never finds a violation, but suggests inputs that may.

mod congruent;
mod hints;
mod relations;
#[cfg(test)]
mod tests;

use std::cell::Cell;

use super::generator::{Named, generate};
use super::termination::Synthesis;
use super::{Attempt, Context, Engine, doubled, proving, termination};
use chora_checker::{Certificate, Evidence, Proof};
use chora_explore::Doubt;
use chora_logic::Term;
use chora_logic::prover::Effort;
use chora_model::{Annotations, Clause, Model, Place};
use chora_summary::{Summarizer, arrays};

/// The first budget of one stage.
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

const STAGES: [Stage; 4] = [Stage::General, Stage::Congruent, Stage::InContext, Stage::Thorough];

#[derive(Default)]
pub struct Recurrences {
    /// The stages done so far. If a budget ran out in them, they start again with twice as much.
    stages: usize,
    /// True of every run, unlike the guesses among the candidates.
    facts: Annotations,
    candidates: Annotations,
    ran_out: bool,
}

impl Recurrences {
    fn doublings(&self) -> u32 {
        (self.stages / STAGES.len()) as u32
    }

    fn summarize(&mut self, context: &Context) -> Annotations {
        let ran_out = Cell::new(self.ran_out);
        let summaries = Named("summaries", |model: &Model, clauses: &[Clause], _: &Annotations| {
            let queries = doubled(QUERIES, self.doublings());
            let clauses = Clause::without_arrays(model, clauses);
            let mut summarizer = Summarizer::new(model, &clauses, queries).knowing(self.facts.clone());
            summarizer.summarize_procedures();
            summarizer.find_preconditions();
            ran_out.set(ran_out.get() || summarizer.is_exhausted());
            summarizer.facts().clone()
        });
        self.facts = generate(&[&summaries], &context.model(), &context.clauses(), context.monitor);
        self.ran_out = ran_out.get();
        self.facts.clone()
    }

    /// The stage's candidates; `None` if the stage is of no use here.
    fn prepare(&mut self, stage: Stage, context: &mut Context) -> Option<Annotations> {
        let has_preconditions = self.facts.iter().any(|(place, _)| matches!(place, Place::Pre(_)));
        let found = match stage {
            Stage::General => {
                let mut facts = self.summarize(context);
                hints::suggest(context, &facts);
                let cells =
                    Named("array-summaries", |model: &Model, _: &[Clause], _: &Annotations| arrays::guesses(model));
                let maxima = Named("running-maxima", |model: &Model, _: &[Clause], _: &Annotations| {
                    by_the_deepest_leaf(model, &self.facts)
                });
                facts.extend(&generate(&[&maxima, &cells], &context.model(), &context.clauses(), context.monitor));
                facts
            }
            Stage::Congruent => {
                let congruences = Named("wrapped-summaries", |model: &Model, clauses: &[Clause], _: &Annotations| {
                    congruent::guesses(model, clauses, doubled(QUERIES, self.doublings()))
                });
                generate(&[&congruences], &context.model(), &context.clauses(), context.monitor)
            }
            Stage::InContext if has_preconditions && !self.ran_out => self.summarize(context),
            Stage::InContext => return None,
            Stage::Thorough => return Some(Annotations::default()),
        };
        let found = found.selected(|fact| fact.is_linear() || fact.size() <= NONLINEAR_SIZE_LIMIT);
        let known = self.candidates.iter().count();
        self.candidates.extend(&found);
        context.candidates.extend(&found);
        (stage == Stage::General || self.candidates.iter().count() > known).then_some(found)
    }
}

/// A summary bounds a value from below by the shallowest leaf, since any leaf may be the last to set it. A running
/// maximum never falls, so for it the bound also holds with the deepest leaf.
fn by_the_deepest_leaf(model: &Model, facts: &Annotations) -> Annotations {
    let mut guesses = Annotations::default();
    for (place, fact) in facts.iter().filter(|(_, fact)| fact.is_linear()) {
        let procedure = model.procedure(model.procedure_at(place));
        let symbols = fact.symbols();
        if symbols.contains(&procedure.leaf_depth) && !symbols.contains(&procedure.height) {
            guesses.add(place, &fact.substitute(|x| (x == procedure.leaf_depth).then(|| procedure.height.into())));
        }
    }
    guesses
}

/// Linear candidates go first: they are much cheaper to check, and often suffice.
fn prove(context: &mut Context, candidates: &Annotations, effort: Effort) -> Result<Certificate, Vec<Doubt>> {
    if candidates.iter().any(|(_, fact)| !fact.is_linear())
        && let Ok(certificate) = proving::prove(context, &candidates.selected(Term::is_linear), effort)
    {
        return Ok(certificate);
    }
    proving::prove(context, candidates, effort)
}

impl Engine for Recurrences {
    fn attempt(&mut self, context: &mut Context, _round: u32) -> Attempt {
        let (stage, candidates) = loop {
            let stage = STAGES[self.stages % STAGES.len()];
            let candidates = self.prepare(stage, context);
            self.stages += 1;
            if let Some(candidates) = candidates {
                break (stage, candidates);
            }
        };
        let effort = if stage == Stage::Thorough { Effort::Thorough } else { Effort::Quick };
        let proof = if context.property.forbids_divergence() {
            termination::rank(context, &self.candidates, Synthesis::Doubled(0)).map(Proof::Ranked)
        } else {
            prove(context, &candidates, effort).map(Proof::Inductive)
        };
        let relates = matches!(stage, Stage::General | Stage::Thorough) && !context.property.forbids_divergence();
        let proof = proof.or_else(|doubts| {
            let related = relates.then(|| relations::prove(context, effort, self.doublings().saturating_sub(1)));
            related.flatten().map(Proof::Inductive).ok_or(doubts)
        });
        match proof {
            Ok(proof) => Attempt::Decided(Evidence::Proof(proof)),
            Err(doubts) if stage != Stage::Thorough => Attempt::Retry(doubts),
            Err(mut doubts) if std::mem::take(&mut self.ran_out) => {
                doubts.push(Doubt { at: None, reason: "the recurrence analysis ran out of its budget".into() });
                Attempt::Retry(doubts)
            }
            Err(doubts) => Attempt::GaveUp(doubts),
        }
    }
}
