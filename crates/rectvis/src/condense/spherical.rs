//! Condensation on the sphere for one neighbour.
//!
//! A site is needed when an empty cap touches it and a site that differs. Among the [positions](crate::geometry::sphere),
//! a cap that misses the pole of the projection is a disc, so the planar solver finds those. A cap that holds the pole is
//! the outside of a disc that holds every site. Such discs touch only corners of the convex hull, along the edges of
//! their farthest-point Delaunay triangulation.

use robust::{Coord, incircle, orient2d};

use super::contact::Contact;
use super::euclidean;
use crate::Result;
use crate::input::{Labels, Locations, differ, select_rows};
use crate::runtime::memory::{self, Grow};
use crate::runtime::{Cancellation, Run, scattered};

/// The first row of each label at each needed site, ascending; none if there is one label.
pub(super) fn needed(positions: &[[f64; 2]], labels: Labels, run: &Run) -> Result<Vec<usize>> {
    let mut kept = euclidean::needed(positions.as_flattened(), 2, labels, Contact::Wall, run)?;
    let outer = outer_rows(positions)?;
    let values = select_rows(positions.as_flattened(), 2, &outer)?;
    let outer_labels = memory::collect(outer.iter().map(|&row| labels.get(row)))?;
    let sites = Locations::new(&values, 2, Some(Labels::U64(&outer_labels)), run)?;
    let at = memory::collect((0..sites.len()).map(|site| coord(positions[outer[sites.row(site)]])))?;

    let corners = hull(&at)?;
    let mut chosen = memory::filled(false, sites.len())?;
    for edge in farthest_edges(&memory::collect(corners.iter().map(|&site| at[site]))?, run)? {
        let [a, b] = edge.map(|corner| corners[corner]);
        if differ(sites.classes[a], sites.classes[b]) {
            (chosen[a], chosen[b]) = (true, true);
        }
    }
    kept.try_extend(sites.first_rows(&chosen)?.into_iter().map(|row| outer[row]))?;
    kept.sort_unstable();
    kept.dedup();
    Ok(kept)
}

fn coord([x, y]: [f64; 2]) -> Coord<f64> {
    Coord { x, y }
}

/// The rows that are not strictly inside the polygon of a sample's extremes. Every corner of the hull is among them.
fn outer_rows(positions: &[[f64; 2]]) -> Result<Vec<usize>> {
    const DIRECTIONS: [[f64; 2]; 8] =
        [[1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [-1.0, 1.0], [-1.0, 0.0], [-1.0, -1.0], [0.0, -1.0], [1.0, -1.0]];
    let sample = || scattered(positions.len(), positions.len().min(4096)).map(|row| positions[row]);
    let extreme = |[x, y]: [f64; 2]| sample().max_by(|a, b| (a[0] * x + a[1] * y).total_cmp(&(b[0] * x + b[1] * y)));
    let mut polygon: Vec<Coord<f64>> =
        DIRECTIONS.into_iter().filter_map(extreme).chain(extreme(DIRECTIONS[0])).map(coord).collect();
    polygon.dedup();
    // A point strictly left of every side of a closed polygon is wound around by it, so it is inside the hull.
    let inside = |at| polygon.len() > 1 && polygon.windows(2).all(|side| orient2d(side[0], side[1], at) > 0.0);
    memory::collect((0..positions.len()).filter(|&row| !inside(coord(positions[row]))))
}

/// The corners of the convex hull, anticlockwise, of distinct sites in lexicographic order (Andrew's monotone chain).
fn hull(sites: &[Coord<f64>]) -> Result<Vec<usize>> {
    let chain = |order: &mut dyn Iterator<Item = usize>| -> Result<Vec<usize>> {
        let mut chain: Vec<usize> = Vec::new();
        for site in order {
            while chain.last_chunk().is_some_and(|&[a, b]| orient2d(sites[a], sites[b], sites[site]) <= 0.0) {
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

/// The edges of a farthest-point Delaunay triangulation of a strictly convex polygon.
///
/// This is Chew's algorithm, in expected linear time: take the corners off in random order, and put them back in reverse.
fn farthest_edges(corners: &[Coord<f64>], run: &Run) -> Result<Vec<[usize; 2]>> {
    let count = corners.len();
    if count < 2 {
        return Ok(Vec::new());
    }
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
            // The triangle beyond an edge falls when its circle does not hold the new corner.
            match apex.get(&[a, b]) {
                Some(&c) if incircle(corners[a], corners[b], corners[c], corners[new]) < 0.0 => {
                    [[a, b], [b, c], [c, a]].iter().for_each(|edge| _ = apex.remove(edge));
                    pending.try_extend([[a, c], [c, b]])?;
                }
                _ => apex.extend([([a, new], b), ([new, b], a), ([b, a], new)]),
            }
        }
    }
    // Between four cocircular corners an edge is a wall of no length.
    let is_wall = |&(&[a, b], &c): &(&[usize; 2], &usize)| {
        apex.get(&[b, a]).is_none_or(|&d| incircle(corners[a], corners[b], corners[c], corners[d]) != 0.0)
    };
    let mut edges = memory::collect(apex.iter().filter(is_wall).map(|(&edge, _)| edge))?;
    if count == 2 {
        edges.push([0, 1]);
    }
    Ok(edges)
}
