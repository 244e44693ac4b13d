//! The search among heads. Each query takes a first bound from the leaves nearest to it. Then the queries sweep the tree
//! together, so that a leaf is fetched once for all that need it.

use fearless_simd::{Level, Select, Simd, SimdBase, SimdIntWiden, SimdMask, dispatch, i16x16, i32x8, i32x16};
use smallvec::{Array, SmallVec};

use super::Heads;
use super::ball::RADIUS;
use super::code::{BEYOND, Margin, PARTS};
use super::plan::STEP;
use super::tree::{CHILDREN, LEAF, lanes, square};
use crate::Result;
use crate::input::with_floats;
use crate::runtime::memory;
use crate::search::nearest::Nearest;
use crate::search::wide::refine::refine;
use crate::search::wide::{MAX_QUERIES, Open, Poll};

/// The queries that need a node are the bits of so many masks.
const MASKS: usize = MAX_QUERIES / BITS;
const BITS: usize = u64::BITS as usize;

/// The most leaves that give a first bound.
const SEEDS: usize = 8;

/// So many sites go through the later steps at a time, so that their loads overlap.
const PENDING: usize = 64;

/// One query.
struct Probe<'a, 's> {
    nearest: &'a mut Nearest<'s>,
    code: &'a [i16],
    head: &'a [[i16; 2]],
    /// The squared length of the head, and the length of the point in the ball.
    square: i32,
    length: f64,
    /// For each part, the greatest squared distance up to its end that a site within the bound can have. They are −1 once the
    /// query has given up.
    limits: [i32; PARTS],
    seeds: [u32; SEEDS],
    /// How many more sites it may measure. Beyond that a scan or a tree is faster.
    budget: usize,
}

/// A site that has not been ruled out.
#[derive(Clone, Copy)]
struct Pending {
    probe: u32,
    place: u32,
    /// The squared distance so far, and the share of the last rest in it.
    distance: i32,
    of_rest: i32,
}

struct Sweep<'a, 's> {
    level: Level,
    heads: &'a Heads,
    margins: SmallVec<[Margin; PARTS]>,
    probes: SmallVec<[Probe<'a, 's>; 1]>,
    pending: SmallVec<[Pending; PENDING]>,
}

impl Heads {
    /// Offers every site that may lie within the k-th distance. It leaves `open` the queries for which the codes rule out too
    /// little, such as those outside the ball. They give up sooner if there is a tree to turn to.
    pub fn search(&self, level: Level, open: &mut Open, has_tree: bool, poll: Poll) -> Result<()> {
        let Some(sites) = open.first().map(|nearest| nearest.sites) else { return Ok(()) };
        let (coder, count) = (&self.coder, open.len());
        let (width, columns) = (sites.width, coder.axes.columns);
        let (mut inside, mut turned) = (zeros::<[f32; 128]>(count * width)?, zeros::<[f32; 128]>(count * columns)?);
        let (mut squares, mut codes) = (zeros::<[f64; 1]>(count)?, zeros::<[i16; 160]>(count * coder.slots())?);
        for ((nearest, inside), square) in open.iter().zip(inside.chunks_exact_mut(width)).zip(&mut squares) {
            *square = coder.ball.draw_in(level, nearest.point, inside);
        }
        coder.axes.multiply(level, &inside, &mut turned);

        let (margins, probes, pending) = (coder.margins().collect(), SmallVec::new(), SmallVec::new());
        let (mut sweep, mut all) = (Sweep { level, heads: self, margins, probes, pending }, [0; MASKS]);
        sweep.probes.try_reserve_exact(count).map_err(|_| memory::refused::<Probe>(count))?;
        let mut room = [[0; CHILDREN]; 2 * SEEDS];
        let each = turned.chunks_exact(columns).zip(squares).zip(codes.chunks_exact_mut(coder.slots()));
        for (index, (nearest, ((turned, length), code))) in open.iter_mut().zip(each).enumerate() {
            coder.write(level, turned, length, code);
            let budget = match has_tree {
                true if length == RADIUS * RADIUS => 0,
                true => (sites.len() / 8).min(1024) + 8 * nearest.neighbors as usize,
                false => sites.len() / 8 + 8 * nearest.neighbors as usize,
            };
            let head = &code[coder.parts[0].slots.clone()];
            let (square, head, length, limits) = (square(head), head.as_chunks().0, length.sqrt(), [BEYOND; PARTS]);
            sweep.probes.push(Probe { nearest, code, head, square, length, limits, seeds: [u32::MAX; SEEDS], budget });
            if budget > 0 {
                dispatch!(level, simd => sweep.seed(simd, index, &mut room));
                all[index / BITS] |= 1 << (index % BITS);
            }
        }
        sweep.flush();
        // Deep in a fold that is left out, the seeds give no bound. A tree passes over the fold, which is up to 5 times as fast.
        for (index, probe) in sweep.probes.iter_mut().enumerate().filter(|_| has_tree) {
            if probe.nearest.without.is_some() && probe.nearest.bound == f64::INFINITY {
                (probe.budget, all[index / BITS]) = (0, all[index / BITS] & !(1 << (index % BITS)));
            }
        }
        sweep.visit(self.tree.height(), 0, all, poll)?;
        sweep.flush();

        let has_given_up = SmallVec::<[bool; 8]>::from_iter(sweep.probes.iter().map(|probe| probe.budget == 0));
        drop(sweep);
        let mut has_given_up = has_given_up.into_iter();
        open.retain(|_| has_given_up.next() == Some(true));
        open.iter_mut().for_each(|nearest| nearest.rewind());
        Ok(())
    }
}

impl Sweep<'_, '_> {
    /// Follows the most promising nodes down to a few leaves, and offers their sites, the nearest heads first.
    #[inline(always)]
    fn seed<S: Simd>(&mut self, simd: S, index: usize, distances: &mut [[i32; CHILDREN]; 2 * SEEDS]) {
        let (tree, probe) = (&self.heads.tree, &mut self.probes[index]);
        let wanted = (self.heads.coder.slots() / 32 + probe.nearest.neighbors as usize / 8).clamp(1, SEEDS);
        let ([mut parents, mut nodes], mut count) = ([&mut [0; SEEDS], &mut [0; SEEDS]], 1);
        for height in (0..=tree.height()).rev() {
            (parents, nodes) = (nodes, parents);
            let mut children = 0;
            for (&parent, distances) in parents[..count].iter().zip(&mut *distances) {
                tree.promise(simd, height, parent, probe.head).store_slice(distances);
                children += tree.children(height, parent).len();
            }
            for node in &mut nodes[..wanted.min(children)] {
                let (at, _) = take_least(simd, &mut distances[..count]);
                *node = parents[at / CHILDREN] * CHILDREN + at % CHILDREN;
            }
            count = wanted.min(children);
        }
        let distances = &mut distances[..2 * count];
        for ((&leaf, seed), halves) in nodes.iter().zip(&mut probe.seeds).zip(distances.as_chunks_mut::<2>().0) {
            *seed = leaf as u32;
            let [[low, high]] = tree.to_leaf(simd, leaf, [probe.head]);
            low.store_slice(&mut halves[0]);
            high.store_slice(&mut halves[1]);
        }
        for _ in 0..(probe.nearest.neighbors as usize).min(count * LEAF) {
            let ((at, least), probe) = (take_least(simd, distances), &self.probes[index]);
            if least <= probe.limits[0] - probe.square {
                self.refine(index, tree.order[nodes[at / LEAF] * LEAF + at % LEAF]);
            }
        }
        for (&leaf, [low, high]) in nodes.iter().zip(distances.as_chunks::<2>().0) {
            self.pass_on(index, leaf, [i32x16::from_slice(simd, low), i32x16::from_slice(simd, high)]);
        }
    }

    /// Takes some probes through what lies below a node.
    fn visit(&mut self, height: usize, node: usize, probes: [u64; MASKS], poll: Poll) -> Result<()> {
        let mut wanted = [[0; CHILDREN]; MASKS];
        dispatch!(self.level, simd => {
            for (mask, (&probes, wanted)) in probes.iter().zip(&mut wanted).enumerate() {
                self.share_out(simd, height, node, (mask * BITS, probes), wanted);
            }
        });
        let children = wanted.iter().fold([0; CHILDREN], |all, own| std::array::from_fn(|at| all[at] | own[at]));
        for (at, child) in self.heads.tree.children(height, node).enumerate().filter(|&(at, _)| children[at] != 0) {
            let probes = std::array::from_fn(|mask| wanted[mask][at]);
            match height {
                0 => dispatch!(self.level, simd => self.measure_leaf(simd, child, probes)),
                _ => self.visit(height - 1, child, probes, poll)?,
            }
        }
        let count: u32 = probes.iter().map(|probes| probes.count_ones()).sum();
        poll(count as usize * 8 * self.heads.coder.slots())
    }

    /// Finds which of the probes from `first` on need each child of a node.
    #[inline(always)]
    fn share_out<S: Simd>(
        &self,
        simd: S,
        height: usize,
        node: usize,
        (first, probes): (usize, u64),
        wanted: &mut [u64; CHILDREN],
    ) {
        for bit in bits(probes) {
            let probe = &self.probes[first + bit];
            let mut near =
                self.heads.tree.to_boxes(simd, height, node, probe.head).simd_le(probe.limits[0]).to_bitmask();
            if height == 0 {
                let own = |&seed: &u32| u32::from(seed / CHILDREN as u32 == node as u32) << (seed % CHILDREN as u32);
                near &= !u64::from(probe.seeds.iter().fold(0, |all, seed| all | own(seed)));
            }
            for (child, wanted) in wanted.iter_mut().enumerate() {
                *wanted |= (near >> child & 1) << bit;
            }
        }
    }

    #[inline(always)]
    fn measure_leaf<S: Simd>(&mut self, simd: S, leaf: usize, probes: [u64; MASKS]) {
        // Two queries share each vector that is loaded.
        let (tree, mut waiting) = (&self.heads.tree, None::<usize>);
        for (mask, &probes) in probes.iter().enumerate() {
            for index in bits(probes).map(|bit| mask * BITS + bit) {
                let Some(other) = waiting.take() else {
                    waiting = Some(index);
                    continue;
                };
                let [own, others] = tree.to_leaf(simd, leaf, [self.probes[index].head, self.probes[other].head]);
                self.pass_on(index, leaf, own);
                self.pass_on(other, leaf, others);
            }
        }
        if let Some(index) = waiting {
            self.pass_on(index, leaf, tree.to_leaf(simd, leaf, [self.probes[index].head])[0]);
        }
    }

    /// Takes further those sites of a leaf that their heads do not rule out.
    #[inline(always)]
    fn pass_on<S: Simd>(&mut self, index: usize, leaf: usize, [low, high]: [i32x16<S>; 2]) {
        let (Heads { coder, tree, tails }, probe) = (self.heads, &self.probes[index]);
        let (square, limit) = (probe.square, probe.limits[0] - probe.square);
        if !low.min(high).simd_le(limit).any_true() {
            return;
        }
        let passed = low.simd_le(limit).to_bitmask() | high.simd_le(limit).to_bitmask() << CHILDREN;
        let (distances, rest) = ([low.to_array(), high.to_array()], probe.head[probe.head.len() - 1][1]);
        for lane in bits(passed) {
            let (place, distance) = (leaf * LEAF + lane, distances.as_flattened()[lane] + square);
            let of_rest = if coder.parts[0].has_rest { i32::from(rest - tree.last(place)).pow(2) } else { 0 };
            if let (Some(tails), Some(part)) = (tails.first(), coder.parts.get(1)) {
                memory::prefetch(&tails[place * part.slots.len()..][..part.slots.len()]);
            }
            self.pending.push(Pending { probe: index as u32, place: place as u32, distance, of_rest });
            if self.pending.len() == PENDING {
                self.flush();
            }
        }
    }

    /// Measures the pending sites, unless their tails rule them out.
    #[inline(never)]
    fn flush(&mut self) {
        let (Heads { tree, tails, .. }, sites) = (self.heads, self.probes[0].nearest.sites);
        for part in 1..=tails.len() {
            dispatch!(self.level, simd => self.add_tails(simd, part));
        }
        for pending in &self.pending {
            with_floats!(sites.stored(tree.order[pending.place as usize]), row => memory::prefetch(&row[..row.len().min(128)]));
        }
        for at in 0..self.pending.len() {
            let Pending { probe, place, distance, .. } = self.pending[at];
            if distance <= self.probes[probe as usize].limits[tails.len()] {
                self.refine(probe as usize, tree.order[place as usize]);
            }
        }
        self.pending.clear();
    }

    /// Adds one more part to the pending distances, and drops those that it rules out.
    #[inline(always)]
    fn add_tails<S: Simd>(&mut self, simd: S, index: usize) {
        let (part, tails, mut kept) = (&self.heads.coder.parts[index], &self.heads.tails[index - 1][..], 0);
        let (slots, all) = (part.slots.len(), &mut self.pending[..]);
        if index > 1 {
            all.iter().for_each(|pending| memory::prefetch(&tails[pending.place as usize * slots..][..slots]));
        }
        for at in 0..all.len() {
            let (pending, probe) = (all[at], &self.probes[all[at].probe as usize]);
            let (own, other) = (&probe.code[part.slots.clone()], &tails[pending.place as usize * slots..][..slots]);
            let mut sums = i32x8::splat(simd, 0);
            for (own, other) in own.as_chunks::<STEP>().0.iter().zip(other.as_chunks::<STEP>().0) {
                let gaps = i16x16::from_slice(simd, own) - i16x16::from_slice(simd, other);
                sums += gaps.pairwise_dot_product(gaps);
            }
            let distance = pending.distance - pending.of_rest + sums.reduce_sum();
            let of_rest = if part.has_rest { i32::from(own[slots - 1] - other[slots - 1]).pow(2) } else { 0 };
            all[kept] = Pending { distance, of_rest, ..pending };
            kept += usize::from(distance <= probe.limits[index]);
        }
        self.pending.truncate(kept);
    }

    #[inline(never)]
    fn refine(&mut self, index: usize, site: u32) {
        let probe = &mut self.probes[index];
        let before = probe.nearest.bound;
        if !probe.nearest.leaves_out(site) {
            refine(self.level, probe.nearest, site..site + 1);
        }
        probe.budget -= 1;
        if probe.budget == 0 {
            probe.limits = [-1; PARTS];
        } else if probe.nearest.bound < before {
            let reach = probe.nearest.bound.sqrt() * self.heads.coder.ball.factor;
            for (limit, margin) in probe.limits.iter_mut().zip(&self.margins) {
                *limit = (margin.widen(probe.length, reach).powi(2) as i32).min(BEYOND);
            }
        }
    }
}

/// The place and the value of the least of some numbers, which it replaces with the greatest that there is.
#[inline(always)]
fn take_least<S: Simd>(simd: S, values: &mut [[i32; CHILDREN]]) -> (usize, i32) {
    let mut least = i32x16::splat(simd, i32::MAX);
    for values in &*values {
        least = least.min(i32x16::from_slice(simd, values));
    }
    let least = least.reduce_min();
    for (at, values) in values.iter_mut().enumerate() {
        let own = i32x16::from_slice(simd, values);
        if let Some(lane) = bits(own.simd_eq(least).to_bitmask()).next() {
            // A whole vector is stored, since the next load would wait for a single number.
            lanes(simd).simd_eq(lane as i32).select(i32x16::splat(simd, i32::MAX), own).store_slice(values);
            return (at * CHILDREN + lane, least);
        }
    }
    unreachable!("one of the numbers is the least")
}

#[inline(always)]
fn bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (mask != 0).then(|| mask.trailing_zeros() as usize)?;
        mask &= mask - 1;
        Some(bit)
    })
}

/// On the stack for one query.
fn zeros<A: Array<Item: Clone + Default>>(len: usize) -> Result<SmallVec<A>> {
    let mut zeros = SmallVec::new();
    zeros.try_reserve_exact(len).map_err(|_| memory::refused::<A::Item>(len))?;
    zeros.resize(len, Default::default());
    Ok(zeros)
}
