//! Builds a [`Plane`] from so few rows that both ranks of a row and its number fit one word.
//!
//! Counting sorts on those words order the rows by y and then by x, and need a third of the memory of the radix sort in
//! buckets. With this, `participating` on the files housing and cities15000 is 1.1 and 1.4 times as fast.

use std::ops::RangeInclusive;

use fearless_simd::dispatch;

use super::buckets::running_starts;
use super::plane::{Plane, tie};
use super::quantiser::Quantiser;
use crate::Result;
use crate::input::{Classes, order_key};
use crate::runtime::{Run, memory};

/// Fewer rows take less time than clearing the counts.
const ROWS: RangeInclusive<usize> = 1 << 10..=1 << 16;

/// An *entry* has the rank of x in its top 16 bits, then that of y, and then the row. While an axis is sorted, a short
/// key of its value is in the top half, and the bottom half has the rank on the axis before, and the row.
const X: u32 = 48;
const Y: u32 = 32;
/// The bits of a short key that one pass sorts by.
const DIGIT: u32 = 11;

impl Plane {
    /// `None` if the rows are too many or too few, or one has a NaN.
    pub(super) fn by_counting(points: &[[f64; 2]], classes: &Classes, run: &Run) -> Result<Option<Self>> {
        let has_nan = || points.as_flattened().iter().fold(false, |any, value| any | value.is_nan());
        if !ROWS.contains(&points.len()) || dispatch!(run.level, _ => has_nan()) {
            return Ok(None);
        }
        run.stage("ranking", 1)?;
        let mut words = memory::zeros::<u64>(2 * points.len())?;
        let (mut entries, mut spare) = words.split_at_mut(points.len());
        entries.iter_mut().zip(0..).for_each(|(entry, row)| *entry = row);
        let levels = dispatch!(run.level, _ => rank::<1>(points, entries, spare));
        std::mem::swap(&mut entries, &mut spare);
        dispatch!(run.level, _ => rank::<0>(points, entries, spare));
        std::mem::swap(&mut entries, &mut spare);

        let mut ties = memory::zeros::<u8>(entries.len())?;
        for (tie, pair) in ties[1..].iter_mut().zip(entries.windows(2)) {
            const { assert!(tie::NONE == 0 && tie::COLUMN == 1 && tie::LOCATION == 2) };
            *tie = u8::from((pair[0] ^ pair[1]) >> X == 0) + u8::from((pair[0] ^ pair[1]) >> Y == 0);
        }
        let (mut rows, mut class) = (memory::collect(entries.iter().map(|&entry| entry as u32))?, Vec::new());
        classes.gather(rows.iter().map(|&row| row as usize), &mut class)?;
        order_copies(&ties, &mut rows, &mut class, classes);
        let mut plane = Self::from_columns(rows, class, ties, entries)?;

        // From here on an entry stands for a site, and has its position in place of the row.
        let (entries, by_y) = (&mut entries[..plane.len()], &mut spare[..plane.len()]);
        entries.iter_mut().zip(0..).for_each(|(entry, position)| *entry = *entry >> Y << Y | position);
        let mut starts = memory::zeros::<u32>(levels)?;
        entries.iter().for_each(|&entry| starts[digit(entry, Y)] += 1);
        distribute(entries, by_y, &mut starts, |entry| digit(entry, Y));
        plane.set_order_by_y(by_y, |&entry| entry as u32, |&a, &b| digit(a ^ b, Y) == 0)?;
        Ok(Some(plane))
    }
}

/// Fills `sorted` with the `entries` in the order of one axis, where ties keep their order, and gives them their ranks.
/// Returns the number of distinct values.
#[inline(always)]
fn rank<const AXIS: usize>(points: &[[f64; 2]], entries: &mut [u64], sorted: &mut [u64]) -> usize {
    let value = |entry: u64| points[digit(entry, 0)][AXIS];
    let part = |entry: u64, pass: usize| (entry >> (32 + pass as u32 * DIGIT)) as usize % (1 << DIGIT);
    let (quantiser, mut counts) = (Quantiser::over(points, |point| point[AXIS], 32), [[0u32; 1 << DIGIT]; 3]);
    let keys = &mut bytemuck::cast_slice_mut::<u64, u32>(sorted)[..points.len()];
    keys.iter_mut().zip(points).for_each(|(key, point)| *key = quantiser.at(point[AXIS]));
    for entry in entries.iter_mut() {
        *entry |= u64::from(keys[digit(*entry, 0)]) << 32;
        (0..3).for_each(|pass| counts[pass][part(*entry, pass)] += 1);
    }
    distribute(entries, sorted, &mut counts[0], |entry| part(entry, 0));
    distribute(sorted, entries, &mut counts[1], |entry| part(entry, 1));
    distribute(entries, sorted, &mut counts[2], |entry| part(entry, 2));

    // Short keys never reverse two values, so only the entries of one key can be out of order.
    let (mut rank, mut last, mut index) = (0, value(sorted[0]), 0);
    while index < sorted.len() {
        let own = value(sorted[index]);
        if own < last {
            let key = sorted[index] >> 32;
            let end = index + sorted[index..].partition_point(|entry| entry >> 32 == key);
            index = sorted[..index].partition_point(|entry| entry >> 32 < key);
            sorted[index..end].sort_unstable_by_key(|&entry| (order_key(value(entry)), entry));
            (rank, last) = (digit(entries[index], 0) as u64, value(sorted[index]));
            continue;
        }
        rank += u64::from(own != last);
        (entries[index], last, index) = (rank, own, index + 1);
    }
    for (entry, &rank) in sorted.iter_mut().zip(&*entries) {
        let (before, row) = (digit(*entry, 16) as u64, digit(*entry, 0) as u64);
        *entry = if AXIS == 0 { rank << X | before << Y | row } else { rank << 16 | row };
    }
    rank as usize + 1
}

#[inline(always)]
fn digit(entry: u64, shift: u32) -> usize {
    usize::from((entry >> shift) as u16)
}

/// A stable sort by a digit, whose values have these `counts`.
#[inline(always)]
fn distribute(entries: &[u64], sorted: &mut [u64], counts: &mut [u32], digit: impl Fn(u64) -> usize) {
    running_starts(counts);
    for &entry in entries {
        let slot = &mut counts[digit(entry)];
        let place = *slot;
        *slot = place + 1;
        sorted[place as usize] = entry;
    }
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

    use super::*;
    use crate::Options;
    use crate::rank::plane::Row;

    #[test]
    fn counting_ranks_as_comparing_does() {
        for_seeds(60, |rng| {
            let (len, labels) = (rng.usize(1 << 10..4000), rng.u32(1..5));
            let sizes = [(); 2].map(|()| [1, 2, 9, 150, 9000][rng.usize(..5)]);
            let mut value =
                |size: i32| f64::from(rng.i32(0..size) - size / 2) * [0.1, -0.1][rng.usize(..size.min(2) as usize)];
            let mut points: Vec<[f64; 2]> = (0..len).map(|_| sizes.map(&mut value)).collect();
            // Values that are a few floats apart share a short key.
            for value in points.as_flattened_mut().iter_mut().take(rng.usize(..3) * len) {
                *value = f64::from_bits(value.to_bits() + rng.u64(..3));
            }
            points[0][rng.usize(..2)] = [0.0, 1e300, f64::NEG_INFINITY][rng.usize(..3)];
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
