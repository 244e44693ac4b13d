//! A plane sweep that answers the empty-box queries of all sites in one direction. It is for tables on which single
//! queries go far: curves, or axes of unlike scales. On 100,000 rows of `rings` it gains 8 times, and of `units` 5.
//!
//! The sweep line meets the levels in order, and a site's *time* is the number of its level in that order. A site
//! behind the line is *active* while its query is undecided: until it is needed, or its window is too low, or a later
//! site has its level across. Each new site is tested against the active sites that see it. Those lie on two
//! staircases: going up or down from its level, each is later than all sites before it. Nearly every test ends a query
//! or is an edge of the Voronoi diagram, so a sweep takes about linear time. A stretch can add quadratically many edges
//! within one class, so there is a budget.
//!
//! A sweep follows the rule for walls. The query for touch says yes whenever that one does, and can differ only where a
//! tie has decided: a later site on the same level has closed a window that was still high enough, or a neighbour has
//! hidden an other-class site. The sweep notes those sites as *tied*.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use fearless_simd::{Simd, dispatch};

use super::max_tree::MaxTree;
use super::ranked_sites::{RankedSites, SortedAxis, UNBOUNDED};
use crate::Result;
use crate::condense::contact::Contact;
use crate::input::differ;
use crate::runtime::{Cancellation, Run, memory};

/// The tests that a sweep may make for each site. It seldom makes more than four.
const BUDGET: usize = 24;

/// Marks the positions whose query in one direction says yes, and tells whether it has found them all. It skips
/// those that are marked already. For touch it also sets `tied` for the tied ones.
pub(super) fn sweep(
    sites: &RankedSites,
    axis: usize,
    forward: bool,
    [marks, tied]: [&[AtomicBool]; 2],
    run: &Run,
) -> Result<bool> {
    let levels = sites.axes[1 - axis].len();
    let (all, active, ranks) = (MaxTree::new(levels)?, MaxTree::new(levels)?, memory::zeros(levels)?);
    let mut sweep = BoxSweep { sites, axis, marks, tied, all, active, ranks, tests: 0 };
    dispatch!(run.level, simd => sweep.run(simd, forward, &mut Cancellation::new(run)))
}

struct BoxSweep<'a> {
    sites: &'a RankedSites<'a>,
    axis: usize,
    marks: &'a [AtomicBool],
    tied: &'a [AtomicBool],
    /// For each level across: the time of its latest site; the same if that site is active; and the site's rank.
    all: MaxTree,
    active: MaxTree,
    ranks: Vec<u32>,
    tests: usize,
}

impl BoxSweep<'_> {
    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, forward: bool, cancellation: &mut Cancellation) -> Result<bool> {
        let levels @ SortedAxis { across, starts, .. } = &self.sites.axes[self.axis];
        for time in 1..=levels.len() {
            let level = if forward { time - 1 } else { levels.len() - time };
            let ranks = starts[level] as usize..starts[level + 1] as usize;
            for rank in ranks.clone() {
                let before = self.tests;
                if self.active.time(across[rank]) > 0 {
                    self.test(simd, across[rank], rank);
                    if self.active.time(across[rank]) > 0 {
                        self.tied[self.position(self.ranks[across[rank] as usize] as usize)].store(true, Relaxed);
                    }
                }
                self.follow_staircase::<true, S>(simd, rank);
                self.follow_staircase::<false, S>(simd, rank);
                cancellation.poll(40 * (1 + self.tests - before))?;
                if self.tests > BUDGET * across.len() {
                    return Ok(false);
                }
            }
            for rank in ranks {
                self.all.set_latest(simd, across[rank], time as i32);
                self.ranks[across[rank] as usize] = rank as u32;
                if self.mark(rank).load(Relaxed) {
                    self.active.erase(simd, across[rank]);
                } else {
                    self.active.set_latest(simd, across[rank], time as i32);
                }
            }
        }
        Ok(true)
    }

    #[inline(always)]
    fn position(&self, rank: usize) -> usize {
        if self.axis == 0 { rank } else { self.sites.plane.y.other[rank] as usize }
    }

    #[inline(always)]
    fn mark(&self, rank: usize) -> &AtomicBool {
        &self.marks[self.position(rank)]
    }

    /// Follows one staircase from a new site, while it is no further across than along. Each further step is
    /// further across and nearer along, so none after the first failure can pass.
    #[inline(always)]
    fn follow_staircase<const UP: bool, S: Simd>(&mut self, simd: S, new: usize) {
        let (levels, others) = (&self.sites.axes[self.axis], &self.sites.axes[1 - self.axis]);
        // Some site between the new one's level and `level` has this time, so it hides all beyond that are no later.
        let (mut level, mut time) = (levels.across[new], 0);
        while let Some(next) = self.active.next::<UP, S>(simd, level, time) {
            let length = levels.length(levels.along[self.ranks[next as usize] as usize], levels.along[new]);
            if !length.is_at_least(1.0, others.length(next, levels.across[new])) {
                break;
            }
            // For touch, a site does not hide those of its own time.
            (level, time) = (next, self.test(simd, next, new) - i32::from(self.sites.contact == Contact::Touch));
        }
    }

    /// Tests the active site of a level against a new one, which is no further across than along. Its window ends at
    /// the nearest levels with later sites. Gives the time of a site that hides the new one from it, or else its own.
    #[inline(always)]
    fn test<S: Simd>(&mut self, simd: S, level: i32, new: usize) -> i32 {
        let (levels, classes) = (&self.sites.axes[self.axis], self.sites.classes(self.axis));
        let (rank, time, target) = (self.ranks[level as usize] as usize, self.all.time(level), levels.across[new]);
        let floor = self.all.next::<false, S>(simd, level, time).unwrap_or(UNBOUNDED[0]);
        let ceiling = self.all.next::<true, S>(simd, level, time).unwrap_or(UNBOUNDED[1]);
        let is_high_enough = self.sites.is_high_enough(
            self.axis,
            [floor, ceiling],
            levels.length(levels.along[rank], levels.along[new]),
        );
        let nearest = target.clamp(floor, ceiling);
        let is_seen = is_high_enough && nearest == target && differ(classes[rank], classes[new]);
        let is_needed = is_seen && {
            let [below, above] = levels.neighbours(rank);
            (below..=above).contains(&target)
        };
        if is_seen {
            (if is_needed { self.marks } else { self.tied })[self.position(rank)].store(true, Relaxed);
        }
        if is_needed || !is_high_enough {
            self.active.erase(simd, level);
        }
        self.tests += 1;
        if nearest == target { time } else { self.all.time(nearest) }
    }
}
