//! `--trace`: why each candidate fell, in the names and lines of the source.

use crate::quotes::Quotes;
use crate::report::shortened;
use chora_checker::termination::locate;
use chora_engine::{Failure, Fate};
use chora_logic::prover::Assignment;
use chora_logic::{Symbol, Term};
use chora_model::{Goal, Instance, Model, Place, Role};
use chora_program::Program;

const MAX_FORMULA: usize = 400;
/// Of a long path, only the last calls and loops are shown.
const MAX_PREMISES: usize = 6;

pub struct Narrator<'a> {
    pub program: &'a Program,
    pub model: &'a Model,
    pub quotes: &'a Quotes<'a>,
}

impl Narrator<'_> {
    /// `None` for a fate that settles nothing.
    pub fn candidate(&self, place: Place, formula: &Term, fate: Fate) -> Option<String> {
        let reason = match fate {
            Fate::Proposed | Fate::Asked => return None,
            Fate::Inductive => "is inductive".to_owned(),
            Fate::RefutedBySample(row) => {
                let (values, mentioned) = (self.model.vocabulary(place).into_iter().zip(row), formula.symbols());
                format!("is false in a sample{}", self.state(values.filter(|(symbol, _)| mentioned.contains(symbol))))
            }
            Fate::NotInductive(failure) => {
                let arrival = match (&failure.clause.goal, failure.counterexample) {
                    (Goal::Establish(instance), Some(point)) => self.state_of(instance, point, Some(formula)),
                    _ => String::new(),
                };
                let verdict = if failure.counterexample.is_some() { "is not inductive" } else { "was not proved" };
                format!("{verdict}: {}, it gets there{arrival}", self.path(failure))
            }
        };
        Some(format!("`{}` at {} {reason}", shortened(&self.model.text(formula), MAX_FORMULA), self.place(place)))
    }

    pub fn open_check(&self, failure: Failure) -> Option<String> {
        let Goal::Check(check, _) = failure.clause.goal else { return None };
        let at = self.quotes.position(self.model.checks[check.index()].at);
        let verdict = if failure.counterexample.is_some() { "may fail" } else { "was not proved" };
        Some(format!("the check at {at} {verdict} {}", self.path(failure)))
    }

    fn place(&self, place: Place) -> String {
        let (function, at) = locate(self.program, self.model, place);
        let what = match place {
            Place::Pre(_) => "the entry of",
            Place::Post(_) => "the return of",
            Place::Loop(_) => "the loop in",
        };
        format!("{what} {} ({})", self.program.function(function).name, self.quotes.position(at))
    }

    /// The places that the clause passes, each with its state in the counterexample.
    fn path(&self, Failure { clause, counterexample }: Failure) -> String {
        let is_passed = |guard: &Term| counterexample.and_then(|point| guard.holds(&|x| point.get(&x).cloned()));
        let passed = clause.premises.iter().filter(|premise| is_passed(&premise.guard) != Some(false));
        let mut stops: Vec<_> = (passed.rev().take(MAX_PREMISES))
            .map(|premise| {
                let state = counterexample.map(|point| self.state_of(&premise.instance, point, None));
                self.place(premise.instance.place) + &state.unwrap_or_default()
            })
            .collect();
        stops.reverse();
        if stops.is_empty() { "from the start".to_owned() } else { format!("from {}", stops.join(", past ")) }
    }

    /// The values of the formula's variables, or else of all that the source can name.
    fn state_of(&self, instance: &Instance, point: &Assignment, formula: Option<&Term>) -> String {
        let is_shown = |symbol: Symbol| match formula {
            Some(formula) => formula.mentions(&|other| other == symbol),
            None => matches!(self.model.variable(symbol).role, Role::Cell(_) | Role::AtExit(_)),
        };
        let shown = instance.values.iter().filter(|(symbol, _)| is_shown(**symbol));
        self.state(shown.filter_map(|(symbol, value)| Some((*symbol, value.evaluate(&|x| point.get(&x).cloned())?))))
    }

    /// ` with x = 1, y = 2`, or nothing if there are no values.
    fn state(&self, values: impl Iterator<Item = (Symbol, impl ToString)>) -> String {
        let text = |(symbol, value): (Symbol, _)| {
            format!("{} = {}", self.model.variable(symbol).name, ToString::to_string(&value))
        };
        let values: Vec<_> = values.map(text).collect();
        if values.is_empty() { String::new() } else { format!(" with {}", values.join(", ")) }
    }
}
