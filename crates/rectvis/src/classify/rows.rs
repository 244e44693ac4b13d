//! The rows of a stage: a search among their locations, and beside it the labels there.

use super::labels::{Group, SiteLabels};
use super::rule::DecisionRule;
use crate::Result;
use crate::geometry::space::Space;
use crate::runtime::{Run, memory};
use crate::search::{Distinct, Search, Sites};

/// The tree of so many sites takes longer than a thread takes to start.
const SHARED: usize = 1 << 15;

pub(super) struct Rows {
    pub search: Search,
    pub labels: SiteLabels,
    /// On the sphere, the latitude and the longitude of each site.
    places: Vec<[f64; 2]>,
}

impl Rows {
    /// Joins groups by location. Each has its checked coordinates and its position, and their rows ascend. Their copies fit
    /// in 32 bits together.
    pub fn new(
        DecisionRule { space, features, .. }: DecisionRule,
        [coordinates, positions]: [&[f64]; 2],
        group: impl Fn(u32) -> Group + Sync,
        run: &Run,
    ) -> Result<Self> {
        let (distinct, members) = Distinct::new(space, features, positions, run)?;
        let search = || Search::new(space, distinct, &members, |index| group(index).copies);
        let (search, labels) = run.join(members.len() >= SHARED, search, || SiteLabels::new(&members, &group))?;
        let place = |site| coordinates.as_chunks().0[members.at(site)[0] as usize];
        let places = match space {
            Space::Flat(_) => Vec::new(),
            Space::Sphere(_) => memory::collect((0..members.len()).map(place))?,
        };
        Ok(Self { search, labels, places })
    }

    #[inline(always)]
    pub fn sites(&self) -> &Sites {
        &self.search.sites
    }

    /// Those of a site, as they were given.
    pub fn coordinates(&self, site: u32) -> &[f64] {
        self.places.get(site as usize).map_or_else(|| self.sites().point(site), |place| &place[..])
    }

    pub fn nbytes(&self) -> usize {
        size_of::<Self>() + self.search.nbytes() + self.labels.nbytes() + 16 * self.places.capacity()
    }
}
