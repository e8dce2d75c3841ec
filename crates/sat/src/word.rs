//! Arithmetic on words of literals, lowest bit first. Each operation agrees with SMT-LIB.
//!
//! A word whose top bits are one and the same literal is a narrow number that was widened. The operations leave those
//! bits out, so that a sum of two bytes costs nine adders, however wide its type.

use crate::{Lit, Network};

pub type Word = Vec<Lit>;

pub fn constant(width: usize, value: u64) -> Word {
    (0..width).map(|bit| Lit::constant(value >> bit & 1 == 1)).collect()
}

fn top(word: &[Lit]) -> Lit {
    word[word.len() - 1]
}

/// The bits that it takes as a signed number.
fn significant(word: &[Lit]) -> usize {
    word.iter().rposition(|&bit| bit != top(word)).map_or(1, |last| last + 2)
}

/// Cuts a word, or widens it as a signed or an unsigned number.
pub fn resized(word: &[Lit], is_signed: bool, width: usize) -> Word {
    let mut resized = word.to_vec();
    resized.resize(width, if is_signed { top(word) } else { Lit::FALSE });
    resized
}

pub fn complement(word: &[Lit]) -> Word {
    word.iter().map(|&bit| !bit).collect()
}

impl Network {
    pub fn choose(&mut self, condition: Lit, then: &[Lit], otherwise: &[Lit]) -> Word {
        then.iter().zip(otherwise).map(|(&a, &b)| self.mux(condition, a, b)).collect()
    }

    pub fn equal(&mut self, a: &[Lit], b: &[Lit]) -> Lit {
        let width = significant(a).max(significant(b));
        let differences: Vec<_> = a[..width].iter().zip(b).map(|(&a, &b)| self.xor(a, b)).collect();
        !self.any(differences.into_iter().rev())
    }

    pub fn less(&mut self, is_signed: bool, a: &[Lit], b: &[Lit]) -> Lit {
        let width = significant(a).max(significant(b));
        (0..width).fold(Lit::FALSE, |below, bit| {
            let is_sign = is_signed && bit + 1 == width;
            self.majority(!a[bit] ^ is_sign, b[bit] ^ is_sign, below)
        })
    }

    /// `a + b + carry`.
    pub fn sum(&mut self, a: &[Lit], b: &[Lit], mut carry: Lit) -> Word {
        let width = a.len().min(significant(a).max(significant(b)) + 1);
        let bits = a[..width].iter().zip(b).map(|(&a, &b)| {
            let half = self.xor(a, b);
            let bit = self.xor(half, carry);
            carry = self.majority(a, b, carry);
            bit
        });
        resized(&bits.collect::<Word>(), true, a.len())
    }

    /// Whether the signed `a + b + carry` does not wrap around.
    pub fn sum_fits(&mut self, a: &[Lit], b: &[Lit], carry: Lit) -> Lit {
        let (sum, signs_differ) = (self.sum(a, b, carry), self.xor(top(a), top(b)));
        let sign_changes = self.xor(top(a), top(&sum));
        self.or(signs_differ, !sign_changes)
    }

    pub(crate) fn negated_if(&mut self, condition: Lit, word: &[Lit]) -> Word {
        let flipped: Word = word.iter().map(|&bit| self.xor(bit, condition)).collect();
        self.sum(&flipped, &vec![Lit::FALSE; word.len()], condition)
    }

    pub fn product(&mut self, a: &[Lit], b: &[Lit]) -> Word {
        let rows = |word: &[Lit]| word[..significant(word)].iter().filter(|&&bit| bit != Lit::FALSE).count();
        let (a, b) = if rows(a) < rows(b) { (b, a) } else { (a, b) };
        let (length, width) = (significant(b), a.len().min(significant(a) + significant(b)));
        let mut product = vec![Lit::FALSE; width];
        for (shift, &factor) in b[..length].iter().enumerate().filter(|(_, factor)| **factor != Lit::FALSE) {
            // The top bit of a signed number has a negative weight.
            let subtracts = shift + 1 == length && length < width;
            let row: Word = a[..width - shift].iter().map(|&bit| self.and(bit, factor) ^ subtracts).collect();
            let high = self.sum(&product[shift..], &row, Lit::constant(subtracts));
            product[shift..].copy_from_slice(&high);
        }
        resized(&product, true, a.len())
    }

    /// A signed product of `w` bits fits if the operands' magnitudes have at most `w` bits together, so that the
    /// product of `w + 1` bits shows any overflow, and that product has two equal top bits.
    pub fn product_fits(&mut self, a: &[Lit], b: &[Lit]) -> Lit {
        let last = a.len() - 1;
        let product = self.product(&resized(a, true, last + 2), &resized(b, true, last + 2));
        let (mut overflows, mut a_is_large) = (self.xor(product[last], product[last + 1]), Lit::FALSE);
        for bit in 1..last {
            let [in_a, in_b] = [(a[last - bit], top(a)), (b[bit], top(b))].map(|(bit, sign)| self.xor(bit, sign));
            a_is_large = self.or(a_is_large, in_a);
            let both = self.and(a_is_large, in_b);
            overflows = self.or(overflows, both);
        }
        !overflows
    }

    /// The quotient, rounded towards 0, and the remainder.
    pub fn division(&mut self, is_signed: bool, a: &[Lit], b: &[Lit]) -> (Word, Word) {
        if !is_signed {
            return self.long_division(a, b);
        }
        let [dividend, divisor] = [a, b].map(|word| {
            let length = significant(word);
            resized(&self.negated_if(top(word), &word[..length])[..length], false, word.len())
        });
        let ((quotient, remainder), signs_differ) = (self.long_division(&dividend, &divisor), self.xor(top(a), top(b)));
        (self.negated_if(signs_differ, &quotient), self.negated_if(top(a), &remainder))
    }

    fn long_division(&mut self, a: &[Lit], b: &[Lit]) -> (Word, Word) {
        let length = |word: &[Lit]| word.iter().rposition(|&bit| bit != Lit::FALSE).map_or(0, |last| last + 1);
        let (is_zero, width) = (!self.any(b.iter().copied()), length(b) + 1);
        let (mut quotient, mut rest) = (vec![is_zero; a.len()], vec![Lit::FALSE; width]);
        let divisor = resized(b, false, width);
        for bit in (0..length(a)).rev() {
            // The rest is less than a divisor that is not 0, so it loses no bit here.
            rest.rotate_right(1);
            rest[0] = a[bit];
            quotient[bit] = !self.less(false, &rest, &divisor);
            let reduced = self.sum(&rest, &complement(&divisor), Lit::TRUE);
            rest = self.choose(quotient[bit], &reduced, &rest);
            rest[width - 1] = Lit::FALSE;
        }
        (quotient, self.choose(is_zero, a, &resized(&rest, false, a.len())))
    }

    pub fn shift_left(&mut self, word: &[Lit], count: &[Lit]) -> Word {
        let mirrored: Word = word.iter().rev().copied().collect();
        self.shift_right(false, &mirrored, count).into_iter().rev().collect()
    }

    pub fn shift_right(&mut self, is_signed: bool, word: &[Lit], count: &[Lit]) -> Word {
        let (fill, stages) = (if is_signed { top(word) } else { Lit::FALSE }, word.len().next_power_of_two().ilog2());
        let (low, high) = count.split_at(count.len().min(stages as usize));
        let mut word = word.to_vec();
        for (stage, &moves) in low.iter().enumerate() {
            let moved: Word =
                (0..word.len()).map(|bit| word.get(bit + (1 << stage)).copied().unwrap_or(fill)).collect();
            word = self.choose(moves, &moved, &word);
        }
        let is_too_far = self.any(high.iter().copied());
        self.choose(is_too_far, &vec![fill; word.len()], &word)
    }
}
