//! Formulas over words and floats, for Z3: an independent reading of the operations, which tests compare ours with.

use rustc_hash::FxHashMap;
use z3::ast::{Ast, BV, Bool, Float, RoundingMode};
use z3::{SatResult, Solver, Sort, Tactic};

use crate::bits::{Bits, Circuit, FloatOp, Gate, Op, Sign};

/// What Z3 does to a formula that it sees once, in order.
const PIPELINE: [&str; 9] = [
    "simplify",
    "propagate-values",
    "solve-eqs",
    "fpa2bv",
    "simplify",
    "ackermannize_bv",
    "max-bv-sharing",
    "bit-blast",
    "sat",
];

/// A term in the sort that suits its gate. The other views of it are made on demand.
#[derive(Clone)]
enum Encoded {
    Bool(Bool),
    Word(BV),
    Float(Float),
}

/// Good for one check.
pub struct BitSolver {
    solver: Solver,
    encoded: FxHashMap<usize, Encoded>,
    patterns: FxHashMap<Bits, BV>,
}

impl Default for BitSolver {
    fn default() -> Self {
        let pipeline =
            PIPELINE.iter().fold(Tactic::create_skip(), |earlier, name| earlier.and_then(&Tactic::new(name)));
        Self { solver: pipeline.solver(), encoded: FxHashMap::default(), patterns: FxHashMap::default() }
    }
}

impl BitSolver {
    pub fn refutes(mut self, circuit: &Circuit, formula: Bits) -> bool {
        for index in circuit.cone(formula, |_| false) {
            let encoded = self.encode(&circuit.gates()[index]);
            self.encoded.insert(index, encoded);
        }
        let formula = self.truth(formula);
        self.solver.assert(formula);
        self.solver.check() == SatResult::Unsat
    }

    fn view(&self, term: Bits) -> Encoded {
        match (term.index(), term.value().unwrap_or(0)) {
            (Some(index), _) => self.encoded[&index].clone(),
            (None, word) if term.width() == 1 => Encoded::Bool(Bool::from_bool(word == 1)),
            (None, word) => Encoded::Word(BV::from_u64(word, term.width())),
        }
    }

    fn truth(&mut self, term: Bits) -> Bool {
        match self.view(term) {
            Encoded::Bool(truth) => truth,
            _ => self.word(term).eq(BV::from_u64(1, 1)),
        }
    }

    fn word(&mut self, term: Bits) -> BV {
        match self.view(term) {
            Encoded::Bool(truth) => truth.ite(&BV::from_u64(1, 1), &BV::from_u64(0, 1)),
            Encoded::Word(word) => word,
            // Over-approximates: a NaN may have any bits.
            Encoded::Float(float) => {
                let pattern = || float.is_nan().ite(&BV::fresh_const("nan", term.width()), &float.to_ieee_bv());
                self.patterns.entry(term).or_insert_with(pattern).clone()
            }
        }
    }

    fn float(&mut self, term: Bits) -> Float {
        match self.view(term) {
            Encoded::Float(float) => float,
            _ => to_float(&self.word(term), None, term.width()),
        }
    }

    fn encode(&mut self, gate: &Gate) -> Encoded {
        let is_truth = gate.operands().iter().all(|operand| operand.width() == 1);
        let is_float = |term| matches!(self.view(term), Encoded::Float(_));
        match (gate.op, gate.operands()) {
            (Op::Variable, _) => Encoded::Word(BV::fresh_const("v", gate.width)),
            (Op::Not, &[a]) if is_truth => Encoded::Bool(self.truth(a).not()),
            (Op::And, &[a, b]) if is_truth => Encoded::Bool(Bool::and(&[self.truth(a), self.truth(b)])),
            (Op::Or, &[a, b]) if is_truth => Encoded::Bool(Bool::or(&[self.truth(a), self.truth(b)])),
            (Op::Ite, &[c, a, b]) if is_truth => Encoded::Bool(self.truth(c).ite(&self.truth(a), &self.truth(b))),
            (Op::Ite, &[c, a, b]) if is_float(a) || is_float(b) => {
                Encoded::Float(self.truth(c).ite(&self.float(a), &self.float(b)))
            }
            (Op::Ite, &[c, a, b]) => Encoded::Word(self.truth(c).ite(&self.word(a), &self.word(b))),
            (Op::Float(op), operands) => self.encode_float(op, gate.width, operands[0], operands[operands.len() - 1]),
            (_, operands) => encode_words(gate, &self.word(operands[0]), &self.word(operands[operands.len() - 1])),
        }
    }

    /// `b` is `a` again if there is one operand.
    fn encode_float(&mut self, op: FloatOp, width: u32, a: Bits, b: Bits) -> Encoded {
        let (nearest, truncating) = (RoundingMode::round_nearest_ties_to_even(), RoundingMode::round_towards_zero());
        Encoded::Float(match op {
            FloatOp::FromInteger(sign) => to_float(&self.word(a), Some(sign), width),
            FloatOp::Negate => self.float(a).unary_neg(),
            FloatOp::Add => nearest.add(self.float(a), self.float(b)),
            FloatOp::Subtract => nearest.sub(self.float(a), self.float(b)),
            FloatOp::Multiply => nearest.mul(self.float(a), self.float(b)),
            FloatOp::Divide => nearest.div(self.float(a), self.float(b)),
            FloatOp::Resize => self.float(a).to_fp_with_rounding_mode(&nearest, &float_sort(width)),
            FloatOp::Equal => return Encoded::Bool(self.float(a).eq_fpa(self.float(b))),
            FloatOp::Less => return Encoded::Bool(self.float(a).lt(self.float(b))),
            FloatOp::LessOrEqual => return Encoded::Bool(self.float(a).le(self.float(b))),
            FloatOp::ToInteger(Sign::Signed) => {
                return Encoded::Word(self.float(a).to_sbv_with_rounding_mode(&truncating, width));
            }
            FloatOp::ToInteger(Sign::Unsigned) => {
                return Encoded::Word(self.float(a).to_ubv_with_rounding_mode(&truncating, width));
            }
        })
    }
}

/// Encodes a gate whose operands are all plain words; `b` is `a` again if there is one.
fn encode_words(gate: &Gate, a: &BV, b: &BV) -> Encoded {
    use Sign::*;
    let negative = |word: &BV| word.bvslt(BV::from_u64(0, word.get_size()));
    let keeps_sign = |result: BV| negative(&result).iff(negative(a));
    Encoded::Word(match gate.op {
        Op::Not => a.bvnot(),
        Op::And => a.bvand(b),
        Op::Or => a.bvor(b),
        Op::Xor => a.bvxor(b),
        Op::Add => a.bvadd(b),
        Op::Subtract => a.bvsub(b),
        Op::Multiply => a.bvmul(b),
        Op::Divide(Signed) => a.bvsdiv(b),
        Op::Divide(Unsigned) => a.bvudiv(b),
        Op::Remainder(Signed) => a.bvsrem(b),
        Op::Remainder(Unsigned) => a.bvurem(b),
        Op::ShiftLeft => a.bvshl(b),
        Op::ShiftRight(Signed) => a.bvashr(b),
        Op::ShiftRight(Unsigned) => a.bvlshr(b),
        Op::Extract(low) => a.extract(low + gate.width - 1, low),
        Op::Concat => a.concat(b),
        Op::Extend(Signed) => a.sign_ext(gate.width - a.get_size()),
        Op::Extend(Unsigned) => a.zero_ext(gate.width - a.get_size()),
        Op::Equal => return Encoded::Bool(a.eq(b)),
        Op::Less(Signed) => return Encoded::Bool(a.bvslt(b)),
        Op::Less(Unsigned) => return Encoded::Bool(a.bvult(b)),
        Op::SumFits => return Encoded::Bool(negative(a).iff(negative(b)).implies(keeps_sign(a.bvadd(b)))),
        Op::DifferenceFits => return Encoded::Bool(negative(a).xor(negative(b)).implies(keeps_sign(a.bvsub(b)))),
        Op::ProductFits => return Encoded::Bool(product_fits(a, b)),
        Op::Variable | Op::Ite | Op::Float(_) => unreachable!("`encode` handles {:?}", gate.op),
    })
}

/// A product of `w` bits fits if the operands' magnitudes have at most `w` bits together, so that the product of
/// `w + 1` bits shows any overflow, and that product has two equal top bits. This spares a multiplier twice as wide.
fn product_fits(a: &BV, b: &BV) -> Bool {
    let top = a.get_size() - 1;
    let bit = |word: &BV, at: u32| word.extract(at, at).eq(BV::from_u64(1, 1));
    let significant = |word: &BV, at: u32| bit(word, at).xor(bit(word, top));
    let product = a.sign_ext(1).bvmul(b.sign_ext(1));
    let mut overflows = vec![bit(&product, top).xor(bit(&product, top + 1))];
    let mut a_is_large = Bool::from_bool(false);
    for at in 1..top {
        a_is_large = Bool::or(&[a_is_large, significant(a, top - at)]);
        overflows.push(Bool::and(&[a_is_large.clone(), significant(b, at)]));
    }
    Bool::or(&overflows).not()
}

fn float_sort(width: u32) -> Sort {
    if width == 32 { Sort::float32() } else { Sort::double() }
}

/// The float nearest to the number that `word` stands for, or with no `sign` the float whose pattern it is.
fn to_float(word: &BV, sign: Option<Sign>, width: u32) -> Float {
    let (context, sort, nearest) = (word.get_ctx(), float_sort(width), RoundingMode::round_nearest_ties_to_even());
    let (raw, rounding, operand, target) =
        (context.get_z3_context(), nearest.get_z3_ast(), word.get_z3_ast(), sort.get_z3_sort());
    // SAFETY: the `z3` crate lacks these conversions. All handles are of one context and outlive the call.
    unsafe {
        let float = match sign {
            None => z3_sys::Z3_mk_fpa_to_fp_bv(raw, operand, target),
            Some(Sign::Signed) => z3_sys::Z3_mk_fpa_to_fp_signed(raw, rounding, operand, target),
            Some(Sign::Unsigned) => z3_sys::Z3_mk_fpa_to_fp_unsigned(raw, rounding, operand, target),
        };
        Float::wrap(context, float.expect("the operand is a word, and as wide as the float if it is a pattern"))
    }
}
