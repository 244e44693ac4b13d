//! The subcommands, one file each.

mod completions;
mod condense;
mod explain;
mod explain_model;
mod fit;
mod graph;
mod pairs;
mod pareto;
mod points;
mod predict;
mod regions;
mod score;
mod verify;

use clap::{ArgMatches, CommandFactory, Parser};

use crate::args::PENGUINS;
use crate::failure::Result;
pub use verify::Outcome;

/// Exact nearest-neighbour models, training sets shrunk to the rows that decide, rectangular visibility and Pareto
/// fronts.
#[derive(Parser)]
#[command(name = "rectvis", bin_name = "rectvis", version)]
#[command(after_help = format!("Example:\n  rectvis condense {PENGUINS}"))]
pub enum Command {
    Score(score::Arguments),
    Fit(fit::Arguments),
    Predict(predict::Arguments),
    Regions(regions::Arguments),
    Condense(condense::Arguments),
    Points(points::Arguments),
    Pairs(pairs::Arguments),
    Graph(graph::Arguments),
    Pareto(pareto::Arguments),
    Verify(verify::Arguments),
    Explain(explain::Arguments),
    Completions(completions::Arguments),
}

impl Command {
    /// `matches` is what it was parsed from.
    pub fn run(self, matches: &ArgMatches) -> Result<Outcome> {
        let given = matches.subcommand().map_or(matches, |own| own.1);
        match self {
            Self::Score(arguments) => score::run(&arguments, given)?,
            Self::Fit(arguments) => fit::run(&arguments)?,
            Self::Predict(arguments) => predict::run(&arguments)?,
            Self::Regions(arguments) => regions::run(&arguments, given)?,
            Self::Condense(arguments) => condense::run(&arguments)?,
            Self::Points(arguments) => points::run(&arguments)?,
            Self::Pairs(arguments) => pairs::run(&arguments)?,
            Self::Graph(arguments) => graph::run(&arguments)?,
            Self::Pareto(arguments) => pareto::run(&arguments)?,
            Self::Verify(arguments) => return verify::run(&arguments),
            Self::Explain(arguments) => explain::run(&arguments)?,
            Self::Completions(arguments) => completions::run(&arguments, Self::command())?,
        }
        Ok(Outcome::Success)
    }
}
