//! Lexicographic ranking functions.
//!
//! All negative values of a component count as one least value. The order on tuples is then well-founded, and a
//! component need only be bounded where it is the one that falls. This covers phases (`y`, then `x`, for
//! `x += y; y--`) and case splits (`n - 1`, then `-n - 1`, for a step towards 0) as well as nesting.

use std::collections::BTreeMap;

use super::Step;
use chora_logic::{Sort, Term};
use chora_model::{Model, Place};

/// One component: an integer term for each place of a cycle, and 0 for any that is missing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Level(pub BTreeMap<Place, Term>);

/// Most significant first.
#[derive(Clone, Debug, Default)]
pub struct Ranking(pub Vec<Level>);

impl Level {
    pub fn at(&self, place: Place) -> Term {
        self.0.get(&place).cloned().unwrap_or_else(|| Term::int(0))
    }

    /// Its values before and after a step.
    pub fn across(&self, step: &Step) -> (Term, Term) {
        (step.from.of(&self.at(step.from.place)), step.to.of(&self.at(step.to.place)))
    }

    pub fn falls((before, after): &(Term, Term)) -> Term {
        Term::and([Term::int(0).at_most(before), after.less_than(before)])
    }

    pub fn does_not_rise((before, after): &(Term, Term)) -> Term {
        Term::or([after.at_most(before), after.less_than(&Term::int(0))])
    }
}

impl Ranking {
    /// That some component falls, and none before it rises.
    pub fn descends(&self, step: &Step) -> Term {
        Self::descent(self.0.iter().map(|level| level.across(step)))
    }

    /// [`Self::descends`] for the values of each component before and after.
    pub fn descent(components: impl DoubleEndedIterator<Item = (Term, Term)>) -> Term {
        components.rfold(Term::bool(false), |later, values| {
            Term::or([Level::falls(&values), Term::and([Level::does_not_rise(&values), later])])
        })
    }

    /// Whether each component is an integer that is determined by the state at its place.
    pub(crate) fn is_well_formed(&self, model: &Model, places: &[Place]) -> bool {
        self.0.iter().flat_map(|level| &level.0).all(|(place, term)| {
            let vocabulary = model.whole_vocabulary(*place);
            let is_free = |part: &&Term| part.as_bound().is_some() || **part == Term::position();
            places.contains(place)
                && term.sort() == Sort::Int
                && !Term::subterms([term]).iter().any(is_free)
                && term.unknowns().iter().all(|unknown| {
                    unknown.as_unknown().is_some_and(|x| vocabulary.contains(&x) && model.term(x) == *unknown)
                })
                && term.symbols().iter().all(|symbol| vocabulary.contains(symbol))
        })
    }
}
