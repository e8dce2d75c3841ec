use super::*;

/// Results from rows of `task expected status time`, with `-` for what is missing.
fn results(tool: &str, rows: &[&str]) -> Results {
    let run = |row: &&str| {
        let cells: Vec<_> = row.split(' ').collect();
        let (expected, cpu_s) = (Label::parse(cells[1]), cells[3].parse().ok());
        Run { task: cells[0].into(), expected, status: cells[2].into(), cpu_s, ..Run::default() }
    };
    let origin = Origin { tool: tool.into(), ..Origin::default() };
    Results { file: format!("{tool}.csv").into(), origin, runs: rows.iter().map(run).collect() }
}

fn common_tasks(left: &[&str], right: &[&str]) -> Vec<String> {
    let source = |tool, tasks: &[&str]| {
        let mut source = results(tool, &[]);
        source.runs.extend(tasks.iter().map(|&task| Run { task: task.into(), ..Run::default() }));
        source
    };
    let sources = [source("a", left), source("b", right)];
    Comparison::of(&sources).map_or(vec![], |comparison| comparison.tasks.into_iter().map(|task| task.name).collect())
}

#[test]
fn tasks_match_across_prefixes_but_not_across_folders() {
    assert_eq!(common_tasks(&["../x/c/rec/f.yml", "/c/loops/f.yml"], &["C:\\rec\\f.c"]), ["rec/f"]);
    assert_eq!(common_tasks(&["rec/f.yml"], &["./f.yml"]), ["f"]);
    assert_eq!(common_tasks(&["p/tasks/f.yml", "q/tasks/f.yml"], &["/home/q/tasks/f.yml"]), ["q/tasks/f"]);
    assert!(common_tasks(&["rec/f.yml"], &["loops/f.yml"]).is_empty());
    assert!(common_tasks(&["rec/f.yml", "loops/f.yml"], &["f.yml"]).is_empty());
}

#[test]
fn tools_are_measured_on_the_common_tasks_with_borrowed_labels() {
    let sources = [
        results("ours", &["a true true 1", "b false false 1", "c true true 1", "d true unknown 1", "e true true 1"]),
        results("timed", &["a - true 2", "b - false 8", "c - unknown 9", "d - false 1"]),
        results("untimed", &["a - true -", "b - unknown -", "c - unknown -", "d - true -"]),
    ];
    let Comparison { tools, tasks } = Comparison::of(&sources).unwrap();
    assert_eq!(tasks.len(), 4);
    assert_eq!(tools.iter().map(|tool| tool.score.score).collect::<Vec<_>>(), [5, -13, 4]);
    assert_eq!(tools.iter().map(|tool| tool.only_solved.concat()).collect::<Vec<_>>(), ["c", "", "d"]);
    assert_eq!([tools[2].ahead_of_first.concat(), tools[2].behind_first.concat()], ["d", "bc"]);
    assert_eq!(tools[1].wrong_tasks, ["d"]);
    let ratio = tools[1].time_ratio.unwrap();
    assert!((ratio.geometric_mean - 4.0).abs() < 1e-9 && ratio.tasks == 2);
    assert_eq!((tools[1].cpu_s, tools[2].cpu_s, tools[2].time_ratio), (Some(10.0), None, None));
}

#[test]
fn one_tool_is_joined_only_across_different_tasks() {
    let sources = ["x/a - true -", "x/b - true -", "y/x/a - true -"].map(|row| results("t", &[row]));
    assert_eq!(joined(sources.into()).unwrap().iter().map(|tool| tool.runs.len()).collect::<Vec<_>>(), [2, 1]);
}

#[test]
fn contradictory_rows_are_refused() {
    let error = joined(vec![results("t", &["a - true -", "a - false -"])]).unwrap_err();
    assert_eq!(error.to_string(), "t.csv: t has two different results for `a`");
}

#[test]
fn a_lost_task_or_a_new_wrong_verdict_is_a_regression() {
    let old = ["a true true -", "b true true -", "c true unknown -", "d true false -", "e true true -", "f - true -"];
    let new =
        ["a true TIMEOUT -", "b true false -", "c true true -", "d true false -", "f - unknown -", "g false true -"];
    let changes = Changes::between(&results("t", &old), &results("t", &new)).unwrap();
    let names = |list: &[Change]| list.iter().map(|change| change.task.as_str()).collect::<String>();
    assert_eq!([names(&changes.lost), names(&changes.newly_wrong), names(&changes.gained)], ["af", "bg", "c"]);
    assert!(changes.is_regression() && changes.not_run == ["e"]);
    assert!(!Changes::between(&results("t", &old), &results("t", &old)).unwrap().is_regression());
}
