//! Weights of rows and of classes, against votes in exact fractions.

use std::cell::RefCell;
use std::collections::BTreeSet;

use fastrand::Rng;
use rectvis::{ClassWeights, Classifier, Error, Metric, Options, Points, QueryPath, Weights};
use rectvis_testkit::neighbors::Norm;
use rectvis_testkit::random::{self, for_seeds};
use rectvis_testkit::weighted::{ExactWeights, random_weights};
use rectvis_testkit::{Table, families};

use crate::classifier::METRICS;
use crate::{points, query, stages};

/// Weights of rows, of classes or of both.
pub struct Drawn {
    pub rows: Option<Vec<f64>>,
    /// Without any, they are balanced.
    pub classes: Option<Vec<f64>>,
}

impl Drawn {
    pub fn new(rng: &mut Rng, table: &Table) -> Self {
        let (classes, kind) = (BTreeSet::from_iter(&table.labels).len(), rng.u8(..6));
        let rows = (kind < 4).then(|| random_weights(rng, table.rows()));
        let classes = (kind >= 2).then(|| random_weights(rng, classes * usize::from(kind % 2)));
        Self { rows, classes }
    }

    pub fn options<'a>(&'a self, options: Options<'a>) -> Options<'a> {
        let options = self.rows.as_ref().map_or(options, |rows| options.sample_weights(rows));
        match self.classes.as_deref() {
            None => options,
            Some([]) => options.class_weights(ClassWeights::Balanced),
            Some(given) => options.class_weights(ClassWeights::Given(given)),
        }
    }

    pub fn exactly(&self, table: &Table) -> ExactWeights {
        let ones = vec![1.0; table.rows()];
        let classes = Some(self.classes.as_deref().unwrap_or(&ones)).filter(|given| !given.is_empty());
        ExactWeights::new(&table.labels, self.rows.as_ref().unwrap_or(&ones), classes)
    }
}

/// At each stage and from a file: in a batch, for shares and one by one. Gives the paths that answered.
fn assert_exact(rng: &mut Rng, table: &Table, neighbors: usize, queries: usize) -> BTreeSet<QueryPath> {
    let ((metric, norm), drawn, mut paths) = (METRICS[rng.usize(..4)], Drawn::new(rng, table), BTreeSet::new());
    let (exact, all) = (drawn.exactly(table), Vec::from_iter(0..table.rows()));
    let values: Vec<f64> = (0..queries).flat_map(|_| query(rng, table)).collect();
    let expected =
        Vec::from_iter(values.chunks(table.features).map(|query| exact.vote(table, &all, query, (neighbors, norm))));
    let options = drawn.options(Options::new().neighbors(neighbors).all_rows(rng.u8(..4) == 0));
    let (models, queries) = (stages(rng, table, metric, options), Points::new(&values, table.features).unwrap());
    let file = models[2].0.to_bytes().unwrap();
    let loaded = Classifier::<u32>::from_bytes_with(&file, &Options::new().deferred(rng.bool())).unwrap();
    assert_eq!(loaded.predict_one(&values[..table.features]), Ok(&expected[0].0));
    let usual = models[2].0.predict_proba(&queries, &options).unwrap();
    for (model, options) in models.into_iter().chain([(loaded, options)]) {
        let (labels, shares) = (model.predict(&queries, &options).unwrap(), model.predict_proba(&queries, &options));
        for (index, (query, (winner, votes))) in values.chunks(table.features).zip(&expected).enumerate() {
            let (alone, path) = model.predict_with_path(query).unwrap();
            assert_eq!([&labels[index], alone], [winner; 2], "{query:?} by {path:?}, {model:?}, {options:?}");
            let own = model.classes().iter().zip(&usual[index * model.classes().len()..]);
            assert!(own.clone().all(|(class, share)| (share - votes.get(class).unwrap_or(&0.0)).abs() < 1e-13));
            assert_eq!(own.rev().max_by(|a, b| a.1.total_cmp(b.1)).unwrap().0, winner);
            paths.insert(path);
        }
        assert!(shares.unwrap() == usual && model.to_bytes().unwrap() == file);
    }
    paths
}

#[test]
fn small_tables_vote_exactly() {
    for_seeds(200, |rng| {
        let (rows, features) = (rng.usize(1..120), rng.usize(1..6));
        let (table, neighbors) = (random::table(rng, rows, features), [1, 2, 3, 4, 6, 15, 70][rng.usize(..7)]);
        assert_exact(rng, &table, neighbors.min(rows), 40);
    });
}

/// With noisy labels and an even k, most votes are close.
#[test]
fn every_path_votes_exactly() {
    let reached = RefCell::new(Vec::new());
    for_seeds(30, |rng| {
        let (features, side, labels) = (rng.usize(2..4), [25, 100_000][rng.usize(..2)], rng.u32(2..4));
        let mut table = Table { features, ..Table::default() };
        table.values.extend((0..600 * features).map(|_| f64::from(rng.u32(..side))));
        table.labels.extend((0..600).map(|row| row % labels));
        let neighbors = [2, 4, 6, 14][rng.usize(..4)];
        reached.borrow_mut().push(assert_exact(rng, &table, neighbors, 200));
    });
    let (reached, wanted) = (reached.take(), [QueryPath::Shortlist, QueryPath::Candidates, QueryPath::Search].into());
    assert!(reached.iter().filter(|paths| paths.is_superset(&wanted)).count() >= reached.len() / 2);
}

/// A few rows decide a query, among many others that weigh 1. Those of the first class lie a gap apart.
#[test]
fn odd_weights_among_plain_ones_vote_exactly() {
    let [tiny, huge] = [2f64.powi(-148), 2f64.powi(118)];
    for (first, gap, second, classes) in [
        (&[2.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0][..], 0.0, &[8.0][..], [1.0; 2]),
        (&[1.4 * tiny; 2], 0.0, &[2.6 * tiny], [1.0; 2]),
        (&[huge; 2], 0.0, &[huge], [1.0; 2]),
        (&[huge; 2], 0.25, &[huge], [1.0; 2]),
        (&[1.0], 0.0, &[1.0; 2], [f64::MAX, f64::MAX / 2.0]),
    ] {
        let others = (0..900).map(|row| (f64::from(row / 30 + 3), f64::from(row % 30), row % 2));
        let rivals = (0..first.len()).map(|row| (0.0, gap * row as f64, 0)).chain(second.iter().map(|_| (1.0, 0.0, 1)));
        let (table, weights) = (Table::planar(others.chain(rivals)), [&[1.0; 900], first, second].concat());
        let options = Options::new().neighbors(first.len() + second.len()).sample_weights(&weights);
        let options = options.class_weights(ClassWeights::Given(&classes));
        let model = Classifier::new(&points(&table), &table.labels, Metric::Euclidean, &options).unwrap();
        assert_eq!(model.predict_one(&[0.5, 0.0]), Ok(&0), "{first:?}");
        let shares = model.predict_proba(&Points::new(&[0.5, 0.0], 2).unwrap(), &options).unwrap();
        assert!((0.5..0.7).contains(&shares[0]), "{first:?}: {shares:?}");
    }
}

#[test]
fn the_same_rows_are_stored_and_the_table_still_answers() {
    let (table, options) = (families::make("disc", 5000, 0), Options::new().neighbors(4));
    let weights = Vec::from_iter((0..5000).map(|row| f64::from(1 + row % 3)));
    let [plain, weighted] = [options, options.sample_weights(&weights).class_weights(ClassWeights::Balanced)]
        .map(|options| Classifier::new(&points(&table), &table.labels, Metric::Euclidean, &options).unwrap());
    assert_eq!(plain.rows(), weighted.rows());
    assert_eq!(weighted.nbytes() - plain.nbytes(), 52 * plain.rows().unwrap().len());
    let is_quick = |query: &&[f64]| weighted.predict_with_path(query).unwrap().1 <= QueryPath::Shortlist;
    assert!(table.values.chunks(2).filter(is_quick).count() > 4950);
}

#[test]
fn balanced_classes_tie_exactly() {
    // Three votes of 2/3 tie with one of 2, though in floats they fall short.
    let rows = (0..40).map(|row| (f64::from(row), 0.0, u32::from(row % 4 == 3)));
    let (table, options) = (Table::planar(rows), Options::new().neighbors(4).class_weights(ClassWeights::Balanced));
    let expected = ExactWeights::new(&table.labels, &[1.0; 40], None);
    assert_eq!(expected.vote(&table, &Vec::from_iter(0..40), &[1.5, 0.0], (4, Norm::Euclidean)).0, 0);
    for labels in [table.labels.clone(), table.labels.iter().map(|label| 1 - label).collect()] {
        let model = Classifier::new(&points(&table), &labels, Metric::Euclidean, &options).unwrap();
        assert_eq!(model.predict_one(&[1.5, 0.0]), Ok(&0));
        assert_eq!(model.predict_proba(&Points::new(&[1.5, 0.0], 2).unwrap(), &options).unwrap(), [0.5; 2]);
    }
}

#[test]
fn weights_and_distances_cancel_exactly() {
    // 1/√2 = 3/√18, and by the cosine 1 / (2/5) = 4 / (8/5).
    for (metric, rows, query, heavier) in [
        (Metric::Euclidean, [1.0, 1.0, -3.0, 3.0], [0.0, 0.0], 3.0),
        (Metric::Cosine, [3.0, 4.0, -3.0, 4.0], [1.0, 0.0], 4.0f64),
    ] {
        for (weight, winners) in [(heavier.next_down(), [0, 1]), (heavier, [0, 0]), (heavier.next_up(), [1, 0])] {
            for (labels, winner) in [[0, 1], [1, 0]].into_iter().zip(winners) {
                let (of_rows, options) = ([1.0, weight], Options::new().neighbors(2).weights(Weights::Distance));
                let of_classes = labels.map(|row: usize| of_rows[row]);
                for options in
                    [options.sample_weights(&of_rows), options.class_weights(ClassWeights::Given(&of_classes))]
                {
                    let model = Classifier::new(&Points::new(&rows, 2).unwrap(), &labels, metric, &options).unwrap();
                    assert_eq!(model.predict_one(&query), Ok(&winner), "{metric:?}, {weight}, {labels:?}");
                }
            }
        }
    }
}

#[test]
fn a_bad_weight_is_named() {
    let (rows, options) = (Points::new(&[0, 1, 2], 1).unwrap(), Options::new());
    let refusal = |options: Options| Classifier::new(&rows, &[4, 4, 7], Metric::Euclidean, &options).unwrap_err();
    for bad in [0.0, -0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(matches!(refusal(options.sample_weights(&[1.0, 1.0, bad])), Error::Weight { row: 2, .. }));
        let of_class = refusal(options.class_weights(ClassWeights::Given(&[1.0, bad])));
        assert!(matches!(of_class, Error::ClassWeight { class: 1, .. }));
    }
    assert_eq!(refusal(options.sample_weights(&[1.0])).to_string(), "there are 1 weights for 3 rows");
    let too_many = refusal(options.class_weights(ClassWeights::Given(&[1.0; 3])));
    assert_eq!(too_many.to_string(), "there are 3 class weights for 2 classes");
}
