//! Locations are those of the file as its author sees it.

use std::fs;

use super::run;
use crate::{Options, program_of, read};
use chora_program::interpreter::Ending;
use chora_program::{Location, Program, StatementKind};

fn error_location(program: &Program) -> Location {
    match run(program, &[]) {
        Ending::Error { at, .. } => at,
        other => panic!("the run {other}"),
    }
}

fn error_place(text: &str) -> (u32, u32) {
    let at = error_location(&program_of(text));
    assert_eq!(at.file, 0);
    (at.line, at.column)
}

#[test]
fn comments_and_line_ends_move_nothing() {
    assert_eq!(error_place("\u{feff}int main() { /* a\r\n é */ reach_error(); // \"\r\n}"), (2, 7));
    assert_eq!(error_place("int main() {\r\t\"//\"; reach_error(); }"), (2, 8));
    assert_eq!(error_place("int main() { // hidden \\\n abort();\n  reach_error(); }"), (3, 3));
}

#[test]
fn line_markers_move_nothing() {
    assert_eq!(error_place("# 90 \"other.c\" 1\nint main() {\n#line 7\n reach_error(); }"), (4, 2));
    assert_eq!(error_place("#define X\n# 90 \"other.c\" 1\nint main() {\n#line 7\n reach_error(); }"), (5, 2));
}

#[test]
fn columns_survive_the_preprocessor() {
    let macros =
        "#define LONG_NAME 1\n#define ADD(a, b) ((a) + (b))\n#define FAIL() do { 1; reach_error(); } while (0)\n";
    let place = |body: &str| error_place(&format!("{macros}int main() {{\n{body} }}"));
    assert_eq!(place("int x  =  LONG_NAME;   /* c */ reach_error(); ADD(x, 1);"), (5, 32));
    assert_eq!(place("ADD(1,\n  2);    reach_error();"), (6, 10));
    assert_eq!(place("ADD(1, 2);   FAIL(); ADD(3, 4);"), (5, 14));
    assert_eq!(place("#if 0\nit's (\n#endif\n1;     reach_error();"), (8, 8));
    assert_eq!(error_place("#include <assert.h>\nint main() { assert(1);   assert(0); }"), (2, 27));
}

#[test]
fn calls_know_their_statement_and_their_parenthesis() {
    let program = program_of("int main() {\n  int x = 1 + __VERIFIER_nondet_int( ) ;\n}");
    let input = program.function(program.entry).statements().next().unwrap();
    let StatementKind::Input { closing: Some(closing), .. } = input.kind else { panic!("{input:?}") };
    assert_eq!([input.within, input.at, closing].map(|at| (at.line, at.column)), [(2, 3), (2, 15), (2, 38)]);
}

#[test]
fn headers_are_found_and_named() {
    let directory = tempfile::tempdir().unwrap();
    let path = |name: &str| directory.path().join(name);
    fs::create_dir(path("include")).unwrap();
    fs::write(path("include/far.h"), "\nvoid   fail() {   reach_error(); }").unwrap();
    fs::write(path("near.h"), "#include <far.h>").unwrap();
    fs::write(path("main.c"), b"#include \"near.h\"\n/* \xe9 */ int main() { if (\"\xe9\"[0] == WANTED) fail(); }")
        .unwrap();
    let options =
        Options { include_dirs: vec![path("include")], defines: vec!["WANTED=-23".to_owned()], ..Options::default() };
    let program = read(&path("main.c"), &options).unwrap().program;
    let at = error_location(&program);
    assert!(program.sources.describe(at).ends_with("far.h:2"));
    assert_eq!(at.column, 19);
}
