//! `rectvis predict`

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use clap::builder::NonEmptyStringValueParser;
use clap::{Args, ValueHint};
use indicatif::HumanCount;
use rectvis::{Classifier, Error, Neighbors, Options, Points, Value};

use crate::args::{Common, count};
use crate::console::Console;
use crate::failure::{Failure, Result, fail};
use crate::job::located;
use crate::output::Output;
use crate::table::{
    Answers, Callbacks, Format, Input, ModelTable, NewColumns, Opened, Queries, Request, Shares, Table, Writes,
    is_standard_input,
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
    /// Also write the number and the distance of the model's k nearest rows, or of so many: --nearest=10. Needs fit --all-rows
    #[arg(long, value_name = "K", require_equals = true, value_parser = count, display_order = 1)]
    nearest: Option<Option<usize>>,
    /// No prediction where the nearest row is farther, after scaling; on the globe with km, m, mi, deg or rad. Needs fit --all-rows
    #[arg(long, value_name = "D", allow_hyphen_values = true, display_order = 1)]
    max_distance: Option<String>,
    /// The name of the new column [default: prediction]
    #[arg(long, value_name = "NAME", value_parser = NonEmptyStringValueParser::new(), display_order = 1)]
    column: Option<String>,
    #[command(flatten)]
    common: Common,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { column, common, .. } = arguments;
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
    let (request, too_far) = (arguments.request(&model)?, AtomicUsize::new(0));

    let mut reading = common.read_options(None);
    reading.wanted.sphere = model.schema().pole.is_some();
    reading.model = Some(ModelTable::of(&model));
    let (input, is_on_terminal) = (Input::open(&common.file)?, output.is_terminal());
    let callbacks = Callbacks {
        predict: &|table, is_alone| {
            let options = if is_alone { all_threads } else { Options::new().threads(1) };
            let answers = answer(&model, table, &request, &options).map_err(Failure::placed);
            answers.iter().for_each(|answers| _ = too_far.fetch_add(answers.too_far(), Relaxed));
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
    let new = console
        .logged(|log| NewColumns::new(model.classes(), column.as_deref(), &request, opened.heading(), format, log))?;
    let queries = console.logged(|log| Queries::new(opened, new, format, &reading, callbacks, log))?;
    let (answered, rows) = console.logged(|log| queries.answer(&output, log))?;
    let too_far = too_far.into_inner();
    let rows = if answered - too_far == rows { counted(rows, "row") } else { share(answered - too_far, rows) };
    console.summary(&match arguments.max_distance.as_ref().filter(|_| too_far > 0) {
        Some(limit) => {
            format!("predicted {rows}; for {} the nearest row is farther than {limit}", HumanCount(too_far as u64))
        }
        None => format!("predicted {rows}"),
    });
    Ok(())
}

impl Arguments {
    /// What the flags ask of this model, unless it cannot give that.
    fn request(&self, model: &Classifier<Value>) -> Result<Request> {
        let flag = self.nearest.map(|_| "--nearest").or(self.max_distance.as_ref().map(|_| "--max-distance"));
        if let Some(flag) = flag.filter(|_| !model.has_all_rows()) {
            fail!(
                "{flag} needs every row, and this model keeps only what its labels need; fit it again with --all-rows, \
                 or in Python with all_rows=True"
            );
        }
        let neighbors = self.nearest.map_or(0, |given| given.unwrap_or(model.neighbors()));
        if neighbors > model.neighbors()
            && let rows = model.rows()?.len()
            && neighbors > rows
        {
            fail!("--nearest={neighbors} is more than the {} of the model", counted(rows, "row"));
        }
        let parse = |text: &String| model.metric().parse_distance(text);
        let max_distance = self.max_distance.as_ref().map(parse).transpose();
        let max_distance = max_distance.map_err(|error| Failure::from(error).within("--max-distance"))?;
        let shares = if self.proba { Shares::OfEachLabel } else { Shares::None };
        Ok(Request { name: None, shares, neighbors, max_distance, kilometres: model.metric().kilometres() })
    }
}

fn load(path: &Path, options: &Options, console: &Console) -> Result<Classifier<Value>> {
    let mut input = Input::open(path)?;
    let Some(bytes) = console.logged(|log| input.take_model(log))? else {
        fail!("{}: this is not a rectvis model; the model, from rectvis fit, comes before the queries", input.name)
    };
    Classifier::from_bytes_with(&bytes, &options.deferred(true))
        .map_err(|error| Failure::from(error).within(&input.name))
}

fn answer(model: &Classifier<Value>, table: &Table, request: &Request, options: &Options) -> Result<Answers> {
    let points = Points::new(table.measured("")?, table.features())?;
    let place = |error| match error {
        // The table's own values are finite.
        Error::Infinite { row, column } => table.overflow(row, column),
        error => located(error, table, model.metric(), true),
    };
    let (classes, shares) = match request.shares == Shares::OfEachLabel {
        true => model.predict_indices_and_proba(&points, options).map_err(place)?,
        false => (model.predict_indices(&points, options).map_err(place)?, Vec::new()),
    };
    let nearest = match request.neighbors.max(request.max_distance.map_or(0, |_| 1)) {
        0 => Neighbors::default(),
        neighbors => model.nearest(&points, neighbors, options).map_err(place)?,
    };
    Ok(Answers::new(classes, shares, nearest, request))
}
