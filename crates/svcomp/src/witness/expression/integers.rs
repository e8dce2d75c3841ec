//! Integer terms as expressions that neither overflow nor divide by zero.

use num_bigint::BigInt;
use num_integer::Integer as _;
use num_traits::{One, Signed, Zero};

use super::code::{Integer, LONG_LONG, Range, Text, UNSIGNED, UNSIGNED_LONG_LONG, common_type};
use super::{Dialect, Fidelity, Printer};
use chora_logic::{Kind, Operator, Term};
use chora_program::IntType;

/// `k` if `term` is the number `2^k` with `k >= 1`.
pub fn binary_digits(term: &Term) -> Option<u32> {
    let value = term.as_int().filter(|value| value.is_positive())?;
    let zeros = value.trailing_zeros().filter(|zeros| *zeros > 0 && zeros + 1 == value.bits())?;
    zeros.try_into().ok()
}

impl Printer<'_> {
    /// `None` if some part may not fit 64 bits, or has no counterpart in C.
    pub(super) fn integer(&mut self, term: &Term) -> Option<Integer> {
        let mut integer = match term.kind() {
            Kind::Int(value) => self.literal(value)?,
            Kind::Symbol(symbol) => {
                let (name, ty) = self.names.get(symbol)?;
                Integer { text: Text::atomic(name), ty: *ty, range: Range::of_type(*ty) }
            }
            Kind::Sum(..) => self.sum(term)?,
            Kind::Product(factors) => {
                let first = self.integer(&factors[0])?;
                factors[1..].iter().try_fold(first, |product, factor| {
                    let factor = self.integer(factor)?;
                    self.arithmetic(&product, "*", &factor)
                })?
            }
            Kind::Ite(condition, then, otherwise) => self.choice(condition, then, otherwise)?,
            Kind::Binary(Operator::Pow, base, exponent) => self.power(base, exponent)?,
            Kind::Binary(Operator::BitAnd, left, right) => {
                let (left, right) = (self.integer(left)?, self.integer(right)?);
                let ([left, right], ty) = self.in_one_type(&left, &right, None)?;
                let mask = [&left, &right].into_iter().find(|side| side.range.is_natural());
                let range = mask.map_or(Range::of_type(ty), |mask| Range::new(0, mask.range.highest.clone()));
                Integer { text: left.text.apply("&", &right.text), ty, range }
            }
            Kind::Binary(Operator::Log, ..) => return None,
            Kind::Binary(operator, left, right) => self.division(*operator, left, right)?,
            Kind::Apply(..) if self.dialect == Dialect::Acsl => self.about_cells(term)?,
            _ => return None,
        };
        self.tighten(term, &mut integer.range);
        Some(integer)
    }

    fn literal(&self, value: &BigInt) -> Option<Integer> {
        match self.dialect {
            Dialect::C => Integer::literal(value),
            Dialect::Acsl => {
                let range = Range::new(value.clone(), value.clone());
                Some(Integer { text: Text::atomic(value.to_string()), ty: IntType::INT, range })
            }
        }
    }

    /// The operands, cast so that they and the `result` fit their common type. Arithmetic prefers signed types,
    /// whose reader need not think about wrap-around.
    pub(super) fn in_one_type(
        &self,
        left: &Integer,
        right: &Integer,
        result: Option<&Range>,
    ) -> Option<([Integer; 2], IntType)> {
        let (mut operands, natural) = ([left.clone(), right.clone()], common_type(left.ty, right.ty));
        if self.dialect == Dialect::Acsl {
            return Some((operands, natural));
        }
        let values = left.range.joined(&right.range).joined(result.unwrap_or(&left.range));
        let unchanged = Some(natural).filter(|ty| ty.signed || result.is_none());
        let ty = unchanged.into_iter().chain([LONG_LONG, UNSIGNED_LONG_LONG]).find(|ty| values.fits(*ty))?;
        for operand in operands.iter_mut().filter(|operand| common_type(operand.ty, ty) != ty) {
            *operand = operand.widened(ty);
        }
        if common_type(operands[0].ty, operands[1].ty) != ty {
            let shorter = usize::from(right.text.text.parse::<u32>().is_ok());
            operands[shorter] = operands[shorter].widened(ty);
        }
        Some((operands, ty))
    }

    fn operation(&self, left: &Integer, operator: &str, right: &Integer, range: Range) -> Option<Integer> {
        let ([left, right], ty) = self.in_one_type(left, right, Some(&range))?;
        Some(Integer { text: left.text.apply(operator, &right.text), ty, range })
    }

    fn arithmetic(&self, left: &Integer, operator: &str, right: &Integer) -> Option<Integer> {
        let operation: fn(&BigInt, &BigInt) -> BigInt = match operator {
            "+" => |a, b| a + b,
            "-" => |a, b| a - b,
            _ => |a, b| a * b,
        };
        self.operation(left, operator, right, left.range.combined(&right.range, operation))
    }

    fn sum(&mut self, term: &Term) -> Option<Integer> {
        let mut total: Option<Integer> = None;
        for (operator, part, factor) in summands(term) {
            let mut summand = self.integer(&part)?;
            if !factor.is_one() {
                summand = self.arithmetic(&self.literal(&factor)?, "*", &summand)?;
            }
            total = Some(match total {
                Some(total) => self.arithmetic(&total, operator, &summand)?,
                None => summand,
            });
        }
        total
    }

    fn choice(&mut self, condition: &Term, then: &Term, otherwise: &Term) -> Option<Integer> {
        let test = self.formula(condition);
        if test.fidelity != Fidelity::Exact {
            return None;
        }
        if let Some(holds) = test.value {
            return self.integer(if holds { then } else { otherwise });
        }
        let then = self.assuming(condition, |this| this.integer(then))?;
        let otherwise = self.assuming(&condition.negated(), |this| this.integer(otherwise))?;
        self.either(&test.text, &then, &otherwise)
    }

    fn either(&self, test: &Text, then: &Integer, otherwise: &Integer) -> Option<Integer> {
        let ([then, otherwise], ty) = self.in_one_type(then, otherwise, None)?;
        Some(Integer { text: test.choose(&then.text, &otherwise.text), ty, range: then.range.joined(&otherwise.range) })
    }

    /// In ACSL, `(2^k)^e` is `1 << k e`, where the guards around it keep the count small. A witness has cases
    /// instead, since validators do not take a shift by a variable.
    fn power(&mut self, base: &Term, exponent: &Term) -> Option<Integer> {
        let digits = binary_digits(base).filter(|_| self.dialect == Dialect::Acsl)?;
        let count = self.integer(&exponent.scaled(digits))?;
        let [least, most] = [&count.range.lowest, &count.range.highest].map(|end| u32::try_from(end).ok());
        let (least, most) = least.zip(most).filter(|(least, most)| least.max(most) < &(LONG_LONG.bits - 1))?;
        let range = Range::new(1u64 << least, 1u64 << most);
        Some(Integer { text: Text::atomic("1").apply("<<", &count.text), ty: LONG_LONG, range })
    }

    fn division(&mut self, operator: Operator, left: &Term, right: &Term) -> Option<Integer> {
        let is_natural = self.integer(left).is_some_and(|dividend| dividend.range.is_natural());
        let width = binary_digits(right).filter(|bits| *bits <= 64 && self.dialect == Dialect::C);
        if let (Operator::Mod, Some(bits)) = (operator, width)
            && (!is_natural || bits % 32 == 0)
        {
            return self.low_bits(left, bits);
        }
        let divisor = self.integer(right)?;
        let is_zero = right.equals_zero();
        let may_be_zero = !divisor.range.lowest.is_positive() && !divisor.range.highest.is_negative();
        if may_be_zero && !self.known.contains(&is_zero.negated()) {
            let by_zero = self.integer(&if is_remainder(operator) { left.clone() } else { Term::int(0) })?;
            let quotient = self.assuming(&is_zero.negated(), |this| this.division(operator, left, right))?;
            return self.either(&divisor.text.apply("==", &Text::atomic("0")), &by_zero, &quotient);
        }
        let truncated = |operator| Term::binary(operator, left, right);
        match operator {
            Operator::Mod | Operator::Div if !is_natural => {
                // Euclidean division differs from C's only where C's remainder is negative.
                let (rest, quotient) = (truncated(Operator::Rem), truncated(Operator::Quot));
                let sign = Term::ite(&right.at_most_zero(), &Term::int(-1), &Term::int(1));
                let (mended, plain) = if operator == Operator::Mod {
                    (&rest + &right.abs(), &rest)
                } else {
                    (&quotient - &sign, &quotient)
                };
                self.choice(&rest.less_than(&Term::int(0)), &mended, plain)
            }
            _ => {
                let dividend = self.integer(left)?;
                self.truncating(&dividend, is_remainder(operator), &divisor)
            }
        }
    }

    /// A remainder is undefined where the quotient overflows, so both must fit.
    fn truncating(&self, dividend: &Integer, wants_remainder: bool, divisor: &Integer) -> Option<Integer> {
        let mut quotients = dividend.range.joined(&Range::new(0, 0));
        if !divisor.range.is_natural() {
            quotients = Range::new(-quotients.magnitude(), quotients.magnitude());
        }
        let mut result = self.operation(dividend, if wants_remainder { "%" } else { "/" }, divisor, quotients)?;
        if wants_remainder {
            let most: BigInt = dividend.range.magnitude().min(divisor.range.magnitude() - 1);
            result.range = Range::new(if dividend.range.is_natural() { BigInt::zero() } else { -&most }, most);
        }
        Some(result)
    }

    /// `term mod 2^bits`.
    fn low_bits(&mut self, term: &Term, bits: u32) -> Option<Integer> {
        let ty = if bits <= UNSIGNED.bits { UNSIGNED } else { UNSIGNED_LONG_LONG };
        let mut text = self.wrapping(term, ty)?;
        if bits < ty.bits {
            text = text.apply("%", &unsigned_literal(&(BigInt::one() << bits), ty));
        }
        Some(Integer { text, ty, range: Range::new(0, (BigInt::one() << bits) - 1) })
    }

    /// An expression of the unsigned type `ty` that is congruent to `term`.
    pub(super) fn wrapping(&mut self, term: &Term, ty: IntType) -> Option<Text> {
        match term.kind() {
            Kind::Int(value) => Some(unsigned_literal(value, ty)),
            Kind::Sum(..) => {
                let mut total: Option<Text> = None;
                for (operator, part, factor) in summands(term) {
                    let mut summand = self.wrapping(&part, ty)?;
                    if !factor.is_one() {
                        summand = summand.apply("*", &unsigned_literal(&factor, ty));
                    }
                    total = Some(total.map_or(summand.clone(), |total| total.apply(operator, &summand)));
                }
                total
            }
            Kind::Product(factors) => {
                factors[1..].iter().try_fold(self.wrapping(&factors[0], ty)?, |product, factor| {
                    // A factor that is no wider is converted without a cast.
                    let plain = self.integer(factor).filter(|plain| plain.ty.bits <= ty.bits).map(|plain| plain.text);
                    Some(product.apply("*", &plain.or_else(|| self.wrapping(factor, ty))?))
                })
            }
            Kind::Binary(Operator::Pow, base, exponent) => {
                let (digits, exponent) = (binary_digits(base)?, self.integer(exponent)?.text);
                let case = |larger: Text, count: u32| {
                    let power = unsigned_literal(&(BigInt::one() << (count * digits)), ty);
                    exponent.apply("<=", &Text::atomic(count.to_string())).choose(&power, &larger)
                };
                Some((0..ty.bits.div_ceil(digits)).rev().fold(unsigned_literal(&BigInt::zero(), ty), case))
            }
            _ => self.integer(term).map(|exact| if exact.ty == ty { exact.text } else { exact.text.cast(ty) }),
        }
    }
}

fn is_remainder(operator: Operator) -> bool {
    matches!(operator, Operator::Mod | Operator::Rem)
}

fn unsigned_literal(value: &BigInt, ty: IntType) -> Text {
    let suffix = if ty == UNSIGNED { "U" } else { "ULL" };
    Text::atomic(format!("{}{suffix}", value.mod_floor(&(BigInt::one() << ty.bits))))
}

/// The signs, terms and positive factors of a sum in the order of writing. The first is added.
fn summands(term: &Term) -> Vec<(&'static str, Term, BigInt)> {
    let (constant, mut parts) = term.linear_parts();
    parts.extend((!constant.is_zero()).then(|| (Term::int(constant.abs()), constant.signum())));
    parts.sort_by_key(|(_, factor)| factor.is_negative());
    if parts.iter().all(|(_, factor)| factor.is_negative()) {
        parts.insert(0, (Term::int(0), BigInt::one()));
    }
    parts.into_iter().map(|(part, factor)| (if factor.is_negative() { "-" } else { "+" }, part, factor.abs())).collect()
}
