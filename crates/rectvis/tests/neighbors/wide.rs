//! Many features, 32-bit rows and the cosine.

use std::ops::ControlFlow;
use std::sync::Mutex;

use fastrand::Rng;
use rectvis::{Classifier, Error, Metric, Options, Points, Preparation, Progress, Weights};
use rectvis_testkit::Table;
use rectvis_testkit::families::normal;
use rectvis_testkit::neighbors::{cosine_voters, shares};
use rectvis_testkit::random::{self, for_seeds};

use crate::classifier::{assert_exact_at, assert_votes};
use crate::{points, query, stages};

/// Rows whose spread falls off along the axes, as that of embeddings does.
fn embeddings(rows: usize, features: usize, seed: u64) -> Vec<f32> {
    let rng = &mut Rng::with_seed(seed);
    (0..rows * features).map(|at| (normal(rng) / (1 + at % features) as f64) as f32).collect()
}

fn labels(rows: usize) -> Vec<u32> {
    (0..rows as u32).map(|row| row % 7).collect()
}

#[test]
fn awkward_wide_tables_vote_exactly() {
    for_seeds(40, |rng| {
        let (rows, features) = (rng.usize(130..600), [4, 10, 33, 100, 300, 1000][rng.usize(..6)]);
        let table = random::wide_table(rng, rows, features);
        let values = Vec::from_iter((0..20).flat_map(|_| query(rng, &table)));
        assert_exact_at(rng, &table, &values);
    });
}

#[test]
fn the_cosine_votes_exactly_in_any_number_of_features() {
    for_seeds(80, |rng| {
        let (rows, features) = (rng.usize(1..400), [1, 2, 3, 4, 20, 150][rng.usize(..6)]);
        let table =
            if features < 4 { random::table(rng, rows, features) } else { random::wide_table(rng, rows, features) };
        let k = [1, 1, 2, 5, 70][rng.usize(..5)].min(rows);
        let values = Vec::from_iter((0..15).flat_map(|_| query(rng, &table)).chain(vec![0.0; features]));
        let expected = Vec::from_iter(values.chunks(features).map(|at| shares(cosine_voters(&table, at, k), k)));
        for (model, options) in &stages(rng, &table, Metric::Cosine, Options::new().neighbors(k))[1..] {
            let loaded =
                Classifier::from_bytes_with(&model.to_bytes().unwrap(), &Options::new().deferred(true)).unwrap();
            assert_votes([model, &loaded][rng.usize(..2)], options, &values, &expected);
        }
    });
}

#[test]
fn cosine_distances_weigh_the_votes() {
    let shares = |rows: &[(f64, f64, u32)], query: [f64; 2]| {
        let (table, options) = (Table::planar(rows.iter().copied()), Options::new().neighbors(rows.len()));
        let model =
            Classifier::new(&points(&table), &table.labels, Metric::Cosine, &options.weights(Weights::Distance));
        model.unwrap().predict_proba(&Points::new(&query, 2).unwrap(), &Options::new()).unwrap()
    };
    // The distances are 2/5 and 8/5.
    assert!((shares(&[(3.0, 4.0, 0), (-6.0, 8.0, 1)], [9.0, 0.0])[0] - 0.8).abs() < 1e-15);
    // Multiples of the query take all the weight, however small, and its opposite has none.
    assert_eq!(
        shares(&[(1.0, 2.0, 0), (3e-300, 6e-300, 1), (-1.0, -2.0, 2), (1.0, 2.1, 2)], [3.0, 6.0]),
        [0.5, 0.5, 0.0]
    );
    // Zeros are at distance 1 from zeros too.
    assert_eq!(shares(&[(0.0, 0.0, 0), (5.0, 1.0, 1)], [0.0, 0.0]), [0.5, 0.5]);
    // 1 / (1 − 1/√2) + 1 / (1 + 1/√2) = 4, and the least change breaks the tie.
    let rows = |y: f64| [(1.0, y, 1), (-1.0, 1.0, 1), (0.0, 1.0, 0), (0.0, 2.0, 0), (0.0, -1.0, 0), (0.0, 0.0, 0)];
    let [tied, nearer, further] = [1.0, 1f64.next_down(), 1f64.next_up()].map(|y| shares(&rows(y), [1.0, 0.0]));
    assert!(tied[0] == tied[1] && nearer[0] < nearer[1] && further[0] > further[1]);
}

#[test]
fn only_a_classifier_takes_the_cosine() {
    let (table, options) = (Table::planar([(1.0, 0.0, 0), (0.0, 1.0, 1)]), Options::new());
    let (points, labels) = (points(&table), &table.labels);
    let errors = [
        rectvis::condense(&points, labels, Metric::Cosine, &options).err(),
        rectvis::condense(&points, labels, Metric::Cosine, &options.within(0.1)).err(),
        rectvis::verify(&points, labels, &points, labels, Metric::Cosine, &options).err(),
        rectvis::count_conflicts(&points, labels, Metric::Cosine, &options).err(),
    ];
    assert!(errors.iter().all(|error| error.as_ref().is_some_and(|error| error.to_string().contains("cosine"))));
}

#[test]
fn the_sphere_refuses_many_features() {
    let model = Classifier::new(&Points::new(&[0.0; 5], 5).unwrap(), &[0], Metric::GreatCircle, &Options::new());
    assert!(model.unwrap_err().to_string().contains("two features"));
}

#[test]
fn rows_of_32_bits_stay_so() {
    let (values, labels, options) = (embeddings(3000, 256, 0), labels(3000), Options::new());
    let doubles = Vec::from_iter(values.iter().map(|&value| f64::from(value)));
    let fit = |points: &Points| Classifier::new(points, &labels, Metric::Euclidean, &options).unwrap();
    let model = fit(&Points::new(&values, 256).unwrap());
    let (file, input) = (model.to_bytes().unwrap(), size_of_val(&values[..]));
    assert!(2 * model.nbytes() <= 3 * input && 10 * file.len() <= 11 * input);
    assert!(file == fit(&Points::new(&doubles, 256).unwrap()).to_bytes().unwrap());
    let loaded = Classifier::<u32>::from_bytes(&file).unwrap();
    assert!(loaded.nbytes() == model.nbytes() && loaded.coordinates().unwrap() == doubles);

    // One value that needs 64 bits keeps them all, and it decides.
    let mut doubles = [&doubles[..256], &doubles[..2999 * 256]].concat();
    doubles[256] = doubles[0].next_up();
    let loaded = Classifier::<u32>::from_bytes(&fit(&Points::new(&doubles, 256).unwrap()).to_bytes().unwrap()).unwrap();
    assert_eq!(loaded.predict(&Points::new(&doubles[..512], 256).unwrap(), &options).unwrap(), [0, 1]);
}

#[test]
fn queries_of_32_bits_are_those_of_64() {
    for (features, metric) in [(2, Metric::GreatCircle), (3, Metric::Euclidean), (40, Metric::Cosine)] {
        let (rows, mut queries) = (embeddings(500, features, 0), embeddings(700, features, 1));
        let table = Table { features, values: rows.iter().map(|&value| value.into()).collect(), labels: labels(500) };
        let doubles = Vec::from_iter(queries.iter().map(|&value| f64::from(value)));
        let models = stages(&mut Rng::with_seed(0), &table, metric, Options::new().neighbors(3));
        for (model, options) in &models {
            let [singles, doubles] =
                [Points::new(&queries, features), Points::new(&doubles, features)].map(Result::unwrap);
            assert_eq!(model.predict_proba(&singles, options), model.predict_proba(&doubles, options));
        }
        queries[600 * features + 1] = f32::NAN;
        for (model, options) in &models {
            let error = model.predict(&Points::new(&queries, features).unwrap(), options).unwrap_err();
            assert_eq!(error, Error::NotANumber { row: 600, column: 1 });
        }
    }
}

#[test]
fn the_index_is_bought_when_queries_pay_for_it() {
    let (values, queries, options) = (embeddings(4000, 96, 0), embeddings(5000, 96, 1), Options::new().deferred(true));
    let fit =
        || Classifier::new(&Points::new(&values, 96).unwrap(), &labels(4000), Metric::Euclidean, &options).unwrap();
    let first = |rows: usize| Points::new(&queries[..rows * 96], 96).unwrap();
    let (model, at_once) = (fit(), fit());
    let (early, file) = (model.predict(&first(100), &options).unwrap(), model.to_bytes().unwrap());
    assert_eq!(model.preparation(), Preparation::Condensed);
    assert!((0..50).all(|_| model.predict(&first(100), &options).unwrap() == early));
    assert!(model.preparation() == Preparation::Tabulated && model.to_bytes().unwrap() == file);
    assert_eq!(at_once.predict(&first(5000), &options.threads(3)).unwrap()[..100], early);
    assert_eq!(at_once.preparation(), Preparation::Tabulated);
}

#[test]
fn a_long_batch_shows_progress_and_can_be_cancelled() {
    let (values, options) = (embeddings(3000, 64, 0), Options::new().threads(1).deferred(true));
    let (rows, seen) = (Points::new(&values, 64).unwrap(), Mutex::new(Vec::new()));
    let model = Classifier::new(&rows, &labels(3000), Metric::Cosine, &options).unwrap();
    for (stage, steps) in [("indexing", 0), ("predicting", 2)] {
        let observer = |progress: Progress| {
            seen.lock().unwrap().push(progress);
            if progress.stage == stage && progress.done >= steps {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        assert_eq!(model.predict(&rows, &options.progress(&observer)), Err(Error::Cancelled));
    }
    assert!(seen.lock().unwrap().pop().is_some_and(|last| last.done == 2 && last.total > 2));
    assert_eq!(model.predict(&rows, &options).unwrap(), labels(3000));
}
