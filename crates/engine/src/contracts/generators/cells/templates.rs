//! Predicates that need no hint from the program: a cell compared with an integer, with another cell, or with a
//! polynomial in its index.

use super::super::equations::relations;
use super::super::features::Feature;
use super::space::Space;
use chora_logic::Term;

const HIGHEST_DEGREE: u32 = 3;
/// A polynomial has the index and so many other integers.
const MOST_PARAMETERS: usize = 2;
const MOST_POINTS: usize = 150;

/// Predicates from the strongest to the weakest. A range that one covers is not guessed for a later one.
pub type Chain = Vec<Term>;

pub fn comparisons(left: &Term, right: &Term) -> Chain {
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

/// `constants` must be sorted.
pub fn limits(cell: &Term, constants: &[Term]) -> [Chain; 2] {
    let values = || constants.iter().map(|constant| cell.equals(constant));
    [
        values().chain(constants.iter().map(|constant| cell.at_most(constant))).collect(),
        values().chain(constants.iter().rev().map(|constant| constant.at_most(cell))).collect(),
    ]
}

/// That the cells of a row rise, or fall, from the first bound index to the second.
pub fn orders(row: &Term) -> Chain {
    let [first, second] = [0, 1].map(|number| row.select(&Term::bound(number)));
    let is_ordered = Term::bound(0).less_than(&Term::bound(1));
    comparisons(&first, &second).iter().map(|order| is_ordered.implies(order)).collect()
}

/// Equations that give the cell in terms of `others` and `integers`, wherever `range` holds. The first integer is its index.
pub fn fits(space: &mut Space, range: &Term, cell: &Term, others: &[Term], integers: &[Term]) -> Vec<Term> {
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
