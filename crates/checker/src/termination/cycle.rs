//! The cycles of a model and their steps, read off its Horn clauses.

use std::collections::BTreeSet;

use num_traits::Signed;

use chora_logic::{Kind, Operator, Symbol, Term};
use chora_model::{Annotations, Clause, Goal, Instance, LoopId, Model, Place};
use chora_program::IntType;

/// A loop, or a recursive component of the call graph.
pub struct Cycle {
    /// The loop's head, or the entries of the component's procedures.
    pub places: Vec<Place>,
    pub steps: Vec<Step>,
}

/// Over-approximates some of the ways from one place of a cycle to the next: a round, or the way to a call.
pub struct Step {
    /// Without the limits of the signed types that do not wrap: a count towards an overflow is no ranking.
    pub clause: Clause,
    /// Those of the clause, under the invariants.
    pub hypotheses: Vec<Term>,
    pub from: Instance,
    pub to: Instance,
}

impl Cycle {
    /// The places of each cycle.
    pub fn places(model: &Model) -> Vec<Vec<Place>> {
        let recursive =
            model.components.iter().filter(|members| members.iter().any(|id| model.procedure(*id).is_recursive));
        let entries = recursive.map(|members| members.iter().map(|id| Place::Pre(*id)).collect());
        entries.chain((0..model.loops.len()).map(|index| vec![Place::Loop(LoopId::new(index))])).collect()
    }

    /// The steps are right if `invariants` are inductive.
    pub fn all(model: &Model, clauses: &[Clause], invariants: &Annotations) -> Vec<Self> {
        let mut kept = Annotations::default();
        let relevant = invariants.iter().filter(|(_, formula)| !is_signed_limit(model, formula));
        relevant.for_each(|(place, formula)| kept.add(place, formula));
        let cycle = |places: Vec<Place>| Self {
            steps: clauses.iter().filter_map(|clause| Step::of(model, clause, &places, &kept)).collect(),
            places,
        };
        Self::places(model).into_iter().map(cycle).collect()
    }
}

impl Step {
    /// A clause is a step if it repeats a place of the cycle.
    fn of(model: &Model, clause: &Clause, places: &[Place], invariants: &Annotations) -> Option<Self> {
        let Goal::Establish(to) = &clause.goal else { return None };
        let from = clause.repeats.as_ref().filter(|from| places.contains(&from.place))?;
        let values = clause.instances().flat_map(|instance| instance.values.iter());
        let limits: BTreeSet<_> = values
            .filter(|(variable, _)| overflows(model, **variable) && !is_wrapped(to, **variable))
            .map(|(variable, value)| model.range(*variable, value))
            .collect();
        let mut clause = clause.clone();
        clause.ranges.retain(|range| !limits.contains(range));
        Some(Self { hypotheses: clause.hypotheses(invariants), clause, from: from.clone(), to: to.clone() })
    }
}

/// Whether arithmetic on the variable is undefined past the limits of its type. Narrower types are promoted.
fn overflows(model: &Model, variable: Symbol) -> bool {
    model.variable(variable).ty.is_some_and(|ty| ty.signed && ty.bits >= IntType::INT.bits)
}

/// Whether the variable's new value has been reduced into its type, as by a conversion from an unsigned one.
fn is_wrapped(to: &Instance, variable: Symbol) -> bool {
    let (_, parts) = to.of(&variable.into()).linear_parts();
    matches!(&parts[..], [(part, _)] if matches!(part.kind(), Kind::Binary(Operator::Mod, ..)))
}

/// Whether the formula bounds one such variable by its type's limit, or by something further out.
fn is_signed_limit(model: &Model, formula: &Term) -> bool {
    let Kind::AtMostZero(term) = formula.kind() else { return false };
    let (constant, parts) = term.linear_parts();
    let [(part, _)] = &parts[..] else { return false };
    let ty = part
        .as_symbol()
        .filter(|variable| overflows(model, *variable))
        .and_then(|variable| model.variable(variable).ty);
    ty.is_some_and(|ty| constant.is_negative() && constant.abs() >= ty.highest().into())
}
