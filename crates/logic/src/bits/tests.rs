//! Folding, ranges, arrays and the encodings for both solvers, each against plain evaluation on seeded random terms.

use super::operation::{limits, mask};
use super::*;
use crate::smt::bits::BitSolver;
use chora_algebra::Random;
use chora_sat::{Answer, Lit, Solver};

/// Builds random terms, and computes their values at one point without the circuit's help.
struct Builder {
    circuit: Circuit,
    random: Random,
    point: Vec<(Bits, u64)>,
    terms: Vec<(Bits, u64)>,
}

impl Builder {
    fn new(seed: u64) -> Self {
        Self { circuit: Circuit::default(), random: Random::new(seed), point: Vec::new(), terms: Vec::new() }
    }

    fn below(&mut self, count: u64) -> u64 {
        self.random.word() % count
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u64) as usize]
    }

    fn word(&mut self, width: u32) -> u64 {
        let (random, power) = (self.below(u64::MAX), 1 << self.below(width.into()));
        self.pick(&[0, 1, 2, random % 9, u64::MAX, 1 << (width - 1), mask(width) >> 1, power, random]) & mask(width)
    }

    fn variable(&mut self, width: u32, value: u64) -> Bits {
        self.point.push((self.circuit.variable(width), value));
        self.point[self.point.len() - 1].0
    }

    fn term(&mut self, width: u32, depth: u32) -> (Bits, u64) {
        use Op::*;
        let earlier: Vec<_> = self.terms.iter().copied().filter(|(term, _)| term.width() == width).collect();
        let (value, sign) = (self.word(width), self.pick(&[Sign::Signed, Sign::Unsigned]));
        let (part, other) = (1 + self.below(width.into()) as u32, self.pick(&[3, 8, 32, 64]));
        let (op, widths) = match self.below(if depth == 0 { 4 } else { 14 }) {
            0 | 1 if !earlier.is_empty() => return self.pick(&earlier),
            0..=2 => return (Bits::constant(width, value), value),
            3 => (Variable, vec![]),
            4 => (Not, vec![width]),
            5 | 6 => (Ite, vec![1, width, width]),
            7 if other > width => (Extract(self.pick(&[0, other - width, (other - width) / 2])), vec![other]),
            8 if part < width => (Extend(sign), vec![part]),
            9 if part < width => (Concat, vec![part, width - part]),
            8..=12 if width == 1 => {
                (self.pick(&[Equal, Equal, Less(sign), SumFits, DifferenceFits, ProductFits]), vec![other; 2])
            }
            10 | 11 => (self.pick(&[Add, Subtract]), vec![width; 2]),
            _ => (
                self.pick(&[And, Or, Xor, Multiply, Divide(sign), Remainder(sign), ShiftLeft, ShiftRight(sign)]),
                vec![width; 2],
            ),
        };
        let (operands, mut values): (Vec<_>, Vec<_>) =
            widths.into_iter().map(|width| self.term(width, depth - 1)).unzip();
        values.resize(3, 0);
        let made = match op {
            Variable => (self.variable(width, value), value),
            _ => (
                self.circuit.apply(op, width, &operands),
                op.compute(width, &operands, [values[0], values[1], values[2]]),
            ),
        };
        self.terms.push(made);
        made
    }

    fn sample(&self) -> Sample {
        Sample::of(self.point.iter().map(|(variable, value)| (variable.index().unwrap(), *value)))
    }

    /// Whether Z3 finds that at the point `term` can only be `value`.
    fn solver_agrees(&mut self, term: Bits, value: u64) -> bool {
        let at_point: Vec<_> =
            self.point.iter().map(|&(variable, value)| self.circuit.equal(variable, variable.like(value))).collect();
        let (at_point, same) = (self.circuit.all(at_point), self.circuit.equal(term, term.like(value)));
        let differs = self.circuit.not(same);
        let formula = self.circuit.and(at_point, differs);
        BitSolver::default().refutes(&self.circuit, formula)
    }
}

#[test]
fn folding_keeps_values_and_ranges_hold_them() {
    for seed in 0..20_000 {
        let mut builder = Builder::new(seed);
        let width = builder.pick(&[1, 3, 8, 32, 64]);
        builder.term(width, 4);
        let mut sample = builder.sample();
        for &(term, value) in &builder.terms {
            assert_eq!(sample.value(&builder.circuit, term), term.like(value), "seed {seed}");
            assert!(builder.circuit.range(term).contains(value), "seed {seed}");
            assert!(builder.circuit.values(term).is_none_or(|values| values.contains(&value)), "seed {seed}");
            assert!(value.trailing_zeros() >= builder.circuit.trailing_zeros(term), "seed {seed}");
        }
    }
}

#[test]
fn a_path_that_holds_at_a_point_simplifies_to_the_values_there() {
    for seed in 0..2_000 {
        let (mut builder, mut paths) = (Builder::new(seed), Paths::default());
        let mut path = Path::ROOT;
        for _ in 0..6 {
            let (condition, value) = builder.term(1, 3);
            let circuit = &mut builder.circuit;
            let holds = circuit.equal(condition, condition.like(value));
            let fails = circuit.not(holds);
            let [taken, other] = [holds, fails].map(|condition| paths.extend(circuit, path, condition));
            paths.simplify(circuit, other, condition);
            let (joined, selector) = paths.join(circuit, other, taken);
            assert!(!builder.sample().satisfies(&builder.circuit, selector), "seed {seed}");
            path = builder.pick(&[taken, taken, joined]);
        }
        assert!(builder.sample().satisfies(&builder.circuit, paths.condition(path)), "seed {seed}");
        assert!(builder.sample().satisfies(&builder.circuit, paths.relaxed_condition(path)), "seed {seed}");
        for &(term, value) in &builder.terms {
            assert!(
                paths.simplify(&builder.circuit, path, term).value().is_none_or(|word| word == value),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn the_encoding_agrees_with_evaluation() {
    for seed in 0..250 {
        let mut builder = Builder::new(seed);
        let width = builder.pick(&[1, 1, 8, 32]);
        let (term, value) = builder.term(width, 3);
        assert!(builder.solver_agrees(term, value), "seed {seed}");
    }
}

#[test]
fn the_logic_gates_agree_with_evaluation() {
    for seed in 0..4_000 {
        let (mut builder, mut blaster, mut solver) = (Builder::new(seed), Blaster::default(), Solver::default());
        let width = builder.pick(&[1, 3, 8, 32, 64]);
        builder.term(width, 3);
        let mut literals = |terms: &[(Bits, u64)]| {
            let mut lits = Vec::new();
            for &(term, value) in terms {
                let word = blaster.word(&builder.circuit, term, usize::MAX).unwrap();
                lits.extend(word.into_iter().zip(0..).map(|(lit, bit)| lit ^ (value >> bit & 1 == 0)));
            }
            lits
        };
        let (at_point, expected) = (literals(&builder.point), literals(&builder.terms));
        let all = [at_point, expected].concat();
        assert_eq!(solver.solve(&blaster.network, &all, u64::MAX), Answer::Satisfiable, "seed {seed}");
    }
}

#[test]
fn a_copy_has_the_value_of_its_original() {
    for seed in 0..2_000 {
        let (mut builder, mut target) = (Builder::new(seed), Circuit::default());
        let (term, value) = builder.term(8, 4);
        let given = builder.point.iter().step_by(2).map(|&(variable, value)| (variable, variable.like(value)));
        let mut substitution = Substitution::new(&builder.circuit, given);
        let (copy, mut original) = (substitution.apply(&mut target, term), builder.sample());
        let mut value_of = |index| original.value(&builder.circuit, builder.circuit.term(index)).value().unwrap();
        let mut sample =
            Sample::of(substitution.free().iter().map(|&(index, copy)| (copy.index().unwrap(), value_of(index))));
        assert_eq!(sample.value(&target, copy), term.like(value), "seed {seed}");
    }
}

/// Each formula is made to hold at a point, and now and then computes with what it compares.
#[test]
fn small_domains_keep_a_model() {
    let mut narrowed = 0;
    for seed in 0..6_000 {
        let mut builder = Builder::new(seed);
        let signs = builder.pick(&[[Sign::Signed; 2], [Sign::Unsigned; 2], [Sign::Signed, Sign::Unsigned]]);
        let mut words: Vec<_> =
            (0..builder.below(3)).map(|_| Bits::constant(16, builder.below(9) as i64 - 4)).collect();
        for _ in 0..1 + builder.below(5) {
            let width = builder.pick(&[8, 16, 16]);
            let (value, sign) = (builder.word(width), builder.pick(&signs));
            let variable = builder.variable(width, value);
            words.push(builder.circuit.resize(sign, variable, 16));
        }
        let (mut formula, mut sample) = (Bits::TRUE, builder.sample());
        for _ in 0..12 {
            let ([a, b, c], sign) = ([(); 3].map(|()| builder.pick(&words)), builder.pick(&signs));
            let (op, computes) = (builder.pick(&[Op::Equal, Op::Less(sign), Op::Less(sign)]), builder.below(40) == 0);
            let circuit = &mut builder.circuit;
            let test = circuit.binary(op, a, b);
            let outcome = sample.value(circuit, test);
            let as_at_point = circuit.equal(test, outcome);
            formula = circuit.and(formula, as_at_point);
            words.push(if computes { circuit.add(a, c) } else { circuit.ite(test, c, b) });
        }
        let domains = narrowing::domains(&builder.circuit, &builder.circuit.cone(formula, |_| false));
        narrowed += usize::from(!domains.is_empty());
        let mut blaster = Blaster::within(domains);
        let root = blaster.word(&builder.circuit, formula, usize::MAX).unwrap();
        let mut solver = Solver::default();
        assert_eq!(solver.solve(&blaster.network, &root, u64::MAX), Answer::Satisfiable, "seed {seed}");
        assert!(
            blaster.sample(|bit| solver.value(bit) == Some(true)).satisfies(&builder.circuit, formula),
            "seed {seed}"
        );
    }
    assert!(narrowed > 2_000, "{narrowed}");
}

#[test]
fn the_encoding_of_overflowing_products_is_exact() {
    for width in [2, 3, 7] {
        let mut circuit = Circuit::default();
        let operands = [circuit.variable(width), circuit.variable(width)];
        let [a, b] = operands.map(|operand| circuit.resize(Sign::Signed, operand, 2 * width));
        let (product, (low, high)) = (circuit.binary(Op::Multiply, a, b), limits(width, Sign::Signed));
        let (exact, encoded) =
            (circuit.within(Sign::Signed, product, low, high), circuit.apply(Op::ProductFits, 1, &operands));
        let differ = circuit.binary(Op::Xor, exact, encoded);
        assert!(BitSolver::default().refutes(&circuit, differ));
        assert_eq!(Decider::new(u64::MAX).decide(&circuit, differ, u64::MAX), Decision::Unsatisfiable);
    }
}

#[test]
fn floats_are_encoded_as_the_machine_computes_them() {
    use FloatOp::*;
    for seed in 0..120 {
        let mut builder = Builder::new(seed);
        let (from, sign) = (builder.pick(&[32, 64]), builder.pick(&[Sign::Signed, Sign::Unsigned]));
        let ops = [
            Negate,
            Add,
            Subtract,
            Multiply,
            Divide,
            Equal,
            Less,
            LessOrEqual,
            Resize,
            FromInteger(sign),
            ToInteger(sign),
        ];
        let op = ops[seed as usize % ops.len()];
        let values =
            [0, 1, 2].map(|_| Bits::float(from, builder.pick(&[0.1, 1.0, 2.5, 16_777_217.0, 1e-40])).value().unwrap());
        let operands = [0, 1].map(|at| builder.variable(from, values[at]));
        let (width, arity) = match op {
            Equal | Less | LessOrEqual => (1, 2),
            Resize | FromInteger(_) | ToInteger(_) => (96 - from, 1),
            _ => (from, if op == Negate { 1 } else { 2 }),
        };
        let term = builder.circuit.apply(Op::Float(op), width, &operands[..arity]);
        assert!(builder.solver_agrees(term, Op::Float(op).compute(width, &operands, values)), "{op:?}, seed {seed}");
    }
}

/// A pattern whose exponent and fraction are often at their ends, or near those of `other`.
fn float_pattern(builder: &mut Builder, width: u32, other: u64) -> u64 {
    let (exponent_bits, fraction_bits) = if width == 32 { (8, 23) } else { (11, 52) };
    let (highest, near) = (mask(exponent_bits), (other >> fraction_bits) + builder.below(5));
    let [small, any, step] = [builder.below(60), builder.below(highest), builder.below(140)];
    let middle = highest / 2;
    let exponents = [0, small, any, near, near.wrapping_sub(small), middle + step, middle - small, highest - small / 4];
    let (exponent, word) = (builder.pick(&exponents), builder.word(fraction_bits));
    let sparse = builder.word(64) << (step % 52);
    let fraction = builder.pick(&[0, word, sparse, !sparse, other, other ^ word]) & mask(fraction_bits);
    builder.below(2) << (width - 1) | (exponent & highest) << fraction_bits | fraction
}

#[test]
fn the_gates_of_floats_compute_as_the_machine_does() {
    use FloatOp::*;
    let mut builder = Builder::new(0);
    let mut kinds = Vec::new();
    for float in [32, 64] {
        kinds.extend([Negate, Add, Subtract, Multiply, Divide].map(|op| (op, float, float)));
        kinds.extend([Equal, Less, LessOrEqual].map(|op| (op, float, 1)));
        kinds.push((Resize, float, 96 - float));
        for (sign, bits) in [Sign::Signed, Sign::Unsigned].into_iter().flat_map(|s| [1, 8, 32, 64].map(|b| (s, b))) {
            kinds.extend([(FromInteger(sign), bits, float), (ToInteger(sign), float, bits)]);
        }
    }
    for (op, from, width) in kinds {
        let (mut circuit, mut blaster, mut solver) = (Circuit::default(), Blaster::default(), Solver::default());
        let is_unary = matches!(op, Negate | Resize | FromInteger(_) | ToInteger(_));
        let operands = Vec::from_iter((0..if is_unary { 1 } else { 2 }).map(|_| circuit.variable(from)));
        let term = circuit.apply(Op::Float(op), width, &operands);
        let mut word_of = |term| blaster.word(&circuit, term, usize::MAX).unwrap();
        let (inputs, result) = (Vec::from_iter(operands.iter().map(|&operand| word_of(operand))), word_of(term));
        let number =
            |word: u64, width| if width == 32 { f32::from_bits(word as u32).into() } else { f64::from_bits(word) };
        for _ in 0..if is_unary { 600 } else { 3_000 } {
            let a = match op {
                FromInteger(_) => (builder.word(from) << builder.below(from.into()) | builder.word(from)) & mask(from),
                _ => float_pattern(&mut builder, from, 0),
            };
            let b = if is_unary { 0 } else { float_pattern(&mut builder, from, a) };
            if let ToInteger(sign) = op {
                let (whole, (low, high)) = (number(a, from).trunc(), limits(width, sign));
                if whole.is_nan() || !(low..=high).contains(&(whole as i128)) {
                    continue;
                }
            }
            let holds = |word: &[Lit], value: u64| {
                Vec::from_iter((0..).zip(word).map(|(at, &bit)| bit ^ (value >> at & 1 == 0)))
            };
            let point: Vec<_> = inputs.iter().zip([a, b]).flat_map(|(word, value)| holds(word, value)).collect();
            let expected = Op::Float(op).compute(width, &operands, [a, b, 0]);
            let is_nan = !matches!(op, ToInteger(_)) && width > 1 && number(expected, width).is_nan();
            let wrong = if is_nan {
                blaster.network.float_equal(&result, &result)
            } else {
                !blaster.network.equal(&result, &chora_sat::word::constant(width as usize, expected))
            };
            let answer = solver.solve(&blaster.network, &[&point[..], &[wrong]].concat(), u64::MAX);
            assert_eq!(answer, Answer::Unsatisfiable, "{op:?} of {a:#x} and {b:#x}, from {from} to {width} bits");
        }
    }
}

#[test]
fn the_case_of_a_selector_s_value_has_the_term_s_value() {
    for seed in 0..3_000 {
        let mut builder = Builder::new(seed);
        let mut pairs = Vec::from_iter((0..4).map(|_| [Bits::constant(8, builder.below(3)), builder.term(8, 1).0]));
        for _ in 0..8 {
            let (condition, [a, b]) = (builder.term(1, 2).0, [builder.pick(&pairs), builder.pick(&pairs)]);
            let ([selector, term], step) =
                ([0, 1].map(|at| builder.circuit.ite(condition, a[at], b[at])), builder.below(3));
            pairs.push([selector, builder.circuit.add(term, term.like(step))]);
        }
        let ([selector, term], mut sample) = (pairs[pairs.len() - 1], builder.sample());
        if let Some(cases) = builder.circuit.cases(selector, term) {
            let case = cases[&sample.value(&builder.circuit, selector).value().unwrap()];
            assert_eq!(sample.value(&builder.circuit, case), sample.value(&builder.circuit, term), "seed {seed}");
        }
    }
    let mut circuit = Circuit::default();
    let (condition, [zero, four, eight]) = (circuit.variable(1), [0, 4, 8].map(|word| Bits::constant(8, word)));
    let [selector, term] =
        [(four, eight), (zero, four)].map(|(then, otherwise)| circuit.ite(condition, then, otherwise));
    assert_eq!(*circuit.cases(selector, term).unwrap(), [(4, zero), (8, four)].into());
}

#[test]
fn a_comparison_of_the_arms_of_a_choice_is_that_of_the_choice() {
    let mut moved = 0;
    for seed in 0..5_000 {
        let mut builder = Builder::new(seed);
        let mut arms = Vec::from_iter((0..3).map(|_| builder.term(8, 2).0));
        for _ in 0..4 {
            let (condition, [then, otherwise]) = (builder.term(1, 1).0, [builder.pick(&arms), builder.pick(&arms)]);
            let narrow = builder.circuit.and(then, then.like(15));
            arms.push(builder.circuit.ite(condition, narrow, otherwise));
        }
        let (choice, constant) = (arms[arms.len() - 1], Bits::constant(8, builder.word(8)));
        let op = builder.pick(&[Op::Equal, Op::Less(Sign::Signed), Op::Less(Sign::Unsigned)]);
        let (operands, mut sample) = (builder.pick(&[[choice, constant], [constant, choice]]), builder.sample());
        let Some(by_arms) = builder.circuit.compare_arms(op, &operands) else { continue };
        let plain = builder.circuit.apply(op, 1, &operands);
        assert_eq!(sample.value(&builder.circuit, by_arms), sample.value(&builder.circuit, plain), "seed {seed}");
        moved += 1;
    }
    assert!(moved > 300, "{moved}");
}

#[test]
fn arrays_read_what_a_vector_of_bytes_holds() {
    const SIZE: usize = 32;
    for seed in 0..400 {
        let mut builder = Builder::new(seed);
        let mut versions = vec![(Array::ZEROS.of_size(builder.pick(&[SIZE as u64, u64::MAX])), [0u8; SIZE])];
        let mut reads = Vec::new();
        // A number up to `most`: a constant, a variable, or a variable known to be a multiple of four.
        let number = |builder: &mut Builder, most: usize| {
            let value = builder.below(most as u64 + 1);
            match builder.below(3) {
                0 => (Bits::constant(32, value), value as usize),
                1 => (builder.variable(32, value), value as usize),
                _ => {
                    let quarter = builder.variable(32, value / 4);
                    (builder.circuit.binary(Op::Multiply, quarter, quarter.like(4)), value as usize / 4 * 4)
                }
            }
        };
        for _ in 0..6 {
            let (other, other_bytes) = versions[builder.below(versions.len() as u64) as usize].clone();
            let (mut array, mut bytes) = versions[versions.len() - 1].clone();
            for _ in 0..2 {
                let (size, (length, count)) = (builder.pick(&[1, 2, 4, 8]), number(&mut builder, 8));
                let ((offset, at), (source, from)) = (number(&mut builder, SIZE - 8), number(&mut builder, SIZE - 8));
                let value = builder.below(u64::MAX);
                match builder.below(6) {
                    0 => {
                        array.fill(offset, length, Bits::constant(8, value));
                        bytes[at..at + count].fill(value as u8);
                    }
                    1 => {
                        array.copy(offset, length, &other, source);
                        bytes[at..at + count].copy_from_slice(&other_bytes[from..from + count]);
                    }
                    2 => {
                        array = Array::choice(builder.variable(1, value & 1), array, other.clone());
                        bytes = if value & 1 == 1 { bytes } else { other_bytes };
                    }
                    _ => {
                        let word = builder.variable(8 * size as u32, value & mask(8 * size as u32));
                        array.write(&mut builder.circuit, offset, word);
                        bytes[at..at + size].copy_from_slice(&value.to_le_bytes()[..size]);
                    }
                }
                let expected = bytes[from..from + size].iter().rfold(0, |word, &byte| word << 8 | u64::from(byte));
                reads.push((array.read(&mut builder.circuit, source, size as u32), expected));
            }
            versions.push((array, bytes));
        }
        let mut sample = builder.sample();
        for (term, expected) in reads {
            assert_eq!(sample.value(&builder.circuit, term), term.like(expected), "seed {seed}");
        }
    }
}

#[test]
fn arbitrary_bytes_are_free_but_consistent() {
    let (mut circuit, array, mut decider) = (Circuit::default(), Array::arbitrary(), Decider::new(u64::MAX));
    let (offset, fixed) = (circuit.variable(32), Bits::constant(32, 6));
    let [a, b] = [offset, fixed].map(|offset| array.read(&mut circuit, offset, 2));
    let (same_offset, differ) = (circuit.equal(offset, fixed), circuit.less(Sign::Unsigned, a, b));
    let inconsistent = circuit.and(same_offset, differ);
    assert_eq!(decider.decide(&circuit, differ, 10_000_000), Decision::Satisfiable);
    assert!(decider.model().satisfies(&circuit, differ));
    assert!(decider.refutes(&circuit, inconsistent, 10_000_000));
    assert_eq!(decider.decide(&circuit, inconsistent, 1), Decision::Unknown);
}
