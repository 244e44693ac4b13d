//! The rows near one query, found without a tree. For a few queries that is cheaper than building one.

use std::collections::BinaryHeap;

use crate::Result;
use crate::geometry::distance::FAST;
use crate::geometry::space::Space;
use crate::geometry::sphere::unit_vector;
use crate::runtime::memory::{self, Grow};

/// The indices of all `positions` that are as near to the query's as the k-th of them, and of few others, ascending.
pub(crate) fn near(space: Space, positions: &[f64], query: &[f64], neighbors: u32) -> Result<Vec<usize>> {
    match (space, query) {
        (Space::Sphere(_), _) => {
            let points = positions.as_chunks().0.iter().map(|&position| unit_vector(position));
            scan(space, points, &unit_vector([query[0], query[1]]), neighbors)
        }
        (_, &[x, y]) => scan(space, positions.as_chunks::<2>().0.iter(), &[x, y], neighbors),
        (_, &[x, y, z]) => scan(space, positions.as_chunks::<3>().0.iter(), &[x, y, z], neighbors),
        _ => scan(space, positions.chunks_exact(query.len()), query, neighbors),
    }
}

#[inline(always)]
fn scan(
    space: Space,
    points: impl Iterator<Item = impl AsRef<[f64]>>,
    query: &[f64],
    neighbors: u32,
) -> Result<Vec<usize>> {
    let (norm, tolerance, k) = (space.norm(), space.tolerance(query.len()), neighbors as usize);
    // The bits of a distance, which is not negative, are in its own order.
    let (mut least, mut bound) = (BinaryHeap::from(memory::with_capacity(k + 1)?), f64::INFINITY);
    let mut passed = Vec::new();
    for (index, point) in points.enumerate() {
        let distance = norm.between::<FAST>(query, point.as_ref());
        if distance <= bound {
            passed.try_push((distance, index))?;
            least.push(distance.to_bits());
            if least.len() > k {
                least.pop();
            }
            let kth = least.peek().filter(|_| least.len() == k);
            bound = kth.map_or(bound, |&kth| tolerance.widen(f64::from_bits(kth)));
        }
    }
    memory::collect(passed.into_iter().filter(|&(distance, _)| distance <= bound).map(|(_, index)| index))
}
