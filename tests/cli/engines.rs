//! Choosing the engines, and watching them work.

use serde_json::Value;

use crate::support::Folder;

/// No run is the last, so only an invariant proves it.
const TWINS: &str = "int main(void) {
  int x = 0, y = 0;
  while (__VERIFIER_nondet_int()) x++, y += 2;
  if (y != 2 * x) reach_error();
}
";

/// `x == 0` holds in all samples, but is not inductive.
const RARE: &str = "int main(void) {
  int x = 0;
  while (__VERIFIER_nondet_int()) if (__VERIFIER_nondet_int() / 7 == 52910) x += 6;
  if (x < 0) reach_error();
}
";

const COUNTDOWN: &str = "int main(void) { int n = __VERIFIER_nondet_int(); while (n > 0) n--; }";

fn folder() -> Folder {
    let folder = Folder::new();
    folder.task("twins", TWINS, true).task("rare", RARE, true).task("countdown", COUNTDOWN, true);
    folder
}

fn rows<'a>(json: &'a Value, table: &str) -> &'a [Value] {
    json["stats"][table].as_array().unwrap()
}

fn engines_that_ran(json: &Value) -> Vec<&str> {
    rows(json, "engines").iter().map(|row| row["name"].as_str().unwrap()).collect()
}

#[test]
fn a_list_runs_those_engines_and_no_others() {
    let folder = folder();
    let json = folder.chora(&["verify", "twins.c", "--engine", "recurrences,unrolling", "--stats", "--json"]).json();
    assert_eq!((&json["verdict"], &json["engine"]), (&"TRUE".into(), &"recurrences".into()));
    assert_eq!(engines_that_ran(&json), ["unrolling", "recurrences"]);
    folder.chora(&["verify", "twins.c", "--engine", "contracts,oracle"]).refuses("oracle");
    folder.chora(&["bench", "twins.yml", "--engine", "unrolling,contracts"]).exits(0).says("true 1/1");
}

#[test]
fn rankings_have_an_engine_of_their_own_which_contracts_also_selects() {
    let folder = folder();
    for name in ["termination", "contracts"] {
        let ran = folder.chora(&["verify", "countdown.c", "--property", "termination", "--engine", name, "--json"]);
        assert_eq!(ran.exits(0).json()["engine"], "termination");
    }
    let ran = folder.chora(&["verify", "twins.c", "--engine", "termination"]);
    ran.concludes(3, "UNKNOWN").says("none of the chosen engines works on this property");
}

#[test]
fn statistics_credit_the_generators_of_the_proof() {
    let folder = folder();
    let mut json = folder.chora(&["verify", "twins.c", "--stats", "--json"]).exits(0).json();
    assert_eq!(engines_that_ran(&json), ["execution", "contracts"]);
    assert!(rows(&json, "engines")[1]["solver_steps"].as_u64() > Some(0));
    let in_proof = |name: &str| {
        rows(&json, "generators").iter().find(|row| row["name"] == name).unwrap()["in_proof"].as_u64().unwrap()
    };
    assert_eq!((in_proof("equations"), in_proof("unreachable")), (1, 0));

    json.as_object_mut().unwrap().remove("stats");
    assert_eq!(json, folder.chora(&["verify", "twins.c", "--json"]).json());
    folder.chora(&["verify", "twins.c", "--stats"]).concludes(0, "TRUE").says("Statistics:").says("houdini");
}

#[test]
fn the_search_goes_on_until_the_timeout_and_still_has_statistics() {
    let ran = folder().chora(&["verify", "twins.c", "--engine", "execution", "--timeout", "1", "--stats", "--json"]);
    let json = ran.exits(3).json();
    assert_eq!(json["stopped"]["reason"], "timeout");
    assert_eq!(engines_that_ran(&json), ["execution"]);
}

#[test]
fn the_trace_says_why_guesses_fell_and_leaves_the_report_alone() {
    let folder = folder();
    let traced = folder.chora(&["verify", "rare.c", "--engine", "contracts", "--trace"]);
    assert_eq!(traced.exits(0).stdout, folder.chora(&["verify", "rare.c", "--engine", "contracts"]).stdout);
    let has_line = |parts: &[&str]| traced.stderr.lines().any(|line| parts.iter().all(|part| line.contains(part)));
    assert!(has_line(&["contracts, round 0"]), "{}", traced.stderr);
    assert!(has_line(&["[unreachable]", "rare.c:4", "is false in a sample"]), "{}", traced.stderr);
    assert!(has_line(&["equations", "rare.c:4", "is not inductive", "gets there with x = 6"]), "{}", traced.stderr);
    assert!(has_line(&["signs", "is inductive"]), "{}", traced.stderr);
}

/// Nine right keys in a row open the lock.
const LOCK: &str = "int main(void) {
  int state = 0;
  for (;;) {
    state = __VERIFIER_nondet_int() == 7919 * state + 12345 ? state + 1 : 0;
    if (state == 9) OPEN;
  }
}
";

#[test]
fn a_bound_gives_a_bounded_answer_unless_it_covers_every_run() {
    let folder = folder();
    folder.task("lock", &LOCK.replace("OPEN", "reach_error()"), false);
    let bounded = ["verify", "lock.c", "--unwind", "5"];
    folder.chora(&bounded).concludes(3, "UNKNOWN").says("lock.c:4: no violation up to 5, but the loop");
    assert_eq!(folder.chora(&[&bounded[..], &["--json"]].concat()).json()["no_violation_up_to"], 5);
    folder.chora(&["verify", "lock.c", "--unwind", "9"]).concludes(1, "FALSE(unreach-call)");

    folder.task("short", "int main(void) { for (int n = __VERIFIER_nondet_int() & 3; n; n--); }", true);
    folder.chora(&["verify", "short.c", "--unwind", "3"]).concludes(0, "TRUE");
    folder.chora(&["verify", "short.c", "--unwind", "1"]).concludes(3, "UNKNOWN");
    folder.chora(&["verify", "short.c", "--unwind", "3", "--property", "termination"]).refuses("termination");
    folder.chora(&["verify", "short.c", "--unwind", "0"]).refuses("--unwind");
}

#[test]
fn undefined_behaviour_within_the_bound_rules_out_a_bounded_answer() {
    let folder = folder();
    folder.task("divides", &LOCK.replace("if (state == 9) OPEN", "1 / (state - 2)"), true);
    let json = folder.chora(&["verify", "divides.c", "--unwind", "4", "--json"]).exits(3).json();
    assert_eq!(json["no_violation_up_to"], Value::Null);
    assert_eq!(json["reasons"][0]["message"], "a run may meet a division by zero");
}

#[test]
fn the_engines_of_a_machine_say_how_they_cover_all_runs() {
    let folder = folder();
    folder.task("lock", &LOCK.replace("OPEN;", "state = 0; if (state > 8) reach_error();"), true);
    for (engine, proof) in [("listing", "a list of 9 states"), ("induction", "by induction"), ("refinement", "lemma")] {
        folder.chora(&["verify", "lock.c", "--engine", engine]).concludes(0, "TRUE").says(proof);
    }
}
