//! The linear congruences that a set of integer points satisfies.

use num_integer::Integer;

/// Generators of all congruences `row · (1, x) ≡ 0` modulo a small number that hold at the points seen so far.
#[derive(Clone, Debug)]
pub struct Congruences {
    modulus: i64,
    rows: Vec<Vec<i64>>,
}

impl Congruences {
    /// Before the first point every congruence holds, even `1 ≡ 0`.
    pub fn new(modulus: u16, dimension: usize) -> Self {
        let rows = (0..=dimension).map(|i| (0..=dimension).map(|j| i64::from(i == j)).collect()).collect();
        Self { modulus: modulus.into(), rows }
    }

    /// Each is a constant followed by the coefficients.
    pub fn rows(&self) -> &[Vec<i64>] {
        &self.rows
    }

    /// Keeps what also holds at `point`, whose coordinates are remainders.
    pub fn include(&mut self, point: &[i64]) {
        let modulus = self.modulus;
        let residue = |row: &[i64]| (row[0] + row[1..].iter().zip(point).map(|(a, b)| a * b).sum::<i64>()) % modulus;
        // Euclid's algorithm on the residues leaves one row that fails at the point.
        let mut failing = vec![0; point.len() + 1];
        for row in &mut self.rows {
            while residue(row) != 0 {
                let quotient = residue(&failing) / residue(row);
                failing.iter_mut().zip(&*row).for_each(|(a, b)| *a = (*a - quotient * b).rem_euclid(modulus));
                std::mem::swap(&mut failing, row);
            }
        }
        let order = modulus / residue(&failing).gcd(&modulus);
        self.rows.push(failing.iter().map(|entry| entry * order % modulus).collect());
        self.rows.retain(|row| row.iter().any(|entry| *entry != 0));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_exactly_the_lattice_of_its_points() {
        let mut congruences = Congruences::new(12, 2);
        [[1, 0], [3, 1], [1, 3]].iter().for_each(|point| congruences.include(point));
        for (x, y) in (0..12).flat_map(|x| (0..12).map(move |y| (x, y))) {
            let holds = congruences.rows().iter().all(|row| (row[0] + row[1] * x + row[2] * y) % 12 == 0);
            assert_eq!(holds, (x - 2 * y - 1) % 6 == 0, "at {x}, {y}");
        }
    }
}
