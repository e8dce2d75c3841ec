//! An incremental solver for formulas over the integers.

use std::cell::RefCell;
use std::rc::Rc;

use num_bigint::BigInt;
use z3::ast::{Ast, Bool};
use z3::{Params, SatResult};

use super::encoding::{Arithmetic, Encoding, number};
use crate::Term;

const TRACKED: &str = "tracked";

pub enum Answer {
    /// A model, up to what [`Arithmetic`] leaves arbitrary.
    Sat(Valuation),
    Unsat,
    /// The budget ran out, or Z3 gave up.
    Unknown,
}

impl Answer {
    pub fn is_unsat(&self) -> bool {
        matches!(self, Self::Unsat)
    }
}

pub struct Solver {
    solver: z3::Solver,
    /// Whether it uses Z3's older procedure for arithmetic.
    is_old: bool,
    budget: u32,
    scopes: Vec<Vec<Assertion>>,
    encoding: Rc<RefCell<Encoding>>,
    core: Vec<Bool>,
}

struct Assertion {
    formula: Bool,
    /// By which a core refers to it.
    name: Option<Bool>,
}

impl Assertion {
    fn add_to(&self, solver: &z3::Solver) {
        match &self.name {
            Some(name) => solver.assert_and_track(&self.formula, name),
            None => solver.assert(&self.formula),
        }
    }
}

fn start(is_old: bool, budget: u32) -> z3::Solver {
    let solver = z3::Solver::new();
    let mut parameters = Params::new();
    parameters.set_u32("rlimit", budget.max(1));
    if is_old {
        parameters.set_u32("arith.solver", 2);
    } else {
        // On our large coefficients these cuts take seconds, which the budget does not count.
        parameters.set_bool("arith.enable_hnf", false);
    }
    solver.set_params(&parameters);
    // A first scope selects Z3's incremental core, which starts faster and heeds the budget.
    solver.push();
    solver
}

/// The solver's model. It gives a value to every term, and treats operations as the solver did.
pub struct Valuation {
    model: z3::Model,
    encoding: Rc<RefCell<Encoding>>,
}

impl Solver {
    /// `budget` limits each check; 100,000 is some tens of milliseconds.
    pub fn new(arithmetic: Arithmetic, budget: u32) -> Self {
        // The older simplex is several times faster on the small problems with large numbers that we pose.
        let is_old = arithmetic == Arithmetic::Linear;
        let encoding = Rc::new(RefCell::new(Encoding::new(arithmetic)));
        Self { solver: start(is_old, budget), is_old, budget, scopes: vec![vec![]], encoding, core: vec![] }
    }

    pub fn assert(&mut self, formula: &Term) {
        self.add(formula, None);
    }

    /// Asserts a formula that [`Solver::core`] can name by `index`.
    pub fn assert_tracked(&mut self, formula: &Term, index: usize) {
        self.add(formula, Some(Bool::new_const(format!("{TRACKED}{index}"))));
    }

    fn add(&mut self, formula: &Term, name: Option<Bool>) {
        if !formula.is_true() {
            let assertion = Assertion { formula: self.encoding.borrow_mut().formula(formula), name };
            assertion.add_to(&self.solver);
            self.scopes.last_mut().expect("the outermost scope stays").push(assertion);
        }
    }

    /// Starts anew from the same assertions, with Z3's other procedure for arithmetic. A search for integers that
    /// has gone astray tends to do so again, on questions that the other one finds easy.
    fn restart(&mut self) {
        self.is_old = !self.is_old;
        self.solver = start(self.is_old, self.budget);
        for (depth, scope) in self.scopes.iter().enumerate() {
            if depth > 0 {
                self.solver.push();
            }
            scope.iter().for_each(|assertion| assertion.add_to(&self.solver));
        }
    }

    /// Whether it is as [`Solver::new`] makes it for linear arithmetic, but for its assertions.
    pub fn is_linear_with(&self, budget: u32) -> bool {
        self.is_old && self.budget == budget
    }

    /// How many terms it has been given, in all scopes so far.
    pub fn terms(&self) -> usize {
        self.encoding.borrow().terms()
    }

    /// The tracked formulas that the latest `Unsat` rests on.
    pub fn core(&self) -> impl Iterator<Item = usize> {
        self.core.iter().filter_map(|name| name.decl().name().strip_prefix(TRACKED)?.parse().ok())
    }

    pub fn push(&mut self) {
        self.scopes.push(vec![]);
        self.solver.push();
    }

    pub fn pop(&mut self) {
        self.scopes.pop();
        self.solver.pop(1);
    }

    pub fn check(&mut self) -> Answer {
        match self.solver.check() {
            SatResult::Unsat => {
                self.core = self.solver.get_unsat_core();
                Answer::Unsat
            }
            SatResult::Unknown => Answer::Unknown,
            SatResult::Sat => match self.solver.get_model() {
                Some(model) => Answer::Sat(Valuation { model, encoding: self.encoding.clone() }),
                None => Answer::Unknown,
            },
        }
    }

    /// Checks the assertions together with one more formula, which is then forgotten.
    pub fn check_with(&mut self, formula: &Term) -> Answer {
        self.push();
        self.assert(formula);
        let answer = self.check();
        self.pop();
        answer
    }

    /// As [`Solver::check_with`], but if Z3 gives up, tries once more with its other procedure for arithmetic.
    pub fn check_with_retry(&mut self, formula: &Term) -> Answer {
        match self.check_with(formula) {
            Answer::Unknown => {
                self.restart();
                self.check_with(formula)
            }
            answer => answer,
        }
    }
}

impl Valuation {
    /// The value of an integer term; `None` only if Z3 fails to evaluate it.
    pub fn value(&self, term: &Term) -> Option<BigInt> {
        number(&self.model.eval(&self.encoding.borrow_mut().integer(term), true)?)
    }

    pub fn satisfies(&self, formula: &Term) -> bool {
        let value = self.model.eval(&self.encoding.borrow_mut().formula(formula), true);
        value.and_then(|value| value.as_bool()) == Some(true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::term::random::Sampler;
    use crate::{Kind, Operator, Symbol};

    #[test]
    fn the_encoding_agrees_with_evaluation() {
        let mut solver = Solver::new(Arithmetic::Nonlinear, 1_000_000);
        for seed in 0..300 {
            let mut sampler = Sampler::new(seed);
            let (term, value) = sampler.integer(2);
            let arbitrary = |part: &&Term| {
                matches!(part.kind(), Kind::Binary(Operator::Pow | Operator::Log | Operator::BitAnd, ..))
            };
            if Term::subterms([&term]).iter().any(arbitrary) {
                continue;
            }
            let point =
                (0..3).map(|index| Term::from(Symbol(index)).equals(&Term::int(sampler.values[index as usize])));
            let Answer::Sat(valuation) = solver.check_with(&Term::and(point)) else { panic!("a point exists") };
            assert_eq!(valuation.value(&term), Some(value), "{term:?}");
        }
    }

    #[test]
    fn the_encoding_of_arrays_agrees_with_evaluation() {
        let mut solver = Solver::new(Arithmetic::Nonlinear, 1_000_000);
        for seed in 0..200 {
            let mut sampler = Sampler::new(seed);
            sampler.has_arrays = true;
            let (term, value) = sampler.integer(2);
            let Answer::Sat(valuation) = solver.check_with(&sampler.facts_about(&term)) else { panic!("{term:?}") };
            assert_eq!(valuation.value(&term), Some(value), "{term:?}");
        }
    }

    #[test]
    fn large_values_survive() {
        let (x, large) = (Term::from(Symbol(0)), -(BigInt::from(1) << 400u32));
        let answer = Solver::new(Arithmetic::Linear, 10_000).check_with(&x.equals(&Term::int(large.clone())));
        assert!(matches!(answer, Answer::Sat(valuation) if valuation.value(&x) == Some(large)));
    }

    #[test]
    fn a_restart_keeps_scopes_and_names() {
        let (x, mut solver) = (Term::from(Symbol(0)), Solver::new(Arithmetic::Linear, 10_000));
        solver.assert_tracked(&x.at_most(&Term::int(5)), 7);
        solver.push();
        solver.assert_tracked(&Term::int(6).at_most(&x), 8);
        solver.restart();
        assert!(solver.check().is_unsat());
        assert_eq!(solver.core().sum::<usize>(), 7 + 8);
        solver.pop();
        assert!(matches!(solver.check(), Answer::Sat(_)));
        assert!(solver.check_with(&x.equals(&Term::int(6))).is_unsat());
    }

    #[test]
    fn a_spent_budget_is_not_unsat() {
        let [x, y, z] = [0, 1, 2].map(|index| Term::from(Symbol(index)).pow(&Term::int(3)));
        let mut solver = Solver::new(Arithmetic::Nonlinear, 2_000);
        assert!(matches!(solver.check_with(&Term::sum([x, y, z]).equals(&Term::int(33))), Answer::Unknown));
    }
}
