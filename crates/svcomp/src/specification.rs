//! Property files.

use std::path::Path;

use super::Error;
use super::error::excerpt;
use super::files::{MEGABYTE, read_text};
use chora_program::Property;

/// What a property file, or the name of a property, asks for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Specification {
    pub goal: Goal,
    /// The function that a file names in `init(…)`.
    pub entry: Option<String>,
    /// The function that a file forbids. Without one, `reach_error` and a failing `assert` are the errors.
    pub error_function: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    Supported(Property),
    /// One of SV-COMP's or Test-Comp's other properties, by name.
    Unsupported(&'static str),
}

/// The formulas without a parameter, less their white space.
const FORMULAS: &[(&str, Goal)] = &[
    ("LTL(G!overflow)", Goal::Supported(Property::NoOverflow)),
    ("LTL(Fend)", Goal::Supported(Property::Termination)),
    ("LTL(Gvalid-free)", Goal::Supported(Property::MemorySafety)),
    ("LTL(Gvalid-deref)", Goal::Supported(Property::MemorySafety)),
    ("LTL(Gvalid-memtrack)", Goal::Supported(Property::MemorySafety)),
    ("LTL(Gvalid-memcleanup)", Goal::Supported(Property::MemoryCleanup)),
    ("LTL(G!data-race)", Goal::Unsupported("no-data-race")),
    ("LTL(Gdef-behavior)", Goal::Unsupported("def-behavior")),
    ("FQL(COVEREDGES(@DECISIONEDGE))", Goal::Unsupported("coverage-branches")),
    ("FQL(COVEREDGES(@CONDITIONEDGE))", Goal::Unsupported("coverage-conditions")),
    ("FQL(COVEREDGES(@BASICBLOCKENTRY))", Goal::Unsupported("coverage-statements")),
];
const UNREACH_CALL: Goal = Goal::Supported(Property::UnreachCall);
const COVER_CALL: Goal = Goal::Unsupported("coverage-error-call");

impl Goal {
    pub fn name(self) -> &'static str {
        match self {
            Self::Supported(property) => property.name(),
            Self::Unsupported(name) => name,
        }
    }

    /// The property that `false(part)` is a verdict on.
    pub(crate) fn with_part(part: &str) -> Option<Self> {
        let formula = format!("LTL(G{part})");
        Self::named(part).or_else(|| FORMULAS.iter().find(|(text, _)| *text == formula).map(|(_, goal)| *goal))
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        FORMULAS.iter().map(|&(_, goal)| goal).chain([UNREACH_CALL, COVER_CALL]).find(|goal| goal.name() == name)
    }
}

impl From<Goal> for Specification {
    fn from(goal: Goal) -> Self {
        Self { goal, entry: None, error_function: None }
    }
}

impl Specification {
    /// The property that SV-COMP calls `name`.
    pub fn named(name: &str) -> Option<Self> {
        Goal::named(name).map(Self::from)
    }

    pub fn is_from_file(&self) -> bool {
        self.entry.is_some()
    }

    /// Whether `listed` is what this asks for: a name fits any file of that property, and a file only its like.
    pub fn selects(&self, listed: &Self) -> bool {
        if self.is_from_file() { self == listed } else { self.goal == listed.goal }
    }

    /// Reads what a witness states: the text of a property file, or its formula alone, which names no entry.
    pub fn stated(text: &str) -> Option<Self> {
        let formula: String = text.split_whitespace().collect();
        let bare = [format!("LTL({formula})"), formula].iter().find_map(|formula| Self::parse_formula(formula));
        bare.or_else(|| Self::named(text.trim())).or_else(|| Self::parse(Path::new(""), text).ok())
    }

    pub fn read(path: &Path) -> Result<Self, Error> {
        let text = read_text(path, MEGABYTE)?;
        let specification = Self::parse(path, &text)?;
        // The three parts are checked together, so a FALSE could name one that the file does not ask for.
        let asks_for = |part: &&str| text.lines().any(|line| line.contains(*part) && Self::parse_line(line).is_some());
        let is_partial = specification.goal == Goal::Supported(Property::MemorySafety)
            && !["valid-free", "valid-deref", "valid-memtrack"].iter().all(asks_for);
        Ok(if is_partial {
            Self { goal: Goal::Unsupported("a part of valid-memsafety"), ..specification }
        } else {
            specification
        })
    }

    pub fn parse(path: &Path, text: &str) -> Result<Self, Error> {
        let mut found: Option<Self> = None;
        for (line, number) in text.lines().map(str::trim).zip(1..) {
            if line.is_empty() || line.starts_with('#') || line.starts_with("//") {
                continue;
            }
            let next = Self::parse_line(line).ok_or_else(|| {
                let example = "CHECK( init(main()), LTL(G ! call(reach_error())) )";
                Error::at(path, number, format!("unknown property {}; one looks like `{example}`", excerpt(line)))
            })?;
            if found.as_ref().is_some_and(|first| *first != next) {
                return Err(Error::at(path, number, "a second, different property; check one at a time"));
            }
            found = Some(next);
        }
        found.ok_or_else(|| Error::at(path, 1, "the file holds no property"))
    }

    fn parse_line(line: &str) -> Option<Self> {
        let line: String = line.split_whitespace().collect();
        let inside = between(&line, "CHECK(init(", ")").or_else(|| between(&line, "COVER(init(", ")"))?;
        let (entry, formula) = inside.split_once("()),")?;
        Some(Self { entry: Some(identifier(entry)?), ..Self::parse_formula(formula)? })
    }

    /// The text has no white space.
    fn parse_formula(formula: &str) -> Option<Self> {
        let (goal, error_function) = if let Some(function) = between(formula, "LTL(G!call(", "()))") {
            (UNREACH_CALL, Some(identifier(function)?))
        } else if between(formula, "FQL(COVEREDGES(@CALL(", ")))").is_some() {
            (COVER_CALL, None)
        } else {
            (FORMULAS.iter().find(|(text, _)| *text == formula)?.1, None)
        };
        Some(Self { goal, entry: None, error_function })
    }
}

fn between<'a>(text: &'a str, prefix: &str, suffix: &str) -> Option<&'a str> {
    text.strip_prefix(prefix)?.strip_suffix(suffix)
}

fn identifier(text: &str) -> Option<String> {
    let is_letter = |c: char| c.is_ascii_alphabetic() || c == '_' || c == '$';
    (text.starts_with(is_letter) && text.chars().all(|c| is_letter(c) || c.is_ascii_digit())).then(|| text.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{files::decode, mutation::mutants};

    const OLD_STYLE: &str = "CHECK( init(start()), LTL(G ! call(__VERIFIER_error())) )\n";

    fn parse(text: &str) -> Result<Specification, String> {
        Specification::parse(Path::new("p.prp"), text).map_err(|error| error.to_string())
    }

    #[test]
    fn entry_and_error_function_come_from_the_file() {
        let specification = parse(OLD_STYLE).unwrap();
        assert_eq!(specification.goal, UNREACH_CALL);
        assert_eq!(specification.entry.as_deref(), Some("start"));
        assert_eq!(specification.error_function.as_deref(), Some("__VERIFIER_error"));
    }

    #[test]
    fn other_properties_are_known_by_name() {
        for (text, name) in [
            ("CHECK(init(main()),LTL(F  end))", "termination"),
            (
                "CHECK( init(main()), LTL(G valid-free) )\n\nCHECK( init(main()), LTL(G valid-deref) )",
                "valid-memsafety",
            ),
            ("COVER( init(main()), FQL(COVER EDGES(@CALL(reach_error))) )", "coverage-error-call"),
        ] {
            assert_eq!(Some(parse(text).unwrap().goal), Goal::named(name));
        }
    }

    #[test]
    fn a_witness_may_state_the_formula_alone() {
        let stated = Specification::stated("G ! call(fail())").unwrap();
        assert_eq!((stated.goal, stated.entry, stated.error_function), (UNREACH_CALL, None, Some("fail".into())));
        assert_eq!(Specification::stated("LTL(F end)"), Specification::named("termination"));
        assert_eq!(Specification::stated(OLD_STYLE), parse(OLD_STYLE).ok());
        assert_eq!(Specification::stated("G ! call(f()) && G ! overflow"), None);
    }

    #[test]
    fn a_fault_is_named_with_its_line() {
        assert!(parse("\nCHECK( init(main()), LTL(G happy) )").unwrap_err().starts_with("p.prp:2: unknown property"));
        let two = format!("{OLD_STYLE}CHECK( init(start()), LTL(F end) )");
        assert!(parse(&two).unwrap_err().starts_with("p.prp:2: a second"));
        assert!(parse("").unwrap_err().contains("no property"));
    }

    #[test]
    fn damaged_files_are_read_or_refused_by_name() {
        for error in mutants(OLD_STYLE.as_bytes(), 3000).filter_map(|bytes| parse(&decode(bytes)).err()) {
            assert!(error.starts_with("p.prp:"), "{error}");
        }
    }
}
