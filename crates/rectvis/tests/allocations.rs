//! One query allocates nothing. The counter replaces the allocator, so this test has a program of its own.

use rectvis::{Classifier, Metric, Options, Points, Weights};
use rectvis_testkit::random::{self, for_seeds};

#[test]
fn one_query_allocates_nothing() {
    for_seeds(60, |rng| {
        let (features, metric) = match rng.usize(..8) {
            0 => (2, Metric::GreatCircle),
            1 => (2, Metric::Manhattan),
            _ => ([1, 2, 3, 5, 30, 128][rng.usize(..6)], Metric::Euclidean),
        };
        let mut table = random::table(rng, 400, features);
        table.values.iter_mut().for_each(|value| *value = (*value + rng.f64()) % 80.0);
        let options =
            Options::new().neighbors(rng.usize(1..20)).weights([Weights::Uniform, Weights::Distance][rng.usize(..2)]);
        let model =
            Classifier::new(&Points::new(&table.values, features).unwrap(), &table.labels, metric, &options).unwrap();
        let queries: Vec<f64> =
            table.values.iter().map(|value| value + [0.0, 1.0, 9.0][rng.usize(..3)] * rng.f64()).collect();
        let counted = allocation_counter::measure(|| {
            queries.chunks(features).for_each(|query| assert!(model.predict_one(query).is_ok()));
        });
        assert_eq!(counted.count_total, 0);
    });
}
