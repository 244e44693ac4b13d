//! Distances in big integers. Without a norm they are those of the cosine.

use std::cmp::Ordering;

use num_bigint::BigInt;

use crate::Table;
use crate::neighbors::Norm;
use crate::voronoi::integers;

/// A fraction that rises with the distance: itself, its square, or minus the cosine's square with its sign.
fn measure(norm: Option<Norm>, a: &[BigInt], b: &[BigInt]) -> [BigInt; 2] {
    let gaps = a.iter().zip(b).map(|(a, b)| size(&(a - b)));
    let dot = |a: &[BigInt], b: &[BigInt]| a.iter().zip(b).map(|(a, b)| a * b).sum::<BigInt>();
    match norm {
        Some(Norm::Euclidean) => [gaps.map(|gap| gap.pow(2)).sum(), 1.into()],
        Some(Norm::Manhattan) => [gaps.sum(), 1.into()],
        Some(Norm::Chebyshev) => [gaps.max().unwrap_or_default(), 1.into()],
        None => [-size(&dot(a, b)) * dot(a, b), (dot(a, a) * dot(b, b)).max(1.into())],
    }
}

fn size(value: &BigInt) -> BigInt {
    value.magnitude().clone().into()
}

fn compare(a: &[BigInt; 2], b: &[BigInt; 2]) -> Ordering {
    (&a[0] * &b[1]).cmp(&(&b[0] * &a[1]))
}

/// For each query, all rows in rising distance, and by number among equals.
pub fn by_distance(table: &Table, queries: &[f64], norm: Option<Norm>) -> Vec<Vec<usize>> {
    let whole = integers(&[&table.values, queries].concat());
    let (rows, queries) = whole.split_at(table.values.len());
    let order = |query: &[BigInt]| {
        let measures = Vec::from_iter(rows.chunks(table.features).map(|row| measure(norm, query, row)));
        let mut order = Vec::from_iter(0..table.rows());
        order.sort_by(|&a, &b| compare(&measures[a], &measures[b]));
        order
    };
    queries.chunks(table.features).map(order).collect()
}

/// Whether the distance between two rows is above `limit`.
pub fn exceeds(a: &[f64], b: &[f64], norm: Option<Norm>, limit: f64) -> bool {
    if !(0.0..=f64::MAX).contains(&limit) {
        return limit < 0.0;
    }
    let whole = integers(&[&[1.0, limit], a, b].concat());
    let (one, limit, (a, b)) = (&whole[0], &whole[1], whole[2..].split_at(a.len()));
    let limit = match norm {
        Some(Norm::Euclidean) => [limit.pow(2), 1.into()],
        Some(Norm::Manhattan | Norm::Chebyshev) => [limit.clone(), 1.into()],
        None => [size(&(one - limit)) * (limit - one), one.pow(2)],
    };
    compare(&measure(norm, a, b), &limit).is_gt()
}
