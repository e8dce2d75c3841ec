//! Writes witness automata.

use super::ARCHITECTURES;
use super::graph::{Data, Graph};
use crate::witness::Writer;
use crate::witness::document::{Claim, ClaimKind, Event, Route, Site, Waypoint};

/// Takes the loop invariants of `plain` and the preconditions of `extended`. The automaton waits in its entry, visits
/// a claim's node while the run is at its place, and goes back with the next step. Edges tell loops apart by their
/// line, so loops that share one are left out.
pub fn correctness(writer: &Writer, plain: &[Claim], extended: &[Claim]) -> String {
    let (mut graph, entry) = start(writer, "correctness_witness");
    let loops = || writer.subject.program().functions.iter().flat_map(|function| &function.loops);
    let is_alone = |site: &Site| loops().filter(|source| site.is_on_line_of(source.at)).count() == 1;
    let invariants = plain.iter().filter(|claim| claim.kind == ClaimKind::LoopInvariant && is_alone(&claim.site));
    for claim in invariants.chain(extended.iter().filter(|claim| claim.kind == ClaimKind::Requires)) {
        let scope = claim.site.function.as_deref().unwrap_or_default();
        let node = graph.add_node(Data::default().with("invariant", &claim.text).with("invariant.scope", scope));
        let arrival = match claim.kind {
            ClaimKind::Requires => Data::default().with("enterFunction", scope),
            _ => Data::default().with("startline", claim.site.line).with("enterLoopHead", true),
        };
        graph.add_edge(entry, node, arrival);
        graph.add_edge(node, entry, Data::default());
    }
    graph.to_xml()
}

pub fn violation(writer: &Writer, route: &Route) -> String {
    let (mut graph, entry) = start(writer, "violation_witness");
    let mut last = extend(&mut graph, entry, &route.stem);
    if let Some(target) = &route.target {
        let violation = graph.add_node(Data::default().with("violation", true));
        graph.add_edge(last, violation, Data::default().with("startline", target.line));
    } else {
        // The route itself fixes the states that recur, so the invariant has nothing to add.
        let head = graph.add_node(Data::default().with("cyclehead", true).with("invariant", "1"));
        graph.add_edge(last, head, Data::default());
        last = extend(&mut graph, head, &route.cycle);
        graph.add_edge(last, head, Data::default());
    }
    graph.to_xml()
}

fn extend(graph: &mut Graph, from: usize, waypoints: &[Waypoint]) -> usize {
    waypoints.iter().fold(from, |source, Waypoint { event, site, constraint }| {
        let (target, data) = (graph.add_node(Data::default()), Data::default().with("startline", site.line));
        let data = match (event, constraint) {
            (Event::Return { callee: Some(callee) }, Some(constraint)) => {
                data.with("assumption", constraint).with("assumption.resultfunction", callee)
            }
            (Event::Branch(outcome), _) => data.with("control", format!("condition-{outcome}")),
            _ => data,
        };
        graph.add_edge(source, target, data);
        target
    })
}

fn start(writer: &Writer, witness_type: &str) -> (Graph, usize) {
    let subject = writer.subject;
    let architecture = ARCHITECTURES.iter().find(|(_, model)| *model == subject.options.data_model);
    let data = Data::default()
        .with("witness-type", witness_type)
        .with("sourcecodelang", "C")
        .with("producer", concat!("chora ", env!("CARGO_PKG_VERSION")))
        .with("specification", subject.specification())
        .with("programfile", subject.file_name())
        .with("programhash", subject.hash())
        .with("architecture", architecture.map_or("", |(name, _)| name))
        .with("creationtime", writer.created);
    let mut graph = Graph { data, ..Graph::default() };
    let entry = graph.add_node(Data::default().with("entry", true));
    (graph, entry)
}
