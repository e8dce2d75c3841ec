//! The model against the interpreter: an expression's term has the expression's value.

use chora_algebra::Random;
use chora_checker::Verdict;
use chora_engine::{EngineName, verify};
use chora_frontend::program_of;
use std::collections::BTreeSet;

use chora_logic::Term;
use chora_model::*;
use chora_program::Property;

const TYPES: [&str; 9] =
    ["_Bool", "signed char", "unsigned char", "short", "unsigned short", "int", "unsigned", "long", "unsigned long"];
const OPERATORS: [&str; 16] = ["+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>", "<", "<=", "==", "!=", "&&", "||"];
const VALUES: [&str; 10] = ["0", "1", "-1", "3", "-7", "31", "200", "2147483647", "-2147483648", "9223372036854775807"];

fn expression(random: &mut Random, depth: u32) -> String {
    if depth == 0 {
        return (*random.pick(&["a", "b", "c", "2", "5u"])).into();
    }
    let [left, right] = [(); 2].map(|()| expression(random, depth - 1));
    match random.below(8) {
        0 => format!("(({}) {left})", random.pick(&TYPES)),
        1 => format!("({} {left})", random.pick(&["-", "~", "!"])),
        2 => format!("(a ? {left} : {right})"),
        _ => format!("({left} {} {right})", random.pick(&OPERATORS)),
    }
}

/// Whether no clause of a program without inputs can reach a check.
fn is_plainly_safe(text: &str, property: Property) -> bool {
    Model::build(&program_of(text), property, &Shape::default()).clauses().is_empty()
}

fn executed(text: &str, property: Property) -> Verdict {
    verify(&program_of(text), property, &[EngineName::Execution], &mut |_| ()).verdict
}

#[test]
fn values_and_overflows_agree_with_the_interpreter() {
    let mut random = Random::new(1);
    let mut compared = 0;
    for _ in 0..600 {
        let variables =
            ["a", "b", "c"].map(|name| format!("{} {name} = {};", random.pick(&TYPES), random.pick(&VALUES))).concat();
        let (value, bit) = (expression(&mut random, 2), random.pick(&[0, 1, 7, 31, 32, 63]));
        let text = format!(
            "void reach_error(void); int main() {{ {variables} if ((unsigned long) {value} >> {bit} & 1) reach_error(); }}"
        );
        match executed(&text, Property::NoOverflow) {
            Verdict::False(_) => assert!(!is_plainly_safe(&text, Property::NoOverflow), "{text}"),
            Verdict::True(_) => {
                let is_safe = matches!(executed(&text, Property::UnreachCall), Verdict::True(_));
                assert_eq!(is_plainly_safe(&text, Property::UnreachCall), is_safe, "{text}");
                compared += 1;
            }
            Verdict::Unknown(_) => {}
        }
    }
    assert!(compared > 300);
}

#[test]
fn an_address_that_escapes_is_not_tracked() {
    let text = |call: &str| {
        format!(
            "void reach_error(void); int *kept; void keep(int *p) {{ kept = p; }} void skip(int *p) {{}}
            int main() {{ int x = 0; {call}(&x); if (kept) *kept = 1; if (x) reach_error(); }}"
        )
    };
    assert!(is_plainly_safe(&text("skip"), Property::UnreachCall));
    assert!(!is_plainly_safe(&text("keep"), Property::UnreachCall));
}

#[test]
fn a_function_without_a_body_may_change_globals() {
    let text = |statement: &str| {
        format!("void reach_error(void); void other(void); int g; int main() {{ {statement} if (g) reach_error(); }}")
    };
    assert!(is_plainly_safe(&text(""), Property::UnreachCall));
    assert!(!is_plainly_safe(&text("other();"), Property::UnreachCall));
}

#[test]
fn the_clauses_grow_no_faster_than_the_procedure() {
    let shapes = [
        "if (f(n) != #) reach_error();",
        "{ int m = __VERIFIER_nondet_int(); if (m > 0 && f(m) < #) reach_error(); }",
        "if (n > # && f(n) < 0) reach_error();",
        "{ int m = __VERIFIER_nondet_int(); if (m >= 0 && !(f(m) == 3 * m + #)) reach_error(); }",
        "sum += f(n);",
        "n = f(n);",
        "for (i = 0; i < n; i++) if (i < 0) reach_error();",
        "if (0) { case #: sum = f(n); break; }",
    ];
    let checked_chains = ["n = f(n); if (n < 0) reach_error();", "n = f(n); if (n > # && n % 2) reach_error();"];
    let (both, forgetful) = (&[false, true][..], &[true][..]);
    for (shape, kinds) in shapes.map(|s| (s, both)).into_iter().chain(checked_chains.map(|s| (s, forgetful))) {
        let size = |count, is_forgetful| {
            let body: String = (0..count).map(|index: usize| shape.replace('#', &index.to_string())).collect();
            let program = program_of(&format!(
                "void reach_error(void); int __VERIFIER_nondet_int(void); int f(int n) {{ return n ? f(n - 1) : 0; }}
                int main(int n) {{ int i, sum = 0; switch (n) {{ default: {body} }} if (sum + n < 0) reach_error(); }}"
            ));
            let model = Model::build(&program, Property::UnreachCall, &Shape::default());
            let clauses = if is_forgetful { model.forgetful() } else { model }.clauses();
            clauses.iter().map(|clause| Term::subterms(clause.terms()).len()).sum::<usize>()
        };
        for &is_forgetful in kinds {
            let (small, large) = (size(100, is_forgetful), size(400, is_forgetful));
            assert!(large < 5 * small, "{shape} grows from {small} to {large}");
        }
    }
}

#[test]
fn a_sliced_model_keeps_only_what_bears_on_the_property() {
    let program = program_of(
        "void reach_error(void); int printf(const char *, ...); int calls, step; unsigned hash;
        int walk(int n, int depth, int unread) { calls++; hash *= 31u; return n > 0 ? walk(n - step, depth + 1, 7) : depth; }
        int main(int x) { if (walk(x, 0, 0) < 0) reach_error(); printf(\"%d %u\", calls, hash); }",
    );
    let inputs = |property, shape| {
        let model = Model::build(&program, property, &shape);
        let walk = model.procedure(model.procedure_of(program.function_named("walk").unwrap()).unwrap());
        BTreeSet::from_iter(walk.inputs.iter().map(|input| model.variable(*input).name.clone()))
    };
    let named = |names: &str| BTreeSet::from_iter(names.split(' ').map(String::from));
    assert_eq!(inputs(Property::UnreachCall, Shape::sliced()), named("n depth step"));
    assert_eq!(inputs(Property::NoOverflow, Shape::sliced()), named("n depth step calls"));
    assert_eq!(inputs(Property::UnreachCall, Shape::default()), named("n depth step calls hash unread"));
}
