//! The table, where its 32-bit floats, its outer grid and its budgets matter.

use fastrand::Rng;
use rectvis::{Classifier, Metric, Options, Points, Preparation, QueryPath, Weights};
use rectvis_testkit::random::for_seeds;
use rectvis_testkit::{Table, shapes};

use crate::classifier::assert_exact_at;
use crate::{BACKENDS, points, query};

const METRICS: [Metric; 3] = [Metric::Euclidean, Metric::Manhattan, Metric::Chebyshev { stretch: 1.0 }];

/// A few clusters, of widths down to 2^-`depth` of the gaps between them, with mixed labels.
fn clusters(rng: &mut Rng, rows: usize, features: usize, depth: i32) -> Table {
    let cluster = |rng: &mut Rng| ([0; 3].map(|_| rng.f64()), 0.5f64.powi(rng.i32(0..depth)));
    let (clusters, classes) = (Vec::from_iter((0..rng.usize(1..5)).map(|_| cluster(rng))), rng.u32(2..6));
    let mut table = Table { features, ..Table::default() };
    for _ in 0..rows {
        // The first cluster has so few rows that it may lie outside the inner grid.
        let (centre, width) = clusters[rng.usize(..100 * clusters.len() - 99).div_ceil(100)];
        table.values.extend(centre[..features].iter().map(|at| at + width * rng.f64()));
        table.labels.push(rng.u32(..classes));
    }
    table
}

/// A query as elsewhere, moved by a tiny part of its size: just off a tie, where 32 bits may err and 64 do not.
fn nudged(rng: &mut Rng, table: &Table) -> Vec<f64> {
    let (query, size) = (query(rng, table), 0.5f64.powi(rng.i32(10..50)));
    query.iter().map(|value| value * (1.0 + size * (rng.f64() - 0.5))).collect()
}

/// The search of all rows is tested against exact votes, and is quick enough for many queries.
fn assert_as_searched(rng: &mut Rng, table: &Table, metric: Metric, queries: &[f64]) {
    let weights = [Weights::Uniform, Weights::Uniform, Weights::Distance][rng.usize(..3)];
    let options = Options::new().neighbors([1, 1, 2, 5, 5, 15, 20][rng.usize(..7)]).weights(weights);
    let (options, queries) = (options.backend(BACKENDS[rng.usize(..3)]), Points::new(queries, table.features).unwrap());
    let [searched, tabulated] = [Preparation::AllRows, Preparation::Tabulated].map(|stage| {
        let model = Classifier::held(&points(table), &table.labels, metric, &options, stage).unwrap();
        assert!(stage == Preparation::AllRows || model.nbytes() <= 300 * model.rows().unwrap().len() + 64_000);
        (model.predict(&queries, &options).unwrap(), model.predict_proba(&queries, &options).unwrap())
    });
    assert!(searched == tabulated, "{metric:?}, {options:?}");
}

#[test]
fn tight_clusters_vote_exactly() {
    for_seeds(40, |rng| {
        let features = rng.usize(1..4);
        let table = clusters(rng, 200, features, 40);
        let queries = Vec::from_iter((0..200).flat_map(|_| nudged(rng, &table)));
        assert_exact_at(rng, &table, &queries);
    });
}

#[test]
fn many_queries_among_clusters_get_the_answers_of_a_search() {
    for_seeds(60, |rng| {
        let (features, metric) = (rng.usize(1..4), METRICS[rng.usize(..3)]);
        let table = clusters(rng, 400, features, 40);
        let mut queries = Vec::from_iter((0..3000).flat_map(|_| nudged(rng, &table)));
        queries.extend((0..1000 * features).map(|_| 3.0 * rng.f64() - 1.0));
        assert_as_searched(rng, &table, metric, &queries);
    });
}

#[test]
fn many_queries_on_the_sphere_get_the_answers_of_a_search() {
    let to_degrees = |place: &[f64]| [(170.0 * place[0] - 80.0).clamp(-90.0, 90.0), 360.0 * place[1]];
    for_seeds(20, |rng| {
        let mut table = clusters(rng, 400, 2, 20);
        let mut queries = Vec::from_iter((0..3000).flat_map(|_| to_degrees(&nudged(rng, &table))));
        queries.extend((0..1000).flat_map(|_| [180.0 * rng.f64() - 90.0, 1000.0 * rng.f64() - 500.0]));
        table.values = table.values.chunks(2).flat_map(to_degrees).collect();
        assert_as_searched(rng, &table, Metric::GreatCircle, &queries);
    });
}

/// In three features Manhattan's norm keeps every row, so this is quick, and some shapes run over the budgets.
#[test]
fn every_shape_gets_the_answers_of_a_search() {
    let rng = &mut Rng::with_seed(0);
    for name in shapes::ALL {
        let table = shapes::make(name, 1500, 3, 0);
        let queries = Vec::from_iter((0..1500).flat_map(|_| nudged(rng, &table)));
        assert_as_searched(rng, &table, Metric::Manhattan, &queries);
    }
}

#[test]
fn the_table_serves_the_space_between_islands() {
    let (rng, table) = (&mut Rng::with_seed(0), shapes::make("outposts", 5000, 2, 0));
    let model = Classifier::new(&points(&table), &table.labels, Metric::Euclidean, &Options::new()).unwrap();
    for _ in 0..1000 {
        let (_, path) = model.predict_with_path(&[0; 2].map(|_| 20.0 * rng.f64() - 10.0)).unwrap();
        assert_ne!(path, QueryPath::Search);
    }
}

#[test]
fn threads_and_vector_instructions_change_no_table() {
    let table = shapes::make("outposts", 10_000, 3, 0);
    let sizes = [0, 1, 2].map(|index| {
        let options = Options::new().neighbors(3).threads(index + 1).backend(BACKENDS[index]);
        Classifier::new(&points(&table), &table.labels, Metric::Manhattan, &options).unwrap().nbytes()
    });
    assert_eq!(sizes, [sizes[0]; 3]);
}
