//! Brings the cases of a unit into the form of one equation, whose only recursion is on the unit itself.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::cases::is_possible;
use super::derivation::Draft;
use super::nested_calls;
use super::{Bound, Call, Case, Conclusion, Derivation, Estimate, Oracle, Quantity, Side, State, System, Unit, at};
use chora_logic::{Symbol, Term};
use chora_model::{Place, ProcedureId};

/// Unfolding mutual recursion stops at this many cases or calls.
const UNFOLDING_LIMIT: usize = 64;

/// The cases of a quantity, for bounds on one side. From below, nested calls that may be skipped are left out.
pub struct Equation {
    pub(super) quantity: Quantity,
    pub(super) side: Side,
    cases: Vec<Case>,
    is_recursive: bool,
    pub(super) basis: Rc<Derivation>,
    pub(super) origin: Rc<()>,
}

impl Equation {
    pub fn cases(&self) -> &[Case] {
        &self.cases
    }

    /// Whether some execution may make a nested call.
    pub fn is_recursive(&self) -> bool {
        self.is_recursive
    }

    /// `None` if the equation is for the other side.
    pub(super) fn draft(&self, side: Side) -> Option<Draft> {
        (side == self.side).then(|| Draft::from(&self.basis))
    }

    pub(super) fn estimate(&self, draft: Draft, rule: &'static str, bound: Bound) -> Estimate {
        draft.estimate(&self.origin, rule, (self.quantity, self.side), bound)
    }
}

impl System<'_> {
    pub fn equation(&self, quantity: Quantity, side: Side, oracle: &mut dyn Oracle) -> Equation {
        let mut draft = Draft::from(&self.basis);
        let cases = match quantity {
            Quantity::Run => vec![self.start().clone()],
            Quantity::Cost(unit) => self.cases_of_cost(unit, side, &mut draft, oracle),
            Quantity::Rounds(id) => {
                let counted = |case: &Case| Case { own: Term::int(case.nested.len()), calls: vec![], ..case.clone() };
                self.cases(Unit::Loop(id)).iter().map(counted).collect()
            }
        };
        self.equation_of(quantity, side, cases, draft)
    }

    /// The whole run as one case, whose cost is what the entry function's postcondition says of the counter.
    pub fn postcondition(&self) -> Option<Equation> {
        let (subject, start) = (self.subject(), self.start());
        let (outputs, place) = (&subject.model.procedure(subject.entry).outputs, Place::Post(subject.entry));
        let output = outputs.iter().find(|output| Some(output.variable) == subject.counter)?;
        let mut values = start.calls[0].arguments.clone();
        let returned: Vec<_> = self.facts.at(place).iter().map(|fact| self.copy(fact, &mut values)).collect();
        let given = Term::and(returned.into_iter().chain([start.given.clone()]));
        let whole = Case { given, own: values.get(&output.at_exit)?.clone(), calls: vec![], ..start.clone() };
        Some(self.equation_of(Quantity::Run, Side::Upper, vec![whole], Draft::from(&self.basis)))
    }

    /// An upper equation with one nested call at a time, taken two calls at a time. A measure that is only divided in
    /// every other call, as in exponentiation by squaring, is then divided in each.
    pub fn doubled(&self, equation: &Equation, oracle: &mut dyn Oracle) -> Option<Equation> {
        let (cases, mut draft) = (equation.cases(), equation.draft(Side::Upper)?);
        let is_chain =
            cases.iter().all(|case| case.nested.len() <= 1 && case.nested.iter().all(|call| call.when.is_none()));
        (is_chain && cases.len().pow(2) <= UNFOLDING_LIMIT).then_some(())?;
        let mut doubled: Vec<_> = cases.iter().filter(|case| case.nested.is_empty()).cloned().collect();
        for ((outer, call), inner) in nested_calls(cases).flat_map(|step| cases.iter().map(move |inner| (step, inner)))
        {
            let joined = self.inlined(&Case { nested: vec![], ..outer.clone() }, call, inner, oracle);
            doubled.extend(is_possible(&joined, &mut draft, oracle).then_some(joined));
        }
        Some(self.equation_of(equation.quantity, Side::Upper, doubled, draft))
    }

    fn equation_of(&self, quantity: Quantity, side: Side, mut cases: Vec<Case>, draft: Draft) -> Equation {
        let is_recursive = nested_calls(&cases).next().is_some();
        if side == Side::Lower {
            cases.iter_mut().for_each(|case| case.nested.retain(|call| call.when.is_none()));
        }
        let basis = draft.conclude(&self.origin, "cases", Conclusion::Covers(quantity));
        Equation { quantity, side, cases, is_recursive, basis, origin: self.origin.clone() }
    }

    /// The cost of a loop leaves out its calls into its own component, which its procedure accounts for.
    fn cases_of_cost(&self, unit: Unit, side: Side, draft: &mut Draft, oracle: &mut dyn Oracle) -> Vec<Case> {
        let id = match unit {
            Unit::Procedure(id) => id,
            Unit::Loop(id) => {
                let mut cases = self.cases(unit).to_vec();
                let owner = self.subject().model.loop_(id).procedure;
                cases.iter_mut().for_each(|case| case.calls.retain(|call| !self.is_recursive(owner, call)));
                return cases;
            }
        };
        let members = &self.subject().model.components[self.subject().model.procedure(id).component];
        let flat: BTreeMap<_, _> = members.iter().map(|member| (*member, self.flat_cases(*member, side))).collect();
        let heads = heads(&flat);
        if !heads.contains(&id) {
            return flat[&id].clone();
        }
        let unfolded = heads.iter().map(|head| Some((*head, self.unfold(&flat[head], &flat, &heads, draft, oracle)?)));
        let unfolded: Option<BTreeMap<_, _>> = unfolded.collect();
        self.united(id, &unfolded.unwrap_or(flat))
    }

    pub(super) fn is_recursive(&self, caller: ProcedureId, call: &Call) -> bool {
        matches!(call.unit, Unit::Procedure(callee) if self.subject().model.is_recursive_call(caller, callee))
    }

    /// The procedure's cases, with the calls that its loops leave out.
    fn flat_cases(&self, id: ProcedureId, side: Side) -> Vec<Case> {
        let mut cases = self.cases(Unit::Procedure(id)).to_vec();
        for case in &mut cases {
            let mut inside = Vec::new();
            case.calls.iter().for_each(|call| self.calls_inside(call, case.context(call), &[], &mut inside));
            inside.retain(|call| self.subject().counter.is_none() || self.is_recursive(id, call));
            case.calls.extend(inside);
        }
        if self.subject().counter.is_none() {
            cases.iter().flat_map(|case| self.branches(id, case, side)).collect()
        } else {
            cases
        }
    }

    /// Collects the calls of procedures within `call`, if that is a loop.
    fn calls_inside(&self, call: &Call, context: &Term, around: &[Call], found: &mut Vec<Call>) {
        let Unit::Loop(_) = call.unit else { return };
        let repeats = [around, &[Call { when: Some(context.clone()), ..call.clone() }]].concat();
        for round in self.cases(call.unit) {
            for inner in &round.calls {
                let when = round.context(inner);
                match inner.unit {
                    Unit::Loop(_) => self.calls_inside(inner, when, &repeats, found),
                    _ => found.push(Call { when: Some(when.clone()), repeats: repeats.clone(), ..inner.clone() }),
                }
            }
        }
    }

    /// Cases with at most one call each. The deepest chain of frames follows one of those from above, and is no
    /// shorter than the one from below.
    fn branches(&self, id: ProcedureId, case: &Case, side: Side) -> Vec<Case> {
        let calls = case.calls.iter().filter(|call| matches!(call.unit, Unit::Procedure(_)));
        let branch = |call: &Call| Case {
            given: case.context(call).clone(),
            calls: vec![Call { when: None, repeats: vec![], ..call.clone() }],
            ..case.clone()
        };
        let promise = |call: &&Call| match call.unit {
            Unit::Procedure(callee) => {
                (self.is_recursive(id, call), self.subject().model.procedure(callee).is_recursive)
            }
            Unit::Loop(_) => (false, false),
        };
        let certain = calls.clone().filter(|call| call.when.is_none()).rev().max_by_key(promise);
        let leaf = certain.is_none().then(|| Case { calls: vec![], ..case.clone() });
        match side {
            Side::Upper => calls.map(branch).chain(leaf).collect(),
            Side::Lower => certain.map(branch).into_iter().chain(leaf).collect(),
        }
    }

    /// One procedure that may behave as any of the `heads`, whose inputs are matched with those of `id` in order.
    fn united(&self, id: ProcedureId, heads: &BTreeMap<ProcedureId, Vec<Case>>) -> Vec<Case> {
        let variables_of = |head: ProcedureId| -> Vec<Symbol> {
            let state = self.cases(Unit::Procedure(head)).first().map(|case| &case.state);
            let inputs = self.subject().model.procedure(head).inputs.iter();
            inputs.filter(|input| state.is_some_and(|state| state.contains_key(input))).copied().collect()
        };
        let returning = heads.iter().filter(|(_, cases)| !cases.is_empty());
        let shared = returning.map(|(head, _)| variables_of(*head).len()).min().unwrap_or(0);
        let renamed = |head: ProcedureId, state: &State| -> State {
            let pairs = variables_of(id).into_iter().zip(variables_of(head)).take(shared);
            pairs.map(|(ours, theirs)| (ours, state[&theirs].clone())).collect()
        };
        let mut united = Vec::new();
        for (head, case) in heads.iter().flat_map(|(head, cases)| cases.iter().map(move |case| (*head, case))) {
            let mut own = Case { state: renamed(head, &case.state), calls: vec![], ..case.clone() };
            let mut returns = true;
            for call in &case.calls {
                match call.unit {
                    Unit::Procedure(callee) if heads.get(&callee).is_some_and(Vec::is_empty) => {
                        returns &= call.when.is_some();
                    }
                    Unit::Procedure(callee) if heads.contains_key(&callee) => {
                        own.nested.push(Call { arguments: renamed(callee, &call.arguments), ..call.clone() });
                    }
                    _ => own.calls.push(call.clone()),
                }
            }
            united.extend(returns.then_some(own));
        }
        united
    }
}

fn callee_among<T>(call: &Call, members: &BTreeMap<ProcedureId, T>) -> Option<ProcedureId> {
    match call.unit {
        Unit::Procedure(callee) if members.contains_key(&callee) => Some(callee),
        _ => None,
    }
}

/// Members of a component that lie on all of its cycles between them. The others can be unfolded.
fn heads(members: &BTreeMap<ProcedureId, Vec<Case>>) -> BTreeSet<ProcedureId> {
    let calls_of = |id: ProcedureId| members[&id].iter().flat_map(|case| &case.calls);
    let mut heads: BTreeSet<_> = members.keys().copied().collect();
    let uncertain = members.keys().flat_map(|id| calls_of(*id)).filter(|call| call.when.is_some());
    let fixed: BTreeSet<_> = uncertain.filter_map(|call| callee_among(call, members)).collect();
    for id in members.keys().filter(|id| !fixed.contains(id)) {
        let (mut reached, mut pending) = (BTreeSet::new(), vec![*id]);
        while let Some(caller) = pending.pop() {
            let callees = calls_of(caller).filter_map(|call| callee_among(call, members));
            pending.extend(callees.filter(|callee| reached.insert(*callee) && !heads.contains(callee)));
        }
        if !reached.contains(id) {
            heads.remove(id);
        }
    }
    heads
}

impl System<'_> {
    /// Replaces each call of a member that is no head by that member's cases; `None` if that grows too large.
    fn unfold(
        &self,
        cases: &[Case],
        members: &BTreeMap<ProcedureId, Vec<Case>>,
        heads: &BTreeSet<ProcedureId>,
        draft: &mut Draft,
        oracle: &mut dyn Oracle,
    ) -> Option<Vec<Case>> {
        let (mut pending, mut done) = (cases.to_vec(), Vec::new());
        while let Some(mut case) = pending.pop() {
            let unfoldable = |call: &Call| callee_among(call, members).filter(|callee| !heads.contains(callee));
            let Some((index, callee)) =
                case.calls.iter().enumerate().find_map(|(i, call)| Some((i, unfoldable(call)?)))
            else {
                done.push(case);
                continue;
            };
            let call = case.calls.remove(index);
            for inner in &members[&callee] {
                let joined = self.inlined(&case, &call, inner, oracle);
                pending.extend(is_possible(&joined, draft, oracle).then_some(joined));
            }
            if pending.len() + done.len() > UNFOLDING_LIMIT || case.calls.len() > UNFOLDING_LIMIT {
                return None;
            }
        }
        Some(done)
    }

    /// `outer`, followed by a copy of `inner` on the arguments of `call`.
    fn inlined(&self, outer: &Case, call: &Call, inner: &Case, oracle: &mut dyn Oracle) -> Case {
        let mut values = passed_to(inner, call);
        let mut copy = |term: &Term| self.copy(term, &mut values);
        let mut case = outer.clone();
        case.given = Term::and([outer.given.clone(), copy(&inner.given)]);
        case.conditions = Term::and([outer.conditions.clone(), copy(&inner.conditions)]);
        case.own = &outer.own + &copy(&inner.own);
        case.calls.extend(inner.calls.iter().map(|call| copy_of_call(call, &outer.given, &mut copy)));
        case.nested.extend(inner.nested.iter().map(|call| copy_of_call(call, &outer.given, &mut copy)));
        let contexts = inner.calls.iter().chain(&inner.nested).filter_map(|call| call.when.as_ref());
        contexts.chain([&inner.given]).for_each(|formula| oracle.copied(formula, &values));
        case
    }

    /// `term` with the `values` for its unknowns. Each other unknown gets a fresh one, which is added to them.
    pub(super) fn copy(&self, term: &Term, values: &mut State) -> Term {
        for unknown in term.unknowns() {
            let fresh = || Term::apply(self.symbols.borrow_mut().fresh(), unknown.sort(), vec![]);
            unknown.as_unknown().into_iter().for_each(|symbol| _ = values.entry(symbol).or_insert_with(fresh));
        }
        at(values, term)
    }
}

/// The arguments of the call, by the symbols that stand for them in a case of the callee.
pub(super) fn passed_to(case: &Case, call: &Call) -> State {
    let passed = |(input, value): (_, &Term)| Some((value.as_symbol()?, call.arguments.get(input)?.clone()));
    case.state.iter().filter_map(passed).collect()
}

fn copy_of_call(call: &Call, context: &Term, copy: &mut dyn FnMut(&Term) -> Term) -> Call {
    Call {
        unit: call.unit,
        arguments: call.arguments.iter().map(|(variable, value)| (*variable, copy(value))).collect(),
        when: call.when.as_ref().map(|when| Term::and([context.clone(), copy(when)])),
        repeats: call.repeats.iter().map(|around| copy_of_call(around, context, copy)).collect(),
    }
}
