//! Why a file is not a program.

use std::fmt;

use chora_program::{Location, Sources};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    pub file: String,
    /// `None` when the cause concerns the whole file.
    pub line: Option<u32>,
    pub cause: String,
    pub kind: ErrorKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    /// Our reading of the text is that it is not C.
    NotC,
    /// The same, but gcc accepts it, so the fault is ours.
    Unreadable,
    /// A limit, an option, or whatever else gcc has no say in.
    Refused,
}

impl Error {
    pub(super) fn in_file(file: &str, cause: impl Into<String>) -> Self {
        Self { file: file.to_owned(), line: None, cause: cause.into(), kind: ErrorKind::Refused }
    }

    pub(super) fn at(sources: &Sources, location: Location, cause: impl Into<String>) -> Self {
        Self { line: Some(location.line), ..Self::in_file(sources.file_of(location), cause) }
    }

    pub(super) fn not_c(sources: &Sources, location: Location, cause: impl Into<String>) -> Self {
        Self { kind: ErrorKind::NotC, ..Self::at(sources, location, cause) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}:{line}: {}", self.file, self.cause),
            None => write!(f, "{}: {}", self.file, self.cause),
        }
    }
}

impl std::error::Error for Error {}
