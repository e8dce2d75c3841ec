//! The witness folder: clears it of an earlier run's files, and adds this run's to the report.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::arguments::{InputArguments, PropertyArgument};
use crate::input::{Input, task_of};
use crate::report::{BadInput, Report, printable};
use crate::supervisor::Supervisor;
use chora_checker::Verdict;
use chora_program::Property;
use chora_svcomp::Error;
use chora_svcomp::files::is_same_file;
use chora_svcomp::witness::{
    Files, GRAPHML_FILE, HARNESS_FILE, HARNESS_SIGNATURE, Subject, Version, Writer, YAML_FILE,
};

#[derive(clap::Args)]
pub struct WitnessArguments {
    /// Write witness.graphml, witness.yml and, for FALSE, harness.c into this folder
    #[arg(long, value_name = "DIR")]
    witness_dir: Option<PathBuf>,
    /// The format of witness.yml
    #[arg(long, value_name = "V", value_parser = version_parser(), default_value = "2.1")]
    witness_version: Version,
}

fn version_parser() -> impl TypedValueParser<Value = Version> {
    PossibleValuesParser::new(Version::ALL.map(Version::name))
        .try_map(|name| Version::ALL.into_iter().find(|version| version.name() == name).ok_or("no such version"))
}

/// Removes an earlier run's files before anything else happens, so that no outcome leaves them looking like its own.
pub fn clear(arguments: &WitnessArguments, input: &InputArguments, property: &PropertyArgument) -> Result<(), Error> {
    let Some(folder) = &arguments.witness_dir else { return Ok(()) };
    // Only the worker may wait for a pipe. It also reports a task that cannot be read.
    let task = if input.path().is_file() { task_of(input).ok().flatten() } else { None };
    let program = task.as_ref().map_or(&input.paths[0], |task| &task.program);
    let linked = task.iter().flat_map(|task| &task.linked);
    let inputs = input.paths.iter().chain([program]).chain(linked).chain(&property.property);
    let is_input = |path: &Path| inputs.clone().any(|input| is_same_file(input, path));
    let mut stale = vec![folder.join(YAML_FILE), folder.join(GRAPHML_FILE)];
    if let Some(path) = stale.iter().find(|path| is_input(path)) {
        return Err(Error::new(path, "the witness would overwrite this input; choose another --witness-dir"));
    }
    let harness = folder.join(HARNESS_FILE);
    let is_included = || text_of(program).lines().any(|line| line.contains("include") && line.contains(HARNESS_FILE));
    if is_our_harness(&harness) && !is_input(&harness) && !is_included() {
        stale.push(harness);
    }
    let remove = |path: &PathBuf| match fs::remove_file(path) {
        // Another run in the same folder may have been quicker.
        Err(error) if path.exists() => Err(Error::io(path, "remove", &error)),
        _ => Ok(()),
    };
    stale.iter().filter(|path| path.is_file()).try_for_each(remove)
}

fn is_our_harness(path: &Path) -> bool {
    text_of(path).starts_with(HARNESS_SIGNATURE)
}

/// Empty for all but a readable, regular file.
fn text_of(path: &Path) -> String {
    let bytes = if path.is_file() { fs::read(path).unwrap_or_default() } else { Vec::new() };
    String::from_utf8_lossy(&bytes).into_owned()
}

/// The first witness stands if the search for a better one is stopped.
pub fn attach(
    arguments: &WitnessArguments,
    (input, property): (&Input, Property),
    verdict: &Verdict,
    report: Report,
    supervisor: &Supervisor,
) -> Result<Report, BadInput> {
    let Some(folder) = &arguments.witness_dir else { return Ok(report) };
    supervisor.doing("writing the witness");
    let subject = Subject::read(&input.path, &input.unit, &input.options, property)?;
    let created = humantime::format_rfc3339_seconds(SystemTime::now()).to_string();
    let writer = Writer { subject: &subject, version: arguments.witness_version, created: &created };
    let with_files = |Files { mut files, is_complete }| {
        let (mut report, harness) = (report.clone(), folder.join(HARNESS_FILE));
        // What `clear` has left under that name is the user's own file, or an input.
        if harness.is_file() && files.extract_if(.., |(name, _)| *name == HARNESS_FILE).count() > 0 {
            let kept = harness.display();
            report.lines.push(printable(&format!("Wrote no harness: {kept} is an input, or is not chora's.")));
        }
        let names = files.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ");
        let caveat = if is_complete { "" } else { "; they do not carry the whole proof" };
        report.lines.push(printable(&format!("Wrote {names} to {}{caveat}.", folder.display())));
        report.files.extend(files.into_iter().map(|(name, text)| (folder.join(name), text)));
        report
    };
    Ok(match verdict {
        Verdict::True(proof) => {
            let first = with_files(writer.correctness(proof));
            supervisor.provisionally(first.clone());
            supervisor.doing("looking for contracts that a witness can state");
            writer.restated(proof).map_or(first, with_files)
        }
        Verdict::False(run) => with_files(writer.violation(run)),
        Verdict::Unknown(_) => report,
    })
}
