//! The `chora` command.

/// It serves Z3 too, whose start is otherwise spent mostly on page faults.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    chora::run(std::env::args_os())
}
