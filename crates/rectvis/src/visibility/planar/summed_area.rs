//! A summed-area table (Crow, 1984) on a coarse grid, which tells in constant time whether a box holds only one class.

use fearless_simd::dispatch;

use crate::Result;
use crate::rank::Plane;
use crate::runtime::{Run, memory};

/// A cell number must fit in seven bits.
const MAX_SIDE: usize = 128;
/// A cell with a class from here on counts as mixed, so that the sums cannot overflow.
const CLASS_LIMIT: u32 = 1 << 24;

/// A nondecreasing map from ranks to cells, in arithmetic that 32-bit lanes have.
#[derive(Clone, Copy)]
pub(super) struct CellScale {
    pub shift: u32,
    pub factor: u32,
}

impl CellScale {
    pub const FRACTION: u32 = 23;

    #[inline(always)]
    pub fn cell(self, rank: u32) -> usize {
        (((rank >> self.shift) * self.factor) >> Self::FRACTION) as usize
    }
}

/// Summed-area tables of the count, sum and sum of squares of each cell's least and greatest class. They are all equal
/// to c exactly when their mean is c and their mean square is c².
pub(super) struct SummedArea {
    pub scale: CellScale,
    stride: usize,
    /// The sum shifted left by 16 bits plus the count; the sum of squares.
    sums: Vec<[u64; 2]>,
}

impl SummedArea {
    pub fn new(plane: &Plane, run: &Run) -> Result<Self> {
        const CHUNK: usize = 1 << 18;
        const BLOCK: usize = 512;
        let len = plane.len();
        let side = (len.isqrt() / 2).clamp(1, MAX_SIDE);
        let shift = (len + 1).ilog2().saturating_sub(14);
        let scale = CellScale { shift, factor: ((side << CellScale::FRACTION) / ((len >> shift) + 1)) as u32 };

        let tasks = plane.x.other.chunks(CHUNK).zip(plane.x.class.chunks(CHUNK)).enumerate();
        let strips = run.map("scanning", tasks, |(chunk, (heights, classes))| {
            let start = (chunk * CHUNK) as u32;
            let (first, last) = (scale.cell(start), scale.cell(start + heights.len() as u32 - 1));
            let mut cells = memory::filled([u32::MAX, 0], (last - first + 1) * side)?;
            // The cells of a block are found first, in vectors, so that no update waits for the address of an earlier
            // one.
            let mut places = [0u32; BLOCK];
            for ((heights, classes), start) in
                heights.chunks(BLOCK).zip(classes.chunks(BLOCK)).zip((start..).step_by(BLOCK))
            {
                dispatch!(run.level, _ => for (index, (place, &height)) in places.iter_mut().zip(heights).enumerate() {
                    let column = (scale.cell(start + index as u32) - first) as u32;
                    *place = column * side as u32 + scale.cell(height) as u32;
                });
                for (&place, &class) in places.iter().zip(classes) {
                    let cell = &mut cells[place as usize];
                    *cell = [cell[0].min(class), cell[1].max(class)];
                }
            }
            Ok((first, cells))
        })?;
        let mut cells = memory::filled([u32::MAX, 0], side * side)?;
        for (first, strip) in strips {
            for (cell, [least, most]) in cells[first * side..].iter_mut().zip(strip) {
                *cell = [cell[0].min(least), cell[1].max(most)];
            }
        }

        let stride = side + 1;
        let mut sums = memory::zeros::<[u64; 2]>(stride * stride)?;
        for (column, cells) in cells.chunks(side).enumerate() {
            let mut below = [0, 0];
            for (row, &[least, most]) in cells.iter().enumerate() {
                if least <= most {
                    let [a, b] = if most < CLASS_LIMIT { [least, most].map(u64::from) } else { [0, 1] };
                    below = [below[0] + ((a + b) << 16) + 2, below[1] + a * a + b * b];
                }
                let left = sums[column * stride + row + 1];
                sums[(column + 1) * stride + row + 1] = [left[0] + below[0], left[1] + below[1]];
            }
        }
        Ok(Self { scale, stride, sums })
    }

    /// Whether no site of another class lies in the cells between two columns and two rows, ends included.
    #[inline(always)]
    pub fn holds_only(&self, class: u32, columns: [usize; 2], rows: [usize; 2]) -> bool {
        let (left, right) = (columns[0].min(columns[1]) * self.stride, (columns[0].max(columns[1]) + 1) * self.stride);
        let (bottom, top) = (rows[0].min(rows[1]), rows[0].max(rows[1]) + 1);
        let [a, b, c, d] = [right + top, left + bottom, left + top, right + bottom].map(|index| self.sums[index]);
        let (packed, squares) = (a[0] + b[0] - c[0] - d[0], (a[1] - c[1]) - (d[1] - b[1]));
        let (sum, count, class) = (packed >> 16, packed & 0xffff, u64::from(class));
        (sum == class * count) & (squares == class.wrapping_mul(sum))
    }
}
