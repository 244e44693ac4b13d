//! The search behind the table: a kd-tree, and a scan of all sites where the tree rules out too little.

use std::ops::Range;

use fearless_simd::{Level, Simd, SimdBase, dispatch, f32x16};

use super::far::{Core, gap};
use super::nearest::Nearest;
use super::sieve::{LANES, Probe, Sieve, within};
use super::sites::Sites;
use super::space::rounded;
use crate::Result;
use crate::geometry::kd_tree::KdTree;
use crate::geometry::metric::Norm;
use crate::runtime::{chunks, memory};

/// So many queries share each vector that a scan loads.
const TOGETHER: usize = 4;

pub(super) struct Search {
    tree: KdTree,
    sieve: Sieve,
    /// The search stops so many levels above the leaves. The more features, the less a node's bounds rule out.
    height: u32,
    core: Option<Core>,
}

/// One query on its way through the sieve.
struct Sifting<'a, 's> {
    point: &'a [f64],
    probe: Probe,
    limit: f32,
    nearest: &'a mut Nearest<'s>,
}

impl Search {
    pub fn new(sites: &Sites, tree: KdTree) -> Result<Self> {
        let height = match sites.width {
            ..=3 => 1,
            4..=8 => 2,
            _ => 3,
        };
        Ok(Self { tree, sieve: Sieve::new(sites)?, height, core: Core::new(sites)? })
    }

    /// Offers every site that may lie within the k-th distance of `point`. Gives the number of sites that it measured.
    pub fn by_tree(&self, level: Level, point: &[f64], nearest: &mut Nearest) -> usize {
        let (norm, width) = (nearest.sites.space.norm(), point.len());
        let measured = match (self.far_from(point), norm, width) {
            (Some(core), ..) => core.search(&self.tree, point, nearest),
            (_, Norm::Euclidean, 2) => dispatch!(level, simd => self.descend(simd, norm, &point[..2], nearest, true)),
            (_, Norm::Euclidean, 3) => dispatch!(level, simd => self.descend(simd, norm, &point[..3], nearest, true)),
            _ => self.by_any_norm(level, point, nearest, true),
        };
        nearest.work += measured * width / 8 + 100;
        measured
    }

    fn by_any_norm(&self, level: Level, point: &[f64], nearest: &mut Nearest, whole: bool) -> usize {
        match nearest.sites.space.norm() {
            Norm::Euclidean => dispatch!(level, simd => self.descend(simd, Norm::Euclidean, point, nearest, whole)),
            Norm::Manhattan => dispatch!(level, simd => self.descend(simd, Norm::Manhattan, point, nearest, whole)),
            Norm::Chebyshev => dispatch!(level, simd => self.descend(simd, Norm::Chebyshev, point, nearest, whole)),
        }
    }

    /// Does the same for many points at once, by measuring every site.
    pub fn by_scan(&self, level: Level, points: &[f64], nearest: &mut [Nearest]) -> Result<()> {
        let Some(sites) = nearest.first().map(|nearest| nearest.sites) else { return Ok(()) };
        let (norm, mut queries) = (sites.space.norm(), memory::with_capacity(nearest.len())?);
        for (point, nearest) in points.chunks_exact(sites.width).zip(nearest) {
            if self.far_from(point).is_some() {
                self.by_tree(level, point, nearest);
                continue;
            }
            // The query's own part of the tree gives a reach that few sites pass.
            self.by_any_norm(level, point, nearest, false);
            nearest.rewind();
            nearest.work += sites.points.len() / 32;
            queries.push(self.sifting(norm, point, nearest));
        }
        match norm {
            Norm::Euclidean => dispatch!(level, simd => self.scan(simd, Norm::Euclidean, sites, &mut queries)),
            Norm::Manhattan => dispatch!(level, simd => self.scan(simd, Norm::Manhattan, sites, &mut queries)),
            Norm::Chebyshev => dispatch!(level, simd => self.scan(simd, Norm::Chebyshev, sites, &mut queries)),
        }
        Ok(())
    }

    #[inline(always)]
    fn scan<S: Simd>(&self, simd: S, norm: Norm, sites: &Sites, queries: &mut [Sifting]) {
        let (all, width) = (0..sites.len(), sites.width);
        let (together, rest) = queries.as_chunks_mut::<TOGETHER>();
        // All queries pass a stretch of about 16 kB while it is in the nearest cache.
        for blocks in chunks(sites.len().div_ceil(LANES), 256usize.div_ceil(width)) {
            for queries in &mut *together {
                for block in blocks.clone() {
                    let distances = self.sieve.measure(simd, norm, block, width, queries.each_ref().map(|q| &q.probe));
                    for (query, distances) in queries.iter_mut().zip(distances) {
                        self.offer(norm, query, block, &all, distances);
                    }
                }
            }
            for query in &mut *rest {
                self.sift(simd, norm, query, blocks.start * LANES..all.end.min(blocks.end * LANES));
            }
        }
    }

    /// Searches the tree, or, unless `whole`, only its nearest part.
    #[inline(always)]
    fn descend<S: Simd>(&self, simd: S, norm: Norm, point: &[f64], nearest: &mut Nearest, whole: bool) -> usize {
        let (mut query, mut measured) = (self.sifting(norm, point, nearest), 0);
        self.tree.search_above(
            self.height,
            f64::INFINITY,
            #[inline(always)]
            |node| gap(norm, self.tree.bounds(node), point),
            #[inline(always)]
            |node| {
                measured += self.tree.range(node).len();
                self.sift(simd, norm, &mut query, self.tree.range(node));
                if whole { query.nearest.reach } else { -1.0 }
            },
        );
        measured
    }

    #[inline(always)]
    fn far_from(&self, point: &[f64]) -> Option<&Core> {
        self.core.as_ref().filter(|core| core.is_far(point))
    }

    #[inline(always)]
    fn sifting<'a, 's>(&self, norm: Norm, point: &'a [f64], nearest: &'a mut Nearest<'s>) -> Sifting<'a, 's> {
        let probe = self.sieve.probe(norm, point);
        Sifting { point, limit: self.sieve.limit(norm, &probe, nearest.reach), probe, nearest }
    }

    #[inline(always)]
    fn sift<S: Simd>(&self, simd: S, norm: Norm, query: &mut Sifting, sites: Range<usize>) {
        for block in sites.start / LANES..sites.end.div_ceil(LANES) {
            let [distances] = self.sieve.measure(simd, norm, block, query.point.len(), [&query.probe]);
            self.offer(norm, query, block, &sites, distances);
        }
    }

    /// Offers those of `sites` in a block that pass the sieve, the nearest first, since it may rule out the others.
    #[inline(always)]
    fn offer<S: Simd>(
        &self,
        norm: Norm,
        query: &mut Sifting,
        block: usize,
        sites: &Range<usize>,
        distances: f32x16<S>,
    ) {
        let mut lanes = within(distances, query.limit);
        if lanes == 0 {
            return;
        }
        let below = |site: usize| (1 << site.saturating_sub(block * LANES).min(LANES)) - 1;
        lanes &= below(sites.end) & !below(sites.start);
        let mut first = within(distances, distances.reduce_min());
        while lanes != 0 {
            let lane = if lanes & first != 0 { lanes & first } else { lanes }.trailing_zeros();
            let site = (block * LANES) as u32 + lane;
            query.nearest.offer(site, rounded(norm, query.point, query.nearest.sites.point(site)));
            query.limit = self.sieve.limit(norm, &query.probe, query.nearest.reach);
            (lanes, first) = (lanes & !(1 << lane) & within(distances, query.limit), 0);
        }
    }

    pub fn nbytes(&self) -> usize {
        self.tree.nbytes() + self.sieve.nbytes() + self.core.as_ref().map_or(0, Core::nbytes)
    }
}
