//! Products of matrices in 32-bit floats. The error bound of the codes rests on the order of these sums, which a library
//! would not promise.

use fearless_simd::{Level, Simd, SimdBase, SimdFloat, dispatch, f32x16};

use crate::Result;
use crate::runtime::{chunks, memory};
use crate::search::wide::prefilter::{LANES, Lanes};

/// So many terms are summed apart before they join the others, so that fewer roundings pile up.
const TERMS: usize = 64;

/// So many rows share each vector that is loaded.
const TOGETHER: usize = 6;

/// So many rows pass a panel while it is in the cache.
pub(super) const ROWS: usize = 8 * TOGETHER;

/// The right side of a product, in panels of sixteen columns.
pub(super) struct Panels {
    depth: usize,
    pub columns: usize,
    lanes: Vec<Lanes>,
}

impl Panels {
    pub fn new(depth: usize, columns: usize, value: impl Fn(usize, usize) -> f32) -> Result<Self> {
        let mut lanes = memory::zeros::<Lanes>(columns.div_ceil(LANES) * depth)?;
        for (panel, own) in lanes.chunks_exact_mut(depth).zip(chunks(columns, LANES)) {
            for (row, lanes) in panel.iter_mut().enumerate() {
                lanes.0.iter_mut().zip(own.clone()).for_each(|(to, column)| *to = value(row, column));
            }
        }
        Ok(Self { depth, columns, lanes })
    }

    /// The most roundings that a term of a product goes through.
    pub fn roundings(depth: usize) -> usize {
        1 + depth.min(TERMS) + depth.div_ceil(TERMS)
    }

    /// Writes `rows` times this, row after row.
    pub fn multiply(&self, level: Level, rows: &[f32], products: &mut [f32]) {
        for (rows, products) in rows.chunks(ROWS * self.depth).zip(products.chunks_mut(ROWS * self.columns)) {
            dispatch!(level, simd => self.multiply_by(simd, rows, products));
        }
    }

    #[inline(always)]
    fn multiply_by<S: Simd>(&self, simd: S, rows: &[f32], products: &mut [f32]) {
        let (count, row) = (rows.len() / self.depth, |at: usize| &rows[at * self.depth..][..self.depth]);
        for (panel, columns) in self.lanes.chunks_exact(self.depth).zip(chunks(self.columns, LANES)) {
            let mut write = |at: usize, sums: &[f32; LANES]| {
                let own = &mut products[at * self.columns..][columns.clone()];
                match <&mut [f32; LANES]>::try_from(&mut *own) {
                    Ok(whole) => *whole = *sums,
                    Err(_) => own.copy_from_slice(&sums[..columns.len()]),
                }
            };
            for first in (0..count / TOGETHER).map(|group| group * TOGETHER) {
                let sums = sums::<S, TOGETHER>(simd, panel, std::array::from_fn(|at| row(first + at)));
                (first..).zip(&sums).for_each(|(at, sums)| write(at, sums));
            }
            for at in count / TOGETHER * TOGETHER..count {
                write(at, &sums(simd, panel, [row(at)])[0]);
            }
        }
    }

    pub fn nbytes(&self) -> usize {
        size_of_val(&self.lanes[..])
    }
}

#[inline(always)]
fn sums<S: Simd, const N: usize>(simd: S, panel: &[Lanes], rows: [&[f32]; N]) -> [[f32; LANES]; N] {
    let mut totals = [[0.0; LANES]; N];
    for (part, panel) in panel.chunks(TERMS).enumerate() {
        let rows = rows.map(|row| &row[part * TERMS..][..panel.len()]);
        let mut sums = [f32x16::splat(simd, 0.0); N];
        for (term, lanes) in panel.iter().enumerate() {
            let values = f32x16::from_slice(simd, &lanes.0);
            for (sum, row) in sums.iter_mut().zip(rows) {
                *sum = values.mul_add(row[term], *sum);
            }
        }
        for (total, sum) in totals.iter_mut().zip(sums) {
            (f32x16::from_slice(simd, total) + sum).store_slice(total);
        }
    }
    totals
}
