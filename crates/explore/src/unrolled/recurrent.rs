//! The check of a closed recurrent set, which proves that a run never ends although no state of it need recur soon.
//!
//! The set is given by facts about the states at a site. Every integer input after the stem is one constant.
//!
//! ```text
//! a run reaches the site in a state of the set
//! from each state of the set, every run comes to the site again, in the set
//! ─────────────────────────────────────────────────────────────────────────
//!                          that run never ends
//! ```
//!
//! A run that meets a fault, or leaves the loop or the call, does not come again. The engine guesses the facts and
//! the constant.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::executor::{Executor, statics_of};
use super::expression::sign_of;
use super::fact::{Fact, Quantity};
use super::flow::Site;
use super::state::{Binding, Origin, State, Value};
use super::{Limits, MOST_WORK};
use crate::Input;
use crate::subject::Subject;
use chora_logic::bits::{Array, Bits, Decision, Path, Sample};
use chora_program::{FunctionId, Program, Property, Scalar, Storage, VariableId};

/// A closed set, and inputs that lead into it. Only [`Round::check`] makes one.
#[derive(Clone, Debug)]
pub struct RecurrentSet {
    pub(crate) subject: Subject,
    pub(crate) site: Site,
    /// The inputs that lead to the first state.
    pub(crate) stem: Vec<Input>,
    /// The value of every integer input after the stem.
    pub(crate) repeated_input: i128,
    pub(crate) first_state: Vec<(Quantity, i128)>,
    /// The variables that have the same value in all states of the set.
    pub(crate) fixed: Vec<VariableId>,
    /// In C, what holds of the quantities that vary.
    pub(crate) conditions: Vec<String>,
}

/// Why facts are no closed recurrent set.
pub enum SetRefusal {
    /// A state that satisfies them leads to one with these values of the quantities, which does not.
    NotInductive(Vec<i128>),
    /// They fail in the stem's state, a state that satisfies them need not come again, or the budget ran out.
    Other,
}

/// One run up to a site.
pub struct Stem {
    site: Site,
    inputs: Vec<Input>,
    /// Over-approximates the run's last state: only its variables and quantities are sure to be constants.
    state: State,
    quantities: Vec<Quantity>,
    values: Vec<i128>,
}

impl Stem {
    pub fn function(&self) -> FunctionId {
        self.site.function
    }

    pub fn inputs(&self) -> &[Input] {
        &self.inputs
    }

    pub fn quantities(&self) -> &[Quantity] {
        &self.quantities
    }

    /// The values of the quantities at the end of the stem.
    pub fn values(&self) -> &[i128] {
        &self.values
    }
}

/// The stems of a program, from which sets can be checked within one budget.
pub struct RecurrentSetChecker<'p> {
    executor: Executor<'p>,
    stems: Vec<Stem>,
}

impl<'p> RecurrentSetChecker<'p> {
    /// Unrolls the program with half of the work, and takes a stem for each site at which a run goes past the depth.
    pub fn new(program: &'p Program, limits: Limits) -> Self {
        let work = limits.work.min(MOST_WORK) / 2;
        let mut executor = Executor::new(program, Property::Termination, Limits { work, ..limits });
        executor.frontier = Some(Vec::new());
        executor.explore();
        executor.circuit.allow(work);
        // A violation must not depend on the order of evaluation, and the stem is followed in one order only.
        let frontier = executor.frontier.take().filter(|_| !executor.has_open_orders).unwrap_or_default();
        let stems = frontier.into_iter().filter_map(|(site, state)| executor.stem_to(site, state)).collect();
        Self { executor, stems }
    }

    pub fn stems(&self) -> &[Stem] {
        &self.stems
    }

    /// The round after the stem with this index, if `repeated_input` is read. `None` if no run comes again, or if
    /// the round changes the shape of memory.
    pub fn round(&mut self, stem: usize, repeated_input: i128) -> Option<Round<'_, 'p>> {
        let (executor, stem) = (&mut self.executor, &self.stems[stem]);
        executor.fixed_input = Some(repeated_input);
        let transition = executor.general_round(stem)?;
        Some(Round { executor, stem, repeated_input, transition })
    }
}

/// One round from all states that agree with a stem's on whatever the round leaves unchanged.
pub struct Round<'c, 'p> {
    executor: &'c mut Executor<'p>,
    stem: &'c Stem,
    repeated_input: i128,
    transition: Transition,
}

/// The terms for the quantities before and after a round.
struct Transition {
    varying: Vec<usize>,
    before: Vec<Bits>,
    after: Vec<Bits>,
    comes_again: Bits,
}

impl<'c> Round<'c, '_> {
    pub fn stem(&self) -> &'c Stem {
        self.stem
    }

    /// The positions of the quantities that the round may change.
    pub fn varying(&self) -> &[usize] {
        &self.transition.varying
    }

    /// Accepts the states that satisfy `facts` if they hold the stem's last one, and the round leads back into them.
    pub fn check(&mut self, facts: &[Fact]) -> Result<RecurrentSet, SetRefusal> {
        let Executor { program, circuit, decider, limits, .. } = &mut *self.executor;
        let (Stem { quantities, values, .. }, transition) = (self.stem, &self.transition);
        if !facts.iter().all(|fact| fact.holds(quantities, values)) {
            return Err(SetRefusal::Other);
        }
        let [before, after] = [&transition.before, &transition.after].map(|terms| {
            let each: Vec<_> = facts.iter().map(|fact| fact.formula(circuit, quantities, |at| terms[at])).collect();
            circuit.all(each)
        });
        let stays = circuit.and(transition.comes_again, after);
        let leaves = circuit.not(stays);
        let escapes = circuit.and(before, leaves);
        match decider.decide(circuit, escapes, limits.effort / 8) {
            Decision::Unsatisfiable => {
                let fixed = (0..quantities.len()).filter(|at| !transition.varying.contains(at));
                Ok(RecurrentSet {
                    subject: Subject::new(program, Property::Termination),
                    site: self.stem.site,
                    stem: self.stem.inputs.clone(),
                    repeated_input: self.repeated_input,
                    first_state: quantities.iter().copied().zip(values.iter().copied()).collect(),
                    fixed: fixed.map(|at| quantities[at].variable).collect(),
                    conditions: facts.iter().map(|fact| fact.text(program, quantities)).collect(),
                })
            }
            Decision::Satisfiable if decider.model().satisfies(circuit, transition.comes_again) => {
                let value = |(quantity, &term): (&Quantity, _)| {
                    decider.model().value(circuit, term).number(sign_of(Scalar::Int(quantity.ty))).unwrap_or_default()
                };
                Err(SetRefusal::NotInductive(quantities.iter().zip(&transition.after).map(value).collect()))
            }
            Decision::Satisfiable | Decision::Unknown => Err(SetRefusal::Other),
        }
    }
}

fn variables_at(program: &Program, site: Site) -> impl Iterator<Item = VariableId> {
    program.function(site.function).locals.iter().copied().chain(statics_of(program))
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
    fn general_round(&mut self, stem: &Stem) -> Option<Transition> {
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
                return Some(Transition { varying, before, after, comes_again: self.paths.condition(next.path) });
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
}
