//! What summaries imply, on the paper's examples and on one program for each further rule.

mod runs;

use super::*;
use chora_frontend::program_of;
use chora_logic::abstraction::Abstractor;
use chora_model::{ProcedureId, Shape};
use chora_program::Property;

struct Summarized {
    model: Model,
    facts: Annotations,
}

/// The postcondition of one function.
struct Summary<'a> {
    of: &'a Summarized,
    id: ProcedureId,
}

fn summarized(functions: &str) -> Summarized {
    let program = program_of(&format!("int __VERIFIER_nondet_int(void);\n{functions}\nint main(void) {{ return 0; }}"));
    let roots = program.function_ids().filter(|id| program.function(*id).has_body()).collect();
    let model = Model::build(&program, Property::UnreachCall, &Shape { roots, ..Shape::default() });
    let clauses = model.clauses();
    let mut summarizer = Summarizer::new(&model, &clauses, 10_000);
    summarizer.summarize_procedures();
    let facts = summarizer.facts().clone();
    Summarized { model, facts }
}

impl Summarized {
    fn function(&self, name: &str) -> Summary<'_> {
        let id = self.model.procedure_ids().find(|id| self.model.procedure(*id).name == name).unwrap();
        Summary { of: self, id }
    }
}

impl Summary<'_> {
    fn variables<const N: usize>(&self, names: [&str; N]) -> [Term; N] {
        let vocabulary = self.of.model.vocabulary(Place::Post(self.id));
        names.map(|name| (*vocabulary.iter().find(|s| self.of.model.variable(**s).name == name).expect(name)).into())
    }

    /// Also checks that the claim survives the rearrangement for people.
    fn implies(&self, claim: &Term) -> bool {
        let (model, facts) = (&self.of.model, self.of.facts.at(Place::Post(self.id)));
        let procedure = model.procedure(self.id);
        let height = Term::from(procedure.height);
        let depths = Term::and([int(1).at_most(&procedure.leaf_depth.into()), int(1).at_most(&height)]);
        let cases = readable::cases(procedure, facts).into_iter().map(|case| {
            let recursed = [procedure.height, procedure.leaf_depth].map(procedures::has_recursed);
            let kind =
                if case.kind == readable::CaseKind::Recursive { Term::and(recursed) } else { height.equals(&int(1)) };
            Term::and([case.conditions, case.effects, vec![kind]].concat())
        });
        let [raw, readable] = [Term::and(facts.iter().cloned()), Term::or(cases)]
            .map(|summary| Abstractor::new(1_000).entails(&Term::and([depths.clone(), summary]), claim));
        assert_eq!(raw, readable, "{}", model.text(claim));
        raw
    }
}

fn int(value: i64) -> Term {
    Term::int(value)
}

#[test]
fn subset_sum_ticks_less_than_two_to_its_height() {
    let program = summarized(
        "int nTicks, found;
         int search(int *items, int i, int n, int sum) {
           nTicks++;
           if (i >= n) { if (sum == 0) found = 1; return 0; }
           int size = search(items, i + 1, n, sum + items[i]);
           if (found) return size + 1;
           return search(items, i + 1, n, sum);
         }",
    );
    let summary = program.function("search");
    let [before, after, i, n, h, result] = summary.variables(["nTicks", "nTicks'", "i", "n", "h", "return'"]);
    assert!(summary.implies(&after.at_most(&(&before + &int(2).pow(&h)).plus(-1))));
    assert!(!summary.implies(&after.at_most(&(&before + &int(2).pow(&h)).plus(-2))));
    assert!(summary.implies(&h.at_most(&int(1).maximum(&(n - i).plus(1)))));
    assert!(summary.implies(&result.less_than(&h)));
}

#[test]
fn two_regions_bound_differ_from_both_sides() {
    let program = summarized(
        "int x, y;
         void differ(int n) {
           if (n == 0 || n == 1) { x = 0; y = 0; return; }
           differ(__VERIFIER_nondet_int() ? n - 1 : n - 2);
           int first = x;
           differ(__VERIFIER_nondet_int() ? n - 1 : n - 2);
           x = first + 1;
           y = y + 1;
         }",
    );
    let summary = program.function("differ");
    let [n, x, y] = summary.variables(["n", "x'", "y'"]);
    for result in [x, y] {
        assert!(summary.implies(&Term::and([n.plus(-1).at_most(&result.scaled(2)), result.at_most(&n)])));
        assert!(!summary.implies(&n.at_most(&result.scaled(2))));
    }
}

#[test]
fn mutual_recursion_through_loops_grows_with_the_dominant_eigenvalue() {
    let program = summarized(
        "int g;
         void P2(int n);
         void P1(int n) { if (n <= 1) { g++; return; } for (int i = 0; i < 18; i++) P2(n - 1); }
         void P2(int n) { if (n <= 1) { g++; return; } for (int i = 0; i < 2; i++) P1(n - 1); }",
    );
    for (name, factor) in [("P1", 3), ("P2", 1)] {
        let summary = program.function(name);
        let [n, before, after] = summary.variables(["n", "g", "g'"]);
        let bound = (after - before).at_most(&int(6).pow(&n.plus(-1)).scaled(factor));
        assert!(summary.implies(&int(1).at_most(&n).implies(&bound)), "{name}");
    }
}

#[test]
fn a_function_without_a_base_case_gets_a_bound() {
    let program = summarized(
        "int cost;
         void P4(int n);
         void P3(int n) { if (n <= 1) { P4(n - 1); P4(n - 1); return; } P3(n - 1); P4(n - 1); }
         void P4(int n) { if (n <= 1) { cost++; return; } P4(n - 1); P3(n - 1); }",
    );
    for name in ["P3", "P4"] {
        let summary = program.function(name);
        let [n, before, after, h] = summary.variables(["n", "cost", "cost'", "h"]);
        assert!(summary.implies(&(after - before).at_most(&int(2).pow(&h).scaled(2))), "{name}");
        assert!(summary.implies(&h.at_most(&n.maximum(&int(1)).plus(1))), "{name}");
    }
}

#[test]
fn halving_gives_logarithmic_depth() {
    let program = summarized(
        "int cost;
         void split(int low, int high) {
           if (high - low <= 1) { cost++; return; }
           int middle = low + (high - low) / 2;
           split(low, middle);
           split(middle, high);
         }
         int digits(int n) { int count = 0; while (n > 0) { n /= 10; count++; } return count; }",
    );
    let summary = program.function("split");
    let [low, high, h] = summary.variables(["low", "high", "h"]);
    assert!(summary.implies(&low.less_than(&high).implies(&int(2).pow(&h).at_most(&(&high - &low).scaled(4)))));
    let summary = program.function("digits");
    let [n, count] = summary.variables(["n", "return'"]);
    assert!(summary.implies(&int(1).at_most(&n).implies(&int(10).pow(&count).at_most(&n.scaled(10)))));
}

#[test]
fn linear_recursion_is_exact() {
    let program = summarized(
        "int times(int n, int m) { if (m < 0) return -times(n, -m); return m == 0 ? 0 : n + times(n, m - 1); }
         int triangle(int n) { return n == 0 ? 0 : triangle(n - 1) + n; }
         void doubling(int *x, int *n) { if (*n > 0) { *x = 2 * *x + 1; --*n; doubling(x, n); } }
         int power(int n) { int x = 0, left = n; doubling(&x, &left); return x; }",
    );
    let summary = program.function("times");
    let [n, m, result] = summary.variables(["n", "m", "return'"]);
    assert!(summary.implies(&result.equals(&(n * m))));
    let summary = program.function("triangle");
    let [n, result] = summary.variables(["n", "return'"]);
    assert!(summary.implies(&result.scaled(2).equals(&(&n * &n.plus(1)))));
    let summary = program.function("power");
    let [n, result] = summary.variables(["n", "return'"]);
    assert!(summary.implies(&result.plus(1).equals(&int(2).pow(&n))));
}

#[test]
fn nested_loops_sum_to_a_polynomial() {
    let program = summarized(
        "int pairs(int n) { int s = 0; for (int i = 0; i < n; i++) for (int j = 0; j < i; j++) s++; return s; }",
    );
    let summary = program.function("pairs");
    let [n, result] = summary.variables(["n", "return'"]);
    assert!(summary.implies(&int(0).at_most(&n).implies(&result.scaled(2).equals(&(&n * &n.plus(-1))))));
}

#[test]
fn a_function_that_never_returns_has_no_cases() {
    let program = summarized("int down(int n) { return down(n - 1) + down(n - 2); }");
    assert!(program.function("down").implies(&Term::bool(false)));
}
