//! A static kd-tree whose nodes know their bounds. It holds no points, and is complete: node i has the children 2i and 2i + 1.

use std::collections::BinaryHeap;
use std::ops::Range;

use crate::Result;
use crate::input::{MIXED, common_class, join, order_key};
use crate::runtime::{Run, memory, scattered};

pub(crate) const ROOT: usize = 1;

const LEAF_SIZE: usize = 16;

/// A subtree of this many sites is built in about a millisecond.
const TASK_SIZE: usize = 1 << 13;

pub(crate) struct KdTree {
    sites: usize,
    /// The number of leaves, a power of two, which is also the first leaf.
    leaves: usize,
    width: usize,
    /// For each node, its least values and then its greatest.
    bounds: Vec<f64>,
}

/// The key by which a site is being split, and the site.
type Entry = (u64, u32);
/// A node and its sites.
type Part<'e> = (usize, &'e mut [Entry]);

impl KdTree {
    /// Builds the tree of the sites in `values`, `width` to a site, and splits only across the columns `axes`.
    ///
    /// It also returns the sites in the tree's order, in which each node holds a [`range`](Self::range).
    pub fn new(values: &[f64], width: usize, axes: Range<usize>, run: &Run) -> Result<(Self, Vec<u32>)> {
        let sites = values.len() / width;
        let leaves = sites.div_ceil(LEAF_SIZE).next_power_of_two();
        let bounds = memory::zeros(4 * leaves * width)?;
        let mut tree = Self { sites, leaves, width, bounds };

        let mut entries: Vec<Entry> = memory::collect((0..sites as u32).map(|site| (0, site)))?;
        let mut parts = vec![(ROOT, &mut entries[..])];
        while parts[0].1.len() > TASK_SIZE {
            let halves = run.map("indexing", parts, |part| Ok(tree.split(values, axes.clone(), part)))?;
            parts = halves.into_iter().flatten().collect();
        }
        run.map("indexing", parts, |part| {
            let mut pending = vec![part];
            while let Some(part) = pending.pop() {
                if !tree.is_leaf(part.0) {
                    pending.extend(tree.split(values, axes.clone(), part));
                }
            }
            Ok(())
        })?;
        let order = memory::collect(entries.iter().map(|entry| entry.1))?;
        (ROOT..tree.nodes()).rev().for_each(|node| tree.find_bounds(node, values, &order));
        Ok((tree, order))
    }

    /// Halves a node across the axis on which a sample of it is widest.
    fn split<'e>(&self, values: &[f64], axes: Range<usize>, (node, entries): Part<'e>) -> [Part<'e>; 2] {
        let value = |site: u32, axis: usize| values[site as usize * self.width + axis];
        let mut sample = [0; 12];
        sample.iter_mut().zip(scattered(entries.len(), 12)).for_each(|(site, at)| *site = entries[at].1);
        let extent = |&axis: &usize| {
            let values = sample.iter().map(|&site| value(site, axis));
            let (least, most) = values.fold((f64::MAX, f64::MIN), |(least, most), v| (least.min(v), most.max(v)));
            order_key(most - least)
        };
        let axis = axes.max_by_key(extent).unwrap_or(0);
        entries.iter_mut().for_each(|entry| entry.0 = order_key(value(entry.1, axis)));
        let middle = self.range(2 * node).len();
        entries.select_nth_unstable_by_key(middle, |entry| entry.0);
        let (low, high) = entries.split_at_mut(middle);
        [(2 * node, low), (2 * node + 1, high)]
    }

    /// Finds the bounds of a node from its sites, or from its children.
    fn find_bounds(&mut self, node: usize, values: &[f64], order: &[u32]) {
        let (width, leaf, sites) = (self.width, self.is_leaf(node), &order[self.range(node)]);
        let (own, later) = self.bounds[2 * node * width..].split_at_mut(2 * width);
        let (least, most) = own.split_at_mut(width);
        least.fill(f64::INFINITY);
        most.fill(f64::NEG_INFINITY);
        let mut include = |point: &[f64]| {
            for ((least, most), &value) in least.iter_mut().zip(&mut *most).zip(point) {
                (*least, *most) = (least.min(value), most.max(value));
            }
        };
        if leaf {
            sites.iter().for_each(|&site| include(&values[site as usize * width..][..width]));
        } else {
            later[2 * (node - 1) * width..][..4 * width].chunks_exact(width).for_each(include);
        }
    }

    /// For each node, the class of all its sites, or [`MIXED`]. `classes` has those of the sites, in the tree's order.
    pub fn node_classes(&self, classes: &[u32]) -> Result<Vec<u32>> {
        let mut nodes = memory::filled(MIXED, self.nodes())?;
        for node in (ROOT..self.nodes()).rev() {
            nodes[node] = match self.is_leaf(node) {
                true => common_class(classes[self.range(node)].iter().copied()),
                false => join(nodes[2 * node], nodes[2 * node + 1]),
            };
        }
        Ok(nodes)
    }

    /// [`branch_and_bound`], which takes the nodes `height` levels above the leaves for leaves.
    #[inline(always)]
    pub fn search_above(
        &self,
        height: u32,
        bound: f64,
        distance: impl Fn(usize) -> f64,
        visit: impl FnMut(usize) -> f64,
    ) {
        // There are fewer than 2^32 leaves.
        branch_and_bound::<32>(bound, |node| (!self.is_leaf(node << height)).then_some(2 * node), distance, visit);
    }

    /// The `count` least distances that `to_site` gives, ascending, each with a site at that distance; and how many it gave.
    ///
    /// Unlike the exact search, it passes over further sites that tie with the last. It ends once it has measured `budget`
    /// sites, and they then need not be the closest.
    #[inline(always)]
    pub fn closest(
        &self,
        [count, budget]: [usize; 2],
        to_node: impl Fn(usize) -> f64,
        to_site: impl Fn(usize) -> Option<f64>,
    ) -> Result<(Vec<(f64, usize)>, usize)> {
        // The bits of a distance, which is not negative, are in its own order.
        let mut furthest_first = BinaryHeap::from(memory::with_capacity(count.min(self.sites) + 1)?);
        let (mut bound, mut measured) = (f64::MAX, 0);
        self.search_above(
            0,
            bound,
            to_node,
            #[inline(always)]
            |leaf| {
                for site in self.range(leaf) {
                    let Some(distance) = to_site(site) else { continue };
                    measured += 1;
                    if distance <= bound {
                        furthest_first.push((distance.to_bits(), site));
                        if furthest_first.len() > count {
                            furthest_first.pop();
                        }
                        let last = furthest_first.peek().filter(|_| furthest_first.len() == count);
                        bound = last.map_or(bound, |last| f64::from_bits(last.0).next_down());
                    }
                }
                if measured < budget { bound } else { f64::NEG_INFINITY }
            },
        );
        let ascending = furthest_first.into_sorted_vec().into_iter();
        Ok((memory::collect(ascending.map(|(bits, site)| (f64::from_bits(bits), site)))?, measured))
    }

    /// The number of sites.
    pub fn len(&self) -> usize {
        self.sites
    }

    pub fn nodes(&self) -> usize {
        2 * self.leaves
    }

    #[inline(always)]
    pub fn is_leaf(&self, node: usize) -> bool {
        node >= self.leaves
    }

    /// The sites of a node.
    #[inline(always)]
    pub fn range(&self, node: usize) -> Range<usize> {
        let depth = node.ilog2();
        let start = |index: usize| ((index as u64 * self.sites as u64) >> depth) as usize;
        start(node - (1 << depth))..start(node + 1 - (1 << depth))
    }

    /// The least and the greatest value of each column.
    #[inline(always)]
    pub fn bounds(&self, node: usize) -> (&[f64], &[f64]) {
        self.bounds[2 * node * self.width..][..2 * self.width].split_at(self.width)
    }

    /// The nodes that hold a site, from its leaf up.
    pub fn ancestors(&self, site: usize) -> impl Iterator<Item = usize> {
        let leaf = self.leaves + (((site as u64 + 1) * self.leaves as u64 - 1) / self.sites as u64) as usize;
        std::iter::successors((site < self.sites).then_some(leaf), |&node| (node > ROOT).then_some(node / 2))
    }
}

/// Visits the leaves whose `distance` is at most `bound`, nearer children first. `visit` returns the bound from then on.
///
/// The tree has at most `LEVELS` levels from [`ROOT`] down, and a node's second child follows its `first_child`. The distance
/// of a node must not exceed that of its children. This allocates nothing.
#[inline(always)]
pub(crate) fn branch_and_bound<const LEVELS: usize>(
    mut bound: f64,
    first_child: impl Fn(usize) -> Option<usize>,
    distance: impl Fn(usize) -> f64,
    mut visit: impl FnMut(usize) -> f64,
) {
    // One node waits for each level.
    let (mut distances, mut waiting, mut count) = ([0.0; LEVELS], [ROOT as u32; LEVELS], 1);
    while count > 0 {
        count -= 1;
        let (mut own, mut node) = (distances[count], waiting[count] as usize);
        while own <= bound {
            let Some(first) = first_child(node) else {
                bound = visit(node);
                break;
            };
            let children = [distance(first), distance(first + 1)];
            let near = usize::from(children[1] < children[0]);
            (distances[count], waiting[count]) = (children[1 - near], (first + 1 - near) as u32);
            count += 1;
            (own, node) = (children[near], first + near);
        }
    }
}
