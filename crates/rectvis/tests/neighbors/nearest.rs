//! A model with all rows: its neighbours, their distances, and its polls.

use std::ops::ControlFlow;

use fastrand::Rng;
use rectvis::{Classifier, Error, Metric, Options, Points, Poll, Preparation, Progress, Weighting, Weights};
use rectvis_testkit::distances::{by_distance, exceeds};
use rectvis_testkit::neighbors::Norm;
use rectvis_testkit::random::{self, for_seeds};
use rectvis_testkit::{Table, families};

use crate::sphere::{angle, place, places, vector};
use crate::{points, query, stages};

const METRICS: [(Metric, Option<Norm>); 4] = [
    (Metric::Euclidean, Some(Norm::Euclidean)),
    (Metric::Manhattan, Some(Norm::Manhattan)),
    (Metric::Chebyshev { stretch: 1.0 }, Some(Norm::Chebyshev)),
    (Metric::Cosine, None),
];

fn all_rows() -> Options<'static> {
    Options::new().all_rows(true)
}

/// The order is the oracle's, and each distance is the least float that is not below the true one.
fn assert_nearest(rng: &mut Rng, table: &Table, queries: &[f64], (metric, norm): (Metric, Option<Norm>)) {
    let (expected, at) = (by_distance(table, queries, norm), Points::new(queries, table.features).unwrap());
    let models = stages(rng, table, metric, all_rows().threads(1));
    for _ in 0..2 {
        let k = [1, 2, 5, 20, 128, 129, usize::MAX][rng.usize(..7)].min(table.rows());
        let found = models[2].0.nearest(&at, k, &models[2].1).unwrap();
        assert_eq!(found, models[0].0.nearest(&at, k, &models[0].1).unwrap());
        for (index, query) in queries.chunks(table.features).enumerate() {
            assert_eq!(found.rows[index * k..][..k], expected[index][..k], "{metric:?}, {k}, {query:?}");
            for place in [0, rng.usize(..k), k - 1].map(|place| index * k + place) {
                let is_above = |limit: f64| exceeds(query, table.row(found.rows[place]), norm, limit);
                let distance = found.distances[place];
                assert!(!is_above(distance) && is_above(distance.next_down()), "{metric:?}, {distance:e}");
            }
        }
        let one =
            models[1].0.nearest(&Points::new(&queries[..table.features], table.features).unwrap(), k, &all_rows());
        assert_eq!(one.unwrap().distances, found.distances[..k]);
    }
}

#[test]
fn few_features_give_the_exact_order_and_distances() {
    for_seeds(120, |rng| {
        let (rows, features) = (rng.usize(1..400), rng.usize(1..4));
        let factor = [1.0, 1.0, 0.1, 0.01, 1e-140, 1e-320, 1e160, 1e301][rng.usize(..8)];
        let table = random::table(rng, rows, features).map(|value| value * factor);
        let mut queries =
            Vec::from_iter((0..10).flat_map(|_| query(rng, &table)).map(|at| at.clamp(f64::MIN, f64::MAX)));
        queries.extend_from_within(..features);
        queries[2 * features] *= if factor < 1e100 { 1e25 } else { 1.0 };
        let metric = METRICS[[0, 0, 1, 2, 3][rng.usize(..5)]];
        assert_nearest(rng, &table, &queries, metric);
    });
}

#[test]
fn many_features_give_them_too() {
    for_seeds(40, |rng| {
        let (rows, features) = (rng.usize(130..300), [4, 7, 10, 33, 130][rng.usize(..5)]);
        let (mut table, sentinel) = (random::wide_table(rng, rows, features), [999_999_999.0, 1e30][rng.usize(..2)]);
        if rng.bool() {
            (0..rows / 4).for_each(|_| table.values[rng.usize(..rows) * features + rng.usize(..4)] = sentinel);
        }
        let queries = Vec::from_iter((0..8).flat_map(|_| query(rng, &table)));
        let metric = METRICS[[0, 0, 1, 2, 3][rng.usize(..5)]];
        assert_nearest(rng, &table, &queries, metric);
    });
}

/// Each of these is as far as a float, or as another row, in all but digits that two floats do not hold.
#[test]
fn the_last_digits_decide() {
    let ends = [0.0, 5e-324, 1e-200, 2f64.powi(-60), 1.0, 3.0, 4.0, f64::MAX];
    for_seeds(60, |rng| {
        let mut value = || ends[rng.usize(..ends.len())] * [1.0, -1.0][rng.usize(..2)];
        let table = Table { features: 3, values: (0..3 * 40).map(|_| value()).collect(), labels: vec![0; 40] };
        let queries = Vec::from_iter((0..3 * 9).map(|_| value()));
        let metric = METRICS[rng.usize(..4)];
        assert_nearest(rng, &table, &queries, metric);
    });
}

#[test]
fn on_the_sphere_the_nearest_are_those_that_vote() {
    for_seeds(33, |rng| {
        let (style, k) = (rng.u8(..11), [1, 4, 30][rng.usize(..3)]);
        let table = Table { labels: (0..200).collect(), ..places(rng, 200, style) };
        let queries = Vec::from_iter([style, style, 10].repeat(8).into_iter().flat_map(|style| place(rng, style)));
        let (at, options) = (Points::new(&queries, 2).unwrap(), all_rows().neighbors(k).deferred(true));
        let model = Classifier::new(&points(&table), &table.labels, Metric::GreatCircle, &options).unwrap();
        let (found, shares) = (model.nearest(&at, k, &options).unwrap(), model.predict_proba(&at, &options).unwrap());
        for (index, (query, shares)) in queries.chunks(2).zip(shares.chunks(200)).enumerate() {
            let (rows, distances) = (&found.rows[index * k..][..k], &found.distances[index * k..][..k]);
            // A whole vote comes before a shared one, and those go by number.
            let mut voters = Vec::from_iter(0..200);
            voters.sort_by(|&a, &b| shares[b].total_cmp(&shares[a]));
            assert!(voters[..k].iter().all(|row| rows.contains(row)) && distances.is_sorted());
            for (&row, distance) in rows.iter().zip(distances) {
                assert!((angle(vector(query), vector(table.row(row))) - distance.to_radians()).abs() < 1e-14);
            }
        }
    });
}

#[test]
fn labels_are_the_same_and_still_come_from_the_table() {
    let (table, queries) = (families::make("disc", 3000, 0), families::make("noise", 20_000, 1));
    let fit = |options| Classifier::new(&points(&table), &table.labels, Metric::Euclidean, &options).unwrap();
    let (small, whole, options) = (fit(Options::new()), fit(all_rows().deferred(true)), Options::new());
    let (file, nearest) =
        (whole.to_bytes().unwrap(), whole.nearest(&points(&queries), 3, &options.threads(1)).unwrap());
    assert_eq!((whole.preparation(), whole.rows().unwrap()), (Preparation::AllRows, Vec::from_iter(0..3000)));
    while whole.preparation() != Preparation::Tabulated {
        assert_eq!(whole.predict(&points(&queries), &options), small.predict(&points(&queries), &options));
    }
    for model in [whole, Classifier::from_bytes(&file).unwrap()] {
        assert!(
            model.has_all_rows() && model.to_bytes().unwrap() == file && model.coordinates().unwrap() == table.values
        );
        assert_eq!(model.nearest(&points(&queries), 3, &options.threads(3)).unwrap(), nearest);
        assert_eq!(model.predict_with_path(&[0.5; 2]), small.predict_with_path(&[0.5; 2]));
        assert!((1..100 * 3000).contains(&(model.nbytes() - small.nbytes())));
    }
}

#[test]
fn a_poll_equals_a_fit_without_the_row() {
    for_seeds(60, |rng| {
        let (rows, features, k) = (rng.usize(8..40), rng.usize(1..6), rng.usize(1..8));
        let (metric, table) = match rng.usize(..5) {
            4 => (Metric::GreatCircle, places(rng, rows, 6)),
            at => (METRICS[at].0, random::table(rng, rows, features)),
        };
        let (weights, plain) = ([Weights::Uniform, Weights::Distance][rng.usize(..2)], Options::new());
        let model = Classifier::new(&points(&table), &vec![0; rows], metric, &all_rows().deferred(true)).unwrap();
        let outputs = &model.outputs(&table.labels).unwrap();
        let poll = Poll { outputs, neighbors: k, weighting: Weighting::Plain(weights), with_shares: true };
        let (winners, shares) = model.poll(poll, None, &plain).unwrap();
        let others = model.nearest_or_others(None, k, &plain).unwrap();
        for (row, shares) in shares.chunks(shares.len() / rows).enumerate() {
            let rest = table.select(&Vec::from_iter((0..rows).filter(|&other| other != row)));
            let options = all_rows().neighbors(k).weights(weights).deferred(true);
            let refitted = Classifier::new(&points(&rest), &rest.labels, metric, &options).unwrap();
            let at = Points::new(table.row(row), table.features).unwrap();
            let own = Vec::from_iter(refitted.classes().iter().map(|&class| shares[class as usize]));
            assert_eq!(refitted.predict_proba(&at, &plain).unwrap(), own);
            assert_eq!(refitted.predict(&at, &plain).unwrap(), [winners[row] as u32]);
            let nearest = refitted.nearest(&at, k, &plain).unwrap().rows.into_iter();
            assert!(nearest.map(|other| other + usize::from(other >= row)).eq(others.rows[row * k..][..k].to_vec()));
        }
    });
}

#[test]
fn what_cannot_be_answered_is_refused() {
    for features in [1, 5] {
        let (values, options) = (Vec::from_iter((0..20 * features).map(|at| at as f64)), all_rows());
        let rows = Points::new(&values, features).unwrap();
        let fit = |options| Classifier::new(&rows, &Vec::from_iter(0..20), Metric::Euclidean, &options).unwrap();
        let (small, model) = (fit(Options::new()), fit(options));
        assert_eq!(small.nearest(&rows, 1, &options), Err(Error::NeedsAllRows));
        assert_eq!(small.predict_within(&rows, 1.0, &options), Err(Error::NeedsAllRows));
        for neighbors in [0, 21] {
            assert_eq!(model.nearest(&rows, neighbors, &options), Err(Error::Neighbors { neighbors, rows: 20 }));
        }
        assert!(matches!(model.predict_within(&rows, f64::NAN, &options), Err(Error::Distance { .. })));
        let bad = [&values[..], &vec![f64::NAN; features]].concat();
        let error = model.nearest(&Points::new(&bad, features).unwrap(), 2, &options);
        assert_eq!(error, Err(Error::NotANumber { row: 20, column: 0 }));
        let stop = |_: Progress| ControlFlow::Break(());
        assert_eq!(model.nearest(&rows, 1, &options.progress(&stop)), Err(Error::Cancelled));
    }
}

#[test]
fn units_are_read() {
    let km = 6371.0088_f64.to_radians();
    for (text, expected) in
        [("50km", 50.0), (" 2e2 M", 0.2), ("3mi", 4.828_032), ("2deg", 2.0 * km), ("1rad", 6371.0088)]
    {
        for metric in [Metric::GreatCircle, Metric::Haversine] {
            let found = metric.parse_distance(text).unwrap() * metric.kilometres().unwrap();
            assert!((found / expected - 1.0).abs() < 1e-15, "{text}");
        }
    }
    assert_eq!(["0.1", "0", "inf"].map(|text| Metric::Cosine.parse_distance(text).unwrap()), [0.1, 0.0, f64::INFINITY]);
    for (metric, text) in [(Metric::GreatCircle, "50"), (Metric::Haversine, "-1km"), (Metric::Euclidean, "5m")] {
        assert!(matches!(metric.parse_distance(text), Err(Error::Distance { given, .. }) if given == text));
    }
}
