//! Each file of `programs/` checks facts about C. They must all hold under gcc, and in the lowered program.

use std::path::Path;
use std::process::Command;

use super::run;
use crate::{Options, read};
use chora_program::DataModel;
use chora_program::Halt;
use chora_program::interpreter::Ending;

fn agrees_with_gcc(name: &str) {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/tests/programs").join(name);
    let directory = tempfile::tempdir().unwrap();
    let binary = directory.path().join("program");
    let compiled =
        Command::new("gcc").args(["-w", "-std=gnu11", "-o"]).arg(&binary).arg(&source).arg("-lm").output().unwrap();
    assert!(compiled.status.success(), "{}", String::from_utf8_lossy(&compiled.stderr));
    let native = Command::new(&binary).output().unwrap();
    assert!(native.status.success(), "under gcc: {}", String::from_utf8_lossy(&native.stderr));

    let unit = read(&source, &Options { data_model: DataModel::Lp64, ..Options::default() }).unwrap();
    // Only the last line of `main` calls `exit`.
    assert_eq!(run(&unit.program, &[]), Ending::Halted(Halt::Exit));
}

#[test]
fn arithmetic() {
    agrees_with_gcc("arithmetic.c");
}

#[test]
fn aggregates() {
    agrees_with_gcc("aggregates.c");
}

#[test]
fn control() {
    agrees_with_gcc("control.c");
}

#[test]
fn old_style_and_extensions() {
    agrees_with_gcc("dialects.c");
}

#[test]
fn corners() {
    agrees_with_gcc("corners.c");
}

#[test]
fn library() {
    agrees_with_gcc("library.c");
}

#[test]
fn the_c_of_real_projects() {
    agrees_with_gcc("projects.c");
}

/// Both sides sum up what the library's functions give on the same seeded inputs.
#[test]
fn the_library_computes_what_glibc_does() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/tests/programs/models.c");
    let directory = tempfile::tempdir().unwrap();
    let binary = directory.path().join("program");
    let mut gcc = Command::new("gcc");
    assert!(gcc.args(["-w", "-fno-builtin", "-o"]).arg(&binary).arg(&source).arg("-lm").status().unwrap().success());
    let digests = String::from_utf8(Command::new(&binary).output().unwrap().stdout).unwrap();
    assert_eq!(digests.lines().count(), 6);
    for line in digests.lines() {
        let (group, digest) = line.split_once(' ').unwrap();
        let defines = vec![format!("GROUP={group}"), format!("DIGEST={digest}u")];
        let options = Options { data_model: DataModel::Lp64, defines, ..Options::default() };
        assert_eq!(run(&read(&source, &options).unwrap().program, &[]), Ending::Halted(Halt::Exit), "{group}");
    }
}

#[test]
fn ilp32_has_its_own_sizes_and_layouts() {
    let text = "struct s { char c; long long x; double d; };
        _Static_assert(sizeof(long) == 4 && sizeof(void *) == 4 && sizeof(sizeof 0) == 4, \"sizes\");
        _Static_assert(sizeof(struct s) == 20 && __builtin_offsetof(struct s, x) == 4, \"layout\");
        _Static_assert(sizeof(2147483648) == 8 && sizeof(0x80000000) == 4 && !(-1L < 1U), \"literals\");
        int main() {}";
    let parse = |data_model| crate::parse("test.c", text, &Options { data_model, ..Options::default() });
    assert!(parse(DataModel::Ilp32).is_ok());
    assert_eq!(parse(DataModel::Lp64).unwrap_err().line, Some(2));
}
