//! A scratch folder in which to run the binary.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

pub const UNREACH_CALL: &str = "CHECK( init(main()), LTL(G ! call(reach_error())) )\n";
/// One line, so that a program's own lines are easy to count.
pub const PRELUDE: &str = "extern void reach_error(void); extern int __VERIFIER_nondet_int(void);\n";

/// A path from the project's root.
pub fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::Builder::new().prefix("chora test ").tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Writes `NAME.c` with the prelude and `code`, and the unreach-call task `NAME.yml`.
    pub fn task(&self, name: &str, code: &str, expected: bool) -> &Self {
        let task = format!(
            "format_version: '2.0'\ninput_files: '{name}.c'\nproperties:\n  - property_file: unreach-call.prp\n    \
             expected_verdict: {expected}\noptions:\n  language: C\n  data_model: ILP32\n"
        );
        self.write("unreach-call.prp", UNREACH_CALL).write(&format!("{name}.yml"), &task);
        self.write(&format!("{name}.c"), &format!("{PRELUDE}{code}"))
    }

    /// Writes a task that includes a named pipe, on which the preprocessor hangs.
    pub fn hanging_task(&self, name: &str) -> &Self {
        assert!(Command::new("mkfifo").arg(self.path("pipe.h")).status().unwrap().success());
        self.task(name, "#include \"pipe.h\"\nint main(void) { return 0; }\n", true)
    }

    /// Waits until the preprocessor hangs on the pipe of [`Self::hanging_task`].
    pub fn hanging_preprocessor(&self) -> Preprocessor {
        let open = || File::options().write(true).custom_flags(libc::O_NONBLOCK).open(self.path("pipe.h")).ok();
        Preprocessor(eventually(open))
    }

    pub fn start(&self, arguments: &[&str]) -> Child {
        let mut command = Command::new(env!("CARGO_BIN_EXE_chora"));
        command.args(arguments).current_dir(self.0.path());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    pub fn chora(&self, arguments: &[&str]) -> Ran {
        finish(self.start(arguments))
    }
}

pub struct Preprocessor(File);

impl Preprocessor {
    pub fn is_gone(&mut self) -> bool {
        self.0.write(b" ").is_err()
    }
}

/// Waits for `attempt` to give something. The limit only keeps a failing test from hanging.
pub fn eventually<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(result) = attempt() {
            return result;
        }
        assert!(start.elapsed() < Duration::from_secs(30), "it never happened");
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub fn signal(child: &Child, signal: libc::c_int) {
    // SAFETY: the call takes no pointers, and the child has not been reaped.
    assert_eq!(unsafe { libc::kill(child.id() as libc::pid_t, signal) }, 0);
}

pub fn finish(child: Child) -> Ran {
    let Output { status, stdout, stderr } = child.wait_with_output().unwrap();
    let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(!stderr.contains("panicked"), "{stderr}");
    Ran { status: status.code(), stdout, stderr }
}

#[derive(Debug)]
pub struct Ran {
    /// `None` after a signal.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    #[track_caller]
    pub fn exits(&self, status: i32) -> &Self {
        assert_eq!(self.status, Some(status), "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn concludes(&self, status: i32, last_line: &str) -> &Self {
        assert_eq!(self.exits(status).stdout.lines().last(), Some(last_line), "{}", self.stdout);
        self
    }

    #[track_caller]
    pub fn says(&self, text: &str) -> &Self {
        assert!(self.stdout.contains(text), "no `{text}` in:\n{}", self.stdout);
        self
    }

    #[track_caller]
    pub fn refuses(&self, cause: &str) {
        assert!(self.exits(2).stderr.contains(cause), "no `{cause}` in:\n{}", self.stderr);
        assert_eq!(self.stdout, "");
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}
