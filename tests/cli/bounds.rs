//! `chora bounds`.

use serde_json::json;

use crate::support::Folder;

const TOWERS: &str = "int moves;
void move(int n) { if (n <= 0) return; move(n - 1); moves++; move(n - 1); }
void scan(int n) { for (int i = 0; i < n; i++) moves++; }
int size;
void sweep(void) { scan(size); }
";

fn towers() -> Folder {
    let folder = Folder::new();
    folder.write("towers.c", TOWERS);
    folder
}

#[test]
fn the_report_has_both_bounds_the_class_and_the_assumptions() {
    let (folder, command) = (towers(), ["bounds", "towers.c", "--function", "move", "--counter", "moves"]);
    let ran = folder.chora(&command);
    ran.exits(0).says("upper: 2^max(0, n) - 1\n").says("class: O(2^n)").says("Assumed: no signed overflow.");
    ran.says("Assumed: the counter moves does not overflow.");
    let found = folder.chora(&[&command[..], &["--json", "--assume", "n >= 0"]].concat()).exits(0).json();
    let keys: Vec<_> = found.as_object().unwrap().keys().collect();
    assert_eq!(keys, ["function", "upper", "lower", "class", "assumes"]);
    assert_eq!([&found["function"], &found["upper"], &found["lower"]], ["move", "2^n - 1", "2^n - 1"]);
    assert!(found["assumes"].as_array().unwrap().contains(&json!("n >= 0 (--assume)")));
}

#[test]
fn termination_is_not_assumed_where_it_is_proved() {
    let ran = towers().chora(&["bounds", "towers.c", "--function", "scan", "--counter", "moves"]);
    assert!(!ran.exits(0).stdout.contains("termination") && !ran.stdout.contains("overflow"), "{}", ran.stdout);
}

#[test]
fn a_global_without_an_initialiser_is_an_input_of_a_chosen_function() {
    let ran = towers().chora(&["bounds", "towers.c", "--function", "sweep", "--cost", "steps", "--assume", "size > 0"]);
    ran.exits(0).says("upper: size + 2\n").says("any value for");
}

#[test]
fn a_local_of_the_entry_can_count() {
    let folder = Folder::new();
    folder.write("local.c", "int main(int n) { unsigned work = 3; while (n-- > 0) work += 2; return 0; }");
    let ran = folder.chora(&["bounds", "local.c", "--counter", "work"]);
    ran.exits(0).says("upper: 2*max(0, n) + 3\n").says("the counter work does not overflow");
}

#[test]
fn no_upper_bound_is_status_3_with_the_place() {
    let folder = Folder::new();
    folder.write("text.c", "int length(int *s) {\n  int n = 0;\n  while (s[n]) n++;\n  return n;\n}\n");
    let command = ["bounds", "text.c", "--function", "length", "--cost", "steps"];
    folder.chora(&command).exits(3).says("text.c:3: the rounds of the loop in length depend on heap data");
    let found = folder.chora(&[&command[..], &["--json"]].concat()).exits(3).json();
    assert!(found["upper"].is_null() && found["class"].is_null());
}

#[test]
fn bad_usage_is_refused() {
    let folder = towers();
    let bounds = |more: &[&str]| folder.chora(&[&["bounds", "towers.c", "--function", "move"], more].concat());
    bounds(&[]).refuses("--counter");
    bounds(&["--counter", "moves", "--cost", "calls"]).refuses("cannot be used with");
    bounds(&["--counter", "mvoes"]).refuses("`mvoes` is no integer variable");
    bounds(&["--cost", "calls", "--assume", "n > 1 && n < 1"]).refuses("nothing satisfies");
}

#[test]
fn a_bound_that_needs_a_condition_prints_it() {
    let folder = Folder::new();
    folder.write("down.c", "void down(int n) { if (n != 0) { down(n - 1); down(n - 1); } }\n");
    let command = ["bounds", "down.c", "--function", "down", "--cost", "depth", "--assume", "n >= -5 && n <= 10"];
    folder.chora(&command).exits(0).says("  holds for: n >= 0\n").says("Assumed: n >= 0, since");
    assert_eq!(folder.chora(&[&command[..], &["--json"]].concat()).json()["condition"], "n >= 0");

    folder.write("skip.c", "void skip(unsigned n) {\n  while (n % 7 == 3) {}\n}\n");
    let command = ["bounds", "skip.c", "--function", "skip", "--cost", "depth"];
    folder.chora(&command).exits(0).says("  holds only if: the loop in skip (skip.c:2) ends\n");
    let found = folder.chora(&[&command[..], &["--json"]].concat()).json();
    assert_eq!(found["must_end"], json!(["the loop in skip (skip.c:2)"]));
}

#[test]
fn a_conversion_into_the_counter_is_assumed_not_to_wrap() {
    let folder = Folder::new();
    folder.write("wide.c", "int count; void f(long n) { count = n; }");
    let ran = folder.chora(&["bounds", "wide.c", "--function", "f", "--counter", "count"]);
    ran.exits(0).says("upper: max(0, n)\n").says("Assumed: the counter count does not overflow or wrap around.");
}

#[test]
fn a_hidden_global_has_a_name_of_its_own() {
    let folder = Folder::new();
    folder.write(
        "hide.c",
        "int n, count; int get(void) { return n; } void f(int n) { count = get() / n; count = get(); }",
    );
    let ran = folder.chora(&["bounds", "hide.c", "--function", "f", "--counter", "count"]);
    ran.exits(0).says("upper: max(0, ::n)\n").says("any value for ::n").says("no division by zero");
}
