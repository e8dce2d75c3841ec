//! Splits an iteration at a condition that stays true once it is true.

use std::collections::BTreeSet;

use super::iteration::iterate_wedge;
use super::transition::{Frame, Workspace, is_over, provided, renamed};

use chora_logic::abstraction::Cover;
use chora_logic::{Symbol, Term};

/// The most conditions that are tried.
const CONDITION_LIMIT: usize = 8;

impl Workspace {
    /// `p ∧ step → p'  ⊢  step* = (¬p ∧ step)* ; (p ∧ step)*`. No facts unless there is such a p,
    /// with a phase that has more than the `solved` closed forms of the whole.
    pub fn iterate_in_phases(&mut self, step: &Cover, frame: &Frame, rounds: Symbol, solved: usize) -> Vec<Term> {
        let Some(late) = self.lasting_condition(step, frame) else { return Vec::new() };
        let early = late.negated();
        let phases = [&early, &late].map(|condition| {
            let phase = self.abstractor.hull(&Term::and([step.formula(), condition.clone()]), &frame.symbols());
            iterate_wedge(&phase, frame, rounds, &BTreeSet::new())
        });
        if phases.iter().all(|phase| phase.solved <= Some(solved)) {
            return Vec::new();
        }
        let [early_facts, late_facts] = phases.map(|phase| phase.facts);

        let (early_rounds, late_rounds) = (self.fresh(), self.fresh());
        let middle = self.fresh_vector(frame.before.len());
        let both = Term::and([
            renamed(&renamed(&Term::and(early_facts.clone()), &frame.after, &middle), &[rounds], &[early_rounds]),
            renamed(&renamed(&Term::and(late_facts.clone()), &frame.before, &middle), &[rounds], &[late_rounds]),
            Term::and([early.clone(), renamed(&late, &frame.before, &middle), frame.primed(&late)]),
            Term::from(rounds).equals(&(Term::from(early_rounds) + Term::from(late_rounds))),
        ]);
        let crossing = self.abstractor.cover(&both, &[frame.symbols(), vec![rounds]].concat()).formula();

        let mut facts = vec![late.implies(&frame.primed(&late))];
        facts.extend(provided(&late, late_facts));
        facts.extend(provided(&frame.primed(&early), early_facts));
        facts.extend(provided(&Term::and([early, frame.primed(&late)]), [crossing]));
        facts
    }

    /// A condition on the state that separates the cases of the step, and that the step preserves.
    fn lasting_condition(&mut self, step: &Cover, frame: &Frame) -> Option<Term> {
        let is_state = |term: &Term| term.is_linear() && is_over(term, &[&frame.before, &frame.constants]);
        let guards: BTreeSet<Term> = step.cases.iter().flat_map(|case| case.project(is_state).inequalities()).collect();
        let separates = |guard: &Term| step.cases.iter().any(|case| case.entails(&guard.negated()));
        let conditions = guards.into_iter().filter(separates).flat_map(|guard| [guard.negated(), guard]);
        let formula = step.formula();
        conditions.take(CONDITION_LIMIT).find(|condition| {
            self.abstractor.entails(&Term::and([formula.clone(), condition.clone()]), &frame.primed(condition))
        })
    }
}
