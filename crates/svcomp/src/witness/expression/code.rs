//! Pieces of C text that know their precedence, their type and the values that they can have.

use num_bigint::BigInt;
use num_traits::Signed;

use chora_program::IntType;

pub const UNSIGNED: IntType = IntType { bits: 32, signed: false };
pub const LONG_LONG: IntType = IntType { bits: 64, signed: true };
pub const UNSIGNED_LONG_LONG: IntType = IntType { bits: 64, signed: false };

/// How tightly an operator binds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Choice,
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Unary,
}

#[derive(Clone, Debug)]
pub struct Text {
    pub text: String,
    pub level: Level,
}

impl Text {
    pub fn atomic(text: impl Into<String>) -> Self {
        Self { text: text.into(), level: Level::Unary }
    }

    /// The text as an operand that must bind at least as tightly as `level`.
    pub fn at(&self, level: Level) -> String {
        if self.level < level { format!("({})", self.text) } else { self.text.clone() }
    }

    /// `self operator right`. Shifts and `&`, whose precedence few remember, are fully bracketed.
    pub fn apply(&self, operator: &str, right: &Self) -> Self {
        let (level, [left_level, right_level]) = match operator {
            "||" => (Level::Or, [Level::Comparison; 2]),
            "&&" => (Level::And, [Level::And; 2]),
            "+" | "-" => (Level::Sum, [Level::Sum, Level::Product]),
            "*" | "/" | "%" => (Level::Product, [Level::Product, Level::Unary]),
            "<<" | "&" => (Level::Choice, [Level::Unary; 2]),
            _ => (Level::Comparison, [Level::Sum; 2]),
        };
        let left = if level == Level::Or && self.level == Level::Or { self.text.clone() } else { self.at(left_level) };
        Self { text: format!("{left} {operator} {}", right.at(right_level)), level }
    }

    pub fn choose(&self, then: &Self, otherwise: &Self) -> Self {
        let [condition, then, otherwise] = [self, then, otherwise].map(|part| part.at(Level::Or));
        Self { text: format!("{condition} ? {then} : {otherwise}"), level: Level::Choice }
    }

    pub fn cast(&self, ty: IntType) -> Self {
        Self::atomic(format!("({}){}", type_name(ty), self.at(Level::Unary)))
    }
}

/// A name that means `ty` in both data models.
pub fn type_name(ty: IntType) -> &'static str {
    match (ty.bits, ty.signed) {
        (1, _) => "_Bool",
        (8, true) => "signed char",
        (8, false) => "unsigned char",
        (16, true) => "short",
        (16, false) => "unsigned short",
        (32, true) => "int",
        (32, false) => "unsigned int",
        (_, true) => "long long",
        (_, false) => "unsigned long long",
    }
}

/// The type that the usual arithmetic conversions give.
pub fn common_type(left: IntType, right: IntType) -> IntType {
    let [left, right] = [left, right].map(|ty| if ty.bits < IntType::INT.bits { IntType::INT } else { ty });
    std::cmp::max_by_key(left, right, |ty| (ty.bits, !ty.signed))
}

/// Contains every value of an expression where it is evaluated.
#[derive(Clone, Debug)]
pub struct Range {
    pub lowest: BigInt,
    pub highest: BigInt,
}

impl Range {
    pub fn new(lowest: impl Into<BigInt>, highest: impl Into<BigInt>) -> Self {
        Self { lowest: lowest.into(), highest: highest.into() }
    }

    pub fn of_type(ty: IntType) -> Self {
        Self::new(ty.lowest(), ty.highest())
    }

    pub fn fits(&self, ty: IntType) -> bool {
        self.lowest >= ty.lowest().into() && self.highest <= ty.highest().into()
    }

    pub fn is_natural(&self) -> bool {
        !self.lowest.is_negative()
    }

    pub fn magnitude(&self) -> BigInt {
        self.lowest.abs().max(self.highest.abs())
    }

    pub fn joined(&self, other: &Self) -> Self {
        Self::new((&self.lowest).min(&other.lowest).clone(), (&self.highest).max(&other.highest).clone())
    }

    /// The results of an operation that takes its extremes at the corners.
    pub fn combined(&self, other: &Self, operation: fn(&BigInt, &BigInt) -> BigInt) -> Self {
        let row = |left| [&other.lowest, &other.highest].map(|right| operation(left, right));
        let mut corners = [row(&self.lowest), row(&self.highest)].concat();
        corners.sort();
        Self::new(corners[0].clone(), corners[3].clone())
    }
}

/// An expression whose value is exactly that of an integer term.
#[derive(Clone, Debug)]
pub struct Integer {
    pub text: Text,
    pub ty: IntType,
    pub range: Range,
}

impl Integer {
    /// `None` if no literal has the magnitude.
    pub fn literal(value: &BigInt) -> Option<Self> {
        let range = Range::new(value.clone(), value.clone());
        let magnitude = range.joined(&Range::new(value.abs(), value.abs()));
        let types = [(IntType::INT, ""), (LONG_LONG, "LL"), (UNSIGNED_LONG_LONG, "ULL")];
        let (ty, suffix) = types.into_iter().find(|(ty, _)| magnitude.fits(*ty))?;
        Some(Self { text: Text::atomic(format!("{value}{suffix}")), ty, range })
    }

    /// The same value in a type that it fits.
    pub fn widened(&self, ty: IntType) -> Self {
        let is_literal = self.text.text.bytes().all(|byte| byte.is_ascii_digit()) && ty == LONG_LONG;
        let text = if is_literal { Text::atomic(format!("{}LL", self.text.text)) } else { self.text.cast(ty) };
        Self { text, ty, range: self.range.clone() }
    }
}
