//! What is known along one path through a procedure.
//!
//! A long path is sliced: it drops the facts that are least likely to matter later, which keeps the size of the
//! clauses proportional to that of the procedure. Every slice over-approximates, since dropping a hypothesis only
//! adds runs. So the choices below can lose a proof, but cannot make a wrong one.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::{Clause, Goal, Instance, Place, Premise, Recall};
use chora_logic::{Kind, Symbol, Term};

/// A clause with more premises than this is sliced. One that establishes a precondition then keeps at most this many
/// of the calls and loops that its arguments come from.
const PREMISE_LIMIT: usize = 24;
/// So many of the latest constraints and premises always stay.
const RECENT: usize = 3;
/// A larger value gets a symbol of its own.
pub const VALUE_SIZE_LIMIT: u32 = 150;

#[derive(Clone, Default, PartialEq)]
pub struct Path {
    /// A variable that is missing has not been read yet, and is arbitrary.
    pub values: BTreeMap<Symbol, Term>,
    /// The type of each symbol that the path introduced, so true on any other path too.
    pub ranges: Vec<Term>,
    pub constraints: Vec<Term>,
    pub premises: Vec<Premise>,
    pub inputs: Vec<Symbol>,
}

impl Path {
    /// `None` if the condition is plainly false, so that the path ends.
    pub fn assume(&mut self, condition: &Term) -> Option<()> {
        self.constraints.extend(condition.conjuncts());
        (!condition.is_false()).then_some(())
    }

    pub fn rely_on(&mut self, instance: Instance, results: Rc<[Symbol]>) {
        self.premises.push(Premise { guard: Term::bool(true), instance, results });
    }

    pub fn clause(&self, goal: Goal, recall: Recall) -> Clause {
        let (ranges, constraints, premises) = (self.ranges.clone(), self.constraints.clone(), self.premises.clone());
        let mut known = Self { ranges, constraints, premises, ..Self::default() };
        if recall != Recall::Everything && known.premises.len() > PREMISE_LIMIT {
            match &goal {
                Goal::Check(_, condition) => known.drop_unneeded(condition.symbols(), None, usize::MAX),
                Goal::Establish(Instance { place, values }) => {
                    let most = if matches!(place, Place::Pre(_)) { PREMISE_LIMIT } else { usize::MAX };
                    known.drop_unneeded(Term::symbols_of(values.values()), Some(*place), most);
                }
            }
        }
        let Self { ranges, constraints, premises, .. } = known;
        Clause {
            ranges,
            constraints,
            premises,
            inputs: self.inputs.clone(),
            goal,
            repeats: None,
            functions: Rc::default(),
        }
    }

    /// A measure of its size, by which the executor decides when to slice it.
    pub fn knowledge(&self) -> usize {
        self.constraints.len() + self.premises.len() + self.values.len() / 4
    }

    /// Slices the path to the facts that the present values of the variables depend on.
    pub fn shorten(&mut self) {
        self.drop_unneeded(Term::symbols_of(self.values.values()), None, usize::MAX);
        self.drop_unrelated();
    }

    /// A far coarser slice: keeps only the latest constraints and premises, and those that speak of nothing but the
    /// variables' present values.
    pub fn forget_past(&mut self) {
        let present: BTreeSet<_> = self.values.values().filter_map(Term::as_symbol).collect();
        let stays = |facts: Vec<BTreeSet<Symbol>>| {
            let past = facts.len().saturating_sub(2 * RECENT);
            Vec::from_iter(
                facts.iter().enumerate().map(|(index, symbols)| index >= past || symbols.is_subset(&present)),
            )
        };
        let constraints = stays(self.constraints.iter().map(Term::symbols).collect());
        let premises = stays(self.premises.iter().map(symbols_of_premise).collect());
        retain(&mut self.constraints, constraints);
        // A merge leaves one disjunction of its paths. That may nest the disjunctions of all earlier merges.
        self.constraints.retain(|known| known.size() <= 2 * VALUE_SIZE_LIMIT);
        retain(&mut self.premises, premises);
        let mut mentioned = Term::symbols_of(self.values.values().chain(&self.constraints));
        mentioned.extend(self.premises.iter().flat_map(symbols_of_premise));
        self.ranges.retain(|range| range.symbols().is_subset(&mentioned));
    }

    /// A backward slice from the symbols in `needed`: drops the premises of calls and loops whose results those
    /// symbols do not depend on, and the constraints on such results. After `a = f(); b = g(); c = h(a);` the
    /// value of `c` needs the postconditions of `h` and `f`, but not that of `g`.
    ///
    /// Of the needed premises, only the `most` latest stay. The procedure's precondition and the invariant at `goal`
    /// always stay, since a ranking relies on them.
    fn drop_unneeded(&mut self, mut needed: BTreeSet<Symbol>, goal: Option<Place>, mut most: usize) {
        let constraints: Vec<_> = self.constraints.iter().map(Term::symbols).collect();
        needed.extend(Term::symbols_of(self.recent_constraints()));
        let mut stays = vec![false; self.premises.len()];
        for (index, premise) in self.premises.iter().enumerate() {
            let place = premise.instance.place;
            if index + RECENT >= stays.len() || matches!(place, Place::Pre(_)) || Some(place) == goal {
                stays[index] = true;
                needed.extend(symbols_of_premise(premise));
            }
        }

        // Symbols are numbered as they arise, and a value depends on older ones only. So one pass from the newest
        // fact to the oldest finds all that is needed.
        let mut facts: Vec<_> = (constraints.iter().map(|symbols| (symbols.last(), Fact::Constraint(symbols))))
            .chain(self.premises.iter().enumerate().map(|(index, p)| (p.results.iter().max(), Fact::Premise(index))))
            .collect();
        facts.sort_by_key(|(newest, _)| Reverse(*newest));
        for (_, fact) in facts {
            match fact {
                Fact::Constraint(symbols) => {
                    let derived = symbols.iter().rfind(|symbol| needed.contains(symbol));
                    needed.extend(derived.into_iter().flat_map(|derived| symbols.range(..derived)));
                }
                Fact::Premise(index) if most > 0 && self.premises[index].results.iter().any(|r| needed.contains(r)) => {
                    (stays[index], most) = (true, most - 1);
                    needed.extend(symbols_of_premise(&self.premises[index]));
                }
                Fact::Premise(_) => {}
            }
        }

        let dropped = self.premises.iter().zip(&stays).filter(|(_, stays)| !**stays);
        let results = dropped.flat_map(|(premise, _)| premise.results.iter().copied());
        let unneeded: FxHashSet<_> = results.filter(|result| !needed.contains(result)).collect();
        retain(&mut self.premises, stays);
        retain(&mut self.constraints, constraints.iter().map(|symbols| !symbols.iter().any(|x| unneeded.contains(x))));
        self.ranges.retain(|range| !range.mentions(&|symbol| unneeded.contains(&symbol)));
    }

    /// The last few branch conditions. A slice starts from them too, because they may make the path infeasible
    /// although no variable depends on them.
    ///
    /// Two kinds of constraint mention so many symbols that they would keep everything. The disjunction that a merge
    /// leaves counts only while it is the very last constraint, and nothing before an earlier one counts. An
    /// equation that gives a large value a symbol of its own never counts.
    fn recent_constraints(&self) -> impl Iterator<Item = &Term> {
        let latest = self.constraints.iter().rev().take(RECENT).enumerate();
        let latest = latest.take_while(|(age, known)| *age == 0 || !matches!(known.kind(), Kind::Or(_)));
        latest
            .map(|(_, known)| known)
            .filter(|known| matches!(known.kind(), Kind::Or(_)) || known.size() < VALUE_SIZE_LIMIT)
    }

    /// Drops what shares no symbol, directly or not, with the variables and the latest constraints.
    fn drop_unrelated(&mut self) {
        let facts: Vec<_> =
            self.constraints.iter().map(Term::symbols).chain(self.premises.iter().map(symbols_of_premise)).collect();
        let mut related = Term::symbols_of(self.values.values().chain(self.recent_constraints()));
        let mut known = 0;
        while std::mem::replace(&mut known, related.len()) < related.len() {
            for symbols in facts.iter().rev() {
                if !symbols.is_disjoint(&related) {
                    related.extend(symbols);
                }
            }
        }
        let mut stays = facts.iter().map(|symbols| symbols.is_subset(&related));
        retain(&mut self.constraints, &mut stays);
        retain(&mut self.premises, stays);
        self.ranges.retain(|range| range.symbols().is_subset(&related));
    }
}

enum Fact<'a> {
    Constraint(&'a BTreeSet<Symbol>),
    Premise(usize),
}

fn retain<T>(items: &mut Vec<T>, stays: impl IntoIterator<Item = bool>) {
    let mut stays = stays.into_iter();
    items.retain(|_| stays.next() == Some(true));
}

fn symbols_of_premise(premise: &Premise) -> BTreeSet<Symbol> {
    Term::symbols_of(premise.instance.values.values().chain([&premise.guard]))
}
