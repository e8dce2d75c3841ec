//! Terms taken apart by the choices that they are made of. Each result has the value of the term that it stands for.

use std::collections::btree_map::{BTreeMap, Entry};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Bits, Circuit, Op};

/// So many pairs of a selector and a term are looked at.
const MOST_PAIRS: usize = 500;
/// A comparison is moved into so many choices, if it then stays open in no more than so many of their arms.
const MOST_CHOICES: usize = 1_000;
const MOST_OPEN_ARMS: usize = 2;

/// By the selector's value.
pub type Cases = Rc<BTreeMap<u64, Bits>>;

impl Circuit {
    /// For each word that `selector` can be, a term that equals `term` wherever it is that word. `None` unless both are
    /// choices, the selector among constants.
    ///
    /// A pointer is two terms that are chosen together, the name of an object and an offset. With these cases, an
    /// access to one of the objects need not reckon with the offsets into the others.
    pub fn cases(&mut self, selector: Bits, term: Bits) -> Option<Cases> {
        self.made_by::<3>(Op::Ite, self.split_constant(term).0)?;
        self.cases_of(selector, term, &mut FxHashMap::default(), 0)
    }

    /// `(c ? x % 8 : y) < 8` is `c || y < 8`, which leaves a solver no division. `None` unless this is a comparison of a
    /// choice with a constant, and the ranges of some arms that are no constants decide it.
    pub(super) fn compare_arms(&mut self, op: Op, operands: &[Bits]) -> Option<Bits> {
        let (Op::Equal | Op::Less(_), &[a, b]) = (op, operands) else { return None };
        let choice = if a.value().is_some() { b } else { b.value().and(Some(a))? };
        self.made_by::<3>(Op::Ite, choice)?;
        let (mut choices, mut truths, mut pending) = (BTreeMap::new(), BTreeMap::new(), vec![choice]);
        let (mut open, mut decided) = (0, 0);
        while let Some(term) = pending.pop() {
            self.spend(1);
            if let Some(parts) = self.made_by::<3>(Op::Ite, term) {
                pending.extend(choices.insert(term, parts).map_or(&parts[1..], |_| &[]));
            } else if let Entry::Vacant(entry) = truths.entry(term) {
                let truth = *entry.insert(self.apply(op, 1, &if choice == a { [term, b] } else { [a, term] }));
                open += usize::from(truth.value().is_none());
                decided += usize::from(truth.value().is_some() && term.value().is_none());
            }
            (open <= MOST_OPEN_ARMS && choices.len() <= MOST_CHOICES).then_some(())?;
        }
        (decided > 0).then_some(())?;
        // A gate sorts after its operands.
        for (term, [condition, then, otherwise]) in choices {
            truths.insert(term, self.ite(condition, truths[&then], truths[&otherwise]));
        }
        truths.remove(&choice)
    }

    fn cases_of(
        &mut self,
        selector: Bits,
        term: Bits,
        known: &mut FxHashMap<[Bits; 2], Cases>,
        depth: usize,
    ) -> Option<Cases> {
        if let Some(word) = selector.value() {
            return Some(Rc::new([(word, term)].into()));
        } else if let Some(cases) = known.get(&[selector, term]) {
            return Some(cases.clone());
        }
        (known.len() + depth < MOST_PAIRS).then_some(())?;
        let (rest, constant) = self.split_constant(term);
        let ([own, first, second], choice) = (self.made_by(Op::Ite, selector)?, self.made_by(Op::Ite, rest));
        // Of two different choices, the one that was made later is the outer one.
        let (condition, terms) = match choice {
            Some([condition, then, otherwise]) if condition == own || rest > selector => {
                (condition, [then, otherwise].map(|arm| self.add(arm, term.like(constant))))
            }
            _ => (own, [term; 2]),
        };
        let selectors = if condition == own { [first, second] } else { [selector; 2] };
        let mut cases = Rc::unwrap_or_clone(self.cases_of(selectors[0], terms[0], known, depth + 1)?);
        for (&word, &otherwise) in self.cases_of(selectors[1], terms[1], known, depth + 1)?.iter() {
            let then = cases.entry(word).or_insert(otherwise);
            *then = self.ite(condition, *then, otherwise);
        }
        self.spend(cases.len() as u64);
        Some(known.entry([selector, term]).or_insert(Rc::new(cases)).clone())
    }
}
