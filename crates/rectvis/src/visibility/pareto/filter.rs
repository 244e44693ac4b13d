//! Drops the rows that a few strong rows dominate, in one pass of vector code.
//!
//! Dominance is transitive, so whatever a dropped row dominates, a row of the front dominates too. The rows that are
//! left thus have the same front, and the filter can run again on them. A sample only proposes, and decides nothing.

use std::ops::Range;

use fearless_simd::{dispatch, f64x8, mask64x8, prelude::*};

use crate::Result;
use crate::input::Float;
use crate::runtime::memory::{self, Grow};
use crate::runtime::{Run, chunks, scattered};

/// The strong rows of one pass, one to a lane.
const LANES: usize = 8;
/// Fewer rows are solved faster than a sample is tried.
const MIN_ROWS: usize = 256;
const MAX_SAMPLE: usize = 512;
/// The values of one task.
const CHUNK: usize = 1 << 17;

/// Row after row, with the factor that makes smaller better in each feature.
struct Table<'a, T> {
    values: &'a [T],
    signs: &'a [f64],
}

/// The rows that may be on the front, ascending, or `None` for all of them. A row with NaN is never dropped.
pub(super) fn filter<T: Float>(values: &[T], signs: &[f64], run: &Run) -> Result<Option<Vec<u32>>> {
    let (table, mut left) = (Table { values, signs }, None::<Vec<u32>>);
    let mut len = values.len() / signs.len();
    while len >= MIN_ROWS {
        let row = |index: usize| left.as_ref().map_or(index as u32, |left| left[index]);
        let size = len.isqrt().next_multiple_of(64).min(MAX_SAMPLE);
        let sample = memory::collect(scattered(len, size).map(row))?;
        let Some(strong) = dispatch!(run.level, simd => table.propose(simd, &sample))? else { break };
        let tasks = chunks(len, CHUNK.div_ceil(signs.len()));
        let parts = run.map("filtering", tasks, |range| match &left {
            None => dispatch!(run.level, simd => table.pass(simd, &strong, range, |index| index as u32)),
            Some(left) => dispatch!(run.level, simd => table.pass(simd, &strong, range, |index| left[index])),
        })?;
        let before = std::mem::replace(&mut len, left.insert(memory::concat(parts)?).len());
        if before - len < table.worthwhile(before) {
            break;
        }
    }
    Ok(left)
}

impl<T: Float> Table<'_, T> {
    /// How many of some rows a pass must drop to pay. It costs a small part of what solving does, and less with more
    /// features.
    fn worthwhile(&self, rows: usize) -> usize {
        rows / if self.signs.len() <= 3 { 8 } else { 32 }
    }

    #[inline(always)]
    fn row(&self, row: u32, features: usize) -> &[T] {
        &self.values[row as usize * features..][..features]
    }

    /// Appends to `lanes` one vector for each feature of some rows.
    fn transpose(&self, rows: &[u32; LANES], lanes: &mut Vec<[f64; LANES]>) {
        let value = |row: u32, axis: usize| self.row(row, self.signs.len())[axis].wide() * self.signs[axis];
        lanes.extend((0..self.signs.len()).map(|axis| rows.map(|row| value(row, axis))));
    }

    /// The lanes that dominate the row, and those that the row dominates. NaN fails both comparisons.
    #[inline(always)]
    fn compare<S: Simd>(&self, simd: S, lanes: &[[f64; LANES]], row: u32, features: usize) -> [mask64x8<S>; 2] {
        let (mut no_worse, mut no_better) = (mask64x8::splat(simd, true), mask64x8::splat(simd, true));
        for ((lanes, value), sign) in lanes[..features].iter().zip(self.row(row, features)).zip(&self.signs[..features])
        {
            let (lanes, value) = (f64x8::from_slice(simd, lanes), f64x8::splat(simd, value.wide() * sign));
            no_worse &= lanes.simd_le(value);
            no_better &= lanes.simd_ge(value);
        }
        [no_worse & !no_better, no_better & !no_worse]
    }

    /// Rows of the sample, each of which dominates the most of what the earlier ones leave. `None` if that is too
    /// little.
    #[inline(always)]
    fn propose<S: Simd>(&self, simd: S, sample: &[u32]) -> Result<Option<Vec<[f64; LANES]>>> {
        type Set = [u64; MAX_SAMPLE / 64];
        let (features, groups) = (self.signs.len(), sample.as_chunks::<LANES>().0);
        let (mut lanes, mut dominated) = (memory::with_capacity(features)?, memory::zeros::<Set>(sample.len())?);
        for (index, group) in groups.iter().enumerate() {
            lanes.clear();
            self.transpose(group, &mut lanes);
            for (set, &row) in dominated.iter_mut().zip(sample) {
                bytemuck::bytes_of_mut(set)[index] = self.compare(simd, &lanes, row, features)[1].to_bitmask() as u8;
            }
        }
        let (mut strong, mut dropped) = ([0; LANES], Set::default());
        for strong in &mut strong {
            let mut best = (0, 0);
            for (index, set) in dominated.iter().enumerate() {
                best = best.max((set.iter().zip(&dropped).map(|(own, all)| (own & !all).count_ones()).sum(), index));
            }
            dropped.iter_mut().zip(dominated[best.1]).for_each(|(all, own)| *all |= own);
            *strong = sample[best.1];
        }
        lanes.clear();
        self.transpose(&strong, &mut lanes);
        let dropped: u32 = dropped.iter().map(|word| word.count_ones()).sum();
        Ok((dropped as usize >= self.worthwhile(sample.len()).max(1)).then_some(lanes))
    }

    /// Those of some rows that no strong row dominates.
    #[inline(always)]
    fn pass<S: Simd>(
        &self,
        simd: S,
        strong: &[[f64; LANES]],
        range: Range<usize>,
        row: impl Fn(usize) -> u32,
    ) -> Result<Vec<u32>> {
        let mut kept = Vec::new();
        for start in range.clone().step_by(64) {
            let (rows, mut bits) = ((start..range.end.min(start + 64)).map(&row), 0u64);
            for (index, row) in rows.enumerate() {
                // With a constant number of features the loop over them unrolls.
                let [dominating, _] = match self.signs.len() {
                    2 => self.compare(simd, strong, row, 2),
                    3 => self.compare(simd, strong, row, 3),
                    features => self.compare(simd, strong, row, features),
                };
                bits |= u64::from(dominating.all_false()) << index;
            }
            while bits != 0 {
                kept.try_push(row(start + bits.trailing_zeros() as usize))?;
                bits &= bits - 1;
            }
        }
        Ok(kept)
    }
}
