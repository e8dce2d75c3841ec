//! Reads witnesses. Metadata that does not bear on validation is ignored; an unknown key in a claim or a waypoint
//! is refused, since it may say something that we would not check.

use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZeroU32;
use std::path::Path;

use serde::Deserialize;
use serde::de::IgnoredAny;

use super::{INVARIANT_TYPES, OURS_ALONE};
use crate::error::excerpt;
use crate::witness::document::{Automaton, Claim, ClaimKind, Content, Document, Event, Site, Transition, Waypoint};
use crate::{Error, yaml};
use chora_program::DataModel;

#[derive(Deserialize)]
struct Heading {
    entry_type: String,
    #[serde(default)]
    metadata: Metadata,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Metadata {
    format_version: Option<String>,
    task: Task,
}

#[derive(Default, Deserialize, PartialEq)]
#[serde(default)]
struct Task {
    input_file_hashes: BTreeMap<String, String>,
    specification: String,
    data_model: Option<String>,
}

#[derive(Deserialize)]
struct Entry<T> {
    content: Vec<T>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Item {
    invariant: Option<Clauses>,
    contract: Option<Clauses>,
}

/// An invariant or a contract. Some tools write a contract under the key `invariant`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Clauses {
    r#type: Option<String>,
    location: Location,
    value: Option<String>,
    requires: Option<String>,
    ensures: Option<String>,
    format: Option<String>,
    #[serde(rename = "labels")]
    _labels: Option<IgnoredAny>,
}

#[derive(Deserialize)]
struct Location {
    file_name: Option<String>,
    line: NonZeroU32,
    column: Option<NonZeroU32>,
    function: Option<String>,
}

#[derive(Deserialize)]
struct Segment {
    segment: Vec<SegmentItem>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SegmentItem {
    waypoint: Point,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Point {
    r#type: PointType,
    action: Action,
    location: Location,
    constraint: Option<Constraint>,
}

#[derive(Clone, Copy, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
enum PointType {
    Assumption,
    Branching,
    FunctionEnter,
    FunctionReturn,
    Target,
}

#[derive(Clone, Copy, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
enum Action {
    Follow,
    Avoid,
    Cycle,
}

#[derive(Deserialize)]
struct Constraint {
    value: String,
}

pub fn parse(path: &Path, text: &str) -> Result<Document, Error> {
    let fault = |cause: String| Error::new(path, cause);
    let lines = text.split_inclusive('\n').map(|line| line.strip_prefix(OURS_ALONE).unwrap_or(line));
    let text = &lines.collect::<String>();
    let headings: Vec<Heading> = yaml::parse(path, text)?;
    let task = &headings.first().ok_or_else(|| fault("the witness has no entry".into()))?.metadata.task;
    if headings.iter().any(|heading| heading.metadata.task != *task) {
        return Err(fault("its entries are for different tasks".into()));
    }
    let mut files = BTreeSet::new();
    let all_are = |entry_type: &str| headings.iter().all(|heading| heading.entry_type == entry_type);
    let versions = headings.iter().filter_map(|heading| heading.metadata.format_version.as_deref());
    let content = if let Some(version) = versions.into_iter().find(|version| !["2.0", "2.1"].contains(version)) {
        Content::Unsupported(format!("format {}", excerpt(version)))
    } else if headings.iter().any(|heading| heading.entry_type == "ghost_instrumentation") {
        Content::Unsupported("ghost variables".into())
    } else if all_are("invariant_set") {
        claims(contents(path, text)?, &mut files).map_err(fault)?
    } else if all_are("violation_sequence") && headings.len() == 1 {
        let segments: Vec<Segment> = contents(path, text)?;
        let points = || segments.iter().flat_map(|segment| &segment.segment).map(|item| &item.waypoint);
        files.extend(points().filter_map(|point| point.location.file_name.clone()));
        Content::Violation(automaton(segments).map_err(fault)?)
    } else {
        return Err(fault("the entries must be `invariant_set`s, or one `violation_sequence`".into()));
    };
    let data_model = task.data_model.as_deref().map(|name| {
        DataModel::named(name)
            .ok_or_else(|| fault(format!("the data model {} is neither ILP32 nor LP64", excerpt(name))))
    });
    Ok(Document {
        hashes: task.input_file_hashes.clone(),
        files,
        specification: task.specification.clone(),
        data_model: data_model.transpose()?,
        content,
    })
}

fn contents<T: serde::de::DeserializeOwned>(path: &Path, text: &str) -> Result<Vec<T>, Error> {
    Ok(yaml::parse::<Vec<Entry<T>>>(path, text)?.into_iter().flat_map(|entry| entry.content).collect())
}

impl Location {
    fn site(&self) -> Site {
        Site { line: self.line.get(), column: self.column.map(NonZeroU32::get), function: self.function.clone() }
    }
}

impl Point {
    fn constraint(&self) -> Option<&str> {
        self.constraint.as_ref().map(|constraint| constraint.value.trim()).filter(|value| !value.is_empty())
    }
}

/// Adds to `files` those that the claims are in.
fn claims(items: Vec<Item>, files: &mut BTreeSet<String>) -> Result<Content, String> {
    let mut claims = Vec::new();
    for (Item { invariant, contract }, number) in items.into_iter().zip(1..) {
        let Some(Clauses { r#type, location, value, requires, ensures, format, .. }) = invariant.xor(contract) else {
            return Err(format!("item {number} must be either an `invariant` or a `contract`"));
        };
        // In ACSL, `0 <= i <= n` does not mean what it does in C.
        if let Some(format) = format.filter(|format| !["c_expression", "ext_c_expression"].contains(&format.as_str())) {
            return Ok(Content::Unsupported(format!("expressions of the format {}", excerpt(&format))));
        }
        let name = r#type.as_deref().unwrap_or("function_contract");
        let clauses = match INVARIANT_TYPES.iter().find(|(known, _)| *known == name) {
            Some((_, kind)) if value.is_some() && requires.is_none() && ensures.is_none() => vec![(*kind, value)],
            None if name != "function_contract" => {
                return Err(format!("item {number} has the unknown type {}", excerpt(name)));
            }
            None if value.is_none() => vec![(ClaimKind::Requires, requires), (ClaimKind::Ensures, ensures)],
            _ => return Err(format!("item {number}: an invariant has a `value`, a contract `requires` and `ensures`")),
        };
        claims.extend(clauses.into_iter().filter_map(|(kind, text)| Some(Claim::new(kind, location.site(), text?))));
        files.extend(location.file_name);
    }
    Ok(Content::Correctness(claims))
}

/// The state is the number of the current segment.
fn automaton(segments: Vec<Segment>) -> Result<Automaton, String> {
    let (mut automaton, count, mut cycle_start) = (Automaton::default(), segments.len(), None);
    for (state, Segment { segment }) in segments.into_iter().enumerate() {
        let fault = |cause: &str| format!("segment {}: {cause}", state + 1);
        let points: Vec<_> = segment.into_iter().map(|item| item.waypoint).collect();
        let Some((last, avoided)) = points.split_last() else { return Err(fault("it has no waypoint")) };
        if last.action == Action::Avoid || avoided.iter().any(|point| point.action != Action::Avoid) {
            return Err(fault("its last waypoint, and no other, must be one to follow"));
        }
        if last.action == Action::Cycle {
            cycle_start.get_or_insert(state);
        } else if cycle_start.is_some() {
            return Err(fault("only cycle segments may follow a cycle segment"));
        }
        for point in &points {
            let next = if state + 1 < count { Some(state + 1) } else { cycle_start };
            match (point.r#type, point.action) {
                (PointType::Target | PointType::FunctionEnter, _) if point.constraint().is_some() => {
                    return Err(fault("a `target` or a `function_enter` cannot have a constraint"));
                }
                (PointType::Target, Action::Follow) if state + 1 == count => {
                    automaton.target = Some(point.location.site())
                }
                (PointType::Target, _) => return Err(fault("the target must end the last segment")),
                (_, Action::Avoid) => add(&mut automaton, point, state, None).map_err(fault)?,
                _ if next.is_none() => {
                    return Err(fault("the last segment must end in the target or belong to a cycle"));
                }
                _ => add(&mut automaton, point, state, next).map_err(fault)?,
            }
        }
    }
    let last = count.checked_sub(1).ok_or("the violation sequence has no segment")?;
    match cycle_start {
        Some(head) => automaton.cycle_heads.insert(head),
        None => automaton.accepting.insert(last),
    };
    Ok(automaton)
}

fn add(automaton: &mut Automaton, point: &Point, from: usize, to: Option<usize>) -> Result<(), &'static str> {
    let mut push = |event, constraint, to| {
        let waypoint = Waypoint { event, site: point.location.site(), constraint };
        automaton.transitions.push(Transition { from, to, waypoint });
    };
    match (point.r#type, point.constraint().map(str::to_owned)) {
        (PointType::FunctionEnter, _) => push(Event::Call { callee: None }, None, to),
        (_, None) => return Err("a waypoint lacks its constraint"),
        (PointType::Branching, Some(value)) => {
            let (event, opposite) = match value.to_lowercase().as_str() {
                "true" => (Event::Branch(true), Some(Event::Branch(false))),
                "false" => (Event::Branch(false), Some(Event::Branch(true))),
                "default" => (Event::Matched(false), Some(Event::Matched(true))),
                number => {
                    (Event::Case(number.parse().or(Err("a branch is true, false, default or a decimal number"))?), None)
                }
            };
            push(event, None, to);
            // A waypoint to follow must be passed at the first visit.
            if let Some(opposite) = opposite.filter(|_| to.is_some()) {
                push(opposite, None, None);
            }
        }
        (PointType::FunctionReturn, constraint) => push(Event::Return { callee: None }, constraint, to),
        (_, constraint) => push(Event::BeforeStatement, constraint, to),
    }
    Ok(())
}
