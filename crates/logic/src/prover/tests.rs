use super::*;
use crate::term::random::Sampler;

fn symbols<const N: usize>() -> [Term; N] {
    std::array::from_fn(|index| Symbol(index as u32).into())
}

fn proves(hypotheses: &[Term], goal: Term) -> bool {
    Prover::new(Effort::Quick).prove(hypotheses, &goal).is_proved()
}

fn int(value: i64) -> Term {
    Term::int(value)
}

#[test]
fn never_proves_what_fails_at_a_point() {
    let mut prover = Prover::new(Effort::Quick);
    for seed in 0..150 {
        let mut sampler = Sampler::new(seed);
        let mut true_here = |depth| match sampler.formula(depth) {
            (formula, true) => formula,
            (formula, false) => formula.negated(),
        };
        let (mut hypotheses, goal) = (vec![true_here(1), true_here(2)], true_here(2).negated());
        for _ in 0..2 {
            let (term, value) = sampler.integer(2);
            hypotheses.push(term.equals(&Term::int(value)));
        }
        match prover.prove(&hypotheses, &goal) {
            Outcome::Proved => panic!("{hypotheses:?} do not imply {goal:?} at {:?}", sampler.values),
            Outcome::Refuted(point) => assert!(fails_at(&goal, &point) && !fails_at(&Term::and(hypotheses), &point)),
            Outcome::Unknown => {}
        }
    }
}

#[test]
fn halving_keeps_a_product() {
    let [x, y, z, total] = symbols();
    let before = (&z + &(&x * &y)).equals(&total);
    let after = (&z + &(x.scaled(2) * y.div(&int(2)))).equals(&total);
    assert!(proves(&[before.clone(), y.modulo(&int(2)).equals(&int(1)).negated()], after.clone()));
    assert!(!proves(&[before], after));
}

#[test]
fn congruences_are_multiplied_but_never_divided() {
    let [x, y, z] = symbols();
    let vanishes = |term: Term| term.modulo(&int(1 << 32)).equals_zero();
    let relation = &x * &x + &y * &z;
    assert!(proves(&[vanishes(relation.clone())], vanishes(&relation * &z.plus(3))));
    assert!(proves(&[vanishes(relation.scaled(3))], vanishes(relation.clone())));
    assert!(!proves(&[vanishes(relation.scaled(2))], vanishes(relation)));
}

#[test]
fn a_common_divisor_divides_the_sum() {
    let [a, b, d] = symbols();
    let divides = |term: &Term| term.modulo(&d).equals_zero();
    assert!(proves(&[divides(&(&a - &b)), divides(&b)], divides(&a)));
    assert!(!proves(&[divides(&(&a - &b))], divides(&a)));
    assert!(proves(&[int(0).less_than(&a), a.less_than(&d)], divides(&a).negated()));
}

#[test]
fn bounds_on_factors_bound_the_product() {
    let [x, y, z] = symbols();
    let bounded = [x.within(0, 100), int(0).at_most(&y), y.less_than(&z), z.at_most(&int(51))];
    assert!(proves(&bounded, (&x * &y).within(0, 5000)));
    assert!(!proves(&bounded, (&x * &y).within(0, 4999)));
}

#[test]
fn powers_double_and_are_bounded() {
    let [n, m] = symbols();
    let power = |exponent: &Term| int(2).pow(exponent);
    assert!(proves(&[int(1).at_most(&n), m.equals(&n.plus(-1))], power(&m).scaled(2).equals(&power(&n))));
    assert!(!proves(&[m.equals(&n.plus(-1))], power(&m).scaled(2).equals(&power(&n))));
    assert!(proves(&[n.at_most(&int(29))], power(&n).at_most(&int(1 << 29))));
    assert!(!proves(&[n.at_most(&int(30))], power(&n).at_most(&int(1 << 29))));
}

#[test]
fn a_core_suffices_and_leaves_out_the_unrelated() {
    let [x, y, z] = symbols();
    let hypotheses = [x.at_most(&y), z.at_most(&int(4)), y.at_most(&int(0))];
    assert_eq!(Prover::new(Effort::Quick).core(&hypotheses, &[x.at_most(&int(0))]), Some(BTreeSet::from([0, 2])));
}
