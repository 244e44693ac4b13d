//! Which cells of a grid can hold a row that k neighbours need, from a census alone.
//!
//! A row is needed only if it has a *witness*: a closed ball that holds it and a row of another label, with fewer than
//! k rows strictly inside. Shrink the witness by the margin, or to its centre if it is too small, and call that its core.
//!
//! 1. Both rows lie within the margin of the core.
//! 2. A core that is more than a centre meets only cells that lie strictly inside the witness, or in the ring. None of
//!    them is full, which takes k rows, and they are connected. So they lie in one *void*: a connected set of such cells.
//!
//! So the row is within reach of a cell, or of a void, that has two labels within reach. All other rows can go: among
//! any rows that include the needed ones, a ball that had k rows strictly inside still has k, so no new witness arises.
//!
//! A cell with two labels never counts as full, and always stays. So all this also holds after outvoted rows are dropped.

use super::grid::{Grid, Reach};
use crate::condense::voids::each_void;
use crate::geometry::metric::Geometry;
use crate::input::MIXED;
use crate::runtime::memory;
use crate::visibility::distributed::census::{VACANT, is_full, together};
use crate::visibility::distributed::join_census;
use crate::{Metric, Result};

/// In a grid with fewer columns or rows, every cell is within reach of the ring.
const LEAST_SIZE: usize = 8;

impl Grid {
    /// For each cell, whether a row in it may be needed. With `is_whole`, the census has counted every row of the table,
    /// and otherwise every row inside the ring.
    pub fn threatened(&self, census: &[u32], metric: Metric, neighbors: usize, is_whole: bool) -> Result<Vec<bool>> {
        let geometry = Geometry::of(metric)?;
        // On the sphere, the ring is near itself across the poles and across the end of the longitudes.
        let is_ring_known = is_whole && !matches!(geometry, Geometry::Sphere(_));
        self.threatened_at_every_size(census, geometry, neighbors, is_ring_known)
    }

    /// Each size of cell gives a proof of its own: the fine ones where rows are dense, the coarse ones where not.
    fn threatened_at_every_size(&self, census: &[u32], geometry: Geometry, k: usize, known: bool) -> Result<Vec<bool>> {
        let mut labels = memory::collect(census.iter().copied())?;
        if !known {
            self.ring().for_each(|cell| labels[cell] = MIXED);
        }
        let reach = self.reach(geometry);
        self.dilate(&mut labels, &reach)?;
        self.join_voids(&mut labels, census, k)?;
        self.dilate(&mut labels, &reach)?;
        let mut threatened = memory::collect(labels.into_iter().map(|labels| labels == MIXED))?;

        let coarser = self.coarser();
        if coarser.size.iter().all(|&size| size >= LEAST_SIZE) {
            let mut joined = memory::filled(VACANT, coarser.size[0] * coarser.size[1])?;
            self.parents().zip(census).for_each(|(cell, &entry)| joined[cell] = together(joined[cell], entry));
            let also = coarser.threatened_at_every_size(&joined, geometry, k, known)?;
            self.parents().zip(&mut threatened).for_each(|(cell, threatened)| *threatened &= also[cell]);
        }
        Ok(threatened)
    }

    /// For each cell in turn, the cell of the coarser grid that holds it.
    fn parents(&self) -> impl Iterator<Item = usize> + use<> {
        let ([columns, rows], fewer) = (self.size, self.coarser().size[1]);
        (0..columns).flat_map(move |column| (0..rows).map(move |row| column.div_ceil(2) * fewer + row.div_ceil(2)))
    }

    fn ring(&self) -> impl Iterator<Item = usize> + use<> {
        let [columns, rows] = self.size;
        let ends = (0..columns).flat_map(move |column| [column * rows, (column + 1) * rows - 1]);
        (0..rows).chain((columns - 1) * rows..columns * rows).chain(ends)
    }

    /// Gives each cell the labels of all cells within its reach.
    fn dilate(&self, labels: &mut [u32], Reach { columns, rows }: &Reach) -> Result<()> {
        let mut spare = memory::with_capacity(labels.len())?;
        dilate_line(labels, self.size[1], *columns, &mut spare);
        for (column, &reach) in labels.chunks_mut(self.size[1]).zip(rows) {
            dilate_line(column, 1, reach, &mut spare);
        }
        Ok(())
    }

    /// Gives each cell of a void the labels of the whole void.
    fn join_voids(&self, labels: &mut [u32], census: &[u32], k: usize) -> Result<()> {
        let mut sparse = memory::collect(census.iter().map(|&entry| !is_full(entry, k)))?;
        self.ring().for_each(|cell| sparse[cell] = true);
        each_void(sparse, self.size[1], |void| {
            let all = void.iter().fold(VACANT, |all, &cell| together(all, labels[cell as usize]));
            void.iter().for_each(|&cell| labels[cell as usize] = all);
        })
    }
}

/// Joins each entry with those up to `reach` strides away, in steps that double.
fn dilate_line(line: &mut [u32], stride: usize, reach: usize, spare: &mut Vec<u32>) {
    let (reach, mut done) = (reach.min(line.len() / stride - 1), 0);
    while done < reach {
        // A longer step could leave the line and miss the entries just inside its end.
        let step = (done + 1).min(reach - done);
        spare.clear();
        spare.extend_from_slice(line);
        join_census(&mut line[step * stride..], spare);
        join_census(line, &spare[step * stride..]);
        done += step;
    }
}
