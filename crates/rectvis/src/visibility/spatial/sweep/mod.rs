//! What one location sees in one [`Orthant`] of three features: a sweep along the first axis, a window at a time.
//!
//! All that the sweep has passed lies between the source and what is to come, so on the other two axes it hides a
//! staircase. Whatever is not hidden is less than any one corner of that on one of the two axes. So only two strips of
//! the next window are read: after k scattered locations, about √k of them. Vector lanes test those against the
//! corners, and then the few that are left against each other. `thinning` helps where they are many.

mod orthant;
mod staircase;
mod thinning;
mod windows;

use std::ops::Range;

use fearless_simd::{Level, dispatch, prelude::*};

use crate::Result;
use crate::runtime::list::{List, lengthen};
use crate::runtime::memory::Grow;
pub(super) use orthant::Orthant;
use staircase::Staircase;
use thinning::{SAMPLE, thin};
pub(super) use windows::Windows;
use windows::{FIRST_STEP, Window};

/// Below this many locations, the sum of two places fits a signed lane.
pub(super) const MAX_LOCATIONS: usize = 1 << 30;
/// The most lanes of any back end.
const LANES: usize = 16;
/// Before the first window, the sweep reads all positions up to each of these distances.
const NEAR: [usize; 2] = [2 * LANES, FIRST_STEP];
/// The most corners that the strips are tested against. Any of them will do, since the last test knows all.
const FILTERS: usize = 32;
/// More entries than this are sorted, since testing all their pairs would take longer.
const FEW: usize = 256;
/// In place of a position, for an entry that the sweep has passed.
const PASSED: i32 = -1;

/// The state of a sweep, which serves for one source after another.
#[derive(Default)]
pub(super) struct Sweep {
    /// The places of the source, and the least places of a wanted target.
    source: [i32; 3],
    floor: [i32; 3],
    /// The first position that has not been passed.
    next: usize,
    /// By axis, the places of the staircase's corners in no order, and then those of the candidates of this step.
    entries: [Vec<i32>; 3],
    corners: usize,
    len: usize,
    /// The corners that a scan tests, and for each vector the lanes that pass.
    filter: [[i32; 2]; FILTERS],
    filter_len: usize,
    passed: Vec<u32>,
    /// The second and third places of the corners that are left after a step.
    kept: [Vec<i32>; 2],
    /// The positions that are seen.
    seen: List<i32>,
    sorted: Vec<u64>,
    staircase: Staircase,
}

impl Sweep {
    /// The positions that a location sees.
    ///
    /// Only those are wanted whose places are at least `floor`. The locations between the source and the floor on an
    /// axis must hide none of each other. One of them may then hide the rest: these are not wanted, and hide no more
    /// than it does.
    pub fn run(
        &mut self,
        level: Level,
        orthant: &Orthant,
        windows: &Windows,
        location: usize,
        floor: [i32; 3],
    ) -> Result<&[i32]> {
        let position = orthant.positions[location] as usize;
        (self.source, self.floor) = ([0, 1, 2].map(|axis| orthant.places[axis][position]), floor);
        (self.next, self.corners, self.len, self.seen.len) = (position + 1, 0, 0, 0);
        dispatch!(level, simd => self.sweep(simd, orthant, windows))?;
        Ok(self.seen.as_slice())
    }

    #[inline(always)]
    fn sweep<S: Simd>(&mut self, simd: S, orthant: &Orthant, windows: &Windows) -> Result<()> {
        let (position, top) = (self.source[0] as usize, orthant.len() as i32);
        for distance in NEAR {
            let end = orthant.len().min(position + 1 + distance);
            self.choose_filter(|_| true);
            self.scan(simd, &orthant.places, self.next..end, self.source[1] + 1..top)?;
            self.settle(simd, end)?;
        }
        for window in windows.ahead_of(position) {
            if self.next == orthant.len() {
                break;
            }
            self.scan_strips(simd, window, top)?;
            self.settle(simd, window.positions.end)?;
        }
        Ok(())
    }

    /// Adds the candidates of a window, from the two strips below the corner that makes them shortest.
    #[inline(always)]
    fn scan_strips<S: Simd>(&mut self, simd: S, window: &Window, top: i32) -> Result<()> {
        let ([by_y, by_z], [_, y, z]) = (&window.orders, self.source);
        let cost = |corner: [i32; 2]| by_y.end_of(corner[0]) + by_z.end_of(corner[1]);
        // Without a corner, one strip reaches the top, and the other is empty.
        let mut best = (cost([top, z]), [top, z]).min((cost([y, top]), [y, top]));
        for corner in sample(&self.entries, self.corners) {
            let cost = cost(corner);
            best = if cost <= best.0 { (cost, corner) } else { best };
        }
        let [split_y, split_z] = best.1;
        let strip = by_y.strip(y + 1..split_y, z);
        if !strip.is_empty() {
            self.choose_filter(|corner| corner[0] < split_y);
            self.scan(simd, &by_y.places, strip, y + 1..split_y)?;
        }
        let rest = split_y.max(y + 1)..top;
        let strip = by_z.strip(z + 1..split_z, rest.start - 1);
        if !strip.is_empty() {
            self.choose_filter(|corner| corner[1] <= split_z);
            self.scan(simd, &by_z.places, strip, rest)?;
        }
        Ok(())
    }

    /// Makes a filter of the corners that can hide something of a strip.
    #[inline(always)]
    fn choose_filter(&mut self, can_hide: impl Fn([i32; 2]) -> bool) {
        let mut len = 0;
        for corner in sample(&self.entries, self.corners) {
            self.filter[len % FILTERS] = corner;
            len += usize::from(can_hide(corner));
        }
        self.filter_len = len;
    }

    /// Adds the candidates among some `slots`, and up to a vector more: those of the orthant whose second place is
    /// among `across`, and which the filter does not hide.
    #[inline(always)]
    fn scan<S: Simd>(
        &mut self,
        simd: S,
        places: &[Vec<i32>; 3],
        slots: Range<usize>,
        across: Range<i32>,
    ) -> Result<()> {
        let (width, filter) = (S::i32s::LEN, &self.filter[..self.filter_len]);
        let span = slots.start..slots.start + slots.len().next_multiple_of(width);
        lengthen(&mut self.passed, span.len() / width)?;
        let (passed, [xs, ys, zs]) =
            (&mut self.passed[..span.len() / width], places.each_ref().map(|all| &all[span.clone()]));
        let ([source_y, source_z], mut count) = ([self.source[1], self.source[2]], 0);
        // No address in this loop depends on a comparison, so no load waits for one.
        let vectors = xs.chunks_exact(width).zip(ys.chunks_exact(width)).zip(zs.chunks_exact(width));
        for (bits, ((x, y), z)) in passed.iter_mut().zip(vectors) {
            let (y, z) = (S::i32s::from_slice(simd, y), S::i32s::from_slice(simd, z));
            let is_ahead = S::i32s::from_slice(simd, x).simd_ge(self.next as i32);
            let mut passes = is_ahead & y.simd_ge(across.start) & y.simd_lt(across.end) & z.simd_gt(source_z);
            for corner in filter {
                passes &= y.simd_lt(corner[0]) | z.simd_lt(corner[1]);
            }
            *bits = passes.to_bitmask() as u32;
            count += bits.count_ones() as usize;
        }
        for entries in &mut self.entries {
            lengthen(entries, self.len + count + LANES)?;
        }
        let ([to_x, to_y, to_z], mut len) = (self.entries.each_mut().map(|entries| &mut entries[..]), self.len);
        let vectors = xs.chunks_exact(width).zip(ys.chunks_exact(width)).zip(zs.chunks_exact(width));
        for (&bits, ((x, y), z)) in passed.iter().zip(vectors) {
            let passes = S::mask32s::from_bitmask(simd, bits.into());
            let (y, z) = (S::i32s::from_slice(simd, y), S::i32s::from_slice(simd, z));
            let y = y.simd_lt(self.floor[1]).select(S::i32s::splat(simd, source_y), y);
            let z = z.simd_lt(self.floor[2]).select(S::i32s::splat(simd, source_z), z);
            S::i32s::from_slice(simd, x).compress(passes).store_slice(&mut to_x[len..][..width]);
            y.compress(passes).store_slice(&mut to_y[len..][..width]);
            z.compress(passes).store_slice(&mut to_z[len..][..width]);
            len += bits.count_ones() as usize;
        }
        self.len = len;
        Ok(())
    }

    /// Passes the candidates, which are all that can be seen before the position `end`.
    #[inline(always)]
    fn settle<S: Simd>(&mut self, simd: S, end: usize) -> Result<()> {
        self.next = end;
        if self.len == self.corners {
            return Ok(());
        }
        self.entries[0][..self.corners].fill(PASSED);
        if self.len > 2 * SAMPLE {
            self.len = thin(simd, self.entries.each_mut().map(|entries| &mut entries[..]), self.len);
        }
        self.seen.reserve(self.len + LANES)?;
        for kept in &mut self.kept {
            lengthen(kept, self.len + LANES)?;
        }
        self.corners = if self.len <= FEW { self.compare_all(simd) } else { self.in_order()? };
        self.len = self.corners;
        self.entries[1..].swap_with_slice(&mut self.kept);
        Ok(())
    }

    /// Notes the entries that no earlier one hides, and keeps those that no other one does. Returns how many it keeps.
    #[inline(always)]
    fn compare_all<S: Simd>(&mut self, simd: S) -> usize {
        let ([xs, ys, zs], width) = (&self.entries, S::i32s::LEN);
        let (lanes, mut kept) = (S::i32s::from_fn(simd, |lane| lane as i32), 0);
        // With few corners, the filter has let nothing pass that they hide.
        let others = if self.corners <= FILTERS { self.corners } else { 0 }..self.len;
        for start in (0..self.len).step_by(width) {
            let x = S::i32s::from_slice(simd, &xs[start..][..width]);
            let y = S::i32s::from_slice(simd, &ys[start..][..width]);
            let z = S::i32s::from_slice(simd, &zs[start..][..width]);
            // The least position and the least sum of places among the entries that are nowhere greater.
            let (mut first, sum) = (x, y + z);
            let mut nearest = sum;
            for ((&other_x, &other_y), &other_z) in
                xs[others.clone()].iter().zip(&ys[others.clone()]).zip(&zs[others.clone()])
            {
                let covers = y.simd_ge(other_y) & z.simd_ge(other_z);
                first = covers.select(first.min(other_x), first);
                nearest = covers.select(nearest.min(other_y + other_z), nearest);
            }
            let is_entry = lanes.simd_lt((self.len - start) as i32);
            let is_wanted = x.simd_ge(self.floor[0]) & y.simd_ge(self.floor[1]) & z.simd_ge(self.floor[2]);
            let (is_seen, is_corner) = (is_entry & is_wanted & first.simd_eq(x), is_entry & nearest.simd_eq(sum));
            x.compress(is_seen).store_slice(&mut self.seen.items[self.seen.len..][..width]);
            self.seen.len += is_seen.to_bitmask().count_ones() as usize;
            y.compress(is_corner).store_slice(&mut self.kept[0][kept..][..width]);
            z.compress(is_corner).store_slice(&mut self.kept[1][kept..][..width]);
            kept += is_corner.to_bitmask().count_ones() as usize;
        }
        kept
    }

    /// The same, by adding the entries to a sorted staircase in the order of their positions.
    #[inline(never)]
    fn in_order(&mut self) -> Result<usize> {
        self.sorted.clear();
        // The corners come first, in the order of the staircase.
        let [xs, ys, zs] = &self.entries;
        let key = |index: usize| if index < self.corners { ys[index] as u64 } else { (1 << 31) + xs[index] as u64 };
        self.sorted.try_extend((0..self.len).map(|index| key(index) << 32 | index as u64))?;
        self.sorted.sort_unstable();
        self.staircase.corners.clear();
        for [x, y, z] in self.sorted.iter().map(|&key| key as u32 as usize).map(|at| [xs[at], ys[at], zs[at]]) {
            let is_seen = self.staircase.add([y, z])?;
            self.seen.push_if(x, is_seen & (x >= self.floor[0]) & (y >= self.floor[1]) & (z >= self.floor[2]));
        }
        for (index, &[y, z]) in self.staircase.corners.iter().enumerate() {
            (self.kept[0][index], self.kept[1][index]) = (y, z);
        }
        Ok(self.staircase.corners.len())
    }
}

/// At most [`FILTERS`] of the corners, by their second and third places.
#[inline(always)]
fn sample(entries: &[Vec<i32>; 3], corners: usize) -> impl Iterator<Item = [i32; 2]> {
    let (ys, zs, len) = (&entries[1][..corners], &entries[2][..corners], corners.min(FILTERS));
    (0..len)
        .map(move |index| if corners > FILTERS { index * corners / FILTERS } else { index })
        .map(|at| [ys[at], zs[at]])
}
