//! What calls of functions without a body mean, and how a run starts.

use super::{fails, function, program_with, run, unsupported_constructs};
use crate::{Options, parse, program_of};
use chora_program::interpreter::Ending;
use chora_program::{Halt, Property};

#[test]
fn the_error_function_is_an_error_whatever_its_body() {
    assert!(fails(&program_of("void reach_error() {} int main() { reach_error(); }"), &[]));
    assert!(fails(&program_of("void reach_error(); int main() { void (*f)() = reach_error; f(); }"), &[]));
}

#[test]
fn for_the_other_properties_the_error_function_means_what_its_body_says() {
    for property in [Property::NoOverflow, Property::Termination] {
        let ending = |rest: &str| {
            let text = format!("void reach_error() {rest} int main(int x) {{ reach_error(); return x + 1; }}");
            run(&program_with(&text, Options { property, ..Options::default() }), &[i32::MAX.into()])
        };
        assert!(matches!(ending("{}"), Ending::Overflow(_)));
        assert_eq!(ending("{ abort(); }"), Ending::Halted(Halt::Abort));
        assert!(matches!(ending(";"), Ending::Error { .. }));
    }
}

#[test]
fn a_named_error_function_makes_a_failing_assert_an_abort() {
    let text =
        "#include <assert.h>\nvoid reach_error() {} int main(int x) { reach_error(); assert(x); if (x > 1) boom(); }";
    let program = program_with(text, Options { error_function: Some("boom".to_owned()), ..Options::default() });
    assert_eq!(run(&program, &[0]), Ending::Halted(Halt::Abort));
    assert!(!fails(&program, &[1]) && fails(&program, &[2]));
}

#[test]
fn only_bodiless_functions_are_modelled() {
    let bodiless = program_of("int main(int x) { __VERIFIER_assume(x < 5); __VERIFIER_assert(x); }");
    assert!(fails(&bodiless, &[0]) && !fails(&bodiless, &[1]));
    assert_eq!(run(&bodiless, &[5]), Ending::Discarded { blocks: true });
    let own = "void __VERIFIER_assert(int c) {} int abs(int x) { return 7; }
        int main() { __VERIFIER_assert(0); if (abs(1) == 7) exit(0); }";
    assert_eq!(run(&program_of(own), &[]), Ending::Halted(Halt::Exit));
}

#[test]
fn a_prototype_converts_the_condition() {
    assert!(fails(&program_of("void __VERIFIER_assert(int); int main() { __VERIFIER_assert(1L << 32); }"), &[]));
}

#[test]
fn an_input_has_the_range_of_its_name_and_the_declared_type() {
    let text = "long __VERIFIER_nondet_uchar(); int main() { if (__VERIFIER_nondet_uchar() == 255) reach_error(); }";
    assert!(fails(&program_of(text), &[-1]));
}

#[test]
fn an_extern_without_a_definition_starts_arbitrary() {
    let program = program_of("extern int e, unused; int z; int main() { if (e == 3 && z == 0) reach_error(); }");
    assert!(fails(&program, &[3]) && !fails(&program, &[0]));
}

#[test]
fn allocation_fails_only_on_request() {
    let text = "int main() { if (!malloc(4)) reach_error(); }";
    assert!(!fails(&program_of(text), &[1]));
    let program = program_with(text, Options { malloc_may_fail: true, ..Options::default() });
    assert!(fails(&program, &[1]) && !fails(&program, &[0]));
}

#[test]
fn nothing_follows_a_bodiless_noreturn_function() {
    let has_error = |declaration: &str| {
        let program = program_of(&format!("{declaration} int main() {{ die(0); reach_error(); }}"));
        function(&program, "main")
            .blocks
            .iter()
            .any(|block| matches!(block.terminator, chora_program::Terminator::Error { .. }))
    };
    assert!(!has_error("void die() __attribute__((noreturn));") && !has_error("_Noreturn void die();"));
    assert!(has_error("void other() __attribute__((noreturn)), die();"));
    assert!(has_error("__attribute__((noreturn)) void other(); void die(); __attribute__((noreturn)) void last();"));
    assert!(has_error("void die(void (*handler)() __attribute__((noreturn)));"));
}

#[test]
fn the_entry_takes_inputs_that_meet_the_assumptions() {
    let text = "#define LIMIT (BASE + 1)\ntypedef long wide; int f(int n) { if (n == 3) reach_error(); } int g = 2;";
    let options = Options { entry: "f".to_owned(), defines: vec!["BASE=4".to_owned()], ..Options::default() };
    let assuming = |text: &str| Options { assumptions: vec![text.to_owned()], ..options.clone() };
    let program = program_with(text, assuming("(wide) n > g && n < LIMIT"));
    assert!(fails(&program, &[3]));
    for outside in [2, 5] {
        assert_eq!(run(&program, &[outside]), Ending::Discarded { blocks: false });
    }
    for bad in ["m > 0", "n++", "f(1)", "n >", "", "1; } int h() { return 1", "\\result", "\\old(n)"] {
        assert!(parse("test.c", text, &assuming(bad)).unwrap_err().cause.contains("assumption"), "{bad}");
    }
}

#[test]
fn only_a_standard_main_has_a_positive_argc() {
    let body = "{ if (n <= 0) reach_error(); }";
    assert!(!fails(&program_of(&format!("int main(int n, char *argv[]) {body}")), &[0]));
    assert!(fails(&program_of(&format!("void main(int n, int *p) {body}")), &[0]));
}

#[test]
fn what_is_not_modelled_is_named_where_it_is_used() {
    let cases = [
        ("", "pthread_create(0, 0, 0, 0);", "threads"),
        ("", "if (setjmp(0)) return 1;", "setjmp"),
        ("", "__asm__ volatile (\"nop\" ::: \"memory\");", "assembly"),
        ("", "long double x = 1;", "long double"),
        ("long double g;", "return g > 0;", "long double"),
        ("int g = sizeof(long double);", "return g;", "long double"),
        ("", "double _Complex z;", "complex"),
        ("__attribute__((constructor)) void early() {}", "", "constructor"),
        ("typedef int byte __attribute__((mode(QI)));", "byte x = 300;", "mode"),
        ("int f(int x) { return x; } int g(int) __asm__(\"f\");", "g(1);", "assembler name"),
        ("int x; extern int y __asm__(\"x\");", "y = 1;", "assembler name"),
        ("", "int inner(int x) { return x; } return inner(1);", "nested function"),
        ("", "int x; return __alignof__(x);", "alignment"),
        ("", "return __builtin_types_compatible_p(int, long);", "takes a type"),
        ("int f();", "f(); } int f(int x) { return x;", "do not match"),
    ];
    for (declarations, statement, construct) in cases {
        let program = program_of(&format!("{declarations} int main() {{ {statement} }}"));
        assert!(unsupported_constructs(&program).iter().any(|found| found.contains(construct)), "{statement}");
        assert!(matches!(run(&program, &[]), Ending::Fault(chora_program::Fault::Unmodelled(_))), "{statement}");
    }
}

#[test]
fn what_is_not_modelled_does_no_harm_unless_it_is_reached() {
    let text = "long double unused = 1; void f() { long double x; } int main(int n) { if (n) f(); reach_error(); }";
    assert!(fails(&program_of(text), &[0]));
}
