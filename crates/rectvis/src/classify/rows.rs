//! The rows of a stage: a search among their locations, and beside it the labels there.

use super::labels::{Group, SiteLabels};
use super::rule::DecisionRule;
use super::weights::Weighing;
use crate::Result;
use crate::geometry::hilbert_sites::Members;
use crate::geometry::space::Space;
use crate::input::{FloatVec, Floats};
use crate::runtime::{Run, memory};
use crate::search::{AlongCurve, Search, Sites, keep_distinct};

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
    /// in 32 bits together. Also gives the groups at each site.
    pub fn new(
        DecisionRule { space, features, .. }: DecisionRule,
        [coordinates, positions]: [&[f64]; 2],
        group: impl Fn(u32) -> Group + Sync,
        weighing: Option<&Weighing>,
        run: &Run,
    ) -> Result<(Self, Members)> {
        let AlongCurve { positions, members, depths } = AlongCurve::new(positions, features, run)?;
        let search = || Search::along_curve(space, (positions, &depths), copies(&members, &group)?);
        let (search, labels) =
            run.join(members.len() >= SHARED, search, || SiteLabels::new(&members, &group, weighing))?;
        let place = |site| coordinates.as_chunks().0[members.at(site)[0] as usize];
        let places = match space {
            Space::Flat(_) | Space::Cosine => Vec::new(),
            Space::Sphere(_) => memory::collect((0..members.len()).map(place))?,
        };
        Ok((Self { search, labels, places }, members))
    }

    /// The same for a wide rule. The coordinates stay where they are.
    pub fn wide(
        rule: DecisionRule,
        mut coordinates: FloatVec,
        group: impl Fn(u32) -> Group,
        weighing: Option<&Weighing>,
        run: &Run,
    ) -> Result<(Self, Members)> {
        let (members, bounds) = match &mut coordinates {
            FloatVec::Single(values) => keep_distinct(values, rule.features, run)?,
            FloatVec::Double(values) => keep_distinct(values, rule.features, run)?,
        };
        let search = Search::wide(rule.space, coordinates, &bounds, copies(&members, &group)?)?;
        Ok((Self { search, labels: SiteLabels::new(&members, &group, weighing)?, places: Vec::new() }, members))
    }

    #[inline(always)]
    pub fn sites(&self) -> &Sites {
        &self.search.sites
    }

    /// Those of a site along a curve, as they were given.
    pub fn coordinates(&self, site: u32) -> &[f64] {
        self.places.get(site as usize).map_or_else(|| self.sites().point(site), |place| &place[..])
    }

    /// The same for any site, in the width in which they are held.
    pub fn stored(&self, site: u32) -> Floats<'_> {
        self.places.get(site as usize).map_or_else(|| self.sites().stored(site), |place| Floats::Double(place))
    }

    /// The same for all sites, one after another.
    pub fn all_stored(&self) -> Floats<'_> {
        match self.sites() {
            sites if self.places.is_empty() => sites.all().slice(0..sites.len() * sites.features),
            _ => Floats::Double(self.places.as_flattened()),
        }
    }

    pub fn nbytes(&self) -> usize {
        size_of::<Self>() + self.search.nbytes() + self.labels.nbytes() + 16 * self.places.capacity()
    }
}

/// The number of rows at each site, and then 0 for the sentinel.
fn copies(members: &Members, group: impl Fn(u32) -> Group) -> Result<Vec<u32>> {
    let total = |site: usize| members.at(site).iter().map(|&index| group(index).copies).sum();
    memory::collect((0..members.len()).map(total).chain([0]))
}
