use super::session::fails_at;
use super::*;
use crate::term::random::Sampler;
use crate::{Operator, Sort};

fn symbols<const N: usize>() -> [Term; N] {
    std::array::from_fn(|index| Symbol(index as u32).into())
}

fn proves(hypotheses: &[Term], goal: Term) -> bool {
    Prover::new(Effort::Quick).prove(hypotheses, &goal).is_proved()
}

fn int(value: i64) -> Term {
    Term::int(value)
}

fn assert_never_proves_what_fails_at_a_point(effort: Effort, seeds: std::ops::Range<u64>, has_arrays: bool) {
    let mut prover = Prover::new(effort);
    for seed in seeds {
        let mut sampler = Sampler::new(seed);
        sampler.has_arrays = has_arrays;
        let mut hypotheses = vec![sampler.true_formula(1), sampler.true_formula(2)];
        let goal = sampler.true_formula(2).negated();
        for _ in 0..2 {
            let (term, value) = sampler.integer(2);
            hypotheses.push(term.equals(&Term::int(value)));
        }
        match prover.prove(&hypotheses, &goal) {
            Outcome::Proved => panic!("{hypotheses:?} do not imply {goal:?} at {:?}", sampler.values),
            Outcome::Refuted(point) => {
                assert!(fails_at(&goal, &point) || has_arrays && !fails_at(&goal.negated(), &point));
                assert!(!fails_at(&Term::and(hypotheses), &point));
            }
            Outcome::Unknown => {}
        }
    }
}

#[test]
fn never_proves_what_fails_at_a_point() {
    assert_never_proves_what_fails_at_a_point(Effort::Quick, 0..150, false);
}

#[test]
fn never_proves_what_fails_at_a_point_with_thorough_effort() {
    assert_never_proves_what_fails_at_a_point(Effort::Thorough, 150..250, false);
}

#[test]
fn never_proves_what_fails_at_a_point_with_arrays() {
    assert_never_proves_what_fails_at_a_point(Effort::Quick, 0..150, true);
    assert_never_proves_what_fails_at_a_point(Effort::Thorough, 150..180, true);
}

#[test]
fn dividing_by_zero_refutes_nothing_that_is_true() {
    let [x] = symbols();
    for (operator, value) in [(Operator::Div, int(0)), (Operator::Quot, int(0)), (Operator::Mod, x.clone())] {
        assert!(proves(&[], Term::binary(operator, &x, &int(0)).equals(&value)));
    }
    assert!(proves(&[Term::binary(Operator::Rem, &x, &int(0)).equals(&int(1))], x.equals(&int(1))));
}

/// Monomials are numbered from 0 like the symbols, so a symbol that escaped their renaming would be captured.
#[test]
fn a_number_used_as_a_formula_says_nothing_of_other_symbols() {
    let [x, y] = symbols();
    let is_square = (&y * &y).equals(&y);
    for x_is_not_zero in [x.clone(), Term::or([x.clone(), x.scaled(2)])] {
        let hypotheses = [is_square.clone(), x_is_not_zero];
        assert!(!proves(&hypotheses, (&y * &y).equals(&int(1))));
        assert!(proves(&hypotheses, int(0).less_than(&(&x * &x))));
    }
}

#[test]
fn a_swap_keeps_the_other_cells_and_can_be_undone() {
    let ([i, j, k], array) = (symbols(), Term::apply(Symbol(3), Sort::ARRAY, vec![]));
    let swap = |array: &Term| array.store(&i, &array.select(&j)).store(&j, &array.select(&i));
    let (elsewhere, same) = ([&i, &j].map(|index| k.equals(index).negated()), swap(&array).select(&k));
    assert!(proves(&elsewhere, same.equals(&array.select(&k))));
    assert!(!proves(&elsewhere[..1], same.equals(&array.select(&k))));
    assert!(proves(&[], swap(&swap(&array)).equals(&array)));
    assert!(!proves(&[], swap(&array).equals(&array)));
}

#[test]
fn a_false_goal_about_arrays_is_refuted_with_its_indices() {
    let ([i, j], array) = (symbols(), Term::apply(Symbol(2), Sort::ARRAY, vec![]));
    let written = array.store(&i, &int(7));
    let goals = [written.select(&j).equals(&array.select(&j)), int(0).less_than(&written.select(&j))];
    let outcomes = Prover::new(Effort::Quick).prove_each(&[array.select(&j).equals(&int(3))], &goals);
    assert!(matches!(&outcomes[0], Outcome::Refuted(point) if point[&Symbol(0)] == point[&Symbol(1)]));
    assert!(outcomes[1].is_proved());
}

#[test]
fn the_lemmas_of_an_explanation_are_true() {
    let (mut prover, mut count) = (Prover::new(Effort::Quick), 0);
    for seed in 0..120 {
        let mut sampler = Sampler::new(seed);
        let (term, value) = sampler.integer(2);
        let pinned = term.unknowns().into_iter().map(|x| {
            let value = x.evaluate(&|symbol| sampler.value_of(symbol)).unwrap();
            x.equals(&Term::int(value))
        });
        let explanation = prover.explain(&Vec::from_iter(pinned), &[term.equals(&Term::int(value))]).remove(0);
        for lemma in explanation.into_iter().flat_map(|explanation| explanation.lemmas) {
            count += 1;
            for _ in 0..50 {
                let point: Assignment = lemma.parameters.iter().map(|x| (*x, sampler.between(-4, 4).into())).collect();
                assert!(!fails_at(&lemma.statement, &point), "{lemma:?} at {point:?}");
            }
        }
    }
    assert!(count > 10, "{count}");
}

#[test]
fn equal_polynomials_give_a_function_equal_results() {
    let [x, y] = symbols();
    let f = |argument: Term| Term::apply(Symbol(2), Sort::Int, vec![argument]);
    let goal = (&f(x.plus(1) * x.plus(-1)) * &x).equals(&(&f(y.scaled(2)) * &x));
    let square = [(&x * &x).equals(&y.scaled(2).plus(1))];
    assert!(proves(&square, f(x.plus(1) * x.plus(-1)).equals(&f(y.scaled(2)))));
    assert!(!proves(&square, f(x.plus(1) * x.plus(-1)).equals(&f(y.clone()))));
    assert!(Prover::new(Effort::Thorough).prove(&square, &goal).is_proved());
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

#[test]
fn a_factor_with_listed_values_is_split_into_cases() {
    let [q, p, r] = symbols();
    let is_power = Term::or((0..16).map(|exponent| q.equals(&int(1 << (2 * exponent)))));
    let hypotheses = [is_power, (&p * &q).equals(&(&r * &(&q * &q))), int(0).at_most(&r)];
    let prove = |goal: Term| Prover::new(Effort::Thorough).prove(&hypotheses, &goal);
    assert!(prove(p.equals(&(&r * &q))).is_proved());
    // It fails in the last case alone.
    assert!(!prove(p.at_most(&r.scaled(1 << 28))).is_proved());
}
