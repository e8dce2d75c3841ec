//! Finds and solves the stratified polynomial recurrences that a set of equations implies.
//!
//! With n state variables, variable i is a value before one step, n + i the same after it, and all from 2n on
//! are constants.

use std::collections::{BTreeMap, BTreeSet};

use super::{ExpPolynomial, Matrix, Monomial, Polynomial, Rational};

/// Closed forms of a higher degree in k are too large to be of use.
const DEGREE_LIMIT: u32 = 8;
/// Eigenvalues off the diagonal are looked for among fractions with parts up to this.
const ROOT_LIMIT: i64 = 12;

/// Linear forms of the state whose values are known after any number of steps.
///
/// Each solved form replaces one variable as a coordinate. The others remain.
#[derive(Debug)]
pub struct Solution {
    state: usize,
    solved: BTreeMap<usize, ClosedForm>,
}

/// After k steps the linear `form` equals `value`, a function of k, the initial state and the constants.
#[derive(Clone, Debug)]
pub struct ClosedForm {
    pub form: Polynomial,
    pub value: ExpPolynomial,
}

/// `form' = factor · form + forcing`, where the forcing mentions only solved coordinates and constants.
struct Recurrence {
    form: Polynomial,
    factor: Rational,
    forcing: Polynomial,
}

/// Solves one form at a time, each of which may depend polynomially on the earlier ones.
/// What has an irrational or zero eigenvalue stays unsolved. `equations` are the polynomials that equal zero.
pub fn solve(state: usize, equations: &[Polynomial]) -> Solution {
    let mut solution = Solution { state, solved: BTreeMap::new() };
    let mut equations = equations.to_vec();
    while let Some(Recurrence { form, factor, forcing }) = solution.next_recurrence(&equations) {
        let value = ExpPolynomial::solve(&form, &factor, &solution.over_time(&forcing));
        if value.terms().any(|(_, degree, coefficient)| degree.max(coefficient.degree()) > DEGREE_LIMIT) {
            break;
        }
        let pivot = *form.variables().last().expect("an eigenvector is not zero");
        let coordinate = Polynomial::variable(pivot);
        let others = &form - &coordinate;
        let before = &coordinate - &others;
        let after = coordinate.scale(&factor) + forcing - others.substitute(|v| Polynomial::variable(state + v));
        for equation in &mut equations {
            *equation = equation.substitute(|variable| match variable {
                _ if variable == pivot => before.clone(),
                _ if variable == state + pivot => after.clone(),
                _ => Polynomial::variable(variable),
            });
        }
        solution.solved.insert(pivot, ClosedForm { form, value });
    }
    solution
}

impl Solution {
    /// The solved forms, by the coordinate that each has become.
    pub fn closed_forms(&self) -> &BTreeMap<usize, ClosedForm> {
        &self.solved
    }

    /// The value after k steps of a polynomial in solved coordinates and constants.
    pub fn over_time(&self, polynomial: &Polynomial) -> ExpPolynomial {
        ExpPolynomial::compose(polynomial, |variable| match self.solved.get(&variable) {
            Some(closed) => closed.value.clone(),
            None => ExpPolynomial::constant(Polynomial::variable(variable)),
        })
    }

    fn is_known(&self, monomial: &Monomial) -> bool {
        monomial.powers().iter().all(|(variable, _)| *variable >= 2 * self.state || self.solved.contains_key(variable))
    }

    fn next_recurrence(&self, equations: &[Polynomial]) -> Option<Recurrence> {
        let open: Vec<usize> = (0..self.state).filter(|variable| !self.solved.contains_key(variable)).collect();
        let monomials: BTreeSet<&Monomial> = equations.iter().flat_map(|e| e.terms().map(|(m, _)| m)).collect();
        let (known, unknown): (Vec<_>, Vec<_>) = monomials.into_iter().cloned().partition(|m| self.is_known(m));
        let mut columns: Vec<Monomial> = unknown.into_iter().filter(|monomial| monomial.degree() > 1).collect();
        let unusable = columns.len();
        columns.extend(open.iter().map(|variable| Monomial::variable(self.state + variable)));
        columns.extend(open.iter().copied().map(Monomial::variable));
        columns.extend(known.into_iter().rev());

        let mut matrix = Matrix::from_fn(equations.len(), columns.len(), |i, j| equations[i].coefficient(&columns[j]));
        let pivots = matrix.reduce();
        let updates = matrix.rows().iter().zip(pivots).filter(|(_, p)| (unusable..unusable + open.len()).contains(p));
        let updates = Matrix::new(columns.len() - unusable, updates.map(|(row, _)| row[unusable..].to_vec()).collect());

        let (updates, transition) = closed_subsystem(updates, open.len());
        let (factor, eigenvector) = left_eigenvector(&transition)?;
        let row = updates.transpose().apply(&eigenvector);
        let scale = row[..open.len()].iter().rfind(|entry| !entry.is_zero())?.recip();
        let part = |start: usize, monomials: &[Monomial]| -> Polynomial {
            monomials.iter().cloned().zip(row[start..].iter().map(|entry| entry * &scale)).collect()
        };
        let (before, rest) = columns[unusable + open.len()..].split_at(open.len());
        Some(Recurrence { form: part(0, before), factor, forcing: -part(2 * open.len(), rest) })
    }
}

/// From rows `A x' + B x + g = 0` over `open` variables, the most combinations for which `B = -T A`, with that T.
/// Then `y = A x` obeys `y' = T y - g`.
fn closed_subsystem(mut updates: Matrix, open: usize) -> (Matrix, Matrix) {
    loop {
        let pivots = updates.reduce();
        let count = pivots.len();
        let transition = Matrix::from_fn(count, count, |i, j| -&updates[(i, open + pivots[j])]);
        let explained = &transition * &updates;
        let residue = Matrix::from_fn(open, count, |j, i| &updates[(i, open + j)] + &explained[(i, j)]);
        let combinations = residue.null_space();
        if combinations.len() == count {
            return (updates, transition);
        }
        updates = &Matrix::new(count, combinations) * &updates;
    }
}

/// A rational eigenvalue other than zero, with the sparsest of a basis of its left eigenvectors.
fn left_eigenvector(matrix: &Matrix) -> Option<(Rational, Vec<Rational>)> {
    let size = matrix.rows().len();
    let diagonal = (0..size).map(|i| matrix[(i, i)].clone());
    let fractions = (1..=ROOT_LIMIT).flat_map(|d| (-ROOT_LIMIT..=ROOT_LIMIT).map(move |n| Rational::new(n, d)));
    let is_diagonal = (0..size).all(|i| (0..size).all(|j| i == j || matrix[(i, j)].is_zero()));
    diagonal.chain(fractions.filter(|_| !is_diagonal)).filter(|value| !value.is_zero()).find_map(|value| {
        let basis = matrix.transpose().minus_multiple_of_identity(&value).null_space();
        let sparsest = basis.into_iter().min_by_key(|vector| vector.iter().filter(|entry| !entry.is_zero()).count())?;
        Some((value, sparsest))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    /// Solves `x_i' = updates[i]`, checks the result against iteration, and returns the number of solved forms.
    fn solved_forms(updates: &[Polynomial], random: &mut Random) -> usize {
        let state = updates.len();
        let equations: Vec<_> = (0..state).map(|i| Polynomial::variable(state + i) - &updates[i]).collect();
        let solution = solve(state, &equations);
        let initial = random.point(2 * state + 1, 4);
        let mut current = initial.clone();
        for k in 0..6 {
            for ClosedForm { form, value } in solution.closed_forms().values() {
                assert_eq!(form.evaluate(|v| current[v].clone()), value.at(k).evaluate(|v| initial[v].clone()));
            }
            let next: Vec<_> = updates.iter().map(|update| update.evaluate(|v| current[v].clone())).collect();
            current[..state].clone_from_slice(&next);
        }
        solution.closed_forms().len()
    }

    #[test]
    fn solves_the_stratified_example_of_the_paper() {
        let [w, x, y, z] = [0, 1, 2, 3].map(Polynomial::variable);
        let one = Polynomial::constant(1);
        let updates =
            [&w + x.scale(&Rational::new(1, 3)) + &one, &x + &x, &y + &x * &x + &one, &y + &z + w.scale(&3.into()) + x];
        assert_eq!(solved_forms(&updates, &mut Random::new(10)), 4);
    }

    #[test]
    fn solves_coupled_systems_only_where_eigenvalues_are_rational() {
        let [x, y] = [0, 1].map(Polynomial::variable);
        let random = &mut Random::new(11);
        assert_eq!(solved_forms(&[y.scale(&18.into()), x.scale(&2.into())], random), 2);
        assert_eq!(solved_forms(&[y.clone(), &x + &y], random), 0);
    }

    #[test]
    fn solves_random_triangular_systems_with_a_constant() {
        let mut random = Random::new(12);
        for _ in 0..40 {
            let updates = [0, 1, 2].map(|i| {
                let lower =
                    random.polynomial(i + 1, 2).substitute(|v| Polynomial::variable(if v == i { 6 } else { v }));
                Polynomial::variable(i).scale(&(*random.pick(&[1, 1, 2, -1])).into()) + lower
            });
            assert_eq!(solved_forms(&updates, &mut random), 3);
        }
    }

    #[test]
    fn whatever_is_solved_of_an_arbitrary_system_is_right() {
        let mut random = Random::new(13);
        let systems: Vec<_> = (0..100).map(|n| [1, 1, 1 + n % 2].map(|degree| random.polynomial(3, degree))).collect();
        assert!(systems.iter().map(|updates| solved_forms(updates, &mut random)).sum::<usize>() > 50);
    }
}
