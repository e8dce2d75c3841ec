//! Linear programming in exact arithmetic: the two-phase simplex method with Bland's rule.

use super::{Budget, Constraint, Exhausted, Matrix, Rational, Relation};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Optimum {
    Infeasible,
    Unbounded,
    At { value: Rational, point: Vec<Rational> },
}

/// Maximises `objective · x` over the rational points that satisfy `constraints`. Variables may be negative.
///
/// Each constraint has one coefficient for each of the objective's. A pivot costs one step of `budget` a row.
pub fn maximize(objective: &[Rational], constraints: &[Constraint], budget: &mut Budget) -> Result<Optimum, Exhausted> {
    let mut tableau = Tableau::new(objective, constraints);
    if !tableau.solve_for_free_variables(constraints, budget)? || !tableau.find_feasible_basis(budget)? {
        return Ok(Optimum::Infeasible);
    }
    let goal = constraints.len();
    let depends_on_free_variable = (0..objective.len()).any(|column| !tableau.matrix[(goal, column)].is_zero());
    if depends_on_free_variable || !tableau.improve(goal, budget)? {
        return Ok(Optimum::Unbounded);
    }
    let point = (0..objective.len()).map(|column| tableau.value(column)).collect();
    Ok(Optimum::At { value: tableau.right_side(goal).clone(), point })
}

/// The rows are the constraints, the objective, and the objective of the first phase.
/// The columns are the free variables, an artificial variable, the slack variables, and the right side.
struct Tableau {
    matrix: Matrix,
    /// For each constraint, the variable that its row is solved for.
    basis: Vec<Option<usize>>,
    artificial: usize,
    right: usize,
}

impl Tableau {
    fn new(objective: &[Rational], constraints: &[Constraint]) -> Self {
        let artificial = objective.len();
        let right = artificial + 1 + constraints.len();
        let mut matrix = Matrix::from_fn(constraints.len() + 2, right + 1, |_, _| Rational::ZERO);
        let mut basis = vec![None; constraints.len()];
        for (row, constraint) in constraints.iter().enumerate() {
            (0..artificial).for_each(|column| matrix[(row, column)] = constraint.coefficients[column].clone());
            matrix[(row, right)] = -&constraint.constant;
            if constraint.relation == Relation::AtMostZero {
                matrix[(row, artificial + 1 + row)] = Rational::ONE;
                basis[row] = Some(artificial + 1 + row);
            }
        }
        (0..artificial).for_each(|column| matrix[(constraints.len(), column)] = -&objective[column]);
        matrix[(constraints.len() + 1, artificial)] = Rational::ONE;
        Self { matrix, basis, artificial, right }
    }

    fn right_side(&self, row: usize) -> &Rational {
        &self.matrix[(row, self.right)]
    }

    fn row_of(&self, variable: usize) -> Option<usize> {
        self.basis.iter().position(|basic| *basic == Some(variable))
    }

    fn value(&self, variable: usize) -> Rational {
        self.row_of(variable).map_or(Rational::ZERO, |row| self.right_side(row).clone())
    }

    /// The rows whose basic variable must not be negative.
    fn restricting_rows(&self) -> impl Iterator<Item = usize> {
        (0..self.basis.len()).filter(|&row| self.basis[row].is_some_and(|basic| basic >= self.artificial))
    }

    fn pivot(&mut self, row: usize, column: usize, budget: &mut Budget) -> Result<(), Exhausted> {
        budget.spend(self.basis.len())?;
        self.matrix.pivot(row, column);
        self.basis[row] = Some(column);
        Ok(())
    }

    /// Uses equations first, so that each defines a variable or says `0 = c`; false if one of those fails.
    fn solve_for_free_variables(&mut self, constraints: &[Constraint], budget: &mut Budget) -> Result<bool, Exhausted> {
        let mut rows: Vec<usize> = (0..constraints.len()).collect();
        rows.sort_by_key(|&row| constraints[row].relation);
        for row in rows {
            match (0..self.artificial).find(|&column| !self.matrix[(row, column)].is_zero()) {
                Some(column) => self.pivot(row, column, budget)?,
                None if self.basis[row].is_none() && !self.right_side(row).is_zero() => return Ok(false),
                None => {}
            }
        }
        Ok(true)
    }

    /// Relaxes every inequality by the artificial variable, and drives that to zero; false if it stays positive.
    fn find_feasible_basis(&mut self, budget: &mut Budget) -> Result<bool, Exhausted> {
        let rows: Vec<usize> = self.restricting_rows().collect();
        let violated = rows.iter().filter(|&&row| self.right_side(row).is_negative());
        let Some(&worst) = violated.min_by_key(|&&row| self.right_side(row)) else { return Ok(true) };
        rows.iter().for_each(|&row| self.matrix[(row, self.artificial)] = -Rational::ONE);
        self.pivot(worst, self.artificial, budget)?;
        self.improve(self.basis.len() + 1, budget)?;
        // On a tie the artificial variable is the first to leave the basis, so it is basic only while positive.
        Ok(self.row_of(self.artificial).is_none())
    }

    /// Pivots until the objective in row `goal` is greatest; false if it is unbounded.
    fn improve(&mut self, goal: usize, budget: &mut Budget) -> Result<bool, Exhausted> {
        while let Some(column) = (self.artificial + 1..self.right).find(|&j| self.matrix[(goal, j)].is_negative()) {
            let limiting = self.restricting_rows().filter(|&row| self.matrix[(row, column)].is_positive());
            let ratio = |&row: &usize| (self.right_side(row) / &self.matrix[(row, column)], self.basis[row]);
            let Some(row) = limiting.min_by_key(ratio) else { return Ok(false) };
            self.pivot(row, column, budget)?;
        }
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::matrix::dot;
    use crate::algebra::{Polyhedron, Random};

    #[test]
    fn agrees_with_the_generators_of_the_polyhedron() {
        let mut random = Random::new(6);
        let mut outcomes = [0; 3];
        for _ in 0..600 {
            let budget = &mut Budget::new(1_000_000);
            let constraints: Vec<_> = (0..random.below(9)).map(|_| Constraint::random(&mut random, 3)).collect();
            let objective = random.point(3, 2);
            let polyhedron = Polyhedron::new(3, &constraints, budget).unwrap();
            let upper = polyhedron.maximum(&objective);
            let outcome = match maximize(&objective, &constraints, budget).unwrap() {
                Optimum::Infeasible => polyhedron.is_empty().then_some(0),
                Optimum::Unbounded => (!polyhedron.is_empty() && upper.is_none()).then_some(1),
                Optimum::At { value, point } => {
                    assert!(constraints.iter().all(|constraint| constraint.holds_at(&point)));
                    assert_eq!(dot(&objective, &point), value);
                    (upper == Some(value)).then_some(2)
                }
            };
            outcomes[outcome.expect("both methods agree")] += 1;
        }
        assert!(outcomes.iter().all(|count| *count > 30), "{outcomes:?}");
    }
}
