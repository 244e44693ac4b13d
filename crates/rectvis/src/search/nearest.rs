//! The sites nearest to one query: gathered by rounded distances, and then told apart exactly.

use std::cmp::Ordering;
use std::ops::Range;

use smallvec::SmallVec;

use super::folds::Without;
use super::sites::{Room, Sites};
use crate::geometry::space::Tolerance;

/// So many sites are held without allocating.
pub(crate) const INLINE: usize = 64;

#[derive(Clone, Copy)]
pub(crate) struct Neighbor {
    distance: f64,
    pub site: u32,
    pub copies: u32,
}

/// The sites seen so far that may lie within the k-th distance.
pub(crate) struct Nearest<'a> {
    pub sites: &'a Sites,
    /// The query's position and its point.
    pub position: &'a [f64],
    pub(super) point: &'a [f64],
    pub(super) neighbors: u32,
    /// Rows that do not count.
    pub(super) without: Option<Without<'a>>,
    tolerance: Tolerance,
    /// A site whose rounded distance is above this has k rows that are truly nearer.
    pub(super) bound: f64,
    found: SmallVec<[Neighbor; INLINE]>,
    /// So many at the start of `found` are in order.
    sorted: usize,
    /// About how many nanoseconds the search has cost.
    pub work: usize,
    /// The number of sites in the nodes that it has visited.
    pub(super) measured: usize,
}

/// The k nearest rows: all those of `nearer`, and `left` more out of `tied`, which are exactly at the k-th distance.
pub(crate) struct Split<'a> {
    pub nearer: &'a [Neighbor],
    pub tied: &'a [Neighbor],
    pub left: u32,
}

impl<'a> Nearest<'a> {
    #[inline(always)]
    pub(super) fn new(sites: &'a Sites, position: &'a [f64], point: &'a [f64], neighbors: u32) -> Self {
        let (tolerance, bound, found) = (sites.space.tolerance(point.len()), f64::INFINITY, SmallVec::new());
        Self {
            sites,
            position,
            point,
            neighbors,
            without: None,
            tolerance,
            bound,
            found,
            sorted: 0,
            work: 0,
            measured: 0,
        }
    }

    /// Forgets the sites, so that they can be offered again, but keeps the bound.
    pub(super) fn rewind(&mut self) {
        self.found.clear();
        self.sorted = 0;
    }

    /// Changes to another measure of distance, and keeps the sites that are candidates so far.
    pub(super) fn measure_anew(&mut self, distance: impl Fn(u32) -> f64) {
        self.candidates();
        self.found.iter_mut().for_each(|neighbor| neighbor.distance = distance(neighbor.site));
        self.bound = f64::INFINITY;
        self.sort();
    }

    /// Considers a site that has not been offered before.
    #[inline(always)]
    pub(super) fn offer(&mut self, site: u32, distance: f64) {
        if distance <= self.bound && !self.leaves_out(site) {
            self.insert(site, distance);
        }
    }

    /// Whether no row of a site counts.
    #[inline(always)]
    pub(super) fn leaves_out(&self, site: u32) -> bool {
        self.without.is_some_and(|without| without.has_site(site))
    }

    fn insert(&mut self, site: u32, distance: f64) {
        let copies = self.sites.copies[site as usize] - self.without.map_or(0, |without| without.rows_at(site));
        let new = Neighbor { distance, site, copies };
        self.work += 100;
        self.found.push(new);
        let found = &mut self.found[..];
        let mut at = found.len() - 1;
        if at == self.sorted && at < INLINE {
            while at > 0 && found[at - 1].distance > new.distance {
                found[at] = found[at - 1];
                at -= 1;
            }
            found[at] = new;
            self.trim();
        } else if at >= 2 * self.sorted {
            self.sort();
        }
    }

    fn sort(&mut self) {
        self.found.sort_unstable_by_key(|neighbor| neighbor.distance.to_bits());
        self.trim();
    }

    /// Narrows the bound, and drops what lies beyond it. All that was found is in order.
    #[inline(always)]
    fn trim(&mut self) {
        if let Some(distance) = self.kth_distance() {
            self.bound = self.bound.min(self.tolerance.widen(distance));
            while self.found.last().is_some_and(|last| last.distance > self.bound) {
                self.found.pop();
            }
        }
        self.sorted = self.found.len();
    }

    #[inline(always)]
    fn kth_distance(&self) -> Option<f64> {
        let mut rows = 0;
        let reaches = |neighbor: &&Neighbor| {
            rows += neighbor.copies;
            rows >= self.neighbors
        };
        self.found.iter().find(reaches).map(|neighbor| neighbor.distance)
    }

    /// Every site within the true k-th distance, and any that rounding cannot tell from those.
    pub fn candidates(&mut self) -> &[Neighbor] {
        if self.sorted < self.found.len() {
            self.sort();
        }
        &self.found
    }

    /// Picks the k nearest rows from the candidates, exactly.
    ///
    /// Unless `strict`, it stops once it knows which they are. `tied` may then hold nearer sites too, if all its rows count.
    pub fn split(&mut self, strict: bool) -> Split<'_> {
        self.candidates();
        // The k-th of the rounded distances is as near to the true k-th as each is to its own.
        let kth = self.kth_distance().expect("the sites have k rows");
        let sure = self.found.partition_point(|neighbor| self.tolerance.widen(neighbor.distance) < kth);
        let (mut open, mut left) = (sure..self.found.len(), self.neighbors - count_rows(&self.found[..sure]));
        // Quickselect, until one site is open, or those that are open tie, or all of them are among the k.
        while open.len() > 1 && (strict || count_rows(&self.found[open.clone()]) > left) {
            let equal = self.partition(open.clone());
            let (nearer, tied) =
                (count_rows(&self.found[open.start..equal.start]), count_rows(&self.found[equal.clone()]));
            if nearer >= left {
                open.end = equal.start;
            } else if nearer + tied < left {
                (open.start, left) = (equal.end, left - nearer - tied);
            } else {
                (open, left) = (equal, left - nearer);
                break;
            }
        }
        Split { nearer: &self.found[..open.start], tied: &self.found[open], left }
    }

    /// Partitions a range into the sites nearer than its middle one, as near, and further. Gives the second part.
    fn partition(&mut self, range: Range<usize>) -> Range<usize> {
        let (sites, found) = (self.sites, &mut self.found[..]);
        found.swap(range.start, range.start + range.len() / 2);
        let (mut own, mut other) = (Room::new(), Room::new());
        let pivot = sites.position(found[range.start].site, &mut own);
        let (mut equal, mut further) = (range.start..range.start + 1, range.end);
        while equal.end < further {
            match sites.space.compare(self.position, sites.position(found[equal.end].site, &mut other), pivot) {
                Ordering::Less => {
                    found.swap(equal.start, equal.end);
                    equal = equal.start + 1..equal.end + 1;
                }
                Ordering::Equal => equal.end += 1,
                Ordering::Greater => {
                    further -= 1;
                    found.swap(equal.end, further);
                }
            }
        }
        equal
    }
}

pub(crate) fn count_rows(neighbors: &[Neighbor]) -> u32 {
    neighbors.iter().map(|neighbor| neighbor.copies).sum()
}
