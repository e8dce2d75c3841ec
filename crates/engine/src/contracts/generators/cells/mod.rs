//! Guesses about all cells of a range: `∀j. guard → predicate`.
//!
//! The index and the cells at it are further columns of the samples. Each predicate gets the largest guards within
//! which no sample refutes it.

mod guards;
mod ranges;
mod roles;
mod scope;
mod shapes;
mod space;
mod templates;

use std::collections::{BTreeMap, BTreeSet};

use super::{Breadth, Site};
use crate::contracts::samples::{Scale, Table};
use chora_logic::{Kind, Term};
use chora_model::{Annotations, Model, Place};
use guards::Guards;
use ranges::Family;
pub use roles::Roles;
use scope::Scope;
pub use shapes::Shapes;
use space::{MOST_DIMENSIONS, Space};
use templates::Chain;

const GUESSES_PER_PLACE: usize = 40;

/// The array summaries that no sample refutes.
pub fn summaries(model: &Model, tables: &BTreeMap<Place, Table>) -> Annotations {
    let (mut guesses, mut spaces) = (Annotations::default(), BTreeMap::new());
    for (place, formula) in chora_summary::arrays::guesses(model).iter() {
        let (table, dimensions) = (&tables[&place], dimensions(formula).min(MOST_DIMENSIONS));
        let space = spaces.entry((place, dimensions)).or_insert_with(|| Space::new(table.states(), dimensions));
        let broken = table.scaled(&formula.negated());
        // A constant that was computed from a size has not been scaled with it.
        if Scale::has_size(&broken) || space.truth(&broken).count() == 0 {
            guesses.add(place, formula);
        }
    }
    guesses
}

fn dimensions(formula: &Term) -> usize {
    formula.bound_numbers().last().map_or(0, |last| *last as usize + 1)
}

/// Narrow guesses are the program's assertions, and zeros. None repeats what is `known`.
pub fn fit(site: &Site, shapes: &Shapes, roles: &Roles, known: &[Term]) -> Vec<Term> {
    let (scope, is_narrow) = (Scope::new(site, roles), site.breadth <= Breadth::Narrow);
    let mut guesser = Guesser {
        scope: &scope,
        spaces: BTreeMap::new(),
        guards: BTreeMap::new(),
        guarded: BTreeMap::new(),
        guesses: vec![],
    };
    known.iter().filter(|formula| !formula.is_linear()).for_each(|formula| guesser.note(&site.table.scaled(formula)));

    guesser.try_zeros();
    let mut seen = BTreeSet::new();
    for (shape, is_asserted) in shapes.at(site.model, scope.place, &scope.variables(), is_narrow) {
        let shape = site.table.scaled(&shape);
        if seen.insert(shape.clone()) {
            guesser.try_once_passed(&shape);
            if is_asserted && !is_narrow {
                guesser.try_passed_cells(&shape);
            }
            guesser.try_chain(&Chain { predicates: vec![shape], has_cases: true, is_expected: is_asserted });
        }
    }
    if !is_narrow {
        scope.chains(guesser.space(1)).iter().for_each(|chain| guesser.try_chain(chain));
    }
    guesser.guesses.truncate(site.breadth.stretched(GUESSES_PER_PLACE));
    guesser.guesses
}

struct Guesser<'a> {
    scope: &'a Scope<'a>,
    /// By the number of bound indices.
    spaces: BTreeMap<usize, Space<'a>>,
    guards: BTreeMap<Family, Guards>,
    /// For what is said of cells, the guards under which it is known or guessed already.
    guarded: BTreeMap<Term, Vec<Term>>,
    guesses: Vec<Term>,
}

impl<'a> Guesser<'a> {
    fn space(&mut self, dimensions: usize) -> &mut Space<'a> {
        self.spaces.entry(dimensions).or_insert_with(|| Space::new(self.scope.site.table.states(), dimensions))
    }

    /// What `calloc` has made may stay zero throughout.
    fn try_zeros(&mut self) {
        for row in
            self.scope.rows().iter().filter(|row| self.scope.is_plain(&row.term) && row.dimensions() <= MOST_DIMENSIONS)
        {
            let is_zero = row.cell().equals_zero();
            if self.space(row.dimensions()).truth(&is_zero.negated()).count() == 0 {
                self.note(&is_zero);
                self.guesses.push(is_zero);
            }
        }
    }

    /// A fact about one cell may hold from when a counter has passed it. A wider guard that the samples allow is often
    /// not inductive.
    fn try_once_passed(&mut self, predicate: &Term) {
        let cell = Term::subterms([predicate]).into_iter().find_map(|part| part.as_read()?.1.pop());
        let Some(index) = cell.filter(|index| dimensions(predicate) == 0 && !self.scope.is_determined(index)) else {
            return;
        };
        for guard in self.scope.counters().flat_map(|counter| [index.less_than(counter), counter.less_than(&index)]) {
            let [inside, failures] = [guard.clone(), predicate.negated()].map(|formula| self.space(0).truth(&formula));
            if inside.count() > 0 && failures.count() > 0 && !inside.meets(&failures) {
                self.guesses.push(guard.implies(predicate));
            }
        }
    }

    /// Where no sample breaks an assertion, the samples give it no guard. It may hold of the cells that a counter has passed.
    fn try_passed_cells(&mut self, predicate: &Term) {
        let is_open = dimensions(predicate) == 1 && self.scope.is_determined(predicate);
        if is_open && self.space(1).truth(&predicate.negated()).count() == 0 {
            let j = Term::bound(0);
            let passed = |counter: &Term| Term::and([Term::int(0).at_most(&j), j.less_than(counter)]);
            self.guesses.extend(self.scope.counters().map(|counter| passed(counter).implies(predicate)));
        }
    }

    fn try_chain(&mut self, chain: &Chain) {
        let Some(count) = chain.predicates.iter().map(dimensions).max().filter(|count| *count <= MOST_DIMENSIONS)
        else {
            return;
        };
        let is_below = Term::bound(0).less_than(&Term::bound(1));
        let has_box = |part: &&Term| {
            part.as_read().is_some_and(|(_, indices)| {
                let numbers = BTreeSet::from_iter(indices.iter().flat_map(Term::bound_numbers));
                indices.len() > 1 && numbers.len() > 1
            })
        };
        let is_ordered = count == 2 && !Term::subterms(&chain.predicates).iter().any(has_box);
        let cases =
            [false, true].into_iter().filter(|has_cases| !has_cases || chain.has_cases && (count < 2 || is_ordered));
        // Guards that may be chance are slow to refute, so they come second, and not in the first round.
        let may_expect = chain.is_expected && self.scope.site.breadth >= Breadth::Wide;
        let expectations = [false, true].into_iter().filter(|is_expected| !is_expected || may_expect);
        let passes = expectations.flat_map(|is_expected| cases.clone().map(move |has_cases| (is_expected, has_cases)));
        let mut covered = self.space(count).truth(&Term::bool(false));
        for predicate in chain.predicates.iter().filter(|predicate| !matches!(predicate.kind(), Kind::Bool(_))) {
            let predicate = &if is_ordered { is_below.implies(predicate) } else { predicate.clone() };
            let (own_guard, body) = predicate.guard_and_body();
            let known = Term::or(self.guarded.get(&body).into_iter().flatten().cloned());
            let [known, failures, exempt] =
                [known, predicate.negated(), own_guard.negated()].map(|formula| self.space(count).truth(&formula));
            covered = covered.or(&known);
            for (is_expected, has_cases) in passes.clone() {
                let family = Family { dimensions: count, is_ordered, has_cases };
                let Some(space) = self.spaces.get_mut(&count) else { return };
                let guards = self
                    .guards
                    .entry(family)
                    .or_insert_with(|| Guards::new(space, self.scope.ranges(family), 2 + count));
                for guard in guards.around(space, &failures, &exempt, &covered, is_expected) {
                    covered = covered.or(&guard.points);
                    let guess = simplified(&guard.formula, predicate);
                    if self.scope.is_determined(&guess) && !guess.is_true() {
                        self.note(&guess);
                        self.guesses.push(guess);
                    }
                }
            }
        }
    }

    fn note(&mut self, formula: &Term) {
        let (guard, body) = formula.guard_and_body();
        self.guarded.entry(body).or_default().push(guard);
    }
}

/// `∀j. j = t → P(j)` is `P(t)`.
fn simplified(guard: &Term, predicate: &Term) -> Term {
    let mut formula = guard.implies(predicate);
    for conjunct in guard.conjuncts() {
        if let (Kind::Zero(difference), Some(number)) = (conjunct.kind(), conjunct.bound_numbers().first())
            && let Some(value) = difference.solved_for(&Term::bound(*number), &Term::int(0))
        {
            formula = formula.replace(&mut |part| (part.as_bound() == Some(*number)).then(|| value.clone()));
        }
    }
    formula
}
