//! Initialisers, flattened to the scalars that they store.

use std::collections::BTreeMap;
use std::ops::Range;

use lang_c::ast::{Designator, Expression, Initializer, InitializerListItem};
use rustc_hash::FxHashMap;

use super::values::Value;
use super::{Analyser, Outcome, Syntax, invalid, unsupported};
use crate::fold;
use crate::tree::{Action, Content, Node, NodeKind, Slot, Target};
use chora_program::{
    Access, BinaryOp, BitField, Expr, ExprKind, FieldId, Length, Location, RecordId, Scalar, Storage, Type, TypeId,
    VariableId,
};

/// The most elements that ranges such as `[0 ... 99]` may repeat in one initialiser.
const MOST_REPEATS: usize = 1 << 16;

#[derive(Default)]
struct Contents {
    /// By their first bit, which is the order in which gcc evaluates them. No two overlap.
    slots: BTreeMap<u64, (Slot, Node)>,
    repeats: usize,
    /// How many values with side effects have been met.
    effects: usize,
    /// The member that was last initialised, for each union by offset and type.
    active: FxHashMap<(u64, RecordId), u64>,
}

fn bits_of(slot: &Slot) -> Range<u64> {
    let start = 8 * slot.offset;
    match slot.content {
        Content::Scalar(Some(bits)) => start + u64::from(bits.shift)..start + u64::from(bits.shift + bits.width),
        _ => start..start + 8 * slot.size,
    }
}

impl Contents {
    fn add(&mut self, slot: Slot, value: Node) -> Outcome<()> {
        let (bits, has_effects) = (bits_of(&slot), value.pure().is_none());
        self.effects += usize::from(has_effects);
        self.clear_bits(bits.clone(), value.at)?;
        if !bits.is_empty() {
            self.slots.insert(bits.start, (slot, value));
        } else if has_effects {
            return unsupported(value.at, "a side effect in the initialiser of an empty struct");
        }
        Ok(())
    }

    /// Forgets what a designator now overrides.
    fn clear(&mut self, offset: u64, size: u64, at: Location) -> Outcome<()> {
        self.clear_bits(8 * offset..8 * (offset + size), at)
    }

    /// Compilers differ on whether an overridden value is evaluated, and on what is left of a struct's value.
    fn clear_bits(&mut self, bits: Range<u64>, at: Location) -> Outcome<()> {
        while let Some((_, (slot, value))) = self.slots.range(..bits.end).next_back()
            && let old = bits_of(slot)
            && old.end > bits.start
            && !bits.is_empty()
        {
            if old.start < bits.start || old.end > bits.end {
                return unsupported(at, "a designator that overrides a part of a struct's value");
            }
            if value.pure().is_none() {
                return unsupported(at, "a designator that overrides a side effect");
            }
            self.slots.remove(&old.start);
        }
        Ok(())
    }
}

/// A part of the variable that is being initialised.
#[derive(Clone, Copy)]
struct Subobject {
    access: Access,
    offset: u64,
    bits: Option<BitField>,
}

/// An aggregate, and the member or element of it that comes next.
struct Cursor {
    whole: Subobject,
    index: u64,
}

fn subobject(ty: TypeId, offset: u64) -> Subobject {
    Subobject { access: Access::of(ty), offset, bits: None }
}

impl Analyser {
    /// The node that initialises `variable`. An array of unknown length gets its length.
    pub(super) fn initialise(&mut self, variable: VariableId, syntax: &Syntax<Initializer>) -> Outcome<Node> {
        let (whole, at) = (subobject(self.variables[variable.index()].ty, 0), self.at(syntax));
        // Its span starts with the `=`.
        self.file.full_expressions.push(self.file.layout.next_token(syntax.span.start + 1)..syntax.span.end);
        let mut contents = Contents::default();
        let length = match &syntax.node {
            Initializer::List(items) => self.braces(whole, items, &mut contents, at)?,
            Initializer::Expression(expression) => match self.string_initialiser(whole, expression, &mut contents)? {
                Some(length) => length,
                None => {
                    let value = self.value(expression)?;
                    self.place_value(whole, value, &mut contents).map(|()| 0)?
                }
            },
        };
        self.store_contents(variable, length, contents, false, at)
    }

    /// The node that makes a compound literal, whose lifetime starts with it.
    pub(super) fn initialise_literal(
        &mut self,
        variable: VariableId,
        items: &[Syntax<InitializerListItem>],
        at: Location,
    ) -> Outcome<Node> {
        let mut contents = Contents::default();
        let length = self.braces(subobject(self.variables[variable.index()].ty, 0), items, &mut contents, at)?;
        self.store_contents(variable, length, contents, !self.frame.in_static_initialiser, at)
    }

    fn store_contents(
        &mut self,
        variable: VariableId,
        length: u64,
        contents: Contents,
        declares: bool,
        at: Location,
    ) -> Outcome<Node> {
        let mut ty = self.variables[variable.index()].ty;
        if let Type::Array(element, Length::Unknown) = self.types[ty] {
            ty = self.types.intern(Type::Array(element, Length::Fixed(length)));
        }
        self.retype(variable, ty);
        let size = self.size_of(&self.types[ty], at)?;
        let mut slots: Vec<_> = contents.slots.into_values().collect();
        let is_static = self.frame.in_static_initialiser;
        if let Some(end) = slots.last().map(|(slot, _)| slot.offset + slot.size).filter(|end| *end > size) {
            let flexible = self.flexible_member(ty).filter(|_| is_static);
            let Some((offset, element)) = flexible else {
                return unsupported(at, "this initialiser of a flexible array member");
            };
            // gcc adds the elements to the size of the struct, padding included.
            let size = size + (end - offset).next_multiple_of(element);
            self.variables[variable.index()].storage = Storage::Memory { size, scalar: None };
        }
        if is_static {
            slots.iter_mut().try_for_each(|(_, value)| self.make_constant(value))?;
        }
        if let (Some(scalar), false) = (self.types[ty].scalar(), declares) {
            let value = slots.pop().map_or_else(|| Node::constant(0, scalar, at), |(_, value)| value);
            if let Some(number) = value.pure().and_then(fold::number).filter(|_| is_static) {
                self.static_values.insert(variable, number);
            }
            let at = self.variables[variable.index()].declared;
            return Ok(Node::act(Action::Assign(Target::Variable(variable)), vec![value], Some(scalar), at));
        }
        // A side effect, or the new lifetime of a literal, may change a struct before it is copied.
        if declares || (slots.len() > 1 && contents.effects > 0) {
            for (slot, value) in slots.iter_mut().filter(|(slot, _)| matches!(slot.content, Content::Copy)) {
                *value = self.snapshot(Value { node: value.clone(), ty: self.ty(slot.access.ty) })?.node;
            }
        }
        let whole_bytes = slots.iter().filter(|(slot, _)| !matches!(slot.content, Content::Scalar(Some(_))));
        let zero_first = !is_static && whole_bytes.map(|(slot, _)| slot.size).sum::<u64>() < size;
        let (slots, values) = slots.into_iter().unzip();
        Ok(Node::act(Action::Initialise { variable, declares, zero_first, slots }, values, None, at))
    }

    /// The offset of the struct's flexible array member, and the size of an element.
    fn flexible_member(&self, ty: TypeId) -> Option<(u64, u64)> {
        let Type::Record(record) = self.types[ty] else { return None };
        let last = self.types.layout(record).ok()?.fields.last()?;
        let Type::Array(element, Length::Unknown) = self.types[last.ty] else { return None };
        Some((last.offset, self.types.size_of(&self.types[element]).ok()?.max(1)))
    }

    /// Computes a value for static storage as gcc does. It may depend on other statics, but it never faults.
    fn make_constant(&self, value: &mut Node) -> Outcome<()> {
        let mut is_constant = true;
        value.walk_expressions(&mut |expr| {
            if let ExprKind::Read(variable) | ExprKind::AddressOf(variable) = expr.kind {
                is_constant &= self.variables[variable.index()].frame.is_none();
            }
        });
        let (NodeKind::Pure(expr), true) = (&mut value.kind, is_constant) else {
            return invalid(value.at, "the initialiser of a static variable must be constant");
        };
        *expr = fold::at_compile_time(expr.clone(), &|variable| self.static_values.get(&variable).copied());
        let mut may_fault = false;
        expr.walk(&mut |part| may_fault |= may_fault_at_compile_time(part));
        if may_fault { unsupported(value.at, "a static initialiser whose value may be undefined") } else { Ok(()) }
    }

    fn place_value(&mut self, part: Subobject, value: Value, contents: &mut Contents) -> Outcome<()> {
        let (Subobject { access, offset, bits }, at) = (part, value.node.at);
        let ty = &self.ty(access.ty);
        let size = bits.map_or_else(|| self.size_of(ty, at), |bits| Ok(u64::from(bits.unit.bits / 8)))?;
        let content = if ty.scalar().is_some() { Content::Scalar(bits) } else { Content::Copy };
        contents.add(Slot { offset, size, access, content }, self.converted(value, ty)?)
    }

    /// If `expression` is a string for the character array `part`, stores it and returns its length.
    fn string_initialiser(
        &mut self,
        part: Subobject,
        expression: &Syntax<Expression>,
        contents: &mut Contents,
    ) -> Outcome<Option<u64>> {
        let (&Type::Array(element, length), Expression::StringLiteral(literal)) =
            (&self.types[part.access.ty], &expression.node)
        else {
            return Ok(None);
        };
        let (Some(scalar @ Scalar::Int(_)), at) = (self.types[element].scalar(), self.at(expression)) else {
            return Ok(None);
        };
        let (character, units) = self.string_units(literal)?;
        let size = scalar.size(self.options.data_model);
        if size != self.size_of(&character, at)? {
            return invalid(at, "the string has another character type than the array");
        }
        let length = if let Length::Fixed(length) = length { length } else { units.len() as u64 };
        contents.clear(part.offset, self.size_of(&Type::Array(element, Length::Fixed(length)), at)?, at)?;
        for (index, unit) in (0..length).zip(units) {
            let slot = Slot {
                offset: part.offset + index * size,
                size,
                access: Access::of(element),
                content: Content::Scalar(None),
            };
            contents.add(slot, Node::constant(unit, scalar, at))?;
        }
        Ok(Some(length))
    }

    /// Returns how many elements the list reaches.
    fn braces(
        &mut self,
        whole: Subobject,
        items: &[Syntax<InitializerListItem>],
        contents: &mut Contents,
        at: Location,
    ) -> Outcome<u64> {
        if let [only] = items
            && let (Initializer::Expression(text), []) = (&only.node.initializer.node, &only.node.designation[..])
            && let Some(length) = self.string_initialiser(whole, text, contents)?
        {
            return Ok(length);
        }
        let mut path = vec![Cursor { whole, index: 0 }];
        let mut length = 0;
        for item in items {
            let repeats = self.designate(&mut path, &item.node.designation)?;
            let depth = path.len();
            for repeat in 0..=repeats {
                while self.next_part(&path, at)?.is_none() && path.len() > 1 {
                    path.pop();
                    self.advance(&mut path);
                }
                // gcc drops what does not fit, with a warning.
                if self.next_part(&path, at)?.is_none() {
                    break;
                }
                length = length.max(path[0].index.saturating_add(1));
                let effects = contents.effects;
                self.item(&mut path, &item.node.initializer, contents)?;
                contents.repeats += usize::from(repeat < repeats);
                let is_plain = path.len() == depth && contents.effects == effects;
                if repeat < repeats && (contents.repeats > MOST_REPEATS || !is_plain) {
                    return unsupported(self.at(item), "this range in an initialiser");
                }
                self.advance(&mut path);
            }
        }
        Ok(length)
    }

    /// Initialises the next part, or with braces left out, the first scalar inside it.
    fn item(&mut self, path: &mut Vec<Cursor>, syntax: &Syntax<Initializer>, contents: &mut Contents) -> Outcome<()> {
        let at = self.at(syntax);
        let (mut known, mut activated) = (None, 0);
        while let Some(part) = self.next_part(path, at)? {
            for Cursor { whole, index } in &path[activated..] {
                if let Type::Record(record) = self.types[whole.access.ty]
                    && self.types.records[record.index()].is_union
                    && contents.active.insert((whole.offset, record), *index).is_some_and(|earlier| earlier != *index)
                {
                    contents.clear(whole.offset, self.record_layout(record, at)?.size, at)?;
                }
            }
            activated = path.len();
            let ty = self.ty(part.access.ty);
            let expression = match &syntax.node {
                Initializer::Expression(expression) => expression,
                Initializer::List(items) => {
                    if ty.scalar().is_none() {
                        contents.clear(part.offset, self.types.size_of(&ty).unwrap_or(0), at)?;
                    }
                    return self.braces(part, items, contents, at).map(|_| ());
                }
            };
            if self.string_initialiser(part, expression, contents)?.is_some() {
                return Ok(());
            }
            if !matches!(ty, Type::Array(..)) {
                let value = known.take().map_or_else(|| self.value(expression), Ok)?;
                if !matches!(ty, Type::Record(_)) || value.ty == ty || self.is_int128(&ty) {
                    return self.place_value(part, value, contents);
                }
                known = Some(value);
            }
            path.push(Cursor { whole: part, index: 0 });
        }
        unsupported(at, "the initialiser of an empty aggregate")
    }

    /// Moves to the designated part, and returns how many further elements its range covers.
    fn designate(&mut self, path: &mut Vec<Cursor>, designation: &[Syntax<Designator>]) -> Outcome<u64> {
        let mut repeats = 0;
        for (position, designator) in designation.iter().enumerate() {
            let at = self.at(designator);
            if repeats > 0 {
                return unsupported(at, "a designator after a range");
            }
            let whole =
                if position == 0 { path.drain(..).next().map(|first| first.whole) } else { self.next_part(path, at)? };
            let Some(whole) = whole else { return invalid(at, "the designator is out of bounds") };
            let indices = match (&designator.node, self.ty(whole.access.ty)) {
                (Designator::Member(name), ty) => self
                    .member_path(&ty, &name.node.name, at)?
                    .into_iter()
                    .map(|field| u64::from(field.index))
                    .collect(),
                (Designator::Index(index), Type::Array(..)) => vec![self.natural_constant(index)?],
                (Designator::Range(range), Type::Array(..)) => {
                    let first = self.natural_constant(&range.node.from)?;
                    repeats = self.natural_constant(&range.node.to)?.saturating_sub(first);
                    vec![first]
                }
                _ => return invalid(at, "an index designates only the element of an array"),
            };
            let mut part = Some(whole);
            for index in indices {
                path.extend(part.map(|whole| Cursor { whole, index }));
                part = self.next_part(path, at)?;
            }
            if part.is_none() {
                return invalid(at, "the designator is out of bounds");
            }
        }
        Ok(repeats)
    }

    fn next_part(&self, path: &[Cursor], at: Location) -> Outcome<Option<Subobject>> {
        let Some(&Cursor { whole, index }) = path.last() else { return Ok(None) };
        Ok(match self.types[whole.access.ty] {
            Type::Array(_, Length::Fixed(length)) if index >= length => None,
            Type::Array(element, _) => {
                let offset = self.size_of(&Type::Array(element, Length::Fixed(index)), at)?;
                Some(subobject(element, whole.offset + offset))
            }
            ref ty @ Type::Record(record) if !self.is_int128(ty) => {
                self.record_layout(record, at)?.fields.get(index as usize).map(|field| {
                    let access = Access { ty: field.ty, field: Some(FieldId { record, index: index as u32 }) };
                    Subobject { access, offset: whole.offset + field.offset, bits: field.bits }
                })
            }
            _ => (index == 0).then_some(whole),
        })
    }

    fn advance(&self, path: &mut [Cursor]) {
        if let Some(cursor) = path.last_mut() {
            cursor.index = match self.types[cursor.whole.access.ty] {
                Type::Record(record) if self.types.records[record.index()].is_union => u64::MAX,
                _ => cursor.index.saturating_add(1),
            };
        }
    }
}

/// Whether the topmost operation may be undefined, though what can wrap already does.
fn may_fault_at_compile_time(expr: &Expr) -> bool {
    let Some(ty) = expr.ty.as_int() else { return false };
    match &expr.kind {
        ExprKind::Binary(BinaryOp::Divide | BinaryOp::Remainder, _, divisor) => {
            !matches!(divisor.kind, ExprKind::Int(1..))
        }
        ExprKind::Binary(BinaryOp::ShiftLeft | BinaryOp::ShiftRight, _, count) => {
            !matches!(count.kind, ExprKind::Int(count) if (0..ty.bits.into()).contains(&count))
        }
        ExprKind::Convert(operand) => matches!(operand.ty, Scalar::Float(_)),
        _ => false,
    }
}
