//! Relations between calls. A recurrence without a closed form stands for itself, as a function symbol, and other
//! contracts and invariants are guessed in terms of it.

mod fits;
mod pairs;
mod tables;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::rc::Rc;

use crate::contracts::{Breadth, Samples};
use crate::generator::{Named, generate};
use crate::monitor::{Event, phase};
use crate::{Context, proving};
use chora_checker::Certificate;
use chora_logic::prover::Effort;
use chora_logic::{Symbol, Term};
use chora_model::{Annotations, Clause, Definition, Goal, Model, Place, Premise};

/// A function with more parameters is only known to give equal results on equal arguments.
const MOST_PARAMETERS: usize = 4;
/// So many paths to open checks suggest contracts.
const MOST_CHECKS: usize = 6;

/// Tries to prove the open checks, if they follow calls of deterministic functions.
pub fn prove(outer: &Context, effort: Effort, doublings: u32) -> Option<Certificate> {
    let follows_call = |clause: &Clause| clause.premises.iter().any(|p| matches!(p.instance.place, Place::Post(_)));
    open_checks(outer, &outer.clauses()).find(|clause| follows_call(clause))?;
    let mut context = Context::with_model(outer.program, Rc::new(outer.model().with_functions()));
    (context.admits, context.monitor) = (outer.admits, outer.monitor);
    (context.invariants, context.proved) = (outer.invariants.clone(), outer.proved.clone());
    let (model, clauses) = (context.model(), context.clauses());
    let checks = open_checks(&context, &clauses).filter(|clause| calls(&model, clause).next().is_some());
    let checks: Vec<_> = checks.take(MOST_CHECKS).collect();
    checks.first()?;
    context.monitor.notice(Event::Extended(&model));

    let called: BTreeSet<_> = checks.iter().flat_map(|clause| calls(&model, clause)).map(|(_, f)| f.place).collect();
    let is_subject = |definition: &Definition| {
        is_small(definition) && called.contains(&Place::Post(model.procedure_at(definition.place)))
    };
    let definitions = model.functions.definitions().iter().enumerate();
    let subjects: Vec<_> = definitions.filter(|(_, definition)| is_subject(definition)).collect();
    let mut samples = Samples::default();
    if !subjects.is_empty() {
        phase(context.monitor, "sampling", || samples.extend(&context, &[], Breadth::Widest(0)));
    }
    samples.violation.is_none().then_some(())?;

    let known = &context.invariants;
    let fits = Named("function-fits", |model: &Model, _: &[Clause], _: &Annotations| {
        fits::guesses(model, &subjects, &samples, doublings)
    });
    let pairs =
        Named("two-calls", |model: &Model, _: &[Clause], _: &Annotations| pairs::guesses(model, &checks, known));
    let tables =
        Named("memo-tables", |model: &Model, _: &[Clause], _: &Annotations| tables::guesses(model, &subjects, known));
    let candidates = generate(&[&fits, &pairs, &tables], &model, &clauses, context.monitor);
    let doublings = if effort == Effort::Thorough { proving::DOUBLINGS_FOR_THOROUGH_CANDIDATES + doublings } else { 0 };
    proving::prove_within(&mut context, &candidates, effort, doublings).ok()
}

fn open_checks<'a>(context: &Context, clauses: &'a [Clause]) -> impl Iterator<Item = &'a Clause> + use<'a> {
    let proved = context.proved.clone();
    clauses.iter().filter(move |clause| matches!(&clause.goal, Goal::Check(check, _) if !proved.contains(check)))
}

/// The calls on a clause's path that have a symbol.
fn calls<'a>(model: &'a Model, clause: &'a Clause) -> impl DoubleEndedIterator<Item = (&'a Premise, &'a Definition)> {
    let calls = clause.premises.iter().filter(|premise| matches!(premise.instance.place, Place::Post(_)));
    calls.filter_map(|premise| Some((premise, model.functions.at(premise.instance.place)?)))
}

fn is_small(definition: &Definition) -> bool {
    let parameters = &definition.parameters;
    parameters.len() <= MOST_PARAMETERS && parameters.iter().all(|parameter| parameter.as_symbol().is_some())
}

/// What is `known` at every call of the function at `place`, said of the `arguments`. Only linear facts count.
fn precondition(model: &Model, place: Place, known: &Annotations, arguments: &[Term]) -> Term {
    let id = model.procedure_at(place);
    let value = |symbol: Symbol| arguments.get(model.procedure(id).inputs.iter().position(|input| *input == symbol)?);
    let is_usable = |fact: &&Term| fact.is_linear() && fact.symbols().into_iter().all(|symbol| value(symbol).is_some());
    let facts = known.at(Place::Pre(id)).iter().filter(is_usable);
    Term::and(facts.map(|fact| fact.substitute(|symbol| value(symbol).cloned())))
}
