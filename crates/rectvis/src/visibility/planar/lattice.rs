//! The filter for coordinates with few distinct values, such as counts, pixels or rounded measurements.
//!
//! Under the closed and the half-open rule, a row sees no further than the next rows in its own column and row of the
//! lattice. If the box that those four span holds only its class, it does not participate. Dropping it changes nothing
//! for the rest: whatever would have seen it, or been hidden by it, meets one of those four first.
//!
//! It makes `participating` 2 times as fast on the last two features of Skin_NonSkin, 3 times on a million pixels, and
//! 5 times on the family `lattice`. Where it drops too few rows, as on Skin_NonSkin's first two, it costs up to 40%.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use fearless_simd::dispatch;

use crate::Result;
use crate::input::{Labels, MIXED};
use crate::rank::dense_ranks;
use crate::runtime::{Run, chunks, memory};

/// In a smaller lattice, most cells are within reach of another class.
const MIN_ROWS: usize = 1 << 13;
/// With more cells than this for each row, the filter would take more memory than the solver.
const CELLS_PER_ROW: usize = 3;
const CHUNK: usize = 1 << 16;
/// How many cells away the four neighbours may be. With as many rows as cells, one row in a hundred has one further off.
const MAX_GAP: usize = 6;

/// Any other cell holds its class plus one, or [`MIXED`].
const EMPTY: u32 = 0;

/// The rows that may participate, ascending. `None` if the points are no small lattice, or hold NaN.
pub(super) fn filter(points: &[[f64; 2]], labels: Labels, run: &Run) -> Result<Option<Vec<u32>>> {
    if points.len() < MIN_ROWS {
        return Ok(None);
    }
    let fits = |size: [usize; 2]| size[0] * size[1] <= (CELLS_PER_ROW * points.len()).min(u32::MAX as usize);
    let Some((places, size)) = dense_ranks(points, fits, run)? else {
        return Ok(None);
    };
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
    let mut kept = memory::zeros::<bool>(cells.len())?;
    let strip = CHUNK.div_ceil(size[1]).max(8 * MAX_GAP) * size[1];
    let strips = kept.chunks_mut(strip).zip((0..).step_by(strip));
    run.map("filtering", strips, |(kept, start)| dispatch!(run.level, _ => mark_kept(&cells, size[1], start, kept)))?;
    let left = run.map("filtering", chunks(places.len(), CHUNK), |rows| {
        memory::collect(rows.filter(|&row| kept[places[row] as usize]).map(|row| row as u32))
    })?;
    memory::concat(left).map(Some)
}

/// Marks the cells from `start` on that lack a neighbour within [`MAX_GAP`] on some side, or have another class that
/// near. A separable minimum and maximum filter finds the classes in that square. Cells are stored by column.
#[inline(always)]
fn mark_kept(cells: &[u32], height: usize, start: usize, kept: &mut [bool]) -> Result<()> {
    let column = |index: usize| &cells[index * height..][..height];
    let width = cells.len() / height;
    // Nothing lies beyond the lattice, so its edge is as good as a neighbour, and it has no class.
    let pad = |edge| memory::filled(edge, height + 2 * MAX_GAP);
    let mut padded = [pad(u32::MAX)?, pad(EMPTY)?, pad(!EMPTY)?];
    let line = || memory::filled(EMPTY, height);
    let mut found = [line()?, line()?, line()?, line()?, line()?, line()?];
    for (index, kept) in (start / height..).zip(kept.chunks_mut(height)) {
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
        for (row, kept) in kept[..height].iter_mut().enumerate() {
            let alone = west[row].min(east[row]).min(south[row]).min(north[row]) == EMPTY;
            *kept = alone | (least[row].wrapping_add(1) != most[row]) | (most[row] == MIXED);
        }
    }
    Ok(())
}

#[inline(always)]
fn combine(values: &mut [u32], others: &[u32], operation: impl Fn(u32, u32) -> u32) {
    values.iter_mut().zip(others).for_each(|(value, &other)| *value = operation(*value, other));
}

#[cfg(test)]
mod tests {
    use rectvis_testkit::Table;
    use rectvis_testkit::random::for_seeds;

    use super::*;
    use crate::rank::Copies;
    use crate::visibility::{Rule, seeing};
    use crate::{Algorithm, Backend, Options, Points};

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
            let rows = if rng.u8(..16) == 0 { 271_000 } else { rng.usize(MIN_ROWS..2 * MIN_ROWS) };
            let (table, backend) =
                (lattice(rng, rows), [Backend::Widest, Backend::Avx2, Backend::Portable][rng.usize(..3)]);
            let (labels, run) =
                (Labels::U32(&table.labels), Run::new(&Options::new().threads(rng.usize(1..4)).backend(backend)));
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
