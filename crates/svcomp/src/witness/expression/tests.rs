//! The interpreter evaluates each expression, so one that overflows or divides by zero fails the test.

use num_bigint::BigInt;

use super::code::{LONG_LONG, UNSIGNED, UNSIGNED_LONG_LONG};
use super::{Dialect, Fidelity, Names, Printed, print, type_name};
use chora_algebra::Random;
use chora_frontend::program_of;
use chora_logic::{Operator, Symbol, Term};
use chora_program::IntType;
use chora_program::interpreter::{Code, Ending, Machine, Number, Request};

const TYPES: [IntType; 6] =
    [IntType::INT, IntType::INT, UNSIGNED, LONG_LONG, UNSIGNED_LONG_LONG, IntType { bits: 8, signed: false }];

fn variables() -> [Term; 3] {
    [0, 1, 2].map(|index| Symbol(index).into())
}

fn printed(formula: &Term, types: [IntType; 3]) -> Printed {
    let names: Names = (0..).map(Symbol).zip(["a", "b", "c"].map(String::from).into_iter().zip(types)).collect();
    print(formula, &Term::bool(true), &names, Dialect::C)
}

/// Compares the expression with the formula on small and on extreme values.
fn check(formula: &Term, types: [IntType; 3], random: &mut Random) -> Fidelity {
    let expression = printed(formula, types);
    let ([a, b, c], text) = (types.map(type_name), expression.text());
    let program = program_of(&format!("int f({a} a, {b} b, {c} c) {{ return ({text}) != 0; }} int main() {{}}"));
    let (code, function) = (Code::of(&program), program.function_named("f").unwrap());
    for _ in 0..60 {
        let values = types.map(|ty| {
            let near = [0, 0, 0, 31, 63, 1 << 16, 1 << 32, ty.lowest(), ty.highest()][random.below(9)];
            ty.wrap(near + i128::from(random.between(-3, 3)))
        });
        let ending =
            Machine::calling(&code, function, &values, &[]).run(&mut |_: &Request| Number::ZERO, &mut (), 9999);
        let Ending::Returned(Some(Number::Int(found))) = ending else { panic!("`{text}` on {values:?} {ending}") };
        if let Some(holds) = formula.holds(&|symbol| Some(values[symbol.0 as usize].into())) {
            let is_weaker = expression.fidelity != Fidelity::Exact && found == 1;
            assert!(found == holds.into() || is_weaker, "`{text}` is {found} on {values:?} of {types:?}");
        }
    }
    expression.fidelity
}

fn random_integer(random: &mut Random, depth: u32) -> Term {
    if depth == 0 {
        return match random.below(5) {
            index @ ..3 => variables()[index].clone(),
            _ => Term::int([0i64, 1, -1, 2, 7, -3, i32::MAX.into(), i32::MIN.into(), 1 << 40][random.below(9)]),
        };
    }
    let [left, right] = [depth - 1, random.below(depth as usize) as u32].map(|depth| random_integer(random, depth));
    let operators = [Operator::Div, Operator::Mod, Operator::Quot, Operator::Rem, Operator::BitAnd];
    match random.below(12) {
        index @ ..5 => Term::binary(operators[index], &left, &right),
        5 => left.modulo(&Term::int(BigInt::from(1) << [1, 8, 32, 64][random.below(4)])),
        6 => Term::int(random.between(2, 4)).pow(&left),
        7 => Term::ite(&random_formula(random, 0), &left, &right),
        8 => &left * &right,
        9 => &left - &right,
        _ => &left + &right,
    }
}

fn random_formula(random: &mut Random, depth: u32) -> Term {
    let [left, right] = [depth, 0].map(|depth| random_integer(random, depth));
    match random.below(if depth == 0 { 3 } else { 5 }) {
        0 => left.at_most(&right),
        1 => left.equals(&right),
        2 => left.equals(&right).negated(),
        3 => Term::and([random_formula(random, 0), random_formula(random, depth)]),
        _ => Term::or([random_formula(random, 0), random_formula(random, depth)]),
    }
}

#[test]
fn an_expression_is_defined_and_follows_from_its_formula() {
    let random = &mut Random::new(6);
    let mut exact = 0;
    for round in 0..900 {
        let (formula, types) = (random_formula(random, 1 + round % 2), [(); 3].map(|()| TYPES[random.below(6)]));
        exact += u32::from(check(&formula, types, random) == Fidelity::Exact);
    }
    assert!(exact > 700, "only {exact} are exact");
}

#[test]
fn powers_remainders_and_products_of_ints_are_exact() {
    let ([a, b, c], random) = (variables(), &mut Random::new(1));
    let formulas = [
        a.equals(&Term::int(2).pow(&b).plus(-1)),
        a.at_most(&Term::int(3).pow(&(&b - &c))),
        a.modulo(&b).equals_zero(),
        a.div(&b).equals(&c),
        (&a * &b).at_most(&c),
        (&(&(&a * &a) * &a) - &b).modulo(&Term::int(1u64 << 32)).equals_zero(),
    ];
    for formula in formulas {
        assert_eq!(check(&formula, [IntType::INT; 3], random), Fidelity::Exact);
    }
}

#[test]
fn a_cubic_equation_is_a_congruence_unless_bounds_guard_it() {
    let ([a, b, _], random) = (variables(), &mut Random::new(2));
    let cubic = (&(&a * &a) * &a).equals(&b);
    assert_eq!(check(&cubic, [IntType::INT; 3], random), Fidelity::Congruent);
    assert_eq!(check(&Term::and([cubic, a.within(0, 5000)]), [IntType::INT; 3], random), Fidelity::Exact);
}
