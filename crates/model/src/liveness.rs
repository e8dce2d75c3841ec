//! Which variables may still be read at each node.

use std::collections::BTreeSet;

use super::{Action, Procedure};
use chora_logic::Symbol;
use chora_program::cfg::liveness;

/// The live variables by node. Also removes the assignments to dead variables that `is_disposable` allows.
pub fn prune(procedure: &mut Procedure, is_disposable: impl Fn(Symbol) -> bool) -> Vec<BTreeSet<Symbol>> {
    let is_needed = |action: &Action, live: &BTreeSet<Symbol>| match action {
        Action::Assign(target, _) | Action::Define(target, _) | Action::Havoc(target) => {
            live.contains(target) || !is_disposable(*target)
        }
        _ => true,
    };
    let step_back = |action: &Action, live: &mut BTreeSet<Symbol>| {
        let needed = is_needed(action, live);
        if needed {
            action.targets().iter().for_each(|target| _ = live.remove(target));
            live.extend(action.terms().iter().flat_map(|term| term.symbols()));
            if let Action::Define(target, _) = action {
                live.remove(target);
            }
        }
        needed
    };

    let mut live = vec![BTreeSet::new(); procedure.node_count];
    live[procedure.exit.index()] = procedure.all_outputs().map(|output| output.variable).collect();
    let edges: Vec<_> = procedure.edges.iter().map(|edge| (edge.from.index(), edge.to.index())).collect();
    let live = liveness(&edges, live, |edge, live| {
        procedure.edges[edge].actions.iter().rev().for_each(|action| _ = step_back(action, live));
    });
    for edge in &mut procedure.edges {
        let mut before = live[edge.to.index()].clone();
        edge.actions.reverse();
        edge.actions.retain(|action| step_back(action, &mut before));
        edge.actions.reverse();
    }
    live
}
