//! The ways through each procedure and loop, read off the model's clauses: what each costs, and what it calls.
//!
//! A loop is a unit like a procedure: a round calls the loop again, and leaving it costs nothing. The unfinished
//! last round belongs to the code around the loop.

use std::collections::BTreeMap;

use super::derivation::Draft;
use super::{CostModel, Oracle, State};
use chora_logic::{Sort, Term};
use chora_model::{Annotations, Clause, Goal, Instance, LoopId, Place, Premise, ProcedureId};

/// A clause that stands for more paths than this stays one case, with uncertain calls.
const COMBINATION_LIMIT: usize = 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unit {
    Procedure(ProcedureId),
    Loop(LoopId),
}

/// Every execution of a unit that ends takes one of its cases, and costs `own` plus what the calls cost.
#[derive(Clone, Debug)]
pub struct Case {
    pub given: Term,
    /// The part of `given` that the program itself tests.
    pub conditions: Term,
    pub state: State,
    pub own: Term,
    pub calls: Vec<Call>,
    /// The calls that make the unit recursive.
    pub nested: Vec<Call>,
}

#[derive(Clone, Debug)]
pub struct Call {
    pub unit: Unit,
    pub arguments: State,
    /// `None` if the call is made exactly once. Otherwise what holds when it is made, in place of the case's `given`.
    pub when: Option<Term>,
    /// The loops around it, in each round of which it is made at most once.
    pub repeats: Vec<Call>,
}

impl Unit {
    pub fn at(place: Place) -> Self {
        match place {
            Place::Pre(id) | Place::Post(id) => Self::Procedure(id),
            Place::Loop(id) => Self::Loop(id),
        }
    }
}

impl Case {
    pub fn context<'a>(&'a self, call: &'a Call) -> &'a Term {
        call.when.as_ref().unwrap_or(&self.given)
    }

    /// Whether it may make no nested call.
    pub fn may_be_leaf(&self) -> bool {
        self.nested.iter().all(|call| call.when.is_some())
    }
}

/// Each nested call, with the case that makes it.
pub fn nested_calls(cases: &[Case]) -> impl Iterator<Item = (&Case, &Call)> {
    cases.iter().flat_map(|case| case.nested.iter().map(move |call| (case, call)))
}

pub(super) struct CaseReader<'a> {
    pub subject: &'a CostModel<'a>,
    pub facts: Annotations,
}

/// A call or a loop on a clause's path that may cost something.
pub(super) struct Event {
    pub guard: Term,
    pub call: Call,
    pub cost: Term,
    /// The loop's variables when it is left.
    last: State,
}

impl CaseReader<'_> {
    pub fn cases(&self, draft: &mut Draft, oracle: &mut dyn Oracle) -> BTreeMap<Unit, Vec<Case>> {
        let mut cases = BTreeMap::<Unit, Vec<Case>>::new();
        for clause in &self.subject.clauses {
            let Some((unit, whole, premises)) = self.span(clause) else { continue };
            let events: Vec<_> = premises.iter().filter_map(|premise| self.event(premise)).collect();
            if !is_possible(&whole, draft, oracle) {
                continue;
            }
            for event in events.iter().filter(|event| matches!(event.call.unit, Unit::Loop(_))) {
                let given = Term::and([whole.given.clone(), event.guard.clone()]);
                let (state, own) = (event.last.clone(), Term::int(0));
                let exit = Case { given, state, own, nested: vec![], ..whole.clone() };
                cases.entry(event.call.unit).or_default().push(exit);
            }
            cases.entry(unit).or_default().extend(split(&whole, &events, draft, oracle));
        }
        cases
    }

    /// The start's call of the entry function, as a case over those of its inputs that are not constant.
    pub fn start(&self, clause: &Clause) -> Option<Case> {
        let (Goal::Establish(instance), entry) = (&clause.goal, self.subject.entry) else { return None };
        let is_in_start = !clause.premises.iter().any(|premise| matches!(premise.instance.place, Place::Pre(_)));
        (instance.place == Place::Pre(entry) && is_in_start).then(|| {
            let (unit, values) = (Unit::Procedure(entry), &instance.values);
            let arguments = self.state(unit, instance);
            let mut state = arguments.clone();
            state.retain(|_, value| value.as_int().is_none());
            Case {
                given: self.given(clause),
                conditions: Term::bool(true),
                state,
                own: self.subject.counter.and_then(|counter| values.get(&counter)).cloned().unwrap_or(Term::int(0)),
                calls: vec![Call { unit, arguments, when: None, repeats: vec![] }],
                nested: vec![],
            }
        })
    }

    pub fn given(&self, clause: &Clause) -> Term {
        Term::and(clause.hypotheses(&self.facts))
    }

    /// For a clause that ends a call or a round: its unit, a case that owns all of the cost, and what lies on the way.
    fn span<'c>(&self, clause: &'c Clause) -> Option<(Unit, Case, &'c [Premise])> {
        let Goal::Establish(end) = &clause.goal else { return None };
        let (unit, first) = match end.place {
            Place::Pre(_) => return None,
            Place::Post(id) => (Unit::Procedure(id), Place::Pre(id)),
            Place::Loop(id) => (Unit::Loop(id), end.place),
        };
        let index = clause.premises.iter().position(|premise| premise.instance.place == first)?;
        let begin = &clause.premises[index].instance;
        let (own, nested) = match (unit, self.subject.counter) {
            (Unit::Procedure(_), None) => (Term::int(1), None),
            (Unit::Procedure(_), Some(_)) => (self.cost(end)?, None),
            (Unit::Loop(_), _) => {
                let next = Call { unit, arguments: self.state(unit, end), when: None, repeats: vec![] };
                (self.cost(end)? - self.cost(begin)?, Some(next))
            }
        };
        let (given, state, nested) = (self.given(clause), self.state(unit, begin), nested.into_iter().collect());
        let conditions = Term::and(clause.constraints.iter().cloned());
        Some((unit, Case { given, conditions, state, own, calls: vec![], nested }, &clause.premises[index + 1..]))
    }

    pub fn event(&self, Premise { guard, instance, .. }: &Premise) -> Option<Event> {
        let (unit, entry_values) = match instance.place {
            Place::Pre(_) => return None,
            Place::Post(id) => (Unit::Procedure(id), &[][..]),
            Place::Loop(id) => (Unit::Loop(id), &self.subject.model.loop_(id).entry_values[..]),
        };
        let last = self.state(unit, instance);
        let mut arguments = last.clone();
        for (variable, ghost) in entry_values {
            arguments.entry(*variable).and_modify(|value| *value = instance.values[ghost].clone());
        }
        let call = Call { unit, arguments, when: None, repeats: vec![] };
        Some(Event { guard: guard.clone(), call, cost: self.cost(instance)?, last })
    }

    /// What the counter has gained in a call, or in a loop so far; `None` if that cannot change it.
    fn cost(&self, instance: &Instance) -> Option<Term> {
        let Some(counter) = self.subject.counter else { return Some(Term::int(0)) };
        let (before, after) = match instance.place {
            Place::Pre(id) | Place::Post(id) => (
                counter,
                self.subject.model.procedure(id).outputs.iter().find(|output| output.variable == counter)?.at_exit,
            ),
            Place::Loop(id) => {
                (self.subject.model.loop_(id).entry_values.iter().find(|(x, _)| *x == counter)?.1, counter)
            }
        };
        Some(&instance.values[&after] - &instance.values[&before])
    }

    pub fn state(&self, unit: Unit, instance: &Instance) -> State {
        let variables = match unit {
            Unit::Procedure(id) => &self.subject.model.procedure(id).inputs,
            Unit::Loop(id) => &self.subject.model.loop_(id).live,
        };
        variables
            .iter()
            .filter(|x| self.subject.relevant.contains(x))
            .filter_map(|x| Some((*x, instance.values.get(x)?.clone())))
            .filter(|(_, value)| value.sort() == Sort::Int)
            .collect()
    }
}

/// A case is only left out with the obligation that it is impossible.
pub(super) fn is_possible(case: &Case, draft: &mut Draft, oracle: &mut dyn Oracle) -> bool {
    let is_possible = oracle.may_hold(&case.given);
    if !is_possible {
        draft.require("a path is impossible", &case.given, Term::bool(false));
    }
    is_possible
}

/// One case for each set of events that can happen together.
fn split(whole: &Case, events: &[Event], draft: &mut Draft, oracle: &mut dyn Oracle) -> Vec<Case> {
    let guards: Vec<_> = events.iter().map(|event| event.guard.clone()).collect();
    let combinations = match guards.iter().all(Term::is_true) {
        true => Some(vec![vec![true; guards.len()]]),
        false => oracle.combinations(&whole.given, &guards, COMBINATION_LIMIT),
    };
    let Some(combinations) = combinations else {
        let uncertain = |Event { guard, call, .. }: &Event| Call {
            when: (!guard.is_true()).then(|| Term::and([whole.given.clone(), guard.clone()])),
            ..call.clone()
        };
        let costs = Term::sum(events.iter().map(|event| Term::ite(&event.guard, &event.cost, &Term::int(0))));
        return vec![Case { own: &whole.own - &costs, calls: events.iter().map(uncertain).collect(), ..whole.clone() }];
    };
    let decided = |values: &Vec<bool>| {
        let decision = |(index, guard): (usize, &Term)| {
            if values.get(index) == Some(&true) { guard.clone() } else { guard.negated() }
        };
        Term::and(guards.iter().enumerate().map(decision))
    };
    draft.require("the calls are made in one of these ways", &whole.given, Term::or(combinations.iter().map(decided)));
    let case = |happens: &Vec<bool>| {
        let happened = || events.iter().zip(happens).filter(|(_, happens)| **happens).map(|(event, _)| event);
        Case {
            given: Term::and([whole.given.clone(), decided(happens)]),
            own: &whole.own - &Term::sum(happened().map(|event| event.cost.clone())),
            calls: happened().map(|event| event.call.clone()).collect(),
            ..whole.clone()
        }
    };
    combinations.iter().map(case).collect()
}
