//! A verifier for recursive C programs. The command line is the interface, and the library exports only its entry
//! point. This crate holds arguments, rendering and reports; `docs/architecture.md` maps the others.
//!
//! A command with an INPUT flattens [`arguments::InputArguments`] into its own arguments, and hands
//! [`input::supervised`] a function from the loaded [`input::Input`] to a [`report::Report`].

mod acsl;
mod advice;
mod arguments;
mod assumptions;
mod bench;
mod bounds;
mod check;
mod child;
mod clauses;
mod compare;
mod counterexample;
mod export;
mod input;
mod process;
mod project;
mod quotes;
mod report;
mod shape_contracts;
mod summarize;
mod supervisor;
mod validate;
mod verify;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::Parser;

use chora_logic::smt;
use report::{BadInput, Status, complain};

/// The bindings misread the enumerations of older versions.
const OLDEST_Z3: [u32; 2] = [5, 3];

/// A verifier for recursive C programs
#[derive(Parser)]
#[command(name = "chora", version)]
enum Command {
    /// Prove or refute a property; ends in TRUE, FALSE or UNKNOWN, with status 0, 1 or 3
    Verify(verify::Arguments),

    /// Check assertions, annotations, memory and arithmetic at once; status 0 if all is proved, 1 if a check fails
    Check(check::Arguments),

    /// Print what each function does to its inputs, in the program's own names
    Summarize(summarize::Arguments),

    /// Check a witness; ends in CONFIRMED, REJECTED or UNKNOWN, with status 0, 1 or 3
    Validate(validate::Arguments),

    /// Bound a counter, the calls, the steps or the stack depth; status 3 if there is no upper bound
    Bounds(bounds::Arguments),

    /// Write the program as Horn clauses, for other solvers
    Export(export::Arguments),

    /// Verify many tasks, one process each, and print the SV-COMP score
    Bench(bench::Arguments),

    /// Compare results with those of other tools, or with a baseline
    Compare(compare::Arguments),
}

/// Runs the `chora` command with the given arguments, the first of which is the program's name.
///
/// It forks, and for `bench` and `check` starts the current executable again, so it is meant to be all that `main` does.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    let status = check_z3(smt::version()).and_then(|()| dispatch(arguments)).unwrap_or_else(|BadInput(message)| {
        complain(format!("error: {message}"));
        Status::BadInput
    });
    ExitCode::from(status as u8)
}

fn dispatch(arguments: impl IntoIterator<Item = OsString>) -> Result<Status, BadInput> {
    let words: Vec<_> = arguments.into_iter().collect();
    match Command::try_parse_from(&words) {
        Ok(Command::Check(arguments)) => check::run(&arguments, &words),

        Ok(Command::Verify(arguments)) => verify::run(&arguments),

        Ok(Command::Summarize(arguments)) => summarize::run(&arguments),

        Ok(Command::Validate(arguments)) => validate::run(&arguments),

        Ok(Command::Bounds(arguments)) => bounds::run(&arguments),

        Ok(Command::Export(arguments)) => export::run(&arguments),

        Ok(Command::Bench(arguments)) => bench::run(&arguments),

        Ok(Command::Compare(arguments)) => compare::run(&arguments),

        Err(help_or_fault) => {
            _ = help_or_fault.print();
            Ok(if help_or_fault.use_stderr() { Status::BadInput } else { Status::Success })
        }
    }
}

fn check_z3(version: &str) -> Result<(), BadInput> {
    let numbers: Vec<u32> = version.split('.').map_while(|number| number.parse().ok()).collect();
    if numbers[..] >= OLDEST_Z3[..] {
        return Ok(());
    }
    let [major, minor] = OLDEST_Z3;
    Err(BadInput(format!("Z3 {version} is too old: chora needs {major}.{minor} or later, which `make build` installs")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_old_z3_is_refused_by_name() {
        assert!(check_z3("4.8.12.0").unwrap_err().0.starts_with("Z3 4.8.12.0 is too old"));
        assert!(check_z3("5.2.9").is_err());
        assert!(["5.3.0", "5.10.0", "6.0", smt::version()].iter().all(|version| check_z3(version).is_ok()));
    }
}
