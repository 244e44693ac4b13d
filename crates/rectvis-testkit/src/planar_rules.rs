//! Which rows each fixed metric needs in the plane, by brute force in integers. Coordinates must be whole and below 2^28.

use std::collections::BTreeMap;

use crate::Table;

type At = [i64; 2];

/// The first row of each label at each location where `touches` holds with some location that differs.
fn kept(table: &Table, place: impl Fn(At) -> At, touches: impl Fn(At, At, &[At]) -> bool) -> Vec<usize> {
    let mut sites: BTreeMap<At, BTreeMap<u32, usize>> = BTreeMap::new();
    for row in 0..table.rows() {
        let at = place([0, 1].map(|axis| table.row(row)[axis] as i64));
        sites.entry(at).or_default().entry(table.labels[row]).or_insert(row);
    }
    let mut sites: Vec<(At, Vec<(u32, usize)>)> =
        sites.into_iter().map(|(at, rows)| (at, rows.into_iter().collect())).collect();
    // In random order, a site that parts two others turns up early.
    fastrand::Rng::with_seed(0).shuffle(&mut sites);
    let all: Vec<At> = sites.iter().map(|site| site.0).collect();
    let needed = sites.iter().filter(|(p, own)| {
        let differs = |other: &[(u32, usize)]| other.len() > 1 || other[0].0 != own[0].0;
        own.len() > 1 || sites.iter().any(|(q, other)| differs(other) && touches(*p, *q, &all))
    });
    let mut rows: Vec<usize> = needed.flat_map(|(_, own)| own.iter().map(|&(_, row)| row)).collect();
    rows.sort_unstable();
    if rows.is_empty() && table.rows() > 0 { vec![0] } else { rows }
}

/// The rows whose Voronoi cell shares a wall of some length with the cell of a location that differs.
pub fn euclidean(table: &Table) -> Vec<usize> {
    let wall = |p: At, q: At, all: &[At]| {
        // Each third site bounds the centres along the bisector from one side, by a fraction with a positive denominator.
        let (mut low, mut high) = ((-1, 0), (1, 0));
        let less = |a: (i64, i64), b: (i64, i64)| i128::from(a.0) * i128::from(b.1) < i128::from(b.0) * i128::from(a.1);
        all.iter().filter(|&&r| r != p && r != q).all(|r| {
            let power = (r[0] - p[0]) * (r[0] - q[0]) + (r[1] - p[1]) * (r[1] - q[1]);
            match (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0]) {
                0 => return power > 0,
                side if side > 0 && less((power, side), high) => high = (power, side),
                side if side < 0 && less(low, (-power, -side)) => low = (-power, -side),
                _ => return true,
            }
            less(low, high)
        })
    };
    kept(table, |at| at, wall)
}

/// Whether p sees q under the half-open rule, and an empty box with sides within the ratio touches both.
fn boxed(p: At, q: At, all: &[At], [numerator, denominator]: [i64; 2]) -> bool {
    let between = |r: &At, axis: usize| p[axis].min(q[axis]) < r[axis] && r[axis] < p[axis].max(q[axis]);
    if all.iter().any(|r| *r != p && *r != q && (0..2).all(|axis| between(r, axis) || r[axis] == p[axis])) {
        return false;
    }
    let long = usize::from((p[1] - q[1]).abs() > (p[0] - q[0]).abs());
    let across = || all.iter().filter(|r| between(r, long)).map(|r| r[1 - long]);
    let floor = across().filter(|&level| level <= p[1 - long].min(q[1 - long])).max();
    let ceiling = across().filter(|&level| level >= p[1 - long].max(q[1 - long])).min();
    floor
        .zip(ceiling)
        .is_none_or(|(floor, ceiling)| (ceiling - floor) * numerator >= (p[long] - q[long]).abs() * denominator)
}

/// The rows that the Chebyshev metric needs under a stretch, given as a fraction.
pub fn chebyshev(table: &Table, stretch: [i64; 2]) -> Vec<usize> {
    kept(table, |at| at, |p, q, all| boxed(p, q, all, stretch))
}

/// The rows that the Manhattan metric needs.
pub fn manhattan(table: &Table) -> Vec<usize> {
    kept(table, |[x, y]| [x + y, x - y], |p, q, all| boxed(p, q, all, [1, 1]))
}
