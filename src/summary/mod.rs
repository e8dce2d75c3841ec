//! Summaries by recurrences: the paper.
