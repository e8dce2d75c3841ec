//! Arguments, rendering and reports.

use std::ffi::OsString;
use std::process::ExitCode;

/// Runs the `chora` command with the given arguments, the first of which is the program's name.
pub fn run(_arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    ExitCode::from(2)
}
