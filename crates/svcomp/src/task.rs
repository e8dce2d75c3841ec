//! Task definitions, formats 1.0 to 2.1.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::Value;
use serde_saphyr::Spanned;

use super::error::excerpt;
use super::files::{MEGABYTE, expand, read_text};
use super::{Error, Goal, Label, Specification, yaml};
use chora_program::{DataModel, Property};

pub(super) const MAX_TASK_BYTES: u64 = MEGABYTE;
const FORMAT_VERSIONS: [f64; 4] = [0.1, 1.0, 2.0, 2.1];

#[derive(Clone, Debug)]
pub struct Task {
    pub path: PathBuf,
    /// The first input file, and the others.
    pub program: PathBuf,
    pub linked: Vec<PathBuf>,
    pub data_model: Option<DataModel>,
    properties: Vec<Listed>,
}

/// A property as the task lists it. Its file is opened only on demand.
#[derive(Clone, Debug)]
struct Listed {
    file: Result<PathBuf, Error>,
    expected: Option<Label>,
}

/// One of a task's properties.
#[derive(Clone, Debug)]
pub struct TaskProperty {
    pub file: PathBuf,
    pub specification: Specification,
    pub expected: Option<Label>,
}

/// Scalars are read loosely and then checked, so that quoting one changes nothing.
type Field = Spanned<Value>;

#[derive(Deserialize)]
#[serde(expecting = "a task definition with format_version and input_files")]
struct Definition {
    format_version: Field,
    input_files: Field,
    properties: Option<Vec<PropertyEntry>>,
    options: Option<BTreeMap<String, Field>>,
    /// Belongs under `options`, and is read only to say so.
    data_model: Option<Field>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct PropertyEntry {
    property_file: Field,
    expected_verdict: Option<Field>,
    subproperty: Option<String>,
}

impl Task {
    pub fn is_task_file(path: &Path) -> bool {
        path.extension().is_some_and(|extension| ["yml", "yaml"].iter().any(|e| extension.eq_ignore_ascii_case(e)))
    }

    pub fn read(path: &Path) -> Result<Self, Error> {
        Self::parse(path, &read_text(path, MAX_TASK_BYTES)?)
    }

    pub(super) fn parse(path: &Path, text: &str) -> Result<Self, Error> {
        let Definition { format_version, input_files, properties, options, data_model: misplaced } =
            yaml::parse(path, text)?;
        let mut options = options.unwrap_or_default();
        options.retain(|_, field| !field.value.is_null());
        let (language, data_model) = (options.remove("language"), options.remove("data_model"));
        // To pass over a misspelt or misplaced data model would check another program.
        if let (None, Some(stray)) = (&data_model, misplaced.as_ref().or(options.values().next())) {
            let cause = "this setting is not understood, and no `data_model` stands under `options`";
            return Err(Error::at(path, stray.referenced.line(), cause));
        }
        let known = |text: &str| text.parse().ok().filter(|version| FORMAT_VERSIONS.contains(version));
        choose(path, &format_version, "format_version", "1.0, 2.0 or 2.1", known)?;
        if let Some(language) = &language {
            choose(path, language, "language", "C", |text| (text == "c").then_some(()))?;
        }
        let data_model = data_model
            .map(|field| choose(path, &field, "data_model", "ILP32 or LP64", DataModel::named))
            .transpose()?;
        let properties = properties.unwrap_or_default().into_iter().map(|entry| {
            let verdict = |field| choose(path, &field, "expected_verdict", "true or false", |text| text.parse().ok());
            let holds: Option<bool> = entry.expected_verdict.map(verdict).transpose()?;
            let part = entry.subproperty.map(|part| part.trim().to_lowercase());
            let expected = holds.map(|holds| Label { holds, part: part.filter(|_| !holds) });
            Ok(Listed { file: single_file(path, &entry.property_file, "property_file"), expected })
        });
        let properties = properties.collect::<Result<_, Error>>()?;
        let (program, linked) = files(path, &input_files, "input_files")?;
        Ok(Self { path: path.to_owned(), program, linked, data_model, properties })
    }

    /// The listed property that `wanted` selects. One that cannot be read is a fault only if no other one fits.
    pub fn property(&self, wanted: &Specification) -> Result<Option<TaskProperty>, Error> {
        let mut fitting = self.listed().flatten().filter(|listed| wanted.selects(&listed.specification));
        let Some(first) = fitting.next() else { return self.listed().find_map(Result::err).map_or(Ok(None), Err) };
        if fitting.any(|other| (&other.specification, &other.expected) != (&first.specification, &first.expected)) {
            let cause = format!("it lists {} twice, with different files or verdicts", wanted.goal.name());
            return Err(Error::new(&self.path, cause));
        }
        Ok(Some(first))
    }

    /// What to check if the user names no property: unreach-call, or else the only property with a verdict.
    pub fn default_property(&self) -> Result<TaskProperty, Error> {
        let unreach_call = Specification::from(Goal::Supported(Property::UnreachCall));
        if let Some(listed) = self.property(&unreach_call)? {
            return Ok(listed);
        }
        let labelled: Vec<_> = self.listed().flatten().filter(|listed| listed.expected.is_some()).collect();
        <[_; 1]>::try_from(labelled).map(|[only]| only).map_err(|_| self.lacks(unreach_call.goal))
    }

    /// The complaint that the task does not ask for `goal`.
    pub fn lacks(&self, goal: Goal) -> Error {
        let names: Vec<_> = self.listed().flatten().map(|listed| listed.specification.goal.name()).collect();
        let listed = if names.is_empty() { "no property".to_owned() } else { names.join(", ") };
        Error::new(&self.path, format!("the task lists {listed}, and not {}; choose with --property", goal.name()))
    }

    /// The entry function, if all of its properties name the same one.
    pub fn entry(&self) -> Option<String> {
        let mut entries = self.listed().flatten().filter_map(|listed| listed.specification.entry);
        entries.next().filter(|first| entries.all(|entry| entry == *first))
    }

    fn listed(&self) -> impl Iterator<Item = Result<TaskProperty, Error>> {
        self.properties.iter().cloned().map(|Listed { file, expected }| {
            let file = file?;
            Ok(TaskProperty { specification: Specification::read(&file)?, file, expected })
        })
    }
}

fn text_of(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// The value of a field with few choices, whose case does not matter.
fn choose<T>(
    task: &Path,
    field: &Field,
    key: &str,
    choices: &str,
    meaning: impl Fn(&str) -> Option<T>,
) -> Result<T, Error> {
    let text = text_of(&field.value);
    meaning(&text.trim().to_lowercase())
        .ok_or_else(|| Error::at(task, field.referenced.line(), format!("{key} is {}, not {choices}", excerpt(&text))))
}

fn single_file(task: &Path, field: &Field, key: &str) -> Result<PathBuf, Error> {
    match files(task, field, key)? {
        (file, others) if others.is_empty() => Ok(file),
        (_, others) => {
            Err(Error::at(task, field.referenced.line(), format!("{key} names {} files, not one", others.len() + 1)))
        }
    }
}

/// The first file that a pattern, or a list of patterns, names, and the others.
fn files(task: &Path, field: &Field, key: &str) -> Result<(PathBuf, Vec<PathBuf>), Error> {
    let fault = |cause: String| Error::at(task, field.referenced.line(), cause);
    let patterns = field.value.as_array().map_or(std::slice::from_ref(&field.value), Vec::as_slice);
    let mut files = Vec::new();
    for pattern in patterns.iter().map(text_of) {
        let matches = expand(task, &pattern).map_err(|cause| fault(format!("{key} {}: {cause}", excerpt(&pattern))))?;
        if matches.is_empty() {
            return Err(fault(format!("{key} {} matches no file", excerpt(&pattern))));
        }
        let new: Vec<_> = matches.into_iter().filter(|file| !files.contains(file)).collect();
        files.extend(new);
    }
    let mut files = files.into_iter();
    Ok((files.next().ok_or_else(|| fault(format!("{key} names no file")))?, files.collect()))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::{files::decode, mutation::mutants};

    const TASK: &str = "format_version: '2.0'
input_files: 'my program.c'
properties:
  - property_file: ends.prp
    expected_verdict: false
options:
  language: C
  data_model: ILP32
";
    const REORDERED: &str = "options: {data_model: ilp32}
properties:
- {expected_verdict: 'False', property_file: e*.prp}
additional_information: {task_type: verification}
input_files: ['*.c']
format_version: 2.1
";

    fn folder() -> tempfile::TempDir {
        let folder = tempfile::Builder::new().prefix("odd [name]").tempdir().unwrap();
        fs::write(folder.path().join("my program.c"), "").unwrap();
        fs::write(folder.path().join("ends.prp"), "CHECK( init(main()), LTL(F end) )").unwrap();
        folder
    }

    fn named(name: &str) -> Specification {
        Specification::named(name).unwrap()
    }

    fn fault(text: &str) -> String {
        let folder = folder();
        let task = Task::parse(&folder.path().join("t.yml"), text);
        task.and_then(|task| task.property(&named("termination"))).unwrap_err().to_string()
    }

    #[test]
    fn every_spelling_gives_the_same_task() {
        let folder = folder();
        for text in [TASK, REORDERED] {
            let task = Task::parse(&folder.path().join("t.yml"), text).unwrap();
            assert_eq!((&task.program, task.data_model), (&folder.path().join("my program.c"), Some(DataModel::Ilp32)));
            assert_eq!(task.property(&named("termination")).unwrap().unwrap().expected, Some(false.into()));
            assert!(task.property(&named("unreach-call")).unwrap().is_none());
        }
    }

    #[test]
    fn a_fault_is_named_with_its_line() {
        for (from, to, message) in [
            ("2.0", "3.0", "t.yml:1: format_version is `3.0`"),
            ("my program", "other", "t.yml:2: input_files `other.c` matches no file"),
            ("ends.prp", "'*'", "t.yml:4: property_file names 2 files"),
            ("ends.prp", "gone.prp", "t.yml:4: property_file `gone.prp` matches no file"),
            ("false", "maybe", "t.yml:5: expected_verdict is `maybe`"),
            ("expected_verdict", "expected_verdikt", "t.yml:5: unknown field `expected_verdikt`"),
            (": C", ": Java", "t.yml:7: language is `Java`"),
            ("data_model", "datamodel", "t.yml:8: this setting is not understood"),
            ("  data_model", "data_model", "t.yml:8: this setting is not understood"),
            ("options:", "  - {property_file: ends.prp, expected_verdict: true}\noptions:", "lists termination twice"),
            ("ILP32", "[ILP32", "t.yml:8: "),
        ] {
            let fault = fault(&TASK.replace(from, to));
            assert!(fault.contains(message), "{fault}");
        }
    }

    #[test]
    fn an_alias_bomb_is_refused() {
        let levels = (1..12).map(|n| format!("a{n}: &a{n} [{}]\n", format!("*a{},", n - 1).repeat(9)));
        let bomb = format!("a0: &a0 [x]\n{}{TASK}", levels.collect::<String>());
        let fault = fault(&bomb);
        assert!(fault.contains("too large"), "{fault}");
    }

    #[test]
    fn damaged_files_are_read_or_refused_by_name() {
        let folder = folder();
        let path = folder.path().join("t.yml");
        // A slash could make a pattern that searches the whole disk.
        let texts = mutants(TASK.as_bytes(), 3000).map(decode).filter(|text| !text.contains('/'));
        for error in texts.filter_map(|text| Task::parse(&path, &text).err()) {
            assert!(error.to_string().contains("t.yml:"), "{error}");
        }
    }
}
