//! What is wrong with a file.

use std::fmt;
use std::path::{Path, PathBuf};

/// A fault in one of the user's files, shown as `file:line: cause`.
#[derive(Clone, Debug)]
pub struct Error {
    file: PathBuf,
    line: Option<u64>,
    cause: String,
}

impl Error {
    pub fn new(file: &Path, cause: impl fmt::Display) -> Self {
        Self { file: file.to_owned(), line: None, cause: cause.to_string() }
    }

    pub fn at(file: &Path, line: u64, cause: impl fmt::Display) -> Self {
        Self { line: Some(line), ..Self::new(file, cause) }
    }

    pub fn io(file: &Path, action: &str, error: &std::io::Error) -> Self {
        let cause = error.to_string();
        let cause = cause.split(" (os error").next().unwrap_or(&cause);
        Self::new(file, format!("cannot {action}: {cause}"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}", self.file.display())?;
        if let Some(line) = self.line {
            write!(out, ":{line}")?;
        }
        write!(out, ": {}", self.cause)
    }
}

/// The start of a piece of the user's text, short enough to stand in a message.
pub fn excerpt(text: &str) -> String {
    const LENGTH: usize = 80;
    let start: String = text.chars().take(LENGTH).map(|c| if c.is_control() { '?' } else { c }).collect();
    if text.chars().nth(LENGTH).is_some() { format!("`{start}…`") } else { format!("`{start}`") }
}
