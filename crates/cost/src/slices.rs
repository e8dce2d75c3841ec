//! The part of a conjunction that bears on some terms. Paths that differ only elsewhere then ask the same questions.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use chora_logic::{Symbol, Term};

/// Conjuncts, with all their symbols.
type Group = (BTreeSet<Symbol>, Vec<Term>);

#[derive(Default)]
pub struct Slicer {
    /// For each conjunction, its conjuncts in groups that share no symbol.
    groups: FxHashMap<Term, Vec<Group>>,
}

impl Slicer {
    /// The conjuncts that share a symbol with the `terms`, directly or not. Unless `given` is contradictory, they
    /// imply the same of the terms.
    pub fn slice<'a>(&mut self, given: &Term, terms: impl IntoIterator<Item = &'a Term>) -> Term {
        let symbols = Term::symbols_of(terms);
        let groups = self.groups.entry(given.clone()).or_insert_with(|| groups(given)).iter();
        let related = groups.filter(|(own, _)| own.is_empty() || symbols.is_empty() || !own.is_disjoint(&symbols));
        Term::and(related.flat_map(|(_, conjuncts)| conjuncts.iter().cloned()))
    }
}

fn groups(given: &Term) -> Vec<Group> {
    let mut groups: Vec<Group> = Vec::new();
    for conjunct in given.conjuncts() {
        let (mut symbols, mut members) = (conjunct.symbols(), Vec::new());
        let joined: Vec<_> = groups.extract_if(.., |(others, _)| !others.is_disjoint(&symbols)).collect();
        for (others, conjuncts) in joined {
            symbols.extend(others);
            members.extend(conjuncts);
        }
        members.push(conjunct);
        groups.push((symbols, members));
    }
    groups
}
