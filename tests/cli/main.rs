//! Tests of the binary, as a user runs it.

mod arrays;
mod bench;
mod bounds;
mod certificates;
mod check;
mod compare;
mod engines;
mod export;
mod memory;
mod shapes;
mod subset;
mod summarize;
mod supervision;
mod support;
mod tasks;
mod tutorial;
mod verify;
mod warnings;
mod witnesses;
