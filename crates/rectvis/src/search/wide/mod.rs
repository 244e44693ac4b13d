//! The search in many features, and for the cosine. Bounds in few bits rule sites out, and `refine` measures the others.
//!
//! At first there is no index: a `scan` passes all the `distinct` rows through a `prefilter` in 32-bit floats. An index is
//! `heads` along the principal axes, where a sample of the rows shows that they serve, or a `kd` tree, or both.

mod distinct;
mod heads;
mod kd;
mod prefilter;
mod refine;
mod scan;
#[cfg(test)]
mod tests;

pub(crate) use distinct::keep_distinct;
use fearless_simd::Level;
use heads::Heads;
use kd::KdIndex;
use prefilter::Prefilter;
use smallvec::SmallVec;

use super::folds::Folds;
use super::nearest::Nearest;
use super::sites::{Room, Sites};
use super::traversal::{Search, check_finite};
use super::tree::Tree;
use crate::Result;
use crate::geometry::metric::Norm;
use crate::geometry::space::Space;
use crate::runtime::{Cancellation, Run, memory, scattered};

/// The most queries that are searched for together.
pub(crate) const MAX_QUERIES: usize = 256;

/// So many queries of a batch try the tree, to choose between it and a scan for the rest.
const TREE_TRIALS: usize = 4;

/// So many sites are searched for, to choose an index.
const TRIALS: usize = 32;

/// Up to so many features, heads have a tree beside them, for the queries that lie too far out for them.
const FEATURES_FOR_BOTH: usize = 32;

/// From so many features on, an index must earn any memory beyond half that of the rows.
const FEATURES_FOR_THRIFT: usize = 128;

/// Takes some work, and fails if the call is cancelled.
type Poll<'a> = &'a mut dyn FnMut(usize) -> Result<()>;

/// The queries that are still to be searched for.
type Open<'a, 's> = SmallVec<[&'a mut Nearest<'s>; 1]>;

/// What a query tries, in this order. A scan is the last resort.
pub(crate) struct Index {
    heads: Option<Heads>,
    tree: Option<KdIndex>,
    prefilter: Prefilter,
}

impl Index {
    /// One that costs nearly nothing, and with which every search is a scan.
    pub fn unbuilt(search: &Search) -> Result<Self> {
        Ok(Self { heads: None, tree: None, prefilter: Prefilter::new(&search.sites)? })
    }

    /// The one that suits the sites. `beside` is the number of bytes that the model takes without it.
    pub fn new(search: &Search, neighbors: u32, beside: usize, run: &Run) -> Result<Self> {
        let (sites, mut index) = (&search.sites, Self::unbuilt(search)?);
        let is_thrifty = sites.width >= FEATURES_FOR_THRIFT;
        if may_have_heads(sites) {
            run.stage("indexing", 0)?;
            let trials = Wide { search, index: &index }.trials(TRIALS, neighbors, run)?;
            let bytes = if is_thrifty { (sites.stored_bytes() * 3 / 2).saturating_sub(beside) } else { usize::MAX };
            index.heads = Heads::new(sites, &index.prefilter, &trials, bytes, run)?;
        }
        if index.heads.is_none() || sites.width <= FEATURES_FOR_BOTH {
            index.tree = Some(KdIndex::new(sites, &index.prefilter, run)?);
        }
        if is_thrifty && index.tree.is_some() {
            let trials = Wide { search, index: &index }.trials(TREE_TRIALS, neighbors, run)?;
            index.tree.take_if(|_| !trials.iter().any(|trial| kd::pays(trial.measured, sites.len())));
        }
        Ok(index)
    }

    /// About how many nanoseconds [`new`](Self::new) takes.
    pub fn price(sites: &Sites) -> u64 {
        let tree = sites.len() as u64 * (200 + 10 * sites.width as u64);
        match may_have_heads(sites) {
            true => Heads::price(sites) + if sites.width <= FEATURES_FOR_BOTH { tree } else { 0 },
            false => tree,
        }
    }

    pub fn nbytes(&self) -> usize {
        self.heads.as_ref().map_or(0, Heads::nbytes)
            + self.tree.as_ref().map_or(0, KdIndex::nbytes)
            + self.prefilter.nbytes()
    }
}

/// Only a Euclidean distance stays as it is when the axes are turned.
fn may_have_heads(sites: &Sites) -> bool {
    sites.space.norm() == Norm::Euclidean && sites.len() >= heads::MIN_SITES
}

/// The nanoseconds that a descent has taken.
fn work(nearest: &Nearest) -> usize {
    nearest.measured * (2 + nearest.point.len() / 8) + 100
}

/// A site as a query among the others.
struct Trial {
    site: usize,
    /// The rounded k-th distance.
    bound: f64,
    measured: usize,
}

/// Wide sites and their index.
#[derive(Clone, Copy)]
pub(crate) struct Wide<'a> {
    pub search: &'a Search,
    pub index: &'a Index,
}

impl<'a> Wide<'a> {
    /// That of the index, and the site at each of its places.
    pub(super) fn tree(self) -> Option<(&'a Tree, &'a [u32])> {
        self.index.tree.as_ref().map(|own| (&own.tree, &own.order[..]))
    }

    /// About how many nanoseconds a query of a batch takes without an index.
    pub fn scan_work(self) -> usize {
        scan::work(&self.search.sites)
    }

    /// Hands the `neighbors` nearest rows of a query to `answer`.
    pub fn nearest<T>(
        self,
        level: Level,
        query: &[f64],
        neighbors: u32,
        answer: impl FnOnce(&mut Nearest) -> T,
    ) -> Result<T> {
        check_finite(query, 0)?;
        let (sites, mut unit) = (&self.search.sites, Room::new());
        if sites.space == Space::Cosine {
            unit.resize(query.len(), 0.0);
            sites.space.write_point(query, &mut unit, |value| value);
        }
        let mut nearest = Nearest::new(sites, query, if unit.is_empty() { query } else { &unit }, neighbors);
        self.find(level, std::slice::from_mut(&mut nearest), &mut |_| Ok(()))?;
        Ok(answer(&mut nearest))
    }

    /// The same for up to [`MAX_QUERIES`] queries, the first of which is `row`. `answer` also gets each one's index. With
    /// `folds` the queries are their parts, and each leaves its own fold out.
    pub fn each_nearest(
        self,
        level: Level,
        (row, queries): (usize, &[f64]),
        (neighbors, folds): (u32, Option<&Folds>),
        poll: Poll,
        answer: &mut dyn FnMut(usize, &mut Nearest) -> Result<()>,
    ) -> Result<()> {
        let (sites, features, mut units) = (&self.search.sites, self.search.sites.features, Vec::new());
        if !queries.iter().fold(true, |all, value| all & value.is_finite()) {
            queries.chunks_exact(features).zip(row..).try_for_each(|(query, row)| check_finite(query, row))?;
        }
        if sites.space == Space::Cosine {
            units = memory::zeros(queries.len())?;
            let pairs = queries.chunks_exact(features).zip(units.chunks_exact_mut(features));
            pairs.for_each(|(query, unit)| sites.space.write_point(query, unit, |value| value));
        }
        let points = if units.is_empty() { queries } else { &units };
        let own = |index: usize| index * features..(index + 1) * features;
        let new = |index| Nearest::new(sites, &queries[own(index)], &points[own(index)], neighbors);
        let mut all = memory::collect((0..queries.len() / features).map(new))?;
        all.iter_mut().zip(row..).for_each(|(nearest, part)| nearest.without = folds.map(|folds| folds.without(part)));
        self.find(level, &mut all, poll)?;
        all.iter_mut().enumerate().try_for_each(|(index, nearest)| {
            answer(index, nearest)?;
            poll(nearest.candidates().len() * (100 + features))
        })
    }

    /// Offers to each query every site that may lie within its k-th distance.
    fn find(self, level: Level, queries: &mut [Nearest], poll: Poll) -> Result<()> {
        let (search, mut open, mut has_far) = (self.search, Open::new(), false);
        for nearest in &mut *queries {
            // A query with a sentinel such as 999999999 is far from most rows, but near to those that have it too.
            if let Some(core) = search.far_from(nearest.point) {
                has_far = true;
                let Some(bound) = core.short_of_core(&search.tree, nearest.point) else { continue };
                nearest.bound = bound;
            }
            open.push(nearest);
        }
        self.find_near(level, open, poll)?;
        for nearest in queries.iter_mut().take_while(|_| has_far) {
            let Some(core) = search.far_from(nearest.point) else { continue };
            nearest.candidates();
            // Only k rows narrow the bound.
            if core.short_of_core(&search.tree, nearest.point).is_none_or(|first| nearest.bound >= first) {
                let tree = self.tree().unwrap_or((&search.tree, &[]));
                nearest.rewind();
                nearest.bound = f64::INFINITY;
                core.search(tree.0, tree.1, nearest);
                poll(8 * work(nearest))?;
            }
        }
        Ok(())
    }

    /// The same by the index, and within each query's bound.
    fn find_near(self, level: Level, mut open: Open, poll: Poll) -> Result<()> {
        let (Index { heads, tree, prefilter }, sites) = (self.index, &self.search.sites);
        if let Some(heads) = heads {
            heads.search(level, &mut open, tree.is_some(), poll)?;
        }
        let Some(tree) = tree else { return scan::without_index(level, sites, prefilter, open, poll) };
        let (mut done, mut measured) = (0, 0);
        while done < open.len() && (done < TREE_TRIALS || kd::pays(measured, done * sites.len())) {
            tree.descend(level, prefilter, open[done], true);
            poll(work(open[done]))?;
            (done, measured) = (done + 1, measured + open[done].measured);
        }
        open.drain(..done);
        tree.scan(level, prefilter, open, poll)
    }

    fn trials(self, count: usize, neighbors: u32, run: &Run) -> Result<Vec<Trial>> {
        let (sites, width) = (&self.search.sites, self.search.sites.width);
        let chosen = Vec::from_iter(scattered(sites.len(), count.min(sites.len())));
        let (mut values, rows) = (memory::zeros(2 * width * chosen.len())?, sites.copies.iter().sum::<u32>());
        let mut all = memory::collect(chosen.iter().zip(values.chunks_exact_mut(2 * width)).map(|(&site, own)| {
            let (position, point) = own.split_at_mut(width);
            position.copy_from_slice(sites.position(site as u32, &mut Room::new()));
            sites.write_point(site, point);
            // It finds itself too.
            Nearest::new(sites, position, point, rows.min(neighbors + sites.copies[site]))
        }))?;
        let mut cancellation = Cancellation::new(run);
        self.find(run.level, &mut all, &mut |work| cancellation.poll(work))?;
        let trial = |(site, nearest): (usize, &mut Nearest)| {
            nearest.candidates();
            Trial { site, bound: nearest.bound, measured: nearest.measured }
        };
        Ok(chosen.into_iter().zip(&mut all).map(trial).collect())
    }
}
