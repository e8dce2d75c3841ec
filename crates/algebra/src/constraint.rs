//! Linear constraints over the rationals.

use super::Rational;

/// How an expression compares with zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Relation {
    Zero,
    AtMostZero,
}

/// `coefficients · x + constant`, compared with zero.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Constraint {
    pub coefficients: Vec<Rational>,
    pub constant: Rational,
    pub relation: Relation,
}

impl Constraint {
    /// The inequalities whose conjunction this is.
    pub fn halves(&self) -> Vec<Self> {
        let mut halves = vec![Self { relation: Relation::AtMostZero, ..self.clone() }];
        if self.relation == Relation::Zero {
            let coefficients = self.coefficients.iter().map(|coefficient| -coefficient).collect();
            halves.push(Self { coefficients, constant: -&self.constant, relation: Relation::AtMostZero });
        }
        halves
    }
}

#[cfg(test)]
impl Constraint {
    pub fn holds_at(&self, point: &[Rational]) -> bool {
        let value = super::matrix::dot(&self.coefficients, point) + &self.constant;
        value.is_zero() || (value.is_negative() && self.relation == Relation::AtMostZero)
    }

    pub fn random(random: &mut super::Random, dimension: usize) -> Self {
        let relation = if random.below(6) == 0 { Relation::Zero } else { Relation::AtMostZero };
        Self { coefficients: random.point(dimension, 2), constant: random.between(-4, 2).into(), relation }
    }
}
