//! The pairs that ties make visible under the open rule, counted without being found.
//!
//! A *level* is a distinct coordinate, and an axis is *coarse* when its levels hold many locations. Two locations are
//! *apart* when, on every coarse axis, some level lies strictly between them. Any other two span an empty open
//! rectangle, so they see each other. Their number is that of all pairs less that of the pairs apart, and a search has
//! to find only the visible pairs that are apart.

use super::dynamic_tree::Span;
use super::range_count::{Gap, RangeCount, Weighted};
use super::ranked::RankedSpace;
use super::sight::Sight;
use crate::Result;
use crate::runtime::Run;
use crate::runtime::memory::{self, Grow};
use crate::visibility::Edges;

/// An axis is coarse when it has this many pairs on equal or adjacent levels for each location. Without ties it has one.
const COARSE: u64 = 8;

pub(super) struct Ties {
    /// The coarse axes, those with the fewest levels first.
    axes: Vec<CoarseAxis>,
}

/// One coarse axis as an eye has it, below itself and above. What is level with the eye there hides nothing, and what is
/// adjacent hides only the levels beyond.
#[derive(Clone, Copy)]
pub(super) struct Outlook {
    pub axis: usize,
    /// The rank of the next level, or the eye's own if there is none.
    pub adjacent: Span<u32>,
    /// Whether there is a level beyond that.
    pub has_room: [bool; 2],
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
        for axis in 0..ranked.tree.features() {
            sizes.fill(0);
            (0..count).for_each(|location| sizes[ranked.point(location)[axis] as usize] += 1);
            let (mut pairs, mut below) = (0, 0);
            for size in sizes.iter().filter(|&&size| size > 0).map(|&size| u64::from(size)) {
                (pairs, below) = (pairs + couples(size) + size * below, size);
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

    /// Whether a location has room on every coarse axis, as it needs to be apart from another.
    pub fn has_room(&self, point: &[u32]) -> bool {
        self.around(point).all(|outlook| outlook.has_room.contains(&true))
    }

    /// What the coarse axes offer to an eye.
    pub fn around(&self, eye: &[u32]) -> impl Iterator<Item = Outlook> {
        self.axes.iter().map(|coarse @ CoarseAxis { axis, levels, .. }| {
            let (level, last) = (coarse.level(eye), levels.len() - 1);
            let adjacent = [levels[level.saturating_sub(1)], levels[last.min(level + 1)]];
            Outlook { axis: *axis, adjacent, has_room: [level >= 2, level + 2 <= last] }
        })
    }

    /// Limits a look from `eye` to the locations that are apart from it, and to those that may hide one.
    pub fn restrict(&self, eye: &[u32], region: &mut [Span<u32>], sight: &mut Sight<u32>) -> Result<()> {
        for Outlook { axis, adjacent, has_room: [below, above] } in self.around(eye) {
            let below = below && region[axis][0] < eye[axis];
            region[axis] = [if below { 0 } else { eye[axis] + 1 }, if above { u32::MAX } else { eye[axis].max(1) - 1 }];
            sight.skip_adjacent(axis, adjacent)?;
            if below && above {
                sight.skip_level(axis)?;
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
        let mut fine = memory::filled(wanted == Edges::Dominance, ranked.tree.features())?;
        self.axes.iter().for_each(|coarse| fine[coarse.axis] = false);
        let fine = memory::collect((0..fine.len()).filter(|&axis| fine[axis]))?;
        let width = self.axes.len() + fine.len();
        let mut levels = memory::with_capacity(locations.len() * width)?;
        for point in (0..locations.len()).map(|location| ranked.point(location)) {
            levels.extend(self.axes.iter().map(|coarse| coarse.level(point) as u32));
            levels.extend(fine.iter().map(|&axis| point[axis]));
        }
        let weighted = |point: usize, rows: usize| Weighted { point: point as u32, weight: rows as u32 };
        let mut all = memory::collect((0..locations.len()).map(|at| weighted(at, locations.members(at).len())))?;
        let mut gaps = memory::filled(Gap::rising(0), width)?;

        if wanted == Edges::Dominance {
            let at_one_location: u64 = all.iter().map(|at| u64::from(at.weight).pow(2)).sum();
            let rising = RangeCount::new(&levels, &gaps, run).among(&mut all)? - at_one_location;
            gaps[..self.axes.len()].fill(Gap::rising(2));
            return Ok(rising - RangeCount::new(&levels, &gaps, run).among(&mut all)?);
        }
        // Each pair apart rises on the first of these axes in just one of its two orders.
        gaps.fill(Gap::either_way(2));
        gaps[0] = Gap::rising(2);
        let mut apart = RangeCount::new(&levels, &gaps, run);
        let mut tied_among = |rows: &mut [Weighted]| -> Result<u64> {
            Ok(couples(rows.iter().map(|at| u64::from(at.weight)).sum()) - apart.among(rows)?)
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

fn couples(items: u64) -> u64 {
    items * items.saturating_sub(1) / 2
}
