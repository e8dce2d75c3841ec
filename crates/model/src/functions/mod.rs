//! Deterministic procedures as function symbols, so that a contract can speak of another call.
//!
//! `f.returns(x)` says that the call on `x` returns, and `f(x)` is then its result. A loop is a tail call, with symbols
//! for the rest of its procedure. Only a call that returns is unfolded, since `f(x) = f(x) + 1` would prove anything:
//!
//! ```text
//!   a call on x has returned r                      f.returns(x)
//! ──────────────────────────────    ──────────────────────────────────────────────
//!   f.returns(x) and r = f(x)         some way's conditions hold, and f(x) is its value
//! ```

mod evaluation;
mod reading;
#[cfg(test)]
mod tests;

use std::cell::RefCell;
use std::collections::{BTreeSet, VecDeque};

pub use evaluation::Evaluator;

use super::{Instance, Place};
use chora_logic::{Function, Kind, Sort, Symbol, Term};

/// The most calls that are unfolded for one question.
const MOST_UNFOLDINGS: usize = 24;
/// A call on constants is evaluated if that takes no more calls than this.
const EVALUATED_CALLS: u64 = 3_000;

/// A procedure, or the rest of one from a loop's head on.
#[derive(Debug)]
pub struct Definition {
    /// The procedure's postcondition, or the loop's head.
    pub place: Place,
    /// All integers and arrays that it reads.
    pub parameters: Vec<Term>,
    returns: Symbol,
    /// Each output that the parameters determine, as the postcondition names it, with its function.
    pub results: Vec<(Symbol, Symbol)>,
    /// Two ways that are both open have the same values.
    pub ways: Vec<Way>,
}

/// A path to the return or to the next loop head.
#[derive(Debug)]
pub struct Way {
    /// In the order of execution. That a call returns comes before any use of its results.
    pub conditions: Vec<Term>,
    /// One for each result.
    pub values: Vec<Term>,
}

#[derive(Debug, Default)]
pub struct Functions {
    definitions: Vec<Definition>,
    evaluator: RefCell<Evaluator>,
}

/// The number of a definition, and arguments for it.
type Application = (usize, Vec<Term>);

impl Definition {
    pub fn returns(&self, arguments: &[Term]) -> Term {
        Term::apply(self.returns, Sort::Bool, arguments.to_vec())
    }

    pub fn values(&self, arguments: &[Term]) -> Vec<Term> {
        self.results.iter().map(|(_, function)| Term::apply(*function, Sort::Int, arguments.to_vec())).collect()
    }

    /// The values of the parameters in an instance of its place.
    pub fn arguments(&self, instance: &Instance) -> Vec<Term> {
        self.parameters.iter().map(|parameter| instance.of(parameter)).collect()
    }

    /// That the call returns with these values.
    pub fn gives(&self, arguments: &[Term], values: impl IntoIterator<Item = Term>) -> Term {
        let equations = self.values(arguments).into_iter().zip(values).map(|(result, value)| result.equals(&value));
        Term::and(equations.chain([self.returns(arguments)]))
    }

    fn unfolded(&self, arguments: &[Term]) -> Term {
        let results = self.values(&self.parameters);
        let taken = |Way { conditions, values }: &Way| {
            let equations = results.iter().zip(values).map(|(result, value)| result.equals(value));
            Term::and(conditions.iter().cloned().chain(equations))
        };
        let position = |symbol| self.parameters.iter().position(|parameter| parameter.as_unknown() == Some(symbol));
        let ways = Term::or(self.ways.iter().map(taken));
        self.returns(arguments).implies(&ways.substitute(|symbol| Some(arguments[position(symbol)?].clone())))
    }

    fn has(&self, symbol: Symbol) -> bool {
        self.returns == symbol || self.results.iter().any(|(_, function)| *function == symbol)
    }
}

impl Functions {
    pub fn definitions(&self) -> &[Definition] {
        &self.definitions
    }

    pub fn at(&self, place: Place) -> Option<&Definition> {
        self.definitions.iter().find(|definition| definition.place == place)
    }

    pub fn has(&self, symbol: Symbol) -> bool {
        self.definitions.iter().any(|definition| definition.has(symbol))
    }

    /// What holds of an instance of a postcondition, since its call has returned.
    pub(crate) fn about_call(&self, instance: &Instance) -> Option<Term> {
        let definition = self.at(instance.place).filter(|_| matches!(instance.place, Place::Post(_)))?;
        let values = definition.results.iter().map(|(at_exit, _)| instance.values.get(at_exit).cloned());
        Some(definition.gives(&definition.arguments(instance), values.collect::<Option<Vec<_>>>()?))
    }

    /// The calls in the goals unfolded twice, and those in what is `known` once.
    pub(crate) fn unfoldings<'a>(&self, goals: &[Term], known: impl IntoIterator<Item = &'a Term>) -> Vec<Term> {
        if self.definitions.is_empty() {
            return vec![];
        }
        let mut pending: VecDeque<_> = self.applications(goals).into_iter().map(|call| (call, true)).collect();
        pending.extend(self.applications(known).into_iter().rev().map(|call| (call, false)));
        let (mut seen, mut lemmas) = (BTreeSet::new(), Vec::new());
        while let Some(((number, arguments), goes_on)) = pending.pop_front().filter(|_| lemmas.len() < MOST_UNFOLDINGS)
        {
            if seen.insert((number, arguments.clone())) {
                let lemma = self.evaluated(number, &arguments);
                let lemma = lemma.unwrap_or_else(|| self.definitions[number].unfolded(&arguments));
                pending.extend(self.applications(goes_on.then_some(&lemma)).into_iter().map(|call| (call, false)));
                lemmas.push(lemma);
            }
        }
        lemmas
    }

    /// The results of a call on constants.
    pub fn value_of(&self, definition: &Definition, arguments: &[Term]) -> Option<Term> {
        self.evaluated(self.definitions.iter().position(|other| other.place == definition.place)?, arguments)
    }

    fn evaluated(&self, number: usize, arguments: &[Term]) -> Option<Term> {
        let numbers = arguments.iter().map(|argument| argument.as_int().cloned()).collect::<Option<_>>()?;
        let values = self.evaluator.borrow_mut().call(self, number, numbers, EVALUATED_CALLS)?;
        Some(self.definitions[number].gives(arguments, values.into_iter().map(Term::int)))
    }

    fn applications<'a>(&self, terms: impl IntoIterator<Item = &'a Term>) -> Vec<Application> {
        let application = |part: &Term| {
            let Kind::Apply(Function::Uninterpreted(symbol, Sort::Int), arguments) = part.kind() else { return None };
            let number = self.definitions.iter().position(|definition| definition.has(*symbol))?;
            let sorts = self.definitions[number].parameters.iter().map(Term::sort);
            sorts.eq(arguments.iter().map(Term::sort)).then(|| (number, arguments.to_vec()))
        };
        Term::subterms(terms).into_iter().filter_map(application).collect()
    }
}
