//! A verifier for recursive C programs.
//!
//! The command line is the interface; the library exports only its entry point. Each module imports only
//! those declared before it, and `docs/architecture.md` says what each one must not know.

mod algebra;

mod logic;

mod program;

mod frontend;

mod model;

mod summary;

mod evidence;

mod engine;

mod cost;

mod svcomp;

mod cli;

pub use cli::run;
