//! Guesses from the text of a model: terms that may rank a cycle, and invariants that may support a ranking.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_traits::{One, Signed};

use crate::generator::{Generator, Named, generate};
use chora_checker::termination::Step;
use chora_logic::{Kind, Operator, Symbol, Term};
use chora_model::{Action, Annotations, Clause, Goal, Holder, Instance, Model, Place, Role};

/// Up to this many variables of a place are compared in pairs.
const PAIRED_VARIABLES: usize = 6;
const LARGEST_TERM: u32 = 24;

/// The variables that make up the state at a loop head or an entry.
pub fn state_at(model: &Model, place: Place) -> Vec<Symbol> {
    match place {
        Place::Loop(id) => model.loop_(id).live.clone(),
        Place::Pre(id) | Place::Post(id) => model.procedure(id).inputs.clone(),
    }
}

fn arrays_at(model: &Model, place: Place) -> Vec<Symbol> {
    model.arrays(place).into_iter().filter(|array| model.original(*array) == *array).collect()
}

/// `term`, which is over the symbols of a clause, in the variables of an instance that have those as their values.
fn in_variables(model: &Model, instance: &Instance, term: &Term) -> Option<Term> {
    let mut variables = BTreeMap::new();
    for variable in state_at(model, instance.place).into_iter().chain(arrays_at(model, instance.place)) {
        variables.extend(instance.values.get(&variable).and_then(Term::as_unknown).map(|symbol| (symbol, variable)));
    }
    let is_covered = term.symbols().iter().all(|symbol| variables.contains_key(symbol));
    is_covered.then(|| term.substitute(|symbol| Some(model.term(variables[&symbol]))))
}

/// Terms that are not negative on one side of each comparison in `formula`.
fn margins(formula: &Term) -> Vec<Term> {
    let of_atom = |atom: &Term| match atom.kind() {
        Kind::AtMostZero(term) => vec![-term],
        Kind::Zero(term) | Kind::NonZero(term) => vec![term.clone(), -term],
        _ => vec![],
    };
    formula.atoms().iter().flat_map(of_atom).collect()
}

/// The margins of the conditions that the loop or the procedure tests.
fn tested_margins(model: &Model, place: Place) -> Vec<Term> {
    let edges = model.procedure(model.procedure_at(place)).edges.iter();
    let inside =
        edges.filter(|edge| if let Place::Loop(id) = place { model.loop_(id).body.contains(&edge.from) } else { true });
    let conditions = inside.flat_map(|edge| &edge.actions).filter(|action| matches!(action, Action::Assume(_)));
    let state = state_at(model, place);
    let all = conditions.flat_map(Action::terms).flat_map(margins);
    distinct(all.filter(|term| term.symbols().iter().all(|symbol| state.contains(symbol))))
}

/// Without constants, large terms and repeats.
fn distinct(terms: impl IntoIterator<Item = Term>) -> Vec<Term> {
    let mut kept = Vec::new();
    for term in terms {
        if term.as_int().is_none() && term.size() <= LARGEST_TERM && !kept.contains(&term) {
            kept.push(term);
        }
    }
    kept
}

/// A pointer runs up to its sentinel, or down to it.
fn distances_to_sentinels(model: &Model, place: Place) -> Vec<Term> {
    let state = state_at(model, place);
    let marks = state.iter().filter(|variable| matches!(model.holder(**variable), Some(Holder::Mark(_))));
    let rows = model.rows(place, &state).into_iter().filter_map(|row| model.sentinel(place, &row));
    let sentinels = distinct(marks.map(|mark| Term::from(*mark)).chain(rows));
    sentinels.iter().flat_map(|sentinel| state.iter().map(move |variable| sentinel - &Term::from(*variable))).collect()
}

/// That no pointer passes a sentinel.
pub fn sentinels(model: &Model, _: &[Clause], _: &Annotations) -> Annotations {
    let mut guesses = Annotations::default();
    for place in model.places().into_iter().filter(|place| !matches!(place, Place::Post(_))) {
        distances_to_sentinels(model, place).iter().for_each(|left| guesses.add(place, &Term::int(0).at_most(left)));
    }
    guesses
}

/// Terms that may be a component of a ranking at `place`, or a part of one; the plainest first.
pub fn measures(model: &Model, place: Place, steps: &[Step]) -> Vec<Term> {
    let (state, leaving) = (state_at(model, place), || steps.iter().filter(move |step| step.from.place == place));
    // A cell ranks only steps that write it.
    let is_written = |array: Symbol| leaving().any(|step| step.from.values.get(&array) != step.to.values.get(&array));
    let is_fit = |term: &Term| {
        !term.has_cells()
            || term.bound_numbers().is_empty()
                && arrays_at(model, place).into_iter().any(|array| term.symbols().contains(&array) && is_written(array))
    };
    let guards = leaving().flat_map(|step| {
        step.clause.constraints.iter().flat_map(margins).filter_map(|term| in_variables(model, &step.from, &term))
    });
    let guards = distinct(tested_margins(model, place).into_iter().chain(guards).filter(is_fit));
    // `n - i` reads better than the margin `n - i - 1` of `i < n`.
    let mut terms: Vec<_> =
        state.iter().map(|&variable| Term::from(variable)).chain(guards.iter().map(|guard| guard.plus(1))).collect();
    terms.extend(state.iter().map(|&variable| -&Term::from(variable)));
    terms.extend(distances_to_sentinels(model, place).into_iter().flat_map(|distance| [-&distance, distance]));
    // While a guard's margin grows, the growth itself may be what falls.
    for step in leaving().filter(|step| step.to.place == place) {
        terms.extend(
            guards
                .iter()
                .filter_map(|guard| in_variables(model, &step.from, &(step.to.of(guard) - step.from.of(guard)))),
        );
    }
    // The distance that is left if the way leads through a wrap-around.
    let wrapping = |term: &Term| term.symbols().iter().find_map(|&variable| model.variable(variable).ty);
    let wrapped =
        guards.iter().filter_map(|guard| Some(guard.modulo(&Term::int(BigInt::one() << wrapping(guard)?.bits))));
    terms.extend(wrapped);
    // A term that comes to rest at 0 from below does not rise if it is lowered by 1.
    terms.extend(terms.clone().iter().map(|term| term.plus(-1)));
    distinct(terms)
}

/// The magnitudes of the variables and margins, and the least and the greatest of two.
pub fn extremes(model: &Model, place: Place) -> Vec<Term> {
    let variables = state_at(model, place).into_iter().map(Term::from);
    let terms = distinct(variables.chain(tested_margins(model, place).iter().map(|margin| margin.plus(1))));
    let few = &terms[..terms.len().min(PAIRED_VARIABLES)];
    let pairs = few.iter().enumerate().flat_map(|(at, a)| few[..at].iter().map(move |b| (a, b)));
    distinct(terms.iter().map(Term::abs).chain(pairs.flat_map(|(a, b)| [a.minimum(b), a.maximum(b)])))
}

/// Terms whose sign may tell the pieces of a ranking apart: the tests, and then which of two variables is greater.
pub fn borders(model: &Model, place: Place) -> Vec<Term> {
    let few: Vec<_> = state_at(model, place).into_iter().take(PAIRED_VARIABLES).map(Term::from).collect();
    let differences = few.iter().enumerate().flat_map(|(at, a)| few[..at].iter().map(move |b| a - b));
    let differences = [0, -1, 1, -2].into_iter().flat_map(|by| differences.clone().map(move |term| term.plus(by)));
    let margins = tested_margins(model, place).into_iter().filter(Term::is_linear).chain(differences);
    let mut borders: Vec<Term> = Vec::new();
    for margin in margins {
        if !borders.contains(&margin) && !borders.contains(&(-&margin).plus(-1)) {
            borders.push(margin);
        }
    }
    borders
}

/// The generators that read only the program's text, and so cost next to nothing.
pub const SYNTACTIC: [&dyn Generator; 2] = [&Named("orders", orders), &Named("arrivals", arrivals)];

pub fn plain_guesses(model: &Model, clauses: &[Clause]) -> Annotations {
    generate(&SYNTACTIC, model, clauses, &())
}

/// The signs of variables, of their differences and changes, and of the margins of the guards.
fn orders(model: &Model, _: &[Clause], _: &Annotations) -> Annotations {
    let mut guesses = Annotations::default();
    for place in model.places() {
        let state: Vec<_> = state_at(model, place).into_iter().map(Term::from).collect();
        let mut signed = Vec::new();
        if let Place::Post(id) = place {
            for output in model.procedure(id).outputs.iter().map(|output| Term::from(output.at_exit)) {
                signed.extend(state.iter().map(|input| &output - input).chain([output.clone()]));
            }
        } else {
            let few = &state[..state.len().min(PAIRED_VARIABLES)];
            signed.extend(
                few.iter().enumerate().flat_map(|(at, a)| few[..at].iter().map(move |b| a - b)).chain(state.clone()),
            );
            tested_margins(model, place).iter().for_each(|margin| guesses.add(place, &Term::int(-1).at_most(margin)));
        }
        if let Place::Loop(id) = place {
            signed
                .extend(model.loop_(id).entry_values.iter().map(|&(now, before)| Term::from(now) - Term::from(before)));
        }
        for term in signed.iter().flat_map(|term| [term.clone(), -term]) {
            [0, 1].into_iter().for_each(|least| guesses.add(place, &Term::int(least).at_most(&term)));
        }
    }
    guesses
}

fn arrivals(model: &Model, clauses: &[Clause], _: &Annotations) -> Annotations {
    let mut guesses = Annotations::default();
    for clause in clauses {
        if let Goal::Establish(instance) = &clause.goal {
            from_values(model, clause, instance).iter().for_each(|formula| guesses.add(instance.place, formula));
        }
    }
    guesses
}

/// What the values at one arrival suggest: a first or last value is a bound, and a stride keeps a residue.
fn from_values(model: &Model, clause: &Clause, instance: &Instance) -> Vec<Term> {
    let earlier = clause.premises.iter().map(|premise| &premise.instance).find(|from| from.place == instance.place);
    let state = state_at(model, instance.place);
    let mut formulas = Vec::new();
    for (&symbol, value) in instance.values.iter().filter(|(_, value)| value.sort().dimensions() == 0) {
        let (variable, is_output) = (Term::from(symbol), matches!(model.variable(symbol).role, Role::AtExit(_)));
        if !is_output && (!state.contains(&symbol) || matches!(instance.place, Place::Post(_))) {
            continue;
        }
        if let Some(bound) =
            in_variables(model, instance, value).filter(|bound| *bound != variable && bound.is_linear())
        {
            formulas.extend([variable.at_most(&bound), bound.at_most(&variable)]);
        }
        let stride =
            earlier.and_then(|from| stride(&from.of(&variable), value)).filter(|stride| *stride > BigInt::one());
        if let Some(stride) = stride.map(Term::int) {
            let margins =
                tested_margins(model, instance.place).into_iter().filter(|margin| margin.symbols().contains(&symbol));
            formulas.extend(margins.map(|margin| margin.modulo(&stride).equals_zero()));
        }
    }
    formulas
}

/// How far `after` is from `before`, if by a constant and but for wrap-around.
fn stride(before: &Term, after: &Term) -> Option<BigInt> {
    match after.kind() {
        Kind::Binary(Operator::Mod, unwrapped, modulus) => {
            let (distance, modulus) = (stride(before, unwrapped)?, modulus.as_int()?);
            Some((modulus - &distance).abs().min(distance))
        }
        _ => (after - before).as_int().map(Signed::abs),
    }
}
