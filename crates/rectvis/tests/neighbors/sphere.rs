//! Latitude and longitude, against angles that are good to 10^-15 radians.

use fastrand::Rng;
use rectvis::{Classifier, Metric, Options, Points};
use rectvis_testkit::Table;
use rectvis_testkit::random::for_seeds;

use crate::{condense, points, stages};

pub fn vector(place: &[f64]) -> [f64; 3] {
    let [(sin, cos), (y, x)] = [place[0], place[1] % 360.0].map(|angle| angle.to_radians().sin_cos());
    [cos * x, cos * y, sin]
}

/// Kahan's formula, which is accurate for near places and for antipodes.
pub fn angle(a: [f64; 3], b: [f64; 3]) -> f64 {
    let length = |sign: f64| (0..3).map(|axis| a[axis] + sign * b[axis]).fold(0.0, f64::hypot);
    2.0 * length(-1.0).atan2(length(1.0))
}

fn anywhere(rng: &mut Rng) -> [f64; 2] {
    [(2.0 * rng.f64() - 1.0).asin().to_degrees(), 360.0 * rng.f64() - 180.0]
}

pub fn place(rng: &mut Rng, style: u8) -> [f64; 2] {
    let ([latitude, longitude], [u, v]) = (anywhere(rng), [rng.f64(), rng.f64()]);
    match style {
        0 => [latitude, longitude + 180.0],
        1 => [10.0 * u, if v < 0.5 { 180.0 - v } else { v - 181.0 }],
        2 => [(90.0 - (3.0 * u).floor() * v).copysign(latitude), longitude],
        3 => [0.0, longitude],
        4 => [-37.5, longitude],
        5 => [latitude, if v < 0.5 { 0.0 } else { 180.0 }],
        6 => [(latitude / 15.0).round() * 15.0, (longitude / 15.0).round() * 15.0],
        7 => [48.85 + 0.01 * u, 2.35 + 0.01 * v],
        8 => [-33.9 + 1e-7 * u, 151.2 + 1e-7 * v],
        9 if latitude < 0.0 => [20.0 + (3.0 * u).floor(), 30.0],
        9 => [-20.0 - (3.0 * u).floor(), -150.0],
        _ => [latitude, longitude],
    }
}

pub fn places(rng: &mut Rng, rows: usize, style: u8) -> Table {
    let seats: Vec<[f64; 3]> = (0..5).map(|_| vector(&place(rng, style))).collect();
    Table::planar((0..rows).map(|_| {
        let at = place(rng, style);
        let seat = (0..5).min_by(|&a, &b| angle(seats[a], vector(&at)).total_cmp(&angle(seats[b], vector(&at))));
        (at[0], at[1], if rng.u8(..100) == 0 { 0 } else { seat.unwrap() as u32 % 3 })
    }))
}

/// The votes for each label, unless a tie between two labels leaves them in doubt.
fn votes(table: &Table, query: &[f64], neighbors: usize) -> Option<[usize; 3]> {
    let mut rows: Vec<_> =
        (0..table.rows()).map(|row| (angle(vector(table.row(row)), vector(query)), table.labels[row])).collect();
    let last = *rows.select_nth_unstable_by(neighbors - 1, |a, b| a.0.total_cmp(&b.0)).1;
    let is_clear = rows.iter().all(|row| row.1 == last.1 || (row.0 - last.0).abs() > 1e-12);
    is_clear.then(|| [0, 1, 2].map(|label| rows[..neighbors].iter().filter(|row| row.1 == label).count()))
}

#[test]
fn votes_are_those_of_the_true_angles() {
    for_seeds(110, |rng| {
        let (style, rows) = (rng.u8(..11), [8, 60, 300, 1000][rng.usize(..4)]);
        let (table, neighbors) = (places(rng, rows, style), [1, 1, 2, 5][rng.usize(..4)]);
        let (metric, unit) = [(Metric::GreatCircle, 1.0), (Metric::Haversine, 1f64.to_radians())][rng.usize(..2)];
        let (given, options) = (table.map(|value| value * unit), Options::new().neighbors(neighbors));
        let reduced = table.select(&condense(&given, metric, neighbors));
        let models = stages(rng, &given, metric, options);
        for index in 0..60 {
            let [latitude, longitude] = place(rng, if index % 3 == 0 { 10 } else { style });
            let query = if index % 5 == 0 { [-latitude, longitude + 180.0] } else { [latitude, longitude - 720.0] };
            let Some(expected) = votes(&table, &query, neighbors) else { continue };
            assert_eq!(votes(&reduced, &query, neighbors), Some(expected), "{query:?}");
            let query = query.map(|value| value * unit);
            for (model, options) in &models {
                let shares = model.predict_proba(&Points::new(&query, 2).unwrap(), options).unwrap();
                for (&class, share) in model.classes().iter().zip(shares) {
                    assert!((share * neighbors as f64 - expected[class as usize] as f64).abs() < 1e-12, "{query:?}");
                }
                assert_eq!(Some(&expected[*model.predict_one(&query).unwrap() as usize]), expected.iter().max());
            }
        }
    });
}

/// In general position, the caps that matter pass through three rows.
#[test]
fn the_rows_are_those_of_the_rule() {
    for_seeds(60, |rng| {
        let (rows, neighbors, style) = (rng.usize(6..45), rng.usize(1..5), [0, 1, 10][rng.usize(..3)]);
        let table = places(rng, rows, style);
        let at: Vec<[f64; 3]> = (0..rows).map(|row| vector(table.row(row))).collect();
        let mut kept = vec![false; rows];
        for [a, b, c] in (0..rows.pow(3)).map(|index| [index / rows / rows, index / rows % rows, index % rows]) {
            let offset = |row: usize| [0, 1, 2].map(|axis| at[row][axis] - at[a][axis]);
            let (u, v) = (offset(b), offset(c));
            let height = |w: [f64; 3]| {
                (0..3).map(|i| w[i] * (u[(i + 1) % 3] * v[(i + 2) % 3] - u[(i + 2) % 3] * v[(i + 1) % 3])).sum::<f64>()
            };
            let inside = (0..rows).filter(|row| ![a, b, c].contains(row) && height(offset(*row)) > 0.0);
            if table.labels[a] != table.labels[b] && c != a && c != b && inside.count() < neighbors {
                (kept[a], kept[b]) = (true, true);
            }
        }
        let expected: Vec<usize> = (0..rows).filter(|&row| kept[row]).collect();
        assert!(expected.is_empty() || condense(&table, Metric::GreatCircle, neighbors) == expected);
    });
}

/// The south pole is projected far away, like an outlier.
#[test]
fn both_poles_keep_the_same_rows() {
    let mut north = places(&mut Rng::with_seed(0), 4000, 10);
    (north.values[0], north.labels[0]) = (90.0, 7);
    let south = north.clone().map(|value| -value);
    let kept = condense(&north, Metric::GreatCircle, 3);
    assert!(kept.len() < 2000 && kept == condense(&south, Metric::GreatCircle, 3));
}

/// The cells of opposite rows meet only at the poles.
#[test]
fn a_diagonal_among_rows_on_one_parallel_keeps_nothing() {
    for odd in 0..4 {
        let table = Table::planar((0..4).map(|row| (20.0, 90.0 * f64::from(row), u32::from(row == odd))));
        let expected = Vec::from_iter((0..4).filter(|&row| row != (odd as usize + 2) % 4));
        assert_eq!(condense(&table, Metric::GreatCircle, 1), expected);
    }
}

#[test]
fn the_date_line_is_no_border() {
    let table = Table::planar([(0.0, 179.0, 0), (0.0, 100.0, 0), (0.0, 0.0, 1), (0.0, -170.0, 1), (0.0, -100.0, 1)]);
    assert!(condense(&table, Metric::GreatCircle, 1).starts_with(&[0, 1, 2, 3]));
    let model = Classifier::new(&points(&table), &table.labels, Metric::GreatCircle, &Options::new()).unwrap();
    assert_eq!(model.predict_one(&[0.0, -171.0]), Ok(&1));
    assert_eq!(model.predict_one(&[0.0, -179.0]), Ok(&0));
    assert!(model.predict_one(&[100.0, 0.0]).unwrap_err().to_string().contains("swapped"));
}
