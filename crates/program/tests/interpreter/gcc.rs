//! The interpreter and gcc agree on how runs end, how many inputs they read and how many calls they make.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use chora_frontend::Options;
use chora_program::interpreter::{Code, Ending, Machine, Number, Request, Source};
use chora_program::{DataModel, Halt};

const RANDOM_RUNS: usize = 24;

/// A directory with the harness compiled for one data model.
struct Bench {
    directory: tempfile::TempDir,
    data_model: DataModel,
}

impl Bench {
    fn new(data_model: DataModel) -> Self {
        let bench = Self { directory: tempfile::tempdir().unwrap(), data_model };
        bench.gcc(&["-c", "-o", "harness.o"], &in_repository("crates/program/tests/interpreter/harness.c"));
        bench
    }

    fn gcc(&self, flags: &[&str], file: &Path) {
        let mut gcc = Command::new("gcc");
        gcc.current_dir(&self.directory).arg(format!("-m{}", self.data_model.word_bits()));
        let output = gcc.args(["-w", "-msse2", "-mfpmath=sse"]).arg(file).args(flags).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }

    /// Compares the two on the listed inputs, if any, and on random ones. Returns the interpreter's first line.
    fn compare(&self, file: &Path, listed: &[i128]) -> String {
        let unit = chora_frontend::read(file, &Options { data_model: self.data_model, ..Options::default() }).unwrap();
        let code = Code::of(&unit.program);
        let mut seed = 1u64;
        let mut random = || {
            seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            i128::from(seed as i64 >> [56, 59, 60, 32, 0][(seed >> 20) as usize % 5])
        };
        let mut runs = vec![interpret(&code, listed.iter().copied())];
        runs.extend((0..RANDOM_RUNS).map(|_| interpret(&code, std::iter::repeat_with(&mut random))));
        let (inputs, expected): (String, String) = runs.iter().flatten().cloned().unzip();
        assert!(expected.lines().count() > 1, "{file:?}: hardly any run ends");

        let flags = ["-Dmain=task_main", "-finstrument-functions", "-Wl,--wrap=abort,--wrap=exit", "harness.o"];
        self.gcc(&flags, file);
        let input_file = self.directory.path().join("inputs");
        fs::write(&input_file, &inputs).unwrap();
        let mut compiled = Command::new(self.directory.path().join("a.out"));
        let output = compiled.stdin(fs::File::open(input_file).unwrap()).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stdout), expected, "{file:?} on\n{inputs}");
        runs.swap_remove(0).map(|run| run.1).unwrap_or_default()
    }
}

/// The harness's lines of input and output for one run; `None` if it overflows or does not end.
fn interpret(code: &Code, mut values: impl Iterator<Item = i128>) -> Option<(String, String)> {
    let mut machine = Machine::new(code);
    let ending = machine.run(&mut |_: &Request| Number::Int(values.next().unwrap_or(0)), &mut (), 1_000_000);
    let ending = match ending {
        Ending::Returned(Some(status)) => format!("return {status}"),
        Ending::Halted(Halt::Abort) => "abort 0".to_owned(),
        Ending::Halted(Halt::Exit) => "exit 0".to_owned(),
        Ending::Error { .. } => "error 0".to_owned(),
        Ending::Overflow(_) | Ending::OutOfSteps => return None,
        _ => panic!("{}: the run {ending}", code.program().sources.describe(machine.state().location())),
    };
    let named = machine.state().inputs().iter().filter(|(request, _)| matches!(request.source, Source::Named { .. }));
    let inputs: Vec<_> = named.map(|(_, value)| value.to_string()).collect();
    // The error function is a call only when it is reached through a pointer.
    let is_error_function = code.program().function(machine.state().function()).name == "reach_error";
    let calls = machine.state().counts().calls - u64::from(is_error_function);
    let summary = format!("{ending}, {} inputs, {calls} calls\n", inputs.len());
    Some((inputs.join(" ") + "\n", summary))
}

fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

#[test]
fn agrees_on_the_corners_of_c() {
    let failing_inputs = fs::read_to_string(in_repository("tests/c-semantics/inputs.csv")).unwrap();
    let benches = [Bench::new(DataModel::Ilp32), Bench::new(DataModel::Lp64)];
    let files: Vec<_> = glob::glob(in_repository("tests/c-semantics/tasks/*.c").to_str().unwrap()).unwrap().collect();
    assert!(!files.is_empty());
    for file in files.into_iter().map(Result::unwrap) {
        let task = fs::read_to_string(file.with_extension("yml")).unwrap();
        let bench = benches.iter().find(|bench| task.contains(bench.data_model.name())).unwrap();
        let name = file.file_stem().unwrap().to_str().unwrap();
        let listed = failing_inputs.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(','));
        let values: Vec<_> = listed.unwrap_or("").split_whitespace().map(|value| value.parse().unwrap()).collect();
        assert_eq!(bench.compare(&file, &values).starts_with("error"), listed.is_some(), "{name}");
    }
}

#[test]
fn agrees_on_memory_and_floats() {
    for data_model in [DataModel::Ilp32, DataModel::Lp64] {
        let first =
            Bench::new(data_model).compare(&in_repository("crates/program/tests/interpreter/memory.c"), &[-77, 5]);
        assert!(first.starts_with("return"));
    }
}
