//! Runs the model itself, so that the samples have its arrays and ghosts, and so that its sizes can be scaled.
//!
//! A run that ends at a failed assumption is tried again with its last choices drawn anew. So it gets past
//! a loop that admits only sorted input.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use super::scale::Scale;
use super::values::{Data, Evaluator, Rest, Value, Variables};
use chora_algebra::Random;
use chora_logic::{Kind, Symbol, Term};
use chora_model::{Action, CheckId, Edge, LoopId, Model, Place, Procedure, ProcedureId, Role};
use chora_program::IntType;

const ACTIONS_PER_RUN: u64 = 6_000;
const DEEPEST_CALL: usize = 40;
/// A run is given up after so many tries that got no further.
const RETRIES: usize = 10;
/// An integer that a formula defines is looked for below this.
const LONGEST_STRING: i128 = 40;

/// The values of a place's whole vocabulary, and of the parameters.
pub type Visit = (Place, Variables);

#[derive(Default)]
pub struct Run {
    pub visits: Vec<Visit>,
    /// A check that it failed.
    pub failed: Option<CheckId>,
    pub actions: u64,
    pub is_too_long: bool,
}

pub struct Runner<'a> {
    model: &'a Model,
    scale: &'a Scale,
    vocabularies: BTreeMap<Place, Vec<Symbol>>,
    scaled: FxHashMap<Term, Term>,
    /// The constants of the program's equations.
    sought: Vec<i128>,
}

/// What is drawn for one run.
struct Choices {
    random: Random,
    seed: u64,
    /// The largest input outside loops and recursion, where sizes are read.
    size: i64,
    data: Rc<Data>,
    parameters: Variables,
    tape: Vec<i128>,
    read: usize,
    arrays: u64,
    /// How many loops and recursive calls are open.
    repetitions: usize,
}

impl Choices {
    fn choose(&mut self, draw: impl FnOnce(&mut Self) -> i128) -> i128 {
        if self.read == self.tape.len() {
            let value = draw(self);
            self.tape.push(value);
        }
        self.read += 1;
        self.tape[self.read - 1]
    }

    fn arbitrary(&mut self, model: &Model, variable: Symbol) -> Value {
        let (ty, dimensions) =
            (model.variable(variable).ty.unwrap_or(IntType::INT), model.variable(variable).dimensions);
        if dimensions > 0 {
            self.arrays += 1;
            let seed = Random::new(self.seed + (self.arrays << 32)).word();
            return Value::array(Rest::Arbitrary { seed, data: self.data.clone(), ty }, dimensions);
        }
        let value = self.choose(|choices| match choices.repetitions == 0 && choices.random.below(6) > 0 {
            true => choices.random.between(0, choices.size).into(),
            false => choices.data.draw(&mut choices.random, ty),
        });
        Value::Int(value.clamp(ty.lowest(), ty.highest()))
    }
}

impl<'a> Runner<'a> {
    pub fn new(model: &'a Model, scale: &'a Scale) -> Self {
        let vocabularies = model.places().into_iter().map(|place| (place, model.whole_vocabulary(place))).collect();
        let sought = |part: &Term| match part.kind() {
            Kind::Zero(difference) | Kind::NonZero(difference) => (-difference.linear_parts().0).to_i128(),
            _ => None,
        };
        let parts = Term::subterms(model.procedures.iter().flat_map(Procedure::actions).flat_map(Action::terms));
        let sought = BTreeSet::from_iter(parts.into_iter().filter_map(sought)).into_iter().collect();
        Self { model, scale, vocabularies, scaled: FxHashMap::default(), sought }
    }

    /// The longest of some tries. Its count of actions is that of all.
    pub fn run(&mut self, seed: u64, size: i64, constants: &[i128]) -> Run {
        let mut random = Random::new(seed);
        let values = self.scale.draw(&mut random, size).into_iter().map(Value::Int);
        let parameters: Variables = self.scale.parameters.iter().map(|(symbol, _)| *symbol).zip(values).collect();
        let scaled = |constant: &i128| {
            Evaluator::new(&mut |x| parameters.get(&x).cloned(), &[]).number(&self.scale.applied(&Term::int(*constant)))
        };
        let share = *random.pick(&[1, 2, 2, 5, 9]);
        // Where nearly all numbers are special, they are a few of those that the program tests for.
        let few = Vec::from_iter((0..3).filter(|_| !self.sought.is_empty()).map(|_| *random.pick(&self.sought)));
        let special = if share > 2 && !few.is_empty() { &few } else { constants };
        let special =
            special.iter().filter_map(scaled).filter(|value| *value < 2_000).chain((share < 9).then_some(0)).collect();
        let (lowest, highest) =
            *random.pick(&[(0, 1), (0, 3), (-2, 2), (-4, 9), (-4, 9), (-30, 30), (-30, 30), (1, 12)]);
        let data = Rc::new(Data { lowest, highest, special, share });
        let mut choices =
            Choices { random, seed, size, data, parameters, tape: vec![], read: 0, arrays: 0, repetitions: 0 };

        let (mut best, mut actions, mut failures) = (Run::default(), 0, 0);
        loop {
            let mut run = Run::default();
            (choices.read, choices.arrays, choices.repetitions) = (0, 0, 0);
            let has_ended = self.call(self.model.start, vec![], 0, &mut choices, &mut run).is_some() || run.is_too_long;
            actions += run.actions;
            let failed = best.failed.or(run.failed);
            failures = if run.actions > best.actions { 0 } else { failures + 1 };
            if has_ended || failures == 0 {
                best = run;
            }
            best.failed = failed;
            if has_ended || failures == RETRIES || choices.read == 0 || actions > 4 * ACTIONS_PER_RUN {
                return Run { actions, ..best };
            }
            choices.tape.truncate(choices.read.saturating_sub(1 + choices.random.below(1 + failures / 3)));
        }
    }

    fn evaluate(&mut self, term: &Term, variables: &mut Variables, choices: &mut Choices) -> Option<Value> {
        let (model, scale) = (self.model, self.scale);
        let term = self.scaled.entry(term.clone()).or_insert_with(|| scale.applied(term));
        let mut read = |symbol: Symbol| match choices.parameters.get(&symbol) {
            Some(parameter) => Some(parameter.clone()),
            None => Some(variables.entry(symbol).or_insert_with(|| choices.arbitrary(model, symbol)).clone()),
        };
        Evaluator::new(&mut read, &[]).value(term)
    }

    fn holds(&mut self, formula: &Term, variables: &mut Variables, choices: &mut Choices) -> bool {
        self.evaluate(formula, variables, choices).and_then(|value| value.as_int()).is_some_and(|value| value != 0)
    }

    /// `None` if a value has left its type, as after an overflow.
    fn visit(&self, place: Place, variables: &Variables, choices: &mut Choices, run: &mut Run) -> Option<()> {
        let mut state = choices.parameters.clone();
        for symbol in &self.vocabularies[&place] {
            let variable = self.model.variable(*symbol);
            let source = match (place, variable.role) {
                (Place::Post(_), Role::AtExit(output)) => output,
                (Place::Post(id), _) => self
                    .model
                    .procedure(id)
                    .all_inputs()
                    .find(|(input, _)| input == symbol)
                    .map_or(*symbol, |(_, ghost)| ghost),
                _ => *symbol,
            };
            let unset = || if variable.dimensions > 0 { choices.arbitrary(self.model, *symbol) } else { Value::Int(0) };
            let value = variables.get(&source).cloned().unwrap_or_else(unset);
            value.as_int().zip(variable.ty).is_none_or(|(value, ty)| ty.contains(value)).then_some(())?;
            state.insert(*symbol, value);
        }
        run.visits.push((place, state));
        Some(())
    }

    /// The variables at the return; `None` if the run ends before.
    fn call(
        &mut self,
        id: ProcedureId,
        arguments: Vec<Value>,
        depth: usize,
        choices: &mut Choices,
        run: &mut Run,
    ) -> Option<Variables> {
        let (model, procedure) = (self.model, self.model.procedure(id));
        let mut variables =
            Variables::from_iter([procedure.height, procedure.leaf_depth].map(|ghost| (ghost, Value::Int(1))));
        for ((input, ghost), value) in procedure.all_inputs().zip(arguments) {
            variables.extend([(input, value.clone()), (ghost, value)]);
        }
        if id != model.start {
            self.visit(Place::Pre(id), &variables, choices, run)?;
        }
        let (mut node, mut has_come_back, outer) = (Procedure::ENTRY, false, choices.repetitions);
        while node != procedure.exit {
            let open = procedure.loops.iter().filter(|cycle| model.loop_(**cycle).body.contains(&node));
            choices.repetitions = outer + open.count() + usize::from(procedure.is_recursive);
            if let Some(cycle) = procedure.loops.iter().find(|cycle| model.loop_(**cycle).head == node) {
                self.pass_head(*cycle, has_come_back, &mut variables, choices)?;
                self.visit(Place::Loop(*cycle), &variables, choices, run)?;
            }
            let edge = self.choose_edge(procedure.edges_from(node), &mut variables, choices)?;
            run.actions += 1 + edge.actions.len() as u64;
            run.is_too_long = run.actions > ACTIONS_PER_RUN || depth > DEEPEST_CALL;
            for action in Some(&edge.actions).filter(|_| !run.is_too_long)? {
                self.perform(action, (id, depth), &mut variables, choices, run)?;
            }
            (node, has_come_back) = (edge.to, edge.closes_loop());
        }
        choices.repetitions = outer;
        if id != model.start {
            for output in procedure.all_outputs() {
                self.evaluate(&model.term(output.variable), &mut variables, choices)?;
            }
            self.visit(Place::Post(id), &variables, choices, run)?;
        }
        Some(variables)
    }

    fn pass_head(
        &mut self,
        id: LoopId,
        has_come_back: bool,
        variables: &mut Variables,
        choices: &mut Choices,
    ) -> Option<()> {
        let cycle = self.model.loop_(id);
        if has_come_back {
            variables.insert(cycle.rounds, Value::Int(variables.get(&cycle.rounds)?.as_int()? + 1));
            return Some(());
        }
        for variable in cycle.live.iter().chain(&cycle.arrays) {
            self.evaluate(&self.model.term(*variable), variables, choices)?;
        }
        for (variable, ghost) in cycle.entry_values.iter().chain(&cycle.written_arrays) {
            variables.insert(*ghost, variables.get(variable).cloned().unwrap_or(Value::Int(0)));
        }
        variables.insert(cycle.rounds, Value::Int(0));
        Some(())
    }

    fn choose_edge(&mut self, edges: &'a [Edge], variables: &mut Variables, choices: &mut Choices) -> Option<&'a Edge> {
        let is_open = |edge: &&Edge| match edge.actions.first() {
            Some(Action::Assume(test)) => self.holds(test, variables, choices),
            _ => true,
        };
        match &edges.iter().filter(is_open).collect::<Vec<_>>()[..] {
            [] => None,
            [only] => Some(only),
            open => Some(
                open[choices.choose(|choices| choices.random.below(open.len()) as i128).rem_euclid(open.len() as i128)
                    as usize],
            ),
        }
    }

    fn perform(
        &mut self,
        action: &Action,
        (id, depth): (ProcedureId, usize),
        variables: &mut Variables,
        choices: &mut Choices,
        run: &mut Run,
    ) -> Option<()> {
        match action {
            Action::Assume(test) => self.holds(test, variables, choices).then_some(())?,
            Action::Check { check, condition } if !self.holds(condition, variables, choices) => {
                run.failed = Some(*check);
                return None;
            }
            Action::Check { .. } => {}
            Action::Assign(target, value) => {
                let value = self.evaluate(value, variables, choices)?;
                variables.insert(*target, value);
            }
            Action::Input(target) => _ = variables.insert(*target, choices.arbitrary(self.model, *target)),
            Action::Havoc(target) => _ = variables.remove(target),
            Action::Define(target, formula) => {
                let value = self.define(*target, formula, variables, choices)?;
                variables.insert(*target, value);
            }
            Action::Call { callee, arguments, results } => {
                let arguments = arguments
                    .iter()
                    .map(|argument| self.evaluate(argument, variables, choices))
                    .collect::<Option<_>>()?;
                let (returned, called) =
                    (self.call(*callee, arguments, depth + 1, choices, run)?, self.model.procedure(*callee));
                variables.extend(
                    called
                        .all_outputs()
                        .zip(results)
                        .filter_map(|(output, result)| Some((*result, returned.get(&output.variable)?.clone()))),
                );
                if self.model.is_recursive_call(id, *callee) {
                    let caller = self.model.procedure(id);
                    let ghosts = [(&*variables, caller), (&returned, called)]
                        .map(|(state, own)| [own.height, own.leaf_depth].map(|x| state[&x].as_int().unwrap_or(1)));
                    let [[greatest, least], [height, leaf_depth]] = ghosts;
                    let least = if greatest == 1 { leaf_depth + 1 } else { least.min(leaf_depth + 1) };
                    variables.extend([
                        (caller.height, Value::Int(greatest.max(height + 1))),
                        (caller.leaf_depth, Value::Int(least)),
                    ]);
                }
            }
        }
        Some(())
    }

    /// An array is defined by an equation for its cell, and an integer is the least that fits.
    fn define(
        &mut self,
        target: Symbol,
        formula: &Term,
        variables: &mut Variables,
        choices: &mut Choices,
    ) -> Option<Value> {
        let mut state = choices.parameters.clone();
        for unknown in formula.unknowns() {
            state.insert(unknown.as_unknown()?, self.evaluate(&unknown, variables, choices)?);
        }
        let (formula, dimensions) = (self.scale.applied(formula), self.model.variable(target).dimensions);
        if let (Kind::Zero(difference), 1..) = (formula.kind(), dimensions) {
            let cell =
                difference.solved_for(&self.model.term(target).select_all(&Term::bounds(dimensions)), &Term::int(0))?;
            return Some(Value::array(Rest::Defined { cell, state: Rc::new(state), indices: vec![] }, dimensions));
        }
        (0..LONGEST_STRING).map(Value::Int).find(|value| {
            let mut read = |symbol| if symbol == target { Some(value.clone()) } else { state.get(&symbol).cloned() };
            (0..2 * LONGEST_STRING).all(|index| Evaluator::new(&mut read, &[index]).number(&formula) == Some(1))
        })
    }
}
