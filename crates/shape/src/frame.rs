//! The frame rule: a call sees only what it can reach, and leaves the rest as it is.
//!
//! ```text
//!        {P} f {Q}
//! ─────────────────────
//!  {P ∗ F} f {Q ∗ F}
//! ```
//!
//! The frame F may point into P. Each object that it points at is a *cutpoint*: a ghost parameter that the callee
//! never changes, and that tells where the object is in Q.

use std::collections::BTreeMap;

use crate::heap::{Heap, Holder, Root};
use crate::value::{End, NodeId, Target, Value};

pub struct Frame {
    /// Its pointers to the cutpoints lead nowhere until [`Frame::around`].
    rest: Heap,
    cutpoints: Vec<(Root, Target)>,
}

impl Heap {
    /// Splits off what the roots that are `passed` may reach.
    pub fn split(mut self, passed: impl Fn(Root) -> bool) -> (Heap, Frame) {
        let roots = self.roots.iter().filter(|(root, _)| passed(**root)).map(|(root, value)| (*root, *value));
        let mut local = Heap { roots: roots.collect(), nodes: std::mem::take(&mut self.nodes) };
        self.roots.retain(|root, _| !passed(*root));
        let order = local.reachable();
        (local.nodes, self.nodes) =
            std::mem::take(&mut local.nodes).into_iter().partition(|(id, _)| order.contains(id));
        let (mut cutpoints, reached) = (Vec::new(), self.surely_reached(|_| true));
        let holds =
            |holder: &Holder| self.surely_holds(*holder) && holder.node().is_none_or(|id| reached.contains(&id));
        for target in order.iter().flat_map(|id| [End::First, End::Last].map(|end| Target::Node(*id, end))) {
            let holders = self.holders_of(target);
            if !holders.is_empty() {
                let is_held = holders.iter().any(holds);
                let root = Root::Cutpoint { index: cutpoints.len(), is_held };
                local.roots.insert(root, Value::Pointer(target, 0));
                cutpoints.push((root, target));
            }
        }
        (local, Frame { rest: self, cutpoints })
    }
}

impl Frame {
    /// The whole heap after a call that has left `local`. `None` if that has lost track of a cutpoint.
    pub fn around(&self, mut local: Heap) -> Option<Heap> {
        let old = self.rest.nodes.keys().copied().chain(self.cutpoints.iter().filter_map(|(_, target)| target.node()));
        let base = old.map(|id| id.0 + 1).max().unwrap_or(0);
        local.redirect(|_, target| match target {
            Target::Node(id, end) => Target::Node(NodeId(id.0 + base), end),
            _ => target,
        });
        let mut moved = BTreeMap::new();
        for (root, old) in &self.cutpoints {
            moved.insert(*old, local.roots.remove(root)?.target()?);
        }
        let mut whole = self.rest.clone();
        whole.redirect(|_, target| *moved.get(&target).unwrap_or(&target));
        whole.nodes.extend(local.nodes.into_iter().map(|(id, node)| (NodeId(id.0 + base), node)));
        whole.roots.extend(local.roots);
        Some(whole)
    }
}
