//! Chains of nested calls, summarised like loops: depth bounds, and linear recursion.
//!
//! A link of a chain relates a call to one of the calls that it makes. Over the inputs alone, chains are the
//! paper's depth-bounding model (section 4.2). Over inputs and outputs, a link pairs a frame's descent with its
//! own return, which loses nothing if each frame makes one call at most.

use super::Summarizer;
use super::kleene::Unknown;
use super::procedures::{has_recursed, signature};
use super::rules::bind;
use super::transition::{Frame, Workspace, conjuncts, provided, renamed};
use chora_logic::{Symbol, Term};
use chora_model::{Annotations, Instance, Place, ProcedureId};

/// Chains through more procedures than this are not summarised.
const MEMBER_LIMIT: usize = 8;
/// No hull of a larger formula would end within its budget.
const SIZE_LIMIT: u32 = 20_000;

/// Transition formulas between the members of a component. They share one frame: its first variable counts the
/// links, and the others hold the variables of whichever member the chain is at.
pub(super) struct Paths {
    frame: Frame,
    /// The variables of each member.
    variables: Vec<Vec<Symbol>>,
    /// By the positions of the first member and the last.
    formulas: Vec<Vec<Term>>,
}

impl Paths {
    fn new(workspace: &mut Workspace, variables: Vec<Vec<Symbol>>) -> Self {
        let width = 1 + variables.iter().map(Vec::len).max().unwrap_or(0);
        let [before, after] = [(); 2].map(|()| workspace.fresh_vector(width));
        let formulas = vec![vec![Term::bool(false); variables.len()]; variables.len()];
        Self { frame: Frame { before, after, constants: Vec::new() }, variables, formulas }
    }

    /// Each end is a member's position and the values of its variables.
    fn add_link(&mut self, condition: Term, caller: (usize, &Instance), callee: (usize, &Instance)) {
        let Frame { before, after, .. } = &self.frame;
        let ends = [(caller, before), (callee, after)].map(|((member, values), slots)| {
            let unused = slots[1 + self.variables[member].len()..].iter().map(|slot| Term::from(*slot).equals_zero());
            Term::and(unused.chain([bind(values, &self.variables[member], &slots[1..])]))
        });
        let counted = Term::from(after[0]).equals(&Term::from(before[0]).plus(1));
        let formula = &mut self.formulas[caller.0][callee.0];
        *formula = Term::or([formula.clone(), Term::and([condition, counted].into_iter().chain(ends))]);
    }

    /// From links to all chains of one link or more, by Kleene's algorithm.
    fn close(mut self, workspace: &mut Workspace) -> Option<Self> {
        let (frame, size) = (&self.frame, self.formulas.len());
        if size > MEMBER_LIMIT {
            return None;
        }
        for via in 0..size {
            if !self.formulas[via][via].is_false() {
                let rounds = workspace.fresh();
                let cycles = Term::and(workspace.iterate(&self.formulas[via][via], frame, rounds));
                self.formulas[via].iter_mut().for_each(|onward| *onward = workspace.compose(frame, &cycles, onward));
            }
            let onward = self.formulas[via].clone();
            for (_, row) in self.formulas.iter_mut().enumerate().filter(|(from, _)| *from != via) {
                let arrival = row[via].clone();
                for (formula, onward) in row.iter_mut().zip(&onward) {
                    *formula = Term::or([formula.clone(), workspace.compose(frame, &arrival, onward)]);
                }
            }
            if workspace.abstractor.is_exhausted() || self.formulas.iter().flatten().any(|f| f.size() > SIZE_LIMIT) {
                return None;
            }
        }
        Some(self)
    }

    /// The chains from `from` to `to`. Each end is a member's position and names for its variables. `depth` counts
    /// the frames.
    fn between(
        &self,
        workspace: &mut Workspace,
        from: (usize, &[Symbol]),
        to: (usize, &[Symbol]),
        depth: Symbol,
    ) -> Term {
        let Frame { before, after, .. } = &self.frame;
        let chains = Term::and([self.formulas[from.0][to.0].clone(), Term::from(before[0]).equals(&Term::int(1))]);
        let slots = [&before[1..=from.1.len()], &after[1..=to.1.len()], &after[..1]].concat();
        workspace.instantiate(&chains, &slots, &[from.1, to.1, &[depth]].concat())
    }

    /// A formula about the variables of `member`, with fresh names for all its symbols; and those variables' names.
    fn copy(&self, workspace: &mut Workspace, member: usize, formula: &Term) -> (Term, Vec<Symbol>) {
        let names = workspace.fresh_vector(self.variables[member].len());
        (workspace.instantiate(formula, &self.variables[member], &names), names)
    }

    /// The variables of `member` at the top of a chain of `depth` frames that ends in a base case.
    fn above_base_cases(&self, workspace: &mut Workspace, member: usize, returns: &[Unknown], depth: Symbol) -> Term {
        Term::or(returns.iter().enumerate().map(|(last, unknown)| {
            let (base_case, names) = self.copy(workspace, last, &unknown.first.formula());
            Term::and([self.between(workspace, (member, &self.variables[member]), (last, &names), depth), base_case])
        }))
    }

    /// The variables of `member` at the bottom of a chain that starts with one of the `calls` from outside.
    pub fn below_calls(&self, workspace: &mut Workspace, member: usize, calls: &[Unknown]) -> Term {
        let depth = workspace.fresh();
        Term::or(calls.iter().enumerate().map(|(first, unknown)| {
            let (call, names) = self.copy(workspace, first, &unknown.first.formula());
            Term::and([call, self.between(workspace, (first, &names), (member, &self.variables[member]), depth)])
        }))
    }
}

fn position(component: &[ProcedureId], id: ProcedureId) -> Option<usize> {
    component.iter().position(|member| *member == id)
}

impl Summarizer<'_> {
    /// The chains of calls within the component, from entry to entry.
    pub(super) fn descents(&mut self, component: &[ProcedureId]) -> Option<Paths> {
        let inputs = component.iter().map(|id| self.model.procedure(*id).inputs.clone()).collect();
        let (mut links, known) = (Paths::new(&mut self.workspace, inputs), self.plain_facts(component));
        for (callee, id) in component.iter().enumerate() {
            for rule in self.rules.establishing(Place::Pre(*id)) {
                let Some((caller, entry)) = rule.caller() else { continue };
                let Some(caller) = position(component, caller) else { continue };
                links.add_link(rule.condition(&known), (caller, entry), (callee, rule.conclusion));
            }
        }
        links.close(&mut self.workspace)
    }

    /// The height and the least leaf depth are each the length of a chain of calls that ends in a base case.
    pub(super) fn bound_depth(&mut self, component: &[ProcedureId], returns: &[Unknown]) {
        let Some(descents) = self.descents(component) else { return };
        for (member, id) in component.iter().enumerate() {
            let procedure = self.model.procedure(*id);
            let by_height = self.chain_facts(&descents, member, returns, procedure.height);
            let by_leaf_depth = renamed(&by_height, &[procedure.height], &[procedure.leaf_depth]);
            self.record(Place::Post(*id), [by_height, by_leaf_depth]);
        }
    }

    /// Whether it is shown that no run of a member makes two calls within the component.
    pub(super) fn is_linear_recursion(&mut self, component: &[ProcedureId]) -> bool {
        let rules = self.rules;
        component.iter().all(|&id| {
            !self.model.procedure(id).loops.iter().any(|cycle| rules.recurses(*cycle))
                && rules.establishing(Place::Post(id)).all(|rule| {
                    let calls = rules
                        .recursive_calls(id, rule)
                        .map(|call| Term::ite(&call.guard, &Term::int(1), &Term::int(0)));
                    let at_most_one = Term::sum(calls).at_most(&Term::int(1));
                    at_most_one.is_true()
                        || self.workspace.abstractor.entails(&rule.condition(&Annotations::default()), &at_most_one)
                })
        })
    }

    /// A run is linked to that of its one callee, down to a base case.
    pub(super) fn solve_linear_recursion(&mut self, component: &[ProcedureId], returns: &[Unknown]) {
        let signatures = component.iter().map(|id| signature(self.model.procedure(*id))).collect();
        let (mut links, known) = (Paths::new(&mut self.workspace, signatures), self.plain_facts(component));
        for (caller, id) in component.iter().enumerate() {
            for rule in self.rules.establishing(Place::Post(*id)) {
                for call in self.rules.recursive_calls(*id, rule) {
                    let Some(callee) = position(component, self.model.procedure_at(call.instance.place)) else {
                        continue;
                    };
                    let condition = Term::and([call.guard.clone(), rule.condition(&known)]);
                    links.add_link(condition, (caller, rule.conclusion), (callee, &call.instance));
                }
            }
        }
        let Some(runs) = links.close(&mut self.workspace) else { return };
        for (member, id) in component.iter().enumerate() {
            let procedure = self.model.procedure(*id);
            let facts = self.chain_facts(&runs, member, returns, procedure.height);
            self.record(Place::Post(*id), [Term::from(procedure.leaf_depth).equals(&procedure.height.into()), facts]);
        }
    }

    fn chain_facts(&mut self, paths: &Paths, member: usize, returns: &[Unknown], depth: Symbol) -> Term {
        let chains = paths.above_base_cases(&mut self.workspace, member, returns, depth);
        let cover = self.workspace.abstractor.cover(&chains, &[&paths.variables[member][..], &[depth]].concat());
        Term::and(provided(&has_recursed(depth), conjuncts(&cover)))
    }
}
