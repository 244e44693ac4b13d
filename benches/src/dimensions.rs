//! More than two features, and the index. The comparisons with other libraries are in `benches/python/dimensions.py`.

use std::collections::HashSet;
use std::hint::black_box;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use rectvis::{Metric, Options, Points, Rectangle, VisibilityIndex};
use rectvis_testkit::{Table, families};

use crate::inputs;
use crate::measure::{best_of, best_within};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(subcommand)]
    part: Part,
    /// The threads of each call.
    #[arg(long, default_value_t = 2, global = true)]
    threads: usize,
}

#[derive(clap::Subcommand)]
enum Part {
    /// How the time of `participating` grows from a tenth of the rows to all.
    Growth {
        #[arg(long, default_value_t = 1_000_000)]
        rows: usize,
        #[arg(long, default_value_t = 3)]
        features: usize,
    },
    /// The share of rows that condensation keeps, and its time, by the number of features.
    Share {
        #[arg(long, default_value_t = 5000)]
        rows: usize,
        #[arg(long, value_delimiter = ',', default_value = "2,3,4,5,6,8,10,16")]
        features: Vec<usize>,
    },
    /// The time to stream a pair in the first three features, and over that in the first two. Copies are left out.
    Pairs {
        /// Files by name, or shapes with a size.
        #[arg(value_delimiter = ',', default_value = "ball:100000x3")]
        inputs: Vec<String>,
        /// The folder of the public files.
        #[arg(long, default_value = "data")]
        data: PathBuf,
    },
    /// Queries and updates in a planar index, against one pass over its coordinates.
    Index {
        #[arg(long, default_value_t = 1_000_000)]
        rows: usize,
    },
}

pub fn run(arguments: &Arguments) {
    let options = Options::new().threads(arguments.threads);
    match &arguments.part {
        Part::Growth { rows, features } => growth(*rows, *features, &options),
        Part::Share { rows, features } => share(*rows, features, &options),
        Part::Pairs { inputs, data } => pairs(inputs, data, &options),
        Part::Index { rows } => index(*rows),
    }
}

fn points(table: &Table) -> Points<'_> {
    Points::new(&table.values, table.features).expect("whole rows")
}

fn growth(rows: usize, features: usize, options: &Options) {
    println!("| rows | participating | seconds |\n|--:|--:|--:|");
    let [small, large] = [rows / 10, rows].map(|rows| {
        let table = families::ball(rows, features, 0);
        let solve = || rectvis::participating(&points(&table), &table.labels, options).expect("valid input");
        let (time, found) = best_of(3, solve);
        let index = VisibilityIndex::new(&table.values, features).expect("valid input");
        for row in (0..rows).step_by(rows.div_ceil(200)) {
            let seen = index.visible_from(table.row(row), Rectangle::Closed).expect("a valid point");
            let expected = seen.iter().any(|&other| table.labels[other] != table.labels[row]);
            assert_eq!(found.binary_search(&row).is_ok(), expected);
        }
        println!("| {rows} | {} | {time:.3} |", found.len());
        time
    });
    println!("\nThe time grows {:.1}-fold.", large / small);
}

fn share(rows: usize, features: &[usize], options: &Options) {
    println!(
        "| features | Euclidean keeps | seconds | Chebyshev, any stretch, keeps | seconds |\n|--:|--:|--:|--:|--:|"
    );
    for &features in features {
        let table = families::ball(rows, features, 0);
        print!("| {features} |");
        for metric in [Metric::Euclidean, Metric::Chebyshev { stretch: f64::INFINITY }] {
            let solve = || rectvis::condense(&points(&table), &table.labels, metric, options).expect("valid input");
            let (time, kept) = best_of(1, solve);
            print!(" {:.1}% | {time:.3} |", 100.0 * kept.len() as f64 / rows as f64);
        }
        println!();
    }
}

fn pairs(names: &[String], data: &Path, options: &Options) {
    println!(
        "| input | rows | `dominance`: pairs | ns a pair | of the plane | `graph` | ns | of | `pairs` | ns | of |"
    );
    println!("|---|{}", "--:|".repeat(10));
    for name in names {
        let table = inputs::named(name, data);
        let [plane, space] = [2, 3].map(|features| {
            // Pairs of copies cost next to nothing, and two features have far more of them than three.
            let mut seen = HashSet::new();
            let at = |row: usize| &table.row(row)[..features];
            let is_new = |&row: &usize| seen.insert(Vec::from_iter(at(row).iter().map(|value| value.to_bits())));
            let rows: Vec<usize> = (0..table.rows()).filter(is_new).collect();
            let values = rows.iter().flat_map(|&row| at(row)).copied().collect();
            streamed(&Table { values, features, labels: table.select(&rows).labels }, options)
        });
        print!("| {name} | {} |", table.rows());
        for ((time, pairs), (unit, units)) in space.into_iter().zip(plane) {
            let each = time / pairs as f64;
            print!(" {pairs} | {:.0} | {:.1} |", each * 1e9, each * units as f64 / unit);
        }
        println!();
    }
}

/// The seconds to stream the pairs of `dominance`, `graph` and `pairs`, each with their number.
fn streamed(table: &Table, options: &Options) -> [(f64, u64); 3] {
    let (points, labels) = (points(table), &table.labels);
    let all = [
        rectvis::dominance(&points, options),
        rectvis::graph(&points, options),
        rectvis::pairs(&points, labels, options),
    ];
    all.map(|pairs| {
        let pairs = pairs.expect("valid input");
        let (time, count) = best_within(0.3, || {
            let mut count = 0;
            let sink = |batch: &[[usize; 2]]| {
                count += black_box(batch).len() as u64;
                ControlFlow::Continue(())
            };
            pairs.stream(sink).expect("enough memory");
            count
        });
        assert_eq!(Ok(count), pairs.count());
        (time, count)
    })
}

fn index(rows: usize) {
    const CALLS: usize = 5000;
    let table = families::ball(rows, 2, 0);
    let mut index = VisibilityIndex::new(&table.values, 2).expect("valid input");
    // The cheapest pass there is: it reads each coordinate and decides nothing.
    let (pass, _) = best_of(30, || black_box(&table.values).iter().fold(0, |all, value| all ^ value.to_bits()));
    println!("One pass takes {:.0} µs.\n\n| call | µs | times faster than one pass |\n|---|--:|--:|", pass * 1e6);
    let report = |call: &str, calls: usize, (time, ()): (f64, ())| {
        println!("| {call} | {:.1} | {:.0} |", time / calls as f64 * 1e6, pass * calls as f64 / time);
    };

    let eyes = families::ball(CALLS, 2, 1).values;
    let ask = |index: &VisibilityIndex, eye: &[f64]| index.visible_from(eye, Rectangle::Closed).expect("a valid point");
    let ask_all = |index: &VisibilityIndex| eyes.chunks(2).for_each(|eye| drop(black_box(ask(index, eye))));
    let answers = |index: &VisibilityIndex| eyes.chunks(2).take(50).map(|eye| ask(index, eye)).collect::<Vec<_>>();
    let before = answers(&index);
    report("query", CALLS, best_of(3, || ask_all(&index)));

    let scattered = families::ball(rows / 5, 2, 2).values;
    let rising: Vec<f64> = (0..rows / 5).flat_map(|step| [1.0 + step as f64 / rows as f64; 2]).collect();
    for (order, values) in [("scattered", scattered), ("sorted", rising)] {
        let mut ids = Vec::new();
        let insert = || ids.extend(values.chunks(2).map(|point| index.insert(point).expect("a valid point")));
        report(&format!("insert, {order}"), rows / 5, best_of(1, insert));
        report(&format!("query after {order} insertions"), CALLS, best_of(3, || ask_all(&index)));
        let remove = || ids.iter().for_each(|&id| index.remove(id).expect("a live id"));
        report(&format!("remove, {order}"), rows / 5, best_of(1, remove));
    }
    assert_eq!(answers(&index), before);
}
