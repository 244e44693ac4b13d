//! Small inputs of the kinds that break similar tools.

mod metrics;

use metrics::METRICS;
use rectvis::{Algorithm, Metric, Options, Points};
use rectvis_testkit::Table;

fn points(table: &Table) -> Points<'_> {
    Points::new(&table.values, 2).unwrap()
}

/// The participating rows, on which all algorithms must agree.
fn participating(table: &Table) -> Vec<usize> {
    let [auto, others @ ..] = [Algorithm::Auto, Algorithm::Merge, Algorithm::InstanceOptimal].map(|algorithm| {
        rectvis::participating(&points(table), &table.labels, &Options::new().algorithm(algorithm)).unwrap()
    });
    assert_eq!(others, [auto.clone(), auto.clone()]);
    auto
}

fn graph(table: &Table) -> Vec<[usize; 2]> {
    rectvis::graph(&points(table), &Options::new()).unwrap().to_vec().unwrap()
}

fn condense(table: &Table, metric: Metric) -> Vec<usize> {
    rectvis::condense(&points(table), &table.labels, metric, &Options::new()).unwrap()
}

fn assert_all_metrics_keep(table: &Table, rows: &[usize]) {
    METRICS.into_iter().for_each(|metric| assert_eq!(condense(table, metric), rows, "{metric:?}"));
}

#[test]
fn two_labels_at_one_location() {
    let table = Table::planar([(0.0, 0.0, 0), (0.0, 0.0, 1), (5.0, 5.0, 0)]);
    assert_eq!(graph(&table), [[0, 1], [0, 2], [1, 2]]);
    assert_eq!(participating(&table), [0, 1, 2]);
    assert_all_metrics_keep(&table, &[0, 1, 2]);
}

#[test]
fn two_locations_with_three_rows_each() {
    assert_eq!(graph(&Table::planar((0..6).map(|row| (f64::from(row % 2), 7.0, 0)))).len(), 15);
}

#[test]
fn both_zeros_are_one_location() {
    let table = Table::planar([(0.0, 1.0, 0), (-0.0, 1.0, 0), (1.0, 1.0, 1)]);
    assert_eq!(participating(&table), [0, 1, 2]);
    assert_all_metrics_keep(&table, &[0, 2]);
}

#[test]
fn rows_on_a_line() {
    for (dx, dy) in [(1.0, 1.0), (1.0, 0.0), (0.0, 1.0), (1.0, -1.0)] {
        let table = Table::planar((0..6).map(|row| (dx * f64::from(row), dy * f64::from(row), row / 3)));
        assert_eq!(participating(&table), [2, 3]);
        assert_all_metrics_keep(&table, &[2, 3]);
    }
}

#[test]
fn a_long_line_with_one_row_beside_it() {
    let line = (0..60_000).map(|row| (f64::from(row), 0.0, row / 30_000));
    assert_eq!(condense(&Table::planar(line.clone()), Metric::Euclidean), [29_999, 30_000]);
    assert_eq!(condense(&Table::planar(line.chain([(1e6, 1.0, 1)])), Metric::Euclidean).len(), 30_002);
}

#[test]
fn a_row_that_does_not_participate_may_be_needed() {
    let table = Table::planar([(0.0, 0.0, 0), (1.0, 2.0, 0), (2.0, 2.0, 1)]);
    assert_eq!(participating(&table), [1, 2]);
    assert_eq!(condense(&table, METRICS[4]), [0, 1, 2]);
}

#[test]
fn a_lattice_gives_its_four_neighbour_graph() {
    assert_eq!(graph(&Table::planar((0..100).map(|row| (f64::from(row / 10), f64::from(row % 10), 0)))).len(), 180);
}

#[test]
fn tables_with_nothing_to_tell_apart() {
    let one_label = Table::planar((0..3000).map(|row| (f64::from(row * 7 % 61), f64::from(row % 53), 4)));
    let one_location = Table::planar((0..3000).map(|_| (1.0, 2.0, 4)));
    for table in [Table::planar([]), Table::planar([(1.0, 2.0, 4)]), one_label, one_location] {
        assert_eq!(participating(&table), []);
        assert_all_metrics_keep(&table, &[0][..table.rows().min(1)]);
    }
}

#[test]
fn neighbouring_values_are_distinct() {
    let ulps = Table::planar((0..4).map(|row| (f64::from_bits(1f64.to_bits() + u64::from(row)), 0.0, row / 2)));
    assert_eq!(participating(&ulps), [1, 2]);
    assert_all_metrics_keep(&ulps, &[1, 2]);
    let long: Vec<i64> = (0..4).flat_map(|row| [(1 << 53) + row, 0]).collect();
    assert_eq!(
        rectvis::participating(&Points::new(&long, 2).unwrap(), &[0, 0, 1, 1], &Options::new()).unwrap(),
        [1, 2]
    );
}

#[test]
fn a_long_chain_has_one_dominance_pair_for_each_link() {
    let table = Table::planar((0..100_000).map(|row| (f64::from(row), f64::from(row), 0)));
    let pairs = rectvis::dominance(&points(&table), &Options::new()).unwrap().to_vec().unwrap();
    assert!(pairs.into_iter().eq((0..99_999).map(|row| [row, row + 1])));
}

#[test]
fn each_of_ten_classes_is_reduced_and_none_is_lost() {
    let mut rng = fastrand::Rng::with_seed(0);
    let table = Table::planar(
        (0..2000).map(|row| (f64::from(row % 10) + rng.f64(), f64::from(row % 10) + rng.f64(), row % 10)),
    );
    for metric in METRICS {
        let kept = table.select(&condense(&table, metric));
        let count = |class| kept.labels.iter().filter(|&&label| label == class).count();
        assert!((0..10).all(|class| (1..100).contains(&count(class))), "{metric:?}");
    }
}
