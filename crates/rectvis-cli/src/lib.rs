//! The `rectvis` command. Data flows one way: table, checked points, algorithm, row numbers, table.

mod args;
mod classes;
mod commands;
mod console;
mod eta;
mod failure;
mod guarantee;
mod job;
mod memory;
mod output;
mod plot;
mod signals;
mod table;
mod wording;

use std::ffi::OsString;

use clap::{CommandFactory, FromArgMatches};

use crate::commands::{Command, Outcome};
use crate::failure::Failure;

#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub use crate::table::invariants::check_reader;

/// Runs the command with these arguments, of which the first is the name of the program.
///
/// Returns the exit status: 0 for success, 1 if `verify` found a difference, 2 for bad usage or input.
pub fn run(args: impl IntoIterator<Item = OsString>) -> u8 {
    let matches = Command::command().try_get_matches_from(args);
    let (command, matches) = match matches.and_then(|matches| Ok((Command::from_arg_matches(&matches)?, matches))) {
        Ok(parsed) => parsed,
        Err(usage) => {
            // A closed pipe is no reason to change the status.
            let _ = usage.print();
            return if usage.use_stderr() { 2 } else { 0 };
        }
    };
    signals::report_refused_memory();
    match rectvis::with_default_floats(|| command.run(&matches)) {
        Ok(Outcome::Success) | Err(Failure::ClosedPipe) => 0,
        Ok(Outcome::Difference) => 1,
        Err(Failure::Message(message) | Failure::Placed(message)) => {
            console::print(&format!("error: {message}"));
            2
        }
    }
}
