//! `rectvis regions`

mod geojson;

use clap::parser::ValueSource;
use clap::{ArgMatches, Args};
use rectvis::schema::{Pair, Schema};
use rectvis::{Error, Metric, Options, Points, Regions, Value};

use crate::args::{ClassifierFlags, Common, Label, PENGUINS, PlotFlag, VoteFlags};
use crate::classes;
use crate::console::Console;
use crate::failure::{Result, fail};
use crate::job::Job;
use crate::memory::collect;
use crate::output::Output;
use crate::plot::{Map, Plot};
use crate::table::{Format, Input, Log, Writes};
use crate::wording::{counted, number};
use geojson::Collection;

/// The flags that a model has decided for itself.
const FITTED: [&str; 6] = ["neighbors", "metric", "scale", "weights", "weight", "class_weight"];

/// Write the polygons within which the nearest row has each label, as GeoJSON
///
/// It takes a table or a model, with two features and one neighbour, in the plane or on the sphere. Each label gets one
/// feature, with the properties label and area. The regions cover the bounds without gap or overlap.
#[derive(Args)]
#[command(
    after_help = format!("Example:\n  rectvis regions {PENGUINS} -o penguins.geojson"),
    mut_arg("output", |output| output.value_name("OUT.geojson").help("Write to this file instead of standard output")),
    mut_arg("neighbors", |neighbors| neighbors.help("The number of nearest rows that vote; only 1 has regions")),
    mut_arg("metric", |metric| metric.hide_possible_values(true).help("One of euclidean, great-circle and haversine")),
    mut_arg("plot", |plot| plot.help("Also draw what is written")),
    mut_arg("file", |file| file.value_name("FILE|MODEL").help("A table, as fit reads it, or a model; - for standard input"))
)]
pub struct Arguments {
    #[command(flatten)]
    label: Label,
    #[command(flatten)]
    classifier: ClassifierFlags,
    #[command(flatten)]
    votes: VoteFlags,
    /// Cut the regions to this box; on the sphere in degrees, where W may exceed E [default: the rows' box and a
    /// twentieth more on each side, or the whole sphere]
    #[arg(long, value_name = "W,S,E,N", value_parser = bounds, allow_hyphen_values = true, display_order = 4)]
    bounds: Option<[f64; 4]>,
    /// Write the boundary as lines instead, each with the labels on its left and right
    #[arg(long, display_order = 4)]
    edges: bool,
    /// Name the system that flat coordinates are in, so that GIS programs don't take them for degrees. It changes none
    /// of them
    #[arg(long, value_name = "EPSG:CODE", value_parser = geojson::crs_name, display_order = 4)]
    crs: Option<String>,
    #[command(flatten)]
    plot: PlotFlag,
    #[command(flatten)]
    common: Common,
}

fn bounds(text: &str) -> std::result::Result<[f64; 4], &'static str> {
    let numbers: Option<Vec<f64>> = text.split(',').map(|number| number.trim().parse().ok()).collect();
    numbers.and_then(|numbers| numbers.try_into().ok()).ok_or("expected four numbers: west, south, east and north")
}

/// Regions whose labels are the places of these `labels`, and what they were made from.
struct Found {
    regions: Regions<u32>,
    labels: Vec<Value>,
    /// It has the names and the scale, and a pole if they are on the sphere.
    schema: Schema,
    /// Those of a table.
    rows: Option<usize>,
    console: Console,
    output: Output,
}

/// `given` is what the arguments were parsed from.
pub fn run(arguments: &Arguments, given: &ArgMatches) -> Result<()> {
    let Arguments { label, common, .. } = arguments;
    if common.would_replace(&common.file) {
        fail!("the regions would replace the input, {}; give them another name", common.file.display());
    }
    let (plot, mut input) = (arguments.plot.prepare(common)?, Input::open(&common.file)?);
    let Some(model) = input.take_model(&mut Log::new())? else {
        return arguments.write(&arguments.of_table(input)?, plot);
    };
    let is_given = |id: &&str| given.value_source(id) == Some(ValueSource::CommandLine);
    if common.read_options(Some(label)).has_flags() || FITTED.iter().any(is_given) {
        fail!(
            "this is a model, which has its own features, labels, metric, scale and votes; leave the flags for those out"
        );
    }
    arguments.write(&arguments.of_model(&model)?, plot)
}

/// The library's request for bounds, in the command's words.
fn with_flag(error: Error) -> Error {
    match error {
        Error::Bounds { cause } => Error::Bounds { cause: cause.replace("give bounds", "give --bounds W,S,E,N") },
        other => other,
    }
}

impl Arguments {
    fn check(&self, metric: Metric, features: usize, neighbors: usize) -> Result<bool> {
        let is_sphere = rectvis::check_regions(metric, features, neighbors, self.bounds)?;
        if is_sphere && self.crs.is_some() {
            fail!("--crs is for flat coordinates: on the sphere they are longitude and latitude, as GeoJSON expects");
        }
        Ok(is_sphere)
    }

    fn of_model(&self, bytes: &[u8]) -> Result<Found> {
        let (console, output) = (Console::new(self.common.quiet), Output::new(self.common.output.as_deref())?);
        console.logged(|log| Format::of(&output, Writes::GeoJson, log))?;
        let model = self.common.load_model(bytes)?;
        self.check(model.metric(), model.features(), model.neighbors())?;
        let (labels, schema) = (collect(model.classes().iter().cloned())?, model.schema().clone());
        let model = model.with_classes(collect(0..labels.len() as u32)?)?;
        let regions =
            model.regions(self.bounds, &Options::new().threads(self.common.threads()).progress(&console.observer()));
        console.clear();
        Ok(Found { regions: regions.map_err(with_flag)?, labels, schema, rows: None, console, output })
    }

    fn of_table(&self, input: Input) -> Result<Found> {
        let guarantee = self.classifier.guarantee()?;
        let is_sphere = self.check(guarantee.metric(), 2, guarantee.neighbors)?;
        let mut reading = self.common.read_options(Some(&self.label));
        reading.wanted.aside.extend(self.votes.aside());
        let mut job = Job::read_for(&guarantee, input, &self.common, &reading, Writes::GeoJson)?;
        if job.table.len() == 0 {
            fail!("regions need at least one row, and the table has none");
        } else if let Err(error) = rectvis::check_regions(guarantee.metric(), job.table.features(), 1, None) {
            fail!("{error}; name two with --features");
        }
        let (votes, table) = (self.votes.read(&mut job, &reading)?, &job.table);
        if votes.describe().is_some() {
            job.console.note(
                "with one neighbour, the weights of rows and labels decide only at places with several labels, \
                 and distances nothing",
            );
        }
        let factors = self.classifier.metric.factors(table)?;
        factors.iter().for_each(|factors| job.console.summary(&factors.describe(table)));
        let scale = factors.as_ref().map(|own| own.0.clone());
        let regions = {
            let values = job.coordinates(&guarantee, factors.as_ref(), "")?;
            let (points, metric) = (Points::new(&values, 2)?, guarantee.metric());
            job.with_guarantee(&guarantee, |options| {
                let options = votes.options(options);
                rectvis::regions_of_numbers(&points, table.labels(), metric, scale.as_deref(), self.bounds, &options)
                    .map_err(with_flag)
            })?
        };
        let schema =
            Schema { names: Some(table.feature_names()), scale, pole: is_sphere.then_some(90.0), ..Schema::default() };
        let labels = classes::values(table.label_names(), table.label_kind());
        Ok(Found { regions, labels, schema, rows: Some(table.len()), console: job.console, output: job.output })
    }

    fn write(
        &self,
        Found { regions, labels, schema, rows, console, output }: &Found,
        plot: Option<Plot>,
    ) -> Result<()> {
        if schema.pole.is_none() {
            self.remark_on_axes(schema.names.as_deref(), regions.bounds(), console);
        }
        let polygons = if self.edges { Vec::new() } else { regions.polygons()? };
        let edges = if self.edges || plot.is_some() { regions.edges()? } else { Vec::new() };
        let (written, parts) =
            (polygons.chunk_by(|a, b| a.label == b.label).count(), polygons.iter().map(|own| own.polygons.len()));
        let summary = match self.edges {
            true => format!("{} between the regions", counted(edges.len(), "line")),
            false => format!("{} in {}", counted(written, "region"), counted(parts.sum::<usize>(), "polygon")),
        };
        if let Some(plot) = plot {
            plot.map(&Map { schema, labels, bounds: regions.bounds(), polygons: &polygons, edges: &edges }, &summary)?;
        }
        let collection = Collection::new(regions.bounds(), self.crs.as_deref(), labels)?;
        output.write(|sink| match self.edges {
            true => Ok(collection.write_edges(sink, &edges)?),
            false => Ok(collection.write_regions(sink, &polygons)?),
        })?;
        if polygons.len() > written {
            console.note("some labels have several features, since GDAL would refuse one with all their vertices");
        }
        let lacking = Some(labels.len() - written).filter(|&lacking| lacking > 0 && !self.edges);
        let lacking =
            lacking.map(|lacking| format!("; no area there for {}", counted(lacking, "label"))).unwrap_or_default();
        let from = rows.map(|rows| format!(" from {}", counted(rows, "row"))).unwrap_or_default();
        console.summary(&format!("{summary}{from}, within {}{lacking}", regions.bounds().map(number).join(",")));
        Ok(())
    }

    /// Says where a GIS program would misplace flat regions.
    fn remark_on_axes(&self, names: Option<&[String]>, bounds: [f64; 4], console: &Console) {
        let are_angles = bounds.iter().zip([360.0, 100.0].repeat(2)).all(|(bound, most)| bound.abs() <= most);
        if names.is_some_and(|names| Pair::of([&names[0], &names[1]]) == Pair::LatitudeFirst) {
            console.warn(
                "the latitude is the first feature, so it is written first, and a map would show it as the longitude; \
                 name the longitude first in --features, or use --metric great-circle",
            );
        } else if self.crs.is_none() && !are_angles {
            console.note(
                "GIS programs take GeoJSON for longitude and latitude; if these are coordinates of a map, \
                 name their system with --crs",
            );
        }
    }
}
