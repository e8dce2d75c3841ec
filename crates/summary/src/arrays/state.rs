//! What a stretch of a procedure has done, in terms of the state in which it started.

use std::collections::{BTreeMap, BTreeSet};

use chora_logic::{Kind, Symbol, Term};
use chora_model::Model;

/// A chain of closed forms is followed so far.
const DEEPEST_FORM: usize = 12;

/// The indices in one dimension that may be written.
#[derive(Clone, PartialEq)]
pub enum Extent {
    At(Term),
    /// A formula about the bound index 0.
    Within(Term),
}

/// A box of cells that may be written.
#[derive(Clone, PartialEq)]
pub struct Write {
    pub array: Symbol,
    pub extents: Vec<Extent>,
}

/// Symbols that are none of the model's variables are called unknowns here.
#[derive(Clone, Default)]
pub struct State {
    /// A variable that is missing stands for itself.
    pub values: BTreeMap<Symbol, Term>,
    /// The conditions on the way.
    pub conditions: Vec<Term>,
    pub writes: Vec<Write>,
    /// What the loops and calls on the way have established of cells.
    pub facts: Vec<Term>,
    /// The closed form of an unknown. That of an array is its cell at the bound indices.
    pub forms: BTreeMap<Symbol, Term>,
    /// How many recursive calls were made.
    pub calls: usize,
}

impl Extent {
    pub fn any() -> Self {
        Self::Within(Term::bool(true))
    }

    pub fn has(&self, index: &Term) -> Term {
        match self {
            Self::At(own) => index.equals(own),
            Self::Within(range) => range.at_indices(std::slice::from_ref(index)),
        }
    }

    pub fn term(&self) -> &Term {
        let (Self::At(term) | Self::Within(term)) = self;
        term
    }
}

impl Write {
    /// For an assignment of `value` to the whole of `array`.
    pub fn of(model: &Model, array: Symbol, value: Option<&Term>) -> Self {
        let (mut whole, mut value, mut extents) = (model.term(array), value, Vec::new());
        while let Some(Kind::Apply(chora_logic::Function::Store, stored)) = value.map(Term::kind)
            && stored[0] == whole
        {
            extents.push(Extent::At(stored[1].clone()));
            (whole, value) = (whole.select(&stored[1]), Some(&stored[2]));
        }
        extents.resize(model.variable(array).dimensions, Extent::any());
        Self { array, extents }
    }

    /// For an array that is defined by its `cell` at the bound indices: a choice between a new value and the old one.
    pub fn defined(model: &Model, array: Symbol, cell: &Term) -> Self {
        let tests = match cell.kind() {
            Kind::Ite(test, _, otherwise) if otherwise.as_read().is_some() => test.conjuncts(),
            Kind::Ite(test, then, _) if then.as_read().is_some() => test.negated().conjuncts(),
            _ => vec![],
        };
        let extent = |number: u32| {
            let range = Term::and(tests.iter().filter(|test| test.bound_numbers() == [number].into()).cloned());
            let index = if let Kind::Zero(gap) = range.kind() {
                gap.solved_for(&Term::bound(number), &Term::int(0))
            } else {
                None
            };
            index.map_or_else(
                || Extent::Within(range.replace(&mut |part| part.as_bound().map(|_| Term::bound(0)))),
                Extent::At,
            )
        };
        Self { array, extents: (0..model.variable(array).dimensions as u32).map(extent).collect() }
    }

    /// Those of the cell, if it is a single one.
    pub fn indices(&self) -> Option<Vec<Term>> {
        self.extents.iter().map(|extent| matches!(extent, Extent::At(_)).then(|| extent.term().clone())).collect()
    }

    /// An extent without an image becomes all indices.
    pub fn mapped(&self, image: impl Fn(&Term) -> Option<Term>) -> Self {
        let extent = |extent: &Extent| match extent {
            Extent::At(index) => image(index).map(Extent::At),
            Extent::Within(range) => image(range).map(Extent::Within),
        };
        Self {
            array: self.array,
            extents: self.extents.iter().map(|own| extent(own).unwrap_or(Extent::any())).collect(),
        }
    }

    /// `∀j. no write has j → after[j] = before[j]`
    pub fn frame(writes: &[Self], array: Symbol, [before, after]: [&Term; 2]) -> Term {
        let cell = Term::bounds(before.sort().dimensions());
        let has_cell =
            |write: &Self| Term::and(write.extents.iter().zip(&cell).map(|(extent, index)| extent.has(index)));
        let is_written = writes.iter().filter(|write| write.array == array).map(has_cell);
        Term::or(is_written.chain([after.select_all(&cell).equals(&before.select_all(&cell))]))
    }
}

impl State {
    pub fn value(&self, model: &Model, variable: Symbol) -> Term {
        self.values.get(&variable).cloned().unwrap_or_else(|| model.term(variable))
    }

    pub fn evaluate(&self, term: &Term) -> Term {
        term.substitute(|variable| self.values.get(&variable).cloned())
    }

    pub fn add_write(&mut self, write: Write) {
        if !self.writes.contains(&write) {
            self.writes.push(write);
        }
    }

    /// With closed forms for the unknowns that have one, except for those that are `kept`.
    pub fn resolved(&self, term: &Term, kept: &dyn Fn(Symbol) -> bool) -> Term {
        let form = |unknown: &Term| self.forms.get(&unknown.as_unknown().filter(|symbol| !kept(*symbol))?);
        let step = |term: Term, _| {
            term.replace(&mut |part| match part.as_read() {
                Some((array, indices)) => Some(form(array)?.at_indices(&indices)),
                None => form(part).filter(|_| part.sort().dimensions() == 0).cloned(),
            })
        };
        (0..DEEPEST_FORM.min(self.forms.len())).fold(term.clone(), step)
    }

    /// Settles an unknown integer.
    pub fn settle(&mut self, unknown: Symbol, value: &Term) {
        let settled = |term: &Term| term.substitute(|symbol| (symbol == unknown).then(|| value.clone()));
        let terms = self.values.values_mut().chain(self.forms.values_mut()).chain(&mut self.facts);
        terms.for_each(|term| *term = settled(term));
        self.writes.iter_mut().for_each(|write| *write = write.mapped(|term| Some(settled(term))));
    }

    pub fn shared_conditions(&self, other: &Self) -> usize {
        self.conditions.iter().zip(&other.conditions).take_while(|(left, right)| left == right).count()
    }

    /// One state for both: the conditions that only this one has choose between them.
    pub fn merged(mut self, other: Self, model: &Model) -> Self {
        let shared = self.shared_conditions(&other);
        let [own, others] = [&self, &other].map(|state| Term::and(state.conditions[shared..].iter().cloned()));
        for variable in self.values.keys().chain(other.values.keys()).copied().collect::<BTreeSet<_>>() {
            let chosen = Term::ite(&own, &self.value(model, variable), &other.value(model, variable));
            self.values.insert(variable, chosen);
        }
        self.conditions.truncate(shared);
        self.conditions.extend((own.negated() != others).then(|| Term::or([own.clone(), others.clone()])));
        let only = |facts: &[Term], but: &[Term], condition: &Term| {
            Vec::from_iter(facts.iter().filter(|fact| !but.contains(fact)).map(|fact| condition.implies(fact)))
        };
        let guarded = [only(&self.facts, &other.facts, &own), only(&other.facts, &self.facts, &others)].concat();
        self.facts.retain(|fact| other.facts.contains(fact));
        self.facts.extend(guarded);
        other.writes.into_iter().for_each(|write| self.add_write(write));
        self.forms.extend(other.forms);
        self
    }
}

pub fn is_unknown(model: &Model, symbol: Symbol) -> bool {
    symbol.0 as usize >= model.variables.len()
}

/// The unknown array that a term stores into.
pub fn root(array: &Term) -> &Term {
    match array.kind() {
        Kind::Apply(chora_logic::Function::Store, stored) => root(&stored[0]),
        Kind::Ite(_, then, _) => root(then),
        _ => array,
    }
}
