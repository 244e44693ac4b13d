//! The exact Voronoi edges between classes, in the plane or on the sphere.

use bytemuck::Zeroable;

use super::Point;
use super::sides::Sides;
use crate::classify::Winners;
use crate::geometry::delaunay::{Delaunay, Dual, DualEdge};
use crate::geometry::sphere::hull;
use crate::input::order_key;
use crate::runtime::{Run, memory};
use crate::{Error, Result};

/// About a millisecond of work.
const TASK: usize = 1 << 13;

pub(super) struct Diagram {
    sites: Vec<Point>,
    classes: Vec<u32>,
    pub dual: Dual,
}

impl Diagram {
    pub fn new(Winners { sites: sorted, classes, .. }: Winners, is_sphere: bool, run: &Run) -> Result<Self> {
        let delaunay = Delaunay::<2, 3>::new(&sorted, run)?.map_err(|_| Error::TooManyRows { rows: sorted.len() })?;
        let dual = delaunay.dual(&classes, run)?;
        drop(delaunay);
        let mut diagram = Self { sites: sorted.locations, classes, dual };
        diagram.sites.truncate(diagram.classes.len());
        if is_sphere {
            diagram.add_polar_edges(run)?;
        }
        Ok(diagram)
    }

    /// Those along which the empty cap holds the south pole. They go on where the plane has rays.
    fn add_polar_edges(&mut self, run: &Run) -> Result<()> {
        let mut outer = hull::outer_rows(&self.sites)?;
        outer.sort_unstable_by_key(|&site| self.sites[site].map(order_key));
        let positions = memory::collect(outer.iter().map(|&site| self.sites[site]))?;
        for hull::PolarEdge { ends, apexes } in hull::polar_triangulation(&positions, run)? {
            let ([a, b], [c, d]) = (ends.map(|at| outer[at] as u32), apexes.map(|at| at.map(|at| outer[at] as u32)));
            // These caps are the outsides of circles, so their sites run clockwise.
            let (start, end) =
                (c.map_or((a, b, None), |c| (b, a, Some(c))), d.map_or((b, a, None), |d| (a, b, Some(d))));
            if self.classes[a as usize] != self.classes[b as usize] {
                self.dual.push([a, b], [start, end])?;
            }
        }
        Ok(())
    }

    /// The `vertex` of each circle, given its sites.
    pub fn vertices<T: Zeroable + Send>(
        &self,
        run: &Run,
        vertex: impl Fn(Point, Point, Option<Point>) -> T + Sync,
    ) -> Result<Vec<T>> {
        let (mut vertices, at) = (memory::zeros(self.dual.circles.len())?, |site: u32| self.sites[site as usize]);
        run.map("tracing", vertices.chunks_mut(TASK).zip(self.dual.circles.chunks(TASK)), |(vertices, circles)| {
            vertices.iter_mut().zip(circles).for_each(|(slot, &(a, b, c))| *slot = vertex(at(a), at(b), c.map(at)));
            Ok(())
        })?;
        Ok(vertices)
    }

    /// The sites on the left and on the right of an edge, and their classes.
    #[inline]
    pub fn beside(&self, edge: &DualEdge) -> ([Point; 2], Sides) {
        (edge.sites.map(|site| self.sites[site as usize]), edge.sites.map(|site| self.classes[site as usize]))
    }

    /// The class of the first site in a total order.
    pub fn least_class(&self, is_less: impl Fn(Point, Point) -> bool) -> u32 {
        let lesser =
            |least: usize, site: usize| if is_less(self.sites[site], self.sites[least]) { site } else { least };
        self.classes[(1..self.sites.len()).fold(0, lesser)]
    }
}
