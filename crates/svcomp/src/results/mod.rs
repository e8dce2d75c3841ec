//! Results of benchmark runs, ours and other tools', in CSV and in BenchExec's XML.

mod table;
#[cfg(test)]
mod tests;
mod xml;

use std::io::Write;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::error::excerpt;
use super::files::{self, MEGABYTE};
use super::{Error, Label};

/// The limit on a results file, before and after decompression.
const MAX_RESULTS_BYTES: u64 = 500 * MEGABYTE;

/// The runs of one tool.
#[derive(Clone, Debug, PartialEq)]
pub struct Results {
    pub file: PathBuf,
    pub origin: Origin,
    pub runs: Vec<Run>,
}

/// Which tool ran, where, when and under which limits, as far as the file tells.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Origin {
    pub tool: String,
    pub version: Option<String>,
    pub options: Option<String>,
    pub host: Option<String>,
    pub processor: Option<String>,
    pub started: Option<String>,
    pub time_limit_s: Option<f64>,
    pub memory_limit_bytes: Option<u64>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Run {
    /// The path of the task file.
    pub task: String,
    pub property: String,
    pub property_file: Option<String>,
    pub expected: Option<Label>,
    /// As BenchExec writes it: `true`, `false(unreach-call)`, `unknown`, `TIMEOUT` and so on.
    pub status: String,
    pub cpu_s: Option<f64>,
    pub wall_s: Option<f64>,
    pub memory_bytes: Option<u64>,
    /// The engine that decided, which only chora records.
    pub engine: Option<String>,
    /// What a validator said of the verdict's witness, if one was asked.
    pub witness: Option<Confirmation>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Confirmation {
    Confirmed,
    Rejected,
    /// The validator gave no answer, or there was no witness.
    Unconfirmed,
}

impl Confirmation {
    pub fn name(self) -> &'static str {
        match self {
            Self::Confirmed => "confirmed",
            Self::Rejected => "rejected",
            Self::Unconfirmed => "unconfirmed",
        }
    }

    fn parse(text: &str) -> Result<Self, String> {
        let known = [Self::Confirmed, Self::Rejected, Self::Unconfirmed];
        (known.into_iter().find(|known| known.name().eq_ignore_ascii_case(text)))
            .ok_or_else(|| format!("the witness is {}, not confirmed, rejected or unconfirmed", excerpt(text)))
    }
}

impl Run {
    pub fn verdict(&self) -> Option<Label> {
        Label::parse(&self.status)
    }
}

fn expected_verdict(text: &str) -> Result<Label, String> {
    Label::parse(text).ok_or_else(|| format!("the expected verdict {} is not true or false", excerpt(text)))
}

/// Reads a number that is not negative, with or without its unit.
fn quantity(text: &str, unit: char) -> Option<f64> {
    let number: f64 = text.trim().trim_end_matches(unit).trim_end().parse().ok()?;
    (number.is_finite() && number >= 0.0).then_some(number)
}

/// Reads a results file, whose format is known by its contents. A table may hold several tools.
pub fn read(path: &Path) -> Result<Vec<Results>, Error> {
    parse(path, files::read_bytes(path, MAX_RESULTS_BYTES)?, MAX_RESULTS_BYTES)
}

fn parse(path: &Path, mut bytes: Vec<u8>, limit: u64) -> Result<Vec<Results>, Error> {
    if bytes.starts_with(b"BZh") {
        bytes = files::read_within(bzip2::read::MultiBzDecoder::new(bytes.as_slice()), limit)
            .map_err(|error| Error::new(path, format!("truncated or damaged bzip2 data ({error})")))?
            .ok_or_else(|| Error::new(path, format!("it expands beyond the limit of {} MB", limit / MEGABYTE)))?;
    }
    let text = files::decode(bytes);
    if text.trim_start().starts_with('<') { Ok(vec![xml::parse(path, &text)?]) } else { table::parse(path, &text) }
}

/// A format in which results are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Csv,
    Xml,
    CompressedXml,
}

impl Format {
    pub fn of(path: &Path) -> Result<Self, Error> {
        let name = path.to_string_lossy().to_lowercase();
        [(".csv", Self::Csv), (".xml", Self::Xml), (".xml.bz2", Self::CompressedXml)]
            .into_iter()
            .find_map(|(ending, format)| name.ends_with(ending).then_some(format))
            .ok_or_else(|| Error::new(path, "the name of a results file ends in .csv, .xml or .xml.bz2"))
    }

    fn encode(self, results: &Results) -> std::io::Result<Vec<u8>> {
        match self {
            Self::Csv => table::encode(results),
            Self::Xml => xml::encode(results),
            Self::CompressedXml => {
                let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::default());
                encoder.write_all(&xml::encode(results)?)?;
                encoder.finish()
            }
        }
    }
}

impl Results {
    /// Replaces the file, in the format that its name asks for.
    pub fn write(&self) -> Result<(), Error> {
        let bytes = Format::of(&self.file)?.encode(self).map_err(|error| Error::io(&self.file, "write", &error))?;
        files::write_atomically(&self.file, &bytes)
    }
}
