//! Numbers, characters and strings.

use lang_c::ast::{
    Constant, Expression, Float, FloatBase, FloatFormat, Integer, IntegerBase, IntegerSize, StringLiteral,
};

use super::values::{Operand, Value};
use super::{Analyser, Outcome, Syntax, invalid, unsupported};
use crate::tree::Node;
use chora_program::{DataModel, FloatType, Length, Location, Rank, Scalar, Type, TypeId};

impl Analyser {
    pub(super) fn constant(&self, constant: &Constant, at: Location) -> Outcome<Value> {
        match constant {
            Constant::Integer(integer) => self.integer_literal(integer, at),
            Constant::Float(float) => float_literal(float, at),
            Constant::Character(text) => {
                let ty = self.character_type(text);
                let units = decode(text, &ty, at)?;
                Ok(match (&units[..], ty == Type::CHAR) {
                    ([], _) => return invalid(at, "the character constant is empty"),
                    ([unit], true) => Value::constant(*unit as i8 as i128, Type::INT, at),
                    (_, true) => {
                        let packed = units.iter().fold(0, |packed: i32, unit| packed << 8 | i32::from(*unit as u8));
                        Value::constant(packed.into(), Type::INT, at)
                    }
                    ([.., unit], false) => Value::constant(*unit, ty, at),
                })
            }
        }
    }

    fn integer_literal(&self, literal: &Integer, at: Location) -> Outcome<Value> {
        if literal.suffix.imaginary {
            return unsupported(at, "a complex number");
        }
        let radix = match literal.base {
            IntegerBase::Decimal => 10,
            IntegerBase::Octal => 8,
            IntegerBase::Hexadecimal => 16,
            IntegerBase::Binary => 2,
        };
        let Ok(value) = u64::from_str_radix(&literal.number, radix).map(i128::from) else {
            return invalid(at, "the integer constant is too large");
        };
        let least = match literal.suffix.size {
            IntegerSize::Int => 0,
            IntegerSize::Long => 1,
            IntegerSize::LongLong => 2,
        };
        let signs: &[bool] = match (literal.suffix.unsigned, radix) {
            (true, _) => &[false],
            (false, 10) => &[true],
            (false, _) => &[true, false],
        };
        let ranks = [Rank::Int, Rank::Long, Rank::LongLong].into_iter().skip(least);
        let mut types = ranks.flat_map(|rank| signs.iter().map(move |signed| self.integer(rank, *signed)));
        match types.find(|ty| matches!(ty, Type::Int(integer) if integer.ty.contains(value))) {
            Some(ty) => Ok(Value::constant(value, ty, at)),
            None => unsupported(at, "a decimal constant that is too large for long long"),
        }
    }

    /// The type of one unit of a character constant or a string, by its prefix.
    fn character_type(&self, text: &str) -> Type {
        match text.as_bytes() {
            [b'L', ..] if self.options.data_model == DataModel::Ilp32 => self.integer(Rank::Long, true),
            [b'L', ..] => Type::INT,
            [b'U', ..] => self.integer(Rank::Int, false),
            [b'u', b'"' | b'\'', ..] => self.integer(Rank::Short, false),
            _ => Type::CHAR,
        }
    }

    /// The type of the string's characters, and the characters with the final zero.
    pub(super) fn string_units(&self, literal: &Syntax<StringLiteral>) -> Outcome<(Type, Vec<i128>)> {
        let mut types = literal.node.iter().map(|piece| self.character_type(piece));
        let ty = types.find(|ty| *ty != Type::CHAR).unwrap_or(Type::CHAR);
        let mut units = Vec::new();
        for piece in &literal.node {
            units.extend(decode(piece, &ty, self.at(literal))?);
        }
        units.push(0);
        Ok((ty, units))
    }

    /// Equal strings share one object, as they do under gcc.
    pub(super) fn string_object(&mut self, character: TypeId, units: Vec<i128>, at: Location) -> Outcome<Operand> {
        let key = (self.size_of(&self.types[character], at)?, units);
        let ty = self.types.intern(Type::Array(character, Length::Fixed(key.1.len() as u64)));
        let variable = self.strings.get(&key).copied().unwrap_or_else(|| self.new_variable(ty, true, at));
        self.strings.insert(key, variable);
        Ok(self.object(Node::address_of(variable, at), ty, at))
    }
}

/// The code units between the quotes of `text`.
fn decode(text: &str, ty: &Type, at: Location) -> Outcome<Vec<i128>> {
    let inner = text.find(['"', '\'']).and_then(|quote| text.get(quote + 1..text.len() - 1)).unwrap_or_default();
    let mut characters = inner.chars().peekable();
    let mut units = Vec::new();
    while let Some(mut character) = characters.next() {
        if character == '\\' {
            let escape = characters.next().unwrap_or('\\');
            let mut number = |radix: u32, most: usize, start: u32| {
                let digits = std::iter::from_fn(|| characters.next_if(|digit| digit.is_digit(radix))?.to_digit(radix));
                digits.take(most).fold(start, |value, digit| value.wrapping_mul(radix).wrapping_add(digit))
            };
            character = match escape {
                '0'..='7' | 'x' => {
                    let unit = match escape.to_digit(8) {
                        Some(first) => number(8, 2, first),
                        None => number(16, usize::MAX, 0),
                    };
                    units.push(unit.into());
                    continue;
                }
                'u' | 'U' => match char::from_u32(number(16, if escape == 'u' { 4 } else { 8 }, 0)) {
                    Some(character) => character,
                    None => return invalid(at, "the universal character name is no character"),
                },
                'a' => '\x07',
                'b' => '\x08',
                'e' | 'E' => '\x1b',
                'f' => '\x0c',
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                'v' => '\x0b',
                other => other,
            };
        }
        match ty.scalar().and_then(Scalar::as_int).map(|int| int.bits) {
            Some(8) => units.extend(character.encode_utf8(&mut [0; 4]).bytes().map(i128::from)),
            Some(16) => units.extend(character.encode_utf16(&mut [0; 2]).iter().map(|unit| i128::from(*unit))),
            _ => units.push(u32::from(character).into()),
        }
    }
    Ok(units)
}

fn float_literal(literal: &Float, at: Location) -> Outcome<Value> {
    let ty = match literal.suffix.format {
        _ if literal.suffix.imaginary => return unsupported(at, "a complex number"),
        FloatFormat::Float => FloatType::Single,
        FloatFormat::Double => FloatType::Double,
        FloatFormat::LongDouble => return unsupported(at, "long double"),
        FloatFormat::TS18661Format(_) => return unsupported(at, "an extended floating type"),
    };
    let value = match (&literal.base, ty) {
        (FloatBase::Decimal, FloatType::Single) => literal.number.parse::<f32>().ok().map(f64::from),
        (FloatBase::Decimal, FloatType::Double) => literal.number.parse().ok(),
        (FloatBase::Hexadecimal, FloatType::Single) => {
            exact_hexadecimal(&literal.number).map(|value| f64::from(value as f32))
        }
        (FloatBase::Hexadecimal, FloatType::Double) => exact_hexadecimal(&literal.number),
    };
    let Some(value) = value else { return unsupported(at, "a floating constant that needs rounding") };
    Ok(Value::float(value, ty, at))
}

/// A `long double` constant that spells out a double to many digits, as `DBL_MAX` does before its cast.
pub fn limit_of_double(expression: &Syntax<Expression>, at: Location) -> Option<Value> {
    let Expression::Constant(constant) = &expression.node else { return None };
    let Constant::Float(literal) = &constant.node else { return None };
    let (value, digits) = (literal.number.parse::<f64>().ok()?, literal.number.split_once('e')?.0);
    let is_exact = (24..64).contains(&digits.len()) && format!("{value:.*e}", digits.len() - 2).starts_with(digits);
    (is_exact && literal.suffix.format == FloatFormat::LongDouble && !literal.suffix.imaginary)
        .then(|| Value::float(value, FloatType::Double, at))
}

/// The value of digits such as `1.8p3`, if a double holds it exactly as a normal number.
fn exact_hexadecimal(text: &str) -> Option<f64> {
    let (digits, exponent) = text.split_once(['p', 'P'])?;
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let mantissa = u128::from_str_radix(&format!("{whole}{fraction}"), 16).ok()?;
    let exponent = i32::from(exponent.parse::<i16>().ok()?) - 4 * i32::try_from(fraction.len()).ok()?;
    let value = mantissa as f64 * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2);
    (mantissa as f64 as u128 == mantissa && (mantissa == 0 || value.is_normal())).then_some(if mantissa == 0 {
        0.0
    } else {
        value
    })
}
