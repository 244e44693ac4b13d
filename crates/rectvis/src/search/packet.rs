//! Eight queries descend the tree together, one in each lane of a vector. Neighbours along a curve meet mostly the same
//! nodes, so they share every load and branch.
//!
//! A site's *key* for a query is its rounded distance, with the site's number in place of the last bits. Each lane keeps its
//! k + 1 least keys in order, by minima and maxima alone. Where the last of them is surely beyond the k-th distance, the
//! others hold all that can vote.
//!
//! Otherwise the lane descends once more, with more slots for sites that tie. It then measures from a *base* just below its
//! least distance, so that the bits of a key all go to what tells the sites apart.

use std::ops::Range;

use fearless_simd::{Level, Select, Simd, SimdBase, SimdFloat, SimdMask, dispatch, f64x8, mask64x8, u64x8};

use super::traversal::Search;
use super::tree::{LEAF_SIZE, LEVELS};
use crate::Result;
use crate::geometry::exact::two_to;
use crate::geometry::kd_tree::ROOT;
use crate::geometry::metric::Norm;
use crate::geometry::space::{Space, Tolerance};
use crate::geometry::sphere;
use crate::runtime::{Cancellation, memory};

const LANES: usize = 8;

/// A key moves past every slot, so for more neighbours a search of its own is faster.
const MAX_NEIGHBORS: u32 = 128;

/// The further slots of a second descent.
const SPARE: usize = 8;

/// A distance starts from this, which is far below any tolerance's floor. No key is then subnormal, and so slow.
const LEAST: f64 = two_to(-1020);

/// A distance is cut off here. Such a key stands for no site.
const ABSENT: f64 = two_to(1000);

/// At a node of more sites, the lanes part if they lean to different children.
const PARTING: usize = 512;

/// After so many sites, the first descent and the second give up a far query as soon as its keys are all alike.
const PATIENCE: [usize; 2] = [192, 1024];

/// See [`Search::each_candidates`].
pub(super) fn search(
    search: &Search,
    level: Level,
    positions: &[f64],
    neighbors: u32,
    cancellation: &mut Cancellation,
    mut answer: impl FnMut(usize, Option<&[u32]>) -> Result<usize>,
) -> Result<()> {
    let sites = &search.sites;
    if neighbors > MAX_NEIGHBORS {
        return (0..positions.len() / sites.features).try_for_each(|index| cancellation.poll(answer(index, None)?));
    }
    macro_rules! with {
        ($width:literal, $norm:expr) => {
            dispatch!(level, simd => Packet::<_, $width>::new(simd, search, neighbors)?.each($norm, positions, cancellation, &mut answer))
        };
    }
    match (sites.width, sites.space.norm()) {
        (2, Norm::Euclidean) => with!(2, Norm::Euclidean),
        (3, Norm::Euclidean) => with!(3, Norm::Euclidean),
        (1, norm) => with!(1, norm),
        (2, norm) => with!(2, norm),
        (_, norm) => with!(3, norm),
    }
}

struct Packet<'a, S: Simd, const W: usize> {
    simd: S,
    search: &'a Search,
    points: &'a [[f64; W]],
    boxes: &'a [[[f64; W]; 2]],
    /// The bits of a key that hold its site.
    site_bits: u64,
    /// That of distances, and of what a key has lost of one.
    tolerance: Tolerance,
    neighbors: usize,
    /// The least keys, ascending.
    least: Vec<f64x8<S>>,
    /// The nodes that wait, at most two for each level, and their distances. Lanes that need not go there have infinity.
    waiting: Vec<(f64x8<S>, usize)>,
    /// The keys of a leaf, and last one that stands for no site.
    keys: [f64x8<S>; LEAF_SIZE + 1],
}

impl<'a, S: Simd, const W: usize> Packet<'a, S, W> {
    #[inline(always)]
    fn new(simd: S, search: &'a Search, neighbors: u32) -> Result<Self> {
        let (sites, absent) = (&search.sites, f64x8::splat(simd, ABSENT));
        let bits = sites.len().ilog2() + 1;
        Ok(Self {
            simd,
            search,
            points: sites.values.as_chunks().0,
            boxes: search.tree.boxes(),
            site_bits: (1 << bits) - 1,
            // A key differs from its distance by a share of less than 2^(bits − 52), and by LEAST.
            tolerance: sites.space.tolerance(W).beyond(two_to(bits as i32 - 52)),
            neighbors: neighbors as usize,
            least: memory::with_capacity(neighbors as usize + 1 + SPARE)?,
            waiting: memory::filled((absent, ROOT), 2 * LEVELS)?,
            keys: [absent; LEAF_SIZE + 1],
        })
    }

    #[inline(always)]
    fn each(
        &mut self,
        norm: Norm,
        positions: &[f64],
        cancellation: &mut Cancellation,
        answer: &mut impl FnMut(usize, Option<&[u32]>) -> Result<usize>,
    ) -> Result<()> {
        let (sites, mut candidates) = (&self.search.sites, [0; MAX_NEIGHBORS as usize + 1 + SPARE]);
        let count = positions.len() / sites.features;
        for first in (0..count).step_by(LANES) {
            let mut points = [[0.0; W]; LANES];
            for (lane, point) in points.iter_mut().enumerate() {
                let index = (first + lane).min(count - 1);
                match sites.space {
                    Space::Flat(_) | Space::Cosine => *point = positions.as_chunks().0[index],
                    Space::Sphere(_) => {
                        point.copy_from_slice(&sphere::unit_vector(positions.as_chunks().0[index])[..W])
                    }
                }
            }
            let (mut open, mut work) = ((1u64 << LANES.min(count - first)) - 1, 0);
            let (mut bases, mut slots) = (f64x8::splat(self.simd, -LEAST), self.neighbors + 1);
            // A site is further than one with a key if its own is above that key times the factor, plus the lane's floor.
            let mut floors = f64x8::splat(self.simd, self.tolerance.floor);
            while open != 0 {
                self.least.clear();
                self.least.resize(slots, f64x8::splat(self.simd, ABSENT));
                let (steps, left) = self.descend(norm, &points, open, bases, floors);
                work += steps;
                for lane in (0..LANES).filter(move |lane| open >> lane & 1 == 1) {
                    let is_left = left >> lane & 1 == 1;
                    let found = self.candidates(lane, floors[lane], &mut candidates).filter(|_| !is_left);
                    if found.is_some() || slots > self.neighbors + 1 {
                        work += answer(first + lane, found)?;
                        open ^= 1 << lane;
                    }
                }
                // No distance is below the least key by more than the tolerance, so all are above this base. A sum that
                // starts from minus the base errs by no more than the distance would, and the floor gains that share of the
                // base. A maximum can have no base.
                if open != 0 && norm != Norm::Chebyshev {
                    let Tolerance { factor, floor } = self.tolerance;
                    bases = ((self.least[0] - floor) / factor.powi(3)).max(-LEAST);
                    floors = bases.mul_add(sites.space.tolerance(W).factor - 1.0, floor);
                }
                slots += SPARE;
            }
            cancellation.poll(work)?;
        }
        Ok(())
    }

    /// Finds the least keys of some lanes. Gives the work in nanoseconds, and a bit for each lane that was given up.
    #[inline(always)]
    fn descend(
        &mut self,
        norm: Norm,
        points: &[[f64; W]; LANES],
        lanes: u64,
        bases: f64x8<S>,
        floors: f64x8<S>,
    ) -> (usize, u64) {
        let (simd, tree, last) = (self.simd, &self.search.tree, self.neighbors - 1);
        let mut queries = [f64x8::splat(simd, 0.0); W];
        for (axis, values) in queries.iter_mut().enumerate() {
            *values = f64x8::from_slice(simd, &points.map(|point| point[axis]));
        }
        let (near, far) = (-bases, f64x8::splat(simd, f64::INFINITY));
        // Beyond its bound a lane has k sites that are surely nearer, or only distances that are cut off.
        let mut bound = f64x8::splat(simd, ABSENT);
        let (mut count, mut nodes, mut measured, mut far_lanes, mut left) = (1, 0, 0, 0, 0);
        let is_second = self.least.len() > self.neighbors + 1;
        let patience = PATIENCE[usize::from(is_second)];
        self.waiting[0] = (mask64x8::from_bitmask(simd, lanes).select(near, far), ROOT);
        while count > 0 {
            count -= 1;
            let (mut distances, mut node) = self.waiting[count];
            loop {
                let active = distances.simd_le(bound);
                if !active.any_true() {
                    break;
                }
                let Some(first) = tree.first_child(node) else {
                    let sites = tree.range(node);
                    if measured < patience && measured + sites.len() >= patience {
                        far_lanes = self.far_lanes(points) & lanes;
                    }
                    measured += sites.len();
                    // The other lanes measure infinity, so no lane meets a site twice.
                    self.visit(norm, &queries, active.select(near, far), sites);
                    bound = self.least[last].mul_add(self.tolerance.factor, floors);
                    if far_lanes != 0 {
                        left |= far_lanes & self.least[self.least.len() - 1].simd_le(bound).to_bitmask();
                        // For a base it is enough to know the least distance to within the tolerance.
                        let enough = if is_second { -far } else { self.least[0] / self.tolerance.factor };
                        bound = mask64x8::from_bitmask(simd, left).select(enough, bound);
                    }
                    break;
                };
                nodes += 1;
                let a = active.select(self.to_box(norm, &queries, near, first), far);
                let b = active.select(self.to_box(norm, &queries, near, first + 1), far);
                let to_second = b.simd_lt(a).to_bitmask().count_ones() > a.simd_lt(b).to_bitmask().count_ones();
                let other = if to_second { (a, first) } else { (b, first + 1) };
                (distances, node) = if to_second { (b, first + 1) } else { (a, first) };
                // A lane that went to the wrong side of a large node would search that with no bound, so it comes back.
                let is_late = (other.0 + other.0).simd_lt(distances);
                if tree.range(node).len() > PARTING && is_late.any_true() {
                    self.waiting[count] = (is_late.select(distances, far), node);
                    (count, distances) = (count + 1, is_late.select(far, distances));
                }
                self.waiting[count] = other;
                count += 1;
            }
        }
        (100 + 8 * nodes + measured * (2 + self.least.len() / 4), left)
    }

    #[cold]
    fn far_lanes(&self, points: &[[f64; W]; LANES]) -> u64 {
        points.iter().rev().fold(0, |lanes, point| lanes << 1 | u64::from(self.search.far_from(point).is_some()))
    }

    /// By the same steps as for a point, so rounding never makes it more than the distance to a point in the box.
    #[inline(always)]
    fn to_box(&self, norm: Norm, queries: &[f64x8<S>; W], start: f64x8<S>, node: usize) -> f64x8<S> {
        let ([least, most], mut distances) = (&self.boxes[node], start);
        for axis in 0..W {
            distances = add(norm, distances, queries[axis] - queries[axis].max(least[axis]).min(most[axis]));
        }
        distances
    }

    #[inline(always)]
    fn key(&self, norm: Norm, queries: &[f64x8<S>; W], start: f64x8<S>, site: usize, point: &[f64; W]) -> f64x8<S> {
        let mut distances = start;
        for axis in 0..W {
            distances = add(norm, distances, queries[axis] - point[axis]);
        }
        f64x8::from_bits(distances.min(ABSENT).to_bits() & !self.site_bits | u64x8::splat(self.simd, site as u64))
    }

    /// Inserts the keys of some sites among the least.
    #[inline(always)]
    fn visit(&mut self, norm: Norm, queries: &[f64x8<S>; W], start: f64x8<S>, sites: Range<usize>) {
        let points = &self.points[sites.clone()];
        // For one neighbour, slots that stay in registers are faster.
        if let [mut first, mut second] = self.least[..] {
            for (site, point) in sites.zip(points) {
                let key = self.key(norm, queries, start, site, point);
                (first, second) = (first.min(key), second.min(first.max(key)));
            }
            (self.least[0], self.least[1]) = (first, second);
            return;
        }
        // A bit marks each key that is worth inserting. To store just those, each at a place that depends on the comparisons
        // before it, stalls the loop: a search then takes up to 1.8 times as long.
        let (greatest, mut passed) = (self.least[self.least.len() - 1], 0u64);
        for (place, point) in points.iter().enumerate() {
            self.keys[place] = self.key(norm, queries, start, sites.start + place, point);
            passed |= u64::from(self.keys[place].simd_lt(greatest).any_true()) << place;
        }
        while passed != 0 {
            let mut keys = [greatest; 4];
            for key in &mut keys {
                *key = self.keys[(passed.trailing_zeros() as usize).min(LEAF_SIZE)];
                passed &= passed.wrapping_sub(1);
            }
            for slot in &mut self.least {
                let mut kept = *slot;
                for key in &mut keys {
                    (kept, *key) = (kept.min(*key), kept.max(*key));
                }
                *slot = kept;
            }
        }
    }

    /// The sites of a lane's keys, up to the first that is surely beyond the k-th distance. `None` if none is.
    #[inline(always)]
    fn candidates<'c>(&self, lane: usize, floor: f64, sites: &'c mut [u32]) -> Option<&'c [u32]> {
        let (mut lacking, mut limit) = (self.neighbors as i64, f64::INFINITY);
        for (count, keys) in self.least.iter().enumerate() {
            let key = keys.as_slice()[lane];
            if key.min(ABSENT) > limit {
                return Some(&sites[..count]);
            } else if key >= ABSENT {
                return None;
            }
            sites[count] = (key.to_bits() & self.site_bits) as u32;
            if lacking > 0 {
                lacking -= i64::from(self.search.sites.copies[sites[count] as usize]);
                limit = if lacking > 0 { limit } else { key * self.tolerance.factor + floor };
            }
        }
        None
    }
}

/// [`Norm::add`] in each lane. A fused product only spares a rounding.
#[inline(always)]
fn add<S: Simd>(norm: Norm, distances: f64x8<S>, gaps: f64x8<S>) -> f64x8<S> {
    match norm {
        Norm::Euclidean => gaps.mul_add(gaps, distances),
        Norm::Manhattan => distances + gaps.abs(),
        Norm::Chebyshev => distances.max(gaps.abs()),
    }
}
