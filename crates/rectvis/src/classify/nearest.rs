//! The sites nearest to one query: gathered by rounded distances, and then told apart exactly.

use std::cmp::Ordering;
use std::ops::Range;

use smallvec::SmallVec;

use super::sites::Sites;
use super::space::Tolerance;

/// So many sites are held without allocating.
pub(super) const INLINE: usize = 64;

#[derive(Clone, Copy)]
pub(super) struct Neighbor {
    distance: f64,
    pub site: u32,
    pub copies: u32,
}

/// The sites seen so far that may lie within the k-th distance.
pub(super) struct Nearest<'a> {
    pub sites: &'a Sites,
    neighbors: u32,
    tolerance: Tolerance,
    /// A site whose rounded distance is above this has k rows that are truly nearer.
    pub reach: f64,
    found: SmallVec<[Neighbor; INLINE]>,
    /// So many at the start of `found` are in order.
    sorted: usize,
    /// About how many nanoseconds the search has cost.
    pub work: usize,
}

/// The rows that vote: those of `nearer` have a vote each, and those of `tied` share the `left` votes equally.
pub(super) struct Voters<'a> {
    pub nearer: &'a [Neighbor],
    pub tied: &'a [Neighbor],
    pub left: u32,
}

impl<'a> Nearest<'a> {
    #[inline(always)]
    pub fn new(sites: &'a Sites, neighbors: u32) -> Self {
        let tolerance = sites.space.tolerance(sites.width);
        Self { sites, neighbors, tolerance, reach: f64::INFINITY, found: SmallVec::new(), sorted: 0, work: 0 }
    }

    /// Forgets the sites, so that they can be offered again, but keeps the reach.
    pub fn rewind(&mut self) {
        self.found.clear();
        self.sorted = 0;
    }

    /// Changes to another measure of distance, and keeps the sites that may vote so far.
    pub fn measure_anew(&mut self, distance: impl Fn(u32) -> f64) {
        self.finish();
        self.found.iter_mut().for_each(|neighbor| neighbor.distance = distance(neighbor.site));
        self.reach = f64::INFINITY;
        self.sort();
    }

    /// Considers a site that has not been offered before.
    #[inline(always)]
    pub fn offer(&mut self, site: u32, distance: f64) {
        if distance <= self.reach {
            self.insert(Neighbor { distance, site, copies: self.sites.copies[site as usize] });
        }
    }

    fn insert(&mut self, new: Neighbor) {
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

    /// Narrows the reach, and drops what lies beyond it. All that was found is in order.
    #[inline(always)]
    fn trim(&mut self) {
        if let Some(distance) = self.kth_distance() {
            self.reach = self.reach.min(self.tolerance.widen(distance));
            while self.found.last().is_some_and(|last| last.distance > self.reach) {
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

    /// Ends the search, in which every site within the true k-th distance was offered. Gives the sites that may vote.
    pub fn finish(&mut self) -> &[Neighbor] {
        if self.sorted < self.found.len() {
            self.sort();
        }
        &self.found
    }

    /// The voters for the query at `position`, after [`finish`](Self::finish).
    pub fn voters(&mut self, position: &[f64]) -> Voters<'_> {
        // The k-th of the rounded distances is as near to the true k-th as each is to its own.
        let kth = self.kth_distance().expect("a classifier has k rows");
        let sure = self.found.partition_point(|neighbor| self.tolerance.widen(neighbor.distance) < kth);
        let (mut open, mut left) = (sure..self.found.len(), self.neighbors - rows(&self.found[..sure]));
        // Quickselect, until one site is open, or those that are open tie, or all of them get a whole vote.
        while open.len() > 1 && rows(&self.found[open.clone()]) > left {
            let equal = self.partition(open.clone(), position);
            let (nearer, tied) = (rows(&self.found[open.start..equal.start]), rows(&self.found[equal.clone()]));
            if nearer >= left {
                open.end = equal.start;
            } else if nearer + tied < left {
                (open.start, left) = (equal.end, left - nearer - tied);
            } else {
                (open, left) = (equal, left - nearer);
                break;
            }
        }
        Voters { nearer: &self.found[..open.start], tied: &self.found[open], left }
    }

    /// Parts a range into the sites nearer than its middle one, as near, and further. Gives the second part.
    fn partition(&mut self, range: Range<usize>, position: &[f64]) -> Range<usize> {
        let (sites, found) = (self.sites, &mut self.found[..]);
        found.swap(range.start, range.start + range.len() / 2);
        let pivot = sites.position(found[range.start].site);
        let (mut equal, mut further) = (range.start..range.start + 1, range.end);
        while equal.end < further {
            match sites.space.compare(position, sites.position(found[equal.end].site), pivot) {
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

pub(super) fn rows(neighbors: &[Neighbor]) -> u32 {
    neighbors.iter().map(|neighbor| neighbor.copies).sum()
}
