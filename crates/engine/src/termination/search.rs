//! Builds a lexicographic ranking one component at a time: each never rises in the steps that are left, and takes
//! away those in which it falls.

use std::collections::BTreeMap;

use super::guesses;
use super::residue::{Duty, Residue, value_in};
use super::templates::Linear;
use chora_checker::termination::{Cycle, Level, Ranking};
use chora_logic::prover::{Effort, Prover};
use chora_logic::smt::{Answer, Arithmetic, Solver};
use chora_logic::{Symbols, Term};
use chora_model::{Model, Place};

const MOST_LEVELS: usize = 8;
/// The sums of the magnitudes of the coefficients that synthesis tries in turn, for each place.
const WEIGHTS: [usize; 3] = [1, 2, 6];
/// How many terms of a place synthesis combines, and how many of its guesses may be refuted.
const MOST_FEATURES: usize = 20;
const MOST_REFUTATIONS: u64 = 24;
const SYNTHESIS_BUDGET: u32 = 50_000;

/// Whether linear combinations are tried where no single term will do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Synthesis {
    Off,
    /// With budgets that have doubled so many times.
    Doubled(u32),
}

impl Synthesis {
    pub fn doublings(self) -> u32 {
        if let Self::Doubled(doublings) = self { doublings } else { 0 }
    }
}

pub fn find_ranking(model: &Model, cycle: &Cycle, synthesis: Synthesis) -> Option<Ranking> {
    let (synthesise, doublings) = (synthesis != Synthesis::Off, synthesis.doublings());
    let measures: BTreeMap<_, _> =
        cycle.places.iter().map(|&place| (place, guesses::measures(model, place, &cycle.steps))).collect();
    // A step between two procedures needs terms for both at once, which only synthesis gives.
    let singles: Vec<_> = match &cycle.places[..] {
        [place] => {
            let terms = measures[place].iter().cloned().chain(guesses::extremes(model, *place));
            terms.map(|term| Level([(*place, term)].into())).collect()
        }
        _ => Vec::new(),
    };
    let parts = Term::subterms(measures.values().flatten());
    let cells = Vec::from_iter(parts.into_iter().filter(|part| part.as_read().is_some()).cloned());
    let residues = cycle.steps.iter().filter_map(|step| Residue::of(step, &cells)).collect();
    let mut search = Search { measures, doublings, residues };
    let (mut ranking, mut linear) = (Ranking::default(), Linear::new(model, &cycle.places, doublings));
    while !search.residues.is_empty() {
        (ranking.0.len() < MOST_LEVELS + doublings as usize).then_some(())?;
        let levels = (search.whole_step(&singles, synthesise || singles.is_empty()).map(|level| vec![level]))
            .or_else(|| synthesise.then(|| linear.levels(&search.residues))?.filter(|levels| search.may_take(levels)))
            .or_else(|| search.part_of_a_step(&singles).map(|level| vec![level]))?;
        for level in levels {
            search.may_take(std::slice::from_ref(&level)).then_some(())?;
            search.residues = search.residues.into_iter().filter_map(|residue| residue.after(&level)).collect();
            ranking.0.push(level);
        }
    }
    Some(without_needless_levels(cycle, ranking))
}

fn without_needless_levels(cycle: &Cycle, mut ranking: Ranking) -> Ranking {
    let mut prover = Prover::new(Effort::Quick);
    for at in (0..ranking.0.len().saturating_sub(1)).rev() {
        let mut shorter = ranking.clone();
        shorter.0.remove(at);
        if cycle.steps.iter().all(|step| prover.prove(&step.hypotheses, &shorter.descends(step)).is_proved()) {
            ranking = shorter;
        }
    }
    ranking
}

struct Search<'a> {
    measures: BTreeMap<Place, Vec<Term>>,
    residues: Vec<Residue<'a>>,
    doublings: u32,
}

impl Search<'_> {
    /// Prefers a component that takes all steps to one that takes only one.
    fn whole_step(&mut self, singles: &[Level], synthesise: bool) -> Option<Level> {
        let count = self.residues.len();
        let one_step = |target| (0..count).map(|at| if at == target { Duty::Fall } else { Duty::NotRise }).collect();
        let plans: Vec<Vec<_>> =
            [vec![Duty::Fall; count]].into_iter().chain((0..count).filter(|_| count > 1).map(one_step)).collect();
        let found = plans.iter().find_map(|duties| singles.iter().find(|level| self.fulfils(level, duties)).cloned());
        found.or_else(|| plans.iter().filter(|_| synthesise).find_map(|duties| self.synthesise(duties)))
    }

    /// The component that falls in the most examples.
    fn part_of_a_step(&mut self, singles: &[Level]) -> Option<Level> {
        let support =
            |level: &&Level| self.residues.iter().map(|residue| residue.support(level, Duty::Fall)).sum::<usize>();
        let mut partial: Vec<_> = singles.iter().filter(|level| support(level) > 0).collect();
        partial.sort_by_cached_key(|level| std::cmp::Reverse(support(level)));
        partial.into_iter().find(|level| self.may_take(std::slice::from_ref(level))).cloned()
    }

    /// Whether the first of `levels` rises in no step.
    fn may_take(&mut self, levels: &[Level]) -> bool {
        levels.first().is_some_and(|level| self.fulfils(level, &vec![Duty::NotRise; self.residues.len()]))
    }

    /// Whether `level` does in each step the duty given for it.
    fn fulfils(&mut self, level: &Level, duties: &[Duty]) -> bool {
        self.residues.iter().zip(duties).all(|(residue, duty)| residue.may_hold(level, *duty))
            && self.residues.iter_mut().zip(duties).all(|(residue, duty)| residue.holds(level, *duty))
    }

    /// Solves for small coefficients that fit the examples, and takes each refutation as one more example. The
    /// constant is small too, so there are finitely many guesses; large constants come with the guards.
    fn synthesise(&mut self, duties: &[Duty]) -> Option<Level> {
        let stretch = 1 + self.doublings as usize;
        let budget = SYNTHESIS_BUDGET.saturating_mul(stretch as u32);
        let (mut symbols, mut solver) = (Symbols::default(), Solver::new(Arithmetic::Linear, budget));
        let mut weights = Vec::new();
        let mut unknown = |feature: &Term| {
            let [coefficient, magnitude] = [symbols.fresh(), symbols.fresh()].map(Term::from);
            solver.assert(&Term::and([coefficient.at_most(&magnitude), (-&coefficient).at_most(&magnitude)]));
            match feature.as_int() {
                Some(_) => solver.assert(&magnitude.at_most(&Term::int(2 * stretch * self.measures.len()))),
                None => weights.push(magnitude),
            }
            (coefficient, feature.clone())
        };
        let one = Term::int(1);
        let template: BTreeMap<Place, Vec<(Term, Term)>> = self
            .measures
            .iter()
            .map(|(place, terms)| {
                (*place, terms.iter().take(MOST_FEATURES * stretch).chain([&one]).map(&mut unknown).collect())
            })
            .collect();
        let value = |place, state: &BTreeMap<_, _>| {
            Term::sum(template[&place].iter().map(|(coefficient, feature)| coefficient * &value_in(state, feature)))
        };

        let (weight, mut limits) =
            (Term::sum(weights), WEIGHTS.map(|limit| limit * stretch * template.len()).into_iter().peekable());
        let mut known = vec![0; duties.len()];
        for _ in 0..crate::doubled(MOST_REFUTATIONS, self.doublings) {
            for ((residue, duty), known) in self.residues.iter().zip(duties).zip(&mut known) {
                for example in &residue.examples[std::mem::replace(known, residue.examples.len())..] {
                    let values =
                        (value(residue.step.from.place, &example.before), value(residue.step.to.place, &example.after));
                    solver.assert(&duty.of(&values));
                }
            }
            let Answer::Sat(solution) = solver.check_with(&weight.at_most(&Term::int(*limits.peek()?))) else {
                limits.next();
                continue;
            };
            let term = |parts: &[(Term, Term)]| {
                Term::sum(
                    parts
                        .iter()
                        .map(|(coefficient, feature)| feature.scaled(solution.value(coefficient).unwrap_or_default())),
                )
            };
            let level = Level(template.iter().map(|(place, parts)| (*place, term(parts))).collect());
            if self.fulfils(&level, duties) {
                return Some(level);
            } else if self.residues.iter().zip(&known).all(|(residue, known)| residue.examples.len() == *known) {
                break;
            }
        }
        None
    }
}
