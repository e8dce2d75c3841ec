//! What is known along one path through a procedure.

use std::collections::{BTreeMap, BTreeSet};

use super::{Clause, Goal, Instance, Premise};
use crate::logic::{Symbol, Term};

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
    pub fn assume(&mut self, condition: &Term) -> Option<()> {
        self.constraints.extend(condition.conjuncts());
        (!condition.is_false()).then_some(())
    }

    pub fn rely_on(&mut self, instance: Instance) {
        self.premises.push(Premise { guard: Term::bool(true), instance });
    }

    pub fn clause(&self, goal: Goal) -> Clause {
        Clause {
            ranges: self.ranges.clone(),
            constraints: self.constraints.clone(),
            premises: self.premises.clone(),
            inputs: self.inputs.clone(),
            goal,
        }
    }

    /// Drops the dead variables, and what shares no symbol, directly or not, with the others. Knowing less only
    /// adds runs, and it keeps the clauses of a long procedure short.
    pub fn drop_unrelated(&mut self, is_live: impl Fn(Symbol) -> bool) {
        self.values.retain(|variable, _| is_live(*variable));
        let of_premise = |premise: &Premise| symbols_of(premise.instance.values.values().chain([&premise.guard]));
        let facts: Vec<_> =
            self.constraints.iter().map(Term::symbols).chain(self.premises.iter().map(of_premise)).collect();
        let mut related = symbols_of(self.values.values());
        let mut known = 0;
        while std::mem::replace(&mut known, related.len()) < related.len() {
            for symbols in facts.iter().rev() {
                if !symbols.is_disjoint(&related) {
                    related.extend(symbols);
                }
            }
        }
        let mut stays = facts.iter().map(|symbols| symbols.is_subset(&related));
        self.constraints.retain(|_| stays.next() == Some(true));
        self.premises.retain(|_| stays.next() == Some(true));
        self.ranges.retain(|range| range.symbols().is_subset(&related));
    }
}

fn symbols_of<'a>(terms: impl Iterator<Item = &'a Term>) -> BTreeSet<Symbol> {
    Term::subterms(terms).into_iter().filter_map(Term::as_symbol).collect()
}
