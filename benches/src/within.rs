//! Condensation within a radius: the rows kept, and the time beside CGAL's triangulation.
//!
//! The comparison with `CondensedNearestNeighbour` is in `benches/python/within.py`.

use std::path::PathBuf;

use rectvis::{Metric, Options, Points};
use rectvis_bench::cgal;

use crate::inputs;
use crate::measure::best_of;

/// The rows whose nearest kept row is checked by brute force.
const CHECKED: usize = 200;

#[derive(clap::Args)]
pub struct Arguments {
    /// Each is a file by name, or a shape with a size, and then `@` and the radius.
    #[arg(
        value_delimiter = ',',
        default_value = "penbased@0,segment@0,phoneme@0,scan:1000000x3@0.02,groups:100000x10@1,groups:1000000x10@1"
    )]
    inputs: Vec<String>,
    #[arg(long, default_value_t = 1)]
    neighbors: usize,
    #[arg(long, default_value_t = 2)]
    threads: usize,
    #[arg(long, default_value_t = 3)]
    repeats: usize,
    /// The folder of the public files.
    #[arg(long, default_value = "data")]
    data: PathBuf,
}

pub fn run(arguments: &Arguments) {
    println!("| input | radius | rows kept | seconds | of CGAL's time |\n|---|--:|--:|--:|--:|");
    for input in &arguments.inputs {
        let (name, radius) = input.split_once('@').expect("an input and a radius, as in phoneme@0.1");
        let (table, radius) = (inputs::named(name, &arguments.data), radius.parse().expect("a radius"));
        let points = Points::new(&table.values, table.features).expect("whole rows");
        let options = Options::new().within(radius).neighbors(arguments.neighbors).threads(arguments.threads);
        let solve = || rectvis::condense(&points, &table.labels, Metric::Euclidean, &options).expect("valid input");
        let (time, kept) = best_of(arguments.repeats, solve);

        for row in (0..table.rows()).step_by(table.rows().div_ceil(CHECKED)) {
            let square = |other: usize| table.row(row).iter().zip(table.row(other)).map(|(a, b)| (a - b).powi(2)).sum();
            let least = kept.iter().map(|&other| square(other)).fold(f64::MAX, f64::min);
            assert!(kept.iter().any(|&other| table.labels[other] == table.labels[row] && least == square(other)));
        }
        let peer = matches!(table.features, 2 | 3).then(|| cgal::seconds(&table.values, table.features)).flatten();
        let ratio = peer.map_or(String::new(), |peer| format!("{:.2}", time / peer));
        let share = 100.0 * kept.len() as f64 / table.rows() as f64;
        println!("| {name} | {radius} | {} ({share:.2}%) | {time:.3} | {ratio} |", kept.len());
    }
}
