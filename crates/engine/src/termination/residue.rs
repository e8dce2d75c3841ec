//! What is left of a cycle's steps once the first components of a ranking have taken theirs.

use std::collections::BTreeMap;

use num_bigint::BigInt;

use chora_checker::termination::{Level, Step};
use chora_logic::smt::{Answer, Arithmetic, Solver, Valuation};
use chora_logic::{Symbol, Term, lemmas};
use chora_model::Instance;

/// The solver's budget for one question.
const QUERY_BUDGET: u32 = 100_000;

/// The states before and after one execution of a step.
pub struct Example {
    pub before: BTreeMap<Symbol, BigInt>,
    pub after: BTreeMap<Symbol, BigInt>,
}

/// The executions of one step in which no component so far falls.
pub struct Residue<'a> {
    pub step: &'a Step,
    pub examples: Vec<Example>,
    /// That the components so far do not fall.
    pub exclusions: Vec<Term>,
    solver: Solver,
}

/// What a component must do in a step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Duty {
    Fall,
    NotRise,
}

impl Duty {
    pub fn of(self, values: &(Term, Term)) -> Term {
        if self == Self::Fall { Level::falls(values) } else { Level::does_not_rise(values) }
    }
}

/// The value of a term in a state, as a constant.
pub fn value_in(state: &BTreeMap<Symbol, BigInt>, term: &Term) -> Term {
    Term::int(term.evaluate(&|symbol| state.get(&symbol).cloned()).unwrap_or_default())
}

impl<'a> Residue<'a> {
    /// `None` if the step is impossible.
    pub fn of(step: &'a Step) -> Option<Self> {
        let terms = || step.hypotheses.iter().chain(step.to.values.values());
        let mut solver = Solver::new(
            if terms().all(Term::is_linear) { Arithmetic::Linear } else { Arithmetic::Nonlinear },
            QUERY_BUDGET,
        );
        let operations = Term::subterms(terms()).into_iter().filter(|term| term.is_nonlinear_operation());
        operations.flat_map(lemmas::about).chain(step.hypotheses.iter().cloned()).for_each(|fact| solver.assert(&fact));
        Self { step, examples: Vec::new(), exclusions: Vec::new(), solver }.unless_empty()
    }

    /// The executions in which `level` does not fall either; `None` if there are none.
    pub fn after(mut self, level: &Level) -> Option<Self> {
        let stays = Level::falls(&level.across(self.step)).negated();
        self.solver.assert(&stays);
        self.exclusions.push(stays);
        let examples = std::mem::take(&mut self.examples);
        self.examples = examples.into_iter().filter(|example| !self.meets(example, level, Duty::Fall)).collect();
        self.unless_empty()
    }

    fn unless_empty(mut self) -> Option<Self> {
        (!self.is_implied(&Term::bool(false))).then_some(self)
    }

    fn meets(&self, example: &Example, level: &Level, duty: Duty) -> bool {
        let (from, to) = (level.at(self.step.from.place), level.at(self.step.to.place));
        duty.of(&(value_in(&example.before, &from), value_in(&example.after, &to))).is_true()
    }

    /// In how many of the examples `level` does its duty.
    pub fn support(&self, level: &Level, duty: Duty) -> usize {
        self.examples.iter().filter(|example| self.meets(example, level, duty)).count()
    }

    pub fn may_hold(&self, level: &Level, duty: Duty) -> bool {
        self.examples.iter().all(|example| self.meets(example, level, duty))
    }

    /// Whether `level` is shown to do its duty in all executions. A counterexample is remembered.
    pub fn holds(&mut self, level: &Level, duty: Duty) -> bool {
        self.may_hold(level, duty) && self.is_implied(&duty.of(&level.across(self.step)))
    }

    fn is_implied(&mut self, goal: &Term) -> bool {
        let answer = self.solver.check_with(&goal.negated());
        if let Answer::Sat(valuation) = &answer {
            self.examples
                .push(Example { before: state(valuation, &self.step.from), after: state(valuation, &self.step.to) });
        }
        answer.is_unsat()
    }
}

fn state(valuation: &Valuation, instance: &Instance) -> BTreeMap<Symbol, BigInt> {
    let integers = instance.values.iter().filter(|(_, value)| value.sort().dimensions() == 0);
    integers.filter_map(|(variable, value)| Some((*variable, valuation.value(value)?))).collect()
}
