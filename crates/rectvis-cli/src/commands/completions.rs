//! `rectvis completions`

use clap::Args;
use clap_complete::Shell;

use crate::failure::Result;
use crate::output::Output;

/// Print a script that completes commands and flags in a shell
#[derive(Args)]
#[command(after_help = "Example:\n  source <(rectvis completions bash)")]
pub struct Arguments {
    /// The shell to write it for
    shell: Shell,
}

pub fn run(arguments: &Arguments, mut command: clap::Command) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut command, "rectvis", &mut script);
    Output::new(None)?.write(|sink| Ok(sink.write_all(&script)?))
}
