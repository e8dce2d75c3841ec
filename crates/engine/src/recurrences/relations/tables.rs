//! Arrays that hold the results of a function: a memo table, or the finished part of a table that a loop fills.

use super::precondition;
use chora_logic::{Symbol, Term};
use chora_model::{Annotations, Definition, Model, Place, Role};

/// The values that mark a cell as empty.
const EMPTY: [i32; 2] = [0, -1];
const MOST_ARRAYS: usize = 3;

pub fn guesses(model: &Model, subjects: &[(usize, &Definition)], known: &Annotations) -> Annotations {
    let (mut guesses, index) = (Annotations::default(), [Term::bound(0)]);
    let is_unary = |definition: &&Definition| definition.parameters.len() == 1;
    for place in model.places() {
        let cells: Vec<_> = present_arrays(model, place).map(|array| model.term(array).select(&index[0])).collect();
        let is_used = precondition(model, place, known, &index);
        for function in subjects.iter().map(|(_, definition)| *definition).filter(is_unary) {
            for (cell, value) in
                cells.iter().flat_map(|cell| function.values(&index).into_iter().map(move |v| (cell, v)))
            {
                let marked = cells.iter().flat_map(|mark| EMPTY.map(|empty| mark.equals(&Term::int(empty)).negated()));
                let marked = marked.flat_map(|marked| [Term::and([marked.clone(), is_used.clone()]), marked]);
                let ends = ends(model, place).flat_map(|end| [end.plus(-1), end]);
                let filled = ends.map(|last| Term::and([Term::int(0).at_most(&index[0]), index[0].at_most(&last)]));
                for guard in marked.chain(filled) {
                    guesses.add(place, &Term::and([guard, function.returns(&index)]).implies(&cell.equals(&value)));
                }
            }
        }
    }
    guesses
}

/// The arrays of one dimension, as they are at the place.
fn present_arrays(model: &Model, place: Place) -> impl Iterator<Item = Symbol> {
    let is_present = move |array: &Symbol| match (place, model.variable(*array).role) {
        (Place::Post(_), role) => matches!(role, Role::AtExit(_)),
        (_, role) => matches!(role, Role::Memory(_)),
    };
    let is_table = |array: &Symbol| model.variable(*array).dimensions == 1 && model.variable(*array).ty.is_some();
    model.arrays(place).into_iter().filter(is_present).filter(is_table).take(MOST_ARRAYS)
}

/// The integers that may say how far a table is filled.
fn ends(model: &Model, place: Place) -> impl Iterator<Item = Term> {
    let variables = match place {
        Place::Loop(id) => &model.loop_(id).live[..],
        Place::Post(id) => &model.procedure(id).inputs,
        Place::Pre(_) => &[],
    };
    variables.iter().filter(|variable| matches!(model.variable(**variable).role, Role::Cell(_))).map(|x| Term::from(*x))
}
