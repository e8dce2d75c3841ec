//! Divide and conquer: the hypothetical summary is about one symbolic cell in the range that a call may touch.
//!
//! The base cases give the templates, as in the paper. The range is bounded by the inputs that the calls change.

use std::collections::BTreeSet;

use super::procedures::Effect;
use super::state::{Extent, State, Write};
use super::sweep::replaced;
use super::walk::Walker;
use chora_logic::{Fold, Kind, Term};
use chora_model::{Place, ProcedureId};

const MOST_BOUNDS: usize = 3;

impl Walker<'_> {
    pub fn guess_by_halves(&mut self, id: ProcedureId, start: &State, leaves: &Effect) {
        let (model, procedure) = (self.model, self.model.procedure(id));
        let varies = |(at, input): &(usize, &chora_logic::Symbol)| {
            self.recursive_calls.iter().any(|call| call[*at] != start.values[*input])
        };
        let bounds = Vec::from_iter(
            procedure.inputs.iter().enumerate().filter(varies).map(|(_, input)| Term::from(*input)).take(MOST_BOUNDS),
        );
        let mut ranges = Vec::new();
        for (low, high) in
            bounds.iter().flat_map(|low| bounds.iter().filter(move |high| *high != low).map(move |high| (low, high)))
        {
            ranges.extend([high.clone(), high.plus(1), low + high].map(|end| (low.clone(), end)));
        }
        ranges.extend(bounds.iter().filter(|_| bounds.len() == 1).map(|high| (Term::int(0), high.clone())));

        let j = Term::bound(0);
        let templates: BTreeSet<_> = leaves
            .facts
            .iter()
            .flat_map(Term::atoms)
            .flat_map(by_cases)
            .flat_map(|atom| templates(&atom, &bounds))
            .collect();
        let outputs = Vec::from_iter(procedure.outputs.iter().map(|output| Term::from(output.at_exit)));
        let mut guesses = Vec::new();
        for (low, end) in ranges {
            let is_inside = Term::and([low.at_most(&j), j.less_than(&end)]);
            guesses.extend(templates.iter().map(|template| is_inside.implies(template)));
            // A result that is a cell in a base case may be the sum of all.
            for (template, output) in
                templates.iter().flat_map(|template| outputs.iter().map(move |output| (template, output)))
            {
                if let Kind::Zero(difference) = template.kind()
                    && let Some(cell) = difference.solved_for(output, &Term::int(0))
                {
                    guesses.push(output.equals(&Term::fold(
                        Fold::Sum,
                        &replaced(&cell, &j, &Term::position()),
                        &low,
                        &end,
                    )));
                }
            }
            for output in &procedure.written_arrays {
                let mut extents = vec![Extent::any(); model.variable(output.variable).dimensions - 1];
                extents.push(Extent::Within(is_inside.clone()));
                let versions = [output.variable, output.at_exit].map(|array| model.term(array));
                guesses.push(Write::frame(
                    &[Write { array: output.variable, extents }],
                    output.variable,
                    versions.each_ref(),
                ));
            }
        }
        self.guess(Place::Post(id), guesses);
    }
}

/// Where two base cases have been merged, the atom of each.
fn by_cases(atom: Term) -> Vec<Term> {
    let is_by_inputs = |part: &&Term| matches!(part.kind(), Kind::Ite(test, ..) if !test.has_cells());
    let Some(choice) = Term::subterms([&atom]).into_iter().rfind(is_by_inputs) else { return vec![atom] };
    choice.operands()[1..].iter().map(|arm| replaced(&atom, choice, arm)).collect()
}

/// A comparison of a base case, said of the symbolic cell. An equation may hold in one direction only.
fn templates(atom: &Term, bounds: &[Term]) -> Vec<Term> {
    let reads = Term::subterms([atom]).into_iter().filter_map(|part| part.as_read()?.1.pop());
    let general = |index: Term| match bounds
        .iter()
        .find_map(|bound| Some((bound, index.solved_for(bound, &Term::bound(0))?)))
    {
        _ if index == Term::bound(0) => Some(atom.clone()),
        found => found.filter(|_| atom.bound_numbers().is_empty()).map(|(bound, value)| replaced(atom, bound, &value)),
    };
    let sides = |template: Term| match template.kind() {
        Kind::Zero(difference) => vec![difference.at_most_zero(), (-difference).at_most_zero(), template.clone()],
        _ => vec![template],
    };
    reads.take(1).filter_map(general).flat_map(sides).collect()
}
