//! Witnesses: evidence in forms that other tools can check, and the check of other tools' evidence.

pub mod acsl;
mod correctness;
mod document;
mod expression;
mod frames;
mod ghosts;
mod graphml;
mod harness;
mod scopes;
mod subject;
#[cfg(test)]
mod tests;
pub mod validation;
mod violation;
mod yaml;

use std::path::Path;

pub use document::{Content, Document};
pub use subject::{DEFAULT_ERROR_FUNCTION, Subject};

use super::Error;
use super::files::{MEGABYTE, read_text};
use chora_checker::Proof;
use chora_explore::Counterexample;
use correctness::{Claims, Facts};
use scopes::Language;

/// The names in a witness folder.
pub const YAML_FILE: &str = "witness.yml";
pub const GRAPHML_FILE: &str = "witness.graphml";
pub const HARNESS_FILE: &str = "harness.c";
/// How each harness of ours starts.
pub const HARNESS_SIGNATURE: &str = "/* Written by chora.";

const MAX_WITNESS_BYTES: u64 = 50 * MEGABYTE;

/// Of the YAML format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Version {
    V2_0,
    V2_1,
}

impl Version {
    pub const ALL: [Self; 2] = [Self::V2_0, Self::V2_1];

    pub fn name(self) -> &'static str {
        match self {
            Self::V2_0 => "2.0",
            Self::V2_1 => "2.1",
        }
    }
}

pub struct Writer<'a> {
    pub subject: &'a Subject<'a>,
    pub version: Version,
    /// The time in ISO 8601, without fractions of a second.
    pub created: &'a str,
}

/// The contents of a witness folder.
pub struct Files {
    /// Each with its name.
    pub files: Vec<(&'static str, String)>,
    /// Whether `witness.yml` holds all of the evidence, so that a validator need not search.
    pub is_complete: bool,
}

impl Writer<'_> {
    pub fn correctness(&self, proof: &Proof) -> Files {
        self.stating(Facts::of(proof).as_ref())
    }

    /// Files that say more than those of [`Self::correctness`], if a short search finds what else to say.
    pub fn restated(&self, proof: &Proof) -> Option<Files> {
        correctness::restated(self.subject, proof).map(|facts| self.stating(Some(&facts)))
    }

    fn stating(&self, facts: Option<&Facts>) -> Files {
        let claims = |language| facts.map(|facts| Claims::of(self.subject, facts, language)).unwrap_or_default();
        let [plain, extended] = [Language::PlainC, Language::ExtendedC].map(claims);
        let graphml = graphml::correctness(self, &plain.claims, &extended.claims);
        let Claims { claims, is_complete } = if self.version == Version::V2_0 { plain } else { extended };
        Files { files: vec![(YAML_FILE, yaml::correctness(self, &claims)), (GRAPHML_FILE, graphml)], is_complete }
    }

    pub fn violation(&self, run: &Counterexample) -> Files {
        let route = violation::route(self.subject.unit, run);
        let files = vec![
            (YAML_FILE, yaml::violation(self, &route)),
            (GRAPHML_FILE, graphml::violation(self, &route)),
            (HARNESS_FILE, harness::write(self.subject, run)),
        ];
        Files { files, is_complete: true }
    }
}

impl Document {
    pub fn read(path: &Path) -> Result<Self, Error> {
        Self::parse(path, &read_text(path, MAX_WITNESS_BYTES)?)
    }

    /// Whether it states hashes, and none is that of the program.
    pub fn is_for_another_file(&self, subject: &Subject) -> bool {
        !self.hashes.is_empty() && !self.hashes.values().any(|stated| subject.has_hash(stated))
    }

    /// A file other than the program's own that it points into.
    pub fn foreign_file(&self, subject: &Subject) -> Option<&str> {
        fn base(name: &str) -> &str {
            name.rsplit(['/', '\\']).next().unwrap_or(name)
        }
        let is_ours = |stated: &String| self.hashes.len() == 1 || subject.has_hash(stated);
        // Tools do not always spell a file's folder as they do in the list of hashes.
        let own_names = self.hashes.iter().filter(|(_, stated)| is_ours(stated)).map(|(name, _)| name.as_str());
        let own_names: Vec<_> = own_names.chain([subject.file_name()]).map(base).collect();
        let is_own = |name: &str| self.hashes.get(name).map_or_else(|| own_names.contains(&base(name)), is_ours);
        self.files.iter().map(String::as_str).find(|name| !is_own(name))
    }

    /// The format is told by the text, not by the file's name.
    pub fn parse(path: &Path, text: &str) -> Result<Self, Error> {
        if text.trim_start().starts_with('<') { graphml::parse(path, text) } else { yaml::parse(path, text) }
    }
}
