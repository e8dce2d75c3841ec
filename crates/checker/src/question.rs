//! What a verdict is about.

use std::cell::OnceCell;
use std::rc::Rc;

use chora_model::{Clause, Model, Shape};
use chora_program::{Program, Property};

/// Whether a program has a property. What the user assumes of the inputs is part of the program's start.
///
/// The question makes the model that proofs must be about, so no engine can bring its own.
pub struct Question<'a> {
    program: &'a Program,
    property: Property,
    model: OnceCell<Rc<Model>>,
    clauses: OnceCell<Rc<[Clause]>>,
}

impl<'a> Question<'a> {
    pub fn new(program: &'a Program, property: Property) -> Self {
        Self { program, property, model: OnceCell::new(), clauses: OnceCell::new() }
    }

    pub fn program(&self) -> &'a Program {
        self.program
    }

    pub fn property(&self) -> Property {
        self.property
    }

    pub fn model(&self) -> &Rc<Model> {
        self.model.get_or_init(|| Rc::new(Model::build(self.program, self.property, &Shape::sliced())))
    }

    pub fn clauses(&self) -> &Rc<[Clause]> {
        self.clauses.get_or_init(|| self.model().clauses().into())
    }
}
