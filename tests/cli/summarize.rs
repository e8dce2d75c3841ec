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
    ran.says("moves' == moves + 2^n - 1").says("h == n + 1").says("stuck:\n  never returns").says("log_it has no body");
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
