//! From the arguments to a program, the same for every command with an INPUT.

use std::path::{Path, PathBuf};

use super::arguments::{Globals, InputArguments, PropertyArgument};
use super::project;
use super::report::{BadInput, Report, Status};
use super::supervisor::{Supervisor, supervise};
use chora_checker::Verdict;
use chora_engine::EngineName;
use chora_frontend::{ErrorKind, Options, SourceFile, Unit};
use chora_program::edit::{self, Patch, Patches};
use chora_program::{Program, Property, Terminator};
use chora_svcomp::{Goal, Specification, Task, is_set_file};

/// A program and what is asked of it, with the task, the property file and the flags reconciled.
pub struct Input {
    /// The first C file, also when the user named a task.
    pub path: PathBuf,
    pub options: Options,
    pub specification: Specification,
    pub unit: Unit,
}

/// Loads the input and does the `work`, both in a worker process under the limits of `arguments`, and
/// delivers the report. `property` is `None` for a command that checks none. `stopped` is the report if the worker
/// is stopped before it offers a better one.
pub fn supervised(
    arguments: &InputArguments,
    property: Option<&PropertyArgument>,
    stopped: Report,
    work: impl FnOnce(&Input, &Supervisor) -> Result<Report, BadInput> + Send,
) -> Result<Status, BadInput> {
    supervised_with(arguments, property, |_| (), stopped, work)
}

/// As [`supervised`], where `adjust` has the last word on how the program is read.
pub fn supervised_with(
    arguments: &InputArguments,
    property: Option<&PropertyArgument>,
    adjust: fn(&mut Options),
    stopped: Report,
    work: impl FnOnce(&Input, &Supervisor) -> Result<Report, BadInput> + Send,
) -> Result<Status, BadInput> {
    let load_and_work = |supervisor: &Supervisor| {
        supervisor.doing("reading the program");
        let task = task_of(arguments)?;
        let unreach_call = Specification::from(Goal::Supported(Property::UnreachCall));
        let specification = match (property.map(|flag| flag.property.as_deref()), &task) {
            (Some(Some(choice)), _) => as_in_task(specification_from(choice)?, task.as_ref())?,
            (Some(None), Some(task)) => task.default_property()?.specification,
            _ => as_in_task(unreach_call, task.as_ref())?,
        };
        let mut options = options_for(arguments, task.as_ref(), &specification);
        options.has_stubs = property.is_some() && may_have_stubs(task.as_ref(), &specification);
        adjust(&mut options);
        let input = Input::read(arguments, task, specification, options, supervisor)?;
        // The process ends with the work, and freeing a large program first would only cost time.
        work(Box::leak(Box::new(input)), supervisor)
    };
    supervise((&arguments.limits).into(), stopped, load_and_work)?.deliver(arguments.json)
}

/// The task, if INPUT is one.
pub fn task_of(InputArguments { paths, .. }: &InputArguments) -> Result<Option<Task>, BadInput> {
    if let Some(path) = paths.iter().find(|path| path.is_dir() || is_set_file(path)) {
        let path = path.display();
        return Err(BadInput(format!("{path}: expected a task or C files; `chora bench` takes folders and sets")));
    }
    match (paths.iter().find(|path| Task::is_task_file(path) || project::is_database(path)), &paths[..]) {
        (Some(path), [_, _, ..]) => {
            Err(BadInput(format!("{}: it names the C files, so it must be the only INPUT", path.display())))
        }
        (path, _) => Ok(path.filter(|path| Task::is_task_file(path)).map(|path| Task::read(path)).transpose()?),
    }
}

/// The competition's tasks say nothing of what a function without a body returns.
pub fn may_have_stubs(task: Option<&Task>, specification: &Specification) -> bool {
    task.is_none() && !specification.is_from_file()
}

/// The name of a property stands for the task's file for it. Without such a file, the entry is still the task's.
pub fn as_in_task(specification: Specification, task: Option<&Task>) -> Result<Specification, BadInput> {
    let Some(task) = task.filter(|_| !specification.is_from_file()) else { return Ok(specification) };
    let listed = task.property(&specification)?;
    Ok(listed.map_or_else(|| Specification { entry: task.entry(), ..specification }, |listed| listed.specification))
}

/// Flags override the task and the property file.
pub fn options_for(arguments: &InputArguments, task: Option<&Task>, specification: &Specification) -> Options {
    let defaults = Options::default();
    Options {
        data_model: arguments.data_model.or(task.and_then(|task| task.data_model)).unwrap_or_default(),
        include_dirs: arguments.include_dirs.clone(),
        defines: arguments.defines.clone(),
        globals_are_arbitrary: arguments.globals == Some(Globals::Any),
        entry: arguments.functions.first().cloned().or(specification.entry.clone()).unwrap_or(defaults.entry),
        assumptions: arguments.assumptions.clone(),
        error_function: specification.error_function.clone(),
        malloc_may_fail: arguments.malloc_may_fail,
        property: if let Goal::Supported(property) = specification.goal { property } else { defaults.property },
        ..defaults
    }
}

/// The meaning of `--property`: a name if it is one, and otherwise a file.
pub fn specification_from(choice: &Path) -> Result<Specification, BadInput> {
    if let Some(specification) = choice.to_str().and_then(Specification::named) {
        Ok(specification)
    } else if choice.exists() || choice.extension().is_some() {
        Ok(Specification::read(choice)?)
    } else {
        let names = Property::ALL.map(Property::name).join(", ");
        Err(BadInput(format!("unknown property `{}`: give a property file or one of {names}", choice.display())))
    }
}

impl Input {
    pub fn read(
        arguments: &InputArguments,
        task: Option<Task>,
        specification: Specification,
        mut options: Options,
        supervisor: &Supervisor,
    ) -> Result<Self, BadInput> {
        if arguments.functions.len() > 1 && !options.is_check {
            return Err(BadInput("only `chora check` takes --function more than once".to_owned()));
        }
        let plain = |path: &PathBuf| SourceFile { path: path.clone(), flags: Vec::new() };
        options.linked = match &task {
            Some(task) => [&task.program].into_iter().chain(&task.linked).map(plain).collect(),
            None if project::is_database(arguments.path()) => project::files(arguments.path(), options.data_model)?,
            None => arguments.paths.iter().map(plain).collect(),
        };
        let SourceFile { path, flags } = options.linked.remove(0);
        options.flags = flags;
        let unit = chora_frontend::read(&path, &options).map_err(|error| match error.kind {
            ErrorKind::Unreadable => {
                supervisor.cannot_read(format!("gcc accepts the file, but chora cannot read it ({error})"))
            }
            ErrorKind::NotC | ErrorKind::Refused => BadInput(error.to_string()),
        })?;
        Ok(Self { path, options, specification, unit })
    }

    pub fn program(&self) -> &Program {
        &self.unit.program
    }

    /// The property, or the reason why there is nothing we can say about it.
    pub fn property(&self) -> Result<Property, String> {
        match self.specification.goal {
            Goal::Supported(property) => Ok(property),
            Goal::Unsupported(name) => Err(format!("the property {name} is not supported")),
        }
    }

    /// What the user's flags and the entry function make us take for granted, each to follow "Assumed:".
    pub fn assumed(&self) -> Vec<String> {
        self.assumed_with_arbitrary(&[], false)
    }

    /// As [`Input::assumed`], where the named globals start arbitrary, and more may be assumed of the parameters.
    pub fn assumed_with_arbitrary(&self, globals: &[&str], assumes_more: bool) -> Vec<String> {
        let program = self.program();
        let entry = program.function(program.entry);
        let mut assumed: Vec<_> = self.options.assumptions.iter().map(|text| format!("{text} (--assume)")).collect();
        let but =
            if globals.is_empty() { String::new() } else { format!(", but any value for {}", globals.join(", ")) };
        assumed
            .extend(self.unit.assumed.iter().map(|(at, what)| format!("{what} ({})", program.sources.describe(*at))));
        assumed.push(match self.options.globals_are_arbitrary {
            true => format!("globals that are not const have any value when {} is entered (see --globals)", entry.name),
            false => format!("globals start with their initialisers, or zero, when {} is entered{but}", entry.name),
        });
        if !entry.parameters.is_empty() {
            let otherwise = if self.unit.assumed.is_empty() && !assumes_more { "" } else { "otherwise " };
            assumed.push(format!(
                "the parameters of {} are {otherwise}arbitrary, and pointers among them may alias",
                entry.name
            ));
        }
        assumed
    }

    /// Each follows "Warning:".
    pub fn warnings(&self) -> Vec<String> {
        let warning = |(at, cause): &(_, String)| {
            format!("{}: this annotation is left out: {cause}", self.program().sources.describe(*at))
        };
        self.unit.warnings.iter().map(warning).collect()
    }

    /// Refuses `--assume` expressions that provably nothing satisfies, since they would make anything true.
    pub fn check_assumptions(&self, supervisor: &Supervisor) -> Result<(), BadInput> {
        self.check_assumptions_of(self.program(), supervisor)
    }

    /// As [`Input::check_assumptions`], for a variant of the program.
    pub fn check_assumptions_of(&self, program: &Program, supervisor: &Supervisor) -> Result<(), BadInput> {
        if self.options.assumptions.is_empty() && self.unit.assumed.is_empty() {
            return Ok(());
        }
        supervisor.doing("looking for an input that satisfies --assume");
        let probe = failing_on_entry(program);
        match chora_engine::verify(&probe, Property::UnreachCall, &EngineName::ALL, &mut |_| ()).verdict {
            Verdict::True(_) if self.options.assumptions.is_empty() => Err(BadInput(format!(
                "{}: nothing satisfies the `requires` of {}, so there is no run to check",
                program.sources.describe(program.function(program.entry).at),
                self.options.entry,
            ))),
            Verdict::True(_) => Err(BadInput(format!(
                "{}: nothing satisfies --assume `{}` on entry to {}, so there is no run to check",
                self.path.display(),
                self.options.assumptions.join("` together with `"),
                self.options.entry,
            ))),
            _ => Ok(()),
        }
    }
}

/// The program with an error in place of the start's call of the entry function.
fn failing_on_entry(program: &Program) -> Program {
    let (mut probe, mut patches) = (program.clone(), Patches::default());
    let at = program.function(program.entry).at;
    for point in edit::before_entry(program) {
        patches.add(point, [Patch::End(Terminator::Error { at, within: at })]);
    }
    patches.apply(&mut probe);
    probe
}
