//! The input of a condensation for k neighbours: distinct sites, each with a class and a number of rows.

use crate::Result;
use crate::condense::contact::Contact;
use crate::condense::{euclidean, spherical};
use crate::input::{Labels, Locations, MIXED};
use crate::runtime::{Run, memory};

/// Where the rows lie. On the sphere they are [positions](crate::geometry::sphere), and the outside of a disc is a ball
/// too.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Surface {
    Flat,
    Sphere,
}

/// The sites in lexicographic order. In flat space, features that do not vary are left out.
pub(super) struct WeightedSites<'a> {
    pub values: Vec<f64>,
    pub features: usize,
    pub classes: &'a [u32],
    /// The rows at each site, but no more than the neighbours.
    pub weights: Vec<u32>,
    pub neighbors: usize,
    pub surface: Surface,
    /// The rows of the whole table, by which budgets are set.
    pub table_rows: usize,
}

impl<'a> WeightedSites<'a> {
    pub fn new(
        values: &[f64],
        width: usize,
        sites: &'a Locations,
        neighbors: usize,
        surface: Surface,
        table_rows: usize,
    ) -> Result<Self> {
        let row = |site: usize| &values[sites.row(site) * width..][..width];
        let varies = |&axis: &usize| (1..sites.len()).any(|site| row(site)[axis] != row(0)[axis]);
        let axes: Vec<usize> = (0..width).filter(|axis| surface == Surface::Sphere || varies(axis)).collect();
        let mut values = memory::with_capacity(sites.len() * axes.len())?;
        (0..sites.len()).for_each(|site| values.extend(axes.iter().map(|&axis| row(site)[axis])));
        let weights = memory::collect((0..sites.len()).map(|site| sites.members(site).len().min(neighbors) as u32))?;
        Ok(Self { values, features: axes.len(), classes: &sites.classes, weights, neighbors, surface, table_rows })
    }

    /// Whether one neighbour needs each site.
    pub fn boundary(&self, run: &Run) -> Result<Vec<bool>> {
        let labels = Labels::U32(self.classes);
        let sites = match self.surface {
            Surface::Flat => euclidean::needed(&self.values, self.features, labels, Contact::Wall, run)?,
            Surface::Sphere => spherical::needed(self.values.as_chunks().0, labels, run)?,
        };
        let mut is_boundary = memory::collect(self.classes.iter().map(|&class| class == MIXED))?;
        sites.into_iter().for_each(|site| is_boundary[site] = true);
        Ok(is_boundary)
    }
}
