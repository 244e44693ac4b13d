//! A complete kd-tree of the sites that are not wild. Node i has the children 2i and 2i + 1.

use std::ops::Range;

use super::frame::Frame;
use crate::Result;
use crate::input::{MIXED, order_key};
use crate::run::{Run, scattered};

pub(super) const ROOT: usize = 1;

const LEAF_SIZE: usize = 16;

/// A subtree of this many sites is built in about a millisecond.
const TASK_SIZE: usize = 1 << 13;

pub(super) struct Tree {
    sites: usize,
    /// The number of leaves, a power of two, which is also the first leaf.
    leaves: usize,
    width: usize,
    /// For each node, its least values and then its greatest.
    bounds: Vec<f64>,
    /// For each node, the class of all its sites, or [`MIXED`].
    pub classes: Vec<u32>,
}

type Entry = (u64, u32);

impl Tree {
    /// Builds the tree, and renumbers the sites so that each node holds a range.
    pub fn new(frame: &mut Frame, run: &Run) -> Result<Self> {
        let (sites, width) = (frame.tame, frame.width);
        let leaves = sites.div_ceil(LEAF_SIZE).next_power_of_two();
        let (bounds, classes) = (vec![0.0; 4 * leaves * width], vec![MIXED; 2 * leaves]);
        let mut tree = Self { sites, leaves, width, bounds, classes };

        let mut entries: Vec<Entry> = (0..frame.sites() as u32).map(|site| (0, site)).collect();
        let mut parts = vec![(ROOT, &mut entries[..sites])];
        while parts[0].1.len() > TASK_SIZE {
            let halves = run.map("indexing", parts, |(node, entries)| Ok(tree.split(frame, node, entries)))?;
            parts = halves.into_iter().flatten().collect();
        }
        run.map("indexing", parts, |part| {
            let mut pending = vec![part];
            while let Some((node, entries)) = pending.pop() {
                if !tree.is_leaf(node) {
                    pending.extend(tree.split(frame, node, entries));
                }
            }
            Ok(())
        })?;
        frame.reorder(&entries.iter().map(|entry| entry.1).collect::<Vec<_>>());
        (ROOT..tree.nodes()).rev().for_each(|node| tree.summarise(frame, node));
        Ok(tree)
    }

    /// Halves a node across the metric column on which a sample of it is widest.
    fn split<'e>(&self, frame: &Frame, node: usize, entries: &'e mut [Entry]) -> [(usize, &'e mut [Entry]); 2] {
        let mut sample = [0; 12];
        sample.iter_mut().zip(scattered(entries.len(), 12)).for_each(|(site, at)| *site = entries[at].1 as usize);
        let extent = |&column: &usize| {
            let values = sample.iter().map(|&site| frame.site(site)[column]);
            let (least, most) = values.fold((f64::MAX, f64::MIN), |(least, most), v| (least.min(v), most.max(v)));
            order_key(most - least)
        };
        let column = frame.metric.clone().max_by_key(extent).unwrap_or(0);
        entries.iter_mut().for_each(|entry| entry.0 = order_key(frame.site(entry.1 as usize)[column]));
        let middle = self.range(2 * node).len();
        entries.select_nth_unstable_by_key(middle, |entry| entry.0);
        let (low, high) = entries.split_at_mut(middle);
        [(2 * node, low), (2 * node + 1, high)]
    }

    fn summarise(&mut self, frame: &Frame, node: usize) {
        let (width, leaf, sites) = (self.width, self.is_leaf(node), self.range(node));
        let (own, later) = self.bounds[2 * node * width..].split_at_mut(2 * width);
        let (least, most) = own.split_at_mut(width);
        let (points, classes) = if leaf {
            (&frame.floats[sites.start * width..sites.end * width], &frame.classes[sites])
        } else {
            (&later[2 * (node - 1) * width..][..4 * width], &self.classes[2 * node..][..2])
        };
        least.copy_from_slice(&points[..width]);
        most.copy_from_slice(&points[..width]);
        for point in points.chunks_exact(width) {
            for ((least, most), &value) in least.iter_mut().zip(&mut *most).zip(point) {
                (*least, *most) = (least.min(value), most.max(value));
            }
        }
        self.classes[node] = if classes.iter().all(|&class| class == classes[0]) { classes[0] } else { MIXED };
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

    /// The squared distance from a point to a node, in some columns.
    #[inline(always)]
    pub fn gap(&self, node: usize, point: &[f64], columns: Range<usize>) -> f64 {
        let (least, most) = self.bounds(node);
        let sides = least[columns.clone()].iter().zip(&most[columns.clone()]).zip(&point[columns]);
        sides.map(|((least, most), at)| (least - at).max(at - most).max(0.0)).map(|gap| gap * gap).sum()
    }

    /// The nodes that hold a site, from its leaf up.
    pub fn ancestors(&self, site: usize) -> impl Iterator<Item = usize> {
        let leaf = self.leaves + (((site as u64 + 1) * self.leaves as u64 - 1) / self.sites as u64) as usize;
        std::iter::successors((site < self.sites).then_some(leaf), |&node| (node > ROOT).then_some(node / 2))
    }
}
