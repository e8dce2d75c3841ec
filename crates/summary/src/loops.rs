//! Loop invariants: linear facts from the loop's context, then the recurrences of its body under those.

use std::collections::BTreeSet;

use super::Summarizer;
use super::kleene::Unknown;
use super::rules::{Rule, bind};
use super::transition::{Frame, conjuncts, is_over, provided};
use chora_logic::{Symbol, Term};
use chora_model::{Annotations, Loop, LoopId, Model, Place, ProcedureId};

impl Summarizer<'_> {
    /// `known` with the invariants that follow from it, for those loops of `component` that `select` accepts.
    /// `parameters` are further constants that `known` may mention.
    pub(super) fn with_invariants(
        &mut self,
        mut known: Annotations,
        component: &[ProcedureId],
        parameters: &[Symbol],
        select: impl Fn(LoopId) -> bool,
    ) -> Annotations {
        let model = self.model;
        for id in component.iter().flat_map(|member| inner_loops_first(model, *member)).filter(|id| select(*id)) {
            if !self.is_exhausted() {
                self.add_invariants(&mut known, id, parameters);
            }
        }
        known
    }

    fn add_invariants(&mut self, known: &mut Annotations, id: LoopId, parameters: &[Symbol]) {
        let (cycle, place) = (self.model.loop_(id), Place::Loop(id));
        let procedure = self.model.procedure(cycle.procedure);
        let (after, before) = cycle.entry_values.iter().copied().filter(|(x, _)| cycle.live.contains(x)).unzip();
        let read = constants(self.model, cycle);
        let frame = Frame { before, after, constants: [parameters, &read].concat() };
        let heights = if self.rules.recurses(id) { vec![procedure.height, procedure.leaf_depth] } else { vec![] };
        let state = [&read[..], &frame.after, &heights].concat();
        let (rounds, entries): (Vec<Rule>, Vec<Rule>) =
            self.rules.establishing(place).partition(|rule| rule.premise(place).is_some());

        let entry = Term::or(entries.iter().map(|rule| rule.result(known, &state)));
        let variables = [parameters, &state].concat();
        let unknown = Unknown::new(self.workspace.abstractor.cover(&entry, &variables).linear(), variables);
        let solved = self.solve_by_approximation(vec![unknown], |_, assumed| {
            let mut known = known.clone();
            known.add(place, &assumed[0]);
            vec![Term::or(rounds.iter().map(|rule| rule.result(&known, &state)))]
        });
        let some_rounds = Term::int(1).at_most(&cycle.rounds.into());
        let mut facts = solved[0].facts(&some_rounds);
        facts.extend(provided(&some_rounds.negated(), frame.identity()));
        // The heights have no ghost for their value at the loop's entry.
        let about_heights = conjuncts(&solved[0].first).into_iter().filter(|fact| !is_over(fact, &[&frame.symbols()]));
        facts.extend(provided(&some_rounds.negated(), about_heights));
        known.add(place, &Term::and(facts));

        let step = Term::or(rounds.iter().filter_map(|rule| {
            let start = bind(&rule.premise(place)?.instance, &frame.after, &frame.before);
            Some(Term::and([rule.result(known, &[&read[..], &frame.after].concat()), start]))
        }));
        known.add(place, &Term::and(self.workspace.iterate(&step, &frame, cycle.rounds)));
    }
}

/// The variables that the loop reads and does not modify.
fn constants(model: &Model, cycle: &Loop) -> Vec<Symbol> {
    let edges = cycle.body.iter().flat_map(|node| model.procedure(cycle.procedure).edges_from(*node));
    let actions = edges.filter(|edge| cycle.body.contains(&edge.to)).flat_map(|edge| &edge.actions);
    let read: BTreeSet<Symbol> = actions.flat_map(|action| action.terms()).flat_map(Term::symbols).collect();
    read.into_iter().filter(|symbol| cycle.live.contains(symbol) && !cycle.modified.contains(symbol)).collect()
}

/// In the order of the program, but each loop after those inside it.
fn inner_loops_first(model: &Model, procedure: ProcedureId) -> Vec<LoopId> {
    let mut loops = model.procedure(procedure).loops.clone();
    loops.sort_by_key(|id| model.loop_(*id).head);
    let mut order = Vec::new();
    for id in loops {
        let outer = order.iter().position(|other| model.loop_(*other).body.contains(&model.loop_(id).head));
        order.insert(outer.unwrap_or(order.len()), id);
    }
    order
}
