//! The question that the engines work on, and what they pass to each other.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use num_traits::ToPrimitive;

use crate::execution::Suspect;
use crate::houdini::Refuted;
use crate::machines::SharedSystem;
use crate::monitor::Monitor;
use chora_checker::Question;
use chora_logic::Term;
use chora_logic::prover::Assignment;
use chora_model::{Annotations, CheckId, Clause, Model, Place};
use chora_program::{Program, Property};

pub struct Context<'a> {
    pub program: &'a Program,
    pub property: Property,
    /// Conjuncts that an engine thought likely; none is trusted.
    pub candidates: Annotations,
    /// Conjuncts that have been found inductive together.
    pub invariants: Annotations,
    /// Candidates that Houdini had neither dropped nor confirmed when its budget ran out.
    pub unsettled: Annotations,
    /// The latest candidates that counterexamples to induction have refuted.
    pub refuted: Vec<Refuted>,
    /// The checks that seem to follow from the invariants; the checker has not seen why.
    pub proved: BTreeSet<CheckId>,
    /// Values for the first integer inputs, in the order of their reading, that may lead to a violation.
    pub input_hints: Vec<Vec<i128>>,
    /// Which candidates a proof may use.
    pub admits: &'a dyn Fn(Place, &Term) -> bool,
    /// Inputs that may lead to undefined behaviour, which the user should hear of.
    pub suspects: Vec<Suspect>,
    /// The depth at which unrolling is to stop, and whether it has shown that no run fails within it.
    pub depth_bound: Option<(u32, bool)>,
    pub system: SharedSystem<'a>,
    pub monitor: &'a dyn Monitor,
    pub question: Question<'a>,
    /// A model to work on in place of the question's.
    other_model: Option<Rc<Model>>,
    other_clauses: OnceCell<Rc<[Clause]>>,
}

impl<'a> Context<'a> {
    pub fn new(program: &'a Program, property: Property) -> Self {
        Self {
            program,
            property,
            candidates: Annotations::default(),
            invariants: Annotations::default(),
            unsettled: Annotations::default(),
            refuted: vec![],
            depth_bound: None,
            system: SharedSystem::Lacking(0),
            monitor: &(),
            proved: BTreeSet::new(),
            input_hints: vec![],
            admits: &|_, _| true,
            suspects: vec![],
            question: Question::new(program, property),
            other_model: None,
            other_clauses: OnceCell::new(),
        }
    }

    /// For a model of `program` that has another shape than the default, or is already built.
    pub fn with_model(program: &'a Program, model: Rc<Model>) -> Self {
        let property = model.property;
        Self { other_model: Some(model), ..Self::new(program, property) }
    }

    pub fn model(&self) -> Rc<Model> {
        self.other_model.as_ref().unwrap_or_else(|| self.question.model()).clone()
    }

    pub fn clauses(&self) -> Rc<[Clause]> {
        match &self.other_model {
            Some(model) => self.other_clauses.get_or_init(|| model.clauses().into()).clone(),
            None => self.question.clauses().clone(),
        }
    }

    /// Hints at the inputs of a clause's path, from values that falsify it.
    pub fn suggest_inputs(&mut self, clause: &Clause, values: &Assignment) {
        let hint = clause.inputs.iter().map(|input| values.get(input).map_or(Some(0), ToPrimitive::to_i128));
        let hint: Option<Vec<_>> = hint.collect();
        hint.into_iter().for_each(|hint| self.add_hint(hint));
    }

    pub fn add_hint(&mut self, inputs: Vec<i128>) {
        if !inputs.is_empty() && !self.input_hints.contains(&inputs) {
            self.input_hints.push(inputs);
        }
    }
}
