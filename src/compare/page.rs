//! The comparison as one page that needs nothing else. Every name passes through `escape`.

use quick_xml::escape::escape;

use super::{describe_changes, headline, plot, provenance, score_rows};
use chora_svcomp::comparison::{Changes, Comparison};

const STYLE: &str = include_str!("page.css");
const SCRIPT: &str = include_str!("page.js");

pub fn render(comparison: &Comparison, notes: &[String], changes: Option<&Changes>) -> String {
    let headline = escape(headline(comparison));
    let (scores, tasks) = (score_table(comparison), task_table(comparison));
    let (quantiles, scatter) = (plot::quantiles(comparison), plot::scatter(comparison));
    let notes = elements("p class='note'", notes);
    let sources = elements("li", comparison.tools.iter().map(|tool| format!("{}: {}", tool.name, provenance(tool))));
    let changes = changes.map_or_else(String::new, |changes| {
        format!("<h2>Baseline</h2><pre>{}</pre>", escape(describe_changes(changes).join("\n")))
    });
    format!(
        "<!DOCTYPE html>
<html lang='en'>
<head>
<meta charset='utf-8'>
<meta name='viewport' content='width=device-width, initial-scale=1'>
<title>Comparison of verifiers</title>
<style>{STYLE}</style>
</head>
<body>
<h1>Comparison of verifiers</h1>
<p>{headline}.</p>
<div class='wide'>{scores}</div>
{notes}{changes}
<div class='plots'>
<section id='quantiles'><h2>Score-based quantile plot</h2>{quantiles}</section>
<section id='scatter'><h2>CPU time, task by task</h2>{scatter}</section>
</div>
<h2>Tasks</h2>
<p class='controls'>
<input id='filter' type='search' placeholder='Filter by name or status' aria-label='Filter by name or status'>
<select id='kind' aria-label='Which tasks to show'>
<option value='task'>All tasks</option>
<option value='differs'>Solved by some tools only</option>
<option value='unsolved'>Not solved by the first tool</option>
<option value='has-wrong'>With a wrong verdict</option>
</select>
<output id='shown'></output>
</p>
<div class='wide'>{tasks}</div>
<h2>Sources</h2>
<ul>{sources}</ul>
<script>{SCRIPT}</script>
</body>
</html>
"
    )
}

/// An element for each text. `tag` may carry attributes.
pub fn elements(tag: &str, texts: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let name = tag.split(' ').next().unwrap_or(tag);
    texts.into_iter().map(|text| format!("<{tag}>{}</{name}>", escape(text.as_ref()))).collect()
}

fn score_table(comparison: &Comparison) -> String {
    let rows = score_rows(&comparison.tools);
    let body = rows[1..].iter().map(|row| format!("<tr>{}</tr>\n", elements("td", row)));
    table("scores", rows[0].iter().map(String::as_str), body)
}

fn task_table(Comparison { tools, tasks }: &Comparison) -> String {
    let timed: Vec<bool> =
        (0..tools.len()).map(|tool| tasks.iter().any(|task| task.runs[tool].cpu_s.is_some())).collect();
    let mut columns = vec!["task", "expected"];
    for (tool, &timed) in tools.iter().zip(&timed) {
        columns.extend([tool.name.as_str()].into_iter().chain(timed.then_some("CPU s")));
    }
    let rows = tasks.iter().map(|task| {
        let outcomes: Vec<_> = (0..tools.len()).map(|tool| task.outcome(tool)).collect();
        let kinds = [
            ("task", true),
            ("differs", outcomes.iter().any(|outcome| outcome.is_correct() != outcomes[0].is_correct())),
            ("unsolved", !outcomes[0].is_correct()),
            ("has-wrong", outcomes.iter().any(|outcome| outcome.is_wrong())),
        ];
        let kinds: Vec<_> = kinds.into_iter().filter_map(|(kind, holds)| holds.then_some(kind)).collect();
        let mut cells =
            elements("td", [task.name.clone(), task.expected.map_or("-".into(), |label| label.to_string())]);
        for ((run, outcome), &timed) in task.runs.iter().zip(&outcomes).zip(&timed) {
            cells += &elements(&format!("td class='{}'", outcome.category()), [&run.status]);
            cells += &elements("td", timed.then(|| run.cpu_s.map_or("-".into(), |time| format!("{time:.3}"))));
        }
        format!("<tr class='{}'>{cells}</tr>\n", kinds.join(" "))
    });
    table("tasks", columns, rows)
}

fn table<'a>(id: &str, columns: impl IntoIterator<Item = &'a str>, rows: impl Iterator<Item = String>) -> String {
    let head: String = columns.into_iter().map(|name| format!("<th>{}</th>", elements("button", [name]))).collect();
    format!("<table id='{id}'><thead><tr>{head}</tr></thead><tbody>\n{}</tbody></table>", rows.collect::<String>())
}
