//! Postconditions of one component of the call graph.

use super::Summarizer;
use super::kleene::Unknown;
use super::transition::{conjuncts, provided};
use chora_logic::{Symbol, Term};
use chora_model::{Annotations, Place, Procedure, ProcedureId};

/// The inputs, then the final values of the outputs.
pub(super) fn signature(procedure: &Procedure) -> Vec<Symbol> {
    procedure.inputs.iter().copied().chain(procedure.outputs.iter().map(|output| output.at_exit)).collect()
}

/// That a call has made a recursive call, by its height or its least leaf depth.
pub(super) fn has_recursed(ghost: Symbol) -> Term {
    Term::int(2).at_most(&ghost.into())
}

impl Summarizer<'_> {
    pub(super) fn summarize_component(&mut self, component: &[ProcedureId]) {
        let rules = self.rules;
        self.facts = self.with_invariants(self.facts.clone(), component, &[], |id| !rules.recurses(id));
        let (id, procedure) = (component[0], self.model.procedure(component[0]));
        if procedure.is_recursive {
            self.summarize_recursion(component);
        } else if id != self.model.start {
            let variables = signature(procedure);
            let body = Term::or(rules.establishing(Place::Post(id)).map(|rule| rule.result(&self.facts, &variables)));
            let cover = self.workspace.abstractor.cover(&body, &variables);
            let congruences = self.workspace.congruences(&body, &variables);
            self.record(Place::Post(id), [conjuncts(&cover), congruences].concat());
        }
    }

    fn summarize_recursion(&mut self, component: &[ProcedureId]) {
        let rules = self.rules;
        let returns = self.find_linear_facts(component);
        self.facts = self.with_invariants(self.facts.clone(), component, &[], |id| rules.recurses(id));
        if self.is_linear_recursion(component) {
            self.solve_linear_recursion(component, &returns);
        } else {
            let bounds = self.bound_by_height(component, &returns);
            self.bound_depth(component, &returns);
            self.facts.extend(&bounds);
            self.facts = self.with_invariants(self.facts.clone(), component, &[], |id| rules.recurses(id));
        }
    }

    /// Records the base cases, and the linear facts of all other runs.
    fn find_linear_facts(&mut self, component: &[ProcedureId]) -> Vec<Unknown> {
        let base_cases = self.bodies(component, &vec![Term::bool(false); component.len()], &[], Runs::All);
        let unknowns = component.iter().zip(&base_cases).map(|(id, base_case)| {
            let variables = signature(self.model.procedure(*id));
            Unknown::new(self.workspace.abstractor.cover(base_case, &variables), variables)
        });
        let unknowns = unknowns.collect();
        let returns =
            self.solve_by_approximation(unknowns, |this, calls| this.bodies(component, calls, &[], Runs::Recursing));
        for (id, unknown) in component.iter().zip(&returns) {
            let Procedure { height, leaf_depth, .. } = *self.model.procedure(*id);
            let recursed = has_recursed(height);

            let shape = [Term::from(leaf_depth).at_most(&height.into()), recursed.implies(&has_recursed(leaf_depth))];
            let base_case = provided(&recursed.negated(), conjuncts(&unknown.first));
            self.record(Place::Post(*id), shape.into_iter().chain(base_case).chain(unknown.facts(&recursed)));
        }
        returns
    }

    /// The facts, without the non-linear ones about the component's own results. Those are conclusions that
    /// seldom lead further, and every hull that meets them is slow.
    pub(super) fn plain_facts(&self, component: &[ProcedureId]) -> Annotations {
        let mut known = self.facts.clone();
        for &id in component {
            let loops = self.model.procedure(id).loops.iter().filter(|cycle| self.rules.recurses(**cycle));
            let places = loops.map(|cycle| Place::Loop(*cycle)).chain([Place::Post(id)]);
            places.for_each(|place| known.retain_at(place, Term::is_linear));
        }
        known
    }

    /// The paper's `Summary(P, φ)` for each member, over its signature: its runs if each call within the component
    /// satisfies the callee's formula in `calls`. Those may mention `parameters`.
    pub(super) fn bodies(
        &mut self,
        component: &[ProcedureId],
        calls: &[Term],
        parameters: &[Symbol],
        runs: Runs,
    ) -> Vec<Term> {
        let (model, rules) = (self.model, self.rules);
        let mut known = self.plain_facts(component);
        component.iter().zip(calls).for_each(|(id, call)| known.add(Place::Post(*id), call));
        let known = self.with_invariants(known, component, parameters, |id| rules.recurses(id));
        let body = |&id: &ProcedureId| {
            let procedure = model.procedure(id);
            Term::or(rules.establishing(Place::Post(id)).map(|rule| {
                let needs_no_test =
                    runs == Runs::All || rules.recursive_calls(id, rule).any(|call| call.guard.is_true());
                let selected =
                    if needs_no_test { Term::bool(true) } else { rule.conclusion.of(&has_recursed(procedure.height)) };
                Term::and([selected, rule.result(&known, &signature(procedure))])
            }))
        };
        component.iter().map(body).collect()
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Runs {
    All,
    /// Those that make a call within the component.
    Recursing,
}
