use num_bigint::BigInt;

use super::powers::{logarithm_above, ordered_powers, without_offset};
use super::*;
use crate::term::random::Sampler;
use chora_algebra::Random;

fn symbols<const N: usize>() -> [Term; N] {
    std::array::from_fn(|index| Symbol(index as u32).into())
}

fn int(value: i64) -> Term {
    Term::int(value)
}

fn hull(atoms: impl IntoIterator<Item = Term>, keep: &[&Term]) -> Wedge {
    let keep: Vec<Symbol> = keep.iter().filter_map(|term| term.as_symbol()).collect();
    Abstractor::new(1_000).hull(&Term::and(atoms), &keep)
}

/// Calls `check` with every assignment of `-reach..=reach` to three symbols.
fn for_all_points(reach: i64, mut check: impl FnMut(&dyn Fn(&Term) -> bool)) {
    let width = 2 * reach + 1;
    for point in 0..width.pow(3) {
        let value_of = |symbol: Symbol| Some(BigInt::from(point / width.pow(symbol.0) % width - reach));
        check(&|formula| formula.holds(&value_of) == Some(true));
    }
}

/// Returns whether the cover excludes some point.
fn assert_covered(formula: &Term, queries: u64) -> bool {
    let keep = [Symbol(0), Symbol(1)];
    let cover = Abstractor::new(queries).cover(formula, &keep);
    let claim = Term::and([cover.formula(), cover.hull.formula()]);
    assert!(claim.symbols().iter().all(|symbol| keep.contains(symbol)));
    let mut excludes = false;
    for_all_points(4, |holds| {
        excludes |= !holds(&claim);
        assert!(holds(&claim) || !holds(formula), "{formula:?} does not imply {claim:?}");
    });
    excludes
}

#[test]
fn covers_of_random_formulas_contain_every_model() {
    let informative = (0..120).filter(|&seed| {
        let mut sampler = Sampler::new(seed);
        assert_covered(&Term::and([1, 1, 2].map(|depth| sampler.formula(depth).0)), if seed % 4 == 0 { 3 } else { 200 })
    });
    assert!(informative.count() > 40);
}

#[test]
fn covers_of_products_and_powers_contain_every_model() {
    let [x, y, z] = symbols();
    let parts = [&x, &y, &z, &z, &(&x * &z), &(&z * &z), &int(2).pow(&z), &int(3).pow(&z), &z.div(&int(2)), &int(1)];
    let mut random = Random::new(1);
    let mut atom = || {
        let term = Term::sum([(); 3].map(|()| random.pick(&parts).scaled(random.between(-2, 2))));
        if random.below(4) == 0 { term.equals_zero() } else { term.at_most_zero() }
    };
    let informative = (0..120).filter(|_| assert_covered(&Term::and([atom(), atom(), atom(), atom()]), 200));
    assert!(informative.count() > 40);
}

#[test]
fn the_rules_for_powers_hold_on_numbers() {
    let [e, f, t] = symbols();
    for base in [int(2), int(3)] {
        let logarithm = base.pow(&e).at_most(&t).implies(&logarithm_above(&base, &e, &t));
        let monotony = e.at_most(&f).implies(&ordered_powers(&base, &e, &f));
        for_all_points(9, |holds| assert!(holds(&logarithm) && holds(&monotony)));
        for exponent in [-2, 0, 3].map(|offset| e.plus(offset)) {
            let (condition, shifted) = without_offset(&base.pow(&exponent), &base, &exponent);
            for_all_points(4, |holds| assert!(holds(&condition.implies(&shifted))));
        }
    }
}

#[test]
fn the_hull_of_two_points_is_their_segment() {
    let [x, y] = symbols();
    let at = |a, b| Term::and([x.equals(&int(a)), y.equals(&int(b))]);
    let segment = hull([Term::or([at(0, 1), at(2, 5)])], &[&x, &y]);
    assert!(segment.entails(&y.equals(&x.scaled(2).plus(1))) && segment.entails(&y.at_most(&int(5))));
    assert!(!segment.entails(&y.at_most(&int(4))));
}

#[test]
fn products_are_bounded_through_their_factors() {
    let [cost, n, k] = symbols();
    let wedge = hull([int(0).at_most(&k), k.at_most(&n), cost.at_most(&(&k * &k))], &[&cost, &n]);
    assert!(wedge.entails(&cost.at_most(&(&n * &n))), "{wedge:?}");
}

#[test]
fn halving_gives_a_logarithm_in_the_exponent() {
    let [cost, n, h] = symbols();
    let wedge = hull([int(2).pow(&h).at_most(&n), cost.at_most(&int(7).pow(&h))], &[&cost, &n]);
    assert!(wedge.entails(&cost.at_most(&int(7).pow(&Term::binary(Operator::Log, &int(2), &n)))), "{wedge:?}");
}

#[test]
fn a_division_is_bracketed_and_a_reduction_that_cannot_wrap_vanishes() {
    let [x, y] = symbols();
    let halved = hull([int(1).at_most(&x), y.equals(&Term::binary(Operator::Quot, &x, &int(2)))], &[&x, &y]);
    assert!(halved.entails(&y.scaled(2).at_most(&x)) && halved.entails(&x.at_most(&y.scaled(2).plus(1))));
    let decrement = y.equals(&x.plus(-1).modulo(&int(1 << 32)));
    assert!(hull([x.within(1, u32::MAX), decrement.clone()], &[&x, &y]).entails(&y.equals(&x.plus(-1))));
    assert!(!hull([x.within(0, u32::MAX), decrement], &[&x, &y]).entails(&y.at_most(&x)));
}

#[test]
fn congruences_survive_projection() {
    let [x, y, k] = symbols();
    let formula = Term::and([x.equals(&k.scaled(2).plus(1)), y.equals(&k.scaled(6))]);
    let mut abstractor = Abstractor::new(100);
    let found = Term::and(abstractor.congruences(&formula, &[Symbol(0), Symbol(1)], 4));
    assert!(abstractor.entails(&formula, &found));
    assert!(abstractor.entails(&found, &(&x + &y).modulo(&int(4)).equals(&int(1))));
}

#[test]
fn a_spent_budget_claims_nothing() {
    let [x] = symbols();
    let (mut abstractor, formula) = (Abstractor::new(1), x.equals(&int(1)));
    assert!(abstractor.hull(&formula, &[Symbol(0)]).formula().is_true());
    assert!(!abstractor.entails(&formula, &x.at_most(&int(1))));
}
