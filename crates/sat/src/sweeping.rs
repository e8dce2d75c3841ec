//! SAT sweeping: rebuilds a network from its inputs up, and merges each gate with an earlier one that is shown to be
//! equivalent. Two computations of one value then become one, in many easy questions instead of a hard one.

use rustc_hash::FxHashMap;

use crate::network::Node;
use crate::{Answer, Lit, Network, Solver};

/// A signature has so many words of random patterns, and then as many of the patterns that told gates apart.
const WORDS: usize = 4;
/// A gate is compared with at most so many earlier ones.
const MOST_TRIES: usize = 2;
const TICKS_PER_TRY: u64 = 400_000;
const TICKS_PER_NODE: u64 = 32;

type Signature = [u64; 2 * WORDS];

#[derive(Default)]
struct Sweep {
    network: Network,
    solver: Solver,
    /// By node, its values under the patterns.
    signatures: Vec<Signature>,
    /// The gates that were not merged, by their values under the random patterns, of which the first is 0.
    classes: FxHashMap<[u64; WORDS], Vec<Lit>>,
    /// By node, what stands for it.
    merged: Vec<Lit>,
    patterns: usize,
    ticks: u64,
}

/// As [`satisfy_by_diagram`](crate::satisfy_by_diagram). Half of the ticks are for the gates that are left.
pub fn satisfy_by_sweeping(network: &Network, root: Lit, ticks: u64) -> (Answer, Vec<Lit>, u64) {
    let (mut sweep, mut copies, cone) = (Sweep::default(), vec![Lit::TRUE; root.node() + 1], network.cone(root));
    sweep.settle(Lit::TRUE, 0);
    for &node in &cone {
        let copy = |lit: Lit| copies[lit.node()] ^ lit.is_negated();
        let made = match network.nodes[node] {
            Node::True => continue,
            Node::Input => sweep.network.input(),
            Node::And([a, b]) => sweep.network.and(copy(a), copy(b)),
            Node::Xor([a, b]) => sweep.network.xor(copy(a), copy(b)),
            Node::Mux([a, b, c]) => sweep.network.mux(copy(a), copy(b), copy(c)),
            Node::Majority([a, b, c]) => sweep.network.majority(copy(a), copy(b), copy(c)),
        };
        copies[node] = sweep.settle(made, ticks / 2);
    }
    let goal = copies[root.node()] ^ root.is_negated();
    let answer = sweep.solver.solve(&sweep.network, &[goal], ticks.saturating_sub(sweep.spent()));
    let is_one = |&node: &usize| network.nodes[node] == Node::Input && sweep.solver.value(copies[node]) == Some(true);
    (answer, cone.into_iter().filter(is_one).map(Lit::of).collect(), sweep.spent())
}

impl Sweep {
    fn spent(&self) -> u64 {
        self.ticks + self.solver.ticks()
    }

    /// Merges the nodes that are new, while fewer ticks than `limit` are spent, and gives what stands for `lit`.
    fn settle(&mut self, lit: Lit, limit: u64) -> Lit {
        for node in self.merged.len()..self.network.size() {
            self.ticks += TICKS_PER_NODE;
            self.signatures.push([0; 2 * WORDS]);
            (0..2 * WORDS).for_each(|word| self.simulate(node, word));
            let negates = self.signatures[node][0] & 1 == 1;
            let normal = Lit::of(node) ^ negates;
            let class = std::array::from_fn(|word| self.pattern(normal, word));
            let equivalent = self.equivalent(normal, &class, limit);
            self.merged.push(equivalent.unwrap_or(normal) ^ negates);
            if equivalent.is_none() {
                self.classes.entry(class).or_default().push(normal);
            }
        }
        self.merged[lit.node()] ^ lit.is_negated()
    }

    fn equivalent(&mut self, lit: Lit, class: &[u64; WORDS], limit: u64) -> Option<Lit> {
        for _ in 0..MOST_TRIES {
            let members = self.classes.get(class).filter(|_| self.spent() < limit)?;
            self.ticks += members.len() as u64 / 2;
            let is_alike = |other: &Lit| (WORDS..2 * WORDS).all(|at| self.pattern(*other, at) == self.pattern(lit, at));
            let other = members.iter().copied().find(is_alike)?;
            let mut answers = [[lit, !other], [!lit, other]]
                .into_iter()
                .map(|differing| self.solver.solve(&self.network, &differing, TICKS_PER_TRY));
            match answers.find(|answer| *answer != Answer::Unsatisfiable) {
                None => return Some(other),
                Some(Answer::Satisfiable) => self.keep_model_as_pattern(),
                Some(_) => break,
            }
        }
        None
    }

    /// The oldest such pattern gives way.
    fn keep_model_as_pattern(&mut self) {
        let (word, bit) = (WORDS + self.patterns / 64 % WORDS, self.patterns % 64);
        self.patterns += 1;
        self.ticks += self.signatures.len() as u64;
        for node in 0..self.signatures.len() {
            if self.network.nodes[node] != Node::Input {
                self.simulate(node, word);
            } else if let Some(value) = self.solver.value(Lit::of(node)) {
                self.signatures[node][word] = self.signatures[node][word] & !(1 << bit) | u64::from(value) << bit;
            }
        }
    }

    fn pattern(&self, lit: Lit, word: usize) -> u64 {
        self.signatures[lit.node()][word] ^ u64::from(lit.is_negated()).wrapping_neg()
    }

    fn simulate(&mut self, node: usize, word: usize) {
        let of = |lit| self.pattern(lit, word);
        self.signatures[node][word] = match self.network.nodes[node] {
            Node::True => u64::MAX,
            Node::Input => scattered((node * 2 * WORDS + word) as u64),
            Node::And([a, b]) => of(a) & of(b),
            Node::Xor([a, b]) => of(a) ^ of(b),
            Node::Mux([a, b, c]) => of(a) & of(b) | !of(a) & of(c),
            Node::Majority([a, b, c]) => of(a) & of(b) | of(c) & (of(a) | of(b)),
        };
    }
}

fn scattered(seed: u64) -> u64 {
    (0..3).fold(seed, |word, _| (word ^ word >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(32))
}
