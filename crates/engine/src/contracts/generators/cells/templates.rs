//! Predicates that need no hint from the program: a cell compared with an integer, with another cell, or with a
//! polynomial in its index.

use std::collections::BTreeSet;

use super::super::equations::relations;
use super::super::features::Feature;
use super::scope::{Row, Scope};
use super::space::Space;
use chora_logic::Term;
use chora_model::{Component, Holder, Place};

const HIGHEST_DEGREE: u32 = 3;
/// A polynomial has the index and so many other integers.
const MOST_PARAMETERS: usize = 2;
const MOST_POINTS: usize = 150;
const MOST_CONSTANTS: usize = 12;
/// So many indices are tried as the end of a fitted range, as the place of one cell, or as an axis of reflection.
const FEW_INDICES: usize = 4;

pub struct Chain {
    /// From the strongest to the weakest. A range that one covers is not guessed for a later one.
    pub predicates: Vec<Term>,
    pub has_cases: bool,
    /// Whether there is reason to think that it holds in some range, as for an assertion.
    pub is_expected: bool,
}

impl Chain {
    fn plain(predicates: Vec<Term>) -> Self {
        Self { predicates, has_cases: false, is_expected: false }
    }
}

fn comparisons(left: &Term, right: &Term) -> Vec<Term> {
    let differ = left.equals(right).negated();
    vec![
        left.equals(right),
        left.less_than(right),
        right.less_than(left),
        left.at_most(right),
        right.at_most(left),
        differ,
    ]
}

impl Scope<'_> {
    /// `line` has one bound index.
    pub fn chains(&self, line: &mut Space) -> Vec<Chain> {
        let (rows, mut chains) = (self.rows(), Vec::new());
        for (at, row) in rows.iter().enumerate().filter(|(_, row)| self.is_determined(&row.term)) {
            let is_alike =
                |other: &&Row| other.dimensions() == row.dimensions() && other.is_by_object == row.is_by_object;
            chains.extend(rows[at + 1..].iter().filter(is_alike).flat_map(|other| self.between(row, other)));
            if row.dimensions() == 1 && !row.is_by_object {
                let others = rows.iter().filter(is_alike).filter(|other| other.term != row.term).map(Row::cell);
                chains.extend(
                    self.equations(line, row, &Vec::from_iter(others))
                        .into_iter()
                        .map(|equation| Chain::plain(vec![equation])),
                );
            }
        }
        let is_single = |row: &&Row| {
            self.is_plain(&row.term)
                && (row.dimensions() == 1
                    || !row.is_by_object && self.site.breadth.is_widest()
                    || row.dimensions() == 2 && !row.is_by_object)
        };
        chains.extend(rows.iter().filter(is_single).flat_map(|row| self.about(row)));
        chains
    }

    fn holds_pointers(&self, row: &Row) -> bool {
        matches!(self.model.holder(self.model.original(row.array)), Some(Holder::Content(.., Component::Object)))
    }

    /// Two versions of one array agree, perhaps after a move. Different arrays may compare in any way.
    fn between(&self, row: &Row, other: &Row) -> Vec<Chain> {
        let (is_version, is_widest) =
            (self.model.original(row.array) == self.model.original(other.array), self.site.breadth.is_widest());
        let (cell, mut chains) = (row.cell(), Vec::new());
        let unchanged = Vec::from_iter(is_version.then(|| cell.equals(&other.cell())));
        if is_version {
            chains.push(Chain::plain(unchanged.clone()));
        } else if (is_widest || self.is_plain(&other.term)) && !self.holds_pointers(row) && !self.holds_pointers(other)
        {
            chains.push(Chain::plain(comparisons(&cell, &other.cell())));
        }
        if row.dimensions() == 1 && !row.is_by_object && (is_version || is_widest) {
            // Among equal cells that nothing has touched, every move would hold.
            let moved = |index: &Term| [unchanged.clone(), vec![cell.equals(&other.term.select(index))]].concat();
            chains.extend(self.moves().iter().map(moved).map(Chain::plain));
        }
        chains
    }

    /// Where the cell at the bound index may have come from: a neighbour, or the mirror image.
    fn moves(&self) -> Vec<Term> {
        let (j, plain) =
            (Term::bound(0), Vec::from_iter(self.indices.iter().filter(|index| !index.has_cells()).take(FEW_INDICES)));
        let sums = plain
            .iter()
            .enumerate()
            .flat_map(|(at, high)| plain[..at].iter().map(move |low| *low + *high).chain([(*high).clone()]));
        [j.plus(-1), j.plus(1)].into_iter().chain(sums.flat_map(|sum| [&sum - &j, (&sum - &j).plus(-1)])).collect()
    }

    fn equations(&self, line: &mut Space, row: &Row, others: &[Term]) -> Vec<Term> {
        let j = Term::bound(0);
        let fixed =
            self.data.iter().filter(|integer| !self.is_determined(integer) || matches!(self.place, Place::Pre(_)));
        let integers = Vec::from_iter([&j].into_iter().chain(fixed).cloned());
        let ranges =
            self.indices.iter().take(FEW_INDICES).map(|end| Term::and([Term::int(1).at_most(&j), j.less_than(end)]));
        ranges.flat_map(|range| fits(line, &range, &row.cell(), others, &integers)).collect()
    }

    /// A cell compared with constants, with integers, with its index, and with other cells of its row.
    fn about(&self, row: &Row) -> Vec<Chain> {
        let (cell, is_line) = (row.cell(), row.dimensions() == 1 && !row.is_by_object);
        let small = self
            .site
            .numbers
            .constants
            .iter()
            .filter(|constant| **constant < 1 << 16)
            .take(if self.holds_pointers(row) { 0 } else { MOST_CONSTANTS });
        let near: BTreeSet<_> = small.flat_map(|constant| [*constant, constant - 1]).chain([0, 1]).collect();
        let constants = Vec::from_iter(near.into_iter().map(|constant| self.site.table.scaled(&Term::int(constant))));
        let values = || constants.iter().map(|constant| cell.equals(constant));
        let mut chains = vec![
            Chain::plain(values().chain(constants.iter().map(|constant| cell.at_most(constant))).collect()),
            Chain::plain(values().chain(constants.iter().rev().map(|constant| constant.at_most(&cell))).collect()),
        ];
        let has_cases = is_line && (self.site.breadth.is_widest() || matches!(self.place, Place::Post(_)));
        let picked = self.counters().filter(|_| is_line);
        let picked = picked.take(FEW_INDICES).map(|index| row.term.select(index));
        let compared = self.data.iter().cloned().chain(picked).chain(is_line.then(|| Term::bound(0)));
        chains.extend(compared.map(|integer| Chain { has_cases, ..Chain::plain(comparisons(&cell, &integer)) }));
        if is_line {
            let later = row.term.select(&Term::bound(1));
            chains.push(Chain::plain(comparisons(&cell, &later)));
            // An array of pointers to allocated blocks usually owns them.
            let are_unshared = Chain::plain(vec![cell.equals(&later).implies(&cell.equals_zero())]);
            chains.extend(self.model.region_of_number(row.array).map(|_| Chain { is_expected: true, ..are_unshared }));
        }
        chains
    }
}

/// Equations that give the cell in terms of `others` and `integers`, wherever `range` holds. The first integer is its index.
fn fits(space: &mut Space, range: &Term, cell: &Term, others: &[Term], integers: &[Term]) -> Vec<Term> {
    let inside = space.truth(range);
    let step = (inside.count() as usize).div_ceil(MOST_POINTS).max(1);
    let mut feature = |term: &Term| {
        let all = space.values(term);
        let values = (0..all.len()).filter(|point| inside.has(*point)).step_by(step).map(|point| all[point]).collect();
        Feature { term: term.clone(), values, is_determined: term == cell }
    };
    let mut solved = |terms: Vec<&Term>, degree: u32| {
        let features = Vec::from_iter(terms.into_iter().chain([cell]).map(&mut feature));
        let is_ample = features[0].values.len() > 3 * features.len();
        let zeros = if is_ample { relations(&features, degree) } else { vec![] };
        Vec::from_iter(
            zeros.iter().filter(|zero| zero.solved_for(cell, &Term::int(0)).is_some()).map(Term::equals_zero),
        )
    };
    let mut found = solved(integers.iter().collect(), 1);
    if found.is_empty() {
        found = solved(integers.iter().take(1 + MOST_PARAMETERS).collect(), HIGHEST_DEGREE);
    }
    if found.is_empty() && !others.is_empty() {
        found = solved(integers.iter().chain(others).collect(), 1);
    }
    found
}
