//! From words to logic gates.

use rustc_hash::FxHashMap;

use super::narrowing::Domain;
use super::{Bits, Circuit, FloatOp, Gate, Op, Sample, Sign};
use chora_sat::word::{self, Word};
use chora_sat::{Lit, Network};

/// With a solver's clauses, a network of this size takes some hundred megabytes.
const MOST_NODES: usize = 1_500_000;

/// The logic gates for those terms of one [`Circuit`] that have been asked for. They are exact, but that a
/// floating-point result that is no number is over-approximated by any NaN.
#[derive(Default)]
pub struct Blaster {
    pub network: Network,
    /// By gate, where its bits start.
    starts: FxHashMap<usize, usize>,
    bits: Vec<Lit>,
    variables: Vec<(usize, usize)>,
    /// The variables that take small values only.
    domains: FxHashMap<usize, Domain>,
}

impl Blaster {
    pub(super) fn within(domains: FxHashMap<usize, Domain>) -> Self {
        Self { domains, ..Self::default() }
    }

    /// The bits of a term, lowest first. `None` if the network would get more than `most` nodes.
    pub fn word(&mut self, circuit: &Circuit, term: Bits, most: usize) -> Option<Word> {
        for index in circuit.cone(term, |index| self.starts.contains_key(&index)) {
            if self.network.size() > most.min(MOST_NODES) {
                return None;
            }
            let word = self.encode(index, &circuit.gates()[index]);
            // The bits that the gate's range leaves no room for need no gates.
            let Domain { sign, bits } = Domain::holding(circuit.range(circuit.term(index)));
            self.starts.insert(index, self.bits.len());
            self.bits.extend(word::resized(&word[..bits as usize], sign == Sign::Signed, word.len()));
        }
        Some(self.known(term))
    }

    pub(super) fn is_full(&self) -> bool {
        self.network.size() > MOST_NODES
    }

    /// The variables that have been given bits, by their indices.
    pub fn variables(&self) -> impl Iterator<Item = (usize, &[Lit])> {
        self.variables.iter().map(|&(index, width)| (index, &self.bits[self.starts[&index]..][..width]))
    }

    /// The sample in which just the inputs of the network that `hold` are true.
    pub fn sample(&self, holds: impl Fn(Lit) -> bool) -> Sample {
        let value =
            |bits: &[Lit]| bits.iter().rfold(0, |word, &bit| word << 1 | u64::from(!bit.is_constant() && holds(bit)));
        Sample::of(self.variables().map(|(index, bits)| (index, value(bits))))
    }

    fn known(&self, term: Bits) -> Word {
        match term.index() {
            Some(index) => self.bits[self.starts[&index]..][..term.width() as usize].to_vec(),
            None => word::constant(term.width() as usize, term.value().unwrap_or_default()),
        }
    }

    fn encode(&mut self, index: usize, gate: &Gate) -> Word {
        let [a, b, c] = [0, 1, 2].map(|at| gate.operands().get(at).map_or_else(Vec::new, |&term| self.known(term)));
        let (network, width, is_signed) = (&mut self.network, gate.width as usize, |sign| sign == Sign::Signed);
        match gate.op {
            Op::Variable => {
                self.variables.push((index, width));
                let whole = Domain { sign: Sign::Unsigned, bits: gate.width };
                let domain = self.domains.get(&index).copied().unwrap_or(whole);
                word::resized(
                    &Word::from_iter((0..domain.bits).map(|_| network.input())),
                    is_signed(domain.sign),
                    width,
                )
            }
            Op::Float(FloatOp::Negate) => network.float_negation(&a),
            Op::Float(FloatOp::Add) => network.float_sum(&a, &b, false),
            Op::Float(FloatOp::Subtract) => network.float_sum(&a, &b, true),
            Op::Float(FloatOp::Multiply) => network.float_product(&a, &b),
            Op::Float(FloatOp::Divide) => network.float_quotient(&a, &b),
            Op::Float(FloatOp::Equal) => vec![network.float_equal(&a, &b)],
            Op::Float(FloatOp::Less) => vec![network.float_less(&a, &b, false)],
            Op::Float(FloatOp::LessOrEqual) => vec![network.float_less(&a, &b, true)],
            Op::Float(FloatOp::Resize) => network.float_resized(&a, width),
            Op::Float(FloatOp::FromInteger(sign)) => network.float_of_integer(is_signed(sign), &a, width),
            Op::Float(FloatOp::ToInteger(_)) => network.integer_of_float(&a, width),
            Op::Not => word::complement(&a),
            Op::And => a.iter().zip(b).map(|(&a, b)| network.and(a, b)).collect(),
            Op::Or => a.iter().zip(b).map(|(&a, b)| network.or(a, b)).collect(),
            Op::Xor => a.iter().zip(b).map(|(&a, b)| network.xor(a, b)).collect(),
            Op::Add => network.sum(&a, &b, Lit::FALSE),
            Op::Subtract => network.sum(&a, &word::complement(&b), Lit::TRUE),
            Op::Multiply => network.product(&a, &b),
            Op::Divide(sign) => network.division(is_signed(sign), &a, &b).0,
            Op::Remainder(sign) => network.division(is_signed(sign), &a, &b).1,
            Op::ShiftLeft => network.shift_left(&a, &b),
            Op::ShiftRight(sign) => network.shift_right(is_signed(sign), &a, &b),
            Op::Equal => vec![network.equal(&a, &b)],
            Op::Less(sign) => vec![network.less(is_signed(sign), &a, &b)],
            Op::SumFits => vec![network.sum_fits(&a, &b, Lit::FALSE)],
            Op::DifferenceFits => vec![network.sum_fits(&a, &word::complement(&b), Lit::TRUE)],
            Op::ProductFits => vec![network.product_fits(&a, &b)],
            Op::Ite => network.choose(a[0], &b, &c),
            Op::Extract(low) => a[low as usize..][..width].to_vec(),
            Op::Concat => [b, a].concat(),
            Op::Extend(sign) => word::resized(&a, is_signed(sign), width),
        }
    }
}
