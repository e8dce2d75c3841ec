//! Preconditions: what holds at every call, also on runs that never return.
//!
//! A call is an edge from the caller's entry to the callee's, so a recursion is a loop between entries.

use super::Summarizer;
use super::kleene::Unknown;
use super::transition::{conjuncts, provided};
use chora_logic::Term;
use chora_model::{Action, Annotations, Place, ProcedureId};

impl Summarizer<'_> {
    pub(super) fn find_component_preconditions(&mut self, component: &[ProcedureId]) {
        let model = self.model;
        let unknowns = component.iter().map(|&id| {
            let (inputs, from_outside) = (model.procedure(id).inputs.clone(), self.calls(id, &self.facts, false));
            Unknown::new(self.workspace.abstractor.cover(&from_outside, &inputs).linear(), inputs)
        });
        let unknowns = unknowns.collect();
        let entries = self.solve_by_approximation(unknowns, |this, assumed| {
            let mut known = this.plain_facts(component);
            component.iter().zip(assumed).for_each(|(id, entry)| known.add(Place::Pre(*id), entry));
            component.iter().map(|id| this.calls(*id, &known, true)).collect()
        });
        let is_nested = |entry: &Unknown| entry.first.formula().negated();
        for (id, entry) in component.iter().zip(&entries) {
            let facts = if entry.later.is_empty() { conjuncts(&entry.first) } else { entry.facts(&is_nested(entry)) };
            self.record(Place::Pre(*id), facts);
        }
        if model.procedure(component[0]).is_recursive
            && self.may_fail_inside(component)
            && let Some(descents) = self.descents(component)
        {
            for (member, (id, entry)) in component.iter().zip(&entries).enumerate() {
                let nested = descents.below_calls(&mut self.workspace, member, &entries);
                let cover = self.workspace.abstractor.cover(&nested, &entry.variables);
                self.record(Place::Pre(*id), provided(&is_nested(entry), conjuncts(&cover)));
            }
        }
    }

    /// The inputs of the calls of `callee` from within its component, or of those from outside.
    fn calls(&self, callee: ProcedureId, known: &Annotations, from_within: bool) -> Term {
        let is_recursive = |caller| self.model.is_recursive_call(caller, callee);
        let rules = self.rules.establishing(Place::Pre(callee));
        let selected =
            rules.filter(|rule| rule.caller().is_some_and(|(caller, _)| is_recursive(caller)) == from_within);
        Term::or(selected.map(|rule| rule.result(known, &self.model.procedure(callee).inputs)))
    }

    /// Whether the component has a check, or calls out of itself. If not, its postconditions tell all that matters.
    fn may_fail_inside(&self, component: &[ProcedureId]) -> bool {
        component.iter().flat_map(|id| self.model.procedure(*id).actions()).any(|action| match action {
            Action::Call { callee, .. } => !component.contains(callee),
            action => matches!(action, Action::Check { .. }),
        })
    }
}
