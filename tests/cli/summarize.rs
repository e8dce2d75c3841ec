use serde_json::json;

use crate::support::Folder;

const PROGRAM: &str = "int moves;
void hanoi(int n) { if (n == 0) return; hanoi(n - 1); moves++; hanoi(n - 1); }
int sum(int n) { return n <= 0 ? 0 : n + sum(n - 1); }
int stuck(int n) { return stuck(n + 1); }
void log_it(int);
int main(void) { log_it(1); return 0; }
";

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("program.c", PROGRAM);
    folder
}

#[test]
fn every_function_is_summarised_in_its_own_names() {
    let ran = folder().chora(&["summarize", "program.c"]);
    ran.exits(0).says("hanoi:\n  base case, when n == 0:\n    moves' == moves\n  recursive case, when n >= 1:\n");
    ran.says("moves' == moves + 2^n - 1")
        .says("h == n + 1")
        .says("stuck:\n  never returns")
        .says("without a body, log_it");
}

#[test]
fn json_lists_the_cases() {
    let report = folder().chora(&["summarize", "program.c", "--json"]).exits(0).json();
    assert_eq!(report["complete"], true);
    let sum = &report["functions"][1];
    assert_eq!((&sum["name"], &sum["recursive"]), (&json!("sum"), &json!(true)));
    assert_eq!(sum["cases"][0], json!({ "kind": "base", "when": ["n <= 0"], "ensures": ["return' == 0"] }));
    assert_eq!(sum["cases"][1]["ensures"][0], "2 * return' == n + n * n");
}

#[test]
fn an_assumption_narrows_the_summary_to_the_calls_that_it_allows() {
    let ran = folder().chora(&["summarize", "program.c", "--function", "sum", "--assume", "n >= 3"]);
    ran.exits(0).says("called with n >= 0").says("base case, when n == 0").says("n >= 3 (--assume)");
    assert!(!ran.stdout.contains("hanoi"));
}

#[test]
fn bad_input_is_refused() {
    let folder = folder();
    folder.write("broken.c", "int main(void) { return }").chora(&["summarize", "broken.c"]).refuses("broken.c:1");
    folder.chora(&["summarize", "program.c", "--function", "sum", "--assume", "n < n"]).refuses("nothing satisfies");
}

#[test]
fn every_printed_name_means_one_thing() {
    let folder = Folder::new();
    folder.write(
        "names.c",
        "int nodes(int h) { return h <= 0 ? 1 : 2 * nodes(h - 1) + 1; }
int one(void) { static int k; return ++k; }
int two(void) { static int k; k += 2; { static int k; k += 3; } return 0; }
int n;
int get(void) { return n; }
int both(int n) { one(); two(); return n - get(); }
int copied(int x) { int *p = &x; return *p + 1; }
int main(void) { return 0; }
",
    );
    let ran = folder.chora(&["summarize", "names.c"]);
    ran.exits(0).says("height == h + 1").says("height and height_min count").says("return' == x + 1");
    ran.says("one::k' == one::k + 1").says("two::k' == two::k + 2").says("two::k#2' == two::k#2 + 3");
    ran.says("return' == n - ::n");
    assert_eq!(folder.chora(&["summarize", "names.c", "--json"]).json()["ghosts"]["height"], "height");
}

const ALIASES: &str = "int total;
void swap(int *a, int *b) { *a += *b; *b = *a - *b; *a -= *b; }
void add(int *p) { total += *p; total += *p; }
int sum(int *a, int *b) { return *a + *b; }
int mixed(int *a, int *row) { *a = 1; row[1] = 2; return *a; }
int main(void) { int x = 1, y = 2, r[2]; swap(&x, &y); add(&x); mixed(&x, r); return sum(&x, &y); }
";

#[test]
fn objects_that_must_be_distinct_are_listed() {
    let folder = Folder::new();
    folder.write("aliases.c", ALIASES);
    let report = folder.chora(&["summarize", "aliases.c", "--json"]).exits(0).json();
    let assumed = report["assumes"].as_array().unwrap().iter().filter_map(|line| line.as_str());
    assert_eq!(
        Vec::from_iter(assumed.filter(|line| line.starts_with("in "))),
        [
            "in swap, a points to an object distinct from *b",
            "in add, p points to an object distinct from total",
            "in mixed, a points to an object distinct from *row",
            "in mixed, no other pointer leads to *a",
            "in mixed, the object of row is not written under another name",
        ]
    );
    let ran = folder.chora(&["summarize", "aliases.c", "--acsl"]);
    ran.exits(0).says(r"\separated(a, b)").says(r"\separated(p, &total)").says(r"\separated(a, row)");
}

#[test]
fn a_loop_that_changes_a_hidden_static_gets_no_assigns_clause() {
    let folder = Folder::new();
    let source = |callee: &str| format!("{callee}\nint main(void) {{\n  for (int i = 0; i < 9; i++) note();\n}}\n");
    folder.write("hidden.c", &source("void note(void) { static int calls; calls++; }"));
    assert!(!folder.chora(&["summarize", "hidden.c", "--acsl"]).exits(0).stdout.contains("loop assigns"));
    folder.write("visible.c", &source("int calls; void note(void) { calls++; }"));
    folder.chora(&["summarize", "visible.c", "--acsl"]).exits(0).says("loop assigns");
}

#[test]
fn what_a_summary_takes_for_granted_is_listed() {
    let folder = Folder::new();
    folder.write(
        "apply.c",
        "void __VERIFIER_assume(int);
int next(int x) { __VERIFIER_assume(x != 0); return 100 / x; }
int apply(int (*f)(int), int x) { return f(x); }
int main(void) { return apply(next, 1); }
",
    );
    let ran = folder.chora(&["summarize", "apply.c"]);
    ran.exits(0).says("a call through a pointer goes to").says("no division by zero").says("__VERIFIER_assume");
}

#[test]
fn a_result_without_a_closed_form_is_shown_by_its_recurrence() {
    let folder = folder();
    assert!(!folder.chora(&["summarize", "program.c"]).stdout.contains("recurrence"));
    folder.write(
        "products.c",
        "int fact(int n) { return n <= 0 ? 1 : n * fact(n - 1); }
        int power(int b, int e) { int p = 1; for (; e > 0; e--) p *= b; return p; }
        int noisy(int n) { int unset; return n <= 0 ? unset : n * noisy(n - 1); }",
    );
    let ran = folder.chora(&["summarize", "products.c"]);
    ran.exits(0).says("return' == fact(n)\n").says("fact(n) == n * fact(n - 1), when n >= 1\n");
    ran.says("fact(n) == 1, when n <= 0\n").says("power(b, e) == power.loop1(");
    assert!(!ran.stdout.contains("noisy("), "{}", ran.stdout);
}
