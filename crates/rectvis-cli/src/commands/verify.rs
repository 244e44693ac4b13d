//! `rectvis verify`

use std::borrow::Cow;
use std::path::PathBuf;

use clap::{Args, ValueHint};
use indicatif::HumanCount;
use rectvis::{Change, Error, Points, Verification};

use crate::args::{ClassifierFlags, Common, GuaranteeFlags, Label};
use crate::console;
use crate::failure::{Failure, Result, fail};
use crate::guarantee::Guarantee;
use crate::job::{Job, load, located};
use crate::table::{Input, Second, Table, Writes, is_standard_input};
use crate::wording::{counted, listed, quoted};

/// The most rows that the report names for one table.
const SHOWN: usize = 7;

/// Test whether a reduced table is the same nearest-neighbour classifier as the full one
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
    classifier: ClassifierFlags,
    #[command(flatten)]
    guarantee: GuaranteeFlags,
    #[command(flatten)]
    common: Common,
    /// The reduced table. It is scaled by the factors fitted on FILE
    #[arg(value_hint = ValueHint::FilePath)]
    reduced: PathBuf,
}

pub enum Outcome {
    Success,
    /// `verify` found a query that changed.
    Difference,
}

pub fn run(arguments: &Arguments) -> Result<Outcome> {
    let Arguments { label, classifier, common, reduced, .. } = arguments;
    let guarantee = arguments.guarantee.guarantee(classifier)?;
    if is_standard_input(&common.file) && is_standard_input(reduced) {
        fail!("only one of the two tables can come from standard input");
    }
    let job = Job::start_for(&guarantee, common, label, Writes::Text)?;
    let full = &job.table;
    let reading = full.options_for(Second::Reduced, common.read_options(Some(label)));
    let reduced = load(Input::open(reduced)?, &reading, &job.console)?;
    let (reduced_labels, _) = job.console.logged(|log| full.number_labels_of(&reduced, Second::Reduced, log))?;

    let measured = [full, &reduced].map(|table| table.measured(guarantee.instead_of_distances()));
    let (values, units): ([Cow<[f64]>; 2], _) = match (classifier.metric.factors(full)?, measured) {
        (Some(factors), _) => {
            console::print(&factors.describe(full));
            ([factors.apply(full)?.into(), factors.apply(&reduced)?.into()], " in scaled features")
        }
        (None, [Err(_), _] | [_, Err(_)]) if guarantee.needs_only_order() => {
            (full.ranked_with(&reduced)?.map(Cow::from), " in ranks")
        }
        (None, [full, reduced]) => ([full?.into(), reduced?.into()], ""),
    };
    let (points, reduced_points) =
        (Points::new(&values[0], full.features())?, Points::new(&values[1], full.features())?);
    let found = job.with_options(|options| {
        let (metric, options) = (guarantee.metric(), guarantee.options(options));
        rectvis::verify(&points, full.labels(), &reduced_points, &reduced_labels, metric, &options).map_err(|error| {
            match error {
                Error::Reduced { cause } if matches!(*cause, Error::Latitude { .. }) => {
                    located(*cause, &reduced, metric, false)
                }
                error => located(error, full, metric, false),
            }
        })
    })?;

    let (outcome, report) = match &found.example {
        None => (Outcome::Success, pass(&found, &guarantee)),
        Some(change) => {
            let example = example(change, units, full, &reduced)?;
            (Outcome::Difference, format!("different: {}\n{example}", score(&found, &guarantee)))
        }
    };
    match job.write_text(&report) {
        // The status is the verdict, whether or not anyone reads the report.
        Ok(()) | Err(Failure::ClosedPipe) => Ok(outcome),
        Err(failure) => Err(failure),
    }
}

fn score(found: &Verification, guarantee: &Guarantee) -> String {
    let (changed, probes) = (HumanCount(found.changed), counted(found.probes, "probe"));
    let near = guarantee.within.map(|_| format!(" {}", guarantee.queries())).unwrap_or_default();
    format!("{changed} of {probes} changed for {}{near}{}", guarantee.classifier(), guarantee.conditions())
}

/// The verdict, and what it leaves open.
fn pass(found: &Verification, guarantee: &Guarantee) -> String {
    let mut report = format!("same: {}\nA pass is evidence, not proof.", score(found, guarantee));
    if guarantee.within.is_some() {
        report += " No query farther away was tried.";
    }
    if found.cut_short {
        report += "\nThe search was cut short before it had covered every row and every dropped row's cell, so a small difference may remain.";
    }
    report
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
        let shown = points.iter().take(SHOWN).map(nearest).collect::<Result<Vec<_>>>()?;
        Ok(if points.is_empty() { "no label".into() } else { listed(shown, points.len(), SHOWN) })
    };
    let stretched = match change.factors.iter().all(|&factor| factor == 1.0) {
        true => String::new(),
        false => format!(", with the axes multiplied by ({})", numbers(&change.factors)),
    };
    let (before, after) = (answer(full, &change.before)?, answer(reduced, &change.after)?);
    Ok(format!("query:   ({}){units}{stretched}\nfull:    {before}\nreduced: {after}", numbers(&change.query)))
}
