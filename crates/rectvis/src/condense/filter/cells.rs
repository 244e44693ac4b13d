//! A grid of square cells that tells where no empty ball can touch two labels.
//!
//! A row is needed only if some ball with no row inside touches it and a row of another label. If that ball is small,
//! the two rows lie in nearby cells. If it is large, it covers a connected set of empty cells, a *void*, that comes near
//! both. The outermost ring of cells stands for the whole plane beyond the grid and always counts as void.
//!
//! For k neighbours the ball may have up to k − 1 rows inside, so a void is made of cells with fewer than k rows.

use std::hint::select_unpredictable;

use crate::condense::voids::each_void;
use crate::input::MIXED;
use crate::runtime::memory;
use crate::{Metric, Result};

/// A cell that no row is in, or near. No class has this number.
pub(super) const EMPTY: u32 = MIXED - 1;

/// Distances in cells, along either axis. Each is strictly more than the geometry needs, which covers the rounding of a
/// cell number: less than 2^-20 of a cell.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    /// Between two rows on a ball that is too small to be sure to cover a cell.
    pub near: usize,
    /// Between a row on a larger ball and the cells that the ball covers.
    pub void: usize,
    pub neighbors: usize,
}

impl Reach {
    pub fn of(metric: Metric) -> Self {
        match metric {
            // A disc of radius above √2, or a diamond of radius above 2, covers the cell of its centre.
            Metric::Euclidean | Metric::GreatCircle | Metric::Haversine => Self { near: 3, void: 2, neighbors: 1 },
            Metric::Manhattan => Self { near: 5, void: 3, neighbors: 1 },
            // A box that covers no cell is at most two cells thick.
            Metric::Chebyshev { stretch } => {
                Self { near: (2.0 * stretch + 1.01).min(1e6) as usize, void: 1, neighbors: 1 }
            }
        }
    }

    /// With so many rows to a cell, four for one neighbour, one cell in fifty is void by chance. So voids stay small.
    pub fn rows_per_cell(self) -> f64 {
        (self.neighbors as f64 + 2.3 * (self.neighbors as f64).sqrt() + 0.7).round()
    }
}

/// Where the cells lie.
pub(super) struct Layout {
    low: [f64; 2],
    scale: f64,
    /// The columns and the rows, the ring included.
    pub size: [usize; 2],
}

impl Layout {
    /// A grid of about so many cells over the bulk of a sample. All but its ring lies strictly inside the sample's bounding box.
    pub fn fit(sample: &[[f64; 2]], cells: f64) -> Option<Self> {
        let [(left, width), (bottom, height)] = [0, 1].map(|axis| {
            let mut values: Vec<f64> = sample.iter().map(|at| at[axis]).collect();
            let (last, trim) = (values.len() - 1, values.len() / 64);
            values.select_nth_unstable_by(last - trim, f64::total_cmp).2.sort_unstable_by(f64::total_cmp);
            if trim < last - trim {
                values[..last - trim].select_nth_unstable_by(trim, f64::total_cmp).0.sort_unstable_by(f64::total_cmp);
            }
            let margin = (values[last - trim] - values[trim]) / 2.0;
            let low = values[0].max(values[trim] - margin);
            (low, values[last].min(values[last - trim] + margin) - low)
        });
        let side = (width.sqrt() * height.sqrt() / cells.sqrt()).max(4.0 * width.max(height) / cells);
        let scale = side.recip();
        let size = [width, height].map(|extent| ((extent * scale) as usize).max(1).saturating_add(1));
        (scale.is_normal() && width.is_finite() && height.is_finite()).then_some(Self {
            low: [left, bottom],
            scale,
            size,
        })
    }

    /// The column and the row of a point.
    #[inline(always)]
    pub fn place(&self, at: [f64; 2]) -> [usize; 2] {
        [0, 1].map(|axis| (((at[axis] - self.low[axis]) * self.scale + 0.5) as u32 as usize).min(self.size[axis] - 1))
    }

    #[inline(always)]
    pub fn index(&self, [column, row]: [usize; 2]) -> usize {
        row * self.size[0] + column
    }

    pub fn len(&self) -> usize {
        self.size[0] * self.size[1]
    }

    /// The cells of the outermost ring.
    pub fn ring(&self) -> impl Iterator<Item = usize> {
        let ([width, height], len) = (self.size, self.len());
        (0..width).chain(len - width..len).chain((0..height).flat_map(move |row| [row * width, (row + 1) * width - 1]))
    }

    /// For each cell, a class that is [`MIXED`] wherever a row in the cell may be needed. `sparse` tells which cells are void.
    pub fn threats(&self, cells: &[u32], mut sparse: Vec<bool>, reach: Reach) -> Result<Vec<u32>> {
        let mut spare = memory::with_capacity(cells.len())?;
        let mut near = memory::collect(cells.iter().copied())?;
        self.dilate(&mut near, reach.void, &mut spare);
        let mut threats = memory::collect(cells.iter().copied())?;
        self.dilate(&mut threats, reach.near - reach.void, &mut spare);

        self.ring().for_each(|cell| sparse[cell] = true);
        each_void(sparse, self.size[0], |void| {
            let touched = void.iter().fold(EMPTY, |touched, &cell| join(touched, near[cell as usize]));
            void.iter().for_each(|&cell| threats[cell as usize] = join(threats[cell as usize], touched));
        })?;
        self.dilate(&mut threats, reach.void, &mut spare);
        Ok(threats)
    }

    /// Joins each cell with all that lie within `radius` of it, in steps that double.
    fn dilate(&self, cells: &mut [u32], radius: usize, spare: &mut Vec<u32>) {
        let mut spread = |line: &mut [u32], shift: usize| {
            let shift = shift.min(line.len());
            spare.clear();
            spare.extend_from_slice(line);
            line[shift..].iter_mut().zip(&*spare).for_each(|(cell, &other)| *cell = join(*cell, other));
            line.iter_mut().zip(&spare[shift..]).for_each(|(cell, &other)| *cell = join(*cell, other));
        };
        let mut done = 0;
        while done < radius {
            // A longer step could leave the grid and miss the cells just inside its edge.
            let step = (done + 1).min(radius - done);
            cells.chunks_mut(self.size[0]).for_each(|row| spread(row, step));
            spread(cells, step * self.size[0]);
            done += step;
        }
    }
}

/// The class of two sets of rows together.
#[inline(always)]
pub(super) fn join(a: u32, b: u32) -> u32 {
    select_unpredictable((a == b) | (a == EMPTY), b, select_unpredictable(b == EMPTY, a, MIXED))
}
