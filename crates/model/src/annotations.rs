//! Formulas attached to the places where a proof needs them.

use std::collections::BTreeMap;

use super::{LoopId, Model, ProcedureId};
use chora_logic::{Symbol, Term};
use chora_program::FunctionId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Place {
    /// Holds of the inputs at every call.
    Pre(ProcedureId),
    /// Holds at every return from a call that met the precondition. Here the inputs stand for their values at
    /// entry, and the outputs' `at_exit` symbols for the final values.
    Post(ProcedureId),
    /// Holds at the loop's head. What is known on entry of variables that the loop does not modify need not
    /// be repeated.
    Loop(LoopId),
}

/// A conjunction of formulas for each place; true where there are none. Each holds of all its bound indices.
#[derive(Clone, Debug, Default)]
pub struct Annotations(BTreeMap<Place, Vec<Term>>);

impl Annotations {
    /// Adds the conjuncts of `formula` that are new.
    pub fn add(&mut self, place: Place, formula: &Term) {
        for conjunct in formula.conjuncts() {
            let known = self.0.entry(place).or_default();
            if !known.contains(&conjunct) {
                known.push(conjunct);
            }
        }
    }

    pub fn extend(&mut self, other: &Annotations) {
        other.iter().for_each(|(place, formula)| self.add(place, formula));
    }

    pub fn at(&self, place: Place) -> &[Term] {
        self.0.get(&place).map_or(&[], Vec::as_slice)
    }

    pub fn retain_at(&mut self, place: Place, keep: impl FnMut(&Term) -> bool) {
        if let Some(formulas) = self.0.get_mut(&place) {
            formulas.retain(keep);
        }
    }

    pub fn selected(&self, keep: impl Fn(&Term) -> bool) -> Self {
        Self(
            self.0
                .iter()
                .map(|(place, formulas)| (*place, formulas.iter().filter(|formula| keep(formula)).cloned().collect()))
                .collect(),
        )
    }

    pub fn selected_at(&self, keep: &dyn Fn(Place, &Term) -> bool) -> Self {
        let mut kept = Self::default();
        self.iter()
            .filter(|(place, formula)| keep(*place, formula))
            .for_each(|(place, formula)| kept.add(place, formula));
        kept
    }

    pub fn iter(&self) -> impl Iterator<Item = (Place, &Term)> {
        self.0.iter().flat_map(|(place, formulas)| formulas.iter().map(|formula| (*place, formula)))
    }
}

impl Model {
    /// Every place but the start's contract, which nothing uses.
    pub fn places(&self) -> Vec<Place> {
        let called = self.procedure_ids().filter(|id| *id != self.start);
        let loops = (0..self.loops.len()).map(|index| Place::Loop(LoopId::new(index)));
        called.flat_map(|id| [Place::Pre(id), Place::Post(id)]).chain(loops).collect()
    }

    pub fn procedure_at(&self, place: Place) -> ProcedureId {
        match place {
            Place::Pre(id) | Place::Post(id) => id,
            Place::Loop(id) => self.loop_(id).procedure,
        }
    }

    /// The function in whose source the place is.
    pub fn function_at(&self, place: Place) -> FunctionId {
        let block = if let Place::Loop(id) = place { self.loop_(id).block } else { None };
        block.map_or(self.procedure(self.procedure_at(place)).function, |(function, _)| function)
    }

    /// The arrays that a formula at `place` may mention.
    pub fn arrays(&self, place: Place) -> Vec<Symbol> {
        let procedure = self.procedure(self.procedure_at(place));
        let inputs = procedure.arrays.iter().map(|(array, _)| *array);
        match place {
            Place::Pre(_) => inputs.collect(),
            Place::Post(_) => inputs.chain(procedure.written_arrays.iter().map(|output| output.at_exit)).collect(),
            Place::Loop(id) => {
                let ghosts = self.loop_(id).written_arrays.iter().chain(&procedure.arrays).map(|(_, ghost)| *ghost);
                self.loop_(id).arrays.iter().copied().chain(ghosts).collect()
            }
        }
    }

    /// The integers, and then the arrays.
    pub fn whole_vocabulary(&self, place: Place) -> Vec<Symbol> {
        [self.vocabulary(place), self.arrays(place)].concat()
    }

    /// The integers that a formula at `place` may mention.
    pub fn vocabulary(&self, place: Place) -> Vec<Symbol> {
        let procedure = self.procedure(self.procedure_at(place));
        let heights = [procedure.height, procedure.leaf_depth].into_iter().filter(|_| procedure.is_recursive);
        match place {
            Place::Pre(_) => procedure.inputs.clone(),
            Place::Post(_) => {
                let outputs = procedure.outputs.iter().map(|output| output.at_exit);
                procedure.inputs.iter().copied().chain(outputs).chain(heights).collect()
            }
            Place::Loop(id) => {
                let cycle = self.loop_(id);
                let ghosts = cycle.entry_values.iter().map(|(_, ghost)| *ghost).chain([cycle.rounds]).chain(heights);
                cycle.visible.iter().chain(&procedure.entry_values).copied().chain(ghosts).collect()
            }
        }
    }
}
