fn main() -> std::process::ExitCode {
    fatinspect::run(std::env::args_os())
}
