use crate::support::{Folder, eventually, finish, signal};

const SAFE: &str = "int main(void) { return 0; }";
const UNSAFE: &str = "int main(void) { reach_error(); }";

#[test]
fn a_hang_or_a_bad_program_costs_one_task() {
    let folder = Folder::new();
    folder.task("a safe", SAFE, true).task("bad", "int main(", true).hanging_task("hang").task("unsafe", UNSAFE, false);
    let ran = folder.chora(&["bench", ".", "--timeout", "3", "--jobs", "2", "--output", "out/r.csv"]);
    ran.concludes(0, "score 3/7 (not witness-confirmed)").says("true 1/3, false 1/1, wrong 0").says("bad.c:2: ");
    let table = folder.read("out/r.csv");
    let statuses: Vec<_> = table.lines().map(|row| row.split(',').nth(4).unwrap()).collect();
    assert_eq!(statuses, ["status", "true", "ERROR (bad input)", "TIMEOUT", "false(unreach-call)"]);
}

#[test]
fn a_wrong_verdict_gives_status_1() {
    let folder = Folder::new();
    folder
        .task("mislabelled", SAFE, false)
        .chora(&["bench", "mislabelled.yml"])
        .exits(1)
        .says("WRONG")
        .says("score -32/1");
}

#[test]
fn an_interrupted_run_keeps_its_results_and_resumes() {
    for output in ["r.csv", "out/r.xml"] {
        let folder = Folder::new();
        folder.task("first", SAFE, true).hanging_task("second").write("all.set", "*.yml");
        let arguments = ["bench", "all.set", "--jobs", "1", "--output", output, "--resume"];
        let child = folder.start(&arguments);
        let mut preprocessor = folder.hanging_preprocessor();
        eventually(|| folder.read(output).contains("first.yml").then_some(()));
        signal(&child, libc::SIGTERM);
        assert!(finish(child).stderr.contains("Interrupted after 1 of 2 tasks") && preprocessor.is_gone());

        folder.task("first", "not run again", true).task("second", SAFE, true);
        folder.chora(&[&arguments[..], &["--timeout", "7"]].concat()).refuses("cannot resume");
        folder.chora(&arguments).exits(0).says("1 of 2 tasks already done").says("score 4/4");
        assert_eq!(folder.chora(&["compare", output, "--json"]).json()["tools"][0]["score"], 4);
    }
}

#[test]
fn a_mistake_is_refused_before_anything_runs() {
    let folder = Folder::new();
    folder.task("t", SAFE, true);
    folder.chora(&["bench", "absent.set"]).refuses("absent.set: cannot read");
    folder.chora(&["bench", "t.yml", "--property", "termination"]).refuses("none lists termination");
    folder.chora(&["bench", "t.yml", "--output", "r.txt"]).refuses("r.txt: the name of a results file");
    folder.chora(&["bench", "t.yml", "--output", "t.c/r.csv"]).refuses("cannot write");
}

#[test]
fn a_run_resumes_under_any_spelling_of_its_tasks_and_keeps_their_engines() {
    for output in ["r.csv", "new/../out/r.xml"] {
        let folder = Folder::new();
        std::os::unix::fs::symlink(".", folder.path("link")).unwrap();
        folder.task("t", UNSAFE, false).chora(&["bench", "t.yml", "--output", output]).exits(0);
        folder.task("t", "not run again", false);
        for target in ["./t.yml", "link/t.yml", folder.path("t.yml").to_str().unwrap(), "."] {
            folder.chora(&["bench", target, "--output", output, "--resume"]).says("1 of 1 task").says("score 1/1");
            assert!(folder.read(output).contains("execution"), "{}", folder.read(output));
        }
    }
}

#[test]
fn a_validator_gives_the_confirmed_score() {
    for output in ["r.csv", "r.xml"] {
        let folder = Folder::new();
        folder.task("a $safe one", SAFE, true).task("unsafe", UNSAFE, false);
        let bench = |flags: &[&str]| folder.chora(&[&["bench", ".", "--output", output, "--validate"], flags].concat());
        bench(&[]).concludes(0, "score 3/3, confirmed 3 by `chora validate`");
        bench(&["no-such-validator"]).says("cannot start no-such-validator").says("confirmed 0");

        folder.write("agree.sh", "test -s \"$1\" && test -s \"$2\" && echo 'Result: TRUE'");
        bench(&["sh agree.sh {program} {witness}"]).says("(witness rejected)").says("score 3/3, confirmed 2");
        let tool = &folder.chora(&["compare", output, "--json"]).json()["tools"][0];
        assert_eq!((&tool["score"], &tool["confirmed_score"]), (&3.into(), &2.into()));
        folder.chora(&["compare", output]).says("score  confirmed");
    }
}
