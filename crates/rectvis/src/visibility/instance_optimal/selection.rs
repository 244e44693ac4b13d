//! Median selection in worst-case linear time.
//!
//! Pivots come from a sample, after Floyd and Rivest, which takes about 1.5 comparisons a point. If they fail, the
//! standard library's selection takes over, whose median of medians is linear on every input.

use std::cmp::Ordering;
use std::ops::Range;

use super::geometry::{Comparable, Point};

/// Sampled pivots may read the points this many times over. Good ones need two, and a near miss a third.
const PASSES: usize = 4;

/// Reorders `points` around the coordinate of the given rank on `axis`, and returns the places of all the points that
/// have this coordinate. Those before are lower, and those after are higher.
pub(super) fn select<C: Comparable>(points: &mut [Point<C>], axis: usize, rank: usize) -> Range<usize> {
    let mut budget = PASSES * points.len();
    let mut open = 0..points.len();
    loop {
        let (rest, wanted) = (&mut points[open.clone()], rank - open.start);
        let pivot = if let Some(left) = budget.checked_sub(rest.len()) {
            budget = left;
            sampled_pivot(rest, axis, wanted)
        } else {
            rest.select_nth_unstable_by_key(wanted, |point| point.at[axis]);
            wanted
        };
        let equal = partition(rest, axis, pivot);
        let equal = open.start + equal.start..open.start + equal.end;
        if rank < equal.start {
            open.end = equal.start;
        } else if rank >= equal.end {
            open.start = equal.end;
        } else {
            return equal;
        }
    }
}

/// The place of a point that probably lies just past `rank`, on the side of the middle, so that few points stay open.
fn sampled_pivot<C: Comparable>(points: &mut [Point<C>], axis: usize, rank: usize) -> usize {
    let len = points.len();
    if len < 8 {
        return rank;
    }
    // About len^(2/3) / 2, and odd.
    let size = (1 << (len.ilog2() * 2 / 3 - 1)) + 1;
    let stride = len / size;
    for index in 0..size {
        points.swap(index, index * stride + stride / 2);
    }
    let share = (rank as f64 + 0.5) / len as f64;
    let (expected, middle) = (share * size as f64, size as f64 / 2.0);
    let margin = (expected * (1.0 - share)).sqrt() * if len < 1024 { 1.0 } else { 2.0 };
    let chosen = middle.clamp(expected - margin, expected + margin) as usize;
    select(&mut points[..size], axis, chosen.min(size - 1)).start
}

/// Orders the points as lower than the pivot, equal and higher, with one comparison each. Returns the equal ones.
fn partition<C: Comparable>(points: &mut [Point<C>], axis: usize, pivot: usize) -> Range<usize> {
    points.swap(0, pivot);
    let pivot = points[0].at[axis];
    // While it runs, the equal points end at `equal` and the lower ones follow them up to `lower`.
    let (mut equal, mut lower) = (1, 1);
    for index in 1..points.len() {
        let order = points[index].at[axis].cmp(&pivot);
        points.swap(lower, index);
        if order == Ordering::Equal {
            points.swap(equal, lower);
            equal += 1;
        }
        lower += usize::from(order != Ordering::Greater);
    }
    for index in 0..equal.min(lower - equal) {
        points.swap(index, lower - 1 - index);
    }
    lower - equal..lower
}
