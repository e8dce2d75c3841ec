//! From one round to all rounds.
//!
//! ```text
//! round t sets a[f(t)] to e(t)      no later round writes that cell
//! ──────────────────────────────────────────────────────────────────
//!  ∀ complete t. a′[f(t)] = e(t)      ∀j. no f(t) is j → a′[j] = a[j]
//! ```
//!
//! The second premise is left to the checker.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};

use super::projection::project;
use super::state::{Extent, State, Write, is_unknown, root};
use chora_logic::{Fold, Symbol, Term};
use chora_model::Model;

/// An array that the rounds write.
pub struct Swept {
    pub variable: Symbol,
    /// The unknown for it at the start of a round.
    pub start: Term,
    /// For a recursion: the unknown for it after the deeper levels.
    pub deeper: Option<Term>,
    /// Before and after all rounds.
    pub first: Term,
    pub last: Term,
}

/// The rounds of a loop, or the levels of a linear recursion, numbered from 0.
pub struct Sweep<'a> {
    pub model: &'a Model,
    /// The unknown for a round's number.
    pub round: Term,
    /// A round is complete if `pace × round < end`.
    pub pace: BigInt,
    pub end: Term,
    /// The value in that round of each unknown that changes by equal steps, or not at all.
    pub known: BTreeMap<Symbol, Term>,
    pub arrays: Vec<Swept>,
}

/// The factor of `part` in `term`; `None` if it occurs in another way too.
pub fn slope(term: &Term, part: &Term) -> Option<BigInt> {
    let factor =
        term.linear_parts().1.into_iter().find(|(own, _)| own == part).map(|(_, factor)| factor).unwrap_or_default();
    (!(term - &part.scaled(factor.clone())).contains(part)).then_some(factor)
}

pub fn replaced(term: &Term, part: &Term, by: &Term) -> Term {
    term.replace(&mut |own| (own == part).then(|| by.clone()))
}

impl Sweep<'_> {
    pub fn count(&self) -> Term {
        self.end.plus(&self.pace - 1).div(&Term::int(self.pace.clone()))
    }

    pub fn is_open(&self, symbol: Symbol) -> bool {
        is_unknown(self.model, symbol) && Some(symbol) != self.round.as_symbol()
    }

    pub fn is_closed(&self, term: &Term) -> bool {
        !term.mentions(&|symbol| self.is_open(symbol))
    }

    pub fn at(&self, term: &Term, round: &Term) -> Term {
        replaced(term, &self.round, round)
    }

    pub fn in_round(&self, term: &Term) -> Term {
        term.substitute(|symbol| self.known.get(&symbol).cloned())
    }

    /// How many rounds after this one the cell that it reads is written, if that is a constant.
    pub fn lag(&self, state: &State, array: Symbol, indices: &[Term]) -> Option<BigInt> {
        let lag_to = |write: &Write| {
            let mut lags = write.indices()?.into_iter().zip(indices).filter_map(|(written, read)| {
                let written = self.in_round(&written);
                let stride = slope(&written, &self.round).filter(|stride| !stride.is_zero())?;
                (read - &written)
                    .as_int()
                    .filter(|distance| (*distance % &stride).is_zero())
                    .map(|distance| distance / stride)
            });
            lags.next()
        };
        state.writes.iter().filter(|write| write.array == array).find_map(lag_to)
    }

    /// A term of one round, in terms of its number and of the arrays before and after all rounds.
    pub fn dated(&self, state: &State, term: &Term) -> Term {
        self.in_round(term).rewrite(|part| {
            let Some((array, indices)) = part.as_read() else { return part };
            let indices = Vec::from_iter(indices.iter().map(Term::without_wrapping));
            let version = self.arrays.iter().find_map(|swept| {
                let lag = self.lag(state, swept.variable, &indices).unwrap_or_default();
                let is_written = if *array == swept.start {
                    lag.is_negative()
                } else if Some(array) == swept.deeper.as_ref() {
                    lag.is_positive()
                } else {
                    // What an inner loop or a call has left.
                    return (array == root(&state.value(self.model, swept.variable))).then_some(&swept.last);
                };
                Some(if is_written { &swept.last } else { &swept.first })
            });
            version.unwrap_or(array).select_all(&indices)
        })
    }

    /// The array after all rounds, the indices and the value of each single cell that a round writes.
    pub fn stores<'s>(&'s self, state: &State) -> Vec<(&'s Swept, Vec<Term>, Term)> {
        let store = |write: &Write| {
            let (swept, indices) = (self.arrays.iter().find(|swept| swept.variable == write.array)?, write.indices()?);
            let mut value = state.value(self.model, write.array).select_all(&indices);
            // What was stored before the recursive call is in its argument.
            if let Some(deeper) = swept.deeper.as_ref().filter(|deeper| value == deeper.select_all(&indices)) {
                let ghost =
                    self.model.procedures.iter().flat_map(|own| &own.arrays).filter(|(array, _)| *array == write.array);
                value = ghost
                    .filter_map(|(_, ghost)| state.values.get(ghost))
                    .next()
                    .unwrap_or(deeper)
                    .select_all(&indices);
            }
            Some((swept, indices.iter().map(|index| self.dated(state, index)).collect(), self.dated(state, &value)))
        };
        state.writes.iter().filter_map(store).collect()
    }

    /// What one round shows of cells, in terms of its number.
    pub fn relation(&self, state: &State, lasting: &dyn Fn(&Term) -> Term) -> Vec<Term> {
        let stores = self
            .stores(state)
            .into_iter()
            .map(|(swept, indices, value)| swept.last.select_all(&indices).equals(&value));
        let conditions = state.conditions.iter().map(|condition| self.dated(state, condition));
        let facts = state.facts.iter().map(|fact| self.dated(state, &lasting(fact)));
        let mut known = project(stores.chain(conditions).collect(), &|symbol| self.is_open(symbol));
        known.extend(facts.filter(|fact| self.is_closed(fact)));
        known.retain(|fact| fact.has_cells() && !self.is_by_type(fact));
        known
    }

    /// Whether it only says that a cell lies within its type.
    fn is_by_type(&self, fact: &Term) -> bool {
        let range = |cell: &Term| {
            let ty = self.model.variable(cell.as_read()?.0.as_unknown().filter(|array| !self.is_open(*array))?).ty?;
            Some(cell.within(ty.lowest(), ty.highest()))
        };
        Term::subterms([fact]).into_iter().filter_map(range).any(|range| range.conjuncts().contains(fact))
    }

    /// The index of a cell that moves on in each round, which makes a better name for the round than its number. One
    /// that moves by one cell is best.
    fn moving_index(&self, term: &Term) -> Term {
        let reads = Term::subterms([term]).into_iter().filter_map(Term::as_read);
        let indices = reads.flat_map(|(array, indices)| indices.into_iter().map(move |index| (array, index)));
        let ranked = indices.filter(|(_, index)| index.bound_numbers().is_empty()).filter_map(|(array, index)| {
            let stride = slope(&index, &self.round).filter(|stride| !stride.is_zero())?;
            Some(((stride.abs(), self.arrays.iter().all(|swept| swept.last != *array)), index))
        });
        ranked.min_by_key(|(rank, _)| rank.clone()).map_or(self.round.clone(), |(_, index)| index)
    }

    /// That a moving index has the value `j` in some complete round, and that round.
    fn reaches(&self, index: &Term, j: &Term) -> Option<(Term, Term)> {
        let (stride, first) = (slope(index, &self.round)?, self.at(index, &Term::int(0)));
        let (distance, width) = ((j - &first).scaled(stride.signum()), Term::int(stride.abs()));
        let is_inside = [
            Term::int(0).at_most(&distance),
            distance.scaled(self.pace.clone()).less_than(&self.end.scaled(stride.abs())),
        ];
        let is_hit = j.modulo(&width).equals(&first.modulo(&width));
        Some((Term::and(is_inside.into_iter().chain([is_hit])), distance.div(&width)))
    }

    /// That a formula about one round holds of every complete one.
    pub fn always(&self, formula: &Term) -> Term {
        let j = Term::bound(formula.bound_numbers().last().map_or(0, |last| last + 1));
        match self.reaches(&self.moving_index(formula), &j).filter(|_| formula.contains(&self.round)) {
            Some((is_reached, round)) => {
                let index = self.moving_index(formula);
                let at_cell = formula.rewrite(|part| match part.as_read() {
                    Some((array, indices)) => {
                        let named = |own: &Term| {
                            if (own - &index).contains(&self.round) { own.clone() } else { own - &index + j.clone() }
                        };
                        array.select_all(&Vec::from_iter(indices.iter().map(named)))
                    }
                    None => part,
                });
                is_reached.implies(&self.at(&at_cell, &round))
            }
            None => Term::int(1).at_most(&self.end).implies(formula),
        }
    }

    /// The fold of a term over the rounds from `first` on.
    pub fn fold(&self, fold: Fold, body: &Term, first: i32) -> Term {
        let index = Some(self.moving_index(body))
            .filter(|index| slope(index, &self.round).is_some_and(|stride| stride.abs().is_one()));
        let index = index.unwrap_or(self.round.clone());
        let round = index.solved_for(&self.round, &Term::position()).unwrap_or(Term::position());
        let [from, to] = [Term::int(first), self.count()].map(|round| self.at(&index, &round));
        match slope(&index, &self.round).is_some_and(|slope| slope.is_negative()) {
            true => Term::fold(fold, &self.at(body, &round), &to.plus(1), &from.plus(1)),
            false => Term::fold(fold, &self.at(body, &round), &from, &to),
        }
    }

    /// Over-approximates the cells that all complete rounds write.
    pub fn writes(&self, state: &State) -> Vec<Write> {
        let j = Term::bound(0);
        let swept = |extent: &Extent| {
            let term = Some(self.in_round(extent.term()))
                .filter(|term| self.is_closed(term) && !term.unknowns().iter().any(|x| x.sort().dimensions() > 0))?;
            match extent {
                Extent::At(_) if !term.contains(&self.round) => Some(Extent::At(term)),
                Extent::At(_) => Some(Extent::Within(self.reaches(&term, &j)?.0)),
                Extent::Within(_) => (!term.contains(&self.round)).then_some(Extent::Within(term)),
            }
        };
        let all = |write: &Write| Write {
            array: write.array,
            extents: write.extents.iter().map(|extent| swept(extent).unwrap_or(Extent::any())).collect(),
        };
        state.writes.iter().map(all).collect()
    }

    pub fn frames(&self, writes: &[Write]) -> Vec<Term> {
        self.arrays.iter().map(|swept| Write::frame(writes, swept.variable, [&swept.first, &swept.last])).collect()
    }
}
