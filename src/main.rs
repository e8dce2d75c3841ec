//! The `chora` command.

fn main() -> std::process::ExitCode {
    chora::run(std::env::args_os())
}
