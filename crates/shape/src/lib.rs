//! Lists and trees: checked shapes turn a program into an integer program over their measures.
//!
//! A *shape* describes the heap by separation, with cells and with summaries of lists and trees. `inference` finds
//! shapes for loop heads and for the contracts of recursive functions. [`Abstraction`] checks them by symbolic
//! execution, and writes down what each step does to the integers: the program's own, and measures such as lengths.
//! The method is that of Magill, Tsai, Lee and Tsay, "Automatic Numeric Abstractions for Heap-Manipulating Programs".

mod abstraction;
mod annotation;
mod code;
mod contract;
mod executor;
mod filter;
mod fold;
mod frame;
mod grammar;
mod harness;
mod heap;
mod inference;
mod measure;
mod names;
mod scalars;
mod shape;
mod subject;
#[cfg(test)]
mod tests;
mod text;
mod unfold;
mod value;
mod writer;

pub use abstraction::Abstraction;
pub use contract::Contract;
pub use executor::{Failure, Obstacle};
pub use filter::Filter;
pub use harness::Harness;
pub use inference::{
    Contracts, Direction, Precision, Strategy, abstraction, data, directions, filters, follows_links, is_added_up,
    is_relevant, keys, plain_strategies,
};
pub use measure::{Datum, Key, Measure};
pub use names::KEY;
pub use subject::Subject;
pub use text::{EMPTY, Fact, notation};
