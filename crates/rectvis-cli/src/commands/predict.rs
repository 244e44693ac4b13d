//! `rectvis predict`

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use clap::builder::NonEmptyStringValueParser;
use clap::{Args, ValueHint};
use rectvis::{Classifier, Error, Metric, Options, Points, Progress, Value};

use crate::args::Common;
use crate::console::{Console, counted, share};
use crate::failure::{Failure, Result, fail};
use crate::job::located;
use crate::output::{Output, is_same_file};
use crate::table::{Answers, Format, ModelFeatures, Queries, Table, is_standard_input};

/// Write the rows of a table with the label that a model predicts for each
///
/// The rows come out untouched and in order, with a last column for the prediction. The model's features are found by
/// name, and scaled as they were for `rectvis fit`. Text of any length is read in constant memory.
#[derive(Args)]
#[command(
    after_help = "Example:\n  rectvis predict penguins.model examples/penguins.csv -o predicted.csv",
    mut_arg("file", |file| file.value_name("QUERIES")),
    mut_arg("features", |features| features.help("The columns of the model's features, in its order [default: by name]")),
    mut_arg("missing", |missing| missing.help("Whether a row that lacks a feature gets no prediction, or is refused"))
)]
pub struct Arguments {
    /// The model, from `rectvis fit` or from Classifier.save
    #[arg(value_hint = ValueHint::FilePath)]
    model: PathBuf,
    /// Also write a column p_LABEL for each label, with its share of the votes
    #[arg(long, display_order = 1)]
    proba: bool,
    /// The name of the new column [default: prediction]
    #[arg(long, value_name = "NAME", value_parser = NonEmptyStringValueParser::new(), display_order = 1)]
    column: Option<String>,
    #[command(flatten)]
    common: Common,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { proba, column, common, .. } = arguments;
    if is_standard_input(&arguments.model) && is_standard_input(&common.file) {
        fail!("only one of the model and the queries can come from standard input");
    } else if common
        .output
        .as_ref()
        .is_some_and(|path| !is_standard_input(path) && is_same_file(path, &arguments.model))
    {
        fail!("the predictions would replace the model; give them another name");
    }
    let console = Console::new(common.quiet);
    let output = Output::new(common.output.as_deref())?;
    let format = Format::of(&output)?;
    let observer = |progress: Progress| {
        console.progress(progress.stage, progress.done, progress.total);
        ControlFlow::Continue(())
    };
    let all_threads = Options::new().threads(common.threads()).progress(&observer);
    let model = load(&arguments.model, &all_threads)?;

    let mut reading = common.reading(None);
    reading.wanted.sphere = matches!(model.metric(), Metric::GreatCircle | Metric::Haversine);
    reading.model = Some(ModelFeatures::of(&model));
    let queries =
        Queries::open(&common.file, (model.classes(), column.as_deref(), *proba), format, &reading, &console)?;
    let ask = |table: &Table, is_alone: bool| {
        let options = if is_alone { all_threads } else { Options::new().threads(1) };
        answer(&model, table, *proba, &options).map_err(Failure::placed)
    };
    let (answered, rows) = queries.answer(&ask, &output)?;
    let rows = if answered == rows { counted(rows, "row") } else { share(answered, rows) };
    console.summary(&format!("predicted {rows}"));
    Ok(())
}

fn load(path: &Path, options: &Options) -> Result<Classifier<Value>> {
    let (name, bytes) = match is_standard_input(path) {
        true => ("standard input".into(), read_standard_input()),
        false => (path.display().to_string(), std::fs::read(path)),
    };
    let model = bytes.map_err(Failure::from).and_then(|bytes| Ok(Classifier::from_bytes_with(&bytes, options)?));
    model.map_err(|failure| failure.within(&name))
}

fn read_standard_input() -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::io::Read::read_to_end(&mut std::io::stdin(), &mut bytes).map(|_| bytes)
}

fn answer(model: &Classifier<Value>, table: &Table, with_shares: bool, options: &Options) -> Result<Answers> {
    let points = Points::new(table.measured_or("")?, table.features())?;
    let place = |error| match error {
        // The table's own values are finite.
        Error::Infinite { row, column } => match table.place_of_value(row * table.features() + column) {
            Ok(place) => {
                Failure::Message(format!("{place}: the value times its factor is too large for a 64-bit float"))
            }
            Err(failure) => failure,
        },
        error => located(error, table, model.metric()),
    };
    let classes = model.predict_indices(&points, options).map_err(place)?;
    let shares = if with_shares { model.predict_proba(&points, options).map_err(place)? } else { Vec::new() };
    Ok(Answers { classes, shares, width: if with_shares { model.classes().len() } else { 0 } })
}
