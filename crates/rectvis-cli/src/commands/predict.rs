//! `rectvis predict`

use std::path::{Path, PathBuf};

use clap::builder::NonEmptyStringValueParser;
use clap::{Args, ValueHint};
use rectvis::{Classifier, Error, Options, Points, Value};

use crate::args::Common;
use crate::console::Console;
use crate::failure::{Failure, Result, fail};
use crate::job::located;
use crate::output::Output;
use crate::table::{
    Answers, Callbacks, Format, Input, ModelTable, NewColumns, Opened, Queries, Table, Writes, is_standard_input,
};
use crate::wording::{counted, share};

/// Write the rows of a table with the label that a model predicts for each
///
/// The rows come out untouched and in order, with a last column for the prediction. The model's features are found by
/// name or else where they stood, and are read and scaled as they were for `rectvis fit`. Text is streamed, and a pipe
/// is answered as soon as it is idle.
#[derive(Args)]
#[command(
    after_help = "Example:\n  rectvis predict penguins.model examples/penguins.csv -o predicted.csv",
    mut_arg("file", |file| file.value_name("QUERIES")),
    mut_arg("features", |features| features.help("The columns of the model's features, in its order [default: as in the model's table]")),
    mut_arg("missing", |missing| missing.help("Whether a row with a missing or infinite feature gets no prediction, or is refused"))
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
    } else if common.would_replace(&arguments.model) {
        fail!("the predictions would replace the model; give them another name");
    }
    let console = Console::new(common.quiet);
    let output = Output::new(common.output.as_deref())?;
    let format = console.logged(|log| Format::of(&output, Writes::Table, log))?;
    let observer = console.observer();
    let all_threads = Options::new().threads(common.threads()).progress(&observer);
    let model = load(&arguments.model, &all_threads, &console)?;

    let mut reading = common.read_options(None);
    reading.wanted.sphere = model.schema().pole.is_some();
    reading.model = Some(ModelTable::of(&model));
    let (input, is_on_terminal) = (Input::open(&common.file)?, output.is_terminal());
    let callbacks = Callbacks {
        predict: &|table, is_alone| {
            let options = if is_alone { all_threads } else { Options::new().threads(1) };
            let answers = answer(&model, table, *proba, &options).map_err(Failure::placed);
            if is_on_terminal {
                console.stop_animation();
            }
            answers
        },
        remark: &|remark| console.remark(remark),
        progress: &|stage, done, total| console.progress(stage, done, total),
    };
    // A step may wait for a pipe, so the remarks of each are printed before the next begins.
    let opened = console.logged(|log| Opened::streamed(input, format.is_typed(), &reading, log))?;
    let new =
        console.logged(|log| NewColumns::new(model.classes(), column.as_deref(), *proba, &opened, format, log))?;
    let queries = console.logged(|log| Queries::new(opened, new, format, &reading, callbacks, log))?;
    let (answered, rows) = console.logged(|log| queries.answer(&output, log))?;
    let rows = if answered == rows { counted(rows, "row") } else { share(answered, rows) };
    console.summary(&format!("predicted {rows}"));
    Ok(())
}

fn load(path: &Path, options: &Options, console: &Console) -> Result<Classifier<Value>> {
    let mut input = Input::open(path)?;
    let Some(bytes) = console.logged(|log| input.take_model(log))? else {
        fail!("{}: this is not a rectvis model; the model, from rectvis fit, comes before the queries", input.name)
    };
    Classifier::from_bytes_with(&bytes, &options.deferred(true))
        .map_err(|error| Failure::from(error).within(&input.name))
}

fn answer(model: &Classifier<Value>, table: &Table, with_shares: bool, options: &Options) -> Result<Answers> {
    let points = Points::new(table.measured("")?, table.features())?;
    let place = |error| match error {
        // The table's own values are finite.
        Error::Infinite { row, column } => table.overflow(row, column),
        error => located(error, table, model.metric(), true),
    };
    let (classes, shares) = match with_shares {
        true => model.predict_indices_and_proba(&points, options).map_err(place)?,
        false => (model.predict_indices(&points, options).map_err(place)?, Vec::new()),
    };
    Ok(Answers { classes, shares, width: if with_shares { model.classes().len() } else { 0 } })
}
