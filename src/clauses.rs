//! A model's Horn clauses in the source's names and lines, for the files that other solvers read.

use std::collections::BTreeMap;

use chora_checker::termination::locate;
use chora_logic::{Symbol, smtlib};
use chora_model::{CheckKind, Clause, Goal, Model, Place};
use chora_program::{Location, Program};

pub struct NamedClauses<'a> {
    pub program: &'a Program,
    pub model: &'a Model,
    pub clauses: Vec<Clause>,
    /// For the symbols of the clauses, the variable that each is a value of.
    variables: BTreeMap<Symbol, Symbol>,
}

impl<'a> NamedClauses<'a> {
    pub fn of(program: &'a Program, model: &'a Model) -> Self {
        let (clauses, variables) = model.clauses_with_variables();
        Self { program, model, clauses, variables: variables.into_iter().collect() }
    }

    /// The variable's name, with a number that tells its values apart: `n!12`.
    pub fn name(&self, symbol: Symbol) -> String {
        let variable = self.model.variables.get(self.variables.get(&symbol).unwrap_or(&symbol).0 as usize);
        smtlib::symbol(&format!("{}!{}", variable.map_or("value", |variable| &variable.name), symbol.0))
    }

    pub fn line(&self, at: Location) -> String {
        format!("{}:{}", self.program.sources.file_of(at), at.line)
    }

    /// Such as `f (a.c:3)`, or `the loop in f (a.c:5)`.
    pub fn site(&self, place: Place) -> String {
        let (function, at) = locate(self.program, self.model, place);
        let part = if matches!(place, Place::Loop(_)) { "the loop in " } else { "" };
        format!("{part}{} ({})", self.program.function(function).name, self.line(at))
    }

    /// Such as `the precondition of f (a.c:3)`.
    pub fn annotation(&self, place: Place) -> String {
        let kind = match place {
            Place::Pre(_) => "precondition",
            Place::Post(_) => "postcondition",
            Place::Loop(_) => "invariant",
        };
        format!("the {kind} of {}", self.site(place))
    }

    /// What a clause claims of its path.
    pub fn claim(&self, clause: &Clause) -> String {
        match &clause.goal {
            Goal::Establish(instance) => {
                let when = match (instance.place, &clause.repeats) {
                    (Place::Pre(_), None) => "at a call",
                    (Place::Pre(_), Some(_)) => "at a recursive call",
                    (Place::Post(_), _) => "at a return",
                    (Place::Loop(_), None) => "on entry",
                    (Place::Loop(_), Some(_)) => "after a round",
                };
                format!("{} holds {when}", self.annotation(instance.place))
            }
            Goal::Check(check, _) => {
                let check = &self.model.checks[check.index()];
                let at = self.line(check.at);
                match &check.kind {
                    CheckKind::Error => format!("the error at {at} is not reached"),
                    CheckKind::Overflow => format!("the operation at {at}:{} does not overflow", check.at.column),
                    CheckKind::Fault(category) => {
                        format!("the {} check at {at}:{} holds", category.name(), check.at.column)
                    }
                    CheckKind::Blocks => format!("the assumption at {at} does not block"),
                    CheckKind::Claim(_) => format!("the claim at {at} holds"),
                    CheckKind::Unsupported(construct) => format!("{at} is not reached (not supported: {construct})"),
                }
            }
        }
    }
}
