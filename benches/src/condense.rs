//! Condensation, in multiples of the time that CGAL takes to triangulate the distinct locations.

use std::collections::HashSet;
use std::path::PathBuf;

use rectvis::{Metric, Options, Points};
use rectvis_bench::cgal;
use rectvis_testkit::Table;
use rectvis_testkit::neighbors::{Norm, voters};

use crate::inputs;
use crate::measure::{best_within, peak_memory, stages};

#[derive(clap::Args)]
pub struct Arguments {
    /// Files by name, and families or shapes with a size, as in `disc:1000000` or `scan:20000x3`.
    #[arg(default_values = ["housing", "cluto-t7-10k", "s-set1", "banana", "cities15000", "Skin_NonSkin", "umap"])]
    inputs: Vec<String>,
    /// The folder of the public files.
    #[arg(long, default_value = "data")]
    data: PathBuf,
    #[arg(long, default_value = "euclidean", value_parser = inputs::metric)]
    metric: Metric,
    #[arg(long, default_value = "1", value_delimiter = ',')]
    neighbors: Vec<usize>,
    /// Take turns with CGAL so many times. On a busy machine that gives each a quiet moment.
    #[arg(long, default_value_t = 1)]
    rounds: usize,
    /// Also time delaunator, which takes minutes on lines and circles.
    #[arg(long)]
    delaunator: bool,
    /// Also time two threads.
    #[arg(long)]
    threads: bool,
    /// Also give the peak of memory. It is right only for the first input.
    #[arg(long)]
    memory: bool,
    /// Also give the time of each stage.
    #[arg(long)]
    stages: bool,
}

const SECONDS: f64 = 0.3;

pub fn run(arguments: &Arguments) {
    println!("| input | rows | k | kept | ms | of CGAL | of delaunator | |\n|---|--:|--:|--:|--:|--:|--:|---|");
    for input in &arguments.inputs {
        let table = inputs::named(input, &arguments.data);
        let points = Points::new(&table.values, table.features).expect("a table");
        let condense = |options: Options| {
            rectvis::condense(&points, &table.labels, arguments.metric, &options).expect("a metric that fits")
        };
        let peak = arguments.memory.then(|| peak_memory(|| condense(Options::new().threads(1)))).flatten();
        let on = |neighbors, threads| Options::new().neighbors(neighbors).threads(threads);
        let (mut cgal, mut best) = (None, vec![[f64::INFINITY; 2]; arguments.neighbors.len()]);
        for _ in 0..arguments.rounds.max(1) {
            let time = (2..=3).contains(&table.features).then(|| cgal::seconds(&table.values, table.features));
            cgal = time.flatten().into_iter().chain(cgal).reduce(f64::min);
            for (best, &neighbors) in best.iter_mut().zip(&arguments.neighbors) {
                for (best, threads) in best.iter_mut().zip(1..=1 + usize::from(arguments.threads)) {
                    *best = best.min(best_within(SECONDS, || condense(on(neighbors, threads))).0);
                }
            }
        }
        let peers = [cgal, (arguments.delaunator && table.features == 2).then(|| delaunator(&table))];
        for (&neighbors, [time, shared]) in arguments.neighbors.iter().zip(best) {
            let on = |threads| on(neighbors, threads);
            let kept = condense(on(1));
            check(&table, &kept, arguments.metric, neighbors);
            let mut notes = Vec::from_iter(peak.map(|bytes| format!("{} bytes a row", bytes / table.rows())));
            if arguments.threads {
                assert!(condense(on(2)) == kept, "threads change the rows");
                notes.push(format!("{:.2} times as fast on two threads", time / shared));
            }
            if arguments.stages {
                let stages = stages(on(1), |options| drop(condense(options)));
                for same in stages.chunk_by(|a, b| a.0 == b.0) {
                    notes.push(format!("{} {:.1}", same[0].0, 1e3 * same.iter().map(|stage| stage.1).sum::<f64>()));
                }
            }
            let [cgal, delaunator] = peers.map(|peer| peer.map_or(String::new(), |peer| format!("{:.2}", time / peer)));
            let (rows, ms, notes) = (table.rows(), 1e3 * time, notes.join(", "));
            let share = 100.0 * kept.len() as f64 / rows as f64;
            println!(
                "| {input} | {rows} | {neighbors} | {} ({share:.1}%) | {ms:.1} | {cgal} | {delaunator} | {notes} |",
                kept.len()
            );
        }
    }
}

/// The time of an inexact triangulation of the distinct locations.
fn delaunator(table: &Table) -> f64 {
    let mut seen = HashSet::new();
    let distinct = table.values.as_chunks::<2>().0.iter().filter(|at| seen.insert(at.map(f64::to_bits)));
    let points: Vec<_> = distinct.map(|&[x, y]| delaunator::Point { x, y }).collect();
    best_within(SECONDS, || delaunator::triangulate(&points).len()).0
}

/// The same labels must vote, between some rows spread over the table.
fn check(table: &Table, kept: &[usize], metric: Metric, neighbors: usize) {
    let norm = match metric {
        Metric::Euclidean => Norm::Euclidean,
        Metric::Manhattan => Norm::Manhattan,
        Metric::Chebyshev { .. } => Norm::Chebyshev,
        _ => return,
    };
    let reduced = table.select(kept);
    for row in (1..table.rows()).step_by(table.rows() / 20 + 1) {
        let query: Vec<f64> = table.row(row).iter().zip(table.row(row - 1)).map(|(a, b)| a.midpoint(*b)).collect();
        let [all, left] = [table, &reduced].map(|table| voters(table, &query, neighbors, norm));
        assert!(all.keys().eq(left.keys()), "the votes at {query:?} have changed");
    }
}
