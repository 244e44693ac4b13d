//! A guess at the share of the queries that a cell will get. It decides only what is split first, and so only speed.
//!
//! Queries are expected near the sites, evenly in the region, evenly in the *hull*, which is the box of both, and a few at every larger scale.

use super::super::rows::Rows;
use super::frame::Bounds;
use super::grid::{Cell, Grid, Region, wrapped};
use crate::Result;
use crate::geometry::metric::larger;
use crate::runtime::memory;

/// Marks the steps of a site that lies outside the inner grid. No cell of that grid has it in its corner.
const OUTER: u32 = 1 << 31;

/// Beside 1 each for the sites and the region: the weights of the hull, and of each doubling of the distance.
const IN_HULL: f64 = 0.5;
const AROUND: f64 = 0.05;

pub(super) struct Demand {
    features: usize,
    region: Region,
    hull: Region,
    /// Where each site lies in the first grid that holds it.
    steps: Vec<[u32; 3]>,
}

impl Demand {
    pub fn new(rows: &Rows, inner: &Grid, outer: Option<&Grid>, hull: Region) -> Result<Self> {
        let steps = |site: u32| {
            let place = rows.coordinates(site);
            let outside = || Some(outer?.steps(place)?.map(|step| step | OUTER));
            inner.steps(place).or_else(outside).unwrap_or([u32::MAX; 3])
        };
        let steps = memory::collect((0..rows.sites().len() as u32).map(steps))?;
        Ok(Self { features: inner.features, region: inner.region(), hull, steps })
    }

    /// The share of the queries near the sites for each child of a cell, whose own is `share`.
    ///
    /// Those queries scatter by an unknown amount, so half of the parent's share is spread over all its children.
    pub fn near_sites(&self, cell: Cell, is_outer: bool, share: f32, candidates: &[u32]) -> [f32; 8] {
        let corner = cell.corner.map(|step| if is_outer { step | OUTER } else { step });
        let mut counts = [0u32; 8];
        for &site in candidates {
            let [x, y, z] = [0, 1, 2].map(|axis| (self.steps[site as usize][axis] ^ corner[axis]) >> (cell.bits - 1));
            counts[(x | y << 1 | z << 2) as usize % 8] += u32::from(x | y | z < 2);
        }
        let (each, spread) = (1.0 / self.steps.len() as f32, share / (1 << self.features) as f32);
        counts.map(|count| (count as f32 * each + spread) / 2.0)
    }

    /// The share of the other queries, or `None` if the inner grid serves all of this box in the outer's stead.
    pub fn elsewhere(&self, is_outer: bool, (centre, half): Bounds) -> Option<f32> {
        // The shares of the region and of the hull that lie in the box, and those of the box and the hull in both.
        let (mut of_region, mut of_hull, mut box_served, mut hull_served, mut far) = (1.0, 1.0, 1.0, 1.0, 0.0);
        for axis in 0..self.features {
            let (start, end) = (centre[axis] - half[axis], centre[axis] + half[axis]);
            let overlap = |[low, high]: [f64; 2]| larger(-larger(-end, -high) - larger(start, low), 0.0);
            let (region, hull) = (self.region[axis], self.hull[axis]);
            if is_outer {
                of_hull *= overlap(hull) / (hull[1] - hull[0]);
                hull_served *= overlap(region) / (hull[1] - hull[0]);
                box_served *= overlap(region) / (end - start);
                far = larger(far, larger(region[1] - centre[axis], centre[axis] - region[0]));
            } else {
                of_region *= overlap(region) / (region[1] - region[0]);
            }
        }
        if !is_outer {
            return Some(of_region as f32);
        }
        let size = half.into_iter().fold(0.0, larger);
        let around = (0..self.features).fold(AROUND, |share, _| share * (size / far).min(1.0));
        (box_served < 1.0).then_some((IN_HULL * (of_hull - hull_served) + around * (1.0 - box_served)) as f32)
    }
}

/// The box of a region and all sites.
pub(super) fn hull(rows: &Rows, mut region: Region) -> Region {
    for site in 0..rows.sites().len() as u32 {
        for (axis, (ends, &value)) in region.iter_mut().zip(rows.coordinates(site)).enumerate() {
            let value = wrapped(rows.sites().space, axis, value);
            *ends = [ends[0].min(value), ends[1].max(value)];
        }
    }
    region
}
