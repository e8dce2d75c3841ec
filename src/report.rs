//! What a command has to say, and saying it.

use std::fmt;
use std::io::{self, Write};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::process::HeldSignals;
use chora_svcomp::files;

/// SV-COMP allows a tool 2 MB of output.
const MAX_TEXT_BYTES: usize = 1_000_000;

/// The exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Status {
    /// TRUE, CONFIRMED, or a command that did its job.
    Success = 0,
    /// FALSE, REJECTED, a wrong verdict or a regression.
    Failure = 1,
    BadInput = 2,
    Unknown = 3,
}

/// The outcome of a command, ready to be printed as text or as JSON.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Report {
    pub status: Status,
    pub lines: Vec<String>,
    /// The last line of the text, such as `TRUE`. It is never cut.
    pub conclusion: Option<String>,
    pub json: Map<String, Value>,
    /// Written before anything is printed, each in one step.
    pub files: Vec<(PathBuf, String)>,
}

/// A fault of the input or of the usage, which ends the command with [`Status::BadInput`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BadInput(pub String);

impl Report {
    /// A report whose JSON has the fields of `json`.
    pub fn new(status: Status, lines: Vec<String>, json: impl Serialize) -> Self {
        let json = match serde_json::to_value(json) {
            Ok(Value::Object(fields)) => fields,
            _ => Map::new(),
        };
        Self { status, lines, conclusion: None, json, files: Vec::new() }
    }

    pub fn concluding(self, conclusion: impl Into<String>) -> Self {
        Self { conclusion: Some(conclusion.into()), ..self }
    }

    /// Writes the files, then prints.
    pub fn deliver(&self, as_json: bool) -> Result<Status, BadInput> {
        let signals = HeldSignals::hold();
        for (path, contents) in &self.files {
            files::write_atomically(path, contents.as_bytes())?;
        }
        drop(signals);
        print(&if as_json { format!("{:#}\n", Value::Object(self.json.clone())) } else { self.text() })?;
        Ok(self.status)
    }

    fn text(&self) -> String {
        let mut text = String::new();
        for (index, line) in self.lines.iter().enumerate() {
            // Only text that leads up to a conclusion is commentary; any other is the result itself.
            if self.conclusion.is_some() && text.len() + line.len() > MAX_TEXT_BYTES {
                text += &format!("… and {} more lines\n", self.lines.len() - index);
                break;
            }
            text += line;
            text.push('\n');
        }
        text + &self.conclusion.as_ref().map_or_else(String::new, |conclusion| format!("{conclusion}\n"))
    }
}

/// Prints to standard output. A reader that has gone, as `head` does, is no fault.
pub fn print(text: &str) -> Result<(), BadInput> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(BadInput(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Prints a line to standard error, whose failure has nowhere to be reported.
pub fn complain(message: impl fmt::Display) {
    _ = writeln!(io::stderr(), "{message}");
}

/// Text from a file, made safe to show on one line of a terminal.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

/// At most `length` characters of `text`, and a mark if there were more.
pub fn shortened(text: &str, length: usize) -> String {
    text.char_indices().nth(length).map_or_else(|| text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}

/// `1 task`, `2 tasks`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

impl From<chora_svcomp::Error> for BadInput {
    fn from(error: chora_svcomp::Error) -> Self {
        Self(error.to_string())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_text_is_cut_but_keeps_its_conclusion() {
        let report = Report::new(Status::Success, vec!["x".repeat(99); 50_000], ()).concluding("TRUE");
        let text = report.text();
        assert!(text.len() < MAX_TEXT_BYTES + 100);
        assert!(text.ends_with("… and 40000 more lines\nTRUE\n"));
    }
}
