//! How a polynomial was derived from others, so that someone else can check it by multiplying out.

use std::collections::BTreeMap;

use super::Polynomial;

/// The `cᵢ` of `Σ cᵢ gᵢ`, for numbered generators `gᵢ`. A computation that starts from empty ones keeps them empty,
/// so it pays nothing for what it does not trace.
#[derive(Clone, Debug, Default)]
pub struct Cofactors(pub BTreeMap<usize, Polynomial>);

impl Cofactors {
    /// Those of the generator with this number.
    pub fn generator(number: usize) -> Self {
        Self(BTreeMap::from([(number, Polynomial::constant(1))]))
    }

    /// Adds `factor() · other`.
    pub fn add_multiple(&mut self, factor: impl FnOnce() -> Polynomial, other: &Self) {
        if other.0.is_empty() {
            return;
        }
        let factor = factor();
        for (number, cofactor) in &other.0 {
            let sum = self.0.remove(number).unwrap_or_default() + &factor * cofactor;
            if !sum.is_zero() {
                self.0.insert(*number, sum);
            }
        }
    }

    pub fn times(&self, factor: impl FnOnce() -> Polynomial) -> Self {
        let mut product = Self::default();
        product.add_multiple(factor, self);
        product
    }
}
