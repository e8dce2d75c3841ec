"""Tests chora's engines on generated programs whose verdicts gcc supplies. See docs/fuzzing.md."""
