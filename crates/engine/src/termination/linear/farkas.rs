//! Linear terms with unknown coefficients, and requirements on them as a linear program.
//!
//! ```text
//! t = Σ λᵢ rᵢ - c, with all λᵢ >= 0 and c >= 0
//! ────────────────────────────────────────────
//!       r₁ <= 0, …, rₙ <= 0  ⊢  t <= 0
//! ```

use std::collections::BTreeMap;
use std::ops::{Add, Sub};

use num_bigint::BigInt;

use super::Cube;
use chora_algebra::{Budget, LinearProgram, Optimum, Rational};
use chora_logic::Term;

/// Terms, each with the variable of the program that is its coefficient.
#[derive(Clone, Default)]
pub struct Template(Vec<(usize, Term)>);

/// A sum of terms, each of which may have an unknown coefficient.
#[derive(Clone, Default)]
pub struct Combination(Vec<(Option<usize>, Term)>);

#[derive(Clone, Default)]
pub struct Farkas {
    program: LinearProgram,
    objective: Vec<(usize, Rational)>,
}

pub struct Solution(LinearProgram);

impl Template {
    /// With each of its terms replaced by its `value`.
    pub fn at(&self, value: impl Fn(&Term) -> Term) -> Combination {
        Combination(self.0.iter().map(|(unknown, term)| (Some(*unknown), value(term))).collect())
    }

    pub fn joined(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }
}

impl Combination {
    pub fn scaled(mut self, factor: impl Into<BigInt>) -> Self {
        let factor = factor.into();
        self.0.iter_mut().for_each(|(_, term)| *term = term.scaled(factor.clone()));
        self
    }

    pub fn plus(self, constant: i32) -> Self {
        self + Term::int(constant).into()
    }
}

impl From<Term> for Combination {
    fn from(term: Term) -> Self {
        Self(vec![(None, term)])
    }
}

impl Add for Combination {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }
}

impl Sub for Combination {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.add(other.scaled(-1))
    }
}

impl Farkas {
    /// Any combination of `terms`. The solution keeps the sum of its coefficients' magnitudes, times `weight`, low.
    pub fn template(&mut self, terms: impl IntoIterator<Item = Term>, weight: &Rational) -> Template {
        self.positive_template(terms.into_iter().flat_map(|term| [-&term, term]), weight)
    }

    /// As [`Self::template`], without negative coefficients.
    pub fn positive_template(&mut self, terms: impl IntoIterator<Item = Term>, weight: &Rational) -> Template {
        let unknowns: Vec<_> = terms.into_iter().map(|term| (self.program.natural_variable(), term)).collect();
        self.objective.extend(unknowns.iter().map(|(unknown, _)| (*unknown, weight.clone())));
        Template(unknowns)
    }

    /// Requires that `side` is at most 0 throughout the cube.
    pub fn require(&mut self, cube: &Cube, side: Combination) {
        let multiples: Vec<_> = cube.rows.iter().map(|row| (Some(self.program.natural_variable()), -row)).collect();
        let forms = side.0.into_iter().map(|(unknown, term)| (unknown, cube.form(&term)));
        // For each dimension, and under `None` for the constant: its unknown coefficient, and the known rest.
        let mut columns = BTreeMap::<Option<Term>, (Vec<(usize, Rational)>, Rational)>::new();
        for (unknown, form) in forms.chain(multiples) {
            let (constant, parts) = form.linear_parts();
            for (part, factor) in parts.into_iter().map(|(part, factor)| (Some(part), factor)).chain([(None, constant)])
            {
                let (unknowns, known) = columns.entry(part).or_default();
                match unknown {
                    Some(unknown) => unknowns.push((unknown, factor.into())),
                    None => *known += &factor.into(),
                }
            }
        }
        for (dimension, (unknowns, known)) in columns {
            match dimension {
                Some(_) => self.program.equal(&unknowns, -known),
                None => self.program.at_most(&unknowns, -known),
            }
        }
    }

    /// `None` if there is no solution, or the budget runs out.
    pub fn solve(mut self, budget: &mut Budget) -> Option<Solution> {
        let optimum = self.program.minimum(&self.objective, budget).ok()?;
        matches!(optimum, Optimum::At(_)).then_some(Solution(self.program))
    }
}

impl Solution {
    /// The least positive integer by which all coefficients of the templates become integers.
    pub fn denominator<'a>(&self, templates: impl IntoIterator<Item = &'a Template>) -> BigInt {
        let unknowns = templates.into_iter().flat_map(|template| &template.0);
        let values: Vec<_> = unknowns.map(|(unknown, _)| self.value(*unknown)).chain([Rational::ONE]).collect();
        Rational::content(&values).denominator()
    }

    /// The template's term times `scale`, which must be a multiple of its [`Self::denominator`].
    pub fn term(&self, template: &Template, scale: &BigInt) -> Term {
        let scale = Rational::from(scale);
        let parts =
            template.0.iter().map(|(unknown, term)| (term.clone(), (self.value(*unknown) * &scale).numerator()));
        Term::linear(BigInt::ZERO, parts)
    }

    fn value(&self, unknown: usize) -> Rational {
        self.0.value_of(&[(unknown, Rational::ONE)])
    }
}
