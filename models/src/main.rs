//! The `sexton` command.

fn main() -> std::process::ExitCode {
    sexton_checker::cli::run(sexton::catalog())
}
