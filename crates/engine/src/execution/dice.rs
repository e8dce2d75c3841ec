//! Seeded random choices.

use chora_algebra::Random;

pub struct Dice(Random);

impl Dice {
    pub fn new() -> Self {
        Self(Random::new(0))
    }

    pub fn word(&mut self) -> u64 {
        self.0.word()
    }

    pub fn below(&mut self, bound: u32) -> u32 {
        self.0.below(bound as usize) as u32
    }

    pub fn one_in(&mut self, count: u32) -> bool {
        self.below(count) == 0
    }

    pub fn pick<T: Copy>(&mut self, items: &[T]) -> Option<T> {
        items.get(self.below(items.len().max(1) as u32) as usize).copied()
    }

    /// A number of at most `most_bits` bits, with every length as likely.
    pub fn magnitude(&mut self, most_bits: u32) -> i128 {
        i128::from(self.0.word() >> (63 - self.below(most_bits)))
    }

    pub fn offset(&mut self) -> i128 {
        if self.one_in(2) { 0 } else { i128::from(self.below(5)) - 2 }
    }
}
