//! `verify --certificate`. A plain Z3 reads the files here; `.ci/certificates.py` gives them to cvc5.

use std::fs;

use z3::SatResult;

use super::support::{Folder, Ran};

const DOUBLING: &str = "int twice(int n) { return n <= 0 ? 0 : twice(n - 1) + 2; }
int main(void) { int n = __VERIFIER_nondet_int(); if (n >= 0 && twice(n) != 2 * n) reach_error(); }\n";

fn certify(folder: &Folder, flags: &[&str]) -> Ran {
    folder.chora(&[&["verify", "t.c", "--engine", "contracts", "--certificate", "proof"], flags].concat())
}

/// The name and the text of each obligation.
fn obligations(folder: &Folder) -> Vec<(String, String)> {
    let names =
        fs::read_dir(folder.path("proof")).unwrap().map(|file| file.unwrap().file_name().into_string().unwrap());
    names
        .filter(|name| name.ends_with(".smt2"))
        .map(|name| (name.clone(), folder.read(&format!("proof/{name}"))))
        .collect()
}

fn answer(script: &str) -> SatResult {
    let solver = z3::Solver::new();
    solver.from_string(script);
    assert_eq!(solver.get_assertions().len(), script.matches("\n(assert ").count(), "{script}");
    solver.check()
}

/// All obligations are listed and hold, and one fails once each function whose name has `part` is `wrong`.
fn assert_holds_only_as_it_is(folder: &Folder, part: &str, wrong: &str) {
    let (index, obligations) = (folder.read("proof/index.txt"), obligations(folder));
    for (name, script) in &obligations {
        assert!(index.contains(name), "{index}");
        assert_eq!(answer(script), SatResult::Unsat, "{script}");
    }
    let falsified = |script: &str| {
        let mut lines: Vec<_> = script.lines().map(str::to_owned).collect();
        for body in 1..lines.len() {
            if lines[body - 1].starts_with("(define-fun") && lines[body - 1].contains(part) {
                lines[body] = format!("{wrong})");
            }
        }
        lines.join("\n")
    };
    assert!(obligations.iter().any(|(_, script)| answer(&falsified(script)) == SatResult::Sat), "{index}");
}

#[test]
fn an_inductive_proof_is_rechecked() {
    let folder = Folder::new();
    let json = certify(folder.task("t", DOUBLING, true), &["--json"]).exits(0).json();
    assert_eq!(json["certificate"]["obligations"], obligations(&folder).len());
    assert_holds_only_as_it_is(&folder, "twice.ensures", "true");
    assert_holds_only_as_it_is(&folder, "twice.ensures", "false");
}

#[test]
fn each_lemma_of_a_non_linear_proof_is_an_obligation() {
    let code = "int main(void) { int d = __VERIFIER_nondet_int(), x = 0; if (d < 1) return 0;
        while (__VERIFIER_nondet_int()) x += d; if (x % d != 0) reach_error(); }";
    let folder = Folder::new();
    certify(folder.task("t", code, true), &[]).concludes(0, "TRUE");
    assert_holds_only_as_it_is(&folder, ".loop1", "true");
    assert_holds_only_as_it_is(&folder, "lemma-", "false");
}

#[test]
fn a_ranking_is_rechecked() {
    let folder = Folder::new();
    certify(folder.task("t", DOUBLING, true), &["--property", "termination"]).concludes(0, "TRUE");
    assert_holds_only_as_it_is(&folder, ".rank.", "0");
}

#[test]
fn a_run_without_a_certificate_says_why_and_leaves_no_old_one() {
    let folder = Folder::new();
    certify(folder.task("t", DOUBLING, true), &[]).says("index.txt");
    folder.write("proof/notes.txt", "mine");
    certify(folder.write("t.c", "int main(void) {"), &[]).refuses("t.c");
    assert!(obligations(&folder).is_empty());
    certify(folder.task("t", DOUBLING, true), &[]).says("index.txt");

    let verify = |engine| folder.chora(&["verify", "t.c", "--engine", engine, "--certificate", "proof"]);
    folder.task("t", "int main(void) { reach_error(); }", false);
    verify("execution").exits(1).says("Wrote no certificate: only TRUE has one");
    assert!(obligations(&folder).is_empty() && !folder.path("proof/index.txt").exists());
    folder.task("t", "int main(void) { int x = 1; if (x > 1) reach_error(); }", true);
    verify("execution").concludes(0, "TRUE").says("Wrote no certificate: a proof by execution");
    assert_eq!(folder.read("proof/notes.txt"), "mine");
}

#[test]
fn a_file_of_the_user_is_never_replaced() {
    let folder = Folder::new();
    certify(folder.task("t", DOUBLING, true).write("proof/index.txt", "mine"), &[]).refuses("no part of a certificate");
    assert_eq!(folder.read("proof/index.txt"), "mine");
}

#[test]
fn a_relation_between_calls_is_rechecked() {
    let folder = Folder::new();
    let source = "int plain(int n) { return n <= 0 ? 0 : n % 3 + plain(n / 2); }
    int with(int n, int sum) { return n <= 0 ? sum : with(n / 2, sum + n % 3); }
    int main(void) { int n = __VERIFIER_nondet_int(); if (plain(n) != with(n, 0)) reach_error(); }\n";
    let flags = ["--engine", "recurrences", "--certificate", "proof", "--witness-dir", "out"];
    folder.task("t", source, true).chora(&[&["verify", "t.c"][..], &flags].concat()).exits(0).says("plain(n)");
    assert_holds_only_as_it_is(&folder, "with.ensures", "true");
}

#[test]
fn a_cost_bound_is_rechecked() {
    let folder = Folder::new();
    folder
        .write("t.c", "void pour(int a, int b) { int i = 0; while (i != a && a > 0) i++, b += 3; while (b > 0) b--; }");
    let command = ["bounds", "t.c", "--function", "pour", "--cost", "steps", "--certificate", "proof"];
    folder.chora(&command).exits(0).says("proof obligations");
    let (index, obligations) = (folder.read("proof/index.txt"), obligations(&folder));
    assert!(index.contains("the cost of the run is at most") && index.contains("the cost of the run is at least"));
    assert!(obligations.iter().any(|(_, script)| script.contains("the ranking falls")), "{index}");
    for (name, script) in &obligations {
        assert!(index.contains(name) && answer(script) == SatResult::Unsat, "{script}");
    }
}

#[test]
fn a_proof_about_all_cells_is_rechecked_without_quantifiers() {
    let code = "long sum(int *a, int n) { return n <= 0 ? 0 : a[n - 1] + sum(a, n - 1); }
        int main(void) { int n = __VERIFIER_nondet_int(); if (n < 1 || n > 100000) return 0;
          int a[n]; for (int i = 0; i < n; i++) a[i] = i % 5; if (sum(a, n) < 0) reach_error(); }";
    let folder = Folder::new();
    certify(folder.task("t", code, true), &[]).concludes(0, "TRUE");
    assert!(obligations(&folder).iter().all(|(_, script)| !script.contains("(forall")));
    assert_holds_only_as_it_is(&folder, "loop", "true");
}
