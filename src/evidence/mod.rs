//! Verdicts, their evidence, and the checker of each.
