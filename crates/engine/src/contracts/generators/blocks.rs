//! Guesses about the numbers of objects, and about the block that a check for leaks watches. Such a number is only
//! equal to another, or made earlier, so no other generator gets the ghosts.

use super::Site;
use chora_logic::{Symbol, Term};
use chora_model::{Holder, Model, Role};

/// The variables of a place, without their values at the entry to a loop.
struct Scope<'a> {
    model: &'a Model,
    variables: Vec<Symbol>,
}

pub fn fit(site: &Site) -> Vec<Term> {
    let (model, mut guesses) = (site.model, Vec::new());
    let mut variables = model.whole_vocabulary(site.table.place);
    variables.retain(|symbol| !matches!(model.variable(*symbol).role, Role::AtLoopEntry(_)));
    let scope = Scope { model, variables };
    for &ghost in &scope.variables {
        match model.holder(model.original(ghost)) {
            Some(Holder::Watched(allocation)) => {
                guesses.extend(scope.holders(ghost, allocation));
                guesses.extend(scope.slots(ghost, allocation, site));
            }
            Some(Holder::Count(_)) => guesses.extend(scope.made_earlier(ghost)),
            _ => {}
        }
    }
    guesses
}

impl Scope<'_> {
    fn ghosts(&self, holder: Holder) -> impl Iterator<Item = Symbol> {
        self.variables.iter().copied().filter(move |own| self.model.holder(self.model.original(*own)) == Some(holder))
    }

    /// The variables that hold numbers of the same objects as this one.
    fn numbers_like(&self, ghost: Symbol, dimensions: usize) -> impl Iterator<Item = Symbol> {
        self.variables.iter().copied().filter(move |other| {
            self.model.region_of_number(*other) == self.model.region_of_number(ghost)
                && self.model.term(*other).sort().dimensions() == dimensions
        })
    }

    /// Which one or two pointers have the watched block.
    fn holders(&self, ghost: Symbol, allocation: usize) -> Vec<Term> {
        let pointers = self.numbers_like(ghost, 0).filter(|other| self.model.is_pointer(*other));
        let others = self.ghosts(Holder::Watched(allocation)).chain(self.ghosts(Holder::Held(allocation)));
        let others = Vec::from_iter(others.chain(pointers).filter(|other| *other != ghost).map(Term::from));
        let watched = Term::from(ghost);
        let mut guesses = vec![watched.equals_zero(), Term::int(0).at_most(&watched)];
        for (at, other) in others.iter().enumerate() {
            let is_other = watched.equals(other);
            guesses.extend([is_other.clone(), Term::or([watched.equals_zero(), is_other.negated()])]);
            guesses.push(Term::or([watched.equals_zero(), is_other.clone()]));
            let either = |second: &Term| Term::or([watched.equals_zero(), is_other.clone(), watched.equals(second)]);
            guesses.extend(others[..at].iter().map(either));
            guesses.extend(others[..at].iter().map(|second| Term::or([is_other.clone(), watched.equals(second)])));
        }
        guesses
    }

    /// That an array of pointers has the watched block in its slot, and on which side of each integer that lies.
    fn slots(&self, ghost: Symbol, allocation: usize, site: &Site) -> Vec<Term> {
        let (watched, table) = (Term::from(ghost), site.distinct);
        let integers = table.columns.iter().map(|column| table.with_reads(&column.term)).chain([Term::int(0)]);
        let integers = Vec::from_iter(integers);
        let arrays = Vec::from_iter(self.numbers_like(ghost, 1).filter(|array| !self.model.is_by_object(*array)));
        let (mut slots, mut facts) = (Vec::from_iter(self.ghosts(Holder::Slot(allocation)).map(Term::from)), vec![]);
        // Where no check needs a slot, the order in which the blocks were made may stand for it.
        slots.extend(slots.is_empty().then(|| watched.plus(-1)));
        for slot in slots.iter().filter(|_| !arrays.is_empty()) {
            facts.extend(arrays.iter().map(|array| self.model.term(*array).select(slot).equals(&watched)));
            facts.extend(
                integers.iter().flat_map(|limit| [slot.less_than(limit), slot.at_most(limit), limit.at_most(slot)]),
            );
        }
        facts.into_iter().map(|fact| Term::or([watched.equals_zero(), fact])).collect()
    }

    fn made_earlier(&self, count: Symbol) -> impl Iterator<Item = Term> {
        self.numbers_like(count, 0).map(move |number| Term::from(number).at_most(&count.into()))
    }
}
