//! Reduced ordered binary decision diagrams. They decide at once what clause learning is slowest at, such as that
//! two ways of adding up bits agree, and fail on most else.

use rustc_hash::FxHashMap;

use crate::network::Node;
use crate::{Answer, Lit, Network};

const TICKS_PER_STEP: u64 = 6;
/// Keeps the memory under some hundred megabytes.
const MOST_STEPS: u64 = 4_000_000;
/// The recursion is as deep as there are inputs.
const MOST_INPUTS: usize = 1_024;
const CACHE_SIZE: usize = 1 << 15;

/// An edge is a [`Lit`] whose node is a position among the branches. A `high` edge is never negated.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Branch {
    level: u32,
    high: Lit,
    low: Lit,
}

struct Diagrams {
    branches: Vec<Branch>,
    shared: FxHashMap<Branch, Lit>,
    /// The latest results of [`Self::ite`], by a hash of the operands.
    cache: Vec<([Lit; 3], Lit)>,
    steps_left: u64,
}

/// Decides whether `root` can hold. Also gives the inputs that are true in a model, and the ticks spent.
pub fn satisfy_by_diagram(network: &Network, root: Lit, ticks: u64) -> (Answer, Vec<Lit>, u64) {
    let (cone, steps) = (network.cone(root), MOST_STEPS.min(ticks / TICKS_PER_STEP));
    // Inputs are ordered as the gates first need them, which interleaves the words of a sum.
    let mut inputs = Vec::new();
    let mut edges = FxHashMap::from_iter([(0, Lit::TRUE)]);
    let leaf = Branch { level: u32::MAX, high: Lit::TRUE, low: Lit::TRUE };
    let cache = vec![([Lit::TRUE; 3], Lit::TRUE); CACHE_SIZE];
    let mut diagrams = Diagrams { branches: vec![leaf], shared: FxHashMap::default(), cache, steps_left: steps };
    let mut edge_of = |lit: Lit, edges: &mut FxHashMap<usize, Lit>, diagrams: &mut Diagrams| {
        let edge = *edges.entry(lit.node()).or_insert_with(|| {
            inputs.push(Lit::of(lit.node()));
            diagrams.branch(inputs.len() as u32 - 1, Lit::TRUE, Lit::FALSE)
        });
        edge ^ lit.is_negated()
    };
    let mut build = || {
        (cone.iter().filter(|&&node| network.nodes[node] == Node::Input).count() <= MOST_INPUTS).then_some(())?;
        for &node in &cone {
            let mut edge = |lit| edge_of(lit, &mut edges, &mut diagrams);
            let [condition, then, otherwise] = match network.nodes[node] {
                Node::True | Node::Input => continue,
                Node::And([a, b]) => [edge(a), edge(b), Lit::FALSE],
                Node::Xor([a, b]) => [edge(a), !edge(b), edge(b)],
                Node::Mux(operands) => operands.map(edge),
                Node::Majority(operands) => {
                    let [a, b, c] = operands.map(edge);
                    [c, diagrams.ite(a, Lit::TRUE, b)?, diagrams.ite(a, b, Lit::FALSE)?]
                }
            };
            edges.insert(node, diagrams.ite(condition, then, otherwise)?);
        }
        Some(edge_of(root, &mut edges, &mut diagrams))
    };
    let (answer, model) = match build() {
        None => (Answer::Unknown, Vec::new()),
        Some(Lit::FALSE) => (Answer::Unsatisfiable, Vec::new()),
        Some(edge) => (Answer::Satisfiable, diagrams.path_to_true(edge).map(|level| inputs[level]).collect()),
    };
    (answer, model, cone.len() as u64 + (steps - diagrams.steps_left) * TICKS_PER_STEP)
}

impl Diagrams {
    fn branch(&mut self, level: u32, high: Lit, low: Lit) -> Lit {
        if high == low {
            return high;
        }
        let branch = Branch { level, high: high ^ high.is_negated(), low: low ^ high.is_negated() };
        let edge = *self.shared.entry(branch).or_insert_with(|| {
            self.branches.push(branch);
            Lit::of(self.branches.len() - 1)
        });
        edge ^ high.is_negated()
    }

    /// The function if the input at `level`, which is not below its top, is true, and if it is false.
    fn cofactors(&self, edge: Lit, level: u32) -> [Lit; 2] {
        let branch = self.branches[edge.node()];
        if branch.level == level { [branch.high, branch.low].map(|next| next ^ edge.is_negated()) } else { [edge; 2] }
    }

    fn ite(&mut self, condition: Lit, then: Lit, otherwise: Lit) -> Option<Lit> {
        match (condition, then, otherwise) {
            (Lit::TRUE, ..) => return Some(then),
            (Lit::FALSE, ..) => return Some(otherwise),
            (_, Lit::TRUE, Lit::FALSE) => return Some(condition),
            (_, Lit::FALSE, Lit::TRUE) => return Some(!condition),
            _ if then == otherwise => return Some(then),
            _ => {}
        }
        let key = [condition, then, otherwise];
        let hash = key.iter().fold(0u64, |hash, lit| (hash ^ u64::from(lit.0)).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        let slot = (hash >> 40) as usize % CACHE_SIZE;
        if self.cache[slot].0 == key {
            return Some(self.cache[slot].1);
        }
        self.steps_left = self.steps_left.checked_sub(1)?;
        let level = key.iter().map(|edge| self.branches[edge.node()].level).min()?;
        let [c, t, o] = key.map(|edge| self.cofactors(edge, level));
        let (high, low) = (self.ite(c[0], t[0], o[0])?, self.ite(c[1], t[1], o[1])?);
        let edge = self.branch(level, high, low);
        self.cache[slot] = (key, edge);
        Some(edge)
    }

    /// The levels whose inputs are true on one path to the leaf.
    fn path_to_true(&self, mut edge: Lit) -> impl Iterator<Item = usize> {
        let mut levels = Vec::new();
        while !edge.is_constant() {
            let level = self.branches[edge.node()].level;
            let [high, low] = self.cofactors(edge, level);
            levels.extend((low == Lit::FALSE).then_some(level as usize));
            edge = if low == Lit::FALSE { high } else { low };
        }
        levels.into_iter()
    }
}
