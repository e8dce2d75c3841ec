//! The validator that `bench --validate` gives each witness to.

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use super::job::Job;
use crate::arguments::LimitArguments;
use crate::child;
use crate::process::HeldSignals;
use chora_svcomp::results::Confirmation;

/// As the first word of a command, it means this very binary.
const OURS: &str = "chora";
pub const DEFAULT: &str = "chora validate";
/// What a command without `{witness}` gets after its own words.
const USUAL_ARGUMENTS: [&str; 7] =
    ["{program}", "--witness", "{witness}", "--property", "{property}", "--data-model", "{data_model}"];
const OUR_LIMITS: [&str; 4] = ["--timeout", "{timeout}", "--memory", "{memory}"];
/// What validators write before their answer.
const ANSWER_LABELS: [&str; 3] = ["verification result:", "result:", ""];

/// A command, split into words as a shell would. No shell runs it, so a file's name stays one word.
#[derive(Clone)]
pub struct Validator {
    pub text: String,
    words: Vec<String>,
}

impl Validator {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let mut words = shlex::split(text).filter(|words| !words.is_empty()).ok_or("expected a command")?;
        if words == [OURS] {
            words.push("validate".to_owned());
        }
        if !text.contains("{witness}") {
            let is_ours = words[0] == OURS && !text.contains("--timeout") && !text.contains("--memory");
            words.extend(
                USUAL_ARGUMENTS.iter().chain(if is_ours { &OUR_LIMITS[..] } else { &[] }).map(|word| word.to_string()),
            );
        }
        Ok(Self { text: text.to_owned(), words })
    }

    pub fn command(&self, chora: &Path, job: &Job, witness: &Path, limits: &LimitArguments) -> Command {
        let data_model = job.task.data_model.unwrap_or_default();
        let path = |path: &Path| Path::new(".").join(path).display().to_string();
        let values = [
            ("{program}", path(&job.task.program)),
            ("{witness}", path(witness)),
            ("{property}", path(&job.property.file)),
            ("{data_model}", data_model.name().to_owned()),
            ("{bits}", data_model.word_bits().to_string()),
            ("{timeout}", limits.timeout.as_secs_f64().to_string()),
            ("{memory}", limits.memory.to_string()),
        ];
        let mut command = if self.words[0] == OURS { Command::new(chora) } else { Command::new(&self.words[0]) };
        for word in &self.words[1..] {
            command.arg(filled(word, &values));
            command.args(job.task.linked.iter().filter(|_| word == "{program}").map(|file| path(file)));
        }
        command
    }
}

/// Replaces the placeholders of the word, but none that a value brings with it.
fn filled(word: &str, values: &[(&str, String)]) -> String {
    let fill = |piece: &str| {
        let found = values.iter().find_map(|(name, value)| Some(piece.strip_suffix(name)?.to_owned() + value));
        found.unwrap_or_else(|| piece.to_owned())
    };
    word.split_inclusive('}').map(fill).collect()
}

/// What the validator says of the witness of a verdict, with its complaint if it says nothing.
pub fn judge(
    command: Command,
    holds: bool,
    timeout: Duration,
    signals: &HeldSignals,
) -> (Confirmation, Option<String>) {
    let name = command.get_program().display().to_string();
    match child::run(command, timeout, signals) {
        Ok(exited) => match String::from_utf8_lossy(&exited.printed).lines().rev().find_map(|line| answer(line, holds))
        {
            Some(answer) => (answer, None),
            None => (Confirmation::Unconfirmed, exited.complaint),
        },
        Err(error) => (Confirmation::Unconfirmed, Some(format!("cannot start {name}: {error}"))),
    }
}

/// Other validators answer with a verdict of their own, which confirms the witness if it is the same.
fn answer(line: &str, holds: bool) -> Option<Confirmation> {
    let line = line.trim().to_lowercase();
    let rest = ANSWER_LABELS.iter().find_map(|label| line.strip_prefix(label))?.trim_start();
    match rest.split(['(', '.']).next()? {
        "confirmed" => Some(Confirmation::Confirmed),
        "rejected" => Some(Confirmation::Rejected),
        "unknown" => Some(Confirmation::Unconfirmed),
        verdict => {
            Some(if verdict.parse::<bool>().ok()? == holds { Confirmation::Confirmed } else { Confirmation::Rejected })
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_answers_of_other_validators_are_read() {
        for (line, holds, expected) in [
            ("CONFIRMED", false, Some(Confirmation::Confirmed)),
            ("TRUE", true, Some(Confirmation::Confirmed)),
            ("Verification result: FALSE. Property violation found.", true, Some(Confirmation::Rejected)),
            ("RESULT: false(unreach-call)", false, Some(Confirmation::Confirmed)),
            ("Result: UNKNOWN", true, Some(Confirmation::Unconfirmed)),
            ("true branches are explored first", true, None),
            ("Confirmed: the claims are inductive.", true, None),
        ] {
            assert_eq!(answer(line, holds), expected, "{line}");
        }
    }

    #[test]
    fn a_value_is_never_taken_for_a_placeholder() {
        let values = [("{program}", "{witness}.c".to_owned()), ("{witness}", "w".to_owned())];
        assert_eq!(filled("--pair={program},{witness},{other}", &values), "--pair={witness}.c,w,{other}");
    }
}
