//! An incremental solver for formulas over the integers.

use std::cell::RefCell;
use std::rc::Rc;

use num_bigint::BigInt;
use z3::ast::{Ast, Bool};
use z3::{Params, SatResult};

use super::encoding::{Arithmetic, Encoding, number};
use crate::logic::Term;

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
    encoding: Rc<RefCell<Encoding>>,
    core: Vec<Bool>,
}

/// The solver's model. It gives a value to every term, and treats operations as the solver did.
pub struct Valuation {
    model: z3::Model,
    encoding: Rc<RefCell<Encoding>>,
}

impl Solver {
    /// `budget` limits each check; 100,000 is some tens of milliseconds.
    pub fn new(arithmetic: Arithmetic, budget: u32) -> Self {
        let solver = z3::Solver::new();
        let mut parameters = Params::new();
        parameters.set_u32("rlimit", budget.max(1));
        if arithmetic == Arithmetic::Linear {
            // The older simplex is several times faster on the small problems with large numbers that we pose.
            parameters.set_u32("arith.solver", 2);
        }
        solver.set_params(&parameters);
        // A first scope selects Z3's incremental core, which starts faster and heeds the budget.
        solver.push();
        Self { solver, encoding: Rc::new(RefCell::new(Encoding::new(arithmetic))), core: vec![] }
    }

    pub fn assert(&mut self, formula: &Term) {
        self.solver.assert(self.encoding.borrow_mut().formula(formula));
    }

    /// Asserts a formula that [`Solver::core`] can name by `index`.
    pub fn assert_tracked(&mut self, formula: &Term, index: usize) {
        let name = Bool::new_const(format!("{TRACKED}{index}"));
        self.solver.assert_and_track(self.encoding.borrow_mut().formula(formula), &name);
    }

    /// The tracked formulas that the latest `Unsat` rests on.
    pub fn core(&self) -> impl Iterator<Item = usize> {
        self.core.iter().filter_map(|name| name.decl().name().strip_prefix(TRACKED)?.parse().ok())
    }

    pub fn push(&mut self) {
        self.solver.push();
    }

    pub fn pop(&mut self) {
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
    use crate::logic::term::random::Sampler;
    use crate::logic::{Kind, Operator, Symbol};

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
    fn large_values_survive() {
        let (x, large) = (Term::from(Symbol(0)), -(BigInt::from(1) << 400u32));
        let answer = Solver::new(Arithmetic::Linear, 10_000).check_with(&x.equals(&Term::int(large.clone())));
        assert!(matches!(answer, Answer::Sat(valuation) if valuation.value(&x) == Some(large)));
    }

    #[test]
    fn a_spent_budget_is_not_unsat() {
        let [x, y, z] = [0, 1, 2].map(|index| Term::from(Symbol(index)).pow(&Term::int(3)));
        let mut solver = Solver::new(Arithmetic::Nonlinear, 2_000);
        assert!(matches!(solver.check_with(&Term::sum([x, y, z]).equals(&Term::int(33))), Answer::Unknown));
    }
}
