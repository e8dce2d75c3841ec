use super::random::Sampler;
use super::*;

#[test]
fn constructors_keep_values() {
    for seed in 0..20_000 {
        let mut sampler = Sampler::new(seed);
        let (term, value) = sampler.integer(3);
        assert_eq!(term.evaluate(&|symbol| sampler.value_of(symbol)), Some(value), "{term:?}");
        let (formula, holds) = sampler.formula(2);
        assert_eq!(formula.holds(&|symbol| sampler.value_of(symbol)), Some(holds), "{formula:?}");
    }
}

#[test]
fn substituting_numbers_evaluates() {
    for seed in 0..2_000 {
        let mut sampler = Sampler::new(seed);
        let (term, value) = sampler.integer(3);
        assert_eq!(term.substitute(|symbol| sampler.value_of(symbol).map(Term::int)), Term::int(value));
    }
}

#[test]
fn operators_follow_their_definitions() {
    let apply = |operator: Operator, left: i64, right: i64| operator.apply(&left.into(), &right.into()).unwrap();
    let cases = [
        (Operator::Div, -7, 2, -4),
        (Operator::Div, -7, -2, 4),
        (Operator::Mod, -7, -2, 1),
        (Operator::Quot, -7, 2, -3),
        (Operator::Rem, -7, 2, -1),
        (Operator::Mod, 5, 0, 5),
        (Operator::Pow, -2, 3, -8),
        (Operator::Pow, -1, 1 << 40, 1),
        (Operator::Pow, 3, -1, 1),
        (Operator::Log, 2, 7, 2),
        (Operator::Log, 2, 8, 3),
        (Operator::Log, 2, -1, 0),
        (Operator::BitAnd, -3, 6, 4),
    ];
    for (operator, left, right, expected) in cases {
        assert_eq!(apply(operator, left, right), expected.into(), "{operator:?} {left} {right}");
    }
}

#[test]
fn shared_terms_compare_without_unfolding() {
    let build = |seed: i32| (0..200).fold(Term::from(Symbol(0)).plus(seed), |term, _| term.div(&term.plus(1)));
    assert!(build(1) == build(1));
    assert!(build(1) != build(2));
}

#[test]
fn nested_reductions_collapse() {
    let (x, word) = (Term::from(Symbol(0)), Term::int(256));
    assert_eq!((x.plus(1).modulo(&word) * x.clone()).modulo(&word), (x.plus(1) * x).modulo(&word));
}

#[test]
fn arrays_and_functions_keep_values() {
    for seed in 0..3_000 {
        let mut sampler = Sampler::new(seed);
        sampler.has_arrays = true;
        let (term, value) = sampler.integer(3);
        let pinned = term.substitute(|symbol| sampler.value_of(symbol).map(Term::int));
        for term in [term, pinned] {
            let meant = term.interpret(&|symbol, arguments| sampler.meaning(symbol, arguments));
            assert_eq!(meant, Some(Concrete::Int(value.clone())), "{term:?}");
            let without_arrays = term.evaluate(&|symbol| sampler.value_of(symbol));
            assert!(without_arrays.is_none_or(|found| found == value), "{term:?}");
        }
    }
}

#[test]
fn arrays_and_functions_count_among_the_symbols() {
    let (array, index) = (Term::apply(Symbol(4), Sort::ARRAY, vec![]), Term::from(Symbol(1)));
    let term = Term::apply(Symbol(9), Sort::Int, vec![array.select(&index)]);
    assert_eq!(Vec::from_iter(term.symbols()), [1, 4, 9].map(Symbol));
    assert_eq!(Symbols::default().beyond([&term]).fresh(), Symbol(10));
    let written = term.substitute(|symbol| (symbol != Symbol(1)).then(|| array.store(&index, &Term::int(7))));
    assert_eq!(written, Term::apply(Symbol(9), Sort::Int, vec![Term::int(7)]));
}

#[test]
fn operators_keep_values_at_their_edges() {
    let huge = BigInt::from(1) << 70u32;
    let edges: Vec<_> = [-2, -1, 0, 1, 2, 9, 64].map(BigInt::from).into_iter().chain([-&huge, huge]).collect();
    let unknown = Term::from(Symbol(0));
    for operator in random::OPERATORS {
        for (left, right) in edges.iter().flat_map(|left| edges.iter().map(move |right| (left, right))) {
            let Some(expected) = operator.apply(left, right) else { continue };
            let of_left = Term::binary(operator, &unknown, &Term::int(right.clone()));
            assert_eq!(of_left.evaluate(&|_| Some(left.clone())).as_ref(), Some(&expected), "{of_left:?} at {left}");
            let of_right = Term::binary(operator, &Term::int(left.clone()), &unknown);
            assert_eq!(of_right.evaluate(&|_| Some(right.clone())), Some(expected), "{of_right:?} at {right}");
        }
    }
}
