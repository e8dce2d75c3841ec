//! Terms, formulas and the solver.
