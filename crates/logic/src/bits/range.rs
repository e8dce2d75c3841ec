//! Intervals on the circle of words, which serve signed and unsigned readings alike. All are over-approximations.

use super::operation::{limits, mask, number};
use super::{Op, Sign};

/// The words `low`, `low + 1`, …, `low + span`, wrapping around.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    low: u64,
    span: u64,
    width: u32,
}

impl Range {
    pub(super) fn full(width: u32) -> Self {
        Self { low: 0, span: mask(width), width }
    }

    pub(super) fn only(width: u32, word: u64) -> Self {
        Self { low: word, span: 0, width }
    }

    /// The words congruent to a number from `low` to `high`.
    pub(super) fn between(width: u32, low: i128, high: i128) -> Self {
        match high.checked_sub(low).and_then(|span| u64::try_from(span).ok()) {
            Some(span) if span < mask(width) => Self { low: low as u64 & mask(width), span, width },
            _ => Self::full(width),
        }
    }

    pub(super) fn value(self) -> Option<u64> {
        (self.span == 0).then_some(self.low)
    }

    #[cfg(test)]
    pub(super) fn contains(self, word: u64) -> bool {
        self.distance_to(word) <= self.span
    }

    /// The least and the greatest number in it.
    pub fn bounds(self, sign: Sign) -> (i128, i128) {
        let (low, whole) = (number(self.low, self.width, sign), limits(self.width, sign));
        let high = low + i128::from(self.span);
        if high <= whole.1 { (low, high) } else { whole }
    }

    fn distance_to(self, word: u64) -> u64 {
        word.wrapping_sub(self.low) & mask(self.width)
    }

    /// The part from `first` to `last` steps above the low end.
    fn part(self, first: i128, last: i128) -> Self {
        Self::between(self.width, i128::from(self.low) + first, i128::from(self.low) + last)
    }

    pub(super) fn shifted(self, by: u64) -> Self {
        self.part(by.into(), i128::from(by) + i128::from(self.span))
    }

    fn smaller(self, other: Self) -> Self {
        if other.span < self.span { other } else { self }
    }

    fn join(self, other: Self) -> Self {
        let from =
            |a: Self, b: Self| a.part(0, (i128::from(a.distance_to(b.low)) + i128::from(b.span)).max(a.span.into()));
        from(self, other).smaller(from(other, self))
    }

    /// `None` if no word is in both.
    pub(super) fn meet(self, other: Self) -> Option<Self> {
        let (span, start) = (i128::from(self.span), i128::from(self.distance_to(other.low)));
        let end = start + i128::from(other.span);
        let wrapped_end = end - (1 << self.width);
        match (start <= span, wrapped_end >= 0) {
            (true, true) => Some(self.smaller(other)),
            (true, false) => Some(self.part(start, end.min(span))),
            (false, true) => Some(self.part(0, wrapped_end.min(span))),
            (false, false) => None,
        }
    }

    /// Holds every result of `op` on words from `operands`.
    pub(super) fn of(op: Op, width: u32, operands: &[Self]) -> Self {
        use Sign::*;
        let between = |(low, high)| Self::between(width, low, high);
        let truth = |always: bool, never: bool| between((always.into(), (!never).into()));
        let fits = |(low, high), from| {
            let (least, greatest) = limits(from, Signed);
            truth(least <= low && high <= greatest, high < least || greatest < low)
        };
        match (op, operands) {
            (Op::Not, &[a]) => Self { low: !a.low.wrapping_add(a.span) & mask(width), ..a },
            (Op::Add, &[a, b]) => a.shifted(b.low).part(0, i128::from(a.span) + i128::from(b.span)),
            (Op::Subtract, &[a, b]) => {
                a.part(-i128::from(b.low) - i128::from(b.span), i128::from(a.span) - i128::from(b.low))
            }
            (Op::Multiply, &[a, b]) => between(corners(a.bounds(Signed), b.bounds(Signed), |a, b| a * b)),
            (Op::And, &[a, b]) if width == 1 => between(corners(a.bounds(Unsigned), b.bounds(Unsigned), |a, b| a & b)),
            (Op::And, &[a, b]) => between((0, a.bounds(Unsigned).1.min(b.bounds(Unsigned).1))),
            (Op::Or | Op::Xor, &[a, b]) => {
                let (a, b) = (a.bounds(Unsigned), b.bounds(Unsigned));
                let ones = (a.1.max(b.1) as u128 + 1).next_power_of_two() as i128 - 1;
                between((if op == Op::Or { a.0.max(b.0) } else { 0 }, ones))
            }
            (Op::Divide(sign), &[a, b]) if b.bounds(sign).0 > 0 => {
                between(corners(a.bounds(sign), b.bounds(sign), |a, b| a / b))
            }
            (Op::Remainder(sign), &[a, b]) if b.bounds(sign).0 > 0 => {
                let ((low, high), largest) = (a.bounds(sign), b.bounds(sign).1 - 1);
                between((low.clamp(-largest, 0), high.clamp(0, largest)))
            }
            (Op::ShiftLeft, &[a, b]) if b.bounds(Unsigned).1 < 63 => {
                between(corners(a.bounds(Signed), b.bounds(Unsigned), |a, b| a << b))
            }
            (Op::ShiftRight(sign), &[a, b]) => {
                between(corners(a.bounds(sign), b.bounds(Unsigned), |a, b| a >> b.min(64)))
            }
            (Op::Equal, &[a, b]) => truth(a.span == 0 && a == b, a.meet(b).is_none()),
            (Op::Less(sign), &[a, b]) => {
                let (a, b) = (a.bounds(sign), b.bounds(sign));
                truth(a.1 < b.0, a.0 >= b.1)
            }
            (Op::SumFits, &[a, b]) => fits(corners(a.bounds(Signed), b.bounds(Signed), |a, b| a + b), a.width),
            (Op::DifferenceFits, &[a, b]) => fits(corners(a.bounds(Signed), b.bounds(Signed), |a, b| a - b), a.width),
            (Op::ProductFits, &[a, b]) => fits(corners(a.bounds(Signed), b.bounds(Signed), |a, b| a * b), a.width),
            (Op::Ite, &[condition, then, otherwise]) => match condition.value() {
                Some(1) => then,
                Some(_) => otherwise,
                None => then.join(otherwise),
            },
            (Op::Extract(low), &[a]) => {
                between((i128::from(a.low) >> low, (i128::from(a.low) + i128::from(a.span)) >> low))
            }
            (Op::Concat, &[a, b]) => {
                between(corners(a.bounds(Unsigned), b.bounds(Unsigned), |x, y| (x << b.width) + y))
            }
            (Op::Extend(sign), &[a]) => between(a.bounds(sign)),
            _ => Self::full(width),
        }
    }
}

/// The extremes of a function that is monotone in each argument while the other is fixed.
fn corners(a: (i128, i128), b: (i128, i128), function: impl Fn(i128, i128) -> i128) -> (i128, i128) {
    let values = [function(a.0, b.0), function(a.0, b.1), function(a.1, b.0), function(a.1, b.1)];
    values.iter().fold((values[0], values[0]), |(low, high), &value| (low.min(value), high.max(value)))
}
