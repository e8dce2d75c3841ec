//! Structs and unions.

use std::iter::successors;

use lang_c::ast::{SpecifierQualifier, StructDeclaration, StructKind, StructType, TypeSpecifier};
use rustc_hash::FxHashMap;

use super::layouts::Member;
use super::specifiers::declared_name;
use super::symbols::{Symbol, tag_key};
use super::{Analyser, Outcome, Problem, Syntax, invalid, unsupported};
use crate::text::written_names;
use chora_program::{Field, FieldId, Location, Record, RecordId, RecordLayout, Type, TypeId};

/// Finds members by name, also inside anonymous members.
#[derive(Clone, Debug, Default)]
pub struct MemberNames {
    /// The names of an anonymous member are listed under the outermost record around it.
    fields: FxHashMap<RecordId, FxHashMap<String, FieldId>>,
    /// For the type of each anonymous member, that member.
    holders: FxHashMap<RecordId, FieldId>,
}

impl MemberNames {
    fn path(&self, record: RecordId, name: &str) -> Option<Vec<FieldId>> {
        let outermost = successors(Some(record), |inner| Some(self.holders.get(inner)?.record)).last()?;
        let found = self.fields.get(&outermost)?.get(name);
        let mut path: Vec<_> = successors(found, |field| self.holders.get(&field.record)).copied().collect();
        path.truncate(path.iter().position(|field| field.record == record)? + 1);
        path.reverse();
        Some(path)
    }
}

impl Analyser {
    pub(super) fn record_layout(&self, record: RecordId, at: Location) -> Outcome<&RecordLayout> {
        self.types.layout(record).map_err(|reason| self.no_size(reason, &Type::Record(record), at))
    }

    /// The anonymous members that lead to the member `name`, outermost first, and then that member.
    pub(super) fn member_path(&self, ty: &Type, name: &str, at: Location) -> Outcome<Vec<FieldId>> {
        let found = match ty {
            Type::Opaque(construct) => return unsupported(at, &**construct),
            Type::Record(record) => {
                self.record_layout(*record, at).map(|_| self.member_names.path(*record, &written_names(name)))?
            }
            _ => None,
        };
        found.map_or_else(|| invalid(at, format!("`{}` has no member `{name}`", self.spell(ty))), Ok)
    }

    fn index_members(&mut self, record: RecordId, fields: &[Field]) {
        let mut names = FxHashMap::default();
        for (index, field) in (0..).zip(fields) {
            let id = FieldId { record, index };
            if let Some(name) = &field.name {
                names.insert(name.clone(), id);
            } else if let Type::Record(inner) = self.types[field.ty] {
                self.member_names.holders.insert(inner, id);
                // Moving the fewer names into the more keeps deep nesting cheap.
                let mut others = self.member_names.fields.remove(&inner).unwrap_or_default();
                if others.len() > names.len() {
                    std::mem::swap(&mut others, &mut names);
                }
                names.extend(others);
            }
        }
        self.member_names.fields.insert(record, names);
    }

    /// `stands_alone` for `struct s;`, which hides an outer tag.
    pub(super) fn record_type(&mut self, syntax: &Syntax<StructType>, stands_alone: bool) -> Outcome<TypeId> {
        let is_union = syntax.node.kind.node == StructKind::Union;
        let tag = syntax.node.identifier.as_ref().map(|tag| tag.node.name.as_str());
        let key = tag_key(tag.unwrap_or_default());
        let declares = stands_alone || syntax.node.declarations.is_some();
        let id = match if declares { self.lookup_in_this_scope(&key) } else { self.lookup(&key, syntax) } {
            Some(Symbol::Type(id)) => *id,
            _ => {
                let id = self.types.intern(Type::Record(RecordId::new(self.types.records.len())));
                self.types.records.push(Record { tag: tag.map(written_names), is_union, layout: None });
                if tag.is_some() {
                    self.bind(&key, Symbol::Type(id), syntax.span.start);
                }
                id
            }
        };
        let Type::Record(record) = self.types[id] else {
            return invalid(self.at(syntax), format!("`{}` is the tag of an enum", &key[1..]));
        };
        if let Some(declarations) = &syntax.node.declarations {
            let members = self.members(declarations, syntax.span.start);
            if self.types.records[record.index()].layout.is_some() {
                return invalid(self.at(syntax), format!("`{}` is defined twice", self.types.spell(id)));
            }
            let layout = members.and_then(|members| {
                let first = declarations.first().map_or(syntax.span.end, |first| first.span.start);
                let placement = self.placement_of_type(syntax, first)?;
                self.lay_out(members, is_union, placement, self.file.layout.packing(syntax.span.end))
            });
            self.types.records[record.index()].layout = Some(match layout {
                Ok(layout) => {
                    self.index_members(record, &layout.fields);
                    Ok(layout)
                }
                Err(Problem::Unsupported(_, construct)) => Err(construct.into()),
                Err(problem) => return Err(problem),
            });
        }
        Ok(id)
    }

    /// `owner` is the offset of the struct.
    fn members(&mut self, declarations: &[Syntax<StructDeclaration>], owner: usize) -> Outcome<Vec<Member>> {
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
            let declarators = &field.node.declarators;
            let start_of =
                |index: usize| declarators.get(index).map_or(declaration.span.end, |member| member.span.start);
            let shared =
                self.take_placement(declaration.span.start..=start_of(0).min(declaration.span.end - 1), owner, at)?;
            if field.node.declarators.is_empty() && field.node.specifiers.iter().any(defines_untagged_record) {
                members.push(Member { name: None, ty: base, width: None, placement: shared, at });
            }
            for (index, member) in declarators.iter().enumerate() {
                let own = self.take_placement(member.span.start..=start_of(index + 1) - 1, owner, at)?;
                let declarator = member.node.declarator.as_ref();
                let ty = self.derive(base, declarator)?;
                let width = member.node.bit_width.as_ref().map(|width| self.natural_constant(width)).transpose()?;
                members.push(Member {
                    name: declarator.and_then(declared_name).map(|name| written_names(&name.node.name)),
                    ty,
                    width,
                    placement: shared.with(own),
                    at,
                });
            }
        }
        Ok(members)
    }
}

/// Only such a specifier makes an anonymous member; the name of a typedef alone declares nothing.
fn defines_untagged_record(specifier: &Syntax<SpecifierQualifier>) -> bool {
    let SpecifierQualifier::TypeSpecifier(ty) = &specifier.node else { return false };
    matches!(&ty.node, TypeSpecifier::Struct(record) if record.node.identifier.is_none())
}
