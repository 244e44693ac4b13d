//! The filter for coordinates with few distinct values, such as counts, pixels or rounded measurements.
//!
//! Under the closed and the half-open rule, a row sees no further than the next rows in its own column and row of the
//! lattice. If the box that those four span holds only its class, it does not participate. Dropping it changes nothing
//! for the rest: whatever would have seen it, or been hidden by it, meets one of those four first.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use fearless_simd::dispatch;

use crate::Result;
use crate::input::{Labels, MIXED};
use crate::rank::Distinct;
use crate::runtime::{Run, chunks, memory, scattered};

/// In a smaller lattice, most cells are within reach of another class.
const MIN_ROWS: usize = 1 << 13;
/// With more cells than this for each row, the filter would take more memory than the solver.
const CELLS_PER_ROW: usize = 3;
const CHUNK: usize = 1 << 16;
/// So many rows pass before the lines that they showed are learnt.
const WAVE: usize = 4 * CHUNK;
/// How many cells away the four neighbours may be. With as many rows as cells, one row in a hundred has one further off.
const MAX_GAP: usize = 6;

/// Any other cell holds its class plus one, or [`MIXED`].
const EMPTY: u32 = 0;

/// The rows that may participate, ascending. `None` if the points are no small lattice, or hold NaN.
pub(super) fn filter(points: &[[f64; 2]], labels: Labels, run: &Run) -> Result<Option<Vec<u32>>> {
    let Some(Lattice { places, size }) = Lattice::find(points, run)? else { return Ok(None) };
    let classes = labels.classes()?;
    let cells: Vec<AtomicU32> = memory::zeros(size[0] * size[1])?.into_iter().map(AtomicU32::new).collect();
    let each_row = |visit: &(dyn Fn(&[u32], &[u32]) + Sync)| {
        run.map_with("filtering", chunks(places.len(), CHUNK), Vec::new, |own, rows| {
            classes.gather(rows.clone(), own)?;
            visit(&places[rows], own);
            Ok(())
        })
    };
    // A plain store is much faster than an exchange. Whatever it overwrites, the second pass notices.
    each_row(&|places, classes| {
        places.iter().zip(classes).for_each(|(&place, &class)| cells[place as usize].store(class + 1, Relaxed));
    })?;
    each_row(&|places, classes| {
        for (cell, &class) in places.iter().map(|&place| &cells[place as usize]).zip(classes) {
            let held = cell.load(Relaxed);
            if (held != class + 1) & (held != MIXED) {
                cell.store(MIXED, Relaxed);
            }
        }
    })?;
    let cells: Vec<u32> = cells.into_iter().map(AtomicU32::into_inner).collect();
    let mut exposed = memory::zeros::<bool>(cells.len())?;
    let strip = CHUNK.div_ceil(size[1]).max(8 * MAX_GAP) * size[1];
    run.map(
        "filtering",
        exposed.chunks_mut(strip).zip((0..).step_by(strip)),
        |(exposed, start)| dispatch!(run.level, _ => expose(&cells, size[1], start, exposed)),
    )?;
    let left = run.map("filtering", chunks(places.len(), CHUNK), |rows| {
        memory::collect(rows.filter(|&row| exposed[places[row] as usize]).map(|row| row as u32))
    })?;
    memory::concat(left).map(Some)
}

/// Marks the cells from `start` on that lack a neighbour within [`MAX_GAP`] on some side, or have another class that near.
/// The cells are stored column after column.
#[inline(always)]
fn expose(cells: &[u32], height: usize, start: usize, exposed: &mut [bool]) -> Result<()> {
    let column = |index: usize| &cells[index * height..][..height];
    let width = cells.len() / height;
    // Nothing lies beyond the lattice, so its edge is as good as a neighbour, and it has no class.
    let pad = |edge| memory::filled(edge, height + 2 * MAX_GAP);
    let mut padded = [pad(u32::MAX)?, pad(EMPTY)?, pad(!EMPTY)?];
    let line = || memory::filled(EMPTY, height);
    let mut found = [line()?, line()?, line()?, line()?, line()?, line()?];
    for (index, exposed) in (start / height..).zip(exposed.chunks_mut(height)) {
        let [west, east, south, north, least, most] = found.each_mut().map(|found| &mut found[..height]);
        let [least_across, most_across, own] = padded.each_mut().map(|padded| &mut padded[MAX_GAP..][..height]);
        own.copy_from_slice(column(index));
        least_across.fill(u32::MAX);
        most_across.fill(EMPTY);
        west.fill((index < MAX_GAP).into());
        east.fill((index + MAX_GAP >= width).into());
        for other in index.saturating_sub(MAX_GAP)..width.min(index + MAX_GAP + 1) {
            combine(least_across, column(other), |least, cell| least.min(cell.wrapping_sub(1)));
            combine(most_across, column(other), u32::max);
            if other != index {
                combine(if other < index { west } else { east }, column(other), u32::max);
            }
        }
        least.fill(u32::MAX);
        [&mut *most, south, north].into_iter().for_each(|found| found.fill(EMPTY));
        for step in 0..=2 * MAX_GAP {
            combine(least, &padded[0][step..], u32::min);
            combine(most, &padded[1][step..], u32::max);
            if step != MAX_GAP {
                combine(if step < MAX_GAP { south } else { north }, &padded[2][step..], u32::max);
            }
        }
        for (row, exposed) in exposed[..height].iter_mut().enumerate() {
            let alone = west[row].min(east[row]).min(south[row]).min(north[row]) == EMPTY;
            *exposed = alone | (least[row].wrapping_add(1) != most[row]) | (most[row] == MIXED);
        }
    }
    Ok(())
}

#[inline(always)]
fn combine(values: &mut [u32], others: &[u32], operation: impl Fn(u32, u32) -> u32) {
    values.iter_mut().zip(others).for_each(|(value, &other)| *value = operation(*value, other));
}

struct Lattice {
    /// The cell of each row.
    places: Vec<u32>,
    /// The numbers of columns and of rows.
    size: [usize; 2],
}

impl Lattice {
    fn find(points: &[[f64; 2]], run: &Run) -> Result<Option<Self>> {
        if points.len() < MIN_ROWS {
            return Ok(None);
        }
        let most_cells = (CELLS_PER_ROW * points.len()).min(u32::MAX as usize);
        let mut lines = [Distinct::default(), Distinct::default()];
        let learn = |lines: &mut [Distinct; 2], [x, y]: [f64; 2]| -> Result<bool> {
            let known = !x.is_nan() && !y.is_nan() && lines[0].insert(x)? && lines[1].insert(y)?;
            Ok(known && lines[0].len() * lines[1].len() <= most_cells)
        };
        for row in scattered(points.len(), 4 * points.len().isqrt()) {
            if !learn(&mut lines, points[row])? {
                return Ok(None);
            }
        }
        // Each row gets the numbers of its two lines. Those on lines that the sample missed are done afterwards.
        let mut places: Vec<u32> = memory::zeros(points.len())?;
        let place = |lines: &[Distinct; 2], [x, y]: [f64; 2]| Some(lines[0].number(x)? << 16 | lines[1].number(y)?);
        for (points, places) in points.chunks(WAVE).zip(places.chunks_mut(WAVE)) {
            let tasks = points.chunks(CHUNK).zip(places.chunks_mut(CHUNK));
            run.map("filtering", tasks, |(points, places)| {
                places.iter_mut().zip(points).for_each(|(slot, &at)| *slot = place(&lines, at).unwrap_or(u32::MAX));
                Ok(())
            })?;
            for (slot, &at) in places.iter_mut().zip(points).filter(|entry| *entry.0 == u32::MAX) {
                let Some(found) = learn(&mut lines, at)?.then(|| place(&lines, at)).flatten() else { return Ok(None) };
                *slot = found;
            }
        }
        let [columns, rows] = [lines[0].ranks()?, lines[1].ranks()?];
        run.map("filtering", places.chunks_mut(CHUNK), |places| {
            let cell = |place: u32| columns[place as usize >> 16] * rows.len() as u32 + rows[place as usize & 0xffff];
            places.iter_mut().for_each(|place| *place = cell(*place));
            Ok(())
        })?;
        Ok(Some(Self { places, size: [columns.len(), rows.len()] }))
    }
}

#[cfg(test)]
mod tests {
    use rectvis_testkit::Table;
    use rectvis_testkit::random::for_seeds;

    use super::*;
    use crate::rank::Copies;
    use crate::visibility::{Rule, seeing};
    use crate::{Algorithm, Options, Points};

    /// A disc of one label in a field of others, on unevenly spaced lines, with a hole, some strays and a few rare lines.
    fn lattice(rng: &mut fastrand::Rng, rows: usize) -> Table {
        let cells = rows as f64 * [0.3, 1.0, 1.2][rng.usize(..3)];
        let width = cells.sqrt() * [0.5, 1.0, 2.0][rng.usize(..3)];
        let (strays, hole) = (rng.usize(..4), rng.f64() * 0.1);
        Table::planar((0..rows).map(|row| {
            let (u, v) = (rng.f64(), rng.f64());
            let u = if (u - 0.8).abs() < hole && (v - 0.5).abs() < hole { u - 0.5 } else { u };
            let label = if (u - 0.3).hypot(v - 0.4) < 0.12 || row < strays { 0 } else { 1 + u32::from(v > 0.9) };
            let rare = if row % 4001 == 7 { 0.5 } else { 0.0 };
            (((u * width).floor() + rare - 9.0).powi(3), -(v * cells / width).floor(), label)
        }))
    }

    #[test]
    fn dropping_changes_no_answer() {
        for_seeds(40, |rng| {
            let rows = if rng.u8(..16) == 0 { WAVE + 9000 } else { rng.usize(MIN_ROWS..2 * MIN_ROWS) };
            let table = lattice(rng, rows);
            let (labels, run) = (Labels::U32(&table.labels), Run::new(&Options::new().threads(rng.usize(1..4))));
            let left = filter(table.values.as_chunks().0, labels, &run).unwrap().unwrap();
            let left: Vec<usize> = left.into_iter().map(|row| row as usize).collect();
            assert!(left.len() < rows * 9 / 10);
            let solve = |table: &Table, rule, algorithm| {
                let points = Points::new(&table.values, 2).unwrap();
                seeing(&points, Labels::U32(&table.labels), rule, Copies::All, algorithm, &run).unwrap()
            };
            for rule in [Rule::Closed, Rule::HalfOpen] {
                let expected = solve(&table, rule, Algorithm::Merge);
                let among_left = solve(&table.select(&left), rule, Algorithm::Merge);
                assert!(among_left.into_iter().map(|index| left[index]).eq(expected.iter().copied()), "{rule:?}");
                assert!(solve(&table, rule, Algorithm::Auto) == expected, "{rule:?}");
            }
        });
    }
}
