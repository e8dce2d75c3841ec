//! Witnesses in GraphML, format 1.0.

mod graph;
mod read;
mod write;

pub use read::parse;
pub use write::{correctness, violation};

use chora_program::DataModel;

const ARCHITECTURES: [(&str, DataModel); 2] = [("32bit", DataModel::Ilp32), ("64bit", DataModel::Lp64)];
