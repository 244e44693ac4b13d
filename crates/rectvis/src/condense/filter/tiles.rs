//! The filter for a fixed metric: drops the rows in cells that no other label threatens, and repeats on a finer grid
//! wherever the rest are crowded.

use std::ops::Range;

use super::cells::{EMPTY, Layout, Reach, join};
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
const BLOCK: usize = 1 << 12;
const WINDOWS: usize = 64;
/// More grids would cost more to join than their threads save.
const MAX_GRIDS: usize = 8;
/// In place of the tile of a cell that nothing threatens.
const SAFE: u8 = u8::MAX;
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
    let (mut tiles, mut outside) = (vec![rows], outside);
    for depth in 0..=MAX_DEPTH {
        let thin = |rows: &Option<Vec<u32>>, threads| {
            Pass { points, classes, rows: rows.as_deref(), reach, outside, filler, threads, run }.thin()
        };
        // A large tile shares its work among the threads, and the small ones are shared whole.
        let len = |rows: &Option<Vec<u32>>| rows.as_ref().map_or(points.len(), Vec::len);
        let (large, mut small): (Vec<_>, Vec<_>) = tiles.drain(..).partition(|rows| len(rows) >= 2 * CHUNK);
        small.sort_by_key(|rows| std::cmp::Reverse(len(rows)));
        let mut thinned = Vec::new();
        for rows in large {
            run.stage("filtering", 2 * len(&rows))?;
            thinned.push(thin(&rows, run.threads())?);
        }
        let work: usize = small.iter().map(len).sum();
        run.stage("filtering", 2 * work)?;
        thinned.extend(match work < CHUNK {
            true => small.iter().map(|rows| thin(rows, 1)).collect::<Result<_>>()?,
            false => run.share(small, || (), |(), rows| thin(&rows, 1))?,
        });
        for (own, crowded) in thinned {
            left.rows.try_extend(own.rows)?;
            left.fillers.try_extend(own.fillers)?;
            tiles.extend(crowded.into_iter().map(Some));
        }
        if tiles.is_empty() || depth == MAX_DEPTH {
            break;
        }
        outside = Outside::Unknown;
    }
    left.rows.try_extend(tiles.into_iter().flatten().flatten())?;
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
    threads: usize,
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
        // An eighth of the rows is enough to show noise, unless they are sorted. Then windows stay empty, which is pure.
        let (mut classes, mut counts) = ([EMPTY; WINDOWS + 1], [0; WINDOWS + 1]);
        for row in (0..len / 8).map(|index| self.row(index)) {
            let window = usize::from(windows[layout.index(layout.place(self.points[row]))]);
            if window > 0 {
                classes[window] = join(classes[window], self.classes.get(row));
                counts[window] += 8;
            }
        }
        let crowd = CROWDED / 2 * self.reach.rows_per_cell() as usize * (2 * radius + 1).pow(2);
        let is_hopeful = |&window: &usize| classes[window] != MIXED || counts[window] > crowd;
        Ok((1..=WINDOWS).filter(is_hopeful).count() > WINDOWS / 16)
    }

    /// What one grid leaves: the rows and the fillers outside the crowded tiles, and the rows of each such tile.
    fn thin(&self) -> Result<(Left, Vec<Vec<u32>>)> {
        let (len, reach) = (self.rows.map_or(self.points.len(), <[u32]>::len), self.reach);
        let share = reach.rows_per_cell() as usize;
        let least = (MIN_CELLS * share).saturating_mul(reach.near).saturating_mul(reach.near);
        let at = |index: usize| self.points[self.row(index)];
        let sample = || memory::collect(scattered(len, SAMPLE.min(len / 16).max(len.min(64))).map(at));
        let layout = if len >= least { Layout::fit(&sample()?, len as f64 / share as f64) } else { None };
        let layout = match layout {
            Some(layout) if self.is_promising(&layout, len)? => layout,
            _ => {
                let rows = memory::collect((0..len).map(|index| self.row(index) as u32))?;
                return Ok((Left { rows, fillers: Vec::new() }, Vec::new()));
            }
        };
        let mut places = memory::zeros(len)?;
        let Census { mut cells, counts } = self.census(&layout, &mut places)?;
        if self.outside == Outside::Unknown {
            layout.ring().for_each(|cell| cells[cell] = MIXED);
        }
        let sparse = match reach.neighbors {
            1 => memory::collect(cells.iter().map(|&class| class == EMPTY))?,
            _ => memory::collect(counts.iter().map(|&count| (count as usize) < reach.neighbors))?,
        };
        let (tiles, occupied) = tiles_under_threat(&layout, &cells, &layout.threats(&cells, sparse, reach)?)?;
        let left = self.sift(&places, &tiles)?;
        let spare = (0..len).step_by(self.filler).filter(|&index| tiles[places[index] as usize] == SAFE);
        let fillers = memory::collect(spare.map(|index| self.row(index) as u32))?;

        let mut sizes = [0; TILES * TILES];
        left.iter().flatten().for_each(|&(_, tile)| sizes[usize::from(tile)] += 1);
        // The first group has the rows of all tiles that are not crowded.
        let (mut groups, mut group_of) = (vec![Vec::new()], [0; TILES * TILES]);
        for tile in (0..TILES * TILES).filter(|&tile| occupied[tile] > 0) {
            if sizes[tile] >= least.max(CROWDED * share * occupied[tile]) {
                group_of[tile] = groups.len();
                groups.push(memory::with_capacity(sizes[tile])?);
            }
        }
        groups[0].make_room((0..TILES * TILES).filter(|&tile| group_of[tile] == 0).map(|tile| sizes[tile]).sum())?;
        left.iter().flatten().for_each(|&(row, tile)| groups[group_of[usize::from(tile)]].push(row));
        Ok((Left { rows: groups.swap_remove(0), fillers }, groups))
    }

    /// Notes the cell of each row in `places`. Each thread fills a grid of its own, since a shared one would not stay in
    /// its cache.
    fn census(&self, layout: &Layout, places: &mut [u32]) -> Result<Census> {
        let size = places.len().div_ceil(self.threads.min(MAX_GRIDS)).max(CHUNK);
        let fill = |(): &mut (), (places, first): (&mut [u32], usize)| {
            let mut cells = memory::filled(EMPTY, layout.len())?;
            let mut counts = memory::zeros::<u32>(if self.reach.neighbors > 1 { layout.len() } else { 0 })?;
            let mut classes = Vec::new();
            for (places, first) in places.chunks_mut(BLOCK).zip((first..).step_by(BLOCK)) {
                let (indices, cell) = (first..first + places.len(), |at| layout.index(layout.place(at)) as u32);
                if let Some(rows) = self.rows.map(|rows| &rows[indices.clone()]) {
                    places.iter_mut().zip(rows).for_each(|(place, &row)| *place = cell(self.points[row as usize]));
                    self.classes.gather(rows.iter().map(|&row| row as usize), &mut classes)?;
                } else {
                    places.iter_mut().zip(&self.points[indices.clone()]).for_each(|(place, &at)| *place = cell(at));
                    self.classes.gather(indices, &mut classes)?;
                }
                for (&place, &class) in places.iter().zip(&classes) {
                    cells[place as usize] = join(cells[place as usize], class);
                }
                if !counts.is_empty() {
                    places.iter().for_each(|&place| counts[place as usize] += 1);
                }
                self.run.advance(places.len())?;
            }
            Ok(Census { cells, counts })
        };
        let parts = self.run.share(places.chunks_mut(size).zip((0..).step_by(size)), || (), fill)?;
        let whole = parts.into_iter().reduce(|mut whole, part| {
            whole.cells.iter_mut().zip(part.cells).for_each(|(cell, class)| *cell = join(*cell, class));
            whole.counts.iter_mut().zip(part.counts).for_each(|(count, more)| *count += more);
            whole
        });
        Ok(whole.unwrap_or_default())
    }

    /// The rows under threat, each with its tile, in pieces.
    fn sift(&self, places: &[u32], tiles: &[u8]) -> Result<Vec<Vec<(u32, u8)>>> {
        let size = if self.threads == 1 { places.len() } else { CHUNK };
        let sift = |(): &mut (), indices: Range<usize>| {
            let (mut left, mut block) = (Vec::new(), [(0, 0); BLOCK]);
            for (places, first) in places[indices.clone()].chunks(BLOCK).zip(indices.step_by(BLOCK)) {
                // Without a branch, since it could not be predicted.
                let mut count = 0;
                for (&place, index) in places.iter().zip(first..) {
                    block[count % BLOCK] = (self.row(index) as u32, tiles[place as usize]);
                    count += usize::from(tiles[place as usize] != SAFE);
                }
                left.try_extend(block[..count].iter().copied())?;
                self.run.advance(places.len())?;
            }
            Ok(left)
        };
        self.run.share(chunks(places.len(), size), || (), sift)
    }
}

/// For each cell, the class of its rows; for more neighbours than one, also their number.
#[derive(Default)]
struct Census {
    cells: Vec<u32>,
    counts: Vec<u32>,
}

/// For each cell its tile, or [`SAFE`]; and for each tile, how many of its cells under threat hold rows.
fn tiles_under_threat(layout: &Layout, cells: &[u32], threats: &[u32]) -> Result<(Vec<u8>, [usize; TILES * TILES])> {
    let (width, side) = (layout.size[0], layout.size[0].max(layout.size[1]).div_ceil(TILES));
    let (mut tiles, mut occupied) = (memory::zeros(cells.len())?, [0; TILES * TILES]);
    for (row, tiles) in tiles.chunks_mut(width).enumerate() {
        for (column, tiles) in tiles.chunks_mut(side).enumerate() {
            let (tile, first) = (column + TILES * (row / side), row * width + column * side);
            for (slot, (&class, &threat)) in tiles.iter_mut().zip(cells[first..].iter().zip(&threats[first..])) {
                *slot = if threat == MIXED { tile as u8 } else { SAFE };
                occupied[tile] += usize::from((threat == MIXED) & (class != EMPTY));
            }
        }
    }
    Ok((tiles, occupied))
}
