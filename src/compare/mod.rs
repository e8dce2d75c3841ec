//! `chora compare`: tools side by side, and what changed since a baseline.

mod page;
mod plot;

use std::path::{Path, PathBuf};

use serde_json::json;

use super::report::{BadInput, Report, Status, count, printable};
use chora_svcomp::Error;
use chora_svcomp::comparison::{self, Change, Changes, Comparison, Tool};
use chora_svcomp::files::{MEGABYTE, is_same_file};
use chora_svcomp::results::{self, Results};
use chora_svcomp::score::Score;

/// How many tasks a list in the text names; the JSON and the page name all.
const MAX_LISTED: usize = 20;

#[derive(clap::Args)]
pub struct Arguments {
    /// Results as CSV or as BenchExec's XML, plain or bz2. Times are given relative to the first
    #[arg(required = true, value_name = "RESULTS")]
    results: Vec<PathBuf>,
    /// Earlier results of the first tool: a lost task or a new wrong verdict gives status 1
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Also write a self-contained page with plots and a table of the tasks
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Print one JSON object instead of text
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> Result<Status, BadInput> {
    let mut inputs = arguments.results.iter().chain(&arguments.baseline);
    if let Some(page) = arguments.html.as_ref().filter(|page| inputs.any(|input| is_same_file(input, page))) {
        return Err(Error::new(page, "--html would overwrite these results").into());
    }
    let files: Vec<_> = arguments.results.iter().map(|file| read(file)).collect::<Result<_, _>>()?;
    let sources = comparison::joined(files.into_iter().flatten().collect())?;
    let comparison = Comparison::of(&sources)?;
    let changes = arguments.baseline.as_deref().map(|file| changes_since(file, &sources[0])).transpose()?;

    let notes = notes(&comparison);
    let mut lines = text(&comparison);
    lines.extend([String::new()].into_iter().chain(notes.clone()));
    lines.extend(changes.iter().flat_map(|changes| [String::new()].into_iter().chain(describe_changes(changes))));
    let json = json!({
        "common_tasks": comparison.tasks.len(),
        "witness_confirmed": comparison.tools.iter().all(|tool| tool.score.confirmed_score.is_some()),
        "tools": comparison.tools,
        "notes": notes,
        "baseline": changes,
    });
    let status = if changes.as_ref().is_some_and(Changes::is_regression) { Status::Failure } else { Status::Success };
    let mut report = Report::new(status, lines.iter().map(|line| printable(line)).collect(), json);
    report.files.extend(arguments.html.clone().map(|file| (file, page::render(&comparison, &notes, changes.as_ref()))));
    report.deliver(arguments.json)
}

fn read(file: &Path) -> Result<Vec<Results>, Error> {
    let tools = results::read(file)?;
    if tools.iter().all(|tool| tool.runs.is_empty()) { Err(Error::new(file, "it holds no runs")) } else { Ok(tools) }
}

fn changes_since(file: &Path, current: &Results) -> Result<Changes, Error> {
    let mut baselines = read(file)?;
    if baselines.len() > 1 {
        baselines.retain(|baseline| baseline.origin.tool == current.origin.tool);
    }
    match &baselines[..] {
        [baseline] => Changes::between(baseline, current),
        _ => Err(Error::new(file, format!("it holds several tools, and not exactly one is {}", current.origin.tool))),
    }
}

const SCORE_COLUMNS: [&str; 12] = [
    "tool",
    "score",
    "confirmed",
    "true",
    "false",
    "wrong",
    "no verdict",
    "only it",
    "ahead",
    "behind",
    "CPU time",
    "time ratio",
];
const CONFIRMED_COLUMN: usize = 2;

/// The header, and a row for each tool. The confirmed scores are left out if there are none.
fn score_rows(tools: &[Tool]) -> Vec<Vec<String>> {
    let rows = [SCORE_COLUMNS.map(String::from)].into_iter().chain(tools.iter().map(score_row));
    let mut rows: Vec<_> = rows.map(Vec::from).collect();
    if tools.iter().all(|tool| tool.score.confirmed_score.is_none()) {
        rows.iter_mut().for_each(|row| _ = row.remove(CONFIRMED_COLUMN));
    }
    rows
}

fn score_row(tool: &Tool) -> [String; 12] {
    let Score { score, confirmed_score, correct_true, correct_false, wrong, unknown, .. } = tool.score;
    let ratio = tool.time_ratio.map(|ratio| format!("{:.2}x on {}", ratio.geometric_mean, ratio.tasks));
    [
        tool.name.clone(),
        score.to_string(),
        confirmed_score.map_or("-".into(), |score| score.to_string()),
        correct_true.to_string(),
        correct_false.to_string(),
        wrong.to_string(),
        unknown.to_string(),
        tool.only_solved.len().to_string(),
        tool.ahead_of_first.len().to_string(),
        tool.behind_first.len().to_string(),
        tool.cpu_s.map_or("-".into(), |time| format!("{time:.2} s")),
        ratio.unwrap_or("-".into()),
    ]
}

fn headline(comparison: &Comparison) -> String {
    let Score { expected_true, expected_false, max_score, .. } = comparison.tools[0].score;
    let tasks = count(comparison.tasks.len(), "task");
    format!("{tasks} in common: {expected_true} true, {expected_false} false, {max_score} points at most")
}

/// Where and when a tool ran.
fn provenance(Tool { file, origin, runs, .. }: &Tool) -> String {
    let mut parts = vec![format!("{} in {file}", count(*runs, "run"))];
    parts.extend(origin.version.as_ref().map(|version| format!("version {version}")));
    parts.extend(origin.options.as_ref().map(|options| format!("options {options}")));
    parts.push(origin.host.as_ref().map_or("machine not recorded".into(), |host| format!("on {host}")));
    parts.extend(origin.processor.clone());
    parts.push(origin.started.clone().unwrap_or("date not recorded".into()));
    parts.extend(origin.time_limit_s.map(|limit| format!("{limit} s a task")));
    parts.extend(origin.memory_limit_bytes.map(|limit| format!("{} MB", limit / MEGABYTE)));
    parts.join(", ")
}

fn text(comparison: &Comparison) -> Vec<String> {
    let tools = &comparison.tools;
    let rows = score_rows(tools);
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(60);
    let mut lines = vec![headline(comparison), String::new()];
    lines.extend(rows.iter().map(|row| {
        let numbers = (1..row.len()).map(|column| format!("  {:>1$}", row[column], width(column)));
        format!("{:<1$}", row[0], width(0)) + &numbers.collect::<String>()
    }));
    for tool in tools {
        lines.extend(list(&format!("Wrong verdicts of {}:", tool.name), &tool.wrong_tasks));
        if tools.len() > 1 {
            lines.extend(list(&format!("Only {} solves:", tool.name), &tool.only_solved));
        }
    }
    lines.extend([String::new(), "Sources:".into()]);
    lines.extend(tools.iter().map(|tool| format!("  {}: {}", tool.name, provenance(tool))));
    lines
}

fn list(title: &str, tasks: &[String]) -> Vec<String> {
    if tasks.is_empty() {
        return Vec::new();
    }
    let mut lines = vec![String::new(), title.to_owned()];
    lines.extend(tasks.iter().take(MAX_LISTED).map(|task| format!("  {task}")));
    if tasks.len() > MAX_LISTED {
        lines.push(format!("  and {} more (see --json)", tasks.len() - MAX_LISTED));
    }
    lines
}

/// What a reader must know to judge the figures.
fn notes(Comparison { tools, tasks }: &Comparison) -> Vec<String> {
    let mut notes = vec![String::from(match tools.iter().any(|tool| tool.score.confirmed_score.is_some()) {
        true => {
            "A score counts verdicts alone. The confirmed one leaves out correct verdicts without a confirmed witness."
        }
        false => "Scores count verdicts alone: ours, like the others here, is not witness-confirmed.",
    })];
    if let [Tool { name, .. }, _, ..] = &tools[..] {
        notes.push(format!(
            "A tool may solve a task that no other does (only it), solve one that {name} does not (ahead), \
             or miss one that {name} solves (behind)."
        ));
    }
    if tools.iter().skip(1).any(|tool| tool.time_ratio.is_some()) {
        notes.push(format!(
            "A time ratio is the tool's CPU time over that of {}: the geometric mean on the tasks that both solve. \
             It compares tools only if they ran on like machines.",
            tools[0].name
        ));
    }
    let unlabelled = tasks.iter().filter(|task| task.expected.is_none()).count();
    if unlabelled > 0 {
        notes.push(format!("No source has an expected verdict for {}: no points there.", count(unlabelled, "task")));
    }
    let disputed: Vec<_> =
        tasks.iter().filter(|task| task.label_is_disputed()).map(|task| task.name.as_str()).collect();
    if !disputed.is_empty() {
        notes
            .push(format!("The sources expect different verdicts, and the first counts, for {}.", disputed.join(", ")));
    }
    notes
}

fn describe_changes(changes: &Changes) -> Vec<String> {
    let Changes { file, common_tasks, lost, newly_wrong, gained, not_run } = changes;
    let mut lines = vec![format!(
        "Against the baseline {file}, with {} in common: {} lost, {} newly wrong, {} gained.",
        count(*common_tasks, "task"),
        lost.len(),
        newly_wrong.len(),
        gained.len()
    )];
    for (kind, list) in [("newly wrong", newly_wrong), ("lost", lost), ("gained", gained)] {
        lines.extend(list.iter().map(|Change { task, before, now }| {
            format!("  {kind}: {task} (was {}, now {now})", before.as_deref().unwrap_or("not run"))
        }));
    }
    if let Some(example) = not_run.first() {
        lines.push(format!("  not run this time: {} of the baseline, such as {example}", count(not_run.len(), "task")));
    }
    lines
}
