//! The store of logic gates. Equal gates are one node, and a node comes after its operands.

use std::ops::{BitXor, Not};

use rustc_hash::FxHashMap;

/// A node of one [`Network`], or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lit(pub(crate) u32);

impl Lit {
    pub const TRUE: Self = Self(0);
    pub const FALSE: Self = Self(1);

    pub fn constant(value: bool) -> Self {
        Self::FALSE ^ value
    }

    pub(crate) fn of(node: usize) -> Self {
        Self(2 * node as u32)
    }

    pub fn node(self) -> usize {
        (self.0 / 2) as usize
    }

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn is_constant(self) -> bool {
        self.node() == 0
    }

    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

impl Not for Lit {
    type Output = Self;

    fn not(self) -> Self {
        self ^ true
    }
}

impl BitXor<bool> for Lit {
    type Output = Self;

    fn bitxor(self, negates: bool) -> Self {
        Self(self.0 ^ u32::from(negates))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    True,
    Input,
    And([Lit; 2]),
    Xor([Lit; 2]),
    /// A condition, the value if it holds, and the value otherwise.
    Mux([Lit; 3]),
    Majority([Lit; 3]),
}

impl Node {
    pub fn operands(&self) -> &[Lit] {
        match self {
            Self::True | Self::Input => &[],
            Self::And(operands) | Self::Xor(operands) => operands,
            Self::Mux(operands) | Self::Majority(operands) => operands,
        }
    }
}

pub struct Network {
    pub(crate) nodes: Vec<Node>,
    shared: FxHashMap<Node, Lit>,
}

impl Default for Network {
    fn default() -> Self {
        Self { nodes: vec![Node::True], shared: FxHashMap::default() }
    }
}

impl Network {
    /// How many nodes it has.
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    pub fn input(&mut self) -> Lit {
        self.nodes.push(Node::Input);
        Lit::of(self.nodes.len() - 1)
    }

    fn intern(&mut self, node: Node) -> Lit {
        *self.shared.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            Lit::of(self.nodes.len() - 1)
        })
    }

    pub fn and(&mut self, a: Lit, b: Lit) -> Lit {
        let (a, b) = (a.min(b), a.max(b));
        if a == Lit::FALSE || a == !b {
            return Lit::FALSE;
        } else if a == Lit::TRUE || a == b {
            return b;
        }
        // Only the later of the two can have the other as an operand.
        if let Node::And([x, y]) = self.nodes[b.node()]
            && let Some((same, other)) = [(x, y), (y, x)].into_iter().find(|pair| pair.0.node() == a.node())
        {
            return match (same == a, b.is_negated()) {
                (true, false) => b,
                (true, true) => self.and(a, !other),
                (false, false) => Lit::FALSE,
                (false, true) => a,
            };
        }
        self.intern(Node::And([a, b]))
    }

    pub fn or(&mut self, a: Lit, b: Lit) -> Lit {
        !self.and(!a, !b)
    }

    pub fn all(&mut self, operands: impl IntoIterator<Item = Lit>) -> Lit {
        operands.into_iter().fold(Lit::TRUE, |all, operand| self.and(all, operand))
    }

    pub fn any(&mut self, operands: impl IntoIterator<Item = Lit>) -> Lit {
        !self.all(operands.into_iter().map(Lit::not))
    }

    pub fn xor(&mut self, a: Lit, b: Lit) -> Lit {
        let negates = a.is_negated() != b.is_negated();
        let (a, b) = (Lit::of(a.node().min(b.node())), Lit::of(a.node().max(b.node())));
        let plain = match self.nodes[b.node()] {
            _ if a == b => Lit::FALSE,
            _ if a == Lit::TRUE => !b,
            Node::Xor([x, y]) if x == a => y,
            Node::Xor([x, y]) if y == a => x,
            _ => self.intern(Node::Xor([a, b])),
        };
        plain ^ negates
    }

    pub fn mux(&mut self, condition: Lit, then: Lit, otherwise: Lit) -> Lit {
        if condition.is_negated() {
            return self.mux(!condition, otherwise, then);
        } else if condition == Lit::TRUE {
            return then;
        }
        match (self.given(condition, true, then), self.given(condition, false, otherwise)) {
            (a, b) if a == b => a,
            (a, b) if a == !b => self.xor(condition, b),
            (Lit::TRUE, b) => self.or(condition, b),
            (Lit::FALSE, b) => self.and(!condition, b),
            (a, Lit::TRUE) => self.or(!condition, a),
            (a, Lit::FALSE) => self.and(condition, a),
            (a, b) => self.intern(Node::Mux([condition, a ^ a.is_negated(), b ^ a.is_negated()])) ^ a.is_negated(),
        }
    }

    /// What `lit` comes to at a glance if `condition`, which is not negated, has this `value`.
    fn given(&self, condition: Lit, value: bool, lit: Lit) -> Lit {
        let plain = match self.nodes[lit.node()] {
            _ if lit.node() == condition.node() => Lit::constant(value),
            Node::Mux([same, then, otherwise]) if same == condition => [otherwise, then][usize::from(value)],
            _ => return lit,
        };
        plain ^ lit.is_negated()
    }

    /// Whether at least two of the three hold.
    pub fn majority(&mut self, a: Lit, b: Lit, c: Lit) -> Lit {
        let mut operands = [a, b, c];
        operands.sort_unstable();
        match operands {
            [Lit::TRUE, b, c] => self.or(b, c),
            [Lit::FALSE, b, c] => self.and(b, c),
            [a, b, c] if a == b || b == c => b,
            [a, b, c] if a == !b => c,
            [a, b, c] if b == !c => a,
            [a, ..] => self.intern(Node::Majority(operands.map(|lit| lit ^ a.is_negated()))) ^ a.is_negated(),
        }
    }

    /// The nodes that `root` depends on, itself included, operands first.
    pub(crate) fn cone(&self, root: Lit) -> Vec<usize> {
        let mut is_needed = vec![false; root.node() + 1];
        is_needed[root.node()] = true;
        for node in (0..=root.node()).rev() {
            if is_needed[node] {
                self.nodes[node].operands().iter().for_each(|operand| is_needed[operand.node()] = true);
            }
        }
        (0..=root.node()).filter(|&node| is_needed[node]).collect()
    }
}
