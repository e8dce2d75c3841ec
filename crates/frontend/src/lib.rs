//! C text to [`Program`], in three stages: `text` makes a syntax tree with the user's locations, `analysis`
//! resolves names and types into a `tree` of scalar operations, and `lowering` orders them into blocks.

mod analysis;
mod error;
mod fold;
mod libc;
mod lowering;
mod scopes;
#[cfg(test)]
mod tests;
mod text;
mod tree;
#[cfg(any(test, debug_assertions))]
mod well_formed;

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use analysis::Analyser;
pub use analysis::{Clause, Position};
use chora_program::{DataModel, Location, Program, Property};
pub use error::{Error, ErrorKind};

/// Enough for the deepest nesting that `text::limits` lets through. Untouched pages cost nothing.
const STACK_BYTES: usize = 384 << 20;

#[derive(Clone, Debug)]
pub struct Options {
    pub data_model: DataModel,
    pub include_dirs: Vec<PathBuf>,
    /// `NAME` or `NAME=VALUE`.
    pub defines: Vec<String>,
    /// What the preprocessor gets for the first file alone.
    pub flags: Vec<OsString>,
    /// The other files of the program.
    pub linked: Vec<SourceFile>,
    pub entry: String,
    /// Whether the program must define the entry. If it does not, a run only sets up the globals.
    pub needs_entry: bool,
    /// Whether the statics that are not `const` start with any value.
    pub globals_are_arbitrary: bool,
    /// Whether functions without a body may be [`Nature::Stub`](chora_program::Nature::Stub)s.
    pub has_stubs: bool,
    /// For `chora check`: annotations are binding, and what is read from a device is an input.
    pub is_check: bool,
    /// C expressions over the entry's parameters and the globals.
    pub assumptions: Vec<String>,
    /// The function that a property file forbids. `None` forbids `reach_error` and a failing `assert`.
    pub error_function: Option<String>,
    pub malloc_may_fail: bool,
    /// The statements that start on these lines of the input get [`Mark`](chora_program::Mark)s.
    pub marked_lines: BTreeSet<u32>,
    /// Decides which orders of evaluation matter, and whether the body of the error function does.
    pub property: Property,
}

#[derive(Clone, Debug)]
pub struct SourceFile {
    pub path: PathBuf,
    /// For the preprocessor.
    pub flags: Vec<OsString>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            data_model: DataModel::default(),
            include_dirs: Vec::new(),
            defines: Vec::new(),
            flags: Vec::new(),
            linked: Vec::new(),
            entry: "main".to_owned(),
            needs_entry: true,
            globals_are_arbitrary: false,
            has_stubs: false,
            is_check: false,
            assumptions: Vec::new(),
            error_function: None,
            malloc_may_fail: false,
            marked_lines: BTreeSet::new(),
            property: Property::UnreachCall,
        }
    }
}

/// A lowered file, with the names and types needed to read further expressions in its scopes.
#[derive(Clone, Debug)]
pub struct Unit {
    pub program: Program,
    /// The annotations that were not read, and why.
    pub warnings: Vec<(Location, String)>,
    /// The annotations that are taken for granted.
    pub assumed: Vec<(Location, String)>,
    analyser: Analyser,
    /// How many variables the file itself gave the program.
    original_variables: usize,
}

pub fn read(path: &Path, options: &Options) -> Result<Unit, Error> {
    let first = SourceFile { path: path.to_owned(), flags: options.flags.clone() };
    let contents = [&first].into_iter().chain(&options.linked).map(|file| {
        let name = file.path.to_string_lossy();
        let bytes = text::read_file(&file.path).map_err(|cause| Error::in_file(&name, cause))?;
        Ok((file, name, bytes))
    });
    let contents = contents.collect::<Result<Vec<_>, Error>>()?;
    let inputs: Vec<_> = (contents.iter())
        .map(|(file, name, bytes)| text::Input {
            name,
            bytes,
            path: Some(&file.path),
            flags: &file.flags,
            is_library: false,
        })
        .collect();
    translate(&inputs, options).map_err(|error| match error.kind {
        ErrorKind::NotC if inputs.iter().all(|input| text::gcc_accepts(input, options)) => {
            Error { kind: ErrorKind::Unreadable, ..error }
        }
        _ => error,
    })
}

/// Like [`read`], for one file called `name` that holds `text`, and without asking gcc about errors.
pub fn parse(name: &str, text: &str, options: &Options) -> Result<Unit, Error> {
    translate(&[text::Input { name, bytes: text.as_bytes(), path: None, flags: &[], is_library: false }], options)
}

/// The program of a text that is known to be valid, for the tests of every layer.
pub fn program_of(text: &str) -> Program {
    parse("test.c", text, &Options::default()).unwrap_or_else(|error| panic!("{error}")).program
}

fn translate(inputs: &[text::Input], options: &Options) -> Result<Unit, Error> {
    on_large_stack(inputs[0].name, || {
        let mut analyser = Analyser::new(options.clone());
        for input in inputs {
            analyser.add_file(input)?;
        }
        let mut program = lowering::lower(analyser.analyse()?, options.property);
        analyser.finish_structures(&mut program);
        #[cfg(any(test, debug_assertions))]
        well_formed::assert_well_formed(&program);
        let (warnings, assumed) = analyser.notes_on_annotations();
        Ok(Unit { original_variables: program.variables.len(), program, warnings, assumed, analyser })
    })
}

fn on_large_stack<T: Send>(file: &str, work: impl FnOnce() -> Result<T, Error> + Send) -> Result<T, Error> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let thread = thread.map_err(|cause| Error::in_file(file, format!("no memory to read it: {cause}")))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
