use std::process::ExitCode;

fn main() -> ExitCode {
    rectvis_cli::run(std::env::args_os()).into()
}
