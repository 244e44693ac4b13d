//! Pareto ranks in three or more features, by multidimensional divide and conquer (Kung, Luccio and Preparata, 1975;
//! for ranks, Jensen, 2003).
//!
//! Locations are numbered in lexicographic order, and on each other axis ties are broken by that number. One location
//! then dominates another exactly when it is less on every axis, so nothing here meets a tie. The earlier half is
//! ranked first, and *raises* the ranks of the later half. That step halves one axis after another, until two are left
//! for a sweep or the sets are small enough for vector lanes. Every list is in the order of the last axis.

use std::ops::Range;

use fearless_simd::{Level, dispatch, prelude::*};

use crate::Result;
use crate::input::Locations;
use crate::runtime::memory::{self, Grow};
use crate::runtime::{Cancellation, Run};

/// Up to so many locations are compared with others one by one.
const BLOCK: usize = 256;
/// The vectors that are compared in one step.
const UNROLLED: usize = 4;

struct Layers<'a> {
    /// Location after location, for each axis but the first.
    coordinates: Vec<i32>,
    axes: usize,
    /// One more than the greatest rank known to dominate each location.
    ranks: Vec<u32>,
    /// A location that reaches this rank is done with. All that it dominates is dominated by the rank before, too.
    limit: u32,
    /// A block's coordinates, axis after axis, and then the rank that each of its locations gives to what it dominates.
    block: Vec<[i32; BLOCK]>,
    /// A Fenwick tree over falling ranks, of the least coordinate among the swept locations. Between sweeps it is
    /// empty.
    least: Vec<i32>,
    level: Level,
    run: &'a Run<'a>,
    cancellation: Cancellation<'a>,
}

/// The rank of each location, where all from `limit` on count as that.
pub(super) fn ranks(locations: &Locations, values: &[f64], features: usize, limit: u32, run: &Run) -> Result<Vec<u32>> {
    let (count, axes) = (locations.len(), features - 1);
    let orders = locations.on_each_axis(values, features, 1, run, |sorted| {
        sorted.chunk_by_mut(|a, b| a.0 == b.0).filter(|equal| equal.len() > 1).for_each(<[_]>::sort_unstable);
        memory::collect(sorted.iter().map(|entry| entry.1))
    })?;
    let mut coordinates = memory::zeros(count * axes)?;
    for (axis, order) in orders.iter().enumerate() {
        order.iter().zip(0..).for_each(|(&location, place)| coordinates[location as usize * axes + axis] = place);
    }
    let all = orders.into_iter().next_back().unwrap_or_default();
    let (ranks, block, least) = (memory::zeros(count)?, memory::zeros(features)?, Vec::new());
    let (level, cancellation) = (run.level, Cancellation::new(run));
    let mut layers = Layers { coordinates, axes, ranks, limit, block, least, level, run, cancellation };
    run.stage("ranking", count)?;
    layers.solve(0..count as u32, &all)?;
    Ok(layers.ranks)
}

/// Those that pass a test, and the others.
#[inline(always)]
fn split(list: &[u32], is_first: impl Fn(u32) -> bool) -> Result<[Vec<u32>; 2]> {
    let (mut parts, mut firsts) = ([memory::zeros(list.len())?, memory::zeros(list.len())?], 0);
    for (index, &location) in list.iter().enumerate() {
        (parts[0][firsts], parts[1][index - firsts]) = (location, location);
        firsts += usize::from(is_first(location));
    }
    parts[0].truncate(firsts);
    parts[1].truncate(list.len() - firsts);
    Ok(parts)
}

impl Layers<'_> {
    #[inline(always)]
    fn at(&self, location: u32, axis: usize) -> i32 {
        self.coordinates[location as usize * self.axes + axis]
    }

    fn drop_done(&self, list: &mut Vec<u32>) {
        list.retain(|&location| self.ranks[location as usize] < self.limit);
    }

    /// Ranks a `list` of the locations in a range, which all earlier ones have raised.
    fn solve(&mut self, range: Range<u32>, list: &[u32]) -> Result<()> {
        if list.len() <= BLOCK {
            let mut list = memory::collect(list.iter().copied())?;
            list.sort_unstable();
            self.load(&list, 0);
            dispatch!(self.level, simd => for (index, &location) in list.iter().enumerate() {
                // The lanes from here on hold a rank of 0 as yet, or are no less on some axis.
                self.raise_by_block(simd, index, location, 0);
                self.block[self.axes][index] = self.ranks[location as usize] as i32 + 1;
            });
            return self.run.advance(range.len());
        }
        let middle = range.start.midpoint(range.end);
        let [mut earlier, mut later] = split(list, |location| location < middle)?;
        self.solve(range.start..middle, &earlier)?;
        self.drop_done(&mut earlier);
        self.raise(&earlier, &later, 0)?;
        drop(earlier);
        self.drop_done(&mut later);
        self.solve(middle..range.end, &later)
    }

    /// Raises the ranks of `upper` by those of `lower`, which are final, and less than them on all axes before `axis`.
    fn raise(&mut self, lower: &[u32], upper: &[u32], axis: usize) -> Result<()> {
        let (mut lower_half, mut upper_half): (Vec<u32>, Vec<u32>);
        let (mut lower, mut upper) = (lower, upper);
        for axis in axis..self.axes - 2 {
            if lower.len().min(upper.len()) <= BLOCK {
                return self.compare_all(lower, upper, axis);
            }
            let mut values = memory::collect(lower.iter().chain(upper).map(|&location| self.at(location, axis)))?;
            let median = *values.select_nth_unstable((lower.len() + upper.len()) / 2).1;
            self.cancellation.poll(8 * values.len())?;
            drop(values);
            let is_low = |location| self.at(location, axis) < median;
            let ([low_lower, high_lower], [low_upper, high_upper]) = (split(lower, is_low)?, split(upper, is_low)?);
            self.raise(&low_lower, &low_upper, axis)?;
            self.raise(&high_lower, &high_upper, axis)?;
            (lower_half, upper_half) = (low_lower, high_upper);
            self.drop_done(&mut upper_half);
            (lower, upper) = (&lower_half, &upper_half);
        }
        self.sweep(lower, upper)
    }

    /// [`raise`](Self::raise) on the last two axes.
    fn sweep(&mut self, lower: &[u32], upper: &[u32]) -> Result<()> {
        let ranks = lower.iter().map(|&location| self.ranks[location as usize]);
        let (Some(bottom), Some(top)) = (ranks.clone().min(), ranks.max()) else { return Ok(()) };
        let (across, along, size) = (self.axes - 2, self.axes - 1, ((top - bottom + 2) as usize).next_power_of_two());
        self.least.try_resize(size.max(self.least.len()), i32::MAX)?;
        let nodes = |rank: u32| {
            let first = Some((top - rank + 1) as usize);
            std::iter::successors(first, |&node| Some(node + (node & node.wrapping_neg())))
                .take_while(|&node| node < size)
        };
        let mut swept = 0;
        for &location in upper {
            let (own, height) = (self.at(location, across), self.at(location, along));
            while let Some(&other) = lower.get(swept).filter(|&&other| self.at(other, along) < height) {
                let value = self.at(other, across);
                nodes(self.ranks[other as usize]).for_each(|node| self.least[node] = self.least[node].min(value));
                swept += 1;
            }
            // The number of ranks, from the top, in which no swept location is less.
            let mut clear = 0;
            for step in (0..size.ilog2()).rev().map(|bit| 1 << bit) {
                clear += usize::from(self.least[clear + step] > own) * step;
            }
            let rank = &mut self.ranks[location as usize];
            *rank = (*rank).max(if clear == size - 1 { 0 } else { top + 1 - clear as u32 });
        }
        if size <= 16 * swept {
            self.least[..size].fill(i32::MAX);
        } else {
            let touched = lower[..swept].iter().flat_map(|&other| nodes(self.ranks[other as usize]));
            touched.for_each(|node| self.least[node] = i32::MAX);
        }
        self.cancellation.poll(16 * (lower.len() + upper.len()))
    }

    /// [`raise`](Self::raise), pair by pair.
    fn compare_all(&mut self, lower: &[u32], mut upper: &[u32], axis: usize) -> Result<()> {
        let last = self.axes - 1;
        for lower in lower.chunks(BLOCK) {
            upper = &upper[upper.partition_point(|&location| self.at(location, last) < self.at(lower[0], last))..];
            if upper.is_empty() {
                break;
            }
            self.load(lower, axis);
            for (given, &location) in self.block[self.axes].iter_mut().zip(lower) {
                *given = self.ranks[location as usize] as i32 + 1;
            }
            // Only the lanes that are less on the last axis can count, and those come first.
            let mut lanes = 0;
            dispatch!(self.level, simd => for &location in upper {
                while lanes < lower.len() && self.block[last][lanes] < self.at(location, last) {
                    lanes += UNROLLED * 4;
                }
                self.raise_by_block(simd, lanes.min(lower.len()), location, axis);
            });
            self.cancellation.poll((BLOCK + 8 * upper.len()) * (self.axes - axis))?;
        }
        Ok(())
    }

    /// Fills the block with the coordinates of some locations from `axis` on, and with no ranks.
    fn load(&mut self, list: &[u32], axis: usize) {
        for (lane, &location) in list.iter().enumerate() {
            let point = &self.coordinates[location as usize * self.axes..][axis..self.axes];
            self.block[axis..].iter_mut().zip(point).for_each(|(column, &value)| column[lane] = value);
        }
        self.block[self.axes].fill(0);
    }

    /// Raises the rank of one location by the first `lanes` of the block, and perhaps by some more.
    #[inline(always)]
    fn raise_by_block<S: Simd>(&mut self, simd: S, lanes: usize, location: u32, axis: usize) {
        let (width, none) = (S::i32s::LEN, S::i32s::splat(simd, 0));
        let point = &self.coordinates[location as usize * self.axes..][axis..self.axes];
        let mut greatest = none;
        for start in (0..lanes).step_by(UNROLLED * width) {
            let mut given = [none; UNROLLED];
            for (part, given) in given.iter_mut().enumerate() {
                *given = S::i32s::from_slice(simd, &self.block[self.axes][start + part * width..][..width]);
            }
            for (done, (column, &own)) in self.block[axis..].iter().zip(point).enumerate() {
                let column = &column[start..][..UNROLLED * width];
                for (part, given) in given.iter_mut().enumerate() {
                    *given =
                        S::i32s::from_slice(simd, &column[part * width..][..width]).simd_lt(own).select(*given, none);
                }
                if done % 8 == 7 && (given[0] | given[1] | given[2] | given[3]).simd_eq(none).all_true() {
                    break;
                }
            }
            greatest = greatest.max(given[0].max(given[1])).max(given[2].max(given[3]));
        }
        let rank = &mut self.ranks[location as usize];
        *rank = (*rank).max(greatest.reduce_max() as u32).min(self.limit);
    }
}
