//! Splits a formula into cubes: takes a model, keeps the comparisons that make the formula true in it, and asks for
//! a model outside those.

use num_bigint::BigInt;
use num_traits::Signed;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Cube;
use chora_algebra::Budget;
use chora_logic::abstraction::{Dimensions, is_type_limit};
use chora_logic::smt::{Answer, Arithmetic, Solver, Valuation};
use chora_logic::{Kind, Operator, Term, lemmas};

/// Z3's budget for one check.
const CHECK_LIMIT: u32 = 300_000;
/// With more paths than this, one cube stands for all.
const PATH_LIMIT: usize = 40;

/// What a linear solver must be told of the other operations in `terms`.
pub fn lemmas_about<'a>(terms: impl IntoIterator<Item = &'a Term>) -> Term {
    let about = |terms: Vec<&Term>| {
        let parts = Term::subterms(terms.into_iter().filter(|term| !term.is_linear()));
        Term::and(parts.into_iter().filter(|part| part.is_nonlinear_operation()).flat_map(lemmas::about))
    };
    // The lemmas about a remainder bring in a quotient and a product, which have lemmas of their own.
    let first = about(terms.into_iter().collect());
    Term::and([about(vec![&first]), first])
}

pub struct Paths {
    solver: Solver,
    budget: Budget,
}

impl Paths {
    /// It may ask the solver so many times.
    pub fn new(checks: u64) -> Self {
        Self { solver: Solver::new(Arithmetic::Linear, CHECK_LIMIT), budget: Budget::new(checks) }
    }

    /// Cubes whose formulas together cover `given`, and which say what holds of the `watched` terms.
    ///
    /// They tell apart the ways in which the `tests` hold, which must follow from `given`. Of the rest they know only
    /// the plain comparisons, and none that `is_ignored` or that is the limit of a wide type. `None` once the budget is
    /// spent.
    pub fn cubes(
        &mut self,
        given: &Term,
        tests: &[Term],
        watched: &[Term],
        is_ignored: &dyn Fn(&Term) -> bool,
    ) -> Option<Vec<Cube>> {
        let is_plain = |atom: &Term| atom.as_comparison().is_some() && !is_ignored(atom);
        let known: Vec<_> = given.conjuncts().into_iter().filter(is_plain).collect();
        let told = Term::and([given.clone(), lemmas_about(watched.iter().chain([given]))]);
        self.solver.push();
        self.solver.assert(&Term::and([Dimensions::expand(&told), told]));
        self.solver.push();
        let cubes = self.enumerate(&known, tests, watched);
        self.solver.pop();
        let cubes = cubes.unwrap_or_else(|| vec![self.envelope(known, tests, watched)]);
        self.solver.pop();
        self.budget.spend(0).is_ok().then_some(cubes)
    }

    fn check(&mut self, formula: &Term) -> Answer {
        self.budget.spend(1).map_or(Answer::Unknown, |()| self.solver.check_with(formula))
    }

    fn enumerate(&mut self, known: &[Term], tests: &[Term], watched: &[Term]) -> Option<Vec<Cube>> {
        let mut cubes = Vec::<Cube>::new();
        for _ in 0..=PATH_LIMIT {
            let point = match self.check(&Term::bool(true)) {
                Answer::Unsat => return Some(cubes),
                Answer::Unknown => return None,
                Answer::Sat(point) => point,
            };
            let (meanings, seen) = (FxHashMap::default(), FxHashSet::default());
            let mut path = Path { point, literals: vec![], limits: vec![], meanings, seen };
            tests.iter().for_each(|test| path.take(test));
            watched.iter().for_each(|term| path.resolve(term));
            let formula = Term::and(path.literals.iter().filter(|literal| !known.contains(literal)).cloned());
            let mut atoms = [known, &path.literals].concat();
            let derived = self.about_operations(&formula, &atoms, watched);
            atoms.extend(derived);
            let mut cube = Cube::new(formula.clone(), &without_limits(atoms, &path), path.meanings, watched);
            self.solver.assert(&formula.negated());
            match cubes.iter_mut().find(|earlier| earlier.covers(&cube, watched)) {
                Some(earlier) => earlier.formula = Term::or([earlier.formula.clone(), formula]),
                None => {
                    let covered: Vec<_> = cubes.extract_if(.., |earlier| cube.covers(earlier, watched)).collect();
                    cube.formula = Term::or(covered.into_iter().map(|earlier| earlier.formula).chain([formula]));
                    cubes.push(cube);
                }
            }
        }
        None
    }

    /// One cube, of the comparisons among the tests and between the watched terms that hold on every path.
    fn envelope(&mut self, mut known: Vec<Term>, tests: &[Term], watched: &[Term]) -> Cube {
        let differences = watched.iter().flat_map(|a| watched.iter().map(move |b| a - b).chain([a.clone(), -a]));
        let guesses = differences.flat_map(|side| [-1, 0, 1].map(|offset| side.plus(offset).at_most_zero()));
        known.extend(self.implied(&Term::bool(true), guesses.chain(tests.iter().flat_map(Term::atoms)).collect()));
        known.retain(|atom| !is_type_limit(atom));
        Cube::new(Term::bool(true), &known, FxHashMap::default(), watched)
    }

    /// How the result of each non-linear operation compares with its operands on this path.
    fn about_operations(&mut self, formula: &Term, atoms: &[Term], watched: &[Term]) -> Vec<Term> {
        let terms = atoms.iter().chain(watched).filter(|term| !term.is_linear());
        let terms: Vec<_> = terms.map(Dimensions::expand).collect();
        let mut guesses = Vec::new();
        for result in Term::subterms(&terms).into_iter().filter(|part| part.is_nonlinear_operation()) {
            let mut others = vec![Term::int(0)];
            match result.kind() {
                Kind::Product(factors) => others.extend(factors.iter().cloned()),
                Kind::Binary(Operator::Div | Operator::Quot, a, _) => others.extend([a.clone(), a - result]),
                Kind::Binary(_, a, b) => others.extend([a.clone(), b.clone(), a - b, a + b]),
                _ => continue,
            }
            let sides = others.iter().flat_map(|other| [result - other, result + other]);
            let sides = sides.flat_map(|side| [-&side, side]);
            guesses.extend(sides.flat_map(|side| [side.at_most_zero(), side.plus(1).at_most_zero()]));
        }
        self.implied(formula, guesses)
    }

    fn implied(&mut self, formula: &Term, mut guesses: Vec<Term>) -> Vec<Term> {
        guesses.retain(|guess| guess.as_comparison().is_some());
        while !guesses.is_empty() {
            let count = guesses.len();
            match self.check(&Term::and([formula.clone(), Term::and(guesses.iter().cloned()).negated()])) {
                Answer::Unsat => break,
                Answer::Sat(point) => guesses.retain(|guess| point.satisfies(guess)),
                Answer::Unknown => {}
            }
            if guesses.len() == count {
                guesses.clear();
            }
        }
        guesses
    }
}

/// The atoms that do not compare with the limit of a type, once the idle wraps are gone.
fn without_limits(mut atoms: Vec<Term>, path: &Path) -> Vec<Term> {
    atoms.retain(|atom| !path.limits.contains(atom) && !is_type_limit(&path.meaning(atom)));
    atoms
}

/// The comparisons that lead through a formula at one point.
struct Path {
    point: Valuation,
    literals: Vec<Term>,
    /// Literals that only say whether a value fits its type.
    limits: Vec<Term>,
    meanings: FxHashMap<Term, Term>,
    seen: FxHashSet<Term>,
}

impl Path {
    fn meaning(&self, term: &Term) -> Term {
        term.replace(&mut |part| self.meanings.get(part).map(|meaning| self.meaning(meaning)))
    }

    /// Adds literals that hold at the point and imply `formula`.
    fn take(&mut self, formula: &Term) {
        if !self.seen.insert(formula.clone()) {
            return;
        }
        match formula.kind() {
            Kind::And(parts) => parts.iter().for_each(|part| self.take(part)),
            Kind::Or(parts) => {
                let holding: Vec<_> = parts.iter().filter(|part| self.point.satisfies(part)).collect();
                if let Some(part) = holding.iter().find(|part| self.seen.contains(part)).or(holding.first()) {
                    self.take(part);
                }
            }
            Kind::NonZero(term) => self.take(&Term::or([term.plus(1).at_most_zero(), (-term).plus(1).at_most_zero()])),
            Kind::Zero(term) | Kind::AtMostZero(term) => {
                self.resolve(term);
                self.literals.push(formula.clone());
            }
            _ => {}
        }
    }

    /// Takes `test` or its negation, and returns whether it holds.
    fn decide(&mut self, test: &Term) -> bool {
        let holds = self.point.satisfies(test);
        self.take(&if holds { test.clone() } else { test.negated() });
        holds
    }

    /// Decides the choices within an integer term, and what its wraps and divisions depend on.
    fn resolve(&mut self, term: &Term) {
        if term.is_formula() || !self.seen.insert(term.clone()) {
            return;
        }
        let zero = Term::int(0);
        if let Kind::Ite(condition, then, otherwise) = term.kind() {
            let arm = if self.decide(condition) { then } else { otherwise };
            self.meanings.insert(term.clone(), arm.clone());
            return self.resolve(arm);
        }
        term.operands().into_iter().for_each(|operand| self.resolve(operand));
        let Kind::Binary(operator @ (Operator::Div | Operator::Quot | Operator::Mod | Operator::Rem), a, b) =
            term.kind()
        else {
            return;
        };
        if term.as_wrap().is_some() {
            let bounds = [zero.at_most(a), a.less_than(b)];
            let is_idle = self.decide(&Term::and(bounds.clone()));
            // A conversion to a signed type adds half of the modulus, so that 0 stands for a limit as well.
            let is_signed = Some(&(a.linear_parts().0.abs() * 2)) == b.as_int();
            self.limits
                .extend(bounds.into_iter().skip(usize::from(!is_signed)).flat_map(|bound| [bound.negated(), bound]));
            if is_idle {
                self.meanings.insert(term.clone(), a.clone());
            } else if !is_signed {
                self.literals.push(zero.at_most(term));
            }
        } else if b.as_int().is_some_and(|divisor| *divisor != BigInt::ZERO) {
            if matches!(operator, Operator::Mod | Operator::Rem) {
                let dividing = if *operator == Operator::Mod { Operator::Div } else { Operator::Quot };
                self.meanings.insert(term.clone(), a - &(b * &Term::binary(dividing, a, b)));
            }
            let is_definition = |lemma: &Term| matches!(lemma.kind(), Kind::Zero(_));
            lemmas::about(term).iter().filter(|lemma| !is_definition(lemma)).for_each(|lemma| self.take(lemma));
        } else {
            let [a, b] =
                [a, b].map(|operand| if self.decide(&zero.at_most(operand)) { operand.clone() } else { -operand });
            self.decide(&b.at_most(&a));
        }
    }
}
