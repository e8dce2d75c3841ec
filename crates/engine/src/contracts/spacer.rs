//! Candidates from Z3's Horn solver, which starts from the invariants found so far.

use std::collections::BTreeMap;

use crate::Context;
use chora_logic::smt::horn::{self, Application, Rule};
use chora_logic::{Symbol, Term};
use chora_model::{Annotations, Goal, Instance, Model, Place, Role};

const CLAUSE_LIMIT: usize = 400;

pub fn solve(context: &Context, budget: u32) -> Annotations {
    let (model, clauses) = (context.model(), context.clauses());
    let mut candidates = Annotations::default();
    if clauses.len() > CLAUSE_LIMIT {
        return candidates;
    }
    let places = model.places();
    let parameters: Vec<_> = places.iter().map(|place| parameters(&model, *place)).collect();
    let numbers: BTreeMap<_, _> = places.iter().enumerate().map(|(number, place)| (*place, number)).collect();
    let apply = |instance: &Instance| {
        let relation = numbers[&instance.place];
        Application { relation, arguments: parameters[relation].iter().map(|x| instance.values[x].clone()).collect() }
    };
    let mut seeds = context.invariants.clone();
    for (place, parameters) in places.iter().zip(&parameters) {
        let is_plain = |seed: &Term| {
            seed.is_linear() && seed.size() <= 12 && seed.symbols().iter().all(|x| parameters.contains(x))
        };
        seeds.retain_at(*place, is_plain);
    }

    let mut rules = Vec::new();
    for clause in clauses.iter() {
        let mut constraints = clause.hypotheses(&seeds);
        let head = match &clause.goal {
            Goal::Establish(instance) => Some(apply(instance)),
            Goal::Check(check, _) if context.proved.contains(check) => continue,
            Goal::Check(_, condition) => {
                constraints.push(condition.negated());
                None
            }
        };
        let body = clause.premises.iter().map(|premise| (premise.guard.clone(), apply(&premise.instance))).collect();
        rules.push(Rule { constraint: Term::and(constraints), body, head });
    }
    for (place, solution) in places.iter().zip(horn::solve(&parameters, &rules, budget).unwrap_or_default()) {
        candidates.add(*place, &solution);
    }
    candidates
}

/// The variables of a place that matter to what follows.
fn parameters(model: &Model, place: Place) -> Vec<Symbol> {
    let mut parameters = model.vocabulary(place);
    parameters.retain(|variable| match (place, model.variable(*variable).role) {
        (_, Role::Height | Role::LeafDepth | Role::Rounds | Role::AtLoopEntry(_)) => false,
        (Place::Loop(id), role) => model.loop_(id).live.contains(variable) || matches!(role, Role::AtEntry(_)),
        _ => true,
    });
    parameters
}
