//! SV-COMP's files: tasks, properties, sets, witnesses, results and scores.

pub mod comparison;
mod error;
pub mod files;
mod label;
#[cfg(test)]
mod mutation;
pub mod results;
pub mod score;
mod set;
mod specification;
mod task;
pub mod witness;
pub mod yaml;

pub use error::Error;
pub use label::Label;
pub use set::{is_set_file, tasks_of};
pub use specification::{Goal, Specification};
pub use task::{Task, TaskProperty};
