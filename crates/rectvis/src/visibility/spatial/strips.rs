//! A location's neighbours in the order of each axis.
//!
//! Most of what a point sees lies in a thin strip across one axis, and a kd-tree is at its worst there: the strip cuts
//! n^(1-1/d) leaves. Sorted on that axis, the strip is a short run of memory that holds all blockers of its points.
//! This makes `participating` 3 to 8 times as fast on the files umap and phoneme, and on the shapes `ball` and `scan`.

use super::dynamic_tree::Interval;
use super::ranked::RankedSpace;
use super::traversal::contains;
use crate::Result;
use crate::input::differ;
use crate::runtime::memory;
use crate::visibility::rule::Rule;

/// The locations on each side of a strip's centre.
const HALF_WIDTH: usize = 24;

/// The copies grow with d², and the regions between the strips with 2^d. Beyond this the tree serves alone.
const MAX_FEATURES: usize = 5;

pub(super) struct Strips {
    features: usize,
    /// For each axis, the locations in its order: their ranks, and then their class.
    sorted: Vec<Vec<u32>>,
}

/// All locations whose ranks on one axis lie in a range.
#[derive(Clone, Copy)]
pub(super) struct Strip<'s> {
    pub axis: usize,
    pub ranks: Interval<u32>,
    records: &'s [u32],
}

impl Strips {
    pub fn new(ranked: &RankedSpace) -> Result<Self> {
        let (features, count) = (ranked.features, ranked.locations.len());
        let sort = |axis: usize| {
            let mut records = memory::with_capacity(count * (features + 1))?;
            for location in ranked.sorted(&memory::collect(0..count as u32)?, axis, false)? {
                records.extend_from_slice(ranked.point(location as usize));
                records.push(ranked.locations.classes[location as usize]);
            }
            Ok(records)
        };
        let axes = if features <= MAX_FEATURES { features } else { 0 };
        Ok(Self { features, sorted: (0..axes).map(sort).collect::<Result<_>>()? })
    }

    /// The strips around `point`. An axis on which too many locations tie with it has none.
    pub fn around(&self, point: &[u32]) -> impl Iterator<Item = Strip<'_>> {
        let stride = self.features + 1;
        self.sorted.iter().zip(point).enumerate().filter_map(move |(axis, (records, &rank))| {
            // A rank is the position of the first of its ties, so both ends can be moved in to part no ties.
            let (rank, count) = (rank as usize, records.len() / stride);
            let rank_at = |position: usize| records[position * stride + axis] as usize;
            let start = (rank.saturating_sub(HALF_WIDTH)..rank).find(|&at| rank_at(at) == at).unwrap_or(rank);
            let end = if rank + HALF_WIDTH + 1 < count { rank_at(rank + HALF_WIDTH + 1) } else { count };
            let records = &records[start * stride..end * stride];
            (end > rank).then(|| Strip { axis, ranks: [start as u32, end as u32 - 1], records })
        })
    }
}

impl<'s> Strip<'s> {
    /// Whether a location of the strip that differs from `class` is visible from `query`. `spans` is scratch space.
    pub fn has_witness(&self, query: &[u32], class: u32, rule: Rule, spans: &mut [Interval<u32>]) -> bool {
        let stride = query.len() + 1;
        let (below, above) = self.records.split_at((query[self.axis] - self.ranks[0]) as usize * stride);
        let mut is_witness = |record: &[u32]| {
            if !differ(class, record[query.len()]) {
                return false;
            }
            let target = &record[..query.len()];
            if !rule.between(query, target, spans) {
                return true;
            }
            let blocks = |record: &[u32]| {
                let point = &record[..query.len()];
                contains(spans, point) && point != query && point != target
            };
            // Blockers are likeliest next to the query, and those tied with it come first in `above`.
            let lower = target[self.axis] < query[self.axis];
            !(lower && below.rchunks_exact(stride).any(blocks) || above.chunks_exact(stride).any(blocks))
        };
        above.chunks_exact(stride).any(&mut is_witness) || below.rchunks_exact(stride).any(is_witness)
    }

    /// The locations of the strip that lie in a box.
    pub fn within(&self, spans: &[Interval<u32>]) -> impl Iterator<Item = &'s [u32]> {
        let points = self.records.chunks_exact(spans.len() + 1).map(|record| &record[..spans.len()]);
        points.filter(|point| contains(spans, point))
    }
}
