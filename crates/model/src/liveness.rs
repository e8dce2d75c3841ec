//! Which variables may still be read at each node.

use std::collections::BTreeSet;

use super::{Action, Procedure};
use chora_logic::Symbol;

/// The live variables by node. Also removes the assignments to dead variables that `is_disposable` allows.
pub fn prune(procedure: &mut Procedure, is_disposable: impl Fn(Symbol) -> bool) -> Vec<BTreeSet<Symbol>> {
    let is_needed = |action: &Action, live: &BTreeSet<Symbol>| match action {
        Action::Assign(target, _) | Action::Havoc(target) => live.contains(target) || !is_disposable(*target),
        _ => true,
    };
    let step_back = |action: &Action, live: &mut BTreeSet<Symbol>| {
        let needed = is_needed(action, live);
        if needed {
            action.targets().iter().for_each(|target| _ = live.remove(target));
            live.extend(action.terms().iter().flat_map(|term| term.symbols()));
        }
        needed
    };

    let mut live = vec![BTreeSet::new(); procedure.node_count];
    live[procedure.exit.index()] = procedure.outputs.iter().map(|output| output.variable).collect();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for edge in procedure.edges.iter().rev() {
            let mut before = live[edge.to.index()].clone();
            edge.actions.iter().rev().for_each(|action| _ = step_back(action, &mut before));
            changed |= !before.is_subset(&live[edge.from.index()]);
            live[edge.from.index()].extend(before);
        }
    }
    for edge in &mut procedure.edges {
        let mut before = live[edge.to.index()].clone();
        edge.actions.reverse();
        edge.actions.retain(|action| step_back(action, &mut before));
        edge.actions.reverse();
    }
    live
}
