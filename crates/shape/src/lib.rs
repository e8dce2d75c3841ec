//! Lists and trees: checked shapes turn a program into an integer program over their measures.
//!
//! A *shape* describes the heap by separation, with cells and with summaries of lists and trees. `inference` finds
//! shapes for loop heads and for the contracts of recursive functions. [`Abstraction`] checks them by symbolic
//! execution, and writes down what each step does to the integers: the program's own, and measures such as lengths.
//! The method is that of Magill, Tsai, Lee and Tsay, "Automatic Numeric Abstractions for Heap-Manipulating Programs".

mod abstraction;
mod annotation;
mod code;
mod executor;
mod fold;
mod frame;
mod grammar;
mod heap;
mod inference;
mod measure;
mod names;
mod shape;
mod subject;
mod text;
mod unfold;
mod value;
mod writer;

pub use abstraction::Abstraction;
pub use executor::{Failure, Obstacle};
pub use inference::{Precision, Strategy, abstraction, data, is_relevant};
pub use measure::{Datum, Measure};
pub use subject::Subject;
pub use text::Fact;
