//! The Voronoi edges between classes in the plane, as duals of the triangulation's edges.

use super::triangulation::Delaunay;
use crate::Result;
use crate::runtime::memory::{self, Grow};
use crate::runtime::{Cancellation, Run};

/// A Voronoi vertex: the centre of the circle that has its inside on the left on the way through three sites. Without a
/// third, that is the half-plane to the left of the first two.
pub(crate) type Circle = (u32, u32, Option<u32>);

/// A Voronoi edge. That of a diagonal has no length.
#[derive(Clone, Copy)]
pub(crate) struct DualEdge {
    /// The sites on its left and on its right.
    pub sites: [u32; 2],
    /// The circles at its start and at its end.
    pub ends: [u32; 2],
}

#[derive(Default)]
pub(crate) struct Dual {
    pub circles: Vec<Circle>,
    pub edges: Vec<DualEdge>,
}

impl Dual {
    /// Adds an edge with circles of its own.
    pub fn push(&mut self, sites: [u32; 2], ends: [Circle; 2]) -> Result<()> {
        let first = self.circles.len() as u32;
        self.circles.try_extend(ends)?;
        self.edges.try_push(DualEdge { sites, ends: [first, first + 1] })
    }
}

impl Delaunay<'_, 2, 3> {
    /// Each edge between two sites of different classes, once.
    pub fn dual(&self, classes: &[u32], run: &Run) -> Result<Dual> {
        let (mut dual, differ) = (Dual::default(), |a: u32, b: u32| classes[a as usize] != classes[b as usize]);
        for (a, b) in self.line.iter().flat_map(|line| line.windows(2)).map(|pair| (pair[0], pair[1])) {
            if differ(a, b) {
                dual.push([a, b], [(b, a, None), (a, b, None)])?;
            }
        }
        let (mesh, mut cancellation) = (self.storage.mesh(), Cancellation::new(run));
        let mut numbers = memory::filled(u32::MAX, mesh.used())?;
        let mut circle = |slot: u32| -> Result<u32> {
            if numbers[slot as usize] == u32::MAX {
                numbers[slot as usize] = dual.circles.len() as u32;
                dual.circles.try_push(match mesh.simplex(slot).vertices() {
                    [a, b, c] if c == mesh.infinity => (a, b, None),
                    [a, b, c] if b == mesh.infinity => (c, a, None),
                    [a, b, c] => (a, b, Some(c)),
                })?;
            }
            Ok(numbers[slot as usize])
        };
        for slot in (0..mesh.used() as u32).filter(|&slot| mesh.simplex(slot).is_live()) {
            cancellation.poll(30)?;
            let triangle = mesh.simplex(slot);
            for [from, to, opposite] in [[0, 1, 2], [1, 2, 0], [2, 0, 1]] {
                let [a, b] = [from, to].map(|corner| triangle.vertex(corner));
                if a < b && b != mesh.infinity && differ(a, b) {
                    let ends = [circle(triangle.link(opposite).slot())?, circle(slot)?];
                    dual.edges.try_push(DualEdge { sites: [a, b], ends })?;
                }
            }
        }
        Ok(dual)
    }
}
