//! The vector scan, which settles nearly every site from its neighbours in rank.
//!
//! Each site looks at [`REACH`] neighbours on each side by x, and as many by y. Either it sees another class among
//! them, or in each quadrant the nearest ones enclose a box that holds all else it could see, and the grid may show
//! that box to hold only its own class.

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use fearless_simd::{dispatch, prelude::*};

use super::grid::{Grid, Scale};
use super::quadrant::{Quadrant, Quadrants};
use super::window::{BLOCK, REACH, Window};
use crate::Result;
use crate::input::MIXED;
use crate::rank::{Axis, Plane};
use crate::runtime::Run;
use crate::runtime::memory;

/// The lanes are asked this often whether all have seen another class.
const STRIDE: usize = 8;
/// The most lanes of any back end.
const LANES: usize = 16;
const CHUNK: usize = 32 * BLOCK;

/// A site's state is the set of quadrants still in doubt, or this once it is known to see another class.
pub(super) const SEES: u8 = 1 << 4;

/// A *note* has a byte for each quadrant: the cell of the nearest neighbour there, and this bit if another class is seen.
const SEEN: u32 = 0x80;
const ANY_SEEN: u32 = 0x8080_8080;

/// What the scan does with a site that sees another class.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum OnSight {
    /// Its state becomes [`SEES`].
    Settle,
    /// That quadrant stays in doubt, for a walk to look closer.
    Doubt,
    /// Nothing: only what lies beyond its neighbours can leave it in doubt.
    Ignore,
}

struct Scanner<'a> {
    scale: Scale,
    quadrants: Quadrants,
    on_sight: OnSight,
    run: &'a Run<'a>,
}

/// The states of `len` sites, none of them in doubt.
pub(super) fn initial_states(len: usize) -> Result<Vec<AtomicU8>> {
    memory::collect((0..len).map(|_| AtomicU8::new(0)))
}

/// Sets the state of every site that does not yet see another class.
pub(super) fn scan(
    plane: &Plane,
    grid: &Grid,
    quadrants: Quadrants,
    on_sight: OnSight,
    states: &[AtomicU8],
    run: &Run,
) -> Result<()> {
    let scanner = Scanner { scale: grid.scale, quadrants, on_sight, run };
    let mut by_y = memory::zeros::<u32>(plane.len())?;
    run.map("scanning", by_y.chunks_mut(CHUNK).enumerate(), |(chunk, notes)| {
        for (block, notes) in notes.chunks_mut(BLOCK).enumerate() {
            scanner.take_notes(&plane.y, chunk * CHUNK + block * BLOCK, notes);
        }
        Ok(())
    })?;
    run.map("scanning", states.chunks(CHUNK).enumerate(), |(chunk, states)| {
        for (block, states) in states.chunks(BLOCK).enumerate() {
            let start = chunk * CHUNK + block * BLOCK;
            let notes = &mut [0; BLOCK][..states.len()];
            scanner.take_notes(&plane.x, start, notes);
            scanner.judge(&plane.x, grid, start, notes, &by_y, states);
        }
        Ok(())
    })?;
    Ok(())
}

impl Scanner<'_> {
    /// Fills `notes` for the sites from `start` on.
    fn take_notes(&self, axis: &Axis, start: usize, notes: &mut [u32]) {
        let mut padded = [0; BLOCK];
        let (block, out) = (&Window::new(axis, start), &mut padded[..notes.len().next_multiple_of(LANES)]);
        // Exchanging the axes keeps each diagonal, so the same lanes serve both axes.
        let (rising, falling) =
            (self.quadrants.and(Quadrants::RISING).0 != 0, self.quadrants.and(Quadrants::FALLING).0 != 0);
        match (rising, falling) {
            (true, true) => dispatch!(self.run.level, simd => self.lanes::<_, true, true>(simd, block, out)),
            (true, false) => dispatch!(self.run.level, simd => self.lanes::<_, true, false>(simd, block, out)),
            (false, _) => dispatch!(self.run.level, simd => self.lanes::<_, false, true>(simd, block, out)),
        }
        notes.copy_from_slice(bytemuck::cast_slice(&padded[..notes.len()]));
    }

    #[inline(always)]
    fn lanes<S: Simd, const RISING: bool, const FALLING: bool>(&self, simd: S, block: &Window, notes: &mut [i32]) {
        let (width, mark) = (S::i32s::LEN, if self.on_sight == OnSight::Ignore { 0 } else { SEEN as i32 });
        for (index, notes) in notes.chunks_exact_mut(width).enumerate() {
            let lanes = block.lanes(simd, index * width);
            let mut nearest = [lanes.ceiling, lanes.floor, lanes.ceiling, lanes.floor];
            let mut seen = [S::mask32s::splat(simd, false); 4];
            for stride in 0..REACH / STRIDE {
                for step in 1..=STRIDE {
                    let step = stride * STRIDE + step;
                    for (above, at, up, down) in
                        [(0, REACH + step, RISING, FALLING), (2, REACH - step, FALLING, RISING)]
                    {
                        let (rank, foreign) = lanes.neighbour(at);
                        if up {
                            seen[above] |= foreign & rank.simd_lt(nearest[above]);
                            nearest[above] = nearest[above].min(rank);
                        }
                        if down {
                            seen[above + 1] |= foreign & rank.simd_gt(nearest[above + 1]);
                            nearest[above + 1] = nearest[above + 1].max(rank);
                        }
                    }
                }
                if self.on_sight == OnSight::Settle && (seen[0] | seen[1] | seen[2] | seen[3]).all_true() {
                    break;
                }
            }
            let mut note = S::i32s::splat(simd, 0);
            for quadrant in 0..4 {
                let rank = (nearest[quadrant] + lanes.origin).max(0);
                let cell = ((rank >> self.scale.shift) * self.scale.factor as i32) >> Scale::FRACTION;
                note |= seen[quadrant].select(cell | mark, cell) << (8 * quadrant as u32);
            }
            note.store_slice(notes);
        }
    }

    /// Combines the notes by x of the sites from `start` on with their notes by y.
    fn judge(&self, x: &Axis, grid: &Grid, start: usize, by_x: &[u32], by_y: &[u32], states: &[AtomicU8]) {
        let settles = if self.on_sight == OnSight::Settle { ANY_SEEN } else { 0 };
        let (heights, classes) = (&x.other[start..][..by_x.len()], &x.class[start..][..by_x.len()]);
        // The sites that are left are collected without branches, so that the fetches from `by_y` overlap.
        let (mut left, mut count) = ([(0u16, 0u32); BLOCK], 0);
        for (index, (&note, state)) in by_x.iter().zip(states).enumerate() {
            left[count % BLOCK].0 = index as u16;
            count += usize::from((note & settles == 0) & (state.load(Relaxed) != SEES));
            state.store(SEES, Relaxed);
        }
        left[..count].iter_mut().for_each(|(index, note)| *note = by_y[heights[*index as usize] as usize]);
        let mut kept = 0;
        for entry in 0..count {
            left[kept] = left[entry];
            kept += usize::from(left[entry].1 & settles == 0);
        }

        // One box around all quadrants clears most sites.
        let wanted = self.quadrants.iter().fold(0, |bytes, quadrant| bytes | 0xff << (8 * quadrant.0));
        let transposed = self.quadrants.iter().fold(0, |bytes, quadrant| bytes | 0xff << (8 * quadrant.transposed().0));
        let cell_of = |index: usize| [self.scale.cell((start + index) as u32), self.scale.cell(heights[index])];
        let mut unclear = 0;
        for entry in 0..kept {
            let (index, by_y) = (left[entry].0 as usize, left[entry].1);
            let [column, row] = cell_of(index);
            let (columns, rows) = (extent(by_y, transposed, column), extent(by_x[index], wanted, row));
            let seen = ((by_y & transposed) | (by_x[index] & wanted)) & ANY_SEEN != 0;
            states[index].store(0, Relaxed);
            left[unclear] = left[entry];
            unclear += usize::from(seen | (classes[index] == MIXED) | !grid.holds_only(classes[index], columns, rows));
        }

        for &(index, by_y) in &left[..unclear] {
            let index = index as usize;
            let (class, by_x, by_y) = (classes[index], by_x[index].to_le_bytes(), by_y.to_le_bytes());
            let [column, row] = cell_of(index);
            let clear = |quadrant: Quadrant| {
                let (far_column, far_row) = (by_y[quadrant.transposed().0 as usize], by_x[quadrant.0 as usize]);
                let cell = |byte: u8| usize::from(byte & !(SEEN as u8));
                ((far_column | far_row) & SEEN as u8 == 0)
                    & (class != MIXED)
                    & grid.holds_only(class, [column, cell(far_column)], [row, cell(far_row)])
            };
            let doubts = self.quadrants.iter().map(|quadrant| u8::from(!clear(quadrant)) * quadrant.bit());
            states[index].store(doubts.sum(), Relaxed);
        }
    }
}

/// The lowest and the highest cell among `own` and the `wanted` bytes of a note.
#[inline(always)]
fn extent(note: u32, wanted: u32, own: usize) -> [usize; 2] {
    // The even quadrants look up, and the odd ones down.
    let cells = ((note & wanted & !ANY_SEEN) | ((own as u32 * 0x0101_0101) & !wanted)).to_le_bytes();
    [cells[1].min(cells[3]).into(), cells[0].max(cells[2]).into()]
}
