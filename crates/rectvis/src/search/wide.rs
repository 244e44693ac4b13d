//! Many features: the sites pass a prefilter, in a descent of the tree or in a scan of them all.

use std::ops::Range;

use fearless_simd::{Level, Simd, SimdBase, dispatch, f32x16};

use super::nearest::Nearest;
use super::prefilter::{LANES, Prefilter, RoundedQuery, lanes_within};
use super::sites::Sites;
use super::tree::Tree;
use crate::Result;
use crate::geometry::distance::FAST;
use crate::geometry::metric::Norm;
use crate::runtime::{chunks, memory};

/// So many queries of a scan share each vector that it loads.
const TOGETHER: usize = 4;

pub(super) struct Wide<'a> {
    pub sites: &'a Sites,
    pub tree: &'a Tree,
    pub prefilter: &'a Prefilter,
}

/// One query on its way through the prefilter.
struct Filtering<'a, 's> {
    rounded: RoundedQuery,
    limit: f32,
    nearest: &'a mut Nearest<'s>,
}

impl Wide<'_> {
    /// Offers every site that may lie within the k-th distance; or, unless `whole`, only the nearest part of the tree.
    pub fn descend(&self, level: Level, nearest: &mut Nearest, whole: bool) {
        match self.sites.space.norm() {
            Norm::Euclidean => dispatch!(level, simd => self.descend_by(simd, Norm::Euclidean, nearest, whole)),
            Norm::Manhattan => dispatch!(level, simd => self.descend_by(simd, Norm::Manhattan, nearest, whole)),
            Norm::Chebyshev => dispatch!(level, simd => self.descend_by(simd, Norm::Chebyshev, nearest, whole)),
        }
    }

    /// Does the same for many queries at once, by measuring every site. For uniform queries that is 1.6 times as fast as
    /// the tree on the 16 features of the pen digits, and 3 times in 64 features.
    pub fn scan(&self, level: Level, nearest: Vec<&mut Nearest>) -> Result<()> {
        let (norm, mut queries) = (self.sites.space.norm(), memory::with_capacity(nearest.len())?);
        for nearest in nearest {
            // The query's own part of the tree gives a bound that few sites pass.
            self.descend(level, nearest, false);
            nearest.rewind();
            nearest.work += self.sites.values.len() / 32;
            queries.push(self.filtering(norm, nearest));
        }
        match norm {
            Norm::Euclidean => dispatch!(level, simd => self.scan_by(simd, Norm::Euclidean, &mut queries)),
            Norm::Manhattan => dispatch!(level, simd => self.scan_by(simd, Norm::Manhattan, &mut queries)),
            Norm::Chebyshev => dispatch!(level, simd => self.scan_by(simd, Norm::Chebyshev, &mut queries)),
        }
        Ok(())
    }

    #[inline(always)]
    fn scan_by<S: Simd>(&self, simd: S, norm: Norm, queries: &mut [Filtering]) {
        let (all, width) = (0..self.sites.len(), self.sites.width);
        let (together, rest) = queries.as_chunks_mut::<TOGETHER>();
        // All queries pass a stretch of about 16 kB while it is in the nearest cache.
        for blocks in chunks(all.end.div_ceil(LANES), 256usize.div_ceil(width)) {
            for queries in &mut *together {
                for block in blocks.clone() {
                    let rounded = queries.each_ref().map(|query| &query.rounded);
                    let distances = self.prefilter.measure(simd, norm, block, width, rounded);
                    for (query, distances) in queries.iter_mut().zip(distances) {
                        self.offer(norm, query, block, &all, distances);
                    }
                }
            }
            for query in &mut *rest {
                self.filter(simd, norm, query, blocks.start * LANES..all.end.min(blocks.end * LANES));
            }
        }
    }

    #[inline(always)]
    fn descend_by<S: Simd>(&self, simd: S, norm: Norm, nearest: &mut Nearest, whole: bool) {
        let (tree, point, mut query) = (self.tree, nearest.point, self.filtering(norm, nearest));
        tree.search(
            f64::INFINITY,
            #[inline(always)]
            |node| norm.to_box::<FAST>(point, tree.bounds(node)),
            #[inline(always)]
            |node| {
                query.nearest.measured += tree.range(node).len();
                self.filter(simd, norm, &mut query, tree.range(node));
                if whole { query.nearest.bound } else { -1.0 }
            },
        );
    }

    #[inline(always)]
    fn filtering<'a, 's>(&self, norm: Norm, nearest: &'a mut Nearest<'s>) -> Filtering<'a, 's> {
        let rounded = self.prefilter.round_query(norm, nearest.point);
        Filtering { limit: self.prefilter.limit(norm, &rounded, nearest.bound), rounded, nearest }
    }

    #[inline(always)]
    fn filter<S: Simd>(&self, simd: S, norm: Norm, query: &mut Filtering, sites: Range<usize>) {
        for block in sites.start / LANES..sites.end.div_ceil(LANES) {
            let [distances] = self.prefilter.measure(simd, norm, block, self.sites.width, [&query.rounded]);
            self.offer(norm, query, block, &sites, distances);
        }
    }

    /// Offers those of `sites` in a block that pass the prefilter, the nearest first, since it may rule out the others.
    #[inline(always)]
    fn offer<S: Simd>(
        &self,
        norm: Norm,
        query: &mut Filtering,
        block: usize,
        sites: &Range<usize>,
        distances: f32x16<S>,
    ) {
        let mut lanes = lanes_within(distances, query.limit);
        if lanes == 0 {
            return;
        }
        let below = |site: usize| (1 << site.saturating_sub(block * LANES).min(LANES)) - 1;
        lanes &= below(sites.end) & !below(sites.start);
        let mut first = lanes_within(distances, distances.reduce_min());
        while lanes != 0 {
            let lane = if lanes & first != 0 { lanes & first } else { lanes }.trailing_zeros();
            let site = (block * LANES) as u32 + lane;
            query.nearest.offer(site, norm.between::<FAST>(query.nearest.point, self.sites.point(site)));
            query.limit = self.prefilter.limit(norm, &query.rounded, query.nearest.bound);
            (lanes, first) = (lanes & !(1 << lane) & lanes_within(distances, query.limit), 0);
        }
    }
}
