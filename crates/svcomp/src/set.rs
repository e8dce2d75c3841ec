//! Set files and folders of tasks.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use super::error::excerpt;
use super::files::{MEGABYTE, expand, read_text};
use super::task::MAX_TASK_BYTES;
use super::{Error, Task};

const MAX_SET_BYTES: u64 = 10 * MEGABYTE;

pub fn is_set_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("set"))
}

/// The tasks of set files, folders and task files, each once, in the order in which they are named.
pub fn tasks_of(targets: &[PathBuf]) -> Result<Vec<Task>, Error> {
    let mut finder = Finder::default();
    for target in targets {
        if is_set_file(target) {
            let matches = matches_of_set(target, &read_text(target, MAX_SET_BYTES)?)?;
            matches.iter().try_for_each(|path| finder.add(path))?;
        } else {
            finder.add(target)?;
        }
    }
    Ok(finder.tasks)
}

/// A pattern may match nothing: upstream's sets name folders that a partial checkout lacks.
fn matches_of_set(path: &Path, text: &str) -> Result<Vec<PathBuf>, Error> {
    let mut matches = Vec::new();
    for (line, number) in text.lines().map(str::trim).zip(1..) {
        if !(line.is_empty() || line.starts_with('#') || line.starts_with("//")) {
            let found = expand(path, &line.replace('\\', "/"));
            matches.extend(found.map_err(|cause| Error::at(path, number, format!("{}: {cause}", excerpt(line))))?);
        }
    }
    if matches.is_empty() { Err(Error::new(path, "none of its patterns matches a file")) } else { Ok(matches) }
}

#[derive(Default)]
struct Finder {
    tasks: Vec<Task>,
    seen: BTreeSet<PathBuf>,
}

impl Finder {
    fn add(&mut self, path: &Path) -> Result<(), Error> {
        let unreadable = |error| Error::io(path, "read", &error);
        if !self.seen.insert(path.canonicalize().map_err(unreadable)?) {
            return Ok(());
        }
        if path.is_dir() {
            let entries = fs::read_dir(path).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
            let entries: BTreeSet<PathBuf> = entries.map_err(unreadable)?;
            entries.iter().filter(|entry| may_hold_tasks(entry)).try_for_each(|entry| self.add(entry))
        } else if Task::is_task_file(path) {
            Task::read(path).map(|task| self.tasks.push(task))
        } else {
            Err(Error::new(path, "not a task (.yml), a set (.set) or a folder"))
        }
    }
}

/// Leaves out hidden files and YAML of other kinds, such as witnesses, but keeps a broken task to be reported.
fn may_hold_tasks(entry: &Path) -> bool {
    let hidden = entry.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    let foreign = || read_text(entry, 100 * MAX_TASK_BYTES).is_ok_and(|text| !text.contains("property_file"));
    !hidden && (entry.is_dir() || Task::is_task_file(entry) && !foreign())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::{decode, write_atomically};
    use crate::mutation::mutants;

    fn folder() -> tempfile::TempDir {
        let folder = tempfile::tempdir().unwrap();
        let task = "format_version: '1.0'\ninput_files: p.c\nproperties: [{property_file: p.prp}]";
        for (name, text) in [
            ("some tasks/p.c", ""),
            ("some tasks/b.yml", task),
            ("some tasks/a.yml", task),
            ("witness.yml", "- entry_type: invariant_set"),
            ("all.set", "\u{feff}# comment\r\n\r\nsome tasks/b.yml \r\n// other\r\nabsent/*.yml\r\nsome*/*.yml"),
            ("bad.set", "\n[a"),
        ] {
            write_atomically(&folder.path().join(name), text.as_bytes()).unwrap();
        }
        folder
    }

    #[test]
    fn each_task_is_found_once_and_in_order() {
        let folder = folder();
        let names = |target: &str| -> Vec<_> {
            let tasks = tasks_of(&[folder.path().join(target)]).unwrap();
            tasks.iter().map(|task| task.path.file_name().unwrap().to_owned()).collect()
        };
        assert_eq!(names("all.set"), ["b.yml", "a.yml"]);
        assert_eq!(names(""), ["a.yml", "b.yml"]);
        assert!(tasks_of(&[folder.path().join("bad.set")]).unwrap_err().to_string().contains("bad.set:2: `[a`"));
    }

    #[test]
    fn damaged_files_are_read_or_refused_by_name() {
        let folder = folder();
        let path = folder.path().join("some tasks/x.set");
        // A slash could make a pattern that searches the whole disk.
        let texts = mutants(b"# tasks\n[ab].yml\n*.y?l\n", 2000).map(decode).filter(|text| !text.contains(['/', '\\']));
        for error in texts.filter_map(|text| matches_of_set(&path, &text).err()) {
            assert!(error.to_string().contains("x.set"), "{error}");
        }
    }
}
