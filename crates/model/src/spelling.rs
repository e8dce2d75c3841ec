//! Formulas about memory in the terms of the source: `p[j]` and `end - p`, for objects, offsets and their arrays.
//!
//! The new formula says the same as the old. What no name of the place stands for keeps the model's own variables.

use std::collections::{BTreeMap, BTreeSet};

use crate::memory::{Field, Memory};
use crate::{Component, Holder, Model, Place, Role, View, ViewKind};
use chora_logic::{Kind, Sort, Symbol, Symbols, Term};
use chora_program::{IntType, VariableId};

/// So many views of one region are tried.
const MOST_VIEWS: usize = 8;
const ADDRESS: IntType = IntType { bits: 64, signed: false };
/// The difference of two pointers has a type at least as wide, in both data models.
const DISTANCE: IntType = IntType::INT;

/// When a value is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Moment {
    /// At the place. In a postcondition, this is for what the call leaves unchanged.
    Now,
    /// In a postcondition: before the call.
    Call,
    /// In a postcondition: after the call.
    Return,
    /// On entry to the function.
    Entry,
    LoopEntry,
}

/// What a language can say.
pub struct Style<'a> {
    /// An expression's value at a moment.
    pub at: &'a dyn Fn(&str, Moment) -> Option<String>,
    pub is_visible: &'a dyn Fn(VariableId) -> bool,
    /// Whether the expressions are run, and so must be defined in every state.
    pub is_executed: bool,
    /// Whether the name of an array is a pointer to its first element, as in C.
    pub arrays_decay: bool,
}

/// What a new symbol stands for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spelling {
    /// With `[]` where each index goes.
    pub text: String,
    pub ty: IntType,
    pub moment: Moment,
    /// For the distance of two pointers that are known to share an object: those pointers.
    pub ends: Option<[String; 2]>,
}

/// Rewrites the formulas of one place, and collects the names that they get.
pub struct Speller<'a> {
    model: &'a Model,
    place: Place,
    style: Style<'a>,
    vocabulary: Vec<Symbol>,
    supply: Symbols,
    pub spellings: BTreeMap<Symbol, Spelling>,
}

/// A view at one moment, with its terms in the vocabulary of the place.
struct Anchor<'a> {
    view: &'a View,
    moment: Moment,
    object: Term,
    position: Term,
}

impl Model {
    pub fn moment(&self, place: Place, symbol: Symbol) -> Moment {
        let is_written = || self.procedure(self.procedure_at(place)).all_outputs().any(|own| own.variable == symbol);
        match self.variable(symbol).role {
            Role::AtEntry(_) => Moment::Entry,
            Role::AtLoopEntry(_) => Moment::LoopEntry,
            Role::AtExit(_) => Moment::Return,
            _ if matches!(place, Place::Post(_)) && is_written() => Moment::Call,
            _ => Moment::Now,
        }
    }

    /// The region that a variable of memory says something about, or points into.
    fn region_of(&self, symbol: Symbol) -> Option<usize> {
        let is_part = |view: &View| view.offset == Some(symbol) || view.object.as_symbol() == Some(symbol);
        let pointee = || self.views.iter().find(|(_, views)| views.iter().any(is_part)).map(|(region, _)| *region);
        let holder = self.holder(symbol)?;
        if matches!(holder, Holder::Content(.., Component::Integer)) {
            Memory::region_behind(holder)
        } else {
            pointee()
        }
    }

    /// Those of the region that are in the frame of the place, or global, and have a value there.
    pub(crate) fn views_at(&self, place: Place, region: usize) -> impl Iterator<Item = &View> {
        let function = self.function_at(place);
        self.views.get(&region).into_iter().flatten().filter(move |view| {
            let is_set = |loops: &BTreeSet<_>| matches!(place, Place::Loop(id) if loops.contains(&id));
            view.frame.is_none_or(|frame| frame == function) && view.loops.as_ref().is_none_or(is_set)
        })
    }
}

impl<'a> Speller<'a> {
    pub fn new(model: &'a Model, place: Place, style: Style<'a>) -> Self {
        let (vocabulary, supply) = (model.whole_vocabulary(place), model.fresh_symbols());
        Self { model, place, style, vocabulary, supply, spellings: BTreeMap::new() }
    }

    /// Each view in turn takes what it can name. The one that leaves the least goes first.
    pub fn spelled(&mut self, formula: &Term) -> Term {
        let mut formula = formula.clone();
        for _ in 0..MOST_VIEWS {
            let regions =
                self.raw(&formula).into_iter().filter_map(|own| self.model.region_of(self.model.original(own)));
            let regions: BTreeSet<_> = regions.collect();
            let mut options = Vec::new();
            for region in regions {
                let anchors = self.anchors(region);
                options.extend(anchors.iter().flat_map(|anchor| self.seen_from(anchor, &anchors, &formula)));
            }
            let cost = |option: &Term| (self.raw(option).len(), option.size());
            match options.into_iter().min_by_key(cost).filter(|best| cost(best).0 < cost(&formula).0) {
                Some(best) => formula = best,
                None => break,
            }
        }
        formula
    }

    /// The variables of memory that a spelled formula still has.
    pub fn raw(&self, formula: &Term) -> Vec<Symbol> {
        let is_raw = |symbol: &Symbol| {
            (symbol.0 as usize) < self.model.variables.len()
                && self.model.holder(self.model.original(*symbol)).is_some()
        };
        formula.symbols().into_iter().filter(is_raw).collect()
    }

    /// An lvalue for all cells of a content, with `[]` for each of their indices, and the view that it starts from.
    pub fn cells(&self, content: Symbol) -> Option<(String, &'a View)> {
        let region = self.model.holder(content).and_then(Memory::region_behind)?;
        (!self.model.is_by_object(content)).then_some(())?;
        self.anchors(region).iter().filter(|anchor| anchor.moment != Moment::Return).find_map(|anchor| {
            let (view, field) = (anchor.view, anchor.view.fields.get(&content)?);
            let index = if let Some(element) = field.element { Some(view.distance_to(element)?) } else { None };
            Some((view.name_of(&view.name, index, field), view))
        })
    }

    /// The plainest come first.
    fn anchors(&self, region: usize) -> Vec<Anchor<'a>> {
        let Style { is_visible, is_executed, .. } = self.style;
        let is_usable = |view: &&View| is_visible(view.root) && (!view.may_be_null || !is_executed);
        let mut views = Vec::from_iter(self.model.views_at(self.place, region).filter(is_usable));
        views.sort_by_key(|view| (!view.is_fixed, view.frame.is_none(), view.kind));
        let moments = [Moment::Entry, Moment::Now, Moment::Call, Moment::Return, Moment::LoopEntry];
        let mut anchors = Vec::new();
        for view in views.into_iter().take(MOST_VIEWS) {
            // A postcondition means the parameter as it was passed, but a program sees it as it is.
            let is_shifty = is_executed && !view.is_fixed && matches!(self.place, Place::Post(_));
            for moment in moments.into_iter().filter(|moment| !is_shifty && (!view.is_fixed || *moment == Moment::Now))
            {
                let parts = self.at(&view.object, moment).zip(self.at(&view.position, moment));
                let is_constant = view.object.as_int().is_some() && view.position.as_int().is_some();
                if let Some((object, position)) = parts.filter(|_| !is_constant || moment == Moment::Now) {
                    anchors.push(Anchor { view, moment, object, position });
                }
            }
        }
        anchors
    }

    /// With the symbols that the place has for the moment.
    fn at(&self, term: &Term, moment: Moment) -> Option<Term> {
        let version = |variable: Symbol| {
            let is_it = |own: &&Symbol| {
                self.model.original(**own) == variable && self.model.moment(self.place, **own) == moment
            };
            self.vocabulary.iter().find(is_it).map(|own| Term::from(*own))
        };
        term.symbols().into_iter().all(|symbol| version(symbol).is_some()).then(|| term.substitute(version))
    }

    /// The formula with all that the anchor can name, without and with a shift of its bound indices.
    fn seen_from(&mut self, anchor: &Anchor, others: &[Anchor], formula: &Term) -> [Term; 2] {
        let shift = |part: Term| match part.as_fold() {
            Some((fold, [body, first, end])) if self.reads_from(anchor, body, &Term::position()) => {
                let body = body.at_position(&(Term::position() + anchor.position.clone()));
                Term::fold(fold, &body, &(first - &anchor.position), &(end - &anchor.position))
            }
            _ if part.as_bound().is_some() && self.reads_from(anchor, formula, &part) => part + anchor.position.clone(),
            _ => part,
        };
        [formula.clone(), formula.rewrite(shift)].map(|formula| {
            let named = formula
                .rewrite(|part| self.cell(anchor, &part).or_else(|| self.nullness(anchor, &part)).unwrap_or(part));
            others.iter().fold(named, |formula, other| self.with_distance(anchor, other, &formula).unwrap_or(formula))
        })
    }

    /// Whether the term has a cell of the anchor's region whose element is `index`, up to a summand.
    fn reads_from(&self, anchor: &Anchor, term: &Term, index: &Term) -> bool {
        Term::subterms([term]).into_iter().filter_map(|part| self.read(anchor, part)).any(|(_, field, indices)| {
            field.element.is_none() && indices[0].linear_parts().1.contains(&(index.clone(), 1.into()))
        })
    }

    /// The content that a term reads in the anchor's object, and the indices within that object.
    fn read<'v>(&self, anchor: &Anchor<'v>, term: &Term) -> Option<(Symbol, &'v Field, Vec<Term>)> {
        let (array, mut indices) = term.as_read().unwrap_or((term, vec![]));
        let symbol = array.as_unknown().filter(|symbol| self.vocabulary.contains(symbol))?;
        let field = anchor.view.fields.get(&self.model.original(symbol))?;
        (indices.len() == self.model.variable(symbol).dimensions).then_some(())?;
        (!self.model.is_by_object(symbol) || indices.remove(0) == anchor.object).then_some((symbol, field, indices))
    }

    fn cell(&mut self, anchor: &Anchor, term: &Term) -> Option<Term> {
        let (symbol, field, mut indices) = self.read(anchor, term)?;
        let (view, moment) = (anchor.view, self.model.moment(self.place, symbol));
        // Nothing is known of the cells behind a null pointer, and an index may be out of bounds.
        let is_undefined = view.may_be_null && !view.is_input && !self.is_dereferenced(anchor);
        (field.component == Component::Integer && !is_undefined && (indices.is_empty() || !self.style.is_executed))
            .then_some(())?;
        let element = field.element.map_or_else(|| indices.remove(0), Term::int) - anchor.position.clone();
        let index = element.as_int().and_then(|index| i128::try_from(index).ok());
        indices.splice(..0, index.is_none().then_some(element));
        (!self.style.is_executed || index == Some(0) || view.kind == ViewKind::Array && indices.is_empty())
            .then_some(())?;
        let pointer = match (anchor.moment, moment) {
            _ if view.is_fixed || anchor.moment == moment => view.name.clone(),
            (Moment::Now, _) if matches!(self.place, Place::Post(_)) => view.name.clone(),
            (Moment::Now | Moment::Return, Moment::Now | Moment::Return) => (self.style.at)(&view.name, anchor.moment)?,
            (Moment::Now | Moment::Return, _) => return None,
            (Moment::Call | Moment::Entry, _) => (self.style.at)(&view.name, Moment::Entry)?,
            (Moment::LoopEntry, _) => (self.style.at)(&view.name, Moment::LoopEntry)?,
        };
        let text = (self.style.at)(&view.name_of(&pointer, index, field), moment)?;
        let name = self.named(Spelling { text, ty: self.model.variable(symbol).ty?, moment, ends: None });
        Some(Term::apply(name, Sort::with_dimensions(indices.len()), vec![]).select_all(&indices))
    }

    /// Whether the formula's arrays have the object as an index, so that it says nothing more where that is null.
    fn is_dereferenced(&self, anchor: &Anchor) -> bool {
        anchor.view.fields.keys().all(|content| self.model.is_by_object(*content))
    }

    /// A comparison of the anchor's object with a number, as one of the pointer with 0.
    fn nullness(&mut self, anchor: &Anchor, atom: &Term) -> Option<Term> {
        let object = anchor.object.as_symbol().filter(|_| anchor.view.kind == ViewKind::Pointer)?;
        matches!(atom.kind(), Kind::AtMostZero(_) | Kind::Zero(_) | Kind::NonZero(_)).then_some(())?;
        let holds_at = |number: i32| atom.holds(&|symbol| (symbol == object).then(|| number.into()));
        let has_others = self.model.marks_displaced || self.model.pointees.contains_key(&self.model.original(object));
        let (if_null, otherwise) = (holds_at(0)?, holds_at(1)?);
        let is_exact =
            !has_others || [anchor.object.equals_zero(), anchor.object.equals_zero().negated()].contains(atom);
        (if_null != otherwise && is_exact && !self.style.is_executed).then_some(())?;
        let text = (self.style.at)(&anchor.view.name, anchor.moment)?;
        let is_null =
            Term::from(self.named(Spelling { text, ty: ADDRESS, moment: anchor.moment, ends: None })).equals_zero();
        Some(if if_null { is_null } else { is_null.negated() })
    }

    /// With `other - anchor` in place of the other's offset.
    fn with_distance(&mut self, anchor: &Anchor, other: &Anchor, formula: &Term) -> Option<Term> {
        let offset = self.at(&other.view.offset?.into(), other.moment).filter(|offset| formula.contains(offset))?;
        let is_one_object = anchor.object == other.object || !self.style.is_executed;
        let are_comparable = anchor.view.unit == other.view.unit && anchor.view.kind != ViewKind::Single;
        (is_one_object && are_comparable && anchor.position != other.position).then_some(())?;
        let [from, to] = [anchor, other].map(|Anchor { view, moment, .. }| match view.kind {
            ViewKind::Array if !self.style.arrays_decay => Some(format!("&{}[0]", view.name)),
            _ => (self.style.at)(&view.name, *moment),
        });
        let (from, to) = (from?, to?);
        let (text, ends) = (format!("({to} - {from})"), (anchor.object == other.object).then_some([to, from]));
        let ty = if self.style.is_executed { DISTANCE } else { IntType { signed: true, ..ADDRESS } };
        let distance = Term::from(self.named(Spelling { text, ty, moment: Moment::Now, ends }));
        let value = other.position.solved_for(&offset, &(&anchor.position + &distance))?;
        Some(formula.replace(&mut |part| (*part == offset).then(|| value.clone())))
    }

    fn named(&mut self, spelling: Spelling) -> Symbol {
        let known = self.spellings.iter().find(|(_, own)| **own == spelling).map(|(symbol, _)| *symbol);
        let symbol = known.unwrap_or_else(|| self.supply.fresh());
        self.spellings.insert(symbol, spelling);
        symbol
    }
}
