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
//!
//! A pointer of P that the callee does not follow may lead into F, as the way back from a subtree does. The callee
//! gets a *proxy* in place of its target: an object without a byte that can be accessed.

use std::collections::BTreeMap;

use crate::heap::{Block, Heap, Holder, Origin, Root};
use crate::value::{End, NodeId, Target, Value};

pub struct Frame {
    /// Its pointers to the cutpoints lead nowhere until [`Frame::around`].
    rest: Heap,
    cutpoints: Vec<(Root, Target)>,
    /// The root that holds each proxy, and what that stands for.
    proxies: Vec<(Root, Target)>,
}

impl Heap {
    /// Splits off what the roots that are `passed` may reach, other than through the `unfollowed` pointers.
    pub fn split(mut self, passed: impl Fn(Root) -> bool, unfollowed: &[Holder]) -> (Heap, Frame) {
        let roots = self.roots.iter().filter(|(root, _)| passed(**root)).map(|(root, value)| (*root, *value));
        let mut local = Heap { roots: roots.collect(), nodes: std::mem::take(&mut self.nodes) };
        self.roots.retain(|root, _| !passed(*root));
        // A proxy is never null.
        let may_be_null = |id| local.summary(id).is_some_and(|tree| tree.grammar.may_be_empty());
        let order = local.reachable_by(|holder, id| !unfollowed.contains(&holder) || may_be_null(id));
        let is_outside = |target: &Target| target.node().is_some_and(|id| !order.contains(&id));
        let inner = order.iter().flat_map(|id| local.nodes[id].pointers(*id)).map(|(_, target)| target);
        let mut proxies: Vec<(Target, Value)> = Vec::new();
        for target in Vec::from_iter(inner.filter(is_outside)) {
            if proxies.iter().all(|(known, _)| *known != target) {
                proxies.push((target, local.allocate(Block::new(Origin::Outside, 0))));
            }
        }
        let is_proxy = |id: &NodeId| proxies.iter().any(|(_, proxy)| proxy.target() == Some(Target::first(*id)));
        (local.nodes, self.nodes) =
            std::mem::take(&mut local.nodes).into_iter().partition(|(id, _)| order.contains(id) || is_proxy(id));
        local.redirect(|_, target| {
            proxies.iter().find(|(known, _)| *known == target).and_then(|(_, proxy)| proxy.target()).unwrap_or(target)
        });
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
        let roots = (cutpoints.len()..).map(|index| Root::Cutpoint { index, is_held: true });
        local.roots.extend(roots.clone().zip(proxies.iter().map(|(_, proxy)| *proxy)));
        let proxies = roots.zip(proxies.into_iter().map(|(target, _)| target)).collect();
        (local, Frame { rest: self, cutpoints, proxies })
    }
}

impl Frame {
    /// Whether some block may be held only through the callee's part. Over-approximate.
    pub fn depends_on_callee(&self) -> bool {
        !self.proxies.is_empty() && self.rest.may_have_lost_block(|_| true)
    }

    /// The whole heap after a call that has left `local`. `None` if that has lost track of a cutpoint.
    pub fn around(&self, mut local: Heap) -> Option<Heap> {
        let old = self.rest.nodes.keys().copied().chain(self.cutpoints.iter().filter_map(|(_, target)| target.node()));
        let base = old.map(|id| id.0 + 1).max().unwrap_or(0);
        local.redirect(|_, target| match target {
            Target::Node(id, end) => Target::Node(NodeId(id.0 + base), end),
            _ => target,
        });
        local.nodes = local.nodes.into_iter().map(|(id, node)| (NodeId(id.0 + base), node)).collect();
        for (root, original) in &self.proxies {
            let proxy = local.roots.remove(root)?.target()?;
            local.nodes.remove(&proxy.node()?)?;
            local.replace(proxy, *original);
        }
        let mut moved = BTreeMap::new();
        for (root, old) in &self.cutpoints {
            moved.insert(*old, local.roots.remove(root)?.target()?);
        }
        let mut whole = self.rest.clone();
        whole.redirect(|_, target| *moved.get(&target).unwrap_or(&target));
        whole.nodes.extend(local.nodes);
        whole.roots.extend(local.roots);
        Some(whole)
    }
}
