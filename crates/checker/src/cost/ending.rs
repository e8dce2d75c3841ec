//! Which runs end, and what holds of the inputs.

use std::rc::Rc;

use super::derivation::Draft;
use super::equations::passed_to;
use super::{Conclusion, Derivation, System, Unit, at, is_over};
use crate::termination::{Cycle, Ranking};
use chora_logic::Term;

impl System<'_> {
    /// A run ends if each of these does.
    pub fn cycles(&self) -> Vec<Cycle> {
        Cycle::all(&self.subject().model, &self.subject().clauses, self.assumed())
    }

    /// That the cycles end which have a ranking, given in the order of [`Self::cycles`].
    pub fn ranked(&self, rankings: &[Option<Ranking>]) -> Rc<Derivation> {
        let (mut draft, mut units) = (Draft::default(), Vec::new());
        for (cycle, ranking) in self.cycles().iter().zip(rankings) {
            let is_well_formed = |ranking: &&Ranking| ranking.is_well_formed(&self.subject().model, &cycle.places);
            let Some(ranking) = ranking.as_ref().filter(is_well_formed) else { continue };
            for step in &cycle.steps {
                draft.require("the ranking falls", &Term::and(step.hypotheses.iter().cloned()), ranking.descends(step));
            }
            units.extend(cycle.places.iter().copied().map(Unit::at));
        }
        draft.conclude(&self.origin, "lexicographic ranking", Conclusion::Ends(units))
    }

    /// That the entry's inputs satisfy `formula` on every run.
    pub fn starts_with(&self, formula: &Term) -> Option<Rc<Derivation>> {
        let (start, mut draft) = (self.start(), Draft::default());
        is_over(&start.state, formula).then_some(())?;
        draft.require("the inputs satisfy a formula", &start.given, at(&start.state, formula));
        Some(draft.conclude(&self.origin, "inputs", Conclusion::Starts(formula.clone())))
    }

    /// That the entry's inputs satisfy `formula` on every run that ends normally.
    pub fn needs(&self, formula: &Term) -> Option<Rc<Derivation>> {
        let (start, mut draft) = (self.start(), Draft::from(&self.basis));
        is_over(&start.state, formula).then_some(())?;
        for case in self.cases(Unit::Procedure(self.subject().entry)) {
            let returns = self.copy(&case.given, &mut passed_to(case, &start.calls[0]));
            let given = Term::and([start.given.clone(), returns]);
            draft.require("a run that returns meets the condition", &given, at(&start.state, formula));
        }
        Some(draft.conclude(&self.origin, "returns", Conclusion::Needs(formula.clone())))
    }
}
