//! Trying all values of the inputs, hundreds at a time. For few inputs nothing is faster, however hard the gates are.

use std::array::from_fn;

use crate::network::Node;
use crate::{Answer, Lit, Network};

const WORDS: usize = 8;
/// A block holds the values of one node for all values of so many inputs.
const INNER_INPUTS: usize = 9;
const TICKS_PER_BLOCK: u64 = 1;
const MOST_INPUTS: usize = 40;

type Block = [u64; WORDS];

/// As [`satisfy_by_diagram`](crate::satisfy_by_diagram). Does not start if the ticks would not suffice.
pub fn satisfy_by_enumeration(network: &Network, root: Lit, ticks: u64) -> (Answer, Vec<Lit>, u64) {
    let cone = network.cone(root);
    let inputs: Vec<_> = cone.iter().copied().filter(|&node| network.nodes[node] == Node::Input).collect();
    let (passes, cost) = (1u64 << inputs.len().min(MOST_INPUTS).saturating_sub(INNER_INPUTS), cone.len() as u64);
    if inputs.len() > MOST_INPUTS || passes * cost * TICKS_PER_BLOCK > ticks {
        return (Answer::Unknown, Vec::new(), cost);
    }
    let mut positions = vec![0; root.node() + 1];
    cone.iter().enumerate().for_each(|(position, &node)| positions[node] = position);
    let mut blocks = vec![[u64::MAX; WORDS]; cone.len()];
    for (number, &input) in inputs.iter().enumerate().take(INNER_INPUTS) {
        let word = |at: usize| (0..64).fold(0, |word, bit| word | ((64 * at + bit) as u64 >> number & 1) << bit);
        blocks[positions[input]] = from_fn(word);
    }
    for pass in 0..passes {
        for (number, &input) in inputs.iter().skip(INNER_INPUTS).enumerate() {
            blocks[positions[input]] = [(pass >> number & 1).wrapping_neg(); WORDS];
        }
        for (position, &node) in cone.iter().enumerate() {
            let of = |lit: Lit| values(&blocks[positions[lit.node()]], lit);
            blocks[position] = match network.nodes[node] {
                Node::True | Node::Input => continue,
                Node::And([a, b]) => combined(of(a), of(b), of(b), |a, b, _| a & b),
                Node::Xor([a, b]) => combined(of(a), of(b), of(b), |a, b, _| a ^ b),
                Node::Mux([a, b, c]) => combined(of(a), of(b), of(c), |a, b, c| a & b | !a & c),
                Node::Majority([a, b, c]) => combined(of(a), of(b), of(c), |a, b, c| a & b | c & (a | b)),
            };
        }
        let models = values(&blocks[cone.len() - 1], root);
        if let Some(at) = models.iter().position(|&word| word != 0) {
            let row = pass << INNER_INPUTS | (64 * at as u64 + u64::from(models[at].trailing_zeros()));
            let ones = inputs.iter().enumerate().filter(|(number, _)| row >> number & 1 == 1);
            let ones = ones.map(|(_, &input)| Lit::of(input)).collect();
            return (Answer::Satisfiable, ones, (pass + 1) * cost * TICKS_PER_BLOCK);
        }
    }
    (Answer::Unsatisfiable, Vec::new(), passes * cost * TICKS_PER_BLOCK)
}

fn values(block: &Block, lit: Lit) -> Block {
    from_fn(|at| block[at] ^ u64::from(lit.is_negated()).wrapping_neg())
}

fn combined(a: Block, b: Block, c: Block, gate: impl Fn(u64, u64, u64) -> u64) -> Block {
    from_fn(|at| gate(a[at], b[at], c[at]))
}
