//! The graph of the sites whose Voronoi cells share a facet, in the plane.

use std::sync::atomic::Ordering::Relaxed;

use super::triangulation::Delaunay;
use crate::Result;
use crate::runtime::memory::{self, Grow};
use crate::runtime::{Cancellation, Run};

impl Delaunay<'_, 2, 3> {
    /// Each edge in both directions. Diagonals are left out, so only the order depends on the threads.
    pub fn edges(&self, run: &Run) -> Result<Vec<[u32; 2]>> {
        if let Some(line) = &self.line {
            return memory::collect(line.windows(2).flat_map(|pair| [[pair[0], pair[1]], [pair[1], pair[0]]]));
        }
        let (mesh, mut cancellation) = (self.storage.mesh(), Cancellation::new(run));
        let mut edges = memory::with_capacity(6 * mesh.infinity as usize)?;
        for slot in (0..mesh.used() as u32).filter(|&slot| mesh.simplex(slot).is_live()) {
            cancellation.poll(30)?;
            for corners in [[0, 1, 2, 3], [1, 2, 0, 3], [2, 0, 1, 3]] {
                let ends = [0, 1].map(|end| mesh.simplex(slot).vertex(corners[end]));
                let is_tied = || ends.iter().all(|&end| mesh.tied[end as usize].load(Relaxed));
                if !ends.contains(&mesh.infinity) && (!is_tied() || mesh.has_facet(slot, corners)) {
                    edges.try_push(ends)?;
                }
            }
        }
        Ok(edges)
    }
}
