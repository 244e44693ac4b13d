//! The classifier against exact votes.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use rectvis::{Classifier, Error, Metric, Options, Points, Preparation, QueryPath, Weights};
use rectvis_testkit::neighbors::{Norm, first_copies, near_boundary, votes};
use rectvis_testkit::random::{self, for_seeds};
use rectvis_testkit::{Table, families};

use crate::{BACKENDS, condense, points, query, stages};

pub const METRICS: [(Metric, Norm); 4] = [
    (Metric::Euclidean, Norm::Euclidean),
    (Metric::Euclidean, Norm::Euclidean),
    (Metric::Manhattan, Norm::Manhattan),
    (Metric::Chebyshev { stretch: 1.0 }, Norm::Chebyshev),
];

/// Each label's share, as a numerator and a common denominator.
type Votes = (BTreeMap<u32, usize>, usize);

fn fit(table: &Table, metric: Metric, options: &Options) -> Classifier<u32> {
    Classifier::new(&points(table), &table.labels, metric, options).unwrap()
}

fn assert_exact(rng: &mut Rng, table: &Table, queries: usize) {
    let values: Vec<f64> = (0..queries).flat_map(|_| query(rng, table)).collect();
    assert_exact_at(rng, table, &values);
}

pub fn assert_exact_at(rng: &mut Rng, table: &Table, values: &[f64]) {
    let (metric, norm) = METRICS[rng.usize(..4)];
    let neighbors = [1, 1, 1, 2, 3, 5, 12, 70][rng.usize(..8)].min(table.rows());
    let expected = Vec::from_iter(values.chunks(table.features).map(|query| votes(table, query, neighbors, norm)));
    for (model, options) in stages(rng, table, metric, Options::new().neighbors(neighbors)) {
        assert_votes(&model, &options, values, &expected);
        assert!(table.features > 3 || model.nbytes() <= 300 * model.rows().unwrap().len() + 64_000);
    }
}

/// Asks in a batch, for shares and one by one. Gives the paths that answered.
pub fn assert_votes(
    model: &Classifier<u32>,
    options: &Options,
    values: &[f64],
    expected: &[Votes],
) -> BTreeSet<QueryPath> {
    let (queries, mut paths) = (Points::new(values, model.features()).unwrap(), BTreeSet::new());
    let (labels, (indices, shares)) =
        (model.predict(&queries, options).unwrap(), model.predict_indices_and_proba(&queries, options).unwrap());
    assert!(indices.iter().map(|&index| &model.classes()[index as usize]).eq(&labels));
    for (index, (query, (votes, all))) in values.chunks(model.features()).zip(expected).enumerate() {
        let winner = *votes.iter().rev().max_by_key(|vote| vote.1).unwrap().0;
        let (&alone, path) = model.predict_with_path(query).unwrap();
        assert_eq!((labels[index], alone), (winner, winner), "{query:?} by {path:?}, {model:?}, {options:?}");
        for (class, share) in model.classes().iter().zip(&shares[index * model.classes().len()..]) {
            assert!((share - *votes.get(class).unwrap_or(&0) as f64 / *all as f64).abs() < 1e-14, "{query:?}");
        }
        paths.insert(path);
    }
    paths
}

#[test]
fn every_path_of_every_stage_votes_exactly_on_every_back_end() {
    let rng = &mut Rng::with_seed(0);
    for (features, neighbors) in [(2, 1), (2, 4), (3, 1), (3, 4)] {
        let mut table = Table { features, ..Table::default() };
        table.values.extend((0..1500 * features).map(|_| f64::from(rng.u8(..40))));
        table.labels.extend(table.values.chunks(features).map(|row| (row[0] + row[1] / 3.0) as u32 / 20));
        let values = Vec::from_iter((0..500).flat_map(|_| query(rng, &table)).chain(vec![1e6; features]));
        for (metric, norm) in &METRICS[1..] {
            let expected = Vec::from_iter(values.chunks(features).map(|query| votes(&table, query, neighbors, *norm)));
            for options in BACKENDS.map(|backend| Options::new().neighbors(neighbors).backend(backend)) {
                let [all, condensed, tabulated] =
                    [Preparation::AllRows, Preparation::Condensed, Preparation::Tabulated].map(|stage| {
                        let model = Classifier::held(&points(&table), &table.labels, *metric, &options, stage);
                        let model = model.unwrap();
                        let paths = Vec::from_iter(assert_votes(&model, &options, &values, &expected));
                        assert_eq!(model.preparation(), stage);
                        (model.rows().unwrap(), paths)
                    });
                let distinct = first_copies(&table, &Vec::from_iter(0..1500), 1).len();
                assert!(*metric != Metric::Euclidean || condensed.0.len() < distinct);
                assert_eq!([&all.0, &condensed.0], [&tabulated.0; 2]);
                assert_eq!([all.1, condensed.1], [[QueryPath::Search]; 2]);
                let every = [QueryPath::Cell, QueryPath::Shortlist, QueryPath::Candidates, QueryPath::Search];
                assert_eq!(tabulated.1, every, "{metric:?}, {features}, {neighbors}");
            }
        }
    }
}

/// Up to 128 features a query is held inline. Among uniform rows the tree rules out nothing, so batches are scanned.
#[test]
fn wide_tables_vote_exactly() {
    for_seeds(40, |rng| {
        let (rows, features) = (rng.usize(100..700), [21, 33, 64, 128, 129, 300, 784][rng.usize(..7)]);
        let (factor, offset) = ([1.0, 0.1][rng.usize(..2)], [0.0, 1e9][rng.usize(..2)]);
        let table = random::table(rng, rows, features).map(|value| value * factor + offset);
        assert_exact(rng, &table, 75);
    });
}

#[test]
fn small_tables_vote_exactly() {
    for_seeds(400, |rng| {
        let (rows, features) = (rng.usize(1..120), rng.usize(1..6));
        let factor = [1.0, 1.0, 1.0, 0.1, 1e-310, 1e290][rng.usize(..6)];
        let table = random::table(rng, rows, features).map(|value| value * factor);
        assert_exact(rng, &table, 60);
    });
}

#[test]
fn deep_tables_vote_exactly() {
    for_seeds(60, |rng| {
        let (rows, features) = (rng.usize(500..2500), [1, 2, 2, 2, 3, 3, 4, 5, 20][rng.usize(..9)]);
        let mut table = random::table(rng, rows, features);
        table.values[0] *= [1.0, 1e6, 1e30, 1e200][rng.usize(..4)];
        assert_exact(rng, &table, 400);
    });
}

/// Three rows tie exactly, but their sums round to either side of 1, where even the leading bits differ.
#[test]
fn ties_that_rounding_splits_vote_exactly() {
    for_seeds(300, |rng| {
        let (x, y) = (rng.f64() / 2.0, rng.f64() / 2.0);
        let z = (1.0 - x * x - y * y).sqrt();
        let values = [[x, y, z], [y, z, x], [z, x, y], [-3.0; 3], [3.0; 3]].concat();
        let mut labels = vec![0, 1, 2, 3, 4];
        rng.shuffle(&mut labels);
        assert_exact_at(rng, &Table { features: 3, values, labels }, &[0.0; 3]);
    });
}

#[test]
fn only_the_rows_of_the_rule_are_stored() {
    for_seeds(200, |rng| {
        let (rows, neighbors) = (rng.usize(5..90), [1, 1, 3][rng.usize(..3)]);
        let table = random::table(rng, rows, 2);
        let rule = near_boundary(&table, neighbors);
        let stored = fit(&table, Metric::Euclidean, &Options::new().neighbors(neighbors)).rows().unwrap();
        assert!(if rule.is_empty() { stored.len() <= neighbors } else { stored == first_copies(&table, &rule, 1) });
    });
    let table = families::make("disc", 5000, 0);
    for (metric, _) in METRICS {
        assert_eq!(fit(&table, metric, &Options::new()).rows().unwrap(), condense(&table, metric, 1));
    }
}

/// From far away most rows tie in floats, and a stray row may be nearer than all of them, or tie with them.
#[test]
fn far_queries_among_stray_rows_vote_exactly() {
    for_seeds(150, |rng| {
        let (rows, features) = (rng.usize(20..400), [1, 2, 2, 3, 6][rng.usize(..5)]);
        let (mut table, far) = (random::table(rng, rows, features), [1e7, 1e12, 1e20, 1e160][rng.usize(..4)]);
        let stray = |rng: &mut Rng| far * [0.0, 0.0, 1.0, -1.0, 0.5, 2.0, rng.f64(), 1e4][rng.usize(..8)];
        let strays = features * rng.usize(..12);
        table.values[..strays].iter_mut().for_each(|value| *value += stray(rng));
        let values: Vec<f64> = table.values.iter().rev().take(40 * features).map(|at| at + stray(rng)).collect();
        assert_exact_at(rng, &table, &values);
    });
}

#[test]
fn distance_weights_divide_each_vote() {
    for_seeds(100, |rng| {
        let (features, neighbors, (metric, norm)) = (rng.usize(1..6), rng.usize(1..8), METRICS[rng.usize(..4)]);
        let mut table = random::table(rng, 300, features);
        table.values.iter_mut().for_each(|value| *value += rng.f64());
        let options = Options::new().neighbors(neighbors).weights(Weights::Distance);
        let (model, options) = stages(rng, &table, metric, options)[rng.usize(..3)].clone();
        assert_eq!(model.predict(&points(&table), &options).unwrap(), table.labels);
        for _ in 0..30 {
            let query: Vec<f64> = table.row(rng.usize(..300)).iter().map(|value| value + rng.f64() - 0.5).collect();
            let distance = |row: usize| {
                let gaps = table.row(row).iter().zip(&query).map(|(a, b)| (a - b).abs());
                match norm {
                    Norm::Euclidean => gaps.fold(0.0, f64::hypot),
                    Norm::Manhattan => gaps.sum(),
                    Norm::Chebyshev => gaps.fold(0.0, f64::max),
                }
            };
            let mut rows: Vec<(f64, u32)> = (0..300).map(|row| (1.0 / distance(row), table.labels[row])).collect();
            rows.sort_by(|a, b| b.0.total_cmp(&a.0));
            let weight = |class| rows[..neighbors].iter().filter(|row| row.1 == class).map(|row| row.0).sum::<f64>();
            let all: f64 = model.classes().iter().map(|&class| weight(class)).sum();
            let shares = model.predict_proba(&Points::new(&query, features).unwrap(), &options).unwrap();
            assert!(
                model.classes().iter().zip(shares).all(|(&class, share)| (share - weight(class) / all).abs() < 1e-12)
            );
            assert!(model.classes().iter().all(|&class| weight(class) <= weight(*model.predict_one(&query).unwrap())));
        }
    });
}

/// Tenths make distances that round alike and differ. Each path meets those rows in another order.
#[test]
fn weighted_shares_have_the_same_bits_on_every_path() {
    for_seeds(24, |rng| {
        let (features, (metric, _)) = ([2, 3, 8, 24][rng.usize(..4)], METRICS[rng.usize(1..3)]);
        let mut tenths = |count: usize| Vec::from_iter((0..count * features).map(|_| f64::from(rng.u8(..12)) / 10.0));
        let (values, queries) = (tenths(300), Vec::from_iter(tenths(200).iter().map(|value| value + 0.05)));
        let table = Table { features, values, labels: (0..300).map(|_| rng.u32(..3)).collect() };
        let models = stages(rng, &table, metric, Options::new().neighbors(5).weights(Weights::Distance));
        let shares = |(model, options): &(Classifier<u32>, Options), queries: &[f64]| {
            model.predict_proba(&Points::new(queries, features).unwrap(), options).unwrap()
        };
        let alone = Vec::from_iter(queries.chunks(features).flat_map(|query| shares(&models[0], query)));
        assert!(models.iter().all(|model| shares(model, &queries) == alone));
    });
}

#[test]
fn equal_weights_go_to_the_first_label() {
    // 1/√2 = 1/√8 + 1/√8, which floats need not see.
    let table = Table::planar([(1.0, 1.0, 7), (2.0, -2.0, 3), (-2.0, 2.0, 3)]);
    let options = Options::new().neighbors(3).weights(Weights::Distance);
    for labels in [vec![7, 3, 3], vec![3, 7, 7]] {
        let model = fit(&Table { labels, ..table.clone() }, Metric::Euclidean, &options);
        assert_eq!(model.predict_one(&[0.0, 0.0]), Ok(&3));
    }
}

#[test]
fn copies_vote_and_row_order_does_not() {
    let rows = [(0.0, 0.0, 1)].into_iter().chain([(0.0, 0.0, 2); 35]).chain([(5.0, 5.0, 1)]);
    let model = fit(&Table::planar(rows), Metric::Euclidean, &Options::new());
    assert_eq!(model.predict_one(&[0.1, 0.0]), Ok(&2));
    assert_eq!(model.rows().unwrap(), [0, 1, 36]);
}

#[test]
fn threads_change_no_answer() {
    let (table, queries) = (families::make("disc", 30_000, 0), families::make("noise", 100_000, 1));
    let [one, three] = [1, 3].map(|threads| {
        let options = Options::new().threads(threads).neighbors(3);
        fit(&table, Metric::Euclidean, &options).predict_proba(&points(&queries), &options).unwrap()
    });
    assert!(one == three);
}

#[test]
fn a_bad_query_is_named() {
    let (options, mut values) = (Options::new(), vec![0.5; 6000]);
    for features in [1, 2, 3, 6] {
        let model = fit(&random::table(&mut Rng::with_seed(1), 200, features), Metric::Euclidean, &options);
        for bad in [f64::NAN, f64::INFINITY] {
            values[700 * features] = bad;
            let error =
                Points::new(&values, features).and_then(|queries| model.predict(&queries, &options)).unwrap_err();
            assert!(error.to_string().contains("700"), "{error}");
            assert!(model.predict_one(&vec![bad; features]).is_err());
        }
        values.fill(0.5);
        assert!(model.predict_one(&values[..7]).is_err());
    }
    let table = families::make("disc", 4, 0);
    let fitted = Classifier::new(&points(&table), &table.labels, Metric::Euclidean, &options.neighbors(5));
    assert!(matches!(fitted, Err(Error::Neighbors { neighbors: 5, rows: 4 })));
}
