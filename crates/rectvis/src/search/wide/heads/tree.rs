//! The heads in a tree whose nodes have sixteen children, and whose leaves are full: a node or a leaf is measured at once.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use fearless_simd::{Bytes, Select, Simd, SimdBase, SimdIntWiden, i16x32, i32x16};

use super::code::BEYOND;
use crate::Result;
use crate::runtime::{Run, chunks, memory, scattered};

pub(super) const CHILDREN: usize = 16;
pub(super) const LEAF: usize = 2 * CHILDREN;

/// A box has at most so many of the first numbers of a head.
const BOXED: usize = 16;

/// What a site takes beside its code: its number, its square, and its share of the nodes.
pub(super) const BYTES_PER_SITE: usize = 8 + (3 * 2 * BOXED * CHILDREN / (CHILDREN - 1)).div_ceil(LEAF);

/// Two numbers, side by side, of each of sixteen codes. One instruction multiplies and adds such pairs.
#[derive(Clone, Copy, bytemuck::Zeroable)]
#[repr(align(64))]
struct Pairs([i16; 2 * CHILDREN]);

pub(super) struct HeadTree {
    /// The number of pairs in a head, and in a box.
    pairs: usize,
    boxed: usize,
    /// The site at each place.
    pub order: Vec<u32>,
    /// For each leaf and pair, −2 times the heads, in two vectors.
    leaves: Vec<[Pairs; 2]>,
    /// The squared length of each head; and at the empty places, one that keeps them beyond every limit.
    squares: Vec<[[i32; CHILDREN]; 2]>,
    /// From the leaves up.
    levels: Vec<Level>,
}

/// Leaves, or nodes of one height. Sixteen in a row have one parent.
struct Level {
    len: usize,
    /// For each parent and pair, the least values of its children and their greatest.
    boxes: Vec<[Pairs; 2]>,
    means: Vec<Pairs>,
}

impl HeadTree {
    /// Of so many sites, whose heads have an even length.
    pub fn new<'a>(len: usize, head: impl Fn(u32) -> &'a [i16] + Sync, run: &Run) -> Result<Self> {
        let (order, last_split) = in_order(len, |site| &head(site)[..head(site).len().min(BOXED)], run)?;
        // Boxes say little on axes that were never split. Leaving those out saves a tenth of the time on rows of low rank.
        let (pairs, boxed) = (head(0).len() / 2, last_split / 2 + 1);
        let mut leaves = memory::zeros::<[Pairs; 2]>(len.div_ceil(LEAF) * pairs)?;
        let mut squares = memory::filled([[BEYOND + 1; CHILDREN]; 2], len.div_ceil(LEAF))?;
        for (place, &site) in order.iter().enumerate() {
            let (leaf, half, lane) = (place / LEAF, place / CHILDREN % 2, place % CHILDREN);
            for (to, pair) in leaves[leaf * pairs..].iter_mut().zip(head(site).as_chunks::<2>().0) {
                to[half].0.as_chunks_mut().0[lane] = pair.map(|value| -2 * value);
            }
            squares[leaf][half][lane] = square(head(site));
        }
        let (mut levels, mut size) = (Vec::new(), LEAF);
        while levels.is_empty() || size < len {
            levels.push(Level::new(&order, size, |site| &head(site)[..2 * boxed])?);
            size = size.saturating_mul(CHILDREN);
            run.advance(0)?;
        }
        Ok(Self { pairs, boxed, order, leaves, squares, levels })
    }

    /// That of the root, which is node 0. The parents of leaves have the height 0.
    pub fn height(&self) -> usize {
        self.levels.len() - 1
    }

    #[inline(always)]
    pub fn children(&self, height: usize, node: usize) -> Range<usize> {
        node * CHILDREN..self.levels[height].len.min((node + 1) * CHILDREN)
    }

    /// The squared distances from a head to the boxes of a node's children.
    #[inline(always)]
    pub fn to_boxes<S: Simd>(&self, simd: S, height: usize, node: usize, head: &[[i16; 2]]) -> i32x16<S> {
        let mut sums = i32x16::splat(simd, 0);
        for ([least, most], &pair) in self.levels[height].boxes[node * self.boxed..][..self.boxed].iter().zip(head) {
            let own = splat(simd, pair);
            let gaps = own.max(least.load(simd)).min(most.load(simd)) - own;
            sums += gaps.pairwise_dot_product(gaps);
        }
        sums
    }

    /// The less, the likelier a child is to hold near sites; the greatest integer where there is none. A box says most in few
    /// features, and a mean in many, where boxes overlap.
    #[inline(always)]
    pub fn promise<S: Simd>(&self, simd: S, height: usize, node: usize, head: &[[i16; 2]]) -> i32x16<S> {
        let mut sums = i32x16::splat(simd, 0);
        for (means, &pair) in self.levels[height].means[node * self.boxed..][..self.boxed].iter().zip(head) {
            let gaps = means.load(simd) - splat(simd, pair);
            sums += gaps.pairwise_dot_product(gaps);
        }
        let is_child = lanes(simd).simd_lt(self.children(height, node).len() as i32);
        is_child.select(self.to_boxes(simd, height, node, head) + (sums >> 2), i32x16::splat(simd, i32::MAX))
    }

    /// The squared distances from some heads to those of a leaf, less their own squared lengths. Integers lose nothing by
    /// that form.
    #[inline(always)]
    pub fn to_leaf<S: Simd, const N: usize>(
        &self,
        simd: S,
        leaf: usize,
        mut heads: [&[[i16; 2]]; N],
    ) -> [[i32x16<S>; 2]; N] {
        let ([low, high], pairs) = (&self.squares[leaf], &self.leaves[leaf * self.pairs..][..self.pairs]);
        let mut sums = [[i32x16::from_slice(simd, low), i32x16::from_slice(simd, high)]; N];
        for head in &mut heads {
            *head = &head[..pairs.len()];
        }
        for (at, [low, high]) in pairs.iter().enumerate() {
            let (low, high) = (low.load(simd), high.load(simd));
            for (sums, head) in sums.iter_mut().zip(heads) {
                let own = splat(simd, head[at]);
                sums[0] += low.pairwise_dot_product(own);
                sums[1] += high.pairwise_dot_product(own);
            }
        }
        sums
    }

    /// The last number of the head at a place.
    #[inline(always)]
    pub fn last(&self, place: usize) -> i16 {
        self.leaves[(place / LEAF + 1) * self.pairs - 1][place / CHILDREN % 2].0[2 * (place % CHILDREN) + 1] / -2
    }

    pub fn nbytes(&self) -> usize {
        let nodes = self.levels.iter().map(|level| size_of_val(&level.boxes[..]) + size_of_val(&level.means[..]));
        size_of_val(&self.order[..])
            + size_of_val(&self.leaves[..])
            + size_of_val(&self.squares[..])
            + nodes.sum::<usize>()
    }
}

impl Level {
    /// Of nodes with `size` sites each.
    fn new<'a>(order: &[u32], size: usize, head: impl Fn(u32) -> &'a [i16]) -> Result<Self> {
        let (len, pairs) = (order.len().div_ceil(size), head(0).len() / 2);
        let mut boxes = memory::zeros::<[Pairs; 2]>(len.div_ceil(CHILDREN) * pairs)?;
        let mut means = memory::zeros::<Pairs>(boxes.len())?;
        for (node, sites) in order.chunks(size).enumerate() {
            let (mut least, mut most, mut sums) = ([i16::MAX; BOXED], [i16::MIN; BOXED], [0i64; BOXED]);
            for &site in sites {
                for (((&value, least), most), sum) in head(site).iter().zip(&mut least).zip(&mut most).zip(&mut sums) {
                    (*least, *most, *sum) = (value.min(*least), value.max(*most), *sum + i64::from(value));
                }
            }
            for axis in 0..2 * pairs {
                let (at, lane) = (node / CHILDREN * pairs + axis / 2, 2 * (node % CHILDREN) + axis % 2);
                (boxes[at][0].0[lane], boxes[at][1].0[lane]) = (least[axis], most[axis]);
                means[at].0[lane] = (sums[axis] / sites.len() as i64) as i16;
            }
        }
        Ok(Self { len, boxes, means })
    }
}

impl Pairs {
    #[inline(always)]
    fn load<S: Simd>(&self, simd: S) -> i16x32<S> {
        i16x32::from_slice(simd, &self.0)
    }
}

#[inline(always)]
fn splat<S: Simd>(simd: S, pair: [i16; 2]) -> i16x32<S> {
    i32x16::splat(simd, bytemuck::cast(pair)).bitcast()
}

/// The number of each lane.
#[inline(always)]
pub(super) fn lanes<S: Simd>(simd: S) -> i32x16<S> {
    i32x16::from_slice(simd, &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15])
}

#[inline(always)]
pub(super) fn square(code: &[i16]) -> i32 {
    code.iter().map(|&value| i32::from(value).pow(2)).sum()
}

/// The sites in the order of a kd-tree. Unlike [`KdTree`](crate::geometry::kd_tree::KdTree) it splits off a power of two, so
/// that every leaf but the last is full. Also gives the last axis on which it split.
fn in_order<'a>(len: usize, head: impl Fn(u32) -> &'a [i16] + Sync, run: &Run) -> Result<(Vec<u32>, usize)> {
    const TASK: usize = 1 << 13;
    // A value on the axis of the split, above a site.
    let (mut entries, last) = (memory::collect(0..len as i64)?, AtomicUsize::new(0));
    let split = |entries: &mut [i64]| {
        let (count, mut sums, mut squares) = (entries.len().min(32), [0i64; BOXED], [0i64; BOXED]);
        for at in scattered(entries.len(), count) {
            for ((&value, sum), square) in head(entries[at] as u32).iter().zip(&mut sums).zip(&mut squares) {
                (*sum, *square) = (*sum + i64::from(value), *square + i64::from(value).pow(2));
            }
        }
        let axis = (0..head(0).len()).max_by_key(|&axis| count as i64 * squares[axis] - sums[axis].pow(2)).unwrap_or(0);
        last.fetch_max(axis, Relaxed);
        entries
            .iter_mut()
            .for_each(|entry| *entry = i64::from(head(*entry as u32)[axis]) << 32 | i64::from(*entry as u32));
        entries.select_nth_unstable(entries.len().next_power_of_two() / 2);
    };
    let mut size = len.next_power_of_two();
    while size > LEAF {
        // A part that is no longer than half the size was split as one of its own size will be.
        let least = if size > TASK { size } else { 2 * LEAF };
        run.share(
            entries.chunks_mut(size),
            || (),
            |(), entries| {
                for size in (least.ilog2()..=size.ilog2()).rev().map(|bits| 1 << bits) {
                    chunks(entries.len(), size)
                        .filter(|part| part.len() > size / 2)
                        .for_each(|part| split(&mut entries[part]));
                }
                run.advance(0)
            },
        )?;
        size = least / 2;
    }
    Ok((memory::collect(entries.iter().map(|&entry| entry as u32))?, last.into_inner()))
}
