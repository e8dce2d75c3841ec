//! What a witness says, whichever format it is in.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use chora_program::{DataModel, Location};

/// The label of the earlier state in a transition invariant.
pub const ANY_PREVIOUS: &str = "AnyPrev";

/// A witness as it was read.
#[derive(Debug)]
pub struct Document {
    /// The SHA-256 or SHA-1 of each file of the program, by its name. Some tools give none.
    pub hashes: BTreeMap<String, String>,
    /// The names of the files that its locations are in.
    pub files: BTreeSet<String>,
    /// Empty if it states none.
    pub specification: String,
    pub data_model: Option<DataModel>,
    pub content: Content,
}

#[derive(Debug)]
pub enum Content {
    Correctness(Vec<Claim>),
    Violation(Automaton),
    /// Uses the named part of its format, which we do not read.
    Unsupported(String),
}

/// A place in the program's own file.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Site {
    pub line: u32,
    /// Without one, the leftmost place that fits.
    pub column: Option<u32>,
    pub function: Option<String>,
}

impl Site {
    /// The line of a site for which a GraphML witness gives none.
    pub const NO_LINE: u32 = 0;

    /// `None` in a header, which a witness cannot name.
    pub fn of(at: Location, function: &str) -> Option<Self> {
        (at.file == 0).then(|| Self { line: at.line, column: Some(at.column), function: Some(function.to_owned()) })
    }

    pub fn is_on_line_of(&self, at: Location) -> bool {
        at.file == 0 && at.line == self.line
    }

    /// The one of `candidates` that is meant.
    pub fn pick(&self, candidates: impl IntoIterator<Item = Location>) -> Option<Location> {
        let fits = |at: &Location| self.is_on_line_of(*at) && self.column.is_none_or(|column| column == at.column);
        candidates.into_iter().filter(fits).min()
    }
}

/// A C expression that is said to hold whenever a run gets to a site.
#[derive(Clone, Debug)]
pub struct Claim {
    pub kind: ClaimKind,
    pub site: Site,
    pub text: String,
    /// False if it may be meant for only some of the runs that get there, as in a GraphML automaton.
    pub is_for_all_runs: bool,
    /// Whether a loop invariant may be meant for a statement. Ultimate's GraphML calls every node with an invariant a
    /// loop head.
    pub may_lack_loop: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ClaimKind {
    Requires,
    Ensures,
    /// Before each test of a loop.
    LoopInvariant,
    /// Before a statement.
    LocationInvariant,
    /// Relates the state before a loop's test to every earlier one there.
    LoopTransition,
    /// Relates the state before a statement to every earlier one there.
    LocationTransition,
}

impl ClaimKind {
    pub fn is_transition(self) -> bool {
        matches!(self, Self::LoopTransition | Self::LocationTransition)
    }

    pub fn is_at_statement(self) -> bool {
        matches!(self, Self::LocationInvariant | Self::LocationTransition)
    }
}

impl Claim {
    pub fn new(kind: ClaimKind, site: Site, text: String) -> Self {
        Self { kind, site, text, is_for_all_runs: true, may_lack_loop: false }
    }

    /// Whether it needs format 2.1.
    pub fn is_extended(&self) -> bool {
        !matches!(self.kind, ClaimKind::LoopInvariant | ClaimKind::LocationInvariant) || self.text.contains('\\')
    }
}

impl fmt::Display for Claim {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let noun = match self.kind {
            ClaimKind::Requires => "precondition",
            ClaimKind::Ensures => "postcondition",
            ClaimKind::LoopInvariant => "loop invariant",
            ClaimKind::LocationInvariant => "invariant",
            ClaimKind::LoopTransition | ClaimKind::LocationTransition => "transition invariant",
        };
        write!(out, "the {noun} {}", crate::error::excerpt(&self.text))?;
        match (&self.site.function, self.kind) {
            (Some(function), ClaimKind::Requires | ClaimKind::Ensures) => write!(out, " of {function}"),
            _ => write!(out, " at line {}", self.site.line),
        }
    }
}

/// Something that a run does, and what holds then.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Waypoint {
    pub event: Event,
    pub site: Site,
    pub constraint: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Event {
    BeforeStatement,
    AfterStatement,
    /// The condition of an `if`, a loop or a `?:` has this outcome.
    Branch(bool),
    /// A `switch` tests a value, which must be this one.
    Case(i128),
    /// Whether a `switch` has a case for its value, other than the default.
    Matched(bool),
    /// The site is the call's closing parenthesis. Without a callee, it is a call of any function.
    Call {
        callee: Option<String>,
    },
    /// As for `Call`, but the run is back in the caller.
    Return {
        callee: Option<String>,
    },
    /// The function's body is next, and its parameters are set.
    Entry {
        function: String,
    },
    /// The function is about to return.
    Exit {
        function: String,
    },
    /// A round of any loop starts.
    LoopHead,
    /// Any step on the line.
    Operation,
    /// Any step at all, so there is nothing to wait for.
    Any,
}

/// The one run that a violation witness of ours describes.
#[derive(Debug, Default)]
pub struct Route {
    pub stem: Vec<Waypoint>,
    /// Repeated forever, if there is no target.
    pub cycle: Vec<Waypoint>,
    pub target: Option<Site>,
}

/// The runs that a violation witness describes. It starts in state 0, and stays in a state until an event of one
/// of its transitions occurs. If the constraints of all that lead on fail then, the run is not one of them.
#[derive(Debug, Default)]
pub struct Automaton {
    pub transitions: Vec<Transition>,
    /// The states in which the violation may happen.
    pub accepting: BTreeSet<usize>,
    pub target: Option<Site>,
    /// In place of those two, for an endless run: it must leave these states endlessly often.
    pub cycle_heads: BTreeSet<usize>,
    /// Whether a site means every event of its kind on the line, and not the one at its column or the leftmost.
    pub goes_by_lines: bool,
}

#[derive(Debug)]
pub struct Transition {
    pub from: usize,
    /// `None` rules the run out.
    pub to: Option<usize>,
    pub waypoint: Waypoint,
}
