//! Initialisers, flattened to the scalars that they store.

use lang_c::ast::{Designator, Expression, Initializer, InitializerListItem};
use rustc_hash::FxHashMap;

use super::records::Field;
use super::types::{Length, Type};
use super::values::Value;
use super::{Analyser, Outcome, Syntax, invalid, unsupported};
use crate::fold;
use crate::tree::{Action, Content, Node, Slot, Target};
use chora_program::{ExprKind, Location, VariableId};

/// The most elements that ranges such as `[0 ... 99]` may repeat in one initialiser.
const MOST_REPEATS: usize = 1 << 16;

#[derive(Default)]
struct Contents {
    slots: Vec<(Slot, Node)>,
    /// The first byte that no slot has reached.
    end: u64,
    repeats: usize,
    /// The member that was last initialised, for each union by offset and type.
    active: FxHashMap<(u64, usize), u64>,
}

impl Contents {
    fn add(&mut self, slot: Slot, value: Node) {
        self.end = self.end.max(slot.offset + slot.size);
        self.slots.push((slot, value));
    }

    /// Forgets what a designator now overrides.
    fn clear(&mut self, offset: u64, size: u64) {
        if offset < self.end {
            self.slots.retain(|(slot, _)| slot.offset < offset || slot.offset + slot.size > offset + size);
        }
    }
}

/// An aggregate, and the member or element of it that comes next.
struct Cursor {
    whole: Field,
    index: u64,
}

fn object(ty: Type, offset: u64) -> Field {
    Field { name: None, ty, offset, bits: None }
}

impl Analyser {
    /// The node that initialises `variable`. An array of unknown length gets its length.
    pub(super) fn initialise(
        &mut self,
        variable: VariableId,
        ty: &mut Type,
        syntax: &Syntax<Initializer>,
    ) -> Outcome<Node> {
        let (whole, at) = (object(ty.clone(), 0), self.at(syntax));
        let mut contents = Contents::default();
        let length = match &syntax.node {
            Initializer::List(items) => self.braces(&whole, items, &mut contents, at)?,
            Initializer::Expression(expression) => match self.string_initialiser(&whole, expression, &mut contents)? {
                Some(length) => length,
                None => {
                    let value = self.value(expression)?;
                    self.place_value(&whole, value, &mut contents).map(|()| 0)?
                }
            },
        };
        self.store_contents(variable, ty, length, contents, at)
    }

    pub(super) fn initialise_from_list(
        &mut self,
        variable: VariableId,
        ty: &mut Type,
        items: &[Syntax<InitializerListItem>],
        at: Location,
    ) -> Outcome<Node> {
        let mut contents = Contents::default();
        let length = self.braces(&object(ty.clone(), 0), items, &mut contents, at)?;
        self.store_contents(variable, ty, length, contents, at)
    }

    fn store_contents(
        &mut self,
        variable: VariableId,
        ty: &mut Type,
        length: u64,
        mut contents: Contents,
        at: Location,
    ) -> Outcome<Node> {
        if let Type::Array(_, unknown @ Length::Unknown) = ty {
            *unknown = Length::Fixed(length);
        }
        self.retype(variable, ty);
        let size = self.size_of(ty, at)?;
        if contents.end > size {
            return unsupported(at, "the initialiser of a flexible array member");
        }
        let is_static = self.frame.in_static_initialiser;
        if is_static {
            contents.slots.iter_mut().try_for_each(|(_, value)| self.make_constant(value))?;
        }
        if let Some(scalar) = ty.scalar() {
            let value = contents.slots.pop().map_or_else(|| Node::constant(0, scalar, at), |(_, value)| value);
            let at = self.variables[variable.index()].declared;
            return Ok(Node::act(Action::Assign(Target::Variable(variable)), vec![value], Some(scalar), at));
        }
        if contents.slots.len() > 1 && contents.slots.iter().any(|(_, value)| value.pure().is_none()) {
            for (slot, value) in contents.slots.iter_mut().filter(|(slot, _)| matches!(slot.content, Content::Copy)) {
                let ty = Type::Array(Type::CHAR.into(), Length::Fixed(slot.size));
                *value = self.snapshot(Value { node: value.clone(), ty })?.node;
            }
        }
        let mut filled = 0;
        for (slot, _) in contents.slots.iter().filter(|(slot, _)| !matches!(slot.content, Content::Scalar(Some(_)))) {
            filled += if slot.offset == filled { slot.size } else { 0 };
        }
        let (slots, values) = contents.slots.into_iter().unzip();
        Ok(Node::act(Action::Initialise { variable, zero_first: !is_static && filled < size, slots }, values, None, at))
    }

    /// Checks a value for static storage. Like gcc, it lets the value depend on other statics.
    fn make_constant(&self, value: &mut Node) -> Outcome<()> {
        let mut is_constant = value.pure().is_some();
        value.walk_expressions(&mut |expr| {
            if let ExprKind::Read(variable) | ExprKind::AddressOf(variable) = expr.kind {
                is_constant &= self.variables[variable.index()].frame.is_none();
            }
        });
        if let Some((constant, ty)) = value.pure().and_then(fold::compile_time_value).zip(value.ty) {
            *value = Node::constant(constant, ty, value.at);
        }
        if is_constant { Ok(()) } else { invalid(value.at, "the initialiser of a static variable must be constant") }
    }

    fn place_value(&mut self, part: &Field, value: Value, contents: &mut Contents) -> Outcome<()> {
        let at = value.node.at;
        let size = part.bits.map_or_else(|| self.size_of(&part.ty, at), |bits| Ok(u64::from(bits.unit.bits / 8)))?;
        let content = if part.ty.scalar().is_some() { Content::Scalar(part.bits) } else { Content::Copy };
        contents.add(Slot { offset: part.offset, size, content }, self.converted(value, &part.ty)?);
        Ok(())
    }

    /// If `expression` is a string for the character array `part`, stores it and returns its length.
    fn string_initialiser(
        &mut self,
        part: &Field,
        expression: &Syntax<Expression>,
        contents: &mut Contents,
    ) -> Outcome<Option<u64>> {
        let (Type::Array(element, length), Expression::StringLiteral(literal)) = (&part.ty, &expression.node) else {
            return Ok(None);
        };
        let (Type::Int(_), Some(scalar), at) = (&**element, element.scalar(), self.at(expression)) else {
            return Ok(None);
        };
        let (character, units) = self.string_units(literal)?;
        let size = self.size_of(element, at)?;
        if size != self.size_of(&character, at)? {
            return invalid(at, "the string has another character type than the array");
        }
        let length = if let Length::Fixed(length) = length { *length } else { units.len() as u64 };
        contents.clear(part.offset, length.saturating_mul(size));
        for (index, unit) in (0..length).zip(units) {
            let slot = Slot { offset: part.offset + index * size, size, content: Content::Scalar(None) };
            contents.add(slot, Node::constant(unit, scalar, at));
        }
        Ok(Some(length))
    }

    /// Returns how many elements the list reaches.
    fn braces(
        &mut self,
        whole: &Field,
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
        let mut path = vec![Cursor { whole: whole.clone(), index: 0 }];
        let mut length = 0;
        for item in items {
            let repeats = self.designate(&mut path, &item.node.designation)?;
            let depth = path.len();
            for repeat in 0..=repeats {
                while self.next_part(&path, at)?.is_none() && path.len() > 1 {
                    path.pop();
                    self.advance(&mut path, at)?;
                }
                // gcc drops what does not fit, with a warning.
                if self.next_part(&path, at)?.is_none() {
                    break;
                }
                length = length.max(path[0].index.saturating_add(1));
                let first_slot = contents.slots.len();
                self.item(&mut path, &item.node.initializer, contents)?;
                contents.repeats += usize::from(repeat < repeats);
                let is_plain = || {
                    path.len() == depth
                        && contents.slots.iter().skip(first_slot).all(|(_, value)| value.pure().is_some())
                };
                if repeat < repeats && (contents.repeats > MOST_REPEATS || !is_plain()) {
                    return unsupported(self.at(item), "this range in an initialiser");
                }
                self.advance(&mut path, at)?;
            }
        }
        Ok(length)
    }

    /// Initialises the next part, or with braces left out, the first scalar inside it.
    fn item(&mut self, path: &mut Vec<Cursor>, syntax: &Syntax<Initializer>, contents: &mut Contents) -> Outcome<()> {
        let at = self.at(syntax);
        let mut known = None;
        while let Some(part) = self.next_part(path, at)? {
            for Cursor { whole, index } in path.iter() {
                if let Type::Record(record) = whole.ty
                    && self.record_layout(record, at)?.is_union
                    && contents.active.insert((whole.offset, record), *index).is_some_and(|earlier| earlier != *index)
                {
                    contents.clear(whole.offset, self.size_of(&whole.ty, at)?);
                }
            }
            let expression = match &syntax.node {
                Initializer::Expression(expression) => expression,
                Initializer::List(items) => {
                    if part.ty.scalar().is_none() {
                        contents.clear(part.offset, self.size_of(&part.ty, at).unwrap_or(0));
                    }
                    return self.braces(&part, items, contents, at).map(|_| ());
                }
            };
            if self.string_initialiser(&part, expression, contents)?.is_some() {
                return Ok(());
            }
            if !matches!(part.ty, Type::Array(..)) {
                let value = known.take().map_or_else(|| self.value(expression), Ok)?;
                if !matches!(part.ty, Type::Record(_)) || value.ty == part.ty {
                    return self.place_value(&part, value, contents);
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
            let indices = match (&designator.node, &whole.ty) {
                (Designator::Member(name), ty) => {
                    self.member(ty, &name.node.name, at)?.0.into_iter().map(|index| index as u64).collect()
                }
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

    fn next_part(&self, path: &[Cursor], at: Location) -> Outcome<Option<Field>> {
        let Some(Cursor { whole, index }) = path.last() else { return Ok(None) };
        Ok(match &whole.ty {
            Type::Array(_, Length::Fixed(length)) if index >= length => None,
            Type::Array(element, _) => {
                let offset = self.checked_size(self.size_of(element, at)?.saturating_mul(*index), at)?;
                Some(object((**element).clone(), whole.offset + offset))
            }
            Type::Record(record) => {
                let field = self.record_layout(*record, at)?.fields.get(*index as usize);
                field.map(|field| Field { offset: whole.offset + field.offset, ..field.clone() })
            }
            _ => (*index == 0).then(|| whole.clone()),
        })
    }

    fn advance(&self, path: &mut [Cursor], at: Location) -> Outcome<()> {
        if let Some(cursor) = path.last_mut() {
            cursor.index = match cursor.whole.ty {
                Type::Record(record) if self.record_layout(record, at)?.is_union => u64::MAX,
                _ => cursor.index.saturating_add(1),
            };
        }
        Ok(())
    }
}
