//! Where the places of a model are in the source, and what their symbols are called there.

use std::collections::{BTreeMap, BTreeSet};

use super::Subject;
use super::document::{ClaimKind, Site};
use super::expression::{self, Dialect, Fidelity, Names, Printed};
use chora_frontend::Position;
use chora_logic::{Symbol, Term};
use chora_model::{Annotations, Cell, Model, Moment, Place, Role, Speller, Style, Variable};
use chora_program::{Location, Program, VariableId};

/// The language that claims are written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    /// Format 2.0: no contracts, and no values from earlier.
    PlainC,
    /// Format 2.1.
    ExtendedC,
    Acsl,
}

impl Language {
    fn dialect(self) -> Dialect {
        if self == Self::Acsl { Dialect::Acsl } else { Dialect::C }
    }

    /// The value of an expression at a moment.
    fn at(self, text: &str, moment: Moment) -> Option<String> {
        match (moment, self) {
            (Moment::Now | Moment::Return, _) => Some(text.to_owned()),
            (_, Self::PlainC) | (Moment::LoopEntry, Self::ExtendedC) => None,
            (Moment::Call, Self::Acsl) => Some(format!("\\old({text})")),
            (Moment::Call, Self::ExtendedC) => Some(format!("\\at({text}, Old)")),
            (Moment::Entry, _) => Some(format!("\\at({text}, Pre)")),
            (Moment::LoopEntry, Self::Acsl) => Some(format!("\\at({text}, LoopEntry)")),
        }
    }
}

pub struct Scope {
    pub kind: ClaimKind,
    pub at: Location,
    pub site: Site,
    /// Of the integer variables. Memory gets its names formula by formula.
    pub names: Names,
    visible: BTreeSet<VariableId>,
}

/// The places that the language can speak of.
pub struct Scopes<'a> {
    model: &'a Model,
    scopes: BTreeMap<Place, Scope>,
    language: Language,
}

impl<'a> Scopes<'a> {
    pub fn of(subject: &Subject, model: &'a Model, language: Language) -> Self {
        let scope = |place| Some((place, scope_at(subject, model, place, language)?));
        Self { model, scopes: model.places().into_iter().filter_map(scope).collect(), language }
    }

    pub fn get(&self, place: Place) -> Option<&Scope> {
        self.scopes.get(&place)
    }

    pub fn sees(&self, place: Place, variable: VariableId) -> bool {
        self.get(place).is_some_and(|scope| scope.visible.contains(&variable))
    }

    pub fn with_speller<T>(&self, place: Place, work: impl FnOnce(Speller) -> T) -> Option<T> {
        let scope = self.get(place)?;
        let style = Style {
            at: &|text, moment| self.language.at(text, moment),
            is_visible: &|variable| scope.visible.contains(&variable),
            is_executed: self.language != Language::Acsl,
            arrays_decay: self.language != Language::Acsl,
        };
        Some(work(Speller::new(self.model, place, style)))
    }

    /// The terms in the source's names for memory, and the names of all that they can then say.
    pub fn spelled(&self, place: Place, terms: &[Term]) -> Option<(Vec<Term>, Names)> {
        let mut names = self.get(place)?.names.clone();
        self.with_speller(place, |mut speller| {
            let terms = terms.iter().map(|term| speller.spelled(term)).collect();
            names.extend(speller.spellings.into_iter().map(|(symbol, own)| (symbol, (own.text, own.ty))));
            (terms, names)
        })
    }

    /// Whether it is a variable with a name, or a part of memory that may get one.
    pub fn may_name(&self, place: Place, symbol: Symbol) -> bool {
        let is_memory = self.model.holder(self.model.original(symbol)).is_some();
        self.get(place).is_some_and(|scope| is_memory || scope.names.contains_key(&symbol))
    }

    /// Whether the formula alone can be written without losing a part of it.
    pub fn can_state(&self, place: Place, formula: &Term) -> bool {
        self.spelled(place, std::slice::from_ref(formula)).is_some_and(|(spelled, names)| {
            let print = || expression::print(&spelled[0], &Term::bool(true), &names, self.language.dialect());
            spelled[0].symbols().iter().all(|symbol| names.contains_key(symbol)) && print().fidelity < Fidelity::Weaker
        })
    }

    /// The conjunction of `formulas` at `place`. A postcondition may rely on the precondition as it is printed.
    pub fn print(&self, place: Place, formulas: &[Term], annotations: &Annotations) -> Option<Printed> {
        let given = match place {
            Place::Post(id) => {
                let is_stated = |formula: &&Term| !formula.has_cells() && self.can_state(Place::Pre(id), formula);
                annotations.at(Place::Pre(id)).iter().filter(is_stated).cloned().collect()
            }
            _ => vec![],
        };
        let (formulas, names) = self.spelled(place, formulas)?;
        Some(expression::print(&Term::and(formulas), &Term::and(given), &names, self.language.dialect()))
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
            let has_changed = is_written || language == Language::ExtendedC && is_assigned_parameter(program, cell);
            language.at(&current(symbol)?, if has_changed { Moment::Call } else { Moment::Now })
        }
        Role::Cell(_) => current(symbol),
        Role::AtExit(variable) | Role::AtEntry(variable) | Role::AtLoopEntry(variable) => {
            language.at(&current(variable)?, model.moment(place, symbol))
        }
        _ => None,
    };
    let typed = |symbol| Some((symbol, (name(symbol)?, model.variable(symbol).ty?)));
    let names = model.vocabulary(place).into_iter().filter_map(typed).collect();
    Some(Scope { kind, at, site, names, visible: visible.into_iter().collect() })
}

fn is_assigned_parameter(program: &Program, cell: Cell) -> bool {
    let function = program.variable(cell.variable()).frame.map(|function| program.function(function));
    function.is_some_and(|function| function.statements().any(|statement| statement.target() == Some(cell.variable())))
}
