//! C text to a [`Program`](crate::program::Program).
