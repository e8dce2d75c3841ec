//! Reads transition invariants as a lexicographic ranking, and has that checked.
//!
//! The components are the terms that a transition invariant says have fallen, in the order in which it names them.
//! If every step descends, so does every sequence of steps, and the invariant holds if it follows from a descent.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_traits::Signed;

use super::claims::Relation;
use chora_checker::Certificate;
use chora_checker::termination::{Cycle, Level, Ranked, Ranking};
use chora_logic::prover::{Effort, Prover};
use chora_logic::{Kind, Symbol, Term};
use chora_model::claims as meaning;
use chora_model::{Model, Place};
use chora_program::Program;

pub fn check(program: &Program, certificate: &Certificate, transitions: &[Relation]) -> Result<(), String> {
    let (model, mut supply) = (certificate.model(), certificate.model().fresh_symbols());
    let copies: Vec<_> = model.variables.iter().map(|_| supply.fresh()).collect();
    let states = States { model, copies };
    let mut components = BTreeMap::<Place, Vec<Term>>::new();
    let mut relations = Vec::new();
    for Relation { written, claim } in transitions {
        let (place, relation) = meaning::transition(program, model, claim, &|symbol| states.earlier(&symbol.into()))
            .ok_or_else(|| format!("{written} is not about the integers at a loop's head or a function's start"))?;
        components.entry(place).or_default().extend(states.falling_terms(&relation));
        relations.push((written, place, relation));
    }

    let (cycles, mut prover) = (Cycle::places(model), Prover::new(Effort::Thorough));
    for (written, place, relation) in relations {
        let descent = Ranking::descent(components[&place].iter().map(|now| (states.earlier(now), now.clone())));
        let ranges = model.vocabulary(place).into_iter().map(|symbol| model.range(symbol, &symbol.into()));
        let known = ranges.chain(certificate.annotations().at(place).iter().cloned());
        let hypotheses: Vec<_> = known.flat_map(|fact| [states.earlier(&fact), fact]).chain([descent]).collect();
        if !prover.prove(&hypotheses, &relation).is_proved() {
            return Err(format!("{written} was not shown to follow from the fall of its terms"));
        }
    }
    let is_ranked = |rotation: usize| {
        let rankings = cycles.iter().map(|places| ranking(places, &components, rotation)).collect();
        Ranked::check(certificate.clone(), rankings, Effort::Thorough).is_some()
    };
    let most_places = cycles.iter().map(Vec::len).max().unwrap_or(1);
    (0..most_places)
        .any(is_ranked)
        .then_some(())
        .ok_or("the claims were not shown to rank every loop and recursion".into())
}

/// Mutually recursive functions end with a component that orders them, as one may call another on equal values.
fn ranking(places: &[Place], components: &BTreeMap<Place, Vec<Term>>, rotation: usize) -> Ranking {
    let level = |index: usize| {
        let terms = places.iter().filter_map(|place| Some((*place, components.get(place)?.get(index)?.clone())));
        Some(Level(terms.collect())).filter(|level| !level.0.is_empty())
    };
    let order = places.iter().zip(rotation..).map(|(place, number)| (*place, Term::int(number % places.len())));
    Ranking((0..).map_while(level).chain([Level(order.collect())]).collect())
}

struct States<'a> {
    model: &'a Model,
    /// For each of the model's symbols, the one that stands for its earlier value.
    copies: Vec<Symbol>,
}

impl States<'_> {
    fn earlier(&self, term: &Term) -> Term {
        term.substitute(|symbol| self.copies.get(symbol.0 as usize).map(|copy| (*copy).into()))
    }

    /// Each `r` with `r < earlier r` among the comparisons, shifted so that the bound stated for it becomes 0.
    fn falling_terms(&self, relation: &Term) -> Vec<Term> {
        let at_most_zero =
            |atom: Term| if let Kind::AtMostZero(value) = atom.kind() { Some(value.clone()) } else { None };
        let values: Vec<_> = relation.atoms().into_iter().filter_map(at_most_zero).collect();
        let falling = |value: &Term| {
            let is_current = |(part, _): &(Term, BigInt)| self.earlier(part) != *part;
            let term = Term::linear(0.into(), value.linear_parts().1.into_iter().filter(is_current));
            let before = self.earlier(&term);
            let stated = values.iter().find_map(|value| (value + &before).as_int().cloned());
            (*value == (&term - &before).plus(1)).then(|| term.plus(-stated.unwrap_or_else(|| self.least(&term))))
        };
        values.iter().filter_map(falling).collect()
    }

    /// The least value that the types allow, where parts other than variables count as natural numbers.
    fn least(&self, term: &Term) -> BigInt {
        let least = |(part, factor): (Term, BigInt)| {
            let ty = self.model.variable(part.as_symbol()?).ty?;
            Some(if factor.is_negative() { factor * ty.highest() } else { factor * ty.lowest() })
        };
        term.linear_parts().1.into_iter().filter_map(least).sum()
    }
}
