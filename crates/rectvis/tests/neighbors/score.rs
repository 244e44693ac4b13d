//! Scores against classifiers that are really fitted without each row or group.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use rectvis::{ClassWeights, Classifier, Error, Metric, Options, Points, Scores, Scoring, Validation, Weights};
use rectvis_testkit::random::{self, for_seeds};
use rectvis_testkit::{Table, families};

use crate::classifier::METRICS;
use crate::weights::Drawn;
use crate::{BACKENDS, points, query};

/// For each k, the prediction of each row and the share of its own label.
type Outcomes = BTreeMap<usize, Vec<(u32, f64)>>;

fn assert_scores(found: &Scores<u32>, truths: &[u32], expected: &Outcomes, scoring: Scoring) {
    assert!(found.neighbors.iter().eq(expected.keys()));
    let labels = BTreeSet::from_iter(truths);
    for (at, outcomes) in expected.values().enumerate() {
        let share_of = |chosen: &dyn Fn(u32) -> bool| {
            let own = truths.iter().zip(outcomes).filter(|own| chosen(*own.0));
            own.clone().filter(|own| *own.0 == own.1.0).count() as f64 / own.count() as f64
        };
        let balanced = labels.iter().map(|&&label| share_of(&|own| own == label)).sum::<f64>() / labels.len() as f64;
        assert_eq!(found.accuracy[at], share_of(&|_| true), "k = {}", found.neighbors[at]);
        assert!((found.balanced_accuracy[at] - balanced).abs() < 1e-14);
    }
    let chosen = if scoring == Scoring::Accuracy { &found.accuracy } else { &found.balanced_accuracy };
    assert_eq!(found.best, *chosen.iter().zip(&found.neighbors).rev().max_by(|a, b| a.0.total_cmp(b.0)).unwrap().1);
    let (name, mut confusion) = (|class: u32| found.classes[class as usize], BTreeMap::new());
    for (row, &(prediction, share)) in expected[&found.best].iter().enumerate() {
        assert_eq!(name(found.predictions[row]), prediction, "row {row}");
        assert!((found.label_shares[row] - share).abs() < 1e-12, "row {row}: {} for {share}", found.label_shares[row]);
        *confusion.entry((truths[row], prediction)).or_insert(0) += 1;
    }
    assert!(found.confusion.iter().map(|own| ((name(own.label), name(own.prediction)), own.rows)).eq(confusion));
}

fn some_neighbors(rng: &mut Rng, voters: usize) -> Vec<usize> {
    (0..rng.usize(1..5)).map(|_| [1, 2, 3, 4, 6, 15, 40, 140][rng.usize(..8)].min(voters)).collect()
}

/// A few groups, or many, at random, or as blocks of rows or along the first feature. There are at least two.
fn some_groups(rng: &mut Rng, table: &Table) -> Vec<u32> {
    let (count, mut order) = ([2, 5, 12][rng.usize(..3)], Vec::from_iter(0..table.rows()));
    match rng.u8(..3) {
        0 => rng.shuffle(&mut order),
        1 => order.sort_by(|&a, &b| table.row(a)[0].total_cmp(&table.row(b)[0])),
        _ => {}
    }
    let mut groups = vec![0; table.rows()];
    order.iter().enumerate().for_each(|(place, &row)| groups[row] = u32::MAX - (place * count / order.len()) as u32);
    groups
}

/// Fits without each group, or with no groups without each row.
fn assert_as_refitted(rng: &mut Rng, table: &Table, metric: Metric, groups: Option<&[u32]>) {
    let mut folds = BTreeMap::<u32, Vec<usize>>::new();
    (0..table.rows()).for_each(|row| folds.entry(groups.map_or(row as u32, |all| all[row])).or_default().push(row));
    let neighbors = some_neighbors(rng, table.rows() - folds.values().map(Vec::len).max().unwrap());
    // Balanced weights are those of all the rows, which no fit on some of them can be given exactly.
    let mut drawn = Drawn::new(rng, table);
    drawn.classes.take_if(|given| given.is_empty() || rng.bool());
    drawn.rows.take_if(|_| rng.bool());
    let plain = Options::new().weights([Weights::Uniform, Weights::Distance][rng.usize(..2)]).threads(1);
    let classes = Vec::from_iter(BTreeSet::from_iter(&table.labels));
    let mut expected = Outcomes::from_iter(neighbors.iter().map(|&k| (k, vec![(0, 0.0); table.rows()])));
    for own in folds.values() {
        let others = Vec::from_iter((0..table.rows()).filter(|row| own.binary_search(row).is_err()));
        let (rest, held_out) = (table.select(&others), table.select(own));
        let present = || BTreeSet::from_iter(&rest.labels).into_iter().map(|own| classes.binary_search(&own).unwrap());
        let rest_drawn = Drawn {
            rows: drawn.rows.as_ref().map(|all| others.iter().map(|&row| all[row]).collect()),
            classes: drawn.classes.as_ref().map(|all| present().map(|class| all[class]).collect()),
        };
        for (&k, outcomes) in &mut expected {
            let options = rest_drawn.options(plain).neighbors(k).deferred(true);
            let model = Classifier::new(&points(&rest), &rest.labels, metric, &options).unwrap();
            let (winners, shares) = model.predict_indices_and_proba(&points(&held_out), &options).unwrap();
            for ((&row, winner), shares) in own.iter().zip(winners).zip(shares.chunks(model.classes().len())) {
                let share = model.classes().binary_search(&table.labels[row]).map_or(0.0, |class| shares[class]);
                outcomes[row] = (model.classes()[winner as usize], share);
            }
        }
    }
    let scoring = [Scoring::Accuracy, Scoring::BalancedAccuracy][rng.usize(..2)];
    let validation = groups.map_or(Validation::leave_one_out(), Validation::leave_groups_out);
    let options = drawn.options(plain).backend(BACKENDS[rng.usize(..3)]).threads(rng.usize(1..3));
    let validation = validation.neighbors(&neighbors).scoring(scoring);
    let found = rectvis::score(&points(table), &table.labels, metric, &validation, &options).unwrap();
    assert_scores(&found, &table.labels, &expected, scoring);
}

/// A table with a metric that suits it.
fn instance(rng: &mut Rng, rows: usize) -> (Table, Metric) {
    let features = [1, 2, 2, 3, 5, 20, 40][rng.usize(..7)];
    let table = if features > 5 { random::wide_table(rng, rows, features) } else { random::table(rng, rows, features) };
    match rng.usize(..6) {
        4.. if features == 2 => (table.map(|value| value * 15.0 % 91.0), Metric::GreatCircle),
        4 => (table, Metric::Cosine),
        _ if features > 5 => (table, METRICS[rng.usize(..4)].0),
        _ => {
            let factor = [1.0, 1.0, 1.0, 0.1, 1e-320, 1e300][rng.usize(..6)];
            (table.map(|value| value * factor), METRICS[rng.usize(..4)].0)
        }
    }
}

#[test]
fn leaving_rows_out_equals_refitting() {
    for_seeds(120, |rng| {
        let rows = rng.usize(2..50);
        let (table, metric) = instance(rng, rows);
        assert_as_refitted(rng, &table, metric, None);
    });
}

#[test]
fn leaving_groups_out_equals_refitting() {
    for_seeds(140, |rng| {
        let rows = [rng.usize(2..60), rng.usize(2..60), rng.usize(60..600)][rng.usize(..3)];
        let (table, metric) = instance(rng, rows);
        let groups = some_groups(rng, &table);
        assert_as_refitted(rng, &table, metric, Some(&groups));
    });
}

/// So many rows pay for an index, and are shared among threads.
#[test]
fn large_tables_equal_refitting_and_single_groups_equal_single_rows() {
    let rng = &mut Rng::with_seed(0);
    for (features, metric) in [(2, 0), (3, 2), (5, 0), (5, 2), (6, 3), (12, 0), (40, 0)] {
        let mut table = random::wide_table(rng, 7000, features);
        table.values[0] = 1e30;
        let (metric, groups) = (METRICS[metric].0, some_groups(rng, &table));
        assert_as_refitted(rng, &table, metric, Some(&groups));
        if features == 5 {
            assert_as_refitted(rng, &table, metric, Some(&Vec::from_iter((0..7000).map(|row| row / 3500))));
        }
        let singles = Vec::from_iter(0..7000);
        let [by_rows, by_groups] = [Validation::leave_one_out(), Validation::leave_groups_out(&singles)]
            .map(|validation| rectvis::score(&points(&table), &table.labels, metric, &validation, &Options::new()));
        assert!(by_rows.unwrap() == by_groups.unwrap());
    }
}

#[test]
fn weighted_scores_equal_exact_fractions() {
    for_seeds(150, |rng| {
        let (rows, features, (metric, norm)) = (rng.usize(2..50), rng.usize(1..5), METRICS[rng.usize(..4)]);
        let table = random::table(rng, rows, features);
        let (drawn, kind, groups) = (Drawn::new(rng, &table), rng.u8(..3), some_groups(rng, &table));
        let values = (0..30).flat_map(|_| query(rng, &table)).collect();
        let test = Table { features, values, labels: (0..30).map(|_| rng.u32(..6)).collect() };
        let (exact, queries) = (drawn.exactly(&table), points(&test));
        let (scored, validation, votes): (_, _, &dyn Fn(usize, usize) -> bool) = match kind {
            0 => (&table, Validation::leave_one_out(), &|row, other| row != other),
            1 => (&table, Validation::leave_groups_out(&groups), &|row, other| groups[row] != groups[other]),
            _ => (&test, Validation::test(&queries, &test.labels), &|_, _| true),
        };
        let voting =
            Vec::from_iter((0..scored.rows()).map(|row| Vec::from_iter((0..rows).filter(|&at| votes(row, at)))));
        let neighbors = some_neighbors(rng, voting.iter().map(Vec::len).min().unwrap());
        let outcome = |row: usize, k: usize| {
            let (winner, shares) = exact.vote(&table, &voting[row], scored.row(row), (k, norm));
            (winner, shares.get(&scored.labels[row]).copied().unwrap_or(0.0))
        };
        let expected = neighbors.iter().map(|&k| (k, (0..scored.rows()).map(|row| outcome(row, k)).collect()));
        let (validation, options) = (validation.neighbors(&neighbors), drawn.options(Options::new()));
        let found = rectvis::score(&points(&table), &table.labels, metric, &validation, &options).unwrap();
        assert_scores(&found, &scored.labels, &expected.collect(), Scoring::Accuracy);
    });
}

#[test]
fn votes_by_distance_tie_exactly() {
    // In floats, 49 times 1/49 is less than 1.
    let (rows, labels) = (Vec::from_iter([49; 49].into_iter().chain([-1])), [&[0; 49][..], &[1]].concat());
    let (rows, query) = (Points::new(&rows, 1).unwrap(), Points::new(&[0], 1).unwrap());
    let (validation, options) = (Validation::test(&query, &[0]).neighbors(&[49, 50]), Options::new());
    let found = rectvis::score(&rows, &labels, Metric::Euclidean, &validation, &options.weights(Weights::Distance));
    assert_eq!(found.unwrap().accuracy, [0.0, 1.0]);
}

#[test]
fn equal_balanced_scores_choose_the_smaller_k() {
    // At k = 1, 3 of 10 rows of one label are right and none of the other. At k = 3 they are 1 and 2, and 0.1 + 0.2 > 0.3.
    let rows = Points::new(&[0, 1, 2, 100, 101, 102, 200, 201, 202, 300, 301, 302], 1).unwrap();
    let labels = [0, 1, 1, 0, 0, 0, 1, 1, 1, 2, 2, 2];
    let at = [0, 0, 100, 300, 300, 300, 300, 300, 300, 300, 0, 0, 300, 300, 300, 300, 300, 300, 300, 300];
    let (queries, truths) = (Points::new(&at, 1).unwrap(), [[0; 10], [1; 10]].concat());
    let validation = Validation::test(&queries, &truths).neighbors(&[3, 1]).scoring(Scoring::BalancedAccuracy);
    let found = rectvis::score(&rows, &labels, Metric::Euclidean, &validation, &Options::new()).unwrap();
    assert_eq!((found.balanced_accuracy, found.best), (vec![0.15; 2], 1));
}

#[test]
fn bad_input_is_named_and_the_usual_neighbours_fit_the_table() {
    let (table, options) = (families::make("noise", 6, 0), Options::new().class_weights(ClassWeights::Balanced));
    let score = |validation| rectvis::score(&points(&table), &table.labels, Metric::Euclidean, &validation, &options);
    let by_groups = || Validation::leave_groups_out(&[9, 9, 9, 9, 1, 2]);
    assert_eq!(score(Validation::leave_one_out()).unwrap().neighbors, [1, 2, 3, 4, 5]);
    assert_eq!(score(by_groups()).unwrap().neighbors, [1, 2]);
    let [bad, narrow, empty] = [(&[0.0, 0.0, 1.0, f64::NAN][..], 2), (&[0.0; 2], 1), (&[], 2)]
        .map(|(values, features)| Points::new(values, features).unwrap());
    for (validation, cause) in [
        (by_groups().neighbors(&[1, 3]), "leaving out the largest group leaves 2 of the rows to vote"),
        (Validation::leave_groups_out(&[1; 6]), "leaves 0 of the rows"),
        (Validation::leave_groups_out(&[1, 2]), "2 groups given for 6 rows"),
        (Validation::leave_one_out().neighbors(&[6]), "leaving out a row leaves 5"),
        (Validation::leave_one_out().neighbors(&[0, 1]), "not 0"),
        (Validation::leave_one_out().neighbors(&[]), "not 0"),
        (Validation::test(&bad, &[0, 0]), "in the test table, row 1, column 1 is NaN"),
        (Validation::test(&bad, &[0]), "in the test table, there are 2 rows but 1 labels"),
        (Validation::test(&narrow, &[0, 0]), "have 1 features"),
        (Validation::test(&empty, &[]), "no row to predict"),
    ] {
        let error: Error = score(validation).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
