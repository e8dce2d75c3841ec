//! Results as CSV: a header, then a row for each run of each tool.

use std::path::Path;

use csv::{ReaderBuilder, StringRecord, Trim};

use super::{Confirmation, Origin, Results, Run, expected_verdict, quantity};
use crate::error::excerpt;
use crate::{Error, Label};
use chora_program::Property;

const COLUMNS: [&str; 17] = [
    "task",
    "property",
    "tool",
    "expected",
    "status",
    "cputime_s",
    "walltime_s",
    "memory_bytes",
    "version",
    "options",
    "host",
    "processor",
    "started",
    "timelimit_s",
    "memlimit_bytes",
    "engine",
    "witness",
];
/// How a status without a verdict begins. Any other is refused, lest a misspelt verdict count as none.
const NO_VERDICT: [&str; 13] = [
    "unknown",
    "timeout",
    "out of ",
    "error",
    "fault",
    "exception",
    "assertion",
    "segmentation fault",
    "aborted",
    "killed",
    "done",
    "witness ",
    "result invalid",
];
/// A spreadsheet takes a cell that starts with one of these for a formula, unless an apostrophe comes first.
const ACTIVE: [char; 7] = ['=', '+', '-', '@', '\t', '\r', '\''];
/// How many lines, such as a title, may stand above the header.
const MAX_PREAMBLE: usize = 20;

pub fn parse(path: &Path, text: &str) -> Result<Vec<Results>, Error> {
    let header = Header::find(text).ok_or_else(|| {
        Error::at(path, 1, "not a results file: neither BenchExec's XML nor CSV with the columns `task` and `status`")
    })?;
    let count = |column: &str| header.names.iter().filter(|name| **name == Header::plain(column)).count();
    if let Some(column) = COLUMNS.into_iter().find(|column| count(column) > 1) {
        let cause = format!("the column `{column}` stands twice; give each tool's runs rows of their own");
        return Err(Error::at(path, header.lines_above + 1, cause));
    }
    let mut tools: Vec<Results> = Vec::new();
    for record in records(&text[header.offset..], header.delimiter).skip(1) {
        let record = record.map_err(|error| Error::new(path, error))?;
        if record.iter().all(str::is_empty) {
            continue;
        }
        let row = Row { header: &header, record: &record };
        let line = header.lines_above + record.position().map_or(1, csv::Position::line);
        let (origin, run) = row.read(path).map_err(|cause| Error::at(path, line, cause))?;
        let same_tool = |known: &&mut Results| {
            (&known.origin.tool, &known.origin.version, &known.origin.options)
                == (&origin.tool, &origin.version, &origin.options)
        };
        match tools.iter_mut().find(same_tool) {
            Some(results) => results.runs.push(run),
            None => tools.push(Results { file: path.to_owned(), origin, runs: vec![run] }),
        }
    }
    Ok(tools)
}

fn records(text: &str, delimiter: u8) -> impl Iterator<Item = csv::Result<StringRecord>> {
    let mut builder = ReaderBuilder::new();
    builder.has_headers(false).flexible(true).trim(Trim::All).delimiter(delimiter);
    builder.from_reader(text.as_bytes()).into_records()
}

struct Header {
    names: Vec<String>,
    delimiter: u8,
    offset: usize,
    lines_above: u64,
}

impl Header {
    fn find(text: &str) -> Option<Self> {
        let mut offset = 0;
        for (line, lines_above) in text.split_inclusive('\n').take(MAX_PREAMBLE).zip(0..) {
            for delimiter in *b",;\t|" {
                let Some(Ok(record)) = records(line, delimiter).next() else { continue };
                let mut names: Vec<String> = record.iter().map(Self::plain).collect();
                names.truncate(names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1));
                if ["task", "status"].iter().all(|needed| names.iter().any(|name| name == needed)) {
                    return Some(Self { names, delimiter, offset, lines_above });
                }
            }
            offset += line.len();
        }
        None
    }

    /// A name without its case and punctuation, so that `CPU time (s)` is `cputime_s`.
    fn plain(name: &str) -> String {
        name.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect()
    }
}

struct Row<'a> {
    header: &'a Header,
    record: &'a StringRecord,
}

impl Row<'_> {
    fn read(&self, path: &Path) -> Result<(Origin, Run), String> {
        let (found, wanted) = (self.record.len(), self.header.names.len());
        if found < wanted || self.record.iter().skip(wanted).any(|cell| !cell.is_empty()) {
            let hint = if found < wanted { "; is the file truncated?" } else { "" };
            return Err(format!("the row has {found} cells, but the header has {wanted}{hint}"));
        }
        let status = self.text("status").ok_or("the status is empty")?;
        if Label::parse(&status).is_none() && !NO_VERDICT.iter().any(|start| status.to_lowercase().starts_with(start)) {
            return Err(format!("the status {} is not true, false, unknown, TIMEOUT or ERROR", excerpt(&status)));
        }
        let origin = Origin {
            tool: self.text("tool").unwrap_or_else(|| path.file_stem().unwrap_or_default().to_string_lossy().into()),
            version: self.text("version"),
            options: self.text("options"),
            host: self.text("host"),
            processor: self.text("processor"),
            started: self.text("started"),
            time_limit_s: self.number("timelimit_s", 's')?,
            memory_limit_bytes: self.bytes("memlimit_bytes")?,
        };
        let run = Run {
            task: self.text("task").ok_or("the task is empty")?,
            property: self.text("property").map_or(Property::UnreachCall.name().into(), |name| name.to_lowercase()),
            property_file: None,
            expected: self.text("expected").as_deref().map(expected_verdict).transpose()?,
            status,
            cpu_s: self.number("cputime_s", 's')?,
            wall_s: self.number("walltime_s", 's')?,
            memory_bytes: self.bytes("memory_bytes")?,
            engine: self.text("engine"),
            witness: self.text("witness").as_deref().map(Confirmation::parse).transpose()?,
        };
        Ok((origin, run))
    }

    fn text(&self, column: &str) -> Option<String> {
        let column = Header::plain(column);
        let cell = self.record.get(self.header.names.iter().position(|name| *name == column)?)?;
        // After a space, the reader takes quotes for text.
        let cell = cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).unwrap_or(cell);
        let cell = cell.strip_prefix('\'').filter(|rest| rest.starts_with(ACTIVE)).unwrap_or(cell);
        (!cell.is_empty()).then(|| cell.to_owned())
    }

    /// A fraction of a byte comes from a separator of thousands.
    fn bytes(&self, column: &str) -> Result<Option<u64>, String> {
        match self.number(column, 'B')? {
            Some(bytes) if bytes.fract() != 0.0 => Err(format!("{column} is {bytes}, not a whole number")),
            bytes => Ok(bytes.map(|bytes| bytes as u64)),
        }
    }

    fn number(&self, column: &str, unit: char) -> Result<Option<f64>, String> {
        let is_missing = |text: &String| ["-", "na", "n/a", "none", "null"].contains(&text.to_lowercase().as_str());
        let Some(text) = self.text(column).filter(|text| !is_missing(text)) else { return Ok(None) };
        // Where commas do not separate cells, they are decimal points.
        let plain = if self.header.delimiter == b',' { text.clone() } else { text.replace(',', ".") };
        quantity(&plain, unit).map(Some).ok_or_else(|| format!("{column} is {}, not a plain number", excerpt(&text)))
    }
}

pub fn encode(Results { origin, runs, .. }: &Results) -> std::io::Result<Vec<u8>> {
    fn cell(value: Option<impl ToString>) -> String {
        let text = value.map(|value| value.to_string()).unwrap_or_default();
        if text.starts_with(ACTIVE) { format!("'{text}") } else { text }
    }
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(COLUMNS)?;
    for run in runs {
        writer.write_record([
            cell(Some(&run.task)),
            cell(Some(&run.property)),
            cell(Some(&origin.tool)),
            cell(run.expected.as_ref()),
            cell(Some(&run.status)),
            cell(run.cpu_s),
            cell(run.wall_s),
            cell(run.memory_bytes),
            cell(origin.version.as_ref()),
            cell(origin.options.as_ref()),
            cell(origin.host.as_ref()),
            cell(origin.processor.as_ref()),
            cell(origin.started.as_ref()),
            cell(origin.time_limit_s),
            cell(origin.memory_limit_bytes),
            cell(run.engine.as_ref()),
            cell(run.witness.map(Confirmation::name)),
        ])?;
    }
    writer.into_inner().map_err(csv::IntoInnerError::into_error)
}
