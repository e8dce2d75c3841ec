//! Runs the engines in turns, cheapest first, until one decides or all have given up.
//!
//! Each engine has a few first rounds with growing budgets. Only when all have had those do the rounds follow in
//! which each doubles its budgets.

use std::collections::BTreeSet;

use super::contracts::Contracts;
use super::execution::{Execution, UndefinedBehaviour, survey};
use super::machines::{KInduction, Machine, Refinement, StateListing};
use super::monitor::{Event, Monitor, phase};
use super::profile::Profile;
use super::recurrences::Recurrences;
use super::shapes::Shapes;
use super::termination::Termination;
use super::unrolling::Unrolling;
use super::{Attempt, Context, Engine, EngineName, minimisation};
use chora_checker::{Assertion, Decision, Evidence, PartialProof, Verdict, decide};
use chora_explore::Doubt;
use chora_model::{CheckId, CheckKind};
use chora_program::{Program, Property};

#[derive(Debug)]
pub struct Outcome {
    pub verdict: Verdict,
    /// The engine that decided.
    pub engine: Option<EngineName>,
    pub assertions: Vec<Assertion>,
    /// For TRUE: real runs that the property says nothing of.
    pub undefined: UndefinedBehaviour,
    /// For UNKNOWN from [`verify_to_depth`]: its depth, if no run fails within that.
    pub cleared_depth: Option<u32>,
}

/// Reported before each turn.
pub struct Progress {
    pub working: EngineName,
    /// What to report if the run is stopped during this turn.
    pub so_far: Outcome,
}

/// In rounds.
const PROVERS_LAG: u32 = 4;

/// The order within a round.
const TURNS: [EngineName; 9] = [
    EngineName::Execution,
    EngineName::Shapes,
    EngineName::Contracts,
    EngineName::Termination,
    EngineName::Unrolling,
    EngineName::Recurrences,
    EngineName::Listing,
    EngineName::Refinement,
    EngineName::Induction,
];

pub(crate) fn start(name: EngineName, property: Property) -> Box<dyn Engine> {
    match name {
        EngineName::Execution => Box::new(Execution::new(property)),
        EngineName::Contracts => Box::<Contracts>::default(),
        EngineName::Termination => Box::<Termination>::default(),
        EngineName::Unrolling => Box::<Unrolling>::default(),
        EngineName::Recurrences => Box::<Recurrences>::default(),
        EngineName::Shapes => Box::<Shapes>::default(),
        EngineName::Listing => Box::<Machine<StateListing>>::default(),
        EngineName::Induction => Box::<Machine<KInduction>>::default(),
        EngineName::Refinement => Box::<Machine<Refinement>>::default(),
    }
}

/// The engine to run for a name, if there is one for the property. Contracts alone cannot prove termination, so
/// there their name selects the engine that builds on them.
fn selected(name: EngineName, property: Property) -> Option<EngineName> {
    match (name, property.forbids_divergence()) {
        (EngineName::Contracts, true) => Some(EngineName::Termination),
        (EngineName::Termination, false) => None,
        (EngineName::Listing | EngineName::Induction | EngineName::Refinement, true) => None,
        _ => Some(name),
    }
}

/// The turns before the first round. Execution's first two cost less than starting Z3, so it stays one round ahead.
fn head_starts(profile: Profile) -> &'static [EngineName] {
    use EngineName::*;
    match profile {
        Profile { is_state_machine: true, .. } => {
            &[Execution, Unrolling, Listing, Listing, Refinement, Unrolling, Refinement]
        }
        Profile { is_harness: true, .. } => &[Execution, Unrolling, Execution, Unrolling],
        // A harness may build a few nodes, and then a first unrolling costs far less than their shapes.
        Profile { allocates: true, .. } => &[Execution, Unrolling],
        _ => &[Execution],
    }
}

/// The rounds that an engine sits out at first.
fn lag(name: EngineName, profile: Profile, property: Property) -> u32 {
    use EngineName::*;
    // The provers settle checks one by one, which `check` reports even without a verdict.
    let favours_words = profile.is_state_machine && !matches!(property, Property::Termination | Property::Checks(_));
    match name {
        Contracts | Recurrences if favours_words => 2,
        _ if !name.needs_machine() || profile.is_state_machine => 0,
        _ if profile.is_recursive => 3,
        _ => 1,
    }
}

/// Gives each engine its first rounds only, and so ends without a clock.
pub fn verify(
    program: &Program,
    property: Property,
    engines: &[EngineName],
    report: &mut dyn FnMut(Progress),
) -> Outcome {
    verify_within(program, property, engines, u32::MAX, report)
}

/// As [`verify`], but gives up after at most so many rounds.
pub fn verify_within(
    program: &Program,
    property: Property,
    engines: &[EngineName],
    rounds: u32,
    report: &mut dyn FnMut(Progress),
) -> Outcome {
    let mut schedule = Schedule::new(Context::new(program, property), engines, report);
    schedule.first_rounds(rounds).unwrap_or_else(|| schedule.undecided())
}

/// Goes on for as long as more time may help, which may be forever. The caller must have a deadline.
pub fn verify_until_stopped(
    program: &Program,
    property: Property,
    engines: &[EngineName],
    monitor: &dyn Monitor,
    report: &mut dyn FnMut(Progress),
) -> Outcome {
    let mut context = Context::new(program, property);
    context.monitor = monitor;
    Schedule::new(context, engines, report).until_stopped()
}

/// Unrolls to at most `depth`. The caller must have a deadline.
pub fn verify_to_depth(
    program: &Program,
    property: Property,
    depth: u32,
    monitor: &dyn Monitor,
    report: &mut dyn FnMut(Progress),
) -> Outcome {
    let mut context = Context::new(program, property);
    (context.monitor, context.depth_bound) = (monitor, Some((depth, false)));
    Schedule::new(context, &[EngineName::Unrolling], report).until_stopped()
}

struct Schedule<'a, 'r> {
    context: Context<'a>,
    profile: Profile,
    turns: Vec<Turn>,
    partial: PartialProof,
    report: &'r mut dyn FnMut(Progress),
}

struct Turn {
    name: EngineName,
    /// `None` once it has given up.
    engine: Option<Box<dyn Engine>>,
    rounds: u32,
    /// The rounds that it sits out before its next turn.
    pause: u32,
    doubts: Vec<Doubt>,
}

impl<'a, 'r> Schedule<'a, 'r> {
    fn new(context: Context<'a>, engines: &[EngineName], report: &'r mut dyn FnMut(Progress)) -> Self {
        let property = context.property;
        let chosen =
            TURNS.into_iter().filter(|turn| engines.iter().any(|name| selected(*name, property) == Some(*turn)));
        let chosen =
            chosen.filter(|name| *name != EngineName::Shapes || chora_shape::is_relevant(context.program, property));
        // Without a loop, unrolling does all that a machine can.
        let profile = Profile::of(context.program);
        let needs_machines = profile.has_loops || !engines.contains(&EngineName::Unrolling);
        let turns = chosen.filter(|name| needs_machines || !name.needs_machine()).map(|name| {
            let pause = lag(name, profile, property);
            Turn { name, engine: Some(start(name, property)), rounds: 0, pause, doubts: vec![] }
        });
        let turns = turns.collect();
        Self { context, profile, turns, partial: PartialProof::default(), report }
    }

    fn until_stopped(mut self) -> Outcome {
        let decided = self.first_rounds(u32::MAX).or_else(|| self.rounds(u32::MAX, |_| true));
        decided.unwrap_or_else(|| self.undecided())
    }

    fn first_rounds(&mut self, most: u32) -> Option<Outcome> {
        for &name in head_starts(self.profile) {
            let Some(index) = self.turns.iter().position(|turn| turn.name == name) else { continue };
            // A harness that is not decided at once may need the provers after all.
            self.turns[index].pause += u32::from(name == EngineName::Unrolling);
            if let Some(outcome) = self.take_turn(index) {
                return Some(outcome);
            }
        }
        self.rounds(most, |turn| turn.rounds < turn.name.first_rounds())
    }

    /// At most `most` rounds, among the engines that are due and have not given up.
    fn rounds(&mut self, most: u32, is_due: impl Fn(&Turn) -> bool) -> Option<Outcome> {
        for _ in 0..most {
            let playing = |index: &usize| {
                let turn = &self.turns[*index];
                turn.engine.is_some() && is_due(turn) && !self.waits(turn)
            };
            let players: Vec<_> = (0..self.turns.len()).filter(playing).collect();
            if players.is_empty() {
                break;
            }
            let play = |index: usize| match &mut self.turns[index].pause {
                0 => self.take_turn(index),
                pause => {
                    *pause -= 1;
                    None
                }
            };
            if let Some(outcome) = players.into_iter().find_map(play) {
                return Some(outcome);
            }
            extend_partial_proof(&self.context, &mut self.partial);
        }
        None
    }

    /// While an opaque check is open, a prover can hardly decide, so it lags behind the searches that still run.
    fn waits(&self, turn: &Turn) -> bool {
        let is_search = |turn: &Turn| matches!(turn.name, EngineName::Execution | EngineName::Unrolling);
        let is_close = |search: &Turn| search.engine.is_some() && search.rounds < turn.rounds + PROVERS_LAG;

        let has_open_opaque_check = || {
            let model = self.context.model();
            model.checks.iter().enumerate().any(|(index, check)| {
                let is_opaque = matches!(check.kind, CheckKind::Fault(_)) && model.opaque_checks.contains(&check.at);
                is_opaque && !self.context.proved.contains(&CheckId::new(index))
            })
        };
        !is_search(turn)
            && turn.name != EngineName::Shapes
            && !turn.name.needs_machine()
            && self.context.property.concerns_memory()
            && self.turns.iter().filter(|turn| is_search(turn)).any(is_close)
            && has_open_opaque_check()
    }

    fn take_turn(&mut self, index: usize) -> Option<Outcome> {
        let mut engine = self.turns[index].engine.take()?;
        let (working, so_far) = (self.turns[index].name, self.undecided());
        let Self { context, turns, partial, report, .. } = self;
        report(Progress { working, so_far });
        let turn = &mut turns[index];
        context.monitor.notice(Event::Turn { engine: working, round: turn.rounds, model: &context.model() });
        turn.rounds += 1;
        match engine.attempt(context, turn.rounds - 1) {
            Attempt::Decided(evidence) => {
                if matches!(evidence, Evidence::Counterexample(_)) && !unchecked(context, partial).is_empty() {
                    // The verdict stands if time runs out while the other assertions are checked.
                    report(Progress { working, so_far: conclude(context, evidence.clone(), partial, Some(working)) });
                    extend_partial_proof(context, partial);
                }
                match conclude(context, evidence, partial, Some(working)) {
                    Outcome { verdict: Verdict::Unknown(doubts), .. } => turn.doubts = doubts,
                    outcome => return Some(outcome),
                }
            }
            Attempt::Retry(doubts) => (turn.engine, turn.doubts) = (Some(engine), doubts),
            Attempt::GaveUp(doubts) => turn.doubts = doubts,
        }
        None
    }

    fn undecided(&self) -> Outcome {
        conclude(&self.context, doubts_of(&self.turns), &self.partial, None)
    }
}

fn doubts_of(turns: &[Turn]) -> Evidence {
    let mut doubts = Vec::new();
    if turns.is_empty() {
        doubts.push(Doubt { at: None, reason: "none of the chosen engines works on this property".into() });
    }
    for doubt in turns.iter().flat_map(|turn| &turn.doubts) {
        if !doubts.contains(doubt) {
            doubts.push(doubt.clone());
        }
    }
    Evidence::Doubts(doubts)
}

/// The checks that the engines hold to be proved and the checker has not seen. There are none until they hold
/// an assertion to be proved, as the others alone would not show in a report.
fn unchecked(context: &Context, partial: &PartialProof) -> BTreeSet<CheckId> {
    let checks = &context.proved - partial.excluded();
    let model = context.model();
    let is_news = context.proved.iter().any(|check| model.checks[check.index()].kind.is_assertion());
    if is_news { checks } else { BTreeSet::new() }
}

/// Shows the checker why the unchecked checks hold. If it refuses, they stay open.
fn extend_partial_proof(context: &Context, partial: &mut PartialProof) {
    let checks = unchecked(context, partial);
    if !checks.is_empty() {
        phase(context.monitor, "checker", || {
            let used = minimisation::used(&context.clauses(), &context.invariants, |check| checks.contains(&check));
            _ = partial.extend(&context.question, used.as_ref().unwrap_or(&context.invariants), &checks);
        });
    }
}

fn conclude(context: &Context, evidence: Evidence, partial: &PartialProof, engine: Option<EngineName>) -> Outcome {
    let Decision { verdict, assertions } = decide(&context.question, evidence, partial);
    let undefined = match verdict {
        Verdict::True(_) => survey(context, &assertions),
        Verdict::False(_) | Verdict::Unknown(_) => UndefinedBehaviour::default(),
    };
    let cleared_depth = context.depth_bound.and_then(|(depth, is_cleared)| is_cleared.then_some(depth));
    Outcome { verdict, engine, assertions, undefined, cleared_depth }
}
