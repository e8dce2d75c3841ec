//! The program and the question that a witness is about.

use std::path::Path;

use sha1::Sha1;
use sha2::{Digest, Sha256};

use crate::Error;
use crate::files::{MEGABYTE, read_bytes};
use chora_frontend::{Options, SourceFile, Unit};
use chora_program::{Location, Program, Property};

/// The one that a witness names if no property file does.
pub const DEFAULT_ERROR_FUNCTION: &str = "reach_error";
/// More than the front end accepts.
const MAX_PROGRAM_BYTES: u64 = 256 * MEGABYTE;

pub struct Subject<'a> {
    pub unit: &'a Unit,
    pub options: &'a Options,
    pub property: Property,
    /// The bytes of the program's file.
    pub source: Vec<u8>,
    /// The names and hashes of the files that are linked with it.
    pub linked: Vec<(String, String)>,
}

impl<'a> Subject<'a> {
    pub fn read(path: &Path, unit: &'a Unit, options: &'a Options, property: Property) -> Result<Self, Error> {
        let hashed = |file: &SourceFile| {
            Ok((file.path.display().to_string(), sha256(&read_bytes(&file.path, MAX_PROGRAM_BYTES)?)))
        };
        let linked = options.linked.iter().map(hashed).collect::<Result<_, Error>>()?;
        Ok(Self { unit, options, property, source: read_bytes(path, MAX_PROGRAM_BYTES)?, linked })
    }

    pub fn program(&self) -> &'a Program {
        &self.unit.program
    }

    /// The path of the program as the user gave it.
    pub fn file_name(&self) -> &str {
        self.program().sources.file_of(Location::default())
    }

    pub fn hash(&self) -> String {
        sha256(&self.source)
    }

    /// Older tools state the SHA-1.
    pub fn has_hash(&self, stated: &str) -> bool {
        [self.hash(), hexadecimal(&Sha1::digest(&self.source))].iter().any(|hash| hash.eq_ignore_ascii_case(stated))
    }

    pub fn error_function(&self) -> &str {
        self.options.error_function.as_deref().unwrap_or(DEFAULT_ERROR_FUNCTION)
    }

    /// The text of a property file that asks the question.
    pub fn specification(&self) -> String {
        let unreach_call = format!("G ! call({}())", self.error_function());
        let formulas: &[&str] = match self.property {
            Property::UnreachCall | Property::Checks(_) => &[&unreach_call],
            Property::NoOverflow => &["G ! overflow"],
            Property::Termination => &["F end"],
            Property::MemorySafety => &["G valid-free", "G valid-deref", "G valid-memtrack"],
            Property::MemoryCleanup => &["G valid-memcleanup"],
        };
        let line = |formula: &&str| format!("CHECK( init({}()), LTL({formula}) )", self.options.entry);
        formulas.iter().map(line).collect::<Vec<_>>().join("\n")
    }

    /// The lines of the file, each with its line end.
    pub fn lines(&self) -> impl Iterator<Item = &[u8]> {
        self.source.split_inclusive(|byte| *byte == b'\n')
    }

    /// The index of a location's byte; `None` in a header.
    pub fn offset(&self, at: Location) -> Option<usize> {
        let before: usize = self.lines().take(at.line.checked_sub(1)? as usize).map(<[u8]>::len).sum();
        Some(before + at.column.checked_sub(1)? as usize).filter(|offset| at.file == 0 && *offset < self.source.len())
    }

    /// Where the body of the `do` at `keyword` starts; `None` if a macro is in the way.
    pub fn body_of_do(&self, keyword: Location) -> Option<Location> {
        let offset = self.offset(keyword).filter(|offset| self.source[*offset..].starts_with(b"do"))?;
        self.next_token(offset + "do".len()).map(|start| self.location(start))
    }

    /// Where the first statement of the function that is defined at `definition` starts.
    pub fn first_statement(&self, definition: Location) -> Option<Location> {
        let mut offset = self.offset(definition)?;
        while self.source[offset] != b'{' {
            offset = self.next_token(offset + 1)?;
        }
        self.next_token(offset + 1).filter(|start| self.source[*start] != b'}').map(|start| self.location(start))
    }

    /// Skips white space and comments. `None` at a directive, and at the end.
    fn next_token(&self, mut offset: usize) -> Option<usize> {
        loop {
            let past = |end: &[u8]| {
                Some(2 + self.source[offset + 2..].windows(end.len()).position(|part| part == end)? + end.len())
            };
            offset += match self.source.get(offset..)? {
                [b'/', b'*', ..] => past(b"*/")?,
                [b'/', b'/', ..] => past(b"\n")?,
                [] | [b'#', ..] => return None,
                [byte, ..] if byte.is_ascii_whitespace() => 1,
                _ => return Some(offset),
            };
        }
    }

    fn location(&self, offset: usize) -> Location {
        let lines = self.source[..offset].split(|byte| *byte == b'\n');
        let (line, column) = lines.fold((0, 0), |(count, _), line| (count + 1, line.len() as u32 + 1));
        Location { file: 0, line, column }
    }
}

pub fn sha256(bytes: &[u8]) -> String {
    hexadecimal(&Sha256::digest(bytes))
}

fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
