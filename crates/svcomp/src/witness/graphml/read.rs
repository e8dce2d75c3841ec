//! Reads witness automata. Their edges are steps of the producer's own control-flow graph, so we go by lines.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::ARCHITECTURES;
use super::graph::{Data, Edge, Graph};
use crate::Error;
use crate::error::excerpt;
use crate::witness::document::{Automaton, Claim, ClaimKind, Content, Document, Event, Site, Transition, Waypoint};

pub fn parse(path: &Path, text: &str) -> Result<Document, Error> {
    let graph = Graph::parse(path, text)?;
    let fault = |cause: String| Error::new(path, cause);
    let required = |key: &str| graph.data.get(key).ok_or_else(|| fault(format!("the graph lacks the key `{key}`")));
    let content = match required("witness-type")? {
        "correctness_witness" => Content::Correctness(claims(&graph)),
        "violation_witness" => Content::Violation(automaton(&graph).map_err(fault)?),
        other => return Err(fault(format!("unknown witness type {}", excerpt(other)))),
    };
    let architecture = ARCHITECTURES.iter().find(|(name, _)| graph.data.get("architecture") == Some(name));
    Ok(Document {
        hashes: vec![required("programhash")?.to_owned()],
        specification: required("specification")?.to_owned(),
        data_model: architecture.map(|(_, model)| *model),
        content,
    })
}

fn line(edge: &Edge) -> Option<u32> {
    edge.data.get("startline").or(edge.data.get("endline"))?.parse().ok()
}

/// The edges of each node, by the end given.
fn edges_by(graph: &Graph, end: fn(&Edge) -> usize) -> Vec<Vec<&Edge>> {
    let mut edges = vec![Vec::new(); graph.nodes.len()];
    graph.edges.iter().for_each(|edge| edges[end(edge)].push(edge));
    edges
}

/// Takes each invariant to hold whenever a run is at its node's place, which is more than the witness says if it
/// tells runs apart.
fn claims(graph: &Graph) -> Vec<Claim> {
    let (arriving, leaving) = (edges_by(graph, |edge| edge.target), edges_by(graph, |edge| edge.source));
    let place = |node: usize| {
        let next_line = leaving[node].iter().find_map(|edge| line(edge));
        if let Some(edge) = arriving[node].iter().find(|edge| edge.data.is("enterLoopHead")) {
            let line = next_line.or(line(edge)).unwrap_or(0);
            (ClaimKind::LoopInvariant, Site { line, ..Site::default() })
        } else if let Some(function) = arriving[node].iter().find_map(|edge| edge.data.get("enterFunction")) {
            (ClaimKind::Requires, Site { function: Some(function.to_owned()), ..Site::default() })
        } else {
            (ClaimKind::LocationInvariant, Site { line: next_line.unwrap_or(0), ..Site::default() })
        }
    };
    let places: Vec<_> = (0..graph.nodes.len()).map(place).collect();
    let mut nodes_of_loop = BTreeMap::<u32, usize>::new();
    for (_, site) in places.iter().filter(|(kind, _)| *kind == ClaimKind::LoopInvariant) {
        *nodes_of_loop.entry(site.line).or_default() += 1;
    }
    let claim = |(data, (kind, site)): (&Data, (ClaimKind, Site))| {
        let text = match data.get("invariant")? {
            "true" | "1" => return None,
            "false" => "0",
            text => text,
        };
        let is_for_all_runs = kind == ClaimKind::LoopInvariant && nodes_of_loop[&site.line] == 1;
        Some(Claim { kind, site, text: text.to_owned(), is_for_all_runs })
    };
    graph.nodes.iter().zip(places).filter_map(claim).collect()
}

fn automaton(graph: &Graph) -> Result<Automaton, String> {
    let nodes_that_are = |key| (0..graph.nodes.len()).filter(|node| graph.nodes[*node].is(key)).collect::<Vec<_>>();
    let [entry] = nodes_that_are("entry")[..] else { return Err("the automaton must have exactly one entry".into()) };
    // The entry trades numbers with the first node.
    let state = |node: usize| {
        if node == entry {
            0
        } else if node == 0 {
            entry
        } else {
            node
        }
    };

    let (leaving, mut pending) = (edges_by(graph, |edge| edge.source), nodes_that_are("cyclehead"));
    let mut in_cycle: BTreeSet<_> = pending.iter().copied().collect();
    while let Some(node) = pending.pop() {
        pending.extend(leaving[node].iter().map(|edge| edge.target).filter(|target| in_cycle.insert(*target)));
    }
    let accepting: BTreeSet<_> = nodes_that_are("violation").into_iter().chain(in_cycle).map(state).collect();
    if accepting.is_empty() {
        return Err("the automaton has neither a violation node nor a cycle head".into());
    }
    let transition = |edge: &Edge| Transition {
        from: state(edge.source),
        to: (!graph.nodes[edge.target].is("sink")).then(|| state(edge.target)),
        waypoint: waypoint(edge),
    };
    Ok(Automaton { transitions: graph.edges.iter().map(transition).collect(), accepting, target: None, is_loose: true })
}

fn waypoint(edge: &Edge) -> Waypoint {
    let parts = edge.data.get("assumption").unwrap_or_default().split(';').map(str::trim);
    let parts: Vec<_> = parts.filter(|part| !part.is_empty()).map(|part| format!("({part})")).collect();
    let constraint = (!parts.is_empty()).then(|| parts.join(" && "));
    let changes_scope =
        ["enterFunction", "returnFrom", "returnFromFunction"].iter().any(|key| edge.data.get(key).is_some());
    let event = match (edge.data.get("assumption.resultfunction"), edge.data.get("control")) {
        (Some(callee), _) => Event::Return { callee: Some(callee.to_owned()) },
        (None, Some(control)) => Event::Branch(control == "condition-true"),
        (None, None) if constraint.is_some() && !changes_scope => Event::AfterStatement,
        (None, None) => Event::Other,
    };
    Waypoint { event, site: Site { line: line(edge).unwrap_or(0), ..Site::default() }, constraint }
}
