use super::*;
use crate::prover::{Effort, Prover};
use crate::{Sort, Symbol, smt};

fn solves(solution: &Solution, system: &System) -> bool {
    let holds = |atom: &Atom| system.predicates[atom.predicate].instantiate(&solution[atom.predicate], &atom.arguments);
    let is_valid = |rule: &Rule| {
        let premises = rule.body.iter().map(|(guard, atom)| guard.implies(&holds(atom)));
        let hypotheses: Vec<_> = premises.chain([rule.constraint.clone()]).collect();
        Prover::new(Effort::Thorough)
            .prove(&hypotheses, &rule.head.as_ref().map_or(Term::bool(false), holds))
            .is_proved()
    };
    solution.len() == system.predicates.len() && system.rules.iter().all(is_valid)
}

fn rule(constraint: Term, body: Vec<(Term, Vec<Term>)>, head: Option<Vec<Term>>) -> Rule {
    let atom = |arguments| Atom { predicate: 0, arguments };
    let body = body.into_iter().map(|(guard, arguments)| (guard, atom(arguments))).collect();
    Rule { label: "a rule\n(assert false)".to_owned(), constraint, body, head: head.map(atom) }
}

/// `x` and `y` start at 0 and grow by 1 and 2, beside a ghost. If a choice skips the loop, `y` is `skipped`.
/// The query fails if `y / divisor < x` for a divisor of 1.
fn counting(skipped: i64) -> System {
    let [x, y, ghost, choice, divisor] = [0, 1, 2, 3, 4].map(|index| Term::from(Symbol(index)));
    let (state, always, zero) = (vec![x.clone(), y.clone(), ghost.clone()], Term::bool(true), Term::int(0));
    let without_loop = choice.equals(&zero).implies(&Term::and([x.equals(&zero), y.equals(&Term::int(skipped))]));
    let fails = Term::and([without_loop, divisor.equals(&Term::int(1)), y.div(&divisor).less_than(&x)]);
    let rules = vec![
        rule(always.clone(), vec![], Some(vec![zero.clone(); 3])),
        rule(always.clone(), vec![(always, state.clone())], Some(vec![x.plus(1), y.plus(2), ghost.pow(&x)])),
        rule(fails, vec![(choice.equals(&zero).negated(), state.clone())], None),
    ];
    System { predicates: vec![Predicate { name: "loop |1|".to_owned(), parameters: state }], rules }
}

fn z3_answers(system: System) -> z3::SatResult {
    let solver = z3::Solver::new_for_logic("HORN").unwrap();
    solver.from_string(system.to_chc_comp(&|symbol| format!("x!{}", symbol.0)).replace("(check-sat)\n(exit)", ""));
    solver.check()
}

#[test]
fn a_solution_translates_back_through_every_transformer() {
    let is_no_ghost = |_, parameter: &Term| parameter.as_symbol() != Some(Symbol(2));
    let natural = Strengthen(vec![Term::int(0).at_most(&Symbol(0).into())]);
    let transformers: [&dyn Transformer; 5] = [&natural, &Project(is_no_ghost), &NameOperations, &Unguard, &Normalise];
    let (system, back) = counting(0).transformed(&transformers);
    assert!(solves(&back(smt::horn::solve(&system, 1_000_000).unwrap()), &counting(0)));
    assert!(!solves(&vec![Term::bool(true)], &counting(0)));
    assert!(smt::horn::solve(&counting(-1).transformed(&transformers).0, 1_000_000).is_none());
}

#[test]
fn the_script_is_satisfiable_only_if_the_system_is() {
    let without_ghost =
        |skipped| counting(skipped).transformed(&[&Project(|_, x: &Term| x.as_symbol() != Some(Symbol(2)))]).0;
    assert_eq!(z3_answers(without_ghost(0)), z3::SatResult::Sat);
    assert_eq!(z3_answers(without_ghost(-1)), z3::SatResult::Unsat);
}

#[test]
fn a_predicate_may_speak_of_an_array() {
    let (array, i) = (Term::apply(Symbol(0), Sort::ARRAY, vec![]), Term::from(Symbol(1)));
    let filling = |first: i64| {
        let (state, always, zero) = (vec![array.clone(), i.clone()], Term::bool(true), Term::int(0));
        let rules = vec![
            rule(always.clone(), vec![], Some(vec![array.store(&zero, &zero), Term::int(first)])),
            rule(
                always.clone(),
                vec![(always.clone(), state.clone())],
                Some(vec![array.store(&i, &i.plus(1)), i.plus(1)]),
            ),
            rule(array.select(&zero).equals(&zero).negated(), vec![(always, state.clone())], None),
        ];
        System { predicates: vec![Predicate { name: "fill".to_owned(), parameters: state }], rules }
    };
    assert_eq!(z3_answers(filling(1)), z3::SatResult::Sat);
    assert_eq!(z3_answers(filling(0)), z3::SatResult::Unsat);
}
