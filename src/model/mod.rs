//! The integer model of a program.
