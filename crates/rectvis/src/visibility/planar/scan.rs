//! The vector scan, which settles nearly every site from its neighbours in rank.
//!
//! Each site looks at [`NEIGHBOURS`] neighbours on each side by x, and as many by y. Either it sees another class among
//! them, or in each quadrant the nearest ones enclose a box that holds all else it could see, and the grid may show
//! that box to hold only its own class.

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use fearless_simd::{dispatch, prelude::*};

use super::summed_area::{CellScale, SummedArea};
use super::window::{BLOCK, NEIGHBOURS, Window};
use crate::Result;
use crate::input::MIXED;
use crate::rank::{Axis, Plane};
use crate::runtime::Run;
use crate::runtime::memory;
use crate::visibility::quadrant::{Quadrant, Quadrants};

/// The lanes are asked this often whether all have seen another class.
const STRIDE: usize = 8;
/// The most lanes of any back end.
const LANES: usize = 16;
const CHUNK: usize = 32 * BLOCK;
/// The states of so many sites stay in the cache.
const CACHED: usize = 1 << 18;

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
    scale: CellScale,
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
    grid: &SummedArea,
    quadrants: Quadrants,
    on_sight: OnSight,
    states: &[AtomicU8],
    run: &Run,
) -> Result<()> {
    let scanner = Scanner { scale: grid.scale, quadrants, on_sight, run };
    // After mirroring, many sites are known to see already, and so their lanes can stop sooner.
    let is_second = plane.is_mirrored() && on_sight == OnSight::Settle && plane.len() <= CACHED;
    let known = |state: &AtomicU8| u32::from(state.load(Relaxed) == SEES);
    let mut by_y = memory::zeros::<u32>(plane.len())?;
    run.map("scanning", by_y.chunks_mut(CHUNK).enumerate(), |(chunk, notes)| {
        for (block, notes) in notes.chunks_mut(BLOCK).enumerate() {
            let start = chunk * CHUNK + block * BLOCK;
            if is_second {
                let positions = &plane.y.other[start..];
                notes.iter_mut().zip(positions).for_each(|(note, &position)| *note = known(&states[position as usize]));
            }
            scanner.take_notes(&plane.y, start, notes);
        }
        Ok(())
    })?;
    run.map("scanning", states.chunks(CHUNK).enumerate(), |(chunk, states)| {
        for (block, states) in states.chunks(BLOCK).enumerate() {
            let start = chunk * CHUNK + block * BLOCK;
            let notes = &mut [0; BLOCK][..states.len()];
            if is_second {
                notes.iter_mut().zip(states).for_each(|(note, state)| *note = known(state));
            }
            scanner.take_notes(&plane.x, start, notes);
            scanner.judge(&plane.x, grid, start, notes, &by_y, states);
        }
        Ok(())
    })?;
    Ok(())
}

impl Scanner<'_> {
    /// Fills `notes` for the sites from `start` on. One that is not zero at first stands for a site that is settled.
    fn take_notes(&self, axis: &Axis, start: usize, notes: &mut [u32]) {
        let mut padded = [0; BLOCK];
        padded[..notes.len()].copy_from_slice(bytemuck::cast_slice(notes));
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
            // For each quadrant, the nearest rank across so far. A neighbour is visible when it is nearer than that.
            let mut nearest = [lanes.ceiling, lanes.floor, lanes.ceiling, lanes.floor];
            let mut seen = [S::mask32s::splat(simd, false); 4];
            seen[0] = S::i32s::from_slice(simd, notes).simd_ne(0);
            for stride in 0..NEIGHBOURS / STRIDE {
                for step in 1..=STRIDE {
                    let step = stride * STRIDE + step;
                    for (above, at, up, down) in
                        [(0, NEIGHBOURS + step, RISING, FALLING), (2, NEIGHBOURS - step, FALLING, RISING)]
                    {
                        let (rank, differs) = lanes.neighbour(at);
                        if up {
                            seen[above] |= differs & rank.simd_lt(nearest[above]);
                            nearest[above] = nearest[above].min(rank);
                        }
                        if down {
                            seen[above + 1] |= differs & rank.simd_gt(nearest[above + 1]);
                            nearest[above + 1] = nearest[above + 1].max(rank);
                        }
                    }
                }
                if self.on_sight == OnSight::Settle && (seen[0] | seen[1] | seen[2] | seen[3]).all_true() {
                    break;
                }
            }
            // The nearest rank hides all beyond it, so its cell bounds what the quadrant may still show.
            let mut note = S::i32s::splat(simd, 0);
            for quadrant in 0..4 {
                let rank = (nearest[quadrant] + lanes.origin).max(0);
                let cell = ((rank >> self.scale.shift) * self.scale.factor as i32) >> CellScale::FRACTION;
                note |= seen[quadrant].select(cell | mark, cell) << (8 * quadrant as u32);
            }
            note.store_slice(notes);
        }
    }

    /// Combines the notes by x of the sites from `start` on with their notes by y.
    ///
    /// Each pass hands on only the sites that it could not settle. It collects them without branches, which could not be
    /// predicted, and so that the fetches from `by_y` overlap.
    fn judge(&self, x: &Axis, grid: &SummedArea, start: usize, by_x: &[u32], by_y: &[u32], states: &[AtomicU8]) {
        let (heights, classes) = (&x.other[start..][..by_x.len()], &x.class[start..][..by_x.len()]);
        let block = Noted { start, heights, classes, by_x, states };
        let mut open = [Open::default(); BLOCK];
        let count = self.settle_seen_by_x(&block, &mut open);
        let count = self.settle_seen_by_y(&block, by_y, &mut open[..count]);
        let count = self.clear_all_quadrants(&block, grid, &mut open[..count]);
        open[..count].iter().for_each(|&site| self.clear_each_quadrant(&block, grid, site));
    }

    /// The bits of a note that settle its site.
    fn settling_bits(&self) -> u32 {
        if self.on_sight == OnSight::Settle { ANY_SEEN } else { 0 }
    }

    /// Sets all states to [`SEES`], and lists the sites for which neither the old state nor the note by x bears that out.
    #[inline(always)]
    fn settle_seen_by_x(&self, block: &Noted, open: &mut [Open; BLOCK]) -> usize {
        let (settling, mut count) = (self.settling_bits(), 0);
        for (index, (&note, state)) in block.by_x.iter().zip(block.states).enumerate() {
            open[count % BLOCK].index = index as u16;
            count += usize::from((note & settling == 0) & (state.load(Relaxed) != SEES));
            state.store(SEES, Relaxed);
        }
        count
    }

    /// Fetches the notes by y, and keeps the sites that those do not settle either.
    #[inline(always)]
    fn settle_seen_by_y(&self, block: &Noted, by_y: &[u32], open: &mut [Open]) -> usize {
        open.iter_mut().for_each(|site| site.by_y = by_y[block.heights[site.index as usize] as usize]);
        let (settling, mut count) = (self.settling_bits(), 0);
        for entry in 0..open.len() {
            open[count] = open[entry];
            count += usize::from(open[entry].by_y & settling == 0);
        }
        count
    }

    /// Leaves these sites in no doubt, and keeps those for which one box around all quadrants fails to bear that out.
    #[inline(always)]
    fn clear_all_quadrants(&self, block: &Noted, grid: &SummedArea, open: &mut [Open]) -> usize {
        let wanted = self.quadrants.iter().fold(0, |bytes, quadrant| bytes | 0xff << (8 * quadrant.0));
        let transposed = self.quadrants.iter().fold(0, |bytes, quadrant| bytes | 0xff << (8 * quadrant.transposed().0));
        let mut count = 0;
        for entry in 0..open.len() {
            let (index, by_y) = (open[entry].index as usize, open[entry].by_y);
            let (class, by_x, [column, row]) = (block.classes[index], block.by_x[index], block.cell(index, self.scale));
            let (columns, rows) = (extent(by_y, transposed, column), extent(by_x, wanted, row));
            let seen = ((by_y & transposed) | (by_x & wanted)) & ANY_SEEN != 0;
            block.states[index].store(0, Relaxed);
            open[count] = open[entry];
            count += usize::from(seen | (class == MIXED) | !grid.holds_only(class, columns, rows));
        }
        count
    }

    /// Puts in doubt each quadrant in which the site has seen another class, or whose own box may hold one.
    #[inline(always)]
    fn clear_each_quadrant(&self, block: &Noted, grid: &SummedArea, site: Open) {
        let index = site.index as usize;
        let (class, by_x, by_y) = (block.classes[index], block.by_x[index].to_le_bytes(), site.by_y.to_le_bytes());
        let [column, row] = block.cell(index, self.scale);
        let is_clear = |quadrant: Quadrant| {
            let (far_column, far_row) = (by_y[quadrant.transposed().0 as usize], by_x[quadrant.0 as usize]);
            let cell = |byte: u8| usize::from(byte & !(SEEN as u8));
            ((far_column | far_row) & SEEN as u8 == 0)
                & (class != MIXED)
                & grid.holds_only(class, [column, cell(far_column)], [row, cell(far_row)])
        };
        let doubts = self.quadrants.iter().map(|quadrant| u8::from(!is_clear(quadrant)) * quadrant.bit());
        block.states[index].store(doubts.sum(), Relaxed);
    }
}

/// The sites of one block, from the position `start` on, with their notes by x.
struct Noted<'a> {
    start: usize,
    heights: &'a [u32],
    classes: &'a [u32],
    by_x: &'a [u32],
    states: &'a [AtomicU8],
}

impl Noted<'_> {
    #[inline(always)]
    fn cell(&self, index: usize, scale: CellScale) -> [usize; 2] {
        [scale.cell((self.start + index) as u32), scale.cell(self.heights[index])]
    }
}

/// A site of a block that is not yet settled.
#[derive(Clone, Copy, Default)]
struct Open {
    index: u16,
    by_y: u32,
}

/// The lowest and the highest cell among `own` and the `wanted` bytes of a note.
#[inline(always)]
fn extent(note: u32, wanted: u32, own: usize) -> [usize; 2] {
    // The even quadrants look up, and the odd ones down.
    let cells = ((note & wanted & !ANY_SEEN) | ((own as u32 * 0x0101_0101) & !wanted)).to_le_bytes();
    [cells[1].min(cells[3]).into(), cells[0].max(cells[2]).into()]
}
