//! Runs gcc: its preprocessor, and its check of a file that we cannot read.

use std::io::{self, Read, Seek};
use std::path::Path;
use std::process::{Command, Stdio};

use super::lexer::{self, Kind, Token};
use super::{Input, limits};
use crate::{Error, Options};
use chora_program::DataModel;

/// Headers test the dialect, and gcc's default moves: in C23 `<stdbool.h>` defines nothing.
const DIALECT: &str = "-std=gnu11";

/// The most of gcc's messages that is searched for the first error.
const MESSAGE_BYTES: u64 = 1 << 20;

pub struct Expanded {
    /// gcc's output, with line markers and the definitions of all macros.
    pub text: Vec<u8>,
}

pub fn is_needed(input: &Input, tokens: &[Token], options: &Options) -> bool {
    let is_leftover =
        |token: &Token| is_line_marker(token) || token.text.starts_with(b"pragma") || token.text.starts_with(b"ident");
    let needs_gcc = |token: &Token| match token.kind {
        Kind::Directive => !is_leftover(token),
        _ => !input.name.ends_with(".i") && is_predefined_macro(token),
    };
    let has_flags = !input.is_library && options.defines.len() + input.flags.len() > 0;
    has_flags || tokens.iter().any(needs_gcc) || lexer::has_line_splice(input.bytes)
}

/// Whether the token looks like `__LINE__` or `__INT_MAX__`, which need no directive.
pub fn is_predefined_macro(token: &Token) -> bool {
    let name = token.text.strip_prefix(b"__").and_then(|name| name.strip_suffix(b"__"));
    let is_macro = |name: &[u8]| !name.iter().any(u8::is_ascii_lowercase) && !name.ends_with(b"FUNCTION");
    name.is_some_and(is_macro) || token.is("_Pragma")
}

pub fn is_line_marker(token: &Token) -> bool {
    token.kind == Kind::Directive
        && (token.text.first().is_some_and(u8::is_ascii_digit) || token.text.starts_with(b"line"))
}

pub fn run(input: &Input, tokens: &[Token], options: &Options) -> Result<Expanded, Error> {
    Ok(Expanded { text: gcc(&["-E", "-dD", "-fno-extended-identifiers"], input, tokens, options)? })
}

pub fn gcc_accepts(input: &Input, options: &Options) -> bool {
    gcc(&["-fsyntax-only", "-fmax-errors=1"], input, &lexer::lex(input.bytes), options).is_ok()
}

fn gcc(job: &[&str], input: &Input, tokens: &[Token], options: &Options) -> Result<Vec<u8>, Error> {
    let failure = |cause: io::Error| Error::in_file(input.name, format!("cannot run the preprocessor, gcc: {cause}"));
    let mut command = Command::new("gcc");
    command.args(job).args([DIALECT, "-w", "-fno-diagnostics-color", "-x", "c"]).env("LC_ALL", "C");
    command.arg(format!("-m{}", options.data_model.word_bits()));
    command.args(input.flags);
    for directory in &options.include_dirs {
        command.arg("-I").arg(directory);
    }
    for definition in &options.defines {
        command.arg(format!("-D{definition}"));
    }

    // Line markers would move gcc's lines off the real ones, so it gets a copy without them.
    let scratch;
    let source = match input.path.filter(|path| path.is_file() && !tokens.iter().any(is_line_marker)) {
        Some(path) if input.name.starts_with(['-', '@']) => Path::new(".").join(path),
        Some(path) => path.to_owned(),
        None => {
            scratch = tempfile::tempdir().map_err(failure)?;
            let copy = scratch.path().join("input.c");
            std::fs::write(&copy, without_line_markers(input.bytes, tokens)).map_err(failure)?;
            command.arg("-iquote").arg(Path::new(".").join(input.name).parent().unwrap_or(Path::new(".")));
            copy
        }
    };

    let mut messages = tempfile::tempfile().map_err(failure)?;
    command.arg(&source).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(messages.try_clone().map_err(failure)?);
    let mut child = command.spawn().map_err(failure)?;
    let mut text = Vec::new();
    // Dropping the pipe at the limit stops the preprocessor at its next write.
    let read = child.stdout.take().map(|pipe| pipe.take(limits::PREPROCESSED_BYTES as u64 + 1).read_to_end(&mut text));
    let status = child.wait().map_err(failure)?;
    read.transpose().map_err(failure)?;
    if text.len() > limits::PREPROCESSED_BYTES {
        let cause = format!("the preprocessed text exceeds the limit of {} MiB", limits::PREPROCESSED_BYTES >> 20);
        return Err(Error::in_file(input.name, cause));
    }
    if !status.success() {
        let mut report = Vec::new();
        messages.rewind().and_then(|()| messages.take(MESSAGE_BYTES).read_to_end(&mut report)).map_err(failure)?;
        let report = String::from_utf8_lossy(&report).replace(&*source.to_string_lossy(), input.name);
        return Err(first_error(&report, input.name, options.data_model));
    }
    Ok(text)
}

fn without_line_markers(bytes: &[u8], tokens: &[Token]) -> Vec<u8> {
    let mut marked = tokens.iter().filter(|token| is_line_marker(token)).map(|token| token.at.line).peekable();
    let lines = (1..).zip(bytes.split_inclusive(|byte| *byte == b'\n'));
    let kept = lines.map(|(number, line)| if marked.next_if_eq(&number).is_some() { b"\n" } else { line });
    kept.flatten().copied().collect()
}

/// Reads `file:line:column: error: cause` from gcc's messages.
pub fn first_error(report: &str, input: &str, data_model: DataModel) -> Error {
    let Some((place, cause)) = report.lines().find_map(|line| line.split_once("error: ")) else {
        return Error::in_file(input, format!("the preprocessor failed: {}", report.trim()));
    };
    let is_libc_part = ["bits/", "gnu/stubs", "sys/cdefs.h", "asm/"].iter().any(|part| cause.starts_with(part));
    if data_model == DataModel::Ilp32 && (is_libc_part || cause.contains("-m32")) {
        let advice = "ILP32 needs the 32-bit C headers (on Debian and Ubuntu, the package gcc-multilib)";
        return Error::in_file(input, format!("{advice}: {cause}"));
    }
    let mut parts = place.split(':');
    match (parts.next(), parts.next().and_then(|line| line.parse().ok())) {
        (Some(file), Some(line)) => Error { line: Some(line), ..Error::in_file(file, cause) },
        _ => Error::in_file(input, cause),
    }
}
