//! What the front end does not understand must stop a run, and what it knows to be harmless must not.

use super::run;
use crate::program_of;
use chora_program::Fault;
use chora_program::interpreter::Ending;

fn ending(text: &str) -> Ending {
    run(&program_of(&format!("void reach_error(void);\n{text}")), &[])
}

fn is_unmodelled(ending: &Ending) -> bool {
    matches!(ending, Ending::Fault(Fault::Unmodelled(_)))
}

#[test]
fn a_program_that_fails_under_gcc_never_ends_well() {
    let programs = [
        "extern void hook(void) __attribute__((weak)); int main() { if (!hook) reach_error(); }",
        "extern int hook;\n#pragma weak hook\nint main() { if (!&hook) reach_error(); }",
        "void real(void) { reach_error(); }\n#pragma weak api = real\nvoid api(void); int main() { api(); }",
        "void a(void) __asm__(\"b\"); void a(void) { reach_error(); } void b(void); int main() { b(); }",
        "int main() { auto void g(void); g(); return 0; void g(void) { reach_error(); } }",
        "void c(void *p) { reach_error(); } int main() { goto out; int x __attribute__((cleanup(c))); out: ; }",
        "struct s { void (*die)(void) __attribute__((noreturn)); } *get(void); int main() { get(); reach_error(); }",
        "enum A { A0 }; enum B { B0 }; int main() { enum A a = A0; if (_Generic(a, enum B: 0, enum A: 1)) reach_error(); }",
        "typedef const int C; int main() { if (_Generic(1, C: 0, default: 1)) reach_error(); }",
        "struct T { int k, l; }; struct S { struct T t; };
         int main() { struct T x = {42, 43}; struct S s = {.t = x, .t.l = 41}; if (s.t.k != 42) reach_error(); }",
        "int main() { int n = 2, i = 0; int a[3][n]; typeof(a[i++]) b; if (i == 1) reach_error(); }",
        "__attribute__((constructor)) void early(void) { reach_error(); } int main() {}",
        "void f(void) { reach_error(); } __attribute__((section(\".init_array\"))) void (*p)(void) = f; int main() {}",
    ];
    for text in programs {
        let ending = ending(text);
        assert!(matches!(ending, Ending::Error { .. }) || is_unmodelled(&ending), "{text}: {ending:?}");
    }
}

#[test]
fn an_unknown_attribute_or_pragma_stops_every_run() {
    let annotations = [
        "__attribute__((never_heard_of)) void unused(void);",
        "[[vendor::never_heard_of]] void unused(void);",
        "__attribute__((optimize(\"wrapv\"))) void unused(void) {}",
        "#pragma omp parallel",
        "#pragma GCC optimize (\"Ofast\")",
        "#pragma redefine_extname a b",
        "__asm__(\".set a, b\");",
    ];
    for annotation in annotations {
        assert!(is_unmodelled(&ending(&format!("{annotation}\nint main() {{}}"))), "{annotation}");
    }
    assert!(is_unmodelled(&ending("int main() { return __builtin_never_heard_of(1); }")));
}

#[test]
fn a_harmless_attribute_or_pragma_changes_nothing() {
    let annotations = [
        "__attribute__((unused, cold, visibility(\"hidden\"))) void unused(void);",
        "[[gnu::noinline]] [[nodiscard]] int unused(void);",
        "__attribute__((optimize(\"O2\"))) void unused(void) {}",
        "#pragma GCC diagnostic ignored \"-Wall\"",
    ];
    for annotation in annotations {
        assert!(matches!(ending(&format!("{annotation}\nint main() {{}}")), Ending::Returned(_)), "{annotation}");
    }
}

#[test]
fn a_section_affects_only_the_programs_that_use_its_object() {
    let kept = "__attribute__((section(\".noinit\"))) int boots;";
    assert!(matches!(ending(&format!("{kept} int main() {{ return 0; }}")), Ending::Returned(_)));
    assert_ne!(ending(&format!("{kept} int main() {{ return boots; }}")), ending("int main() { return 0; }"));
}
