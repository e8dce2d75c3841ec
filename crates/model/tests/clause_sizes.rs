//! The clauses of a long procedure grow in proportion to it.

use chora_frontend::program_of;
use chora_logic::Term;
use chora_model::{Model, Shape};
use chora_program::Property;

/// The size of the largest clause, where `main` has so many branches with several checked calls in each.
fn largest_clause(branches: usize) -> usize {
    let calls = "if (count(n) < 0) reach_error();".repeat(5);
    let branch = format!("{{ int n = __VERIFIER_nondet_int(); if (n >= 0) {{ {calls} }} }}");
    let program = program_of(&format!(
        "int __VERIFIER_nondet_int(void); void reach_error(void);
        int count(int n) {{ return n <= 0 ? 0 : count(n - 1) + 1; }} int main() {{ {} }}",
        branch.repeat(branches)
    ));
    let clauses = Model::build(&program, Property::UnreachCall, &Shape::default()).clauses();
    clauses.iter().map(|clause| Term::subterms(clause.terms()).len()).max().unwrap()
}

#[test]
fn a_branch_does_not_carry_the_history_of_all_before_it() {
    let [short, long] = [20, 80].map(largest_clause);
    assert!(long <= 2 * short, "{short}, then {long}");
}
