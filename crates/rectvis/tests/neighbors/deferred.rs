//! A classifier that pays as it goes: what it buys and when, and that nothing else shows it.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Barrier, Once};

use fastrand::Rng;
use rectvis::Preparation::{AllRows, Condensed, Tabulated};
use rectvis::{Classifier, Error, Metric, Options, Points, Progress, Weights};
use rectvis_testkit::neighbors::{Norm, votes};
use rectvis_testkit::random::{self, for_seeds};
use rectvis_testkit::{Table, families, shapes};

use crate::{BACKENDS, points, query};

/// Some queries, and the label that all rows give each.
struct Exam {
    queries: Vec<f64>,
    features: usize,
    labels: Vec<u32>,
}

impl Exam {
    fn new(rng: &mut Rng, table: &Table, neighbors: usize) -> Self {
        let queries = Vec::from_iter((0..200).flat_map(|_| query(rng, table)));
        let winner = |query| {
            *votes(table, query, neighbors, Norm::Euclidean).0.iter().rev().max_by_key(|vote| vote.1).unwrap().0
        };
        Self { labels: queries.chunks(table.features).map(winner).collect(), queries, features: table.features }
    }

    /// Asks all queries so many `times` in one batch.
    fn batch(&self, model: &Classifier<u32>, times: usize, options: &Options) -> Result<(), Error> {
        let labels = model.predict(&Points::new(&self.queries.repeat(times), self.features)?, options)?;
        assert!(labels == self.labels.repeat(times));
        Ok(())
    }

    fn singly(&self, model: &Classifier<u32>) {
        for (query, label) in self.queries.chunks(self.features).zip(&self.labels) {
            assert_eq!(model.predict_one(query), Ok(label), "{query:?}");
        }
    }
}

fn fit(table: &Table, options: &Options) -> Classifier<u32> {
    Classifier::new(&points(table), &table.labels, Metric::Euclidean, options).unwrap()
}

fn small_job() -> (Table, Exam, Options<'static>) {
    let table = families::make("disc", 2000, 0);
    let exam = Exam::new(&mut Rng::with_seed(0), &table, 1);
    (table, exam, Options::new().deferred(true).threads(1))
}

/// Enough for `small_job` to pay for everything.
const MANY: usize = 2000;

#[test]
fn answers_are_exact_across_each_change_and_what_is_stored_never_depends_on_them() {
    for_seeds(24, |rng| {
        let (rows, features, neighbors) = (rng.usize(5..80), rng.usize(1..4), [1, 1, 3, 5][rng.usize(..4)]);
        let table = random::table(rng, rows, features);
        let (exam, options) = (Exam::new(rng, &table, neighbors), Options::new().neighbors(neighbors).threads(1));
        let (eager, options) = (fit(&table, &options), options.deferred(true));
        let stored = |model: &Classifier<u32>| (model.rows(), model.coordinates(), model.to_bytes(), model.nbytes());
        let loaded = || Classifier::from_bytes_with(&eager.to_bytes().unwrap(), &options).unwrap();
        for (model, first) in [(fit(&table, &options), AllRows), (loaded(), Condensed)] {
            assert_eq!(model.preparation(), first);
            let is_single = rng.bool();
            while model.preparation() != Tabulated {
                if is_single { exam.singly(&model) } else { exam.batch(&model, 1, &options).unwrap() }
            }
            exam.singly(&model);
            assert_eq!(stored(&model), stored(&eager));
        }
        assert_eq!([stored(&fit(&table, &options)), stored(&loaded())], [stored(&eager), stored(&eager)]);
    });
}

#[test]
fn few_queries_buy_nothing_and_a_long_batch_buys_before_it_searches() {
    let (table, exam, options) = small_job();
    let model = fit(&table, &options);
    exam.batch(&model, 10, &options).unwrap();
    assert_eq!((format!("{model:?}").contains("features: 2"), model.preparation()), (true, AllRows));
    let observer = |progress: Progress| {
        assert!(progress.stage != "predicting" || model.preparation() == Tabulated);
        ControlFlow::Continue(())
    };
    exam.batch(&model, MANY, &options.progress(&observer)).unwrap();

    let model = fit(&table, &options);
    assert_eq!((model.rows().is_ok(), model.preparation()), (true, Condensed));
    assert_eq!((model.prepare(&options), model.preparation()), (Ok(()), Tabulated));
}

#[test]
fn a_loaded_model_scans_for_its_first_queries() {
    for_seeds(200, |rng| {
        let (rows, features) = (rng.usize(1..200), rng.usize(1..4));
        let factor = [1.0, 0.1, 1e-310, 1e290][rng.usize(..4)];
        let table = random::table(rng, rows, features).map(|value| value * factor);
        let is_small = features == 2 && table.values.iter().all(|value| value.abs() < 10.0);
        let metric =
            [Metric::Euclidean, Metric::Manhattan, Metric::GreatCircle][rng.usize(..2 + usize::from(is_small))];
        let options = Options::new().neighbors([1, 3, 70][rng.usize(..3)].min(rows));
        let options = options.weights([Weights::Uniform, Weights::Distance][rng.usize(..2)]).deferred(true);
        let all = Classifier::held(&points(&table), &table.labels, metric, &options, AllRows).unwrap();
        let bytes = Classifier::new(&points(&table), &table.labels, metric, &options).unwrap().to_bytes().unwrap();
        let loaded = Classifier::<u32>::from_bytes_with(&bytes, &options).unwrap();
        assert!(loaded.predict_one(&vec![f64::NAN; features]).is_err());
        for query in (0..8).map(|_| query(rng, &table)) {
            let one = Points::new(&query, features).unwrap();
            assert_eq!(loaded.predict_proba(&one, &options), all.predict_proba(&one, &options));
            assert_eq!(loaded.predict_one(&query), all.predict_one(&query));
        }
    });
}

#[test]
fn eight_threads_share_one_model() {
    let (table, exam, options) = small_job();
    let loaded = Classifier::from_bytes_with(&fit(&table, &options).to_bytes().unwrap(), &options).unwrap();
    for model in [fit(&table, &options), loaded] {
        let (model, exam, start) = (&model, &exam, &Barrier::new(8));
        std::thread::scope(|scope| {
            for thread in 0..8 {
                scope.spawn(move || {
                    start.wait();
                    while model.preparation() != Tabulated {
                        if thread % 2 == 0 { exam.singly(model) } else { exam.batch(model, 1, &options).unwrap() }
                    }
                    exam.singly(model);
                });
            }
        });
        assert_eq!(model.to_bytes(), fit(&table, &options).to_bytes());
    }
}

/// The builder stands still inside its build until the others are done, so a caller that waited would hang the test.
#[test]
fn no_caller_waits_for_a_build_and_only_one_buys() {
    let (table, exam, options) = small_job();
    let (model, once) = (fit(&table, &options), Once::new());
    let others = || {
        exam.batch(&model, MANY, &options).unwrap();
        exam.singly(&model);
        assert_eq!(model.preparation(), AllRows);
        assert_eq!(model.rows(), fit(&table, &options).rows());
    };
    let observer = |_| {
        once.call_once(|| std::thread::scope(|scope| scope.spawn(others).join().unwrap()));
        ControlFlow::Continue(())
    };
    exam.batch(&model, MANY, &options.progress(&observer)).unwrap();
    assert_eq!((once.is_completed(), model.preparation()), (true, Tabulated));
}

#[test]
fn a_cancelled_build_gives_its_claim_back() {
    let (table, exam, options) = small_job();
    let mut left_at = Vec::new();
    for allowed in (0..).map(|step| step * step) {
        let (model, calls) = (fit(&table, &options), AtomicUsize::new(0));
        let observer =
            |_| if calls.fetch_add(1, SeqCst) < allowed { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
        let result = exam.batch(&model, MANY, &options.progress(&observer));
        if model.preparation() == Tabulated {
            break;
        }
        assert_eq!(result, Err(Error::Cancelled));
        left_at.push(model.preparation());
        exam.batch(&model, 1, &options).unwrap();
        exam.batch(&model, MANY, &options).unwrap();
        assert_eq!(model.preparation(), Tabulated);
    }
    assert!(left_at.contains(&AllRows));
}

/// Long enough for slabs, rounds and threads. Single queries, which the oracle checks elsewhere, go another way.
#[test]
fn long_batches_answer_as_single_queries_do_on_every_shape() {
    let rng = &mut Rng::with_seed(1);
    for (index, name) in shapes::ALL.iter().enumerate() {
        let features =
            if *name == "globe" { 2 } else { 2 + usize::from(index % 2 == 0 || ["onehot", "terrain"].contains(name)) };
        let (rows, count) = if index % 8 == 0 { (40_000, 280_000) } else { (5000, 5000) };
        let table = shapes::make(name, rows, features, 0);
        let metric = if *name == "globe" { Metric::GreatCircle } else { Metric::Euclidean };
        let mut values = Vec::with_capacity(count * features);
        for _ in 0..count {
            let [a, b] = [(); 2].map(|()| table.row(rng.usize(..table.rows())));
            let share = [0.0, 1e-3, 0.5, rng.f64()][rng.usize(..4)];
            values.extend(a.iter().zip(b).map(|(a, b)| a + share * (b - a)));
        }
        let options = Options::new().neighbors([1, 5, 20][index % 3]).threads(1 + index % 3);
        let options = options.backend(BACKENDS[rng.usize(..3)]);
        let model = Classifier::held(&points(&table), &table.labels, metric, &options, AllRows).unwrap();
        let labels = model.predict(&Points::new(&values, features).unwrap(), &options).unwrap();
        for (query, label) in values.chunks(features).zip(&labels).step_by(count / 5000) {
            assert_eq!(model.predict_one(query), Ok(label), "{name}, {query:?}");
        }
        values[(count - 7) * features] = f64::NAN;
        let error = model.predict(&Points::new(&values, features).unwrap(), &options);
        assert_eq!(error, Err(Error::NotANumber { row: count - 7, column: 0 }));
    }
}
