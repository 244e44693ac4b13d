//! `verify` must pass every right reduction, catch a wrongly dropped row, and report only changes that are real.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use fastrand::Rng;
use rectvis::{Change, Error, Metric, Options, Points, Verification, verify};
use rectvis_testkit::random::{self, for_seeds};
use rectvis_testkit::{Table, families, oracle};

const ANY: Metric = Metric::Chebyshev { stretch: f64::INFINITY };
const CHEBYSHEV: Metric = Metric::Chebyshev { stretch: 1.0 };
const METRICS: [Metric; 5] = [Metric::Euclidean, Metric::Manhattan, CHEBYSHEV, Metric::Chebyshev { stretch: 4.0 }, ANY];

fn compare(full: &Table, reduced: &Table, metric: Metric, options: &Options) -> rectvis::Result<Verification> {
    let [points, reduced_points] = [full, reduced].map(|table| Points::new(&table.values, table.features).unwrap());
    verify(&points, &full.labels, &reduced_points, &reduced.labels, metric, options)
}

fn keeping(full: &Table, kept: &[usize], metric: Metric) -> Verification {
    compare(full, &full.select(kept), metric, &Options::new().threads(1)).unwrap()
}

/// Whole coordinates with next to no ties, in two or three regions.
fn scattered(rng: &mut Rng, rows: usize) -> Table {
    Table::planar((0..rows).map(|_| {
        let (x, y) = (f64::from(rng.u32(..1 << 20)), f64::from(rng.u32(..1 << 20)));
        (x, y, u32::from(x + y > 1e6) + u32::from(x > 8e5))
    }))
}

/// Whether an empty circle passes through rows `p` and `q`. Exact for whole coordinates below 2^24.
fn share_a_wall(table: &Table, p: usize, q: usize) -> bool {
    let from_p = |row: usize| [0, 1].map(|axis| (table.row(row)[axis] - table.row(p)[axis]) as i128);
    let [x, y] = from_p(q);
    // Each other row bounds the centre's place on the bisector, as a fraction, from one side.
    let mut bounds = [Vec::new(), Vec::new()];
    for [u, v] in (0..table.rows()).filter(|&row| row != p && row != q).map(from_p) {
        let side = x * v - y * u;
        bounds[usize::from(side > 0)].push((u * (u - x) + v * (v - y), side.abs()));
    }
    bounds[0].iter().all(|a| bounds[1].iter().all(|b| a.0 * b.1 + b.0 * a.1 > 0))
}

/// Whether an empty box with sides within a ratio of `stretch` touches rows `p` and `q`.
fn share_a_box(table: &Table, p: usize, q: usize, stretch: f64) -> bool {
    let (p, q) = (table.row(p), table.row(q));
    let (low, high) = ([0, 1].map(|axis| p[axis].min(q[axis])), [0, 1].map(|axis| p[axis].max(q[axis])));
    let long = usize::from(high[1] - low[1] > high[0] - low[0]);
    let (mut floor, mut ceiling) = (f64::NEG_INFINITY, f64::INFINITY);
    for row in table.values.chunks(2).filter(|row| low[long] < row[long] && row[long] < high[long]) {
        match row[1 - long] {
            across if across < low[1 - long] => floor = floor.max(across),
            across if across > high[1 - long] => ceiling = ceiling.min(across),
            _ => return false,
        }
    }
    (ceiling - floor) * stretch >= high[long] - low[long]
}

/// The rows that the classifier needs, in general position.
fn needed(table: &Table, metric: Metric) -> Vec<usize> {
    let turned = table.values.chunks(2).zip(&table.labels).map(|(p, &label)| (p[0] + p[1], p[0] - p[1], label));
    let turned = Table::planar(turned);
    let adjacent = |p, q| match metric {
        Metric::Chebyshev { stretch } => share_a_box(table, p, q, stretch),
        Metric::Manhattan => share_a_box(&turned, p, q, 1.0),
        _ => share_a_wall(table, p, q),
    };
    let rows = 0..table.rows();
    rows.clone().filter(|&p| rows.clone().any(|q| table.labels[p] != table.labels[q] && adjacent(p, q))).collect()
}

/// The labels nearest to the query, with distances that are exact for whole coordinates and a query not too far away.
fn nearest_labels(table: &Table, change: &Change, metric: Metric) -> Option<BTreeSet<u32>> {
    const GRAIN: f64 = (1u64 << 30) as f64;
    let whole = |value: f64| (value.fract() == 0.0 && value.abs() < 2e18).then_some(value as i128);
    let query: Vec<i128> = change.query.iter().map(|value| whole(value * GRAIN)).collect::<Option<_>>()?;
    let factors: Vec<i128> = change.factors.iter().map(|&factor| whole(factor)).collect::<Option<_>>()?;
    let distance = |row: usize| {
        let axes = table.row(row).iter().zip(&query).zip(&factors);
        let terms = axes.map(|((value, query), factor)| ((value * GRAIN) as i128 - query).abs() * factor);
        match metric {
            Metric::Euclidean => terms.map(|term| term * term).sum(),
            Metric::Manhattan => terms.sum(),
            _ => terms.max().unwrap(),
        }
    };
    let least: i128 = (0..table.rows()).map(distance).min()?;
    Some((0..table.rows()).filter(|&row| distance(row) == least).map(|row| table.labels[row]).collect())
}

#[test]
fn the_minimal_reduction_passes_and_each_row_less_is_caught() {
    for_seeds(3, |rng| {
        let table = scattered(rng, 40);
        for metric in METRICS {
            let kept = needed(&table, metric);
            let found = keeping(&table, &kept, metric);
            assert!(found.probes >= 40 && found.changed == 0 && found.example.is_none(), "{metric:?}: {found:?}");
            for dropped in 0..kept.len() {
                let fewer = [&kept[..dropped], &kept[dropped + 1..]].concat();
                assert!(keeping(&table, &fewer, metric).changed > 0, "{metric:?} without row {}", kept[dropped]);
            }
        }
    });
}

#[test]
fn the_half_open_reduction_passes_on_ties_in_any_number_of_features() {
    for_seeds(30, |rng| {
        let (rows, features) = (rng.usize(..40), rng.usize(1..=5));
        let table = random::table(rng, rows, features);
        let kept = oracle::condense_any_stretch(&table);
        for metric in [CHEBYSHEV, ANY] {
            assert_eq!(keeping(&table, &kept, metric).example, None);
        }
    });
}

#[test]
fn reported_changes_are_real() {
    let checked = std::cell::Cell::new(0);
    for_seeds(80, |rng| {
        let (rows, features) = (rng.usize(2..30), rng.usize(1..=5));
        let table = random::table(rng, rows, features);
        let reduced = table.select(&(0..rows).filter(|&row| row == 0 || rng.u8(..4) > 0).collect::<Vec<_>>());
        let metric = METRICS[rng.usize(..5)];
        let Some(change) = compare(&table, &reduced, metric, &Options::new()).unwrap().example else { return };
        let labels = |table: &Table, rows: &[usize]| rows.iter().map(|&row| table.labels[row]).collect::<BTreeSet<_>>();
        assert_ne!(labels(&table, &change.before), labels(&reduced, &change.after));
        if let Some(before) = nearest_labels(&table, &change, metric) {
            assert_eq!(before, labels(&table, &change.before));
            assert_eq!(nearest_labels(&reduced, &change, metric), Some(labels(&reduced, &change.after)));
            checked.set(checked.get() + 1);
        }
    });
    assert!(checked.get() > 15, "{}", checked.get());
}

#[test]
fn the_rows_that_participate_are_not_enough_for_manhattan_or_euclidean() {
    let table = Table::planar([(10.0, 0.0, 0), (9.0, 9.0, 0), (0.0, 11.0, 1)]);
    for scale in [1.0, 2f64.powi(300), 2f64.powi(-300), 2f64.powi(1000), 2f64.powi(-1000)] {
        let caught = METRICS.map(|metric| keeping(&table.map(|value| value * scale), &[1, 2], metric).changed > 0);
        assert_eq!(caught, [true, true, false, false, false], "at scale {scale:e}");
    }
}

#[test]
fn a_change_in_a_tie_alone_is_caught() {
    let table = Table::planar([(0.0, 0.0, 0), (0.0, 0.0, 1), (5.0, 5.0, 0)]);
    let change = keeping(&table, &[0, 2], Metric::Euclidean).example.unwrap();
    assert_eq!((change.query, change.before, change.after), (vec![0.0, 0.0], vec![0, 1], vec![0]));
}

#[test]
fn one_row_is_caught_among_thousands_on_any_threads() {
    for features in [2, 3] {
        let mut rng = Rng::with_seed(1);
        let values: Vec<f64> = (0..2000 * features).map(|_| families::uniform(&mut rng)).collect();
        let labels = values.chunks(features).map(|row| u32::from(row[0] > 0.5)).collect();
        let table = Table { values, features, labels };
        let mut rows: Vec<usize> = (0..table.rows()).collect();
        rows.sort_by(|&a, &b| (table.row(a)[0] - 0.5).abs().total_cmp(&(table.row(b)[0] - 0.5).abs()));
        let reduced = table.select(&rows[1..]);
        let [one, two] =
            [1, 2].map(|n| compare(&table, &reduced, Metric::Euclidean, &Options::new().threads(n)).unwrap());
        assert!(one.changed > 0);
        assert_eq!(one, two);
    }
}

#[test]
fn the_reduced_table_need_not_be_a_subset() {
    let full = Table::planar([(0.0, 0.0, 0), (4.0, 0.0, 1)]);
    let changed = |rows: &[(f64, f64, u32)]| {
        compare(&full, &Table::planar(rows.iter().copied()), Metric::Euclidean, &Options::new()).unwrap().changed > 0
    };
    assert!(!changed(&[(1.0, 7.0, 0), (3.0, 7.0, 1)]));
    assert!(changed(&[(1.0, 7.0, 0), (3.1, 7.0, 1)]));
    assert!(changed(&[]));
}

#[test]
fn faults_name_their_table() {
    let good = Table::planar([(0.0, 0.0, 0), (4.0, 0.0, 1)]);
    let bad = Table::planar([(0.0, f64::NAN, 0)]);
    let line = Table { values: vec![0.0], features: 1, labels: vec![0] };
    let fault = |full, reduced, metric| compare(full, reduced, metric, &Options::new()).unwrap_err().to_string();
    assert_eq!(fault(&bad, &good, ANY), "row 0, column 1 is NaN");
    assert_eq!(fault(&good, &bad, ANY), "in the reduced table, row 0, column 1 is NaN");
    assert!(fault(&good, &line, ANY).contains("has 1 features"));
    assert!(fault(&good, &good, Metric::Chebyshev { stretch: 0.5 }).contains("at least 1"));
    let stopped = compare(&good, &good, ANY, &Options::new().progress(&|_| ControlFlow::Break(())));
    assert_eq!(stopped, Err(Error::Cancelled));
}
