//! The files of SV-COMP: tasks, properties, sets, witnesses and results.
