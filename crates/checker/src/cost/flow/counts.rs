//! How often transitions are taken: by a linear, a multiphase or a geometric ranking.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::Signed;

use super::super::derivation::Draft;
use super::super::{Bound, Derivation, Side, clamped};
use super::{Flow, Potential, Size};
use chora_algebra::Rational;
use chora_logic::Term;

/// A bound on how often some transitions are taken in all.
#[derive(Clone)]
pub struct Count {
    pub(super) flow: Rc<Derivation>,
    pub(super) transitions: BTreeSet<usize>,
    pub(super) bound: Bound,
    pub(super) derivation: Rc<Derivation>,
    /// If it adds up stays: the transitions of their scope, and how many steps one stay counts at most.
    pub(super) stay: Option<(BTreeSet<usize>, Bound)>,
}

/// Transitions through which a run moves in stays. A stay begins with an entry: any other transition that arrives
/// where one of these leaves.
pub struct Scope {
    pub transitions: BTreeSet<usize>,
    /// Those of them that are counted.
    pub strict: BTreeSet<usize>,
    /// For each entry, a size that no part of the ranking exceeds on arrival.
    pub entries: BTreeMap<usize, Size>,
}

impl Count {
    pub fn bound(&self) -> &Bound {
        &self.bound
    }

    pub fn derivation(&self) -> &Derivation {
        &self.derivation
    }

    pub fn transitions(&self) -> &BTreeSet<usize> {
        &self.transitions
    }

    pub fn longest_stay(&self) -> Option<&Bound> {
        self.stay.as_ref().map(|(_, longest)| longest)
    }
}

impl Flow<'_> {
    /// With `[x]` for `max(0, x)`, and a gain `g` of 0 where none is given:
    ///
    /// ```text
    /// [f'] + fall <= [f] on the strict transitions    [f'] <= [f] + g on the others
    /// ─────────────────────────────────────────────────────────────────────────────
    ///          the strict ones are taken at most Σ count · g / fall times
    /// ```
    pub fn by_ranking(
        &self,
        potential: &Potential,
        fall: &BigInt,
        strict: &BTreeSet<usize>,
        gains: &BTreeMap<usize, Size>,
    ) -> Option<Count> {
        let mut draft = self.draft();
        (fall.is_positive() && strict.iter().all(|index| *index < self.givens.len())).then_some(())?;
        for (index, given) in self.givens.iter().enumerate() {
            let (before, after) = self.across(potential, index)?;
            let (claim, most) = match gains.get(&index) {
                _ if strict.contains(&index) => {
                    draft.require("the ranking is positive", given, Term::int(fall.clone()).at_most(&before));
                    ("the ranking falls", before.plus(-fall))
                }
                Some(gain) => {
                    ("the ranking gains at most a size", clamped(&before) + self.size_at(&mut draft, index, gain)?)
                }
                None if after == before || after == Term::int(0) => continue,
                None => ("the ranking does not rise", clamped(&before)),
            };
            draft.require(claim, given, after.at_most(&most));
        }
        let gained = gains.iter().filter(|(index, _)| **index < self.givens.len());
        let total = self.total(&mut draft, gained.map(|(index, gain)| (*index, gain.bound().clone())))?;
        Some(self.count(draft, "linear ranking", strict.clone(), total.scaled(&Rational::new(1, fall))))
    }

    /// ```text
    /// f₁' <= f₁ - fall,  fᵢ' <= fᵢ + fᵢ₋₁ - fall  and  f_d >= 0  on the strict transitions;  no fᵢ rises on the others
    /// ────────────────────────────────────────────────────────────────────────────────────────────────────────────────
    ///                    a stay that starts with all fᵢ <= M · fall has at most d (M + 1) strict steps
    /// ```
    ///
    /// After `k` strict steps `f_d / fall <= Σ M C(k, j) - C(k, j + 1)` over `j < d`, and for `k >= d (M + 1)` each
    /// of these summands is negative.
    pub fn by_phases(&self, phases: &[Potential], fall: &BigInt, scope: &Scope) -> Option<Count> {
        let mut draft = self.draft();
        (fall.is_positive() && !phases.is_empty()).then_some(())?;
        for index in &scope.transitions {
            let (given, mut earlier) = (self.givens.get(*index)?, Term::int(0));
            for phase in phases {
                let (before, after) = self.across(phase, *index)?;
                let most = if scope.strict.contains(index) { (&before + &earlier).plus(-fall) } else { before.clone() };
                draft.require("a phase is bounded by the one before", given, after.at_most(&most));
                earlier = before;
            }
            if scope.strict.contains(index) {
                draft.require("the last phase is not negative", given, Term::int(0).at_most(&earlier));
            }
        }
        let steps = |most: &Bound| most.scaled(&Rational::new(1, fall)).plus(1).scaled(&phases.len().into());
        self.per_stay(draft, "multiphase ranking", scope, phases, &steps)
    }

    /// ```text
    /// least <= low <= high,  low' >= λ low  and  high' <= μ high  on the strict transitions
    /// low' >= low  and  high' <= high  on the others
    /// ──────────────────────────────────────────────────────────────────────────────────────────
    /// a stay that starts with high <= M has at most 1 + log(M / least) strict steps, to base λ/μ
    /// ```
    pub fn by_ratio(&self, least: &BigInt, [low, high]: [(&Potential, &Rational); 2], scope: &Scope) -> Option<Count> {
        let mut draft = self.draft();
        (least.is_positive() && high.1.is_positive() && high.1 < low.1).then_some(())?;
        for index in &scope.transitions {
            let (given, is_strict) = (self.givens.get(*index)?, scope.strict.contains(index));
            let (lows, highs) = (self.across(low.0, *index)?, self.across(high.0, *index)?);
            let excess = |(before, after): &(Term, Term), factor: &Rational| match is_strict {
                true => after.scaled(factor.denominator()) - before.scaled(factor.numerator()),
                false => after - before,
            };
            draft.require("the lower term keeps its ratio", given, (-&excess(&lows, low.1)).at_most_zero());
            draft.require("the upper term keeps its ratio", given, excess(&highs, high.1).at_most_zero());
            if is_strict {
                let ordered = Term::and([Term::int(least.clone()).at_most(&lows.0), lows.0.at_most(&highs.0)]);
                draft.require("the lower term is positive and below the upper", given, ordered);
            }
        }
        let steps = |most: &Bound| most.scaled(&Rational::new(1, least)).log(&(low.1 / high.1), Side::Upper).plus(1);
        self.per_stay(draft, "geometric ranking", scope, std::slice::from_ref(high.0), &steps)
    }

    /// The transitions that begin a stay in `scope`.
    pub fn entries(&self, scope: &BTreeSet<usize>) -> Vec<usize> {
        let sources: BTreeSet<_> = scope.iter().map(|index| self.transitions[*index].from).collect();
        let arrives = |index: &usize| self.transitions[*index].to.is_some_and(|to| sources.contains(&to));
        (0..self.transitions.len()).filter(|index| !scope.contains(index)).filter(arrives).collect()
    }

    /// Adds up the `steps` of each stay, given a size that none of the `parts` exceeds at its start.
    fn per_stay(
        &self,
        mut draft: Draft,
        rule: &'static str,
        scope: &Scope,
        parts: &[Potential],
        steps: &dyn Fn(&Bound) -> Bound,
    ) -> Option<Count> {
        let has_entries = scope.transitions.iter().all(|index| self.transitions[*index].from != 0);
        (has_entries && scope.strict.is_subset(&scope.transitions)).then_some(())?;
        let mut amounts = Vec::new();
        for entry in self.entries(&scope.transitions) {
            let size = scope.entries.get(&entry)?;
            let most = self.size_at(&mut draft, entry, size)?;
            for part in parts {
                let (_, after) = self.across(part, entry)?;
                draft.require("the ranking starts at most at a size", &self.givens[entry], after.at_most(&most));
            }
            amounts.push((entry, steps(size.bound())));
        }
        self.over_stays(draft, rule, (&scope.transitions, &scope.strict), amounts)
    }

    /// Counts the `strict` transitions of a scope, given their `steps` in a stay that begins with each entry.
    pub(super) fn over_stays(
        &self,
        mut draft: Draft,
        rule: &'static str,
        (scope, strict): (&BTreeSet<usize>, &BTreeSet<usize>),
        steps: Vec<(usize, Bound)>,
    ) -> Option<Count> {
        let longest = steps.iter().fold(Bound::ZERO, |most, (_, steps)| most.covering(steps, Side::Upper));
        let total = self.total(&mut draft, steps)?;
        Some(Count { stay: Some((scope.clone(), longest.floored())), ..self.count(draft, rule, strict.clone(), total) })
    }

    /// The scope of a count that adds up stays, and how often one stay takes the `steps` together.
    pub(super) fn stay_of<'c>(
        &self,
        draft: &mut Draft,
        count: &'c Count,
        steps: impl IntoIterator<Item = usize>,
    ) -> Option<&'c (BTreeSet<usize>, Bound)> {
        let covers = steps.into_iter().all(|step| count.transitions.contains(&step));
        draft.rely_on(&count.derivation);
        count.stay.as_ref().filter(|_| covers && Rc::ptr_eq(&count.flow, &self.basis))
    }
}
