//! The program's own assertions and tests, as predicates about a cell at a bound index.

use std::collections::{BTreeMap, BTreeSet};

use super::space::MOST_DIMENSIONS;
use crate::contracts::samples::is_plain;
use chora_logic::{Kind, Symbol, Term};
use chora_model::{Goal, Model, Place};

const LARGEST_SHAPE: u32 = 90;
const MOST_SHAPES: usize = 60;
/// An assertion is made of at most so many branch conditions.
const LONGEST_ASSERTION: usize = 3;

/// Formulas over the symbols of the clauses.
pub struct Shapes {
    /// Each with whether it is asserted.
    formulas: Vec<(Term, bool)>,
    variables: BTreeMap<Symbol, Symbol>,
}

impl Shapes {
    pub fn of(model: &Model) -> Self {
        let (clauses, variables) = model.clauses_with_variables();
        let (mut assertions, mut tests) = (Vec::new(), Vec::new());
        for clause in &clauses {
            let mut path =
                Vec::from_iter(clause.constraints.iter().filter(|test| test.bound_numbers().is_empty()).cloned());
            tests.extend(path.iter().flat_map(Term::atoms).filter(Term::has_cells));
            if let Goal::Check(check, condition) = &clause.goal
                && model.checks[check.index()].kind.is_assertion()
            {
                path.extend((!condition.is_false()).then(|| condition.negated()));
                assertions.extend(path.last().map(Term::negated));
                path.retain(Term::has_cells);
                let tails = (1..=LONGEST_ASSERTION).map(|length| Term::and(path.iter().rev().take(length).cloned()));
                assertions.extend(tails.map(|tail| tail.negated()));
            }
        }
        let variables: BTreeMap<_, _> = variables.into_iter().collect();
        let is_stray = |arm: &Term| {
            arm.as_unknown()
                .and_then(|symbol| variables.get(&symbol))
                .is_some_and(|variable| model.variable(*variable).role == chora_model::Role::Stray)
        };
        let plain = |formula: &Term| {
            formula.rewrite(|part| match part.kind() {
                Kind::Ite(_, value, otherwise) if is_stray(otherwise) => value.clone(),
                _ => part,
            })
        };
        let tests = tests.iter().flat_map(|test| [test.clone(), test.negated()]);
        let is_counter = |symbol: Symbol| {
            variables
                .get(&symbol)
                .is_some_and(|variable| model.loops.iter().any(|cycle| cycle.modified.contains(variable)))
        };
        let is_by_object = |array: &Term| {
            array.as_unknown().and_then(|own| variables.get(&own)).is_some_and(|own| model.is_by_object(*own))
        };
        let by_variables = |shape: &Term| shape.substitute(|symbol| Some(model.term(*variables.get(&symbol)?)));
        let is_ghost = |symbol: Symbol| variables.get(&symbol).is_some_and(|own| model.is_about_leaks(*own));
        let (mut formulas, mut seen) = (Vec::new(), BTreeSet::new());
        for (stated, is_asserted) in
            assertions.into_iter().map(|own| (own, true)).chain(tests.map(|test| (test, false)))
        {
            let is_usable = |part: &Term| part.size() <= LARGEST_SHAPE && !part.is_false() && !part.mentions(&is_ghost);
            let parts = plain(&stated).conjuncts().into_iter().filter(is_usable);
            let shapes = parts
                .flat_map(|part| generalised(&part, &is_counter, &is_by_object))
                .filter(|shape| seen.insert(by_variables(shape)));
            formulas.extend(shapes.map(|shape| (shape, is_asserted)));
        }
        formulas.truncate(MOST_SHAPES);
        Self { formulas, variables }
    }

    /// In the vocabulary of a place. One integer of each may be any of the `columns`, unless only the assertions are
    /// wanted, as they stand. Each comes with whether it counts as asserted. A fact about cells no longer does once
    /// one of its integers is replaced.
    pub fn at(&self, model: &Model, place: Place, columns: &[Term], is_narrow: bool) -> Vec<(Term, bool)> {
        let (vocabulary, mut found) = (model.whole_vocabulary(place), Vec::new());
        for (shape, is_asserted) in
            self.formulas.iter().filter(|(shape, is_asserted)| !is_narrow || *is_asserted && shape.has_cells())
        {
            let meanings = |unknown: &Term| {
                let Some(variable) = unknown.as_unknown().and_then(|symbol| self.variables.get(&symbol)) else {
                    return vec![];
                };
                let name = &model.variable(*variable).name;
                let is_it = |own: &&Symbol| {
                    model.original(**own) == *variable
                        || model.variable(**own).name == *name && model.variable(**own).dimensions == 0
                };
                let versions = vocabulary
                    .iter()
                    .filter(is_it)
                    .filter(|own| !is_narrow || is_plain(model, place, **own))
                    .map(|own| model.term(*own));
                versions
                    .filter(|version| {
                        version.sort() == unknown.sort()
                            && (version.sort().dimensions() > 0 || columns.contains(version))
                    })
                    .collect::<Vec<_>>()
            };
            let unknowns = shape.unknowns();
            let choices = Vec::from_iter(unknowns.iter().map(meanings));
            let holes = (0..unknowns.len()).filter(|at| !is_narrow && unknowns[*at].sort().dimensions() == 0);
            for hole in [None].into_iter().chain(holes.map(Some)) {
                let mut fillings = vec![Vec::new()];
                for (at, own) in choices.iter().enumerate() {
                    let options = if hole == Some(at) { columns } else { own };
                    fillings = fillings
                        .iter()
                        .flat_map(|chosen| {
                            options.iter().map(|option| [&chosen[..], std::slice::from_ref(option)].concat())
                        })
                        .take(MOST_SHAPES)
                        .collect();
                }
                for chosen in fillings {
                    let filled =
                        shape.replace(&mut |part| Some(chosen[unknowns.iter().position(|own| own == part)?].clone()));
                    let is_past = |symbol: Symbol| vocabulary.contains(&symbol) && !is_plain(model, place, symbol);
                    let is_close = !filled.mentions(&is_past) && (hole.is_none() || !shape.has_cells());
                    found.push((filled, *is_asserted && is_close));
                }
            }
        }
        found
    }
}

/// With a bound index for one variable that indices depend on, and for all that are indices themselves. Unless a
/// loop counts through the cells, the formula also stays as it is.
fn generalised(
    formula: &Term,
    is_counter: &impl Fn(Symbol) -> bool,
    is_by_object: &impl Fn(&Term) -> bool,
) -> Vec<Term> {
    let formula = formula.rewrite(|part| match part.as_read() {
        Some((array, indices)) => array.select_all(&Vec::from_iter(indices.iter().map(Term::without_wrapping))),
        None => part,
    });
    let indices = Vec::from_iter(Term::subterms([&formula]).into_iter().filter_map(Term::as_read).flat_map(
        |(array, indices)| {
            // The object of one pointer stays what it is.
            let is_fixed = is_by_object(array) && indices[0].as_symbol().is_some();
            indices.into_iter().skip(usize::from(is_fixed))
        },
    ));
    let parts = indices.iter().flat_map(|index| index.linear_parts().1).map(|(part, _)| part);
    let (mut found, mut bare) = (Vec::new(), Vec::new());
    for variable in parts.filter(|part| part.as_symbol().is_some()).collect::<BTreeSet<_>>() {
        let is_bare = indices.contains(&variable);
        let solved = indices.iter().filter(|_| !is_bare).find_map(|index| index.solved_for(&variable, &Term::bound(0)));
        found.push(formula.replace(&mut |part| (*part == variable).then(|| solved.clone().unwrap_or(Term::bound(0)))));
        bare.extend(is_bare.then_some(variable));
    }
    bare.sort_by_key(|variable| indices.iter().position(|index| index == variable));
    if (2..=MOST_DIMENSIONS).contains(&bare.len()) {
        found.push(
            formula.replace(&mut |part| bare.iter().position(|own| own == part).map(|at| Term::bound(at as u32))),
        );
    }
    found.extend((!formula.has_cells() || !indices.iter().any(|index| index.mentions(is_counter))).then_some(formula));
    found
}
