//! The cycles of a model and their steps, read off its Horn clauses.

use chora_logic::Term;
use chora_model::{Annotations, Clause, Goal, Instance, LoopId, Model, Place};

/// A loop, or a recursive component of the call graph.
pub struct Cycle {
    /// The loop's head, or the entries of the component's procedures.
    pub places: Vec<Place>,
    pub steps: Vec<Step>,
}

/// Over-approximates some of the ways from one place of a cycle to the next: a round, or the way to a call.
pub struct Step {
    pub clause: Clause,
    /// Those of the clause, under the invariants.
    pub hypotheses: Vec<Term>,
    pub from: Instance,
    pub to: Instance,
}

impl Cycle {
    /// The places of each cycle.
    pub fn places(model: &Model) -> Vec<Vec<Place>> {
        let recursive =
            model.components.iter().filter(|members| members.iter().any(|id| model.procedure(*id).is_recursive));
        let entries = recursive.map(|members| members.iter().map(|id| Place::Pre(*id)).collect());
        entries.chain((0..model.loops.len()).map(|index| vec![Place::Loop(LoopId::new(index))])).collect()
    }

    /// The steps are right if `invariants` are inductive.
    pub fn all(model: &Model, clauses: &[Clause], invariants: &Annotations) -> Vec<Self> {
        let cycle = |places: Vec<Place>| Self {
            steps: clauses.iter().filter_map(|clause| Step::of(clause, &places, invariants)).collect(),
            places,
        };
        Self::places(model).into_iter().map(cycle).collect()
    }
}

impl Step {
    /// A clause is a step if it repeats a place of the cycle.
    fn of(clause: &Clause, places: &[Place], invariants: &Annotations) -> Option<Self> {
        let Goal::Establish(to) = &clause.goal else { return None };
        let from = clause.repeats.as_ref().filter(|from| places.contains(&from.place))?;
        Some(Self {
            hypotheses: clause.hypotheses(invariants),
            clause: clause.clone(),
            from: from.clone(),
            to: to.clone(),
        })
    }
}
