//! Instantiates formulas about all cells, so that a question stays quantifier-free.
//!
//! ```text
//! ∀j. P(j)            hypotheses ⊢ G(j), where no hypothesis has j
//! ────────            ────────────────────────────────────────────
//!   P(t)                         hypotheses ⊢ ∀j. G(j)
//! ```
//!
//! So the bound indices of a goal are left as constants, and a hypothesis is used only through its instances. The
//! choice of the terms `t` can lose a proof, but cannot make one: a hypothesis is instantiated where the question
//! reads an array, or applies a function, that the hypothesis has too.

use std::collections::{BTreeMap, VecDeque};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Function, Kind, Sort, Symbol, Term};

/// A hypothesis such as `a[j] == a[j - 1] + 1` has instances without end. A read counts only if fewer than so many of
/// the steps that led to it went to an array that is no older than the one before.
const MOST_SIDESTEPS: u32 = 2;
const MOST_INSTANCES: usize = 1_500;
/// For one hypothesis with several indices.
const MOST_COMBINATIONS: usize = 64;

pub struct Instance {
    /// Which of the quantified formulas.
    pub of: usize,
    /// The value of each bound index, by its number.
    pub indices: Vec<Term>,
    pub formula: Term,
}

/// A read in a quantified formula.
struct Trigger {
    of: usize,
    indices: Vec<Term>,
}

/// A value for some of a formula's indices.
type Binding = BTreeMap<u32, Term>;

/// Instances of `quantified` that bear on the `ground` terms.
pub fn instances<'a>(quantified: &[Term], ground: impl IntoIterator<Item = &'a Term>) -> Vec<Instance> {
    if quantified.is_empty() {
        return vec![];
    }
    let mut search = Search {
        quantified,
        numbers: quantified.iter().map(|formula| formula.bound_numbers().into_iter().collect()).collect(),
        partial: vec![vec![]; quantified.len()],
        pending: VecDeque::new(),
        seen: FxHashSet::default(),
        bindings: FxHashSet::default(),
        found: vec![],
    };
    search.note_reads(&Term::subterms(ground), |_| 0);
    let mut triggers = FxHashMap::<Symbol, Vec<Trigger>>::default();
    for (of, formula) in quantified.iter().enumerate() {
        for part in Term::subterms([formula]) {
            match (access(part), part.kind()) {
                (Some((array, indices)), _) => triggers.entry(array).or_default().push(Trigger { of, indices }),
                // A cell that has been written is read by a comparison of its index.
                (None, Kind::Zero(difference)) => {
                    let binding = matched(std::slice::from_ref(difference), &[Term::int(0)]);
                    search.bind(of, binding, None, MOST_SIDESTEPS - 1);
                }
                _ => {}
            }
        }
    }
    while let Some((read, sidesteps)) = search.pending.pop_front().filter(|_| search.found.len() < MOST_INSTANCES) {
        let Some((array, indices)) = access(&read) else { continue };
        for trigger in triggers.get(&array).into_iter().flatten() {
            search.bind(trigger.of, matched(&trigger.indices, &indices), Some(array), sidesteps);
        }
    }
    search.found
}

/// The array of a read with its indices, or a function with its arguments.
fn access(term: &Term) -> Option<(Symbol, Vec<Term>)> {
    match term.kind() {
        Kind::Apply(Function::Uninterpreted(function, Sort::Int), arguments) => Some((*function, arguments.to_vec())),
        _ => term.as_read().and_then(|(array, indices)| Some((array.as_unknown()?, indices))),
    }
}

/// The indices at which the patterns equal the values, as far as one of them shows each.
fn matched(patterns: &[Term], values: &[Term]) -> Binding {
    let mut binding = Binding::new();
    for (pattern, value) in patterns.iter().zip(values) {
        if let [number] = Vec::from_iter(pattern.bound_numbers())[..]
            && let Some(index) = pattern.solved_for(&Term::bound(number), value)
            // A fold in the formula would capture the position.
            && !index.contains(&Term::position())
        {
            binding.entry(number).or_insert(index);
        }
    }
    binding
}

struct Search<'a> {
    quantified: &'a [Term],
    numbers: Vec<Vec<u32>>,
    /// For each formula, the bindings that leave an index open.
    partial: Vec<Vec<Binding>>,
    /// Reads, each with its sidesteps.
    pending: VecDeque<(Term, u32)>,
    seen: FxHashSet<Term>,
    bindings: FxHashSet<(usize, Binding)>,
    found: Vec<Instance>,
}

impl Search<'_> {
    fn note_reads(&mut self, parts: &[&Term], sidesteps: impl Fn(Symbol) -> u32) {
        for part in parts {
            if let Some((array, _)) = access(part)
                && sidesteps(array) < MOST_SIDESTEPS
                && self.seen.insert((*part).clone())
            {
                self.pending.push_back(((*part).clone(), sidesteps(array)));
            }
        }
    }

    /// `source` is the array whose read gave the binding.
    fn bind(&mut self, of: usize, binding: Binding, source: Option<Symbol>, sidesteps: u32) {
        if binding.is_empty() || !self.bindings.insert((of, binding.clone())) {
            return;
        }
        if binding.len() == self.numbers[of].len() {
            let last = self.numbers[of].last().copied().unwrap_or(0);
            let indices = Vec::from_iter((0..=last).map(|n| binding.get(&n).cloned().unwrap_or(Term::int(0))));
            let formula = self.quantified[of].at_indices(&indices);
            // Symbols are numbered as they arise, so there is no endless way to older arrays.
            let is_sidestep = |array: Symbol| source.is_some_and(|source| array >= source);
            self.note_reads(&Term::subterms([&formula]), |array| sidesteps + u32::from(is_sidestep(array)));
            self.found.extend((!formula.is_true()).then_some(Instance { of, indices, formula }));
        } else if self.partial[of].len() * self.partial[of].len() < 4 * MOST_COMBINATIONS {
            let others = self.partial[of].clone();
            self.partial[of].push(binding.clone());
            for other in others.into_iter().filter(|other| other.keys().all(|number| !binding.contains_key(number))) {
                self.bind(of, other.into_iter().chain(binding.clone()).collect(), source, sidesteps);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::prover::{Effort, Prover};

    fn array(number: u32) -> Term {
        Term::apply(Symbol(number), Sort::ARRAY, vec![])
    }

    fn follows(quantified: &[Term], goal: &Term) -> bool {
        let hypotheses: Vec<_> = instances(quantified, [goal]).into_iter().map(|found| found.formula).collect();
        Prover::new(Effort::Quick).prove(&hypotheses, goal).is_proved()
    }

    #[test]
    fn a_chain_of_reversals_is_followed_to_its_first_array() {
        let (j, n) = (Term::bound(0), Term::from(Symbol(20)));
        let reversed = |number| array(number + 1).select(&j).equals(&array(number).select(&(&n - &j)));
        let chain: Vec<_> = (0..8).map(reversed).collect();
        assert!(follows(&chain, &array(8).select(&j).equals(&array(0).select(&j))));
        assert!(!follows(&chain, &array(7).select(&j).equals(&array(0).select(&j))));
    }

    #[test]
    fn two_indices_are_bound_by_different_reads() {
        let ([i, j], a) = ([0, 1].map(Term::bound), array(0));
        let sorted = [i.less_than(&j).implies(&a.select(&i).at_most(&a.select(&j)))];
        assert!(follows(&sorted, &a.select(&j).at_most(&a.select(&j.plus(5)))));
        assert!(!follows(&sorted, &a.select(&j).less_than(&a.select(&j.plus(5)))));
    }

    #[test]
    fn a_fact_about_some_cells_says_nothing_of_the_next() {
        let (j, n, a) = (Term::bound(0), Term::from(Symbol(1)), array(0));
        let zero_below = |end: &Term| j.less_than(end).implies(&a.select(&j).equals_zero());
        assert!(follows(&[zero_below(&n)], &zero_below(&n.plus(-1))));
        assert!(!follows(&[zero_below(&n)], &zero_below(&n.plus(1))));
    }
}
