//! A unit as a transition system: the moves from one loop head, or one nested call, to the next.

use std::rc::Rc;

use super::super::{Call, Derivation, Equation, Quantity, Sealed, Side, State, System, Unit};
use chora_logic::{Sort, Symbol, Term};
use chora_model::{Clause, Goal, Instance, LoopId, Place, Premise};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stop {
    /// Before the unit starts. Its variables are those that the bounds are over.
    Start,
    /// The entry of a procedure, or the head of a loop.
    At(Unit),
}

/// Over-approximates some of the ways from one stop to the next, or to the unit's end.
pub struct Move {
    pub from: Stop,
    pub to: Option<Stop>,
    pub given: Term,
    /// The part of `given` that the program itself tests.
    pub conditions: Term,
    pub before: State,
    pub after: State,
    /// What it costs besides its calls, each of which it makes at most once.
    pub own: Term,
    pub calls: Vec<Call>,
}

pub struct Region {
    pub unit: Unit,
    pub moves: Vec<Move>,
    /// The loops whose every round is made of its moves.
    pub(super) loops: Vec<Unit>,
    /// The most moves that one execution goes on with; `None` if the moves do not account for the unit's cost.
    pub(super) width: Option<usize>,
    pub(super) basis: Rc<Derivation>,
    pub(super) origin: Rc<()>,
}

impl Move {
    fn start(unit: Unit, variables: impl IntoIterator<Item = Symbol>) -> Self {
        let before: State = variables.into_iter().map(|variable| (variable, variable.into())).collect();
        let (from, to, given, own) = (Stop::Start, Some(Stop::At(unit)), Term::bool(true), Term::int(0));
        Self { from, to, conditions: given.clone(), given, after: before.clone(), before, own, calls: vec![] }
    }
}

impl Equation {
    /// The chains of nested calls of an upper equation; `None` if a loop repeats one of its calls.
    pub fn region(&self) -> Option<Sealed<Region>> {
        let (Quantity::Cost(unit), Side::Upper) = (self.quantity, self.side) else { return None };
        let cases = self.cases();
        let mut moves = vec![Move::start(unit, cases.first()?.state.keys().copied())];
        for case in cases {
            case.calls.iter().chain(&case.nested).all(|call| call.repeats.is_empty()).then_some(())?;
            let step = |given: &Term, next: Option<&Call>| Move {
                from: Stop::At(unit),
                to: next.map(|_| Stop::At(unit)),
                given: given.clone(),
                conditions: case.conditions.clone(),
                before: case.state.clone(),
                after: next.map(|call| call.arguments.clone()).unwrap_or_default(),
                own: case.own.clone(),
                calls: case.calls.clone(),
            };
            moves.extend(case.nested.iter().map(|call| step(case.context(call), Some(call))));
            moves.extend(case.may_be_leaf().then(|| step(&case.given, None)));
        }
        let width = cases.iter().map(|case| case.nested.len()).max();
        Some(Sealed(Region {
            unit,
            moves,
            loops: vec![],
            width,
            basis: self.basis.clone(),
            origin: self.origin.clone(),
        }))
    }
}

impl System<'_> {
    /// One execution of a procedure or a loop, in which the loops inside it are not summarised.
    pub fn region(&self, unit: Unit) -> Option<Sealed<Region>> {
        let (subject, model) = (self.subject(), &self.subject().model);
        let (owner, variables) = match unit {
            Unit::Procedure(id) => (id, &model.procedure(id).inputs),
            Unit::Loop(id) => (model.loop_(id).procedure, &model.loop_(id).live),
        };
        let is_inside = |id: &&LoopId| match unit {
            Unit::Procedure(_) => true,
            Unit::Loop(outer) => model.loop_(outer).body.contains(&model.loop_(**id).head),
        };
        let loops: Vec<_> = model.procedure(owner).loops.iter().filter(is_inside).map(|id| Unit::Loop(*id)).collect();
        let is_part = |place: Place| Unit::at(place) == unit || loops.contains(&Unit::at(place));
        let mut moves = Vec::new();
        for clause in &subject.clauses {
            let Goal::Establish(end) = &clause.goal else { continue };
            if matches!(end.place, Place::Pre(_)) || !is_part(end.place) {
                continue;
            }
            // A move starts at the last stop that the path has passed. After a merge that depends on guards.
            let mut passed_none = Vec::new();
            for (index, Premise { guard, instance, .. }) in clause.premises.iter().enumerate().rev() {
                if matches!(instance.place, Place::Post(_)) {
                    continue;
                }
                if is_part(instance.place) {
                    let guards = Term::and(passed_none.iter().chain([guard]).cloned());
                    moves.push(self.move_of(unit, clause, index, end, guards)?);
                }
                if guard.is_true() {
                    break;
                }
                passed_none.push(guard.negated());
            }
        }
        let first = moves.iter().find(|step| step.from == Stop::At(unit)).map(|step| &step.before);
        let known = variables.iter().copied().filter(|x| first.is_some_and(|state| state.contains_key(x)));
        let start = Move::start(unit, Vec::from_iter(known));
        moves.insert(0, start);
        let is_whole = matches!(unit, Unit::Loop(_)) || !model.procedure(owner).is_recursive;
        let width = (is_whole && subject.counter.is_some()).then_some(1);
        Some(Sealed(Region { unit, moves, loops, width, basis: self.basis.clone(), origin: self.origin.clone() }))
    }

    fn move_of(&self, root: Unit, clause: &Clause, first: usize, end: &Instance, guards: Term) -> Option<Move> {
        let (model, begin) = (&self.subject().model, &clause.premises[first].instance);
        let owner = model.procedure_at(begin.place);
        let state = |instance: &Instance| {
            let mut state = self.reader.state(Unit::at(instance.place), instance);
            // An input that is no longer read may still bound what is.
            if let Unit::Procedure(_) = root {
                state.extend(self.reader.state(root, instance));
            }
            state
        };
        let (mut own, mut calls) = (self.counter_at(end)? - self.counter_at(begin)?, Vec::new());
        let after_first = clause.premises[first + 1..].iter();
        for event in
            after_first.filter(|p| matches!(p.instance.place, Place::Post(_))).filter_map(|p| self.reader.event(p))
        {
            own = own - Term::ite(&event.guard, &event.cost, &Term::int(0));
            calls.extend((!self.is_recursive(owner, &event.call)).then_some(event.call));
        }
        let goes_on = matches!(end.place, Place::Loop(_));
        Some(Move {
            from: Stop::At(Unit::at(begin.place)),
            to: goes_on.then(|| Stop::At(Unit::at(end.place))),
            given: Term::and([self.reader.given(clause), guards.clone()]),
            conditions: Term::and(clause.constraints.iter().cloned().chain([guards])),
            before: state(begin),
            after: if goes_on { state(end) } else { State::new() },
            own,
            calls,
        })
    }

    /// 0 throughout a procedure that cannot change the counter.
    fn counter_at(&self, instance: &Instance) -> Option<Term> {
        let (counter, model) = (self.subject().counter, &self.subject().model);
        let outputs = &model.procedure(model.procedure_at(instance.place)).outputs;
        let Some(output) = outputs.iter().find(|output| Some(output.variable) == counter) else {
            return Some(Term::int(0));
        };
        let symbol = if matches!(instance.place, Place::Post(_)) { output.at_exit } else { output.variable };
        instance.values.get(&symbol).filter(|value| value.sort() == Sort::Int).cloned()
    }
}
