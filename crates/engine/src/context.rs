//! The question that the engines work on, and what they pass to each other.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use num_traits::ToPrimitive;

use chora_logic::Term;
use chora_logic::prover::Assignment;
use chora_model::{Annotations, Check, CheckId, CheckKind, Clause, Model, Place, Shape};
use chora_program::{Location, Program, Property};

pub struct Context<'a> {
    pub program: &'a Program,
    pub property: Property,
    /// Conjuncts that an engine thought likely; none is trusted.
    pub candidates: Annotations,
    /// Conjuncts that have been found inductive together.
    pub invariants: Annotations,
    /// The checks that follow from the invariants.
    pub proved: BTreeSet<CheckId>,
    /// Values for the first integer inputs, in the order of their reading, that may lead to a violation.
    pub input_hints: Vec<Vec<i128>>,
    /// Which candidates a proof may use.
    pub admits: &'a dyn Fn(Place, &Term) -> bool,
    model: OnceCell<Rc<Model>>,
    clauses: OnceCell<Rc<[Clause]>>,
}

/// A place where the property can be violated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Assertion {
    pub at: Location,
    pub status: Status,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Proved,
    Failed,
    Open,
}

impl<'a> Context<'a> {
    pub fn new(program: &'a Program, property: Property) -> Self {
        Self {
            program,
            property,
            candidates: Annotations::default(),
            invariants: Annotations::default(),
            proved: BTreeSet::new(),
            input_hints: vec![],
            admits: &|_, _| true,
            model: OnceCell::new(),
            clauses: OnceCell::new(),
        }
    }

    /// For a model of `program` that has another shape than the default, or is already built.
    pub fn with_model(program: &'a Program, model: Rc<Model>) -> Self {
        let property = model.property;
        Self { model: model.into(), ..Self::new(program, property) }
    }

    pub fn model(&self) -> Rc<Model> {
        self.model.get_or_init(|| Rc::new(Model::build(self.program, self.property, &Shape::sliced()))).clone()
    }

    pub fn clauses(&self) -> Rc<[Clause]> {
        self.clauses.get_or_init(|| self.model().clauses().into()).clone()
    }

    /// Hints at the inputs of a clause's path, from values that falsify it.
    pub fn suggest_inputs(&mut self, clause: &Clause, values: &Assignment) {
        let hint = clause.inputs.iter().map(|input| values.get(input).map_or(Some(0), ToPrimitive::to_i128));
        let hint: Option<Vec<_>> = hint.collect();
        let is_new = |hint: &Vec<_>| !hint.is_empty() && !self.input_hints.contains(hint);
        self.input_hints.extend(hint.filter(is_new));
    }

    /// The assertions, or for no-overflow the signed operations, in the order of the source.
    pub fn assertions(&self) -> Vec<Assertion> {
        let model = self.model();
        let checks =
            model.checks.iter().enumerate().filter(|(_, c)| matches!(c.kind, CheckKind::Error | CheckKind::Overflow));
        let is_proved = |index| self.proved.contains(&CheckId::new(index));
        // The model ends a run at what it cannot model, so nothing is proved while a run may get there.
        let is_gap =
            |(index, check): (usize, &Check)| matches!(check.kind, CheckKind::Unsupported(_)) && !is_proved(index);
        let covers_all_runs = !model.checks.iter().enumerate().any(is_gap);
        let status = |index| if covers_all_runs && is_proved(index) { Status::Proved } else { Status::Open };
        let mut assertions: Vec<_> =
            checks.map(|(index, check)| Assertion { at: check.at, status: status(index) }).collect();
        assertions.sort_by_key(|assertion| assertion.at);
        assertions
    }
}
