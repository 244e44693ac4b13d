//! The instance-optimal algorithm against the merge solver, in comparisons and in time.

use rectvis::{Algorithm, Options, Points};
use rectvis_testkit::families;

use crate::comparisons::count;
use crate::measure::best_of;

#[derive(clap::Args)]
pub struct Arguments {
    /// The families to run.
    #[arg(long, value_delimiter = ',', default_value = "apart,blobs")]
    families: Vec<String>,
    /// The sizes, as powers of two.
    #[arg(long, value_delimiter = ',', default_value = "12,13,14,15,16,17,18,19,20,21,22")]
    sizes: Vec<u32>,
    /// The threads that both may use. Only the merge solver's last step uses more than one.
    #[arg(long, default_value_t = 1)]
    threads: usize,
}

pub fn run(arguments: &Arguments) {
    for family in &arguments.families {
        println!("| `{family}` | comparisons a row | merge solver's | time ÷ merge solver's |\n|---|--:|--:|--:|");
        let (mut fewer, mut faster) = (None, None);
        for &size in &arguments.sizes {
            let table = families::make(family, 1 << size, 0);
            let points = Points::new(&table.values, 2).expect("a planar table");
            let [(ours, time, rows), (theirs, merge_time, expected)] = [Algorithm::InstanceOptimal, Algorithm::Merge]
                .map(|algorithm| {
                    let options = Options::new().algorithm(algorithm).threads(arguments.threads);
                    let solve = || rectvis::participating(&points, &table.labels, &options).expect("valid input");
                    let (time, rows) = best_of(((1 << 20) >> size).clamp(2, 20), solve);
                    (count(&table, algorithm).0 as f64 / table.rows() as f64, time, rows)
                });
            assert_eq!(rows, expected);
            println!("| 2^{size} | {ours:.1} | {theirs:.1} | {:.2} |", time / merge_time);
            fewer = (ours < theirs).then(|| fewer.unwrap_or(size));
            faster = (time < merge_time).then(|| faster.unwrap_or(size));
        }
        let from = |size: Option<u32>| size.map_or("no size that was run".into(), |size| format!("2^{size}"));
        println!("\nFewer comparisons from {}; faster from {} (target on `apart`: 2^22).\n", from(fewer), from(faster));
    }
}
