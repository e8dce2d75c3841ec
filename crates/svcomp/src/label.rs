//! Verdicts as task files and results state them.

use std::fmt;

/// `true`, `false` or `false(part)`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    pub holds: bool,
    /// What is violated: the property, or a part of it such as `valid-free`.
    pub part: Option<String>,
}

impl Label {
    /// Case does not matter.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.to_lowercase();
        match text.strip_suffix(')').and_then(|text| text.split_once('(')) {
            Some((verdict, part)) if verdict.trim() == "false" => {
                Some(Self { holds: false, part: Some(part.trim().to_owned()) })
            }
            _ => text.parse::<bool>().ok().map(Self::from),
        }
    }

    pub fn contradicts(&self, other: &Self) -> bool {
        self.holds != other.holds || self.part.is_some() && other.part.is_some() && self.part != other.part
    }
}

impl From<bool> for Label {
    fn from(holds: bool) -> Self {
        Self { holds, part: None }
    }
}

impl fmt::Display for Label {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match &self.part {
            Some(part) => write!(out, "{}({part})", self.holds),
            None => write!(out, "{}", self.holds),
        }
    }
}
