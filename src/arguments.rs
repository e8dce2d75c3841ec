//! The arguments that several commands share.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::supervisor::Limits;
use chora_engine::EngineName;
use chora_program::DataModel;

/// A year; longer limits would overflow the clock.
const MAX_TIMEOUT_S: f64 = 365.0 * 86_400.0;

/// The program, and how to read it.
#[derive(clap::Args)]
pub struct InputArguments {
    /// A task (.yml), C files (.c or .i), or a compile_commands.json
    #[arg(value_name = "INPUT", required = true)]
    pub paths: Vec<PathBuf>,
    /// Look for headers in this folder
    #[arg(short = 'I', value_name = "DIR")]
    pub include_dirs: Vec<PathBuf>,
    /// Define a macro
    #[arg(short = 'D', value_name = "NAME[=VALUE]")]
    pub defines: Vec<String>,
    /// The widths of long and of pointers [default: the task's, or LP64]
    #[arg(long, value_name = "ILP32|LP64", value_parser = data_model)]
    pub data_model: Option<DataModel>,
    /// The entry function, whose parameters are arbitrary; `check` takes several [default: main]
    #[arg(long = "function", value_name = "F")]
    pub functions: Vec<String>,
    /// How the globals that are not const start [default: initial, but any for `check --function`]
    #[arg(long, value_enum)]
    pub globals: Option<Globals>,
    /// A C expression that holds when the entry function starts; may be repeated
    #[arg(long = "assume", value_name = "EXPR", allow_hyphen_values = true)]
    pub assumptions: Vec<String>,
    /// Let malloc, calloc and realloc return NULL
    #[arg(long)]
    pub malloc_may_fail: bool,
    #[command(flatten)]
    pub limits: LimitArguments,
    /// Print one JSON object instead of text
    #[arg(long)]
    pub json: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Globals {
    /// With their initialisers, or zero
    Initial,
    /// With any value
    Any,
}

impl InputArguments {
    /// The first input, which clap has made sure of.
    pub fn path(&self) -> &Path {
        &self.paths[0]
    }
}

#[derive(clap::Args)]
pub struct PropertyArgument {
    /// A property file, or unreach-call, no-overflow, termination, valid-memsafety or valid-memcleanup
    /// [default: unreach-call, or a task's only one]
    #[arg(long, value_name = "FILE|NAME")]
    pub property: Option<PathBuf>,
}

#[derive(clap::Args)]
pub struct LimitArguments {
    /// The limit on wall time for one program
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    pub timeout: Duration,
    /// The limit on memory for one program
    #[arg(long, value_name = "MB", default_value_t = 2000, value_parser = clap::value_parser!(u64).range(1..1 << 30))]
    pub memory: u64,
}

impl From<&LimitArguments> for Limits {
    fn from(arguments: &LimitArguments) -> Self {
        Self { time: arguments.timeout, memory_mb: arguments.memory }
    }
}

pub fn engine_parser() -> impl TypedValueParser<Value = EngineName> {
    PossibleValuesParser::new(EngineName::ALL.map(EngineName::name))
        .try_map(|name| EngineName::ALL.into_iter().find(|engine| engine.name() == name).ok_or("no such engine"))
}

fn data_model(text: &str) -> Result<DataModel, &'static str> {
    DataModel::named(text).ok_or("the data models are ILP32 and LP64")
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.strip_suffix('s').unwrap_or(text).parse().ok().filter(|&seconds: &f64| seconds > 0.0);
    seconds.map(|seconds| Duration::from_secs_f64(seconds.min(MAX_TIMEOUT_S))).ok_or("expected a positive number")
}
