//! The class of a query from a short list of candidates, where rounded distances leave no doubt.
//!
//! A candidate's *key* is its rounded distance as a 32-bit float, with its place in the list in at least two last bits.
//! Keys sort without branches. A batch is measured in *packets*, a query to a vector lane, from the table's digest of the
//! sites. A lone query, and one that a packet leaves in doubt, is measured from the points themselves.

use std::array::from_fn;
use std::hint::black_box;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x8, mask32x8, u32x4, u32x8, u32x16};

use super::stage::Stage;
use super::table::digest::{CLASS_SHIFT, COPIES, Digest, IS_MIXED};
use super::table::site_weights::{SiteWeights, weigh, weigh_exactly};
use super::table::{BLOCK, Entry, MAX_LIST, Quad};
use crate::Weights;
use crate::geometry::distance::IN_ORDER;
use crate::geometry::exact::two_to;
use crate::geometry::metric::Norm;
use crate::geometry::space::Space;
use crate::geometry::sphere;
use crate::input::MIXED;
use crate::search::Sites;

/// The keys that are kept: those of the voters, and that of the first site that does not vote.
pub(super) const RANKS: usize = 16;

const LANES: usize = 8;

/// More quads than this do not stay in a near cache.
const CACHED: usize = 1 << 15;

impl Stage {
    /// Gives a class to those of the `open` entries whose shortlist shows it; only to those where all votes go to one
    /// class, if `unanimous`.
    pub fn try_shortlists(&self, level: Level, queries: &[f64], entries: &mut [Entry], open: &[u8], unanimous: bool) {
        let Some(table) = self.table.as_ref().filter(|_| (self.rule.neighbors as usize) < RANKS) else { return };
        let (sites, neighbors, uniform) =
            (self.rows.sites(), self.rule.neighbors, self.rule.weights == Weights::Uniform);
        let (lists, digest, weights) = (table.lists(), &table.digest, &table.weights);
        let shortlists = Shortlists { level, sites, lists, digest, weights, queries, neighbors, unanimous, uniform };
        match *open {
            [index] => shortlists.try_alone(index.into(), &mut entries[usize::from(index)]),
            _ => shortlists.try_packets(entries, open),
        }
    }
}

struct Shortlists<'a> {
    level: Level,
    sites: &'a Sites,
    lists: &'a [Quad],
    digest: &'a Digest,
    weights: &'a SiteWeights,
    queries: &'a [f64],
    neighbors: u32,
    /// Whether only a class with all votes will do, and whether votes count the same at every distance.
    unanimous: bool,
    uniform: bool,
}

impl Shortlists<'_> {
    #[inline(always)]
    fn point(&self, index: usize) -> [f64; 3] {
        match (self.sites.space, self.sites.features) {
            (Space::Sphere(unit), _) => sphere::unit_vector(sphere::position(self.queries.as_chunks().0[index], unit)),
            (Space::Flat(_) | Space::Cosine, 1) => [self.queries[index], 0.0, 0.0],
            (Space::Flat(_) | Space::Cosine, 2) => [self.queries[2 * index], self.queries[2 * index + 1], 0.0],
            (Space::Flat(_) | Space::Cosine, _) => self.queries.as_chunks().0[index],
        }
    }

    fn try_alone(&self, index: usize, entry: &mut Entry) {
        let list = self.lists[entry.quads()].as_flattened();
        if !list.is_empty() {
            let point = self.point(index);
            let class = match point[..self.sites.width] {
                [x] => self.alone([x], list),
                [x, y] => self.alone([x, y], list),
                _ => self.alone(point, list),
            };
            *entry = Entry::of_class(class).unwrap_or(*entry);
        }
    }

    #[inline(always)]
    fn alone<const W: usize>(&self, point: [f64; W], list: &[u32]) -> u32 {
        match (self.neighbors, self.sites.space.norm()) {
            (1, Norm::Euclidean) => self.nearest(Norm::Euclidean, point, list),
            (1, norm) => self.nearest(norm, point, list),
            _ => dispatch!(self.level, simd => self.majority(simd, point, list)),
        }
    }

    /// One neighbour needs only two keys, which can have 64 bits. Far from a dense curve that is 2 to 4 times as fast.
    #[inline(always)]
    fn nearest<const W: usize>(&self, norm: Norm, point: [f64; W], list: &[u32]) -> u32 {
        let (points, places) = (self.sites.values.as_chunks::<W>().0, MAX_LIST as u64 - 1);
        let (mut first, mut second) = (u64::MAX, u64::MAX);
        for (place, &site) in (0..).zip(list) {
            let key = norm.between::<IN_ORDER>(&point, &points[site as usize]).to_bits() & !places | place;
            (first, second) = (first.min(key), second.min(first.max(key)));
        }
        // An infinite key with its places set is NaN, and nearer than none.
        let sure =
            self.sites.space.tolerance(W).widen(f64::from_bits(first | places)) < f64::from_bits(second & !places);
        let tag = self.tag(list, (first & places) as u32);
        let will_do = tag & IS_MIXED == 0 || (tag & COPIES > 0 && !self.unanimous);
        if sure && will_do { tag >> CLASS_SHIFT } else { MIXED }
    }

    /// Keys that differ by two units of what the places leave are more than 2^-23 of their size apart, which is beyond
    /// any tolerance's factor; and 2^25 times its floor is added first, so that that is covered too.
    #[inline(always)]
    fn majority<S: Simd, const W: usize>(&self, simd: S, point: [f64; W], list: &[u32]) -> u32 {
        let (space, points) = (self.sites.space, self.sites.values.as_chunks::<W>().0);
        let (floor, scale) = (space.tolerance(W).floor * two_to(25), space.norm().power(self.digest.scale));
        let (places, mut least) = (list.len().next_power_of_two() as u32 - 1, u32x16::splat(simd, u32::MAX));
        for (place, &site) in (0..).zip(list) {
            let distance = space.norm().between::<IN_ORDER>(&point, &points[site as usize]);
            let key = (((distance + floor) * scale) as f32).to_bits() & !places | place;
            // One step of an insertion sort, in all lanes at once.
            least = least.min(least.shift_elements_right::<1>(0).max(key));
        }
        let keys = least.to_array();
        let (class, _) = self.vote(
            simd,
            #[inline(always)]
            |rank| {
                let apart = (keys[rank + 1] & !places) - (keys[rank] & !places) > places + 1;
                (u32x8::splat(simd, self.tag(list, keys[rank] & places)), mask32x8::splat(simd, apart))
            },
            (1, |rank, _| list.get((keys[rank] & places) as usize)),
        );
        class[0]
    }

    #[inline(always)]
    fn tag(&self, list: &[u32], place: u32) -> u32 {
        list.get(place as usize).map_or(IS_MIXED, |&site| self.digest.sites[site as usize][3])
    }

    fn try_packets(&self, entries: &mut [Entry], open: &[u8]) {
        // A counting sort by the lengths of the lists, so that few lanes wait. Those without a list come first.
        let length = |index: u8| entries[usize::from(index)].quads().len();
        let (mut starts, mut sorted) = ([0u16; MAX_LIST / 4 + 2], [0; BLOCK]);
        open.iter().for_each(|&index| starts[length(index) + 1] += 1);
        (1..starts.len()).for_each(|length| starts[length] += starts[length - 1]);
        let unlisted = usize::from(starts[1]);
        for &index in open {
            let start = &mut starts[length(index)];
            (sorted[usize::from(*start) % BLOCK], *start) = (index, *start + 1);
        }
        let listed = &sorted[unlisted..open.len()];
        if self.lists.len() > CACHED {
            // Here the loads overlap, which is 1.1 times as fast on a large scan as to wait for each list in its turn.
            let lists = listed.iter().map(|&index| &self.lists[entries[usize::from(index)].quads()]);
            black_box(lists.fold(0, |all, list| all ^ list[0][0] ^ list[list.len() / 2][0] ^ list[list.len() - 1][3]));
        }
        match self.sites.space.norm() {
            Norm::Euclidean => dispatch!(self.level, simd => for packet in listed.rchunks(LANES) {
                self.try_packet((simd, Norm::Euclidean), packet, entries);
            }),
            norm => dispatch!(self.level, simd => for packet in listed.rchunks(LANES) {
                self.try_packet((simd, norm), packet, entries);
            }),
        }
    }

    /// Tries some queries that have lists, the longest last.
    #[inline(always)]
    fn try_packet<S: Simd>(&self, (simd, norm): (S, Norm), packet: &[u8], entries: &mut [Entry]) {
        let (mut lists, mut offsets): ([&[Quad]; LANES], _) = ([&[]; LANES], [[0.0; LANES]; 3]);
        for (lane, &index) in packet.iter().take(LANES).enumerate() {
            lists[lane] = &self.lists[entries[usize::from(index)].quads()];
            [offsets[0][lane], offsets[1][lane], offsets[2][lane]] = self.digest.offset(&self.point(index.into()));
        }
        let [x, y, z] = &offsets;
        let queries = [f32x8::from_slice(simd, x), f32x8::from_slice(simd, y), f32x8::from_slice(simd, z)];
        let (longest, padding) = (lists[packet.len() - 1].len(), [self.sites.len() as u32; 4]);
        let places = 4 * longest.next_power_of_two() as u32 - 1;
        let mut least = [[f32::INFINITY.to_bits(); LANES]; RANKS];
        for quad in 0..longest {
            let quads: [&Quad; LANES] = from_fn(|lane| lists[lane].get(quad).unwrap_or(&padding));
            let mut keys = [u32x8::splat(simd, 0); 4];
            for place in 0..4 {
                let distances = self.distances((simd, norm), queries, from_fn(|lane| quads[lane][place]));
                keys[place] = distances.to_bits() & !places | (4 * quad + place) as u32;
            }
            for rank in &mut least[..=self.neighbors as usize] {
                let mut kept = u32x8::load_array_ref(simd, rank);
                for key in &mut keys {
                    (kept, *key) = (kept.min(*key), kept.max(*key));
                }
                kept.store_array(rank);
            }
        }

        // With u = 2^-24, the offsets of a query q and of a site at the distance d err by u (2|q| + d) together, and
        // measuring adds 4ud. For two sites this allows at least 1.5 times that. The last term covers what underflows,
        // and the error of unit vectors.
        let error = (queries[0].abs() + queries[1].abs() + queries[2].abs()) * two_to(-21) as f32 + two_to(-40) as f32;
        let (classes, sure) = self.vote(
            simd,
            #[inline(always)]
            |rank| {
                let keys = u32x8::load_array_ref(simd, &least[rank]);
                let next = u32x8::load_array_ref(simd, &least[rank + 1]);
                let (mut own, mut next) = (f32x8::from_bits(keys | places), f32x8::from_bits(next & !places));
                if norm == Norm::Euclidean {
                    (own, next) = (own.sqrt(), next.sqrt());
                }
                // An infinite key stands for a length of at least 2^63. With its places set it is NaN, and nearer than none.
                let apart = next.min(two_to(63) as f32).simd_gt(own * (1.0 + two_to(-20) as f32) + error);
                let places = (keys & places).to_array();
                (u32x8::load_array(simd, from_fn(|lane| self.tag(lists[lane].as_flattened(), places[lane]))), apart)
            },
            (LANES, |rank, lane| lists[lane].as_flattened().get((least[rank][lane] & places) as usize)),
        );
        let (classes, sure) = (classes.to_array(), sure.to_bitmask());
        for (lane, &index) in packet.iter().take(LANES).enumerate() {
            let entry = &mut entries[usize::from(index)];
            *entry = Entry::of_class(classes[lane]).unwrap_or(*entry);
            if sure >> lane & 1 == 0 {
                self.try_alone(index.into(), entry);
            }
        }
    }

    /// The rounded distance from each lane's query to its site.
    #[inline(always)]
    fn distances<S: Simd>(&self, (simd, norm): (S, Norm), queries: [f32x8<S>; 3], sites: [u32; LANES]) -> f32x8<S> {
        let mut own = [u32x4::splat(simd, 0); LANES];
        for lane in 0..LANES {
            own[lane] = u32x4::load_array_ref(simd, &self.digest.sites[sites[lane] as usize]);
        }
        let [a, b, c, d, e, f, g, h] = own;
        let (low, high) = (a.combine(b).deinterleave(c.combine(d)), e.combine(f).deinterleave(g.combine(h)));
        let ((x, z), (y, _)) = (low.0.deinterleave(high.0), low.1.deinterleave(high.1));
        let (x, y, z) = (f32x8::from_bits(x), f32x8::from_bits(y), f32x8::from_bits(z));
        let (x, y, z) = (x - queries[0], y - queries[1], z - queries[2]);
        match norm {
            Norm::Euclidean => x.mul_add(x, y.mul_add(y, z * z)),
            Norm::Manhattan => x.abs() + y.abs() + z.abs(),
            Norm::Chebyshev => x.abs().max(y.abs()).max(z.abs()),
        }
    }

    /// The class that wins in each lane, or [`MIXED`]; and the lanes whose voters are not in doubt.
    ///
    /// `tag` gives that of the site of a rank, and whether it is surely nearer than the next. `site` gives the site itself, in
    /// one of the first `lanes`.
    #[inline(always)]
    fn vote<'s, S: Simd>(
        &self,
        simd: S,
        tag: impl Fn(usize) -> (u32x8<S>, mask32x8<S>),
        (lanes, site): (usize, impl Fn(usize, usize) -> Option<&'s u32>),
    ) -> (u32x8<S>, mask32x8<S>) {
        let (zero, all, yes) = (u32x8::splat(simd, 0), u32x8::splat(simd, self.neighbors), mask32x8::splat(simd, true));
        let (mut left, mut best, mut sure, mut pure, mut after_gap) = (all, zero, yes, yes, yes);
        let mut ballots = [(zero, zero); RANKS];
        for rank in 0..self.neighbors as usize {
            let (tags, before_gap) = tag(rank);
            let (class, copies, is_out) = (tags >> CLASS_SHIFT, tags & COPIES, left.simd_eq(0));
            let votes = copies.min(left);
            // The last voter must be surely nearer than the next site; and surely the last, if only some of its rows vote.
            sure &= is_out | copies.simd_lt(left) | (before_gap & (after_gap | copies.simd_eq(left)));
            // A site of several classes knows the winner if it has all votes.
            pure &=
                is_out | (tags & IS_MIXED).simd_eq(0) | (votes.simd_eq(all) & mask32x8::splat(simd, !self.unanimous));
            let mut total = votes;
            for &(earlier, votes) in &ballots[..rank] {
                total = earlier.simd_eq(class).select(total + votes, total);
            }
            // The most votes win, and among equals the first class.
            best = best.max(total << (32 - CLASS_SHIFT) | !tags >> CLASS_SHIFT);
            (ballots[rank], left, after_gap) = ((class, votes), left - votes, before_gap);
        }
        let (is_unanimous, none) = ((best >> (32 - CLASS_SHIFT)).simd_eq(all), u32x8::splat(simd, MIXED));
        let will_do = sure & pure & (is_unanimous | mask32x8::splat(simd, self.uniform && !self.unanimous));
        let (winners, is_split) = (will_do.select(!best & (u32::MAX >> CLASS_SHIFT), none), will_do & !is_unanimous);
        if self.weights.rounded.is_empty() || !is_split.any_true() {
            return (winners, sure);
        }
        let ballots = &ballots[..self.neighbors as usize];
        let weight = |rank, lane| site(rank, lane).and_then(|&site| self.weights.rounded.get(site as usize));
        let (heaviest, is_clear) = weigh(
            simd,
            ballots,
            #[inline(always)]
            |rank| {
                f32x8::load_array(
                    simd,
                    from_fn(|lane| weight(rank, lane).filter(|_| lane < lanes).map_or(0.0, |&own| own)),
                )
            },
        );
        let (mut winners, mut close) = (is_split.select(heaviest, winners), (is_split & !is_clear).to_bitmask());
        while let lane = close.trailing_zeros() as usize
            && lane < lanes
        {
            let whole = |rank| site(rank, lane).and_then(|&site| self.weights.whole.get(site as usize));
            let own = ballots.iter().enumerate().take_while(|(_, (_, votes))| votes[lane] > 0);
            winners[lane] = weigh_exactly(own.map(|(rank, (class, votes))| (class[lane], votes[lane], whole(rank))));
            close &= close - 1;
        }
        (winners, sure)
    }
}
