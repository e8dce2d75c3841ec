//! Adds the witness files to a verdict's report.

use std::path::PathBuf;
use std::time::SystemTime;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::input::Input;
use crate::report::{BadInput, Report, printable};
use crate::supervisor::Supervisor;
use chora_checker::Verdict;
use chora_program::Property;
use chora_svcomp::witness::{self, Files, Subject, Version, Writer};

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
    let with_files = |Files { files, is_complete }| {
        let (mut report, names) = (report.clone(), files.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", "));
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
            witness::restated(&subject, proof).map_or(first, |proof| with_files(writer.correctness(&proof)))
        }
        Verdict::False(run) => with_files(writer.violation(run)),
        Verdict::Unknown(_) => report,
    })
}
