//! Builds a [`Plane`] from coordinates with few distinct values, such as rounded measurements.
//!
//! Each value is replaced by its rank among the distinct ones. Then one counting pass sorts a whole axis.

use std::ops::RangeInclusive;

use super::buckets::running_starts;
use super::distinct::Distinct;
use super::plane::{Axis, Plane, tie};
use crate::Result;
use crate::input::Classes;
use crate::runtime::{Run, memory, scattered};

/// With fewer rows the trial costs too much. With more, the passes leave the cache and threads would pay.
const ROWS: RangeInclusive<usize> = 1 << 11..=1 << 16;
/// An axis has at least so many rows for each value.
const REPEATS: usize = 4;

/// An *entry* has the rank of x in its top 16 bits, then that of y, and then the row.
const X: u32 = 48;
const Y: u32 = 32;

impl Plane {
    /// `None` if the values are too many, or one is NaN.
    pub(super) fn by_counting(points: &[[f64; 2]], classes: &Classes, run: &Run) -> Result<Option<Self>> {
        let Some((mut entries, [columns, levels])) = entries(points)? else { return Ok(None) };
        run.stage("ranking", 1)?;
        let mut spare = memory::zeros(entries.len())?;
        sort(&entries, &mut spare, Y, levels)?;
        sort(&spare, &mut entries, X, columns)?;

        let mut ties = memory::zeros::<u8>(entries.len())?;
        for (tie, pair) in ties[1..].iter_mut().zip(entries.windows(2)) {
            const { assert!(tie::NONE == 0 && tie::COLUMN == 1 && tie::LOCATION == 2) };
            *tie = u8::from((pair[0] ^ pair[1]) >> X == 0) + u8::from((pair[0] ^ pair[1]) >> Y == 0);
        }
        let (mut rows, mut class) = (memory::collect(entries.iter().map(|&entry| entry as u32))?, Vec::new());
        classes.gather(rows.iter().map(|&row| row as usize), &mut class)?;
        order_copies(&ties, &mut rows, &mut class, classes);
        let mut plane = Self::from_columns(rows, class, ties, &mut entries)?;

        // From here on an entry stands for a site, and has its position in place of the row.
        let len = entries.len();
        entries
            .iter_mut()
            .zip(0..)
            .for_each(|(entry, position)| *entry = u64::from((*entry >> Y) as u16) << Y | position);
        let by_y = &mut spare[..len];
        sort(&entries, by_y, Y, levels)?;
        let other = memory::collect(by_y.iter().map(|&entry| entry as u32))?;
        let mut tied = memory::zeros::<u8>(len)?;
        tied[1..]
            .iter_mut()
            .zip(by_y.windows(2))
            .for_each(|(tied, pair)| *tied = u8::from((pair[0] ^ pair[1]) >> Y == 0));
        plane.x.other = memory::zeros(len)?;
        other.iter().zip(0..).for_each(|(&position, height)| plane.x.other[position as usize] = height);
        let class = memory::collect(other.iter().map(|&position| plane.x.class[position as usize]))?;
        plane.y = Axis { other, class, tied: if levels < len { tied } else { Vec::new() } };
        Ok(Some(plane))
    }
}

/// The entry of each row, and the number of distinct values on each axis.
fn entries(points: &[[f64; 2]]) -> Result<Option<(Vec<u64>, [usize; 2])>> {
    if !ROWS.contains(&points.len()) {
        return Ok(None);
    }
    let (mut lines, most) = ([Distinct::default(), Distinct::default()], points.len() / REPEATS);
    let learn = |line: &mut Distinct, value: f64| -> Result<Option<u32>> {
        let is_known = !value.is_nan() && line.len() <= most && line.insert(value)?;
        Ok(is_known.then(|| line.number(value)).flatten())
    };
    // Among 2√n rows, about twice as many values repeat as each has rows.
    let trials = 2 * points.len().isqrt();
    for (axis, line) in lines.iter_mut().enumerate() {
        for row in scattered(points.len(), trials) {
            if learn(line, points[row][axis])?.is_none() {
                return Ok(None);
            }
        }
        if trials - line.len() < 2 * REPEATS {
            return Ok(None);
        }
    }
    let mut entries = memory::with_capacity(points.len())?;
    for &[x, y] in points {
        let (x, y) = match (lines[0].number(x), lines[1].number(y)) {
            (Some(x), Some(y)) => (x, y),
            _ => match (learn(&mut lines[0], x)?, learn(&mut lines[1], y)?) {
                (Some(x), Some(y)) => (x, y),
                _ => return Ok(None),
            },
        };
        entries.push(u64::from(x) << X | u64::from(y) << Y);
    }
    let ranks = [lines[0].ranks()?, lines[1].ranks()?];
    for (entry, row) in entries.iter_mut().zip(0..) {
        *entry = u64::from(ranks[0][digit(*entry, X)]) << X | u64::from(ranks[1][digit(*entry, Y)]) << Y | row;
    }
    Ok(Some((entries, lines.map(|line| line.len()))))
}

#[inline(always)]
fn digit(entry: u64, shift: u32) -> usize {
    usize::from((entry >> shift) as u16)
}

/// A stable sort by one rank, which is less than `values`.
fn sort(entries: &[u64], sorted: &mut [u64], shift: u32, values: usize) -> Result<()> {
    let mut counts = memory::zeros::<u32>(values)?;
    entries.iter().for_each(|&entry| counts[digit(entry, shift)] += 1);
    running_starts(&mut counts);
    for &entry in entries {
        let place = &mut counts[digit(entry, shift)];
        sorted[*place as usize] = entry;
        *place += 1;
    }
    Ok(())
}

/// Orders the rows of each location by class.
fn order_copies(ties: &[u8], rows: &mut [u32], class: &mut [u32], classes: &Classes) {
    let mut place = 1;
    while place < ties.len() {
        if (ties[place] == tie::LOCATION) & (class[place - 1] > class[place]) {
            let is_first = |&tie: &u8| tie != tie::LOCATION;
            let start = ties[..place].iter().rposition(is_first).unwrap_or(0);
            place += ties[place..].iter().take_while(|tie| !is_first(tie)).count();
            rows[start..place].sort_unstable_by_key(|&row| (classes.get(row as usize), row));
            class[start..place].sort_unstable();
        }
        place += 1;
    }
}

#[cfg(test)]
mod tests {
    use rectvis_testkit::random::for_seeds;

    use super::super::Row;
    use super::*;
    use crate::Options;
    use crate::input::order_key;

    #[test]
    fn counting_ranks_as_comparing_does() {
        for_seeds(60, |rng| {
            let (len, labels) = (rng.usize(1 << 11..6000), rng.u32(1..5));
            let sizes = [(); 2].map(|()| [1, 2, 9, 60, 150][rng.usize(..5)]);
            let mut value =
                |size: i32| f64::from(rng.i32(0..size) - size / 2) * [0.1, -0.1][rng.usize(..size.min(2) as usize)];
            let points: Vec<[f64; 2]> = (0..len).map(|_| sizes.map(&mut value)).collect();
            let classes = Classes::Numbered((0..len).map(|_| rng.u32(..labels)).collect());
            let counted = Plane::by_counting(&points, &classes, &Run::new(&Options::new())).unwrap().unwrap();
            let row = |row: usize| Row { at: points[row].map(order_key), row: row as u32, class: classes.get(row) };
            let compared = Plane::by_comparison((0..len).map(row)).unwrap();
            let content = |plane: &Plane| {
                let parts: Vec<Vec<_>> = (0..plane.len()).map(|site| plane.spans(site).collect()).collect();
                let axes = [&plane.x, &plane.y].map(|axis| (axis.other.clone(), axis.class.clone(), axis.tied.clone()));
                (axes, parts, plane.all_rows().to_vec())
            };
            assert!(content(&counted) == content(&compared));
        });
    }
}
