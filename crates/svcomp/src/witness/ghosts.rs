//! Guesses at what a proof says once its heights, round counts and other nameless values are eliminated.
//!
//! The guesses need not follow from the proof: only those that are inductive are kept.

use std::collections::BTreeSet;

use num_traits::{One, Signed};

use super::scopes::Scopes;
use chora_logic::{Kind, Symbol, Term};
use chora_model::{Annotations, Model};

/// The most guesses that are kept for one place, smallest first.
const MAX_GUESSES: usize = 120;

pub fn eliminated(model: &Model, annotations: &Annotations, scopes: &Scopes) -> Annotations {
    let mut guesses = Annotations::default();
    for place in model.places() {
        let mut formulas = annotations.at(place).to_vec();
        let symbols: BTreeSet<_> = formulas.iter().flat_map(Term::symbols).collect();
        for ghost in symbols.into_iter().filter(|symbol| !scopes.may_name(place, *symbol)) {
            formulas.extend(model.range(ghost, &ghost.into()).conjuncts());
            formulas = without(ghost, formulas);
        }
        formulas.iter().for_each(|formula| guesses.add(place, formula));
    }
    guesses
}

fn without(ghost: Symbol, formulas: Vec<Term>) -> Vec<Term> {
    let mentions = |term: &Term| term.symbols().contains(&ghost);
    let (haunted, mut kept): (Vec<_>, Vec<_>) = formulas.into_iter().partition(mentions);
    let atoms: Vec<_> = haunted.iter().flat_map(Term::atoms).collect();
    let bounds: BTreeSet<_> = atoms.iter().filter_map(|atom| bound(ghost, atom)).filter(|b| !mentions(b)).collect();
    let mut guesses = BTreeSet::new();
    for formula in &haunted {
        let substituted =
            bounds.iter().map(|bound| formula.substitute(|symbol| (symbol == ghost).then(|| bound.clone())));
        let combined = haunted.iter().flat_map(|other| cancelled(formula, other, &mentions));
        // Cases that the ghost tells apart become alternatives.
        let resolved = haunted
            .iter()
            .map(|other| Term::or([formula, other].into_iter().flat_map(disjuncts).filter(|case| !mentions(case))));
        guesses.extend(
            substituted
                .chain(combined)
                .chain(resolved)
                .flat_map(|guess| guess.conjuncts())
                .filter(|guess| !mentions(guess)),
        );
    }
    kept.extend(guesses.into_iter().take(MAX_GUESSES));
    kept
}

fn disjuncts(formula: &Term) -> Vec<Term> {
    if let Kind::Or(cases) = formula.kind() { cases.clone() } else { vec![formula.clone()] }
}

/// The value of the ghost at which the comparison is tight.
fn bound(ghost: Symbol, atom: &Term) -> Option<Term> {
    let (value, ghost) = (*atom.operands().first()?, Term::from(ghost));
    let (_, factor) =
        value.linear_parts().1.into_iter().find(|(part, factor)| *part == ghost && factor.abs().is_one())?;
    Some(&ghost - &value.scaled(factor))
}

/// From `a x + p <= 0` and `b x + q <= 0` with opposite signs, or if the second is an equation, follows
/// `|b| p - a sign(b) q <= 0`; likewise for two equations.
fn cancelled(first: &Term, second: &Term, mentions: &impl Fn(&Term) -> bool) -> Vec<Term> {
    let (Kind::AtMostZero(left) | Kind::Zero(left)) = first.kind() else { return vec![] };
    let (Kind::AtMostZero(right) | Kind::Zero(right)) = second.kind() else { return vec![] };
    let is_equation = |formula: &Term| matches!(formula.kind(), Kind::Zero(_));
    let factors = right.linear_parts().1;
    let combine = |(part, a): (Term, num_bigint::BigInt)| {
        let (_, b) = factors.iter().find(|(other, _)| *other == part && mentions(&part))?;
        let sum = &left.scaled(b.abs()) - &right.scaled(&a * b.signum());
        (is_equation(second) || !is_equation(first) && a.signum() != b.signum()).then(|| first.with_operands(vec![sum]))
    };
    left.linear_parts().1.into_iter().filter_map(combine).collect()
}
