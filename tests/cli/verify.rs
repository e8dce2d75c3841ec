use crate::support::{Folder, PRELUDE, finish};

const DEPTH: &str = "int depth(int n) {
  if (n == 0) { if (LIMIT) reach_error(); return 0; }
  return depth(n - 1) + 1;
}
int main(void) { if (__VERIFIER_nondet_int() == 42) depth(300); return 0; }
";

fn folder() -> Folder {
    let folder = Folder::new();
    folder.task("safe", &DEPTH.replace("LIMIT", "n > 0"), true).task("unsafe", &DEPTH.replace("LIMIT", "n < 1"), false);
    folder
}

#[test]
fn true_lists_the_assertions_and_what_was_assumed() {
    let ran = folder().chora(&["verify", "safe.yml"]);
    ran.concludes(0, "TRUE").says("in ILP32").says("globals start").says("no signed overflow").says("Proof: ");
    assert!(!ran.says("safe.c:3: proved").stdout.contains("Warning"));
}

#[test]
fn false_shows_the_inputs_the_folded_stack_and_the_line() {
    let folder = folder();
    let ran = folder.chora(&["verify", "unsafe.c"]);
    ran.concludes(1, "FALSE(unreach-call)").says("unsafe.c:3: failed").says("= 42  (");
    ran.says("  main\n  depth, called at unsafe.c:6\n  depth, called at unsafe.c:4, 300 times\n")
        .says("Violation: unsafe.c:3");
    assert_eq!(folder.chora(&["verify", "unsafe.c"]).stdout, ran.stdout);

    let json = folder.chora(&["verify", "unsafe.c", "--json"]).exits(1).json();
    assert_eq!((&json["verdict"], &json["data_model"]), (&"FALSE".into(), &"LP64".into()));
    assert_eq!(json["counterexample"]["inputs"][0]["value"], "42");
    assert_eq!(json["assertions"][0]["status"], "failed");
}

#[test]
fn the_task_gives_the_data_model_and_a_flag_overrides_it() {
    let folder = Folder::new();
    folder.task("t", "int main(void) { if (sizeof(long) == 8) reach_error(); }", true);
    folder.chora(&["verify", "t.yml"]).concludes(0, "TRUE");
    folder.chora(&["verify", "t.yml", "--data-model", "LP64"]).exits(1);
    folder.chora(&["verify", "t.c"]).exits(1);
}

#[test]
fn a_property_file_names_the_entry_and_the_only_error() {
    let folder = Folder::new();
    folder.write("p.prp", "CHECK( init(begin()), LTL(G ! call(fail())) )");
    folder.write("a.c", "void reach_error(void) {} void fail(void); void begin(void) { reach_error(); }");
    folder.write("b.c", "void fail(void); void begin(void) { fail(); }");
    folder.chora(&["verify", "a.c", "--property", "p.prp"]).concludes(0, "TRUE").says("no call of fail");
    folder.chora(&["verify", "b.c", "--property", "p.prp"]).exits(1);
}

#[test]
fn a_file_of_ones_own_takes_headers_macros_an_entry_and_assumptions() {
    let folder = Folder::new();
    folder.write("include/limit.h", "#define LIMIT (BASE + 1)\n");
    folder.write("own.c", "#include <assert.h>\n#include <limit.h>\nvoid f(int n) {\n  assert(n < LIMIT);\n}\n");
    let verify = |more: &[&str]| folder.chora(&[&["verify", "own.c", "-I", "include", "-DBASE=9"], more].concat());
    verify(&[]).refuses("f");
    verify(&["--function", "f"]).exits(1).says("n = 10").says("own.c:4: failed  assert(n < LIMIT);");
    verify(&["--function", "f", "--assume", "n < 10"]).concludes(0, "TRUE").says("Assumed: n < 10");
    verify(&["--function", "f", "--assume", "n < 10", "--assume", "n > 20"]).refuses("nothing satisfies --assume");
}

#[test]
fn what_we_cannot_decide_is_unknown_with_the_reason() {
    let folder = folder();
    for property in ["no-data-race", "coverage-branches"] {
        folder.chora(&["verify", "safe.yml", "--property", property]).concludes(3, "UNKNOWN").says("not supported");
    }
    folder.task(
        "asm",
        "int main(void) {\n  int x = 0;\n  __asm__(\"incl %0\" : \"+r\"(x));\n  if (x) reach_error();\n}",
        false,
    );
    folder
        .chora(&["verify", "asm.c", "--timeout", "5"])
        .concludes(3, "UNKNOWN")
        .says("asm.c:5: open")
        .says("asm.c:4: ");
}

#[test]
fn the_other_properties_name_themselves_in_false() {
    let folder = Folder::new();
    folder.write("o.c", &format!("{PRELUDE}int main(void) {{ return __VERIFIER_nondet_int() + 1; }}"));
    folder
        .chora(&["verify", "o.c", "--property", "no-overflow"])
        .concludes(1, "FALSE(no-overflow)")
        .says("2147483647 + 1");
    folder.write("t.c", "void f(int n) { f(n); } int main(void) { f(3); }");
    folder.chora(&["verify", "t.c", "--property", "termination"]).concludes(1, "FALSE(termination)").says("n = 3");
}

#[test]
fn bad_input_is_refused_with_file_line_and_cause() {
    let folder = folder();
    folder
        .write("broken.yml", "format_version: '2.0'\ninput_files: 'safe.c\n")
        .write("syntax.c", "int main(void) {\n  int = ;\n}");
    folder.write("odd.prp", "CHECK( init(main()), LTL(G happy) )");
    for (arguments, cause) in [
        (&["absent.c"][..], "absent.c: "),
        (&["absent.yml"], "absent.yml: cannot read: No such file"),
        (&["."], "`chora bench` takes folders"),
        (&["broken.yml"], "broken.yml:2: "),
        (&["syntax.c", "--json"], "syntax.c:2: "),
        (&["safe.c", "--property", "odd.prp"], "odd.prp:1: unknown property"),
        (&["safe.c", "--property", "happiness"], "unknown property `happiness`"),
        (&["safe.c", "--engine", "steam"], "recurrences"),
        (&["safe.c", "--timeout", "NaN"], "positive number"),
    ] {
        folder.chora(&[&["verify"], arguments].concat()).refuses(cause);
    }
}

#[test]
fn a_closed_pipe_changes_nothing() {
    let folder = folder();
    let mut child = folder.start(&["verify", "unsafe.c"]);
    drop(child.stdout.take());
    assert_eq!(finish(child).exits(1).stderr, "");
}

#[test]
fn the_version_is_one_line() {
    assert_eq!(folder().chora(&["--version"]).exits(0).stdout, format!("chora {}\n", env!("CARGO_PKG_VERSION")));
}

#[test]
fn c_that_only_gcc_can_read_is_unknown_and_no_bad_input() {
    let folder = Folder::new();
    folder.write("t.c", "int main(void) {\n_Complex double z = 1; return __real__ z; }");
    folder.chora(&["verify", "t.c"]).concludes(3, "UNKNOWN").says("gcc accepts the file").says("t.c:2");
    assert_eq!(folder.chora(&["bounds", "t.c", "--cost", "calls", "--json"]).json()["stopped"]["reason"], "unreadable");
    folder.write("t.c", "int main(void) {\n_Complex double z = 1; return __real__ z +; }");
    folder.chora(&["verify", "t.c"]).refuses("t.c:2");
}
