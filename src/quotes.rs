//! Places in the source, with the text of their lines.

use std::cell::OnceCell;
use std::fmt;
use std::path::Path;

use serde::Serialize;

use crate::report::shortened;
use chora_program::{Location, Sources};
use chora_svcomp::files::{self, MEGABYTE};

const MAX_QUOTED_FILE_BYTES: u64 = 100 * MEGABYTE;
const MAX_QUOTE: usize = 100;

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Position {
    pub file: String,
    pub line: u32,
    pub column: u32,
}

impl fmt::Display for Position {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}:{}", self.file, self.line)
    }
}

/// Reads each file when it is first quoted.
pub struct Quotes<'a> {
    sources: &'a Sources,
    lines: Vec<OnceCell<Vec<String>>>,
}

impl<'a> Quotes<'a> {
    pub fn of(sources: &'a Sources) -> Self {
        Self { sources, lines: vec![OnceCell::new(); sources.files.len()] }
    }

    pub fn position(&self, at: Location) -> Position {
        Position { file: self.sources.file_of(at).to_owned(), line: at.line, column: at.column }
    }

    /// The start of the line, or nothing if the file cannot be read a second time.
    pub fn line(&self, at: Location) -> String {
        shortened(self.whole_line(at).trim(), MAX_QUOTE).replace('\t', " ")
    }

    /// The part of the line around the place, and a line with a caret under it.
    pub fn with_caret(&self, at: Location) -> [String; 2] {
        let (line, column) = (self.whole_line(at), (at.column as usize).saturating_sub(1));
        let indent = line.chars().take_while(|c| c.is_whitespace()).count();
        let start = indent.min(column).max(column.saturating_sub(MAX_QUOTE * 3 / 4));
        let part: String = line.chars().skip(start).collect();
        let (number, gap) = (at.line.to_string(), " ".repeat(column - start));
        [
            format!("  {number} | {}", shortened(part.trim_end(), MAX_QUOTE).replace('\t', " ")),
            format!("  {} | {gap}^", " ".repeat(number.len())),
        ]
    }

    fn whole_line(&self, at: Location) -> &str {
        let read = || {
            let path = Path::new(self.sources.file_of(at));
            let text = path.is_file().then(|| files::read_text(path, MAX_QUOTED_FILE_BYTES).ok()).flatten();
            text.unwrap_or_default().lines().map(str::to_owned).collect()
        };
        let line = || self.lines.get(at.file as usize)?.get_or_init(read).get((at.line as usize).checked_sub(1)?);
        line().map_or("", String::as_str)
    }
}
