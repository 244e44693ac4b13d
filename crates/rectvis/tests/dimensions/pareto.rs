//! Pareto fronts and their ranks.

use fastrand::Rng;
use rectvis::{Backend, Column, Error, Options, Points};
use rectvis_testkit::oracle::{self, Rule};
use rectvis_testkit::{Table, random};

use crate::{assert_cancels, ball, points};

/// A table whose fronts are small, or hold most rows, or one row each; and some features to maximize.
fn instance(rng: &mut Rng, rows: usize, features: usize) -> (Table, Vec<bool>) {
    let (mut table, style, noise) = (random::table(rng, rows, features), rng.u8(..5), rng.i32(1..60));
    for row in table.values.chunks_mut(features) {
        let rest: f64 = row[1..].iter().sum();
        match style {
            0 | 1 => row[0] = f64::from(rng.i32(0..noise)) - rest,
            2 if rng.bool() => row.fill(rest),
            3 if rng.u8(..20) == 0 => {
                row[rng.usize(..features)] = [f64::INFINITY, f64::NEG_INFINITY, -0.0][rng.usize(..3)]
            }
            _ => {}
        }
    }
    (table, (0..features).map(|_| rng.u8(..4) == 0).collect())
}

fn mirrored(table: &Table, maximize: &[bool]) -> Table {
    let values = table.values.iter().zip(maximize.iter().cycle());
    Table { values: values.map(|(&value, &greater)| if greater { -value } else { value }).collect(), ..table.clone() }
}

fn check(rng: &mut Rng, rows: usize, features: usize) {
    let (table, maximize) = instance(rng, rows, features);
    let (table, given) = (table.map(|value| f64::from(value as f32)), mirrored(&table, &maximize));
    let singles = Vec::from_iter(given.values.iter().map(|&value| value as f32));
    let doubles = Vec::from_iter(singles.iter().map(|&value| f64::from(value)));
    let points = if rng.bool() { Points::new(&singles, features) } else { Points::new(&doubles, features) }.unwrap();
    let backend = [Backend::Widest, Backend::Avx2, Backend::Portable][rng.usize(..3)];
    let (options, ranks) = (Options::new().maximize(&maximize).backend(backend), oracle::pareto_ranks(&table));
    assert_eq!(rectvis::pareto(&points, &options).unwrap(), Vec::from_iter((0..rows).filter(|&row| ranks[row] == 0)));
    assert_eq!(rectvis::pareto_ranks(&points, &options).unwrap(), ranks);
}

#[test]
fn small_tables_match_brute_force() {
    random::for_seeds(400, |rng| {
        let (most, features) = ([4, 40, 700][rng.usize(..3)], [1, 2, 2, 3, 3, 4, 5, 20][rng.usize(..8)]);
        let rows = rng.usize(..most);
        check(rng, rows, features);
    });
}

/// These sizes reach every step of the divide and conquer, and more than one pass of the filter.
#[test]
fn larger_tables_match_brute_force() {
    random::for_seeds(40, |rng| {
        let (rows, features) = (rng.usize(2000..6000), [2, 3, 3, 4, 4, 5, 6, 12][rng.usize(..8)]);
        check(rng, rows, features);
    });
}

#[test]
fn the_filter_on_several_threads_leaves_the_rows_of_rank_zero() {
    let table = ball(&mut Rng::with_seed(0), 150_000, 3).map(|value| (value / 2f64.powi(32)).floor());
    let (points, options) = (points(&table), Options::new().threads(3));
    let ranks = rectvis::pareto_ranks(&points, &options).unwrap();
    assert_eq!(
        rectvis::pareto(&points, &options).unwrap(),
        Vec::from_iter((0..150_000).filter(|&row| ranks[row] == 0))
    );
}

#[test]
fn dominance_mirrors_the_features_to_maximize() {
    random::for_seeds(60, |rng| {
        let features = rng.usize(1..5);
        let (table, maximize) = instance(rng, 60, features);
        let (points, options) = (points(&table), Options::new().maximize(&maximize));
        let (pairs, expected) = (rectvis::dominance(&points, &options).unwrap(), mirrored(&table, &maximize));
        let expected = oracle::dominance(&expected, Rule::Closed);
        assert_eq!((pairs.count(), pairs.to_vec()), (Ok(expected.len() as u64), Ok(expected)));
    });
}

#[test]
fn integers_that_floats_would_join_stay_apart() {
    let columns =
        [Column::Signed(&[i64::MIN, i64::MIN + 1, i64::MIN]), Column::Unsigned(&[u64::MAX, u64::MAX, u64::MAX - 1])];
    let points = Points::from_columns(&columns).unwrap();
    assert_eq!(rectvis::pareto_ranks(&points, &Options::new()), Ok(vec![1, 2, 0]));
    assert_eq!(rectvis::pareto_ranks(&points, &Options::new().maximize(&[true, true])), Ok(vec![1, 0, 2]));
}

#[test]
fn bad_input_is_named() {
    // Every other coordinate of this row is the worst, and yet no filter may drop it.
    let mut table = ball(&mut Rng::with_seed(0), 5000, 3);
    table.values[3 * 4321..][..3].copy_from_slice(&[1e99, f64::NAN, 1e99]);
    for call in [rectvis::pareto, rectvis::pareto_ranks] {
        assert_eq!(call(&points(&table), &Options::new()), Err(Error::NotANumber { row: 4321, column: 1 }));
        let error = call(&points(&table), &Options::new().maximize(&[true])).unwrap_err();
        assert_eq!(error.to_string(), "maximize needs one entry for each of the 3 features, and has 1");
    }
    let error = rectvis::dominance(&points(&table), &Options::new().maximize(&[])).unwrap_err();
    assert_eq!(error, Error::Directions { given: 0, features: 3 });
}

#[test]
fn calls_can_be_cancelled() {
    let table = ball(&mut Rng::with_seed(0), 4000, 5);
    assert_cancels(|options| rectvis::pareto(&points(&table), options));
    assert_cancels(|options| rectvis::pareto_ranks(&points(&table), options));
}
