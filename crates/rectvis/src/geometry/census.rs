//! The *census* of a grid says of each cell whether its rows share a label, and how many they are.
//!
//! The censuses of the parts of a table join into that of the whole, so the rows need not meet. A grid of
//! `[columns, rows]` cells numbers them column by column.

use crate::input::{Labels, MIXED, with_labels};
use crate::runtime::memory;
use crate::{Label, Result};

/// The entry of a cell without rows. Any other is [`MIXED`], or a label plus one above [`COUNT_BITS`] of a count.
pub(crate) const VACANT: u32 = 0;
/// Enough to count the 256 neighbours that condensation allows.
const COUNT_BITS: u32 = 9;
/// Counts stop here.
const MOST: u32 = (1 << COUNT_BITS) - 1;

/// The census of `len` cells, given the cell and the label of each row.
///
/// Labels are small codes: a cell with one of 2^23 - 2 or more counts as mixed, which is never wrong. Panics if a cell
/// is not below `len`.
pub fn census<L: Label>(cells: &[u32], labels: &[L], len: usize) -> Result<Vec<u32>> {
    let mut census = memory::zeros(len)?;
    // A fresh page that is read before it is written faults twice.
    std::hint::black_box(&mut census).fill(VACANT);
    with_labels!(Labels::new(labels, cells.len())?, labels => add_rows(&mut census, cells, labels, join_rows));
    Ok(census)
}

pub(crate) fn add_rows<L: Copy + Into<u64>>(
    census: &mut [u32],
    cells: &[u32],
    labels: &[L],
    join: impl Fn(u32, u32) -> u32,
) {
    for (&cell, &label) in cells.iter().zip(labels) {
        let entry = &mut census[cell as usize];
        *entry = join(*entry, one_row(label.into()));
    }
}

/// Adds the rows of `other` to `census`, cell by cell.
pub fn join_census(census: &mut [u32], other: &[u32]) {
    census.iter_mut().zip(other).for_each(|(entry, &other)| *entry = join_rows(*entry, other));
}

#[inline(always)]
fn one_row(label: u64) -> u32 {
    if label < u64::from(MIXED >> COUNT_BITS) - 1 { (label as u32 + 1) << COUNT_BITS | 1 } else { MIXED }
}

/// The entry of two sets of rows together.
#[inline(always)]
pub(crate) fn join_rows(a: u32, b: u32) -> u32 {
    ((a | b) & !MOST) | ((a & MOST) + (b & MOST)).min(MOST) | mixed_if_unlike(a, b)
}

/// The same in fewer steps, with a count that may be too low, but is 0 only for no rows.
#[inline(always)]
pub(crate) fn join_labels(a: u32, b: u32) -> u32 {
    a | b | mixed_if_unlike(a, b)
}

#[inline(always)]
fn mixed_if_unlike(a: u32, b: u32) -> u32 {
    u32::from((a != VACANT) & (b != VACANT) & ((a ^ b) > MOST)).wrapping_neg()
}

/// Whether a cell may have fewer than so many rows. A mixed cell has the greatest count.
#[inline(always)]
pub(crate) fn has_fewer(entry: u32, rows: usize) -> bool {
    ((entry & MOST) as usize) < rows
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_join_into_the_whole() {
        let (cells, labels) = ([0, 0, 1, 1, 3, 4], [5, 5, 5, 6, 0, u32::MAX]);
        let mut joined = census(&cells[..3], &labels[..3], 5).unwrap();
        join_census(&mut joined, &census(&cells[3..], &labels[3..], 5).unwrap());
        assert_eq!(joined, census(&cells, &labels, 5).unwrap());
        assert_eq!([joined[1], joined[2], joined[4]], [MIXED, VACANT, MIXED]);
        assert!(!has_fewer(joined[0], 2) && has_fewer(joined[0], 3) && !has_fewer(joined[3], 1));
    }

    #[test]
    fn a_count_stops_before_it_reaches_the_label() {
        let entry = census(&[0; 1000], &[7u8; 1000], 1).unwrap()[0];
        assert!(!has_fewer(entry, 511) && has_fewer(entry, 512));
        assert_eq!(join_rows(entry, one_row(7)), entry);
    }
}
