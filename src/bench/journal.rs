//! The results of a benchmark run, kept on disk while they arrive.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};
use std::time::{Instant, SystemTime};

use super::Arguments;
use super::job::Job;
use crate::report::BadInput;
use chora_svcomp::Error;
use chora_svcomp::files::MEGABYTE;
use chora_svcomp::results::{self, Format, Origin, Results, Run};

/// After writing the file, wait this many times as long as that took, so that a large run stays fast.
const WRITE_SPACING: u32 = 20;

pub struct Journal {
    file: Option<PathBuf>,
    origin: Origin,
    /// For each job, its record without an outcome.
    pub blanks: Vec<Run>,
    /// By the index of the job.
    pub finished: BTreeMap<usize, Run>,
    unwritten: bool,
    next_write: Instant,
}

impl Journal {
    pub fn open(arguments: &Arguments, jobs: &[Job]) -> Result<Self, BadInput> {
        let file = arguments.output.as_deref();
        // BenchExec's tools look for tasks relative to the XML file.
        let base =
            if file.map(Format::of).transpose()?.is_some_and(|format| format != Format::Csv) { file } else { None };
        let name =
            |path: &Path| base.and_then(|base| relative(path, base)).unwrap_or(path.into()).display().to_string();
        let blank = |job: &Job| Run {
            task: name(&job.task.path),
            property: job.property.specification.goal.name().into(),
            property_file: Some(name(&job.property.file)),
            expected: job.property.expected.clone(),
            ..Run::default()
        };
        let mut journal = Self {
            file: arguments.output.clone(),
            origin: origin(arguments),
            blanks: jobs.iter().map(blank).collect(),
            finished: BTreeMap::new(),
            unwritten: true,
            next_write: Instant::now(),
        };
        if let Some(file) = file.filter(|file| arguments.resume && file.exists()) {
            results::read(file)?.into_iter().try_for_each(|earlier| journal.resume(earlier, jobs))?;
        }
        // A file that cannot be written should not come to light at the end of a long run.
        journal.write()?;
        Ok(journal)
    }

    fn resume(&mut self, Results { file, origin, runs }: Results, jobs: &[Job]) -> Result<(), Error> {
        let settings = |origin: &Origin| {
            let [version, options] = [&origin.version, &origin.options].map(|text| text.clone().unwrap_or_default());
            let (time, memory) =
                (origin.time_limit_s.unwrap_or(0.0), origin.memory_limit_bytes.unwrap_or(0) / MEGABYTE);
            format!("{} {version} --timeout {time} --memory {memory} {options}", origin.tool).trim_end().to_owned()
        };
        let (then, now) = (settings(&origin), settings(&self.origin));
        if then != now {
            return Err(Error::new(&file, format!("cannot resume: it was made by `{then}`, and this is `{now}`")));
        }
        let key = |path: &Path, property: &str| Some((path.canonicalize().ok()?, property.to_owned()));
        let keys = jobs.iter().zip(&self.blanks).map(|(job, blank)| key(&job.task.path, &blank.property));
        let jobs: BTreeMap<_, usize> = keys.zip(0..).filter_map(|(key, job)| Some((key?, job))).collect();
        // XML names tasks from its own folder. CSV names them from where the earlier run was started, which is
        // here, or else most likely that folder too.
        let mut bases = vec![file.parent().unwrap_or(Path::new(""))];
        if Format::of(&file)? == Format::Csv {
            bases.insert(0, Path::new(""));
        }
        for run in runs {
            let Some(&job) = bases.iter().find_map(|base| jobs.get(&key(&base.join(&run.task), &run.property)?)) else {
                let cause = format!("cannot resume: {} ({}) is not among this run's tasks", run.task, run.property);
                return Err(Error::new(&file, cause));
            };
            let Run { task, property_file, expected, .. } = self.blanks[job].clone();
            self.finished.insert(job, Run { task, property_file, expected, ..run });
        }
        self.origin.started = origin.started;
        Ok(())
    }

    pub fn record(&mut self, job: usize, run: Run) {
        self.finished.insert(job, run);
        self.unwritten = true;
    }

    pub fn write_if_due(&mut self) -> Result<(), Error> {
        if Instant::now() >= self.next_write { self.write() } else { Ok(()) }
    }

    pub fn write(&mut self) -> Result<(), Error> {
        let Some(file) = self.file.clone().filter(|_| self.unwritten) else { return Ok(()) };
        let started = Instant::now();
        Results { file, origin: self.origin.clone(), runs: self.finished.values().cloned().collect() }.write()?;
        (self.unwritten, self.next_write) = (false, Instant::now() + started.elapsed() * WRITE_SPACING);
        Ok(())
    }
}

fn origin(arguments: &Arguments) -> Origin {
    let cpu_info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = cpu_info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
    let validator = arguments.validate.iter().flat_map(|validator| ["--validate", validator.text.as_str()]);
    let options: Vec<&str> = arguments.verifier_options().into_iter().chain(validator).collect();
    Origin {
        tool: env!("CARGO_PKG_NAME").into(),
        version: Some(env!("CARGO_PKG_VERSION").into()),
        options: Some(options.join(" ")).filter(|options| !options.is_empty()),
        host: crate::process::host_name(),
        processor: model.map(|(_, model)| model.trim().to_owned()),
        started: Some(humantime::format_rfc3339_seconds(SystemTime::now()).to_string()),
        time_limit_s: Some(arguments.limits.timeout.as_secs_f64()),
        memory_limit_bytes: Some(arguments.limits.memory * MEGABYTE),
    }
}

/// The way to `path` from the folder of `file`, which is made if it is missing.
fn relative(path: &Path, file: &Path) -> Option<PathBuf> {
    let file = std::path::absolute(file).ok()?;
    std::fs::create_dir_all(file.parent()?).ok()?;
    let (path, folder) = (path.canonicalize().ok()?, file.parent()?.canonicalize().ok()?);
    let shared = path.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
    let upwards = folder.components().skip(shared).map(|_| Component::ParentDir);
    Some(upwards.chain(path.components().skip(shared)).collect())
}
