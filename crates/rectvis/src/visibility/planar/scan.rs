//! The vector scan, which settles nearly every site from its neighbours in rank.
//!
//! Each site looks at [`REACH`] neighbours on each side by x, and as many by y. Either it sees another class among
//! them, or in each quadrant the nearest ones enclose a box that holds all else it could see, and the grid may show
//! that box to hold only its own class.

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use fearless_simd::{dispatch, prelude::*};

use super::grid::{Grid, Scale};
use super::plane::{Axis, Plane};
use super::quadrant::{Quadrant, Quadrants};
use crate::Result;
use crate::input::MIXED;
use crate::run::Run;

const REACH: usize = 32;
/// The lanes are asked this often whether all have seen another class.
const STRIDE: usize = 8;
/// The most lanes of any back end.
const LANES: usize = 16;
/// The sites scanned at a time; their buffers stay in the first-level cache.
const BLOCK: usize = 1024;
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
}

struct Scanner<'a> {
    scale: Scale,
    quadrants: Quadrants,
    on_sight: OnSight,
    run: &'a Run<'a>,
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
    let mut by_y = vec![0u32; plane.len()];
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
        // Past the ends of the axis stand sites that are too high to be seen from below, and too far from above.
        let len = axis.other.len();
        let (mut ranks, mut classes) = ([len as i32; BLOCK + 2 * REACH], [0; BLOCK + 2 * REACH]);
        let (from, to) = (start.saturating_sub(REACH), len.min(start + notes.len() + REACH));
        let window = from + REACH - start..to + REACH - start;
        ranks[window.clone()].copy_from_slice(bytemuck::cast_slice(&axis.other[from..to]));
        classes[window].copy_from_slice(bytemuck::cast_slice(&axis.class[from..to]));
        let mut padded = [0; BLOCK];
        let (block, out) = (
            Block { ranks: &ranks, classes: &classes, len: len as i32 },
            &mut padded[..notes.len().next_multiple_of(LANES)],
        );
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
    fn lanes<S: Simd, const RISING: bool, const FALLING: bool>(&self, simd: S, block: Block, notes: &mut [i32]) {
        let width = S::i32s::LEN;
        for (index, notes) in notes.chunks_exact_mut(width).enumerate() {
            let ranks = &block.ranks[index * width..][..2 * REACH + width];
            let classes = &block.classes[index * width..][..2 * REACH + width];
            let class = S::i32s::from_slice(simd, &classes[REACH..][..width]);
            // Ranks are measured from here, wrapping, so that the least is the nearest above and the greatest is the
            // nearest below.
            let origin = S::i32s::from_slice(simd, &ranks[REACH..][..width]) ^ i32::MIN;
            let (ceiling, floor) = (S::i32s::splat(simd, block.len) - origin, S::i32s::splat(simd, -1) - origin);
            let mut nearest = [ceiling, floor, ceiling, floor];
            let mut seen = [S::mask32s::splat(simd, false); 4];
            for stride in 0..REACH / STRIDE {
                for step in 1..=STRIDE {
                    let step = stride * STRIDE + step;
                    for (above, at, up, down) in
                        [(0, REACH + step, RISING, FALLING), (2, REACH - step, FALLING, RISING)]
                    {
                        let rank = S::i32s::from_slice(simd, &ranks[at..][..width]) - origin;
                        let foreign = S::i32s::from_slice(simd, &classes[at..][..width]).simd_ne(class);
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
                let rank = (nearest[quadrant] + origin).max(0);
                let cell = ((rank >> self.scale.shift) * self.scale.factor as i32) >> Scale::FRACTION;
                note |= seen[quadrant].select(cell | SEEN as i32, cell) << (8 * quadrant as u32);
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

        for &(index, by_y) in &left[..kept] {
            let index = index as usize;
            let (class, by_x, by_y) = (classes[index], by_x[index].to_le_bytes(), by_y.to_le_bytes());
            let (column, row) = (self.scale.cell((start + index) as u32), self.scale.cell(heights[index]));
            let corner = |quadrant: Quadrant| (by_y[quadrant.transposed().0 as usize], by_x[quadrant.0 as usize]);
            let clear = |quadrant: Quadrant| {
                let (far_column, far_row) = corner(quadrant);
                let cell = |byte: u8| usize::from(byte & !(SEEN as u8));
                ((far_column | far_row) & SEEN as u8 == 0)
                    & grid.holds_only(class, [column, cell(far_column)], [row, cell(far_row)])
            };
            let all_clear = self.on_sight == OnSight::Settle && self.quadrants == Quadrants::ALL && {
                let [ne, se, nw, sw] = [Quadrant::NE, Quadrant::SE, Quadrant::NW, Quadrant::SW].map(corner);
                grid.holds_only(
                    class,
                    [nw.0.min(sw.0).into(), ne.0.max(se.0).into()],
                    [se.1.min(sw.1).into(), ne.1.max(nw.1).into()],
                )
            };
            let doubts = match class {
                _ if all_clear => 0,
                MIXED => self.quadrants.0,
                _ => self
                    .quadrants
                    .iter()
                    .fold(0, |doubts, quadrant| doubts | (u8::from(!clear(quadrant)) * quadrant.bit())),
            };
            states[index].store(doubts, Relaxed);
        }
    }
}

#[derive(Clone, Copy)]
struct Block<'a> {
    ranks: &'a [i32; BLOCK + 2 * REACH],
    classes: &'a [i32; BLOCK + 2 * REACH],
    len: i32,
}
