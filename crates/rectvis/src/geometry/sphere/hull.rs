//! The part of the convex hull of places on the sphere that faces the pole of the projection.
//!
//! A face of that hull cuts off an empty cap. If the cap misses the pole, it is an empty disc among the positions, and
//! the face is a Delaunay triangle. If it holds the pole, it is the outside of a disc that holds every position. Such
//! discs touch only corners of the positions' planar hull, along the edges of their farthest-point Delaunay triangulation.

use crate::Result;
use crate::geometry::predicates::{in_sphere, orientation};
use crate::runtime::memory::{self, Grow};
use crate::runtime::{Cancellation, Run, scattered};

/// The rows that are not strictly inside the polygon of a sample's extremes (the heuristic of Akl and Toussaint, 1978).
/// Every corner of the planar hull is among them. Sorting only these makes condensing 500,000 places 1.6 times as fast.
pub(crate) fn outer_rows(positions: &[[f64; 2]]) -> Result<Vec<usize>> {
    const DIRECTIONS: [[f64; 2]; 8] =
        [[1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [-1.0, 1.0], [-1.0, 0.0], [-1.0, -1.0], [0.0, -1.0], [1.0, -1.0]];
    let sample = || scattered(positions.len(), positions.len().min(4096)).map(|row| positions[row]);
    let extreme = |[x, y]: [f64; 2]| sample().max_by(|a, b| (a[0] * x + a[1] * y).total_cmp(&(b[0] * x + b[1] * y)));
    let mut polygon = Vec::from_iter(DIRECTIONS.into_iter().filter_map(extreme).chain(extreme(DIRECTIONS[0])));
    polygon.dedup();
    // A point strictly left of every side of a closed polygon is wound around by it, so it is inside the hull.
    let inside = |at| polygon.len() > 1 && polygon.windows(2).all(|side| orientation(&[side[0], side[1], at]).is_gt());
    memory::collect((0..positions.len()).filter(|&row| !inside(positions[row])))
}

/// The corners of the planar hull, anticlockwise, of distinct sites in lexicographic order (Andrew's monotone chain).
fn corners(sites: &[[f64; 2]]) -> Result<Vec<usize>> {
    let chain = |order: &mut dyn Iterator<Item = usize>| -> Result<Vec<usize>> {
        let mut chain: Vec<usize> = Vec::new();
        for site in order {
            while chain.last_chunk().is_some_and(|&[a, b]| orientation(&[sites[a], sites[b], sites[site]]).is_le()) {
                chain.pop();
            }
            chain.try_push(site)?;
        }
        chain.pop();
        Ok(chain)
    };
    let mut corners = chain(&mut (0..sites.len()))?;
    corners.try_extend(chain(&mut (0..sites.len()).rev())?)?;
    Ok(corners)
}

/// An edge of the farthest-point Delaunay triangulation.
pub(crate) struct PolarEdge {
    pub ends: [usize; 2],
    /// The third corner of the triangle on its left and of that on its right, where there is one.
    pub apexes: [Option<usize>; 2],
}

/// The ends of the edges of the [`polar_triangulation`], but for diagonals among cocircular positions, whose Voronoi
/// edges have no length.
pub(crate) fn polar_edges(sites: &[[f64; 2]], run: &Run) -> Result<Vec<[usize; 2]>> {
    let has_length = |&PolarEdge { ends: [a, b], apexes: [c, d] }: &PolarEdge| {
        c.zip(d).is_none_or(|(c, d)| in_sphere(&[a, b, c].map(|corner| sites[corner]), &sites[d]).is_ne())
    };
    memory::collect(polar_triangulation(sites, run)?.into_iter().filter(has_length).map(|edge| edge.ends))
}

/// Each edge of the farthest-point Delaunay triangulation of distinct positions in lexicographic order, once.
///
/// This takes the corners off in random order, and puts them back in reverse (Chew 1990, "Building Voronoi diagrams for
/// convex polygons in linear expected time").
pub(crate) fn polar_triangulation(sites: &[[f64; 2]], run: &Run) -> Result<Vec<PolarEdge>> {
    let corners = corners(sites)?;
    let count = corners.len();
    if count <= 2 {
        return Ok(Vec::from_iter(corners.as_chunks().0.iter().map(|&ends| PolarEdge { ends, apexes: [None; 2] })));
    }
    let in_circle =
        |triangle: [usize; 3], d: usize| in_sphere(&triangle.map(|at| sites[corners[at]]), &sites[corners[d]]);
    let mut order = memory::collect(0..count)?;
    fastrand::Rng::with_seed(0).shuffle(&mut order);
    let mut beside = memory::collect((0..count).map(|corner| [(corner + count - 1) % count, (corner + 1) % count]))?;
    for &corner in order[2..].iter().rev() {
        let [before, after] = beside[corner];
        (beside[before][1], beside[after][0]) = (after, before);
    }
    // For each directed edge, the third corner of the triangle on its left.
    let mut apex = std::collections::HashMap::new();
    apex.try_reserve(3 * count).map_err(|_| memory::refused::<[usize; 3]>(3 * count))?;
    let (mut pending, mut cancellation) = (Vec::new(), Cancellation::new(run));
    for &new in &order[2..] {
        pending.push(beside[new]);
        while let Some([a, b]) = pending.pop() {
            cancellation.poll(100)?;
            // The triangle beyond an edge is removed when its circle does not hold the new corner.
            match apex.get(&[a, b]) {
                Some(&c) if in_circle([a, b, c], new).is_lt() => {
                    [[a, b], [b, c], [c, a]].iter().for_each(|edge| _ = apex.remove(edge));
                    pending.try_extend([[a, c], [c, b]])?;
                }
                _ => apex.extend([([a, new], b), ([new, b], a), ([b, a], new)]),
            }
        }
    }
    memory::collect(apex.iter().filter_map(|(&[a, b], &c)| {
        let d = apex.get(&[b, a]).map(|&d| corners[d]);
        (a < b || d.is_none()).then_some(PolarEdge { ends: [corners[a], corners[b]], apexes: [Some(corners[c]), d] })
    }))
}
