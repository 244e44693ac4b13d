//! The classes on the two sides of a segment, and how those of several segments add up.

use smallvec::SmallVec;

use crate::Result;
use crate::runtime::memory;

/// The class on the left of a segment, and that on its right.
pub(super) type Sides = [u32; 2];

/// In place of a class: beyond the bounds.
pub(super) const OUTSIDE: u32 = u32::MAX;

/// The sides of the same segment, walked the other way.
#[inline]
pub(super) fn reversed([left, right]: Sides) -> Sides {
    [right, left]
}

/// Adds up segments that all join the same two vertices: a class that is on the left of one and on the right of another
/// goes. What is left winds round each class as often as they did, and ascends on both sides.
pub(super) fn cancel(all: &mut Vec<Sides>) -> Result<()> {
    // Each class with its side, so that those which cancel are neighbours.
    let mut classes = SmallVec::<[(u32, usize); 16]>::new();
    classes.try_reserve(2 * all.len()).map_err(|_| memory::refused::<[(u32, usize); 2]>(all.len()))?;
    classes.extend(all.iter().flat_map(|&[left, right]| [(left, 0), (right, 1)]));
    classes.sort_unstable();
    let mut kept = [0, 0];
    for equal in classes.chunk_by(|a, b| a.0 == b.0) {
        let lefts = equal.partition_point(|own| own.1 == 0);
        let cancelled = lefts.min(equal.len() - lefts);
        for &(class, side) in &equal[cancelled..equal.len() - cancelled] {
            all[kept[side]][side] = class;
            kept[side] += 1;
        }
    }
    all.truncate(kept[0]);
    Ok(())
}
