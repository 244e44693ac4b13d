//! Prediction on one thread, beside kiddo's tree of all distinct rows.

use std::collections::HashMap;
use std::num::NonZero;
use std::path::PathBuf;

use fastrand::Rng;
use kiddo::{ImmutableKdTree, SquaredEuclidean};
use rectvis::{Classifier, Metric, Options, Points};
use rectvis_testkit::Table;
use rectvis_testkit::families::normal;

use crate::inputs;
use crate::measure::best_within;

#[derive(clap::Args)]
pub struct Arguments {
    /// Public files by name, CSV files with the label last, and families or shapes with a size, as in `disc:1000000` or
    /// `scan:20000x3`.
    #[arg(default_values = ["cluto-t7-10k", "s-set1", "housing", "cities15000", "Skin_NonSkin", "umap", "outposts:20000"])]
    inputs: Vec<String>,
    /// The folder of the public files.
    #[arg(long, default_value = "data")]
    data: PathBuf,
    /// Euclidean, or great-circle, for which kiddo gets unit vectors.
    #[arg(long, default_value = "euclidean", value_parser = inputs::metric)]
    metric: Metric,
    #[arg(long, default_value = "1", value_delimiter = ',')]
    neighbors: Vec<usize>,
    #[arg(long, default_value_t = 1_000_000)]
    queries: usize,
    /// Also time two threads.
    #[arg(long)]
    threads: bool,
}

const SECONDS: f64 = 0.2;

/// kiddo answers at most so many queries, and stops after [`SECONDS`].
const PEER_QUERIES: usize = 200_000;

#[derive(Clone, Copy)]
enum Queries {
    /// In the bounding box, or on the whole globe.
    Uniform,
    /// A row, moved by 1% of each feature's deviation.
    Near,
    Rows,
    /// A hundred widths away.
    Far,
}

pub fn run(arguments: &Arguments) {
    println!("Nanoseconds a query, and in brackets the times faster than kiddo.\n");
    println!("| input | k | stored | fit, ms | bytes a row | file, kB | uniform | near | rows | far | |");
    println!("|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|---|");
    let on_sphere = arguments.metric == Metric::GreatCircle;
    for input in &arguments.inputs {
        let table = inputs::named(input, &arguments.data);
        let points = Points::new(&table.values, table.features).expect("a table");
        for &neighbors in &arguments.neighbors {
            let on = |threads| Options::new().neighbors(neighbors).threads(threads);
            let (fit, model) =
                best_within(SECONDS, || Classifier::new(&points, &table.labels, arguments.metric, &on(1)));
            let model = model.expect("a metric that fits");
            let (stored, file) = (model.rows().expect("memory").len(), model.to_bytes().expect("memory").len() / 1000);
            let bytes = model.nbytes().saturating_sub(64_000) / stored;
            print!("| {input} | {neighbors} | {stored} | {:.1} | {bytes} | {file} |", 1e3 * fit);
            let mut note = String::new();
            for kind in [Queries::Uniform, Queries::Near, Queries::Rows, Queries::Far] {
                let values = queries(&table, kind, arguments.queries, on_sphere);
                let queries = Points::new(&values, table.features).expect("a table");
                let predict = |threads| best_within(SECONDS, || model.predict(&queries, &on(threads)).expect("finite"));
                let (time, labels) = predict(1);
                let ours = time / labels.len() as f64;
                let peer = peer(&table, &values, on_sphere, neighbors, &labels).map(|[_, each]| each);
                print!(" {:.1}{} |", 1e9 * ours, peer.map_or(String::new(), |peer| format!(" ({:.1})", peer / ours)));
                if arguments.threads && note.is_empty() {
                    note = format!("{:.2} times as fast on two threads", time / predict(2).0);
                }
            }
            println!(" {note} |");
        }
    }
}

fn queries(table: &Table, kind: Queries, count: usize, on_sphere: bool) -> Vec<f64> {
    let spread = |axis: usize| {
        let column = || table.values.iter().skip(axis).step_by(table.features).copied();
        let mean = column().sum::<f64>() / table.rows() as f64;
        let variance = column().map(|value| (value - mean).powi(2)).sum::<f64>() / table.rows() as f64;
        let low = column().fold(f64::MAX, f64::min);
        [low, column().fold(f64::MIN, f64::max) - low, variance.sqrt()]
    };
    let (spreads, mut rng): (Vec<_>, _) = ((0..table.features).map(spread).collect(), Rng::with_seed(1));
    let mut values = Vec::with_capacity(count * table.features);
    for _ in 0..count {
        let row = table.row(rng.usize(..table.rows()));
        let direction: Vec<f64> = row.iter().map(|_| normal(&mut rng)).collect();
        let length = direction.iter().copied().fold(0.0, f64::hypot);
        for (axis, [low, width, deviation]) in spreads.iter().enumerate() {
            let value = match kind {
                Queries::Uniform | Queries::Far if on_sphere => {
                    [(2.0 * rng.f64() - 1.0).asin().to_degrees(), 360.0 * rng.f64() - 180.0][axis]
                }
                Queries::Uniform => low + width * rng.f64(),
                Queries::Near => row[axis] + 0.01 * deviation * direction[axis],
                Queries::Rows => row[axis],
                Queries::Far => row[axis] + 100.0 * width * direction[axis] / length,
            };
            values.push(if on_sphere && axis == 0 { value.clamp(-90.0, 90.0) } else { value });
        }
    }
    values
}

/// The seconds that kiddo takes to build its tree and for each query, in two or three features.
fn peer(table: &Table, queries: &[f64], on_sphere: bool, k: usize, ours: &[u32]) -> Option<[f64; 2]> {
    match (table.features, on_sphere) {
        (2, true) => Some(kiddo(table, queries, unit_vector, k, ours)),
        (2, false) => Some(kiddo(table, queries, |at| [at[0], at[1]], k, ours)),
        (3, _) => Some(kiddo(table, queries, |at| [at[0], at[1], at[2]], k, ours)),
        _ => None,
    }
}

/// Prints those two times for queries near the rows, in a line for each input and k.
pub fn run_kiddo(arguments: &Arguments) {
    let on_sphere = arguments.metric == Metric::GreatCircle;
    for table in arguments.inputs.iter().map(|input| inputs::named(input, &arguments.data)) {
        let values = queries(&table, Queries::Near, arguments.queries, on_sphere);
        let [points, near] =
            [&table.values, &values].map(|values| Points::new(values, table.features).expect("a table"));
        for &k in &arguments.neighbors {
            let options = Options::new().neighbors(k).deferred(true);
            let model =
                Classifier::new(&points, &table.labels, arguments.metric, &options).expect("a metric that fits");
            let labels = model.predict(&near, &options).expect("finite");
            let [build, each] = peer(&table, &values, on_sphere, k, &labels).expect("two or three features");
            println!("{build:e} {each:e}");
        }
    }
}

fn unit_vector(place: &[f64]) -> [f64; 3] {
    let [(sin, cos), (y, x)] = [place[0], place[1]].map(|angle| angle.to_radians().sin_cos());
    [cos * x, cos * y, sin]
}

/// Where a query's neighbours and the next agree on a label, so must we.
fn kiddo<const D: usize>(
    table: &Table,
    queries: &[f64],
    embed: impl Fn(&[f64]) -> [f64; D],
    k: usize,
    ours: &[u32],
) -> [f64; 2] {
    let (mut places, mut sites, mut labels) = (HashMap::new(), Vec::new(), Vec::new());
    for (row, &label) in table.labels.iter().enumerate() {
        let site = *places.entry(embed(table.row(row)).map(f64::to_bits)).or_insert(sites.len());
        if site == sites.len() {
            sites.push(embed(table.row(row)));
            labels.push(Some(label));
        }
        labels[site].take_if(|known| *known != label);
    }
    let (build, tree) =
        best_within(SECONDS, || ImmutableKdTree::<f64, D>::new_from_slice(&sites).expect("distinct rows"));
    let queries: Vec<[f64; D]> = queries.chunks(table.features).take(PEER_QUERIES).map(embed).collect();
    let nearest =
        |query, k| tree.query(query).nearest_n::<SquaredEuclidean<f64>>(NonZero::new(k).expect("k ≥ 1")).execute();
    for (query, &label) in queries.iter().zip(ours).take(500) {
        let found: Vec<_> =
            nearest(query, k + 1).iter().map(|found| (found.distance, labels[found.item as usize])).collect();
        let is_clear = found[k].0 > found[k - 1].0 * (1.0 + 1e-9) && found[..k].iter().all(|one| one.1 == found[0].1);
        assert!(!is_clear || found[0].1.is_none_or(|theirs| theirs == label), "kiddo disagrees at {query:?}");
    }
    let mut batches = queries.chunks_exact(queries.len().min(2000)).cycle();
    let search = |query| match k {
        1 => tree.query(query).nearest_one::<SquaredEuclidean<f64>>().execute().item,
        _ => nearest(query, k)[0].item,
    };
    let (time, count) =
        best_within(SECONDS, || batches.next().expect("a query").iter().map(search).map(std::hint::black_box).count());
    [build, time / count as f64]
}
