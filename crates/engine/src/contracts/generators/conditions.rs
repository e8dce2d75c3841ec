//! Candidates from the program's own assertions and branch conditions, carried from place to place.

use std::collections::BTreeMap;

use num_traits::Signed;

use super::{Breadth, Site};
use crate::contracts::samples::Table;
use chora_logic::abstraction::{is_type_limit, wrapped_operand};
use chora_logic::{Kind, Symbol, Term};
use chora_model::{Annotations, CheckKind, Clause, Goal, Instance, Model, Place, Role};
use chora_program::{Category, Property};

const SIZE_LIMIT: u32 = 120;
const SMALL_SIZE: u32 = 9;
const CANDIDATES_PER_PLACE: usize = 250;
const PROPAGATION_SWEEPS: usize = 4;
/// Of a long path, only the last constraints and premises are looked at.
const WINDOW: usize = 12;

/// The conditions of all paths, in the vocabulary of each place that they pass.
pub struct Conditions {
    formulas: Annotations,
    atoms: Annotations,
}

impl Conditions {
    pub fn of(model: &Model, clauses: &[Clause], breadth: Breadth) -> Self {
        let mut conditions = Self { formulas: Annotations::default(), atoms: Annotations::default() };
        for clause in clauses {
            let mut path = clause.constraints.clone();
            // What passed an overflow check is no guess for later places, and would crowd out the branch conditions.
            path.retain(|constraint| model.property != Property::NoOverflow || !is_type_limit(constraint));
            path.retain(|constraint| constraint.bound_numbers().is_empty());
            path.drain(..path.len().saturating_sub(WINDOW));
            if let Goal::Check(_, condition) = &clause.goal
                && !condition.is_false()
                && condition.is_linear()
            {
                path.push(condition.negated());
            }
            let atoms: Vec<_> = path.iter().flat_map(Term::atoms).flat_map(with_inner_atoms).collect();
            for view in views(model, clause) {
                let visible: Vec<_> = path.iter().filter_map(|constraint| view.of(constraint)).collect();
                for length in [1, 2, 3, visible.len()].into_iter().take(if breadth == Breadth::Stated { 1 } else { 4 })
                {
                    let tail = Term::and(visible.iter().rev().take(length).cloned());
                    conditions.formulas.add(view.place, &tail.negated());
                }
                visible.iter().for_each(|formula| conditions.formulas.add(view.place, formula));
                conditions.formulas.add(view.place, &keeps_block(model, clause, &view));
                atoms.iter().filter_map(|atom| view.of(atom)).for_each(|atom| conditions.atoms.add(view.place, &atom));
            }
        }
        conditions
    }

    pub fn atoms(&self, place: Place) -> &[Term] {
        self.atoms.at(place)
    }
}

/// If the clause checks for a leak, those of its ways to pass that the place can state.
fn keeps_block(model: &Model, clause: &Clause, view: &View) -> Term {
    match &clause.goal {
        Goal::Check(check, condition) if model.checks[check.index()].kind == CheckKind::Fault(Category::Leak) => {
            let Kind::Or(ways) = condition.kind() else { return Term::bool(true) };
            Term::or(ways.iter().filter_map(|way| view.of(way)))
        }
        _ => Term::bool(true),
    }
}

/// The conditions on a path, and that the path's last few do not all hold.
pub fn stated(site: &Site) -> Vec<Term> {
    let formulas = site.conditions.formulas.at(site.table.place);
    if site.breadth == Breadth::Stated { formulas.to_vec() } else { with_and_without_wrapping(formulas, site.breadth) }
}

/// The conditions on a path, but for those about the limit of a type.
pub fn without_limits(site: &Site) -> Vec<Term> {
    let stated = site.conditions.formulas.at(site.table.place).iter().chain(site.conditions.atoms(site.table.place));
    let sides = stated.filter(|formula| formula.atoms().len() == 1).flat_map(|atom| [atom.clone(), atom.negated()]);
    let is_idle = |atom: &Term| is_type_limit(atom) || matches!(atom.kind(), Kind::NonZero(_));
    sides.filter(|atom| !is_idle(atom)).collect()
}

/// Each comparison, its negation, and what either becomes after one more step: `i < n` gives `i <= n`.
pub fn neighbours(site: &Site) -> Vec<Term> {
    let mut found = Vec::new();
    for atom in site.conditions.atoms(site.table.place).iter().filter(|atom| !is_type_limit(atom)) {
        found.extend([atom.clone(), atom.negated()]);
        match atom.kind() {
            Kind::AtMostZero(term) => found.extend([term.plus(-1), -term].map(|term| term.at_most_zero())),
            Kind::Zero(term) | Kind::NonZero(term) if term.is_linear() => {
                found.extend([term.clone(), -term].map(|term| term.at_most_zero()));
            }
            _ => {}
        }
    }
    with_and_without_wrapping(&found, site.breadth)
}

fn with_and_without_wrapping(guesses: &[Term], breadth: Breadth) -> Vec<Term> {
    // Polynomial congruences were tried as they stand, and large ones cost too much to carry along.
    let is_affordable = |guess: &&Term| {
        guess.is_linear() || guess.size() <= SMALL_SIZE && breadth == Breadth::Wide || breadth.is_widest()
    };
    guesses.iter().map(unwrapped).chain(guesses.iter().filter(is_affordable).cloned()).collect()
}

fn last<T>(items: &[T]) -> &[T] {
    &items[items.len().saturating_sub(WINDOW)..]
}

fn with_inner_atoms(atom: Term) -> Vec<Term> {
    let is_atom = |part: &&Term| matches!(part.kind(), Kind::AtMostZero(_) | Kind::Zero(_) | Kind::NonZero(_));
    Term::subterms([&atom]).into_iter().filter(is_atom).cloned().collect()
}

/// The formula as it would read if nothing wrapped around.
fn unwrapped(formula: &Term) -> Term {
    formula.rewrite(|term| wrapped_operand(&term).map_or(term.clone(), |(inner, _)| inner.clone()))
}

/// Says things about a clause's symbols in the vocabulary of one of its places.
struct View {
    place: Place,
    meanings: BTreeMap<Symbol, Term>,
}

impl View {
    /// Solves the instance's values for the clause's symbols, taking the variables in the given order.
    fn new(instance: &Instance, variables: &[Symbol]) -> Self {
        let mut meanings = BTreeMap::<Symbol, Term>::new();
        for bare_only in [true, false] {
            for variable in variables {
                let value = &instance.values[variable];
                if bare_only && value.as_symbol().is_none() || value.size() > SIZE_LIMIT {
                    continue;
                }
                let unsolved: Vec<_> = value.symbols().into_iter().filter(|s| !meanings.contains_key(s)).collect();
                let [symbol] = unsolved[..] else { continue };
                let parts = value.linear_parts().1;
                let Some((part, sign)) = parts.iter().find(|(part, _)| part.as_symbol() == Some(symbol)) else {
                    continue;
                };
                let rest = value - &part.scaled(sign.clone());
                if sign.abs() == 1.into() && !rest.symbols().contains(&symbol) {
                    let rest = rest.substitute(|other| meanings.get(&other).cloned());
                    meanings.insert(symbol, (Term::from(*variable) - rest).scaled(sign.clone()));
                }
            }
        }
        Self { place: instance.place, meanings }
    }

    fn of(&self, formula: &Term) -> Option<Term> {
        let is_visible =
            formula.size() <= SIZE_LIMIT && formula.symbols().iter().all(|s| self.meanings.contains_key(s));
        is_visible.then(|| formula.substitute(|symbol| self.meanings.get(&symbol).cloned()))
    }
}

/// A postcondition gets two views, since a value may stand both for an input and for an output.
fn views(model: &Model, clause: &Clause) -> Vec<View> {
    let mut views = Vec::new();
    for instance in last(&clause.instances().collect::<Vec<_>>()) {
        let mut variables = model.vocabulary(instance.place);
        variables.retain(|variable| {
            let is_dead = matches!(instance.place, Place::Loop(id) if model.loop_(id).modified.contains(variable) && !model.loop_(id).live.contains(variable));
            let role = model.variable(*variable).role;
            !is_dead && !matches!(role, Role::Height | Role::LeafDepth | Role::Rounds | Role::AtLoopEntry(_))
        });
        views.push(View::new(instance, &variables));
        if matches!(instance.place, Place::Post(_)) {
            variables.sort_by_key(|variable| !matches!(model.variable(*variable).role, Role::AtExit(_)));
            views.push(View::new(instance, &variables));
        }
    }
    views
}

/// Offers the candidates of each place to the others on the same path, wherever they only need renaming. So
/// an assertion in an inner loop reaches the outer one, and a precondition the postcondition of a tail call.
pub fn propagate(
    model: &Model,
    clauses: &[Clause],
    tables: &BTreeMap<Place, Table>,
    earlier: &Annotations,
) -> Annotations {
    let mut guesses = Annotations::default();
    let views: Vec<_> = clauses.iter().map(|clause| views(model, clause)).collect();
    let mut tried: rustc_hash::FxHashSet<_> = earlier.iter().map(|(place, formula)| (place, formula.clone())).collect();
    let mut news = earlier.clone();
    for _ in 0..PROPAGATION_SWEEPS {
        let sources = std::mem::take(&mut news);
        for (clause, views) in
            clauses.iter().zip(&views).filter(|(clause, _)| matches!(clause.goal, Goal::Establish(_)))
        {
            for source in last(&clause.instances().collect::<Vec<_>>()) {
                let is_renamed = |formula: &&Term| {
                    !formula.is_false() && formula.symbols().iter().all(|x| source.values[x].as_symbol().is_some())
                };
                for formula in sources.at(source.place).iter().filter(is_renamed).map(|formula| source.of(formula)) {
                    for view in views.iter().filter(|view| view.place != source.place) {
                        if earlier.at(view.place).len() + guesses.at(view.place).len() < CANDIDATES_PER_PLACE
                            && formula
                                .symbols()
                                .iter()
                                .all(|s| view.meanings.get(s).is_some_and(|x| x.as_symbol().is_some()))
                            && let Some(guess) = view.of(&formula)
                            && tried.insert((view.place, guess.clone()))
                            && tables[&view.place].is_informed_by(&guess)
                            && tables[&view.place].admits(&guess)
                        {
                            guesses.add(view.place, &guess);
                            news.add(view.place, &guess);
                        }
                    }
                }
            }
        }
    }
    guesses
}

/// A call whose result has a closed form needs that form to fit the result's type: from `case → result == e`
/// in a postcondition comes `case → e <= highest` in the precondition.
pub fn result_ranges(model: &Model, tables: &BTreeMap<Place, Table>, earlier: &Annotations) -> Annotations {
    let mut guesses = Annotations::default();
    for id in model.procedure_ids().filter(|id| model.property == Property::NoOverflow && *id != model.start) {
        let table = &tables[&Place::Pre(id)];
        for output in &model.procedure(id).outputs {
            let result = Term::from(output.at_exit);
            for formula in earlier.at(Place::Post(id)) {
                let guess = formula.replace(&mut |part| {
                    let Kind::Zero(difference) = part.kind() else { return None };
                    let mut forms = [&result - difference, &result + difference].into_iter();
                    forms
                        .find(|form| !form.symbols().contains(&output.at_exit))
                        .map(|form| model.range(output.at_exit, &form))
                });
                let inputs = &model.procedure(id).inputs;
                if guess != *formula
                    && !table.is_trivial(&guess)
                    && guess.symbols().iter().all(|symbol| inputs.contains(symbol))
                    && table.admits(&guess)
                {
                    guesses.add(Place::Pre(id), &guess);
                }
            }
        }
    }
    guesses
}
