//! `rectvis score`

mod fit_command;
mod report;

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::builder::{NonEmptyStringValueParser, PossibleValue};
use clap::{ArgMatches, Args, ValueHint};
use rectvis::{Error, Points, Scoring, Validation};

use crate::args::{Common, Label, MetricFlags, PENGUINS, PlotFlag, VoteFlags, count, one_of};
use crate::classes;
use crate::failure::{Failure, Result, fail};
use crate::job::{Job, load, located};
use crate::output::Output;
use crate::table::{Answered, Answers, Aside, Input, NewColumns, Request, Second, Shares, Writes, is_standard_input};
use crate::wording::counted;
use report::Report;

/// Tell how well each number of neighbours predicts rows that the model has not seen, and which is best
///
/// Each row is predicted from all the others, from the rows of the other groups, or, if it is one of TEST, from all the rows
/// of FILE. The answers are exactly those of a model that is fitted without it. The report gives the accuracy for each k, the
/// confusions at the best, and the command that fits that model.
#[derive(Args)]
#[command(
    after_help = format!("Example:\n  rectvis score {PENGUINS} --scale standard"),
    mut_arg("output", |output| output.value_name("ROWS").help("Also write the rows, each with its prediction at the best k and the share of votes that its own label got")),
    mut_arg("plot", |plot| plot.help("Also draw the scores against k"))
)]
pub struct Arguments {
    #[command(flatten)]
    label: Label,
    /// The numbers of neighbours to try, such as 5, 1-15 or 1,3,10-20 [default: 1-15, as far as rows are left to vote]
    #[arg(short = 'k', long, alias = "neighbours", value_name = "K", value_delimiter = ',', display_order = 1)]
    #[arg(value_parser = range, allow_negative_numbers = true)]
    neighbors: Vec<RangeInclusive<usize>>,
    #[command(flatten)]
    metric: MetricFlags,
    #[command(flatten)]
    votes: VoteFlags,
    /// Leave out together the rows with one value in this column, as is needed on maps and in time series
    #[arg(long, value_name = "COLUMN", conflicts_with = "test", display_order = 4)]
    groups: Option<String>,
    /// The score that chooses the best k
    #[arg(long, default_value = "accuracy", value_parser = one_of(scorings()), display_order = 4)]
    scoring: Scoring,
    /// Add --all-rows to the fit command. No score changes
    #[arg(long, display_order = 5)]
    all_rows: bool,
    /// Print one JSON object: rows, scoring, neighbors, accuracy, balanced_accuracy, best, labels, confusion, fit
    #[arg(long)]
    json: bool,
    /// The name of the column of predictions in ROWS [default: prediction]
    #[arg(long, value_name = "NAME", value_parser = NonEmptyStringValueParser::new(), requires = "output")]
    column: Option<String>,
    #[command(flatten)]
    plot: PlotFlag,
    #[command(flatten)]
    common: Common,
    /// A table with the same columns, whose rows are predicted instead. It is scaled by the factors fitted on FILE
    #[arg(value_hint = ValueHint::FilePath)]
    test: Option<PathBuf>,
}

fn scorings() -> [(PossibleValue, Scoring); 2] {
    let balanced = PossibleValue::new("balanced-accuracy").alias("balanced_accuracy");
    [(PossibleValue::new("accuracy"), Scoring::Accuracy), (balanced, Scoring::BalancedAccuracy)]
}

fn range(text: &str) -> std::result::Result<RangeInclusive<usize>, &'static str> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let range = count(first.trim()).ok().zip(count(last.trim()).ok()).map(|(first, last)| first..=last);
    range
        .filter(|range| !range.is_empty())
        .ok_or("expected whole numbers from 1 up, or rising ranges, such as 1,3,10-20")
}

/// `given` has the flags as they were typed.
pub fn run(arguments: &Arguments, given: &ArgMatches) -> Result<()> {
    let Arguments { label, metric, common, .. } = arguments;
    let guarantee = metric.guarantee(arguments.neighbors.iter().map(|range| *range.end()).max().unwrap_or(1))?;
    let rows_are_printed = arguments.check_places()?;
    let plot = arguments.plot.prepare(common)?;
    let by_groups = arguments.groups.clone().map(|column| Aside { flag: "--groups", column });
    let mut reading = common.read_options(Some(label));
    reading.wanted.aside.extend(arguments.votes.aside().into_iter().chain(by_groups.clone()));
    let mut job = Job::read_for(&guarantee, Input::open(&common.file)?, common, &reading, Writes::Table)?;
    if job.table.len() == 0 {
        fail!("a score needs rows, and the table has none");
    }
    let votes = arguments.votes.read(&mut job, &reading)?;
    let groups =
        by_groups.map(|aside| job.console.logged(|log| job.table.groups(&aside, &reading, log))).transpose()?;

    let table = &job.table;
    let read_test = |path: &PathBuf| {
        let test = load(Input::open(path)?, &table.options_for(Second::Test, reading.clone()), &job.console)?;
        job.console.logged(|log| table.report_stray_features_of(&test, log));
        let (labels, names) = job.console.logged(|log| table.number_labels_of(&test, Second::Test, log))?;
        Result::Ok((test, labels, names))
    };
    let test = arguments.test.as_ref().map(read_test).transpose()?;
    let (scored, names) = test.as_ref().map_or((table, table.label_names()), |(test, _, names)| (test, names));
    let classes = classes::values(table.label_names(), table.label_kind());
    let new = common.output.as_ref().map(|_| {
        let request = Request { shares: Shares::OfOwnLabel, ..Request::default() };
        scored.check_format(job.format, "")?;
        let column = arguments.column.as_deref();
        job.console.logged(|log| NewColumns::new(&classes, column, &request, scored.heading(), job.format, log))
    });
    let new = new.transpose()?;

    let factors = metric.factors(table)?;
    let values = job.coordinates(&guarantee, factors.as_ref(), "")?;
    let test_values = test.as_ref().map(|(test, ..)| match &factors {
        Some(factors) => factors.apply(test),
        None => test.measured("").and_then(|values| crate::memory::collect(values.iter().copied())),
    });
    let test_values = test_values.transpose()?.unwrap_or_default();
    let (points, queries) = (Points::new(&values, table.features())?, Points::new(&test_values, table.features())?);
    let (validation, source) = match (&test, &groups) {
        (Some((_, labels, _)), _) => {
            (Validation::test(&queries, labels), format!("the {} of the training table", counted(table.len(), "row")))
        }
        (_, Some((groups, count))) => {
            (Validation::leave_groups_out(groups), format!("the others of {}", counted(*count, "group")))
        }
        _ => (Validation::leave_one_out(), "all the others".into()),
    };
    let neighbors = crate::memory::collect(arguments.neighbors.iter().cloned().flatten())?;
    let validation = if neighbors.is_empty() { validation } else { validation.neighbors(&neighbors) };
    let (validation, metric) = (validation.scoring(arguments.scoring), guarantee.metric());
    let scores = job.with_options(|options| {
        rectvis::score(&points, table.labels(), metric, &validation, &votes.options(options)).map_err(|error| {
            match error {
                Error::Test { cause } if matches!(*cause, Error::Latitude { .. }) => {
                    located(*cause, scored, metric, false)
                }
                error => located(error, table, metric, false),
            }
        })
    })?;

    // Without its column of groups, the same guesses might not be made again.
    let guessed = if groups.is_some() { table.guessed_flags(&reading) } else { Vec::new() };
    let weighted = votes.describe().map(|words| format!(", {words}")).unwrap_or_default();
    let report = Report {
        scores: &scores,
        scoring: arguments.scoring,
        labels: classes::values(names, table.label_kind()),
        classifier: guarantee.classifier_of("k") + &weighted,
        method: format!("{}, each predicted from {source}", counted(scored.len(), "row")),
        has_class_weights: votes.has_class_weights(),
        fit: fit_command::spell(given, &common.file, &guessed, scores.best),
    };
    if let Some(plot) = plot {
        plot.scores(&scores, &report.classifier, &format!("{}.", report.method))?;
    }
    let text = if arguments.json { report.to_json() } else { report.to_text() };
    if let Some(new) = &new {
        let answers = &Answers::of_own_labels(scores.predictions, scores.label_shares);
        Answered { table: scored, new, answers, format: job.format }.write(&job.output)?;
    }
    if rows_are_printed {
        text.lines().for_each(|line| job.console.summary(line));
        return Ok(());
    }
    Output::new(None)?.write(|sink| writeln!(sink, "{text}").map_err(Failure::from))
}

impl Arguments {
    /// Refuses two things in one place. Tells whether the rows go to standard output.
    fn check_places(&self) -> Result<bool> {
        let (common, output) = (&self.common, self.common.output.as_deref());
        let rows_are_printed = output.is_some() && !Output::new(output)?.is_file();
        if rows_are_printed && self.json {
            fail!("only one of the JSON and the rows can go to standard output; name a file with -o");
        } else if self.test.as_deref().is_some_and(is_standard_input) && is_standard_input(&common.file) {
            fail!("only one of the two tables can come from standard input");
        } else if self.test.is_some() && common.would_replace(&common.file) {
            fail!("the rows of the test table would replace the training table; give them another name");
        }
        Ok(rows_are_printed)
    }
}
