//! More neighbours than one, the sphere and the classifier, against their definitions.

mod classifier;
mod condense;
mod deferred;
mod model_file;
mod nearest;
mod score;
mod sphere;
mod table;
mod weights;
mod wide;

use fastrand::Rng;
use rectvis::{Backend, Classifier, Metric, Options, Points, Preparation};
use rectvis_testkit::Table;

const BACKENDS: [Backend; 3] = [Backend::Widest, Backend::Avx2, Backend::Portable];

/// A model at each stage, with the options that it was fitted with. Each draws its back end.
fn stages<'a>(
    rng: &mut Rng,
    table: &Table,
    metric: Metric,
    options: Options<'a>,
) -> [(Classifier<u32>, Options<'a>); 3] {
    [Preparation::AllRows, Preparation::Condensed, Preparation::Tabulated].map(|stage| {
        let options = options.backend(BACKENDS[rng.usize(..3)]);
        (Classifier::held(&points(table), &table.labels, metric, &options, stage).unwrap(), options)
    })
}

fn points(table: &Table) -> Points<'_> {
    Points::new(&table.values, table.features).unwrap()
}

fn condense(table: &Table, metric: Metric, neighbors: usize) -> Vec<usize> {
    rectvis::condense(&points(table), &table.labels, metric, &Options::new().neighbors(neighbors)).unwrap()
}

/// A query where mistakes hide: at a row, between rows, on the edge of a cell, far out, or one ulp from any of these.
fn query(rng: &mut Rng, table: &Table) -> Vec<f64> {
    let a = table.row(rng.usize(..table.rows()));
    let gap = |row: &usize| a.iter().zip(table.row(*row)).map(|(a, b)| (a - b).abs()).sum::<f64>();
    let near = (0..rng.usize(1..40)).map(|_| rng.usize(..table.rows())).min_by(|a, b| gap(a).total_cmp(&gap(b)));
    let (b, style, share) = (table.row(near.unwrap()), rng.u8(..8), rng.f64());
    let step = 2f64.powi(rng.i32(-3..12));
    let coordinate = |(a, b): (&f64, &f64)| {
        let value = match style {
            0 => *a,
            1 | 2 => a / 2.0 + b / 2.0,
            3 => a + f64::from(rng.i32(-4..5)) / 2.0,
            4 => (a / step).round() * step,
            5 => a + (b - a) * (rng.f64() - 0.5) * 1e3 * share,
            _ => a + (b - a) * (3.0 * rng.f64() - 1.0),
        };
        [value, value, value, value, value.next_up(), value.next_down()][rng.usize(..6)]
    };
    a.iter().zip(b).map(coordinate).collect()
}
