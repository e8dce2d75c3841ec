//! Seeded random values for sampling runs and for property tests.

#[cfg(test)]
use super::{Monomial, Polynomial, Rational};

/// A SplitMix64 generator.
#[derive(Clone, Debug)]
pub struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    pub fn word(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    }

    /// An index below `length`.
    pub fn below(&mut self, length: usize) -> usize {
        (self.word() % length as u64) as usize
    }

    /// An integer in `low..=high`.
    pub fn between(&mut self, low: i64, high: i64) -> i64 {
        low + self.below((high - low + 1) as usize) as i64
    }

    pub fn pick<'a, T>(&mut self, choices: &'a [T]) -> &'a T {
        &choices[self.below(choices.len())]
    }

    /// A point whose coordinates are integers of magnitude at most `limit`.
    #[cfg(test)]
    pub fn point(&mut self, dimension: usize, limit: i64) -> Vec<Rational> {
        (0..dimension).map(|_| self.between(-limit, limit).into()).collect()
    }

    /// A polynomial of up to three terms with small coefficients.
    #[cfg(test)]
    pub fn polynomial(&mut self, variables: usize, degree: usize) -> Polynomial {
        (0..3)
            .map(|_| {
                let factors = self.below(degree + 1);
                let monomial = (0..factors)
                    .fold(Monomial::ONE, |product, _| &product * &Monomial::variable(self.below(variables)));
                (monomial, self.between(-3, 3).into())
            })
            .collect()
    }
}
