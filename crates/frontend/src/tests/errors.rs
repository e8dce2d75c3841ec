//! Invalid C and input beyond the limits are refused, with the place and the cause.

use std::path::Path;

use crate::{Error, Options, parse, read};

fn error_of(text: &str) -> Error {
    parse("bad.c", text, &Options::default()).map(|_| ()).expect_err(text)
}

#[test]
fn invalid_c_is_refused_at_its_line() {
    let cases = [
        ("int x = ;", "syntax error at `;`"),
        ("x = y;", "`y` is not declared"),
        ("int x;", "`x` is declared twice"),
        ("x = 1 @ 2;", "stray `@`"),
        ("x = \"open;", "closing quote"),
        ("/* open", "never closed"),
        ("x = (1];", "unmatched `]`"),
        ("goto nowhere;", "`nowhere` is not defined"),
        ("a: a: ;", "defined twice"),
        ("break;", "not inside a loop"),
        ("case 1: ;", "not inside a switch"),
        ("switch (x) { case 1: case 0 ... 2: ; }", "already has this case"),
        ("switch (x) { case x: ; }", "integer constant"),
        ("1 = x;", "cannot be assigned"),
        ("*x = 1;", "not a pointer"),
        ("x.y = 1;", "no member `y`"),
        ("x();", "not a function"),
        ("x = nothing();", "cannot be converted"),
        ("nothing(1);", "takes 0 argument(s), not 1"),
        ("x = 1.5 % 2;", "does not apply"),
        ("x = &1;", "has an address"),
        ("struct missing s;", "not defined"),
        ("int a[-1];", "negative"),
        ("int a[1L << 62];", "too large"),
        ("int a[2] = {[2] = 1};", "out of bounds"),
        ("static int y = x;", "must be constant"),
        ("long char c;", "do not go together"),
        ("x = 99999999999999999999;", "too large"),
        ("_Static_assert(0, \"why\");", "why"),
        ("#include \"absent.h\"", "absent.h"),
        ("#error stop here", "stop here"),
    ];
    for (line, cause) in cases {
        let error = error_of(&format!("void nothing(void);\nint main() {{ int x;\n{line}\n}}"));
        assert!(error.to_string().starts_with("bad.c:3: ") && error.cause.contains(cause), "{line}: {error}");
    }
}

#[test]
fn a_missing_entry_lists_the_functions() {
    assert!(error_of("int g(void); int f() { return g(); } int h() { return 0; }").cause.ends_with(": f, h"));
    assert!(error_of("").cause.contains("defines no function"));
}

#[test]
fn an_unreadable_file_is_named() {
    let error = read(Path::new("no/such/file.c"), &Options::default()).unwrap_err();
    assert!(error.to_string().starts_with("no/such/file.c: cannot be read"));
}

#[test]
fn missing_32_bit_headers_are_explained() {
    let report =
        "In file included from a.c:1:\n/usr/include/stdio.h:27:10: fatal error: bits/libc-header-start.h: No such file";
    let error = crate::text::first_error(report, "a.c", chora_program::DataModel::Ilp32);
    assert!(error.cause.contains("gcc-multilib"));
}

/// Programs whose syntax trees are `depth` deep, each in another way.
fn chains(depth: usize) -> Vec<String> {
    let bodies = [
        format!("x = x{};", " + x".repeat(depth)),
        format!("x = {}x;", "~ ".repeat(depth)),
        format!("{}1;", "x = ".repeat(depth)),
        format!("x = {}1;", "x ? 1, 2 : ".repeat(depth / 2)),
        format!("x = f(x){};", " && f(x)".repeat(depth / 2)),
        format!("{} x = 1;", "if (x) { x = 2; } else ".repeat(depth)),
        format!("{} x = 1;", "while (x) ".repeat(depth)),
        format!("switch (x) {{ {} ; }}", (0..depth).map(|case| format!("case {case}: ")).collect::<String>()),
    ];
    bodies.map(|body| format!("int f(int x) {{ return x; }} int main(int x) {{ {body} }}")).into()
}

#[test]
fn chains_are_accepted_up_to_the_limit_and_refused_beyond_it() {
    for text in chains(1900) {
        assert!(parse("deep.c", &text, &Options::default()).is_ok(), "{}", &text[..100]);
    }
    for text in chains(2100) {
        assert!(error_of(&text).cause.contains("limit of 2000"), "{}", &text[..100]);
    }
}

#[test]
fn brackets_and_sizes_have_limits() {
    let nested = |depth| format!("int main(int x) {{ return {}x{}; }}", "main(".repeat(depth), ")".repeat(depth));
    assert!(parse("deep.c", &nested(3990), &Options::default()).is_ok());
    assert!(error_of(&nested(4010)).cause.contains("limit of 4000"));
    let typedefs: String = (0..300).map(|level| format!("typedef t{level} (*t{})(int);", level + 1)).collect();
    assert!(error_of(&format!("typedef int t0; {typedefs}")).cause.contains("limit of 256"));
    assert!(error_of(&" ".repeat(17 << 20)).cause.contains("limit of 16 MiB"));
    let huge = format!("#define A \"{}\"\n#define B A A A A A A A A\nB B B B B", "a".repeat(1 << 20));
    assert!(error_of(&huge).cause.contains("limit of 32 MiB"));
}

#[test]
fn nesting_never_multiplies_the_work() {
    let nested = |open: &str, close: &str| format!("{}x{}", open.repeat(40), close.repeat(40));
    let expressions = [
        nested("({ __auto_type a = ", "; a; })"),
        nested("check(x) + (x ? ", " : 0)"),
        nested("abs(", ")"),
        "(int[999][999][999]){[0 ... 998] = {[0 ... 998] = {[0 ... 998] = {}}}}[0][0][0]".to_owned(),
    ];
    for expression in expressions {
        let text =
            format!("int check(int x) {{ if (x) abort(); reach_error(); }} int main(int x) {{ return {expression}; }}");
        let program = parse("nested.c", &text, &Options::default()).unwrap().program;
        assert!(program.function(program.entry).blocks.len() < 2000);
    }
}

#[test]
fn damaged_programs_never_panic() {
    let sources = [include_str!("programs/aggregates.c"), include_str!("programs/control.c")];
    let mut seed = 1_u64;
    let mut random = |bound: usize| {
        seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (seed >> 33) as usize % bound
    };
    let (rounds, mut accepted) = (200, 0);
    for round in 0..rounds {
        let code = sources[round % 2].lines().filter(|line| !line.starts_with('#')).collect::<Vec<_>>().join("\n");
        let code = format!("typedef unsigned long size_t; {}", code.replace("offsetof", "__builtin_offsetof"));
        let mut pieces: Vec<_> = code.split_inclusive(|c: char| !c.is_alphanumeric() && c != '_').collect();
        let (to, from) = (random(pieces.len()), random(pieces.len()));
        let (word, separator) = pieces[to].split_at(pieces[to].trim_end_matches(|c: char| !c.is_alphanumeric()).len());
        let other = pieces[from].trim_end_matches(|c: char| !c.is_alphanumeric());
        let damaged = if word.is_empty() { pieces[from].to_owned() } else { format!("{other}{separator}") };
        pieces[to] = &damaged;
        accepted += usize::from(parse("damaged.c", &pieces.concat(), &Options::default()).is_ok());
    }
    assert!(accepted > rounds / 20, "the damage must let some programs reach the later stages");
}
