//! Linear facts that need no recurrence: those of the first few approximations that all later ones keep.
//!
//! Loops, calls and returns are all least solutions of equations `X = first ∨ next(X)`. In the terms of the paper,
//! these facts are the templates whose bounding function is constant.

use std::collections::BTreeSet;

use super::Summarizer;
use super::transition::provided;
use chora_logic::abstraction::{Cover, Wedge};
use chora_logic::{Symbol, Term};

/// Approximations go on while they lose equations, but at least and at most this often.
const LEAST_ROUNDS: usize = 2;
const MOST_ROUNDS: usize = 6;

/// One unknown of a system of equations.
pub(super) struct Unknown {
    pub variables: Vec<Symbol>,
    pub first: Cover,
    /// Holds of all that `next` derives.
    pub later: Wedge,
    /// Hold of all that `next` derives.
    pub congruences: Vec<Term>,
    /// The first approximation that is not empty.
    pub earliest: Wedge,
}

impl Unknown {
    /// The unknown before the first approximation.
    pub fn new(first: Cover, variables: Vec<Symbol>) -> Self {
        let later = Wedge::around(&variables, &[Term::bool(false)]);
        Self { earliest: first.hull.linear(), variables, first, later, congruences: Vec::new() }
    }

    /// `first ∨ later`.
    pub fn formula(&self) -> Term {
        Term::or([self.first.formula(), Term::and(self.later_facts())])
    }

    /// The later facts: unconditionally where `first` has them too, and otherwise provided `is_later`.
    pub fn facts(&self, is_later: &Term) -> Vec<Term> {
        let (always, later): (Vec<_>, Vec<_>) = self.later_facts().partition(|fact| self.first.hull.entails(fact));
        always.into_iter().chain(provided(is_later, later)).collect()
    }

    fn later_facts(&self) -> impl Iterator<Item = Term> {
        self.later.atoms().into_iter().chain(self.congruences.iter().cloned())
    }

    /// Changes only when an approximation loses an equation or a congruence.
    fn shape(&self) -> (usize, Vec<Term>) {
        (self.later.equations().len(), self.congruences.clone())
    }
}

impl Summarizer<'_> {
    /// Solves `X_i = first_i ∨ next(X)_i`, from above.
    pub(super) fn solve_by_approximation(
        &mut self,
        mut unknowns: Vec<Unknown>,
        next: impl Fn(&mut Self, &[Term]) -> Vec<Term>,
    ) -> Vec<Unknown> {
        let mut candidates: Vec<BTreeSet<Term>> =
            unknowns.iter().map(|u| templates(&u.first.hull, &u.variables)).collect();
        for round in 1..=MOST_ROUNDS {
            let assumed: Vec<Term> = unknowns.iter().map(Unknown::formula).collect();
            let (mut has_grown, mut has_changed_shape) = (false, false);
            for ((unknown, derived), candidates) in unknowns.iter_mut().zip(next(self, &assumed)).zip(&mut candidates) {
                let (previous, shape) = (unknown.later.clone(), unknown.shape());
                self.approximate(unknown, &derived);
                has_grown |= !previous.contains(&unknown.later) || shape != unknown.shape();
                has_changed_shape |= previous.is_empty() != unknown.later.is_empty() || shape != unknown.shape();
                // Later facets tend to be mere chords of a curve, which clutter every formula that follows.
                let is_wanted = |template: &Term| round <= LEAST_ROUNDS || template.symbols().len() <= 1;
                candidates.extend(templates(&unknown.later, &unknown.variables).into_iter().filter(is_wanted));
                candidates.extend(Wedge::around(&[], &unknown.later.equations()).inequalities());
            }
            if !has_grown {
                return unknowns;
            }
            if round >= LEAST_ROUNDS && !has_changed_shape {
                break;
            }
        }
        let plausible = unknowns.iter().zip(candidates).map(|(unknown, candidates)| {
            let linear = candidates.into_iter().filter(|candidate| unknown.later.entails(candidate));
            linear.chain(unknown.congruences.iter().cloned()).collect()
        });
        let kept = self.keep_inductive(&unknowns, plausible.collect(), next);
        for (unknown, facts) in unknowns.iter_mut().zip(kept) {
            let (congruences, linear): (_, Vec<_>) =
                facts.into_iter().partition(|fact| unknown.congruences.contains(fact));
            (unknown.later, unknown.congruences) = (Wedge::around(&unknown.variables, &linear), congruences);
        }
        unknowns
    }

    fn approximate(&mut self, unknown: &mut Unknown, derived: &Term) {
        unknown.later = self.workspace.abstractor.hull(derived, &unknown.variables).linear();
        unknown.congruences = self.workspace.congruences(derived, &unknown.variables);
        if unknown.earliest.is_empty() {
            unknown.earliest = unknown.later.clone();
        }
    }

    /// `next(first ∨ C) → C  ⊢  next(X) → C`: drops candidates until the premise holds.
    fn keep_inductive(
        &mut self,
        unknowns: &[Unknown],
        mut candidates: Vec<Vec<Term>>,
        next: impl Fn(&mut Self, &[Term]) -> Vec<Term>,
    ) -> Vec<Vec<Term>> {
        loop {
            let assumed =
                unknowns.iter().zip(&candidates).map(|(u, c)| Term::or([u.first.formula(), Term::and(c.clone())]));
            let derived = next(self, &assumed.collect::<Vec<_>>());
            let abstractor = &mut self.workspace.abstractor;
            let kept: Vec<_> = derived.iter().zip(&candidates).map(|(d, c)| abstractor.implied(d, c.clone())).collect();
            if kept == candidates {
                return kept;
            }
            candidates = kept;
        }
    }
}

/// The inequalities of the wedge, and the bounds and signs of single variables.
fn templates(wedge: &Wedge, variables: &[Symbol]) -> BTreeSet<Term> {
    let mut templates: BTreeSet<Term> = wedge.linear().inequalities().into_iter().collect();
    for form in variables.iter().flat_map(|variable| [Term::from(*variable), -&Term::from(*variable)]) {
        let bounds = wedge.maximum(&form).map(|bound| bound.numerator()).into_iter().chain([0.into(), (-1).into()]);
        templates.extend(bounds.map(|bound| form.at_most(&Term::int(bound))));
    }
    templates
}
