//! Ranking arguments and recurrent sets, found and refused.

use std::rc::Rc;

use super::*;
use chora_checker::termination::Level;
use chora_checker::{PartialProof, Verdict, decide};
use chora_explore::Violation;
use chora_frontend::program_of;
use chora_logic::Term;
use chora_model::{LoopId, Model};

fn program(definitions: &str, main: &str) -> Program {
    program_of(&format!(
        "int __VERIFIER_nondet_int(void); void __VERIFIER_assume(int); void unknown(void);
        #define any __VERIFIER_nondet_int()
        {definitions}
        int main(void) {{ int x = any, y = any; unsigned u = any, v = any; {main} return 0; }}"
    ))
}

fn verdict(program: &Program) -> Option<Verdict> {
    let (mut context, mut engine) = (Context::new(program, Property::Termination), Termination::default());
    (0..2).find_map(|round| match engine.attempt(&mut context, round) {
        Attempt::Decided(evidence) => Some(decide(&context.question, evidence, &PartialProof::default()).verdict),
        _ => None,
    })
}

#[test]
fn loops_are_ranked() {
    for main in [
        "while (x <= y) x++;",
        "while (x > 0) { for (y = 0; y < x; y++); x--; }",
        "while (x > 0 && y > 0) if (any) { x--; y = any; } else y--;",
        "while (x > 0) { x += y + 5; y--; }",
        "while (x != 0) x += x > 0 ? -1 : 1;",
        "while (x > 0 && y > 0) { int t = x; x = y - 1; y = t; }",
        "if (x > 0) while (x < y) x *= 2;",
        "while (u > 0) u /= 10;",
        "while (u != 0) u++;",
        "while (x != 0) x = (unsigned)x - 1;",
        "while (u != v) u++;",
        "for (u = 0; u != 1000000; u += 4);",
        "while (x > 0) { y = 0; while (y < 3 && any) { y++; x--; } x--; }",
        "if (y > 0) goto in; while (x > 0) { y++; in: x--; }",
    ] {
        assert!(prove_termination(&program("", main)).is_some(), "{main}");
    }
}

#[test]
fn rankings_may_have_large_coefficients_phases_pieces_and_minima() {
    for main in [
        "while (x > 0 && y > 0) if (any) x -= 17, y += 40; else x += 8, y -= 19;",
        "int z = any; while (x > 0) { x += 7 * y; y += 5 * z; z--; }",
        "while (x && y > 0) if (x > 0) { if (any) x--, y = any; else y--; } else if (any) x++; else y--, x = any;",
        "while (x > 0 && y > 0) if (x < y) x--, y = any; else y--, x = any;",
        "while (y != 0) { int rest = x % y; x = y; y = rest; }",
        "while (x > 0 && y > 0) if (any) y = x, x--; else { int old = x; x = y - 2; y = old + 1; }",
    ] {
        assert!(prove_termination(&program("", main)).is_some(), "{main}");
    }
}

#[test]
fn recursion_is_ranked() {
    for (definitions, main) in [
        (
            "int a(int m, int n) { return !m ? n + 1 : !n ? a(m - 1, 1) : a(m - 1, a(m, n - 1)); }",
            "if (x >= 0 && y >= 0) a(x, y);",
        ),
        ("int f(int n) { return n > 500 ? n - 7 : f(f(n + 8)); }", "f(x);"),
        ("void g(int); void f(int n) { if (n > 0) g(n); } void g(int k) { f(k - 1); }", "f(x);"),
        ("void f(int n) { for (int i = 0; i < n; i++) f(i); }", "f(x);"),
        ("void f(unsigned *p, unsigned *end) { if (*p < *end) { ++*p; f(p, end); } }", "f(&u, &v);"),
    ] {
        assert!(prove_termination(&program(definitions, main)).is_some(), "{definitions}");
    }
}

#[test]
fn what_ends_only_by_overflow_or_may_not_end_gets_no_verdict() {
    for main in [
        "while (x > 0) x++;",
        "while (x != 0) x--;",
        "for (x = 0; ; x++);",
        "while (x > 0) { unknown(); x--; }",
        "__VERIFIER_assume(x > 0);",
        "int a[4]; for (u = 0; ; u++) a[u] = 0;",
        "for (u = 1; ; u++) v /= u;",
    ] {
        assert!(verdict(&program("", main)).is_none(), "{main}");
    }
}

#[test]
fn a_set_that_cannot_be_left_refutes_termination() {
    for (definitions, main, condition) in [
        ("", "while (u != 0) u -= 2;", Some("(u & 1) == 1")),
        ("", "for (u = 0, v = 1; u != v; u += 2) v += 4;", None),
        ("", "unsigned char c = 0; while (c < 300) c++;", None),
        ("", "while (u <= v) if (v == -1u) u++; else break;", None),
        ("", "int a[4]; while (any == 5) a[u++ % 4] = x;", None),
        ("void f(unsigned *p) { if (*p % 4 != 1) { *p += 8; f(p); } }", "u = 2; f(&u);", Some("(*p & 1) == 0")),
    ] {
        let Some(Verdict::False(run)) = verdict(&program(definitions, main)) else { panic!("{main}") };
        let Violation::Cycle(recurrence) = run.violation() else { panic!("{main}") };
        let conditions = recurrence.set.as_ref().unwrap();
        assert!(condition.is_none_or(|condition| conditions == &[condition]), "{main}: {conditions:?}");
    }
}

#[test]
fn a_long_run_is_no_recurrent_set() {
    for main in ["for (u = 0; u < 4000000000u; u++);", "for (u = 1; u != 0; u += 3);", "while (u != v) u += 5;"] {
        assert!(STEMS[..2].iter().all(|limits| find_recurrent_set(&program("", main), *limits).is_none()), "{main}");
    }
}

#[test]
fn the_checker_accepts_only_a_true_ranking() {
    let accepts = |main: &str, ranking: &dyn Fn(Term) -> Vec<Term>| {
        let program = program("", main);
        let model: Rc<Model> = Context::new(&program, Property::Termination).model();
        let head = Place::Loop(LoopId(0));
        let counter = model.loop_(LoopId(0)).modified[0];
        let levels = ranking(counter.into()).into_iter().map(|term| Level([(head, term)].into()));
        let certificate = Certificate::check(&model, Annotations::default(), Effort::Quick).unwrap();
        assert!(Ranked::check(certificate.clone(), vec![], Effort::Quick).is_none());
        Ranked::check(certificate, vec![Ranking(levels.collect())], Effort::Quick).is_some()
    };
    assert!(accepts("while (x > 0) x--;", &|x| vec![x]));
    assert!(!accepts("while (x > 0) x--;", &|_| vec![]));
    assert!(!accepts("while (x > 0) x--;", &|x| vec![x.plus(-2)]));
    assert!(!accepts("while (x > 0) x--;", &|x| vec![(-&x).plus(9), x]));
    assert!(!accepts("while (u > 0) u -= 2;", &|u| vec![u]));
    assert!(!accepts("while (x > 0) x++;", &|x| vec![(-&x).plus(i32::MAX)]));
}

#[test]
fn a_long_body_does_not_hide_its_cycle() {
    let filler = "if (any == 7) return;".repeat(80);
    for cycle in [format!("{filler} f(n);"), format!("while (1) {{ {filler} }}")] {
        let verdict = verdict(&program(&format!("void f(int n) {{ {cycle} }}"), "f(x);"));
        assert!(!matches!(verdict, Some(Verdict::True(_))));
    }
}

#[test]
fn two_strings_from_one_allocation_each_end_at_their_sentinel() {
    let strings = "void *malloc(unsigned long);
        char *text(void) { int n = any; if (n < 1) n = 1; char *s = malloc(n); s[n - 1] = END; return s; }
        int common(char *a, char *b) { int n = 0; while (*a != 0 && *a == *b) a++, b++, n++; return n; }";
    let is_proved =
        |end| prove_termination(&program(&strings.replace("END", end), "common(text(), text());")).is_some();
    assert!(is_proved("0") && !is_proved("1"));
}
