//! `rectvis verify`

use std::borrow::Cow;
use std::path::PathBuf;

use clap::{Args, ValueHint};
use rectvis::{Change, Points};

use super::Outcome;
use crate::args::{Common, Distance, Label, is_any_stretch};
use crate::console::{counted, listed, quoted};
use crate::failure::{Failure, Result, fail};
use crate::job::Job;
use crate::table::{Table, is_standard_input};

/// Test whether a reduced table is the same 1-NN classifier as the full one
///
/// The reduced table may come from any tool. Exact nearest-neighbour queries are put to both tables, at every row and near
/// the decision boundaries. A difference is real, and gives exit status 1. A pass is evidence, not proof.
#[derive(Args)]
#[command(
    after_help = "Example:\n  rectvis verify examples/penguins.csv kept.csv --features bill_length_mm,flipper_length_mm --label species"
)]
pub struct Arguments {
    #[command(flatten)]
    label: Label,
    #[command(flatten)]
    distance: Distance,
    #[command(flatten)]
    common: Common,
    /// The reduced table. It is scaled by the factors fitted on FILE
    #[arg(value_hint = ValueHint::FilePath)]
    reduced: PathBuf,
}

pub fn run(arguments: &Arguments) -> Result<Outcome> {
    let Arguments { label, distance, common, reduced } = arguments;
    let metric = distance.metric()?;
    if is_standard_input(&common.file) && is_standard_input(reduced) {
        fail!("only one of the two tables can come from standard input");
    }
    let job = Job::start(common, Some(label))?;
    let full = &job.table;
    let reduced = full.load_reduced(reduced, &common.reading(Some(label)), &job.console)?;
    let reduced_labels = full.number_labels_of(&reduced, &job.console)?;

    let (values, units): ([Cow<[f64]>; 2], _) = match (&distance.scale, full.measured(), reduced.measured()) {
        (Some(scale), ..) => {
            let factors = scale.fit(full)?;
            ([factors.apply(full)?.into(), factors.apply(&reduced)?.into()], " in scaled features")
        }
        (None, Err(_), _) | (None, _, Err(_)) if is_any_stretch(metric) => {
            (full.ranked_with(&reduced)?.map(Cow::from), " in ranks")
        }
        (None, full, reduced) => ([full?.into(), reduced?.into()], ""),
    };
    let (points, reduced_points) =
        (Points::new(&values[0], full.features())?, Points::new(&values[1], full.features())?);
    let found = job.with_options(|options| {
        Ok(rectvis::verify(&points, full.labels(), &reduced_points, &reduced_labels, metric, &options)?)
    })?;

    let (probes, words) = (counted(found.probes, "probe"), distance.describe() + &distance.describe_stretch());
    let (outcome, report) = match &found.example {
        None => (Outcome::Success, format!("same: 0 of {probes} changed for {words}\nA pass is evidence, not proof.")),
        Some(change) => {
            let (changed, example) = (indicatif::HumanCount(found.changed), example(change, units, full, &reduced)?);
            (Outcome::Difference, format!("different: {changed} of {probes} changed for {words}\n{example}"))
        }
    };
    match job.write_text(&report) {
        // The status is the verdict, whether or not anyone reads the report.
        Ok(()) | Err(Failure::ClosedPipe) => Ok(outcome),
        Err(failure) => Err(failure),
    }
}

fn example(change: &Change, units: &str, full: &Table, reduced: &Table) -> Result<String> {
    let numbers = |values: &[f64]| values.iter().map(|value| format!("{value:?}")).collect::<Vec<_>>().join(", ");
    let answer = |table: &Table, points: &[usize]| -> Result<String> {
        let nearest = |&point: &usize| {
            Ok(format!(
                "{} ({})",
                quoted(&table.label_names()[table.labels()[point] as usize]),
                table.place(table.row(point))?
            ))
        };
        let shown = points.iter().take(5).map(nearest).collect::<Result<Vec<_>>>()?;
        Ok(if points.is_empty() { "no label".into() } else { listed(shown, points.len(), 5) })
    };
    let stretched = match change.factors.iter().all(|&factor| factor == 1.0) {
        true => String::new(),
        false => format!(", with the axes multiplied by ({})", numbers(&change.factors)),
    };
    let (before, after) = (answer(full, &change.before)?, answer(reduced, &change.after)?);
    Ok(format!("query:   ({}){units}{stretched}\nfull:    {before}\nreduced: {after}", numbers(&change.query)))
}
