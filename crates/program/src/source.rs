//! Places in the user's files.

/// A place in a file as the user wrote it, before preprocessing. Lines and columns count from 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Location {
    /// An index into [`Sources::files`]; 0 is the input itself.
    pub file: u32,
    pub line: u32,
    pub column: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Sources {
    /// The path of the input as the user gave it, then those of the headers that it includes.
    pub files: Vec<String>,
}

impl Sources {
    pub fn file_of(&self, location: Location) -> &str {
        self.files.get(location.file as usize).map_or("", String::as_str)
    }

    /// `file:line`, as messages show it.
    pub fn describe(&self, location: Location) -> String {
        format!("{}:{}", self.file_of(location), location.line)
    }
}
