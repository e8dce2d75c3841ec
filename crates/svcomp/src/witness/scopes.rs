//! Where the places of a model are in the source, and what their symbols are called there.

use std::collections::BTreeMap;

use super::Subject;
use super::document::{ClaimKind, Site};
use super::expression::{self, Dialect, Fidelity, Names, Printed};
use chora_frontend::Position;
use chora_logic::{Symbol, Term};
use chora_model::{Annotations, Cell, Model, Place, Role, Variable};
use chora_program::{Location, Program};

/// The language that claims are written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    /// Format 2.0: no contracts, and no values from earlier.
    PlainC,
    /// Format 2.1.
    ExtendedC,
    Acsl,
}

pub struct Scope {
    pub kind: ClaimKind,
    pub at: Location,
    pub site: Site,
    pub names: Names,
}

/// The places that the language can speak of.
pub struct Scopes {
    scopes: BTreeMap<Place, Scope>,
    dialect: Dialect,
}

impl Scopes {
    pub fn of(subject: &Subject, model: &Model, language: Language) -> Self {
        let scope = |place| Some((place, scope_at(subject, model, place, language)?));
        let dialect = if language == Language::Acsl { Dialect::Acsl } else { Dialect::C };
        Self { scopes: model.places().into_iter().filter_map(scope).collect(), dialect }
    }

    pub fn get(&self, place: Place) -> Option<&Scope> {
        self.scopes.get(&place)
    }

    pub fn can_name(&self, place: Place, symbol: Symbol) -> bool {
        self.get(place).is_some_and(|scope| scope.names.contains_key(&symbol))
    }

    /// Whether the formula alone can be written without losing a part of it.
    pub fn can_state(&self, place: Place, formula: &Term) -> bool {
        let print = |scope: &Scope| expression::print(formula, &Term::bool(true), &scope.names, self.dialect);
        formula.symbols().into_iter().all(|symbol| self.can_name(place, symbol))
            && self.get(place).is_some_and(|scope| print(scope).fidelity < Fidelity::Weaker)
    }

    /// The conjunction of `formulas` at `place`. A postcondition may rely on the precondition as it is printed.
    pub fn print(&self, place: Place, formulas: &[Term], annotations: &Annotations) -> Option<Printed> {
        let given = match place {
            Place::Post(id) => {
                annotations.at(Place::Pre(id)).iter().filter(|f| self.can_state(Place::Pre(id), f)).collect()
            }
            _ => vec![],
        };
        let [formula, given] =
            [formulas.iter().collect(), given].map(|parts: Vec<&Term>| Term::and(parts.into_iter().cloned()));
        Some(expression::print(&formula, &given, &self.get(place)?.names, self.dialect))
    }
}

fn scope_at(subject: &Subject, model: &Model, place: Place, language: Language) -> Option<Scope> {
    let (program, procedure) = (subject.program(), model.procedure(model.procedure_at(place)));
    let (function, definition) = (procedure.function, program.function(procedure.function).at);
    let (kind, function, at, position) = match place {
        Place::Post(_) if language == Language::PlainC => return None,
        Place::Pre(_) if language == Language::PlainC => {
            (ClaimKind::LocationInvariant, function, subject.first_statement(definition)?, Position::Contract(function))
        }
        Place::Pre(_) => (ClaimKind::Requires, function, definition, Position::Contract(function)),
        Place::Post(_) => (ClaimKind::Ensures, function, definition, Position::Contract(function)),
        Place::Loop(id) => match model.loop_(id).source? {
            // A witness's loop invariant holds at the test, which for a `do` is not the head.
            (function, source) if source.head != source.test && language != Language::Acsl => {
                let body = subject.body_of_do(source.at)?;
                (ClaimKind::LocationInvariant, function, body, Position::Before(body))
            }
            (function, source) => (ClaimKind::LoopInvariant, function, source.at, Position::LoopHead(source.at)),
        },
    };
    let site = Site::of(at, &program.function(function).name)?;
    let visible = subject.unit.visible_variables(position).ok()?;
    let current = |symbol: Symbol| match model.variable(symbol) {
        Variable { role: Role::Cell(cell), name, .. } if visible.contains(&cell.variable()) => Some(name.clone()),
        Variable { role: Role::Result(_), .. } => Some("\\result".to_owned()),
        _ => None,
    };
    let name = |symbol: Symbol| match model.variable(symbol).role {
        Role::Cell(cell) if kind == ClaimKind::Ensures => {
            let is_written = procedure.outputs.iter().any(|output| output.variable == symbol);
            current(symbol).map(|name| match language {
                Language::Acsl if is_written => format!("\\old({name})"),
                Language::ExtendedC if is_written || is_assigned_parameter(program, cell) => {
                    format!("\\at({name}, Old)")
                }
                _ => name,
            })
        }
        Role::Cell(_) => current(symbol),
        Role::AtExit(variable) => current(variable),
        Role::AtEntry(variable) if language != Language::PlainC => Some(format!("\\at({}, Pre)", current(variable)?)),
        _ => None,
    };
    let typed = |symbol| Some((symbol, (name(symbol)?, model.variable(symbol).ty?)));
    Some(Scope { kind, at, site, names: model.vocabulary(place).into_iter().filter_map(typed).collect() })
}

fn is_assigned_parameter(program: &Program, cell: Cell) -> bool {
    let function = program.variable(cell.variable()).frame.map(|function| program.function(function));
    function.is_some_and(|function| function.statements().any(|statement| statement.target() == Some(cell.variable())))
}
