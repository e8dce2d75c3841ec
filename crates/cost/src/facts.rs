//! What is known of the values that steer a run: guesses and summaries, each confirmed by induction.

use std::collections::BTreeSet;

use num_traits::Signed;

use super::queries::has_large_constant;
use chora_checker::cost::CostModel;
use chora_engine::{inductive_subset, plain_guesses};
use chora_logic::prover::Effort;
use chora_logic::{Kind, Symbol, Term};
use chora_model::{Action, Annotations, Clause, Goal, Instance, LoopId, Model, Place, Role};
use chora_summary::Summarizer;

const SUMMARY_QUERIES: u64 = 1_000;
/// So many inputs of a procedure are compared in pairs.
const PAIRING_LIMIT: usize = 5;

/// Forgets what is assigned to all but the `kept` variables. That only adds runs, and spares their recurrences.
fn blind(model: &mut Model, kept: &BTreeSet<Symbol>) {
    let start = model.start.index();
    let procedures = model.procedures.iter_mut().enumerate().filter(|(index, _)| *index != start);
    for action in procedures.flat_map(|(_, procedure)| &mut procedure.edges).flat_map(|edge| &mut edge.actions) {
        if let Action::Assign(target, _) = action
            && !kept.contains(target)
        {
            *action = Action::Havoc(*target);
        }
    }
}

/// The inductive ones among cheap guesses about the relevant variables. They suffice for most programs.
pub fn guess(subject: &CostModel, shapes: Option<&chora_shape::Abstraction>) -> Annotations {
    let (CostModel { model, relevant, .. }, counter) = (subject, subject.counter);
    let clauses = &Vec::from_iter(model.clauses().into_iter().map(|clause| without_idle_products(model, clause)));
    let is_wanted = |symbol: &Symbol| match model.variable(*symbol).role {
        Role::AtExit(of) | Role::AtEntry(of) | Role::AtLoopEntry(of) => relevant.contains(&of) && Some(of) != counter,
        Role::Rounds => true,
        _ => relevant.contains(symbol) && Some(*symbol) != counter,
    };
    let mut guesses = plain_guesses(model, clauses);
    shapes.into_iter().for_each(|shapes| guesses.extend(&chora_engine::about_measures(shapes, model)));
    for place in model.places() {
        let further = match place {
            Place::Pre(id) | Place::Post(id) => least_sizes(model.procedure(id).inputs.iter().filter(|x| is_wanted(x))),
            Place::Loop(id) => progress(model, id, guesses.at(place)),
        };
        guesses.add(place, &Term::and(further.into_iter().chain(sides_of_stops(model, place))));
        guesses.retain_at(place, |guess| guess.is_linear() && guess.symbols().iter().all(is_wanted));
    }
    // A function that resets the counter takes away what it held, so that must be known.
    for clause in clauses {
        if let (Goal::Establish(Instance { place: place @ Place::Pre(_), values }), Some(counter)) =
            (&clause.goal, counter)
            && let Some(value) = values.get(&counter).filter(|value| value.as_int().is_some())
        {
            guesses.add(*place, &Term::from(counter).equals(value));
        }
    }
    guesses.add(Place::Pre(subject.entry), &subject.condition);
    without_type_limits(clauses, &inductive_subset(clauses, &Annotations::default(), &guesses, Effort::Quick))
}

/// With an arbitrary value for each product that no fact speaks of, such as one of values that are read from memory.
fn without_idle_products(model: &Model, mut clause: Clause) -> Clause {
    let tracked = Term::symbols_of(clause.instances().flat_map(|instance| instance.values.values()));
    let mut symbols = model.fresh_symbols().beyond(clause.terms());
    let is_idle = |part: &Term| part.has_cells() || part.symbols().is_disjoint(&tracked);
    for fact in clause.constraints.iter_mut().chain(&mut clause.ranges).filter(|fact| !fact.is_linear()) {
        *fact =
            fact.replace(&mut |part| (part.is_nonlinear_arithmetic() && is_idle(part)).then(|| symbols.fresh().into()));
    }
    clause
}

/// That a value which is tested for equality stays on one side, as `n` does in `while (n != 10) n--`.
fn sides_of_stops(model: &Model, place: Place) -> Vec<Term> {
    let vocabulary = model.vocabulary(place);
    let actions = model.procedure(model.procedure_at(place)).actions();
    let tests = actions.filter(|action| matches!(action, Action::Assume(_))).flat_map(Action::terms);
    let sides = tests.flat_map(Term::atoms).flat_map(|atom| match atom.kind() {
        Kind::Zero(difference) => vec![difference.at_most_zero(), (-difference).at_most_zero()],
        _ => vec![],
    });
    sides.filter(|side| side.symbols().iter().all(|symbol| vocabulary.contains(symbol))).collect()
}

/// That an input, or the distance between two, is at least some small number. At a return this says which calls end.
fn least_sizes<'a>(inputs: impl Iterator<Item = &'a Symbol>) -> Vec<Term> {
    let inputs: Vec<_> = inputs.take(PAIRING_LIMIT).map(|input| Term::from(*input)).collect();
    let distances = inputs.iter().flat_map(|a| inputs.iter().filter(move |b| a != *b).map(move |b| a - b));
    let sizes = distances.chain(inputs.iter().cloned());
    sizes.flat_map(|size| (-1..=2).map(move |least| Term::int(least).at_most(&size))).collect()
}

/// That a variable moves by at most or at least 1 a round, and that a guess holds once a round has been made.
fn progress(model: &Model, id: LoopId, guesses: &[Term]) -> Vec<Term> {
    let cycle = model.loop_(id);
    let rounds = Term::from(cycle.rounds);
    let moving = cycle.entry_values.iter().filter(|(variable, _)| cycle.live.contains(variable));
    let changes =
        moving.map(|(now, before)| Term::from(*now) - Term::from(*before)).flat_map(|change| [-&change, change]);
    let speeds = changes.flat_map(|change| [change.at_most(&rounds), rounds.at_most(&change)]);
    let is_moving = |guess: &&Term| guess.symbols().iter().any(|symbol| cycle.modified.contains(symbol));
    let is_about_now = |guess: &&Term| guess.symbols().iter().all(|symbol| cycle.live.contains(symbol));
    let later = guesses.iter().filter(is_moving).filter(is_about_now);
    speeds.chain(later.map(|guess| Term::or([rounds.equals_zero(), guess.clone()]))).collect()
}

/// `known`, which must hold on every run, with the summaries by recurrences.
pub fn summarize(subject: &CostModel, known: &Annotations) -> Annotations {
    let mut model = subject.model.clone();
    blind(&mut model, &subject.relevant);
    let clauses = model.clauses();
    let mut summarizer = Summarizer::new(&model, &clauses, SUMMARY_QUERIES);
    summarizer.summarize_procedures();
    summarizer.find_preconditions();
    without_type_limits(&clauses, &inductive_subset(&clauses, known, summarizer.facts(), Effort::Quick))
}

/// Drops the facts that only hold because a type has a limit, such as `k <= 1073741823` after `2 * k`. One with a
/// large constant stays if it is also inductive in a program whose integers are unbounded.
fn without_type_limits(clauses: &[Clause], facts: &Annotations) -> Annotations {
    let unbounded = |clause: &Clause| {
        let mut clause = clause.without_wrapping();
        clause.ranges = clause.ranges.iter().flat_map(Term::conjuncts).filter(|c| !has_large_constant(c)).collect();
        clause
    };
    let plain = selected(facts, |_, fact| !has_large_constant(fact));
    inductive_subset(&Vec::from_iter(clauses.iter().map(unbounded)), &plain, facts, Effort::Quick)
}

/// The linear facts, less those that plainly follow from another.
pub fn linear(facts: &Annotations) -> Annotations {
    let is_stronger = |other: &Term, fact: &Term| match (other.kind(), fact.kind()) {
        (Kind::AtMostZero(a), Kind::AtMostZero(b)) => (a - b).as_int().is_some_and(Signed::is_positive),
        (_, Kind::Or(options)) => options.contains(other),
        _ => false,
    };
    selected(facts, |place, fact| fact.is_linear() && !facts.at(place).iter().any(|other| is_stronger(other, fact)))
}

fn selected(facts: &Annotations, is_kept: impl Fn(Place, &Term) -> bool) -> Annotations {
    let mut kept = Annotations::default();
    facts.iter().filter(|(place, fact)| is_kept(*place, fact)).for_each(|(place, fact)| kept.add(place, fact));
    kept
}
