//! What each command takes from a task file.

use crate::support::{Folder, PRELUDE};

/// The task `t.yml`, whose program overflows in its entry `start` and has no `main`.
fn task_with(properties: &[(&str, &str)]) -> Folder {
    let folder = Folder::new();
    folder.write("t.c", &format!("{PRELUDE}int start(void) {{ return __VERIFIER_nondet_int() + 1; }}"));
    for (name, formula) in [("overflow", "G ! overflow"), ("end", "F end"), ("free", "G valid-free")] {
        folder.write(&format!("{name}.prp"), &format!("CHECK( init(start()), LTL({formula}) )"));
    }
    let listed = properties.iter().map(|(name, rest)| format!("{{property_file: {name}.prp, {rest}}}"));
    let listed = listed.collect::<Vec<_>>().join(", ");
    folder.write("t.yml", &format!("format_version: '2.0'\ninput_files: t.c\nproperties: [{listed}]"));
    folder
}

#[test]
fn a_task_without_unreach_call_is_checked_for_its_only_property_with_a_verdict() {
    let folder = task_with(&[("end", ""), ("overflow", "expected_verdict: false")]);
    folder.chora(&["verify", "t.yml"]).concludes(1, "FALSE(no-overflow)");
    folder.chora(&["verify", "t.yml", "--property", "unreach-call"]).concludes(0, "TRUE").says("from start");
    let folder = task_with(&[("free", "expected_verdict: true")]);
    folder.chora(&["verify", "t.yml"]).concludes(3, "UNKNOWN").says("a part of valid-memsafety is not supported");
}

#[test]
fn a_task_that_leaves_the_property_open_is_refused_with_the_list() {
    task_with(&[]).chora(&["verify", "t.yml"]).refuses("the task lists no property");
    let folder = task_with(&[("end", "expected_verdict: true"), ("overflow", "expected_verdict: false")]);
    folder.chora(&["verify", "t.yml"]).refuses("t.yml: the task lists termination, no-overflow, and not unreach-call");
    // These check no property, and need only the entry.
    folder.chora(&["summarize", "t.yml"]).exits(0).says("start");
    folder.chora(&["bounds", "t.yml", "--cost", "calls"]).exits(0).says("start");
}

#[test]
fn bench_holds_a_task_to_its_own_property_file_and_part() {
    let folder = task_with(&[("overflow", "expected_verdict: false, subproperty: valid-free")]);
    folder.chora(&["bench", "t.yml", "--property", "no-overflow", "--output", "r.csv"]).says("score 0/1");
    assert_eq!(folder.chora(&["compare", "r.csv", "--json"]).json()["tools"][0]["score"], 0);
    folder.write("main.prp", "CHECK( init(main()), LTL(G ! overflow) )");
    folder.chora(&["bench", "t.yml", "--property", "main.prp"]).refuses("none lists main.prp");
}
