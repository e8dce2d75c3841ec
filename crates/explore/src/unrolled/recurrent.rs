//! Closed recurrent sets: the proof that a run never ends, although no state of it need recur soon.
//!
//! A set of states at a site is closed if from every one of them, with every input equal to one constant, the run
//! comes to the site again, in the set. The steps are those of the exact executor, so a run that overflows, does
//! anything undefined or unmodelled, or leaves the loop or the call, does not come again.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::Limits;
use super::executor::{Executor, statics_of};
use super::expression::sign_of;
use super::fact::{Fact, Quantity};
use super::flow::Site;
use super::state::{Binding, Origin, State, Value};
use crate::Input;
use chora_logic::bits::{Array, Bits, Decision, Path, Sample};
use chora_program::{ExprKind, Function, Program, Property, Scalar, StatementKind, Storage, VariableId};

/// How many of a function's constants are tried as bounds, and how many values as the input that is read forever.
const CONSTANTS: usize = 24;
const REPEATED_INPUTS: usize = 6;

/// A closed set, and inputs that lead into it. Only [`find_recurrent_set`] makes one.
#[derive(Clone, Debug)]
pub struct RecurrentSet {
    site: Site,
    stem: Vec<Input>,
    repeated_input: i128,
    first_state: Vec<(Quantity, i128)>,
    fixed: Vec<VariableId>,
    conditions: Vec<String>,
}

impl RecurrentSet {
    pub fn site(&self) -> Site {
        self.site
    }

    /// The inputs that lead to the first state.
    pub fn stem(&self) -> &[Input] {
        &self.stem
    }

    /// The value of every integer input after the stem.
    pub fn repeated_input(&self) -> i128 {
        self.repeated_input
    }

    pub fn first_state(&self) -> &[(Quantity, i128)] {
        &self.first_state
    }

    /// Whether `variable` has the same value in all states of the set.
    pub fn fixes(&self, variable: VariableId) -> bool {
        self.fixed.contains(&variable)
    }

    /// In C, what holds of the quantities that vary.
    pub fn conditions(&self) -> &[String] {
        &self.conditions
    }
}

/// Looks for a closed set around a state that is deeper than the limits allow. Small inputs that lead so far are
/// the likeliest to lead on forever.
pub fn find_recurrent_set(program: &Program, limits: Limits) -> Option<RecurrentSet> {
    let mut executor = Executor::new(program, Property::Termination, Limits { work: limits.work / 2, ..limits });
    executor.frontier = Some(Vec::new());
    executor.explore();
    executor.circuit.allow(limits.work / 2);
    // A violation must not depend on the order of evaluation, and the stem is followed in one order only.
    let frontier = executor.frontier.take().filter(|_| !executor.has_open_orders)?;
    let stems: Vec<_> = frontier.into_iter().filter_map(|(site, state)| executor.stem_to(site, state)).collect();
    stems.iter().find_map(|stem| {
        let constants = constants_of(program, stem.site);
        // The inputs that kept the stem going are the likeliest to do so again.
        let latest = stem.inputs.iter().rev().filter_map(|input| input.value().as_int());
        let (mut tried, count) = (BTreeSet::new(), if reads_input(&executor, stem.site) { REPEATED_INPUTS } else { 1 });
        let inputs = [0].into_iter().chain(latest.take(3)).chain(constants.iter().copied());
        inputs
            .filter(|input| tried.insert(*input))
            .take(count)
            .find_map(|input| executor.close(stem, input, &constants))
    })
}

fn reads_input(executor: &Executor, site: Site) -> bool {
    let functions = executor.calls.reachable_from(site.function).into_iter().map(|id| executor.program.function(id));
    functions.flat_map(Function::statements).any(|statement| matches!(statement.kind, StatementKind::Input { .. }))
}

fn variables_at(program: &Program, site: Site) -> impl Iterator<Item = VariableId> {
    program.function(site.function).locals.iter().copied().chain(statics_of(program))
}

/// 0 and 1, then the function's constants and their neighbours, small ones first.
fn constants_of(program: &Program, site: Site) -> Vec<i128> {
    let mut constants = BTreeSet::from([0, 1]);
    for expression in program.function(site.function).expressions() {
        expression.walk(&mut |part| {
            if let ExprKind::Int(value) = part.kind {
                constants.extend([value - 1, value, value + 1]);
            }
        });
    }
    let mut constants = Vec::from_iter(constants);
    constants.sort_by_key(|constant| (constant.abs(), *constant < 0));
    constants.truncate(CONSTANTS);
    constants
}

/// One run up to a site.
struct Stem {
    site: Site,
    inputs: Vec<Input>,
    /// Over-approximates the run's last state: only its variables and quantities are sure to be constants.
    state: State,
    quantities: Vec<Quantity>,
    values: Vec<i128>,
}

/// One round from all states that agree with a stem's on whatever the round leaves unchanged.
struct Round {
    varying: Vec<usize>,
    before: Vec<Bits>,
    after: Vec<Bits>,
    comes_again: Bits,
}

impl Executor<'_> {
    fn stem_to(&mut self, site: Site, mut state: State) -> Option<Stem> {
        let runs = self.paths.condition(state.path);
        let decision = self.decider.decide(&self.circuit, runs, self.limits.effort / 8);
        let mut sample = self.small_model(runs, decision)?;
        self.concretise(&mut state, &mut sample);

        let mut quantities: Vec<_> =
            variables_at(self.program, site).filter_map(|variable| self.quantity(&state, variable)).collect();
        // An object with several names is one quantity.
        let mut objects = BTreeSet::new();
        quantities.retain(|&quantity| self.object_of(&state, quantity).is_none_or(|name| objects.insert(name)));
        let mut values = Vec::new();
        for &quantity in &quantities {
            let term = self.value_of(&mut state, quantity)?;
            let value = sample.value(&self.circuit, term);
            self.set_quantity(&mut state, quantity, value)?;
            values.push(value.number(sign_of(Scalar::Int(quantity.ty)))?);
        }
        sample.satisfies(&self.circuit, self.paths.condition(state.path)).then_some(())?;
        let inputs = self.inputs.under(&self.circuit, &mut sample);
        Some(Stem { site, inputs, state: State { path: Path::ROOT, ..state }, quantities, values })
    }

    /// Gives the variables, and the extents of the objects, the values that they have in the sample's run.
    fn concretise(&mut self, state: &mut State, sample: &mut Sample) {
        let mut constant = |term| sample.value(&self.circuit, term);
        for slot in state.locals.iter_mut().chain(Rc::make_mut(&mut state.statics)) {
            let value = slot.filter(|binding| constant(binding.unset) == Bits::FALSE).map(|binding| binding.value);
            *slot = value
                .and_then(|value| Binding::of(Value { bits: constant(value.bits), object: constant(value.object) }));
        }
        Rc::make_mut(&mut state.objects).retain(|_, object| {
            (object.size, object.is_live) = (constant(object.size), constant(object.is_live));
            object.is_live == Bits::TRUE
        });
    }

    /// The integer that a named variable holds, or else the integer variable that it points at.
    fn quantity(&self, state: &State, variable: VariableId) -> Option<Quantity> {
        let (declared, value) = (self.program.variable(variable), self.slot(state, variable)?.value);
        declared.name.as_ref()?;
        if let Storage::Register(Scalar::Int(ty)) = declared.storage {
            return (value.object.value() == Some(0)).then_some(Quantity { variable, is_pointee: false, ty });
        }
        let object = state.objects.get(&value.object.value()?).filter(|_| value.bits.value() == Some(0))?;
        let (Origin::Local(owner) | Origin::Static(owner)) = object.origin else { return None };
        let Storage::Memory { scalar: Some(Scalar::Int(ty)), .. } = self.program.variable(owner).storage else {
            return None;
        };
        // The byte of a `_Bool` has more states than its value.
        (ty.bits > 1).then_some(Quantity {
            variable,
            is_pointee: declared.storage == Storage::Register(Scalar::Pointer),
            ty,
        })
    }

    fn is_in_register(&self, quantity: Quantity) -> bool {
        self.register_type(quantity.variable) != Scalar::Pointer
    }

    fn object_of(&self, state: &State, quantity: Quantity) -> Option<u64> {
        self.slot(state, quantity.variable)?.value.object.value().filter(|_| !self.is_in_register(quantity))
    }

    fn value_of(&mut self, state: &mut State, quantity: Quantity) -> Option<Bits> {
        let held = self.read(state, quantity.variable);
        let value =
            if self.is_in_register(quantity) { held } else { self.load(state, held, Scalar::Int(quantity.ty))? };
        // An integer as wide as a pointer may hold one, whose offset is not its value.
        self.number(state, value)
    }

    fn set_quantity(&mut self, state: &mut State, quantity: Quantity, value: Bits) -> Option<()> {
        if self.is_in_register(quantity) {
            self.set_slot(state, quantity.variable, Binding::of(Value::number(value)));
            return Some(());
        }
        let address = self.read(state, quantity.variable);
        self.store(state, address, Value::number(value))
    }

    fn values_of(&mut self, state: &mut State, quantities: &[Quantity]) -> Option<Vec<Bits>> {
        quantities.iter().map(|&quantity| self.value_of(state, quantity)).collect()
    }

    /// Makes arbitrary whatever a round changes, until a round changes nothing else.
    fn general_round(&mut self, stem: &Stem) -> Option<Round> {
        let (mut state, mut varying) = (stem.state.clone(), Vec::new());
        let mut forgotten = stem.quantities.iter().filter_map(|&quantity| self.object_of(&state, quantity)).collect();
        loop {
            let before = self.values_of(&mut state, &stem.quantities)?;
            let mut next = self.next_visit(stem.site, state.clone())?;
            let after = self.values_of(&mut next, &stem.quantities)?;
            let mut is_stable = self.forget_the_rest(&mut state, &next, stem, &mut forgotten)?;
            for (at, &quantity) in stem.quantities.iter().enumerate() {
                if before[at] != after[at] && !varying.contains(&at) {
                    let arbitrary = self.circuit.variable(quantity.ty.bits);
                    self.set_quantity(&mut state, quantity, arbitrary)?;
                    varying.push(at);
                    is_stable = false;
                }
            }
            if is_stable {
                return Some(Round { varying, before, after, comes_again: self.paths.condition(next.path) });
            }
        }
    }

    /// Makes arbitrary what differs in `next` and is no quantity, and says whether there was nothing. Fails if
    /// the shape of memory differs. `forgotten` names the objects whose bytes need not stay the same.
    fn forget_the_rest(
        &mut self,
        state: &mut State,
        next: &State,
        stem: &Stem,
        forgotten: &mut BTreeSet<u64>,
    ) -> Option<bool> {
        let mut is_stable = true;
        for variable in variables_at(self.program, stem.site) {
            let (slot, later) = (self.slot(state, variable), self.slot(next, variable));
            let is_quantity = stem.quantities.iter().any(|quantity| quantity.variable == variable);
            match (self.program.variable(variable).storage, is_quantity) {
                _ if slot.is_none() || slot == later => {}
                (Storage::Register(Scalar::Int(_)), true) => {}
                (Storage::Register(_), false) => {
                    self.set_slot(state, variable, None);
                    is_stable = false;
                }
                _ => return None,
            }
        }
        for (name, object) in Rc::make_mut(&mut state.objects) {
            let later = next.objects.get(name).filter(|later| later.is_live == Bits::TRUE)?;
            object.contents.objects.is_same(&later.contents.objects).then_some(())?;
            if !object.contents.data.is_same(&later.contents.data) && forgotten.insert(*name) {
                object.contents.data = Array::arbitrary();
                is_stable = false;
            }
        }
        Some(is_stable)
    }

    /// A closed set that holds the stem's last state, if `input` is read forever.
    fn close(&mut self, stem: &Stem, input: i128, constants: &[i128]) -> Option<RecurrentSet> {
        self.fixed_input = Some(input);
        let round = self.general_round(stem)?;
        let first: Vec<_> = round.before.iter().zip(&stem.values).map(|(term, &value)| term.like(value)).collect();
        let mut facts = Fact::candidates(&stem.quantities, &stem.values, &round.varying, constants);
        facts.retain(|fact| fact.of(&mut self.circuit, &stem.quantities, &first) == Bits::TRUE);
        while let Decision::Satisfiable = self.escape(stem, &round, &facts)? {
            let (count, model) = (facts.len(), self.decider.model());
            model.satisfies(&self.circuit, round.comes_again).then_some(())?;
            let after: Vec<_> = round.after.iter().map(|&term| model.value(&self.circuit, term)).collect();
            facts.retain(|fact| fact.of(&mut self.circuit, &stem.quantities, &after) == Bits::TRUE);
            (facts.len() < count).then_some(())?;
        }
        // Drops what is not needed, in halving batches.
        let mut batch = facts.len();
        while batch > 0 {
            for start in (0..facts.len()).step_by(batch).rev() {
                let fewer = [&facts[..start], &facts[facts.len().min(start + batch)..]].concat();
                if self.escape(stem, &round, &fewer) == Some(Decision::Unsatisfiable) {
                    facts = fewer;
                }
            }
            batch /= 2;
        }
        let fixed = (0..stem.quantities.len()).filter(|at| !round.varying.contains(at));
        Some(RecurrentSet {
            site: stem.site,
            stem: stem.inputs.clone(),
            repeated_input: input,
            first_state: stem.quantities.iter().copied().zip(stem.values.iter().copied()).collect(),
            fixed: fixed.map(|at| stem.quantities[at].variable).collect(),
            conditions: facts.iter().map(|fact| fact.text(self.program, &stem.quantities)).collect(),
        })
    }

    /// Whether a state that satisfies `facts` may fail to come again in such a state. `None` if that is not known.
    fn escape(&mut self, stem: &Stem, round: &Round, facts: &[Fact]) -> Option<Decision> {
        let circuit = &mut self.circuit;
        let [before, after] = [&round.before, &round.after].map(|values| {
            let each: Vec<_> = facts.iter().map(|fact| fact.of(circuit, &stem.quantities, values)).collect();
            circuit.all(each)
        });
        let stays = circuit.and(round.comes_again, after);
        let leaves = circuit.not(stays);
        let escapes = circuit.and(before, leaves);
        Some(self.decider.decide(circuit, escapes, self.limits.effort / 8))
            .filter(|decision| *decision != Decision::Unknown)
    }
}
