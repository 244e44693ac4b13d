//! The empty-box query: whether a site is needed for an other-class site in one direction along one axis.
//!
//! The query passes the other sites in the order of their distance along the axis. Each narrows the [window](super),
//! while the height that a box needs only grows. So the answer is no once the window is too low. The nearest sites are
//! scanned in vector lanes, over 4 times as fast on the real maps as the tree alone. If that decides nothing, a kd-tree
//! skips from one other-class site to the next. That avoids quadratic time where no sweep can serve, as on ties:
//! without the sweeps, it gains 2.3 times on 100,000 rows of `track`.

use super::lengths::Length;
use super::rank_tree::RankBox;
use super::ranked_sites::{RankedSites, SortedAxis, UNBOUNDED};
use crate::Result;
use crate::condense::contact::Contact;
use crate::input::differ;

const FIRST_STRIDE: usize = 256;
/// Scanning this many sites costs about as much as a few searches of the tree.
const MAX_SCANNED: usize = 8192;

/// Here a *distance* is a difference of levels in the direction of the query.
#[derive(Clone, Copy)]
pub(super) struct EmptyBoxQuery<'a> {
    sites: &'a RankedSites<'a>,
    axis: usize,
    forward: bool,
    /// The two levels and the class of the query site.
    along: i32,
    across: i32,
    class: u32,
    /// The levels across of its neighbours at distance 0. They hide what lies beyond them under the half-open rule, but
    /// lie on the edge of the box, and so do not narrow the window.
    neighbours: [i32; 2],
    /// How many levels below `across` a site must be to raise the floor, and how many above to lower the ceiling.
    ///
    /// For a wall both are 0, so a site at the same level closes the window. For [`Contact::Touch`] such a site may lie
    /// on the edge of the box: it is only the floor with `[0, 1]`, and only the ceiling with `[1, 0]`.
    margin: [i32; 2],
    /// The floor and the ceiling that the sites at distances from 1 to `next` − 1 leave.
    window: [i32; 2],
    /// The least distance that has not been ruled out, or `None` once all have.
    next: Option<i32>,
    /// The sites scanned, or the equivalent of the searches to come.
    pub cost: usize,
}

impl<'a> EmptyBoxQuery<'a> {
    pub fn new(sites: &'a RankedSites<'a>, axis: usize, rank: usize, forward: bool, margin: [i32; 2]) -> Self {
        let SortedAxis { along, across, .. } = &sites.axes[axis];
        Self {
            sites,
            axis,
            forward,
            along: along[rank],
            across: across[rank],
            class: sites.classes(axis)[rank],
            neighbours: if sites.contact == Contact::Wall { sites.axes[axis].neighbours(rank) } else { UNBOUNDED },
            margin,
            window: UNBOUNDED,
            next: Some(1),
            cost: 0,
        }
    }

    #[inline(always)]
    fn distance(&self, level: i32) -> i32 {
        if self.forward { level - self.along } else { self.along - level }
    }

    #[inline(always)]
    fn length(&self, distance: i32) -> Length {
        self.sites.axes[self.axis]
            .length(self.along, if self.forward { self.along + distance } else { self.along - distance })
    }

    /// Whether the window is high enough for a box that reaches this distance.
    #[inline(always)]
    fn is_high_enough(&self, distance: i32) -> bool {
        self.sites.is_high_enough(self.axis, self.window, self.length(distance))
    }

    /// Whether a site at this distance, on some level from `low` to `high`, would be in the window, not hidden, and no
    /// further across than along. Each test is easier to pass nearer to `across`, so the nearest level decides.
    #[inline(always)]
    fn sees(&self, distance: i32, low: i32, high: i32) -> bool {
        let nearest = self.across.clamp(low, high);
        self.window[0].max(self.neighbours[0]) <= nearest
            && nearest <= self.window[1].min(self.neighbours[1])
            && self.length(distance).is_at_least(1.0, self.sites.axes[1 - self.axis].length(self.across, nearest))
    }

    /// Scans the nearest sites, and tells whether one of them makes the query site needed.
    ///
    /// It takes whole levels, in strides that double. The other-class sites of a stride are tested against the window
    /// before it and at its greatest distance, which can only err towards yes. After a yes the stride is halved, until
    /// it is one level and the test is exact.
    #[inline(always)]
    pub fn scan(&mut self) -> bool {
        let SortedAxis { along, across, starts, .. } = &self.sites.axes[self.axis];
        let classes = self.sites.classes(self.axis);
        let levels = if self.forward { starts.len() as i32 - 2 - self.along } else { self.along };
        let (origin, forward) = (self.along, self.forward);
        // The rank that parts the sites at a distance from the nearer ones.
        let edge =
            |distance: i32| starts[(if forward { origin + distance } else { origin + 1 - distance }) as usize] as usize;
        let (mut next, mut stride) = (1, FIRST_STRIDE);
        while next <= levels && self.is_high_enough(next) {
            let from = edge(next);
            let beyond = along.get(if forward { from + stride } else { from.wrapping_sub(stride + 1) });
            let end = beyond.map_or(levels + 1, |&level| self.distance(level)).max(next + 1);
            let ranks = from.min(edge(end))..from.max(edge(end));
            if edge(end).abs_diff(edge(1)) > MAX_SCANNED {
                (self.next, self.cost) = (Some(next), 2 * MAX_SCANNED);
                return false;
            }
            self.cost += ranks.len();
            let [any, other_class] = self.nearest(&across[ranks.clone()], &classes[ranks.clone()]);
            let is_seen = |level: Option<i32>| level.is_some_and(|level| self.sees(end - 1, level, level));
            if is_seen(other_class[0]) || is_seen(other_class[1]) {
                if end == next + 1 {
                    return true;
                }
                stride = ranks.len() / 2;
            } else {
                self.window = [
                    self.window[0].max(any[0].unwrap_or(UNBOUNDED[0])),
                    self.window[1].min(any[1].unwrap_or(UNBOUNDED[1])),
                ];
                (next, stride) = (end, (2 * stride).max(1));
            }
        }
        self.next = None;
        false
    }

    /// The floor and the ceiling that some sites set, and the levels of the other-class ones that are nearest to
    /// `across` from below and from above.
    #[inline(always)]
    fn nearest(&self, levels: &[i32], classes: &[u32]) -> [[Option<i32>; 2]; 2] {
        // Levels on the wrong side wrap round to great gaps.
        let mut gaps = [u32::MAX; 4];
        for (&level, &class) in levels.iter().zip(classes) {
            let (down, up) = ((self.across - level) as u32, (level - self.across) as u32);
            let same = if class == self.class { u32::MAX } else { 0 };
            let [floor, ceiling] = [down.wrapping_sub(self.margin[0] as u32), up.wrapping_sub(self.margin[1] as u32)];
            gaps = [gaps[0].min(floor), gaps[1].min(ceiling), gaps[2].min(down | same), gaps[3].min(up | same)];
        }
        let level =
            |gap: u32, margin: i32, sign: i32| i32::try_from(gap).ok().map(|gap| self.across + sign * (gap + margin));
        [
            [level(gaps[0], self.margin[0], -1), level(gaps[1], self.margin[1], 1)],
            [level(gaps[2], 0, -1), level(gaps[3], 0, 1)],
        ]
    }

    /// Finishes the query with the tree, and tells whether the site is needed. Each step finds the nearest other-class
    /// site in the window, narrows the window by all nearer sites, and tests that site again.
    pub fn search_tree(&mut self) -> Result<bool> {
        let Self { axis, forward, across, .. } = *self;
        let high_first = |split: usize, cut: i32| if split == axis { !forward } else { across >= cut };
        while let Some(next) = self.next {
            let (tree, mut found) = (self.sites.tree()?, None);
            tree.search(high_first, |bounds, is_site| {
                let [nearest, furthest] = self.distances(bounds, next, found.map_or(i32::MAX, |(best, _)| best - 1));
                let [low, high] = [bounds.low[1 - axis], bounds.high[1 - axis]];
                let may_pass = nearest <= furthest
                    && differ(self.class, bounds.class)
                    && self.sees(furthest, low, high)
                    && self.is_high_enough(nearest);
                if may_pass && is_site {
                    found = Some((nearest, low));
                }
                may_pass
            });
            let Some((distance, level)) = found else { break };
            tree.search(high_first, |bounds, is_site| {
                let [nearest, furthest] = self.distances(bounds, next, distance - 1);
                let ([low, high], [floor, ceiling]) = ([bounds.low[1 - axis], bounds.high[1 - axis]], &mut self.window);
                let may_narrow = nearest <= furthest && high > *floor && low < *ceiling;
                if may_narrow && is_site {
                    *floor = if low <= across - self.margin[0] { low } else { *floor };
                    *ceiling = if low >= across + self.margin[1] { low } else { *ceiling };
                }
                may_narrow
            });
            if !self.is_high_enough(distance) {
                break;
            }
            if self.sees(distance, level, level) {
                return Ok(true);
            }
            self.next = Some(distance);
        }
        Ok(false)
    }

    /// The least and the greatest distance in a box, among those from `first` to `last`.
    #[inline(always)]
    fn distances(&self, bounds: &RankBox, first: i32, last: i32) -> [i32; 2] {
        let [low, high] = [bounds.low[self.axis], bounds.high[self.axis]].map(|level| self.distance(level));
        [low.min(high).max(first), low.max(high).min(last)]
    }
}
