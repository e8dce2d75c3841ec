//! The gates, the solver and the diagrams against truth tables, on seeded random networks.

use super::*;
use chora_algebra::Random;

/// A network over six inputs, and the truth table of each of its literals, computed without its help.
fn random_network(random: &mut Random) -> (Network, Vec<(Lit, u64)>) {
    let mut network = Network::default();
    let column = |input: u32| (0..64).filter(|row| row >> input & 1 == 1).fold(0, |table, row| table | 1 << row);
    let mut tables: Vec<(Lit, u64)> = (0..6).map(|input| (network.input(), column(input))).collect();
    tables.push((Lit::TRUE, u64::MAX));
    for _ in 0..random.below(60) {
        let [(a, x), (b, y), (c, z)] = [(); 3].map(|()| random_literal(random, &tables));
        tables.push(match random.below(4) {
            0 => (network.and(a, b), x & y),
            1 => (network.xor(a, b), x ^ y),
            2 => (network.mux(a, b, c), x & y | !x & z),
            _ => (network.majority(a, b, c), x & y | x & z | y & z),
        });
    }
    (network, tables)
}

fn random_literal(random: &mut Random, tables: &[(Lit, u64)]) -> (Lit, u64) {
    let &(lit, table) = random.pick(tables);
    if random.below(2) == 0 { (lit, table) } else { (!lit, !table) }
}

fn row_of(tables: &[(Lit, u64)], holds: impl Fn(Lit) -> bool) -> u64 {
    1 << (0..6).filter(|&input| holds(tables[input].0)).map(|input| 1 << input).sum::<u32>()
}

#[test]
fn a_run_of_questions_is_answered_as_the_truth_tables_say() {
    for seed in 0..3_000 {
        let mut random = Random::new(seed);
        let ((network, tables), mut solver, mut allowed) = (random_network(&mut random), Solver::default(), u64::MAX);
        for _ in 0..20 {
            let chosen: Vec<_> = (0..1 + random.below(4)).map(|_| random_literal(&mut random, &tables)).collect();
            let lits: Vec<_> = chosen.iter().map(|pair| pair.0).collect();
            if random.below(6) == 0 {
                solver.add_clause(&network, &lits);
                allowed &= chosen.iter().fold(0, |any, pair| any | pair.1);
                continue;
            }
            let rows = |lits: &[Lit]| {
                chosen.iter().filter(|pair| lits.contains(&pair.0)).fold(allowed, |rows, pair| rows & pair.1)
            };
            match solver.solve(&network, &lits, u64::MAX) {
                Answer::Satisfiable => {
                    assert_ne!(rows(&lits) & row_of(&tables, |lit| solver.value(lit) == Some(true)), 0, "seed {seed}");
                }
                Answer::Unsatisfiable => assert_eq!(rows(solver.core()), 0, "seed {seed}"),
                Answer::Unknown => panic!("seed {seed}"),
            }
        }
    }
}

#[test]
fn the_other_methods_agree_with_the_truth_tables() {
    for seed in 0..1_000 {
        let mut random = Random::new(seed);
        let (network, tables) = random_network(&mut random);
        let (root, table) = random_literal(&mut random, &tables);
        for satisfy in [satisfy_by_diagram, satisfy_by_enumeration, satisfy_by_sweeping] {
            let (answer, model, _) = satisfy(&network, root, u64::MAX);
            assert_eq!(answer, if table == 0 { Answer::Unsatisfiable } else { Answer::Satisfiable }, "seed {seed}");
            assert!(table == 0 || table & row_of(&tables, |lit| model.contains(&lit)) != 0, "seed {seed}");
        }
    }
}

#[test]
fn the_only_model_among_many_is_found() {
    let (mut network, mut random) = (Network::default(), Random::new(1));
    let inputs = [(); 13].map(|()| network.input());
    for value in [0, 8_191].into_iter().chain((0..300).map(|_| random.word() % 8_192)) {
        let root = network.equal(&inputs, &word::constant(13, value));
        for satisfy in [satisfy_by_diagram, satisfy_by_enumeration, satisfy_by_sweeping] {
            let (answer, ones, _) = satisfy(&network, root, u64::MAX);
            let found = inputs.iter().rfold(0, |number, input| 2 * number + u64::from(ones.contains(input)));
            assert_eq!((answer, found), (Answer::Satisfiable, value));
        }
    }
}

#[test]
fn sweeping_makes_one_product_of_two_whose_factors_are_equivalent() {
    let mut network = Network::default();
    let [a, b] = [(); 2].map(|()| [(); 24].map(|()| network.input()));
    let (less, greater) = (network.less(false, &a, &b), network.less(false, &b, &a));
    let larger = [network.choose(less, &b, &a), network.choose(greater, &a, &b)];
    let [first, second] = larger.map(|factor| network.product(&factor, &a));
    let differ = !network.equal(&first, &second);
    assert_eq!(satisfy_by_sweeping(&network, differ, 5_000_000).0, Answer::Unsatisfiable);
}

/// These take enough conflicts for learnt clauses to be forgotten.
#[test]
fn a_number_has_factors_unless_it_is_prime() {
    let (mut network, mut solver) = (Network::default(), Solver::default());
    let [a, b] = [(); 2].map(|()| word::resized(&[(); 15].map(|()| network.input()), false, 32));
    let product = network.product(&a, &b);
    for (number, has_factors) in [(12_007 * 16_381, true), (179_424_673, false), (13_001 * 15_013, true)] {
        let goal = network.equal(&product, &word::constant(32, number));
        assert_eq!(solver.solve(&network, &[goal], 100), Answer::Unknown);
        assert_eq!(satisfy_by_diagram(&network, goal, 100_000).0, Answer::Unknown);
        let answer = solver.solve(&network, &[goal], u64::MAX);
        let value = |word: &[Lit]| word.iter().rfold(0, |n, &bit| 2 * n + u64::from(solver.value(bit) == Some(true)));
        assert_eq!(answer, if has_factors { Answer::Satisfiable } else { Answer::Unsatisfiable });
        assert!(!has_factors || value(&a) * value(&b) == number);
    }
}
