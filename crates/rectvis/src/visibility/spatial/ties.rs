//! The pairs that ties make visible under the open rule, counted without being found.
//!
//! A *level* is a distinct coordinate, and an axis is *coarse* when its levels hold many locations. Two locations are
//! *apart* when, on every coarse axis, some level lies strictly between them. Any other two span an empty open
//! rectangle, so they see each other. Their number is that of all pairs less that of the pairs apart, and a search has
//! to find only the visible pairs that are apart. That counts 3 times as fast on three columns of the files housing and
//! penbased, and 400 times on 10,000 rows of the shape `flag`.

use super::dynamic_tree::Interval;
use super::range_count::{MinGap, RangeCount, WeightedPoint};
use super::ranked::RankedSpace;
use super::traversal::Traversal;
use crate::Result;
use crate::runtime::Run;
use crate::runtime::memory::{self, Grow};
use crate::visibility::rule::Edges;

/// An axis is coarse when it has this many pairs on equal or adjacent levels for each location. Without ties it has one.
const COARSE: u64 = 8;

pub(super) struct Ties {
    /// The coarse axes, those with the fewest levels first.
    axes: Vec<CoarseAxis>,
}

/// The levels below and above a query on one coarse axis. A location on the query's own level hides nothing, and one on
/// an adjacent level hides only the levels beyond.
#[derive(Clone, Copy)]
pub(super) struct AdjacentLevels {
    pub axis: usize,
    /// The rank of the next level, or the query's own if there is none.
    pub adjacent: Interval<u32>,
    /// Whether there is a level beyond that.
    pub has_room: [bool; 2],
    /// The rank of that level above, if there is one.
    pub beyond: u32,
}

struct CoarseAxis {
    axis: usize,
    /// The rank of each level, ascending.
    levels: Vec<u32>,
    /// The pairs of locations on equal or adjacent levels.
    tied_pairs: u64,
}

impl CoarseAxis {
    fn level(&self, point: &[u32]) -> usize {
        self.levels.partition_point(|&rank| rank < point[self.axis])
    }
}

impl Ties {
    /// `None` if no axis is coarse.
    pub fn new(ranked: &RankedSpace, run: &Run) -> Result<Option<Self>> {
        let count = ranked.locations.len();
        let (mut ties, mut sizes) = (Self { axes: Vec::new() }, memory::zeros::<u32>(count)?);
        for axis in 0..ranked.features {
            sizes.fill(0);
            (0..count).for_each(|location| sizes[ranked.point(location)[axis] as usize] += 1);
            let (mut pairs, mut below) = (0, 0);
            for size in sizes.iter().filter(|&&size| size > 0).map(|&size| u64::from(size)) {
                (pairs, below) = (pairs + pairs_among(size) + size * below, size);
            }
            if pairs > COARSE * count as u64 {
                let levels = memory::collect((0..count as u32).filter(|&rank| sizes[rank as usize] > 0))?;
                ties.axes.try_push(CoarseAxis { axis, levels, tied_pairs: pairs })?;
            }
            run.advance(0)?;
        }
        ties.axes.sort_unstable_by_key(|coarse| (coarse.levels.len(), coarse.axis));
        Ok(Some(ties).filter(|ties| !ties.axes.is_empty()))
    }

    /// The number of levels of the coarsest axis.
    pub fn fewest_levels(&self) -> usize {
        self.axes[0].levels.len()
    }

    /// The first of the axes that tie the fewest pairs, where those that are not coarse tie none.
    pub fn finest_axis(&self, features: usize) -> usize {
        let tied = |&axis: &usize| self.axes.iter().find(|coarse| coarse.axis == axis).map(|coarse| coarse.tied_pairs);
        (0..features).min_by_key(tied).unwrap_or(0)
    }

    pub fn is_coarse(&self, axis: usize) -> bool {
        self.axes.iter().any(|coarse| coarse.axis == axis)
    }

    pub fn are_apart(&self, a: &[u32], b: &[u32]) -> bool {
        self.axes.iter().all(|coarse| coarse.level(a).abs_diff(coarse.level(b)) >= 2)
    }

    /// Whether a location has room on every coarse axis, as it needs to be apart from another.
    pub fn has_room(&self, point: &[u32]) -> bool {
        self.around(point).all(|levels| levels.has_room.contains(&true))
    }

    /// The levels next to a query on each coarse axis.
    pub fn around(&self, query: &[u32]) -> impl Iterator<Item = AdjacentLevels> {
        self.axes.iter().map(|coarse @ CoarseAxis { axis, levels, .. }| {
            let (level, last) = (coarse.level(query), levels.len() - 1);
            let adjacent = [levels[level.saturating_sub(1)], levels[last.min(level + 1)]];
            let (has_room, beyond) = ([level >= 2, level + 2 <= last], levels[last.min(level + 2)]);
            AdjacentLevels { axis: *axis, adjacent, has_room, beyond }
        })
    }

    /// Limits a traversal from `query` to the locations that are apart from it, and to those that may hide one.
    pub fn restrict(&self, query: &[u32], region: &mut [Interval<u32>], traversal: &mut Traversal<u32>) -> Result<()> {
        for AdjacentLevels { axis, adjacent, has_room: [below, above], .. } in self.around(query) {
            let below = below && region[axis][0] < query[axis];
            region[axis] =
                [if below { 0 } else { query[axis] + 1 }, if above { u32::MAX } else { query[axis].max(1) - 1 }];
            traversal.skip_adjacent(axis, adjacent)?;
            if below && above {
                traversal.skip_tied(axis)?;
            }
        }
        Ok(())
    }

    /// Whether a location is on the first or the last level of a coarse axis, where it is between no two others.
    pub fn is_outermost(&self, point: &[u32]) -> bool {
        self.axes.iter().any(|coarse| [0, coarse.levels[coarse.levels.len() - 1]].contains(&point[coarse.axis]))
    }

    /// The wanted pairs of rows that are not apart, those at one location among them.
    pub fn count(&self, ranked: &RankedSpace, wanted: Edges, run: &Run) -> Result<u64> {
        let locations = &ranked.locations;
        // A rising pair must rise on the other axes too. There ranks serve as levels.
        let mut fine = memory::filled(wanted == Edges::Dominance, ranked.features)?;
        self.axes.iter().for_each(|coarse| fine[coarse.axis] = false);
        let fine = memory::collect((0..fine.len()).filter(|&axis| fine[axis]))?;
        let width = self.axes.len() + fine.len();
        let mut levels = memory::with_capacity(locations.len() * width)?;
        for point in (0..locations.len()).map(|location| ranked.point(location)) {
            levels.extend(self.axes.iter().map(|coarse| coarse.level(point) as u32));
            levels.extend(fine.iter().map(|&axis| point[axis]));
        }
        let weighted = |point: usize, rows: usize| WeightedPoint { point: point as u32, weight: rows as u32 };
        let mut all = memory::collect((0..locations.len()).map(|at| weighted(at, locations.members(at).len())))?;
        let mut gaps = memory::filled(MinGap::rising(0), width)?;

        if wanted == Edges::Dominance {
            let at_one_location: u64 = all.iter().map(|at| u64::from(at.weight).pow(2)).sum();
            let rising = RangeCount::new(&levels, &gaps, run).among(&mut all)? - at_one_location;
            gaps[..self.axes.len()].fill(MinGap::rising(2));
            return Ok(rising - RangeCount::new(&levels, &gaps, run).among(&mut all)?);
        }
        // Each pair apart rises on the first of these axes in just one of its two orders.
        gaps.fill(MinGap { least: 2, either_way: true });
        gaps[0] = MinGap::rising(2);
        let mut apart = RangeCount::new(&levels, &gaps, run);
        let mut tied_among = |rows: &mut [WeightedPoint]| -> Result<u64> {
            Ok(pairs_among(rows.iter().map(|at| u64::from(at.weight)).sum()) - apart.among(rows)?)
        };
        let mut tied = tied_among(&mut all)?;
        if wanted == Edges::Pairs {
            let groups = |at| locations.groups(at).map(move |group| (group[0].class, weighted(at, group.len())));
            let mut groups = memory::collect((0..locations.len()).flat_map(groups))?;
            groups.sort_unstable_by_key(|group| group.0);
            for class in groups.chunk_by(|a, b| a.0 == b.0) {
                all.clear();
                all.try_extend(class.iter().map(|group| group.1))?;
                tied -= tied_among(&mut all)?;
            }
        }
        Ok(tied)
    }
}

/// The number of pairs among so many items.
pub(super) fn pairs_among(items: u64) -> u64 {
    items * items.saturating_sub(1) / 2
}
