//! The search in many features, and for the cosine. Bounds in few bits rule sites out, and `nearest` measures the others.
//!
//! At first there is no index: a `scan` passes all the `distinct` rows through a `prefilter` in 32-bit floats. An index is
//! `heads` along the principal axes, where a sample of the rows shows that they serve, or else a `kd` tree.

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

use super::nearest::Nearest;
use super::sites::{Room, Sites};
use super::traversal::{Search, check_finite};
use crate::Result;
use crate::geometry::metric::Norm;
use crate::geometry::space::Space;
use crate::runtime::memory::{self, Grow};
use crate::runtime::{Cancellation, Run, scattered};

/// The most queries that are searched for together.
pub(crate) const MAX_QUERIES: usize = 256;

/// So many queries of a batch try the tree, to choose between it and a scan for the rest.
const TREE_TRIALS: usize = 4;

/// So many sites are searched for, to choose an index.
const TRIALS: usize = 32;

/// From so many features on, an index must earn any memory beyond half that of the rows.
const FEATURES_FOR_THRIFT: usize = 128;

/// Takes some work, and fails if the call is cancelled.
type Poll<'a> = &'a mut dyn FnMut(usize) -> Result<()>;

/// The queries that are still to be searched for.
type Open<'a, 's> = SmallVec<[&'a mut Nearest<'s>; 1]>;

pub(crate) struct Index {
    prefilter: Prefilter,
    method: Method,
}

enum Method {
    Scan,
    Tree(KdIndex),
    Heads(Heads),
}

impl Index {
    /// One that costs nearly nothing, and with which every search is a scan.
    pub fn unbuilt(search: &Search) -> Result<Self> {
        Ok(Self { prefilter: Prefilter::new(&search.sites)?, method: Method::Scan })
    }

    /// The one that suits the sites. `beside` is the number of bytes that the model takes without it.
    pub fn new(search: &Search, neighbors: u32, beside: usize, run: &Run) -> Result<Self> {
        let (sites, mut index) = (&search.sites, Self::unbuilt(search)?);
        let is_thrifty = sites.width >= FEATURES_FOR_THRIFT;
        if sites.space.norm() == Norm::Euclidean && sites.len() >= heads::MIN_SITES {
            run.stage("indexing", 0)?;
            let trials = Wide { search, index: &index }.trials(neighbors, run)?;
            let bytes = if is_thrifty { (sites.stored_bytes() * 3 / 2).saturating_sub(beside) } else { usize::MAX };
            if let Some(heads) = Heads::new(sites, &index.prefilter, &trials, bytes, run)? {
                return Ok(Self { method: Method::Heads(heads), ..index });
            }
        }
        index.method = Method::Tree(KdIndex::new(sites, &index.prefilter, run)?);
        if is_thrifty {
            let trials = Wide { search, index: &index }.trials(neighbors, run)?;
            if !trials.iter().take(TREE_TRIALS).any(|trial| kd::pays(trial.measured, sites.len())) {
                index.method = Method::Scan;
            }
        }
        Ok(index)
    }

    /// About how many nanoseconds [`new`](Self::new) takes.
    pub fn price(sites: &Sites) -> u64 {
        let (len, width) = (sites.len() as u64, sites.width as u64);
        let is_turned = sites.space.norm() == Norm::Euclidean;
        len * (150 + 4 * width) + if is_turned { Heads::price(sites) } else { 4 * len * width }
    }

    pub fn nbytes(&self) -> usize {
        self.prefilter.nbytes()
            + match &self.method {
                Method::Scan => 0,
                Method::Tree(tree) => tree.nbytes(),
                Method::Heads(heads) => heads.nbytes(),
            }
    }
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

impl Wide<'_> {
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
        match &self.index.method {
            Method::Tree(tree) => self.descend(level, tree, &mut nearest),
            _ => self.find(level, std::slice::from_mut(&mut nearest), &mut |_| Ok(()))?,
        }
        Ok(answer(&mut nearest))
    }

    /// The same for up to [`MAX_QUERIES`] queries, the first of which is `row`. `answer` also gets each one's index.
    pub fn each_nearest(
        self,
        level: Level,
        (row, queries): (usize, &[f64]),
        neighbors: u32,
        poll: Poll,
        answer: &mut dyn FnMut(usize, &mut Nearest),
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
        let (count, mut done, mut measured) = (queries.len() / features, 0, 0);
        if let Method::Tree(tree) = &self.index.method {
            while done < count && (done < TREE_TRIALS || kd::pays(measured, done * sites.len())) {
                let mut nearest = new(done);
                self.descend(level, tree, &mut nearest);
                measured += nearest.measured;
                answer(done, &mut nearest);
                poll(nearest.work)?;
                done += 1;
            }
        }
        let mut others = memory::collect((done..count).map(new))?;
        self.find(level, &mut others, poll)?;
        others.iter_mut().zip(done..).try_for_each(|(nearest, index)| {
            answer(index, nearest);
            poll(std::mem::take(&mut nearest.work))
        })
    }

    fn descend(self, level: Level, tree: &KdIndex, nearest: &mut Nearest) {
        match self.search.far_from(nearest.point) {
            Some(core) => core.search(&tree.tree, &tree.order, nearest),
            None => tree.descend(level, &self.index.prefilter, nearest, true),
        }
        nearest.work += nearest.measured * (2 + nearest.point.len() / 8) + 100;
    }

    /// Offers to each query every site that may lie within its k-th distance: by the heads, or else by a scan.
    fn find(self, level: Level, queries: &mut [Nearest], poll: Poll) -> Result<()> {
        let (Self { search, index }, mut open) = (self, Open::new());
        for nearest in queries {
            match (search.far_from(nearest.point), &index.method) {
                (None, _) => open.push(nearest),
                (Some(_), Method::Tree(tree)) => self.descend(level, tree, nearest),
                (Some(core), _) => {
                    core.search(&search.tree, &[], nearest);
                    poll(nearest.measured * nearest.point.len())?;
                }
            }
        }
        match &index.method {
            Method::Scan => scan::without_index(level, &search.sites, &index.prefilter, open, poll),
            Method::Tree(tree) => tree.scan(level, &index.prefilter, open, poll),
            Method::Heads(heads) => {
                heads.search(level, &mut open, poll)?;
                scan::without_index(level, &search.sites, &index.prefilter, open, poll)
            }
        }
    }

    fn trials(self, neighbors: u32, run: &Run) -> Result<Vec<Trial>> {
        let (sites, mut queries) = (&self.search.sites, Vec::new());
        let chosen = Vec::from_iter(scattered(sites.len(), TRIALS.min(sites.len())));
        for &site in &chosen {
            queries.try_extend(sites.position(site as u32, &mut Room::new()).iter().copied())?;
        }
        let (mut trials, mut cancellation) = (Vec::new(), Cancellation::new(run));
        // Each finds itself too. Its copies only make it an easier query than most.
        let copies = chosen.iter().map(|&site| sites.copies[site]).min().unwrap_or(1);
        let neighbors = (neighbors + copies).min(sites.copies.iter().sum());
        self.each_nearest(
            run.level,
            (0, &queries),
            neighbors,
            &mut |work| cancellation.poll(work),
            &mut |at, nearest| {
                nearest.candidates();
                trials.push(Trial { site: chosen[at], bound: nearest.bound, measured: nearest.measured });
            },
        )?;
        Ok(trials)
    }
}
