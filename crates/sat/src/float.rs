//! IEEE 754 arithmetic on the patterns of 32 and 64 bits, rounding to nearest and on a tie to even.
//!
//! All is exact, but that a result that is no number is over-approximated: it is any NaN.

use crate::word::{Word, complement, constant, resized};
use crate::{Lit, Network};

/// A signed word with so many more bits than an exponent's field holds the exponent of any product or quotient.
const SPARE_EXPONENT_BITS: usize = 3;

#[derive(Clone, Copy)]
struct Format {
    /// The bits of a significand, with the leading one that is not stored.
    precision: usize,
    exponent_bits: usize,
}

const SINGLE: Format = Format { precision: 24, exponent_bits: 8 };
const DOUBLE: Format = Format { precision: 53, exponent_bits: 11 };

impl Format {
    fn of(width: usize) -> Self {
        if width == 32 { SINGLE } else { DOUBLE }
    }

    fn bias(self) -> i64 {
        (1 << (self.exponent_bits - 1)) - 1
    }
}

/// A number before it is rounded, or after it is taken apart.
struct Parts {
    is_negative: Lit,
    /// The top bit of the significand weighs 2 to this power, less the bias.
    exponent: Word,
    /// Of any length, and perhaps with leading zeros. The lowest bit may stand for lower ones too.
    significand: Word,
    /// With either of these, the exponent and the significand mean nothing. A NaN goes before an infinity.
    is_nan: Lit,
    is_infinite: Lit,
}

fn magnitude(float: &[Lit]) -> &[Lit] {
    &float[..float.len() - 1]
}

fn sign(float: &[Lit]) -> Lit {
    float[float.len() - 1]
}

/// With zeros below it.
fn padded(word: &[Lit], zeros: usize) -> Word {
    [&vec![Lit::FALSE; zeros], word].concat()
}

impl Network {
    pub fn float_negation(&mut self, a: &[Lit]) -> Word {
        let is_nan = self.parts(a).is_nan;
        self.or_nan(is_nan, &[magnitude(a), &[!sign(a)]].concat())
    }

    pub fn float_sum(&mut self, a: &[Lit], b: &[Lit], subtracts: bool) -> Word {
        let b = [magnitude(b), &[sign(b) ^ subtracts]].concat();
        let swaps = self.less(false, magnitude(a), magnitude(&b));
        let [large, small] = [self.choose(swaps, &b, a), self.choose(swaps, a, &b)].map(|float| self.parts(&float));
        // Three more bits are enough: a difference loses more than one leading bit only if it is exact.
        let [first, second] = [&large, &small].map(|of| [&padded(&of.significand, 3)[..], &[Lit::FALSE]].concat());
        let distance = self.difference(&large.exponent, &small.exponent);
        let cancels = self.xor(large.is_negative, small.is_negative);
        let second: Word = self.shifted_down(&second, &distance).iter().map(|&bit| self.xor(bit, cancels)).collect();
        let significand = self.sum(&first, &second, cancels);

        let is_nonzero = self.any(significand.iter().copied());
        let keeps_sign = self.or(is_nonzero, small.is_negative);
        let are_opposite_infinities = self.and(small.is_infinite, cancels);
        let sum = Parts {
            is_negative: self.and(large.is_negative, keeps_sign),
            exponent: self.plus(&large.exponent, 1),
            significand,
            // The pattern of a NaN is greater than that of any number.
            is_nan: self.or(large.is_nan, are_opposite_infinities),
            is_infinite: large.is_infinite,
        };
        self.rounded(sum, a.len())
    }

    pub fn float_product(&mut self, a: &[Lit], b: &[Lit]) -> Word {
        let (format, [x, y]) = (Format::of(a.len()), [a, b].map(|float| self.parts(float)));
        let [first, second] = [&x, &y].map(|of| resized(&of.significand, false, 2 * format.precision));
        let (exponents, [a_is_zero, b_is_zero]) =
            (self.sum(&x.exponent, &y.exponent, Lit::FALSE), [a, b].map(|float| self.is_zero(float)));
        let invalid = [x.is_nan, y.is_nan, self.and(x.is_infinite, b_is_zero), self.and(y.is_infinite, a_is_zero)];
        let product = Parts {
            is_negative: self.xor(x.is_negative, y.is_negative),
            exponent: self.plus(&exponents, 1 - format.bias()),
            significand: self.product(&first, &second),
            is_nan: self.any(invalid),
            is_infinite: self.or(x.is_infinite, y.is_infinite),
        };
        self.rounded(product, a.len())
    }

    pub fn float_quotient(&mut self, a: &[Lit], b: &[Lit]) -> Word {
        let (format, [x, y]) = (Format::of(a.len()), [a, b].map(|float| self.parts(float)));
        let [x, y] = [x, y].map(|parts| self.normalised(parts));
        let [mut rest, divisor] = [&x, &y].map(|of| resized(&of.significand, false, format.precision + 1));
        // The quotient lies between 1/2 and 2, so these are all its bits and at least one to round by.
        let mut bits = Vec::new();
        for _ in 0..format.precision + 2 {
            let (fits, reduced) = (!self.less(false, &rest, &divisor), self.difference(&rest, &divisor));
            rest = padded(&self.choose(fits, &reduced, &rest)[..format.precision], 1);
            bits.push(fits);
        }
        bits.push(self.any(rest));

        let (exponents, [a_is_zero, b_is_zero]) =
            (self.difference(&x.exponent, &y.exponent), [a, b].map(|float| self.is_zero(float)));
        let invalid = [x.is_nan, y.is_nan, self.and(x.is_infinite, y.is_infinite), self.and(a_is_zero, b_is_zero)];
        let quotient = Parts {
            is_negative: self.xor(x.is_negative, y.is_negative),
            exponent: self.plus(&exponents, format.bias()),
            significand: bits.into_iter().rev().map(|bit| self.and(bit, !y.is_infinite)).collect(),
            is_nan: self.any(invalid),
            is_infinite: self.or(x.is_infinite, b_is_zero),
        };
        self.rounded(quotient, a.len())
    }

    pub fn float_equal(&mut self, a: &[Lit], b: &[Lit]) -> Lit {
        let (are_ordered, are_zeros) = self.comparability(a, b);
        let are_same = self.equal(a, b);
        let are_equal = self.or(are_same, are_zeros);
        self.and(are_ordered, are_equal)
    }

    pub fn float_less(&mut self, a: &[Lit], b: &[Lit], or_equal: bool) -> Lit {
        let (are_ordered, are_zeros) = self.comparability(a, b);
        // With the magnitudes of negative numbers complemented, the patterns are in order as signed words.
        let [first, second] = [a, b].map(|float| {
            let key: Word = magnitude(float).iter().map(|&bit| self.xor(bit, sign(float))).collect();
            [&key[..], &[sign(float)]].concat()
        });
        let precedes = if or_equal { !self.less(true, &second, &first) } else { self.less(true, &first, &second) };
        let holds = self.mux(are_zeros, Lit::constant(or_equal), precedes);
        self.and(are_ordered, holds)
    }

    pub fn float_resized(&mut self, a: &[Lit], width: usize) -> Word {
        let parts = self.parts(a);
        let exponent = resized(&parts.exponent, true, DOUBLE.exponent_bits + SPARE_EXPONENT_BITS);
        let exponent = self.plus(&exponent, Format::of(width).bias() - Format::of(a.len()).bias());
        self.rounded(Parts { exponent, ..parts }, width)
    }

    pub fn float_of_integer(&mut self, is_signed: bool, a: &[Lit], width: usize) -> Word {
        let (format, is_negative) = (Format::of(width), if is_signed { sign(a) } else { Lit::FALSE });
        let exponent = format.bias() as u64 + a.len() as u64 - 1;
        let number = Parts {
            is_negative,
            exponent: constant(format.exponent_bits + SPARE_EXPONENT_BITS, exponent),
            significand: self.negated_if(is_negative, a),
            is_nan: Lit::FALSE,
            is_infinite: Lit::FALSE,
        };
        self.rounded(number, width)
    }

    /// Truncates. The result means nothing unless it fits `width` bits, as a signed or an unsigned number.
    pub fn integer_of_float(&mut self, a: &[Lit], width: usize) -> Word {
        let (format, parts) = (Format::of(a.len()), self.parts(a));
        let highest = constant(parts.exponent.len(), format.bias() as u64 + width as u64 - 1);
        let distance = self.difference(&highest, &parts.exponent);
        let aligned = padded(&parts.significand, width).split_off(format.precision);
        let whole = self.shift_right(false, &aligned, &distance);
        self.negated_if(parts.is_negative, &whole)
    }

    fn parts(&mut self, float: &[Lit]) -> Parts {
        let format = Format::of(float.len());
        let (fraction, field) = magnitude(float).split_at(format.precision - 1);
        let (is_normal, is_special) = (self.any(field.iter().copied()), self.all(field.iter().copied()));
        let has_fraction = self.any(fraction.iter().copied());
        // A subnormal number has the exponent of the least normal one.
        let mut exponent = resized(field, false, format.exponent_bits + SPARE_EXPONENT_BITS);
        exponent[0] = self.or(exponent[0], !is_normal);
        Parts {
            is_negative: sign(float),
            exponent,
            significand: [fraction, &[is_normal]].concat(),
            is_nan: self.and(is_special, has_fraction),
            is_infinite: self.and(is_special, !has_fraction),
        }
    }

    /// The pattern of `width` bits that is nearest.
    fn rounded(&mut self, number: Parts, width: usize) -> Word {
        let format = Format::of(width);
        let Parts { is_negative, exponent, significand, is_nan, is_infinite } = self.normalised(number);
        // Below the bits that stay are one for half a unit, and one for anything less.
        let mut kept = padded(&significand, format.precision + 2);
        let lower: Word = kept.drain(..significand.len()).collect();
        kept[0] = self.any(lower.into_iter().chain([kept[0]]));

        let [one, special] = [1, (1 << format.exponent_bits) - 1].map(|value| constant(exponent.len(), value));
        let (is_subnormal, shortfall) = (self.less(true, &exponent, &one), self.difference(&one, &exponent));
        let distance: Word = shortfall.iter().map(|&bit| self.and(bit, is_subnormal)).collect();
        let kept = self.shifted_down(&kept, &distance);
        let (fraction, is_normal) = (&kept[2..=format.precision], kept[format.precision + 1]);
        let field: Word = exponent[..format.exponent_bits].iter().map(|&bit| self.and(bit, is_normal)).collect();

        // A carry out of the fraction raises the exponent, at last to that of infinity.
        let breaks_tie = self.or(kept[0], kept[2]);
        let rounds_up = self.and(kept[1], breaks_tie);
        let finite = self.sum(&[fraction, &field].concat(), &vec![Lit::FALSE; width - 1], rounds_up);
        let is_in_range = self.less(true, &exponent, &special);
        let overflows = self.and(is_normal, !is_in_range);
        let is_infinite = self.or(is_infinite, overflows);
        let infinity = padded(&special[..format.exponent_bits], format.precision - 1);
        let result = [&self.choose(is_infinite, &infinity, &finite)[..], &[is_negative]].concat();
        self.or_nan(is_nan, &result)
    }

    /// The same number without leading zeros, unless it is 0.
    fn normalised(&mut self, number: Parts) -> Parts {
        let (mut word, mut zeros) = (number.significand, vec![Lit::FALSE; number.exponent.len()]);
        for stage in (0..word.len().next_power_of_two().ilog2() as usize).rev() {
            let (low, high) = word.split_at(word.len() - (1 << stage));
            zeros[stage] = !self.any(high.iter().copied());
            word = self.choose(zeros[stage], &padded(low, high.len()), &word);
        }
        Parts { exponent: self.difference(&number.exponent, &zeros), significand: word, ..number }
    }

    /// A shift to the right that sets the lowest bit if it loses any.
    fn shifted_down(&mut self, word: &[Lit], count: &[Lit]) -> Word {
        let (low, high) = count.split_at(word.len().next_power_of_two().ilog2() as usize);
        let stages = low.iter().enumerate().map(|(stage, &moves)| (1 << stage, moves));
        let is_too_far = self.any(high.iter().copied());
        stages.chain([(word.len() - 1, is_too_far)]).fold(word.to_vec(), |word, (distance, moves)| {
            let mut moved = resized(&word[distance..], false, word.len());
            moved[0] = self.any(word[..=distance].iter().copied());
            self.choose(moves, &moved, &word)
        })
    }

    /// Any NaN if `is_nan` holds, and the float otherwise.
    fn or_nan(&mut self, is_nan: Lit, float: &[Lit]) -> Word {
        let format = Format::of(float.len());
        let mut nan: Word = (1..format.precision).map(|_| self.input()).collect();
        let has_fraction = self.any(nan[1..].iter().copied());
        nan[0] = self.or(nan[0], !has_fraction);
        nan.resize(float.len() - 1, Lit::TRUE);
        nan.push(self.input());
        self.choose(is_nan, &nan, float)
    }

    /// Whether neither is a NaN, and whether both are zeros.
    fn comparability(&mut self, a: &[Lit], b: &[Lit]) -> (Lit, Lit) {
        let (nans, zeros) = ([a, b].map(|float| self.parts(float).is_nan), [a, b].map(|float| self.is_zero(float)));
        (!self.any(nans), self.all(zeros))
    }

    fn is_zero(&mut self, float: &[Lit]) -> Lit {
        !self.any(magnitude(float).iter().copied())
    }

    fn difference(&mut self, a: &[Lit], b: &[Lit]) -> Word {
        self.sum(a, &complement(b), Lit::TRUE)
    }

    fn plus(&mut self, a: &[Lit], number: i64) -> Word {
        self.sum(a, &constant(a.len(), number as u64), Lit::FALSE)
    }
}
