//! The ranges of indices, and the cases, in which a predicate holds of all samples.

use rustc_hash::FxHashSet;

use super::space::{Points, Space};
use chora_logic::Term;

/// A guard must have points in so many samples.
const LEAST_SAMPLES: usize = 4;
/// The predicate must be at least 2 to this power less likely to hold on a guard's points by chance.
const LEAST_SURPRISE: f64 = 24.0;

#[derive(Clone)]
pub struct Guard {
    pub formula: Term,
    pub points: Points,
}

/// A guard is the conjunction of one choice from each list. The first choice of each is true.
pub struct Guards {
    lists: Vec<Vec<Guard>>,
    most: usize,
}

impl Guards {
    /// Of choices with the same points, the first stays. A predicate gets at most `most` guards.
    pub fn new(space: &mut Space, lists: Vec<Vec<Term>>, most: usize) -> Self {
        let mut distinct = |formulas: Vec<Term>| {
            let mut seen = FxHashSet::default();
            let choices = [Term::bool(true)]
                .into_iter()
                .chain(formulas)
                .map(|formula| Guard { points: space.truth(&formula), formula });
            choices.filter(|choice| choice.points.count() > 0 && seen.insert(choice.points.clone())).collect::<Vec<_>>()
        };
        Self { lists: lists.into_iter().map(&mut distinct).filter(|list| !list.is_empty()).collect(), most }
    }

    /// The largest guards that exclude all `failures`, and add something to what is `covered`. The predicate says nothing
    /// of the points that are `exempt`. One that `is_expected` to hold somewhere need not be a surprise.
    pub fn around(
        &self,
        space: &Space,
        failures: &Points,
        exempt: &Points,
        covered: &Points,
        is_expected: bool,
    ) -> Vec<Guard> {
        let Some(all) = self.lists.first().map(|list| &list[0].points) else { return vec![] };
        let rarity = -(1.0 - f64::from(failures.count()) / f64::from(all.without(exempt).count() + 1)).log2();
        let least = if is_expected || failures.count() == 0 { 1 } else { (LEAST_SURPRISE / rarity) as u32 }
            .max(LEAST_SAMPLES as u32);
        let mut wanted = all.without(failures).without(covered).without(exempt);
        let mut found = Vec::new();
        self.search(&mut Vec::new(), all, failures, (&wanted, least), &mut found);
        found.sort_by_cached_key(|(choices, points): &(Vec<usize>, Points)| {
            (std::cmp::Reverse(points.count()), choices.iter().filter(|choice| **choice > 0).count())
        });
        let mut guards = Vec::new();
        for (choices, points) in found {
            let news = points.and(&wanted);
            if guards.len() < self.most && news.count() >= least.div_ceil(2) && space.samples_in(&news) >= LEAST_SAMPLES
            {
                wanted = wanted.without(&points);
                let formula =
                    Term::and(choices.iter().zip(&self.lists).map(|(choice, list)| list[*choice].formula.clone()));
                guards.push(Guard { formula, points });
            }
        }
        guards
    }

    fn search(
        &self,
        choices: &mut Vec<usize>,
        inside: &Points,
        failures: &Points,
        (wanted, least): (&Points, u32),
        found: &mut Vec<(Vec<usize>, Points)>,
    ) {
        if inside.and(wanted).count() < least {
            return;
        }
        let failures = inside.and(failures);
        if failures.count() == 0 {
            return found.push((choices.clone(), inside.clone()));
        }
        let is_last = choices.len() + 1 == self.lists.len();
        for (at, choice) in self.lists.get(choices.len()).into_iter().flatten().enumerate() {
            if !(is_last && choice.points.meets(&failures)) {
                choices.push(at);
                self.search(choices, &inside.and(&choice.points), &failures, (wanted, least), found);
                choices.pop();
            }
        }
    }
}
