//! One path of a step as a convex polyhedron. Whatever is no sum, such as a product or a quotient, is a dimension.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use num_bigint::BigInt;
use num_traits::{One, Signed};
use rustc_hash::FxHashMap;

use chora_algebra::{Budget, LinearProgram, Optimum, Rational};
use chora_logic::abstraction::Dimensions;
use chora_logic::{Kind, Term};

/// The budget of one linear program over a cube.
const PROGRAM_STEPS: u64 = 200_000;
/// Eliminating a dimension may add so many inequalities. If it would add more, those that mention it are dropped.
const ELIMINATION_GROWTH: usize = 6;

/// Over-approximates the executions that satisfy its formula.
#[derive(Clone)]
pub struct Cube {
    pub formula: Term,
    /// Terms that are at most 0.
    pub(super) rows: Vec<Term>,
    /// What choices, wraps and eliminated symbols are equal to here.
    meanings: FxHashMap<Term, Term>,
    forms: RefCell<FxHashMap<Term, Term>>,
    program: RefCell<Option<(LinearProgram, BTreeMap<Term, usize>)>>,
}

impl Cube {
    /// The `atoms` are projected onto the dimensions of the `watched` terms.
    pub(super) fn new(formula: Term, atoms: &[Term], meanings: FxHashMap<Term, Term>, watched: &[Term]) -> Self {
        let mut cube = Self { formula, rows: vec![], meanings, forms: RefCell::default(), program: RefCell::default() };
        let compared = |wanted: fn(&Kind) -> bool| {
            atoms.iter().filter(move |atom| wanted(atom.kind())).map(|atom| atom.operands()[0])
        };
        let mut sides: Vec<Term> = compared(|kind| matches!(kind, Kind::AtMostZero(_))).cloned().collect();
        for zero in compared(|kind| matches!(kind, Kind::Zero(_))) {
            if !cube.solve(zero) {
                sides.extend([zero.clone(), -zero]);
            }
        }
        cube.rows = strongest(sides.iter().map(|side| cube.form(side)));
        let forms: Vec<_> = watched.iter().map(|term| cube.form(term)).collect();
        cube.project(&Term::subterms(&forms).into_iter().cloned().collect());
        cube.drop_redundant_rows();
        cube
    }

    /// The part in which each of `sides` is at most 0; `None` if that is empty.
    pub fn restricted(&self, sides: &[Term]) -> Option<Self> {
        let new: Vec<_> = sides.iter().filter(|side| !self.entails(side)).collect();
        let formula = Term::and(new.iter().map(|side| side.at_most_zero()).chain([self.formula.clone()]));
        let rows = strongest(self.rows.iter().cloned().chain(new.iter().map(|side| self.form(side))));
        let cube = Self { formula, rows, program: RefCell::default(), ..self.clone() };
        (cube.optimum(&Term::int(0)) != Some(Optimum::Infeasible)).then_some(cube)
    }

    /// An equal term that is a sum of dimensions.
    pub fn form(&self, term: &Term) -> Term {
        if let Some(known) = self.forms.borrow().get(term) {
            return known.clone();
        }
        let form = Dimensions::expand(&self.meaning(term));
        self.forms.borrow_mut().insert(term.clone(), form.clone());
        form
    }

    /// An integer that `term` does not exceed.
    pub fn maximum(&self, term: &Term) -> Option<BigInt> {
        let form = self.form(term);
        match form.as_int() {
            Some(value) => Some(value.clone()),
            None => match self.optimum(&-&form)? {
                Optimum::At(least) => Some((-least).floor().numerator()),
                Optimum::Infeasible | Optimum::Unbounded => None,
            },
        }
    }

    /// Whether `side` is at most 0.
    pub fn entails(&self, side: &Term) -> bool {
        self.maximum(side).is_some_and(|most| !most.is_positive())
    }

    /// Whether the `watched` terms take here every combination of values that they take in `other`.
    pub(super) fn covers(&self, other: &Self, watched: &[Term]) -> bool {
        watched.iter().all(|term| self.form(term) == other.form(term)) && self.rows.iter().all(|row| other.entails(row))
    }

    fn meaning(&self, term: &Term) -> Term {
        term.replace(&mut |part| self.meanings.get(part).map(|meaning| self.meaning(meaning)))
    }

    /// Eliminates the latest symbol that has the coefficient 1 or -1 in `zero`, and occurs nowhere else in it.
    fn solve(&mut self, zero: &Term) -> bool {
        let zero = self.meaning(zero);
        let solved = zero.linear_parts().1.into_iter().filter_map(|(part, factor)| {
            let (symbol, value) = (part.as_symbol()?, &part - &zero.scaled(factor.clone()));
            (factor.abs().is_one() && !value.symbols().contains(&symbol)).then_some((symbol, value))
        });
        solved.max().map(|(symbol, value)| self.meanings.insert(symbol.into(), value)).is_some()
    }

    /// Fourier-Motzkin elimination of all dimensions but the `kept` ones, the cheapest first.
    fn project(&mut self, kept: &BTreeSet<Term>) {
        loop {
            let mut signs = BTreeMap::<Term, [usize; 2]>::new();
            for (part, factor) in self.rows.iter().flat_map(|row| row.linear_parts().1) {
                if !kept.contains(&part) {
                    signs.entry(part).or_default()[usize::from(factor.is_positive())] += 1;
                }
            }
            let Some((dimension, [below, above])) = signs.into_iter().min_by_key(|(_, [a, b])| a * b) else { return };
            let factor_in = |row: &Term| row.linear_parts().1.into_iter().find(|(part, _)| *part == dimension);
            let (mut rest, mut bounds) = (Vec::new(), [Vec::new(), Vec::new()]);
            for row in std::mem::take(&mut self.rows) {
                match factor_in(&row) {
                    Some((_, factor)) => bounds[usize::from(factor.is_positive())].push((row, factor.abs())),
                    None => rest.push(row),
                }
            }
            if below * above <= below + above + ELIMINATION_GROWTH {
                let pairs = bounds[0].iter().flat_map(|low| bounds[1].iter().map(move |high| (low, high)));
                rest.extend(pairs.map(|((low, a), (high, b))| low.scaled(b.clone()) + high.scaled(a.clone())));
            }
            self.rows = strongest(rest);
        }
    }

    fn drop_redundant_rows(&mut self) {
        for index in (0..self.rows.len()).rev() {
            let row = self.rows.remove(index);
            *self.program.get_mut() = None;
            // A row can only follow from others that bound each of its dimensions on the same side.
            let is_bounded = |(part, factor): &(Term, BigInt)| {
                let mut parts = self.rows.iter().flat_map(|other| other.linear_parts().1);
                parts.any(|(other, by)| other == *part && by.sign() == factor.sign())
            };
            if !row.linear_parts().1.iter().all(is_bounded) || !self.entails(&row) {
                self.rows.insert(index, row);
            }
        }
        *self.program.get_mut() = None;
    }

    /// The least value of a form; `None` if the budget runs out.
    fn optimum(&self, form: &Term) -> Option<Optimum> {
        let mut program = self.program.borrow_mut();
        let (program, columns) = program.get_or_insert_with(|| {
            let (mut program, mut columns) = (LinearProgram::default(), BTreeMap::new());
            for row in &self.rows {
                let (constant, parts) = sparse(row, &mut program, &mut columns);
                program.at_most(&parts, -constant);
            }
            (program, columns)
        });
        let (constant, parts) = sparse(form, program, columns);
        Some(match program.minimum(&parts, &mut Budget::new(PROGRAM_STEPS)).ok()? {
            Optimum::At(least) => Optimum::At(least + constant),
            other => other,
        })
    }
}

fn sparse(
    form: &Term,
    program: &mut LinearProgram,
    columns: &mut BTreeMap<Term, usize>,
) -> (Rational, Vec<(usize, Rational)>) {
    let (constant, parts) = form.linear_parts();
    let mut column = |part| *columns.entry(part).or_insert_with(|| program.free_variable());
    (constant.into(), parts.into_iter().map(|(part, factor)| (column(part), factor.into())).collect())
}

/// The rows rounded to the integers, and of those that differ by a constant only the strongest.
fn strongest(rows: impl IntoIterator<Item = Term>) -> Vec<Term> {
    let mut constants = BTreeMap::<Term, BigInt>::new();
    for atom in rows.into_iter().map(|row| row.at_most_zero()) {
        let row = match atom.kind() {
            Kind::AtMostZero(row) => row,
            Kind::Bool(false) => return vec![Term::int(1)],
            _ => continue,
        };
        let (constant, _) = row.linear_parts();
        let known = constants.entry(row.plus(-&constant)).or_insert_with(|| constant.clone());
        *known = constant.max(known.clone());
    }
    constants.into_iter().map(|(direction, constant)| direction.plus(constant)).collect()
}
