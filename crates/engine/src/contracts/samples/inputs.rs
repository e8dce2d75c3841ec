//! The inputs of one sample run.

use chora_algebra::Random;
use chora_program::IntType;
use chora_program::interpreter::{Number, Oracle, Request};

/// Mostly small numbers. Runs that wrap around would hide the equations that hold on all others.
pub struct Inputs<'a> {
    random: Random,
    constants: &'a [i128],
    /// The first inputs.
    given: &'a [i128],
    magnitude: i64,
    zero_odds: usize,
    count: usize,
}

impl<'a> Inputs<'a> {
    pub fn new(seed: u64, constants: &'a [i128], given: &'a [i128]) -> Self {
        let mut random = Random::new(seed);
        let magnitude = *random.pick(&[2, 4, 4, 8, 8, 12, 30, 30, 120, 5_000]);
        Self { zero_odds: *random.pick(&[2, 4, 8, 30]), magnitude, random, constants, given, count: 0 }
    }

    /// An independent source of numbers of the same size.
    pub fn fork(&mut self) -> Self {
        Self { random: Random::new(self.random.word()), given: &[], ..*self }
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.random.below(count)
    }

    pub fn small(&mut self) -> i128 {
        self.random.between(0, 12).into()
    }

    pub fn next(&mut self, ty: IntType) -> i128 {
        self.count += 1;
        if let Some(value) = self.given.get(self.count - 1) {
            return *value;
        }
        // Zeros end loops and choose branches. As the first inputs they would only make runs dull.
        let value = if self.count > 3 && self.below(self.zero_odds) == 0 {
            0
        } else if !self.constants.is_empty() && self.below(8) == 0 {
            self.random.pick(self.constants) + i128::from(self.random.between(-1, 1))
        } else {
            self.random.between(0, self.magnitude).into()
        };
        (if ty.signed && self.below(6) == 0 { -value } else { value }).clamp(ty.lowest(), ty.highest())
    }
}

impl Oracle for Inputs<'_> {
    fn input(&mut self, request: &Request) -> Number {
        Number::Int(self.next(request.ty.as_int().unwrap_or(IntType::INT)))
    }

    fn order(&mut self, count: usize) -> usize {
        self.below(count)
    }
}
