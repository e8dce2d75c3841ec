//! Writes witnesses. Every text is quoted, since YAML 1.1 readers take `2.1`, `true` and times for other types.

use super::{INVARIANT_TYPES, OURS_ALONE};
use crate::witness::document::{Claim, ClaimKind, Event, Route, Site, Waypoint};
use crate::witness::subject::sha256;
use crate::witness::{Version, Writer};

/// The format does not say what a transition invariant at a statement means in a recursion, and validators throw on
/// one. Without it they prove termination by themselves, so it goes where only chora reads it.
pub fn correctness(writer: &Writer, claims: &[Claim]) -> String {
    let (ours, shared): (Vec<_>, Vec<_>) = claims.iter().partition(|claim| claim.kind == ClaimKind::LocationTransition);
    let mut text = invariant_set(writer, &shared);
    if !ours.is_empty() {
        text.extend(invariant_set(writer, &ours).lines().map(|line| format!("{OURS_ALONE}{line}\n")));
    }
    text
}

fn invariant_set(writer: &Writer, claims: &[&Claim]) -> String {
    let is_contract = |claim: &Claim| matches!(claim.kind, ClaimKind::Requires | ClaimKind::Ensures);
    let mut content = String::new();
    for group in claims.chunk_by(|a, b| a.site == b.site && is_contract(a) && is_contract(b)) {
        let (first, location) = (&group[0], location(writer, &group[0].site));
        let clause = |kind| quoted(group.iter().find(|claim| claim.kind == kind).map_or("1", |claim| &claim.text));
        content += &match INVARIANT_TYPES.iter().find(|(_, kind)| *kind == first.kind) {
            Some((name, _)) => format!(
                "    - invariant:\n        type: {name}\n        location: {location}\n        value: {}\n",
                quoted(&first.text)
            ),
            None => format!(
                "    - contract:\n        type: function_contract\n        location: {location}\n        \
                 requires: {}\n        ensures: {}\n",
                clause(ClaimKind::Requires),
                clause(ClaimKind::Ensures)
            ),
        };
        content += &format!("        format: {}c_expression\n", if first.is_extended() { "ext_" } else { "" });
    }
    entry(writer, "invariant_set", writer.version, &content)
}

pub fn violation(writer: &Writer, route: &Route) -> String {
    // Format 2.0 has no cycles.
    let version = if route.cycle.is_empty() { writer.version } else { Version::V2_1 };
    let segment = |kind: &str, action: &str, site: &Site| {
        format!(
            "    - segment:\n        - waypoint:\n            type: {kind}\n            action: {action}\n            \
             location: {}\n",
            location(writer, site)
        )
    };
    let step = |waypoint: &Waypoint, action| {
        let constraint =
            |format| waypoint.constraint.as_ref().map(|text| format!("{}, format: {format}", quoted(text)));
        let (kind, constraint) = match waypoint.event {
            Event::Return { .. } if version == Version::V2_0 => ("function_return", constraint("acsl_expression")),
            Event::Return { .. } => ("function_return", constraint("ext_c_expression")),
            Event::Branch(outcome) => ("branching", Some(quoted(&outcome.to_string()))),
            _ => ("assumption", constraint("c_expression")),
        };
        let constraint = constraint.map(|constraint| format!("            constraint: {{value: {constraint}}}\n"));
        segment(kind, action, &waypoint.site) + &constraint.unwrap_or_default()
    };
    let stem = route.stem.iter().map(|waypoint| step(waypoint, "follow"));
    let cycle = route.cycle.iter().map(|waypoint| step(waypoint, "cycle"));
    let target = route.target.iter().map(|site| segment("target", "follow", site));
    entry(writer, "violation_sequence", version, &stem.chain(cycle).chain(target).collect::<String>())
}

fn entry(writer: &Writer, entry_type: &str, version: Version, content: &str) -> String {
    let subject = writer.subject;
    let (file, hash) = (quoted(subject.file_name()), subject.hash());
    let others: String = subject.linked.iter().map(|(name, _)| format!(", {}", quoted(name))).collect();
    let hashes: String = subject.linked.iter().map(|(name, hash)| format!(", {}: '{hash}'", quoted(name))).collect();
    let uuid = uuid(&[&hash, writer.created, content].concat());
    let content = if content.is_empty() { " []\n".to_owned() } else { format!("\n{content}") };
    format!(
        "- entry_type: {entry_type}
  metadata:
    format_version: '{}'
    uuid: '{uuid}'
    creation_time: {}
    producer: {{name: chora, version: '{}'}}
    task:
      input_files: [{file}{others}]
      input_file_hashes: {{{file}: '{hash}'{hashes}}}
      specification: {}
      data_model: {}
      language: C
  content:{content}",
        version.name(),
        quoted(writer.created),
        env!("CARGO_PKG_VERSION"),
        quoted(&subject.specification()),
        subject.options.data_model.name(),
    )
}

/// A version 4 UUID whose random bits come from a hash.
fn uuid(seed: &str) -> String {
    let hex = sha256(seed.as_bytes());
    format!("{}-{}-4{}-8{}-{}", &hex[..8], &hex[8..12], &hex[12..15], &hex[15..18], &hex[18..30])
}

fn location(writer: &Writer, site: &Site) -> String {
    let column = site.column.map(|column| format!(", column: {column}")).unwrap_or_default();
    let function = site.function.as_ref().map(|name| format!(", function: {}", quoted(name))).unwrap_or_default();
    format!("{{file_name: {}, line: {}{column}{function}}}", quoted(writer.subject.file_name()), site.line)
}

fn quoted(text: &str) -> String {
    let is_plain = |c: char| (' '..='~').contains(&c);
    if text.chars().all(is_plain) {
        return format!("'{}'", text.replace('\'', "''"));
    }
    let escaped = |c| if is_plain(c) && !"\"\\".contains(c) { c.to_string() } else { format!("\\U{:08x}", c as u32) };
    format!("\"{}\"", text.chars().map(escaped).collect::<String>())
}
