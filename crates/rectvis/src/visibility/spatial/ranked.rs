//! The locations of one call, ranked on each axis and, where a search needs it, held in a tree.

use std::sync::OnceLock;

use super::dynamic_tree::{Body, DynamicTree, ROOT};
use crate::Result;
use crate::input::Locations;
use crate::runtime::{Run, memory};

/// In few dimensions a search cuts thin slices from many leaves, so small ones waste less.
fn leaf_size(features: usize) -> usize {
    if features <= 3 { 8 } else { 32 }
}

pub(super) struct RankedSpace {
    pub locations: Locations,
    pub features: usize,
    /// For each location and axis, the number of locations with a lesser coordinate.
    ranks: Vec<u32>,
    /// Whether any two locations share a coordinate.
    pub has_ties: bool,
    tree: OnceLock<DynamicTree<u32>>,
}

impl RankedSpace {
    pub fn new(locations: Locations, values: &[f64], features: usize, run: &Run<'_>) -> Result<Self> {
        let count = locations.len();
        let columns = locations.on_each_axis(values, features, 0, run, |sorted| {
            let (mut ranks, mut lesser) = (memory::zeros(count)?, 0);
            for equal in sorted.chunk_by(|a, b| a.0 == b.0) {
                equal.iter().for_each(|&(_, location)| ranks[location as usize] = lesser);
                lesser += equal.len() as u32;
            }
            Ok((ranks, sorted.windows(2).any(|pair| pair[0].0 == pair[1].0)))
        })?;
        let mut ranks = memory::with_capacity(count * features)?;
        (0..count).for_each(|location| ranks.extend(columns.iter().map(|column| column.0[location])));
        Ok(Self { locations, features, ranks, has_ties: columns.iter().any(|column| column.1), tree: OnceLock::new() })
    }

    /// The tree, which the first call builds.
    pub fn tree(&self, run: &Run) -> Result<&DynamicTree<u32>> {
        if let Some(tree) = self.tree.get() {
            return Ok(tree);
        }
        run.stage("indexing", self.locations.len())?;
        let tree =
            DynamicTree::new(&self.ranks, self.features, leaf_size(self.features), &|placed| run.advance(placed))?;
        Ok(self.tree.get_or_init(|| tree))
    }

    /// All locations, rising or `falling` on one axis. Those that tie there keep their `order`.
    pub fn sorted(&self, order: &[u32], axis: usize, falling: bool) -> Result<Vec<u32>> {
        let (mut sorted, mut filled) = (memory::zeros(order.len())?, memory::zeros::<u32>(order.len())?);
        for index in 0..order.len() {
            let location = order[if falling { order.len() - 1 - index } else { index }];
            let rank = self.point(location as usize)[axis] as usize;
            sorted[rank + filled[rank] as usize] = location;
            filled[rank] += 1;
        }
        if falling {
            sorted.reverse();
        }
        Ok(sorted)
    }

    #[inline(always)]
    pub fn point(&self, location: usize) -> &[u32] {
        &self.ranks[location * self.features..][..self.features]
    }

    /// The locations, leaf after leaf. Searches from them in this order find the tree in the cache.
    pub fn leaf_order(&self, run: &Run) -> Result<Vec<u32>> {
        let tree = self.tree(run)?;
        let (mut leaf_order, mut pending) = (memory::with_capacity(self.locations.len())?, vec![ROOT]);
        while let Some(node) = pending.pop() {
            match tree.body(node) {
                Body::Leaf { items, .. } => leaf_order.extend_from_slice(items),
                Body::Split { children, .. } => pending.extend([children[1] as usize, children[0] as usize]),
            }
        }
        Ok(leaf_order)
    }
}
