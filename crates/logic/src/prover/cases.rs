//! Proof by cases on a factor that a hypothesis lists all values of, such as a power of two.
//!
//! `x ∈ {c₁, …, cₙ}, H[cᵢ/x] ⇒ G[cᵢ/x] for each i ⊢ H ⇒ G`. In each case the products with `x` lose a degree.

use std::collections::BTreeSet;
use std::rc::Rc;

use num_bigint::BigInt;

use super::question::Question;
use super::{Assignment, Lemma, Outcome, Prover, Want};
use crate::{Symbol, Term, lemmas};

pub struct Cases {
    /// The index of the hypothesis that lists the values.
    pub list: usize,
    symbol: Symbol,
    values: Vec<BigInt>,
}

impl Cases {
    /// The first long list of values for a symbol that occurs in a non-linear operation.
    pub fn of(hypotheses: &[Term], goals: &[Term]) -> Option<Self> {
        let mut lists = hypotheses.iter().enumerate().filter_map(|(list, hypothesis)| {
            let (subject, values) = lemmas::listed_values(hypothesis)?;
            Some(Self { list, symbol: subject.as_symbol()?, values })
        });
        let first = lists.next()?;
        let parts = Term::subterms(hypotheses.iter().chain(goals));
        let factors = Term::symbols_of(parts.into_iter().filter(|part| part.is_nonlinear_arithmetic()));
        [first].into_iter().chain(lists).find(|cases| factors.contains(&cases.symbol))
    }

    /// Settles what it can of the goals that are still unknown.
    pub fn settle(&self, prover: &mut Prover, question: &mut Question, want: Want) {
        let is_unknown = |index: &usize| matches!(question.outcomes[*index], Outcome::Unknown);
        let mut open: Vec<_> = (0..question.goals.len()).filter(is_unknown).collect();
        let mut core = BTreeSet::from([self.list]);
        for value in &self.values {
            if open.is_empty() {
                return;
            }
            let hypotheses: Vec<_> = question.hypotheses.iter().map(|formula| self.case(formula, value)).collect();
            let goals: Vec<_> = open.iter().map(|index| self.case(&question.goals[*index], value)).collect();
            let answered = prover.run_tiers(&hypotheses, &goals, want, prover.effort, |_, _, _| ());
            core.extend(answered.core.range(..hypotheses.len()));
            for (index, outcome) in std::mem::take(&mut open).into_iter().zip(answered.outcomes) {
                match outcome {
                    Outcome::Proved => open.push(index),
                    Outcome::Refuted(point) => {
                        let mut point = Assignment::clone(&point);
                        point.insert(self.symbol, value.clone());
                        question.outcomes[index] = Outcome::Refuted(Rc::new(point));
                    }
                    Outcome::Unknown => {}
                }
            }
            if want != Want::Each && open.len() < goals.len() {
                return;
            }
        }
        open.into_iter().for_each(|index| question.outcomes[index] = Outcome::Proved);
        question.core.extend(core);
    }

    /// That `premises` imply `goal` in each case, for another solver.
    pub fn lemmas(&self, premises: &[Term], goal: &Term) -> Vec<Lemma> {
        let lemma = |value: &BigInt| {
            let is_case = Term::from(self.symbol).equals(&Term::int(value.clone()));
            Lemma::as_it_is(
                "one case of a list of values",
                Term::and(premises.iter().cloned().chain([is_case])).implies(goal),
            )
        };
        self.values.iter().map(lemma).collect()
    }

    fn case(&self, formula: &Term, value: &BigInt) -> Term {
        formula.substitute(|symbol| (symbol == self.symbol).then(|| Term::int(value.clone())))
    }
}
