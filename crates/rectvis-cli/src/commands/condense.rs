//! `rectvis condense`

use std::borrow::Cow;

use clap::Args;
use rectvis::{Metric, Points};

use crate::args::{Common, Distance, Label, PlotFlag, is_any_stretch};
use crate::console::share;
use crate::failure::Result;
use crate::job::Job;

/// From this share of kept rows on, the summary says what would help.
const MOST: f64 = 0.8;

/// In fewer rows than this, keeping most of them says nothing about the data.
const FEW_ROWS: usize = 20;

/// Write the rows that a 1-NN classifier needs, so that no prediction changes
///
/// For every query point, the labels at the nearest distance are the same in the kept rows as in all rows. This holds for
/// one nearest neighbour, not for k > 1.
#[derive(Args)]
#[command(
    after_help = "Example:\n  rectvis condense examples/penguins.csv --features bill_length_mm,flipper_length_mm --label species -o kept.csv"
)]
pub struct Arguments {
    #[command(flatten)]
    label: Label,
    #[command(flatten)]
    distance: Distance,
    /// Write row numbers, counted from 0, instead of rows
    #[arg(long)]
    indices: bool,
    #[command(flatten)]
    plot: PlotFlag,
    #[command(flatten)]
    common: Common,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let distance = &arguments.distance;
    let metric = distance.metric()?;
    let plot = arguments.plot.prepare(&arguments.common.file, arguments.common.output.as_deref())?;
    let job = Job::start(&arguments.common, Some(&arguments.label))?;
    job.check_points(arguments.indices)?;
    let table = &job.table;
    let factors = distance.scale.as_ref().map(|scale| scale.fit(table)).transpose()?;
    let values: Cow<[f64]> = match &factors {
        Some(factors) => factors.apply(table)?.into(),
        None if is_any_stretch(metric) => table.ordered()?,
        None => table.measured()?.into(),
    };
    let points = Points::new(&values, table.features())?;
    let kept = job.with_options(|options| Ok(rectvis::condense(&points, table.labels(), metric, &options)?))?;
    if let Some(plot) = plot {
        let factors = factors.as_ref().map_or(&[][..], |factors| &factors.0);
        plot.condense(table, &kept, metric, factors, &distance.describe())?;
    }
    job.write_points(&kept, arguments.indices)?;

    let mut summary = format!(
        "kept {}: {} predicts the same at every point{}",
        share(kept.len(), table.len()),
        distance.describe(),
        distance.describe_stretch()
    );
    if table.len() >= FEW_ROWS && kept.len() as f64 >= MOST * table.len() as f64 {
        summary = format!("{summary}. Few rows could go: {}", advice(metric, table.features()));
    }
    job.console.summary(&summary);
    Ok(())
}

/// Why most rows were needed, and what would help.
fn advice(metric: Metric, features: usize) -> String {
    match metric {
        _ if is_any_stretch(metric) => {
            let fixed = if features > 2 {
                "--metric euclidean, or fewer --features,"
            } else {
                "--stretch 4, or --metric euclidean,"
            };
            format!("any stretch drops much only where classes lie apart along every axis; {fixed} keeps fewer")
        }
        Metric::Chebyshev { stretch } if stretch > 1.0 => {
            "a smaller --stretch keeps fewer, unless the classes are mixed".into()
        }
        _ if features > 3 => format!(
            "in {features} dimensions nearly every row borders on another class; \
             choose fewer --features, or project onto two or three first"
        ),
        _ => "nearly every row borders on another class; use features that part the classes better, \
              or remove mislabelled rows first"
            .into(),
    }
}
