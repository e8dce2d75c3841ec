//! The meaning of a program: what one run of it does.
//!
//! [`Code::of`] compiles a program once, and a [`Machine`] runs it. An [`Oracle`] makes every choice that the
//! program leaves open, and an [`Observer`] watches. Pointers are an object and an offset, never an address, so a
//! run that would need an address ends in a [`Fault::Unmodelled`](crate::Fault::Unmodelled).

mod arithmetic;
mod code;
mod compile;
mod ending;
mod execute;
mod leaks;
mod library;
mod machine;
mod memory;
mod narration;
mod object;
mod observer;
pub mod operators;
mod oracle;
mod overruns;
mod state;
mod tail_calls;
mod value;

pub use code::Code;
pub use ending::{Ending, Overflow};
pub use leaks::Leak;
pub use machine::Machine;
pub use memory::Cell;
pub use narration::{Assignment, Narration};
pub use observer::{Flow, Observer, Operand};
pub use oracle::{Oracle, Request, Source};
pub use state::{Counts, Head, State};
pub use value::{Number, Tag, Value};

/// The most bytes that the stack, the objects and the recorded inputs of one run may take. A frame takes 8 bytes
/// and 16 for each of its variables.
pub const MEMORY_LIMIT: usize = 1 << 30;

/// No object lies within this many bytes of either end of the address space, as the first and last pages are never
/// mapped. So a pointer that is no further than this from its object is not null, and has not wrapped around.
/// Nothing else is known of addresses.
pub const ADDRESS_MARGIN: u32 = 4095;
