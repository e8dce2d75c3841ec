//! Closed convex polyhedra over the rationals.

use super::cone::{Cone, Vector, primitive, unit};
use super::matrix::dot;
use super::{Budget, Constraint, Exhausted, Matrix, Rational, Relation};

/// A polyhedron P, held as the cone over `{1} × P` and as that cone's dual. Every operation is exact, or fails
/// when its budget runs out.
#[derive(Clone, Debug)]
pub struct Polyhedron {
    dimension: usize,
    generators: Cone,
    /// A vector y stands for `y · (1, x) >= 0`, or `= 0` if it is a line.
    faces: Cone,
}

impl Polyhedron {
    pub fn empty(dimension: usize) -> Self {
        let everything = (0..=dimension).map(|axis| unit(dimension + 1, axis)).collect();
        Self { dimension, generators: Cone::default(), faces: Cone { lines: everything, rays: Vec::new() } }
    }

    pub fn new(dimension: usize, constraints: &[Constraint], budget: &mut Budget) -> Result<Self, Exhausted> {
        let mut faces = Cone { lines: Vec::new(), rays: vec![unit(dimension + 1, 0)] };
        for constraint in constraints {
            let side = if constraint.relation == Relation::Zero { &mut faces.lines } else { &mut faces.rays };
            side.push(face(constraint));
        }
        let generators = faces.dual(dimension + 1, budget)?;
        if generators.rays.iter().all(|ray| ray[0].is_zero()) {
            return Ok(Self::empty(dimension));
        }
        Ok(Self { dimension, faces: generators.dual(dimension + 1, budget)?, generators })
    }

    fn generated_by(dimension: usize, generators: &Cone, budget: &mut Budget) -> Result<Self, Exhausted> {
        if generators.rays.is_empty() {
            return Ok(Self::empty(dimension));
        }
        let faces = generators.dual(dimension + 1, budget)?;
        Ok(Self { dimension, generators: faces.dual(dimension + 1, budget)?, faces })
    }

    pub fn is_empty(&self) -> bool {
        self.generators.rays.is_empty()
    }

    /// The least polyhedron that contains both.
    pub fn join(&self, other: &Self, budget: &mut Budget) -> Result<Self, Exhausted> {
        let mut generators = self.generators.clone();
        generators.lines.extend(other.generators.lines.iter().cloned());
        generators.rays.extend(other.generators.rays.iter().cloned());
        Self::generated_by(self.dimension, &generators, budget)
    }

    /// The values that the linear `forms` take together; `None` stands for an arbitrary value.
    /// Projection is the case where the forms are variables.
    pub fn image(&self, forms: &[Option<Vec<Rational>>], budget: &mut Budget) -> Result<Self, Exhausted> {
        let map = |vector: &Vector| {
            let values = forms.iter().map(|form| form.as_ref().map_or(Rational::ZERO, |form| dot(form, &vector[1..])));
            std::iter::once(vector[0].clone()).chain(values).collect()
        };
        let arbitrary = (0..forms.len()).filter(|&i| forms[i].is_none()).map(|i| unit(forms.len() + 1, i + 1));
        let lines = self.generators.lines.iter().map(map).chain(arbitrary).collect();
        Self::generated_by(forms.len(), &Cone { lines, rays: self.generators.rays.iter().map(map).collect() }, budget)
    }

    pub fn entails(&self, constraint: &Constraint) -> bool {
        let face = face(constraint);
        let allows =
            |value: Rational| value.is_zero() || (value.is_positive() && constraint.relation != Relation::Zero);
        self.generators.lines.iter().all(|line| dot(line, &face).is_zero())
            && self.generators.rays.iter().all(|ray| allows(dot(ray, &face)))
    }

    /// The greatest value of a linear form, whose missing coefficients are zero; `None` if there is none.
    pub fn maximum(&self, form: &[Rational]) -> Option<Rational> {
        let value = |generator: &Vector| dot(form, &generator[1..]);
        let (directions, vertices): (Vec<_>, Vec<_>) = self.generators.rays.iter().partition(|ray| ray[0].is_zero());
        let is_bounded = self.generators.lines.iter().all(|line| value(line).is_zero())
            && directions.into_iter().all(|direction| !value(direction).is_positive());
        vertices.into_iter().map(|vertex| value(vertex) / &vertex[0]).max().filter(|_| is_bounded)
    }

    /// An irredundant description with integer coefficients. Each equation is solved for its highest variable,
    /// which no other constraint mentions. That of an empty polyhedron is `1 <= 0`.
    pub fn constraints(&self) -> Vec<Constraint> {
        if self.is_empty() {
            let coefficients = vec![Rational::ZERO; self.dimension];
            return vec![Constraint { coefficients, constant: Rational::ONE, relation: Relation::AtMostZero }];
        }
        let reversed = |vector: &Vector| vector.iter().rev().cloned().collect::<Vector>();
        let mut equations = Matrix::new(self.dimension + 1, self.faces.lines.iter().map(reversed).collect());
        let pivots = equations.reduce();
        let inequalities = self.faces.rays.iter().map(|ray| {
            let reduced = equations.rows().iter().zip(&pivots).fold(reversed(ray), |row, (equation, &pivot)| {
                row.iter().zip(equation).map(|(entry, other)| entry - &row[pivot] * other).collect()
            });
            (reduced.iter().map(|entry| -entry).collect(), Relation::AtMostZero)
        });
        (equations.rows().iter().map(|row| (row.clone(), Relation::Zero)).chain(inequalities))
            .map(|(row, relation)| {
                let mut coefficients = reversed(&primitive(row));
                Constraint { constant: coefficients.remove(0), coefficients, relation }
            })
            .filter(|constraint| !constraint.coefficients.iter().all(Rational::is_zero))
            .collect()
    }
}

fn face(constraint: &Constraint) -> Vector {
    primitive(std::iter::once(&constraint.constant).chain(&constraint.coefficients).map(|entry| -entry).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    fn sample(random: &mut Random) -> (Vec<Constraint>, Polyhedron) {
        let constraints: Vec<_> = (0..random.below(7)).map(|_| Constraint::random(random, 3)).collect();
        let polyhedron = Polyhedron::new(3, &constraints, &mut Budget::new(100_000)).unwrap();
        (constraints, polyhedron)
    }

    fn all_hold(constraints: &[Constraint], point: &[Rational]) -> bool {
        constraints.iter().all(|constraint| constraint.holds_at(point))
    }

    #[test]
    fn the_minimal_description_has_the_same_points() {
        let mut random = Random::new(7);
        for _ in 0..200 {
            let (given, polyhedron) = sample(&mut random);
            let minimal = polyhedron.constraints();
            assert!(minimal.len() <= given.len() && given.iter().all(|constraint| polyhedron.entails(constraint)));
            for point in (0..40).map(|_| random.point(3, 3)) {
                assert_eq!(all_hold(&minimal, &point), all_hold(&given, &point));
            }
        }
    }

    #[test]
    fn a_join_entails_exactly_what_both_sides_do() {
        let mut random = Random::new(8);
        for _ in 0..200 {
            let ((_, left), (_, right)) = (sample(&mut random), sample(&mut random));
            let join = left.join(&right, &mut Budget::new(100_000)).unwrap();
            let others = (0..20).map(|_| Constraint::random(&mut random, 3));
            for constraint in others.chain(left.constraints()).chain(join.constraints()) {
                assert_eq!(join.entails(&constraint), left.entails(&constraint) && right.entails(&constraint));
            }
        }
    }

    #[test]
    fn a_maximum_is_the_least_bound_that_is_entailed() {
        let mut random = Random::new(6);
        for (_, polyhedron) in (0..300).map(|_| sample(&mut random)).filter(|(_, sample)| !sample.is_empty()) {
            let form: Vec<Rational> = [1, -2, 0].map(Rational::from).into();
            let at_most = |bound: Rational| {
                polyhedron.entails(&Constraint {
                    coefficients: form.clone(),
                    constant: -bound,
                    relation: Relation::AtMostZero,
                })
            };
            match polyhedron.maximum(&form) {
                Some(maximum) => assert!(at_most(maximum.clone()) && !at_most(maximum - Rational::new(1, 1000))),
                None => assert!(!at_most(1000.into())),
            }
        }
    }

    #[test]
    fn a_cube_of_many_dimensions_is_given_up() {
        let side = |axis, sign: i32| Constraint {
            coefficients: unit(20, axis).iter().map(|entry| entry * Rational::from(sign)).collect(),
            constant: (-1).into(),
            relation: Relation::AtMostZero,
        };
        let cube: Vec<_> = (0..20).flat_map(|axis| [side(axis, 1), side(axis, -1)]).collect();
        assert!(Polyhedron::new(20, &cube, &mut Budget::new(u64::MAX)).is_err());
    }
}
