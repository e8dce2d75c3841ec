//! Explains a proof to another solver: the hypotheses and the lemmas from which a goal follows by linear reasoning
//! over monomials. Nothing here is trusted, since the other solver also proves each lemma.

use std::collections::BTreeSet;

use super::cases::Cases;
use super::lemma::{self, Lemma};
use super::question::{Question, Tier};
use super::refinement::Refinement;
use super::rule::Rule;
use super::{Prover, Want};
use crate::smt::{Arithmetic, Solver};
use crate::{Term, lemmas};

/// Z3's budgets for finding the facts that a goal needs, and for each try at doing without one of them.
const CORE_BUDGET: u32 = 3_000_000;
const SHRINKING_BUDGET: u32 = 100_000;
const MOST_SHRINKINGS: usize = 60;

pub struct Explanation {
    /// By their indices.
    pub hypotheses: BTreeSet<usize>,
    pub lemmas: Vec<Lemma>,
}

/// Where a linear fact comes from.
enum Source {
    Hypothesis(usize),
    Lemma(Lemma),
    /// Turned into lemmas only if it is needed, because finding cofactors is slow.
    Rule(Rule),
}

impl Prover {
    /// Proves the goals as [`Prover::prove_each`] does, and explains each that it can prove.
    pub fn explain(&mut self, hypotheses: &[Term], goals: &[Term]) -> Vec<Option<Explanation>> {
        let plainly = |goal: &Term| {
            let reason = hypotheses.iter().position(|hypothesis| hypothesis == goal || hypothesis.is_false());
            (reason.is_some() || goal.is_true())
                .then(|| Explanation { hypotheses: BTreeSet::from_iter(reason), lemmas: vec![] })
        };
        let mut explanations: Vec<_> = goals.iter().map(plainly).collect();
        let question = self.run(hypotheses, goals, Want::Each, |question, tier, mut refinement| {
            for (index, explanation) in explanations.iter_mut().enumerate() {
                if explanation.is_none() && question.outcomes[index].is_proved() {
                    *explanation = Some(explain(question, tier, refinement.as_mut(), &goals[index]));
                }
            }
        });
        for (index, explanation) in explanations.iter_mut().enumerate() {
            if explanation.is_none() && question.outcomes[index].is_proved() {
                *explanation = self.explain_by_cases(hypotheses, &goals[index]);
            }
        }
        explanations
    }

    fn explain_by_cases(&mut self, hypotheses: &[Term], goal: &Term) -> Option<Explanation> {
        let goals = std::slice::from_ref(goal);
        let cases = Cases::of(hypotheses, goals)?;
        let mut used = self.core(hypotheses, goals).unwrap_or_else(|| (0..hypotheses.len()).collect());
        used.remove(&cases.list);
        let lemmas = cases.lemmas(&Vec::from_iter(used.iter().map(|index| hypotheses[*index].clone())), goal);
        used.insert(cases.list);
        Some(Explanation { hypotheses: used, lemmas })
    }
}

fn explain(question: &Question, tier: Tier, refinement: Option<&mut Refinement>, goal: &Term) -> Explanation {
    let usable = question.usable(tier).into_iter().filter(|(index, _)| *index < question.hypotheses.len());
    let mut facts = Vec::new();
    let mut negation = goal.negated();
    let mut lemmas = Vec::from_iter(lemma::unwrapping(&negation, &question.idle));
    for (index, simplified) in usable {
        let hypothesis = &question.hypotheses[index];
        facts.push((Source::Hypothesis(index), hypothesis.clone()));
        lemmas.extend(lemma::unwrapping(hypothesis, &question.idle));
        let outline = lemmas::outline(simplified);
        if refinement.is_some() && outline != *simplified {
            lemmas.push(Lemma::as_it_is("outline of a list of values", simplified.implies(&outline)));
        }
    }
    facts.extend(
        lemmas.into_iter().map(|lemma| (lemma.instance(), lemma)).map(|(fact, lemma)| (Source::Lemma(lemma), fact)),
    );

    let mut unused = Refinement::default();
    let is_linear = refinement.is_none() && question.idle.is_empty();
    let refinement = refinement.unwrap_or(&mut unused);
    if !is_linear {
        for formula in facts.iter_mut().map(|(_, fact)| fact).chain([&mut negation]) {
            *formula = refinement.space.formula(formula);
        }
        refinement.take_lemmas();
        for (rule, formula) in refinement.lemmas.clone() {
            let parts = rule.split(formula, &mut refinement.space);
            facts.extend(parts.into_iter().map(|(rule, formula)| (Source::Rule(rule), formula)));
        }
    }

    let needed = needed(&facts, &negation);
    let mut explanation = Explanation { hypotheses: BTreeSet::new(), lemmas: vec![] };
    for (_, (source, fact)) in facts.into_iter().enumerate().filter(|(index, _)| needed.contains(index)) {
        match source {
            Source::Hypothesis(index) => _ = explanation.hypotheses.insert(index),
            Source::Lemma(lemma) => explanation.lemmas.push(lemma),
            Source::Rule(rule) => explanation.lemmas.extend(lemma::justify(&rule, &fact, &refinement.space)),
        }
    }
    explanation
}

/// Few facts that contradict `negation`. All of them, if it took the non-linear solver to see the contradiction.
fn needed(facts: &[(Source, Term)], negation: &Term) -> BTreeSet<usize> {
    let core = |among: &BTreeSet<usize>, budget| {
        let mut solver = Solver::new(Arithmetic::Linear, budget);
        among.iter().for_each(|index| solver.assert_tracked(&facts[*index].1, *index));
        solver.check_with_retry(negation).is_unsat().then(|| solver.core().collect::<BTreeSet<_>>())
    };
    let all = (0..facts.len()).collect();
    let Some(mut needed) = core(&all, CORE_BUDGET) else { return all };
    let costs_a_proof = |index: &usize| match &facts[*index].0 {
        Source::Hypothesis(_) => false,
        Source::Lemma(_) => true,
        Source::Rule(rule) => !rule.is_built_in(),
    };
    for lemma in needed.clone().into_iter().rev().filter(costs_a_proof).take(MOST_SHRINKINGS) {
        let mut others = needed.clone();
        if others.remove(&lemma) {
            needed = core(&others, SHRINKING_BUDGET).unwrap_or(needed);
        }
    }
    needed
}
