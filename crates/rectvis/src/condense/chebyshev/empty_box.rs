//! The Chebyshev metric with a finite stretch K: a site p is needed when it sees a site q that differs, under the
//! half-open rule, and an empty box with sides within a ratio of K touches both.
//!
//! Say that q is no further from p across one axis than along it. Then such a box exists exactly when the sites strictly
//! between them along that axis leave a *window* across it that holds both and is at least 1/K as high as q is far. So p
//! looks along each axis in each direction, through a window that only narrows, until the window is too low. It passes its
//! nearest neighbours in rank in vector lanes, and leaps from one differing site to the next with a tree after that.
//!
//! For [`Contact::Touch`], sites on the edge of the box do not count against it. A site level with p may then be the floor
//! of the window or its ceiling, so p looks once for each.

use std::ops::Range;
use std::sync::OnceLock;

use fearless_simd::dispatch;

use super::ruler::{Frame, Length, Sum};
use super::site_tree::{Block, Search, SiteTree};
use crate::Result;
use crate::condense::contact::Contact;
use crate::input::{MIXED, differ};
use crate::rank::Plane;
use crate::rank::RowSet;
use crate::runtime::{Run, chunks, memory};

const FIRST_STRIDE: usize = 256;
/// Passing this many ranks costs about as much as a few leaps.
const MAX_PASSED: usize = 8192;
const CHUNK: usize = 1 << 10;

/// The sites in the order of one axis. A *level* is a rank among the distinct coordinates.
#[derive(Default)]
struct Levels {
    along: Vec<i32>,
    across: Vec<i32>,
    /// The rank at which each level begins, and the last one's end.
    starts: Vec<u32>,
    coordinates: Vec<Sum>,
}

struct Sites<'a> {
    plane: &'a Plane,
    axes: [Levels; 2],
    stretch: f64,
    contact: Contact,
    tree: OnceLock<SiteTree>,
}

/// Whether the site at each position is needed. `plane` is ranked in `frame`, and `fillers` are rows known not to be.
pub(super) fn needed(
    points: &[[f64; 2]],
    plane: &Plane,
    fillers: &[u32],
    frame: Frame,
    stretch: f64,
    contact: Contact,
    run: &Run,
) -> Result<Vec<bool>> {
    let sites = Sites::new(points, plane, frame, stretch, contact, run)?;
    // Fillers stand far apart, so their looks would be the longest.
    let mut skipped = RowSet::empty(points.len())?;
    fillers.iter().for_each(|&row| skipped.insert_if(true, row));
    let needed = run.map("settling", chunks(plane.len(), CHUNK), |positions| {
        Ok(dispatch!(run.level, _ => sites.needed(positions, &skipped)))
    })?;
    memory::collect(needed.into_iter().flatten())
}

impl<'a> Sites<'a> {
    fn new(
        points: &[[f64; 2]],
        plane: &'a Plane,
        frame: Frame,
        stretch: f64,
        contact: Contact,
        run: &Run,
    ) -> Result<Self> {
        let mut axes = [Levels::default(), Levels::default()];
        let fill = |(axis, levels): (usize, &mut Levels)| {
            (levels.starts, levels.along) =
                (memory::with_capacity(plane.len() + 1)?, memory::with_capacity(plane.len())?);
            for rank in 0..plane.len() {
                if ![&plane.x, &plane.y][axis].is_tied(rank) {
                    levels.starts.push(rank as u32);
                }
                levels.along.push(levels.starts.len() as i32 - 1);
            }
            // In loops of their own, the scattered fetches overlap.
            let position = |rank: u32| if axis == 0 { rank } else { plane.y.other[rank as usize] };
            let rows = memory::collect(levels.starts.iter().map(|&rank| plane.rows(position(rank) as usize)[0]))?;
            levels.coordinates = memory::collect(rows.iter().map(|&row| frame.coordinate(points[row as usize], axis)))?;
            levels.starts.push(plane.len() as u32);
            Ok(())
        };
        if plane.len() <= CHUNK {
            axes.iter_mut().enumerate().try_for_each(fill)?;
        } else {
            run.map("ranking", axes.iter_mut().enumerate(), fill)?;
        }
        axes[0].across = memory::collect(plane.x.other.iter().map(|&height| axes[1].along[height as usize]))?;
        axes[1].across = memory::collect(plane.y.other.iter().map(|&position| axes[0].along[position as usize]))?;
        Ok(Self { plane, axes, stretch, contact, tree: OnceLock::new() })
    }

    #[inline(always)]
    fn needed(&self, positions: Range<usize>, skipped: &RowSet) -> Vec<bool> {
        let mut needed = Vec::with_capacity(positions.len());
        for position in positions {
            needed.push(!skipped.contains(self.plane.rows(position)[0]) && self.is_needed(position));
        }
        needed
    }

    #[inline(always)]
    fn is_needed(&self, position: usize) -> bool {
        if self.plane.x.class[position] == MIXED {
            return true;
        }
        let ranks = [position, self.plane.x.other[position] as usize];
        let leans: &[[i32; 2]] = match self.contact {
            Contact::Wall => &[[0, 0]],
            Contact::Touch if self.is_level_with_another(ranks) => &[[0, 1], [1, 0]],
            Contact::Touch => &[[0, 1]],
        };
        for &lean in leans {
            let look = |axis: usize, forward| Look::new(self, axis, ranks[axis], forward, lean);
            let mut looks = [look(0, true), look(0, false), look(1, true), look(1, false)];
            for look in &mut looks {
                if look.pass() {
                    return true;
                }
            }
            if looks.iter_mut().any(Look::leap) {
                return true;
            }
        }
        false
    }

    fn is_level_with_another(&self, ranks: [usize; 2]) -> bool {
        self.axes.iter().zip(ranks).any(|(Levels { along, starts, .. }, rank)| {
            starts[along[rank] as usize + 1] - starts[along[rank] as usize] > 1
        })
    }

    fn tree(&self) -> &SiteTree {
        self.tree.get_or_init(|| {
            let levels = self.axes[0].along.iter().zip(&self.axes[0].across).map(|(&x, &y)| [x, y]);
            SiteTree::new(levels.zip(self.plane.x.class.iter().copied()).collect())
        })
    }
}

/// One site's look along one axis. A *distance* is a difference of levels in the direction of the look.
#[derive(Clone, Copy)]
struct Look<'a> {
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
}

const OPEN: [i32; 2] = [-1, i32::MAX];

impl<'a> Look<'a> {
    fn new(sites: &'a Sites<'a>, axis: usize, rank: usize, forward: bool, lean: [i32; 2]) -> Self {
        let Levels { along, across, .. } = &sites.axes[axis];
        let limits = |other: usize| sites.contact == Contact::Wall && along.get(other) == Some(&along[rank]);
        let neighbour = |other: usize, none| if limits(other) { across[other] } else { none };
        Self {
            sites,
            axis,
            forward,
            along: along[rank],
            across: across[rank],
            class: [&sites.plane.x, &sites.plane.y][axis].class[rank],
            neighbours: [neighbour(rank.wrapping_sub(1), OPEN[0]), neighbour(rank + 1, OPEN[1])],
            lean,
            window: OPEN,
            next: Some(1),
        }
    }

    #[inline(always)]
    fn distance(&self, level: i32) -> i32 {
        if self.forward { level - self.along } else { self.along - level }
    }

    #[inline(always)]
    fn length(&self, axis: usize, a: i32, b: i32) -> Length {
        let coordinates = &self.sites.axes[axis].coordinates;
        Length { low: coordinates[a.min(b) as usize], high: coordinates[a.max(b) as usize] }
    }

    #[inline(always)]
    fn far(&self, distance: i32) -> Length {
        self.length(self.axis, self.along, if self.forward { self.along + distance } else { self.along - distance })
    }

    /// Whether the window is high enough for a box that reaches so far.
    #[inline(always)]
    fn has_room(&self, distance: i32) -> bool {
        let [floor, ceiling] = self.window;
        let endless = floor == OPEN[0] || ceiling == OPEN[1];
        floor < ceiling
            && (endless || self.length(1 - self.axis, floor, ceiling).covers(self.sites.stretch, self.far(distance)))
    }

    /// Whether the site sees any level from `low` to `high` at that distance, no further across than along.
    #[inline(always)]
    fn sees(&self, distance: i32, low: i32, high: i32) -> bool {
        let nearest = self.across.clamp(low, high);
        self.window[0].max(self.neighbours[0]) <= nearest
            && nearest <= self.window[1].min(self.neighbours[1])
            && self.far(distance).covers(1.0, self.length(1 - self.axis, self.across, nearest))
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
    fn pass(&mut self) -> bool {
        let Levels { along, across, starts, .. } = &self.sites.axes[self.axis];
        let classes = &[&self.sites.plane.x, &self.sites.plane.y][self.axis].class;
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
                self.next = Some(next);
                return false;
            }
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
    fn leap(&mut self) -> bool {
        while let Some(next) = self.next {
            let mut nearest = NearestDiffering { look: self, next, found: None };
            self.sites.tree().search(&mut nearest);
            let Some((distance, level)) = nearest.found else { break };
            self.sites.tree().search(&mut Narrowing { look: self, between: [next, distance - 1] });
            if !self.has_room(distance) {
                break;
            }
            if self.sees(distance, level, level) {
                return true;
            }
            self.next = Some(distance);
        }
        false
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

#[cfg(test)]
mod tests {
    use rectvis_testkit::random::{for_seeds, table};

    use super::*;
    use crate::Options;
    use crate::input::Classes;

    /// Tables small enough for brute force never reach the tree, so here it does all the work.
    #[test]
    fn leaping_agrees_with_passing() {
        for_seeds(150, |rng| {
            let rows = rng.usize(..600);
            let table = table(rng, rows, 2);
            let points = table.values.as_chunks().0;
            let run = &Run::new(&Options::new());
            let plane = Plane::by_radix(points, &Classes::Numbered(table.labels.clone()), run).unwrap();
            let (contact, lean) =
                [(Contact::Wall, [0, 0]), (Contact::Touch, [0, 1]), (Contact::Touch, [1, 0])][rng.usize(..3)];
            let stretch = [1.0, 1.5, 4.0, 1e4][rng.usize(..4)];
            let sites = Sites::new(points, &plane, Frame::Upright, stretch, contact, run).unwrap();
            for (rank, axis, forward) in (0..4 * plane.len()).map(|look| (look / 4, look % 2, look % 4 < 2)) {
                let look = || Look::new(&sites, axis, rank, forward, lean);
                assert!(look().class == MIXED || look().leap() == look().pass());
            }
        });
    }
}
