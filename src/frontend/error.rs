//! Why a file is not a program.

use std::fmt;

use crate::program::{Location, Sources};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    pub file: String,
    /// `None` when the cause concerns the whole file.
    pub line: Option<u32>,
    pub cause: String,
}

impl Error {
    pub(super) fn in_file(file: &str, cause: impl Into<String>) -> Self {
        Self { file: file.to_owned(), line: None, cause: cause.into() }
    }

    pub(super) fn at(sources: &Sources, location: Location, cause: impl Into<String>) -> Self {
        Self { line: Some(location.line), ..Self::in_file(sources.file_of(location), cause) }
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
