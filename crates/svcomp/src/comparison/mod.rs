//! Tools side by side on the tasks that all of them ran, and changes since a baseline.

mod matching;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::error::excerpt;
use super::results::{Origin, Results, Run};
use super::score::{Outcome, Score};
use super::{Error, Label};
use matching::TaskKey;

/// Shorter times are noise, and count as this in a ratio.
pub const TIME_RESOLUTION_S: f64 = 0.001;

pub struct Comparison<'a> {
    pub tools: Vec<Tool<'a>>,
    /// The tasks that every tool ran.
    pub tasks: Vec<CommonTask<'a>>,
}

#[derive(Serialize)]
pub struct Tool<'a> {
    /// The tool's name, with its file where two share a name.
    pub name: String,
    pub file: String,
    #[serde(flatten)]
    pub origin: &'a Origin,
    /// How many runs the file holds, in common or not.
    pub runs: usize,
    #[serde(flatten)]
    pub score: Score,
    pub wrong_tasks: Vec<String>,
    pub only_solved: Vec<String>,
    /// The tasks that it solves and the first tool does not.
    pub ahead_of_first: Vec<String>,
    pub behind_first: Vec<String>,
    /// Over the tasks that it solves, if all of them have a time.
    pub cpu_s: Option<f64>,
    /// Its CPU time over that of the first tool.
    pub time_ratio: Option<TimeRatio>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct TimeRatio {
    pub geometric_mean: f64,
    /// How many tasks both solve and both have a time for.
    pub tasks: usize,
}

pub struct CommonTask<'a> {
    pub name: String,
    /// The label of the first source that has one.
    pub expected: Option<&'a Label>,
    /// One for each tool.
    pub runs: Vec<&'a Run>,
}

impl CommonTask<'_> {
    pub fn outcome(&self, tool: usize) -> Outcome {
        Outcome::of(self.runs[tool], self.expected)
    }

    /// The CPU time in which the tool solves it.
    pub fn time_to_solve(&self, tool: usize) -> Option<f64> {
        self.runs[tool].cpu_s.filter(|_| self.outcome(tool).is_correct()).map(|time| time.max(TIME_RESOLUTION_S))
    }

    pub fn label_is_disputed(&self) -> bool {
        let mut labels = self.runs.iter().filter_map(|run| run.expected.as_ref());
        labels.any(|label| self.expected.is_some_and(|expected| expected.contradicts(label)))
    }
}

/// Joins results that one tool made on different tasks, as SV-COMP publishes a file for each category.
pub fn joined(sources: Vec<Results>) -> Result<Vec<Results>, Error> {
    let by_task = matching::runs_by_task(&sources.iter().collect::<Vec<_>>())?;
    let keys: Vec<BTreeSet<TaskKey>> = by_task.into_iter().map(|runs| runs.into_keys().collect()).collect();
    let mut tools: Vec<(Results, BTreeSet<TaskKey>)> = Vec::new();
    for (source, keys) in sources.into_iter().zip(keys) {
        let (new, known) = (&source.origin, tools.iter_mut());
        let mut same_tool = known.filter(|(Results { origin, .. }, _)| {
            (&origin.tool, &origin.version, &origin.options) == (&new.tool, &new.version, &new.options)
        });
        match same_tool.find(|(_, known)| known.is_disjoint(&keys)) {
            Some((tool, known)) => {
                tool.runs.extend(source.runs);
                known.extend(keys);
            }
            None => tools.push((source, keys)),
        }
    }
    Ok(tools.into_iter().map(|(tool, _)| tool).collect())
}

impl<'a> Comparison<'a> {
    pub fn of(sources: &'a [Results]) -> Result<Self, Error> {
        let by_task = matching::runs_by_task(&sources.iter().collect::<Vec<_>>())?;
        let mut common: Vec<&TaskKey> = by_task.first().into_iter().flat_map(BTreeMap::keys).collect();
        for (source, runs) in sources.iter().zip(&by_task) {
            common.retain(|key| runs.contains_key(key));
            if common.is_empty() {
                return Err(nothing_in_common(source));
            }
        }
        let name_of = namer(common.iter().copied());
        let tasks = common.iter().map(|key| {
            let runs: Vec<&Run> = by_task.iter().map(|runs| runs[key]).collect();
            CommonTask { name: name_of(key), expected: first_label(runs.iter().copied()), runs }
        });
        let tasks: Vec<_> = tasks.collect();
        Ok(Self { tools: (0..sources.len()).map(|tool| Tool::measure(sources, tool, &tasks)).collect(), tasks })
    }
}

/// The first label, with the part that a later one may add to it.
fn first_label<'a>(runs: impl IntoIterator<Item = &'a Run>) -> Option<&'a Label> {
    let labels = runs.into_iter().filter_map(|run| run.expected.as_ref());
    labels.reduce(|first, next| if first.part.is_none() && !first.contradicts(next) { next } else { first })
}

fn nothing_in_common(source: &Results) -> Error {
    let (tool, rule) = (excerpt(&source.origin.tool), "tasks match by folder, file name and property");
    Error::new(&source.file, format!("no task in common between {tool} and the other results ({rule})"))
}

/// Names tasks, with the property only where there are several.
fn namer<'a>(keys: impl Iterator<Item = &'a TaskKey>) -> impl Fn(&TaskKey) -> String {
    let mixed = keys.map(|key| &key.property).collect::<BTreeSet<_>>().len() > 1;
    move |key| if mixed { format!("{} ({})", key.name, key.property) } else { key.name.clone() }
}

impl<'a> Tool<'a> {
    fn measure(sources: &'a [Results], tool: usize, tasks: &[CommonTask]) -> Self {
        let Results { file, origin, runs } = &sources[tool];
        let names_where = |holds: &dyn Fn(&CommonTask) -> bool| {
            tasks.iter().filter(|task| holds(task)).map(|task| task.name.clone()).collect()
        };
        let solves = |task: &CommonTask, tool| task.outcome(tool).is_correct();
        let times: Vec<_> = tasks.iter().filter(|task| solves(task, tool)).map(|task| task.runs[tool].cpu_s).collect();
        let ratio = |task: &CommonTask| Some(task.time_to_solve(tool)? / task.time_to_solve(0)?);
        let logarithms: Vec<f64> = tasks.iter().filter_map(ratio).map(f64::ln).collect();
        Self {
            name: distinct_name(sources, tool),
            file: file.display().to_string(),
            origin,
            runs: runs.len(),
            score: Score::of(tasks.iter().map(|task| (task.runs[tool], task.expected))),
            wrong_tasks: names_where(&|task| task.outcome(tool).is_wrong()),
            only_solved: names_where(&|task| (0..sources.len()).all(|other| solves(task, other) == (other == tool))),
            ahead_of_first: names_where(&|task| solves(task, tool) && !solves(task, 0)),
            behind_first: names_where(&|task| solves(task, 0) && !solves(task, tool)),
            cpu_s: if times.is_empty() { None } else { times.into_iter().sum() },
            time_ratio: (!logarithms.is_empty()).then(|| TimeRatio {
                geometric_mean: (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp(),
                tasks: logarithms.len(),
            }),
        }
    }
}

/// The shortest of the tool's possible names that no other source has.
fn distinct_name(sources: &[Results], tool: usize) -> String {
    let names = |Results { file, origin, .. }: &Results| {
        let file_name = file.file_name().unwrap_or_default().to_string_lossy();
        let short = file_name.split('.').next().unwrap_or_default();
        let details = [short, &file_name, origin.options.as_deref().unwrap_or("no options"), &file.to_string_lossy()];
        [origin.tool.clone()].into_iter().chain(details.map(|detail| format!("{} ({detail})", origin.tool))).collect()
    };
    let all: Vec<Vec<String>> = sources.iter().map(names).collect();
    let is_unique = |&(level, name): &(usize, &String)| all.iter().filter(|other| other[level] == *name).count() == 1;
    let unique = all[tool].iter().enumerate().find(is_unique);
    unique.map_or_else(|| format!("{} #{}", all[tool][0], tool + 1), |(_, name)| name.clone())
}

/// What has changed since a baseline.
#[derive(Debug, Default, Serialize)]
pub struct Changes {
    pub file: String,
    pub common_tasks: usize,
    /// Solved in the baseline, and now without a verdict.
    pub lost: Vec<Change>,
    pub newly_wrong: Vec<Change>,
    pub gained: Vec<Change>,
    /// Tasks of the baseline that the new results do not have.
    pub not_run: Vec<String>,
}

#[derive(Debug, Serialize)]
pub struct Change {
    pub task: String,
    pub before: Option<String>,
    pub now: String,
}

impl Changes {
    pub fn between(baseline: &Results, current: &Results) -> Result<Self, Error> {
        let by_task = matching::runs_by_task(&[baseline, current])?;
        let (old, new) = (&by_task[0], &by_task[1]);
        let name_of = namer(old.keys().chain(new.keys()));
        let not_run: Vec<_> = old.keys().filter(|key| !new.contains_key(key)).map(&name_of).collect();
        let common_tasks = old.len() - not_run.len();
        if common_tasks == 0 {
            return Err(nothing_in_common(baseline));
        }
        let mut changes = Self { file: baseline.file.display().to_string(), common_tasks, not_run, ..Self::default() };
        for (key, now) in new {
            let before = old.get(key);
            let earlier_verdict = before.and_then(|run| run.verdict());
            // Without a label, the baseline's verdict is the best there is.
            let expected = first_label([now].into_iter().chain(before).copied()).or(earlier_verdict.as_ref());
            let (was, is) = (before.map(|run| Outcome::of(run, expected)), Outcome::of(now, expected));
            let list = match was {
                _ if is.is_wrong() && was != Some(is) => &mut changes.newly_wrong,
                Some(was) if was.is_correct() && !is.is_correct() => &mut changes.lost,
                Some(was) if is.is_correct() && !was.is_correct() => &mut changes.gained,
                _ => continue,
            };
            list.push(Change {
                task: name_of(key),
                before: before.map(|run| run.status.clone()),
                now: now.status.clone(),
            });
        }
        Ok(changes)
    }

    pub fn is_regression(&self) -> bool {
        !(self.lost.is_empty() && self.newly_wrong.is_empty())
    }
}
