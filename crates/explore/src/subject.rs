//! Ties evidence to what it was made for.

use chora_program::{Program, Property};

/// A program, by its address, and a property. An edited copy of the program is another subject.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Subject {
    program: usize,
    property: Property,
}

impl Subject {
    pub fn new(program: &Program, property: Property) -> Self {
        Self { program: std::ptr::from_ref(program).addr(), property }
    }

    pub fn property(self) -> Property {
        self.property
    }
}
