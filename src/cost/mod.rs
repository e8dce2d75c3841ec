//! Resource bounds and their asymptotic classes.
