//! Votes, and the rows that k neighbours need, by their definitions.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::ops::{Add, Mul, Neg, Sub};

use num_bigint::BigInt;

use crate::Table;
use crate::voronoi::integers;

#[derive(Clone, Copy, Debug)]
pub enum Norm {
    Euclidean,
    Manhattan,
    Chebyshev,
}

/// For each label, its rows that are nearer than the k-th distance, and those at that distance. Any finite floats will do.
pub fn voters(table: &Table, query: &[f64], neighbors: usize, norm: Norm) -> BTreeMap<u32, [usize; 2]> {
    // Floats err far less than this, so they may rule out the rows that are clearly too far.
    let rough = |row: usize| {
        let gaps = table.row(row).iter().zip(query).map(|(a, b)| (a - b).abs());
        match norm {
            Norm::Euclidean => gaps.map(|gap| gap * gap).sum(),
            Norm::Manhattan => gaps.sum(),
            Norm::Chebyshev => gaps.fold(0.0, f64::max),
        }
    };
    let all: Vec<f64> = (0..table.rows()).map(rough).collect();
    let limit = *all.clone().select_nth_unstable_by(neighbors - 1, f64::total_cmp).1 * (1.0 + 1e-9) + 1e-300;
    let near = table.select(&Vec::from_iter((0..table.rows()).filter(|&row| all[row] <= limit)));

    let whole = integers(&[query, &near.values].concat());
    let distance = |row: &[BigInt]| {
        let gaps = row.iter().zip(&whole).map(|(a, b)| (a - b).into_parts().1);
        match norm {
            Norm::Euclidean => gaps.map(|gap| gap.pow(2)).sum(),
            Norm::Manhattan => gaps.sum(),
            Norm::Chebyshev => gaps.max().unwrap_or_default(),
        }
    };
    tally(whole.chunks(table.features).skip(1).map(distance).zip(near.labels).collect(), neighbors)
}

/// The same for the cosine distance, by which a row of zeros is at distance 1 from everything.
pub fn cosine_voters(table: &Table, query: &[f64], neighbors: usize) -> BTreeMap<u32, [usize; 2]> {
    let unit = |row: &[f64]| {
        let largest = row.iter().fold(0f64, |most, value| most.max(value.abs()));
        let length = row.iter().map(|value| (value / largest).powi(2)).sum::<f64>().sqrt();
        (largest > 0.0).then(|| Vec::from_iter(row.iter().map(|value| value / largest / length)))
    };
    let own = unit(query);
    let chord = |row: usize| match (&own, unit(table.row(row))) {
        (Some(a), Some(b)) => a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt(),
        _ => 2f64.sqrt(),
    };
    let all: Vec<f64> = (0..table.rows()).map(chord).collect();
    let limit = *all.clone().select_nth_unstable_by(neighbors - 1, f64::total_cmp).1 + 1e-11;
    let near = Vec::from_iter((0..table.rows()).filter(|&row| all[row] <= limit));

    // Up to a common factor, the cosine's square with its sign is the first of these over the second.
    let whole = integers(query);
    let fraction = |&row: &usize| {
        let (row, dot) =
            (integers(table.row(row)), |a: &[BigInt], b: &[BigInt]| a.iter().zip(b).map(|(a, b)| a * b).sum());
        let [product, square]: [BigInt; 2] = [dot(&row, &whole), dot(&row, &row)];
        [BigInt::from(product.magnitude().clone()) * product, square.max(1.into())]
    };
    let mut rows = Vec::from_iter(near.iter().map(fraction).zip(&near));
    let compare = |a: &[BigInt; 2], b: &[BigInt; 2]| (&b[0] * &a[1]).cmp(&(&a[0] * &b[1]));
    rows.sort_by(|a, b| compare(&a.0, &b.0));
    let ranks = rows.chunk_by(|a, b| compare(&a.0, &b.0).is_eq()).enumerate();
    tally(
        ranks.flat_map(|(rank, equal)| equal.iter().map(move |row| (rank, table.labels[*row.1]))).collect(),
        neighbors,
    )
}

/// From a distance and a label for each row.
fn tally<T: Ord>(mut rows: Vec<(T, u32)>, neighbors: usize) -> BTreeMap<u32, [usize; 2]> {
    rows.sort();
    let mut voters = BTreeMap::<u32, [usize; 2]>::new();
    for (distance, label) in rows.iter().take_while(|row| row.0 <= rows[neighbors - 1].0) {
        voters.entry(*label).or_default()[usize::from(*distance == rows[neighbors - 1].0)] += 1;
    }
    voters
}

/// Each label's share of the votes, as a numerator and a common denominator. Tied rows split what the nearer ones leave.
pub fn votes(table: &Table, query: &[f64], neighbors: usize, norm: Norm) -> (BTreeMap<u32, usize>, usize) {
    shares(voters(table, query, neighbors, norm), neighbors)
}

/// The same from the voters.
pub fn shares(voters: BTreeMap<u32, [usize; 2]>, neighbors: usize) -> (BTreeMap<u32, usize>, usize) {
    let [nearer, tied] = [0, 1].map(|kind| voters.values().map(|counts| counts[kind]).sum::<usize>());
    let shares = voters.into_iter().map(|(label, own)| (label, own[0] * tied + own[1] * (neighbors - nearer)));
    (shares.collect(), neighbors * tied)
}

/// The rows that share a closed disc with another label while fewer than k rows lie strictly inside it; ascending.
///
/// The table has two features. Whole ones below 2^30 in size are much quicker.
pub fn near_boundary(table: &Table, neighbors: usize) -> Vec<usize> {
    if table.values.iter().all(|value| value.fract() == 0.0 && value.abs() <= f64::from(1 << 30)) {
        sharing_discs(&Vec::from_iter(table.values.iter().map(|&value| value as i128)), &table.labels, neighbors)
    } else {
        sharing_discs(&integers(&table.values), &table.labels, neighbors)
    }
}

fn sharing_discs<T>(values: &[T], labels: &[u32], neighbors: usize) -> Vec<usize>
where
    T: Clone + Ord + From<u8> + Add<Output = T> + Neg<Output = T>,
    for<'a> &'a T: Mul<Output = T> + Sub<Output = T>,
{
    let (at, zero) = (values.as_chunks::<2>().0, T::from(0));
    let mut kept = vec![false; at.len()];
    for (i, j) in (0..at.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
        if labels[i] == labels[j] || (kept[i] && kept[j]) {
            continue;
        }
        // The discs through p and q are numbered by t, and a row is inside when its power is less than t times its side.
        let minus = |a: &[T; 2], b: &[T; 2]| [&a[0] - &b[0], &a[1] - &b[1]];
        let chord = minus(&at[j], &at[i]);
        let power_and_side = |x: &[T; 2]| {
            let (p, q) = (minus(x, &at[i]), minus(x, &at[j]));
            [&p[0] * &q[0] + &p[1] * &q[1], &chord[0] * &p[1] + -(&chord[1] * &p[0])]
        };
        let rows: Vec<[T; 2]> = at.iter().map(power_and_side).collect();
        let upright = |row: &[T; 2]| if row[1] < zero { row.clone().map(T::neg) } else { row.clone() };
        let discs = rows.iter().filter(|row| row[1] != zero).map(upright);
        let has_few =
            |[t, unit]: [T; 2]| rows.iter().filter(|row| &row[0] * &unit < &row[1] * &t).nth(neighbors - 1).is_none();
        if discs.chain([[0, 1].map(T::from)]).any(has_few) {
            (kept[i], kept[j]) = (true, true);
        }
    }
    (0..at.len()).filter(|&row| kept[row]).collect()
}

/// Like [`near_boundary`], where half-planes and the outsides of discs count too, as they do for the stereographic images
/// of places on a sphere. The rows lie at three locations or more.
pub fn near_boundary_on_sphere(table: &Table, neighbors: usize) -> Vec<usize> {
    if table.values.iter().all(|value| value.fract() == 0.0 && value.abs() <= f64::from(1 << 28)) {
        sharing_caps(&Vec::from_iter(table.values.iter().map(|&value| value as i128)), &table.labels, neighbors)
    } else {
        sharing_caps(&integers(&table.values), &table.labels, neighbors)
    }
}

/// Lifted to the paraboloid, a cap is one side of a plane. It can be shrunk until that passes through three locations.
fn sharing_caps<T>(values: &[T], labels: &[u32], neighbors: usize) -> Vec<usize>
where
    T: Clone + Ord + From<u8> + Add<Output = T>,
    for<'a> &'a T: Mul<Output = T> + Sub<Output = T>,
{
    let (at, zero) = (values.as_chunks::<2>().0, T::from(0));
    let mut kept = vec![false; at.len()];
    for (i, j) in (0..at.len()).flat_map(|i| (0..i).map(move |j| (i, j))).filter(|&(i, j)| labels[i] != labels[j]) {
        let lift = |point: &[T; 2]| {
            let [x, y] = [&point[0] - &at[i][0], &point[1] - &at[i][1]];
            [&x * &x + &y * &y, x, y]
        };
        let lifted: Vec<[T; 3]> = at.iter().map(lift).collect();
        let has_few = |third: &[T; 3]| {
            let normal =
                [[1, 2], [2, 0], [0, 1]].map(|[a, b]| &(&lifted[j][a] * &third[b]) - &(&lifted[j][b] * &third[a]));
            let height = |point: &[T; 3]| &point[0] * &normal[0] + &point[1] * &normal[1] + &point[2] * &normal[2];
            let is_shallow =
                |side| lifted.iter().filter(|point| height(point).cmp(&zero) == side).nth(neighbors - 1).is_none();
            normal.iter().any(|term| *term != zero) && (is_shallow(Ordering::Less) || is_shallow(Ordering::Greater))
        };
        if !(kept[i] && kept[j]) && (at[i] == at[j] || lifted.iter().any(has_few)) {
            (kept[i], kept[j]) = (true, true);
        }
    }
    (0..at.len()).filter(|&row| kept[row]).collect()
}

/// Of all rows at some locations, the first k of each location and label. If there are none, the first k of the table.
pub fn first_copies(table: &Table, rows: &[usize], neighbors: usize) -> Vec<usize> {
    let mut seen = BTreeMap::<(u32, Vec<u64>), usize>::new();
    let is_early = |&row: &usize| {
        let location = table.row(row).iter().map(|value| (value + 0.0).to_bits()).collect();
        *seen.entry((table.labels[row], location)).and_modify(|copies| *copies += 1).or_default() < neighbors
    };
    if rows.is_empty() { (0..neighbors).collect() } else { rows.iter().copied().filter(is_early).collect() }
}
