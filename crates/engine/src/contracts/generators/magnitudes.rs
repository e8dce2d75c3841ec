//! Bounds on the magnitudes of values that are multiplied, and the non-linear facts from which those follow.
//!
//! In the extended Euclidean algorithm `|q| <= y` holds because `|q| a + |p| b == y`. That is a polynomial equation only
//! among the states in which `q` has one sign.

use super::bounds::signs;
use super::{Site, equations, features};
use crate::contracts::samples::{Column, Table};
use chora_logic::Term;
use chora_model::{Clause, Goal, Place};

/// The equations of all states count among those of one sign.
const MOST_EQUATIONS: usize = 10;
/// A sampled bound that is further from another variable than this is an accident.
const MOST_EXCESS: i128 = 2;

/// Drops the inputs of a precondition that are overwritten before they are read. They would only blur the equations.
pub fn keep_to_reads(table: &mut Table, clauses: &[Clause]) {
    let place = table.place;
    let reads = |variable: &Term, clause: &Clause| {
        let Some((entry, later)) = clause.premises.split_first().filter(|(first, _)| first.instance.place == place)
        else {
            return false;
        };
        let mut uses = Vec::from_iter(later.iter().flat_map(|premise| premise.instance.values.values()));
        match &clause.goal {
            Goal::Establish(end) if matches!(end.place, Place::Post(_)) => {}
            Goal::Establish(next) => uses.extend(next.values.values()),
            Goal::Check(_, condition) => uses.push(condition),
        }
        !Term::symbols_of(uses.into_iter().chain(&clause.constraints))
            .is_disjoint(&entry.instance.of(variable).symbols())
    };
    if matches!(place, Place::Pre(_)) {
        table.columns.retain(|column| clauses.iter().any(|clause| reads(&column.term, clause)));
    }
}

/// Leaves only those inputs of a precondition determined that a recursive call changes.
pub fn keep_to_changes(table: &mut Table, clauses: &[Clause]) {
    let changes = |variable: &Term, clause: &Clause| match (&clause.repeats, &clause.goal) {
        (Some(from), Goal::Establish(to)) if to.place == table.place => {
            from.place != to.place || from.of(variable) != to.of(variable)
        }
        _ => false,
    };
    for column in table.columns.iter_mut().filter(|_| matches!(table.place, Place::Pre(_))) {
        column.is_determined = clauses.iter().any(|clause| changes(&column.term, clause));
    }
}

/// That the magnitude of a variable stays within one of a narrower type, or at least within that type, and that one
/// which is not negative stays below another.
pub fn bounds(site: &Site) -> Vec<Term> {
    let (table, mut guesses) = (site.table, Vec::new());
    let is_natural = |column: &&Column| table.values(column).iter().all(|value| *value >= 0);
    let is_subject = |column: &&Column| column.is_determined || matches!(table.place, Place::Pre(_));
    for (column, sign) in table.columns.iter().filter(is_subject).flat_map(|x| [(x, 1), (x, -1)]) {
        let (value, values) = (column.term.scaled(sign), table.values(column));
        let limits = table.columns.iter().filter(is_natural).filter(|_| values.iter().any(|x| sign * x > 0));
        let mut within_type = None;
        for limit in limits.filter(|limit| limit.index != column.index) {
            let excess = values.iter().zip(table.values(limit)).map(|(x, limit)| sign * x - limit).fold(0, i128::max);
            let is_narrower = limit.ty.bits < column.ty.bits;
            if is_narrower {
                within_type = Some(value.at_most(&Term::int(limit.ty.highest()).plus(MOST_EXCESS)));
            }
            let is_credible = if is_narrower { excess <= MOST_EXCESS } else { excess == 0 && is_natural(&column) };
            if column.is_determined && is_credible {
                guesses.push(value.at_most(&limit.term.plus(excess)));
            }
        }
        guesses.extend(within_type);
    }
    guesses
}

/// The signs and quadratic equations that hold under each sign of the variable which decides most other signs.
pub fn by_sign(site: &Site) -> Vec<Term> {
    // At a return the inputs are columns too, and too many for equations.
    let table = site.distinct;
    if matches!(table.place, Place::Post(_)) {
        return vec![];
    }
    let cases = |column: &Column| [column.term.at_most_zero(), Term::int(1).at_most(&column.term)];
    let decided = |column: &&Column| {
        let undecided = cases(column).map(|case| mixed(&table.restricted_to(&case)).count());
        std::cmp::Reverse(undecided[0] + undecided[1])
    };
    let best = mixed(table).filter(|column| column.is_determined).max_by_key(decided);
    let mut guesses = Vec::new();
    for case in best.filter(|best| decided(best).0 + 2 < 2 * mixed(table).count()).into_iter().flat_map(cases) {
        let part = table.restricted_to(&case);
        let zeros = equations::relations_up_to(&features::variables(&part), 2, MOST_EQUATIONS);
        let signs = signs(&Site { table: &part, ..*site });
        let signs = signs.into_iter().filter(|sign| sign.symbols() != case.symbols());
        let facts = zeros.iter().map(Term::equals_zero).chain(signs).filter(|fact| !table.admits(fact));
        guesses.extend(facts.map(|fact| case.implies(&fact)));
    }
    guesses
}

/// The columns that take both signs.
fn mixed<'a>(table: &'a Table) -> impl Iterator<Item = &'a Column> {
    let takes = |column: &Column, sign: i128| table.rows.iter().any(|row| row[column.index].signum() == sign);
    table.columns.iter().filter(move |column| takes(column, 1) && takes(column, -1))
}
