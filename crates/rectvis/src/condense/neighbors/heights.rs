//! Which items may be among the k highest somewhere in a cone.
//!
//! The *threshold* is the k-th greatest of the items' least heights, each counted as often as its item weighs. An item
//! that never reaches it has k rows above it.

use std::hint::select_unpredictable;

use super::item::{Cone, Item, error};
use crate::Result;
use crate::geometry::metric::larger;
use crate::runtime::list::List;
use crate::runtime::memory::Grow;

/// The heights that the item at some place has within the cone.
#[derive(Clone, Copy, Default)]
struct Span {
    low: f64,
    high: f64,
    place: usize,
}

#[derive(Default)]
pub(super) struct Heights {
    /// The items that count as they are.
    fine: List<Span>,
    /// The nodes that are to be opened.
    coarse: List<Span>,
    /// The k greatest least heights among the fine items that weigh less than k, descending.
    light: Vec<f64>,
    /// The greatest among the others.
    heavy: f64,
    /// The greatest height of a fine item that is wanted.
    hope: f64,
}

impl Heights {
    #[inline(always)]
    pub fn reset(&mut self, neighbors: usize) -> Result<()> {
        (self.fine.len, self.coarse.len, self.heavy, self.hope) = (0, 0, f64::NEG_INFINITY, f64::NEG_INFINITY);
        self.light.clear();
        self.light.try_resize(neighbors, f64::NEG_INFINITY)
    }

    #[inline(always)]
    fn threshold(&self) -> f64 {
        larger(self.heavy, self.light[self.light.len() - 1])
    }

    /// Takes in the items from `first` on. Given an `origin`, those that are nowhere higher than it are left out.
    #[inline(always)]
    pub fn weigh<const D: usize>(
        &mut self,
        cone: &Cone<D>,
        base: &[f64; D],
        items: &[Item<D>],
        first: usize,
        origin: Option<&[f64; D]>,
    ) -> Result<()> {
        // A node is opened once it blurs a height so many times as much as the cone does.
        let coarseness = if D == 2 { 3.0 } else { 1.0 };
        self.fine.reserve(items.len() - first)?;
        self.coarse.reserve(items.len() - first)?;
        let (base_error, threshold, known) = (cone.blur(&error(base)), self.threshold(), self.fine.len);
        let (origin, allowance) =
            origin.map_or(([0.0; D], f64::INFINITY), |origin| (*origin, cone.blur(&error(origin))));
        let (mut fine, mut coarse) = (known, self.coarse.len);
        for (place, item) in (first..).zip(&items[first..]) {
            let (middle, spread) = cone.height(&item.image, base);
            let blur = cone.blur(&item.extent);
            let reach = spread + blur + base_error;
            let span = Span { low: middle - reach, high: middle + reach, place };
            let own = cone.height(&item.image, &origin);
            let is_left = (span.high >= threshold) & (own.0 + own.1 + blur > -allowance);
            let is_coarse = item.is_node & (blur > spread * coarseness);
            (self.fine.items[fine], self.coarse.items[coarse]) = (span, span);
            fine += usize::from(is_left & !is_coarse);
            coarse += usize::from(is_left & is_coarse);
        }
        (self.fine.len, self.coarse.len) = (fine, coarse);
        self.raise(items, known);
        Ok(())
    }

    /// Counts the fine items from `known` on towards the threshold.
    #[inline(always)]
    fn raise<const D: usize>(&mut self, items: &[Item<D>], known: usize) {
        /// Up to so many neighbours, a pass through all of `light` is cheaper than a branch.
        const FEW: usize = 8;
        let (light, mut heavy, mut hope) = (&mut self.light[..], self.heavy, self.hope);
        for span in &self.fine.items[known..self.fine.len] {
            let item = &items[span.place];
            let is_heavy = item.weight as usize >= light.len();
            heavy = larger(heavy, span.low + PENALTY[usize::from(!is_heavy)]);
            hope = larger(hope, span.high + PENALTY[usize::from(!item.is_wanted)]);
            let low = span.low + PENALTY[usize::from(is_heavy)];
            if light.len() <= FEW || low > light[light.len() - 1] {
                insert(light, low);
                if !is_heavy & (item.weight > 1) {
                    (1..item.weight).for_each(|_| insert(light, low));
                }
            }
        }
        (self.heavy, self.hope) = (heavy, hope);
    }

    /// Whether a wanted item may reach the threshold.
    #[inline(always)]
    pub fn has_hope<const D: usize>(&self, items: &[Item<D>]) -> bool {
        let threshold = self.threshold();
        let is_hopeful = |span: &Span| (span.high >= threshold) & items[span.place].is_wanted;
        self.hope >= threshold || self.coarse.as_slice().iter().any(is_hopeful)
    }

    /// Takes out a coarse node that reaches the threshold, and gives its place.
    #[inline(always)]
    pub fn next_coarse(&mut self) -> Option<usize> {
        let threshold = self.threshold();
        self.coarse.len = self.coarse.as_slice().iter().rposition(|span| span.high >= threshold)?;
        Some(self.coarse.items[self.coarse.len].place)
    }

    /// Appends the fine items that reach the threshold. Gives the place of one that sets it, or else `usize::MAX`.
    #[inline(always)]
    pub fn copy_survivors<const D: usize>(&mut self, items: &mut Vec<Item<D>>) -> Result<usize> {
        let (threshold, mut count, mut kth) = (self.threshold(), 0, usize::MAX);
        let fine = &mut self.fine.items[..self.fine.len];
        for index in 0..fine.len() {
            let span = fine[index];
            fine[count].place = span.place;
            count += usize::from(span.high >= threshold);
            kth = select_unpredictable(span.low == threshold, span.place, kth);
        }
        items.make_room(count)?;
        fine[..count].iter().for_each(|span| items.push(items[span.place]));
        Ok(kth)
    }
}

/// Added to a height, the first leaves it as it is and the second takes it out of the running.
const PENALTY: [f64; 2] = [0.0, f64::NEG_INFINITY];

/// Puts a height into a descending list, whose last falls out.
#[inline(always)]
fn insert(heights: &mut [f64], mut height: f64) {
    for held in heights {
        (*held, height) = (larger(*held, height), if height < *held { height } else { *held });
    }
}
