//! Condensation for the queries that lie within a radius R of some row. It rests on the triangle inequality alone.
//!
//! The *clearance* of a row is its distance to the nearest row of another label. A row is *covered* when k kept rows lie
//! nearer to it than its clearance less 2R. A query within R of it then has those k rows nearer than clearance − R, and
//! no other label that near, so both tables give its label every vote.
//!
//! A row that is not covered keeps all rows within d + 2R, where d is the distance to its k-th nearest row: a query
//! within R of it has k rows within d + R, so these hold all its voters. For k = 1 the row itself is enough, since the
//! nearest row of a query is always within R of it, and is either kept or covered.

mod cover;
mod gauge;
mod sites;
mod spacing;

pub use spacing::neighbor_distances;

use crate::Result;
use crate::geometry::metric::Geometry;
use crate::input::{Labels, Locations};
use crate::runtime::memory::{self, Grow};
use crate::runtime::{Cancellation, Run, chunks};
use cover::Cover;
use gauge::Gauge;
use sites::Sites;

/// The sites of one task.
const TASK_SIZE: usize = 512;

/// The rows that keep every vote of up to `neighbors` rows, for each query within `radius` of a row; ascending.
///
/// The positions have been checked, and the radius is not negative.
pub(super) fn condense(
    positions: &[f64],
    features: usize,
    labels: Labels,
    geometry: Geometry,
    neighbors: usize,
    radius: f64,
    run: &Run,
) -> Result<Vec<usize>> {
    let locations = Locations::new(positions, features, Some(labels), run)?;
    if locations.agree() {
        return memory::collect(0..neighbors.min(labels.len()));
    }
    // Sites are in the order of their locations, so the order of the rows decides nothing.
    let all = (0..locations.len()).flat_map(|location| locations.groups(location));
    let groups = memory::collect(all.map(|group| &group[..group.len().min(neighbors)]))?;
    let (gauge, values) = Gauge::new(geometry, positions, features)?;
    let gauge = gauge.with_radius(radius);
    let classes = memory::collect(groups.iter().map(|group| group[0].class))?;
    let (sites, order) = Sites::new(&values, |site| groups[site][0].row as usize, &classes, gauge, run)?;
    let copies = memory::collect(order.iter().map(|&site| groups[site as usize].len() as u32))?;

    let kept = Cover::new(&sites, &copies, cover_radii(&sites, run)?, neighbors)?.choose(run)?;
    let mut rows = Vec::new();
    for (&site, _) in order.iter().zip(kept).filter(|&(_, kept)| kept) {
        rows.try_extend(groups[site as usize].iter().map(|member| member.row as usize))?;
    }
    rows.sort_unstable();
    Ok(rows)
}

/// For each site, a measure below which a kept row counts towards covering it.
fn cover_radii(sites: &Sites, run: &Run) -> Result<Vec<f64>> {
    let mut radii = memory::zeros(sites.len())?;
    run.map("measuring", chunks(sites.len(), TASK_SIZE).zip(radii.chunks_mut(TASK_SIZE)), |(task, radii)| {
        let mut cancellation = Cancellation::new(run);
        // The last site that made a search, and what it found. Sites that follow in the tree are mostly near it.
        let mut searched = None;
        for (site, radius) in task.zip(radii) {
            let clearance = match searched.and_then(|lender| sites.borrow_clearance(site, lender)) {
                Some(clearance) => clearance,
                None => {
                    let (clearance, work) = sites.clearance(site);
                    cancellation.poll(work)?;
                    searched = Some((site, clearance));
                    clearance
                }
            };
            *radius = sites.gauge.cover_radius(clearance);
        }
        Ok(())
    })?;
    Ok(radii)
}
