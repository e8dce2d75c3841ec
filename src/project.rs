//! `compile_commands.json`: the C files of a project, each with its flags for the preprocessor.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::report::BadInput;
use chora_frontend::SourceFile;
use chora_program::DataModel;
use chora_svcomp::files::{MEGABYTE, read_text};

const MAX_BYTES: u64 = 100 * MEGABYTE;
/// Only these flags are passed on, as others could make gcc run or write anything.
const WITH_PATH: [&str; 6] = ["-isystem", "-iquote", "-idirafter", "-include", "-imacros", "-I"];
const WITH_MACRO: [&str; 2] = ["-D", "-U"];
/// These give the program another meaning than the one that we model.
const REFUSED: [&str; 9] = [
    "-funsigned-char",
    "-fno-signed-char",
    "-funsigned-bitfields",
    "-fshort-",
    "-fpack-struct",
    "-fwrapv",
    "-ffast-math",
    "-Ofast",
    "-mms-bitfields",
];

#[derive(Deserialize)]
struct Entry {
    directory: PathBuf,
    file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
}

pub fn is_database(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json"))
}

/// At least one. Of a file that is compiled twice, the first command counts.
pub fn files(database: &Path, data_model: DataModel) -> Result<Vec<SourceFile>, BadInput> {
    let name = database.display();
    let entries: Vec<Entry> = serde_json::from_str(&read_text(database, MAX_BYTES)?)
        .map_err(|error| BadInput(format!("{name}:{}: not a compilation database: {error}", error.line())))?;
    let mut files = Vec::<SourceFile>::new();
    for Entry { directory, file, arguments, command } in entries {
        let fault = |cause: &str| BadInput(format!("{name}: the entry for {} {cause}", file.display()));
        let directory = database.parent().unwrap_or(Path::new("")).join(directory);
        let path: PathBuf = directory.join(&file).components().collect();
        if path.extension().is_some_and(|extension| extension == "c" || extension == "i")
            && files.iter().all(|known| known.path != path)
        {
            let words = arguments
                .or_else(|| shlex::split(&command?))
                .ok_or_else(|| fault("has no `arguments`, and no `command` that can be split"))?;
            files.push(SourceFile {
                path,
                flags: flags(&words, &directory, data_model).map_err(|cause| fault(&cause))?,
            });
        }
    }
    if files.is_empty() { Err(BadInput(format!("{name}: it lists no C file"))) } else { Ok(files) }
}

fn flags(words: &[String], directory: &Path, data_model: DataModel) -> Result<Vec<OsString>, String> {
    let (mut flags, mut words) = (Vec::new(), words.iter().skip(1));
    while let Some(word) = words.next() {
        if REFUSED.iter().any(|flag| word.starts_with(flag)) || word.starts_with('@') {
            return Err(format!("has `{word}`, which is not supported"));
        } else if matches!((word.as_str(), data_model), ("-m32", DataModel::Lp64) | ("-m64", DataModel::Ilp32)) {
            return Err(format!("has `{word}`, but the data model is {}; see --data-model", data_model.name()));
        }
        let mut known = WITH_PATH.iter().chain(&WITH_MACRO);
        let Some((flag, attached)) = known.find_map(|flag| Some((*flag, word.strip_prefix(flag)?))) else { continue };
        let value = if attached.is_empty() { words.next().ok_or(format!("ends in `{flag}`"))? } else { attached };
        if WITH_MACRO.contains(&flag) {
            flags.push(format!("{flag}{value}").into());
        } else {
            flags.extend([flag.into(), Path::new(".").join(directory).join(value).into()]);
        }
    }
    Ok(flags)
}
