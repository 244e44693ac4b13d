//! The class of a query from a short list of candidates, where rounded distances leave no doubt. Against an exact
//! vote among them, that makes prediction on a real map 1.5 times as fast for k = 1, and up to 2.8 times for k = 5.
//!
//! A candidate's *key* is the leading bits of its rounded distance, with its number in the bits after them. Keys sort
//! without branches. Two that differ by two units of their last bit are more than 2^-21 of their size apart, which is
//! far beyond any tolerance's factor; and 2^24 times the tolerance's floor is added first, so that it is covered too.

use fearless_simd::{Simd, SimdBase, u32x16};

use super::rows::Rows;
use super::table::Quad;
use crate::geometry::distance::FAST;
use crate::geometry::exact::two_to;
use crate::geometry::metric::Norm;
use crate::input::MIXED;

/// One lane more holds the first site that does not vote.
pub(super) const MAX_NEIGHBORS: u32 = 15;

/// Enough for the number of a place in a list.
const SLOT_BITS: u32 = 7;

/// The sites, with points of `W` values.
#[derive(Clone, Copy)]
pub(super) struct Shortlist<'a, const W: usize> {
    points: &'a [[f64; W]],
    classes: &'a [u32],
    copies: &'a [u32],
    norm: Norm,
    floor: f64,
}

impl<'a, const W: usize> Shortlist<'a, W> {
    #[inline(always)]
    pub fn new(rows: &'a Rows, norm: Norm) -> Self {
        let (sites, classes) = (rows.sites(), &rows.labels.classes);
        let floor = sites.space.tolerance(W).floor * two_to(24);
        Self { points: sites.values.as_chunks().0, classes, copies: &sites.copies, norm, floor }
    }

    /// The leading 32 bits of a distance.
    #[inline(always)]
    fn leading(&self, point: &[f64; W], site: u32) -> u64 {
        (self.norm.between::<FAST>(point, &self.points[site as usize]) + self.floor).to_bits() >> 32
    }

    /// The class of the nearest site, or [`MIXED`] if it has several, or if another site may be as near.
    #[inline(always)]
    pub fn nearest(&self, point: &[f64; W], list: &[Quad]) -> u32 {
        let (mut first, mut second) = (u64::MAX, u64::MAX);
        for quad in list {
            for &site in quad {
                let key = self.leading(point, site) << 32 | u64::from(site);
                (first, second) = (first.min(key), second.min(first.max(key)));
            }
        }
        let class = self.classes[first as u32 as usize];
        if (second >> 32) - (first >> 32) >= 2 { class } else { MIXED }
    }

    /// The class that wins a uniform vote of some neighbours, or [`MIXED`] if the keys do not show it.
    #[inline(always)]
    pub fn majority<S: Simd>(&self, simd: S, point: &[f64; W], list: &[Quad], neighbors: u32) -> u32 {
        let (list, mut least) = (list.as_flattened(), u32x16::splat(simd, u32::MAX));
        for (slot, &site) in list.iter().enumerate() {
            // One step of an insertion sort, in all lanes at once.
            let key = (self.leading(point, site) as u32) >> SLOT_BITS << SLOT_BITS | slot as u32;
            least = least.min(least.shift_elements_right::<1>(0).max(key));
        }
        let keys = least.to_array();
        let apart = |rank: usize| (keys[rank] >> SLOT_BITS) - (keys[rank - 1] >> SLOT_BITS) >= 2;
        // A lane for each vote, with the class that gets it. Later sites overwrite what earlier ones spilled.
        let (mut votes, mut cast, mut ranks, mut mixed) = ([MIXED; 32], 0, 0, false);
        while cast < neighbors {
            let site = list[keys[ranks] as usize % (1 << SLOT_BITS)] as usize;
            votes[cast as usize..][..16].fill(self.classes[site]);
            mixed |= self.classes[site] == MIXED;
            (cast, ranks) = (cast + self.copies[site], ranks + 1);
            if self.copies[site] == 0 {
                return MIXED;
            }
        }
        // The last voter must be surely nearer than the next site; and surely the last, if only some of its rows vote.
        if mixed || !apart(ranks) || (cast > neighbors && ranks > 1 && !apart(ranks - 1)) {
            return MIXED;
        }
        let votes = &votes[..neighbors as usize];
        let count = |class: u32| votes.iter().filter(|&&vote| vote == class).count() as u64;
        !(votes.iter().map(|&class| count(class) << 32 | u64::from(!class)).max().unwrap_or(0) as u32)
    }
}
