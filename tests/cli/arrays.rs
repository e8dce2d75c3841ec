//! Fields, pointers and arrays in the reports of each command.

use crate::support::Folder;

const COPYING: &str = "int a[1000], b[1000];
struct { int count; } tally;
void fill(int *p, int n, int v) { for (int i = 0; i < n; i++) p[i] = v; }
void copy(int *to, const int *from, int n) { if (n > 0) { *to = *from; copy(to + 1, from + 1, n - 1); } }
int main(void) {
  int n = __VERIFIER_nondet_int(), v = __VERIFIER_nondet_int();
  if (n < 0 || n > 1000) return 0;
  fill(a, n, v);
  copy(b, a, n);
  for (int *p = b; p < b + n; p++) tally.count += *p == v;
  if (tally.count != n) reach_error();
}
";

const LIBRARY: &str = "struct cursor { unsigned pos, len; };
struct parser { const char *s; int depth; };
void skip(struct cursor *c) { while (c->pos < c->len) c->pos++; }
void zero(char *p, char *end) { while (p < end) *p++ = 0; }
void copy(int *to, const int *from, int n) { for (int i = 0; i < n; i++) to[i] = from[i]; }
long sum(const int *a, int n) { return n <= 0 ? 0 : a[0] + sum(a + 1, n - 1); }
int length(const char *s) { return *s ? 1 + length(s + 1) : 0; }
void append(char *to, const char *from) { while ((*to++ = *from++)) {} }
void stride(const char *s) { while (*s) s += 2; }
void smear(char *s) { for (; *s; s++) s[1] = 'x'; }
int nest(struct parser *p) { if (*p->s != '[' || p->depth >= 32) return 0; p->depth++, p->s++; return nest(p); }
void same(void) { int a[4]; copy(a, a, 4); }
";

fn folder() -> Folder {
    let folder = Folder::new();
    folder.task("copying", COPYING, true).write("library.c", LIBRARY);
    folder
}

#[test]
fn a_proof_speaks_of_cells_and_its_witness_says_that_it_cannot() {
    let folder = folder();
    let ran = folder.chora(&["verify", "copying.c", "--engine", "contracts", "--witness-dir", "out"]);
    ran.concludes(0, "TRUE").says("ensures forall j: ").says("p[j]' == v").says("(p - b)").says("tally.count");
    ran.says("they do not carry the whole proof");
    assert!(!ran.stdout.contains("offset("), "{}", ran.stdout);
    assert!(!folder.read("out/witness.yml").contains("[j]"));
    let validated = folder.chora(&["validate", "copying.c", "--witness", "out/witness.yml", "--infer"]);
    validated.concludes(0, "CONFIRMED");
}

#[test]
fn a_witness_carries_fields_and_distances() {
    let code = "struct { int count; } tally; int a[100000];
        int main(void) { int n = __VERIFIER_nondet_int(), *p = a; if (n < 0 || n > 100000) return 0;
          while (p < a + n) p++, tally.count += 2;
          if (tally.count != 2 * n) reach_error(); }";
    let folder = Folder::new();
    let ran = folder.task("t", code, true).chora(&["verify", "t.c", "--engine", "contracts", "--witness-dir", "out"]);
    assert!(!ran.concludes(0, "TRUE").stdout.contains("whole proof"), "{}", ran.stdout);
    let validate = |witness: &str| folder.chora(&["validate", "t.c", "--witness", witness]);
    validate("out/witness.yml").concludes(0, "CONFIRMED");
    let forged = folder.read("out/witness.yml").replace("(p - a)", "(p - a + 1)");
    assert_ne!(folder.write("forged.yml", &forged).read("forged.yml"), folder.read("out/witness.yml"));
    assert_ne!(validate("forged.yml").status, Some(0));
}

#[test]
fn acsl_quantifies_and_says_what_is_written() {
    let ran = folder().chora(&["summarize", "--acsl", "copying.c", "--json"]);
    assert_eq!(ran.exits(0).json()["excludes_errors"], true);
    let text = ran.json()["program"].as_str().unwrap().to_owned();
    for part in ["ensures \\forall integer j; ", "loop assigns i, p[", "\\base_addr(from) != \\base_addr(to)"] {
        assert!(text.contains(part), "no `{part}` in {text}");
    }
}

#[test]
fn a_summary_holds_for_callers_that_the_program_does_not_have() {
    let ran = folder().chora(&["summarize", "library.c"]);
    ran.exits(0).says("c->pos' == c->len").says("return' == sum(a[j] for j in 0 .. n - 1)");
    // The program's only call passes one array twice, and so changes nothing.
    ran.says("from[j] == to[j]'").says("in copy, the object of from is not written under another name");
    assert!(!ran.stdout.contains("offset(") && !ran.stdout.contains("object("), "{}", ran.stdout);
}

#[test]
fn bounds_are_in_fields_distances_and_lengths() {
    let folder = folder();
    let bounds = |function: &str, flags: &[&str]| {
        folder.chora(&[&["bounds", "library.c", "--function", function, "--cost", "steps"], flags].concat())
    };
    for flags in [&[][..], &["--assume", "\\valid(c)"]] {
        bounds("skip", flags).exits(0).says("upper: max(0, c->len - c->pos) + 1\n");
    }
    bounds("zero", &[]).exits(0).says("upper: max(0, end - p) + 1\n").says("share an object");
    bounds("length", &[]).exits(0).says("upper: strlen(s) + 1\n").says("s points to a string");
    bounds("append", &[]).exits(0).says("upper: strlen(from) + 1\n").says("not written under another name");
    bounds("nest", &["--assume", "p->depth == 0"]).exits(0).says("upper: 33\n");
    // One steps over the terminator, and the other overwrites it.
    for function in ["stride", "smear"] {
        bounds(function, &[]).says("upper: none");
    }
}

#[test]
fn termination_lists_what_it_needs_of_pointer_parameters() {
    let ran = folder().chora(&["verify", "library.c", "--function", "zero", "--property", "termination"]);
    ran.concludes(0, "TRUE").says("variant end - p\n").says("each access through p or end stays inside a live object");
}

#[test]
fn horn_clauses_have_arrays() {
    let folder = folder();
    let json = folder.chora(&["export", "copying.c", "--chc", "out.smt2", "--json"]).exits(0).json();
    assert_eq!(json["linear_arithmetic"], true);
    let (solver, script) = (z3::Solver::new_for_logic("HORN").unwrap(), folder.read("out.smt2"));
    solver.from_string(script.strip_suffix("(check-sat)\n(exit)\n").unwrap());
    assert!(script.contains("(Array Int Int)"));
    assert_eq!(solver.get_assertions().len(), script.matches("\n(assert ").count(), "{script}");
}

#[test]
fn a_bug_in_a_large_array_is_found_in_a_small_one_and_replayed() {
    let code = "int main(void) { int a[100000], seen = 0;
        for (int i = 0; i < 100000; i++) a[i] = __VERIFIER_nondet_int();
        for (int i = 1; i < 100000; i++) seen += a[i] == a[i - 1] + 1;
        if (seen == 99998 && a[0] > a[1]) reach_error(); }";
    Folder::new().task("t", code, false).chora(&["verify", "t.c"]).concludes(1, "FALSE(unreach-call)");
}
