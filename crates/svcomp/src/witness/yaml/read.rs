//! Reads witnesses. Keys that do not bear on validation are ignored.

use std::collections::BTreeMap;
use std::num::NonZeroU32;
use std::path::Path;

use serde::Deserialize;

use super::INVARIANT_TYPES;
use crate::error::excerpt;
use crate::witness::document::{Automaton, Claim, ClaimKind, Content, Document, Event, Site, Transition, Waypoint};
use crate::{Error, yaml};
use chora_program::DataModel;

#[derive(Deserialize)]
struct Heading {
    entry_type: String,
    metadata: Metadata,
}

#[derive(Deserialize)]
struct Metadata {
    format_version: String,
    task: Task,
}

#[derive(Deserialize)]
struct Task {
    input_file_hashes: BTreeMap<String, String>,
    specification: String,
    data_model: String,
}

#[derive(Deserialize)]
struct Entry<T> {
    content: Vec<T>,
}

#[derive(Deserialize)]
struct Item {
    invariant: Option<Invariant>,
    contract: Option<Contract>,
}

#[derive(Deserialize)]
struct Invariant {
    r#type: String,
    location: Location,
    value: String,
}

#[derive(Deserialize)]
struct Contract {
    location: Location,
    requires: Option<String>,
    ensures: Option<String>,
}

#[derive(Deserialize)]
struct Location {
    line: NonZeroU32,
    column: Option<NonZeroU32>,
    function: Option<String>,
}

#[derive(Deserialize)]
struct Segment {
    segment: Vec<Step>,
}

#[derive(Deserialize)]
struct Step {
    waypoint: Point,
}

#[derive(Deserialize)]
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
    let headings: Vec<Heading> = yaml::parse(path, text)?;
    let task = &headings.first().ok_or_else(|| fault("the witness has no entry".into()))?.metadata.task;
    let all_are = |entry_type: &str| headings.iter().all(|heading| heading.entry_type == entry_type);
    let versions = headings.iter().map(|heading| heading.metadata.format_version.as_str());
    let content = if let Some(version) = versions.into_iter().find(|version| !["2.0", "2.1"].contains(version)) {
        Content::Unsupported(format!("format {}", excerpt(version)))
    } else if headings.iter().any(|heading| heading.entry_type == "ghost_instrumentation") {
        Content::Unsupported("ghost variables".into())
    } else if all_are("invariant_set") {
        Content::Correctness(claims(contents(path, text)?).map_err(fault)?)
    } else if all_are("violation_sequence") && headings.len() == 1 {
        Content::Violation(automaton(contents(path, text)?).map_err(fault)?)
    } else {
        return Err(fault("the entries must be `invariant_set`s, or one `violation_sequence`".into()));
    };
    let data_model = DataModel::named(&task.data_model)
        .ok_or_else(|| fault(format!("the data model {} is neither ILP32 nor LP64", excerpt(&task.data_model))))?;
    Ok(Document {
        hashes: task.input_file_hashes.values().cloned().collect(),
        specification: task.specification.clone(),
        data_model: Some(data_model),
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

fn claims(items: Vec<Item>) -> Result<Vec<Claim>, String> {
    let mut claims = Vec::new();
    for (item, number) in items.into_iter().zip(1..) {
        match (item.invariant, item.contract) {
            (Some(Invariant { r#type, location, value }), None) => {
                let (_, kind) = (INVARIANT_TYPES.iter().find(|(name, _)| *name == r#type))
                    .ok_or_else(|| format!("item {number} has the unknown type {}", excerpt(&r#type)))?;
                claims.push(Claim::new(*kind, location.site(), value));
            }
            (None, Some(Contract { location, requires, ensures })) => {
                let clauses = [(ClaimKind::Requires, requires), (ClaimKind::Ensures, ensures)].into_iter();
                claims.extend(clauses.filter_map(|(kind, text)| Some(Claim::new(kind, location.site(), text?))));
            }
            _ => return Err(format!("item {number} must be either an `invariant` or a `contract`")),
        }
    }
    Ok(claims)
}

/// The state is the number of the current segment.
fn automaton(segments: Vec<Segment>) -> Result<Automaton, String> {
    let (mut automaton, count, mut cycle_start) = (Automaton::default(), segments.len(), None);
    for (state, Segment { segment }) in segments.into_iter().enumerate() {
        let fault = |cause: &str| format!("segment {}: {cause}", state + 1);
        let points: Vec<_> = segment.into_iter().map(|step| step.waypoint).collect();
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
    automaton.accepting = (cycle_start.unwrap_or(last)..count).collect();
    Ok(automaton)
}

fn add(automaton: &mut Automaton, point: &Point, from: usize, to: Option<usize>) -> Result<(), &'static str> {
    let mut push = |event, constraint, to| {
        let waypoint = Waypoint { event, site: point.location.site(), constraint };
        automaton.transitions.push(Transition { from, to, waypoint });
    };
    match (point.r#type, point.constraint.as_ref().map(|constraint| constraint.value.clone())) {
        (PointType::FunctionEnter, _) => push(Event::Call, None, to),
        (_, None) => return Err("a waypoint lacks its constraint"),
        (PointType::Branching, Some(value)) => match value.parse::<bool>() {
            Ok(outcome) => {
                push(Event::Branch(outcome), None, to);
                to.into_iter().for_each(|_| push(Event::Branch(!outcome), None, None));
            }
            // A case of a `switch`.
            Err(_) => push(Event::Other, None, to),
        },
        (PointType::FunctionReturn, constraint) => push(Event::Return { callee: None }, constraint, to),
        (_, constraint) => push(Event::BeforeStatement, constraint, to),
    }
    Ok(())
}
