//! What is asked of a program.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Property {
    /// No run reaches a [`Terminator::Error`](super::Terminator::Error). Runs are assumed not to overflow.
    UnreachCall,
    /// No signed operation leaves the range of its type. An error ends the run, as `abort` does.
    NoOverflow,
    /// Every run ends. Runs are assumed not to overflow, and an error ends the run.
    Termination,
}

impl Property {
    pub const ALL: [Self; 3] = [Self::UnreachCall, Self::NoOverflow, Self::Termination];

    /// The name that SV-COMP gives it.
    pub fn name(self) -> &'static str {
        match self {
            Self::UnreachCall => "unreach-call",
            Self::NoOverflow => "no-overflow",
            Self::Termination => "termination",
        }
    }
}
