//! The contracts engine for termination: ranking arguments for TRUE, and closed recurrent sets for FALSE.

mod guesses;
mod recurrent;
mod residue;
mod search;
#[cfg(test)]
mod tests;

pub use guesses::invariants as plain_guesses;

use super::contracts::{Breadth, Contracts};
use super::{Attempt, Context, Engine, essentials, houdini};
use chora_checker::termination::{Cycle, Ranked, Ranking, locate};
use chora_checker::{Certificate, Evidence, Proof};
use chora_explore::unrolled::Limits;
use chora_explore::{Doubt, replay_stem};
use chora_logic::prover::Effort;
use chora_model::{Annotations, CheckId, Clause, Goal, Place};
use chora_program::{Program, Property};
use recurrent::find_recurrent_set;

/// For each round, how deep a run must get before a recurrent set is sought around it.
const STEMS: [Limits; 4] = [
    Limits { depth: 2, work: 200_000, effort: 400_000 },
    Limits { depth: 12, work: 1_000_000, effort: 1_000_000 },
    Limits { depth: 60, work: 2_000_000, effort: 2_000_000 },
    Limits { depth: 300, work: 4_000_000, effort: 4_000_000 },
];
const REPLAY_STEPS: u64 = 100_000_000;

/// Each round supports the rankings with more invariants.
#[derive(Default)]
pub struct Termination {
    contracts: Contracts,
}

impl Engine for Termination {
    fn attempt(&mut self, context: &mut Context, round: u32) -> Attempt {
        let doubts = match self.rank(context, round) {
            Ok(ranked) => return Attempt::Decided(Evidence::Proof(Proof::Ranked(ranked))),
            Err(doubts) => doubts,
        };
        let set = find_recurrent_set(context.program, STEMS[round as usize]);
        match set.and_then(|set| replay_stem(context.program, &set, REPLAY_STEPS)) {
            Some(counterexample) => Attempt::Decided(Evidence::Counterexample(counterexample)),
            None if (round as usize) < STEMS.len() - 1 => Attempt::Retry(doubts),
            None => Attempt::GaveUp(doubts),
        }
    }
}

impl Termination {
    fn rank(&mut self, context: &mut Context, round: u32) -> Result<Ranked, Vec<Doubt>> {
        match round {
            0 => rank(context, &Annotations::default(), false).or_else(|_| {
                let guesses = guesses::invariants(&context.model(), &context.clauses());
                rank(context, &guesses, false)
            }),
            1 => {
                let guesses = self.contracts.guess(context, Breadth::Narrow);
                rank(context, &guesses, true)
            }
            _ => {
                let mut guesses =
                    self.contracts.guess(context, if round == 2 { Breadth::Wide } else { Breadth::Widest });
                guesses.extend(&context.candidates);
                rank(context, &guesses, true)
            }
        }
    }
}

/// Tries for a short while to prove that every run of `program` without signed overflow ends.
pub fn prove_termination(program: &Program) -> Option<Ranked> {
    let (mut context, mut engine) = (Context::new(program, Property::Termination), Termination::default());
    (0..2).find_map(|round| engine.rank(&mut context, round).ok())
}

/// Adds the inductive ones of `candidates` to the invariants, and has a ranking that rests on those checked. With
/// `synthesise`, linear combinations are tried as well as single terms.
pub fn rank(context: &mut Context, candidates: &Annotations, synthesise: bool) -> Result<Ranked, Vec<Doubt>> {
    houdini::prove(context, candidates, Effort::Quick)?;
    let (model, clauses) = (context.model(), context.clauses());
    let cycles = Cycle::all(&model, &clauses, &context.invariants);
    let mut rankings = Vec::new();
    for cycle in &cycles {
        rankings.push(search::find_ranking(&model, cycle, synthesise).ok_or_else(|| {
            let what = if matches!(cycle.places[0], Place::Loop(_)) { "loop" } else { "recursion" };
            let at = Some(locate(context.program, &model, cycle.places[0]).1);
            vec![Doubt { at, reason: format!("no ranking function was found for this {what}") }]
        })?);
    }
    let obligations: Vec<_> = clauses.iter().cloned().chain(descents(&cycles, &rankings)).collect();
    let needed = essentials::needed(&model, &obligations, &context.invariants);
    let checked = needed.into_iter().chain([context.invariants.clone()]).find_map(|invariants| {
        let certificate = Certificate::check(&model, invariants, Effort::Thorough).ok()?;
        Ranked::check(certificate, rankings.clone(), Effort::Thorough)
    });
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
