//! Hypotheses and goals on their way through the prover's tiers.

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::session::fails_at;
use super::{Assignment, Outcome};
use crate::{Kind, Operator, Term};

/// How hard a formula's arithmetic is. Arrays and function symbols do not count.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tier {
    Linear,
    Polynomial,
    Other,
}

impl Tier {
    fn of(formula: &Term) -> Self {
        if formula.is_linear() {
            return Self::Linear;
        }
        let operations = Term::subterms([formula]).into_iter().filter(|part| part.is_nonlinear_arithmetic());
        let tier = |part: &Term| if matches!(part.kind(), Kind::Product(_)) { Self::Polynomial } else { Self::Other };
        operations.map(tier).max().unwrap_or(Self::Linear)
    }
}

/// `a mod m`, for a linear `a` and a word size `m`.
pub struct Wrap {
    pub term: Term,
    /// `0 <= a < m`, so that `a mod m = a`.
    pub is_idle: Term,
}

pub struct Question<'a> {
    pub hypotheses: &'a [Term],
    pub goals: &'a [Term],
    /// One for each goal.
    pub outcomes: Vec<Outcome>,
    /// The hypotheses that the proofs so far have used, if that is tracked.
    pub core: BTreeSet<usize>,
    /// The wraps that the hypotheses show to change nothing.
    pub idle: Vec<Wrap>,
    /// The hypotheses without the idle wraps, and then that those are idle.
    known: Vec<(Tier, Term)>,
    /// The goals without the idle wraps.
    wanted: Vec<Term>,
    /// That of the hardest hypothesis or open goal.
    last: Option<Tier>,
}

impl<'a> Question<'a> {
    /// Settles the goals that are true or among the hypotheses, and all if a hypothesis is false.
    pub fn new(hypotheses: &'a [Term], goals: &'a [Term]) -> Self {
        let positions: FxHashMap<_, _> = hypotheses.iter().enumerate().map(|(index, known)| (known, index)).collect();
        let known: Vec<_> = hypotheses.iter().map(|hypothesis| (Tier::of(hypothesis), hypothesis.clone())).collect();
        let mut last = known.iter().map(|(tier, _)| *tier).max();
        let (mut outcomes, mut core) = (Vec::new(), BTreeSet::new());
        for goal in goals {
            let reason = positions.get(goal).or(positions.get(&Term::bool(false)));
            core.extend(reason);
            if goal.is_true() || reason.is_some() {
                outcomes.push(Outcome::Proved);
            } else {
                outcomes.push(Outcome::Unknown);
                last = last.max(Some(Tier::of(goal)));
            }
        }
        Self { hypotheses, goals, outcomes, core, idle: vec![], known, wanted: goals.to_vec(), last }
    }

    pub fn is_proved(&self) -> bool {
        self.outcomes.iter().all(Outcome::is_proved)
    }

    pub fn is_refuted(&self) -> bool {
        self.outcomes.iter().any(|outcome| matches!(outcome, Outcome::Refuted(_)))
    }

    pub fn is_last(&self, tier: Tier) -> bool {
        Some(tier) == self.last
    }

    /// The hypotheses that are no harder than `tier`, with their indices.
    pub fn usable(&self, tier: Tier) -> Vec<(usize, &Term)> {
        let usable = self.known.iter().enumerate().filter(|(_, (own, _))| *own <= tier);
        usable.map(|(index, (_, hypothesis))| (index, hypothesis)).collect()
    }

    /// The indices of the goals to try in `tier`.
    pub fn open_goals(&self, tier: Tier) -> Vec<usize> {
        let is_open = |index: &usize| matches!(self.outcomes[*index], Outcome::Unknown);
        let fits = |index: &usize| Some(tier) <= self.last && Tier::of(&self.goals[*index]) <= tier;
        (0..self.goals.len()).filter(is_open).filter(fits).collect()
    }

    pub fn goal(&self, index: usize) -> &Term {
        &self.wanted[index]
    }

    /// A counterexample from an earlier tier, or to simplified formulas, counts only if it fits the original ones.
    pub fn record(&mut self, index: usize, tier: Tier, outcome: Outcome) {
        let was_exact = tier == Tier::Linear && self.is_last(tier);
        self.outcomes[index] = match outcome {
            Outcome::Refuted(point) if !was_exact => confirmed(&point, self.hypotheses, &self.goals[index]),
            settled => settled,
        };
    }

    /// The wraps to try in `tier`: the linear tier tries those that are used as numbers, if a harder one follows.
    pub fn wraps(&self, tier: Tier) -> Vec<Wrap> {
        if tier != Tier::Linear || self.is_last(tier) || self.is_proved() {
            return vec![];
        }
        let parts = Term::subterms(self.hypotheses.iter().chain(self.goals));
        let as_numbers = parts.iter().filter(|part| !matches!(part.kind(), Kind::Zero(_) | Kind::NonZero(_)));
        let operands: BTreeSet<_> = as_numbers.flat_map(|part| part.operands()).collect();
        let wrap = |term: &Term| {
            let Kind::Binary(Operator::Mod, inner, by) = term.kind() else { return None };
            let by = by.as_int().filter(|by| by.bits() > 8 && inner.is_linear())?;
            Some(Wrap { term: term.clone(), is_idle: inner.within(0, by - 1) })
        };
        operands.into_iter().filter_map(wrap).collect()
    }

    /// The hypotheses must imply that each of `idle` is.
    pub fn remove_wraps(&mut self, idle: Vec<Wrap>) {
        if idle.is_empty() {
            return;
        }
        self.known.extend(idle.iter().map(|wrap| (Tier::Linear, wrap.is_idle.clone())));
        for formula in self.known.iter_mut().map(|(_, formula)| formula).chain(&mut self.wanted) {
            *formula = without(formula, &idle);
        }
        self.idle = idle;
    }
}

pub fn without(term: &Term, idle: &[Wrap]) -> Term {
    term.replace(&mut |part| idle.iter().any(|wrap| wrap.term == *part).then(|| without(part.operands()[0], idle)))
}

fn confirmed(point: &Assignment, hypotheses: &[Term], goal: &Term) -> Outcome {
    let holds = |formula: &Term| formula.holds(&|symbol| Some(point.get(&symbol).cloned().unwrap_or_default()));
    if !hypotheses.iter().rev().all(|hypothesis| holds(hypothesis) == Some(true)) {
        return Outcome::Unknown;
    }
    let symbols = Term::symbols_of(hypotheses.iter().chain([goal])).into_iter();
    let point = symbols.map(|symbol| (symbol, point.get(&symbol).cloned().unwrap_or_default())).collect();
    if fails_at(goal, &point) { Outcome::Refuted(Rc::new(point)) } else { Outcome::Unknown }
}
