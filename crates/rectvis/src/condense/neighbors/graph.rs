//! The Delaunay graph of the sites in the plane or on the sphere, as a list for each site.

use super::weighted_sites::Surface;
use crate::Result;
use crate::geometry::delaunay::{Delaunay, HilbertSites};
use crate::geometry::sphere::hull;
use crate::input::order_key;
use crate::runtime::Run;
use crate::runtime::memory::{self, Grow};

pub(super) struct Graph {
    starts: Vec<usize>,
    ends: Vec<u32>,
}

impl Graph {
    /// `None` if the distinct `points` are too many to triangulate.
    pub fn new(points: &[[f64; 2]], surface: Surface, run: &Run) -> Result<Option<Self>> {
        let sites = HilbertSites::new(points, run)?;
        let Some(mut edges) = Delaunay::<2, 3>::new(&sites, run)?.ok().map(|mesh| mesh.edges(run)).transpose()? else {
            return Ok(None);
        };
        edges.as_flattened_mut().iter_mut().for_each(|end| *end = sites.members(*end as usize)[0]);
        if surface == Surface::Sphere {
            let mut outer = hull::outer_rows(points)?;
            outer.sort_unstable_by_key(|&site| points[site].map(order_key));
            let polar = hull::polar_edges(&memory::collect(outer.iter().map(|&site| points[site]))?, run)?;
            edges.try_extend(
                polar.into_iter().flat_map(|[a, b]| [[a, b], [b, a]].map(|ends| ends.map(|end| outer[end] as u32))),
            )?;
        }

        let (mut starts, mut ends) = (memory::zeros::<usize>(points.len() + 1)?, memory::zeros(edges.len())?);
        edges.iter().for_each(|edge| starts[edge[0] as usize] += 1);
        (1..starts.len()).for_each(|site| starts[site] += starts[site - 1]);
        for [from, to] in edges {
            starts[from as usize] -= 1;
            ends[starts[from as usize]] = to;
        }
        starts.windows(2).for_each(|range| ends[range[0]..range[1]].sort_unstable());
        Ok(Some(Self { starts, ends }))
    }

    /// The sites whose Voronoi cells share a facet with that of a site, ascending. On the sphere one may come twice.
    pub fn beside(&self, site: usize) -> &[u32] {
        &self.ends[self.starts[site]..self.starts[site + 1]]
    }
}
