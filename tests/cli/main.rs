//! Tests of the binary, as a user runs it.

mod bench;

mod bounds;

mod certificates;

mod compare;

mod engines;

mod export;

mod subset;

mod summarize;

mod supervision;

mod support;

mod tasks;

mod verify;

mod warnings;
mod witnesses;
