//! Dense rational matrices.

use std::ops::{Index, IndexMut, Mul};

use super::Rational;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Matrix {
    columns: usize,
    rows: Vec<Vec<Rational>>,
}

impl Matrix {
    /// Every row must have `columns` entries.
    pub fn new(columns: usize, rows: Vec<Vec<Rational>>) -> Self {
        assert!(rows.iter().all(|row| row.len() == columns), "rows of unequal length");
        Self { columns, rows }
    }

    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> Rational) -> Self {
        Self { columns, rows: (0..rows).map(|i| (0..columns).map(|j| entry(i, j)).collect()).collect() }
    }

    /// `self - value · I`, for a square matrix.
    pub fn minus_multiple_of_identity(&self, value: &Rational) -> Self {
        let mut shifted = self.clone();
        (0..self.columns).for_each(|i| shifted[(i, i)] -= value);
        shifted
    }

    pub fn rows(&self) -> &[Vec<Rational>] {
        &self.rows
    }

    pub fn transpose(&self) -> Self {
        Self::from_fn(self.columns, self.rows.len(), |i, j| self[(j, i)].clone())
    }

    /// Brings the matrix to reduced row echelon form, without zero rows, and returns each row's pivot column.
    pub fn reduce(&mut self) -> Vec<usize> {
        let mut pivots = Vec::new();
        for column in 0..self.columns {
            let rank = pivots.len();
            let Some(found) = (rank..self.rows.len()).find(|&i| !self.rows[i][column].is_zero()) else { continue };
            self.rows.swap(rank, found);
            self.pivot(rank, column);
            pivots.push(column);
        }
        self.rows.truncate(pivots.len());
        pivots
    }

    /// Makes `column` the unit vector of `row`, by row operations. That entry must not be zero.
    pub(super) fn pivot(&mut self, row: usize, column: usize) {
        let mut pivot = std::mem::take(&mut self.rows[row]);
        let scale = pivot[column].recip();
        let support: Vec<usize> = (0..self.columns).filter(|&j| !pivot[j].is_zero()).collect();
        support.iter().for_each(|&j| pivot[j] *= &scale);
        for other in self.rows.iter_mut().filter(|other| other.get(column).is_some_and(|entry| !entry.is_zero())) {
            let factor = other[column].clone();
            support.iter().for_each(|&j| other[j] -= &(&factor * &pivot[j]));
        }
        self.rows[row] = pivot;
    }

    /// A basis of the vectors x with `self · x = 0`: one for each column without a pivot, which is its last
    /// non-zero entry and equals 1.
    pub fn null_space(&self) -> Vec<Vec<Rational>> {
        let mut reduced = self.clone();
        let pivots = reduced.reduce();
        (0..self.columns)
            .filter(|column| !pivots.contains(column))
            .map(|free| {
                let mut vector = vec![Rational::ZERO; self.columns];
                vector[free] = Rational::ONE;
                for (row, &pivot) in reduced.rows.iter().zip(&pivots) {
                    vector[pivot] = -&row[free];
                }
                vector
            })
            .collect()
    }

    /// Some x with `self · x = target`, if there is one.
    pub fn solve(&self, target: &[Rational]) -> Option<Vec<Rational>> {
        let mut system =
            Self::from_fn(self.rows.len(), self.columns + 1, |i, j| self.rows[i].get(j).unwrap_or(&target[i]).clone());
        let pivots = system.reduce();
        let mut solution = vec![Rational::ZERO; self.columns];
        for (row, pivot) in system.rows.iter().zip(pivots) {
            *solution.get_mut(pivot)? = row[self.columns].clone();
        }
        Some(solution)
    }

    pub fn apply(&self, vector: &[Rational]) -> Vec<Rational> {
        self.rows.iter().map(|row| dot(row, vector)).collect()
    }
}

pub(super) fn dot(left: &[Rational], right: &[Rational]) -> Rational {
    left.iter().zip(right).filter(|(a, b)| !a.is_zero() && !b.is_zero()).map(|(a, b)| a * b).sum()
}

impl Mul for &Matrix {
    type Output = Matrix;
    fn mul(self, other: &Matrix) -> Matrix {
        let columns = other.transpose();
        Matrix::new(other.columns, self.rows.iter().map(|row| columns.apply(row)).collect())
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = Rational;
    fn index(&self, (row, column): (usize, usize)) -> &Rational {
        &self.rows[row][column]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut Rational {
        &mut self.rows[row][column]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    #[test]
    fn null_space_and_rank_are_complementary_and_solutions_solve() {
        let mut random = Random::new(2);
        for _ in 0..200 {
            let (rows, columns) = (random.below(5), 1 + random.below(5));
            let matrix = Matrix::new(columns, (0..rows).map(|_| random.point(columns, 1)).collect());
            let kernel = matrix.null_space();
            assert!(kernel.iter().all(|vector| matrix.apply(vector).iter().all(Rational::is_zero)));
            assert_eq!(Matrix::new(columns, kernel).reduce().len() + matrix.clone().reduce().len(), columns);
            let target = matrix.apply(&random.point(columns, 4));
            assert_eq!(matrix.apply(&matrix.solve(&target).unwrap()), target);
        }
    }

    #[test]
    fn an_inconsistent_system_has_no_solution() {
        assert_eq!(Matrix::from_fn(2, 2, |_, _| Rational::ONE).solve(&[1.into(), 2.into()]), None);
    }
}
