//! Conflict-driven clause learning on the gates of a network, for many questions in a row.
//!
//! A question concerns only the nodes that its assumptions and the added clauses depend on. Any values of those that
//! agree with their gates extend to the whole network, so no other node is decided or propagated.

mod analysis;
mod clauses;
mod order;

use crate::network::Node;
use crate::{Answer, Lit, Network};
use clauses::{ClauseRef, Clauses, NO_CLAUSE};
use order::Order;

/// The conflicts before the first reduction of the learnt clauses, and how many more before each later one.
const REDUCTION_INTERVAL: (u64, u64) = (2_000, 300);
/// The search restarts when recent clauses have so much more glue than all before.
const RESTART_MARGIN: f64 = 1.15;
const LEAST_RUN: u64 = 16;
/// Most questions have no more conflicts than this. Until then only inputs are decided, which needs no order of nodes.
const FEW_CONFLICTS: u64 = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Truth {
    Open,
    Holds,
    Fails,
}

#[derive(Clone, Copy, Default)]
struct Variable {
    level: u32,
    reason: ClauseRef,
    /// The number of the latest question that concerned it, or 0 if its gate has no clauses yet.
    question: u32,
    was_true: bool,
    /// Whether an added clause has it.
    is_constrained: bool,
    mark: analysis::Mark,
}

/// Serves one [`Network`], which may grow between questions.
#[derive(Default)]
pub struct Solver {
    clauses: Clauses,
    /// By literal.
    values: Vec<Truth>,
    /// By node.
    variables: Vec<Variable>,
    /// The nodes that the question concerns, and the inputs among them.
    concerned: Vec<usize>,
    inputs: Vec<usize>,
    /// While only inputs are decided: how many of the first have a value. Afterwards the order has the open nodes.
    decided_inputs: Option<usize>,
    order: Order,
    trail: Vec<Lit>,
    /// The length of the trail before each decision.
    decisions: Vec<usize>,
    propagated: usize,
    /// The nodes of the added clauses.
    constrained: Vec<Lit>,
    is_inconsistent: bool,
    core: Vec<Lit>,
    scratch: analysis::Scratch,
    question: u32,
    ticks: u64,
    conflicts: u64,
    reductions: u64,
    next_reduction: u64,
    /// Moving averages over the latest few learnt clauses, and over many.
    glue: (f64, f64),
}

impl Solver {
    /// All the work done so far.
    pub fn ticks(&self) -> u64 {
        self.ticks
    }

    /// Holds in all later questions.
    pub fn add_clause(&mut self, network: &Network, clause: &[Lit]) {
        self.prepare(network);
        for &lit in clause {
            if !std::mem::replace(&mut self.variables[lit.node()].is_constrained, true) {
                self.constrained.push(lit);
            }
        }
        self.add(clause);
    }

    /// Whether the added clauses and the assumptions can hold together, if about `ticks` more suffice to tell.
    pub fn solve(&mut self, network: &Network, assumptions: &[Lit], ticks: u64) -> Answer {
        let limit = self.ticks.saturating_add(ticks);
        self.prepare(network);
        self.focus(network, assumptions);
        self.core.clear();
        let (mut run, earlier_conflicts) = (0, self.conflicts);
        while !self.is_inconsistent {
            if let Some(conflict) = self.propagate() {
                run += 1;
                self.learn_from(conflict);
                if self.conflicts > earlier_conflicts + FEW_CONFLICTS && self.decided_inputs.take().is_some() {
                    self.ticks += 2 * self.concerned.len() as u64;
                    self.concerned.iter().for_each(|&node| self.order.insert(node));
                }
            } else if self.ticks > limit {
                return Answer::Unknown;
            } else if self.conflicts >= self.next_reduction + REDUCTION_INTERVAL.0 {
                self.backtrack(0);
                self.reduce();
                self.reductions += 1;
                self.next_reduction = self.conflicts + self.reductions * REDUCTION_INTERVAL.1;
            } else if run >= LEAST_RUN && self.glue.0 > RESTART_MARGIN * self.glue.1 {
                run = 0;
                self.backtrack(assumptions.len());
            } else if let Some(&assumption) = assumptions.get(self.decisions.len()) {
                if self.truth(assumption) == Truth::Fails {
                    self.blame(assumption);
                    break;
                }
                self.decide(assumption);
            } else if let Some(lit) = self.next_decision() {
                self.decide(lit);
            } else {
                return Answer::Satisfiable;
            }
        }
        Answer::Unsatisfiable
    }

    /// After `Satisfiable`, and until the next call: its value, if the question concerned it.
    pub fn value(&self, lit: Lit) -> Option<bool> {
        self.values.get(lit.index()).filter(|truth| **truth != Truth::Open).map(|truth| *truth == Truth::Holds)
    }

    /// After `Unsatisfiable`: assumptions that suffice for that.
    pub fn core(&self) -> &[Lit] {
        &self.core
    }

    fn prepare(&mut self, network: &Network) {
        (self.question, self.decided_inputs) = (self.question + 1, Some(0));
        self.backtrack(0);
        self.values.resize(2 * network.size(), Truth::Open);
        self.variables.resize(network.size(), Variable::default());
        self.clauses.grow(network.size());
        self.order.grow(network.size());
        self.add(&[Lit::TRUE]);
    }

    /// Makes the question concern what the assumptions and added clauses depend on, and defines the new gates there.
    fn focus(&mut self, network: &Network, assumptions: &[Lit]) {
        self.order.clear();
        self.concerned.clear();
        self.inputs.clear();
        let is_settled =
            |lit: &Lit| self.values[lit.index()] != Truth::Open && network.nodes[lit.node()] == Node::Input;
        self.constrained.retain(|lit| !is_settled(lit));
        let mut pending = [&self.constrained, assumptions].concat();
        while let Some(lit) = pending.pop() {
            let node = lit.node();
            let latest = std::mem::replace(&mut self.variables[node].question, self.question);
            if latest == self.question {
                continue;
            } else if latest == 0 {
                self.define(Lit::of(node), network.nodes[node]);
            }
            self.ticks += 1;
            self.concerned.push(node);
            self.inputs.extend((network.nodes[node] == Node::Input).then_some(node));
            pending.extend(network.nodes[node].operands());
        }
    }

    fn define(&mut self, out: Lit, node: Node) {
        match node {
            Node::True | Node::Input => {}
            Node::And([a, b]) => [&[!out, a][..], &[!out, b], &[out, !a, !b]].into_iter().for_each(|c| self.add(c)),
            Node::Xor([a, b]) => {
                [[!out, a, b], [!out, !a, !b], [out, !a, b], [out, a, !b]].iter().for_each(|clause| self.add(clause));
            }
            Node::Mux([condition, a, b]) => {
                // The last two follow from the others, but propagate before the condition is known.
                for [out, a, b] in [[out, a, b], [!out, !a, !b]] {
                    [[!out, !condition, a], [!out, condition, b], [!out, a, b]].iter().for_each(|c| self.add(c));
                }
            }
            Node::Majority([a, b, c]) => {
                for [out, a, b, c] in [[out, a, b, c], [!out, !a, !b, !c]] {
                    [[!out, a, b], [!out, a, c], [!out, b, c]].iter().for_each(|clause| self.add(clause));
                }
            }
        }
    }

    /// Only before the first decision.
    fn add(&mut self, clause: &[Lit]) {
        self.ticks += 8;
        let mut open = std::mem::take(&mut self.scratch.learnt);
        open.clear();
        open.extend(clause.iter().filter(|lit| self.truth(**lit) != Truth::Fails));
        open.sort_unstable();
        open.dedup();
        match open[..] {
            _ if open.iter().any(|&lit| self.truth(lit) == Truth::Holds) => {}
            _ if open.windows(2).any(|pair| pair[0] == !pair[1]) => {}
            [] => self.is_inconsistent = true,
            [only] => self.assign(only, NO_CLAUSE),
            _ => _ = self.clauses.attach(&open, 0),
        }
        self.scratch.learnt = open;
    }

    fn truth(&self, lit: Lit) -> Truth {
        self.values[lit.index()]
    }

    fn assign(&mut self, lit: Lit, reason: ClauseRef) {
        (self.values[lit.index()], self.values[(!lit).index()]) = (Truth::Holds, Truth::Fails);
        let variable = &mut self.variables[lit.node()];
        (variable.level, variable.reason) = (self.decisions.len() as u32, reason);
        self.trail.push(lit);
    }

    /// An assumption that already holds gets a level too, so that levels count assumptions.
    fn decide(&mut self, lit: Lit) {
        self.decisions.push(self.trail.len());
        if self.truth(lit) == Truth::Open {
            self.assign(lit, NO_CLAUSE);
        }
    }

    fn next_decision(&mut self) -> Option<Lit> {
        loop {
            let node = match &mut self.decided_inputs {
                Some(count) => *self.inputs.get(std::mem::replace(count, *count + 1))?,
                None => self.order.pop().inspect(|_| self.ticks += 4)?,
            };
            self.ticks += 1;
            if self.truth(Lit::of(node)) == Truth::Open {
                return Some(Lit::of(node) ^ !self.variables[node].was_true);
            }
        }
    }

    fn backtrack(&mut self, level: usize) {
        let Some(&length) = self.decisions.get(level) else { return };
        for lit in self.trail.drain(length..) {
            (self.values[lit.index()], self.values[(!lit).index()]) = (Truth::Open, Truth::Open);
            let variable = &mut self.variables[lit.node()];
            variable.was_true = !lit.is_negated();
            if self.decided_inputs.is_none() && variable.question == self.question {
                self.order.insert(lit.node());
            }
        }
        self.decisions.truncate(level);
        self.decided_inputs = self.decided_inputs.and(Some(0));
        self.propagated = length;
    }
}
