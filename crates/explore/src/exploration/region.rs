//! Sets of runs, as a range for each choice in turn.
//!
//! A run is a sequence of integers, one for each choice that it makes. Each is clamped to the values that its
//! choice allows, so every sequence is a run even though the type of a choice may depend on the earlier ones.

use std::collections::BTreeSet;
use std::rc::Rc;

use crate::shortcuts::Interval;
use chora_program::interpreter::{Number, Oracle, Request, Source};
use chora_program::{Location, Scalar};

/// The choices after its last range are unconstrained.
#[derive(Clone, Debug, Default)]
pub struct Region {
    /// The ranges before `cut` are from here.
    inner: Rc<[Interval]>,
    cut: Option<(usize, Interval)>,
    /// Those after it are from here.
    outer: Rc<[Interval]>,
}

impl Region {
    fn range(&self, choice: usize) -> Interval {
        let ranges = match self.cut {
            Some((index, range)) if choice == index => return range,
            Some((index, _)) if choice < index => &self.inner,
            _ => &self.outer,
        };
        ranges.get(choice).copied().unwrap_or(Interval::ALL)
    }

    /// Partitions the region into the part whose first choices lie in `inner`, and the rest: for each choice, what
    /// lies above and below its inner range while all earlier ones lie within theirs.
    pub fn split(&self, mut inner: Vec<Interval>) -> (Self, Vec<Self>) {
        let outer: Rc<[_]> = (0..self.outer.len().max(inner.len())).map(|choice| self.range(choice)).collect();
        inner.extend(&outer[inner.len()..]);
        let inner = Rc::<[_]>::from(inner);
        let mut rest = Vec::new();
        for (choice, (within, around)) in inner.iter().zip(outer.iter()).enumerate() {
            let sides = [Interval { low: within.high + 1, ..*around }, Interval { high: within.low - 1, ..*around }];
            for side in sides.into_iter().filter(|side| !side.is_empty()) {
                rest.push(Self { inner: Rc::clone(&inner), cut: Some((choice, side)), outer: Rc::clone(&outer) });
            }
        }
        (Self { outer: inner, ..Self::default() }, rest)
    }
}

/// Makes the choices of the run of a region that is nearest to all zeros.
pub struct Representative<'r> {
    region: &'r Region,
    /// Where the start reads parameters whose values do not matter.
    unread: &'r BTreeSet<Location>,
    /// For each choice so far, the value taken and the values that the region offers.
    choices: Vec<(i128, Interval)>,
    /// The first input whose values cannot be enumerated.
    pub uncountable: Option<Location>,
}

impl<'r> Representative<'r> {
    pub fn of(region: &'r Region, unread: &'r BTreeSet<Location>) -> Self {
        Self { region, unread, choices: Vec::new(), uncountable: None }
    }

    pub fn choices(&self) -> usize {
        self.choices.len()
    }

    /// How far each choice could be from the value taken.
    pub fn distances(&self) -> Vec<Interval> {
        self.choices.iter().map(|(value, offered)| offered.shifted(-value)).collect()
    }

    /// The ranges of the sequences whose clamped choices are within these distances.
    pub fn ranges(&self, distances: &[Interval]) -> Vec<Interval> {
        let mut ranges = Vec::new();
        for (&(value, offered), distance) in self.choices.iter().zip(distances) {
            let (near, whole) = (distance.shifted(value), self.region.range(ranges.len()));
            let low = if near.low == offered.low { whole.low } else { near.low };
            let high = if near.high == offered.high { whole.high } else { near.high };
            ranges.push(Interval { low, high });
        }
        ranges
    }

    fn choose(&mut self, lowest: i128, highest: i128) -> i128 {
        let range = self.region.range(self.choices.len());
        let offered = Interval { low: range.low.clamp(lowest, highest), high: range.high.clamp(lowest, highest) };
        let value = 0.clamp(offered.low, offered.high);
        self.choices.push((value, offered));
        value
    }
}

impl Oracle for Representative<'_> {
    fn input(&mut self, request: &Request) -> Number {
        Number::Int(match request.ty {
            Scalar::Int(ty) => self.choose(ty.lowest(), ty.highest()),
            Scalar::Float(_) | Scalar::Pointer => {
                let is_parameter = matches!(request.source, Source::Named { closing: None, .. });
                if !(is_parameter && self.unread.contains(&request.at)) {
                    self.uncountable.get_or_insert(request.at);
                }
                self.choose(0, 0)
            }
        })
    }

    fn order(&mut self, count: usize) -> usize {
        self.choose(0, count as i128 - 1) as usize
    }
}
