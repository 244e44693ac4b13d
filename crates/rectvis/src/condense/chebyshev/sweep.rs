//! All looks in one direction at once, for sites that would each look far: on curves, or with axes of unlike scales.
//!
//! The sweep meets the levels in order, and their number is its *time*. Each site that it meets finds the *open* sites
//! behind it that see it. Those lie on two staircases: going up or down from its level, each is later than all before.
//! A site is closed once it is needed, or its window is too low, or a later site is level with it. Nearly every step
//! closes a site or is an edge of the Voronoi diagram, so a sweep takes about linear time. A stretch can add
//! quadratically many edges within one class, so there is a budget.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use fearless_simd::{Simd, dispatch};

use super::latest::Latest;
use super::levels::{Levels, OPEN};
use super::sites::Sites;
use crate::Result;
use crate::input::differ;
use crate::runtime::{Cancellation, Run, memory};

/// The steps that a sweep may take for each site. It seldom takes more than four.
const BUDGET: usize = 24;

/// Marks the positions that see a differing site in one direction, and tells whether it has found them all. It passes
/// over those that are marked already. The contact is a wall.
pub(super) fn sweep(sites: &Sites, axis: usize, forward: bool, marks: &[AtomicBool], run: &Run) -> Result<bool> {
    let levels = sites.axes[1 - axis].len();
    let (all, open, ranks) = (Latest::new(levels)?, Latest::new(levels)?, memory::zeros(levels)?);
    let mut sweep = Sweep { sites, axis, marks, all, open, ranks, steps: 0 };
    dispatch!(run.level, simd => sweep.run(simd, forward, &mut Cancellation::new(run)))
}

struct Sweep<'a> {
    sites: &'a Sites<'a>,
    axis: usize,
    marks: &'a [AtomicBool],
    /// For each level across: the time of its latest site; the same if that site is open; and the site's rank.
    all: Latest,
    open: Latest,
    ranks: Vec<u32>,
    steps: usize,
}

impl Sweep<'_> {
    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, forward: bool, cancellation: &mut Cancellation) -> Result<bool> {
        let levels @ Levels { across, starts, .. } = &self.sites.axes[self.axis];
        for time in 1..=levels.len() {
            let level = if forward { time - 1 } else { levels.len() - time };
            let ranks = starts[level] as usize..starts[level + 1] as usize;
            for rank in ranks.clone() {
                let before = self.steps;
                if self.open.time(across[rank]) > 0 {
                    self.meet(simd, across[rank], rank);
                }
                self.climb::<true, S>(simd, rank);
                self.climb::<false, S>(simd, rank);
                cancellation.poll(40 * (1 + self.steps - before))?;
                if self.steps > BUDGET * across.len() {
                    return Ok(false);
                }
            }
            for rank in ranks {
                self.all.stamp(simd, across[rank], time as i32);
                self.ranks[across[rank] as usize] = rank as u32;
                if self.mark(rank).load(Relaxed) {
                    self.open.erase(simd, across[rank]);
                } else {
                    self.open.stamp(simd, across[rank], time as i32);
                }
            }
        }
        Ok(true)
    }

    #[inline(always)]
    fn mark(&self, rank: usize) -> &AtomicBool {
        &self.marks[if self.axis == 0 { rank } else { self.sites.plane.y.other[rank] as usize }]
    }

    /// Follows one staircase from a new site, while it is no further across than along.
    #[inline(always)]
    fn climb<const UP: bool, S: Simd>(&mut self, simd: S, new: usize) {
        let (levels, others) = (&self.sites.axes[self.axis], &self.sites.axes[1 - self.axis]);
        // Some site between the new one's level and `level` has this time, so it hides all beyond that are no later.
        let (mut level, mut time) = (levels.across[new], 0);
        while let Some(next) = self.open.next::<UP, S>(simd, level, time) {
            let far = levels.length(levels.along[self.ranks[next as usize] as usize], levels.along[new]);
            if !far.covers(1.0, others.length(next, levels.across[new])) {
                break;
            }
            (level, time) = (next, self.meet(simd, next, new));
        }
    }

    /// Lets the open site of a level look at a new one, which is no further across than along. Gives the time of a site
    /// that hides the new one, or else its own.
    #[inline(always)]
    fn meet<S: Simd>(&mut self, simd: S, level: i32, new: usize) -> i32 {
        let (levels, classes) = (&self.sites.axes[self.axis], self.sites.classes(self.axis));
        let (rank, time, target) = (self.ranks[level as usize] as usize, self.all.time(level), levels.across[new]);
        let floor = self.all.next::<false, S>(simd, level, time).unwrap_or(OPEN[0]);
        let ceiling = self.all.next::<true, S>(simd, level, time).unwrap_or(OPEN[1]);
        let has_room =
            self.sites.has_room(self.axis, [floor, ceiling], levels.length(levels.along[rank], levels.along[new]));
        let nearest = target.clamp(floor, ceiling);
        let is_needed = has_room && nearest == target && differ(classes[rank], classes[new]) && {
            let [below, above] = levels.neighbours(rank);
            (below..=above).contains(&target)
        };
        if is_needed {
            self.mark(rank).store(true, Relaxed);
        }
        if is_needed || !has_room {
            self.open.erase(simd, level);
        }
        self.steps += 1;
        if nearest == target { time } else { self.all.time(nearest) }
    }
}
