//! The program with its proved contracts and loop invariants as ACSL comments, for Frama-C's WP to check.

mod clauses;

use std::collections::BTreeMap;
use std::rc::Rc;

use super::Subject;
use super::scopes::{Language, Scopes};
use chora_model::{Annotations, Model, Place, Shape, Tracking};
use chora_program::{CallGraph, Function, Location, StatementKind};
use clauses::Writer;

const NEVER_RETURNS: [&str; 2] = ["assigns \\nothing", "ensures \\false"];

pub struct Annotated {
    pub text: String,
    /// Whether the contracts exclude every error.
    pub is_proof: bool,
}

pub fn annotate(subject: &Subject) -> Annotated {
    let program = subject.program();
    // WP inlines nothing, so every helper needs a contract.
    let never_inlined = program.function_ids().filter(|id| *id != program.entry).collect();
    let shape = Shape { never_inlined, memory: Tracking::Arrays, ..Shape::default() };
    let model = Rc::new(Model::build(program, subject.property, &shape));
    let scopes = Scopes::of(subject, &model, Language::Acsl);
    let found =
        chora_engine::annotate(program, model.clone(), &Annotations::default(), &|place, f| scopes.can_state(place, f));
    let annotations = match &found.proof {
        Some(certificate) if !model.checks.is_empty() => certificate.annotations().clone(),
        _ => chora_engine::irredundant(&model, found.invariants),
    };
    let writer =
        Writer { program, calls: CallGraph::of(program), model: &model, scopes: &scopes, annotations: &annotations };
    let mut comments = library_contracts(subject);
    for place in model.places() {
        let clauses = match place {
            Place::Pre(id) => writer.contract(id),
            Place::Post(_) => continue,
            Place::Loop(id) => writer.loop_annotation(id),
        };
        comments.extend(scopes.get(place).and_then(|scope| subject.offset(scope.at)).map(|offset| (offset, clauses)));
    }
    Annotated { text: with_comments(&subject.source, comments), is_proof: found.proof.is_some() }
}

/// Contracts for the functions whose meaning we know without a body, by the offset of their declaration.
fn library_contracts(subject: &Subject) -> BTreeMap<usize, Vec<String>> {
    let program = subject.program();
    let mut contracts: Vec<(&str, Vec<&str>)> =
        ["abort", "exit", "__assert_fail"].map(|name| (name, NEVER_RETURNS.to_vec())).into();
    contracts.push((subject.error_function(), [&["requires \\false"][..], &NEVER_RETURNS].concat()));
    for statement in program.functions.iter().flat_map(Function::statements) {
        if let StatementKind::Input { source, closing: Some(_), .. } = &statement.kind {
            contracts.push((source, vec!["assigns \\nothing"]));
        }
    }
    let defined = |name| program.function_named(name).map(|id| program.function(id)).filter(|f| f.has_body());
    let placed = contracts.into_iter().filter_map(|(name, clauses)| {
        let at = match defined(name) {
            Some(function) => Some(function.at).filter(|_| name == subject.error_function())?,
            None => declaration_of(subject, name)?,
        };
        Some((subject.offset(at)?, clauses.into_iter().map(str::to_owned).collect()))
    });
    placed.collect()
}

/// The first line that starts with nothing but specifiers, and then `name(`.
fn declaration_of(subject: &Subject, name: &str) -> Option<Location> {
    let declares = |line: &[u8]| {
        let line = String::from_utf8_lossy(line);
        let words: Vec<_> = line
            .split_once('(')
            .map_or("", |(start, _)| start)
            .split([' ', '\t', '*'])
            .filter(|w| !w.is_empty())
            .collect();
        let is_word = |word: &&str| {
            *word != "return" && *word != "else" && word.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        };
        line.starts_with(char::is_alphabetic)
            && words.len() > 1
            && words.last() == Some(&name)
            && words.iter().all(is_word)
    };
    Some(Location { file: 0, line: subject.lines().position(declares)? as u32 + 1, column: 1 })
}

fn with_comments(source: &[u8], comments: BTreeMap<usize, Vec<String>>) -> String {
    let (mut text, mut copied) = (String::new(), 0);
    for (offset, clauses) in comments.into_iter().filter(|(_, clauses)| !clauses.is_empty()) {
        text += &String::from_utf8_lossy(&source[std::mem::replace(&mut copied, offset)..offset]);
        let line = text.rsplit('\n').next().unwrap_or_default();
        let indent: String = line.chars().take_while(|c| c.is_whitespace()).collect();
        let body = clauses.join(&format!(";\n{indent}    "));
        text += &format!("/*@ {body}; */\n{indent}");
    }
    text + &String::from_utf8_lossy(&source[copied..])
}
