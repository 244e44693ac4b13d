//! `rectvis graph`

use clap::Args;

use crate::args::{Common, Criteria, PlotFlag, RectangleFlag};
use crate::failure::Result;
use crate::job::Job;
use crate::table::{Input, Writes};
use crate::wording::counted;

/// Write all pairs of rows that see each other
///
/// The pairs stream out in no set order, as row numbers counted from 0: i < j, or with --dominance the better row
/// first. No label is needed.
#[derive(Args)]
#[command(
    after_help = "Example:\n  rectvis graph examples/penguins.csv --features bill_length_mm,flipper_length_mm --count",
    mut_arg("minimize", |flag| flag.requires("dominance")),
    mut_arg("maximize", |flag| flag.requires("dominance"))
)]
pub struct Arguments {
    #[command(flatten)]
    rule: RectangleFlag,
    /// Only the pairs in which row i is no worse than row j, by default no greater; with closed rectangles, the Hasse
    /// diagram
    #[arg(long)]
    dominance: bool,
    #[command(flatten)]
    criteria: Criteria,
    /// Print the number of pairs, without listing them
    #[arg(long)]
    count: bool,
    #[command(flatten)]
    plot: PlotFlag,
    #[command(flatten)]
    common: Common,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { criteria, common, .. } = arguments;
    let plot = arguments.plot.prepare(common)?;
    let job =
        Job::read(Input::open(&common.file)?, common, &criteria.read_options(common), Writes::pairs(arguments.count))?;
    let maximize = criteria.maximized(&job.table, &job.console)?;
    let noun = if arguments.dominance { "dominance pair" } else { "visible pair" };
    let count = job.with_ordered(|points, options| {
        let options = options.rectangle(arguments.rule.rectangle);
        let pairs = if arguments.dominance {
            rectvis::dominance(points, &options.maximize(&maximize))
        } else {
            rectvis::graph(points, &options)
        }?;
        if let Some(plot) = plot {
            plot.graph(&job.table, &pairs, noun)?;
        }
        job.write_pairs(&pairs, arguments.count)
    })?;
    let pairs = counted(count, noun);
    job.console.summary(&format!("{pairs} among {}", counted(job.table.len(), "row")));
    Ok(())
}
