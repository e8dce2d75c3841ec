//! The program with its proved contracts and loop invariants as ACSL comments, for Frama-C's WP to check.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::Subject;
use super::scopes::{Language, Scopes};
use chora_logic::prover::{Effort, Prover};
use chora_logic::{Symbol, Term};
use chora_model::{Annotations, Cell, LoopId, Model, Place, ProcedureId, Role, Shape};
use chora_program::{
    Builtin, CallGraph, Callee, ExprKind, Function, Location, Program, Statement, StatementKind, Type, VariableId,
};
use chora_summary::separation::Separation;

const NEVER_RETURNS: [&str; 2] = ["assigns \\nothing", "ensures \\false"];

pub struct Annotated {
    pub text: String,
    /// Whether the contracts exclude every error.
    pub is_proof: bool,
}

pub fn annotate(subject: &Subject) -> Annotated {
    let program = subject.program();
    // WP inlines nothing, so every helper needs a contract.
    let shape =
        Shape { never_inlined: program.function_ids().filter(|id| *id != program.entry).collect(), ..Shape::default() };
    let model = Rc::new(Model::build(program, subject.property, &shape));
    let scopes = Scopes::of(subject, &model, Language::Acsl);
    let found =
        chora_engine::annotate(program, model.clone(), &Annotations::default(), &|place, f| scopes.can_state(place, f));
    let annotations = match &found.proof {
        Some(certificate) if !model.checks.is_empty() => certificate.annotations().clone(),
        _ => irredundant(&model, found.invariants),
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

/// Without the conjuncts that follow from the others of their place, and from the precondition.
fn irredundant(model: &Model, mut annotations: Annotations) -> Annotations {
    let mut prover = Prover::new(Effort::Quick);
    for place in model.places() {
        let mut given: Vec<_> =
            model.vocabulary(place).into_iter().map(|symbol| model.range(symbol, &symbol.into())).collect();
        if let Place::Post(id) = place {
            given.extend_from_slice(annotations.at(Place::Pre(id)));
        }
        for formula in annotations.at(place).iter().cloned().collect::<BTreeSet<_>>().into_iter().rev() {
            let others = annotations.at(place).iter().filter(|other| **other != formula).chain(&given);
            if prover.prove(&others.cloned().collect::<Vec<_>>(), &formula).is_proved() {
                annotations.retain_at(place, |other| *other != formula);
            }
        }
    }
    annotations
}

struct Writer<'a> {
    program: &'a Program,
    calls: CallGraph,
    model: &'a Model,
    scopes: &'a Scopes,
    annotations: &'a Annotations,
}

impl Writer<'_> {
    fn contract(&self, id: ProcedureId) -> Vec<String> {
        let procedure = self.model.procedure(id);
        let pointees = procedure.inputs.iter().filter_map(|input| self.cell(*input));
        let pointers =
            pointees.filter(|cell| matches!(cell, Cell::Pointee(_))).filter_map(|cell| self.address(id, cell));
        let mut clauses: Vec<_> = pointers.map(|pointer| format!("requires \\valid({pointer})")).collect();
        for (pointer, others) in Separation::of(self.program, &self.calls, self.model, id).distinct {
            let pairs = others.into_iter().map(|other| [Cell::Pointee(pointer), other]);
            let named = pairs.filter_map(|[one, other]| self.address(id, one).zip(self.address(id, other)));
            clauses.extend(named.map(|(one, other)| format!("requires \\separated({one}, {other})")));
        }
        clauses.extend(self.clauses("requires", Place::Pre(id)));
        let written =
            procedure.outputs.iter().map(|output| output.variable).filter(|symbol| self.cell(*symbol).is_some());
        let written: Option<Vec<_>> = written.map(|symbol| self.name(Place::Pre(id), symbol)).collect();
        clauses.extend(written.and_then(|written| self.assigns("assigns", id, &written)));
        clauses.extend(self.clauses("ensures", Place::Post(id)));
        clauses
    }

    /// `None` if the contract of the procedure cannot name the object.
    fn address(&self, id: ProcedureId, object: Cell) -> Option<String> {
        if let Cell::Pointee(pointer) = object {
            let variable = self.program.variable(pointer);
            // ACSL gives no extent to what a `void *` or a function pointer points to.
            let types = &self.program.types;
            let has_no_size =
                matches!(types[variable.ty], Type::Pointer(to) if matches!(types[to], Type::Void | Type::Function(_)));
            let cast = if has_no_size { "(char *)" } else { "" };
            return Some(format!("{cast}{}", variable.name.as_ref()?));
        }
        let input = self.model.procedure(id).inputs.iter().find(|input| self.cell(**input) == Some(object))?;
        Some(format!("&{}", self.name(Place::Pre(id), *input)?))
    }

    fn loop_annotation(&self, id: LoopId) -> Vec<String> {
        let (cycle, place) = (self.model.loop_(id), Place::Loop(id));
        // A local without a name at the head is declared inside the loop. A static that is hidden there, or that
        // belongs to a callee, would be missing from the list.
        let is_static = |symbol: &&Symbol| {
            self.cell(**symbol).is_some_and(|cell| self.program.variable(cell.variable()).frame.is_none())
        };
        let names_all = cycle.modified.iter().filter(is_static).all(|symbol| self.name(place, *symbol).is_some());
        let written: Vec<_> = cycle.modified.iter().filter_map(|symbol| self.name(place, *symbol)).collect();
        let function = cycle.source.map(|(function, _)| self.program.function(function));
        let is_tracked = function.is_some_and(|f| {
            f.statements().filter_map(Statement::target).all(|target| self.is_tracked_or_hidden(target))
        });
        let assigns = self.assigns("loop assigns", cycle.procedure, &written).filter(|_| is_tracked && names_all);
        self.clauses("loop invariant", place).chain(assigns).collect()
    }

    fn clauses(&self, keyword: &str, place: Place) -> impl Iterator<Item = String> {
        let print = move |formula: &Term| self.scopes.print(place, std::slice::from_ref(formula), self.annotations);
        let printed = self.annotations.at(place).iter().filter_map(print).filter(|printed| printed.value != Some(true));
        printed.map(move |printed| format!("{keyword} {}", printed.text()))
    }

    /// `None` if the procedure may write something that the model does not track.
    fn assigns(&self, keyword: &str, id: ProcedureId, written: &[String]) -> Option<String> {
        let functions = self.calls.reachable_from(self.model.procedure(id).function);
        let mut statements = functions
            .iter()
            .filter(|id| **id != self.program.start)
            .flat_map(|id| self.program.function(*id).statements());
        let list = if written.is_empty() { "\\nothing".to_owned() } else { written.join(", ") };
        statements.all(|statement| self.has_known_effect(statement)).then(|| format!("{keyword} {list}"))
    }

    fn has_known_effect(&self, statement: &Statement) -> bool {
        let is_local = |target: VariableId| self.program.variable(target).frame.is_some();
        statement.target().is_none_or(|target| is_local(target) || self.is_tracked(Cell::Variable(target)))
            && match &statement.kind {
                StatementKind::Store { address, .. } => match address.kind {
                    ExprKind::AddressOf(variable) => self.is_tracked(Cell::Variable(variable)),
                    ExprKind::Read(pointer) => self.is_tracked(Cell::Pointee(pointer)),
                    _ => false,
                },
                StatementKind::Call { callee: Callee::Direct(callee), .. } => self.program.function(*callee).has_body(),
                StatementKind::Builtin { builtin, .. } => {
                    matches!(builtin, Builtin::MemCompare | Builtin::StringLength)
                }
                StatementKind::Call { .. } | StatementKind::Unsupported(_) => false,
                _ => true,
            }
    }

    fn is_tracked(&self, cell: Cell) -> bool {
        self.model.variables.iter().any(|variable| variable.role == Role::Cell(cell))
    }

    fn is_tracked_or_hidden(&self, variable: VariableId) -> bool {
        self.program.variable(variable).name.is_none() || self.is_tracked(Cell::Variable(variable))
    }

    fn cell(&self, symbol: Symbol) -> Option<Cell> {
        if let Role::Cell(cell) = self.model.variable(symbol).role { Some(cell) } else { None }
    }

    fn name(&self, place: Place, symbol: Symbol) -> Option<String> {
        Some(self.scopes.get(place)?.names.get(&symbol)?.0.clone())
    }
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
