//! Candidates that list the states of a program with few runs, such as every call that `fibonacci(25)` makes.

use super::Breadth;
use super::samples::{Column, Samples, Table};
use crate::Context;
use chora_logic::Term;
use chora_model::{Annotations, Place};

/// A place with more sampled states gets no table.
const MOST_ROWS: usize = 64;

/// A precondition or an invariant lists the states, and a postcondition gives the outputs for each input.
pub fn tables(context: &Context) -> Annotations {
    let (model, mut samples, mut candidates) =
        (context.model(), Samples::keeping_every_visit(), Annotations::default());
    samples.extend(context, &[], Breadth::Wide);
    for place in model.places() {
        let Table { rows, mut columns, .. } = samples.table(&model, place, Breadth::Wide);
        columns.retain(|column| (context.admits)(place, &column.term.equals_zero()));
        if rows.len() > MOST_ROWS {
            continue;
        }
        let state = |row: &[i128], is_wanted: &dyn Fn(&Column) -> bool| {
            let wanted = columns.iter().filter(|column| is_wanted(column));
            Term::and(wanted.map(|column| column.term.equals(&Term::int(row[column.index]))))
        };
        if let Place::Post(_) = place {
            for row in &rows {
                let [inputs, outputs] =
                    [false, true].map(|is_output| state(row, &|column| column.is_determined == is_output));
                candidates.add(place, &inputs.implies(&outputs));
            }
        } else {
            candidates.add(place, &Term::or(rows.iter().map(|row| state(row, &|_| true))));
            for column in &columns {
                let values = || rows.iter().map(|row| row[column.index]);
                let range = values().min().zip(values().max()).map(|(least, most)| column.term.within(least, most));
                range.iter().for_each(|range| candidates.add(place, range));
            }
        }
    }
    candidates
}
