//! The values that a replay is given.

use std::collections::BTreeMap;

use chora_algebra::Random;
use chora_program::VariableId;
use chora_program::interpreter::{Number, Oracle, Request, Source};

/// One value for a run. Those of one kind are used in order, but the kinds may be mixed freely. A number is
/// wrapped or rounded to the type that asks for it, and a missing one is 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Input {
    /// For the next nondet call or parameter of the entry function.
    Given(Number),
    /// For the next first read of something uninitialised that no `Initial` names.
    Uninitialised(Number),
    /// For the next first read at `offset` bytes into `variable`, or with `None`, into allocated memory. The last
    /// value for a place serves all later reads of it. A missing result is read from the caller's variable for it.
    Initial { variable: Option<VariableId>, offset: u64, value: Number },
}

impl Input {
    pub fn int(value: i128) -> Self {
        Self::Given(Number::Int(value))
    }

    /// The input that gives this answer to this request, after those for all earlier requests.
    pub fn answering(request: &Request, value: Number) -> Self {
        match request.source {
            Source::Named { .. } => Self::Given(value),
            Source::Uninitialised { .. } => Self::Uninitialised(value),
        }
    }

    pub fn value(self) -> Number {
        let (Self::Given(value) | Self::Uninitialised(value) | Self::Initial { value, .. }) = self;
        value
    }

    pub fn with_value(mut self, new: Number) -> Self {
        let (Self::Given(value) | Self::Uninitialised(value) | Self::Initial { value, .. }) = &mut self;
        *value = new;
        self
    }
}

/// Inputs without end: the stem, then the cycle over and over.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Lasso {
    pub stem: Vec<Input>,
    pub cycle: Vec<Input>,
}

impl Lasso {
    /// The inputs of a run, of which those from `stem` on repeat.
    pub fn of_run(inputs: &[(Request, Number)], stem: usize) -> Self {
        let mut all: Vec<_> = inputs.iter().map(|(request, value)| Input::answering(request, *value)).collect();
        Self { cycle: all.split_off(stem), stem: all }
    }
}

#[derive(Clone, Debug, Default)]
struct Stream {
    values: Vec<Number>,
    next: usize,
    /// Where it goes on after the last value.
    restart: usize,
}

impl Stream {
    fn draw(&mut self) -> Number {
        if self.next == self.values.len() {
            self.next = self.restart;
        }
        let Some(value) = self.values.get(self.next) else { return Number::ZERO };
        self.next += 1;
        *value
    }
}

/// An oracle that answers from a [`Lasso`].
#[derive(Clone, Debug, Default)]
pub struct Script {
    given: Stream,
    uninitialised: Stream,
    initial: BTreeMap<(Option<VariableId>, u64), Stream>,
    /// The order taken at each choice of one, and how many there were. Later choices are added.
    pub(super) orders: Vec<(usize, usize)>,
    /// Makes the later choices. Without it they take gcc's order.
    pub(super) shuffler: Option<Random>,
    orders_taken: usize,
}

impl Script {
    pub fn new(inputs: &Lasso) -> Self {
        let mut script = Self::default();
        inputs.stem.iter().for_each(|input| script.add(*input));
        script.given.restart = script.given.values.len();
        script.uninitialised.restart = script.uninitialised.values.len();
        inputs.cycle.iter().for_each(|input| script.add(*input));
        script
    }

    fn add(&mut self, input: Input) {
        match input {
            Input::Given(value) => self.given.values.push(value),
            Input::Uninitialised(value) => self.uninitialised.values.push(value),
            Input::Initial { variable, offset, value } => {
                let stream = self.initial.entry((variable, offset)).or_default();
                stream.restart = stream.values.len();
                stream.values.push(value);
            }
        }
    }
}

impl Oracle for Script {
    fn input(&mut self, request: &Request) -> Number {
        match request.source {
            Source::Named { .. } => self.given.draw(),
            Source::Uninitialised { variable, offset } => {
                self.initial.get_mut(&(variable, offset)).unwrap_or(&mut self.uninitialised).draw()
            }
        }
    }

    fn order(&mut self, count: usize) -> usize {
        if self.orders_taken == self.orders.len() {
            self.orders.push((self.shuffler.as_mut().map_or(0, |random| random.below(count)), count));
        }
        self.orders_taken += 1;
        self.orders[self.orders_taken - 1].0
    }
}
