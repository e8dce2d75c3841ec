//! The termination engine: ranking arguments for TRUE, and closed recurrent sets for FALSE.

mod guesses;
pub mod linear;
mod recurrent;
mod residue;
mod search;
mod templates;
#[cfg(test)]
mod tests;

pub use guesses::plain_guesses;
pub use search::{Synthesis, find_ranking};

use super::contracts::{Breadth, Guesser};
use super::generator::{Named, generate};
use super::monitor::phase;
use super::{Attempt, Context, Engine, doubled, minimisation, proving};
use chora_checker::termination::{Cycle, Ranked, Ranking, locate};
use chora_checker::{Certificate, Evidence, Proof};
use chora_explore::unrolled::Limits;
use chora_explore::{Doubt, replay_stem};
use chora_logic::prover::Effort;
use chora_model::{Annotations, CheckId, Clause, Goal, Place};
use chora_program::{Program, Property};
use recurrent::find_recurrent_set;

/// For each of the first rounds, how deep a run must get before a recurrent set is sought around it.
const STEMS: [Limits; 4] = [
    Limits { depth: 2, work: 200_000, effort: 400_000 },
    Limits { depth: 12, work: 1_000_000, effort: 1_000_000 },
    Limits { depth: 60, work: 2_000_000, effort: 2_000_000 },
    Limits { depth: 300, work: 4_000_000, effort: 4_000_000 },
];
/// The unroller keeps what it builds, so its memory grows with its work.
const MOST_WORK: u64 = 8_000_000;
const REPLAY_STEPS: u64 = 100_000_000;

/// Each round supports the rankings with more invariants.
#[derive(Default)]
pub struct Termination {
    guesser: Guesser,
}

impl Engine for Termination {
    fn attempt(&mut self, context: &mut Context, round: u32) -> Attempt {
        let doubts = match self.rank(context, round) {
            Ok(ranked) => return Attempt::Decided(Evidence::Proof(Proof::Ranked(ranked))),
            Err(doubts) => doubts,
        };
        let doublings = round.saturating_sub(STEMS.len() as u32 - 1);
        let mut limits = STEMS[(round - doublings) as usize];
        limits.depth = limits.depth.saturating_mul(1 + doublings);
        limits.work = doubled(limits.work, doublings).min(MOST_WORK);
        limits.effort = doubled(limits.effort, doublings);
        let counterexample = phase(context.monitor, "recurrent sets", || {
            replay_stem(context.program, &find_recurrent_set(context.program, limits)?, REPLAY_STEPS)
        });
        // Without loops and recursion there is nothing to guess about.
        let is_last = round as usize + 1 >= STEMS.len() && context.model().places().is_empty();
        match counterexample {
            Some(counterexample) => Attempt::Decided(Evidence::Counterexample(counterexample)),
            None if is_last => Attempt::GaveUp(doubts),
            None => Attempt::Retry(doubts),
        }
    }
}

impl Termination {
    fn rank(&mut self, context: &mut Context, round: u32) -> Result<Ranked, Vec<Doubt>> {
        let doublings = round.saturating_sub(3);
        let candidates = match round {
            0 => {
                return rank(context, &Annotations::default(), Synthesis::Off).or_else(|_| {
                    let candidates =
                        generate(&guesses::SYNTACTIC, &context.model(), &context.clauses(), context.monitor);
                    rank(context, &candidates, Synthesis::Off)
                });
            }
            1 => {
                let sentinels = Named("sentinels", guesses::sentinels);
                let mut candidates = self.guesser.guess(context, Breadth::Narrow);
                candidates.extend(&generate(&[&sentinels], &context.model(), &context.clauses(), context.monitor));
                candidates
            }
            2 => {
                let mut candidates = self.guesser.guess(context, Breadth::Wide);
                candidates.extend(&context.candidates);
                candidates
            }
            _ => self.guesser.guess_widest(context, doublings),
        };
        rank(context, &candidates, Synthesis::Doubled(doublings))
    }
}

/// Tries for a short while to prove that every run of `program` without signed overflow ends.
pub fn prove_termination(program: &Program) -> Option<Ranked> {
    let (mut context, mut engine) = (Context::new(program, Property::Termination), Termination::default());
    (0..2).find_map(|round| engine.rank(&mut context, round).ok())
}

/// Adds the inductive ones of `candidates` to the invariants, and has a ranking that rests on those checked.
pub fn rank(context: &mut Context, candidates: &Annotations, synthesis: Synthesis) -> Result<Ranked, Vec<Doubt>> {
    proving::prove_within(context, candidates, Effort::Quick, synthesis.doublings())?;
    let (model, clauses, monitor) = (context.model(), context.clauses(), context.monitor);
    let cycles = Cycle::all(&model, &clauses, &context.invariants);
    let mut rankings = Vec::new();
    for cycle in &cycles {
        rankings.push(phase(monitor, "rankings", || search::find_ranking(&model, cycle, synthesis)).ok_or_else(
            || {
                let what = if matches!(cycle.places[0], Place::Loop(_)) { "loop" } else { "recursion" };
                let at = Some(locate(context.program, &model, cycle.places[0]).1);
                vec![Doubt { at, reason: format!("no ranking function was found for this {what}") }]
            },
        )?);
    }
    let obligations: Vec<_> = clauses.iter().cloned().chain(descents(&cycles, &rankings)).collect();
    let needed = phase(monitor, "minimisation", || minimisation::needed(&model, &obligations, &context.invariants));
    let check = |invariants| {
        let certificate = Certificate::check(&model, invariants, Effort::Thorough).ok()?;
        Ranked::check(certificate, rankings.clone(), Effort::Thorough)
    };
    let checked = phase(monitor, "checker", || needed.into_iter().chain([context.invariants.clone()]).find_map(check));
    checked.ok_or_else(|| {
        vec![Doubt { at: None, reason: "the checker could not confirm the ranking that was found".into() }]
    })
}

/// That every step descends, as checks; only their conditions matter.
fn descents(cycles: &[Cycle], rankings: &[Ranking]) -> impl Iterator<Item = Clause> {
    cycles.iter().zip(rankings).flat_map(|(cycle, ranking)| {
        cycle
            .steps
            .iter()
            .map(|step| Clause { goal: Goal::Check(CheckId(0), ranking.descends(step)), ..step.clause.clone() })
    })
}
