use crate::{Attempt, Context, Engine, execution::Execution};
use chora_checker::{Evidence, PartialProof, Verdict, decide};
use chora_explore::{Counterexample, Input, ReplayRefusal, Violation, replay};
use chora_frontend::program_of;
use chora_program::Property::{self, NoOverflow, Termination, UnreachCall};
use chora_program::interpreter::Number;
use chora_program::{Program, VariableId};

fn program(text: &str) -> Program {
    program_of(&format!(
        "void reach_error(void); void __VERIFIER_assume(int); int __VERIFIER_nondet_int(void);
         unsigned __VERIFIER_nondet_uint(void); float __VERIFIER_nondet_float(void);\n{}",
        text.replace("INT", "__VERIFIER_nondet_int()")
    ))
}

/// The verdict of the first three rounds.
fn verdict(property: Property, text: &str) -> Verdict {
    let program = program(text);
    let (mut context, mut engine) = (Context::new(&program, property), Execution::new(property));
    let decided = (0..3).find_map(|round| match engine.attempt(&mut context, round) {
        Attempt::Decided(evidence) => Some(decide(&context.question, evidence, &PartialProof::default()).verdict),
        _ => None,
    });
    decided.unwrap_or(Verdict::Unknown(Vec::new()))
}

fn counterexample(property: Property, text: &str) -> Counterexample {
    match verdict(property, text) {
        Verdict::False(counterexample) => counterexample.into_inner(),
        other => panic!("{other:?} for {text}"),
    }
}

fn values(counterexample: &Counterexample) -> Vec<i128> {
    counterexample.inputs().iter().filter_map(|input| input.value.as_int()).collect()
}

#[test]
fn proves_by_covering_every_run() {
    let fibonacci = "int fib(int n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); }
        int main() { int n = INT; if (n > 46) return 0; if (n >= 9 && fib(n) < 34) reach_error(); }";
    let counting = "int main() { int n = INT, i = 0; while (i < n) i++; if (n > 0 && i != n) reach_error(); }";
    for property in Property::ALL {
        assert!(matches!(verdict(property, fibonacci), Verdict::True(_)));
        assert!(matches!(verdict(property, counting), Verdict::True(_)));
    }
    for text in [
        "int main() { int x = 0; while (INT) x = !x; if (x > 1) reach_error(); }",
        "void spin(void) { spin(); } int main() { spin(); reach_error(); }",
        "int main() { int x = INT; if (x + 5 < x) reach_error(); }",
    ] {
        assert!(matches!(verdict(UnreachCall, text), Verdict::True(_)), "{text}");
    }
}

#[test]
fn stays_silent_where_a_run_shows_nothing() {
    for (property, text) in [
        (UnreachCall, "int main() { int x = INT; if (x == 5) { x = 1 / (x - 5); reach_error(); } }"),
        (UnreachCall, "int main() { float x = __VERIFIER_nondet_float(); if (x * x < 0) reach_error(); }"),
        (UnreachCall, "int other(void); int main() { if (other()) reach_error(); }"),
        (
            UnreachCall,
            "int g; int set(int v) { return g = v; } int main() { set(1) + set(2); if (g == 1) reach_error(); }",
        ),
        (
            UnreachCall,
            "int g; int set(int v) { return g = v; } int main() { set(1) + set(2); if (g == 2) reach_error(); }",
        ),
        (Termination, "int main() { for (int x = 1; x > 0; x++); }"),
        (
            UnreachCall,
            "void *malloc(unsigned long); void free(void *);
            int same(int *p, int *q) { for (int i = 0; i < 20; i = (i + 1) ^ 0); return p == q; }
            int main() { int x, *p = malloc(4); same(p, &x); free(p); if (same(p, &x)) reach_error(); }",
        ),
    ] {
        assert!(matches!(verdict(property, text), Verdict::Unknown(_)), "{text}");
    }
}

#[test]
fn a_recurring_entry_does_not_cover_deeper_returns() {
    let text = "int down(void) { return INT ? down() + 1 : 0; } int main() { if (down() == 6) reach_error(); }";
    assert_eq!(counterexample(UnreachCall, text).inputs().len(), 7);
}

#[test]
fn finds_small_inputs_and_folds_the_stack() {
    let text = "void odd(int n, int d);
        void even(int n, int d) { if (n > 0) odd(n - 1, d + 1); else if (d >= 300) reach_error(); d++; }
        void odd(int n, int d) { if (n > 0) even(n - 1, d + 1); d++; }
        int main() { even(INT, 0); }";
    let found = counterexample(UnreachCall, text);
    assert_eq!(values(&found), [300]);
    let shape: Vec<_> = found.stack().iter().map(|fold| (fold.calls.len(), fold.times)).collect();
    assert_eq!(shape, [(2, 1), (2, 150)]);
}

#[test]
fn reaches_the_last_round_of_nested_tail_calls() {
    let text = "
        void inner(unsigned *a, unsigned *b, unsigned *c) {
            if (*c < 4000000000u) { if (*a == *b && *b == *c && *c == 3999999999u) reach_error(); ++*c; inner(a, b, c); }
        }
        void middle(unsigned *a, unsigned *b, unsigned *c) {
            if (*b < 4000000000u) { *c = 0; inner(a, b, c); ++*b; middle(a, b, c); }
        }
        int main() { unsigned a, b, c; for (a = 0; a < 4000000000u; a++) { b = 0; middle(&a, &b, &c); } }";
    let found = counterexample(UnreachCall, text);
    assert!(found.is_accelerated());
    let frames: u128 = found.stack().iter().map(|fold| fold.calls.len() as u128 * fold.times).sum();
    assert_eq!(frames, 1 + 2 * 4_000_000_000);
    assert!(matches!(verdict(UnreachCall, &text.replace("3999999999u", "4000000000u")), Verdict::True(_)));
}

#[test]
fn skipped_rounds_respect_wrap_around() {
    let text = "int main() { unsigned x = 10; long n = 0; while (x >= 10) { x += 6; n++; } if (n == COUNT && x == 0) reach_error(); }";
    assert!(counterexample(UnreachCall, &text.replace("COUNT", "715827881")).inputs().is_empty());
    assert!(matches!(verdict(UnreachCall, &text.replace("COUNT", "715827880")), Verdict::True(_)));
}

#[test]
fn shows_the_first_overflow() {
    let text = "int sum(int n) { return n <= 0 ? 0 : sum(n - 1) + 1000 * n; } int main() { int n = INT; if (n < 9000) sum(n); }";
    let found = counterexample(NoOverflow, text);
    let Violation::Overflow(overflow) = found.violation() else { panic!() };
    assert_eq!(overflow.to_string(), "2145556000 + 2072000");
}

#[test]
fn shows_a_state_that_recurs() {
    let found = counterexample(Termination, "int f(int n) { return n == 7 ? f(n) + 1 : 0; } int main() { f(INT); }");
    let Violation::Cycle(recurrence) = found.violation() else { panic!() };
    assert!(recurrence.is_entry && recurrence.stem_inputs == 1);
    assert_eq!(recurrence.values.iter().map(|value| value.1).collect::<Vec<_>>(), [Number::Int(7)]);

    let found = counterexample(Termination, "int main() { int x = 0; while (INT == 3) x = 1 - x; }");
    assert_eq!(found.lasso().cycle, [Input::int(3); 2]);

    let found = counterexample(Termination, "int main() { unsigned x = 0; while (x != 7) x += 2; }");
    assert!(matches!(found.violation(), Violation::Cycle(_)));

    let found = counterexample(Termination, "int main() { __VERIFIER_assume(INT != 4); }");
    assert!(matches!(found.violation(), Violation::Blocked { .. }) && values(&found) == [4]);
}

#[test]
fn shows_a_set_of_states_that_recurs() {
    let text = "void up(TYPE *x, int n) { if (INT && n TEST) { *x = *x * 3 + 1; up(x, n); } } int main() { TYPE x = 1; up(&x, 4); }";
    let with = |ty, test| verdict(Termination, &text.replace("TYPE", ty).replace("TEST", test));
    let Verdict::False(found) = with("unsigned long", "") else { panic!() };
    let Violation::Cycle(recurrence) = found.violation() else { panic!() };
    assert!(recurrence.set.is_some() && recurrence.values.len() == 1 && !found.lasso().cycle.is_empty());
    assert!(!matches!(with("long", ""), Verdict::False(_)));
    assert!(!matches!(with("unsigned long", "&& *x < 1ul << 60"), Verdict::False(_)));
}

#[test]
fn gives_up_only_once_every_run_was_tried() {
    let gives_up = |text: &str| {
        let program = program(text);
        let (mut context, mut engine) = (Context::new(&program, UnreachCall), Execution::new(UnreachCall));
        [0, 4].iter().any(|round| matches!(engine.attempt(&mut context, *round), Attempt::GaveUp(_)))
    };
    assert!(gives_up("void unknown(void); int main() { if (INT > 5) unknown(); }"));
    assert!(!gives_up("int main() { float x = __VERIFIER_nondet_float(); if (x * x < 0) reach_error(); }"));
}

#[test]
fn follows_a_hint() {
    let program = program("int main() { unsigned x = INT; if (x * x == 1522756u * 81) reach_error(); }");
    let mut context = Context::new(&program, UnreachCall);
    context.input_hints.push(vec![1234 * 9]);
    assert!(matches!(
        Execution::new(UnreachCall).attempt(&mut context, 0),
        Attempt::Decided(Evidence::Counterexample(_))
    ));
}

#[test]
fn replay_accepts_only_violations() {
    let program = program("int main() { int u, v, x = INT; if (x + 1 > 5 && u == 3 && v == 4) reach_error(); }");
    let u = program.variables.iter().position(|variable| variable.name.as_deref() == Some("u")).map(VariableId::new);
    let unset =
        [Input::Uninitialised(Number::Int(4)), Input::Initial { variable: u, offset: 0, value: Number::Int(3) }];
    let with = |x, property| replay(&program, property, &[unset[0], unset[1], Input::int(x)], 1000);
    assert_eq!(values(&with(9, UnreachCall).unwrap()), [9, 3, 4]);
    assert!(with(2147483647, NoOverflow).is_ok());
    for (x, property) in [(0, UnreachCall), (2147483647, UnreachCall), (9, NoOverflow), (9, Termination)] {
        assert!(matches!(with(x, property), Err(ReplayRefusal::Ends { .. })));
    }
}

#[test]
fn a_pointer_parameter_stands_in_the_way_of_a_proof_only_if_it_is_read() {
    let is_proved = |text: &str| matches!(verdict(UnreachCall, text), Verdict::True(_));
    let main = |body: &str| format!("int main(int argc, char **argv) {{ {body} if (argc < 1) reach_error(); }}");
    assert!(is_proved(&main("")) && is_proved(&main("(void) argc, (void) argv;")));
    for body in [
        "if (argv == (char **) 77) reach_error();",
        "char ***p = &argv; if (*p == (char **) 77) reach_error();",
        "extern char *g; if (g == (char *) 77) reach_error();",
    ] {
        assert!(!is_proved(&main(body)), "{body}");
    }
}

#[test]
fn a_violation_is_confirmed_after_many_choices_of_an_order() {
    let pushes = "struct stack { int *items, size; }; void push(struct stack *s, int x) { s->items[s->size++] = x; }
        int main() { int a[200]; struct stack s = {a, 0}; while (s.size < 200) push(&s, 1); reach_error(); }";
    assert!(matches!(verdict(UnreachCall, pushes), Verdict::False(_)));
    let memoised = "int known[60];
        int fib(int n) { return n < 2 ? n : known[n] ? known[n] : (known[n] = fib(n - 1) + fib(n - 2)); }
        int main() { int n = INT; if (n < 60) fib(n); }";
    assert_eq!(values(&counterexample(NoOverflow, memoised)), [47]);

    // The difference is -2 in gcc's order, and 1 in the other.
    let rounds = |keeps: &str, test: &str| {
        let text = format!(
            "int g, s; int inc(void) {{ return ++g; }} int twice(void) {{ return g *= 2; }}
             int main() {{ for (int i = 0; i < 40; i++) {{ g = 1; int d = inc() - twice(); if ({keeps}) s = d; }}
                           if ({test}) reach_error(); }}"
        );
        replay(&program(&text), UnreachCall, &[], 100_000).err()
    };
    assert_eq!(rounds("i == 17", "s != 0"), None);
    for keeps in ["i == 0", "i == 17", "i == 39"] {
        assert_eq!(rounds(keeps, "s == -2"), Some(ReplayRefusal::DependsOnOrder), "{keeps}");
    }
}

#[test]
fn random_inputs_learn_to_pass_assumptions() {
    let text = "int main() {
        int n = INT, a[400], seen = 0; __VERIFIER_assume(n > 0 && n < 400);
        for (int i = 0; i < n; i++) { a[i] = INT; __VERIFIER_assume(a[i] > 0 && a[i] < 30); seen |= 1 << a[i]; }
        int k = INT; __VERIFIER_assume(k >= 0 && k < n);
        if (k > 16 && seen + 2 == 1 << 30) reach_error(); }";
    assert!(counterexample(UnreachCall, text).inputs().len() > 29);
}
