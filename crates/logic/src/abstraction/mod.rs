//! Symbolic abstraction: the conjunctions of polynomial inequalities that a formula implies.
//!
//! The hull is built as Farzan and Kincaid do: ask for a model outside the hull so far, take a conjunction of
//! atoms that the model satisfies, project it, and join. Non-linear terms are further dimensions. Every result is
//! implied by its formula; when a budget runs out, results get weaker, down to `true`.

mod cube;
mod dimensions;
mod powers;
mod projection;
#[cfg(test)]
mod tests;
mod wedge;

use std::collections::BTreeSet;

use num_traits::ToPrimitive;

pub use cube::{is_type_limit, wrapped_operand};
pub use dimensions::Dimensions;
pub use wedge::Wedge;

use self::cube::{Cube, Point};
use super::smt::{Answer, Arithmetic, Solver};
use super::{Kind, Operator, Symbol, Term, lemmas};
use chora_algebra::{Budget, Congruences};

/// Z3's budget for one query.
const QUERY_LIMIT: u32 = 150_000;
/// What a query that Z3 gives up on costs, in queries.
const UNANSWERED_COST: usize = 100;
/// A query costs one more for each so many distinct subterms of its formula.
const SUBTERMS_PER_QUERY: usize = 150;
/// Projecting and joining so many atoms costs as much as a query.
const ATOMS_PER_QUERY: usize = 8;
/// A hull with more atoms than this is given up for templates.
const ATOM_LIMIT: usize = 40;
/// The most conjunctions that one hull joins.
const CUBE_LIMIT: usize = 24;
/// The most conjunctions that a cover keeps apart while it is built, and the most cases that it ends with.
const SEPARATE_CUBE_LIMIT: usize = 12;
const CASE_LIMIT: usize = 6;
/// The most powers and logarithms that are related pair by pair.
const PAIRING_LIMIT: usize = 8;

/// Answers questions about formulas until its budget is spent. Symbols that a question does not keep are
/// existentially quantified.
pub struct Abstractor {
    solver: Solver,
    budget: Budget,
    query_cost: usize,
}

/// Two over-approximations of one formula.
#[derive(Clone, Debug)]
pub struct Cover {
    pub hull: Wedge,
    /// Wedges within the hull whose union covers the formula: only the hull, if it takes too many.
    pub cases: Vec<Wedge>,
}

impl Cover {
    /// Without the non-linear dimensions.
    pub fn linear(&self) -> Self {
        Self { hull: self.hull.linear(), cases: self.cases.iter().map(Wedge::linear).collect() }
    }

    /// The disjunction of the cases.
    pub fn formula(&self) -> Term {
        Term::or(self.cases.iter().map(Wedge::formula))
    }
}

impl Abstractor {
    /// `queries` bounds the work of all calls together; a thousand take a few tenths of a second.
    pub fn new(queries: u64) -> Self {
        Self { solver: Solver::new(Arithmetic::Linear, QUERY_LIMIT), budget: Budget::new(queries), query_cost: 1 }
    }

    pub fn is_exhausted(&mut self) -> bool {
        self.budget.spend(0).is_err()
    }

    /// A wedge over `keep` that `formula` implies. Bounds as large as the limits of `int` are ignored.
    pub fn hull(&mut self, formula: &Term, keep: &[Symbol]) -> Wedge {
        self.abstraction(formula, keep, 0).hull
    }

    /// As [`Abstractor::hull`], but also keeps a few cases apart.
    pub fn cover(&mut self, formula: &Term, keep: &[Symbol]) -> Cover {
        let mut cover = self.abstraction(formula, keep, SEPARATE_CUBE_LIMIT);
        cover.cases = self.merged(cover.cases);
        if cover.cases.len() > CASE_LIMIT {
            cover.cases = vec![cover.hull.clone()];
        }
        cover
    }

    /// False means "not shown".
    pub fn entails(&mut self, formula: &Term, consequence: &Term) -> bool {
        self.assuming(&Term::and([formula.clone(), consequence.negated()]), |this, _| this.check(None).is_unsat())
    }

    /// Those of `candidates` that `formula` is shown to imply, in their order.
    pub fn implied(&mut self, formula: &Term, mut candidates: Vec<Term>) -> Vec<Term> {
        self.assuming(formula, |this, _| {
            while !candidates.is_empty() {
                let expanded: Vec<Term> = candidates.iter().map(Dimensions::expand).collect();
                match this.check(Some(&Term::and(expanded.iter().cloned()).negated())) {
                    Answer::Unsat => break,
                    Answer::Unknown => candidates.clear(),
                    Answer::Sat(valuation) => {
                        let point = Point::new(valuation);
                        let mut holds = expanded.iter().map(|candidate| point.satisfies(candidate));
                        candidates.retain(|_| holds.next() == Some(true));
                    }
                }
            }
            candidates
        })
    }

    /// The linear congruences over `keep` that `formula` implies.
    pub fn congruences(&mut self, formula: &Term, keep: &[Symbol], modulus: u16) -> Vec<Term> {
        let divisor = Term::int(modulus);
        let congruence = |row: &Vec<i64>| {
            let parts = keep.iter().zip(&row[1..]).map(|(symbol, factor)| (Term::from(*symbol), (*factor).into()));
            Term::linear(row[0].into(), parts).modulo(&divisor).equals_zero()
        };
        let mut found = Congruences::new(modulus, keep.len());
        self.assuming(formula, |this, _| {
            loop {
                let facts = Term::and(found.rows().iter().map(congruence));
                let valuation = match this.check(Some(&facts.negated())) {
                    Answer::Unsat => return Some(facts.conjuncts()),
                    Answer::Unknown => return None,
                    Answer::Sat(valuation) => valuation,
                };
                let remainder = |symbol: &Symbol| valuation.value(&Term::from(*symbol).modulo(&divisor))?.to_i64();
                found.include(&keep.iter().map(remainder).collect::<Option<Vec<_>>>()?);
            }
        })
        .unwrap_or_default()
    }

    /// Joins the cases whose union is convex.
    fn merged(&mut self, cases: Vec<Wedge>) -> Vec<Wedge> {
        let mut merged: Vec<Wedge> = Vec::new();
        for mut case in cases {
            while let Some((index, union)) = (0..merged.len()).find_map(|i| Some((i, self.union(&merged[i], &case)?))) {
                merged.remove(index);
                case = union;
            }
            merged.push(case);
        }
        merged
    }

    fn union(&mut self, left: &Wedge, right: &Wedge) -> Option<Wedge> {
        let (left, right) = (left.extended_by(right.dimensions()), right.extended_by(left.dimensions()));
        // A convex union has no facets but those of its parts.
        let join =
            left.join(&right).ok().filter(|join| join.atoms().len() <= left.atoms().len() + right.atoms().len())?;
        // The solver cannot see that a point lies on a curve, but then the curve's equations are what matters.
        let keeps_curve = [&left, &right].into_iter().any(|case| {
            let equations = case.equations();
            equations.iter().any(|equation| !equation.is_linear()) && equations.iter().all(|e| join.entails(e))
        });
        (keeps_curve || self.entails(&join.formula(), &Term::or([left.formula(), right.formula()]))).then_some(join)
    }

    fn abstraction(&mut self, formula: &Term, keep: &[Symbol], case_limit: usize) -> Cover {
        let mut cubes = Vec::new();
        let cover = self.assuming(formula, |this, expanded| this.enumerate(expanded, keep, case_limit, &mut cubes));
        cover.unwrap_or_else(|| {
            // The cubes met so far are templates: those of their constraints that hold everywhere remain.
            let templates: BTreeSet<Term> = cubes.iter().flatten().flat_map(wedge::with_halves).collect();
            let hull = Wedge::around(keep, &self.implied(formula, templates.into_iter().collect()));
            Cover { cases: vec![hull.clone()], hull }
        })
    }

    /// `None` if a budget runs out. Leaves the constraints of each projected cube in `cubes`.
    fn enumerate(
        &mut self,
        formula: &Term,
        keep: &[Symbol],
        case_limit: usize,
        cubes: &mut Vec<Vec<Term>>,
    ) -> Option<Cover> {
        let mut cover = Cover { hull: Wedge::empty(keep), cases: Vec::new() };
        loop {
            let valuation = match self.check(None) {
                Answer::Unsat => return Some(cover),
                Answer::Sat(valuation) if cubes.len() < CUBE_LIMIT => valuation,
                _ => return None,
            };
            let mut cube = Cube::of(formula, Point::new(valuation))?;
            let constraints = cube.project(keep);
            let case = Wedge::around(keep, &constraints);
            cubes.push(constraints);
            cover.hull = cover.hull.join(&case).ok().filter(|hull| hull.atoms().len() <= ATOM_LIMIT)?;
            self.budget.spend((cube.size() + cover.hull.atoms().len()) / ATOMS_PER_QUERY).ok()?;
            let covered = if cubes.len() <= case_limit {
                cover.cases.retain(|earlier| !case.contains(earlier));
                case
            } else {
                cover.cases.clear();
                cover.hull.clone()
            };
            // Non-linear deductions are unknown to the solver, so excluding their result would not exclude the cube.
            self.solver.assert(&Term::or([covered.formula(), cube.formula()]).negated());
            cover.cases.push(covered);
        }
    }

    /// Runs `action` while the solver holds `formula`, which it gets with its products multiplied out.
    fn assuming<T>(&mut self, formula: &Term, action: impl FnOnce(&mut Self, &Term) -> T) -> T {
        let expanded = Dimensions::expand(formula);
        let subterms = Term::subterms([&expanded]);
        self.query_cost = 1 + subterms.len() / SUBTERMS_PER_QUERY;
        self.solver.push();
        if !self.is_exhausted() {
            self.solver.assert(&expanded);
            self.solver.assert(&Dimensions::expand(&nonlinear_lemmas(&subterms)));
        }
        let result = action(self, &expanded);
        self.solver.pop();
        result
    }

    fn check(&mut self, extra: Option<&Term>) -> Answer {
        if self.budget.spend(self.query_cost).is_err() {
            return Answer::Unknown;
        }
        let answer = match extra {
            Some(extra) => self.solver.check_with(extra),
            None => self.solver.check(),
        };
        match answer {
            Answer::Unknown => self.budget.spend(UNANSWERED_COST).map_or(Answer::Unknown, |()| answer),
            _ => answer,
        }
    }
}

fn nonlinear_lemmas(subterms: &[&Term]) -> Term {
    let operations = subterms.iter().filter(|term| term.is_nonlinear_operation());
    let is_paired = |term: &&&Term| matches!(term.kind(), Kind::Binary(Operator::Pow | Operator::Log, ..));
    let paired: Vec<_> = subterms.iter().filter(is_paired).take(PAIRING_LIMIT).collect();
    let pairs = (0..paired.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
    let between = pairs.flat_map(|(i, j)| lemmas::between(paired[i], paired[j]));
    Term::and(operations.flat_map(|term| lemmas::about(term)).chain(between))
}
