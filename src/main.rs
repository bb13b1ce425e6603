//! The `fatinspect` program.

mod allocator;

#[global_allocator]
static ALLOCATOR: allocator::ExitOnFailure = allocator::ExitOnFailure;

fn main() -> std::process::ExitCode {
    fatinspect::run(std::env::args_os())
}
