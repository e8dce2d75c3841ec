//! Keeps recurrences alive across unsigned wrap-around.
//!
//! A reduction after every operation hides the recurrence of a sum or a product. Without the reductions each value
//! stays congruent to the real one, so an equation with integer coefficients that holds then is likely to hold
//! modulo the word size. Branches may go differently without reductions, so all results are only guesses.

use std::collections::BTreeSet;

use chora_logic::{Kind, Term};
use chora_model::{Annotations, Clause, Model};
use chora_summary::Summarizer;

/// The summaries of the program without wrap-around, as congruences. Linear facts also stay as they are, since
/// they may show that nothing wraps.
pub fn guesses(model: &Model, clauses: &[Clause], queries: u64) -> Annotations {
    let subterms = Term::subterms(clauses.iter().flat_map(Clause::terms));
    let moduli: BTreeSet<&Term> = subterms.into_iter().filter_map(Term::as_wrap).map(|(_, modulus)| modulus).collect();
    let mut guesses = Annotations::default();
    if moduli.is_empty() {
        return guesses;
    }
    let unwrapped: Vec<Clause> = Clause::without_arrays(model, clauses).iter().map(Clause::without_wrapping).collect();
    let mut summarizer = Summarizer::new(model, &unwrapped, queries);
    summarizer.summarize_procedures();
    summarizer.find_preconditions();
    for (place, fact) in summarizer.facts().iter() {
        let weakened = moduli.iter().map(|modulus| as_congruence(fact, modulus)).filter(|weakened| weakened != fact);
        weakened.chain(fact.is_linear().then(|| fact.clone())).for_each(|guess| guesses.add(place, &guess));
    }
    guesses
}

/// Weakens the equations between several variables, also where they are the conclusion of an implication.
fn as_congruence(fact: &Term, modulus: &Term) -> Term {
    match fact.kind() {
        Kind::Zero(difference) if difference.symbols().len() > 1 => difference.modulo(modulus).equals_zero(),
        Kind::Or(cases) => Term::or(cases.iter().map(|case| as_congruence(case, modulus))),
        _ => fact.clone(),
    }
}
