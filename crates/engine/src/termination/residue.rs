//! What is left of a cycle's steps once the first components of a ranking have taken theirs.

use std::collections::BTreeMap;

use num_bigint::BigInt;

use chora_checker::termination::{Level, Step};
use chora_logic::smt::{Answer, Arithmetic, Solver, Valuation};
use chora_logic::{Kind, Term, lemmas};
use chora_model::Instance;

/// The solver's budget for one question.
const QUERY_BUDGET: u32 = 100_000;

/// The values of the variables, and of the cells that a ranking may speak of.
pub type State = BTreeMap<Term, BigInt>;

/// The states before and after one execution of a step.
pub struct Example {
    pub before: State,
    pub after: State,
}

/// The executions of one step in which no component so far falls.
pub struct Residue<'a> {
    pub step: &'a Step,
    pub examples: Vec<Example>,
    /// That the components so far do not fall.
    pub exclusions: Vec<Term>,
    solver: Solver,
    /// The reads in the measures.
    cells: &'a [Term],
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
pub fn value_in(state: &State, term: &Term) -> Term {
    let given =
        |part: &Term| matches!(part.kind(), Kind::Symbol(_) | Kind::Apply(..)).then(|| state.get(part).cloned())?;
    Term::int(term.evaluate_with(&given).unwrap_or_default())
}

impl<'a> Residue<'a> {
    /// `None` if the step is impossible.
    pub fn of(step: &'a Step, cells: &'a [Term]) -> Option<Self> {
        let terms = || step.hypotheses.iter().chain(step.to.values.values());
        let mut solver = Solver::new(
            if !Term::subterms(terms()).iter().any(|part| part.is_nonlinear_arithmetic()) {
                Arithmetic::Linear
            } else {
                Arithmetic::Nonlinear
            },
            QUERY_BUDGET,
        );
        let operations = Term::subterms(terms()).into_iter().filter(|term| term.is_nonlinear_operation());
        operations.flat_map(lemmas::about).chain(step.hypotheses.iter().cloned()).for_each(|fact| solver.assert(&fact));
        Self { step, examples: Vec::new(), exclusions: Vec::new(), solver, cells }.unless_empty()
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
            let [before, after] =
                [&self.step.from, &self.step.to].map(|instance| state(valuation, instance, self.cells));
            self.examples.push(Example { before, after });
        }
        answer.is_unsat()
    }
}

fn state(valuation: &Valuation, instance: &Instance, cells: &[Term]) -> State {
    let integers = instance.values.iter().filter(|(_, value)| value.sort().dimensions() == 0);
    let cells = cells.iter().filter(|cell| cell.symbols().iter().all(|symbol| instance.values.contains_key(symbol)));
    let terms = integers.map(|(variable, _)| Term::from(*variable)).chain(cells.cloned());
    terms.filter_map(|term| valuation.value(&instance.of(&term)).map(|value| (term, value))).collect()
}
