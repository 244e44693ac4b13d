//! One site looks along an axis, through a window that only narrows, until the window is too low.
//!
//! It passes its nearest neighbours in rank in vector lanes, and leaps from one differing site to the next with a tree after
//! that.
//!
//! For [`Contact::Touch`], sites on the edge of the box do not count against it. A site level with the one that looks may
//! then be the floor of the window or its ceiling, so it looks once for each.

use super::levels::{Levels, OPEN};
use super::ruler::Length;
use super::site_tree::{Block, Search};
use super::sites::Sites;
use crate::Result;
use crate::condense::contact::Contact;
use crate::input::differ;

const FIRST_STRIDE: usize = 256;
/// Passing this many ranks costs about as much as a few leaps.
const MAX_PASSED: usize = 8192;

/// One site's look along one axis. A *distance* is a difference of levels in the direction of the look.
#[derive(Clone, Copy)]
pub(super) struct Look<'a> {
    sites: &'a Sites<'a>,
    axis: usize,
    forward: bool,
    along: i32,
    across: i32,
    class: u32,
    /// The levels across of the site's neighbours on its own level. They limit what it sees, but not the box.
    neighbours: [i32; 2],
    /// How many levels below the site's the floor must be at least, and how many above it the ceiling.
    lean: [i32; 2],
    /// The nearest levels across, at or below and at or above the site's, of all that lies at a distance below `next`.
    window: [i32; 2],
    /// The least distance not yet known to hold nothing that counts, or `None` when that is known of all.
    next: Option<i32>,
    /// The sites that it has passed, or as many as its leaps will cost.
    pub passed: usize,
}

impl<'a> Look<'a> {
    pub fn new(sites: &'a Sites<'a>, axis: usize, rank: usize, forward: bool, lean: [i32; 2]) -> Self {
        let Levels { along, across, .. } = &sites.axes[axis];
        Self {
            sites,
            axis,
            forward,
            along: along[rank],
            across: across[rank],
            class: sites.classes(axis)[rank],
            neighbours: if sites.contact == Contact::Wall { sites.axes[axis].neighbours(rank) } else { OPEN },
            lean,
            window: OPEN,
            next: Some(1),
            passed: 0,
        }
    }

    #[inline(always)]
    fn distance(&self, level: i32) -> i32 {
        if self.forward { level - self.along } else { self.along - level }
    }

    #[inline(always)]
    fn far(&self, distance: i32) -> Length {
        self.sites.axes[self.axis]
            .length(self.along, if self.forward { self.along + distance } else { self.along - distance })
    }

    /// Whether the window is high enough for a box that reaches so far.
    #[inline(always)]
    fn has_room(&self, distance: i32) -> bool {
        self.sites.has_room(self.axis, self.window, self.far(distance))
    }

    /// Whether the site sees any level from `low` to `high` at that distance, no further across than along.
    #[inline(always)]
    fn sees(&self, distance: i32, low: i32, high: i32) -> bool {
        let nearest = self.across.clamp(low, high);
        self.window[0].max(self.neighbours[0]) <= nearest
            && nearest <= self.window[1].min(self.neighbours[1])
            && self.far(distance).covers(1.0, self.sites.axes[1 - self.axis].length(self.across, nearest))
    }

    /// The window after a site at this level across.
    #[inline(always)]
    fn narrowed(&self, [floor, ceiling]: [i32; 2], level: i32) -> [i32; 2] {
        [
            if level <= self.across - self.lean[0] { floor.max(level) } else { floor },
            if level >= self.across + self.lean[1] { ceiling.min(level) } else { ceiling },
        ]
    }

    /// Passes the nearest sites in rank, and tells whether one of them makes the site needed. It takes whole levels, in
    /// strides that double, and halves a stride in which a differing site may count.
    #[inline(always)]
    pub fn pass(&mut self) -> bool {
        let Levels { along, across, starts, .. } = &self.sites.axes[self.axis];
        let classes = self.sites.classes(self.axis);
        let levels = if self.forward { starts.len() as i32 - 2 - self.along } else { self.along };
        let (origin, forward) = (self.along, self.forward);
        // Where the sites at a distance meet those before them.
        let edge =
            |distance: i32| starts[(if forward { origin + distance } else { origin + 1 - distance }) as usize] as usize;
        let (mut next, mut stride) = (1, FIRST_STRIDE);
        while next <= levels && self.has_room(next) {
            let from = edge(next);
            let beyond = along.get(if forward { from + stride } else { from.wrapping_sub(stride + 1) });
            let end = beyond.map_or(levels + 1, |&level| self.distance(level)).max(next + 1);
            let ranks = from.min(edge(end))..from.max(edge(end));
            if edge(end).abs_diff(edge(1)) > MAX_PASSED {
                (self.next, self.passed) = (Some(next), 2 * MAX_PASSED);
                return false;
            }
            self.passed += ranks.len();
            let [any, differing] = self.nearest(&across[ranks.clone()], &classes[ranks.clone()]);
            let counts = |level: Option<i32>| level.is_some_and(|level| self.sees(end - 1, level, level));
            if counts(differing[0]) || counts(differing[1]) {
                if end == next + 1 {
                    return true;
                }
                stride = ranks.len() / 2;
            } else {
                self.window =
                    [self.window[0].max(any[0].unwrap_or(OPEN[0])), self.window[1].min(any[1].unwrap_or(OPEN[1]))];
                (next, stride) = (end, (2 * stride).max(1));
            }
        }
        self.next = None;
        false
    }

    /// The nearest levels across, at or below and at or above the site's: of all these sites, and of those that differ.
    #[inline(always)]
    fn nearest(&self, levels: &[i32], classes: &[u32]) -> [[Option<i32>; 2]; 2] {
        // Levels on the wrong side wrap round to great gaps.
        let mut gaps = [u32::MAX; 4];
        for (&level, &class) in levels.iter().zip(classes) {
            let (down, up) = ((self.across - level) as u32, (level - self.across) as u32);
            let same = if class == self.class { u32::MAX } else { 0 };
            let [floor, ceiling] = [down.wrapping_sub(self.lean[0] as u32), up.wrapping_sub(self.lean[1] as u32)];
            gaps = [gaps[0].min(floor), gaps[1].min(ceiling), gaps[2].min(down | same), gaps[3].min(up | same)];
        }
        let level =
            |gap: u32, lean: i32, sign: i32| i32::try_from(gap).ok().map(|gap| self.across + sign * (gap + lean));
        [
            [level(gaps[0], self.lean[0], -1), level(gaps[1], self.lean[1], 1)],
            [level(gaps[2], 0, -1), level(gaps[3], 0, 1)],
        ]
    }

    /// Finishes the look with the tree, and tells whether the site is needed.
    pub fn leap(&mut self) -> Result<bool> {
        while let Some(next) = self.next {
            let mut nearest = NearestDiffering { look: self, next, found: None };
            self.sites.tree()?.search(&mut nearest);
            let Some((distance, level)) = nearest.found else { break };
            self.sites.tree()?.search(&mut Narrowing { look: self, between: [next, distance - 1] });
            if !self.has_room(distance) {
                break;
            }
            if self.sees(distance, level, level) {
                return Ok(true);
            }
            self.next = Some(distance);
        }
        Ok(false)
    }

    /// The least and the greatest distance in a block.
    #[inline(always)]
    fn distances(&self, block: &Block) -> [i32; 2] {
        let [low, high] = [block.low[self.axis], block.high[self.axis]].map(|level| self.distance(level));
        [low.min(high), low.max(high)]
    }

    fn high_first(&self, axis: usize, cut: i32) -> bool {
        if axis == self.axis { !self.forward } else { self.across >= cut }
    }
}

/// Finds the nearest differing site that the window, as it is, lets count.
struct NearestDiffering<'a> {
    look: &'a Look<'a>,
    next: i32,
    found: Option<(i32, i32)>,
}

impl Search for NearestDiffering<'_> {
    #[inline(always)]
    fn wants(&self, block: &Block) -> bool {
        let (look, [nearest, furthest]) = (self.look, self.look.distances(block));
        let nearest = nearest.max(self.next);
        let furthest = self.found.map_or(furthest, |(best, _)| furthest.min(best - 1));
        nearest <= furthest
            && differ(look.class, block.class)
            && look.sees(furthest, block.low[1 - look.axis], block.high[1 - look.axis])
            && look.has_room(nearest)
    }

    fn take(&mut self, at: [i32; 2]) {
        self.found = Some((self.look.distance(at[self.look.axis]), at[1 - self.look.axis]));
    }

    fn high_first(&self, axis: usize, cut: i32) -> bool {
        self.look.high_first(axis, cut)
    }
}

/// Narrows the window by all sites between two distances, ends included.
struct Narrowing<'a, 'b> {
    look: &'a mut Look<'b>,
    between: [i32; 2],
}

impl Search for Narrowing<'_, '_> {
    #[inline(always)]
    fn wants(&self, block: &Block) -> bool {
        let ([nearest, furthest], across) = (self.look.distances(block), 1 - self.look.axis);
        let [floor, ceiling] = self.look.window;
        nearest.max(self.between[0]) <= furthest.min(self.between[1])
            && block.high[across] > floor
            && block.low[across] < ceiling
    }

    fn take(&mut self, at: [i32; 2]) {
        self.look.window = self.look.narrowed(self.look.window, at[1 - self.look.axis]);
    }

    fn high_first(&self, axis: usize, cut: i32) -> bool {
        self.look.high_first(axis, cut)
    }
}
