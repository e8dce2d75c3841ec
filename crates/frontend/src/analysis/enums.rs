//! Enums, with the types that gcc 12 gives them and their constants.

use lang_c::ast::{EnumType, Enumerator};

use super::layouts::Placement;
use super::symbols::{Symbol, tag_key};
use super::{Analyser, Outcome, Problem, Syntax, invalid, unsupported};
use chora_program::{IntType, Integer, Rank, Type, TypeId};

impl Analyser {
    pub(super) fn enum_type(&mut self, syntax: &Syntax<EnumType>) -> Outcome<TypeId> {
        let key = syntax.node.identifier.as_ref().map(|tag| tag_key(&tag.node.name));
        if syntax.node.enumerators.is_empty() {
            return Ok(match key.and_then(|key| self.lookup(&key, syntax)) {
                Some(Symbol::Type(ty)) => *ty,
                _ => self.opaque("an enum that is used before its definition"),
            });
        }
        let mut previous = Ok((-1, IntType::INT));
        let mut values = Vec::new();
        for enumerator in &syntax.node.enumerators {
            previous = self.enumerator(enumerator, previous);
            let symbol = match &previous {
                Ok((value, ty)) => Symbol::Constant(*value, Type::Int(self.narrowest_rank(*ty))),
                Err(Problem::Unsupported(_, construct)) => Symbol::Unsupported(construct.clone()),
                Err(problem) => return Err(problem.clone()),
            };
            self.declare(&enumerator.node.identifier, symbol, enumerator.span.end)?;
            values.push(previous.clone().map(|(value, _)| value));
        }
        let placement = self.placement_of_type(syntax, syntax.node.enumerators[0].span.start);
        let ty = placement.and_then(|placement| self.enum_holding(syntax, &values, placement));
        // After the list, a constant that is too large for `int` has the type of its enum.
        for (enumerator, value) in syntax.node.enumerators.iter().zip(values) {
            let symbol = match (value, &ty) {
                (Ok(value), _) if IntType::INT.contains(value) => continue,
                (Ok(value), Ok(ty)) => Symbol::Constant(value, ty.clone()),
                (Ok(_), Err(Problem::Unsupported(_, construct))) => Symbol::Unsupported(construct.clone()),
                _ => continue,
            };
            self.bind(&enumerator.node.identifier.node.name, symbol, syntax.span.end);
        }
        let ty = ty.map(|ty| self.types.intern(ty));
        let ty = self.or_opaque(ty)?;
        if let Some(key) = key {
            self.bind(&key, Symbol::Type(ty), syntax.span.start);
        }
        Ok(ty)
    }

    /// The value, and its type inside the list: `int` if that holds it, or else the type that it was computed in.
    fn enumerator(
        &mut self,
        syntax: &Syntax<Enumerator>,
        previous: Outcome<(i128, IntType)>,
    ) -> Outcome<(i128, IntType)> {
        let (value, ty) = match &syntax.node.expression {
            Some(expression) => self.typed_constant(expression)?,
            None => previous.map(|(value, ty)| (value + 1, ty))?,
        };
        if !ty.contains(value) {
            return invalid(self.at(syntax), "the value of the enumerator overflows");
        }
        Ok((value, if IntType::INT.contains(value) { IntType::INT } else { ty }))
    }

    /// Unsigned unless a value is negative, and wider than `int`, or if it is packed than a byte, only if need be.
    fn enum_holding(
        &mut self,
        syntax: &Syntax<EnumType>,
        values: &[Outcome<i128>],
        placement: Placement,
    ) -> Outcome<Type> {
        if placement.alignment.is_some() {
            return unsupported(self.at(syntax), "an aligned enum");
        }
        let values = values.iter().cloned().collect::<Outcome<Vec<_>>>()?;
        let signed = values.iter().any(|value| *value < 0);
        let widths = [8, 16, 32, 64].into_iter().filter(|bits| placement.is_packed || *bits >= 32);
        let mut types = widths.map(|bits| IntType { bits, signed });
        let Some(ty) = types.find(|ty| values.iter().all(|value| ty.contains(*value))) else {
            return unsupported(self.at(syntax), "an enum of more than 64 bits");
        };
        self.enum_count += 1;
        Ok(Type::Int(Integer { enumeration: Some(self.enum_count), ..self.narrowest_rank(ty) }))
    }

    fn narrowest_rank(&self, ty: IntType) -> Integer {
        let rank = match ty.bits {
            8 => Rank::Char,
            16 => Rank::Short,
            32 => Rank::Int,
            bits if bits == self.options.data_model.word_bits() => Rank::Long,
            _ => Rank::LongLong,
        };
        Integer { rank, ty, enumeration: None }
    }
}
