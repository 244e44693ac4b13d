//! Runs of consecutive positions, each sorted on the two other axes, so that a strip across either is a run of memory.
//!
//! A window of *step* s starts at a multiple of s, and holds `GROWTH` times s positions. A source takes, for each step,
//! the first window that starts after it. That one ends no earlier than the next step's starts.

use std::ops::Range;

use super::{LANES, Orthant};
use crate::Result;
use crate::runtime::Run;
use crate::runtime::memory::{self, Grow};

pub(super) const FIRST_STEP: usize = 256;
const GROWTH: usize = 4;
/// The positions of a bucket, on average.
const BUCKET: usize = 4;
/// A strip of more positions than this is worth trimming.
const LONG: usize = 4 * LANES;

/// The positions of a window in buckets by their place on one axis.
pub(super) struct Buckets {
    /// The places on the three axes, padded as in [`Orthant`].
    pub places: [Vec<i32>; 3],
    shift: u32,
    /// Where each bucket starts, and the last one ends.
    starts: Vec<u32>,
    /// The greatest place on the other axis in each bucket and all later ones.
    reach: Vec<i32>,
}

pub(super) struct Window {
    pub positions: Range<usize>,
    /// By the second axis, and by the third.
    pub orders: [Buckets; 2],
}

/// The windows that a range of sources needs.
#[derive(Default)]
pub(in crate::visibility::spatial) struct Windows {
    /// For each step, in order.
    steps: Vec<Vec<Window>>,
}

impl Buckets {
    fn new(orthant: &Orthant, positions: Range<usize>, axis: usize) -> Result<Self> {
        let shift = (BUCKET * orthant.len() / positions.len()).ilog2();
        let [keys, others] = [axis, 3 - axis].map(|axis| &orthant.places[axis][positions.clone()]);
        let count = (orthant.len() >> shift) + 1;
        // Two slots ahead, so that the counts turn into the starts as the buckets fill.
        let (mut starts, mut reach) = (memory::zeros::<u32>(count + 2)?, memory::filled(-1, count)?);
        for (&key, &other) in keys.iter().zip(others) {
            let bucket = key as usize >> shift;
            starts[bucket + 2] += 1;
            reach[bucket] = reach[bucket].max(other);
        }
        (1..starts.len()).for_each(|bucket| starts[bucket] += starts[bucket - 1]);
        (1..count).rev().for_each(|bucket| reach[bucket - 1] = reach[bucket - 1].max(reach[bucket]));
        let column = || memory::filled(-1, positions.len() + LANES);
        let mut places = [column()?, column()?, column()?];
        for ((&key, &other), position) in keys.iter().zip(others).zip(positions.start as i32..) {
            let next = &mut starts[(key as usize >> shift) + 1];
            let slot = std::mem::replace(next, *next + 1) as usize;
            (places[0][slot], places[axis][slot], places[3 - axis][slot]) = (position, key, other);
        }
        Ok(Self { places, shift, starts, reach })
    }

    /// Where the buckets before the one after `place` end.
    #[inline(always)]
    pub fn end_of(&self, place: i32) -> u32 {
        self.starts[(place as usize >> self.shift) + 1]
    }

    /// A run that holds all positions whose place is among `places`, and on the other axis is above `floor`.
    #[inline(always)]
    pub fn strip(&self, places: Range<i32>, floor: i32) -> Range<usize> {
        if places.is_empty() {
            return 0..0;
        }
        let (first, mut end) = (places.start as usize >> self.shift, ((places.end - 1) as usize >> self.shift) + 1);
        let start = self.starts[first] as usize;
        if self.starts[end] as usize - start > LONG && self.reach[end - 1] <= floor {
            end = first + self.reach[first..end].partition_point(|&reach| reach > floor);
        }
        start..self.starts[end] as usize
    }
}

impl Windows {
    /// Drops and builds windows to serve these `sources`, which come after those that it has served.
    pub fn advance(&mut self, orthant: &Orthant, sources: Range<usize>, run: &Run) -> Result<()> {
        let steps = std::iter::successors(Some(FIRST_STEP), |step| step.checked_mul(GROWTH));
        let mut missing = Vec::new();
        for (index, step) in steps.take_while(|&step| step < orthant.len()).enumerate() {
            if index == self.steps.len() {
                self.steps.try_push(Vec::new())?;
            }
            let [first, last] = [sources.start, sources.end - 1].map(|source| (source / step + 1) * step);
            let held = &mut self.steps[index];
            held.retain(|window| window.positions.start >= first);
            let starts = (first + held.len() * step..orthant.len().min(last + 1)).step_by(step);
            missing.try_extend(starts.map(|start| (index, start..orthant.len().min(start + GROWTH * step))))?;
        }
        let build = |(): &mut (), (index, positions): (usize, Range<usize>)| {
            let order = |axis| Buckets::new(orthant, positions.clone(), axis);
            Ok((index, Window { orders: [order(1)?, order(2)?], positions }))
        };
        let built = if orthant.len() < 16 * FIRST_STEP {
            memory::try_collect(missing.into_iter().map(|window| build(&mut (), window)))?
        } else {
            run.share(missing, || (), build)?
        };
        built.into_iter().try_for_each(|(index, window)| self.steps[index].try_push(window))
    }

    /// The windows of one source, nearest first.
    #[inline(always)]
    pub(super) fn ahead_of(&self, source: usize) -> impl Iterator<Item = &Window> {
        self.steps.iter().zip(0..).map_while(move |(windows, index)| {
            let shift = FIRST_STEP.ilog2() + index * GROWTH.ilog2();
            windows.get((source >> shift) + 1 - (windows.first()?.positions.start >> shift))
        })
    }
}
