//! How often `verify` catches a reduction that lacks one needed row, and what a pass costs.

use std::path::PathBuf;

use rectvis::{Metric, Options, Points, Verification};
use rectvis_testkit::Table;

use crate::inputs;
use crate::measure::best_of;

#[derive(clap::Args)]
pub struct Arguments {
    /// Files by name, or shapes with a size. In general position, every row that `condense` keeps for one neighbour is needed.
    #[arg(
        value_delimiter = ',',
        default_value = "ball:2000x2,groups:3000x2,ball:2000x3,groups:3000x3,ball:2000x4,groups:3000x4,\
                         ball:2000x6,groups:3000x6,ball:2000x10,groups:3000x10"
    )]
    inputs: Vec<String>,
    /// The kept rows that are taken out, one at a time.
    #[arg(long, default_value_t = 100)]
    trials: usize,
    #[arg(long, default_value_t = 1)]
    neighbors: usize,
    /// Takes the first two features as latitude and longitude.
    #[arg(long)]
    great_circle: bool,
    #[arg(long, default_value_t = 1)]
    threads: usize,
    /// The folder of the public files.
    #[arg(long, default_value = "data")]
    data: PathBuf,
}

pub fn run(arguments: &Arguments) {
    let options = Options::new().neighbors(arguments.neighbors).threads(arguments.threads);
    let metric = if arguments.great_circle { Metric::GreatCircle } else { Metric::Euclidean };
    println!("| input | kept | seconds to pass | cut short | caught | mean seconds |\n|---|--:|--:|---|--:|--:|");
    for input in &arguments.inputs {
        let table = inputs::named(input, &arguments.data);
        let kept = rectvis::condense(&points(&table), &table.labels, metric, &options).expect("valid input");
        let verify = |rows: &[usize]| -> Verification {
            let reduced = table.select(rows);
            rectvis::verify(&points(&table), &table.labels, &points(&reduced), &reduced.labels, metric, &options)
                .expect("valid input")
        };
        let (to_pass, passed) = best_of(1, || verify(&kept));
        assert_eq!(passed.example, None);

        let taken = fastrand::Rng::with_seed(0).choose_multiple(0..kept.len(), arguments.trials);
        let is_caught = |&&index: &&usize| verify(&[&kept[..index], &kept[index + 1..]].concat()).changed > 0;
        let (to_catch, caught) = best_of(1, || taken.iter().filter(is_caught).count());
        let (trials, cut_short) = (taken.len(), if passed.cut_short { "yes" } else { "no" });
        let mean = to_catch / trials as f64;
        println!("| {input} | {} | {to_pass:.2} | {cut_short} | {caught} of {trials} | {mean:.2} |", kept.len());
    }
}

fn points(table: &Table) -> Points<'_> {
    Points::new(&table.values, table.features).expect("whole rows")
}
