//! `rectvis fit`

use std::path::Path;

use clap::Args;
use indicatif::DecimalBytes;
use rectvis::schema::Schema;
use rectvis::{Classifier, Points, Preparation, Value};

use crate::args::{ClassifierFlags, Common, Factors, Label, PENGUINS, PlotFlag, VoteFlags};
use crate::classes;
use crate::failure::{Result, fail};
use crate::job::Job;
use crate::memory;
use crate::output::is_same_file;
use crate::plot::Predictor;
use crate::table::{Input, Table, Writes};
use crate::wording::{NOT_MINIMAL, counted, share};

/// Write a model that predicts as the nearest neighbours among all the rows do
///
/// In up to three features the model stores only the rows that it needs. It knows how the table was read, and any scale
/// factors. `rectvis predict` reads it, and so does Classifier.load in Python and in Rust.
#[derive(Args)]
#[command(
    after_help = format!("Example:\n  rectvis fit {PENGUINS} -o penguins.model"),
    mut_arg("output", |output| output.required(true).value_name("MODEL").help("Write the model to this file"))
)]
pub struct Arguments {
    #[command(flatten)]
    label: Label,
    #[command(flatten)]
    classifier: ClassifierFlags,
    #[command(flatten)]
    votes: VoteFlags,
    /// Keep every row, so that predict can take --nearest and --max-distance. No prediction changes
    #[arg(long, display_order = 4)]
    all_rows: bool,
    #[command(flatten)]
    plot: PlotFlag,
    #[command(flatten)]
    common: Common,
    /// The flags of `condense` that a model has no use for. They are known, so that the refusal can say why.
    #[arg(long = "within", aliases = ["stretch", "conflicts"], hide = true, allow_negative_numbers = true)]
    for_condense: Vec<String>,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { label, classifier, common, .. } = arguments;
    if !arguments.for_condense.is_empty() {
        fail!(
            "--within, --stretch and --conflicts belong to condense: a model answers every query under one metric, and \
             counts every row's vote; to use them, condense first, and fit the kept rows with the same metric and \
             neighbours. If you scale, give fit the factors that condense prints, as --scale W1,W2..: a scale that is \
             fitted again on the kept rows makes another classifier"
        );
    }
    let guarantee = classifier.guarantee()?;
    check_path(common.output.as_deref().unwrap_or(Path::new("-")), &common.file)?;
    let plot = arguments.plot.prepare(common)?;
    let mut reading = common.read_options(Some(label));
    reading.wanted.aside.extend(arguments.votes.aside());
    let mut job = Job::read_for(&guarantee, Input::open(&common.file)?, common, &reading, Writes::Model)?;
    if job.table.len() == 0 {
        fail!("a model needs at least one row, and the table has none");
    }
    let (votes, table) = (arguments.votes.read(&mut job, &reading)?, &job.table);
    if votes.are_unequal() && guarantee.neighbors == 1 {
        job.console.note("weights don't change which row is nearest, so with one neighbour they decide only ties");
    }
    let factors = classifier.metric.factors(table)?;
    factors.iter().for_each(|factors| job.console.summary(&factors.describe(table)));
    let values = job.coordinates(&guarantee, factors.as_ref(), "")?;
    let (points, labels) = (Points::new(&values, table.features())?, table.labels());
    let weighted = votes.describe().map(|words| format!(", {words},")).unwrap_or_default();

    let (model, is_over_budget) = job.condensing(&guarantee, |options| {
        // Only a picture asks the model anything.
        let stage = match (&plot, arguments.all_rows) {
            (Some(_), _) => Preparation::Tabulated,
            (None, true) => Preparation::AllRows,
            (None, false) => Preparation::Condensed,
        };
        let options = votes.options(options).all_rows(arguments.all_rows);
        Classifier::held(&points, labels, guarantee.metric(), &options, stage)
    })?;
    let stored = model.rows()?;
    let places = job.count_conflicts(&guarantee, &values, &stored)?;
    if places > 0 {
        job.console.note(&format!(
            "rows with different labels share {}; each row there has its vote",
            counted(places, "place")
        ));
    }
    if let Some(plot) = plot {
        let factors = factors.as_ref().map(|factors| &factors.0[..]);
        job.with_options(|options| plot.fit(Predictor::new(table, &guarantee, factors, options), &model))?;
    }
    let bytes = describe(model, table, factors)?.to_bytes()?;
    job.output.write(|sink| Ok(sink.write_all(&bytes)?))?;
    job.console.summary(&format!(
        "stored {} and {} in {}: {}{weighted} predicts as on all the rows",
        share(stored.len(), table.len()),
        counted(table.label_names().len(), "label"),
        DecimalBytes(bytes.len() as u64),
        guarantee.classifier(),
    ));
    if is_over_budget && !arguments.all_rows {
        job.console.summary(NOT_MINIMAL);
    }
    Ok(())
}

/// Refuses a place for the model where it would do harm, or could not be read again.
fn check_path(model: &Path, input: &Path) -> Result<()> {
    if model == Path::new("-") {
        if std::io::IsTerminal::is_terminal(&std::io::stdout()) {
            fail!("a model is no text for a terminal; name a file with -o");
        }
    } else if is_same_file(model, input) {
        fail!("the model would replace the table, {}; give it another name", input.display());
    } else if model.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz")) {
        fail!("a model is not packed with gzip; leave .gz out of its name");
    }
    Ok(())
}

/// Adds what `predict` needs to find the features in another table, and to spell the labels.
fn describe(model: Classifier<u32>, table: &Table, factors: Option<Factors>) -> Result<Classifier<Value>> {
    let schema = Schema { scale: factors.map(|factors| factors.0), ..table.model_schema() };
    let model = match model.has_all_rows() {
        // Skipped rows count, so that a neighbour's number is that of its row in the file.
        true => model.with_row_numbers(memory::collect((0..table.len()).map(|point| table.row(point) as u32))?)?,
        false => model,
    };
    Ok(model.with_classes(classes::values(table.label_names(), table.label_kind()))?.with_schema(schema)?)
}
