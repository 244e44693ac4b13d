//! `rectvis condense`

use clap::Args;
use rectvis::{Conflicts, Points};

use crate::args::{ClassifierFlags, Common, GuaranteeFlags, Label, PENGUINS, PlotFlag};
use crate::console;
use crate::failure::Result;
use crate::guarantee::Guarantee;
use crate::job::{Job, Spacing};
use crate::plot::Predictor;
use crate::table::Writes;
use crate::wording::{NOT_MINIMAL, counted, share};

/// From this share of kept rows on, the summary says what would help.
const MOST: f64 = 0.8;

/// In fewer rows than this, keeping most of them says nothing about the data.
const FEW_ROWS: usize = 20;

/// Write the rows that a nearest-neighbour classifier needs, so that no prediction changes except on exact ties
///
/// For every query point, the votes of the K nearest rows are the same among the kept rows as among all rows. This holds
/// for any smaller K too, but not for a larger one: scikit-learn's default needs --neighbors 5. Where rows are exactly as
/// near as each other, the tie can fall another way; `rectvis fit` keeps those answers too. After adding rows, condense
/// again from the whole table.
#[derive(Args)]
#[command(after_help = format!("Example:\n  rectvis condense {PENGUINS} -o kept.csv"))]
pub struct Arguments {
    #[command(flatten)]
    label: Label,
    #[command(flatten)]
    classifier: ClassifierFlags,
    #[command(flatten)]
    guarantee: GuaranteeFlags,
    /// Write row numbers, counted from 0, instead of rows
    #[arg(long)]
    indices: bool,
    #[command(flatten)]
    plot: PlotFlag,
    #[command(flatten)]
    common: Common,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { label, classifier, indices, common, .. } = arguments;
    let guarantee = arguments.guarantee.guarantee(classifier)?;
    let plot = arguments.plot.prepare(common)?;
    let job = Job::start_for(&guarantee, common, label, Writes::points(*indices))?;
    let table = &job.table;
    let factors = classifier.metric.factors(table)?;
    // The factors are part of the result, so --quiet does not hide them.
    factors.iter().for_each(|factors| console::print(&factors.describe(table)));
    let values = job.coordinates(&guarantee, factors.as_ref(), guarantee.instead_of_distances())?;
    let points = Points::new(&values, table.features())?;

    let (kept, is_over_budget) =
        job.condensing(&guarantee, |options| rectvis::condense(&points, table.labels(), guarantee.metric(), &options))?;
    // All that can fail comes before the output is replaced.
    let summary =
        if common.quiet { String::new() } else { summary(&job, &guarantee, &points, &values, &kept, is_over_budget)? };
    if let Some(plot) = plot {
        let factors = factors.as_ref().map(|factors| &factors.0[..]);
        job.with_options(|options| plot.condense(Predictor::new(table, &guarantee, factors, options), &kept))?;
    }
    job.write_points(&kept, *indices)?;
    if let Some(factors) = factors.filter(|_| classifier.metric.fits_scale()) {
        job.console.note(&format!(
            "a scale that is fitted again on the kept rows makes another classifier; to keep this one, use --scale {}",
            factors.spelled()
        ));
    }
    summary.lines().for_each(|line| job.console.summary(line));
    Ok(())
}

/// What is promised and what is not, and then what would help.
fn summary(
    job: &Job,
    guarantee: &Guarantee,
    points: &Points,
    values: &[f64],
    kept: &[usize],
    is_over_budget: bool,
) -> Result<String> {
    let has_conflicts = report_conflicts(job, guarantee, points, values, kept)?;
    let (rows, classifier, queries) = (job.table.len(), guarantee.classifier(), guarantee.queries());
    let has_common_ties = has_conflicts || guarantee.name.has_wide_ties();
    let promise = match (has_common_ties, guarantee.within) {
        (true, None) => "predicts the same except on ties".into(),
        (true, Some(_)) => format!("predicts the same {queries}, except on ties"),
        (false, None) => format!("predicts the same {queries}, except on exact ties"),
        (false, Some(_)) => format!("predicts the same {queries}"),
    };
    let mut summary = format!("kept {}: {classifier} {promise}{}", share(kept.len(), rows), guarantee.conditions());
    if guarantee.within.is_none() && guarantee.stretch == 1.0 && guarantee.conflicts == Conflicts::Keep {
        summary += " (rectvis fit on all the rows keeps those too)";
    }
    if let Some(radius) = guarantee.within {
        summary += "; nothing is promised farther away";
        summary += if has_common_ties { "" } else { ", or on exact ties" };
        if let Some(spacing) = Spacing::of(job, points, guarantee)? {
            let (share, radius_shown) = (spacing.share(radius), guarantee.distance(radius));
            summary += &format!(
                "\n{share} of the rows lie within {radius_shown} of another, which estimates the share of new queries covered"
            );
            summary.extend(spacing.suggestion(Some(radius)).map(|wider| format!("; {wider}")));
        }
    } else if !is_over_budget && rows >= FEW_ROWS && kept.len() as f64 >= MOST * rows as f64 {
        summary += &format!(". Few rows could go: {}", advice(guarantee, job.table.features()));
        if guarantee.stretch == 1.0
            && let Some(near) = Spacing::of(job, points, guarantee)?.and_then(|spacing| spacing.suggestion(None))
        {
            summary += &format!(
                "\nA promise only for queries near a row needs fewer: {near} of new queries, going by these rows"
            );
        }
    }
    if is_over_budget {
        summary += &format!("\n{NOT_MINIMAL}");
    }
    Ok(summary)
}

/// Tells of places with several labels. Returns whether any are left among the kept rows.
fn report_conflicts(job: &Job, guarantee: &Guarantee, points: &Points, values: &[f64], kept: &[usize]) -> Result<bool> {
    let found = |places: usize| format!("rows with different labels share {}", counted(places, "place"));
    if guarantee.conflicts == Conflicts::Commonest {
        let labels = job.table.labels();
        let places =
            job.with_options(|options| Ok(rectvis::count_conflicts(points, labels, guarantee.metric(), &options)?))?;
        if places > 0 {
            job.console.note(&format!("{}; only the commonest label of each counts", found(places)));
        }
        return Ok(false);
    }
    // Every such place is kept.
    let places = job.count_conflicts(guarantee, values, kept)?;
    if places > 0 {
        job.console.warn(&format!(
            "{}; each label there is kept, but not how often it occurs, so a classifier may break the tie another way; \
             --conflicts commonest gives each place one label",
            found(places)
        ));
    }
    Ok(places > 0)
}

/// Why most rows were needed, and what would help.
fn advice(guarantee: &Guarantee, features: usize) -> String {
    if guarantee.needs_only_order() {
        let fixed = if features > 2 {
            "--metric euclidean with no stretch, or fewer --features,"
        } else {
            "--stretch 4, or --metric euclidean with no stretch,"
        };
        format!("any stretch drops much only where classes lie apart along every axis; {fixed} keeps fewer")
    } else if guarantee.stretch > 1.0 {
        "a smaller --stretch keeps fewer, unless the classes are mixed".into()
    } else if features > 3 {
        format!(
            "in {features} dimensions nearly every row borders on another class; \
             choose fewer --features, or project onto two or three first"
        )
    } else if guarantee.neighbors > 1 {
        "nearly every row is among the nearest to a border between classes; fewer --neighbors keep fewer".into()
    } else {
        "nearly every row borders on another class; use features that part the classes better, \
         or remove mislabelled rows first"
            .into()
    }
}
