//! `--certificate`: the obligations of a proof as SMT-LIB files in a folder, with an index.

mod costs;
mod obligations;
mod script;

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::json;

use crate::assumptions;
use crate::clauses::NamedClauses;
use crate::input::Input;
use crate::report::{Report, count, printable};
use crate::supervisor::Supervisor;
use chora_checker::cost::Confirmed;
use chora_checker::{Proof, Verdict};
use chora_program::{Program, Property};
use chora_svcomp::Error;
use script::Script;

const INDEX: &str = "index.txt";
/// Every file of a certificate starts with this. No other file is ever removed or replaced.
const SIGNATURE: &str = "; Part of a certificate by chora.";

/// Removes an earlier certificate, so that nobody takes it for that of this run.
pub fn clear(folder: Option<&Path>) -> Result<(), Error> {
    let Some(folder) = folder.filter(|folder| folder.exists()) else { return Ok(()) };
    let unreadable = |error| Error::io(folder, "read", &error);
    let mut stale = Vec::new();
    for entry in fs::read_dir(folder).map_err(unreadable)? {
        let path = entry.map_err(unreadable)?.path();
        if !path.file_name().and_then(|name| name.to_str()).is_some_and(is_our_name) {
            continue;
        }
        if !(path.is_file() && fs::read(&path).is_ok_and(|bytes| bytes.starts_with(SIGNATURE.as_bytes()))) {
            return Err(Error::new(&path, "this is no part of a certificate; choose another folder for --certificate"));
        }
        stale.push(path);
    }
    stale.iter().try_for_each(|path| fs::remove_file(path).map_err(|error| Error::io(path, "remove", &error)))
}

fn is_our_name(name: &str) -> bool {
    let number = name.strip_suffix(".smt2").and_then(|stem| stem.strip_prefix("goal-").or(stem.strip_prefix("lemma-")));
    name == INDEX || number.is_some_and(|number| number.parse::<u32>().is_ok())
}

/// Adds the certificate to the report, or the reason why there is none.
pub fn attach(
    folder: &Path,
    (input, property): (&Input, Property),
    verdict: &Verdict,
    report: Report,
    supervisor: &Supervisor,
) -> Report {
    let without = |reason| without(&report, reason);
    let Verdict::True(proof) = verdict else { return without("only TRUE has one") };
    let (certificate, measures) = match &**proof {
        Proof::Inductive(certificate) => (certificate, None),
        Proof::Ranked(ranked) => (ranked.certificate(), Some(ranked.measures(input.program()))),
        Proof::Shaped(_) => return without("a proof by shapes has none"),
        Proof::Unrolled(_) | Proof::Explored(_) => {
            return without("a proof by execution, unrolling or a state machine has none; try --engine contracts");
        }
    };
    supervisor.provisionally(without("the run was stopped before it was complete"));
    supervisor.doing("writing the certificate");
    let named = NamedClauses::of(input.program(), certificate.model());
    let scripts = obligations::of(&named, certificate.annotations(), measures.as_deref());

    let mut index =
        vec![format!("{} holds of {} if every file below is `unsat`.", property.name(), input.path.display())];
    index.extend(assumptions::of_verdict(input, property).iter().map(|assumption| format!("Assumed: {assumption}.")));
    written(folder, index, scripts, report, supervisor)
}

/// As [`attach`], for the `proofs` of the bounds in a report. They are about the instrumented `program`.
pub fn attach_to_bounds(
    folder: &Path,
    (program, proofs): (&Program, &[Confirmed]),
    report: Report,
    supervisor: &Supervisor,
) -> Report {
    if proofs.is_empty() {
        return without(&report, "only a derived bound has one, and the cost of a single run is counted");
    }
    supervisor.provisionally(without(&report, "the run was stopped before it was complete"));
    supervisor.doing("writing the certificate");
    let (scripts, steps) = costs::of(program, proofs);
    let claim = ["", "These bounds follow by the steps below if every file is `unsat`.", ""].map(String::from);
    written(folder, [&report.lines[..], &claim, &steps].concat(), scripts, report, supervisor)
}

fn without(report: &Report, reason: &str) -> Report {
    let mut report = report.clone();
    report.lines.push(format!("Wrote no certificate: {reason}."));
    report
}

/// The report with the scripts as its files, and an index that starts with these lines.
fn written(
    folder: &Path,
    mut index: Vec<String>,
    scripts: Vec<Script>,
    mut report: Report,
    supervisor: &Supervisor,
) -> Report {
    index.insert(0, SIGNATURE.to_owned());
    index.push(String::new());
    index.extend(scripts.iter().map(|Script { name, title, .. }| format!("{name}.smt2  {title}")));

    let written = format!("Wrote {} and {INDEX} to {}.", count(scripts.len(), "proof obligation"), folder.display());
    report.lines.push(printable(&written));
    let summary = json!({ "folder": folder.display().to_string(), "obligations": scripts.len() });
    report.json.insert("certificate".to_owned(), summary);
    let file =
        |Script { name, text, .. }| -> (PathBuf, _) { (folder.join(name + ".smt2"), format!("{SIGNATURE}\n{text}")) };
    report.files.extend(scripts.into_iter().map(file));
    // The index comes last, so a folder that has one is complete.
    report.files.push((folder.join(INDEX), index.iter().map(|line| printable(line) + "\n").collect()));
    supervisor.provisionally(report.clone());
    report
}
