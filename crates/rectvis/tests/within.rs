//! Within a radius of the rows, no vote changes.

use std::ops::ControlFlow;

use fastrand::Rng;
use rectvis::{Error, Metric, Options, Points, neighbor_distances};
use rectvis_testkit::random::for_seeds;
use rectvis_testkit::ties::ways;
use rectvis_testkit::{Table, shapes};

const CHEBYSHEV: Metric = Metric::Chebyshev { stretch: 1.0 };
const FLAT: [Metric; 3] = [Metric::Euclidean, Metric::Manhattan, CHEBYSHEV];

fn points(table: &Table) -> Points<'_> {
    Points::new(&table.values, table.features).unwrap()
}

fn condense(table: &Table, metric: Metric, options: &Options) -> Vec<usize> {
    rectvis::condense(&points(table), &table.labels, metric, options).unwrap()
}

/// The length of a whole vector; its square under the Euclidean metric.
fn measure(vector: impl Iterator<Item = f64>, metric: Metric) -> i128 {
    let terms = vector.map(|value| value.abs() as i128);
    match metric {
        Metric::Euclidean => terms.map(|term| term * term).sum(),
        Metric::Manhattan => terms.sum(),
        _ => terms.max().unwrap(),
    }
}

/// Even coordinates, so that whole queries tie often; with copies, in three regions and with a few stray labels.
fn lattice(rng: &mut Rng, rows: usize, features: usize) -> Table {
    let (side, strays) = (rng.u32(3..[60, 30, 12][features.min(3) - 1]), rng.u32(..3));
    let values: Vec<f64> = (0..rows * features).map(|_| f64::from(2 * rng.u32(..side))).collect();
    let label = |row: &[f64]| if rng.u32(..60) < strays { 2 } else { u32::from(row[0] > f64::from(side)) };
    Table { labels: values.chunks(features).map(label).collect(), values, features }
}

/// A whole vector that is at most `radius` long, and as long as steps along the axes can make it. Often that is exactly.
fn offset(rng: &mut Rng, features: usize, radius: f64, metric: Metric) -> Vec<f64> {
    let (limit, mut offset) = (measure([radius].into_iter(), metric), vec![0.0; features]);
    let steps: Vec<f64> = (0..features).map(|_| if rng.bool() { 1.0 } else { -1.0 }).collect();
    for _ in 0..rng.usize(..8 * features) {
        let axis = rng.usize(..features);
        offset[axis] += steps[axis];
        if measure(offset.iter().copied(), metric) > limit {
            offset[axis] -= steps[axis];
        }
    }
    offset
}

/// Checks that every j up to k gives the same votes, and where they are not all for one label, from the same distances.
fn assert_same_votes(distances: &[i128], labels: &[u32], kept: &[usize], k: usize) {
    let (kept_distances, kept_labels): (Vec<_>, Vec<_>) = kept.iter().map(|&row| (distances[row], labels[row])).unzip();
    let nearest = |distances: &[i128], j: usize| {
        let mut sorted = distances.to_vec();
        sorted.sort_unstable();
        sorted[..j].to_vec()
    };
    for j in 1..=k {
        let before = ways(distances, labels, j);
        assert_eq!(before, ways(&kept_distances, &kept_labels, j), "{j} of {k} neighbours");
        if before.iter().any(|way| way[0] != way[j - 1]) {
            assert_eq!(nearest(distances, j), nearest(&kept_distances, j));
        }
    }
}

#[test]
fn no_vote_changes_up_to_the_radius_under_any_flat_metric() {
    let [at_the_radius, dropped] = [0, 0].map(std::cell::Cell::new);
    for_seeds(150, |rng| {
        let (rows, features) = (rng.usize(6..90), [1, 2, 2, 3, 4, 9][rng.usize(..6)]);
        let (metric, k) = (FLAT[rng.usize(..3)], [1, 1, 2, 3, 5][rng.usize(..5)]);
        let (table, radius) = (lattice(rng, rows, features), [0.0, 1.0, 2.0, 3.0, 5.0][rng.usize(..5)]);
        // A power of two changes no comparison, but takes the squares out of the range of floats.
        let scale = [1.0, 2f64.powi(900), 2f64.powi(-1000)][rng.usize(..3)];
        let options = Options::new().neighbors(k).within(radius * scale);
        let kept = condense(&table.map(|value| value * scale), metric, &options);
        dropped.set(dropped.get() + rows - kept.len());
        for row in (0..rows).cycle().take(2 * rows) {
            let offset = offset(rng, features, radius, metric);
            let distance = |other: usize| {
                let axes = table.row(row).iter().zip(&offset).zip(table.row(other));
                measure(axes.map(|((from, step), to)| from + step - to), metric)
            };
            let distances: Vec<i128> = (0..rows).map(distance).collect();
            let is_at_the_radius =
                radius > 0.0 && distances.iter().min() == Some(&measure([radius].into_iter(), metric));
            at_the_radius.set(at_the_radius.get() + usize::from(is_at_the_radius));
            assert_same_votes(&distances, &table.labels, &kept, k);
        }
    });
    assert!(at_the_radius.get() > 1000 && dropped.get() > 2000, "{at_the_radius:?}, {dropped:?}");
}

#[test]
fn a_row_stays_whose_cover_would_only_tie() {
    // From 0, the other label is at 10 and the kept row at 6. With R = 2, the query (2, 0) is 8 from both.
    let rows = [(0.0, 0.0, 0), (10.0, 0.0, 1), (-6.0, 0.0, 0), (-15.0, 0.0, 1)];
    let table = Table { features: 4, ..Table::planar(rows) };
    let table = Table { values: table.values.chunks(2).flat_map(|row| [row[0], 0.0, 0.0, 0.0]).collect(), ..table };
    for metric in FLAT {
        assert_eq!(condense(&table, metric, &Options::new().within(2.0)), [0, 1, 2, 3]);
        assert_eq!(condense(&table, metric, &Options::new().within(1.999)), [1, 2, 3]);
    }
}

/// On the equator, whole degrees give the true order of the distances. Only their ties are left to rounding.
#[test]
fn no_vote_changes_along_the_equator() {
    for_seeds(30, |rng| {
        let (k, radius) = (rng.usize(1..4), rng.i32(0..6));
        // Three times a distance, plus 1, ties with none on the other side.
        let east: Vec<i32> = (0..80).map(|_| 3 * rng.i32(..).rem_euclid(120) - 180).collect();
        let table = Table::planar(east.iter().map(|&east| (0.0, f64::from(east), u32::from(east.abs() > 100))));
        let kept = condense(&table, Metric::GreatCircle, &Options::new().neighbors(k).within(radius.into()));
        assert!(kept.len() < 60);
        for query in east.iter().flat_map(|east| east - radius..=east + radius).filter(|query| query % 3 != 0) {
            let distance = |east: &i32| (east - query).rem_euclid(360).min((query - east).rem_euclid(360)).into();
            assert_same_votes(&east.iter().map(distance).collect::<Vec<_>>(), &table.labels, &kept, k);
        }
    });
}

fn assert_verifies(table: &Table, metric: Metric, options: &Options) -> Vec<usize> {
    let kept = condense(table, metric, options);
    let reduced = table.select(&kept);
    let found = rectvis::verify(&points(table), &table.labels, &points(&reduced), &reduced.labels, metric, options);
    assert_eq!(found.unwrap().example, None);
    kept
}

#[test]
fn verify_finds_no_change_on_a_grid_of_degrees_or_in_a_town() {
    for_seeds(16, |rng| {
        let (k, step) = (rng.usize(1..4), [15.0, 1e-7][rng.usize(..2)]);
        let table = Table::planar((0..150).map(|_| {
            let (north, east) = (rng.i32(0..=12), rng.i32(-12..=12));
            (90.0 - step * f64::from(north), 180.0 + step * f64::from(east), u32::from(north > 5))
        }));
        let (radius, options) = (step * f64::from(rng.u8(..3)) / 2.0, Options::new().neighbors(k));
        assert!(assert_verifies(&table, Metric::GreatCircle, &options.within(radius)).len() < 150);
        assert_verifies(&table.map(f64::to_radians), Metric::Haversine, &options.within(radius.to_radians()));
    });
}

#[test]
fn large_tables_keep_the_same_few_rows_on_any_threads_and_in_any_order() {
    for (shape, features, radius, k) in [("scan", 3, 0.02, 1), ("groups", 10, 1.0, 1), ("groups", 5, 0.0, 4)] {
        let table = shapes::make(shape, 20_000, features, 0);
        let options = Options::new().within(radius).neighbors(k);
        let kept = condense(&table, Metric::Manhattan, &options.threads(1));
        assert!(kept.len() < 2000, "{shape}: {}", kept.len());
        assert_eq!(kept, condense(&table, Metric::Manhattan, &options.threads(3)));
        let reversed = table.select(&(0..table.rows()).rev().collect::<Vec<_>>());
        assert_eq!(kept.len(), condense(&reversed, Metric::Manhattan, &options).len());
    }
}

#[test]
fn verify_finds_no_change_in_tables_with_many_leaves() {
    for (shape, features, radius, k) in [("scan", 3, 0.1, 1), ("groups", 10, 1.0, 1), ("terrain", 3, 0.002, 3)] {
        for metric in FLAT {
            let options = Options::new().within(radius).neighbors(k);
            assert!(assert_verifies(&shapes::make(shape, 1000, features, 0), metric, &options).len() < 1000);
        }
    }
}

#[test]
fn an_infinite_radius_keeps_the_whole_guarantee() {
    let table = shapes::make("groups", 300, 2, 0);
    let everywhere = condense(&table, Metric::Euclidean, &Options::new());
    assert_eq!(condense(&table, Metric::Euclidean, &Options::new().within(f64::INFINITY)), everywhere);
}

#[test]
fn one_label_needs_only_k_rows() {
    let table = Table { labels: vec![7; 50], ..shapes::make("groups", 50, 6, 0) };
    assert_eq!(condense(&table, CHEBYSHEV, &Options::new().within(1.0).neighbors(3)), [0, 1, 2]);
}

#[test]
fn bad_radii_say_why_and_a_call_can_be_cancelled() {
    let table = shapes::make("groups", 50, 4, 0);
    let fault = |metric, options| rectvis::condense(&points(&table), &table.labels, metric, &options).unwrap_err();
    assert_eq!(fault(CHEBYSHEV, Options::new().within(-1.0)), Error::Radius { radius: -1.0 });
    assert!(matches!(fault(CHEBYSHEV, Options::new().within(f64::NAN)), Error::Radius { .. }));
    assert!(fault(Metric::Chebyshev { stretch: 2.0 }, Options::new().within(1.0)).to_string().contains("stretch"));
    assert_eq!(fault(CHEBYSHEV, Options::new().within(1.0).progress(&|_| ControlFlow::Break(()))), Error::Cancelled);
}

#[test]
fn neighbour_distances_match_brute_force() {
    for_seeds(20, |rng| {
        let (features, metric) = (rng.usize(1..6), FLAT[rng.usize(..3)]);
        let table = lattice(rng, 100, features);
        let nearest = |row: usize| {
            let to = |other: usize| measure(table.row(row).iter().zip(table.row(other)).map(|(a, b)| a - b), metric);
            let least = (0..100).filter(|&other| other != row).map(to).min().unwrap() as f64;
            if metric == Metric::Euclidean { least.sqrt() } else { least }
        };
        let mut expected: Vec<f64> = (0..100).map(nearest).collect();
        expected.sort_by(f64::total_cmp);
        assert_eq!(neighbor_distances(&points(&table), metric, &Options::new()).unwrap(), expected);
    });
}
