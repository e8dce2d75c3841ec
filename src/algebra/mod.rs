//! Exact mathematics that knows nothing of programs.
