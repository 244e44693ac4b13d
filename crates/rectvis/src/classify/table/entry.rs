//! What a table says of a cell, in 32 bits.

use std::ops::Range;

/// Lists are stored in fours, padded with the sentinel.
pub(in super::super) type Quad = [u32; 4];

/// A longer list is slower than the tree.
pub(in super::super) const MAX_LIST: usize = 4 << LENGTH_BITS;

/// Offsets reach no further than this.
pub(super) const MAX_BYTES: usize = size_of::<Quad>() << (30 - LENGTH_BITS);

const LENGTH_BITS: u32 = 5;
const SPLIT: u32 = 1 << 30;
const LIST: u32 = 2 << 30;

/// By its top two bits: the class of all the cell's candidates; where its children begin; where its list of candidates
/// begins, and how long it is; or that the tree must be searched.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in super::super) struct Entry(u32);

impl Entry {
    pub const SEARCH: Self = Self(u32::MAX);

    /// The query lies outside the inner grid, and the outer one may hold it.
    pub(super) const OUTSIDE: Self = Self(u32::MAX - 1);

    /// A class that needs more than 30 bits is left to the search.
    #[inline(always)]
    pub fn of_class(class: u32) -> Option<Self> {
        (class < SPLIT).then_some(Self(class))
    }

    pub(super) fn of_children(first: usize) -> Self {
        Self(SPLIT | first as u32)
    }

    pub(super) fn of_list(quads: Range<usize>) -> Self {
        Self(LIST | (quads.start as u32) << LENGTH_BITS | (quads.len() as u32 - 1))
    }

    #[inline(always)]
    pub fn class(self) -> Option<u32> {
        (self.0 < SPLIT).then_some(self.0)
    }

    #[inline(always)]
    pub(super) fn is_split(self) -> bool {
        self.0 >> 30 == 1
    }

    /// Where the children of a split cell begin.
    #[inline(always)]
    pub(super) fn children(self) -> usize {
        (self.0 % SPLIT) as usize
    }

    /// Where its list lies among the quads. Empty if it has none.
    #[inline(always)]
    pub fn quads(self) -> Range<usize> {
        let (start, more) = ((self.0 % SPLIT) as usize >> LENGTH_BITS, self.0 as usize % (1 << LENGTH_BITS));
        if self.0 >> 30 == 2 { start..start + more + 1 } else { 0..0 }
    }
}
