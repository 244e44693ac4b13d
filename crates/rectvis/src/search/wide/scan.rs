//! Queries pass stretches of sites through the prefilter together, and those that it lets by are measured.

use std::ops::Range;

use fearless_simd::{Level, Select, Simd, SimdBase, SimdMask, dispatch, f32x16, mask32x16};

use super::prefilter::{LANES, Lanes, Prefilter, RoundedQuery, lanes_within, measure};
use super::refine::refine;
use super::{Open, Poll};
use crate::Result;
use crate::geometry::metric::Norm;
use crate::runtime::{chunks, memory};
use crate::search::nearest::Nearest;
use crate::search::sites::Sites;

/// So many queries share each vector that is loaded.
const TOGETHER: usize = 4;

/// For fewer queries, rounding the sites costs more than it saves.
const FEW: usize = 4;

/// The nanoseconds that one query of a batch takes.
pub(super) fn work(sites: &Sites) -> usize {
    1000 + sites.len() * (sites.width + 4) / 32
}

/// The sites of a stretch of about 16 kB, which all queries pass while it is in the nearest cache.
pub(super) fn stretch(sites: &Sites) -> usize {
    LANES * 256usize.div_ceil(sites.width)
}

/// Offers every site that may lie within the k-th distance. The sites are rounded on the way, a stretch at a time.
pub(super) fn without_index(
    level: Level,
    sites: &Sites,
    prefilter: &Prefilter,
    mut open: Open,
    poll: Poll,
) -> Result<()> {
    if open.is_empty() {
        return Ok(());
    } else if open.len() < FEW {
        return chunks(sites.len(), stretch(sites)).try_for_each(|range| {
            let work = range.len() * (4 + sites.width / 3);
            for nearest in &mut open {
                refine(level, nearest, range.start as u32..range.end as u32);
                nearest.work += work;
            }
            poll(work)
        });
    }
    let mut queries = memory::collect(open.into_iter().map(|nearest| Filtering::new(prefilter, nearest)))?;
    let (mut blocks, mut point) = (prefilter.blocks(stretch(sites))?, memory::zeros(sites.width)?);
    for range in chunks(sites.len(), stretch(sites)) {
        prefilter.round_sites(level, sites, range.clone(), &mut point, &mut blocks);
        Rounded { blocks: &blocks, first: range.start, order: &[] }.scan(level, range.clone(), &mut queries);
        poll(range.len() * sites.width * (32 + queries.len()) / 32)?;
    }
    Ok(())
}

/// One query on its way through the prefilter.
pub(super) struct Filtering<'a, 's> {
    prefilter: &'a Prefilter,
    rounded: RoundedQuery,
    limit: f32,
    pub nearest: &'a mut Nearest<'s>,
}

impl<'a, 's> Filtering<'a, 's> {
    #[inline(always)]
    pub fn new(prefilter: &'a Prefilter, nearest: &'a mut Nearest<'s>) -> Self {
        let rounded = prefilter.round_query(nearest.point);
        Self { prefilter, limit: prefilter.limit(&rounded, nearest.bound), rounded, nearest }
    }
}

/// Rounded sites, from the place `first` on.
#[derive(Clone, Copy)]
pub(super) struct Rounded<'a> {
    pub blocks: &'a [Lanes],
    pub first: usize,
    /// The site at each place. If this is empty, places are sites.
    pub order: &'a [u32],
}

impl Rounded<'_> {
    /// Passes all queries by some places, the first of which begins a block.
    pub fn scan(self, level: Level, places: Range<usize>, queries: &mut [Filtering]) {
        match queries.first().map(|query| query.prefilter.norm) {
            Some(Norm::Euclidean) => dispatch!(level, simd => self.scan_by(simd, Norm::Euclidean, places, queries)),
            Some(Norm::Manhattan) => dispatch!(level, simd => self.scan_by(simd, Norm::Manhattan, places, queries)),
            Some(Norm::Chebyshev) => dispatch!(level, simd => self.scan_by(simd, Norm::Chebyshev, places, queries)),
            None => {}
        }
    }

    #[inline(always)]
    fn scan_by<S: Simd>(self, simd: S, norm: Norm, places: Range<usize>, queries: &mut [Filtering]) {
        let (together, rest) = queries.as_chunks_mut::<TOGETHER>();
        for queries in together {
            for start in places.clone().step_by(LANES) {
                let rounded = queries.each_ref().map(|query| &query.rounded);
                let distances = measure(simd, norm, self.block(start, &queries[0]), rounded);
                for (query, distances) in queries.iter_mut().zip(distances) {
                    self.offer(query, start, &places, distances);
                }
            }
        }
        for query in rest {
            self.filter(simd, norm, query, places.clone());
        }
    }

    /// Passes one query by any places.
    #[inline(always)]
    pub fn filter<S: Simd>(self, simd: S, norm: Norm, query: &mut Filtering, places: Range<usize>) {
        for start in (places.start / LANES * LANES..places.end).step_by(LANES) {
            let [distances] = measure(simd, norm, self.block(start, query), [&query.rounded]);
            self.offer(query, start, &places, distances);
        }
    }

    #[inline(always)]
    fn block(&self, start: usize, query: &Filtering) -> &[Lanes] {
        let width = query.nearest.point.len();
        &self.blocks[(start - self.first) / LANES * width..][..width]
    }

    /// Offers those of `places` in a block that pass the prefilter, the nearest first, since it may rule out the others.
    #[inline(always)]
    fn offer<S: Simd>(self, query: &mut Filtering, start: usize, places: &Range<usize>, distances: f32x16<S>) {
        let mut lanes = lanes_within(distances, query.limit);
        if lanes == 0 {
            return;
        }
        let below = |place: usize| (1 << place.saturating_sub(start).min(LANES)) - 1;
        lanes &= below(places.end) & !below(places.start);
        let site = |lane: u32| self.order.get(start + lane as usize).map_or(start as u32 + lane, |&site| site);
        if query.nearest.without.is_some() {
            let left_out =
                (0..LANES as u32).filter(|&lane| lanes >> lane & 1 == 1 && query.nearest.leaves_out(site(lane)));
            lanes ^= left_out.fold(0, |all, lane| all | 1 << lane);
        }
        let beyond = f32x16::splat(distances.simd, f32::INFINITY);
        while lanes != 0 {
            let open = mask32x16::from_bitmask(distances.simd, lanes.into()).select(distances, beyond);
            let lane = (lanes & lanes_within(open, open.reduce_min())).trailing_zeros();
            refine(distances.simd.level(), query.nearest, site(lane)..site(lane) + 1);
            query.limit = query.prefilter.limit(&query.rounded, query.nearest.bound);
            lanes &= !(1 << lane) & lanes_within(distances, query.limit);
        }
    }
}
