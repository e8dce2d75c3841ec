//! Reads transition formulas off the model's clauses.
//!
//! A clause is one path through a procedure, with a premise for each call and loop on it. With a formula put in
//! for each premise, the clauses that establish a place summarise all paths to it.

use num_integer::Integer;
use num_traits::ToPrimitive;

use chora_logic::abstraction::is_type_limit;
use chora_logic::{Kind, Operator, Symbol, Symbols, Term};
use chora_model::{Annotations, Clause, Goal, Instance, LoopId, Model, Place, Premise, ProcedureId};

/// Congruences are tracked for moduli up to this.
const MODULUS_LIMIT: u16 = 16;

#[derive(Clone, Copy)]
pub(super) struct Rules<'a> {
    model: &'a Model,
    clauses: &'a [Clause],
}

/// A clause that establishes a place.
#[derive(Clone, Copy)]
pub(super) struct Rule<'a> {
    clause: &'a Clause,
    pub conclusion: &'a Instance,
}

impl<'a> Rules<'a> {
    pub fn new(model: &'a Model, clauses: &'a [Clause]) -> Self {
        Self { model, clauses }
    }

    pub fn establishing(self, place: Place) -> impl Iterator<Item = Rule<'a>> {
        self.clauses.iter().filter_map(move |clause| match &clause.goal {
            Goal::Establish(conclusion) if conclusion.place == place => Some(Rule { clause, conclusion }),
            _ => None,
        })
    }

    /// The premises of `rule`, a path of `caller`, that stand for calls within its component.
    pub fn recursive_calls(self, caller: ProcedureId, rule: Rule<'a>) -> impl Iterator<Item = &'a Premise> {
        rule.clause.premises.iter().filter(
            move |premise| matches!(premise.instance.place, Place::Post(callee) if self.model.is_recursive_call(caller, callee)),
        )
    }

    /// Whether the loop calls into the component that it is part of.
    pub fn recurses(self, id: LoopId) -> bool {
        let cycle = self.model.loop_(id);
        cycle.modified.contains(&self.model.procedure(cycle.procedure).height)
    }

    pub fn unused_symbols(self) -> Symbols {
        let mut symbols = self.model.fresh_symbols();
        let greatest = Term::subterms(self.terms()).into_iter().filter_map(Term::as_symbol).max();
        while Some(symbols.fresh()) < greatest {}
        symbols
    }

    /// A common multiple of the small numbers by which the program takes remainders.
    pub fn small_modulus(self) -> Option<u16> {
        let moduli = Term::subterms(self.terms()).into_iter().filter_map(|term| match term.kind() {
            Kind::Binary(Operator::Mod | Operator::Rem, _, modulus) => modulus.as_int()?.to_u16(),
            _ => None,
        });
        let small = moduli.filter(|modulus| (2..=MODULUS_LIMIT).contains(modulus));
        small.reduce(|all, next| Some(all.lcm(&next)).filter(|lcm| *lcm <= MODULUS_LIMIT).unwrap_or(all))
    }

    fn terms(self) -> impl Iterator<Item = &'a Term> {
        self.clauses.iter().flat_map(Clause::terms)
    }
}

impl<'a> Rule<'a> {
    /// The path's condition, with `known` for its premises. The limits of signed types are left out.
    pub fn condition(self, known: &Annotations) -> Term {
        let ranges = self.clause.ranges.iter().filter(|range| !range.conjuncts().iter().all(is_type_limit));
        let premises =
            self.clause.premises.iter().map(|p| p.of(&Term::and(known.at(p.instance.place).iter().cloned())));
        Term::and(ranges.chain(&self.clause.constraints).cloned().chain(premises))
    }

    /// What the path establishes of `variables`.
    pub fn result(self, known: &Annotations, variables: &[Symbol]) -> Term {
        Term::and([self.condition(known), bind(self.conclusion, variables, variables)])
    }

    pub fn premise(self, place: Place) -> Option<&'a Premise> {
        self.clause.premises.iter().find(|premise| premise.instance.place == place)
    }

    /// The procedure that the path belongs to, with its inputs; `None` for the start.
    pub fn caller(self) -> Option<(ProcedureId, &'a Instance)> {
        let entry = &self.clause.premises.first()?.instance;
        if let Place::Pre(id) = entry.place { Some((id, entry)) } else { None }
    }
}

/// That each of `names` has the value of the corresponding one of `variables` in `instance`.
pub(super) fn bind(instance: &Instance, variables: &[Symbol], names: &[Symbol]) -> Term {
    Term::and(variables.iter().zip(names).map(|(variable, name)| instance.values[variable].equals(&(*name).into())))
}
