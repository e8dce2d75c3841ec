//! Structs, unions and enums.

use std::sync::Arc;

use lang_c::ast::{EnumType, StructDeclaration, StructKind, StructType};

use super::specifiers::declared_name;
use super::symbols::{Symbol, tag_key};
use super::types::{Length, Rank, Type};
use super::{Analyser, Outcome, Problem, Syntax, invalid, unsupported};
use crate::fold::BitField;
use crate::text::Attribute;
use chora_program::{IntType, Location};

#[derive(Clone, Debug)]
pub struct Record {
    pub spelling: String,
    /// `None` until it is defined; the error is a construct that we do not model.
    layout: Option<Result<Arc<RecordLayout>, String>>,
}

#[derive(Debug)]
pub struct RecordLayout {
    pub is_union: bool,
    pub size: u64,
    pub alignment: u64,
    /// Without unnamed bit-fields, which are only padding.
    pub fields: Vec<Field>,
}

#[derive(Clone, Debug)]
pub struct Field {
    /// `None` for an anonymous struct or union.
    pub name: Option<String>,
    pub ty: Type,
    pub offset: u64,
    pub bits: Option<BitField>,
}

struct Member {
    name: Option<String>,
    ty: Type,
    width: Option<u64>,
    at: Location,
}

impl Analyser {
    pub(super) fn record_layout(&self, record: usize, at: Location) -> Outcome<&Arc<RecordLayout>> {
        match &self.records[record].layout {
            Some(Ok(layout)) => Ok(layout),
            Some(Err(construct)) => unsupported(at, construct),
            None => invalid(at, format!("`{}` is not defined", self.records[record].spelling)),
        }
    }

    /// The indices that lead to the member `name`, through anonymous members, and the field at its full offset.
    pub(super) fn member(&self, ty: &Type, name: &str, at: Location) -> Outcome<(Vec<usize>, Field)> {
        let found = match ty {
            Type::Opaque(construct) => return unsupported(at, &**construct),
            Type::Record(record) => self.find_member(self.record_layout(*record, at)?, name),
            _ => None,
        };
        found.map_or_else(|| invalid(at, format!("`{}` has no member `{name}`", self.spell(ty))), Ok)
    }

    fn find_member(&self, layout: &RecordLayout, name: &str) -> Option<(Vec<usize>, Field)> {
        layout.fields.iter().enumerate().find_map(|(index, field)| match (&field.name, &field.ty) {
            (Some(own), _) => (own == name).then(|| (vec![index], field.clone())),
            (None, Type::Record(inner)) => {
                let (mut path, found) =
                    self.find_member(self.record_layout(*inner, Location::default()).ok()?, name)?;
                path.insert(0, index);
                Some((path, Field { offset: field.offset + found.offset, ..found }))
            }
            (None, _) => None,
        })
    }

    /// `stands_alone` for `struct s;`, which hides an outer tag.
    pub(super) fn record_type(&mut self, syntax: &Syntax<StructType>, stands_alone: bool) -> Outcome<Type> {
        let is_union = syntax.node.kind.node == StructKind::Union;
        let tag = syntax.node.identifier.as_ref().map(|tag| tag.node.name.as_str());
        let key = tag_key(tag.unwrap_or_default());
        let declares = stands_alone || syntax.node.declarations.is_some();
        let known = if declares { self.lookup_in_this_scope(&key) } else { self.lookup(&key, syntax) };
        let record = match known {
            Some(Symbol::Type(Type::Record(record))) => *record,
            Some(_) => return invalid(self.at(syntax), format!("`{}` is the tag of an enum", &key[1..])),
            None => {
                let spelling = format!("{} {}", if is_union { "union" } else { "struct" }, tag.unwrap_or("{...}"));
                self.records.push(Record { spelling, layout: None });
                if tag.is_some() {
                    self.bind(&key, Symbol::Type(Type::Record(self.records.len() - 1)), syntax.span.start);
                }
                self.records.len() - 1
            }
        };
        if let Some(declarations) = &syntax.node.declarations {
            if self.records[record].layout.is_some() {
                return invalid(self.at(syntax), format!("`{}` is defined twice", self.records[record].spelling));
            }
            let layout = self.members(declarations).and_then(|members| {
                self.check_plain_layout(syntax)?;
                self.lay_out(members, is_union)
            });
            self.records[record].layout = Some(match layout {
                Ok(layout) => Ok(Arc::new(layout)),
                Err(Problem::Unsupported(_, construct)) => Err(construct),
                Err(problem) => return Err(problem),
            });
        }
        Ok(Type::Record(record))
    }

    fn check_plain_layout<T>(&self, syntax: &Syntax<T>) -> Outcome<()> {
        if self.viewpoint.is_some() {
            return unsupported(self.at(syntax), "the definition of a type");
        }
        if self.layout.layout_pragma.is_some_and(|pragma| pragma < syntax.span.end) {
            return unsupported(self.at(syntax), "#pragma pack");
        }
        for attribute in self.layout.attributes(syntax.span.start..=self.layout.next_token(syntax.span.end)) {
            if let Attribute::Layout(construct) | Attribute::Unmodelled(construct) = attribute {
                return unsupported(self.at(syntax), construct);
            }
        }
        Ok(())
    }

    fn members(&mut self, declarations: &[Syntax<StructDeclaration>]) -> Outcome<Vec<Member>> {
        let mut members = Vec::new();
        for declaration in declarations {
            let field = match &declaration.node {
                StructDeclaration::Field(field) => field,
                StructDeclaration::StaticAssert(assertion) => {
                    self.static_assertion(assertion)?;
                    continue;
                }
            };
            let at = self.at(field);
            let base = self.member_specifiers(&field.node.specifiers, at)?;
            let is_anonymous = |record: usize| self.records[record].spelling.ends_with('}');
            if field.node.declarators.is_empty() && matches!(base, Type::Record(record) if is_anonymous(record)) {
                members.push(Member { name: None, ty: base.clone(), width: None, at });
            }
            for member in &field.node.declarators {
                let declarator = member.node.declarator.as_ref();
                let ty = self.derive(base.clone(), declarator)?;
                let width = member.node.bit_width.as_ref().map(|width| self.natural_constant(width)).transpose()?;
                members.push(Member {
                    name: declarator.and_then(declared_name).map(|n| n.node.name.clone()),
                    ty,
                    width,
                    at,
                });
            }
        }
        Ok(members)
    }

    /// The System V rules: a bit-field takes the next bits, unless it would then span more units than its type.
    fn lay_out(&self, members: Vec<Member>, is_union: bool) -> Outcome<RecordLayout> {
        let mut layout = RecordLayout { is_union, size: 0, alignment: 1, fields: Vec::new() };
        let mut next_bit: u64 = 0;
        for Member { name, ty, width, at } in members {
            let size = if matches!(ty, Type::Array(_, Length::Unknown)) { 0 } else { self.size_of(&ty, at)? };
            let alignment = self.alignment_of(&ty, at)?;
            let mut start = if is_union { 0 } else { next_bit };
            match (width, &ty) {
                (Some(width), Type::Int(integer))
                    if width <= integer.ty.bits.into() && (width > 0 || name.is_none()) =>
                {
                    if width == 0 || start % (alignment * 8) + width > size * 8 {
                        start = start.next_multiple_of(alignment * 8);
                    }
                }
                (Some(_), _) => return invalid(at, "the bit-field has an invalid type or width"),
                (None, _) => start = start.next_multiple_of(alignment * 8),
            }
            next_bit = start + width.unwrap_or(size * 8);
            layout.size = self.checked_size(layout.size.max(next_bit.div_ceil(8)), at)?;
            if width.is_some() && name.is_none() {
                continue;
            }
            layout.alignment = layout.alignment.max(alignment);
            let (offset, bits) = match width {
                Some(33..64) => return unsupported(at, "a bit-field of more than 32 bits"),
                Some(width) => smallest_unit(start, width).map_or_else(|| unsupported(at, "a split bit-field"), Ok)?,
                None => (start / 8, None),
            };
            layout.fields.push(Field { name, ty, offset, bits });
        }
        layout.size = layout.size.next_multiple_of(layout.alignment);
        Ok(layout)
    }

    pub(super) fn enum_type(&mut self, syntax: &Syntax<EnumType>) -> Outcome<Type> {
        let key = syntax.node.identifier.as_ref().map(|tag| tag_key(&tag.node.name));
        if syntax.node.enumerators.is_empty() {
            return Ok(match key.and_then(|key| self.lookup(&key, syntax)) {
                Some(Symbol::Type(ty)) => ty.clone(),
                _ => Type::opaque("an enum that is used before its definition"),
            });
        }
        let mut next = Ok(0);
        let mut values = Vec::new();
        for enumerator in &syntax.node.enumerators {
            let value = enumerator.node.expression.as_ref().map_or(next, |value| self.integer_constant(value));
            let symbol = match &value {
                Ok(value) if IntType::INT.contains(*value) => Symbol::Constant(*value, Type::INT),
                Ok(value) => Symbol::Constant(*value, self.enum_holding(&[*value])),
                Err(Problem::Unsupported(_, construct)) => Symbol::Unsupported(construct.clone()),
                Err(problem) => return Err(problem.clone()),
            };
            self.declare(&enumerator.node.identifier, symbol, enumerator.span.end)?;
            next = value.clone().map(|value| value + 1);
            values.push(value);
        }
        let ty = match self.check_plain_layout(syntax).and_then(|()| values.into_iter().collect::<Outcome<Vec<_>>>()) {
            Ok(values) => {
                // Outside the list, a constant that is too large for `int` has the type of its enum.
                let ty = self.enum_holding(&values);
                for (enumerator, value) in syntax.node.enumerators.iter().zip(values) {
                    if !IntType::INT.contains(value) {
                        self.bind(
                            &enumerator.node.identifier.node.name,
                            Symbol::Constant(value, ty.clone()),
                            syntax.span.end,
                        );
                    }
                }
                ty
            }
            Err(
                Problem::Unsupported(_, construct) | Problem::Invalid(_, construct) | Problem::Refused(_, construct),
            ) => Type::opaque(&construct),
        };
        key.into_iter().for_each(|key| self.bind(&key, Symbol::Type(ty.clone()), syntax.span.start));
        Ok(ty)
    }

    /// gcc's choice: unsigned unless a value is negative, and wider than `int` only if need be.
    fn enum_holding(&self, values: &[i128]) -> Type {
        let signed = values.iter().any(|value| *value < 0);
        let is_narrow = values.iter().all(|value| IntType { bits: 32, signed }.contains(*value));
        self.integer(if is_narrow { Rank::Int } else { Rank::LongLong }, signed)
    }
}

/// The offset of the smallest aligned integer that holds these bits, and their place in it.
fn smallest_unit(start: u64, width: u64) -> Option<(u64, Option<BitField>)> {
    let bits = [8, 16, 32, 64].into_iter().find(|bits| start % bits + width <= *bits)?;
    let unit = IntType { bits: bits as u32, signed: false };
    Some((start / bits * bits / 8, Some(BitField { unit, shift: (start % bits) as u32, width: width as u32 })))
}
