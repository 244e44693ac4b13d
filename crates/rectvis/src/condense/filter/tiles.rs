//! The filter for a fixed metric: drops the rows in cells that no other label threatens, and repeats on a finer grid
//! wherever the rest are crowded.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::cells::{EMPTY, Layout, Reach, enter};
use crate::Result;
use crate::input::{Classes, MIXED};
use crate::runtime::memory::{self, Grow};
use crate::runtime::{Run, chunks, scattered};

/// What may lie beyond the bounding box of the rows.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Outside {
    Empty,
    Unknown,
}

/// With fewer cells than this for each cell of reach, squared, nearly every cell is within reach of the ring.
const MIN_CELLS: usize = 16;
const SAMPLE: usize = 1024;
const CHUNK: usize = 1 << 16;
const WINDOWS: usize = 64;
/// Tiles along the longer side of a grid.
const TILES: usize = 8;
/// A tile whose cells hold so many times their share of rows gets a grid of its own.
const CROWDED: usize = 6;
/// Heavy tails crowd one tile at every depth, so the depth is bounded.
const MAX_DEPTH: usize = 5;
/// One row in so many stays in any case. They keep what was dropped from becoming one great hole, across which each row
/// on the rim would have to look at every other.
const FILLER: usize = 251;

/// What the filter leaves.
#[derive(Default)]
pub(super) struct Left {
    /// The rows that may be needed, and the fillers, ascending.
    pub rows: Vec<u32>,
    /// The rows that stay only as [`FILLER`]. None of them is needed.
    pub fillers: Vec<u32>,
}

/// Thins out `rows`. `None` stands for all rows.
pub(super) fn filter(
    points: &[[f64; 2]],
    classes: &Classes,
    rows: Option<Vec<u32>>,
    reach: Reach,
    outside: Outside,
    run: &Run,
) -> Result<Left> {
    // What all tiles of a large table leave must fit one machine, so it has to grow more slowly than the table.
    let filler = if outside == Outside::Unknown { FILLER.max(2 * points.len().isqrt() + 1) } else { FILLER };
    let mut left = Left::default();
    let mut tiles = vec![(rows, outside, 0)];
    while let Some((rows, outside, depth)) = tiles.pop() {
        let pass = Pass { points, classes, rows: rows.as_deref(), reach, outside, filler, run };
        for (rows, crowded) in pass.thin(&mut left.fillers)? {
            if crowded && depth < MAX_DEPTH {
                tiles.push((Some(rows), Outside::Unknown, depth + 1));
            } else {
                left.rows.try_extend(rows)?;
            }
        }
    }
    left.rows.try_extend(left.fillers.iter().copied())?;
    if !left.rows.is_sorted() {
        let mut marks = memory::zeros::<u64>(points.len().div_ceil(64))?;
        left.rows.drain(..).for_each(|row| marks[row as usize / 64] |= 1 << (row % 64));
        for (mut word, first) in marks.into_iter().zip((0..).step_by(64)) {
            while word != 0 {
                left.rows.push(first + word.trailing_zeros());
                word &= word - 1;
            }
        }
    }
    Ok(left)
}

struct Pass<'a> {
    points: &'a [[f64; 2]],
    classes: &'a Classes<'a>,
    rows: Option<&'a [u32]>,
    reach: Reach,
    outside: Outside,
    filler: usize,
    run: &'a Run<'a>,
}

impl Pass<'_> {
    #[inline(always)]
    fn row(&self, index: usize) -> usize {
        self.rows.map_or(index, |rows| rows[index] as usize)
    }

    /// Whether some of a few windows, each around a row, hold only one class or are crowded. If labels are noise none
    /// does, and this look costs a tenth of what the grid would.
    fn is_promising(&self, layout: &Layout, len: usize) -> Result<bool> {
        if len < 2 * CHUNK {
            return Ok(true);
        }
        let (mut windows, radius) = (memory::zeros::<u8>(layout.len())?, self.reach.near.min(3));
        for (window, index) in (1..).zip(scattered(len, WINDOWS)) {
            let place = layout.place(self.points[self.row(index)]);
            let span =
                |axis: usize| place[axis].saturating_sub(radius)..layout.size[axis].min(place[axis] + radius + 1);
            span(1).for_each(|row| span(0).for_each(|column| windows[layout.index([column, row])] = window));
        }
        // A quarter of the rows is enough to show noise, unless they are sorted. Then windows stay empty, which is pure.
        let (mut classes, mut counts) = ([const { AtomicU32::new(EMPTY) }; WINDOWS + 1], [0; WINDOWS + 1]);
        for row in (0..len / 4).map(|index| self.row(index)) {
            let window = usize::from(windows[layout.index(layout.place(self.points[row]))]);
            if window > 0 {
                enter(&classes[window], self.classes.get(row));
                counts[window] += 4;
            }
        }
        let crowd = CROWDED / 2 * self.reach.rows_per_cell() as usize * (2 * radius + 1).pow(2);
        let is_hopeful = |&window: &usize| *classes[window].get_mut() != MIXED || counts[window] > crowd;
        Ok((1..=WINDOWS).filter(is_hopeful).count() > WINDOWS / 16)
    }

    /// The rows that one grid leaves, in groups, each marked if it is a crowded tile. Adds to `fillers`.
    fn thin(&self, fillers: &mut Vec<u32>) -> Result<Vec<(Vec<u32>, bool)>> {
        let Self { points, classes, reach, run, .. } = *self;
        let len = self.rows.map_or(points.len(), <[u32]>::len);
        let share = reach.rows_per_cell() as usize;
        let least = (MIN_CELLS * share).saturating_mul(reach.near).saturating_mul(reach.near);
        let sample = || scattered(len, SAMPLE.min(len / 2)).map(|index| points[self.row(index)]).collect::<Vec<_>>();
        let layout = (len >= least).then(|| Layout::fit(&sample(), len as f64 / share as f64)).flatten();
        let layout = match layout {
            Some(layout) if self.is_promising(&layout, len)? => layout,
            _ => return Ok(vec![(memory::collect((0..len).map(|index| self.row(index) as u32))?, false)]),
        };
        let cell_of = |row: usize| layout.index(layout.place(points[row]));

        let cells = memory::collect((0..layout.len()).map(|_| AtomicU32::new(EMPTY)))?;
        let counts = memory::zeros::<AtomicU32>(if reach.neighbors > 1 { layout.len() } else { 0 })?;
        run.map("filtering", chunks(len, CHUNK), |indices| {
            for row in indices.map(|index| self.row(index)) {
                let cell = cell_of(row);
                enter(&cells[cell], classes.get(row));
                if let Some(count) = counts.get(cell).filter(|count| (count.load(Relaxed) as usize) < reach.neighbors) {
                    count.fetch_add(1, Relaxed);
                }
            }
            Ok(())
        })?;
        let mut cells: Vec<u32> = cells.into_iter().map(AtomicU32::into_inner).collect();
        if self.outside == Outside::Unknown {
            layout.ring().for_each(|cell| cells[cell] = MIXED);
        }
        let is_sparse = |cell: usize| {
            counts.get(cell).map_or(cells[cell] == EMPTY, |count| (count.load(Relaxed) as usize) < reach.neighbors)
        };
        let threats = layout.threats(&cells, memory::collect((0..cells.len()).map(is_sparse))?, reach)?;
        let threatened = memory::collect(threats.into_iter().map(|class| class == MIXED))?;
        let is_threatened = |row: usize| threatened[cell_of(row)];
        let left = run.map("filtering", chunks(len, CHUNK), |indices| {
            // Without a branch, since it could not be predicted.
            let (mut left, mut count) = (memory::zeros(indices.len())?, 0);
            for row in indices.map(|index| self.row(index)) {
                left[count] = row as u32;
                count += usize::from(is_threatened(row));
            }
            memory::collect(left[..count].iter().copied())
        })?;
        let spare = (0..len).step_by(self.filler).map(|index| self.row(index)).filter(|&row| !is_threatened(row));
        fillers.try_extend(spare.map(|row| row as u32))?;

        let side = layout.size[0].max(layout.size[1]).div_ceil(TILES) as u32;
        let tile_of = |place: [usize; 2]| (place[0] as u32 / side) as usize + TILES * (place[1] as u32 / side) as usize;
        let (mut occupied, mut rows) = ([0; TILES * TILES], [0; TILES * TILES]);
        for cell in (0..cells.len()).filter(|&cell| threatened[cell] && cells[cell] != EMPTY) {
            occupied[tile_of([cell % layout.size[0], cell / layout.size[0]])] += 1;
        }
        let tile = |row: u32| tile_of(layout.place(points[row as usize]));
        left.iter().flatten().for_each(|&row| rows[tile(row)] += 1);
        let crowded = |tile: usize| rows[tile] >= least.max(CROWDED * share * occupied[tile]) && occupied[tile] > 0;
        let mut groups: Vec<_> = (0..=TILES * TILES).map(|tile| (Vec::new(), tile < TILES * TILES)).collect();
        for row in left.into_iter().flatten() {
            groups[Some(tile(row)).filter(|&tile| crowded(tile)).unwrap_or(TILES * TILES)].0.try_push(row)?;
        }
        groups.retain(|group| !group.0.is_empty());
        Ok(groups)
    }
}
