//! Executes a procedure, or one round of a loop, symbolically. Paths are merged, and inner loops are summarised.

use std::collections::{BTreeMap, BTreeSet};

use super::state::{State, Write, is_unknown};
use chora_logic::{Kind, Symbol, Symbols, Term};
use chora_model::{Action, Annotations, Edge, LoopId, Model, NodeId, Place, Procedure, ProcedureId};

/// The actions that one analysis executes at most.
const BUDGET: usize = 20_000;
/// A larger value becomes an unknown, and a larger guess is dropped.
const LARGEST_TERM: u32 = 600;
const MOST_RECURSIVE_CALLS: usize = 4;

pub struct Walker<'a> {
    pub model: &'a Model,
    pub guesses: Annotations,
    pub summarised: BTreeSet<LoopId>,
    /// What each procedure may write, in terms of its inputs.
    pub writes: BTreeMap<ProcedureId, Vec<Write>>,
    /// The unknowns that stand for a counter after some rounds, each with whether it rises.
    pub counters: BTreeMap<Symbol, bool>,
    /// The arguments of the recursive calls that have been passed.
    pub recursive_calls: Vec<Vec<Term>>,
    /// What the first, second, … recursive call of a path gives for each output.
    pub results: BTreeMap<(usize, Symbol), Term>,
    symbols: Symbols,
    budget: usize,
}

impl<'a> Walker<'a> {
    pub fn new(model: &'a Model) -> Self {
        Self {
            model,
            guesses: Annotations::default(),
            summarised: BTreeSet::new(),
            writes: BTreeMap::new(),
            counters: BTreeMap::new(),
            recursive_calls: vec![],
            results: BTreeMap::new(),
            symbols: model.fresh_symbols(),
            budget: BUDGET,
        }
    }

    pub fn unknown(&mut self) -> Term {
        self.symbols.fresh().into()
    }

    pub fn unknown_like(&mut self, variable: Symbol) -> Term {
        Term::apply(self.symbols.fresh(), self.model.term(variable).sort(), vec![])
    }

    pub fn is_known(&self, term: &Term) -> bool {
        !term.mentions(&|symbol| is_unknown(self.model, symbol))
    }

    /// Keeps those that the place has the words for.
    pub fn guess(&mut self, place: Place, formulas: impl IntoIterator<Item = Term>) {
        let vocabulary = self.model.whole_vocabulary(place);
        for formula in formulas.into_iter().flat_map(|formula| formula.conjuncts()) {
            if formula.size() <= LARGEST_TERM && !formula.is_false() && !formula.mentions(&|x| !vocabulary.contains(&x))
            {
                self.guesses.add(place, &formula);
            }
        }
    }

    /// The states at the procedure's exit or, within a loop, at the end of a round.
    pub fn walk(&mut self, id: ProcedureId, within: Option<LoopId>, start: State) -> Vec<State> {
        let model = self.model;
        let (procedure, cycle) = (model.procedure(id), within.map(|id| model.loop_(id)));
        let first = cycle.map_or(Procedure::ENTRY, |cycle| cycle.head);
        let (mut arrived, mut ends) = (BTreeMap::from([(first, vec![start])]), Vec::new());
        while let Some((node, states)) = arrived.pop_first() {
            if node == procedure.exit {
                return states;
            }
            let inner = procedure.loops.iter().find(|inner| model.loop_(**inner).head == node && node != first);
            for mut state in self.merged(states) {
                if let Some(inner) = inner {
                    self.pass_loop(*inner, &mut state);
                }
                for edge in procedure.edges_from(node) {
                    let is_wanted = match cycle {
                        Some(cycle) => cycle.body.contains(&edge.to) && (!edge.closes_loop() || edge.to == first),
                        None => !edge.closes_loop(),
                    };
                    let Some(state) = is_wanted.then(|| self.follow(id, edge, state.clone())).flatten() else {
                        continue;
                    };
                    if edge.closes_loop() { &mut ends } else { arrived.entry(edge.to).or_default() }.push(state);
                }
            }
        }
        ends
    }

    /// One state for each number of recursive calls. The paths that parted last are merged first.
    pub fn merged(&self, mut states: Vec<State>) -> Vec<State> {
        loop {
            let pairs = (0..states.len()).flat_map(|second| (0..second).map(move |first| (first, second)));
            let alike = pairs.filter(|(first, second)| states[*first].calls == states[*second].calls);
            let Some((first, second)) =
                alike.max_by_key(|(first, second)| states[*first].shared_conditions(&states[*second]))
            else {
                return states;
            };
            let other = states.remove(second);
            states[first] = std::mem::take(&mut states[first]).merged(other, self.model);
        }
    }

    fn follow(&mut self, id: ProcedureId, edge: &Edge, mut state: State) -> Option<State> {
        let model = self.model;
        self.budget = self.budget.checked_sub(1 + edge.actions.len())?;
        let is_left = |cycle: &LoopId| {
            let has = |node: NodeId| model.loop_(*cycle).body.contains(&node);
            has(edge.from) && !has(edge.to)
        };
        let mut is_exit_test = model.procedure(id).loops.iter().any(is_left);
        // That an assertion has held is of no use later.
        let fails = |action: &Action| matches!(action, Action::Check { condition, .. } if condition.is_false());
        let mut is_assertion =
            model.procedure(id).edges_from(edge.from).iter().any(|other| other.actions.iter().any(fails));
        for action in &edge.actions {
            let terms: Vec<_> = action.terms().iter().map(|term| model.without_strays(term)).collect();
            match action {
                Action::Assume(_) if std::mem::take(&mut is_assertion) && state.evaluate(&terms[0]).has_cells() => {}
                Action::Assume(_) => {
                    let holds = Some(state.evaluate(&terms[0])).filter(|holds| !holds.is_false())?;
                    if !(std::mem::take(&mut is_exit_test) && self.stops_counter(&holds, &mut state)) {
                        state.conditions.extend((holds.size() <= LARGEST_TERM && !holds.is_true()).then_some(holds));
                    }
                }
                Action::Assign(target, _) => {
                    if model.variable(*target).dimensions > 0 && terms[0] != model.term(*target) {
                        let write = Write::of(model, *target, Some(&terms[0]));
                        state.add_write(write.mapped(|index| Some(state.evaluate(index).without_wrapping())));
                    }
                    let value = Some(state.evaluate(&terms[0])).filter(|value| value.size() <= LARGEST_TERM);
                    let value = value.unwrap_or_else(|| self.unknown_like(*target));
                    state.values.insert(*target, value);
                }
                Action::Define(target, _) if model.variable(*target).dimensions > 0 => {
                    let (array, unknown) = (model.term(*target), self.unknown_like(*target));
                    let Kind::Zero(difference) = terms[0].kind() else { return None };
                    let own = array.select_all(&Term::bounds(array.sort().dimensions()));
                    let cell = difference.solved_for(&own, &Term::int(0))?;
                    state.add_write(Write::defined(model, *target, &cell).mapped(|term| Some(state.evaluate(term))));
                    state.forms.extend(unknown.as_unknown().map(|symbol| (symbol, state.evaluate(&cell))));
                    state.values.insert(*target, unknown);
                    state.facts.push(state.evaluate(&terms[0]));
                }
                Action::Input(target) | Action::Havoc(target) | Action::Define(target, _) => {
                    let value = self.unknown_like(*target);
                    if model.variable(*target).dimensions > 0 {
                        state.add_write(Write::of(model, *target, None));
                    } else if model.variable(*target).ty.is_some_and(|ty| ty.bits < chora_program::IntType::INT.bits) {
                        state.conditions.push(model.range(*target, &value));
                    }
                    state.values.insert(*target, value);
                    state.facts.extend(
                        terms.iter().flat_map(|formula| state.evaluate(formula).conjuncts()).collect::<Vec<_>>(),
                    );
                }
                Action::Call { callee, results, .. } => {
                    let arguments = terms.iter().map(|argument| state.evaluate(argument)).collect();
                    self.call(id, *callee, arguments, results, &mut state)?;
                }
                Action::Check { .. } => (!terms[0].is_false()).then_some(())?,
            }
        }
        Some(state)
    }

    /// A counter that has reached its limit is taken to have stopped just there.
    fn stops_counter(&self, holds: &Term, state: &mut State) -> bool {
        let holds = holds.without_wrapping();
        let (Kind::AtMostZero(margin) | Kind::Zero(margin)) = holds.kind() else { return false };
        let limit = |(part, slope): (Term, num_bigint::BigInt)| {
            let (symbol, is_equation) = (part.as_symbol()?, matches!(holds.kind(), Kind::Zero(_)));
            let needed = if *self.counters.get(&symbol)? { -1 } else { 1 };
            let has_arrived = slope == needed.into() || is_equation && slope == (-needed).into();
            Some((symbol, margin.solved_for(&part, &Term::int(0)).filter(|_| has_arrived && !margin.has_cells())?))
        };
        let found = margin.linear_parts().1.into_iter().rev().find_map(limit);
        found.map(|(counter, limit)| state.settle(counter, &limit)).is_some()
    }

    /// The arguments of a recursive call are kept as the values of the callee's ghosts for its inputs.
    fn call(
        &mut self,
        caller: ProcedureId,
        id: ProcedureId,
        arguments: Vec<Term>,
        results: &[Symbol],
        state: &mut State,
    ) -> Option<()> {
        let callee = self.model.procedure(id);
        if self.model.is_recursive_call(caller, id) {
            state.calls = Some(state.calls + 1).filter(|calls| *calls <= MOST_RECURSIVE_CALLS)?;
            state.values.extend(callee.all_inputs().map(|(_, ghost)| ghost).zip(arguments.iter().cloned()));
            self.recursive_calls.extend((caller == id).then_some(arguments));
            for (output, result) in callee.all_outputs().zip(results) {
                let unknown = self.unknown_like(output.variable);
                state
                    .values
                    .insert(*result, self.results.entry((state.calls, output.variable)).or_insert(unknown).clone());
            }
            return Some(());
        }
        let mut values: BTreeMap<_, _> = callee.all_inputs().map(|(input, _)| input).zip(arguments).collect();
        for (output, result) in callee.all_outputs().zip(results) {
            let unknown = self.unknown_like(output.variable);
            state.values.insert(*result, unknown.clone());
            values.insert(output.at_exit, unknown);
        }
        values.insert(callee.height, self.unknown());
        let of_call = |term: &Term| term.substitute(|variable| values.get(&variable).cloned());
        let facts = self.guesses.at(Place::Post(id)).iter().filter(|fact| fact.has_cells());
        state.facts.extend(facts.map(of_call));
        let everything =
            || callee.written_arrays.iter().map(|output| Write::of(self.model, output.variable, None)).collect();
        for write in self.writes.get(&id).cloned().unwrap_or_else(everything) {
            state.add_write(write.mapped(|term| Some(of_call(term))));
        }
        Some(())
    }
}
