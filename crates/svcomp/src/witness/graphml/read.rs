//! Reads witness automata. Their edges are steps of the producer's own control-flow graph, so we go by lines.

use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZeroU32;
use std::path::Path;

use super::ARCHITECTURES;
use super::graph::{Data, Edge, Graph};
use crate::Error;
use crate::error::excerpt;
use crate::witness::document::{Automaton, Claim, ClaimKind, Content, Document, Event, Site, Transition, Waypoint};

pub fn parse(path: &Path, text: &str) -> Result<Document, Error> {
    document(&Graph::parse(path, text)?).map_err(|cause| Error::new(path, cause))
}

fn document(graph: &Graph) -> Result<Document, String> {
    graph.edges.iter().try_for_each(|edge| check_values(&edge.data))?;
    let content = match graph.data.get("witness-type").ok_or("the graph lacks the key `witness-type`")? {
        "correctness_witness" => Content::Correctness(claims(graph)),
        "violation_witness" => Content::Violation(automaton(graph)?),
        other => return Err(format!("unknown witness type {}", excerpt(other))),
    };
    let data_model = graph.data.get("architecture").map(|stated| {
        let known = ARCHITECTURES.iter().find(|(name, _)| name.eq_ignore_ascii_case(stated));
        known
            .map(|(_, model)| *model)
            .ok_or_else(|| format!("the architecture {} is not 32bit or 64bit", excerpt(stated)))
    });
    let program = graph.data.get("programfile").unwrap_or_default();
    Ok(Document {
        hashes: graph.data.get("programhash").map(|hash| (program.to_owned(), hash.to_owned())).into_iter().collect(),
        files: graph.edges.iter().filter_map(|edge| edge.data.get("originfile")).map(str::to_owned).collect(),
        specification: graph.data.get("specification").unwrap_or_default().to_owned(),
        data_model: data_model.transpose()?,
        content,
    })
}

/// Refuses a value that would otherwise be taken for none, or for its opposite.
fn check_values(edge: &Data) -> Result<(), String> {
    for key in ["startline", "endline", "control"] {
        let is_valid = |text: &str| match key {
            "control" => matches!(text, "condition-true" | "condition-false"),
            _ => text.parse::<NonZeroU32>().is_ok(),
        };
        if let Some(value) = edge.get(key).filter(|value| !is_valid(value)) {
            return Err(format!("an edge has the invalid {key} {}", excerpt(value)));
        }
    }
    Ok(())
}

fn line(edge: &Edge) -> Option<u32> {
    edge.data.get("startline").or(edge.data.get("endline"))?.parse().ok()
}

fn invariant(node: &Data) -> Option<&str> {
    match node.get("invariant")? {
        "true" | "1" => None,
        "false" => Some("0"),
        text => Some(text),
    }
}

/// The edges of each node, by the end given.
fn edges_by(graph: &Graph, end: fn(&Edge) -> usize) -> Vec<Vec<&Edge>> {
    let mut edges = vec![Vec::new(); graph.nodes.len()];
    graph.edges.iter().for_each(|edge| edges[end(edge)].push(edge));
    edges
}

/// Takes each invariant to hold whenever a run is at one of its node's places, which is more than the witness says
/// if it tells runs apart.
fn claims(graph: &Graph) -> Vec<Claim> {
    let (arriving, leaving) = (edges_by(graph, |edge| edge.target), edges_by(graph, |edge| edge.source));
    let places: Vec<_> = arriving.iter().zip(&leaving).map(|(arriving, leaving)| places(arriving, leaving)).collect();
    let mut nodes_of_loop = BTreeMap::<u32, usize>::new();
    for (_, site) in places.iter().flatten().filter(|(kind, _)| *kind == ClaimKind::LoopInvariant) {
        *nodes_of_loop.entry(site.line).or_default() += 1;
    }
    let mut claims = Vec::new();
    for (node, places) in graph.nodes.iter().zip(places) {
        let Some(text) = invariant(node) else { continue };
        for (kind, mut site) in places {
            let is_for_all_runs = kind == ClaimKind::LoopInvariant && nodes_of_loop[&site.line] == 1;
            site.function = site.function.or(node.get("invariant.scope").map(str::to_owned));
            claims.push(Claim { kind, site, text: text.to_owned(), is_for_all_runs, may_lack_loop: true });
        }
    }
    claims
}

/// Where a run may be when it gets to the node with these edges; never nowhere.
fn places(arriving: &[&Edge], leaving: &[&Edge]) -> BTreeSet<(ClaimKind, Site)> {
    let mut next_lines: Vec<_> = leaving.iter().filter_map(|edge| line(edge)).collect();
    let at_loop = arriving.iter().any(|edge| edge.data.is("enterLoopHead"));
    if at_loop && next_lines.is_empty() {
        next_lines.extend(arriving.iter().map(|edge| line(edge).unwrap_or(Site::NO_LINE)));
    }
    let entered = arriving.iter().filter_map(|edge| edge.data.get("enterFunction"));
    let precondition = |name: &str| (ClaimKind::Requires, Site { function: Some(name.to_owned()), ..Site::default() });
    let mut places: BTreeSet<_> = entered.map(precondition).collect();
    if at_loop || arriving.is_empty() || arriving.iter().any(|edge| edge.data.get("enterFunction").is_none()) {
        if next_lines.is_empty() {
            next_lines.push(Site::NO_LINE);
        }
        let kind = if at_loop { ClaimKind::LoopInvariant } else { ClaimKind::LocationInvariant };
        places.extend(next_lines.into_iter().map(|line| (kind, Site { line, ..Site::default() })));
    }
    places
}

fn automaton(graph: &Graph) -> Result<Automaton, String> {
    let nodes_that_are = |key| (0..graph.nodes.len()).filter(move |node| graph.nodes[*node].is(key));
    let [entry] = nodes_that_are("entry").collect::<Vec<_>>()[..] else {
        return Err("the automaton must have exactly one entry".into());
    };
    // The entry trades numbers with the first node.
    let state = |node: usize| match node {
        0 => entry,
        _ if node == entry => 0,
        _ => node,
    };
    let mut automaton = Automaton { goes_by_lines: true, ..Automaton::default() };
    automaton.cycle_heads.extend(nodes_that_are("cyclehead").map(state));
    if automaton.cycle_heads.is_empty() {
        automaton.accepting.extend(nodes_that_are("violation").map(state));
        if automaton.accepting.is_empty() {
            return Err("the automaton has neither a violation node nor a cycle head".into());
        }
    }
    let mut new_states = graph.nodes.len()..;
    for edge in &graph.edges {
        let (target, mut from) = (&graph.nodes[edge.target], state(edge.source));
        let mut waypoints = waypoints(edge, target).into_iter().peekable();
        while let Some(waypoint) = waypoints.next() {
            let to = match waypoints.peek() {
                Some(_) => new_states.next(),
                None => Some(state(edge.target)).filter(|_| !target.is("sink")),
            };
            automaton.transitions.push(Transition { from, to, waypoint });
            from = to.unwrap_or(from);
        }
    }
    Ok(automaton)
}

/// All that an edge says, as events in the order in which a run meets them; at least one.
fn waypoints(edge: &Edge, target: &Data) -> Vec<Waypoint> {
    let text = |key| edge.data.get(key).map(str::to_owned);
    let on_line = Site { line: line(edge).unwrap_or(Site::NO_LINE), ..Site::default() };
    let mut events = Vec::new();
    if let Some(control) = edge.data.get("control") {
        events.push((Event::Branch(control == "condition-true"), on_line.clone()));
    }
    if let Some(function) = text("enterFunction") {
        events.push((Event::Call { callee: Some(function) }, on_line.clone()));
    }
    if let Some(function) = text("returnFromFunction").or(text("returnFrom")) {
        events.push((Event::Exit { function }, on_line.clone()));
    }
    let at_loop = edge.data.is("enterLoopHead");
    let assumption = conjunction(edge.data.get("assumption").into_iter().chain(invariant(target).filter(|_| !at_loop)));
    // The assumption holds in the state after the edge.
    match (text("assumption.resultfunction"), events.last().map(|(event, _)| event.clone())) {
        (callee @ Some(_), None) => events.push((Event::Return { callee }, on_line)),
        (callee @ Some(_), Some(_)) => events.push((Event::Return { callee }, Site::default())),
        (None, Some(Event::Call { callee: Some(function) })) if assumption.is_some() => {
            events.push((Event::Entry { function }, Site::default()));
        }
        (None, Some(Event::Exit { function })) if assumption.is_some() => {
            events.push((Event::Return { callee: Some(function) }, Site::default()));
        }
        (None, Some(_)) => {}
        (None, None) if line(edge).is_none() => events.push((Event::Any, on_line)),
        (None, None) if assumption.is_some() => events.push((Event::AfterStatement, on_line)),
        (None, None) => events.push((Event::Operation, on_line)),
    }
    let mut waypoints: Vec<_> =
        events.into_iter().map(|(event, site)| Waypoint { event, site, constraint: None }).collect();
    if let Some(last) = waypoints.last_mut().filter(|_| assumption.is_some()) {
        (last.constraint, last.site.function) = (assumption, text("assumption.scope"));
    }
    if at_loop {
        let constraint = conjunction(invariant(target));
        waypoints.push(Waypoint { event: Event::LoopHead, site: Site::default(), constraint });
    }
    waypoints
}

/// Each text is a list of C expressions with semicolons.
fn conjunction<'a>(texts: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let parts = texts.into_iter().flat_map(|text| text.split(';')).map(str::trim).filter(|part| !part.is_empty());
    parts.map(|part| format!("({part})")).reduce(|all, part| format!("{all} && {part}"))
}
