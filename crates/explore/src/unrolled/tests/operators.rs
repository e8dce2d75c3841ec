//! The executor's operators, on constants and on variables, against the interpreter's.

use super::{Executor, LIMITS, program};
use crate::random_operands::{COMPARISONS, OPERATORS, integer};
use crate::unrolled::executor::Obstacle;
use crate::unrolled::state::{Binding, Value};
use chora_algebra::Random;
use chora_logic::bits::{Bits, Sample};
use chora_program::interpreter::{Number, operators};
use chora_program::{BinaryOp, Expr, ExprKind, Fault, FloatType, Location, Program, Property, Scalar, UnaryOp};

const TYPES: [&str; 11] = [
    "int",
    "unsigned",
    "long",
    "unsigned long",
    "float",
    "double",
    "_Bool",
    "char",
    "unsigned char",
    "short",
    "unsigned short",
];
/// The first types are those that operators work in.
const PROMOTED: usize = 6;

fn number(random: &mut Random, ty: Scalar) -> Number {
    if let Scalar::Int(ty) = ty {
        return Number::Int(integer(random, ty));
    }
    let whole = integer(random, chora_program::IntType { bits: 66, signed: true }) as f64;
    let floats = [whole, whole, whole + 0.5, whole / 3.0, -0.0, 1e-40, 1e300, f64::NEG_INFINITY, f64::NAN];
    Number::Float(*random.pick(&floats)).fitted(ty)
}

fn constant(number: Number, width: u32) -> Bits {
    match number {
        Number::Int(value) => Bits::constant(width, value),
        Number::Float(value) => Bits::float(width, value),
    }
}

/// Evaluates `expression`, which reads parameters of the program's function `f`, on seeded values of `operands`.
fn compare_with(
    program: &Program,
    (kind, ty): (ExprKind, Scalar),
    operands: [&Expr; 2],
    definition: impl Fn(Number, Number) -> Result<Number, Fault>,
) {
    let (expression, mut random) = (Expr { kind, ty, at: Location::default() }, Random::new(1));
    for round in 0..160 {
        let numbers = operands.map(|operand| number(&mut random, operand.ty));
        let mut executor = Executor::new(program, Property::NoOverflow, LIMITS);
        let (mut state, mut assignment) = (executor.initial_state(), Vec::new());
        state.locals = vec![None; program.variables.len()];
        // The circuit simplifies in other ways when an operand is constant.
        for (index, (operand, number)) in operands.iter().zip(numbers).enumerate() {
            let ExprKind::Read(parameter) = operand.kind else { unreachable!() };
            let mut term = constant(number, executor.width(operand.ty));
            if round >> index & 1 == 1 {
                let variable = executor.circuit.variable(term.width());
                assignment.push((variable.index().unwrap(), term.value().unwrap()));
                term = variable;
            }
            executor.set_slot(&mut state, parameter, Binding::of(Value::number(term)));
        }
        let result = executor.evaluate(&mut state, &expression);

        let (circuit, mut sample) = (&executor.circuit, Sample::of(assignment));
        let overflows = executor.violations.iter().any(|&runs| sample.satisfies(circuit, runs));
        let obstacle = executor.obstacles.iter().find(|runs| sample.satisfies(circuit, runs.condition));
        let found = match obstacle.map(|runs| &runs.cause) {
            Some(Obstacle::Fault(fault)) => Err(fault.clone()),
            _ if overflows => Err(Fault::Overflow),
            _ => Ok(sample.value(circuit, result.unwrap().bits)),
        };
        let is_nan = |bits: Bits| match ty {
            Scalar::Float(FloatType::Single) => f32::from_bits(bits.value().unwrap() as u32).is_nan(),
            Scalar::Float(FloatType::Double) => f64::from_bits(bits.value().unwrap()).is_nan(),
            _ => false,
        };
        let expected = definition(numbers[0], numbers[1]).map(|number| constant(number, executor.width(ty)));
        let [found, expected] = [found, expected].map(|result| result.map(|bits| (!is_nan(bits)).then_some(bits)));
        assert_eq!(found, expected, "{numbers:?} in {expression:?}");
    }
}

#[test]
fn every_operator_is_the_interpreter_s() {
    let parameters: Vec<_> = (0..).zip(TYPES).map(|(index, ty)| format!("{ty} a{index}, {ty} b{index}")).collect();
    let program = program(&format!("void f({}) {{}} void *keep = f;", parameters.join(", ")), "");
    let reads = program.function(program.function_named("f").unwrap()).parameters.iter().map(|&parameter| {
        let chora_program::Storage::Register(ty) = program.variable(parameter).storage else { unreachable!() };
        Expr { kind: ExprKind::Read(parameter), ty, at: Location::default() }
    });
    let reads: Vec<_> = reads.collect();
    let boxed = |operand: &Expr| Box::new(operand.clone());
    for (index, pair) in reads.chunks(2).enumerate() {
        let (a, b, ty) = (&pair[0], &pair[1], pair[0].ty);
        for to in reads.iter().step_by(2).map(|read| read.ty) {
            compare_with(&program, (ExprKind::Convert(boxed(a)), to), [a, b], |a, _| operators::convert(a, ty, to));
        }
        if index >= PROMOTED {
            continue;
        }
        for comparison in COMPARISONS {
            let definition = |a, b| Ok(Number::Int(operators::compare(comparison, a, b).into()));
            compare_with(
                &program,
                (ExprKind::Compare(comparison, boxed(a), boxed(b)), Scalar::INT),
                [a, b],
                definition,
            );
        }
        let is_integer = ty.as_int().is_some();
        for op in [UnaryOp::Negate, UnaryOp::Complement].into_iter().take(if is_integer { 2 } else { 1 }) {
            compare_with(&program, (ExprKind::Unary(op, boxed(a)), ty), [a, b], |a, _| operators::unary(op, ty, a));
        }
        for op in OPERATORS.into_iter().take(if is_integer { OPERATORS.len() } else { 4 }) {
            let is_shift = matches!(op, BinaryOp::ShiftLeft | BinaryOp::ShiftRight);
            // A shift count has any integer type.
            let rights = if is_shift { reads[1..8].iter().step_by(2).collect() } else { vec![b] };
            for b in rights {
                let kind = ExprKind::Binary(op, boxed(a), boxed(b));
                compare_with(&program, (kind, ty), [a, b], |a, b| operators::binary(op, ty, a, b));
            }
        }
    }
}
