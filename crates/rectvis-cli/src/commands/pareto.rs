//! `rectvis pareto`

use clap::Args;
use clap::builder::NonEmptyStringValueParser;
use rectvis::Value;

use crate::args::{Common, Criteria, PlotFlag};
use crate::failure::Result;
use crate::job::Job;
use crate::plot::Plot;
use crate::table::{Answered, Answers, Input, NewColumns, Request, Writes};
use crate::wording::{counted, share};

/// Write the rows on the Pareto front, or all rows with their ranks
///
/// A row is on the front unless another is no worse in every feature, and better in one. So all copies of a row on the
/// front are on it. No label is needed.
#[derive(Args)]
#[command(
    after_help = "Example:\n  rectvis pareto examples/penguins.csv --minimize body_mass_g --maximize flipper_length_mm"
)]
pub struct Arguments {
    #[command(flatten)]
    criteria: Criteria,
    /// Write all rows, each with its rank: 0 on the front, and otherwise one more than the greatest that dominates it
    #[arg(long)]
    ranks: bool,
    /// The name of the column of ranks [default: rank]
    #[arg(long, value_name = "NAME", requires = "ranks", value_parser = NonEmptyStringValueParser::new())]
    column: Option<String>,
    /// Write row numbers, counted from 0, instead of rows
    #[arg(long, conflicts_with_all = ["ranks", "column"])]
    indices: bool,
    #[command(flatten)]
    plot: PlotFlag,
    #[command(flatten)]
    common: Common,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { criteria, common, .. } = arguments;
    let plot = arguments.plot.prepare(common)?;
    let writes = if arguments.ranks { Writes::Table } else { Writes::points(arguments.indices) };
    let job = Job::read(Input::open(&common.file)?, common, &criteria.read_options(common), writes)?;
    let maximize = criteria.maximized(&job.table, &job.console)?;
    if arguments.ranks {
        return write_ranks(&job, &maximize, arguments.column.as_deref(), plot);
    }
    let front = job.with_ordered(|points, options| Ok(rectvis::pareto(points, &options.maximize(&maximize))?))?;
    let summary = format!("{} are on the Pareto front", share(front.len(), job.table.len()));
    if let Some(plot) = plot {
        plot.fronts(&job.table, std::slice::from_ref(&front), &maximize, &summary)?;
    }
    job.write_points(&front, arguments.indices)?;
    job.console.summary(&summary);
    Ok(())
}

fn write_ranks(job: &Job, maximize: &[bool], column: Option<&str>, plot: Option<Plot>) -> Result<()> {
    let (table, format) = (&job.table, job.format);
    table.check_format(format, "")?;
    let ranks = job.with_ordered(|points, options| Ok(rectvis::pareto_ranks(points, &options.maximize(maximize))?))?;
    let count = ranks.iter().max().map_or(0, |last| last + 1);
    let values = Vec::from_iter((0..count.max(1) as i64).map(Value::Signed));
    let request = Request { name: Some("rank"), ..Request::default() };
    let new = job.console.logged(|log| NewColumns::new(&values, column, &request, table.heading(), format, log))?;
    let first = ranks.iter().filter(|&&rank| rank == 0).count();
    let summary = format!("{}; {} have rank 0", counted(count, "Pareto front"), share(first, table.len()));
    if let Some(plot) = plot {
        let mut fronts = vec![Vec::new(); count];
        ranks.iter().enumerate().for_each(|(point, &rank)| fronts[rank].push(point));
        plot.fronts(table, &fronts, maximize, &summary)?;
    }
    let answers = &Answers::of_own_labels(ranks.into_iter().map(|rank| rank as u32).collect(), Vec::new());
    Answered { table, new: &new, answers, format }.write(&job.output)?;
    job.console.summary(&summary);
    Ok(())
}
