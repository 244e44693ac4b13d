//! `verify` against exact oracles at uneven scales, and its budget.

use fastrand::Rng;
use rectvis::{Metric, Options, Verification};
use rectvis_testkit::neighbors::Norm;
use rectvis_testkit::random::{self, for_seeds};
use rectvis_testkit::{Table, needed};

use crate::{ball, points};

const CHEBYSHEV: Metric = Metric::Chebyshev { stretch: 1.0 };
const METRICS: [Metric; 4] =
    [Metric::Euclidean, Metric::Manhattan, CHEBYSHEV, Metric::Chebyshev { stretch: f64::INFINITY }];

fn compare(full: &Table, reduced: &Table, metric: Metric, options: &Options) -> Verification {
    rectvis::verify(&points(full), &full.labels, &points(reduced), &reduced.labels, metric, options).unwrap()
}

fn without(table: &Table, row: usize) -> Table {
    table.select(&(0..table.rows()).filter(|&other| other != row).collect::<Vec<_>>())
}

#[test]
fn under_any_stretch_a_dropped_row_is_caught_just_when_it_is_needed() {
    let caught = std::cell::Cell::new(0);
    for_seeds(1200, |rng| {
        let (rows, features, k) = (rng.usize(6..=9), rng.usize(2..=4), [1, 1, 2, 3][rng.usize(..4)]);
        let (table, stretch) =
            (random::uneven_table(rng, rows, features), [1.0, 1.0, 3.0, f64::INFINITY][rng.usize(..4)]);
        let (row, k) = (rng.usize(..table.rows()), k.min(table.rows() - 1));
        let is_needed = needed::by_chebyshev(&table, row, stretch.min(1e15) as i128, k);
        let options = Options::new().neighbors(k).threads(1);
        let found = compare(&table, &without(&table, row), Metric::Chebyshev { stretch }, &options);
        assert_eq!((found.changed > 0, found.cut_short), (is_needed, false));
        assert!(found.example.iter().flat_map(|change| &change.factors).all(|factor| (1.0..=stretch).contains(factor)));
        caught.set(caught.get() + usize::from(is_needed));
    });
    assert!((600..1150).contains(&caught.get()), "{}", caught.get());
}

#[test]
fn a_dropped_row_that_some_query_needs_is_caught_at_any_scale_and_within_a_radius() {
    for_seeds(600, |rng| {
        let (rows, features, k) = (rng.usize(8..30), rng.usize(2..=5), [1, 1, 2, 3][rng.usize(..4)]);
        let table = random::uneven_table(rng, rows, features);
        let (row, k) = (rng.usize(..table.rows()), k.min(table.rows() - 1));
        let norms =
            [(Metric::Euclidean, Norm::Euclidean), (Metric::Manhattan, Norm::Manhattan), (CHEBYSHEV, Norm::Chebyshev)];
        for (metric, norm) in norms {
            let Some(distance) = needed::by_witness(&table, row, norm, k, 10, rng) else { continue };
            let scale = 2f64.powi([0, 0, -200, 200][rng.usize(..4)]);
            let radius = 1.01 * scale * if metric == Metric::Euclidean { distance.sqrt() } else { distance };
            let (table, options) = (table.map(|value| value * scale), Options::new().neighbors(k).threads(1));
            for options in [options, options.within(radius)] {
                assert!(compare(&table, &without(&table, row), metric, &options).changed > 0, "{metric:?}");
            }
        }
    });
}

/// Multiples of a tenth tie or nearly tie, in ways that only exact arithmetic tells apart.
#[test]
fn many_neighbours_are_the_same_in_any_order_of_the_rows() {
    for_seeds(12, |rng| {
        let (features, k, metric) = (rng.usize(1..=3), rng.usize(1..100), METRICS[rng.usize(..3)]);
        let values = (0..120 * features).map(|_| 0.1 * f64::from(rng.u32(..7))).collect();
        let table = Table { values, features, labels: (0..120).map(|_| rng.u32(..3)).collect() };
        let mut rows: Vec<usize> = (0..120).collect();
        rng.shuffle(&mut rows);
        // Far rows give the other table a tree of another shape.
        let mut longer = table.select(&rows);
        longer.values.extend((0..50 * features).map(|_| 1000.0 + rng.f64()));
        longer.labels.resize(170, 0);
        let found = compare(&table, &longer, metric, &Options::new().neighbors(k).within(0.0));
        assert!(found.probes > 0 && found.changed == 0 && !found.cut_short, "{found:?}");
    });
}

#[test]
fn the_budget_holds_for_many_neighbours_and_says_when_it_has_ended_the_search() {
    let mut table = ball(&mut Rng::with_seed(0), 5000, 2);
    let [one, two] = [1, 2]
        .map(|threads| compare(&table, &table, Metric::Euclidean, &Options::new().neighbors(500).threads(threads)));
    assert!(one == two && (1..5000).contains(&one.probes) && one.changed == 0 && !one.cut_short, "{one:?}");

    table.labels.fill(0);
    let found = compare(&table, &without(&table, 0), CHEBYSHEV, &Options::new().neighbors(4999));
    assert!((1..5000).contains(&found.probes) && found.changed == 0 && found.cut_short, "{found:?}");
}

#[test]
fn a_missing_row_is_caught_in_ten_thousand_features() {
    let mut rng = Rng::with_seed(0);
    let table = Table { values: (0..40_000).map(|_| rng.f64()).collect(), features: 10_000, labels: vec![0, 0, 1, 1] };
    for metric in METRICS {
        assert!(compare(&table, &without(&table, 0), metric, &Options::new()).changed > 0, "{metric:?}");
    }
}
